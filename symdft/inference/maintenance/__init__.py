"""The numbers of systems with repair and tests: their chains, single tested parts, and means over time."""
