"""The numbers of a plan that is conditioned on the time at which one shared part fails."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import partial
from typing import Protocol

import numpy as np
from numpy.polynomial.polynomial import polyvander

from symdft.algebra.arithmetic import Arithmetic, Array
from symdft.algebra.markov.cyclic import CyclicChain
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.inference.plan import Cluster, Logic, Plan, static_parts
from symdft.inference.planning.conditioning import Conditioned, is_known
from symdft.inference.solvers.diagram_values import through
from symdft.inference.solvers.evaluators import Values, from_channels
from symdft.inference.solvers.integrals import Integrals
from symdft.inference.solvers.piecewise import Precision
from symdft.limits import Budget
from symdft.model.lifetimes import Erlang, Exponential

_PAIRS_AT_ONCE = 4000


class Context(Protocol):
    precision: Precision
    budget: Budget

    def values(self, plan: Plan, t: Array, flows: bool = False) -> Values: ...

    def outline(self, plan: Plan) -> Outline: ...


class ConditionedSource:
    """P(t) = S(t) · P(t | not yet) + ∫ f(x) · P(t | x) dx, with S and f those of the shared part."""

    def __init__(self, plan: Conditioned, numbers: Context) -> None:
        self.plan, self._numbers, self._ar = plan, numbers, numbers.precision.arithmetic
        self._order = list(static_parts(plan.given))
        self._chains = {
            part: _Interrupted(part, self._ar, numbers.budget)
            for part in self._order
            if isinstance(part, Cluster) and any(map(is_known, part.inputs))
        }

    def _given(self, t: Array, x: Array, flows: bool) -> Array:
        """Working, failed and the density at each time, if the shared part fails at x, or else not by then."""
        ar, known = self._ar, dict[Plan, Values]()
        times, which = np.unique(t, return_inverse=True)
        for part in self._order:
            if isinstance(part, Logic):
                tick = partial(self._numbers.budget.check, part.name)
                known[part] = through(part, [known[variable] for variable in part.variables], ar, tick)
            elif part in self._chains:
                known[part] = self._chains[part].at(t, x, flows)
            elif is_known(part):
                channels = ar.zeros((6 if flows else 2, len(t)))
                channels[(x < ar.inf).astype(int), np.arange(len(t))] = ar.number(1)
                known[part] = from_channels(channels, channels * 0, 2)
            else:
                p, rates = self._numbers.values(part, times, flows)
                known[part] = Values(p[..., which], None if rates is None else rates[..., which])
        p, rates = known[self.plan.given]
        return p if rates is None else np.array([*p, rates[1, 0]])

    def at(self, t: Array, flows: bool) -> Values:
        ar, shared = self._ar, self._numbers.values(self.plan.shared, t, flows)
        before = self._given(t, t + ar.inf, flows)
        found = before * shared.p[0]
        if shared.flows is not None:  # its failure may be the last straw
            after = self._given(t, np.where(t < ar.inf, t, ar.number(0)), False)
            errors = after[:, 1] - after[:, 0] + before[:2, 1] - before[:2, 0]
            first = errors[0] <= errors[1]
            jump = np.maximum(np.where(first, before[0, 0] - after[0, 0], after[1, 0] - before[1, 0]), ar.number(0))
            bounds = np.array([jump, jump + np.where(first, *errors)])
            found[2] += np.where(bounds > 0, bounds * shared.flows[1, 0], bounds)
        if len(rows := np.flatnonzero(t > 0)):
            found[..., rows] += _Integrals(self, t[rows], flows).up_to_each()
        none = found[0] * 0
        return Values(found[:2], np.array([[none, found[2]], [found[2], none]]) if flows else None)

    def lasting(self) -> list[bool]:
        return (self.at(self._ar.array([math.inf]), False).p[:, 0, 0] > 0).tolist()


class _Integrals(Integrals):
    """Over the time x of the shared failure, up to each time t."""

    def __init__(self, source: ConditionedSource, t: Array, flows: bool) -> None:
        self._source, self._t, self._flows, shared = source, t, flows, source.plan.shared
        outline = source._numbers.outline(shared)
        self._far, self._fastest = outline.far, max([1e-300, *(float(chain.pace) for chain in source._chains.values())])
        if isinstance(shared.lifetime, Exponential | Erlang):
            self._fastest, outline = max(self._fastest, float(shared.lifetime.rate)), Outline((), np.array([]), 1, 0)
        super().__init__(np.asarray, outline, source._numbers.precision)

    def up_to_each(self) -> Array:
        return self.over([(Fraction(0), Fraction(str(min(time, self._far)))) for time in self._t])

    def breaks(self, start: Fraction, stop: Fraction) -> Array:
        """Graded towards both ends, from where the chains start."""
        steps = 8 / self._fastest * 4.0 ** np.arange(max(0, math.ceil(math.log(float(stop) * self._fastest / 16, 4))))
        return np.concatenate([super().breaks(start, stop), self.ar.array(steps), self.ar.number(stop) - steps])

    def sample(self, times: Array, owners: np.ndarray) -> Array:
        source, x, t = self._source, times.ravel(), self._t[owners].repeat(times.shape[1])
        density = source._numbers.values(source.plan.shared, x, True).flows[1, 0]  # type: ignore[index]
        chunks = (slice(i, i + _PAIRS_AT_ONCE) for i in range(0, len(x), _PAIRS_AT_ONCE))
        return np.concatenate([source._given(t[rows], x[rows], self._flows) for rows in chunks], axis=-1) * density


class _Interrupted:
    """A Markov chain that jumps once, when the shared part fails."""

    def __init__(self, cluster: Cluster, ar: Arithmetic, budget: Budget) -> None:
        self._ar, self._arity, size = ar, cluster.arity, len(cluster.states)
        rates, self._jump, self._initial = ar.zeros((size, size)), ar.zeros((size, size)), ar.zeros((1, size))
        self._weights, values = ar.zeros((size, 3 * cluster.arity)), [state.value for state in cluster.states]
        self._weights[np.arange(size), values] = ar.number(1)
        depths = [0] * size
        for source, target, weight, clock, *_ in cluster.edges:
            (self._jump if clock else rates)[source, target] += ar.number(weight)
            depths[target] = max(depths[target], depths[source] + 1)
            if not clock and values[source] != values[target]:
                ends = [cluster.arity + values[target], 2 * cluster.arity + values[source]]
                self._weights[source, ends] += ar.number(weight)
        self._jump += np.diag(ar.array([not state.steady for state in cluster.states]))
        for state, probability in cluster.initial:
            self._initial[0, state] = ar.number(probability)
        self._chain = CyclicChain(rates, max(depths), ar, partial(budget.check, cluster.name))
        self.pace = self._chain.pace

    def _early(self, t: Array, x: Array, weights: Array) -> Array:
        """Over a short time, the series before the jump and that after it meet in one small table."""
        count, before, after = self._chain.terms(t.max() * self.pace) + 1, [self._initial[0]], [weights]
        for k in range(1, count):
            before.append(before[-1] @ self._chain.step / k)
            after.append(self._chain.step @ after[-1] / k)
        table = np.array(before) @ self._jump @ np.hstack(after)
        first, second = (polyvander(span * self.pace, count - 1) for span in (x, np.maximum(t - x, 0)))
        values = second[:, None] @ (first @ table).reshape(len(t), count, -1)
        return values[:, 0].T * self._ar.exp(-t * self.pace)

    def at(self, t: Array, x: Array, flows: bool) -> Values:
        ar, weights = self._ar, self._weights[:, : self._arity * (3 if flows else 1)]
        if t.max() * self.pace <= 1 and (x < ar.inf).all():
            values = self._early(t, x, weights)
            return from_channels(values, values * (8 * self._chain.rounding), self._arity)
        states, levels = self._chain.advance(self._initial.repeat(len(t), axis=0), np.minimum(x, t))
        if (rows := x < ar.inf).any():
            states[rows], more = self._chain.advance(states[rows] @ self._jump, np.maximum(t[rows] - x[rows], 0))
            levels += more
        decay = np.minimum(np.where(states > 0, -ar.log(states), states), (t * self.pace)[:, None])
        errors = states * (decay + 8 + levels / 2) @ weights * self._chain.rounding
        return from_channels((states @ weights).T, errors.T, self._arity)
