"""Inference in equal steps of time."""
