"""Lifetimes made from others by `prob=`, `age=`, `res=`, dormancy and common causes, each in its simplest form."""

# ruff: noqa: RUF009

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from symdft.errors import ModelError
from symdft.model.lifetimes.base import Derived, Lifetime, argument
from symdft.model.lifetimes.discrete import Discrete, Fixed
from symdft.model.lifetimes.expression import as_lifetime
from symdft.model.lifetimes.parametric import NEVER, Exponential, Uniform, Weibull
from symdft.model.lifetimes.shifted import Shifted
from symdft.model.ranges import NON_NEGATIVE, PROBABILITY
from symdft.model.values import Value, is_known, power, simplest


@dataclass(frozen=True)
class Probability(Derived, named=False):
    """`prob=`: follows a lifetime with some probability, and otherwise never fails.

    Parameters
    ----------
    probability : number or sympy expression
        From 0 to 1.
    lifetime : a lifetime, optional
        Without one, the part has failed from the start with this probability, in service or on standby.

    Raises
    ------
    ModelError
        If the probability is out of range.

    Examples
    --------
    >>> tree = symdft.FaultTree("A", [symdft.Event("A", symdft.Probability(0.2, symdft.Exponential(1)))])
    >>> print(f"{symdft.solve(tree).cdf(float('inf')):.2f}")
    0.20
    """

    title = "Failed from the start"
    probability: Value = argument(PROBABILITY, label="Probability", example="0.01", attribute="prob")
    lifetime: Lifetime | None = None
    may_end_unseen = False
    end = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lifetime is not None:
            object.__setattr__(self, "lifetime", as_lifetime(self.lifetime))

    def canonical(self) -> Lifetime:
        if self.lifetime is None:
            return Discrete._at_start(self.probability) if self.probability != 0 else NEVER
        p, inner = self.probability, self.lifetime.canonical()
        if p == 0 or inner == NEVER:
            return NEVER
        if isinstance(inner, Discrete):
            return Discrete((when, p * mass) for when, mass in inner.atoms)
        return inner if p == 1 else Probability(p, inner)

    def caption(self, show: Callable[[Value], str]) -> str:
        p = show(self.probability)
        return f"{self.lifetime.caption(show)}, p = {p}" if self.lifetime else f"p = {p}"

    def first_term(self, age: Value) -> Value | None:
        inner = (self.lifetime or Discrete({0: 1})).first_term(age)
        return inner and inner * self.probability

    def delayed(self, delay: Value) -> Lifetime:
        return Probability(self.probability, Shifted(self.lifetime or Fixed(0), delay)).canonical()

    def laplace(self, s: Value) -> Value | None:
        inner = (self.lifetime or Discrete({0: 1})).laplace(s)
        return inner and inner * self.probability

    @property
    def mass_at_zero(self) -> Value:
        return simplest(self.probability * (self.lifetime.mass_at_zero if self.lifetime else 1))


@dataclass(frozen=True)
class Aged(Derived, named=False):
    """The life left to a part that has survived to `age`."""

    lifetime: Lifetime
    age: Value = argument(NON_NEGATIVE)
    mass_at_zero = Fraction(0)

    @property
    def end(self) -> Value | None:
        return None if self.lifetime.end is None else self.lifetime.end - self.age


@dataclass(frozen=True)
class Scaled(Derived, named=False):
    """A lifetime with its hazard multiplied by `factor`: survival S^factor."""

    lifetime: Lifetime
    factor: Value = argument(NON_NEGATIVE)

    def first_term(self, age: Value) -> Value | None:
        inner = self.lifetime.first_term(age)
        return super().first_term(age) or (inner and inner * self.factor)

    def moment(self, order: int) -> Value | None:
        if not isinstance(self.lifetime, Weibull):
            return None
        return self.lifetime.moment(order) * self.exact.factor ** (-order / self.lifetime.exact.shape)

    @property
    def mass_at_zero(self) -> Value:
        mass = self.lifetime.mass_at_zero
        return mass if mass == 0 else simplest(1 - power(1 - mass, self.factor))

    @property
    def end(self) -> Value | None:
        return self.lifetime.end


def aged(law: Lifetime, age: Value) -> Lifetime:
    """The canonical `law`, given survival past `age`, with time counted from there."""
    match law:
        case Exponential():
            return law
        case Discrete(atoms) if is_known(age) and all(is_known(when) for when, _ in atoms):
            survival = 1 - sum(mass for when, mass in atoms if when <= age)
            if survival == 0:
                raise ModelError(f"no part survives to age {float(age):g}", remedy="lower the age")
            return Discrete((when - age, mass / survival) for when, mass in atoms if when > age).canonical()
        case Shifted(inner, delay) if is_known(age - delay):
            return Shifted(inner, delay - age) if age < delay else aged(inner, age - delay)
        case Uniform(low, high) if is_known(age - low) and is_known(age - high):
            if age >= high:
                raise ModelError(f"no part survives to age {float(age):g}", remedy="lower the age")
            return Uniform(max(low - age, 0), high - age)
    return law if age == 0 and law.mass_at_zero == 0 else Aged(law, age)


def scaled(law: Lifetime, factor: Value) -> Lifetime:
    """The canonical `law` with its hazard multiplied by `factor`."""
    if factor == 1 or factor == 0:
        return law if factor == 1 else NEVER
    match law:
        case Exponential(rate):
            return Exponential(rate * factor)
        case Scaled(inner, first):
            return scaled(inner, simplest(first * factor))
        case Discrete(atoms) if all(is_known(when) for when, _ in atoms):
            survival = [Fraction(1)]
            for _, mass in atoms:
                survival.append(simplest(survival[-1] - mass))
            powered = [level if level in (0, 1) else power(level, factor) for level in survival]
            return Discrete((when, powered[i] - powered[i + 1]) for i, (when, _) in enumerate(atoms))
    return Scaled(law, factor)
