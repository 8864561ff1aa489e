"""Exponential polynomials Σ c t^k e^(−μt), with exact coefficients from any field."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import Arithmetic, Array

_ORDERS = np.arange(120)[:, None]


class ExpPoly:
    """`terms` maps (μ, k) to c. Equal rates must compare and hash equal."""

    def __init__(self, terms: Iterable[tuple[tuple[Any, int], Any]] = ()) -> None:
        collected: dict[tuple[Any, int], Any] = {}
        for key, coefficient in terms:
            known = collected.get(key)
            collected[key] = coefficient if known is None else known + coefficient
        self.terms = {key: coefficient for key, coefficient in collected.items() if coefficient != 0}

    @classmethod
    def term(cls, coefficient: Any, rate: Any = 0, power: int = 0) -> ExpPoly:
        return cls([((coefficient * 0 + rate, power), coefficient)])

    @classmethod
    def sum(cls, parts: Iterable[ExpPoly]) -> ExpPoly:
        return cls(term for part in parts for term in part.terms.items())

    def __len__(self) -> int:
        return len(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ExpPoly) and self.terms == other.terms

    def __repr__(self) -> str:
        return " + ".join(f"({c})*t**{k}*exp(-({rate})*t)" for (rate, k), c in self.terms.items()) or "0"

    def __add__(self, other: ExpPoly) -> ExpPoly:
        return ExpPoly.sum((self, other))

    def __neg__(self) -> ExpPoly:
        return self * -1

    def __sub__(self, other: ExpPoly) -> ExpPoly:
        return self + -other

    def __mul__(self, other: Any) -> ExpPoly:
        if not isinstance(other, ExpPoly):
            return self if other == 1 else ExpPoly((key, c * other) for key, c in self.terms.items())
        return ExpPoly(
            ((rate + other_rate, k + j), c * d)
            for (rate, k), c in self.terms.items()
            for (other_rate, j), d in other.terms.items()
        )

    def derivative(self) -> ExpPoly:
        decay = [((rate, k), -rate * c) for (rate, k), c in self.terms.items()]
        return ExpPoly(decay + [((rate, k - 1), c * k) for (rate, k), c in self.terms.items() if k])

    def integral(self, decay: Any = 0) -> ExpPoly:
        """∫₀ᵗ f(u) e^(−decay (t − u)) du."""
        terms = []
        for (rate, k), c in self.terms.items():
            if rate == decay:
                terms.append(((rate, k + 1), c / (k + 1)))
                continue
            gap = decay - rate
            for j in range(k, -1, -1):
                c = c / gap if j == k else -c * (j + 1) / gap
                terms.append(((rate, j), c))
            terms.append(((rate + gap, 0), -c))
        return ExpPoly(terms)

    def convolve(self, other: ExpPoly) -> ExpPoly:
        parts = []
        for (rate, k), c in other.terms.items():
            part = self
            for _ in range(k + 1):
                part = part.integral(rate)
            parts.append(part * (c * math.factorial(k)))
        return ExpPoly.sum(parts)

    def at_zero(self) -> Any:
        return sum(c for (_, k), c in self.terms.items() if k == 0)

    def at_infinity(self) -> Any:
        """The limit of a bounded function."""
        return sum(c for (rate, _), c in self.terms.items() if rate == 0)

    def moment(self, order: int = 0) -> Any:
        """∫₀^∞ t^order f(t) dt, for a function that decays."""
        return sum(c * math.factorial(k + order) / rate ** (k + order + 1) for (rate, k), c in self.terms.items())

    def evaluate(self, t: Array, arithmetic: Arithmetic) -> tuple[Array, Array]:
        """The values at finite times, and a bound on their rounding errors, which cancellation can make large."""
        if not self.terms:
            return arithmetic.zeros(len(t)), arithmetic.zeros(len(t))
        rates, coefficients = (
            arithmetic.array(a)[:, None] for a in ([r for r, _ in self.terms], [*self.terms.values()])
        )
        powers = np.array([k for _, k in self.terms]).astype(arithmetic.dtype)[:, None]
        scales = coefficients * t**powers
        terms = scales * arithmetic.exp(-rates * t)
        sizes = abs(terms) * (2 * (rates * t + powers) + 4 + len(rates) ** 0.5)
        return terms.sum(axis=0), sizes.sum(axis=0) * arithmetic.eps + abs(scales).sum(axis=0) * arithmetic.tiny

    def evaluate_early(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same in doubles for rational terms, from a power series that does not cancel at small times."""
        pace, series, size = self._series
        x = pace * t
        powers = np.cumprod(np.where(_ORDERS > 0, x / np.maximum(_ORDERS, 1), np.exp(-x)), axis=0)
        rest = np.where(x < len(series) / 3, size * powers[-1], np.inf)
        return series @ powers, (abs(series) @ (powers * (2 * _ORDERS + 20 + x))) * 2.0**-53 + rest

    @cached_property
    def _series(self) -> tuple[float, np.ndarray, float]:
        """Λ, the c in f = e^(−Λt) Σ c[n] (Λt)^n / n!, and a bound on the c that follow."""
        pace = max((rate for rate, _ in self.terms), default=0) or Fraction(1)
        terms = [(1 - rate / pace, k, Fraction(c) / pace**k) for (rate, k), c in self.terms.items()]
        # Integers over common denominators: fractions would spend their time in gcds.
        base, unit = (math.lcm(*(Fraction(term[i]).denominator for term in terms)) for i in (0, 2))
        sums = [0] * len(_ORDERS)
        for ratio, k, c in terms:
            value, step = int(c * unit) * base**k, int(ratio * base)
            for n in range(k, len(sums)):
                sums[n] += value * math.perm(n, k) if k else value
                value *= step
        try:
            series = np.array([total / (unit * base**n) for n, total in enumerate(sums)])
            return float(pace), series, float(sum(abs(c) * (2 * len(sums)) ** k for _, k, c in terms))
        except OverflowError:
            return float(pace), np.zeros(len(sums)), math.inf
