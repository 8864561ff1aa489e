"""One part with any life and any repair law: an alternating renewal process.

With r the density of the ends of repairs, each curve is that of the first cycle plus its convolution with r.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Array, floats
from symdft.algebra.laws.law import Discrete, Law
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.algebra.piecewise.panels import Panels, convolve
from symdft.algebra.piecewise.renewal import Asymptote, Renewal, Unsettled
from symdft.errors import LimitError
from symdft.inference.solvers.evaluators import LawSource, Values, from_channels
from symdft.inference.solvers.mean_and_quantiles import mean
from symdft.inference.solvers.piecewise import Precision
from symdft.limits import LOWER_DIGITS, SIMULATE, Budget, too_large

_EARLIER = 2.0**-12  # the step by which the first cycle is fitted anew for an earlier time


class AlternatingSource:
    """With probability `start_failure` the part starts under repair. Its flows are its failures alone."""

    def __init__(
        self, life: Law, repair: Law, start_failure: Fraction, precision: Precision, budget: Budget, name: str
    ) -> None:
        self._life, self._repair, self._start, self._name = life, repair, start_failure, name
        self._precision, self._budget, self._ar = precision, budget, precision.arithmetic
        if life.cdf(self._ar.zeros(1))[0] > 0:
            raise too_large(name, "its life can be over as it starts, and its repair is not exponential or Erlang")
        self._fitted: tuple[float, Panels] | None = None

    @cached_property
    def outline(self) -> Outline:
        """The first cycles. The later ones are smoother."""
        if len(self._life.corners) * len(self._repair.corners) > 400:
            raise too_large(self._name, "its life and its repair jump or bend at too many times")
        return self._cycle.followed_by(self._life.outline)

    @cached_property
    def _cycle(self) -> Outline:
        return self._life.outline.followed_by(self._repair.outline)

    def at(self, t: Array, flows: bool) -> Values:
        ar = self._ar
        if flows and isinstance(self._life, Discrete):
            raise LimitError(f'"{self._name}" fails at set times, so it has no failure frequency', SIMULATE)
        if flows and self._repair.cdf(ar.zeros(1))[0] > 0:
            raise LimitError(f'a repair of "{self._name}" may take no time, so it has no failure frequency', SIMULATE)
        found, late = ar.zeros((2, 3, len(t))), t == ar.inf
        if min(self._life.total_hazard, self._repair.total_hazard) < ar.inf:
            late |= t > self._stop  # the last cycle is long over
        if late.any():
            found[..., late] = self._long_run[..., None]
        if (t == 0).any():
            zero, start = ar.zeros(1), ar.number(self._start)
            down = start * self._repair.sf(zero)[0]
            found[0][:, t == 0] = ar.array([1 - down, down, (1 - down) * self._life.pdf(zero)[0]])[:, None]
        if (timed := (t > 0) & ~late).any():
            found[..., timed] = self._in_time(t[timed])
        up, down, rate = np.moveaxis(found, 1, 0)
        channels = np.array([up, down, *[ar.zeros(up.shape), rate, rate, ar.zeros(up.shape)] * flows])
        return from_channels(channels[:, 0], channels[:, 1], 2)

    @cached_property
    def _means(self) -> Array:
        """Those of the life and of the repair, each with its error."""

        def of(law: Law) -> tuple[Any, Any]:
            if law.total_hazard < self._ar.inf:
                return self._ar.inf, 0
            return mean(lambda t: LawSource(law).at(t, False), law.outline, self._ar, self._precision.tolerance / 100)

        return self._ar.array([of(self._life), of(self._repair)])

    @cached_property
    def _long_run(self) -> Array:
        ar = self._ar
        fails, mends = (-ar.expm1(-law.total_hazard) for law in (self._life, self._repair))
        stays_up, stays_down = (ar.exp(-law.total_hazard) for law in (self._life, self._repair))
        if stays_up or stays_down:  # it ends in a life, or in a repair, that never ends
            start, stops = ar.number(self._start), stays_up + fails * stays_down
            begins = 1 - start + start * mends
            values = ar.array([begins * stays_up / stops, (start + begins * fails / stops) * stays_down, 0])
            return np.array([values, values * ar.eps * (self._life.noise + self._repair.noise)])
        (life, life_error), (repair, repair_error) = self._means
        if life == repair == ar.inf:
            raise too_large(self._name, "neither its life nor its repair has a mean")
        if life + repair == ar.inf:
            return ar.array([[int(life == ar.inf), int(repair == ar.inf), 0], [0, 0, 0]])
        values = ar.array([life, repair, 1]) / (life + repair)
        return np.array([values, values * (life_error / life + (repair and repair_error / repair) + 4 * ar.eps)])

    def _in_time(self, t: np.ndarray) -> np.ndarray:
        if self._ar is not DOUBLES:
            cause = f'"{self._name}" has a repair or a life that is not exponential, and is only as exact as doubles'
            raise LimitError(cause, LOWER_DIGITS, "ask for -t inf")
        if isinstance(self._life, Discrete) and isinstance(self._repair, Discrete):
            raise too_large(self._name, "both its life and its repair take set times")
        first = self._first_cycle(t.min())
        try:
            density = self._renewal.density(t.max())
        except Unsettled as stop:
            raise too_large(
                self._name, f"its cycles are so regular that it still swings at t = {stop.args[0]:.3g}"
            ) from None
        self._budget.check(self._name)
        found = first(t) + np.maximum(convolve(first, density, t), 0)
        found[0, 1] += float(self._start) * self._repair.sf(t)
        # What the two states lack of 1 shows any part of a cycle that the panels have missed.
        lost = np.maximum(abs(found[0, :2].sum(axis=0) - 1) - found[1, :2].sum(axis=0), 0)
        found[1] += found[0] * (lost + 8 * DOUBLES.eps)
        return found

    @cached_property
    def _stop(self) -> float:
        return min(2 * self._cycle.far, 1e290)

    def _fit(self, law: Law, earliest: float) -> Panels:
        """The survival and the density."""

        def sample(t: np.ndarray) -> np.ndarray:
            values = np.array([law.sf(t), law.pdf(t)])
            return np.array([values, values * (DOUBLES.eps * min(law.noise, 40))])

        return Panels.fit(sample, [*law.outline.landmarks[1:], *floats(law.corners)], earliest, self._stop)

    def _after(self, law: Law, own: Panels, other: Panels, t: np.ndarray) -> np.ndarray:
        """The channels of `other`, delayed by a time with this law, whose panels are `own`."""
        self._budget.check(self._name)
        if isinstance(law, Discrete):
            return sum((float(mass) * other(t - float(age)) for age, mass in law.atoms), other(t) * 0)
        return convolve(own[1:], other, t) + law.cdf(np.zeros(1))[0] * other(t)

    def _seeds(self, outline: Outline) -> list[float]:
        return [*outline.landmarks[1:], *floats(outline.corners)]

    def _first_cycle(self, earliest: float) -> Panels:
        """Up in the first life, down in the repair after it, and the density of that failure."""
        if self._fitted is None or earliest < self._fitted[0]:
            earliest = max(
                self._typical * _EARLIER ** math.ceil(max(math.log(earliest / self._typical, _EARLIER), 1)), 1e-270
            )
            life, repair = self._fit(self._life, earliest / 8), self._fit(self._repair, earliest / 8)

            def cycle(t: np.ndarray) -> np.ndarray:
                own = life(t)
                return np.stack([own[:, 0], self._after(self._life, life, repair[:1], t)[:, 0], own[:, 1]], axis=1)

            first = plain = Panels.fit(cycle, self._seeds(self._cycle), earliest / 2, self._stop)
            if start := float(self._start):
                seeds = self._seeds(self._cycle.followed_by(self._repair.outline))
                first = Panels.fit(
                    lambda t: (1 - start) * plain(t) + start * self._after(self._repair, repair, plain, t),
                    seeds,
                    earliest,
                    self._stop,
                )
            self._fitted = earliest, first
        return self._fitted[1]

    @cached_property
    def _typical(self) -> float:
        """The length of a life."""
        marks = self._life.landmarks
        return float(marks[len(marks) // 2] if len(marks) else self._life.corners[0])

    @cached_property
    def _renewal(self) -> Renewal:
        life, repair = self._fit(self._life, self._typical), self._fit(self._repair, self._typical)
        # Whichever has atoms must be the delay.
        law, own, other = (
            (self._life, life, repair) if isinstance(self._life, Discrete) else (self._repair, repair, life)
        )
        kernel = Panels.fit(
            lambda t: self._after(law, own, other[1:], t), self._seeds(self._cycle), self._typical, self._stop
        )

        def asymptote() -> Asymptote | None:
            length, error = self._means.sum(axis=0)
            return Asymptote(1 / length, 0.0, error / length) if length < math.inf else None

        return Renewal(kernel, floats(self._cycle.corners).tolist(), lambda: self._budget.check(self._name), asymptote)
