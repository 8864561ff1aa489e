"""The numbers of the named laws, written against cancellation. Each has the name of its class in the model."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import Arithmetic, Array
from symdft.algebra.laws.law import Discrete, Law
from symdft.algebra.piecewise.chebyshev import rule


class Weibull(Law):
    def __init__(self, arithmetic: Arithmetic, shape: Any, scale: Any) -> None:
        super().__init__(arithmetic)
        self.shape, self.scale = arithmetic.number(shape), arithmetic.number(scale)
        self.order = min(1.0, float(shape))

    def cumulative_hazard(self, t: Array, left: Array = None) -> Array:
        return t / self.scale if self.shape == 1 else (t / self.scale) ** self.shape

    def hazard(self, t: Array, left: Array = None) -> Array:
        return self.arithmetic.power(t / self.scale, self.shape - 1) * (self.shape / self.scale)

    def increase(self, age: Array, span: Array) -> Array:
        ar, before = self.arithmetic, self.cumulative_hazard(age)
        near = before * ar.expm1(ar.log1p(ar.divide(span, age)) * self.shape)
        return np.where(span * self.shape < age, near, self.cumulative_hazard(age + span) - before)

    def age_at(self, level: Array) -> Array:
        return level ** (1 / self.shape) * self.scale


def Exponential(arithmetic: Arithmetic, rate: Any) -> Law:
    return Weibull(arithmetic, 1, 1 / rate) if rate else Discrete(arithmetic, ())


class Gamma(Law):
    ageing_noise = 4.0  # its hazard is a ratio of two tiny numbers

    def __init__(self, arithmetic: Arithmetic, shape: Any, rate: Any) -> None:
        super().__init__(arithmetic)
        self.shape, self.rate = arithmetic.number(shape), arithmetic.number(rate)
        self.order = min(1.0, float(shape))
        self.noise = 60 + 4 * float(shape) * math.log1p(float(shape))

    def cumulative_hazard(self, t: Array, left: Array = None) -> Array:
        return -self.arithmetic.log_gamma_tail(self.shape, t * self.rate)

    def _log_density(self, t: Array) -> Array:
        ar, x = self.arithmetic, t * self.rate
        return ar.log(x) * (self.shape - 1) - x - ar.log_gamma(self.shape)

    def pdf(self, t: Array, left: Array = None) -> Array:
        return self.arithmetic.exp(self._log_density(t)) * self.rate

    def hazard(self, t: Array, left: Array = None) -> Array:
        return self.arithmetic.exp(self._log_density(t) + self.cumulative_hazard(t)) * self.rate


class _Gaussian(Law):
    noise = 16.0

    def __init__(self, arithmetic: Arithmetic, centre: Any, spread: Any) -> None:
        super().__init__(arithmetic)
        self.centre, self.spread = arithmetic.number(centre), arithmetic.number(spread)

    def _score(self, t: Array) -> Array:
        return (t - self.centre) / self.spread

    def cumulative_hazard(self, t: Array, left: Array = None) -> Array:
        return -self.arithmetic.log_normal_tail(self._score(t))

    def hazard(self, t: Array, left: Array = None) -> Array:
        return self.arithmetic.normal_hazard(self._score(t)) / self.spread


class Lognormal(_Gaussian):
    def __init__(self, arithmetic: Arithmetic, mu: Any, sigma: Any) -> None:
        super().__init__(arithmetic, mu, sigma)
        self.order = min(1.0, 3 / float(sigma))
        self.noise = 16 + abs(float(mu))

    def _score(self, t: Array) -> Array:
        return super()._score(self.arithmetic.log(t))

    def hazard(self, t: Array, left: Array = None) -> Array:
        return np.where(t > 0, self.arithmetic.divide(super().hazard(t), t), t)


class Normal(_Gaussian):
    """Cut off at 0."""

    def cumulative_hazard(self, t: Array, left: Array = None) -> Array:
        ar = self.arithmetic
        before = super().cumulative_hazard(ar.zeros(1))[0]
        rise = np.array(super().cumulative_hazard(t) - before)
        if (short := rise * 4 < before).any():
            nodes, half = rule(ar.digits + 1, ar), t[short, None] / 2
            rise[short] = (self.hazard(half * (1 + nodes.points)) * half) @ nodes.weights
        return rise


class Uniform(Law):
    def __init__(self, arithmetic: Arithmetic, low: Fraction, high: Fraction) -> None:
        super().__init__(arithmetic)
        self.corners, self.end = (low, high) if low else (high,), high
        self.low, self.high, self.width = map(arithmetic.number, (low, high, high - low))

    def cumulative_hazard(self, t: Array, left: Array = None) -> Array:
        left = np.maximum(self.high - t if left is None else left, 0)
        return self.arithmetic.log1p(self.arithmetic.divide(np.maximum(t - self.low, 0), left))

    def hazard(self, t: Array, left: Array = None) -> Array:
        left = self.high - t if left is None else left
        return np.where((t >= self.low) & (left > 0), self.arithmetic.divide(self.arithmetic.number(1), left), t * 0)

    def age_at(self, level: Array) -> Array:
        return np.where(level > 0, self.low - self.arithmetic.expm1(-level) * self.width, level)
