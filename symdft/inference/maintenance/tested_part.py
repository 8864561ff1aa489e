"""One tested part with any life and any repair law. It starts afresh at each test that finds it down."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeGuard

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from symdft import limits
from symdft.algebra.arithmetic import Arithmetic, Array
from symdft.algebra.markov.cyclic import floor
from symdft.algebra.piecewise.chebyshev import rule
from symdft.inference.plan import Cluster, Plan
from symdft.inference.solvers.evaluators import Values
from symdft.inference.solvers.routing import Numbers
from symdft.inference.states.chains import Tested
from symdft.inference.states.schedules import Schedule
from symdft.model.system import Part

_MOST_TESTS = 20_000  # up to a time; the work grows with their square
_MOST_IN_A_LIFE = 200_000
_VALUES_AT_ONCE = 500_000


class _Intervals(NamedTuple):
    """Where an interval is `smooth`, `series` fits its stages within `doubts`, with the mean density for the third."""

    smooth: np.ndarray
    series: Array
    doubts: Array
    starts: Array  # the stages at the start of each
    failed: Array  # the chance of failing in each


class TestedSource:
    """All arrays have an axis (estimate, upper bound) just before those of the times."""

    def __init__(self, plan: Tested, numbers: Numbers) -> None:
        self.plan, self._numbers, self._ar = plan, numbers, numbers.arithmetic
        self._first, self._period = map(self._ar.number, plan.schedule)
        self._found = self._ar.zeros((2, 0))
        self._fitted: _Intervals | None = None

    @property
    def lags(self) -> dict[Fraction, bool]:
        """The times after a test at which the values may be steep, and whether they bend there."""
        outline, period = self._numbers.outline(self.plan.cycle), self.plan.schedule.period
        marks, gaps = outline.landmarks, np.diff(outline.landmarks, append=np.inf)
        steep = marks[(gaps < float(period) / 4) & (marks > float(period) / 1e6)]
        return {Fraction(mark) % period: False for mark in steep} | {mark % period: True for mark in outline.corners}

    def _stages(self, plan: Plan, x: Array, flows: bool) -> Array:
        """The probabilities of being under repair, working and failed at these ages, and the density."""
        p, rates = self._numbers.values(plan, x.ravel(), flows)
        stages = self._ar.zeros((4, 2, x.size))
        outputs = plan.outputs if plan is not self.plan.life and isinstance(plan, Cluster) else [(1, 0), (1, 1)]
        for value, (repaired, failed) in enumerate(outputs):
            stages[repaired + failed] += p[value]
            # A life that is over as it starts is no new failure: the part never came up.
            stages[3] += rates[value, 1] if repaired and not failed and rates is not None else 0
        return stages.reshape(4, 2, *x.shape)

    def _failed_between(self, early: Array, late: Array) -> Array:
        """From the survival or from the unreliability, whichever cancels less."""
        (alive, failed), (still, more) = ((s[0] + s[1], s[2]) for s in (early, late))
        errors = alive[1] - alive[0] + still[1] - still[0], failed[1] - failed[0] + more[1] - more[0]
        first = errors[0] <= errors[1]
        share = np.maximum(np.where(first, alive[0] - still[0], more[0] - failed[0]), self._ar.number(0))
        return np.array([share, share + np.where(first, *errors)])

    def _intervals(self, count: int) -> _Intervals:
        """A cycle between each of its first tests and the next."""
        if self._fitted and len(self._fitted.smooth) >= count:
            return self._fitted
        ar, precision = self._ar, self._numbers.precision
        nodes, tests = rule(precision.digits + 6, ar), self._at_tests(self.plan.cycle, self._period, count)
        ages = (ar.array(np.arange(count))[:, None] + (1 + nodes.points) / 2) * self._period
        values, upper = self._stages(self.plan.cycle, ages, True).swapaxes(0, 1)
        tails, errors = abs(values @ nodes.to_series[:, -3:]).sum(axis=-1), 2 * (upper - values).max(axis=-1)
        # The mean density keeps the digits that a difference of two probabilities of failure would lose.
        values[2], tails[2], errors[2] = values[3] @ nodes.to_integral / (1 + nodes.points), tails[3], errors[3]
        series, sizes = values @ nodes.to_series, values.max(axis=-1)
        sizes[0] += sizes[2] * self._period
        allowed = (sizes + sizes.mean(axis=1, keepdims=True) / 100) * precision.tolerance + errors
        failed, whole = self._failed_between(tests[..., :-1], tests[..., 1:]), series[2].sum(axis=-1) * self._period
        agrees = abs(whole - failed[0]) <= 2 * (failed[1] - failed[0] + allowed[2] * self._period)
        smooth = (tails <= allowed).all(axis=0) & agrees & (np.arange(count) > 0)
        doubts = np.where(smooth, tails + errors, ar.number(0))
        failed = np.where(smooth, [np.maximum(whole, 0), abs(whole) + doubts[2] * self._period], failed)
        self._fitted = _Intervals(smooth, np.where(smooth[:, None], series, ar.number(0)), doubts, tests, failed)
        return self._fitted

    def _at_tests(self, plan: Plan, first: Array, count: int) -> Array:
        """The stages at the start of a life, before anything has failed, and at `count` tests from `first` on."""
        ar = self._ar
        stages = self._stages(plan, first + ar.array(np.arange(count)) * self._period, False)
        return np.concatenate([ar.array([0, 1, 0, 0])[:, None, None].repeat(2, axis=1), stages], axis=-1)

    def _reach(self, stages: slice) -> int:
        """The number of tests after which too few cycles are still in these stages to count."""
        counts, left = self._tail
        over = left[stages].sum(axis=0) * self._ar.array(counts) < self._ar.eps / 1e4
        return int(counts[np.argmax(over)] if over.any() else counts[-1] * 1e9) + 1

    @cached_property
    def _tail(self) -> tuple[np.ndarray, Array]:
        far = self._numbers.outline(self.plan.cycle).far / float(self._period)
        counts = np.unique(np.ceil(np.geomspace(1, max(far, 2), 40)))
        return counts, self._stages(self.plan.cycle, self._ar.array(counts) * self._period, False)[:, 0]

    def _renewals(self, count: int) -> Array:
        """The probability that each of the first tests finds the part down."""
        if count > _MOST_TESTS:
            raise limits.too_large(self.plan.name, f"it is not exponential, and has over {_MOST_TESTS:,} tests by then")
        if count > self._found.shape[1]:
            lives = self._at_tests(self.plan.life, self._first, count)
            found = self._failed_between(lives[..., :-1], lives[..., 1:])
            later = self._intervals(min(count, self._reach(slice(2)))).failed
            for j in range(count - 1):
                self._numbers.budget.check(self.plan.name)
                ahead = found[:, j + 1 : j + 1 + later.shape[1]]
                ahead += later[:, : ahead.shape[1]] * found[:, j, None]
            self._found = found
        return self._found

    def at(self, t: Array, flows: bool) -> Values:
        ar = self._ar
        assert (t < ar.inf).all(), "the long run of a tested part is a mean over its cycle"
        past, spans = _since_test(t, self._first, self._period, ar)
        found = self._renewals(int(past.max()))
        past = past.astype(int)
        life = self._stages(self.plan.life, t, flows)
        life[2] = self._failed_between(self._at_tests(self.plan.life, self._first, past.max())[..., past], life)
        count = min(past.max(), self._reach(slice(2)))

        def weights(rows: slice) -> Array:
            test = past[rows, None] - 1 - np.arange(count)
            return np.where(test >= 0, found[:, np.maximum(test, 0)], ar.number(0))

        return self._values(life + self._renewed(spans, count, weights, flows), t, flows)

    def in_the_long_run(self, t: Array, flows: bool) -> Values:
        """The values at ever more tests past the times t, which lie past the first test."""
        ar, rate = self._ar, self.plan.rate
        if self._numbers.may_survive(self.plan.life):  # in the end it has a life that never does
            return self._values(ar.array([0, 1, 0, 0])[:, None, None] + ar.zeros((2, len(t))), t, flows)
        # Once the repair is over, each interval of an exponential life is the one before times a constant.
        count = self._reach(slice(1)) + 1 if rate else self._reach(slice(2))
        if count > _MOST_IN_A_LIFE:
            raise limits.too_large(self.plan.name, f"it is not exponential, and may outlast {_MOST_IN_A_LIFE:,} tests")
        repeats = ar.zeros(count) + 1
        repeats[-1] = -1 / ar.expm1(ar.number(-rate) * self._period) if rate else 1
        tests, most = self._intervals(count).starts[:2, :, :count].sum(axis=0) @ repeats
        weights = repeats * (np.array([tests, most]) / tests**2)[:, None, None]
        spans = _since_test(t, self._first, self._period, ar)[1]
        return self._values(self._renewed(spans, count, lambda _: weights, flows), t, flows)

    def _renewed(self, spans: Array, count: int, weights: Callable[[slice], Array], flows: bool) -> Array:
        """The stages, summed over the cycles that began 0, 1, ... tests before the last one."""
        ar, totals = self._ar, self._ar.zeros((4, 2, len(spans)))
        if not count:
            return totals
        smooth, series, doubts, starts, _ = self._intervals(count)
        rough, spans = np.flatnonzero(~smooth[:count]), np.minimum(spans, self._period)
        width = max(1, _VALUES_AT_ONCE // max(len(rough), count // 10))
        for first in range(0, len(spans), width):
            own, weight = spans[first : first + width], weights(slice(first, first + width))
            basis = chebvander(2 * own / self._period - 1, series.shape[-1] - 1)
            fitted = np.maximum((weight @ series[:, None, :count] * basis).sum(axis=-1), ar.number(0))
            fitted[:, 1] += (weight[1] @ doubts[:, :count].T).T
            fitted[2] *= own
            stages = self._stages(self.plan.cycle, own[:, None] + ar.array(rough) * self._period, flows)
            stages[2] = self._failed_between(starts[..., None, rough], stages)
            totals[..., first : first + width] = fitted + (stages * weight[..., rough]).sum(axis=-1)
        return totals

    def _values(self, stages: Array, t: Array, flows: bool) -> Values:
        ar, (repair, up, hidden, frequency) = self._ar, stages
        p = np.array([up, repair + hidden])
        # The time since the last test has the rounding error of the whole time.
        spans = np.maximum(_since_test(t, self._first, self._period, ar)[1], t * ar.eps)
        blur = ar.eps * (50 + np.where(spans > 0, 4 * ar.divide(t, spans), ar.number(0)))
        p[:, 1] += np.minimum(*p[:, 0]) * blur + p[:, 0] * (50 * ar.eps)
        frequency[1] += frequency[0] * blur
        return Values(p, np.array([[up * 0, frequency], [frequency, up * 0]]) if flows else None)


class ExponentialSource:
    """The commonest tested part, in closed form: an exponential life, and an exponential repair or an instant one."""

    def __init__(self, part: Part, ar: Arithmetic) -> None:
        self._ar, self._schedule = ar, Schedule(part.first_test, part.test)
        numbers = next(part.lifetime.values()), part.repair, *self._schedule
        self._rate, self._repair, self._first, self._period = map(ar.number, numbers)
        self.exits = [self._rate, self._repair]
        # The chance of being under repair just after each test, until it no longer changes.
        found = [ar.number(0), -ar.expm1(-self._rate * self._first) if part.repair else ar.number(0)]
        while part.repair and (len(found) < 3 or abs(found[-1] - found[-2]) > 4 * ar.eps * found[-1]):
            found.append(self._after(found[-1], self._period)[1])
        self._found = ar.array(found)

    @staticmethod
    def fits(part: Part | None) -> TypeGuard[Part]:
        """With a repair that is quick beside its life and its tests, the terms hardly cancel and settle soon."""
        if not part or part.test is None or not part.is_exponential or part.repair_law or part.start_failure != 0:
            return False
        rate = next(part.lifetime.values())
        return bool(part.repair == 0 or 4 * rate * part.test <= 4 <= part.repair * part.test)

    def _after(self, repairing: Array, spans: Array) -> tuple[Array, Array]:
        """The chances of being up and down, this long after a test."""
        ar, gap = self._ar, self._repair - self._rate
        alive, failed = ar.exp(spans * -self._rate), -ar.expm1(spans * -self._rate)
        if not self._repair:
            return alive, failed
        back = alive * ar.expm1(spans * -gap) * (-self._repair / gap)
        return alive + (back - alive) * repairing, failed + (alive - back) * repairing

    def at(self, t: Array, flows: bool, *, late: bool = False) -> Values:
        ar, last = self._ar, len(self._found) - 1
        past, spans = _since_test(t, self._first, self._period, ar)
        repairing = self._found[last if late else np.minimum(past, last).astype(int)] if self._repair else 0
        p = np.empty((2, 2, len(t)), ar.dtype)
        p[0, 0], p[1, 0] = up, down = self._after(repairing, spans)
        # The time since the last test has the rounding error of the whole time.
        slope = self._rate * up + (repairing * self._repair * ar.exp(spans * -self._repair) if self._repair else 0)
        error = (slope * t + 4 * repairing) * (2 * ar.eps)
        p[0, 1], p[1, 1] = up * (1 + 20 * ar.eps) + error, down * (1 + 20 * ar.eps) + error
        if not flows:
            return Values(p, None)
        rates = ar.zeros((2, *p.shape))
        rates[1, 0] = rates[0, 1] = p[0] * self._rate
        return Values(p, rates)

    def in_the_long_run(self, t: Array, flows: bool) -> Values:
        return self.at(t, flows, late=True)

    def settled(self, horizon: Fraction) -> Fraction:
        near = abs(self._found[1:] - self._found[-1]) <= 4096 * self._ar.eps * self._found[-1]
        return self._schedule.first + int(np.argmax(near)) * self._schedule.period


def _since_test(t: Array, first: Array, period: Array, ar: Arithmetic) -> tuple[Array, Array]:
    """The number of tests before each time, and the time since the last, or since 0."""
    since = t * (1 - 4 * ar.eps) - first
    past = floor(np.where(since > 0, since / period + 1, ar.number(0)))
    return past, np.where(past > 0, np.minimum(t - first - ar.array(past - 1) * period, period), t)
