"""Structured elimination in exponential polynomials: exact closed forms for exponential and Erlang lifetimes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

from symdft.algebra.exppoly import ExpPoly
from symdft.inference.plan import Clock, Cluster, Edge, Leaf, Logic, Plan, bottom_up
from symdft.inference.solvers.recursion import Elimination
from symdft.limits import Budget
from symdft.model.lifetimes import Aged, Discrete, Erlang, Exponential, Lifetime, Probability, Scaled
from symdft.model.values import Value


class NotClosed(Exception):
    """The named plan is no exponential polynomial, or one of too many terms."""


def _fraction(value: Value) -> Fraction:
    if not isinstance(value, Fraction | int):
        raise NotClosed("a value is not rational")
    return Fraction(value)


class ClosedForms:
    """The probability of each value of a plan. `number` takes the model's values into the field of coefficients."""

    def __init__(self, budget: Budget, most_terms: int, number: Callable[[Value], Any] = _fraction) -> None:
        self.budget, self.most_terms, self.number = budget, most_terms, number
        self.one = ExpPoly.term(number(Fraction(1)))
        self._known: dict[Plan, list[ExpPoly] | NotClosed] = {}

    def of(self, plan: Plan) -> list[ExpPoly]:
        if plan not in self._known:
            for part in bottom_up(plan, lambda plan: () if plan in self._known else plan.inputs):
                try:
                    self._known[part] = self._known.get(part) or self._solve(part)
                except NotClosed as refusal:
                    self._known[part] = refusal
        if isinstance(known := self._known[plan], NotClosed):
            raise known
        return known

    def _solve(self, plan: Plan) -> list[ExpPoly]:
        for part in plan.inputs:
            self.of(part)
        if isinstance(plan, Cluster):
            return _Elimination(plan, self).probabilities()
        if isinstance(plan, Leaf):
            survival = self.survival(plan.name, plan.lifetime)
        else:
            assert isinstance(plan, Logic)
            survival = plan.fold(self.of, ExpPoly.sum, partial(self.product, plan.name), (self.one, ExpPoly()))
        return [survival, self.one - survival]

    def product(self, name: str, first: ExpPoly, second: ExpPoly) -> ExpPoly:
        if len(first) * len(second) > 20 * self.most_terms:
            raise NotClosed(f'the closed form of "{name}" has too many terms')
        return self.checked(name, first * second)

    def checked(self, name: str, function: ExpPoly) -> ExpPoly:
        self.budget.check(name)
        if len(function) > self.most_terms:
            raise NotClosed(f'the closed form of "{name}" has more than {self.most_terms:,} terms')
        return function

    def survival(self, name: str, lifetime: Lifetime) -> ExpPoly:
        number = self.number
        match lifetime:
            case Exponential(rate):
                return ExpPoly.term(number(Fraction(1)), number(rate))
            case Erlang(Fraction() as phases, rate) if phases <= self.most_terms:
                rate, unit = number(rate), number(Fraction(1))
                return ExpPoly(((rate, k), (rate**k if k else unit) / math.factorial(k)) for k in range(int(phases)))
            case Discrete(((0, mass),)):
                return self.one * number(1 - mass)
            case Probability(p, inner) if inner:
                return self.one * number(1 - p) + self.survival(name, inner) * number(p)
            case Scaled(inner, Fraction(denominator=1) as factor) if factor < 20:
                base = survival = self.survival(name, inner)
                for _ in range(int(factor) - 1):
                    survival = self.product(name, survival, base)
                return survival
            case Aged(inner, age) if age == 0 or isinstance(inner, Erlang):
                # One rate, so the factor e^(−rate × age) cancels.
                aged = ExpPoly(
                    ((rate, j), c * math.comb(k, j) * (number(age) ** (k - j) if k > j else 1))
                    for (rate, k), c in self.survival(name, inner).terms.items()
                    for j in range(k + 1)
                )
                return aged * (1 / aged.at_zero())
        raise NotClosed(f'the lifetime of "{name}" is not exponential or Erlang')


class _Elimination(Elimination[ExpPoly, ExpPoly]):
    def __init__(self, cluster: Cluster, forms: ClosedForms) -> None:
        self.forms = forms
        self._inflows: dict[int, ExpPoly] = {}
        for i, state in enumerate(cluster.states):
            alone = not state.steady and len(state.restarted) == 1 and all(edge.clock for edge in cluster.leaving[i])
            if state.stays or state.hazards or (state.restarted and (not alone or state.restarted[0].standby)):
                raise NotClosed(f'"{cluster.name}" has a spare or a delay that is no exponential polynomial')
        super().__init__(cluster)

    def probabilities(self) -> list[ExpPoly]:
        parts: list[list[ExpPoly]] = [[] for _ in range(self.cluster.arity)]
        for i, state in enumerate(self.cluster.states):
            parts[state.value].append(self.surviving(state.steady, self.mass(i)))
        return [ExpPoly.sum(part) for part in parts]

    def number(self, value: Value) -> Any:
        return self.forms.number(value)

    def surviving(self, clocks: Sequence[Clock], function: ExpPoly) -> ExpPoly:
        for clock in clocks:
            function = self.forms.product(self.cluster.name, function, self.survival(clock))
        return function

    def survival(self, clock: Clock) -> ExpPoly:
        survival = self.forms.of(clock.law)[0]
        return survival * (1 / survival.at_zero())

    def density(self, clock: Clock) -> ExpPoly:
        return -self.survival(clock).derivative()

    def hazard(self, clock: Clock) -> ExpPoly:
        raise NotImplementedError

    def accumulate(self, state: int, edges: Sequence[Edge]) -> ExpPoly:
        inflow = ExpPoly.sum(map(self.flux, edges))
        if restarted := self.cluster.states[state].restarted:
            self._inflows[state] = inflow
            return self.forms.checked(self.cluster.name, inflow.convolve(self.survival(restarted[0])))
        decay = self.number(self.cluster.exit_rate(state))
        start = ExpPoly.term(self.number(self.initial.get(state, Fraction(0))), decay)
        return self.forms.checked(self.cluster.name, start + inflow.integral(decay))

    def function(self, mass: ExpPoly) -> ExpPoly:
        return mass

    def leaving(self, edge: Edge) -> ExpPoly:
        assert edge.clock
        self.mass(edge.source)
        return self._inflows[edge.source].convolve(self.density(edge.clock))
