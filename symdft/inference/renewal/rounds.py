"""A tree that starts afresh at each round of an inspection, from its curve without maintenance.

A cycle is the time from one round to the next, and Ḡ is its survival. With S, F and f of the tree, the channels
S·Ḡ, F·Ḡ and f·Ḡ say how it stands in the first cycle. All are sums of non-negative terms. Each result is an
array (estimate or error, channel, time).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy.special import gammainccinv

from symdft.algebra.arithmetic import DOUBLES
from symdft.algebra.laws.named import Gamma
from symdft.algebra.piecewise.panels import Panels, Sample, convolve
from symdft.algebra.piecewise.renewal import Asymptote, Renewal

UP, DOWN, FAILING = range(3)
_LEVELS = (5, 12, 21, 32, 45, 60, 80, 105, 135, 165, 200)  # of −ln Ḡ, at the ends of panels
_RESERVE = 5  # of those, which most trees do not need


class Rounds:
    """`curve` samples S, F and f, which are smooth and change no faster than in the time `brief`."""

    def __init__(self, curve: Sample, brief: float, length: float, tick: Callable[[], None]) -> None:
        self._curve, self._brief, self.length, self._tick = curve, brief, length, tick
        self._fitted: tuple[float, float, Panels] | None = None

    def _weight(self, t: np.ndarray) -> np.ndarray:
        """Ḡ."""
        raise NotImplementedError

    def _seeds(self, latest: float = math.inf) -> np.ndarray:
        """Where Ḡ changes, and last where it is over or a time past `latest`."""
        raise NotImplementedError

    def _cycle(self, earliest: float = math.inf, latest: float = math.inf) -> Panels:
        """The three channels, good from the earliest time to the latest."""
        seeds = self._seeds(latest)
        earliest, latest = min(max(earliest, 1e-270), self._brief, self.length), min(latest, seeds[-1])
        if self._fitted:
            if self._fitted[0] <= earliest and latest <= self._fitted[1]:
                return self._fitted[2]
            earliest, latest = min(earliest, self._fitted[0]), (seeds := self._seeds())[-1]
        cycle = Panels.fit(lambda t: self._curve(t) * self._weight(t), seeds, earliest, latest)
        self._fitted = earliest, latest, cycle
        return cycle

    @cached_property
    def per_cycle(self) -> np.ndarray:
        """The time up, the time down and the probability of a failure: an array (estimate or error, channel)."""
        return self._cycle().weighted(np.ones_like)

    def _moment(self) -> np.ndarray:
        """The mean of a cycle's length, counted as 0 if the tree fails in it; and its error."""
        raise NotImplementedError

    def moments(self) -> np.ndarray:
        """The mean and the variance of the first failure, which ends a geometric number of cycles; and their errors."""
        (up, _, fails), (up_error, _, fails_error) = self.per_cycle
        if not fails:
            return np.array([[math.inf, math.inf], [0, 0]])
        (timed, timed_error), (whole, whole_error) = self._cycle().weighted(lambda t: t)[:, UP], self._moment()
        mean, doubt = up / fails, up_error / up + fails_error / fails + 8 * DOUBLES.eps
        square = 2 * (timed + mean * whole) / fails
        square_error = 2 * (timed_error + mean * whole_error) / fails + 2 * doubt * square
        return np.array([[mean, square - mean**2], [mean * doubt, square_error + 2 * doubt * mean**2]])

    def at(self, t: np.ndarray, channel: int) -> np.ndarray:
        """The probability of being up or down, or the frequency of failures, with its error."""
        raise NotImplementedError

    def accumulated(self, t: np.ndarray, channel: int) -> np.ndarray:
        """The integral of that from 0."""
        raise NotImplementedError

    def first_failure(self, t: np.ndarray, flows: bool) -> np.ndarray:
        """The reliability, the unreliability and, with `flows`, the density."""
        raise NotImplementedError


class PeriodicRounds(Rounds):
    """At a round, the values are those just before it."""

    def _weight(self, t: np.ndarray) -> np.ndarray:
        return np.ones(len(t))

    def _seeds(self, latest: float = math.inf) -> np.ndarray:
        return np.array([self.length])

    def _moment(self) -> np.ndarray:
        return self._whole[:, UP] * self.length

    @cached_property
    def _whole(self) -> np.ndarray:
        return self._curve(np.array([self.length]))[..., 0]

    def _split(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rounds before each time, and the time since the last. Times mean what they print as: 0.3 is 3 · 0.1."""
        period, times = Fraction(str(self.length)), [Fraction(str(time)) for time in t.tolist()]
        counts = [math.ceil(time / period) - 1 for time in times]
        since = [float(time - count * period) for time, count in zip(times, counts, strict=True)]
        return np.array(counts, float), np.array(since)

    def at(self, t: np.ndarray, channel: int) -> np.ndarray:
        return self._curve(self._split(t)[1])[:, channel]

    def accumulated(self, t: np.ndarray, channel: int) -> np.ndarray:
        counts, since = self._split(t)
        return self._cycle(since.min()).integral()(since)[:, channel] + self.per_cycle[:, channel, None] * counts

    def first_failure(self, t: np.ndarray, flows: bool) -> np.ndarray:
        counts, since = self._split(t)
        (up, down, _), (up_error, down_error, _) = self._whole
        each, doubt = (-math.log1p(-down), down_error / up) if down < 0.5 else (-np.log(up), up_error / max(up, 1e-300))
        level = np.where(counts > 0, counts * each, 0)
        through, found = np.exp(-level), self._curve(since)
        shift = np.where(through > 0, through * (counts * doubt + 4 * DOUBLES.eps * level), 0)
        found[1] = found[1] * through + found[0] * (shift + 4 * DOUBLES.eps * through)
        found[0] *= through
        found[:, DOWN] += [-np.expm1(-level), shift]
        return found


class RandomRounds(Rounds):
    """The cycles have an Erlang law, whose density is g."""

    def __init__(self, curve: Sample, brief: float, length: float, tick: Callable[[], None], law: Gamma) -> None:
        super().__init__(curve, brief, length, tick)
        self._law = law
        self._renewals: dict[bool, tuple[float, Renewal]] = {}

    def _weight(self, t: np.ndarray) -> np.ndarray:
        return self._law.sf(t)

    def _seeds(self, latest: float = math.inf) -> np.ndarray:
        return self._marks[:-_RESERVE] if latest < self._marks[-_RESERVE - 1] or self._is_brief else self._marks

    @cached_property
    def _marks(self) -> np.ndarray:
        phases = self._law.shape
        levels = np.array([1e-9, 1e-3, 0.7] * (phases > 8) + [*_LEVELS])
        return gammainccinv(phases, np.exp(-levels)) * self.length / phases

    @cached_property
    def _is_brief(self) -> bool:
        """Whether the longest cycles can be left out: failures are rare even in those, and grow slowly with time."""
        usual, long = self._curve(self._marks[[0, -_RESERVE - 1]])[0, DOWN]
        return bool(long < 0.5 and long * math.exp(-_LEVELS[-_RESERVE - 1]) <= 1e-19 * usual)

    def _moment(self) -> np.ndarray:
        return self._cycle().weighted(lambda t: t * self._law.hazard(t))[:, UP]

    def _density(self, survived: bool, t: np.ndarray) -> Panels:
        """Of all rounds, or of those before the first failure. A short mission needs only the start of a cycle."""
        reach, renewal = self._renewals.get(survived, (0.0, None))
        if renewal is None or reach < t.max():
            reach = t.max() if renewal is None and t.max() < 4 * self.length else math.inf
            stop = min(reach, self._seeds(reach)[-1])

            def kernel(u: np.ndarray) -> np.ndarray:
                if survived:
                    return self._cycle(t.min(), stop)(u)[:, :1] * self._law.hazard(u)
                return self._law.pdf(u) * np.array([1, 8 * DOUBLES.eps])[:, None, None]

            def asymptote() -> Asymptote | None:
                return self._decay() if survived else Asymptote(1 / self.length, 0.0, DOUBLES.eps)

            cycle = Panels.fit(kernel, self._marks, self._marks[0], stop)
            renewal = Renewal(cycle, (), self._tick, asymptote if reach == math.inf else None, self.length)
            self._renewals[survived] = reach, renewal
        return renewal.density(t.max())

    def _decay(self) -> Asymptote | None:
        """Lundberg's exponent θ, at which g·S·exp(θt) has mass 1."""
        cycle, (fails, doubt) = self._cycle()[:1], self.per_cycle[:, FAILING]
        decay = fails / self._moment()[0]

        def tilted(decay: float) -> tuple[np.ndarray, np.ndarray]:
            """What the factor exp(θt) adds to the mass, and the derivative of that; each with its error."""
            return (
                cycle.weighted(lambda t: self._law.hazard(t) * np.expm1(decay * t))[:, 0],
                cycle.weighted(lambda t: self._law.hazard(t) * np.exp(decay * t) * t)[:, 0],
            )

        for _ in range(60):  # Newton's steps come down on the root of a convex function
            self._tick()
            if not decay * self._seeds()[-1] < (15 if self._is_brief else 150):
                return None
            (mass, mass_error), (slope, slope_error) = tilted(decay)
            decay -= (step := (mass - fails) / slope)
            if abs(step) <= 1e-14 * decay:
                error = (mass_error + doubt) / slope / decay if decay else 0
                return Asymptote(1 / slope, decay, slope_error / slope, error) if slope_error < 1e-11 * slope else None
        return None

    def _repeated(self, survived: bool, t: np.ndarray, channel: int) -> np.ndarray:
        cycle = self._cycle(t.min(), t.max())[[channel]]
        return (cycle(t) + np.maximum(convolve(cycle, self._density(survived, t), t), 0))[:, 0]

    def _summed(self, survived: bool, t: np.ndarray, channel: int) -> np.ndarray:
        return convolve(self._cycle(t.min(), t.max())[[channel]], self._density(survived, t).integral(1), t)[:, 0]

    def at(self, t: np.ndarray, channel: int) -> np.ndarray:
        return self._repeated(False, t, channel)

    def accumulated(self, t: np.ndarray, channel: int) -> np.ndarray:
        return self._summed(False, t, channel)

    def first_failure(self, t: np.ndarray, flows: bool) -> np.ndarray:
        found = np.zeros((2, 3, len(t)))
        found[:, DOWN] = self._summed(True, t, FAILING)
        found[:, UP] = 1 - found[0, DOWN], found[1, DOWN] + DOUBLES.eps
        if (late := found[0, DOWN] > 0.5).any():
            found[:, UP, late] = self._repeated(True, t[late], UP)
        if flows:
            found[:, FAILING] = self._repeated(True, t, FAILING)
        if (beyond := t > self._marks[-1]).any() and not self._is_brief:  # one cycle may last longer than all panels
            found[1, UP, beyond] += math.exp(-_LEVELS[-1])
            found[1, FAILING, beyond] += math.exp(-_LEVELS[-1]) / self._brief
        return found
