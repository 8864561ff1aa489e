"""What a formula asks of its parameters, and the values that it leaves out."""

from __future__ import annotations

from collections.abc import Iterable

from sympy import Expr, Function, Gt, Mul, Ne, Pow, S, factor_terms, log

from symdft.formulas.elimination.integrals import Converges
from symdft.formulas.forms.legibility import oriented
from symdft.formulas.forms.symbolic_tree import SymbolicTree
from symdft.model.traversal import walk
from symdft.model.values import parameter


def conditions_of(parts: Iterable[Expr], model: SymbolicTree) -> tuple[Expr, ...]:
    """That no divisor is 0 and each integral converges, unless the parameters' ranges see to that."""
    parameters = set(map(model.inner, model.parameters))
    inside = list(walk(parts if parameters else [], lambda e: e.args))
    bases = {e.base for e in inside if e.is_Pow and e.exp.is_negative and set() < e.base.free_symbols <= parameters}
    factors = {f for base in bases for f in Mul.make_args(factor_terms(base)) if _is_difference(f)}
    divisors = {-f if f.could_extract_minus_sign() else f for f in factors if model.ranges.can_vanish(f)}
    every = {e.args[0] for e in inside if isinstance(e, Converges)}
    margins = {margin for margin in every if not any((margin - other).is_positive for other in every)}
    kinds = (Gt, margins), (Ne, {divisor for divisor in divisors if every.isdisjoint((divisor, -divisor))})
    return tuple(
        kind(side, 0, evaluate=False)
        for kind, sides in kinds
        for side in sorted(model.shown(list(sides)), key=lambda side: (len(side.args), str(side)))
    )


def _is_difference(e: Expr) -> bool:
    """A divisor with a function in it is a probability, and one with the root of a sum is an eigenvalue."""
    return e.atoms(Function) <= e.atoms(log) and not any(x.base.is_Add and x.exp == S.Half for x in e.atoms(Pow))


def where_it_fails(condition: Expr, model: SymbolicTree) -> list[dict[str, Expr]]:
    """Each way to make a divisor 0 by a value for one parameter: the simplest first, and of equals the last name."""
    plain = {symbol: parameter(name) for name, symbol in model.parameters.items()}
    divisor, options = condition.lhs.xreplace(plain), []
    for symbol in sorted(divisor.free_symbols, key=str, reverse=True):
        if not (slope := divisor.diff(symbol)).has(symbol):
            value = oriented((-divisor.xreplace({symbol: S.Zero}) / slope).factor())
            options.append((not slope.is_number, not value.xreplace(model.assumed).is_positive, symbol.name, value))
    return [{name: value} for *_, name, value in sorted(options, key=lambda option: option[:2])]
