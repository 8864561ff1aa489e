"""A cluster with any lifetime laws, by piecewise polynomials that are refined until two fits agree."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Protocol

import numpy as np

from symdft.algebra.arithmetic import Array, floats
from symdft.algebra.laws.law import Law
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.algebra.piecewise.mesh import Mesh, Points
from symdft.algebra.piecewise.table import Table
from symdft.inference.plan import Clock, Cluster, Plan
from symdft.inference.solvers.mesh_pass import Sweep
from symdft.inference.solvers.outlines import outline_of
from symdft.inference.solvers.postponement import merged
from symdft.inference.solvers.refinement import Precision as Precision
from symdft.inference.solvers.refinement import converge
from symdft.inference.solvers.unfolding import FAILING, unfold
from symdft.limits import Budget, too_large

_FEW_POINTS = 3
_RUNG = 0.6  # in ln t, between the pieces that a curve is read from
_POINTS_AT_ONCE = 30_000  # fits the cache
_VALUES_AT_ONCE = 20_000_000  # over all states


class Context(Protocol):
    precision: Precision
    budget: Budget

    def law(self, plan: Plan) -> Law: ...

    def outline(self, plan: Plan) -> Outline: ...


class Piecewise:
    """If `proper` is given, only so many of the values are probabilities that add up to 1, and the rest densities."""

    def __init__(self, cluster: Cluster, context: Context, proper: int | None = None) -> None:
        self._proper = cluster.arity if proper is None else proper
        self.context, self.law = context, context.law
        self.precision, self.arithmetic = context.precision, context.precision.arithmetic
        self.outline = context.outline(cluster)
        if self.outline.landmarks.min(initial=1e300) * 1e240 < self.outline.far:
            raise too_large(cluster.name, "its lifetimes spread over more than 240 orders of magnitude")
        self._tables: dict[int, Table] = {}
        self.restarts = [clock for clock in cluster.clocks if clock.kind == "restarted"]
        self.cluster = merged(cluster, context.budget) if self.restarts else cluster
        self.unfolded = unfold(self.cluster, context.budget)
        self._is_lean = bool(self.restarts) and self.arithmetic.dtype is float
        self._width = 2000.0  # points a horizon, as last seen

    def channels(self, t: Array, flows: bool) -> tuple[Array, Array]:
        """At times in (0, ∞): each value's probability, then if asked its inflow and its outflow; and their errors."""
        ar, arity = self.arithmetic, self.cluster.arity
        values = ar.zeros(((3 if flows else 1) * arity, len(t)))
        errors, todo = values + ar.inf, np.arange(len(t))
        if len(t) > _FEW_POINTS and not self.restarts:
            # One sweep passes through all the times. It may do badly at some, such as those just past a corner.
            plain = todo[~np.isin(t, ar.array(self.outline.corners))]
            if len(plain):
                *fit, unsettled = self._converge(partial(self._along, flows=flows), t[plain], self._proper)
                values[:, plain], errors[:, plain] = fit
                todo = np.setdiff1d(todo, np.delete(plain, unsettled))
        if len(todo):
            values[:, todo], errors[:, todo], _ = self._converge(
                partial(self._up_to, flows=flows), t[todo], self._proper
            )
        return values, errors

    def at_infinity(self) -> tuple[Array, Array]:
        """The probability of ending in each value, and its error."""
        ar, cluster = self.arithmetic, self.cluster
        reachable = np.isin(range(cluster.arity), [cluster.states[i].value for i in self.lasting]).astype(int)
        if reachable.sum() == 1 and self._proper == cluster.arity:
            return ar.array(reachable), ar.zeros(cluster.arity)
        far = ar.array([self.outline.far])
        values, errors, _ = self._converge(partial(self._up_to, states=self.lasting), far, self._proper)
        return values[:, 0], (errors[:, 0] + ar.number(10) ** (-ar.digits - 28)) * reachable

    @cached_property
    def lasting(self) -> list[int]:
        """The states that need never be left."""
        endless = {c: self.law(c.law).total_hazard < self.arithmetic.inf for c in self.cluster.clocks}
        return [
            i
            for i, state in enumerate(self.cluster.states)
            if not self.cluster.exit_rate(i) and all(endless[c] for c in state.steady + state.hazards + state.restarted)
        ]

    @cached_property
    def plainly_lasting(self) -> set[int]:
        """Values that may be kept for ever, as one rough sweep shows. It spares the far tails, which cost the most."""
        middle = np.median([*self.outline.landmarks, *map(float, self.outline.corners)] or [1.0])
        states = [i for i in self.lasting if not self.cluster.states[i].stays]
        chances = self._up_to(self.arithmetic.array([1.7 * middle]), 0, states=states)[:, 0]
        return set(np.flatnonzero(chances > 1e-9).tolist())

    def _converge(
        self, compute: Callable[[Array, int], Array], t: Array, total: int = 0
    ) -> tuple[Array, Array, np.ndarray]:
        return converge(compute, t, self.precision, self.outline, self._noise, total)

    @cached_property
    def _noise(self) -> float:
        return 40 + 4 * len(self.cluster.states) ** 0.5 + 3 * sum(self.law(plan).noise for plan in self.cluster.inputs)

    def _in_chunks(self, compute: Callable[[np.ndarray], Array], t: Array) -> Array:
        """`compute` takes indices of times. Neighbouring times go together, since they need alike meshes."""
        order, parts, start = np.argsort(floats(t), kind="stable"), [], 0
        while start < len(t):
            points = min(_POINTS_AT_ONCE, _VALUES_AT_ONCE / len(self.unfolded.ends))
            count = max(1, int(points / (1 if self.arithmetic.dtype is float else 30) / self._width))
            parts.append(compute(order[start : start + count]))
            start += count
        values = np.concatenate(parts, axis=-1)
        values[..., order] = values.copy()
        return values

    @cached_property
    def _exit_rates(self) -> np.ndarray:
        return floats(self.unfolded.exit_rates)

    @cached_property
    def _inner_outline(self) -> Outline:
        """Of the functions on a mesh, which never include the end of a life that is postponed from its start."""
        if not (last := set(self.restarts) - self.unfolded.unpostponed):
            return self.outline
        return outline_of(self.cluster, self.law, self.context.outline, self.arithmetic.digits, last)

    def _mesh(self, t: Array, lives: Sequence[tuple[Plan, Array]], level: int, outline: Outline | None = None) -> Mesh:
        """`lives` start at each point, and are read this far past the horizon."""
        self.context.budget.check(self.cluster.name)
        backward = [(self.law(law).outline, gap) for law, gap in lives]
        if not outline and (stiff := self._exit_rates[self._exit_rates * float(t.max()) > 200]).size:
            # A state that is left this fast remembers only the last moments before the horizon.
            backward.append((Outline.of_rates(stiff.min(), stiff.max(), self.precision.digits), t * 0))
        forward = outline or self._inner_outline
        mesh = Mesh(self.arithmetic, t, forward, backward, self.precision.digits, level, is_lean=self._is_lean)
        if mesh.points.t[0].size * len(self.cluster.states) > 3 * _VALUES_AT_ONCE:
            raise too_large(self.cluster.name, "it has too many states and corners for piecewise polynomials")
        self._width = mesh.points.t[0].size
        return mesh

    def _along(self, t: Array, level: int, flows: bool) -> Array:
        """The channels from one sweep, on pieces short enough to be read anywhere."""
        horizon = t.max(keepdims=True) * 1.25
        rungs = np.unique(np.floor(np.log(floats(t)) / _RUNG)[:, None] + [-2, -1, 0, 1]) * _RUNG
        outline = replace(self.outline, landmarks=np.union1d(self.outline.landmarks, np.exp(rungs)))
        sweep = Sweep(self, mesh := self._mesh(horizon, (), level, outline), (), level)
        read, now = mesh.interpolator(t), Sweep(self, mesh, (), level, Points.at(t, t * 0))
        return self._channels(now, cache(lambda state: read(sweep.mass(state).values)), flows)

    def _up_to(self, times: Array, level: int, flows: bool = False, states: Sequence[int] | None = None) -> Array:
        """The channels from a sweep to each time."""
        kept = set(range(len(self.cluster.states)) if states is None else states)
        terms = (own for (state, clock), own in self.unfolded.terms.items() if (flows if clock else state in kept))
        asked = list(dict.fromkeys(state for own in terms for state, _ in own))

        def compute(rows: np.ndarray) -> Array:
            sweep = self._sweep(asked, times[rows], [times[rows] * 0], level)
            ends = {state: mass.end for state, mass in zip(asked, sweep.masses(asked), strict=True)}
            return self._channels(sweep.at(times[rows]), ends.__getitem__, flows, states)

        return self._in_chunks(compute, times)

    def _sweep(self, states: Sequence[int], t: Array, gaps: Sequence[Array], level: int) -> Sweep:
        ends = dict.fromkeys(pair for state in states for pair in self.unfolded.ends[state].items())
        reads = dict.fromkeys(read for clock, end in ends for read in end.reads(clock.law))
        return Sweep(self, self._mesh(t, [(law, gaps[at]) for law, at in reads], level), gaps, level)

    def _channels(
        self, now: Sweep, unfolded: Callable[[int], Array], flows: bool, states: Sequence[int] | None = None
    ) -> Array:
        """`unfolded` gives the mass of an unfolded state."""
        cluster, arity, zero = self.cluster, self.cluster.arity, now.points.t * 0

        @cache
        def mass(state: int, failing: Clock | None) -> Array:
            terms = self.unfolded.terms.get((state, failing), ())
            return sum((now.surviving(dropped, unfolded(i)[:, None, None]) for i, dropped in terms), zero)

        channels = self.arithmetic.zeros(((3 if flows else 1) * arity, len(zero)))
        for i in range(len(cluster.states)) if states is None else states:
            self.context.budget.check(cluster.name)
            state = cluster.states[i]
            channels[state.value] += now.surviving(state.steady, mass(i, None))[:, 0, 0]
        for edge in cluster.edges if flows else ():
            source, target = cluster.states[edge.source], cluster.states[edge.target]
            if edge.instant is None and source.value != target.value:
                there = mass(edge.source, edge.clock if edge.clock in source.restarted else None)
                flux = np.where(there != 0, now.surviving(target.steady, now.weigh(edge, there)), there)
                channels[[arity + target.value, 2 * arity + source.value]] += flux[:, 0, 0]
        return channels

    def masses(
        self, states: Sequence[int], t: Array, gaps: Sequence[Array], level: int, *, before: bool = False
    ) -> Array:
        """Of unfolded states, at each time or just before it."""

        def compute(rows: np.ndarray) -> Array:
            masses = self._sweep(states, t[rows], [gap[rows] for gap in gaps], level).masses(states)
            return np.array([mass.just_before(t[rows]) if before else mass.end for mass in masses])

        return self._in_chunks(compute, t)

    def tabulated(self, state: int, t: Array) -> Array:
        """The mass of an unfolded state whose restarted clocks all stop at t."""
        states = self.unfolded.tabulated_with[state]
        # A density is kept as t · f, which has no unit to make a floor meaningless.
        is_density = np.array([[FAILING in self.unfolded.ends[own].values()] for own in states])

        def compute(t: Array, level: int) -> Array:
            return self.masses(states, t, [t * 0], level) * np.where(is_density, t, 1)

        if states[0] not in self._tables:
            self._tables[states[0]] = self.precision.table(lambda t: self._converge(compute, t)[:2], self.outline)
        channel = states.index(state)
        return self.precision.read(self._tables[states[0]], t, channel) / (t if is_density[channel, 0] else 1)
