"""Laws that users bring as an expression, for the distribution function or the hazard."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Arithmetic, Array, floats, multiprecision
from symdft.algebra.expressions import MOST_DIGITS, SCAN, corners_of, evaluate, peaks_of, surely
from symdft.algebra.laws.law import Law
from symdft.algebra.piecewise.breakpoints import LEVELS, Outline, order_of
from symdft.algebra.piecewise.mesh import Mesh
from symdft.algebra.piecewise.table import Table
from symdft.errors import LimitError, ModelError

_FEW_POINTS = 1000  # more are a mesh, where a rate beside a zero weighs next to nothing in the integral


def _log_mean(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The mean over an interval of a function that grows exponentially from a to b."""
    return np.where((a > 0) & (b > 0) & (abs(a - b) > 1e-9 * a), (b - a) / (np.log(b) - np.log(a)), (a + b) / 2)


def _is_poor(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """A table cannot do well very near a corner or a zero; those few points are computed afresh."""
    return (errors > 4e-13 * values) & (errors > 1e-290)


class _FromExpression(Law):
    """Sampled in mpmath, where cancellation can be outrun; in doubles, read from a table of those samples."""

    _late = np.array([1e200, 1e290])

    def __init__(self, arithmetic: Arithmetic, expression: Any, scanned: np.ndarray, peaks: np.ndarray) -> None:
        """`scanned` is H at the times of the scan, and `peaks` outline what is too narrow for it."""
        super().__init__(arithmetic)
        self.corners, self.noise = corners_of(expression), 4000.0
        self._scanned, self._peaks = scanned, peaks
        self._limit = float(SCAN[np.clip(np.searchsorted(scanned, 1e9), 0, len(SCAN) - 1)])
        marks = SCAN[np.minimum(np.searchsorted(scanned, scanned[0] + np.array(LEVELS)), len(SCAN) - 1)]
        self._table = Table(
            self._sample, Outline(self.corners, np.union1d(marks, peaks), 1, self._limit), DOUBLES, 1e-13, 1e-295
        )

    @cached_property
    def _coarse(self) -> tuple[np.ndarray, np.ndarray]:
        """Every third time of the scan, so that a bracket holds even if the scan is rough."""
        return np.log(SCAN[::3]), np.maximum.accumulate(self._scanned[::3])

    def _exactly(self, t: Array) -> tuple[Array, Array]:
        """H and h."""
        raise NotImplementedError

    def _sample(self, t: Array) -> tuple[Array, Array]:
        values = np.minimum(floats(self._exactly(t)), 1e300)
        return values, values * 2.0**-52

    def _read(self, t: Array, channel: int) -> Array:
        flat = np.ravel(t)
        if self.arithmetic is not DOUBLES:
            return self.arithmetic.array(self._exactly(flat)[channel]).reshape(np.shape(t))
        values, errors = self._table(np.minimum(flat, self._limit), channel)
        if (poor := _is_poor(values, errors) | (flat == 0) | (flat > self._limit)).any():
            times, back = np.unique(flat[poor], return_inverse=True)
            values[poor] = floats(self._exactly(times)[channel])[back]
        return values.reshape(np.shape(t))

    def cumulative_hazard(self, t: Array, left: Array = None) -> Array:
        return self._read(t, 0)

    def hazard(self, t: Array, left: Array = None) -> Array:
        return self._read(t, 1)

    def _last_level(self) -> Any:
        """H at the latest time that can be told from infinity."""
        return self._exactly(self._late[1:])[0][0]

    def _late_growth(self) -> np.ndarray:
        """t · h at two late times: what H gains while ln t gains 1."""
        return floats(self._exactly(self._late)[1] * self._late)

    @cached_property
    def _known_total(self) -> Any:
        """H(∞), or None if it neither settles nor keeps growing."""
        if self._scanned[-1] > 1e4:
            return self.arithmetic.inf
        late, later = self._late_growth()
        if later > 1e-3 and later >= 0.99 * late:
            return self.arithmetic.inf
        total = self.arithmetic.number(self._last_level())
        return total if total > 800 or later * 1e3 <= total * self.arithmetic.eps * self.noise else None

    @property
    def total_hazard(self) -> Any:
        if self._known_total is None:
            raise LimitError("a cdf= or hazard= expression settles too slowly for its limit at infinity to be known")
        return self._known_total if self._known_total <= 800 else self.arithmetic.inf

    @property
    def _reach(self) -> float:
        return float(self._scanned[-1] if self._known_total is None else self.total_hazard)

    @cached_property
    def outline(self) -> Outline:
        self.order = order_of(self.landmarks) if len(self.landmarks) > 1 else 1.0
        plain = super().outline
        return Outline.union([plain, Outline((), self._peaks, 1, 0)]) if len(self._peaks) else plain


class FromCdf(_FromExpression):
    def __init__(self, arithmetic: Arithmetic, expression: Any, time: Any) -> None:
        import sympy

        survival = (1 - expression).replace(sympy.erf, lambda x: 1 - sympy.erfc(x))
        self._parts, self.arithmetic = (expression, survival, expression.diff(time)), arithmetic
        scanned = floats(self._exactly(SCAN)[0])
        if (falls := scanned[1:] < scanned[:-1] * (1 - 1e-12)).any():
            raise ModelError(f"its cdf falls before t = {SCAN[1:][falls][0]:.3g}; a distribution function never does")
        super().__init__(arithmetic, expression, scanned, peaks_of(self._parts[2]))
        exact = multiprecision(60)
        ended = [
            c for c in self.corners if evaluate(self._parts[1], exact.array([c * (1 + Fraction(1, 10**9))]), exact) == 0
        ]
        self.end = ended[0] if ended else None

    def _exactly(self, t: Array) -> tuple[Array, Array]:
        ar = multiprecision(self.arithmetic.digits + 5)
        failed, surviving, density = (ar.array(surely(part, np.maximum(t, 1e-305), ar.digits)) for part in self._parts)
        if (start := t == 0).any() and (first := surely(self._parts[0], t[start], ar.digits)[0]) == first:
            failed[start], surviving[start] = first, 1 - first
        slack = ar.number(10) ** -(MOST_DIGITS // 4)
        if (wrong := ~((failed >= -slack) & (surviving >= -slack) & ~(density < -slack))).any():
            raise ModelError(
                f"its cdf is not a distribution function at t = {float(t[wrong][0]):.3g}: it must rise, and stay from "
                "0 to 1 for all t ≥ 0; min(1, …) and max(0, …) can cap it"
            )
        level = np.where(failed < 0.5, -ar.log1p(-np.maximum(failed, 0)), -ar.log(np.maximum(surviving, 0)))
        level = np.where((t == 0) & (level < 1e-30), level * 0, level)
        return level, np.where(surviving > 0, ar.divide(np.maximum(density, 0), surviving), surviving * 0)


class FromHazard(_FromExpression):
    _late = np.array([1e140, 1e215])  # a mesh that ends much later cannot reach back to t = 1

    def __init__(self, arithmetic: Arithmetic, expression: Any) -> None:
        self._expression, self.arithmetic = expression, arithmetic
        rates = np.minimum(floats(self._rate(SCAN)), 1e300)
        mass = rates * SCAN
        if mass[0] > 1e-15 * max(mass[len(mass) // 2], 1e-200) and mass[0] > 1e-20:
            raise ModelError("its hazard is too large near t = 0 to be integrated")
        power = math.log(mass[2] / mass[1]) / math.log(SCAN[2] / SCAN[1]) if mass[1] > 1e-290 else 1.0
        steps = np.diff(np.log(SCAN))
        scanned = np.cumsum([mass[0], *_log_mean(mass[:-1], mass[1:]) * steps])
        marks = SCAN[np.minimum(np.searchsorted(scanned, [*LEVELS, 1e3, 1e6]), len(SCAN) - 1)]
        peaks = peaks_of(expression)
        self._outline = Outline(corners_of(expression), np.unique([*marks, *peaks, 1.0]), min(1.0, power), 1e300)
        self._rates = Table(self._sample_rate, self._outline, DOUBLES, 1e-13, 1e-295)
        early = scanned < 1e3
        # What rounding t itself does, as to sin(t) at late times, is no cancellation, and no table could mend it.
        blur = abs(floats(self._rate(SCAN[early] * (1 + 2.0**-48))) - rates[early])
        off = abs(evaluate(expression, SCAN[early], DOUBLES) - rates[early])
        self._cancels = not (off <= 2e-13 * rates[early] + blur).all()
        super().__init__(arithmetic, expression, scanned, peaks)

    def _sample_rate(self, t: Array) -> tuple[Array, Array]:
        rates = floats(self._rate(t))[None]
        return rates, rates * 2.0**-52

    def _sample(self, t: Array) -> tuple[Array, Array]:
        levels, unsettled = self._integrate(t)
        levels = np.minimum(levels, 1e300)
        errors = levels * 2.0**-50
        errors[unsettled] = levels[unsettled]  # so the table leaves such a piece to `_exactly`
        return levels[None], errors[None]

    def hazard(self, t: Array, left: Array = None) -> Array:
        if self.arithmetic is not DOUBLES:
            return self.arithmetic.array(self._rate(np.ravel(t))).reshape(np.shape(t))
        if self._cancels:
            rates, errors = self._rates(t, 0)
            doubtful = _is_poor(rates, errors if t.size <= _FEW_POINTS else errors / 25)
        else:
            remains: list[Array] = []
            rates = np.minimum(evaluate(self._expression, t, DOUBLES, remains), 1e300)
            doubtful = ~(rates >= 0)
            for share in remains if t.size <= _FEW_POINTS else ():
                doubtful |= share < 1e-3
        if doubtful.any():
            rates[doubtful] = floats(self._rate(t[doubtful]))
        return rates

    def _rate(self, t: Array) -> Array:
        rates = surely(self._expression, np.maximum(t, 1e-305), self.arithmetic.digits + 2)
        if (wrong := ~(rates >= 0)).any():
            raise ModelError(
                f"its hazard is negative or undefined at t = {float(t[wrong][0]):.3g}; max(0, …) can cap it"
            )
        return np.minimum(rates, 1e300)

    def _exactly(self, t: Array) -> tuple[Array, Array]:
        levels, unsettled = self._integrate(t)
        if len(unsettled):
            if (time := float(t[unsettled[0]])) >= 1e230:
                raise LimitError("a hazard= expression is integrated only up to t = 1e230; its mean may be infinite")
            raise LimitError(f"a hazard= expression varies too fast to integrate up to t = {time:.3g}")
        return levels, self.hazard(self.arithmetic.array(t))

    def _integrate(self, t: Array) -> tuple[Array, np.ndarray]:
        """H, and the indices at which it did not settle."""
        ar = self.arithmetic
        t, previous = ar.array(t), np.nan
        levels, todo = ar.zeros(len(t)), np.flatnonzero((t > 0) & (t < 1e230))
        for level in range(1, 9):
            if not len(todo):
                break
            mesh = Mesh(ar, t[todo], self._outline, (), ar.digits - 3, level)
            rates = self.hazard(mesh.points.t)
            levels[todo] = found = mesh.accumulate(0, rates, None).end
            slack = ar.eps * 3000 * (found + t[todo] * rates[:, -1, -1])
            open_ = ~(abs(found - previous) <= slack) & ~(found > 1e6) & (t[todo] > 1e-250)
            todo, previous = todo[open_], found[open_]
        levels[t >= 1e230] = 1e300
        return levels, np.union1d(todo, np.flatnonzero((t >= 1e230) & (self._limit >= 1e230)))

    def _last_level(self) -> Any:
        late = np.flatnonzero(self._scanned < self._scanned[-1])
        last = max(SCAN[min(late.max(initial=0) + 2, len(SCAN) - 1)] * 1e3, 10 * self._peaks.max(initial=0))
        last = min(last, self._late[1])
        return self._exactly(np.array([last]))[0][0]

    def _late_growth(self) -> np.ndarray:
        return floats(self._rate(self._late) * self._late)
