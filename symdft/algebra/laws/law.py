"""Probability laws on [0, ∞], as numbers.

A law is held as its cumulative hazard H and its hazard h. Then F = 1 − e^(−H) and S = e^(−H) both keep
their relative accuracy however small they get, and neither comes from the other by subtraction.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import Arithmetic, Array, floats
from symdft.algebra.piecewise.breakpoints import LEVELS, Outline
from symdft.algebra.piecewise.chebyshev import rule


class Law:
    """Where a method takes `left`, it is `end` − t, for callers who know that better than they know t.

    `corners` are the times past 0 at which the law is not smooth. `order` is the lowest power, up to 1,
    at which mass gathers towards a corner or 0. `noise` scales the rounding error of its special functions.
    """

    corners: tuple[Fraction, ...] = ()
    end: Fraction | None = None
    order: float = 1.0
    noise: float = 4.0
    ceiling = math.inf  # an H above this may be given as infinite
    ageing_noise = 0.0  # what `noise` gains for each unit of H

    def __init__(self, arithmetic: Arithmetic) -> None:
        self.arithmetic = arithmetic

    def cumulative_hazard(self, t: Array, left: Array = None) -> Array:
        raise NotImplementedError

    def hazard(self, t: Array, left: Array = None) -> Array:
        raise NotImplementedError

    @property
    def total_hazard(self) -> Any:
        """H(∞), which is finite if the life may never end."""
        return self.arithmetic.inf

    @property
    def _reach(self) -> float:
        """H(∞) roughly, for placing landmarks."""
        return float(self.total_hazard)

    def sf(self, t: Array, left: Array = None) -> Array:
        return self.arithmetic.exp(-self.cumulative_hazard(t, left))

    def cdf(self, t: Array, left: Array = None) -> Array:
        return -self.arithmetic.expm1(-self.cumulative_hazard(t, left))

    def pdf(self, t: Array, left: Array = None) -> Array:
        survival = self.sf(t, left)
        return np.where(survival > 0, self.hazard(t, left) * survival, survival)

    def increase(self, age: Array, span: Array) -> Array:
        """H(age + span) − H(age), by quadrature where the difference would cancel."""
        age, span = np.broadcast_arrays(self.arithmetic.array(age), span)
        before = self.cumulative_hazard(age)
        rise = np.array(self.cumulative_hazard(age + span) - before)
        short = (rise * 8 < before) & (span * 4 < age) & (before < self.arithmetic.inf)
        for corner in map(self.arithmetic.number, self.corners):
            short &= (corner <= age - span) | (corner >= age + 2 * span)
        if short.any():
            nodes = rule(self.arithmetic.digits + 1, self.arithmetic)
            half = span[short, None] / 2
            rise[short] = (self.hazard(age[short, None] + half * (1 + nodes.points)) * half) @ nodes.weights
        return np.where(before < self.arithmetic.inf, rise, before)

    def age_at(self, level: Array) -> Array:
        """The age at which H reaches `level`: bisection on ln t, with Newton steps where they are safe."""
        ar = self.arithmetic
        logs, levels = self._coarse
        low: Array
        high: Array
        above = np.clip(np.searchsorted(levels, floats(level)), 1, len(logs) - 1)
        low, high = ar.array(logs[np.maximum(above - 2, 0)]), ar.array(logs[np.minimum(above + 1, len(logs) - 1)])
        s, target = ar.array(np.interp(np.log(floats(level)), np.log(levels), logs)), ar.log(level)
        s = np.where((low <= s) & (s <= high), s, (low + high) / 2)
        for step in range(80 + 4 * ar.digits):
            t = ar.exp(s)
            reached = self.cumulative_hazard(t)
            excess = ar.log(reached) - target
            low, high = np.where(excess < 0, s, low), np.where(excess < 0, high, s)
            newton = s - ar.divide(excess * reached, t * self.hazard(t))
            safe = (low <= newton) & (newton <= high) & (step % 8 < 7) & (abs(newton - s) * 2 <= high - low)
            s, last = np.where(safe, newton, (low + high) / 2), s
            if step % 8 < 7 and np.all((abs(s - last) <= 8 * ar.eps * (self.noise + abs(s))) | ~(level > 0)):
                break
        return np.where(level > 0, ar.exp(s), level)

    @cached_property
    def _coarse(self) -> tuple[np.ndarray, np.ndarray]:
        """Values of ln t and of H, closer together where H is neither tiny nor huge."""

        def levels(logs: np.ndarray) -> np.ndarray:
            return np.fmax.accumulate(
                np.nan_to_num(floats(self.cumulative_hazard(self.arithmetic.array(np.exp(logs)))))
            )

        logs = np.linspace(-700, 700, 29)
        for _ in range(3 if self.arithmetic.dtype is float else 0):
            first, last = np.searchsorted(levels(logs), [1e-15, 200]).tolist()
            logs = np.union1d(logs, np.linspace(logs[max(first - 1, 0)], logs[min(last, len(logs) - 1)], 100))
        return logs, levels(logs)

    @cached_property
    def landmarks(self) -> np.ndarray:
        """Quantiles from one tail to the other, which seed a mesh so that no narrow peak is missed."""
        start = float(self.cumulative_hazard(self.arithmetic.zeros(1))[0])
        levels = floats(LEVELS)
        if (room := self._reach - start) < 2 * levels[-1]:
            levels = room * -np.expm1(-np.minimum(levels, 25))
        return floats(self.age_at(self.arithmetic.array(start + levels)))

    @cached_property
    def far(self) -> float:
        """A time after which too little mass is left to count, if the law is not defective."""
        if self._reach < math.inf:
            return min(float(max(self.landmarks, default=1.0)) * 1e30, 1e300)
        return min(float(self.age_at(self.arithmetic.array([70 + 2.3 * self.arithmetic.digits]))[0]), 1e300)

    @cached_property
    def outline(self) -> Outline:
        return Outline.of_law(self.corners, self.landmarks[self.landmarks > 0], self.order, self.far)


class Discrete(Law):
    """Atoms, as exact (time, mass) pairs in time order."""

    def __init__(self, arithmetic: Arithmetic, atoms: Sequence[tuple[Fraction, Any]]) -> None:
        super().__init__(arithmetic)
        self.atoms, self.corners = atoms, tuple(time for time, _ in atoms if time)
        self._times = arithmetic.array([time for time, _ in atoms])
        failed = np.cumsum(np.array([Fraction(0), *(mass for _, mass in atoms)], dtype=object))
        self._levels = arithmetic.log1p(arithmetic.divide(arithmetic.array(failed), arithmetic.array(1 - failed)))

    def cumulative_hazard(self, t: Array, left: Array = None) -> Array:
        return self._levels[np.searchsorted(self._times, t, side="right")]

    def hazard(self, t: Array, left: Array = None) -> Array:
        return self.arithmetic.zeros(np.shape(t))

    @property
    def total_hazard(self) -> Any:
        return self._levels[-1]

    @cached_property
    def landmarks(self) -> np.ndarray:
        return floats(())

    @cached_property
    def far(self) -> float:
        return 2 * float(max(self.corners, default=0))
