"""Rational functions of many symbols, kept as products of polynomials.

Elimination divides only by differences of rates, so a denominator is a product of known small factors. Trial
division by those replaces the multivariate gcd, on which a general field of fractions spends nearly all its time.
"""

from __future__ import annotations

import math
import random
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

_BITS = 16  # of each exponent; a monomial is one integer, so that multiplying monomials adds them
_MASK = (1 << _BITS) - 1

Terms = dict[int, int]
Polynomial = tuple[tuple[int, int], ...]  # (monomial, coefficient), the highest first, without a common factor


class TooLong(Exception):
    """A numerator has grown past its field's `most_terms`."""


class Field:
    """Whatever is no sum, product or whole power becomes a generator. Constants are plain fractions."""

    def __init__(self, most_terms: int) -> None:
        self.most_terms = most_terms
        self.generators: list[Any] = []
        self._point: list[int] = []
        self._draw = random.Random(0)
        self._values: dict[Polynomial, int] = {}
        self._numbers: dict[Any, Any] = {}

    def number(self, value: Any) -> Any:
        """A fraction or a sympy expression as an element."""
        if isinstance(value, Fraction | int):
            return Fraction(value)
        if value not in self._numbers:
            self._numbers[value] = self._read(value)
        return self._numbers[value]

    def _read(self, value: Any) -> Any:
        if value.is_Rational:
            return Fraction(value.p, value.q)
        if value.is_Add or value.is_Mul:
            return (sum if value.is_Add else math.prod)(map(self.number, value.args))
        if value.is_Pow and value.exp.is_Integer:
            return self.number(value.base) ** int(value.exp)
        self.generators.append(value)
        self._point.append(self._draw.getrandbits(40) + (1 << 40))
        return self.element(Fraction(1), {_generator(len(self.generators) - 1): 1})

    def element(self, scale: Fraction, factors: Mapping[Polynomial, int]) -> Any:
        kept = {factor: power for factor, power in factors.items() if power}
        return Ratio(self, scale, kept) if kept and scale else scale

    def value(self, polynomial: Polynomial) -> int:
        """At one random point. A polynomial can divide another only if its value does."""
        if polynomial not in self._values:
            terms = (c * math.prod(self._point[i] ** k for i, k in exponents(m)) for m, c in polynomial)
            self._values[polynomial] = sum(terms)
        return self._values[polynomial]

    def expanded(self, scale: int, factors: Mapping[Polynomial, int]) -> Terms:
        total = {0: scale}
        for factor in sorted((f for f, power in factors.items() for _ in range(power)), key=len):
            if len(total) * len(factor) > 50 * self.most_terms:
                raise TooLong
            product: Terms = {}
            for m, c in total.items():
                for n, d in factor:
                    product[m + n] = product.get(m + n, 0) + c * d
            total = product
        return total

    def collected(self, terms: Terms, scale: Fraction, factors: dict[Polynomial, int]) -> Any:
        """The product of a sum of terms, a scale and these factors, in lowest terms."""
        terms = {m: c for m, c in terms.items() if c}
        if not terms:
            return Fraction(0)
        shared = 0
        for i, _ in exponents(min(terms)):
            least = min(m >> i * _BITS & _MASK for m in terms)
            factors[_generator(i)] = factors.get(_generator(i), 0) + least
            shared += least << i * _BITS
        content = math.gcd(*terms.values()) * (1 if terms[max(terms)] > 0 else -1)
        rest = tuple(sorted(((m - shared, c // content) for m, c in terms.items()), reverse=True))
        for factor in [factor for factor, power in factors.items() if power < 0 and len(factor) > 1]:
            while factors[factor] and self.value(rest) % self.value(factor) == 0 and (part := _quotient(rest, factor)):
                rest, factors[factor] = part, factors[factor] + 1
        if len(rest) > self.most_terms:
            raise TooLong
        if len(rest) > 1:
            factors[rest] = factors.get(rest, 0) + 1
        return self.element(scale * content, factors)


def exponents(monomial: int) -> list[tuple[int, int]]:
    """Each generator in a monomial, by its number, with its exponent."""
    return [(i, k) for i in range(monomial.bit_length() // _BITS + 1) if (k := monomial >> i * _BITS & _MASK)]


def _generator(number: int) -> Polynomial:
    return ((1 << number * _BITS, 1),)


def _quotient(dividend: Polynomial, divisor: Polynomial) -> Polynomial | None:
    (lead, unit), rest, quotient = divisor[0], dict(dividend), []
    needed = exponents(lead)
    while rest:
        top = max(rest)
        if rest[top] % unit or any(top >> i * _BITS & _MASK < k for i, k in needed):
            return None
        quotient.append((shift := top - lead, times := rest[top] // unit))
        for m, c in divisor:
            rest[m + shift] = rest.get(m + shift, 0) - c * times
            if not rest[m + shift]:
                del rest[m + shift]
    return tuple(quotient)


class Ratio:
    """`scale` times each of `factors` to its power. It mixes with fractions, and is never constant."""

    def __init__(self, field: Field, scale: Fraction, factors: dict[Polynomial, int]) -> None:
        self.field, self.scale, self.factors = field, scale, factors

    @cached_property
    def sample(self) -> Fraction:
        """The value at the field's random point."""
        return math.prod((Fraction(self.field.value(f)) ** k for f, k in self.factors.items()), start=self.scale)

    def __len__(self) -> int:
        return sum(map(len, self.factors))

    def __hash__(self) -> int:
        return hash(self.sample)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Ratio):
            return False
        same = self.scale == other.scale and self.factors == other.factors
        return same or (self.sample == other.sample and self - other == 0)

    def __mul__(self, other: Any) -> Any:
        scale, factors = _parts(other)
        joined = {**self.factors, **{f: power + self.factors.get(f, 0) for f, power in factors.items()}}
        return self.field.element(self.scale * scale, joined)

    def __pow__(self, power: int) -> Any:
        return self.field.element(self.scale**power, {f: k * power for f, k in self.factors.items()})

    def __add__(self, other: Any) -> Any:
        if other == 0:
            return self
        sides = (self.scale, self.factors), _parts(other)
        common = {f: min(own.get(f, 0) for _, own in sides) for _, factors in sides for f in factors}
        unit = math.lcm(*(scale.denominator for scale, _ in sides))
        total, more = (
            self.field.expanded(int(scale * unit), {f: own.get(f, 0) - power for f, power in common.items()})
            for scale, own in sides
        )
        for monomial, coefficient in more.items():
            total[monomial] = total.get(monomial, 0) + coefficient
        return self.field.collected(total, Fraction(1, unit), common)

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        return self * (Fraction(1) / other)

    def __rtruediv__(self, other: Any) -> Any:
        return self**-1 * other

    __radd__, __rmul__ = __add__, __mul__


def _parts(value: Any) -> tuple[Fraction, dict[Polynomial, int]]:
    return (value.scale, value.factors) if isinstance(value, Ratio) else (Fraction(value), {})
