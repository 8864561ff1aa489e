"""The named laws that have a density. Their numbers, written against cancellation, are in `algebra/laws/named.py`."""

# ruff: noqa: RUF009

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from symdft.errors import ModelError
from symdft.model.lifetimes.base import Lifetime, Pieces, Regular, argument
from symdft.model.lifetimes.shifted import Locatable
from symdft.model.ranges import COUNT, NON_NEGATIVE, POSITIVE, REAL
from symdft.model.values import Value, is_known, power, simplest, symbolic

if TYPE_CHECKING:
    from symdft.algebra.arithmetic import Arithmetic
    from symdft.algebra.laws.law import Law

_MOST_TERMS = 60  # of an Erlang law's survival; one with more phases is written as a gamma law's


@dataclass(frozen=True)
class _Parametric(Locatable, Regular, named=False):
    is_users_own = False

    @property
    def surely_fails(self) -> bool:
        return True

    def pieces(self, age: Value) -> Pieces:
        return [(0, self.exact.survival(age))]

    def numeric(self, arithmetic: Arithmetic) -> Law:
        from symdft.algebra.laws import named

        return getattr(named, type(self).__name__)(arithmetic, *self.values())


@dataclass(frozen=True)
class Exponential(_Parametric):
    """A constant failure rate: the survival is exp(−rate · t).

    Parameters
    ----------
    rate : number or sympy expression
        0 or more. A part with rate 0 never fails.
    location : number or sympy expression, optional
        No part fails before this age, from which the law is counted.

    Raises
    ------
    ModelError
        If an argument is out of range.

    Examples
    --------
    >>> tree = symdft.FaultTree("A", [symdft.Event("A", symdft.Exponential(0.001))])
    >>> print(f"{symdft.solve(tree).cdf(1000):.4f}")
    0.6321
    """

    rate: Value = argument(NON_NEGATIVE, label="Rate λ", example="0.001", attribute="lambda")

    @property
    def surely_fails(self) -> bool:
        return is_known(self.rate) and self.rate != 0

    def caption(self, show: Callable[[Value], str]) -> str:
        return f"λ = {show(self.rate)}"

    def survival(self, age: Value) -> Value:
        from sympy import exp

        return exp(-self.rate * age)

    def age_at(self, level: Value) -> Value | None:
        from sympy import log

        return -log(level) / self.rate if self.rate != 0 else None

    def first_term(self, age: Value) -> Value:
        return age * self.rate

    def moment(self, order: int) -> Value | None:
        return math.factorial(order) / self.exact.rate**order if self.rate != 0 else None

    def laplace(self, s: Value) -> Value:
        return self.exact.rate / (s + self.rate)

    def delayed(self, delay: Value) -> Lifetime | None:
        return self if self.rate == 0 else None


NEVER = Exponential(0)


@dataclass(frozen=True)
class Weibull(_Parametric):
    """The survival is exp(−(t / scale)^shape).

    Parameters
    ----------
    shape : number or sympy expression
        Above 0. The hazard falls with age if it is below 1, and rises if it is above.
    scale : number or sympy expression
        Above 0: the age by which 63% of such parts have failed.
    location : number or sympy expression, optional
        No part fails before this age, from which the law is counted.

    Raises
    ------
    ModelError
        If an argument is out of range.

    Examples
    --------
    >>> tree = symdft.FaultTree("A", [symdft.Event("A", symdft.Weibull(shape=2, scale=1000))])
    >>> print(f"{symdft.solve(tree).mean():.1f}")
    886.2
    """

    shape: Value = argument(POSITIVE, label="Shape", example="1.5", attribute="shape")
    scale: Value = argument(POSITIVE, label="Scale", example="1000", attribute="rate")

    def canonical(self) -> Lifetime:
        return Exponential(1 / self.scale) if self.shape == 1 else self

    def survival(self, age: Value) -> Value:
        from sympy import exp

        return exp(-self.first_term(age))

    def age_at(self, level: Value) -> Value:
        from sympy import log

        return (-log(level)) ** (1 / self.shape) * self.scale

    def first_term(self, age: Value) -> Value:
        shape, scale = self.exact.values()
        # Left to itself, sympy takes 189^1.2345679 as a root of a number with millions of digits.
        fitted = shape.is_Rational and shape.q > 12 and scale.is_number
        return age**shape * symbolic(power(simplest(1 / scale), simplest(shape))) if fitted else (age / scale) ** shape

    def moment(self, order: int) -> Value:
        from sympy import gamma

        shape, scale = self.exact.values()
        return scale**order * gamma(1 + order / shape)

    def laplace(self, s: Value) -> Value | None:
        from sympy import erfc, exp, pi, sqrt

        x = s * self.scale / 2
        return 1 - sqrt(pi) * x * exp(x**2) * erfc(x) if self.shape == 2 else None


@dataclass(frozen=True)
class _GammaFamily(_Parametric, named=False):
    """Its arguments are a shape and a rate."""

    def survival(self, age: Value) -> Value:
        from sympy import gamma, lowergamma

        shape, rate = self.values()
        return 1 - lowergamma(shape, rate * age, evaluate=False) / gamma(shape)

    def first_term(self, age: Value) -> Value:
        from sympy import gamma

        shape, rate = self.exact.values()
        return (rate * age) ** shape / gamma(shape + 1)

    def moment(self, order: int) -> Value:
        shape, rate = self.exact.values()
        return math.prod(shape + k for k in range(order)) / rate**order

    def variance(self) -> Value:
        shape, rate = self.exact.values()
        return shape / rate**2

    def laplace(self, s: Value) -> Value:
        shape, rate = self.exact.values()
        return (rate / (s + rate)) ** shape

    def numeric(self, arithmetic: Arithmetic) -> Law:
        from symdft.algebra.laws import named

        return named.Gamma(arithmetic, *self.values())


@dataclass(frozen=True)
class Erlang(_GammaFamily):
    """The sum of several exponential lives, one after the other.

    Parameters
    ----------
    phases : int or sympy expression
        How many: a whole number from 1 to 100,000.
    rate : number or sympy expression
        The rate of each, 0 or more.
    location : number or sympy expression, optional
        No part fails before this age, from which the law is counted.

    Raises
    ------
    ModelError
        If an argument is out of range.

    Examples
    --------
    >>> tree = symdft.FaultTree("A", [symdft.Event("A", symdft.Erlang(phases=3, rate=0.01))])
    >>> print(f"{symdft.solve(tree).mean():.1f}")
    300.0
    """

    phases: Value = argument(COUNT, label="Phases", example="2", attribute="phases")
    rate: Value = argument(NON_NEGATIVE, label="Rate per phase", example="0.002", attribute="lambda")

    @property
    def surely_fails(self) -> bool:
        return Exponential(self.rate).surely_fails

    def canonical(self) -> Lifetime:
        return Exponential(self.rate) if self.phases == 1 or self.rate == 0 else self

    def survival(self, age: Value) -> Value:
        from sympy import Add, exp, factorial

        if not is_known(self.phases) or self.phases > _MOST_TERMS:
            return super().survival(age)
        return exp(-self.rate * age) * Add(*((self.rate * age) ** i / factorial(i) for i in range(int(self.phases))))


@dataclass(frozen=True)
class Gamma(_GammaFamily):
    """The density is proportional to t^(shape − 1) · exp(−rate · t).

    Parameters
    ----------
    shape, rate : number or sympy expression
        Both above 0. The mean is shape / rate.
    location : number or sympy expression, optional
        No part fails before this age, from which the law is counted.

    Raises
    ------
    ModelError
        If an argument is out of range.

    Examples
    --------
    >>> tree = symdft.FaultTree("A", [symdft.Event("A", symdft.Gamma(shape=2.5, rate=0.01))])
    >>> print(f"{symdft.solve(tree).mean():.1f}")
    250.0
    """

    shape: Value = argument(POSITIVE, label="Shape", example="1.5")
    rate: Value = argument(POSITIVE, label="Rate", example="0.001")

    def canonical(self) -> Lifetime:
        whole = isinstance(self.shape, Fraction) and self.shape.denominator == 1 and self.shape <= 1000
        return Erlang(self.shape, self.rate).canonical() if whole else self


@dataclass(frozen=True)
class Lognormal(_Parametric):
    """The logarithm of the life is normal.

    Parameters
    ----------
    mu : number or sympy expression
        The mean of ln(life), so the median life is exp(mu).
    sigma : number or sympy expression
        The standard deviation of ln(life), above 0.
    location : number or sympy expression, optional
        No part fails before this age, from which the law is counted.

    Raises
    ------
    ModelError
        If an argument is out of range.

    Examples
    --------
    >>> tree = symdft.FaultTree("A", [symdft.Event("A", symdft.Lognormal(mu=7, sigma=0.5))])
    >>> print(f"{symdft.solve(tree).ppf(0.5):.1f}")
    1096.6
    """

    mu: Value = argument(REAL, label="μ of ln(life)", example="7", attribute="mean")
    sigma: Value = argument(POSITIVE, label="σ of ln(life)", example="0.5", attribute="stddev")

    def survival(self, age: Value) -> Value:
        from sympy import erf, log, sqrt

        return (1 - erf((log(age) - self.mu) / (sqrt(2) * self.sigma))) / 2

    def first_term(self, age: Value) -> Value:
        return age * 0  # it is below every power

    def moment(self, order: int) -> Value:
        from sympy import exp

        mu, sigma = self.exact.values()
        return exp(order * mu + (order * sigma) ** 2 / 2)

    def variance(self) -> Value:
        from sympy import exp

        mu, sigma = self.exact.values()
        return (exp(sigma**2) - 1) * exp(2 * mu + sigma**2)


@dataclass(frozen=True)
class Normal(_Parametric):
    """The normal law, cut off at 0 and scaled back to mass 1.

    Parameters
    ----------
    mean, sd : number or sympy expression
        The mean and the standard deviation before the cut. `sd` is above 0.
    location : number or sympy expression, optional
        No part fails before this age, from which the law is counted.

    Raises
    ------
    ModelError
        If an argument is out of range.

    Examples
    --------
    >>> tree = symdft.FaultTree("A", [symdft.Event("A", symdft.Normal(mean=1000, sd=100))])
    >>> print(f"{symdft.solve(tree).cdf(900):.4f}")
    0.1587
    """

    title = "Normal, cut off at 0"
    mean: Value = argument(REAL, label="Mean", example="1000")
    sd: Value = argument(POSITIVE, label="Deviation", example="100")

    def survival(self, age: Value) -> Value:
        from sympy import erfc, sqrt

        return erfc((age - self.mean) / (sqrt(2) * self.sd)) / erfc(-self.mean / (sqrt(2) * self.sd))

    def moment(self, order: int) -> Value:
        from sympy import erfc, exp, pi, sqrt

        mean, sd = self.exact.values()
        moments = [1, mean + sd * sqrt(2 / pi) * exp(-((mean / sd) ** 2) / 2) / erfc(-mean / (sqrt(2) * sd))]
        for k in range(1, order):
            moments.append(mean * moments[k] + k * sd**2 * moments[k - 1])
        return moments[order]

    def laplace(self, s: Value) -> Value:
        from sympy import exp

        return exp((s * self.sd) ** 2 / 2 - s * self.mean) * self.exact.survival(s * self.sd**2)


@dataclass(frozen=True)
class Uniform(_Parametric):
    """Every age between two is as likely as any other.

    Parameters
    ----------
    low, high : number or sympy expression
        With 0 ≤ low < high.
    location : number or sympy expression, optional
        No part fails before this age, from which the law is counted.

    Raises
    ------
    ModelError
        If an argument is out of range.

    Examples
    --------
    >>> tree = symdft.FaultTree("A", [symdft.Event("A", symdft.Uniform(100, 500))])
    >>> print(f"{symdft.solve(tree).cdf(200):.2f}")
    0.25
    """

    low: Value = argument(NON_NEGATIVE, label="From", example="0")
    high: Value = argument(POSITIVE, label="To", example="1000")

    def __post_init__(self, location: Value) -> None:
        super().__post_init__(location)
        if is_known(self.high - self.low) and self.high <= self.low:
            raise ModelError("low must be below high", remedy="for one certain time use fixed(time)")

    @property
    def end(self) -> Value:
        return self.high

    def pieces(self, age: Value) -> Pieces:
        low, high = self.exact.values()
        return [(low, (high - age) / (high - low)), (high, 0)]

    def moment(self, order: int) -> Value:
        low, high = self.exact.values()
        return sum(low**k * high ** (order - k) for k in range(order + 1)) / (order + 1)

    def variance(self) -> Value:
        return symbolic(self.high - self.low) ** 2 / 12

    def laplace(self, s: Value) -> Value:
        from sympy import exp

        return (exp(-s * self.low) - exp(-s * self.high)) / (s * (self.high - self.low))

    def delayed(self, delay: Value) -> Lifetime:
        return Uniform(self.low + delay, self.high + delay)
