"""What a formula asks of its parameters, and the values that it leaves out."""

from __future__ import annotations

from collections.abc import Iterable

from sympy import Expr, Gt, Ne, S

from symdft.formulas.elimination.integrals import Converges
from symdft.formulas.forms.shapes import oriented
from symdft.formulas.forms.symbolic_tree import SymbolicTree
from symdft.model.traversal import walk
from symdft.model.values import parameter


def conditions_of(parts: Iterable[Expr], model: SymbolicTree) -> tuple[Expr, ...]:
    """That no divisor is 0 and each integral converges, unless the parameters' ranges see to that."""
    parameters = set(map(model.inner, model.parameters))
    inside = list(walk(parts if parameters else [], lambda e: e.args))
    bases = {e.base for e in inside if e.is_Pow and e.exp.is_negative and set() < e.base.free_symbols <= parameters}
    divisors = {-base if base.could_extract_minus_sign() else base for base in bases if model.ranges.can_vanish(base)}
    margins = {e.args[0] for e in inside if isinstance(e, Converges)}
    kinds = (Gt, margins), (Ne, {divisor for divisor in divisors if margins.isdisjoint((divisor, -divisor))})
    return tuple(
        kind(side, 0, evaluate=False)
        for kind, sides in kinds
        for side in sorted(model.shown(list(sides)), key=lambda side: (len(side.args), str(side)))
    )


def where_it_fails(condition: Expr, model: SymbolicTree) -> dict[str, Expr] | None:
    """A value for one parameter at which a divisor is 0. The simplest is taken, and of equals the last by name."""
    plain = {symbol: parameter(name) for name, symbol in model.parameters.items()}
    divisor, options = condition.lhs.xreplace(plain), []
    for symbol in sorted(divisor.free_symbols, key=str, reverse=True) if isinstance(condition, Ne) else ():
        if not (slope := divisor.diff(symbol)).has(symbol):
            value = oriented((-divisor.xreplace({symbol: S.Zero}) / slope).factor())
            options.append((not slope.is_number, not value.xreplace(model.assumed).is_positive, symbol.name, value))
    return dict([min(options, key=lambda option: option[:2])[2:]]) if options else None
