"""Bounds on the probability of a plan whose diagrams or clusters are too large to build in full."""
