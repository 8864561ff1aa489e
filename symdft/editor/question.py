"""What is asked of a model by the editor, a report or a coloured drawing."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import symdft
from symdft import Distribution, FaultTree
from symdft.model.measures import Importance


@dataclass(frozen=True)
class Question:
    """A node of a tree at a mission time. Without `at`, the time is a round one by which half the failures are in."""

    tree: FaultTree
    node: str
    at: Any = None
    params: Mapping[str, object] = field(default_factory=dict)
    given: Sequence[str] = ()

    @cached_property
    def life(self) -> Distribution:
        return symdft.solve(self.tree, node=self.node, params=self.params, given=self.given)

    @cached_property
    def time(self) -> Any:
        if self.at is not None:
            return self.at
        life = replace(self, given=()).life if self.given else self.life
        start, end = map(float, life.cdf([0, math.inf]))
        middle = float(life.ppf((start + end) / 2)) if end > start else 0
        return Fraction(f"{middle:.1g}") if 1e-200 < middle < 1e200 else Fraction(1)

    @property
    def repairable(self) -> bool:
        return any(event.repair for event in self.tree.events)

    @property
    def when(self) -> str:
        return f"{float(self.time):.12g}"

    @cached_property
    def importance(self) -> Any:
        """A list of results, with its `warnings`."""
        return symdft.importance(self.tree, self.time, node=self.node, params=self.params, given=self.given)

    def shades(self, measure: str, progress: Callable[[int, int], None] | None = None) -> tuple[dict[str, float], str]:
        """Each node's "probability" of failure, or each event's importance; and a legend for them."""
        given = f", given {', '.join(self.given)}" * bool(self.given)
        if measure != "probability":
            values = {row.node: row.value for row in self.importance if row.measure == measure}
            legend = f"{Importance(measure).noun} at time {self.when}{given}"
            return {name: float(value) for name, value in values.items() if value is not None}, legend
        values = {}
        for name in self.tree.nodes:
            values[name] = float(replace(self, node=name).life.cdf(self.time))
            if progress:
                progress(len(values), len(self.tree.nodes))
        return values, f"Probability of failure by time {self.when}{given}"

    def picture(self, measure: str | None, **options: Any) -> str:
        values, legend = self.shades(measure) if measure else ({}, "")
        return symdft.draw(self.tree, values=values, legend=legend, **options)
