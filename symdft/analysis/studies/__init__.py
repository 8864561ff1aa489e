"""Sweeps and uncertainty studies over parameters."""
