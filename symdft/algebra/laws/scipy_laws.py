"""A scipy.stats distribution as a law."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy.integrate import tanhsinh

from symdft.algebra.arithmetic import DOUBLES, Arithmetic, Array
from symdft.algebra.laws.law import Law
from symdft.algebra.piecewise.breakpoints import LEVELS, Outline, order_of
from symdft.algebra.piecewise.table import Table
from symdft.errors import LimitError

_TAIL = 0.01
_SHARES = -np.expm1(-np.minimum(LEVELS, 25))
_NEAREST = 1e-280  # to 0; some of scipy's densities overflow below it


class FromScipy(Law):
    """Many of scipy's laws get one tail by subtraction. For those, the tails come from integrating the density."""

    noise = 1000.0

    def __init__(self, arithmetic: Arithmetic, frozen: Any) -> None:
        if arithmetic is not DOUBLES:
            raise LimitError("a scipy.stats lifetime is only as exact as doubles, which do not suffice for this answer")
        super().__init__(arithmetic)
        self._frozen, (self._low, self._high) = frozen, map(float, frozen.support())
        parts = [frozen, *getattr(frozen, "components", ())]  # of a mixture
        ends = sorted({float(end) for part in parts for end in part.support()})
        self.corners = tuple(Fraction(str(end)) for end in ends if 0 < end < math.inf)
        self.end = self.corners[-1] if self._high < math.inf else None
        self._table: Table | None = None
        marks, *others = (part.icdf(_SHARES) if hasattr(part, "icdf") else part.ppf(_SHARES) for part in parts)
        self._others = [Outline.of_law(self.corners, own[own > 0], 1.0, 0.0) for own in others]
        self.order = order_of(marks - self._low)
        self._width = marks[4] - marks[2]
        # Off the quantiles, where a subtraction is exact by design; and not next to an end, where rounding blurs.
        probes = np.concatenate([marks[[0, -1]], marks[[0, -1]] * 0.987, self._low + (marks[:2] - self._low) * 0.0123])
        probes = np.array([t for t in probes if min(t - self._low, self._high - t) > 1e-3 * t])
        # A mixture adds up its parts' tails, and no quadrature would see their corners.
        if others:
            return
        if self.end or not np.allclose(self._stated(probes), self._integrated(probes), 1e-11, 0):
            outline = Outline.of_law(self.corners, marks[marks > self._low], self.order, 1e300)
            self._table = Table(self._sample, outline, DOUBLES, 1e-13, 1e-295)

    @cached_property
    def outline(self) -> Outline:
        """With the landmarks of a mixture's parts, any of which may be a narrow peak."""
        return Outline.union([super().outline, *self._others]) if self._others else super().outline

    def _stated(self, t: Array) -> Array:
        failed = self._frozen.cdf(t)
        return np.where(failed < 0.5, -np.log1p(-failed), -self._frozen.logsf(t))

    def _integrated(self, t: Array) -> Array:
        level, inside = self._stated(t), (t > self._low) & (t < self._high)
        early, late = inside & ~(level > _TAIL), inside & ~(level < -math.log(_TAIL))
        level[early] = -np.log1p(-self._mass(t[early], self._low))
        level[late] = -np.log(self._mass(t[late], self._high))
        return level

    def _mass(self, t: Array, end: float) -> Array:
        """Between t and an end of the support. What lies beyond the range of doubles is taken from scipy."""

        def integrand(s: Array, t: Array) -> Array:
            step = (t - end) * np.exp(-s) if end < math.inf else self._width * np.exp(s)
            density = self._frozen.pdf(end + step if end < math.inf else t + (step - self._width))
            return np.where((density > 0) & (density < math.inf), density * abs(step), 0.0)

        if not len(t):
            return t
        if end == 0:
            reach, rest = np.log(np.maximum(t / _NEAREST, 1)), self._frozen.cdf(np.minimum(t, _NEAREST))
        elif end == math.inf:
            reach, rest = t * 0 + min(700, -math.log(_NEAREST * self._width)), self._frozen.sf(t + 1 / _NEAREST)
        else:
            reach, rest = t * 0 + 60, 0.0
        return tanhsinh(integrand, 0, reach, args=(t,), rtol=1e-14, minlevel=6).integral + np.nan_to_num(rest)

    def _sample(self, t: Array) -> tuple[Array, Array]:
        levels = np.minimum(self._integrated(t), 1e300)[None]
        return levels, levels * 1e-14

    def cumulative_hazard(self, t: Array, left: Array = None) -> Array:
        if self._table is None:
            return self._stated(t)
        levels, errors = self._table(t, 0)
        poor = ~(errors < 4e-13 * levels) | (levels > 600) | (t <= self._low) | (t >= self._high)
        times, back = np.unique(t[poor], return_inverse=True)
        levels[poor] = self._integrated(times)[back]
        return levels

    def pdf(self, t: Array, left: Array = None) -> Array:
        return np.where(t > self._low, self._frozen.pdf(t), self._frozen.pdf(t) if self._low == 0 else 0.0)

    def hazard(self, t: Array, left: Array = None) -> Array:
        level = self.cumulative_hazard(t)
        return np.where(level < math.inf, np.exp(self._frozen.logpdf(t) + level), 0.0)
