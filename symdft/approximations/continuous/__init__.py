"""Inference on intervals and on fitted polynomials."""
