"""Minimal cut sets and cut sequences."""
