"""What is asked of a model by the editor, a report or a coloured drawing."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import symdft
from symdft import Distribution, FaultTree
from symdft.analysis.defaults import around, has_logic, is_timeless, state_times
from symdft.model.meaning.features import FEATURES
from symdft.model.measures import Importance
from symdft.model.system import System, resolve


@dataclass(frozen=True)
class Question:
    """A node of a tree at a mission time.

    Without `at`, the time is the file's own, or a few cycles of tests, or one by which half the failures are in.
    """

    tree: FaultTree
    node: str
    at: Any = None
    params: Mapping[str, object] = field(default_factory=dict)
    given: Sequence[str] = ()

    @cached_property
    def life(self) -> Distribution:
        return symdft.solve(self.tree, node=self.node, params=self.params, given=self.given)

    @cached_property
    def system(self) -> System:
        """What can affect the node."""
        return around(resolve(self.tree, self.params, takes=FEATURES), self.node)

    @property
    def measure(self) -> str:
        """What is asked first: the state of a node that can come back up, and else whether it has failed."""
        by_state = self.tree.mission_time is not None or self.system.is_maintained or has_logic(self.system)
        return "unavailability" if by_state and not self.given else "unreliability"

    @cached_property
    def time(self) -> Any:
        if self.at is not None or self.tree.mission_time is not None:
            return self.tree.mission_time if self.at is None else self.at
        if is_timeless(self.system):
            return Fraction(1)
        if self.system.features.keys() & {"test", "insp", "repair_law"} or has_logic(self.system):
            return state_times(self.system, 2)[-1]
        life = replace(self, given=()).life if self.given else self.life
        start, end = map(float, life.cdf([0, math.inf]))
        middle = float(life.ppf((start + end) / 2)) if end > start else 0
        return Fraction(f"{middle:.1g}") if 1e-200 < middle < 1e200 else Fraction(1)

    @property
    def when(self) -> str:
        return f"{float(self.time):.12g}"

    def importance(self, by: str = "birnbaum") -> Any:
        """A list of results, with its `warnings`. It has the measure `by`, or is refused."""
        return symdft.importance(self.tree, self.time, node=self.node, params=self.params, given=self.given, by=by)

    def shades(
        self, measure: str, progress: Callable[[int, int], None] | None = None, among: Sequence[str] | None = None
    ) -> tuple[dict[str, float], str]:
        """Each node's "probability" of failure, or each event's importance; and a legend for them."""
        given = f", given {', '.join(self.given)}" * bool(self.given)
        if measure != "probability":
            values = {row.node: row.value for row in self.importance(measure) if row.measure == measure}
            legend = f"{Importance(measure).noun} at time {self.when}{given}"
            return {name: float(value) for name, value in values.items() if value is not None}, legend
        asked = self.measure
        values, wanted = {}, set(self.tree.nodes if among is None else among)
        for name in (names := [name for name in self.tree.nodes if name in wanted]):
            values[name] = float(replace(self, node=name).life.results(asked, self.time)[0].value)
            if progress:
                progress(len(values), len(names))
        return (
            values,
            f"Probability of {'failure by' if asked == 'unreliability' else 'being down at'} time {self.when}{given}",
        )

    def picture(self, measure: str | None) -> str:
        values, legend = self.shades(measure) if measure else ({}, "")
        return symdft.draw(self.tree, values=values, legend=legend)
