"""Deciding claims about CPDs and formulas."""
