"""Galileo text."""
