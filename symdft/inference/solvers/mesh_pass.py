"""Elimination in time order on a mesh: one sweep from 0 to each of many horizons."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np

from symdft.algebra.arithmetic import Arithmetic, Array
from symdft.algebra.laws.law import Discrete, Law
from symdft.algebra.piecewise.mesh import Jump, Mesh, Points, Stock
from symdft.inference.plan import Clock, Edge, Leaf, Plan
from symdft.inference.solvers.recursion import Elimination
from symdft.inference.solvers.unfolding import NOTHING, End, Unfolded
from symdft.model.traversal import walk


class Solver(Protocol):
    """What a sweep needs from the solver that runs it."""

    arithmetic: Arithmetic
    unfolded: Unfolded

    def law(self, plan: Plan) -> Law: ...

    def masses(self, states: Sequence[int], t: Array, gaps: Sequence[Array], level: int, *, before: bool) -> Array: ...

    def tabulated(self, state: int, t: Array) -> Array: ...


class Sweep(Elimination[Array, Stock]):
    """Fixing when each restarted clock ends turns its survival or density into a factor at its start.

    The rest is then a one-dimensional integral. Where a clock ends on the way, each point of the mesh is the
    horizon of a sweep of its own; if no other clock runs on, those are functions of one time, kept in a table.
    `gaps` say how far past its own horizons lie those that an `End` names.
    """

    follows_loads = True

    def __init__(
        self, solver: Solver, mesh: Mesh, gaps: Sequence[Array], level: int, points: Points | None = None
    ) -> None:
        super().__init__(solver.unfolded.cluster)
        self.solver, self.unfolded, self.mesh, self.gaps, self.level = solver, solver.unfolded, mesh, gaps, level
        self.ar, self.points = solver.arithmetic, points or mesh.points
        self._cache: dict[Any, Any] = {}
        self._inner: dict[int, Array] = {}

    def _once(self, key: Any, make: Callable[[], Any]) -> Any:
        if key not in self._cache:
            self._cache[key] = make()
        return self._cache[key]

    def at(self, times: Array) -> Sweep:
        """The same factors, at one time for each horizon."""
        return Sweep(self.solver, self.mesh, self.gaps, self.level, Points.at(times, self.mesh.horizons - times))

    def masses(self, states: Sequence[int]) -> list[Stock]:
        """Asked together, they share the sweeps inside this one."""
        unfolded, entering = self.unfolded, self.cluster.entering
        if unfolded.depth > 1:
            along = walk(states, lambda state: [edge.source for edge in entering[state] if not self.is_nested(edge)])
            sources = (edge.source for state in along for edge in entering[state] if unfolded.is_swept(edge))
            self._sweep_inside(list(dict.fromkeys(sources)), self.mesh.weighs)
        return [*map(self.mass, states)]

    def _sweep_inside(self, states: Sequence[int], wanted: np.ndarray, *, before: bool = False) -> None:
        masses = self.ar.zeros((len(states), *wanted.shape))
        if states and wanted.any():
            t = self.points.t[wanted]
            gaps = [t * 0, *((self.points.until + gap[:, None, None])[wanted] for gap in self.gaps)]
            masses[:, wanted] = self.solver.masses(states, t, gaps, self.level, before=before)
        self._inner.update(zip(states, masses, strict=True))

    def number(self, value: Any) -> Any:
        return self.ar.number(value)

    def _forward(self, clock: Clock, what: str) -> Array:
        def read() -> Array:
            law, points = self.solver.law(clock.law), self.points
            return getattr(law, what)(points.t, law.end and (self.number(law.end) - points.stop) + points.before)

        return self._once((clock.law, what), read)

    def survival(self, clock: Clock) -> Array:
        return self._forward(clock, "sf")

    def density(self, clock: Clock) -> Array:
        return self._forward(clock, "pdf")

    def hazard(self, clock: Clock) -> Array:
        return self._forward(clock, "hazard")

    def function(self, mass: Stock) -> Array:
        return mass.values

    def _backward(self, clock: Clock, end: End) -> Array:
        """The factor for a restarted clock that starts at each point."""
        age = self._once((clock, "age"), lambda: self._equivalent_age(clock)) if clock.standby else None
        factor, law, since = 1, clock.law, None
        while end.then:
            factor = factor * self._aged(law, end.what, end.at, age, since)
            age, since = self._lag(end.at), end.at
            law, end = end.then
        return factor * self._asked(law, end, partial(self._aged, age=age, since=since))

    @staticmethod
    def _asked(law: Plan, end: End, read: Callable[[Plan, str, int], Array]) -> Array:
        if end.alive is None:
            return read(law, end.what, end.at)
        failed, lasted = read(law, "cdf", end.at), read(law, "sf", end.alive)
        return np.where(failed < 0.5, failed - read(law, "cdf", end.alive), lasted - read(law, "sf", end.at))

    def _lag(self, at: int) -> Array:
        """From each point to a horizon."""
        return self._once((at, "lag"), lambda: np.maximum(self.points.until + self.gaps[at][:, None, None], 0))

    def _read(self, plan: Plan, what: str, at: int) -> Array:
        """Of a life that is new at each point."""

        def read() -> Array:
            if what in ("sf", "cdf") and isinstance(plan, Leaf):  # one special function serves both
                level = self._read(plan, "cumulative_hazard", at)
                return self.ar.exp(-level) if what == "sf" else -self.ar.expm1(-level)
            law, points = self.solver.law(plan), self.points
            left = law.end and (self.number(law.end) - self.gaps[at][:, None, None] - points.start_until) + points.after
            return getattr(law, what)(self._lag(at), left)

        return self._once((plan, what, at), read)

    def _aged(self, plan: Plan, what: str, at: int, age: Array, since: int | None) -> Array:
        """Of a life that has this age at each point, or else at the horizon `since`."""
        if age is None:
            return self._read(plan, what, at)
        law = self.solver.law(plan)
        lag = self._lag(at) if since is None else np.maximum(self.gaps[at] - self.gaps[since], 0)[:, None, None]
        if since is None or what == "cdf":
            rise = law.increase(age, lag)
        else:  # a survival can bear the cancellation
            rise = law.cumulative_hazard(age + lag) - law.cumulative_hazard(age)
        rise = np.where(rise == rise, rise, self.ar.inf)
        if what == "cdf":
            return -self.ar.expm1(-rise)
        survival = self.ar.exp(-rise)
        return survival if what == "sf" else np.where(survival > 0, survival * law.hazard(age + lag), survival)

    def _equivalent_age(self, clock: Clock) -> Array:
        assert clock.standby
        return self.solver.law(clock.law).age_at(self.solver.law(clock.standby).cumulative_hazard(self.points.t))

    def _starting(self, edge: Edge, flux: Array, but: Clock | None = None) -> Array:
        for clock in self.started(edge):
            if (end := self.unfolded.ends[edge.target][clock]) != NOTHING and clock != but:
                flux = flux * self._once((clock, end), partial(self._backward, clock, end))
        return flux

    def is_nested(self, edge: Edge) -> bool:
        return edge in self.unfolded.nested

    def leaving(self, edge: Edge) -> Array:
        source, points = edge.source, self.points
        if source in self._inner:
            return self._inner[source]
        if self.unfolded.is_tabulated(edge):
            return self._once(source, lambda: self.solver.tabulated(source, points.t))
        self._sweep_inside([source], (points.t > 0) & (points.until >= 0), before=edge.instant is not None)
        return self._inner[source]

    def accumulate(self, state: int, edges: Sequence[Edge]) -> Stock:
        mesh, ar, own = self.mesh, self.ar, self.cluster.states[state]
        instants = {instant: ar.zeros(len(mesh.horizons)) + ar.number(instant) for instant, _ in own.stays}
        jumps = [Jump(instants[instant], ar.number(stay), 0) for instant, stay in own.stays]
        inflow = None
        for edge in edges:
            if edge.instant is not None:
                times = ar.zeros(len(mesh.horizons)) + ar.number(edge.instant)
                there = self._once((edge.instant, "at"), partial(self.at, times))
                if self.is_nested(edge):
                    mass = there.leaving(edge)
                else:
                    mass = self.mass(edge.source).just_before(times)[:, None, None]
                jumps.append(Jump(times, 1, there._starting(edge, there.weigh(edge, mass))[:, 0, 0]))
            elif delay := self.unfolded.delay(edge, self.unfolded.ends[state], self.cluster):
                jumps += self._delayed(edge, delay)
            else:
                flux = self._starting(edge, self.flux(edge))
                inflow = flux if inflow is None else inflow + flux
        rate = self.unfolded.exit_rates[state]
        decay = sum(map(self.hazard, own.hazards), ar.number(rate)) if own.hazards or rate else None
        return mesh.accumulate(ar.number(self.initial.get(state, 0)), inflow, decay, jumps)

    def _delayed(self, edge: Edge, delay: Clock) -> list[Jump]:
        """A discrete life that ends at a given time started at one of a few times before."""
        law, horizons, jumps = self.solver.law(delay.law), self.mesh.horizons, []
        assert isinstance(law, Discrete)
        at = self.unfolded.ends[edge.target][delay].at
        for age, chance in law.atoms:
            lag = self.number(age) - self.gaps[at]
            times = np.where((lag >= 0) & (lag < horizons), horizons - lag, 2 * horizons)
            there = self._once((age, at, "at"), partial(self.at, times))
            flux = there._starting(edge, there.weigh(edge, there.leaving(edge)), but=delay)
            jumps.append(Jump(times, 1, flux[:, 0, 0] * self.number(chance)))
        return jumps
