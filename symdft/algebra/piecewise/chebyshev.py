"""Polynomials on [−1, 1], held as their values at Chebyshev points of the first kind.

Those points leave out the ends, where a density may be infinite or may jump.
"""

from functools import cache, cached_property

import numpy as np

from symdft.algebra.arithmetic import Arithmetic, Array


class Rule:
    """Each matrix acts on the last axis: `values @ rule.to_series`."""

    def __init__(self, size: int, arithmetic: Arithmetic) -> None:
        self.size, self._arithmetic = size, arithmetic
        self._angles = arithmetic.array(np.arange(2 * size - 1, 0, -2)) * arithmetic.pi / (2 * size)
        self.points = arithmetic.cos(self._angles)
        self._basis = arithmetic.cos(self._angles[:, None] * np.arange(size + 1).astype(arithmetic.dtype))
        self.to_series = self._basis[:, :size] * 2 / size
        self.to_series[:, 0] /= 2
        areas = [0 if k % 2 else arithmetic.number(2) / (1 - k * k) for k in range(size)]
        self.weights = self.to_series @ arithmetic.array(areas)
        self.to_right_end = self.to_series.sum(axis=1)
        self.to_left_end = self.to_right_end[::-1]

    @cached_property
    def to_integral(self) -> Array:
        """Values to the values of the integral from −1."""
        rise = self._basis - self._arithmetic.array([(-1) ** k for k in range(self.size + 1)])
        integrals = [rise[:, 1], rise[:, 2] / 4]
        integrals += [rise[:, k + 1] / (2 * k + 2) - rise[:, k - 1] / (2 * k - 2) for k in range(2, self.size)]
        return self.to_series @ np.array(integrals)

    @cached_property
    def to_derivative(self) -> Array:
        cos, quarter = self._arithmetic.cos, self._arithmetic.pi / 2
        k = np.arange(self.size).astype(self._arithmetic.dtype)[:, None]
        return self.to_series @ (k * cos(k * self._angles - quarter) / cos(self._angles - quarter))


@cache
def rule(size: int, arithmetic: Arithmetic) -> Rule:
    return Rule(size, arithmetic)


def evaluate(series: Array, pieces: np.ndarray, x: Array) -> Array:
    """Clenshaw's recurrence, for the series `series[:, piece]` at each x."""
    twice, current, previous = 2 * x, x * 0, x * 0
    for coefficients in series[:0:-1]:
        # In place, since most of the time of a convolution is spent here.
        np.subtract(coefficients.take(pieces, mode="clip"), previous, out=previous)
        previous += twice * current
        current, previous = previous, current
    return series[0][pieces] + x * current - previous
