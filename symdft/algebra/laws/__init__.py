"""Probability laws as numbers."""
