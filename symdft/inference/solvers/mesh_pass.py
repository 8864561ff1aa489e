"""Elimination in time order on a mesh: one sweep from 0 to each of many horizons."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from symdft.algebra.arithmetic import Arithmetic, Array
from symdft.algebra.laws.law import Discrete, Law
from symdft.algebra.piecewise.mesh import Jump, Mesh, Points, Stock
from symdft.inference.plan import Clock, Cluster, Edge, Plan
from symdft.inference.solvers.recursion import Elimination


class End(NamedTuple):
    """What is asked of a restarted clock: its "sf", "pdf" or "cdf" at a time that is `gap` past the horizon.

    For "cdf", `alive` may give an earlier time past the horizon, up to which it has not failed. With `then`, the
    life goes on from the end of the gap by another law, of which more is asked at a still later time.
    """

    what: str
    gap: Array
    alive: Array = None
    then: tuple[Plan, End] | None = None

    def map(self, change: Callable[[Array], Array]) -> End:
        then = self.then and (self.then[0], self.then[1].map(change))
        return End(self.what, change(self.gap), None if self.alive is None else change(self.alive), then)

    def rows(self, rows: np.ndarray) -> End:
        return self.map(lambda gap: gap[rows])

    def gaps(self, law: Plan) -> list[tuple[Plan, Array]]:
        """Each law that is read, from this first one on, and how far past the horizon."""
        own = [(law, gap) for gap in (self.gap, self.alive) if gap is not None]
        return own + (self.then[1].gaps(self.then[0]) if self.then else [])


Ends = Mapping[Clock, End]


class Solver(Protocol):
    """What a sweep needs from the solver that runs it."""

    arithmetic: Arithmetic
    cluster: Cluster

    def law(self, plan: Plan) -> Law: ...

    def mass_at(self, state: int, times: Array, ends: Ends, level: int, *, before: bool = False) -> Array: ...

    def tabulated(self, state: int, failing: Clock | None, t: Array) -> Array: ...


class Sweep(Elimination[Array, Stock]):
    """Fixing when each restarted clock ends turns its survival or density into a factor at its start.

    The rest is then a one-dimensional integral. Where a clock ends on the way, each point of the mesh is the
    horizon of a sweep of its own; if no other clock runs on, those are functions of one time, kept in a table.
    """

    follows_loads = True

    def __init__(self, solver: Solver, mesh: Mesh, ends: Ends, level: int, points: Points | None = None) -> None:
        super().__init__(solver.cluster)
        self.solver, self.mesh, self.ends, self.level = solver, mesh, ends, level
        self.ar, self.points = solver.arithmetic, points or mesh.points
        self._cache: dict[Any, Any] = {}
        self._shared = self._cache if points else mesh.memo  # for what does not depend on the ends

    def _once(self, key: Any, make: Callable[[], Any], *, shared: bool = False) -> Any:
        cache = self._shared if shared else self._cache
        if key not in cache:
            cache[key] = make()
        return cache[key]

    def at(self, times: Array) -> Sweep:
        """The same factors, at one time for each horizon."""
        return Sweep(self.solver, self.mesh, self.ends, self.level, Points.at(times, self.mesh.horizons - times))

    def number(self, value: Any) -> Any:
        return self.ar.number(value)

    def _forward(self, clock: Clock, what: str) -> Array:
        def read() -> Array:
            law, points = self.solver.law(clock.law), self.points
            return getattr(law, what)(points.t, law.end and (self.number(law.end) - points.stop) + points.before)

        return self._once((clock.law, what), read, shared=True)

    def survival(self, clock: Clock) -> Array:
        return self._forward(clock, "sf")

    def density(self, clock: Clock) -> Array:
        return self._forward(clock, "pdf")

    def hazard(self, clock: Clock) -> Array:
        return self._forward(clock, "hazard")

    def function(self, mass: Stock) -> Array:
        return mass.values

    def _backward(self, clock: Clock) -> Array:
        """The factor for a restarted clock that starts at each point."""
        age = None
        if clock.standby is not None:
            age = self._once((clock, "age"), lambda: self._equivalent_age(clock), shared=True)
        return self._asked(self.solver.law(clock.law), self.ends[clock], age)

    def _asked(self, law: Law, end: End, age: Array, since: Array = None) -> Array:
        """`law` holds from each point, or else from a time `since` past the horizon; and at first from `age`."""
        (what, gap, alive, then), points = end, self.points

        def read(what: str, gap: Array) -> Array:
            lag = np.maximum(points.until + gap[:, None, None] if since is None else (gap - since)[:, None, None], 0)
            if age is None:
                left = law.end and (self.number(law.end) - gap[:, None, None] - points.start_until) + points.after
                return getattr(law, what)(lag, left)
            if since is None or what == "cdf":
                rise = law.increase(age, lag)
            else:  # a survival can bear the cancellation
                rise = law.cumulative_hazard(age + lag) - law.cumulative_hazard(age)
            rise = np.where(rise == rise, rise, self.ar.inf)
            if what == "cdf":
                return -self.ar.expm1(-rise)
            survival = self.ar.exp(-rise)
            return survival if what == "sf" else np.where(survival > 0, survival * law.hazard(age + lag), survival)

        if then:
            reached = np.maximum(points.until + gap[:, None, None], 0)
            return read(what, gap) * self._asked(self.solver.law(then[0]), then[1], reached, gap)
        if alive is None:
            return read(what, gap)
        failed = read("cdf", gap)
        return np.where(failed < 0.5, failed - read("cdf", alive), read("sf", alive) - read("sf", gap))

    def _equivalent_age(self, clock: Clock) -> Array:
        assert clock.standby
        return self.solver.law(clock.law).age_at(self.solver.law(clock.standby).cumulative_hazard(self.points.t))

    def _starting(self, clocks: Sequence[Clock], flux: Array) -> Array:
        for clock in clocks:
            flux = flux * self._once(clock, lambda clock=clock: self._backward(clock))  # type: ignore[misc]
        return flux

    def is_nested(self, edge: Edge) -> bool:
        """Whether the edge's flux needs sweeps of its own."""
        running = self.cluster.states[edge.source].restarted
        return super().is_nested(edge) or any(
            self.ends[c].what == "cdf" and self.ends[c].alive is None for c in running
        )

    def leaving(self, edge: Edge, *, before: bool = False) -> Array:
        """Also the plain mass of the source, for a sweep `at` single times."""
        ended, points = self.ended(edge), self.points
        running = [clock for clock in self.cluster.states[edge.source].restarted if clock not in ended]
        failing = edge.clock if edge.clock in ended else None
        on_mesh, continued = points is self.mesh.points, self.continued(edge)
        if on_mesh and not running and not continued:
            return self._once((edge.source, failing), lambda: self.solver.tabulated(edge.source, failing, points.t))

        def nested() -> Array:
            wanted = self.mesh.weighs if on_mesh else (points.t > 0) & (points.until >= 0)
            t, mass = points.t[wanted], self.ar.zeros(wanted.shape)

            def carried(clock: Clock) -> End:
                end = self.ends[clock].map(lambda gap: (points.until + gap[:, None, None])[wanted])
                # It has lasted at least until this edge.
                return end._replace(alive=t * 0) if end.what == "cdf" and end.alive is None else end

            ends = {clock: End("pdf" if clock == failing else "sf", t * 0) for clock in ended}
            ends |= {clock: End("sf", t * 0, None, (later.law, carried(later))) for clock, later in continued.items()}
            ends |= {clock: carried(clock) for clock in running}
            mass[wanted] = self.solver.mass_at(edge.source, t, ends, self.level, before=before)
            return mass

        return self._once((edge.source, failing, *running, *continued.items()), nested)

    def accumulate(self, state: int, edges: Sequence[Edge]) -> Stock:
        mesh, ar, own = self.mesh, self.ar, self.cluster.states[state]
        instants = {instant: ar.zeros(len(mesh.horizons)) + ar.number(instant) for instant, _ in own.stays}
        jumps = [Jump(instants[instant], ar.number(stay), 0) for instant, stay in own.stays]
        inflow = None
        for edge in edges:
            started = self.started(edge)
            delays = [c for c in started if self.ends[c].what == "pdf" and isinstance(self.solver.law(c.law), Discrete)]
            if edge.instant is not None:
                times = ar.zeros(len(mesh.horizons)) + ar.number(edge.instant)
                there = self._once(edge.instant, lambda times=times: self.at(times))  # type: ignore[misc]
                if self.is_nested(edge):
                    mass = there.leaving(edge, before=True)
                else:
                    mass = self.mass(edge.source).just_before(times)[:, None, None]
                jumps.append(Jump(times, 1, there._starting(started, there.weigh(edge, mass))[:, 0, 0]))
            elif delays:
                jumps += self._delayed(edge, delays[0], [clock for clock in started if clock != delays[0]])
            else:
                flux = self._starting(started, self.flux(edge))
                inflow = flux if inflow is None else inflow + flux
        rate = self.cluster.exit_rate(state)
        decay = sum(map(self.hazard, own.hazards), ar.number(rate)) if own.hazards or rate else None
        return mesh.accumulate(ar.number(self.initial.get(state, 0)), inflow, decay, jumps)

    def _delayed(self, edge: Edge, delay: Clock, others: Sequence[Clock]) -> list[Jump]:
        """A discrete life that ends at a given time started at one of a few times before."""
        law, horizons, jumps = self.solver.law(delay.law), self.mesh.horizons, []
        assert isinstance(law, Discrete)
        for age, chance in law.atoms:
            lag = self.number(age) - self.ends[delay].gap
            there = self.at(np.where((lag >= 0) & (lag < horizons), horizons - lag, 2 * horizons))
            flux = there._starting(others, there.weigh(edge, there.leaving(edge)))
            jumps.append(Jump(there.points.t[:, 0, 0], 1, flux[:, 0, 0] * self.number(chance)))
        return jumps
