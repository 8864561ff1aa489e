"""Exponential polynomials Σ c t^k e^(−μt), with exact coefficients from any field."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import Arithmetic, Array


class ExpPoly:
    """`terms` maps (μ, k) to c. Equal rates must compare and hash equal."""

    __slots__ = ("terms",)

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
