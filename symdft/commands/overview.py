"""What `symdft eval` gives when it is asked no question."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from symdft.analysis import defaults
from symdft.errors import LimitError, UsageError

if TYPE_CHECKING:
    from symdft.model.distribution import Distribution, Result
    from symdft.model.system import System


@dataclass
class Overview:
    """A curve that suits the model. JSON and CSV keep the unreliability and the MTTF wherever those exist."""

    life: Distribution
    system: System  # what bears on the node
    measures: Sequence[str]  # that the user named
    exact: Callable[[], Distribution]  # which chooses the times
    endless: bool  # whether the method reaches infinity, and so has an MTTF
    count: int
    times: list[Any]  # of first failures; the first node that needs them fills them in for all

    def results(self, for_people: bool) -> tuple[list[Result], list[Result]]:
        """The rows to print, and those to draw."""
        if defaults.is_timeless(self.system) and for_people and not self.measures and self.count < 50:
            return [replace(row, measure="probability", at=None) for row in self.life.results("unavailability", 0)], []
        first_failure = {"unreliability", "reliability", "density", "hazard"}.issuperset(self.measures)
        if not (self.system.is_maintained or defaults.has_logic(self.system)) or (self.measures and first_failure):
            rows = self._curve(self.measures) + self._mttf()
            return rows, rows
        times: list[Any] = defaults.state_times(self.system, self.count)
        if self.measures and not for_people:  # at the times that programs have always had, where there are such
            times = self._optional("range of first failures", self._failure_times) or times
        states = [row for measure in self.measures or ["unavailability"] for row in self.life.results(measure, times)]
        if defaults.has_logic(self.system):
            return states, states
        mttf = self._optional("MTTF", self._mttf)
        if self.measures:
            return states + mttf, states
        if not for_people:
            return self._optional("unreliability", lambda: self._curve([])) + mttf + states, states
        level = "mean_unavailability" if "test" in self.system.features else "unavailability"  # teeth never settle
        long_run = self._optional("long run", lambda: self.life.results(level, [math.inf] * self.endless))
        return states + long_run + mttf, states

    def _failure_times(self) -> list:
        if not self.times:
            self.times += defaults.failure_times(self.exact(), self.count)
        return self.times

    def _curve(self, measures: Sequence[str]) -> list[Result]:
        times = self._failure_times()
        return [row for measure in measures or ["unreliability"] for row in self.life.results(measure, times)]

    def _mttf(self) -> list[Result]:
        return self.life.results("mttf") if self.endless else []

    def _optional(self, what: str, rows: Callable[[], list]) -> list:
        try:
            return rows()
        except (UsageError, LimitError) as refusal:
            self.life.warnings.append(f"the {what} is left out, since {refusal}")
            return []
