"""Trees with repair."""

import math
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import Array
from symdft.analysis.evidence.histories import has_later_atoms
from symdft.errors import LimitError, OutOfTime
from symdft.inference.maintenance.numbers import MaintainedNumbers
from symdft.inference.plan import Logic, static_parts
from symdft.inference.planning.repairable import Survey, plan_with_repair
from symdft.inference.solvers.mean_and_quantiles import Curve
from symdft.inference.solvers.precision import Exact
from symdft.inference.solvers.routing import Numbers
from symdft.inference.states.chains import Repairable
from symdft.limits import SIMULATE, Budget
from symdft.model.distribution import Column, Distribution
from symdft.model.measures import MEASURES
from symdft.model.system import System


class Repaired(Distribution):
    """The time of the first failure, and the spells of being down. Each is planned when it is first asked for."""

    _timed = Exact._timed

    def __init__(self, system: System, node: str, method: str, digits: int, budget: Budget) -> None:
        super().__init__(node, system.warnings)
        self._system, self._method, self._digits, self._budget = system, method, digits, budget
        self._laws: dict[type[Exact], Exact] = {}
        if method == "piecewise":
            self._warn("modules with repair are solved as Markov chains, whatever the method")

    def refusals(self) -> list[LimitError]:
        """Why the unavailability, or the first failure, has no exact route. It explores no chain, and so is quick."""
        found = []
        for first in (False, True):
            try:
                plan_with_repair(
                    self._system, self.node, self._budget, first_failure=first, planner=Survey(self._budget)
                )
            except OutOfTime:
                raise
            except LimitError as refusal:
                found.append(refusal)
        return found

    def _mean(self) -> Column:
        return self._at("mttf", [None])

    def _variance(self) -> Column:
        return self._at("variance", [None])

    def _quantile(self, levels: list[Any]) -> Column:
        return self._at("quantile", levels)

    def _at(self, measure: str, points: list[Any]) -> Column:
        kind = _Downtime if measure in _Downtime._timed else _FirstFailure
        if kind not in self._laws:
            self._budget.restart()
            plan, warnings = plan_with_repair(
                self._system, self.node, self._budget, first_failure=kind is _FirstFailure
            )
            self._laws[kind] = kind(self.node, plan, self._method, self._digits, self._budget, warnings)
        results = self._laws[kind]._column(measure, points)
        for warning in self._laws[kind].warnings:
            self._warn(warning)
        return results


class _FirstFailure(Exact):
    _numbers = MaintainedNumbers

    def _measure(self, numbers: Any, measure: str, points: list[Any]) -> tuple[Array, Array]:
        if measure not in ("mttf", "variance") or not numbers.lags(self._plan) or self._may_survive(numbers):
            return super()._measure(numbers, measure, points)
        (mean, most), (square, highest) = self._moments(numbers)
        value, error = (
            (mean, most - mean) if measure == "mttf" else (square - mean**2, highest - square + most**2 - mean**2)
        )
        return numbers.arithmetic.array([value]), numbers.arithmetic.array([error])

    def _moments(self, numbers: MaintainedNumbers) -> Array:
        """The first two, with upper bounds. The survival has a kink at each test, so its integrals go by cycles."""
        plan, ar = self._plan, numbers.arithmetic

        def read(t: Array) -> Array:
            survival = numbers.values(plan, t).p[0]
            return np.array([survival, 2 * t * survival])

        end, least = min(period for _, period in numbers.lags(plan)), ar.zeros(2)
        while (
            (tails := read(ar.array([end]))[:, 0, 0] * ar.number(end)) > least * numbers.precision.tolerance / 1e3
        ).any():
            end, least = end * 4, np.maximum(least, tails)
            if end > 1e150:
                raise LimitError("the lifetime's tail is so heavy that its mean is infinite, or too large to compute")
        moments = numbers.integrals(plan, read, Fraction(0)).up_to([end])[..., 0]
        moments[:, 1] += 100 * tails
        return moments

    def _mttf(self, numbers: Any, curve: Curve) -> tuple[Any, Any]:
        if isinstance(self._plan, Repairable) and not self._may_survive(numbers):
            return numbers.source(self._plan).mean()
        return super()._mttf(numbers, curve)


class _Downtime(Exact):
    """Its plan says whether the node is down, and its flows count each failure."""

    _timed = ("unavailability", "availability", "frequency", "mean_unavailability", "mean_frequency")
    _numbers = MaintainedNumbers

    def _read(self, measure: str, numbers: Numbers, t: Array) -> Array:
        p, flows = numbers.values(self._plan, t, measure == "frequency")
        return p[{"availability": 0, "unavailability": 1}[measure]] if flows is None else flows[1, 0]

    def _measure(self, numbers: Any, measure: str, points: list[Any]) -> tuple[Array, Array]:
        if measure.endswith("frequency"):
            self._check_frequency(measure)
        never = np.array([point == math.inf for point in points])
        if measure not in ("unavailability", "availability", "frequency") or not never.any():
            return super()._measure(numbers, measure, points)
        value, upper = numbers.long_run(self._plan, partial(self._read, measure))
        values, errors = numbers.arithmetic.array([[value], [upper - value]]).repeat(len(points), axis=1)
        if finite := [point for point in points if point != math.inf]:
            values[~never], errors[~never] = super()._measure(numbers, measure, finite)
        return values, errors

    def _accumulated(self, numbers: Any, measure: str, times: list[Fraction]) -> Array:
        return numbers.integrals(self._plan, partial(self._read, measure, numbers), max(times)).up_to(times)

    def _check_frequency(self, measure: str) -> None:
        """Birnbaum's formula counts only failures that come at a rate, and that bring nothing back up."""
        for part in static_parts(self._plan):
            if isinstance(part, Repairable) and not part.has_frequency:
                reason = f'under "{part.name}" something can go down at a test, or as something else comes up'
            elif measure == "mean_frequency" and not isinstance(part, Logic) and has_later_atoms(part):
                reason = f'"{part.name}" can fail at a set time'
            else:
                continue
            raise LimitError(f'the {MEASURES[measure].noun} of "{self.node}" has no exact route: {reason}', SIMULATE)
