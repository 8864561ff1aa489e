"""The last step of a derivation: short named parts, or none if the whole is shorter without them."""

from __future__ import annotations

from contextlib import suppress

from sympy import Expr, Integral, Piecewise, exp

from symdft.errors import UsageError
from symdft.formulas.elimination.integrals import pieces
from symdft.formulas.forms.definitions import piecewise_of
from symdft.formulas.forms.legibility import cost, oriented
from symdft.formulas.forms.shapes import shortest_shape, tidied
from symdft.printing.equation import Definition, size

_MOST_WORK = 300  # operations and operands that are reshaped, the smallest parts first
_MOST_ORIENTED = 3000
_MOST_INLINED = 130
_TINY = 12  # operations that need no names
_WORTH_IT = 0.85  # of the operations. For a smaller gain, the shape that follows the tree is the clearer one


def shortened(definitions: list[Definition], expression: Expr, *, gently: bool) -> tuple[list[Definition], Expr]:
    """`gently` is for a formula that was derived in a good shape, and on which little time should be spent."""
    parts, share = [expression, *(part for _, part, _ in definitions)], 0.3 if gently else 1
    if sum(map(size, parts)) > _MOST_ORIENTED * share:
        return definitions, expression
    names, short, work = {symbol for symbol, _, _ in definitions}, dict[Expr, Expr](), 0
    for part in sorted(parts, key=size):
        if (work := work + size(part)) > _MOST_WORK * share**2 or part.has(Integral):
            short[part] = oriented(part)
        else:
            short[part] = _if_worth_it(
                part, shortest_shape(part) if names.isdisjoint(part.free_symbols) else oriented(tidied(part))
            )
    definitions, expression = [d._replace(expression=short[d.expression]) for d in definitions], short[expression]
    inlined, sizes = dict[Expr, Expr](), dict[Expr, int]()
    for symbol, part, _ in definitions:
        sizes[symbol] = size(part, sizes)
    if definitions and size(expression, sizes) <= _MOST_INLINED * share:
        for symbol, part, _ in definitions:
            inlined[symbol] = part.xreplace(inlined)
        named = cost(expression) + sum(cost(part) for _, part, _ in definitions)
        whole = _in_pieces(expression.xreplace(inlined))
        if whole is not None and cost(whole := shortest_shape(whole)) < max(_WORTH_IT * named * (not gently), _TINY):
            return [], whole
    return definitions, expression


def _if_worth_it(old: Expr, new: Expr) -> Expr:
    return new if cost(new) < cost(old) - 1.5 * old.has(exp) else oriented(old)


def _in_pieces(e: Expr) -> Expr | None:
    """With its cases on the outside."""
    with suppress(UsageError):
        return piecewise_of(pieces(e)) if e.has(Piecewise) else e
    return None
