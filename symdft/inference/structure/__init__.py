"""A system as a graph, and its exact simplifications."""
