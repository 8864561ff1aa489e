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
_OUTCLASSED = 100  # times the narrowest gap
_EXACT = 1e-11  # a gap that is all rounding


class _Way(Protocol):
    is_finished: bool

    def grow(self, effort: float, time: float) -> None: ...

    def interval(self, t: Array) -> Array: ...


class ClusterBounds:
    """Each way to bound the cluster gets the same effort, unless another does far better. `numbers` makes a solver."""

    def __init__(self, plan: Unexplored, t: Array, budget: Budget, numbers: Callable[[], Numbers]) -> None:
        self._plan, self._t, self._budget, self.interval = plan, t, budget, intervals.unknown(len(t))
        self._gaps: dict[_Way, float] = {}  # of the ways that can go on
        self._is_markov = False
        if any(spec.repaired for spec in plan.specs):
            self._gaps[Nearest(plan, budget, numbers)] = 1
            return
        self._is_markov = not any(obstacle(spec, plan.specs) for spec in plan.specs)
        self._gaps[Likeliest(plan.name, machine := self._machine(plan.specs), budget, numbers)] = 1
        if self._is_markov:
            alike = Alike(plan.name, machine, self._machine([*map(without_rates, plan.specs)]), budget)
            self._gaps |= {} if alike.is_finished else {alike: 1}

    def _machine(self, specs: Sequence[Spec]) -> Machine:
        plan, leaf = self._plan, BoundingPlanner(self._budget).leaf
        return Machine(specs, plan.names, [plan.output], leaf, in_phases=self._is_markov)

    @property
    def is_finished(self) -> bool:
        return not self._gaps or intervals.gaps(self.interval).max() < _EXACT

    def refine(self, focus: int, effort: float) -> None:
        narrowest = min(self._gaps.values())
        for way in [way for way, gap in self._gaps.items() if gap <= _OUTCLASSED * narrowest]:
            if isinstance(way, Likeliest) and self._is_markov and effort > WORTH_COMPILING:
                way = self._compiled(way)
            has_grown, found = False, None
            with until_too_large():
                way.grow(effort, self._t[focus])
                has_grown = True
            with until_too_large():
                found = way.interval(self._t)
                self.interval, self._gaps[way] = intervals.common(self.interval, found), intervals.gaps(found).max()
            if way.is_finished or not has_grown or found is None:
                del self._gaps[way]
            if self.is_finished:
                break

    def _compiled(self, way: _Way) -> _Way:
        with suppress(NotMarkov):
            compiled = LikeliestLarge(self._plan.name, self._machine(self._plan.specs), self._budget)
            self._gaps[compiled] = self._gaps.pop(way)
            return compiled
        return way
