"""A static tree with parts that give only their probability of being down, solved afresh at each time."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from symdft.errors import UsageError
from symdft.model.distribution import Column, Distribution
from symdft.model.gates import LOGIC, STATIC
from symdft.model.imperfect_test import NOUN, ImperfectTest
from symdft.model.lifetimes import Probability
from symdft.model.measures import MEASURES
from symdft.model.results import BoundedResult
from symdft.model.system import Part, System


def snapshot(system: System, t: Any, digits: int = 60) -> System:
    """The system with a constant probability for each imperfect test, which is right at the time `t` alone."""
    parts = {}
    for name, part in system.parts.items():
        if not isinstance(law := part.lifetime, ImperfectTest):
            continue
        if part != Part(law) or any(gate.kind not in (*STATIC, *LOGIC) for gate in system.gates.values()):
            raise UsageError(f'"{name}" is {NOUN}, which takes no other attribute and needs a static tree')
        if t == math.inf:
            raise UsageError(f'"{name}" is {NOUN}, whose long run is not computed', "give a finite time")
        parts[name] = Part(Probability(law.unavailability(Fraction(str(t)), digits)).canonical())
    return replace(system, parts=system.parts | parts) if parts else system


class Snapshots(Distribution):
    _timed = ("unavailability", "availability")

    def __init__(self, method: Callable[..., Distribution], system: System, node: str, **options: Any) -> None:
        super().__init__(node, system.warnings)
        if "given" in options:
            raise UsageError(f"evidence cannot be used in a model with {NOUN}")
        options.pop("progress", None)
        self._method, self._system, self._options = method, system, options

    def _at(self, measure: str, times: list[Any]) -> Column:
        results = []
        for t in times:
            life = self._method(snapshot(self._system, t, self._options.get("digits", 20)), self.node, **self._options)
            results += life.results(measure, t)
            self.warnings += [warning for warning in life.warnings if warning not in self.warnings]
        values, errors = [result.value for result in results], [result.error for result in results]
        ends = [(result.low, result.high) for result in results if isinstance(result, BoundedResult)]
        return Column(values, errors, results[0].method, ends or None)

    def _lacks(self, measure: str) -> UsageError:
        return UsageError(f"a model with {NOUN} has no {MEASURES[measure].noun}", "ask for the unavailability")
