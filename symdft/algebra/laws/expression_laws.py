"""Laws that users bring as an expression, for the distribution function or the hazard."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from symdft.algebra.arithmetic import DOUBLES, Arithmetic, Array, floats, multiprecision
from symdft.algebra.expressions.accurate import Accurate
from symdft.algebra.expressions.features import SCAN, corners_of, end_of, peaks_of, period_of, periods_of, pole_of
from symdft.algebra.laws.law import Law
from symdft.algebra.piecewise.breakpoints import LEVELS, Outline, order_of
from symdft.algebra.piecewise.mesh import Mesh
from symdft.algebra.piecewise.running import Running, TooRough
from symdft.algebra.piecewise.table import Table
from symdft.errors import LimitError, ModelError

_FEW_POINTS = 1000  # more are a mesh, where a rate beside a zero weighs next to nothing in the integral
_NEGLIGIBLE = -2100  # log2 of a value that no double can hold, even times the latest time
_SPENT = 1e9  # a cumulative hazard past which a formula is not scanned, since it gets ever harder to evaluate
_MOST_CYCLES = 20_000  # that each get a piece of a mesh
_STEPS = (sympy.Heaviside, sympy.sign)


def _log_mean(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The mean over an interval of a function that grows exponentially from a to b."""
    return np.where((a > 0) & (b > 0) & (abs(a - b) > 1e-9 * a), (b - a) / (np.log(b) - np.log(a)), (a + b) / 2)


def _scanning(compute: Callable[[np.ndarray], Array]) -> Iterator[np.ndarray]:
    """The values at ever more of the scan's times."""
    known = np.zeros(0)
    for stop in [*np.searchsorted(SCAN, 10.0 ** np.arange(0, 16, 1.5)), len(SCAN)]:
        yield (known := np.append(known, floats(compute(SCAN[len(known) : stop]))))


class _FromExpression(Law):
    """In doubles it is read from a table, since samples of a formula that cancels are costly."""

    noise = 4000.0
    _late = np.array([1e200, 1e290])
    _spent = math.inf  # a time by which nothing survives, so that it does not matter if the formula breaks down

    def __init__(self, arithmetic: Arithmetic, expression: Any, rate: Any, end: Fraction | None) -> None:
        """`rate` is the density or the hazard."""
        super().__init__(arithmetic)
        self.end, corners = end, corners_of(expression)
        self.corners = (*(corner for corner in corners if corner < end), end) if end else corners
        self._peaks = peaks_of(rate, self.corners)
        self._cycle = float(min(periods_of(expression), default=math.inf))
        self.ceiling = _SPENT / 10 if self._cycle == math.inf else 700.0

    def _tabulate(self, scanned: np.ndarray) -> None:
        """`scanned` is H, roughly, at the first times of the scan."""
        self._scanned = np.pad(scanned, (0, len(SCAN) - len(scanned)), "edge")
        self._spent = float(SCAN[self._scanned > 3000].min(initial=math.inf))
        self._over = math.inf if self._cycle < math.inf else float(SCAN[self._scanned > _SPENT].min(initial=math.inf))
        self._limit = min(self._over, self._cycle, float(SCAN[-1]))
        levels = [*scanned[0] + np.array(LEVELS), 1e3, 1e6]
        self._marks = np.union1d(SCAN[np.minimum(np.searchsorted(self._scanned, levels), len(SCAN) - 1)], self._peaks)
        outline = Outline(tuple(c for c in self.corners if c < self._limit), self._marks, 1, self._limit)
        self._table = Table(self._sample, outline, DOUBLES, 1e-13, 1e-295)

    def _channels(self, t: Array, ar: Arithmetic, spare: Any = 0) -> Array:
        """What the table holds, with the hazard last."""
        raise NotImplementedError

    def _sample(self, t: Array) -> tuple[Array, Array]:
        values = np.minimum(self._channels(t, DOUBLES, np.log2(np.maximum(self._nearness(t) / 16, 1))), 1e300)
        return values, values * 2.0**-48

    def _nearness(self, t: np.ndarray) -> Any:
        """By how much the nearest corner magnifies the rounding of t."""
        corners = floats(self.corners)
        return (corners / np.maximum(abs(t[:, None] - corners), 1e-16 * corners)).max(axis=1, initial=1)

    def _read(self, t: Array, channel: int) -> Array:
        flat = np.ravel(t)
        if self.arithmetic is not DOUBLES:
            return self._channels(flat, self.arithmetic)[channel].reshape(np.shape(t))
        values, todo = np.full(len(flat), math.inf if channel == 0 else 0.0), flat < float(self.end or math.inf)
        todo &= (flat <= self._over) | (channel != 0)
        flat = np.minimum(flat, self._over)
        # On a mesh, it is no use to do better than rounding t does near a corner, or late in a cycle.
        blur = np.ones(len(flat))
        if len(flat) > _FEW_POINTS:
            blur = np.maximum(np.where(flat > self._cycle, 1e3 * flat / self._cycle, 25), self._nearness(flat))
        if (inside := todo & (flat > 0) & (flat <= self._limit)).any():
            values[inside], errors = self._table(flat[inside], channel)
            # A table cannot do well very near a corner or a zero; those few points are computed afresh.
            allowed = np.clip(1e-14 * blur[inside], 4e-13 if len(flat) <= _FEW_POINTS else 1e-11, 1e-6)
            todo[inside] = ~(errors <= np.maximum(allowed * values[inside], 1e-290))
        if todo.any():
            times, first, back = np.unique(flat[todo], return_index=True, return_inverse=True)
            values[todo] = self._channels(times, DOUBLES, np.log2(blur[todo][first]))[channel][back]
        return values.reshape(np.shape(t))

    def _level(self, t: Array) -> Array:
        return self._read(t, 0)

    def cumulative_hazard(self, t: Array, left: Array = None) -> Array:
        if left is None:
            return self._level(t)
        t, gap, near = self._towards_end(t, left)
        levels = self._level(t)
        levels[near] += self._read(t[near], -1) * gap[near] * self.arithmetic.log(gap[near] / left[near])
        return np.where(left > 0, levels, self.arithmetic.inf)

    def hazard(self, t: Array, left: Array = None) -> Array:
        if left is None:
            return self._read(t, -1)
        t, gap, near = self._towards_end(t, left)
        rates = self._read(t, -1)
        rates[near] *= gap[near] / left[near]
        return np.where(left > 0, rates, self.arithmetic.number(0))

    def _towards_end(self, t: Array, left: Array) -> tuple[Array, Array, np.ndarray]:
        """Times clear of the end, by how far, and where the survival goes on from them as a power of `left`."""
        end = self.arithmetic.number(self.end)
        t = np.minimum(t, end * (1 - self.arithmetic.eps**0.7))
        return t, end - t, (left > 0) & (left < end / 1000)

    @cached_property
    def _coarse(self) -> tuple[np.ndarray, np.ndarray]:
        """Every third time of the scan, so that a bracket holds even if the scan is rough; and steps up to corners."""
        if not self.corners or len(self.corners) > 8 or self.arithmetic is not DOUBLES:
            return np.log(SCAN[::3]), np.maximum.accumulate(self._scanned[::3])
        steps = 10 ** -np.arange(0.5, 13, 0.5)
        t = np.union1d(SCAN[::3], np.outer(floats(self.corners), [*1 - steps, *1 + steps]))
        near = (t > float(self.corners[0]) / 2) & (t < 2 * float(self.corners[-1]))
        levels = self._scanned[np.minimum(np.searchsorted(SCAN, t), len(SCAN) - 1)]
        levels[near] = np.minimum(self._level(t[near]), 1e300)
        # The scan's rough values must not run ahead of the exact ones.
        return np.log(t), np.maximum.accumulate(np.where(t < t[near][0], np.minimum(levels, levels[near][0]), levels))

    @cached_property
    def _known_total(self) -> Any:
        """H(∞), or None if it neither settles nor keeps growing."""
        ar = self.arithmetic
        if self._scanned[-1] > 1e4:
            return ar.inf
        late, later = floats(self._channels(ar.array(self._late), ar)[-1] * self._late)  # the gain of H by ln t
        if later > 1e-3 and later >= 0.99 * late:
            return ar.inf
        total = self.cumulative_hazard(ar.array([self._last]))[0]
        return total if total > 800 or later * 1e3 <= total * ar.eps * self.noise else None

    @property
    def _last(self) -> float:
        """A time at which H has its limit, if it has one."""
        return float(self._late[1])

    @property
    def total_hazard(self) -> Any:
        if self._known_total is None:
            raise LimitError("a cdf= or hazard= expression settles too slowly for its limit at infinity to be known")
        return self._known_total if self._known_total <= 800 else self.arithmetic.inf

    @property
    def _reach(self) -> float:
        return float(self._scanned[-1] if self._known_total is None else self.total_hazard)

    def _cycles(self, until: float) -> np.ndarray:
        return np.arange(1, min(until / self._cycle, _MOST_CYCLES)) * self._cycle

    @cached_property
    def outline(self) -> Outline:
        marks = self.landmarks[self.landmarks > 0]
        # Past a time before which nothing fails, mass gathers as it might at 0.
        onset = max((float(c) for c in self.corners if len(marks) and c <= marks[0]), default=0.0)
        self.order = max(order_of(marks - onset), 0.3 * bool(onset)) if len(marks) > 1 else 1.0
        if self.end:
            gap = self.arithmetic.number(self.end) / 10**9
            self.order = min(self.order, float(self.hazard(self.arithmetic.array([self.end]) - gap)[0] * gap) or 1.0)
        plain = super().outline
        whole = Outline.union([plain, Outline((), self._peaks, 1, 0)]) if len(self._peaks) else plain
        return replace(whole, landmarks=np.union1d(whole.landmarks, self._cycles(marks.max(initial=0))))


class FromCdf(_FromExpression):
    def __init__(self, arithmetic: Arithmetic, expression: Any, time: Any, start: Any) -> None:
        """`start` is its limit at 0."""
        density = expression.diff(time).replace(sympy.DiracDelta, lambda *_: 0)
        self._formulas = Accurate([expression, 1 - expression, density], [_NEGLIGIBLE, -1e12, -1e12])
        self._start = start
        super().__init__(arithmetic, expression, density, end_of(1 - expression))
        for scanned in _scanning(lambda t: self._channels(t, DOUBLES)[0]):
            if scanned[-1] > _SPENT:
                break
        if (falls := (scanned[1:] < scanned[:-1] * (1 - 1e-11)) & (scanned[:-1] > 1e-300)).any():
            raise ModelError(
                f"its cdf falls before t = {SCAN[1 + falls.argmax()]:.3g}; a distribution function never does"
            )
        ar = multiprecision(50)
        sides = ar.array([corner * (1 + Fraction(side, 10**38)) for side in (-1, 1) for corner in self.corners])
        before, after = self._formulas(sides, ar)[1].reshape(2, -1)
        if expression.has(*_STEPS) and (jumps := abs(before - after) > 1e-9).any():
            when = float(self.corners[jumps.argmax()])
            raise ModelError(f"its cdf jumps at t = {when:g}", remedy="use a discrete lifetime for jumps")
        self._tabulate(scanned)

    def _channels(self, t: Array, ar: Arithmetic, spare: Any = 0) -> Array:
        values, channels = self._formulas(np.maximum(t, 1e-305), ar, spare), ar.zeros((2, len(t)))
        # What doubles can hold is finished in doubles.
        held = ((abs(values[1:]) > 1e-290) | (values[1:] == 0)).all(axis=0) & (ar is DOUBLES)
        for work, chosen in (DOUBLES, held), (multiprecision(ar.digits + 5), ~held):
            if chosen.any():
                channels[:, chosen] = ar.array(self._from(work, t[chosen], *work.array(values[:, chosen])))
        return channels

    def _from(self, ar: Arithmetic, t: Array, failed: Array, surviving: Array, density: Array) -> Array:
        slack = ar.number(1e-300)
        wrong = ~((failed >= -slack) & (surviving >= -slack) & ~(density < -slack))
        if (wrong & (t < self._spent)).any():
            raise ModelError(
                f"its cdf is not a distribution function at t = {float(t[wrong][0]):.3g}: it must rise, and stay from "
                "0 to 1 for all t ≥ 0",
                remedy="min(1, …) and max(0, …) can cap it",
            )
        failed[t == 0], surviving[t == 0] = ar.number(self._start), ar.number(1 - self._start)
        level = np.where(failed < 0.5, -ar.log1p(-np.maximum(failed, 0)), -ar.log(np.maximum(surviving, 0)))
        rate = np.where((surviving > 0) & (density > 0), ar.divide(density, surviving), ar.number(0))
        return np.array([np.where(wrong, ar.inf, level), rate])


class FromHazard(_FromExpression):
    """The life ends at a pole, whatever the formula does afterwards."""

    _late = np.array([1e140, 1e215])  # a mesh that ends much later cannot reach back to t = 1

    def __init__(self, arithmetic: Arithmetic, expression: Any) -> None:
        self._formula, self._period = Accurate([expression], [_NEGLIGIBLE]), period_of(expression)
        super().__init__(arithmetic, expression, expression, pole_of(expression))
        for rates in _scanning(lambda t: self._channels(t, DOUBLES)[0]):
            t = SCAN[: len(rates)]
            mass = np.minimum(rates * t, 1e300)
            scanned = np.cumsum([mass[0], *_log_mean(mass[:-1], mass[1:]) * np.diff(np.log(t))])
            scanned[t >= float(self.end or math.inf)] = 1e300
            if scanned[-1] > _SPENT:
                break
        if mass[0] > 1e-15 * max(mass[t <= 1][-1], 1e-200) and mass[0] > 1e-20:
            raise ModelError("its hazard is too large near t = 0 to be integrated")
        self._power = math.log(mass[2] / mass[1]) / math.log(t[2] / t[1]) if mass[1] > 1e-290 else 1.0
        for corner in (float(corner) for corner in self.corners if corner != self.end):
            near, nearer = self._channels(corner * (1 + np.outer([1e-9, 1e-14], [-1, 1])).ravel(), DOUBLES).reshape(
                2, 2
            )
            if (nearer > 1.5 * near).any():
                raise LimitError(f"a hazard= expression is infinite at t = {corner:g}", "give the law as cdf=")
        self._tabulate(scanned)
        if self._period:
            self.ceiling = math.inf
        kinked = expression.has(sympy.Min, sympy.Max, sympy.Abs, *_STEPS)
        quiet = float(t[scanned < 1e-12].max(initial=0))
        corners = [*map(float, self.corners)]
        self._running = Running(
            self.hazard, self._power, corners, self._peaks, self._cycle / (16 if kinked else 1), quiet
        )

    def _channels(self, t: Array, ar: Arithmetic, spare: Any = 0) -> Array:
        rates, alive = ar.zeros(len(t)), t < (ar.number(self.end) if self.end else ar.inf)
        rates[alive] = ar.array(
            self._formula(np.maximum(t[alive], 1e-305), ar, np.broadcast_to(spare, len(t))[alive])[0]
        )
        if (wrong := ~(rates >= -ar.tiny) & (t < self._spent)).any():
            raise ModelError(
                f"its hazard is negative or undefined at t = {float(t[wrong][0]):.3g}", remedy="max(0, …) can cap it"
            )
        return np.where(rates >= -ar.tiny, np.clip(rates, ar.number(0), ar.number(1e300)), ar.number(1e300))[None]

    def _level(self, t: Array) -> Array:
        ar, flat = self.arithmetic, np.ravel(self.arithmetic.array(t))
        levels, alive = ar.zeros(len(flat)) + ar.inf, flat < (ar.number(self.end) if self.end else ar.inf)
        try:
            if self._period:
                period = ar.number(self._period)
                rest = flat[alive] % period
                found = self._integral(np.append(rest, period))
                levels[alive] = found[:-1] + (flat[alive] - rest) / period * found[-1]
            else:
                levels[alive] = self._integral(flat[alive])
        except TooRough as stop:
            raise LimitError(f"a hazard= expression varies too fast to integrate past t = {stop.args[0]:.3g}") from None
        return levels.reshape(np.shape(t))

    def _integral(self, t: Array) -> Array:
        ar = self.arithmetic
        if ar is DOUBLES:
            return np.where(t > self._over, math.inf, self._running(np.minimum(t, self._over), self.ceiling))
        marks = np.unique([*self._marks, 1.0, *self._cycles(float(t.max(initial=0)))])
        outline, previous = Outline(self.corners, marks, min(1.0, self._power), 1e300), np.nan
        levels, todo = ar.zeros(len(t)), np.flatnonzero(t > 0)
        for level in range(1, 9):
            if not len(todo):
                return levels
            mesh = Mesh(ar, t[todo], outline, (), ar.digits - 3, level)
            rates = self.hazard(mesh.points.t)
            levels[todo] = found = mesh.accumulate(0, rates, None).end
            slack = ar.eps * 3000 * (found + t[todo] * rates[:, -1, -1])
            unsettled = ~(abs(found - previous) <= slack) & ~(found > 1e6) & (t[todo] > 1e-250)
            todo, previous = todo[unsettled], found[unsettled]
        if len(todo):
            raise TooRough(float(t[todo[0]]))
        return levels

    @property
    def _last(self) -> float:
        rising = np.flatnonzero(self._scanned < self._scanned[-1])
        last = SCAN[min(rising.max(initial=0) + 2, len(SCAN) - 1)] * (1e3 if self._cycle == math.inf else 3)
        return float(min(max(last, 10 * self._peaks.max(initial=0), *(2 * c for c in self.corners)), self._late[1]))
