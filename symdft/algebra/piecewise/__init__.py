"""Piecewise polynomials, for functions of time that have no closed form."""
