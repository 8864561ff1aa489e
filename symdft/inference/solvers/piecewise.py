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
from symdft.inference.plan import Clock, Cluster, Edge, Plan
from symdft.inference.solvers.mesh_pass import End, Ends, Sweep
from symdft.inference.solvers.outlines import outline_of
from symdft.inference.solvers.refinement import Precision as Precision
from symdft.inference.solvers.refinement import converge
from symdft.limits import Budget, too_large

_FEW_POINTS = 3
_RUNG = 0.6  # in ln t, between the pieces that a curve is read from
_POINTS_AT_ONCE = 60_000  # fits the cache
_VALUES_AT_ONCE = 20_000_000  # over all states


class Context(Protocol):
    precision: Precision
    budget: Budget

    def law(self, plan: Plan) -> Law: ...

    def outline(self, plan: Plan) -> Outline: ...


class Piecewise:
    def __init__(self, cluster: Cluster, context: Context) -> None:
        self.cluster, self.context, self.law = cluster, context, context.law
        self.precision, self.arithmetic = context.precision, context.precision.arithmetic
        self.outline = context.outline(cluster)
        if self.outline.landmarks.min(initial=1e300) * 1e240 < self.outline.far:
            raise too_large(cluster.name, "its lifetimes spread over more than 240 orders of magnitude")
        self._tables: dict[tuple[int, Clock | None], Table] = {}
        self.restarts = [clock for clock in cluster.clocks if clock.kind == "restarted"]
        self._overlaps = any(len(state.restarted) > 1 for state in cluster.states)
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
                *fit, unsettled = self._converge(partial(self._along, flows=flows), t[plain], arity)
                values[:, plain], errors[:, plain] = fit
                todo = np.setdiff1d(todo, np.delete(plain, unsettled))
        if len(todo):
            values[:, todo], errors[:, todo], _ = self._converge(partial(self._up_to, flows=flows), t[todo], arity)
        return values, errors

    def at_infinity(self) -> tuple[Array, Array]:
        """The probability of ending in each value, and its error."""
        far = self.arithmetic.array([self.outline.far])
        values, errors, _ = self._converge(partial(self._up_to, states=self.lasting), far, self.cluster.arity)
        reachable = [any(self.cluster.states[i].value == value for i in self.lasting) for value in range(len(values))]
        return values[:, 0], (errors[:, 0] + self.arithmetic.number(10) ** (-self.arithmetic.digits - 28)) * reachable

    @cached_property
    def lasting(self) -> list[int]:
        """The states that need never be left."""
        endless = {c: self.law(c.law).total_hazard < self.arithmetic.inf for c in self.cluster.clocks}
        return [
            i
            for i, state in enumerate(self.cluster.states)
            if not self.cluster.exit_rate(i) and all(endless[c] for c in state.steady + state.hazards + state.restarted)
        ]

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
            points = min(_POINTS_AT_ONCE, _VALUES_AT_ONCE / len(self.cluster.states))
            count = max(1, int(points / (1 if self.arithmetic.dtype is float else 30) / self._width))
            parts.append(compute(order[start : start + count]))
            start += count
        values = np.concatenate(parts, axis=-1)
        values[..., order] = values.copy()
        return values

    @cached_property
    def _exit_rates(self) -> np.ndarray:
        return floats([self.cluster.exit_rate(state) for state in range(len(self.cluster.states))])

    @cached_property
    def _inner_outline(self) -> Outline:
        """Of the functions on a mesh, which never include the end of a life that nothing follows."""
        states = self.cluster.states
        inner = {
            clock
            for edge in self.cluster.edges
            for clock in states[edge.source].restarted
            if clock not in states[edge.target].restarted
            and (self.cluster.leaving[edge.target] or not self._is_last(edge))
        }
        if not (last := set(self.restarts) - inner):
            return self.outline
        return outline_of(self.cluster, self.law, self.context.outline, self.arithmetic.digits, last)

    def _mesh(self, t: Array, ends: Ends, level: int, outline: Outline | None = None) -> Mesh:
        self.context.budget.check(self.cluster.name)
        gaps = {(law, id(gap)): gap for clock, end in ends.items() for law, gap in end.gaps(clock.law)}
        backward = [(self.law(law).outline, gap) for (law, _), gap in gaps.items()]
        if not outline and (stiff := self._exit_rates[self._exit_rates * float(t.max()) > 200]).size:
            # A state that is left this fast remembers only the last moments before the horizon.
            backward.append((Outline.of_rates(stiff.min(), stiff.max(), self.precision.digits), t * 0))
        mesh = Mesh(self.arithmetic, t, outline or self._inner_outline, backward, self.precision.digits, level)
        if mesh.points.t[0].size * len(self.cluster.states) > 3 * _VALUES_AT_ONCE:
            raise too_large(self.cluster.name, "it has too many states and corners for piecewise polynomials")
        self._width = mesh.points.t[0].size
        return mesh

    def _along(self, t: Array, level: int, flows: bool) -> Array:
        """The channels from one sweep, on pieces short enough to be read anywhere."""
        horizon = t.max(keepdims=True) * 1.25
        rungs = np.unique(np.floor(np.log(floats(t)) / _RUNG)[:, None] + [-2, -1, 0, 1]) * _RUNG
        outline = replace(self.outline, landmarks=np.union1d(self.outline.landmarks, np.exp(rungs)))
        sweep = Sweep(self, mesh := self._mesh(horizon, {}, level, outline), {}, level)
        read, now = mesh.interpolator(t), Sweep(self, mesh, {}, level, Points.at(t, t * 0))
        mass = cache(lambda state: read(sweep.mass(state).values))
        return self._channels(now, mass, (lambda edge: mass(edge.source)) if flows else None)

    def _up_to(self, times: Array, level: int, flows: bool = False, states: Sequence[int] | None = None) -> Array:
        """The channels from a sweep to each time."""

        def compute(rows: np.ndarray) -> Array:
            t = times[rows]
            surviving = dict.fromkeys(self.restarts, End("sf", t * 0))
            main = Sweep(self, self._mesh(t, surviving, level), surviving, level)
            other = cache(lambda clock, what: Sweep(self, main.mesh, surviving | {clock: End(what, t * 0)}, level))

            def mass(state: int) -> Array:
                edges = self.cluster.entering[state]
                if self.cluster.leaving[state] or not (last := [edge for edge in edges if self._is_last(edge)]):
                    return main.mass(state).end
                # Its distribution function integrates the last life, which saves an integral.
                ended = sum(other(edge.clock, "cdf").mass(edge.source).end * main.number(edge.weight) for edge in last)
                return ended + main.accumulate(state, [edge for edge in edges if edge not in last]).end

            def leaving(edge: Edge) -> Array:
                return (other(edge.clock, "pdf") if edge.clock in surviving else main).mass(edge.source).end

            return self._channels(main.at(t), mass, leaving if flows else None, states)

        return self._in_chunks(compute, times)

    def _channels(
        self,
        now: Sweep,
        mass: Callable[[int], Array],
        leaving: Callable[[Edge], Array] | None,
        states: Sequence[int] | None = None,
    ) -> Array:
        cluster, arity = self.cluster, self.cluster.arity
        channels = self.arithmetic.zeros(((3 if leaving else 1) * arity, len(now.points.t)))
        for i in range(len(cluster.states)) if states is None else states:
            self.context.budget.check(cluster.name)
            state = cluster.states[i]
            channels[state.value] += now.surviving(state.steady, mass(i)[:, None, None])[:, 0, 0]
        for edge in cluster.edges if leaving else ():
            source, target = cluster.states[edge.source], cluster.states[edge.target]
            if leaving and edge.instant is None and source.value != target.value:
                there = leaving(edge)
                flux = now.surviving(target.steady, now.weigh(edge, there[:, None, None]))[:, 0, 0]
                channels[[arity + target.value, 2 * arity + source.value]] += np.where(there != 0, flux, there)
        return channels

    def _is_last(self, edge: Edge) -> bool:
        """Whether the edge ends a life that runs alone, and leaves nothing running."""
        states, source = self.cluster.states, self.cluster.states[edge.source]
        alone = source.restarted == (edge.clock,) and not (source.steady or source.hazards or source.stays)
        fresh = not any(
            edge.clock in states[earlier.source].restarted for earlier in self.cluster.entering[edge.source]
        )
        # A life that started earlier costs a nested integral here too, which pays only if its table would have one.
        worthwhile = fresh or self._overlaps
        return alone and worthwhile and not states[edge.target].steady and not self.cluster.exit_rate(edge.source)

    def mass_at(self, state: int, times: Array, ends: Ends, level: int, *, before: bool = False) -> Array:
        def compute(rows: np.ndarray) -> Array:
            own = {clock: end.rows(rows) for clock, end in ends.items()}
            mass = Sweep(self, self._mesh(times[rows], own, level), own, level).mass(state)
            return mass.just_before(times[rows]) if before else mass.end

        return self._in_chunks(compute, times) if len(times) else times

    def tabulated(self, state: int, failing: Clock | None, t: Array) -> Array:
        """The mass of a state whose restarted clocks all stop at t, with `failing` the one that fails."""

        def compute(t: Array, level: int) -> Array:
            restarted, gap = self.cluster.states[state].restarted, t * 0
            ends = {clock: End("pdf" if clock == failing else "sf", gap) for clock in restarted}
            return self.mass_at(state, t, ends, level)[None] * (t if failing else 1)

        if (state, failing) not in self._tables:
            self._tables[state, failing] = self.precision.table(lambda t: self._converge(compute, t)[:2], self.outline)
        # A density is kept as t · f, which has no unit to make a floor meaningless.
        return self.precision.read(self._tables[state, failing], t, 0) / (t if failing else 1)
