"""Formulas of time, as users write them for a law: their values, and where they do something."""
