"""The formulas of systems that are repaired or tested."""
