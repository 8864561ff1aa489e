"""Structured elimination: modules, clusters and the decision diagram."""
