"""Lifetimes to draw from. A life ends at the age where its cumulative hazard reaches a standard exponential level.

These laws rest on `scipy.stats` and bisection, and not on the exact engine's, so that each checks the other.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from itertools import accumulate
from math import exp, inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symdft.errors import ModelError
from symdft.model import lifetimes as laws
from symdft.model.values import time
from symdft.simulation.expression_hazards import function_of, integral, tabulate

Floats = NDArray[np.float64]

TIE = 1e-13  # set instants this close, relatively, are one: in doubles 0.1 + 0.2 is not 0.3
_UNDERFLOW = 600  # past this cumulative hazard a survival probability is too small to invert


class Life(ABC):
    end = inf  # the age by which the part has certainly failed
    discrete = False

    @abstractmethod
    def hazard_by(self, age: Floats) -> Floats:
        """−ln P(life > age)."""

    @cached_property
    def at_birth(self) -> float:
        """The hazard of failing at age 0."""
        return float(self.hazard_by(np.zeros(1))[0])

    def age_at(self, level: Floats) -> Floats:
        """The first age at which `hazard_by` reaches `level`, or ∞. Doubles are ordered as their bits are."""
        low, high = np.full(level.shape, -1), np.full(level.shape, np.float64(inf).view(np.int64))
        for _ in range(63):
            middle = np.maximum(low + (high - low) // 2, 0)
            reached = self.hazard_by(middle.view(np.float64)) >= level
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high.view(np.float64)

    def left(self, age: Floats | None, levels: Floats) -> Floats:
        """The time that a part takes to use up `levels` of hazard, if it has lived past `age` or is new."""
        if age is None:
            return self.age_at(levels)
        life = np.maximum(self.age_at(self.hazard_by(age * (1 + TIE * self.discrete)) + levels) - age, 0)
        return np.where(np.isinf(age), inf, life)


class _Constant(Life):
    def __init__(self, rate: float) -> None:
        self.rate = rate

    def hazard_by(self, age: Floats) -> Floats:
        return age * self.rate

    def age_at(self, level: Floats) -> Floats:
        return level / self.rate if self.rate else np.full(level.shape, inf)

    def left(self, age: Floats | None, levels: Floats) -> Floats:
        return self.age_at(levels)


class _Weibull(Life):
    def __init__(self, shape: float, scale: float) -> None:
        self.shape, self.scale = shape, scale

    def hazard_by(self, age: Floats) -> Floats:
        return (age / self.scale) ** self.shape

    def age_at(self, level: Floats) -> Floats:
        return self.scale * level ** (1 / self.shape)


class _Frozen(Life):
    def __init__(self, frozen: Any) -> None:
        self.frozen, self.end = frozen, float(frozen.support()[1])

    def hazard_by(self, age: Floats) -> Floats:
        return -self.frozen.logsf(age)

    def age_at(self, level: Floats) -> Floats:
        age = np.zeros(level.shape)
        for chosen, invert in (
            ((level > 0) & (level < 1), lambda part: self.frozen.ppf(-np.expm1(-part))),
            ((level >= 1) & (level < _UNDERFLOW), lambda part: self.frozen.isf(np.exp(-part))),
            (level >= _UNDERFLOW, super().age_at),
        ):
            if chosen.any():
                age[chosen] = invert(level[chosen])
        return age


class _Gamma(_Frozen):
    def __init__(self, shape: float, rate: float) -> None:
        super().__init__(_stats().gamma(shape, scale=1 / rate))
        self.shape, self.rate = shape, rate

    def hazard_by(self, age: Floats) -> Floats:
        from scipy.special import gammaln

        hazard = super().hazard_by(age)
        if (far := (hazard > _UNDERFLOW) & np.isfinite(age * self.rate)).any():
            # scipy's survival underflows out here; Legendre's continued fraction does not.
            x, tail = age[far] * self.rate, np.zeros(far.sum())
            for n in range(40, 0, -1):
                tail = n * (self.shape - n) / (x + 2 * n + 1 - self.shape + tail)
            hazard[far] = x - self.shape * np.log(x) + gammaln(self.shape) + np.log(x + 1 - self.shape + tail)
        return hazard


class _Steps(Life):
    discrete = True

    def __init__(self, law: laws.Discrete) -> None:
        self.ages = np.array([*(float(age) for age, _ in law.atoms), inf])
        survival = [max(float(1 - failed), 0) for failed in accumulate(mass for _, mass in law.atoms)]
        self.hazards = -np.log([1, *survival])
        self.end = self.ages[-2] if law.end is not None else inf

    def hazard_by(self, age: Floats) -> Floats:
        return self.hazards[np.searchsorted(self.ages[:-1], age, side="right")]

    def age_at(self, level: Floats) -> Floats:
        return self.ages[np.searchsorted(self.hazards[1:], level)]


class _Aged(Life):
    def __init__(self, inner: Life, age: float) -> None:
        self.inner, self.age, self.spent = inner, age, inner.hazard_by(np.array([age]))[0]
        self.end = inner.end - age
        if self.spent == inf:
            raise ModelError(f"no part survives to age {age:g}", remedy="lower the age")

    def hazard_by(self, age: Floats) -> Floats:
        return self.inner.hazard_by(age + self.age) - self.spent

    def age_at(self, level: Floats) -> Floats:
        return np.maximum(self.inner.age_at(level + self.spent) - self.age, 0)


class _Shifted(Life):
    def __init__(self, inner: Life, location: float) -> None:
        self.inner, self.location, self.end = inner, location, inner.end + location

    def hazard_by(self, age: Floats) -> Floats:
        return self.inner.hazard_by(np.maximum(age - self.location, 0))

    def age_at(self, level: Floats) -> Floats:
        return np.where(level > 0, self.inner.age_at(level) + self.location, 0)


class _Scaled(Life):
    def __init__(self, inner: Life, factor: float) -> None:
        self.inner, self.factor, self.end = inner, factor, inner.end

    def hazard_by(self, age: Floats) -> Floats:
        return self.factor * self.inner.hazard_by(age)

    def age_at(self, level: Floats) -> Floats:
        return self.inner.age_at(level / self.factor)


class _Share(Life):
    def __init__(self, inner: Life, share: float) -> None:
        self.inner, self.share = inner, share

    def hazard_by(self, age: Floats) -> Floats:
        return -np.log1p(self.share * np.expm1(-self.inner.hazard_by(age)))

    def age_at(self, level: Floats) -> Floats:
        failed = -np.expm1(-level) / self.share
        return np.where(failed < 1, self.inner.age_at(-np.log1p(-np.where(failed < 1, failed, 0))), inf)


class _Expression(Life):
    """A `cdf=` or `hazard=` expression, checked on a geometric grid that also anchors the hazard's integral."""

    def __init__(self, law: laws.Cdf | laws.Hazard) -> None:
        self.law = law
        grid = tabulate(law)[0]
        if np.isinf(self.hazard_by(grid[-1:])[0]):
            self.end = float(self.age_at(np.array([inf]))[0])

    def hazard_by(self, age: Floats) -> Floats:
        grid, hazards = tabulate(self.law)
        age = np.minimum(age, grid[-1])
        if isinstance(self.law, laws.Cdf):
            return np.where(age < grid[1], hazards[0], function_of(self.law)(age))
        below = np.searchsorted(grid, age, side="right") - 1
        return hazards[below] + integral(function_of(self.law), grid[below], age)


def _stats() -> Any:
    from scipy import stats

    return stats


def life_of(law: laws.Lifetime) -> Life:
    """A canonical lifetime, ready to draw from. One that has no version here is drawn from its survival function."""
    match law:
        case laws.Exponential(rate):
            return _Constant(float(rate))
        case laws.Weibull(shape, scale):
            return _Weibull(float(shape), float(scale))
        case laws.Erlang(shape, rate) | laws.Gamma(shape, rate):
            return _Gamma(float(shape), float(rate))
        case laws.Lognormal(mu, sigma):
            if abs(mu) > 690:
                raise ModelError("mu is out of range: the median life lies within 1e±300")
            return _Frozen(_stats().lognorm(float(sigma), scale=exp(mu)))
        case laws.Normal(mean, sd):
            return _Aged(_Frozen(_stats().norm(float(mean), float(sd))), 0)
        case laws.Uniform(low, high):
            return _Frozen(_stats().uniform(float(low), float(high - low)))
        case laws.Scipy(frozen):
            return _Frozen(frozen)
        case laws.Discrete():
            return _Steps(law)
        case laws.Probability(share, inner) if inner:
            return _Share(life_of(inner), float(share))
        case laws.Aged(inner, age):
            return _Aged(life_of(inner), float(age))
        case laws.Shifted(inner, location):
            return _Shifted(life_of(inner), float(location))
        case laws.Scaled(inner, factor):
            return _Scaled(life_of(inner), float(factor))
        case laws.Cdf() | laws.Hazard():
            return _Expression(law)
    return _Expression(laws.Cdf(1 - law.exact.survival(time())))
