"""Lifetime laws, as data. A lifetime lies in [0, ∞]; ∞ is "never fails"."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, ClassVar, Self

from symdft.errors import ModelError
from symdft.model.ranges import COUNT, NON_NEGATIVE, POSITIVE, PROBABILITY, REAL, Range
from symdft.model.values import Value, as_value, is_known, parameter, simplest, substitute
from symdft.model.values import time as time_symbol


@dataclass(frozen=True)
class Lifetime:
    """The base of the laws. `ranges` names a law's numeric fields and what each may be."""

    ranges: ClassVar[dict[str, Range]] = {}

    def __post_init__(self) -> None:
        for name, allowed in self.ranges.items():
            object.__setattr__(self, name, allowed.check(name, getattr(self, name)))

    def values(self) -> Iterator[Value]:
        return (getattr(self, name) for name in self.ranges)

    def map(self, change: Callable[[Value], Value]) -> Self:
        """The same law with `change` applied to each of its values."""
        return replace(self, **{name: change(getattr(self, name)) for name in self.ranges})


@dataclass(frozen=True)
class Exponential(Lifetime):
    """A constant failure rate. Rate 0 never fails."""

    rate: Value
    ranges: ClassVar = {"rate": NON_NEGATIVE}


@dataclass(frozen=True)
class Erlang(Lifetime):
    """The sum of `phases` exponential lives, each with this rate."""

    phases: Value
    rate: Value
    ranges: ClassVar = {"phases": COUNT, "rate": NON_NEGATIVE}


@dataclass(frozen=True)
class Weibull(Lifetime):
    """Survival exp(−(t / scale)^shape)."""

    shape: Value
    scale: Value
    ranges: ClassVar = {"shape": POSITIVE, "scale": POSITIVE}


@dataclass(frozen=True)
class Gamma(Lifetime):
    shape: Value
    rate: Value
    ranges: ClassVar = {"shape": POSITIVE, "rate": POSITIVE}


@dataclass(frozen=True)
class Lognormal(Lifetime):
    """`mu` and `sigma` are the mean and standard deviation of ln(lifetime)."""

    mu: Value
    sigma: Value
    ranges: ClassVar = {"mu": REAL, "sigma": POSITIVE}


@dataclass(frozen=True)
class Normal(Lifetime):
    """The normal law, cut off at 0 and scaled back to mass 1."""

    mean: Value
    sd: Value
    ranges: ClassVar = {"mean": REAL, "sd": POSITIVE}


@dataclass(frozen=True)
class Uniform(Lifetime):
    low: Value
    high: Value
    ranges: ClassVar = {"low": NON_NEGATIVE, "high": POSITIVE}

    def __post_init__(self) -> None:
        super().__post_init__()
        if is_known(self.high - self.low) and self.high <= self.low:
            raise ModelError("low must be below high; for one certain time use fixed(time)")


@dataclass(frozen=True)
class Fixed(Lifetime):
    """Fails at exactly this age."""

    time: Value
    ranges: ClassVar = {"time": NON_NEGATIVE}


@dataclass(frozen=True)
class Probability(Lifetime):
    """`prob=`: follows `lifetime` with this probability, and otherwise never fails.

    Without a lifetime it has failed from the start, whether in service or on standby.
    """

    probability: Value
    lifetime: Lifetime | None = None
    ranges: ClassVar = {"probability": PROBABILITY}

    def values(self) -> Iterator[Value]:
        yield self.probability
        yield from self.lifetime.values() if self.lifetime else ()

    def map(self, change: Callable[[Value], Value]) -> Self:
        return type(self)(change(self.probability), self.lifetime and self.lifetime.map(change))


@dataclass(frozen=True, init=False)
class Discrete(Lifetime):
    """Fails at given ages with given probabilities; the rest of the mass never fails."""

    atoms: tuple[tuple[Value, Value], ...]

    def __init__(self, atoms: Mapping[Value, Value] | Iterable[tuple[Value, Value]]) -> None:
        pairs = list(atoms.items() if isinstance(atoms, Mapping) else atoms)
        masses: dict[Value, Value] = {}
        for time, mass in pairs:
            time = NON_NEGATIVE.check("a time", time)
            masses[time] = simplest(masses.get(time, 0) + PROBABILITY.check("a probability", mass))
        total = sum(masses.values())
        floats = sum(isinstance(mass, float) for _, mass in pairs)
        if floats and len(pairs) > 1 and is_known(total) and abs(total - 1) <= floats * 2.0**-53:
            # Three floats 1/3 fall short of 1 by rounding alone, which would let the part live for ever.
            masses = {time: simplest(mass / total) for time, mass in masses.items()}
        elif is_known(total) and total > 1:
            raise ModelError(f"the probabilities add up to 1 + {float(total - 1):.3g}, which is more than 1")
        times = sorted(masses) if all(map(is_known, masses)) else list(masses)
        object.__setattr__(self, "atoms", tuple((time, masses[time]) for time in times))

    def values(self) -> Iterator[Value]:
        return (value for atom in self.atoms for value in atom)

    def map(self, change: Callable[[Value], Value]) -> Self:
        return type(self)((change(time), change(mass)) for time, mass in self.atoms)


@dataclass(frozen=True)
class Empirical(Lifetime):
    """Observed lives: those that ended in failure, and those still working when last seen. Both are times."""

    failures: tuple[Value, ...]
    censored: tuple[Value, ...] = ()

    def __post_init__(self) -> None:
        failures, marks = tuple(self.failures), tuple(self.censored)
        self.__dict__.update(failures=failures, censored=marks)
        typed = not any(isinstance(mark, Fraction) for mark in marks)  # and not read from a file
        if typed and len(marks) == len(failures) and 0 in marks and all(mark in (0, 1) for mark in marks):
            raise ModelError(
                "censored takes the lives of the parts that were still working, and not a flag for each part"
            )
        for name in ("failures", "censored"):
            lives = [NON_NEGATIVE.check("an observed life", life) for life in getattr(self, name)]
            if not all(map(is_known, lives)):
                raise ModelError("observed lives must be numbers, not parameters")
            object.__setattr__(self, name, tuple(sorted(lives)))
        if not self.failures:
            raise ModelError("an empirical lifetime needs at least one observed failure")

    def kaplan_meier(self) -> Discrete:
        """The product-limit estimate. A life censored at a failure time was still at risk then."""
        failed, censored = Counter(self.failures), Counter(self.censored)
        at_risk, survival, atoms = len(self.failures) + len(self.censored), Fraction(1), {}
        for time in sorted(failed.keys() | censored.keys()):
            if failed[time]:
                atoms[time] = survival * failed[time] / at_risk
                survival -= atoms[time]
            at_risk -= failed[time] + censored[time]
        return Discrete(atoms)


@dataclass(frozen=True)
class _Expression(Lifetime):
    expression: Value

    def __post_init__(self) -> None:
        if hasattr(self.expression, "free_symbols") and self.expression.find(lambda part: part.is_Piecewise):
            raise ModelError(
                "Piecewise cannot be used in a lifetime", remedy="write it with Min and Max, or a hazard with Heaviside"
            )
        expression = as_value(self.expression)
        if not is_known(expression) and parameter("t") in expression.free_symbols:
            expression = substitute(expression, {"t": time_symbol()})
        object.__setattr__(self, "expression", expression)

    def values(self) -> Iterator[Value]:
        yield self.expression

    def map(self, change: Callable[[Value], Value]) -> Self:
        return type(self)(change(self.expression))


@dataclass(frozen=True)
class Cdf(_Expression):
    """A law given by its distribution function: a sympy expression in a symbol called t."""


@dataclass(frozen=True)
class Hazard(_Expression):
    """A law given by its hazard rate: a sympy expression in a symbol called t."""


@dataclass(frozen=True)
class Scipy(Lifetime):
    """A frozen continuous `scipy.stats` distribution on [0, ∞)."""

    frozen: Any

    def __post_init__(self) -> None:
        if getattr(start := self.frozen.support()[0], "ndim", 0):
            raise ModelError("this scipy.stats distribution has arrays as arguments; a lifetime is one law")
        if not start >= 0:
            raise ModelError("this scipy.stats distribution allows negative lifetimes, or its arguments are invalid")


def as_lifetime(raw: object) -> Lifetime:
    if isinstance(raw, Lifetime):
        return raw
    if all(hasattr(raw, name) for name in ("dist", "logpdf", "logsf", "support")):
        return Scipy(raw)
    raise ModelError(f"expected a lifetime such as Exponential(rate) or a frozen continuous scipy.stats law: {raw!r}")
