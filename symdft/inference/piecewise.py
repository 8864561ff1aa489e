"""A cluster with any lifetime laws, by piecewise polynomials that are refined until two fits agree."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from symdft.algebra import mesh as meshes
from symdft.algebra.arithmetic import Arithmetic, Array, floats
from symdft.algebra.laws import Law
from symdft.algebra.mesh import Mesh
from symdft.algebra.outline import Outline
from symdft.algebra.table import Table
from symdft.inference.budget import Budget
from symdft.inference.plan import Clock, Cluster, Edge, Plan
from symdft.inference.sweep import End, Ends, Sweep

_POINTS_AT_ONCE = 60_000  # fits the cache
_VALUES_AT_ONCE = 20_000_000  # over all states


@dataclass
class Precision:
    """How exactly to work. Tables keep no relative accuracy below `floor`.

    While `upper` is set they answer with their upper bounds, which shows what their errors do to a result.
    """

    arithmetic: Arithmetic
    digits: int
    floor: Any
    upper: bool = False
    read_tables: bool = False

    @property
    def tolerance(self) -> Any:
        return max(self.arithmetic.number(10) ** -(self.digits + 2), 200 * self.arithmetic.eps)

    def table(self, sample: Callable[[Array], tuple[Array, Array]], outline: Outline) -> Table:
        def plainly(t: Array) -> tuple[Array, Array]:
            upper, self.upper = self.upper, False
            try:
                return sample(t)
            finally:
                self.upper = upper

        return Table(plainly, outline, self.arithmetic, self.tolerance, self.floor)

    def read(self, table: Table, t: Array, channel: int) -> Array:
        values, errors = table(t, channel)
        self.read_tables = True
        return values + errors if self.upper else values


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
        self._tables: dict[tuple[int, Clock | None], Table] = {}
        self._restarted = [clock for clock in cluster.clocks if clock.kind == "restarted"]
        self._width = 2000.0  # points a horizon, as last seen

    def channels(self, t: Array, flows: bool) -> tuple[Array, Array]:
        """At times in (0, ∞): each value's probability, then if asked its inflow and its outflow; and their errors."""
        return self._converge(lambda rows, level: self._channels(t[rows], level, flows), t, self.cluster.arity)

    def at_infinity(self) -> tuple[Array, Array]:
        """The probability of ending in each value, and its error."""
        t = self.arithmetic.array([self.outline.far])
        values, errors = self._converge(
            lambda _, level: self._channels(t, level, False, self.lasting), t, self.cluster.arity
        )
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

    def _converge(self, compute: Callable[[np.ndarray, int], Array], t: Array, total: int = 0) -> tuple[Array, Array]:
        """Refine each time's mesh until its values hold still, and the first `total` of them add up to 1."""
        ar, precision = self.arithmetic, self.precision
        rounding = ar.eps * (self._noise + self.outline.steepness)
        tolerance = precision.tolerance + 3 * rounding
        todo = np.arange(len(t))
        used, precision.read_tables = precision.read_tables, False
        values = self._in_chunks(compute, t, todo, 0)
        errors, inherited = values * 0, values * 0
        if precision.read_tables:
            precision.upper = True
            inherited = abs(self._in_chunks(compute, t, todo, 0) - values)
            precision.upper = False
        precision.read_tables |= used
        for level in range(1, meshes.LEVELS):
            finer = self._in_chunks(compute, t, todo, level)
            change = abs(finer - values[:, todo])
            lost = abs(finer[:total].sum(axis=0) - 1) - inherited[:total, todo].sum(axis=0) if total else change[0] * 0
            change = change + np.where(lost > 5 * tolerance, lost, 0)
            stalled = (change * 2 > errors[:, todo]) & (change < 1000 * tolerance * abs(finer)) & (level > 2)
            values[:, todo], errors[:, todo] = finer, change
            allowed = tolerance * (abs(finer) + precision.floor / 1000) + inherited[:, todo]
            todo = todo[~((change <= allowed + self._blur(t[todo]) * abs(finer)) | stalled).all(axis=0)]
            if not len(todo):
                break
        errors = errors + inherited + abs(values) * (rounding + self._blur(t)) + np.maximum(-values, 0)
        return np.maximum(values, 0), np.where(errors == errors, errors, ar.inf)

    @cached_property
    def _noise(self) -> float:
        return 40 + 4 * len(self.cluster.states) ** 0.5 + 3 * sum(self.law(plan).noise for plan in self.cluster.inputs)

    def _blur(self, t: Array) -> Array:
        """Near a corner, rounding a time changes its distance from the corner by this share."""
        if not self.outline.corners:
            return t * 0
        corners = self.arithmetic.array(self.outline.corners)
        later = np.searchsorted(corners, t)
        gaps = [abs(t - corners[np.clip(i, 0, len(corners) - 1)]) for i in (later - 1, later)]
        gap = np.minimum(*(np.where(gap > 0, gap, t) for gap in gaps))
        return 4 * self.arithmetic.eps * t / gap

    def _in_chunks(self, compute: Callable[[np.ndarray, int], Array], t: Array, rows: np.ndarray, level: int) -> Array:
        """Neighbouring times go together, since they need alike meshes."""
        order, parts = np.argsort(floats(t[rows]), kind="stable"), []
        start = 0
        while start < len(rows):
            points = min(_POINTS_AT_ONCE, _VALUES_AT_ONCE / len(self.cluster.states))
            count = max(1, int(points / (1 if self.arithmetic.dtype is float else 30) / self._width))
            parts.append(compute(rows[order[start : start + count]], level))
            start += count
        values = np.concatenate(parts, axis=-1)
        values[..., order] = values.copy()
        return values

    def _mesh(self, t: Array, ends: Ends, level: int) -> Mesh:
        self.context.budget.check(self.cluster.name)
        backward = {(clock.law, id(end.gap)): (self.law(clock.law).outline, end.gap) for clock, end in ends.items()}
        mesh = Mesh(self.arithmetic, t, self.outline, list(backward.values()), self.precision.digits, level)
        self._width = mesh.points.t[0].size
        return mesh

    def _channels(self, t: Array, level: int, flows: bool, states: Sequence[int] | None = None) -> Array:
        cluster, arity = self.cluster, self.cluster.arity
        surviving = dict.fromkeys(self._restarted, End("sf", t * 0))
        mesh = self._mesh(t, surviving, level)
        sweeps = {None: (main := Sweep(self, mesh, surviving, level))}
        now = main.at(t)

        def sweep(clock: Any, what: str) -> Sweep:
            if (clock, what) not in sweeps:
                sweeps[clock, what] = Sweep(self, mesh, surviving | {clock: End(what, t * 0)}, level)  # type: ignore[index]
            return sweeps[clock, what]  # type: ignore[index]

        channels = self.arithmetic.zeros(((3 if flows else 1) * arity, len(t)))
        for i in range(len(cluster.states)) if states is None else states:
            self.context.budget.check(cluster.name)
            if last := [edge for edge in cluster.entering[i] if not cluster.leaving[i] and self._is_last(edge)]:
                # Its distribution function integrates the last life, which saves an integral.
                mass = main.accumulate(i, [edge for edge in cluster.entering[i] if edge not in last]).end
                mass = mass + sum(sweep(e.clock, "cdf").mass(e.source).end * main.number(e.weight) for e in last)
            else:
                mass = main.mass(i).end
            channels[cluster.states[i].value] += now.surviving(cluster.states[i].steady, mass[:, None, None])[:, 0, 0]
        for edge in cluster.edges if flows else ():
            source, target = cluster.states[edge.source], cluster.states[edge.target]
            if edge.instant is None and source.value != target.value:
                mass = (sweep(edge.clock, "pdf") if edge.clock in source.restarted else main).mass(edge.source).end
                flux = now.surviving(target.steady, now.weigh(edge, mass[:, None, None]))[:, 0, 0]
                channels[[arity + target.value, 2 * arity + source.value]] += np.where(mass > 0, flux, mass)
        return channels

    def _is_last(self, edge: Edge) -> bool:
        source = self.cluster.states[edge.source]
        alone = source.restarted == (edge.clock,) and not source.steady + source.hazards + source.stays
        fresh = not any(
            edge.clock in self.cluster.states[e.source].restarted for e in self.cluster.entering[edge.source]
        )
        return (
            alone and fresh and not self.cluster.states[edge.target].steady and not self.cluster.exit_rate(edge.source)
        )

    def mass_at(self, state: int, times: Array, ends: Ends, level: int, *, before: bool = False) -> Array:
        def compute(rows: np.ndarray, level: int) -> Array:
            own = {clock: End(what, gap[rows]) for clock, (what, gap) in ends.items()}
            mass = Sweep(self, self._mesh(times[rows], own, level), own, level).mass(state)
            return mass.just_before(times[rows]) if before else mass.end

        return self._in_chunks(compute, times, np.arange(len(times)), level) if len(times) else times

    def tabulated(self, state: int, failing: Clock | None, t: Array) -> Array:
        """The mass of a state whose restarted clocks all stop at t, with `failing` the one that fails."""

        def sample(t: Array) -> tuple[Array, Array]:
            def compute(rows: np.ndarray, level: int) -> Array:
                restarted, gap = self.cluster.states[state].restarted, t[rows] * 0
                ends = {clock: End("pdf" if clock == failing else "sf", gap) for clock in restarted}
                return self.mass_at(state, t[rows], ends, level)[None] * (t[rows] if failing else 1)

            return self._converge(compute, t)

        if (state, failing) not in self._tables:
            self._tables[state, failing] = self.precision.table(sample, self.outline)
        # A density is kept as t · f, which has no unit to make a floor meaningless.
        return self.precision.read(self._tables[state, failing], t, 0) / (t if failing else 1)
