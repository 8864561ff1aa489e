"""Steps, deltas, regions and integrals in sympy."""
