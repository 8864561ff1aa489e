"""Literal variable elimination."""
