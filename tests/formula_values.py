from fractions import Fraction

import sympy

from symdft.algebra.evaluation import evaluate


def precise_value(formula, **point):
    """A formula at a point, which may name symbols that it does not have. A float means what it prints as."""
    known = {x: Fraction(str(point[x.name])) for x in (sympy.Symbol("t"), *formula.parameters) if x.name in point}
    return evaluate([part[:2] for part in formula.definitions], formula.expression, known).value


def value(formula, **point):
    return float(precise_value(formula, **point))
