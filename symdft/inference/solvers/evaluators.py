"""The numbers of a leaf or a cluster at given times, each with an upper bound that carries its error."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Arithmetic, Array, multiprecision
from symdft.algebra.exppoly import ExpPoly
from symdft.algebra.laws.law import Discrete, Law
from symdft.algebra.markov.acyclic import Chain
from symdft.algebra.piecewise.table import Table
from symdft.inference.plan import Cluster, Leaf, Plan
from symdft.inference.solvers.piecewise import Piecewise, Precision
from symdft.inference.states.in_turn import lives_in_turn
from symdft.inference.states.phase_type import Markov
from symdft.limits import Budget

_DIRECT_POINTS = 400  # where each time needs a sweep of its own, more than this are read from a table


class Values(NamedTuple):
    """`p[value]` is a probability, and `flows[value]` the rates of its gain and its loss, if they were asked for.

    The last two axes are (estimate, upper bound) and time. All is non-negative, so bounds pass through sums
    and products just as estimates do.
    """

    p: Array
    flows: Array | None


class Source(Protocol):
    def at(self, t: Array, flows: bool) -> Values: ...

    def lasting(self) -> list[bool]:
        """For each value, whether the variable may keep it for ever."""


def from_channels(channels: Array, errors: Array, arity: int) -> Values:
    """From channels that hold the probabilities, then perhaps the inflows and the outflows."""
    both = np.empty((len(channels), 2, channels.shape[1]), channels.dtype)
    both[:, 0], both[:, 1] = channels, channels + errors
    return Values(both[:arity], both[arity:].reshape(2, arity, 2, -1).swapaxes(0, 1) if len(both) > arity else None)


class LawSource:
    def __init__(self, law: Law) -> None:
        self.law = law

    def at(self, t: Array, flows: bool) -> Values:
        law, ar = self.law, self.law.arithmetic
        finite = t < ar.inf
        if not (plain := finite.all()):
            t = np.where(finite, t, ar.number(1))
        level, rate = law.cumulative_hazard(t), law.hazard(t)
        # Rounding t and the law's parameters moves H by about t · h, but 0 and a corner where h is infinite are exact.
        exact = t == 0
        if law.corners and (steep := ~(rate < ar.inf)).any():
            exact |= steep & np.isin(t, ar.array(law.corners))
        shift = (level + np.where(exact, ar.number(0), t * rate)) * (law.noise * ar.eps)
        if not plain:
            level = np.where(finite, level, law.total_hazard)
            shift = np.where(finite, shift, level * (law.noise * ar.eps))
        survival, failure = ar.exp(-level), -ar.expm1(-level)
        error = np.where(survival > 0, survival * shift, survival)
        channels, errors = [survival, failure], [error + survival * ar.eps, error + failure * ar.eps]
        if flows:
            density = np.where(finite & (survival > 0), rate * survival, t * 0)
            steepness = 1 + np.where(failure > 0, ar.divide(t * density, failure), failure)
            error = np.where(density > 0, density * (shift + steepness * law.noise * ar.eps), density)
            channels += [t * 0, density, density, t * 0]
            errors += [t * 0, error, error, t * 0]
        return from_channels(np.array(channels), np.array(errors), 2)

    def lasting(self) -> list[bool]:
        total = self.law.total_hazard
        return [total < self.law.arithmetic.inf, total > 0]


class MarkovSource:
    """A cluster of exponential lifetimes, in doubles."""

    def __init__(self, cluster: Cluster, chain: Markov, budget: Budget) -> None:
        self.cluster, self.chain = cluster, Chain(chain.rates, lambda: budget.check(cluster.name))
        self._indicators = (chain.values == np.arange(cluster.arity)[:, None]).astype(float)

    @cached_property
    def _with_flows(self) -> np.ndarray:
        own, into = self._indicators, self.chain.moves.T
        gains, losses = (into @ own.T).T * (1 - own), (into @ (1 - own).T).T * own
        return np.concatenate([own, gains * self.chain.pace, losses * self.chain.pace])

    def at(self, t: Array, flows: bool) -> Values:
        channels, errors = self.chain.expect(self._with_flows if flows else self._indicators, t)
        return from_channels(channels, channels * errors, self.cluster.arity)

    def lasting(self) -> list[bool]:
        return (self._indicators @ (self.chain.exits == 0) > 0).tolist()

    def mean(self) -> tuple[float, float]:
        """The expected time spent in value 0, and its error."""
        working = self._indicators[0] > 0
        mean = math.fsum(self.chain.visits[working] / self.chain.exits[working])
        return mean, mean * 8 * (self.chain.depth + 2) * DOUBLES.eps


class ClosedSource:
    """Exponential polynomials, evaluated at whatever precision their cancellation calls for."""

    def __init__(self, name: str, forms: list[ExpPoly], precision: Precision, budget: Budget) -> None:
        self.name, self.forms, self.precision, self.budget = name, forms, precision, budget

    @cached_property
    def _slopes(self) -> list[ExpPoly]:
        return [form.derivative() for form in self.forms]

    def at(self, t: Array, flows: bool) -> Values:
        pairs = [self._evaluate(form, t) for form in self.forms + (self._slopes if flows else [])]
        values, errors = (np.array(column) for column in zip(*pairs, strict=True))
        if flows:
            arity = len(self.forms)
            values, errors = np.concatenate([values, -values[arity:]]), np.concatenate([errors, errors[arity:]])
        return from_channels(np.maximum(values, self.precision.arithmetic.number(0)), errors, len(self.forms))

    def _evaluate(self, form: ExpPoly, t: Array) -> tuple[Array, Array]:
        ar = self.precision.arithmetic
        values = np.where(t > 0, ar.number(form.at_infinity()), ar.number(form.at_zero())).astype(ar.dtype)
        errors, todo = values * 0, np.flatnonzero((t > 0) & (t < ar.inf))
        wanted, floor = ar.eps * 1e4, ar.tiny * 1e8
        work: Arithmetic = ar
        while len(todo) and work.digits < 5000 + ar.digits:
            self.budget.check(self.name)
            found, bounds = form.evaluate(work.array(t[todo]), work)
            values[todo], errors[todo] = ar.array(found), ar.array(bounds)
            todo = todo[~(errors[todo] <= np.maximum(abs(values[todo]) * wanted, floor))]
            if work is DOUBLES and len(todo):
                found, bounds = form.evaluate_early(t[todo])
                values[todo], errors[todo] = found, bounds
                todo = todo[~(bounds <= np.maximum(abs(found) * wanted, floor))]
            work = multiprecision(2 * work.digits + 15) if len(todo) else work
        return values, errors + abs(values) * ar.eps

    def lasting(self) -> list[bool]:
        return [form.at_infinity() != 0 for form in self.forms]


class PiecewiseSource:
    def __init__(self, solver: Piecewise, fails_at_any_time: Callable[[Plan], bool] = lambda _: False) -> None:
        self._fails_at_any_time = fails_at_any_time
        self.solver, self.cluster, self.ar = solver, solver.cluster, solver.arithmetic
        self._tables: dict[bool, Table] = {}
        self.doubtful = False  # whether `lasting` ruled a value out only because its probability came to 0

    def _sample(self, t: Array, flows: bool) -> tuple[Array, Array]:
        values, errors = self.solver.channels(t, flows)
        for channels in (values, errors):
            channels[self.cluster.arity :] *= t
        return values, errors

    def at(self, t: Array, flows: bool) -> Values:
        ar, arity, solver = self.ar, self.cluster.arity, self.solver
        values = ar.zeros(((3 if flows else 1) * arity, len(t)))
        errors = values.copy()
        if (t == 0).any():
            values[:, t == 0] = self._at_zero(flows)[:, None]
            errors = values * ar.eps * 8
        if (never := t > 1e6 * solver.outline.far).any():
            values[:arity, never], errors[:arity, never] = (column[:, None] for column in self._limits)
            errors[:, never & (t < ar.inf)] += ar.tiny
        todo = np.flatnonzero((t > 0) & ~never)
        if solver.restarts and len(todo) > _DIRECT_POINTS * (1 + len(solver.outline.corners)):
            if flows not in self._tables:
                self._tables[flows] = solver.precision.table(lambda t: self._sample(t, flows), solver.outline)
            for channel in range(len(values)):
                unit = t[todo] if channel >= arity else 1
                values[channel, todo], errors[channel, todo] = (a / unit for a in self._tables[flows](t[todo], channel))
            rough = (
                errors[:, todo] > 20 * solver.precision.tolerance * values[:, todo] + solver.precision.floor * 10
            ).any(0)
            todo = todo[rough | np.isin(t[todo], ar.array(solver.outline.corners)) | (t[todo] > solver.outline.far)]
        if len(todo):
            values[:, todo], errors[:, todo] = solver.channels(t[todo], flows)
        return from_channels(values, errors, arity)

    def _at_zero(self, flows: bool) -> Array:
        ar, cluster, arity = self.ar, self.cluster, self.cluster.arity
        channels = ar.zeros((3 if flows else 1) * arity)
        for state, probability in cluster.initial:
            channels[value := cluster.states[state].value] += ar.number(probability)
            for edge in cluster.leaving[state] if flows else ():
                if edge.instant is None and (target := cluster.states[edge.target].value) != value:
                    rate = self.solver.law(edge.clock.law).pdf(ar.zeros(1))[0] if edge.clock else 1
                    channels[[arity + target, 2 * arity + value]] += ar.number(probability * edge.weight) * rate
        return channels

    @cached_property
    def _limits(self) -> tuple[Array, Array]:
        return self.solver.at_infinity()

    def lasting(self) -> list[bool]:
        cluster, solver = self.cluster, self.solver
        values = {cluster.states[state].value for state in solver.lasting}
        # With every density positive everywhere, each state is reached, however seldom.
        lives = [life for plan in cluster.inputs for life in lives_in_turn(plan)]
        everywhere = not solver.outline.corners and all(
            not isinstance(solver.law(life), Discrete) and not solver.law(life).corners
            if isinstance(life, Leaf)
            else self._fails_at_any_time(life)
            for life in lives
        )
        certain = everywhere or len(values) == 1 or values <= solver.plainly_lasting
        self.doubtful = any(not certain and self._limits[0][value] == 0 for value in values)
        return [value in values and (certain or bool(self._limits[0][value] > 0)) for value in range(cluster.arity)]
