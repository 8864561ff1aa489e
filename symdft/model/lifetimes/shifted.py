"""`location=`: a law that starts late."""

# ruff: noqa: RUF009

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import InitVar, dataclass, field
from fractions import Fraction
from typing import Any

from symdft.errors import ModelError
from symdft.model.lifetimes.base import Derived, Lifetime, argument
from symdft.model.ranges import NON_NEGATIVE
from symdft.model.values import Value, simplest


@dataclass(frozen=True)
class Shifted(Derived, named=False):
    """Nothing fails before the age `location`, from which `lifetime` is counted."""

    lifetime: Lifetime
    location: Value = argument(NON_NEGATIVE)
    mass_at_zero = Fraction(0)

    def canonical(self) -> Lifetime:
        inner = self.lifetime.canonical()
        if simpler := inner if self.location == 0 else inner.delayed(self.location):
            return simpler
        if inner.has_atoms:
            raise ModelError("a cdf that starts above 0 cannot take a location", remedy="let it start at 0")
        return Shifted(inner, self.location)

    def delayed(self, delay: Value) -> Lifetime:
        return Shifted(self.lifetime, simplest(self.location + delay))

    def caption(self, show: Callable[[Value], str]) -> str:
        return f"{self.lifetime.caption(show)} from {show(self.location)}"

    def first_term(self, age: Value) -> Value:
        return age * 0

    def moment(self, order: int) -> Value | None:
        inner: list[Any] = [1, *map(self.lifetime.moment, range(1, order + 1))]
        if None in inner:
            return None
        return sum(math.comb(order, k) * self.exact.location ** (order - k) * inner[k] for k in range(order + 1))

    def variance(self) -> Value | None:
        return self.lifetime.variance()

    def laplace(self, s: Value) -> Value | None:
        from sympy import exp

        inner = self.lifetime.laplace(s)
        return inner and exp(-s * self.location) * inner

    @property
    def end(self) -> Value | None:
        return None if self.lifetime.end is None else self.lifetime.end + self.location

    @property
    def surely_fails(self) -> bool:
        return self.lifetime.surely_fails


@dataclass(frozen=True)
class Locatable(Lifetime, named=False):
    """With `location=`, the constructor gives a `Shifted` law, so that no reader of the arguments can overlook it."""

    location: InitVar[Value] = field(default=0, kw_only=True)

    def __new__(cls, *arguments: Any, location: Value = 0, **named: Any) -> Any:
        if location != 0:
            return Shifted(cls(*arguments, **named), location)
        return super().__new__(cls, *arguments, **named)

    def __post_init__(self, location: Value) -> None:
        super().__post_init__()
