"""Arrays of numbers that carry a bound on their error."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Arithmetic, Array

_UNDERFLOW = 1e-305
_FLOORS = np.array([[0], [DOUBLES.tiny]])


def product(first: Array, second: Array, ar: Arithmetic) -> Array:
    """Of arrays that end in the axes (estimate, upper bound) and time. A bound is 0 only if that of a factor is."""
    if ar is not DOUBLES:
        return first * second
    return first * second + np.minimum(np.minimum(first, _FLOORS), second)


class Bounded:
    """Values of either sign, and their errors. Rounding is left to the bounds of the first operands."""

    __slots__ = ("error", "value")

    def __init__(self, value: Array, error: Array) -> None:
        self.value, self.error = value, error

    @classmethod
    def of(cls, bounds: Array) -> Bounded:
        return cls(bounds[..., 0, :], bounds[..., 1, :] - bounds[..., 0, :])

    @classmethod
    def stacked(cls, rows: Sequence[Bounded]) -> Bounded:
        return cls(np.array([row.value for row in rows]), np.array([row.error for row in rows]))

    def __add__(self, other: Bounded) -> Bounded:
        return Bounded(self.value + other.value, self.error + other.error)

    def __sub__(self, other: Bounded) -> Bounded:
        return Bounded(self.value - other.value, self.error + other.error)

    def __mul__(self, other: Bounded) -> Bounded:
        most, other_most = abs(self.value) + self.error, abs(other.value) + other.error
        value, error = self.value * other.value, abs(self.value) * other.error + other_most * self.error
        if value.dtype == float:
            error = error + np.minimum(np.minimum(most, _UNDERFLOW), other_most)
        return Bounded(value, error)

    def __truediv__(self, other: Bounded) -> Bounded:
        """Not a number where the divisor may be 0."""
        divisor = np.where(other.value > other.error, other.value, np.nan)
        value = self.value / divisor
        return Bounded(value, (self.error + abs(value) * other.error) / divisor)

    def sum(self) -> Bounded:
        return Bounded(self.value.sum(0), self.error.sum(0))

    def has_digits(self, digits: int) -> np.ndarray:
        return self.error <= abs(self.value) / 10**digits
