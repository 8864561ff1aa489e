"""Laws made from other laws."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import Array
from symdft.algebra.laws.law import Law
from symdft.errors import LimitError


class _Derived(Law):
    def __init__(self, law: Law) -> None:
        super().__init__(law.arithmetic)
        self.law = law
        self.corners, self.end, self.order, self.noise = law.corners, law.end, law.order, law.noise + 2
        self.ceiling = law.ceiling


class Scaled(_Derived):
    """The hazard times a factor."""

    def __init__(self, law: Law, factor: Any) -> None:
        super().__init__(law)
        self.factor = self.arithmetic.number(factor)
        self.order *= min(1.0, float(factor)) if law.end else 1

    def cumulative_hazard(self, t: Array, left: Array = None) -> Array:
        levels = self.law.cumulative_hazard(t, left)
        if self.ceiling * self.factor < 70 and not self.end and (levels == self.arithmetic.inf).any():
            raise LimitError("a cdf= or hazard= cannot be followed for as long as so small a share of its hazard lasts")
        return levels * self.factor

    def hazard(self, t: Array, left: Array = None) -> Array:
        return self.law.hazard(t, left) * self.factor

    def increase(self, age: Array, span: Array) -> Array:
        return self.law.increase(age, span) * self.factor

    def age_at(self, level: Array) -> Array:
        return self.law.age_at(level / self.factor)

    @property
    def total_hazard(self) -> Any:
        return self.law.total_hazard * self.factor


class Aged(_Derived):
    """The life left at an age."""

    def __init__(self, law: Law, age: Fraction) -> None:
        super().__init__(law)
        self.age = self.arithmetic.array([age])
        self.corners = tuple(corner - age for corner in law.corners if corner > age)
        self.end = law.end and law.end - age
        self.noise = 10 * law.noise + law.ageing_noise * min(float(law.cumulative_hazard(self.age)[0]), 1e20)

    def cumulative_hazard(self, t: Array, left: Array = None) -> Array:
        return self.law.increase(self.age[0], t)

    def hazard(self, t: Array, left: Array = None) -> Array:
        return self.law.hazard(t + self.age[0], left)

    @property
    def total_hazard(self) -> Any:
        return self.law.total_hazard - self.law.cumulative_hazard(self.age)[0]


class Shifted(_Derived):
    """A law that starts at a later age."""

    def __init__(self, law: Law, location: Fraction) -> None:
        super().__init__(law)
        self.location = self.arithmetic.number(location)
        self.corners = (location, *(location + corner for corner in law.corners))
        self.end = law.end and law.end + location

    def _since(self, t: Array) -> Array:
        return np.maximum(t - self.location, self.arithmetic.number(0))

    def cumulative_hazard(self, t: Array, left: Array = None) -> Array:
        return self.law.cumulative_hazard(self._since(t), left)

    def hazard(self, t: Array, left: Array = None) -> Array:
        # A mesh has points that round to the corner, and an infinite hazard at one of them would count.
        rates = self.law.hazard(self._since(t), left)
        return np.where((t >= self.location) & (rates < self.arithmetic.inf), rates, self.arithmetic.number(0))

    def age_at(self, level: Array) -> Array:
        return np.where(level > 0, self.law.age_at(level) + self.location, level)

    @property
    def total_hazard(self) -> Any:
        return self.law.total_hazard


class Probability(_Derived):
    """Follows a law with some probability, and otherwise never ends."""

    def __init__(self, law: Law, probability: Any) -> None:
        super().__init__(law)
        self.share, self.rest = self.arithmetic.number(probability), self.arithmetic.number(1 - probability)

    def _level(self, inner: Array) -> Array:
        ar = self.arithmetic
        return ar.log1p(-ar.expm1(-inner) * self.share / (ar.exp(-inner) * self.share + self.rest))

    def cumulative_hazard(self, t: Array, left: Array = None) -> Array:
        return self._level(self.law.cumulative_hazard(t, left))

    def hazard(self, t: Array, left: Array = None) -> Array:
        return self.law.pdf(t, left) * self.share / (self.law.sf(t, left) * self.share + self.rest)

    @property
    def total_hazard(self) -> Any:
        return self._level(self.law.total_hazard)

    @cached_property
    def landmarks(self) -> np.ndarray:
        return self.law.landmarks

    @cached_property
    def far(self) -> float:
        return self.law.far
