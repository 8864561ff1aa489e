"""The first term of a quotient of sums of powers and exponentials, by differentiating each side until it is not 0."""

from math import factorial

from sympy import Dummy, Expr, Mul, S, Symbol, together

from symdft.errors import UsageError
from symdft.formulas.forms.shapes import factored

_HIGHEST_ORDER = 24


def lowest_power(e: Expr, small: Symbol) -> Expr:
    if not e.has(small):
        return e
    above, below = (Mul(*(_lowest(f, small) for f in Mul.make_args(side))) for side in together(e).as_numer_denom())
    return factored(above / below)


def limit_at(e: Expr, symbol: Symbol, value: Expr) -> Expr:
    gap = Dummy(positive=True)
    return lowest_power(e.xreplace({symbol: value + gap}), gap).xreplace({gap: S.Zero})


def _lowest(e: Expr, small: Symbol) -> Expr:
    if not e.has(small):
        return e
    if e.is_Pow and e.exp.is_Integer:
        return _lowest(e.base, small) ** e.exp
    e = e.expand(power_exp=False)
    for order in range(_HIGHEST_ORDER):
        if (coefficient := e.xreplace({small: S.Zero}).expand()).has(S.NaN, S.ComplexInfinity):
            break
        if (coefficient := factored(coefficient)) != 0 or e == 0:
            return coefficient * small**order / factorial(order)
        e = e.diff(small)
    raise UsageError("no first term of the formula was found", "leave out --leading")
