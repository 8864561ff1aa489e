"""Elimination in time order for any lifetime law, in sympy expressions.

A function is a `Factor`: smooth pieces, each between steps. Steps become limits of integration, so only smooth
integrands are ever integrated. Besides the time NOW, a mass depends on when each of its restarted clocks ends.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import pairwise
from operator import mul
from typing import Any

from sympy import Add, DiracDelta, Dummy, Expr, Integral, S, Symbol, exp

from symdft.formulas.elimination.integrals import integrate
from symdft.formulas.forms.definitions import piecewise_of
from symdft.inference.plan import Clock, Cluster, Edge, Plan
from symdft.inference.solvers.recursion import Elimination
from symdft.model.values import symbolic, time
from symdft.network.calculus.integration import at
from symdft.network.calculus.regions import Step, Steps, coefficients
from symdft.network.elimination.cells import piecewise
from symdft.network.elimination.factors import Factor, Region, collect, factor
from symdft.network.elimination.literal import Integrator, root, sum_out
from symdft.network.gates.priors import Law

NOW = time()
_NONE: frozenset[Any] = frozenset()

Asked = frozenset[tuple[Clock, str]]  # the restarted clocks whose "pdf" or "cdf" is wanted, and not their survival


def function_of(terms: Iterable[tuple[Region, Expr]]) -> Factor:
    return Factor(_NONE, _NONE, _NONE, collect(terms))


def _total(functions: Iterable[Factor]) -> Factor:
    return function_of(term for function in functions for term in function.terms.items())


def stepped(expression: Expr) -> Factor:
    return function_of(factor(expression, None, []).terms.items())


def _where(*steps: Step) -> Factor:
    return function_of([(Region(steps=frozenset(steps)), S.One)])


def _moved(function: Factor, places: Mapping[Expr, Expr]) -> Factor:
    def region(old: Region) -> Region:
        deltas = frozenset(form.xreplace(places) for form in old.deltas)
        return Region(_NONE, deltas, frozenset(Step(form.xreplace(places), strict) for form, strict in old.steps))

    return function_of((region(old), weight.xreplace(places)) for old, weight in function.terms.items())


def _at(function: Factor, instant: Expr, *, before: bool = False) -> Factor:
    """The value at an instant, or its limit from the left."""

    def step(old: Step) -> Step:
        slope = coefficients(old.form).get(NOW, 0)
        return Step(old.form.xreplace({NOW: instant}), bool(slope > 0) == before if slope else old.strict)

    terms = ((region._replace(steps=frozenset(map(step, region.steps))), w) for region, w in function.terms.items())
    return function_of((region, at(weight, NOW, instant)) for region, weight in collect(terms).items())


def _in_order(terms: list[tuple[Steps, Expr]]) -> list[tuple[Expr, Expr]]:
    """The sum of the terms that hold between each two steps, with the time at which it starts."""
    ends = {root(form, NOW) for steps, _ in terms for form, _ in steps if NOW in coefficients(form)}
    starts = sorted({S.Zero, *(end for end in ends if end > 0)})
    inside = [(a + b) / 2 for a, b in pairwise([*starts, starts[-1] + 2])]
    holding = ([w for steps, w in terms if all(form.xreplace({NOW: t}) > 0 for form, _ in steps)] for t in inside)
    return [(start, Add(*weights)) for start, weights in zip(starts, holding, strict=True)]


class General(Elimination[Factor, Factor]):
    """`law` gives the life of a plan past age 0. `symbols` replaces the parameters in the cluster's values."""

    def __init__(
        self,
        cluster: Cluster,
        law: Callable[[Plan], Law],
        symbols: Mapping[Expr, Expr],
        integrator: Integrator = integrate,
        asked: Asked = _NONE,
        family: dict[Asked, General] | None = None,
    ) -> None:
        super().__init__(cluster)
        self.law, self.symbols, self.integrator, self.asked = law, symbols, integrator, asked
        self._family = {} if family is None else family
        self._family[asked] = self
        self._settled: dict[tuple[int, tuple[Clock, ...]], Factor] = {}

    def _asking(self, asked: Asked) -> General:
        return self._family.get(asked) or type(self)(
            self.cluster, self.law, self.symbols, self.integrator, asked, self._family
        )

    def _end(self, clock: Clock) -> Symbol:
        return Symbol(f" end {self.cluster.clocks.index(clock)}", positive=True)

    def probability(self, value: int) -> Expr:
        """That the cluster has this value at time NOW."""
        states = [(i, state) for i, state in enumerate(self.cluster.states) if state.value == value]
        total = _total(self.surviving(state.steady, self.settled(i, state.restarted)) for i, state in states)
        terms = [(region.steps, weight) for region, weight in total.terms.items()]
        try:
            return piecewise_of(_in_order(terms))
        except TypeError:  # the order of the steps depends on parameters
            return piecewise(terms, NOW)

    def _value(self, value: Any) -> Expr:
        return symbolic(value).xreplace(self.symbols)

    def number(self, value: Any) -> Factor:
        return stepped(self._value(value))

    def survival(self, clock: Clock) -> Factor:
        return stepped(self.law(clock.law).survival(NOW))

    def density(self, clock: Clock) -> Factor:
        return self._density(clock.law, NOW)

    def _density(self, plan: Plan, age: Expr) -> Factor:
        law = self.law(plan)
        atoms = ((Region(deltas=frozenset([age - when])), mass) for when, mass in law.atoms)
        smooth = law.density(age).replace(DiracDelta, lambda *_: S.Zero)
        return _total([stepped(smooth), function_of(atoms)])

    def hazard(self, clock: Clock) -> Factor:
        return self.density(clock) * stepped(self.law(clock.law).survival(NOW, -1))

    def function(self, mass: Factor) -> Factor:
        return mass

    def leaving(self, edge: Edge, what: str = "pdf") -> Factor:
        ended = self.ended(edge)
        running = set(self.cluster.states[edge.source].restarted) - set(ended)
        asked = {pair for pair in self.asked if pair[0] in running} | {(c, what) for c in ended if c == edge.clock}
        return self._asking(frozenset(asked)).settled(edge.source, tuple(ended))

    def _starting(self, edge: Edge) -> Factor:
        """The factor for the clocks that an edge starts at time NOW."""
        product = _where()
        for clock in self.started(edge):
            age, what = self._end(clock) - NOW, dict(self.asked).get(clock)
            product *= _where(Step(age))
            if clock.standby:
                level = self.law(clock.standby).survival(NOW)
                age += self.law(clock.law).age_at(level)
            part = self._density(clock.law, age) if what == "pdf" else stepped(self.law(clock.law).survival(age))
            part = part * stepped(1 / level) if clock.standby else part
            product *= _total([_where(), part * self.number(-1)]) if what == "cdf" else part
        return product

    def accumulate(self, state: int, edges: Sequence[Edge]) -> Factor:
        return self.settled(state, ())

    def settled(self, state: int, ended: tuple[Clock, ...]) -> Factor:
        """The mass of a state, if these of its restarted clocks end at NOW."""
        if (state, ended) not in self._settled:
            for edge in self.cluster.entering[state]:
                if not self.ended(edge):
                    self.mass(edge.source)
            self._settled[state, ended] = self._solve(state, ended)
        return self._settled[state, ended]

    def _solve(self, state: int, ended: tuple[Clock, ...]) -> Factor:
        own, start = self.cluster.states[state], Dummy("u", nonnegative=True)
        closing = {self._end(clock): NOW for clock in ended}
        running = _where(*(Step(self._end(clock) - NOW) for clock in own.restarted if clock not in ended))
        decay, growth = self._decay(state, 1), self._decay(state, -1)
        inflows, parts = [], [self._kept(state, S.Zero) * self.number(self.initial.get(state, 0))]
        for edge in self.cluster.entering[state]:
            if (direct := self._all_that_passed(edge)) is not None:
                parts.append(direct)
            elif edge.instant is not None:
                instant = self._value(edge.instant)
                there = _at(self.flux(edge), instant, before=True) * _at(self._starting(edge) * growth, instant)
                parts.append(_moved(there, closing) * self._kept(state, instant) * _where(Step(NOW - instant)))
            else:
                inflows.append(self.flux(edge) * self._starting(edge))
        inflow = _moved(_total(inflows) * growth, closing | {NOW: start})
        parts.append(
            sum_out(inflow * self._kept(state, start) * running * _where(Step(NOW - start)), start, self.integrator)
        )
        return _total(parts) * running * decay

    def _decay(self, state: int, power: int) -> Factor:
        """What the rates and hazards of a state would leave of a mass from time 0, to this power."""
        laws = (stepped(self.law(c.law).survival(NOW, power)) for c in self.cluster.states[state].hazards)
        return reduce(mul, laws, stepped(exp(-power * self._value(self.cluster.exit_rate(state)) * NOW)))

    def _kept(self, state: int, since: Expr) -> Factor:
        """The probability of staying through the instants after `since`, up to NOW."""
        stays: list[tuple[Fraction, Any]] = sorted(self.cluster.states[state].stays)
        instants, terms = [self._value(instant) for instant, _ in stays], [(Region(), S.One)]
        for first in range(len(stays)):
            after = [Step(instants[first] - since, True), *(Step(since - instant) for instant in instants[:first][-1:])]
            kept = S.One
            for instant, (_, stay) in zip(instants[first:], stays[first:], strict=True):
                terms.append((Region(steps=frozenset([*after, Step(NOW - instant)])), kept * (self._value(stay) - 1)))
                kept *= self._value(stay)
        return function_of(terms)

    def _all_that_passed(self, edge: Edge) -> Factor | None:
        """For the last cold spare, one integral over its distribution function in place of two over its density."""
        source, target = self.cluster.states[edge.source], self.cluster.states[edge.target]
        last = source.restarted == (edge.clock,) and not (source.steady or source.hazards or source.stays)
        alone = all(other.clock == edge.clock for other in self.cluster.leaving[edge.source])
        began = all(edge.clock in self.started(other) for other in self.cluster.entering[edge.source])
        if not (last and alone and began) or self.cluster.leaving[edge.target] or target.restarted:
            return None
        if not any(weight.has(Integral) for weight in self.leaving(edge).terms.values()):
            return None
        return self.weigh(edge, self.leaving(edge, "cdf"))
