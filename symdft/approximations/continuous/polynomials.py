"""Piecewise polynomials on a mission, closed under sum, product, integral and convolution.

Degrees grow as they must, so the only approximation is the first fit. Works in doubles or in mpmath.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from symdft.algebra.arithmetic import Arithmetic, Array, floats
from symdft.algebra.piecewise.chebyshev import evaluate, rule


class Polynomials:
    """A function that is continuous from the right. `series[:, i]` is its Chebyshev series after `breaks[i]`."""

    def __init__(self, arithmetic: Arithmetic, breaks: Sequence[Fraction], series: Array) -> None:
        self.arithmetic, self.breaks = arithmetic, tuple(breaks)
        size = abs(series)
        needed = np.flatnonzero(~(size <= 4 * arithmetic.eps * size.max(axis=0)).all(axis=1))
        self.series = series[: needed.max(initial=0) + 1]

    @cached_property
    def edges(self) -> Array:
        return self.arithmetic.array(self.breaks)

    def __call__(self, t: Array, side: Any = "right") -> Array:
        piece: Array = np.clip(np.searchsorted(self.edges, t, side=side) - 1, 0, len(self.breaks) - 2)
        low, high = self.edges[piece], self.edges[piece + 1]
        return evaluate(self.series, piece, (2 * t - low - high) / (high - low))

    def before(self, time: Fraction) -> Any:
        """The limit from the left; nothing has happened before 0."""
        return self(self.arithmetic.array([time]), "left")[0] if time else 0

    def at(self, time: Fraction) -> Any:
        return self(self.arithmetic.array([time]))[0]

    def through(self, breaks: Iterable[Fraction], size: int, function: Callable[[Array], Array]) -> Polynomials:
        """`function`, which has at most `size` coefficients between any two `breaks` within this one's range."""
        breaks = sorted({point for point in breaks if point < self.breaks[-1]} | {Fraction(0), self.breaks[-1]})
        nodes, edges = rule(4 * (size // 4 + 1), self.arithmetic), self.arithmetic.array(breaks)
        values = function(edges[:-1, None] + np.diff(edges)[:, None] * (1 + nodes.points) / 2)
        return Polynomials(self.arithmetic, breaks, (values @ nodes.to_series[:, :size]).T)

    def step(self, time: Fraction, height: Any) -> Polynomials:
        """A function on the same range that rises from 0 to `height` at `time`."""
        breaks = sorted({Fraction(0), time, self.breaks[-1]})
        return Polynomials(self.arithmetic, breaks, self.arithmetic.array([[0, height][-len(breaks) + 1 :]]))

    def _with(self, other: Polynomials, size: int, operation: Any) -> Polynomials:
        return self.through(self.breaks + other.breaks, size, lambda t: operation(self(t), other(t)))

    def __add__(self, other: Any) -> Polynomials:
        other = other if isinstance(other, Polynomials) else self.step(Fraction(0), other)
        return self._with(other, max(len(self.series), len(other.series)), np.add)

    __radd__ = __add__

    def __rsub__(self, other: Any) -> Polynomials:
        return self * -1 + other

    def __mul__(self, other: Any) -> Polynomials:
        if not isinstance(other, Polynomials):
            return Polynomials(self.arithmetic, self.breaks, self.series * other)
        return self._with(other, len(self.series) + len(other.series) - 1, np.multiply)

    __rmul__ = __mul__

    def derivative(self) -> Polynomials:
        return Polynomials(self.arithmetic, self.breaks, chebyshev.chebder(self.series) * 2 / np.diff(self.edges))

    def integral(self) -> Polynomials:
        series = chebyshev.chebint(self.series, lbnd=-1) * np.diff(self.edges) / 2
        series[0, 1:] += np.cumsum(series.sum(axis=0))[:-1]
        return Polynomials(self.arithmetic, self.breaks, series)

    def delayed(self, time: Fraction) -> Polynomials:
        lag = self.arithmetic.number(time)
        return self.through([time + b for b in self.breaks], len(self.series), lambda t: self(t - lag) * (t > lag))

    def convolved(self, other: Polynomials) -> Polynomials:
        size = len(self.series) + len(other.series)
        nodes = rule(size, self.arithmetic)

        def at(t: Any) -> Any:
            cuts = np.sort(np.concatenate([self.edges[self.edges < t], t - other.edges[other.edges < t]]))
            half = np.diff(cuts)[:, None] / 2
            u = cuts[:-1, None] + half * (1 + nodes.points)
            return (self(u) * other(t - u) * half @ nodes.weights).sum()

        breaks = {first + second for first in self.breaks[:-1] for second in other.breaks[:-1]}
        return self.through(breaks, size, np.vectorize(at, otypes=[self.arithmetic.dtype]))


def newton_fit(
    function: Callable[[Array], Array], end: Fraction, pieces: int, degree: int, arithmetic: Arithmetic
) -> Polynomials:
    """Newton's interpolant at degree + 1 Chebyshev points on each of the equal pieces of [0, end].

    The last piece runs a little further, so that a jump at the very end has a right-hand side.
    """
    points = _leja(rule(degree + 1, arithmetic).points)
    width, starts = arithmetic.number(end / pieces), np.arange(pieces)[:, None]
    differences = np.array(function(width * (starts + (1 + points) / 2)))
    for order in range(1, degree + 1):
        rises = differences[:, order:] - differences[:, order - 1 : -1]
        differences[:, order:] = rises / (points[order:] - points[:-order])

    def interpolant(t: Array) -> Array:
        x, value = 2 * (t / width - starts) - 1, t * 0
        for order in range(degree, -1, -1):
            value = value * (x - points[order]) + differences[:, order, None]
        return value

    reach = end * (1 + Fraction(1, 1000 * pieces * (degree + 1)))
    mission = Polynomials(arithmetic, [Fraction(0), reach], arithmetic.zeros((1, 1)))
    return mission.through([end * i / pieces for i in range(pieces)], degree + 1, interpolant)


def _leja(points: Array) -> Array:
    """Each point as far as can be from those before it, which keeps divided differences stable."""
    rough, order = floats(points), [0]
    while len(order) < len(points):
        order.append(int(np.argmax(abs(rough[:, None] - rough[order]).prod(axis=1))))
    return points[order]
