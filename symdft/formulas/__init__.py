"""Formulas for whole models: structured elimination in sympy expressions, checked against the numeric engine."""
