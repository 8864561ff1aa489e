"""Ever closer bounds on a cluster that has too many states."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Protocol

from symdft.algebra.arithmetic import Array
from symdft.inference.bounds import intervals
from symdft.inference.bounds.alike import Alike, without_rates
from symdft.inference.bounds.likeliest import Likeliest
from symdft.inference.bounds.likeliest_large import LikeliestLarge
from symdft.inference.bounds.nearest import Nearest
from symdft.inference.bounds.planning import BoundingPlanner, Unexplored
from symdft.inference.planning.repairable import obstacle
from symdft.inference.solvers.routing import Numbers
from symdft.inference.states.compiled.tables import NotMarkov
from symdft.inference.states.specs import Spec
from symdft.inference.states.transitions import Machine
from symdft.limits import Budget, until_too_large

WORTH_COMPILING = 500  # an effort
_OUTCLASSED = 10  # a way that is this many times wider than another gets that much less effort
_EXACT = 1e-11  # a gap that is all rounding


class _Way(Protocol):
    is_finished: bool

    def grow(self, effort: float, time: float) -> None: ...

    def interval(self, t: Array) -> Array: ...


class ClusterBounds:
    """Several ways to bound the cluster share the effort. `numbers` makes a solver."""

    def __init__(self, plan: Unexplored, t: Array, budget: Budget, numbers: Callable[[], Numbers]) -> None:
        self._plan, self._t, self._budget, self.interval = plan, t, budget, intervals.unknown(len(t))
        self._ways: dict[_Way, Array] = {}  # that can go on, each with its own best interval
        self._is_markov = False
        if any(spec.repaired for spec in plan.specs):
            self._ways[Nearest(plan, budget, numbers)] = self.interval
            return
        self._is_markov = not any(obstacle(spec, plan.specs) for spec in plan.specs)
        self._ways[Likeliest(plan.name, machine := self._machine(plan.specs), budget, numbers)] = self.interval
        if self._is_markov:
            alike = Alike(plan.name, machine, self._machine([*map(without_rates, plan.specs)]), budget)
            self._ways |= {} if alike.is_finished else {alike: self.interval}

    def _machine(self, specs: Sequence[Spec]) -> Machine:
        plan, leaf = self._plan, BoundingPlanner(self._budget).leaf
        return Machine(specs, plan.names, [plan.output], leaf, in_phases=self._is_markov)

    @property
    def is_finished(self) -> bool:
        return not self._ways or intervals.gaps(self.interval).max() < _EXACT

    def refine(self, focus: int, effort: float) -> None:
        widths = {way: high[focus] - low[focus] for way, (low, high) in self._ways.items()}
        for way, width in widths.items():
            own = effort / _OUTCLASSED if width > _OUTCLASSED * min(widths.values()) else effort
            if isinstance(way, Likeliest) and self._is_markov and own > WORTH_COMPILING:
                way = self._compiled(way)
            has_grown = can_go_on = False
            with until_too_large():
                way.grow(own, self._t[focus])
                has_grown = True
            with until_too_large():
                self._ways[way] = intervals.common(self._ways[way], way.interval(self._t))
                can_go_on = has_grown and not way.is_finished
            self.interval = intervals.common(self.interval, self._ways[way])
            if not can_go_on:
                del self._ways[way]
            if self.is_finished:
                break

    def _compiled(self, way: _Way) -> _Way:
        with suppress(NotMarkov):
            compiled = LikeliestLarge(self._plan.name, self._machine(self._plan.specs), self._budget)
            self._ways[compiled] = self._ways.pop(way)
            return compiled
        return way
