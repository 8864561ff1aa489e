"""The publications' models."""
