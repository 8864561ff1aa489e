"""Trees that an inspection renews as a whole, solved from the same tree without it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Array
from symdft.algebra.laws.named import Gamma
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.algebra.piecewise.renewal import Unsettled
from symdft.errors import LimitError
from symdft.inference.plan import Plan
from symdft.inference.planning.conditioning import numeric_plan
from symdft.inference.renewal.rounds import DOWN, FAILING, UP, PeriodicRounds, RandomRounds, Rounds
from symdft.inference.solvers.evaluators import Values, from_channels
from symdft.inference.solvers.precision import DOUBLES_SUFFICE, Exact
from symdft.inference.solvers.routing import Numbers
from symdft.inference.structure import graph
from symdft.limits import Budget, too_large
from symdft.model.distribution import Distribution
from symdft.model.elements import Gate
from symdft.model.lifetimes import NEVER, Erlang, Fixed, Lifetime
from symdft.model.system import Part, System
from symdft.model.traversal import walk

# The channel that each measure reads, and whether it is a mean over time.
_CHANNELS = {
    "availability": (UP, False),
    "unavailability": (DOWN, False),
    "frequency": (FAILING, False),
    "mean_unavailability": (DOWN, True),
    "mean_frequency": (FAILING, True),
}


def inspected(system: System, node: str, method: str, digits: int, budget: Budget) -> Distribution | None:
    """None unless every round leaves all that bears on the node as new, and doubles are enough."""
    inspection = _renewing(system, node) if digits <= DOUBLES_SUFFICE and method != "closed" else None
    if inspection is None:
        return None
    plan, warnings = numeric_plan(_unmaintained(system), node, budget)
    rates = [getattr(law, "rate", 0) for name in inspection.inputs for law in system.parts[name].laws]
    pace = float(sum(rates) * math.prod(max(gate.factor or 1, 1) for gate in system.gates.values()))
    return Inspected(node, plan, method, digits, budget, [*system.warnings, *warnings], inspection.period, pace)


def _unmaintained(system: System) -> System:
    gates = {name: gate for name, gate in system.gates.items() if gate.kind not in ("insp", "crew")}
    return replace(system, gates=gates, parts={name: replace(p, interval=None) for name, p in system.parts.items()})


def _renewing(system: System, node: str) -> Gate | None:
    """The one inspection that lists every part that bears on the node, if each calls as soon as it is not new."""
    inspections = [gate for gate in system.gates.values() if gate.kind == "insp"]
    if not inspections or system.features.keys() & {"not", "xor"}:
        return None
    below = walk([graph.build(_unmaintained(system))[0][node]], graph.Node.needs)
    parts = {name: system.parts[name] for name in {own.name for own in below} & system.parts.keys()}
    parts = {name: part for name, part in parts.items() if set(part.laws) != {NEVER} or part.start_failure != 0}
    inspections = [gate for gate in inspections if not parts.keys().isdisjoint(gate.inputs)]
    slowed = any(gate.kind in ("rdep", "seq", "mutex") for gate in system.gates.values())
    if len(inspections) != 1 or not parts.keys() <= set(inspections[0].inputs):
        return None
    return inspections[0] if all(_is_new_until_it_calls(part, slowed) for part in parts.values()) else None


def _is_new_until_it_calls(part: Part, slowed: bool) -> bool:
    """`slowed` says that a gate may change the pace of a life, which leaves the phases of an Erlang one open."""
    cold_or_hot = part.standby is None or (part.standby == NEVER and part.ageing == "renewal")
    in_phases = isinstance(part.lifetime, Erlang) and cold_or_hot and not slowed
    return (
        part.interval == 1 and not part.is_maintained and part.start_failure == 0 and (part.is_exponential or in_phases)
    )


class Inspected(Exact):
    """`plan` is that of the tree without maintenance, which changes no faster than at the rate `pace`.

    `period` is the time between rounds.
    """

    def __init__(
        self,
        node: str,
        plan: Plan,
        method: str,
        digits: int,
        budget: Budget,
        warnings: list[str],
        period: Any,
        pace: float,
    ) -> None:
        super().__init__(node, plan, method, digits, budget, warnings)
        self._period: Lifetime = period
        self._pace = pace
        self._solved: dict[Numbers, Rounds] = {}

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_solved": {}}

    def _rounds(self, numbers: Numbers) -> Rounds:
        if numbers.arithmetic is not DOUBLES:
            raise LimitError("the renewal equation is only as exact as doubles")
        if numbers not in self._solved:
            given = partial(self._unmaintained, numbers), 1 / self._pace
            tick, period = partial(self._budget.check, self.node), self._period
            if isinstance(period, Fixed):
                self._solved[numbers] = PeriodicRounds(*given, float(period.time), tick)
            else:
                assert isinstance(period, Erlang)
                self._solved[numbers] = RandomRounds(
                    *given, float(period.phases / period.rate), tick, Gamma(DOUBLES, *period.values())
                )
        return self._solved[numbers]

    def _unmaintained(self, numbers: Numbers, t: np.ndarray) -> np.ndarray:
        p, flows = numbers.values(self._plan, t, True)
        assert flows is not None
        values, uppers = np.array([p[0], p[1], flows[1, 0]]).swapaxes(0, 1)
        return np.array([values, uppers - values])

    def _is_piecewise(self, numbers: Numbers) -> bool:
        return True

    def _end(self) -> Any:
        return math.inf

    def _outline(self, numbers: Numbers) -> Outline:
        mean = self._rounds(numbers).moments()[0, 0]
        if mean == math.inf:
            return numbers.outline(self._plan)
        return Outline.of_rates(1 / (mean + self._rounds(numbers).length), max(1 / mean, self._pace), 15)

    def _curve(self, numbers: Numbers, t: Array, flows: bool = False) -> Values:
        rounds, found = self._rounds(numbers), np.zeros((2, 3, len(t)))
        if (t == 0).any():
            found[..., t == 0] = self._unmaintained(numbers, t[t == 0])
        if (never := t == math.inf).any():
            found[0, DOWN if rounds.per_cycle[0, FAILING] else UP, never] = 1
        if (timed := (t > 0) & ~never).any():
            found[..., timed] = rounds.first_failure(t[timed], flows)
        up, down, rate = np.moveaxis(found, 1, 0)
        channels = np.array([up, down, *[up * 0, rate, rate, up * 0] * flows])
        return from_channels(channels[:, 0], channels[:, 1], 2)

    def _measure(self, numbers: Numbers, measure: str, points: list[Any]) -> tuple[Array, Array]:
        try:
            if measure in ("mttf", "variance"):
                value, error = self._rounds(numbers).moments()[:, [int(measure == "variance")]]
                return value, error
            if measure in _CHANNELS:
                return self._downtime(numbers, *_CHANNELS[measure], np.array(points, float))
            return super()._measure(numbers, measure, points)
        except Unsettled:
            raise too_large(self.node, "its inspection has too many phases; a set period is as good") from None

    def _downtime(self, numbers: Numbers, channel: int, mean: bool, t: np.ndarray) -> tuple[Array, Array]:
        rounds, found = self._rounds(numbers), np.zeros((2, len(t)))
        if (t == 0).any():
            found[:, t == 0] = self._unmaintained(numbers, t[t == 0])[:, channel]
        if (never := t == math.inf).any():
            found[:, never] = rounds.per_cycle[:, channel, None] / rounds.length
        if (timed := (t > 0) & ~never).any():
            found[:, timed] = rounds.accumulated(t[timed], channel) / t[timed] if mean else rounds.at(t[timed], channel)
        return found[0], found[1] + 4 * DOUBLES.eps * found[0]
