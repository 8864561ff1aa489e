"""The mean and the variance of a failure time."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from math import factorial
from typing import Any

from sympy import Add, Expr, Integral, oo

from symdft.algebra.ratios import Ratio, TooLong
from symdft.errors import UsageError
from symdft.formulas.elimination import integrals
from symdft.formulas.elimination.modules import Modules, T
from symdft.formulas.forms.simplify import shortest
from symdft.inference.plan import Plan
from symdft.inference.solvers.exponential import NotClosed
from symdft.inference.states.phase_type import in_turn
from symdft.printing.formula import size

_ONE_FRACTION = 150  # terms; a longer rational function is left as a sum of short ones
_MOST_BITS = 13_000


def mean(modules: Modules, plan: Plan) -> Expr:
    if stages := in_turn(plan):
        return Add(*(mean(modules, stage) for stage in stages))
    return _moment(modules, plan, 1)[0]


def variance(modules: Modules, plan: Plan) -> Expr:
    if stages := in_turn(plan):
        return Add(*(variance(modules, stage) for stage in stages))
    (first, exact_first), (second, exact_second) = _moment(modules, plan, 1), _moment(modules, plan, 2)
    if first is oo:
        return oo
    exact = exact_first is not None and exact_second is not None
    if exact and (total := _together(modules, [exact_second, -(exact_first**2)])) is not None:
        return modules.writer.coefficient(total)
    if size(first) > 20:
        first = modules.defs.define(f"MTTF_{modules.label(plan)}", first, f'mean time to failure of "{plan.name}"')
    return second - first**2


def _moment(modules: Modules, plan: Plan, order: int) -> tuple[Expr, Any]:
    """The mean of a power of the failure time, and the same in the field of coefficients if it is one fraction."""
    if modules.in_the_end(plan)[0] != 0:
        return oo, None
    try:
        terms = _exponential_terms(modules, plan, order)
    except (NotClosed, TooLong):
        return order * _integral(modules, plan, order - 1), None
    if (total := _together(modules, terms)) is not None:
        return modules.writer.coefficient(total), total
    if not any(isinstance(term, Ratio) for term in terms):
        return order * _integral(modules, plan, order - 1, attempt=False), None
    return Add(*map(modules.writer.coefficient, terms)), None


def _exponential_terms(modules: Modules, plan: Plan, order: int) -> list[Any]:
    terms = modules.closed.of(plan)[0].terms
    return [order * c * factorial(k + order - 1) / rate ** (k + order) for (rate, k), c in terms.items()]


def _together(modules: Modules, terms: Iterable[Any]) -> Any:
    """The sum over one denominator, where differences of rates cancel; None if that is too long."""
    field, total = modules.field, Fraction(0)
    usual, field.most_terms = field.most_terms, 4 * _ONE_FRACTION
    try:
        for term in terms:
            total = total + term
            if (
                not isinstance(total, Ratio)
                and max(abs(total.numerator), total.denominator).bit_length() > 3 * _MOST_BITS
            ):
                return None
    except TooLong:
        return None
    finally:
        field.most_terms = usual
    if isinstance(total, Ratio):
        return total if len(total) <= _ONE_FRACTION else None
    return total if max(abs(total.numerator), total.denominator).bit_length() <= _MOST_BITS else None


def _integral(modules: Modules, plan: Plan, power: int, *, attempt: bool = True) -> Expr:
    survival = modules.at_time(plan)[0]
    defs, counts = modules.defs, dict[Expr, int]()
    for symbol, part, _ in defs.needed(survival)[0]:
        counts[symbol] = integrals.terms_in(part, counts)
    if attempt and integrals.terms_in(survival, counts) < 300:
        try:
            if not (found := integrals.moment(defs.inlined(survival), power)).has(Integral):
                return shortest(found)
        except UsageError:
            pass
    return Integral(T**power * survival, (T, 0, oo))
