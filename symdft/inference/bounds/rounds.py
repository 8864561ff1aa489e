"""Bounds on a plan at given times, which each round of work brings closer."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Array
from symdft.inference.bounds import intervals
from symdft.inference.bounds.clusters import ClusterBounds
from symdft.inference.bounds.logic import LogicBounds
from symdft.inference.bounds.planning import Undecided, Unexplored
from symdft.inference.maintenance.numbers import MaintainedNumbers
from symdft.inference.plan import Logic, Plan, bottom_up
from symdft.inference.solvers.refinement import Precision
from symdft.limits import Budget, until_too_large

EFFORTS = tuple(100.0 * 2**i for i in range(30))  # of the rounds, to which their work is about in proportion


class Rounds:
    """`inexact` are the parts of the plan that have only bounds. Call it under np.errstate(all="ignore")."""

    def __init__(self, plan: Plan, inexact: Collection[Plan], t: Array, budget: Budget) -> None:
        self._plan, self._t, self._budget = plan, t, budget
        order = list(bottom_up(plan, lambda part: part.inputs if part in inexact else ()))
        self._exact = [part for part in order if part not in inexact]
        self._intervals = {part: intervals.unknown(len(t)) for part in order if part in inexact}
        self._laws: dict[Plan, Array] = {}
        self._logic = {part: LogicBounds(part, budget) for part in order if isinstance(part, Undecided)}
        self._clusters = {p: ClusterBounds(p, t, budget, self._numbers) for p in order if isinstance(p, Unexplored)}
        self._efforts = list(EFFORTS)

    @property
    def is_finished(self) -> bool:
        return not self._efforts

    def advance(self, focus: int) -> Array:
        """The interval after one more round, which works hardest for the time numbered `focus`."""
        self._laws = self._laws or self._solved()
        for part, interval in self._intervals.items():
            self._intervals[part] = interval = intervals.common(interval, self._narrowed(part, interval, focus))
            self._laws[part] = intervals.extremes(interval)
        undone: list[LogicBounds | ClusterBounds] = [*self._logic.values(), *self._clusters.values()]
        del self._efforts[: None if all(own.is_finished for own in undone) else 1]
        return self._intervals[self._plan]

    def _numbers(self) -> MaintainedNumbers:
        return MaintainedNumbers("auto", Precision(DOUBLES, 10, 1e-70), self._budget)

    def _solved(self) -> dict[Plan, Array]:
        numbers = self._numbers()
        values = {part: np.moveaxis(numbers.values(part, self._t).p, 1, 0) for part in self._exact}
        return {part: intervals.around(value, upper - value)[None] for part, (value, upper) in values.items()}

    def _narrowed(self, part: Plan, interval: Array, focus: int) -> Array:
        if isinstance(part, Unexplored):
            if not (cluster := self._clusters[part]).is_finished:
                cluster.refine(focus, self._efforts[0])
            return cluster.interval
        assert isinstance(part, Logic | Undecided)
        variables = [self._laws[variable] for variable in part.variables]
        if isinstance(part, Logic):
            tick = partial(self._budget.check, part.name)
            return intervals.through(part.levels, len(part.nodes) + 2, part.root, variables, tick)
        own, (low, high) = self._logic[part], interval[:, focus]
        if not own.is_started:
            return own.start(variables)
        with until_too_large():
            if not own.is_finished:
                own.refine(variables, focus, high - low, self._efforts[0])
            return own.interval(variables)
        own.is_finished = True  # memory is full, so its last diagrams stand
        return own.interval(variables)
