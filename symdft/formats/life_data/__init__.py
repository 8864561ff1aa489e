"""Observed lives, from spreadsheets."""
