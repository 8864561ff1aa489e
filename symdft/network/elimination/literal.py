"""Literal variable elimination: sift the deltas, turn the steps into limits, and integrate what is smooth."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from operator import mul

from sympy import Add, Expr, S, Symbol, oo

from symdft.network.calculus.integration import at, integral
from symdft.network.calculus.regions import Step, coefficients, reduced, sort_key
from symdft.network.elimination.factors import Factor, Region, Term, collect

Integrator = Callable[[Expr, Symbol, Expr, Expr], Expr]


@dataclass(frozen=True)
class Elimination:
    """One step: the product of `factors`, integrated over `variable`, is `result`."""

    variable: Symbol
    factors: tuple[Factor, ...]
    result: Factor


def eliminate(
    factors: Iterable[Factor], order: Sequence[Symbol], integrate: Integrator = integral
) -> tuple[Factor, list[Elimination]]:
    """The product of the factors with these variables integrated out in turn, and the steps taken."""
    left, steps = list(factors), []
    for variable in order:
        holding = tuple(factor for factor in left if variable in factor.scope)
        result = sum_out(reduce(mul, holding), variable, integrate)
        left = [factor for factor in left if variable not in factor.scope] + [result]
        steps.append(Elimination(variable, holding, result))
    return reduce(mul, left), steps


def sum_out(factor: Factor, variable: Symbol, integrate: Integrator = integral) -> Factor:
    """The integral over [0, ∞], the mass at infinity included."""
    terms: list[Term] = []
    integrands = defaultdict(list)
    for region, weight in factor.terms.items():
        if variable in region.infinite:
            terms.append((region._replace(infinite=region.infinite - {variable}), weight))
        elif any(variable in coefficients(form) for form in region.deltas):
            terms += _sift(region, weight, variable)
        else:
            for limits in _limits(region, variable):
                integrands[limits].append(weight)
    for (region, low, high), weights in integrands.items():
        terms.append((region, integrate(Add(*weights), variable, low, high)))
    heads, scope, unbounded = (names - {variable} for names in (factor.heads, factor.scope, factor.unbounded))
    return Factor(heads, scope, unbounded, collect(terms, heads))


def root(form: Expr, variable: Symbol) -> Expr:
    """The value of the variable at which the form is 0."""
    return variable - form / S(coefficients(form)[variable])


def _sift(region: Region, weight: Expr, variable: Symbol) -> Iterator[Term]:
    holding = (form for form in region.deltas if variable in coefficients(form))
    pivot = min(holding, key=lambda form: (len(form.free_symbols), sort_key(form)))
    place = {variable: root(pivot, variable)}
    deltas = frozenset(form.xreplace(place) for form in region.deltas - {pivot})
    steps = frozenset(Step(form.xreplace(place), strict) for form, strict in region.steps | {Step(variable)})
    if reduced(steps, deltas) is not None:
        slope = abs(S(coefficients(pivot)[variable]))
        yield Region(region.infinite, deltas, steps), at(weight, variable, place[variable]) / slope


def _limits(region: Region, variable: Symbol) -> Iterator[tuple[Region, Expr, Expr]]:
    """For each choice of the highest lower limit and the lowest upper one, where that choice holds.

    Of limits that tie, the first is chosen, so the choices never overlap, not even on a boundary.
    """
    bounds = {step for step in region.steps if variable in coefficients(step.form)}
    lows, highs = {S.Zero}, set[Expr]()
    for form, _ in bounds:
        (lows if coefficients(form)[variable] > 0 else highs).add(root(form, variable))
    low_list = sorted(lows, key=lambda low: (low == 0, sort_key(low)))
    high_list = sorted(highs, key=sort_key)
    for (i, low), (j, high) in product(enumerate(low_list), enumerate(high_list or [oo])):
        steps = {Step(low - other, k < i) for k, other in enumerate(low_list) if k != i}
        steps |= {Step(other - high, k < j) for k, other in enumerate(high_list) if k != j}
        steps |= region.steps - bounds
        # An empty range adds nothing, so it may count or not. Counting it leaves the simpler step.
        empty = highs and reduced(frozenset(steps | {Step(high - low, True)}), region.deltas) is None
        kept = reduced(frozenset(steps | {Step(high - low)} if highs else steps), region.deltas)
        if kept is not None and not empty:
            yield region._replace(steps=kept), low, high
