"""Trees with repair."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from symdft.algebra.markov.cyclic import long_run
from symdft.errors import UsageError
from symdft.inference.plan import Leaf, Logic, Plan, Repairable, static_parts
from symdft.inference.planning.repairable import check_repair, plan_with_repair
from symdft.inference.solvers.exponential import ClosedForms, NotClosed
from symdft.inference.solvers.precision import Exact
from symdft.limits import Budget, too_large
from symdft.model.distribution import Column, Distribution
from symdft.model.system import System
from symdft.model.values import symbolic

_MOST_SYMBOLIC_STATES = 64


class Repaired(Distribution):
    """The time of the first failure, and the unavailability. Each is planned when it is first asked for."""

    def __init__(self, system: System, node: str, method: str, digits: int, budget: Budget) -> None:
        check_repair(system, node)
        super().__init__(node, system.warnings)
        self._system, self._method, self._digits, self._budget = system, method, digits, budget
        self._laws: dict[bool, Exact] = {}
        if method == "piecewise":
            self._warn("modules with repair are solved as Markov chains, whatever the method")

    def _mean(self) -> Column:
        return self._at("mttf", [None])

    def _quantile(self, levels: list[Any]) -> Column:
        return self._at("quantile", levels)

    def _at(self, measure: str, points: list[Any]) -> Column:
        first = measure != "unavailability"
        if first not in self._laws:
            self._budget.restart()
            plan, warnings = plan_with_repair(self._system, self.node, self._budget, first_failure=first)
            self._laws[first] = Exact(self.node, plan, self._method, self._digits, self._budget, warnings)
        results = self._laws[first]._column(measure, points)
        for warning in self._laws[first].warnings:
            self._warn(warning)
        return results


def long_run_unavailability(system: System, node: str) -> Any:
    """A sympy expression in the rates, factored by module."""
    import sympy

    check_repair(system, node)
    budget = Budget()
    plan, _ = plan_with_repair(system, node, budget, first_failure=False)
    values = [part.repair for part in system.parts.values()]
    values += [g.probability for g in system.gates.values() if g.probability is not None]
    values += [v for p in system.parts.values() for law in p.laws for v in law.values()]
    domain = sympy.polys.constructor.construct_domain([symbolic(value) for value in values], field=True)[0]

    def number(value: Any) -> Any:
        return domain.from_sympy(symbolic(value))

    closed = ClosedForms(budget, 2000, number)
    known: dict[Plan, list[Any]] = {}
    for part in static_parts(plan):
        if isinstance(part, Logic):
            down = part.fold(known.__getitem__, _mixture, lambda p, outcome: (p, outcome), (sympy.S.Zero, sympy.S.One))
            known[part] = [1 - down, down]
        elif isinstance(part, Leaf) and part.lifetime.surely_fails:
            known[part] = [sympy.S.Zero, sympy.S.One]
        else:
            known[part] = [
                sympy.factor(domain.to_sympy(domain.convert(p))) for p in _limits(part, closed, number, budget)
            ]
    return known[plan][1]


def _mixture(pairs: Iterable[tuple[Any, Any]]) -> Any:
    """Σ p · outcome, with an OR written as 1 − (1 − a)(1 − b)."""
    probabilities, outcomes = zip(*pairs, strict=True)
    if len(outcomes) == 2 and outcomes[1] == 1 and outcomes[0] != 0:
        return 1 - probabilities[0] * (1 - outcomes[0])
    return sum(p * outcome for p, outcome in zip(probabilities, outcomes, strict=True))


def _limits(plan: Plan, closed: ClosedForms, number: Callable[[Any], Any], budget: Budget) -> list[Any]:
    """The probability of each of a plan's values in the long run."""
    if not isinstance(plan, Repairable):
        try:
            return [form.at_infinity() for form in closed.of(plan)]
        except NotClosed as reason:
            raise UsageError(f"the long-run unavailability has no formula, since {reason}", "eval gives it") from None
    if (size := len(plan.values)) > _MOST_SYMBOLIC_STATES:
        raise too_large(plan.name, f"its repair chain has {size} states, too many for a formula")
    rates, initial = np.empty((size, size), object), np.empty(size, object)
    rates.fill(number(0))
    initial.fill(number(0))
    for source, target, rate in plan.edges:
        rates[source, target] = number(rate)
    for state, probability in plan.initial:
        initial[state] = number(probability)
    limits = long_run(rates, initial, lambda: budget.check(plan.name))[0]
    return [sum(p for p, own in zip(limits, plan.values, strict=True) if own == value) for value in range(plan.arity)]
