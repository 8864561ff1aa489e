"""When proof tests and periodic inspections fall."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from symdft import limits
from symdft.errors import LimitError, UsageError
from symdft.model.values import Value, simplest

_MOST_COMBINATIONS = 512


class Schedule(NamedTuple):
    """At `first`, and every `period` after."""

    first: Value
    period: Value


def common_period(schedules: Sequence[Schedule]) -> Fraction:
    """The time after which all the tests repeat, once each has begun."""
    periods = [schedule.period for schedule in schedules]
    return Fraction(math.lcm(*(p.numerator for p in periods)), math.gcd(*(p.denominator for p in periods)))


def count_between(schedules: Sequence[Schedule], start: Fraction, stop: Fraction) -> int:
    """The number of tests from `start` up to, but not at, `stop`."""
    return sum(_before(schedule, stop) - _before(schedule, start) for schedule in schedules)


def check_count(schedules: Sequence[Schedule], start: Fraction, stop: Fraction) -> None:
    if count_between(schedules, start, stop) > limits.TESTS:
        raise LimitError(
            f"more than {limits.TESTS:,} tests fall before their pattern repeats",
            "make the intervals multiples of one another",
            "ask about a shorter time",
        )


def between(schedules: Sequence[Schedule], start: Fraction, stop: Fraction) -> list[tuple[Fraction, frozenset[int]]]:
    """The instants of those tests in order, each with the indices of the schedules that fall on it."""
    check_count(schedules, start, stop)
    found = defaultdict(list)
    for i, schedule in enumerate(schedules):
        for k in range(_before(schedule, start), _before(schedule, stop)):
            found[schedule.first + k * schedule.period].append(i)
    return [(instant, frozenset(found[instant])) for instant in sorted(found)]


def _before(schedule: Schedule, time: Fraction) -> int:
    return max(0, math.ceil((time - schedule.first) / schedule.period))


def cycle(schedules: Sequence[Schedule]) -> list[tuple[Value, frozenset[int]]]:
    """One round of the tests in the long run: each wait, and the schedules that fall at its end.

    Values may be symbols, if the intervals and the offsets between them are in known ratios.
    """
    origin, unit = schedules[0]
    ratios = [(simplest((first - origin) / unit), simplest(period / unit)) for first, period in schedules]
    if not all(isinstance(ratio, Fraction) for pair in ratios for ratio in pair):
        raise UsageError(
            "the order of the tests depends on the parameters", "write each test= and first_test= as a multiple of one"
        )
    scaled = [Schedule(first % period or period, period) for first, period in ratios]
    whole = common_period(scaled)
    tests = [*between(scaled, Fraction(0), whole), (whole, frozenset(i for i, s in enumerate(scaled) if s[0] == s[1]))]
    starts = [Fraction(0), *(instant for instant, _ in tests)]
    return [(simplest((instant - start) * unit), due) for start, (instant, due) in zip(starts, tests, strict=False)]


def combinations(name: str, schedules: Sequence[Schedule]) -> list[frozenset[int]]:
    """Each set of schedules that may be all that fall on some instant."""
    sets = [frozenset[int]()]
    for i, new in enumerate(schedules):
        meets = {j for j, old in enumerate(schedules[:i]) if _may_meet(new, old)}
        within = {j for j in meets if _is_within(new, schedules[j])}
        around = {j for j in meets if _is_within(schedules[j], new)}
        sets = [
            *(due for due in sets if around.isdisjoint(due)),
            *(due | {i} for due in sets if within <= due <= meets),
        ]
        if len(sets) > _MOST_COMBINATIONS:
            raise limits.too_large(name, f"its tests fall together in more than {_MOST_COMBINATIONS} ways")
    return [due for due in sets if due]


def _may_meet(one: Schedule, other: Schedule) -> bool:
    offset, ratio = simplest((one.first - other.first) / other.period), simplest(one.period / other.period)
    if isinstance(offset, Fraction) and isinstance(ratio, Fraction):
        return (offset * ratio.denominator).denominator == 1
    return True


def _is_within(one: Schedule, other: Schedule) -> bool:
    """Whether each test of one falls on a test of the other."""
    ratios = simplest((one.first - other.first) / other.period), simplest(one.period / other.period)
    return all(isinstance(ratio, Fraction) and ratio.denominator == 1 and ratio >= 0 for ratio in ratios)
