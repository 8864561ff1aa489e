"""The sum of many independent equal lives, in doubles, by inverting the n-th power of their Laplace transform.

The line of integration passes through the saddle point, where the integrand hardly oscillates, so both tails keep
their relative accuracy. Lives are cut off past the time asked about, so a heavy tail has a transform on both sides.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss

from symdft.algebra.arithmetic import DOUBLES
from symdft.algebra.laws.law import Law
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.inference.solvers.evaluators import Values, from_channels
from symdft.limits import Budget

_MOST_FREQUENCIES = 200_000  # on one line
_RATIOS = np.array([0, 0.5, 0.75, 0.9, 1.05, 1.1, 1.25, 1.5, 2])  # of the tilts that bound the aliases


def is_smooth_sum(law: Law, count: int) -> bool:
    """Whether the transform's power falls off fast enough."""
    return law.arithmetic is DOUBLES and count * law.order >= 8


class SumSource:
    def __init__(self, name: str, law: Law, count: int, floor: float, budget: Budget) -> None:
        self._name, self._law, self._count, self._floor, self._budget = name, law, count, floor, budget
        self._lines: list[_Line] = []

    @cached_property
    def outline(self) -> Outline:
        """A bell, with the tails of one life."""
        law, n = self._law, self._count
        top = min(law.far, 3 * float(law.age_at(np.array([min(math.log(n) + 3, 0.999 * law.total_hazard)]))[0]))
        x, mass = _quadrature(law, _breaks(law, top), 16)
        mean = x @ mass / mass.sum()
        centre, spread = n * mean, math.sqrt(n * ((x - mean) ** 2 @ mass) / mass.sum())
        bell = centre * np.exp(spread / centre * np.array([-30, -16, -10, -6, -3.5, -1.5, 0, 1.5, 3.5, 6, 10, 16]))
        marks = np.unique([*bell, *(mark + centre for mark in law.landmarks if mark + centre > 1.5 * bell[-1])])
        return Outline.of_law((), marks, 1.0, min(n * law.far, 2 * centre + 40 * spread + 4 * law.far, 1e300))

    def lasting(self) -> list[bool]:
        return [self._law.total_hazard < math.inf, True]

    def at(self, t: np.ndarray, flows: bool) -> Values:
        rows, none = [0, 1, 3, 2, 2, 3][: 6 if flows else 2], np.zeros(len(t))
        values, errors = (np.vstack([own, none])[rows] for own in self._channels(t))
        return from_channels(values, errors, 2)

    def _channels(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The survival, the unreliability and the density, and their errors."""
        values, errors = self._bounds(t)
        todo = np.flatnonzero((t > 0) & (t < math.inf) & (errors[0] > self._floor / 1e3))
        errors += values * (4 * self._count * DOUBLES.eps)
        lines = iter(list(self._lines))
        while len(todo):
            self._budget.check(self._name)
            if not (line := next(lines, None)):
                self._lines.append(line := _Line(self._law, self._count, t[todo[len(todo) // 2]], self._floor))
            found, bounds, good = line.at(t[todo])
            better = bounds < errors[:, todo]
            values[:, todo], errors[:, todo] = np.where(better, [found, bounds], [values[:, todo], errors[:, todo]])
            todo = todo[~good]
        return values, errors

    def _bounds(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A rough survival, unreliability and density. The sum lies between the longest life and n times that."""
        law, n, finite = self._law, self._count, t < math.inf
        levels = (np.where(finite, law.cumulative_hazard(np.where(finite, x, 0)), law.total_hazard) for x in (t, t / n))
        most, least = (n * np.where(h > 1, np.log1p(-np.exp(-h)), np.log(-np.expm1(-h))) for h in levels)
        gap = np.where(most < -1, np.exp(most) - np.exp(least), np.expm1(most) - np.expm1(least))
        values = np.array([-np.expm1(most), np.where(most < -1, np.exp(least), np.exp(most)), gap * 0])
        return values, np.array([gap, gap, np.where(gap > 0, gap * n / t, 0)])


class _Line:
    """The trapezoidal rule on Re s = `tilt`, which suits the times near one. A negative tilt gives the survival."""

    def __init__(self, law: Law, count: int, time: float, floor: float) -> None:
        from scipy.optimize import minimize_scalar

        self._n, self._time, self._top, self._floor = count, time, 1.2 * time, floor
        breaks = _breaks(law, self._top)
        self._x, self._mass = _quadrature(law, breaks, 16)
        self._beyond = -np.expm1(count * np.log1p(-law.sf(np.array([self._top]))[0]))  # some life is cut off
        side = 1 if time * self._mass.sum() < count * (self._x @ self._mass) else -1
        reach = (math.log(0.1 / time), math.log(1e6 * count / time))
        best = minimize_scalar(
            lambda u: self._level(side * math.exp(u)) + side * math.exp(u) * time - u, bounds=reach, method="bounded"
        )
        self._tilt = tilt = side * math.exp(best.x)
        self._levels = np.array([self._level(ratio * tilt) for ratio in (1, *_RATIOS)])
        self._terms: list[np.ndarray] = []
        exponents = self._levels + np.array([1, *_RATIOS]) * tilt * time
        if exponents[0] < math.log(floor) - 30:
            return
        lengths = (45 + exponents[1:] - exponents[0]) / abs((_RATIOS - 1) * tilt)
        self._length = max(lengths[_RATIOS < 1].min(), lengths[_RATIOS > 1].min())
        weights = _tilted(self._x, self._mass, tilt)[0]
        self._mean = self._x @ weights
        kept = np.flatnonzero(weights.reshape(-1, 16).sum(axis=1) > 1e-20 / count)
        breaks = breaks[: kept[-1] + 2]
        highest = 8 / math.sqrt(count * ((self._x - self._mean) ** 2 @ weights))
        while (steps := math.ceil(highest * self._length / (2 * math.pi))) < _MOST_FREQUENCIES:
            fine = np.union1d(breaks, np.arange(0, breaks[-1], 8 / highest))
            x, mass = _quadrature(law, fine, 16)
            probes = np.exp(1j * np.outer(np.linspace(0.7, 1, 8) * highest, x)) @ _tilted(x, mass, tilt)[0]
            if abs(probes).max() ** count < 1e-17:
                self._terms = [self._transform(law, fine, order, steps) for order in (20, 16)]
                break
            highest *= 1.5

    def _level(self, tilt: float) -> float:
        return self._n * _tilted(self._x, self._mass, tilt)[1]

    def _transform(self, law: Law, breaks: np.ndarray, order: int, steps: int) -> np.ndarray:
        """That of the sum less its mean, at each frequency, in units of its value at the tilt."""
        x, mass = _quadrature(law, breaks, order)
        weights, level = _tilted(x, mass, self._tilt)
        # Each point is a cell of a grid and a small offset, and each power of the offsets takes one FFT.
        cells = 1 << (4 * steps).bit_length()
        place = (x - self._mean) * (cells / self._length)
        nearest, one, factor = np.rint(place), np.zeros(steps, complex), np.ones(steps, complex)
        for power in range(1, 18):
            one += np.fft.rfft(np.bincount(nearest.astype(int) % cells, weights, cells))[:steps] * factor
            weights, factor = weights * (place - nearest), factor * np.arange(steps) * (-2j * math.pi / cells / power)
        return np.exp(self._n * (np.log(one) + level) - self._levels[0])

    def at(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The survival, the unreliability and the density; their errors; and whether no other line would do better."""
        tilt, beyond, within = self._tilt, self._beyond * (self._tilt < 0), t <= self._top
        size = np.exp(self._levels[0] + tilt * t)  # Chernoff's bound
        values, errors = np.zeros((2, len(t))), (size + beyond) * [[1], [10 * abs(tilt)]]
        good = (t == self._time) | (size + beyond < self._floor / 1e3)
        if not self._terms:  # there is too little to count, or a tail too heavy for any later line either
            good |= (t >= self._time) & (tilt < 0)
        elif len(rows := np.flatnonzero(within & (size < 1e3))):
            values[:, rows], errors[:, rows], sharp = self._inverted(t[rows], size[rows])
            values[0, rows] += beyond
            # In a heavy tail no line is sharp.
            good[rows] |= sharp | ((beyond > 1e-6 * values[0, rows]) & (t[rows] > 0.95 * self._time))
        if tilt > 0:
            errors[:, ~within], good = math.inf, good & within
        order = [1, 0, 2] if tilt > 0 else [0, 1, 2]
        values, errors = np.array([values[0], 1 - values[0], values[1]]), errors[[0, 0, 1]] + [[0], [2e-16], [0]]
        return values[order], errors[order], good

    def _inverted(self, t: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The tail on this line's side and the density; their errors; and whether they hardly cancelled."""
        tilt, frequencies = self._tilt, np.arange(len(self._terms[0])) * (2 * math.pi / self._length)
        kernels = np.array([np.sign(tilt) / (tilt + 1j * frequencies), np.ones(len(frequencies))]) * (2 / self._length)
        kernels[:, 0] /= 2
        series = np.array([kernels * terms for terms in self._terms])
        found, other = _fourier(series, frequencies[1] * (t - self._n * self._mean)) * size
        gross = abs(kernels * self._terms[0]).sum(axis=1)[:, None] * size
        shifts = np.outer(_RATIOS * tilt, t) - abs((_RATIOS - 1) * tilt)[:, None] * self._length
        aliases = np.exp(self._levels[1:, None] + shifts)
        alias = (aliases[_RATIOS < 1].min(axis=0) + aliases[_RATIOS > 1].min(axis=0)) * [[1], [10 * abs(tilt)]]
        errors = abs(found - other) + alias + gross * (3 * self._n + 100) * DOUBLES.eps
        return np.maximum(found, 0), errors, ((gross <= 6 * found) & (alias <= 1e-14 * found)).all(axis=0)


def _fourier(series: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """The real part of Σ series[..., k] · e^(ik · angle). The waves k = a · width + b come from two short tables."""
    width = math.isqrt(series.shape[-1]) + 1
    square = np.zeros((*series.shape[:-1], width * width), complex)
    square[..., : series.shape[-1]] = series
    coarse, fine = (np.exp(1j * np.outer(np.arange(width) * unit, angles)) for unit in (width, 1))
    return (square.reshape(*series.shape[:-1], width, width) @ fine * coarse).sum(axis=-2).real


def _tilted(x: np.ndarray, mass: np.ndarray, tilt: float) -> tuple[np.ndarray, float]:
    """The masses times e^(−tilt · x) as shares of their sum, and the logarithm of that sum."""
    shift = float((np.log(mass) - tilt * x).max())
    weights = np.where(mass > 0, mass * np.exp(np.minimum(-tilt * x - shift, 700)), 0)
    return weights / weights.sum(), math.log(weights.sum()) + shift


def _breaks(law: Law, top: float) -> np.ndarray:
    """Pieces on which the density is smooth, graded towards 0 and towards each corner."""
    marks = law.outline.landmarks
    between = np.interp(np.arange(0, len(marks) - 1, 0.25), np.arange(len(marks)), marks) if len(marks) else []
    octaves = min(math.log2(top / min(top, *marks)) + 70 / law.order, math.log2(top) + 990)
    steps = 2.0 ** -np.arange(1, 45 if law.order < 1 else 2)
    graded = np.outer(np.array(law.corners, float), [1, *(1 - steps), *(1 + steps)]).ravel()
    breaks = np.unique([0, *(top * 2 ** -np.arange(0, octaves, 0.5)), *between, *graded])
    return breaks[breaks <= top]


def _quadrature(law: Law, breaks: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """The law as points and their masses, by Gauss's rule on each piece."""
    points, weights = leggauss(order)
    halves = np.diff(breaks)[:, None] / 2
    x = breaks[:-1, None] + halves * (1 + points)
    return x.ravel(), (law.pdf(x) * weights * halves).ravel()
