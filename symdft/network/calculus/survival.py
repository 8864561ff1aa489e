"""The survival function, in smooth pieces, of a law that is given by an expression."""

from collections.abc import Iterator
from itertools import combinations, pairwise

import sympy
from sympy import Dummy, Expr, S, Symbol, exp, oo

from symdft.errors import UsageError
from symdft.network.calculus.integration import at, integral

Pieces = tuple[tuple[Expr, Expr], ...]  # each formula after the age at which it starts to hold
_CORNERS = (sympy.Min, sympy.Max, sympy.Abs, sympy.Heaviside, sympy.sign)


def survival_pieces(expression: Expr, age: Symbol, *, hazard: bool) -> tuple[Pieces, Expr]:
    """For a distribution function or a hazard in `age`, whose parameters are positive; and the survival's limit."""
    positive = {s: Dummy(s.name, positive=True) for s in sorted(expression.free_symbols - {age}, key=str)}
    pieces = list(_smooth(expression.xreplace(positive), age, S.Zero, oo))
    if hazard:
        w, spent, hazards, pieces = Dummy("u", nonnegative=True), S.Zero, pieces, []
        for (start, rate), (end, _) in pairwise([*hazards, (oo, S.Zero)]):
            spent += integral(rate.xreplace({age: w}), w, start, age, seconds=5)
            pieces.append((start, _exponential(-spent, age)))
            spent = spent if end is oo else at(spent, age, end)
    else:
        pieces = [(start, 1 - cdf) for start, cdf in pieces]
    back = {dummy: symbol for symbol, dummy in positive.items()}
    limit = at(pieces[-1][1], age, oo).xreplace(back)
    return tuple((start.xreplace(back), part.xreplace(back)) for start, part in pieces), limit


def _exponential(exponent: Expr, age: Symbol) -> Expr:
    """With x^k for e^(k ln x)."""
    powers, rest = [], []
    for term in sympy.Add.make_args(sympy.expand_mul(exponent) if exponent.has(sympy.log) else exponent):
        logarithms = [factor for factor in sympy.Mul.make_args(term) if isinstance(factor, sympy.log)]
        if len(logarithms) == 1 and not (term / logarithms[0]).has(age):
            powers.append(logarithms[0].args[0] ** (term / logarithms[0]))
        else:
            rest.append(term)
    return sympy.Mul(*powers, exp(sympy.Add(*rest)))


def _smooth(expression: Expr, age: Symbol, start: Expr, end: Expr) -> Iterator[tuple[Expr, Expr]]:
    """The pieces between two ages. The innermost corner is taken out first."""
    corners = (e for e in sympy.postorder_traversal(expression) if isinstance(e, _CORNERS) and e.has(age))
    if (corner := next(corners, None)) is None:
        yield start, expression
        return
    choice = isinstance(corner, sympy.Min | sympy.Max)
    switches = [a - b for a, b in combinations(corner.args, 2)] if choice else corner.args[:1]
    try:
        roots = sorted({root for switch in switches for root in _roots(switch, age) if start < root < end})
    except (TypeError, NotImplementedError):
        raise UsageError("the times at which its lifetime has corners have no formula or no fixed order") from None
    for low, high in pairwise([start, *roots, end]):
        # Between roots in a fixed order, each sign is the same for all values of the parameters.
        point = dict.fromkeys(corner.free_symbols | low.free_symbols | high.free_symbols, S.One)
        point[age] = (low + 1 if high is oo else (low + high) / 2).xreplace(point)
        here = corner.xreplace(point)
        if choice:
            here = next(part for part in corner.args if part.xreplace(point) == here)
        elif isinstance(corner, sympy.Abs):
            here = corner.args[0] * sympy.sign(corner.args[0].xreplace(point))
        yield from _smooth(expression.xreplace({corner: here}), age, low, high)


def _roots(switch: Expr, age: Symbol) -> list[Expr]:
    x = Dummy(positive=True)
    switch = switch.xreplace({age: x})
    if switch.has(sympy.sin, sympy.cos, sympy.tan):  # of whose roots sympy gives only the first
        raise NotImplementedError
    return sympy.solve(switch, x)
