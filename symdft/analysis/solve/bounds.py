"""The method `bounds`: an interval that surely holds the probability, for models past the limits of an exact answer."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from symdft import limits
from symdft.algebra.arithmetic import Array
from symdft.analysis.solve.exact import auto
from symdft.analysis.solve.state_only import StateOnly
from symdft.errors import LimitError, OutOfTime, Stopped, UsageError
from symdft.inference.bounds import intervals
from symdft.inference.bounds.planning import BoundingPlanner
from symdft.inference.bounds.rounds import Rounds
from symdft.inference.planning.negation import without_failure_time
from symdft.inference.planning.repairable import is_repaired
from symdft.inference.solvers.precision import DOUBLES_SUFFICE, checked_digits
from symdft.inference.structure import graph
from symdft.inference.structure.rewriting import dependencies_as_logic, merge_series
from symdft.limits import Budget
from symdft.model.distribution import Column, Distribution
from symdft.model.meaning.features import FEATURES, refuse_unless
from symdft.model.measures import MEASURES
from symdft.model.rounding import rational
from symdft.model.system import System

Progress = Callable[[int, int], None]

# Shares of the time limit. A few rounds may give the digits; if not, the exact engine may have a route of its own.
_FIRST_ROUND, _EARLY, _TURN = 0.6, 0.05, 0.2
_COMPLEMENTS = ("reliability", "availability")


def bounds(
    system: System, node: str, *, digits: int = 10, time_limit: float | None = None, progress: Progress | None = None
) -> Distribution:
    if checked_digits(digits) > DOUBLES_SUFFICE:
        raise UsageError(f"the method bounds gives at most {DOUBLES_SUFFICE} digits, not {digits}", limits.LOWER_DIGITS)
    refuse_unless(system.features, FEATURES.keys() - {"copies"}, "the method bounds")
    life = Bounded(rational(system, digits + 50), node, digits, Budget(time_limit).seconds, progress)
    reason = without_failure_time(system, [node]).get(node)
    return StateOnly(life, reason) if reason else life


class Bounded(Distribution):
    """Each answer is a search of its own, so none depends on what was asked before."""

    _timed = ("unreliability", "unavailability", *_COMPLEMENTS)

    def __init__(self, system: System, node: str, digits: int, seconds: float, progress: Progress | None) -> None:
        super().__init__(node, system.warnings)
        self._system, self._digits, self._seconds, self._progress = system, digits, seconds, progress

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_progress": None}

    def _lacks(self, measure: str) -> UsageError:
        cause = f'the method bounds has no {MEASURES[measure].noun} for "{self.node}"'
        return UsageError(cause, "ask for the unreliability or the unavailability at a time", "use --method auto")

    @np.errstate(all="ignore")
    def _at(self, measure: str, times: list[Any]) -> Column:
        search = _Search(self._system, self.node, measure, times, self._digits, _Clock(self._seconds, self._progress))
        low, high = search.run()
        for warning in search.warnings:
            self._warn(warning)
        middle = (low + high) / 2
        errors = np.maximum(high - middle, middle - low)
        return Column(middle.tolist(), errors.tolist(), "bounds", list(zip(low.tolist(), high.tolist(), strict=True)))


class _Clock(Budget):
    """One time limit, which is handed out in turns."""

    def __init__(self, seconds: float, progress: Progress | None) -> None:
        super().__init__(seconds)
        self._start, self._end, self._shown, self._progress = time.monotonic(), self._deadline, 1, progress
        self._whole = seconds if seconds < math.inf else limits.SECONDS  # of which turns are shares

    def turn(self, share: float | None = None) -> float:
        """Start a turn of this share of the limit, or else of all that is left. Returns its length in seconds."""
        now = time.monotonic()
        self._deadline = min(self._end, now + share * self._whole) if share else self._end
        return self._deadline - now

    def used(self) -> float:
        return (time.monotonic() - self._start) / self._whole

    def show(self, *_: int) -> None:
        if self._progress and (used := int(time.monotonic() - self._start)) > self._shown:
            self._shown = used
            self._progress(used, math.ceil(self.seconds) if self.seconds < math.inf else 2 * used)

    def check(self, name: str) -> None:
        self.show()
        super().check(name)


class _Search:
    """All that the rounds and the exact engine find is true, so the answer is what their intervals have in common."""

    def __init__(self, system: System, node: str, measure: str, times: list[Any], digits: int, clock: _Clock) -> None:
        self._system, self._node, self._measure, self._times = system, node, measure, times
        self._digits, self._clock, self._t = digits, clock, np.array(times, float)
        self._interval, self._is_exact = intervals.unknown(len(times)), False
        self._rounds: Rounds | None = None
        self._refusals: dict[object, LimitError] = {}
        self.warnings: list[str] = []

    def run(self) -> Array:
        self._attempt(self._plan)
        if self._rounds:
            self._attempt(self._advance, _FIRST_ROUND)
            while self._clock.used() < _EARLY and self._attempt(self._advance, _TURN):
                pass
            self._attempt(self._solve, _TURN)
            while self._attempt(self._advance):
                pass
        self._attempt(self._solve)
        if not self._is_done():
            self._report()
        (low, high), least = self._interval, intervals.UNDERFLOW
        return np.array([low * (low > least), np.maximum(high, least * ((high > 0) | (self._t > 0)))])

    def _attempt(self, step: Callable[[float], bool], share: float | None = None) -> bool:
        """Whether the step was made. One that ran out of time may be tried again, and one that was refused is not."""
        if self._is_done() or step in self._refusals or (seconds := self._clock.turn(share)) <= 0:
            return False
        try:
            return step(seconds)
        except OutOfTime:
            pass
        except LimitError as refusal:
            self._refusals[step] = refusal
        return False

    def _is_done(self) -> bool:
        return self._is_exact or intervals.gaps(self._interval).max() <= 10.0**-self._digits

    def _plan(self, _: float) -> bool:
        repaired = is_repaired(self._system, self._node)
        if repaired and math.inf in self._times:  # the long run of a whole is no function of those of its parts
            return False
        nodes, dependencies = graph.build(self._system)
        self.warnings += dependencies_as_logic(nodes.values(), dependencies)
        merge_series([root := nodes[self._node]])
        planner = BoundingPlanner(self._clock)
        plan = planner.first_failure(root) if repaired and self._measure.endswith("reliability") else planner.plan(root)
        if plan in planner.inexact:
            self.warnings += planner.warnings
            self._rounds = Rounds(plan, planner.inexact, self._t, self._clock)
        return True

    def _advance(self, _: float) -> bool:
        if not self._rounds or self._rounds.is_finished:
            return False
        advance = partial(self._rounds.advance, focus=np.lexsort((self._t, intervals.gaps(self._interval)))[-1])
        users = any(law.is_users_own for part in self._system.parts.values() for law in part.laws)
        try:
            failed = self._clock.enforce(self._node, advance) if users else advance()
        except Stopped:
            self._rounds = None  # which may be half changed
            raise
        found = intervals.complement(failed) if self._measure in _COMPLEMENTS else failed
        self._interval = intervals.common(self._interval, found)
        return True

    def _solve(self, seconds: float) -> bool:
        life = auto(self._system, self._node, digits=self._digits, time_limit=seconds, progress=self._clock.show)
        values, errors = np.array([(row.value, row.error) for row in life.results(self._measure, self._times)]).T
        self._interval, self._is_exact = intervals.common(self._interval, intervals.around(values, errors)), True
        self.warnings += life.warnings
        return True

    def _report(self) -> None:
        """Refuse an interval that says nothing, and warn of one that is wider than was asked."""
        what, late = f'the {MEASURES[self._measure].noun} of "{self._node}"', self._clock.turn() <= 0
        if (self._interval != intervals.unknown(len(self._t))).any():
            limit = f"the time limit of {self._clock.seconds:g} s" if late else "the limit of their size"
            self.warnings.append(f"the bounds on {what} agree to fewer than {self._digits} digits at {limit}")
        elif late or not self._refusals:
            cause = f"no bounds on {what} were found within {self._clock.seconds:g} s"
            raise OutOfTime(cause, "raise --time-limit", limits.SIMULATE)
        else:
            refusal = next(iter(self._refusals.values()))
            remedies = (remedy for remedy in refusal.remedies if remedy != limits.BOUNDS)
            raise LimitError(f"the method bounds cannot bound {what}, since {refusal.cause}", *remedies)
