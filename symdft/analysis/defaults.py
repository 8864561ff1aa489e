"""The times at which a model is worth looking at, for a user who names none."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import DOUBLES
from symdft.model.distribution import Distribution
from symdft.model.gates import LOGIC
from symdft.model.lifetimes import NEVER, Exponential, Lifetime
from symdft.model.meaning.influence import bearing_on
from symdft.model.rounding import rational
from symdft.model.system import System

_AGES = np.geomspace(1e-12, 1e18, 601)


def around(system: System, node: str) -> System:
    """The part of a system that can affect a node, in fractions."""
    names = bearing_on([node], system.gates, system.dormant)
    parts, gates = ({name: e for name, e in kind.items() if name in names} for kind in (system.parts, system.gates))
    return rational(replace(system, parts=parts, gates=gates), 20)  # type: ignore[arg-type]


def is_timeless(system: System) -> bool:
    """Whether all is settled at time 0."""
    laws = (law for part in system.parts.values() for law in part.laws)
    return not system.is_maintained and all(law == NEVER or law.is_settled_at_start for law in laws)


def has_logic(system: System) -> bool:
    """Whether it may have only a state, and no failure time."""
    return not system.features.keys().isdisjoint((*LOGIC, "imperfect_test"))


def failure_times(life: Distribution, count: int) -> list[Fraction]:
    """From 0 to a round time by which nearly all failures that will happen have happened."""
    known = len(life.warnings)
    ever = float(life.cdf(math.inf))
    end = float(life.ppf(float(f"{0.99 * ever:.6g}"))) if ever > 0 else 1.0
    del life.warnings[known:]  # they concern numbers that are not shown
    return evenly(round_up(end), count)


def state_times(system: System, count: int, until: Fraction | None = None) -> list[Fraction]:
    """Times that show an unavailability: its first transient, a few saw-teeth, and any slower wear."""
    parts = system.parts.values()
    repairs = _spans(part.repair_law or Exponential(part.repair) for part in parts)
    rounds = _spans(gate.period.canonical() for gate in system.gates.values() if isinstance(gate.period, Lifetime))
    tests = {(part.first_test, part.test) for part in parts if part.test is not None and part.first_test is not None}
    renewed = {name for gate in system.gates.values() if gate.kind == "insp" for name in gate.inputs}
    lasting = _spans(p.lifetime for n, p in system.parts.items() if not p.is_maintained and n not in renewed)
    ageing = _spans(p.lifetime for p in parts if p.is_maintained and not p.is_exponential and p.test is None)
    cycles = [first + 2 * test for first, test in tests]
    first_end = max([*(2 * span for span in repairs), *(3 * span for span in rounds), *cycles], default=0)
    end = first_end if first_end in cycles else round_up(float(first_end or max(lasting, default=1)))
    end = Fraction(until or end)
    times = set(evenly(end, count))
    rhythms = tests | {(g.period.time,) * 2 for g in system.gates.values() if hasattr(g.period, "time")}  # type: ignore[union-attr]
    if sum(end / step for _, step in rhythms) <= 2 * count:
        lags = [
            round_up(float(end) / 2e6),
            *(round_up(span / n) for span in repairs[-1:] for n in (1, 3, 10)[: 1 + count // 50]),
        ]
        times = times if count > 50 or len(rhythms) < 2 else {Fraction(0), end}  # a table has rows enough
        for first, step in rhythms:
            instants = [first + i * step for i in range(int((end - first) / step) + 1)]
            times.update(instants, (time + lag for time in instants for lag in lags if time + lag < end))
    if until is None and (last := max([*lasting, *ageing], default=0)) > end:
        steps = max(count // 2, 2)
        times.update(
            round_up(time) if count < 50 else Fraction(time) for time in np.geomspace(float(end), last, steps)[1:]
        )
    return sorted(times)


def _spans(laws: Iterable[Lifetime]) -> list[float]:
    """For each law that takes time, roughly when 95% of its failures are in; in order."""
    spans = []
    for law in set(laws) - {NEVER}:
        with np.errstate(all="ignore"):
            cdf = law.numeric(DOUBLES).cdf(_AGES)
        if cdf[-1] > cdf[0]:
            spans.append(float(_AGES[np.argmax(cdf - cdf[0] >= 0.95 * (cdf[-1] - cdf[0]))]))
    return sorted(spans)


def round_up(time: float) -> Fraction:
    time = time if 0 < time < math.inf else 1.0
    unit = Fraction(10) ** math.floor(math.log10(time))
    return next(unit * step for step in (1, Fraction(3, 2), 2, 3, 4, 5, 6, 8, 10, 20) if unit * step >= time)


def evenly(end: Any, count: int) -> list[Fraction]:
    return [end * Fraction(i, count - 1) for i in range(count)]
