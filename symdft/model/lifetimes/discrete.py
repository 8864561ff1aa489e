"""Laws that fail at set ages only."""

# ruff: noqa: RUF009

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from typing import TYPE_CHECKING, Self

from symdft.errors import ModelError, UsageError
from symdft.model.lifetimes.base import Lifetime, Pieces, argument
from symdft.model.lifetimes.parametric import NEVER
from symdft.model.ranges import NON_NEGATIVE, PROBABILITY, Range
from symdft.model.values import Value, is_known, simplest, symbolic

if TYPE_CHECKING:
    from symdft.algebra.arithmetic import Arithmetic
    from symdft.algebra.laws.law import Law


@dataclass(frozen=True)
class Fixed(Lifetime):
    """Fails at exactly one age.

    Parameters
    ----------
    time : number or sympy expression
        That age, 0 or more.

    Raises
    ------
    ModelError
        If it is negative.

    Examples
    --------
    >>> tree = symdft.FaultTree("A", [symdft.Event("A", symdft.Fixed(100))])
    >>> symdft.solve(tree).cdf([99, 100]).tolist()
    [0.0, 1.0]
    """

    title = "Fixed time"
    time: Value = argument(NON_NEGATIVE, label="Time", example="1000")

    def canonical(self) -> Lifetime:
        return Discrete({self.time: 1})


@dataclass(frozen=True)
class House(Lifetime):
    """A house event: a switch in the tree's logic, which is on from the start or never.

    Parameters
    ----------
    state : 0, 1 or sympy expression
        1 counts as failed.

    Raises
    ------
    ModelError
        If it is neither 0 nor 1.

    Examples
    --------
    >>> tree = symdft.FaultTree("A", [symdft.Event("A", symdft.House(1))])
    >>> float(symdft.solve(tree).cdf(0))
    1.0
    """

    title = "House event (a switch)"
    state: Value = argument(Range("0 or 1", lambda value: value in (0, 1)), label="State (0 or 1)", example="0")

    def canonical(self) -> Lifetime:
        return Discrete({0: self.state}).canonical()

    def caption(self, show: Callable[[Value], str]) -> str:
        return f"switch = {show(self.state)}"


@dataclass(frozen=True, init=False)
class Discrete(Lifetime):
    """Fails at given ages with given probabilities; the rest of the mass never fails.

    Parameters
    ----------
    atoms : mapping, or iterable of pairs
        Each age with its probability.

    Raises
    ------
    ModelError
        If an age is negative, or the probabilities add up to more than 1.

    Examples
    --------
    >>> tree = symdft.FaultTree("A", [symdft.Event("A", symdft.Discrete({100: 0.25, 200: 0.75}))])
    >>> print(f"{symdft.solve(tree).mean():.1f}")
    175.0
    """

    atoms: tuple[tuple[Value, Value], ...]
    is_users_own = False
    has_atoms = True
    may_end_unseen = False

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
        elif len(pairs) > 1 and is_known(total) and total > 1:
            raise ModelError(f"the probabilities add up to 1 + {float(total - 1):.3g}, which is more than 1")
        times = sorted(masses) if all(map(is_known, masses)) else list(masses)
        object.__setattr__(self, "atoms", tuple((time, masses[time]) for time in times))

    @classmethod
    def _at_start(cls, probability: Value) -> Self:
        """Failed at age 0 with a probability that has been checked. A large static tree has thousands of these."""
        law = object.__new__(cls)
        object.__setattr__(law, "atoms", ((Fraction(0), probability),))
        return law

    def values(self) -> Iterator[Value]:
        return (value for atom in self.atoms for value in atom)

    def map(self, change: Callable[[Value], Value]) -> Self:
        return type(self)((change(time), change(mass)) for time, mass in self.atoms)

    def canonical(self) -> Lifetime:
        kept = [atom for atom in self.atoms if atom[1] != 0]
        return NEVER if not kept else self if len(kept) == len(self.atoms) else Discrete(kept)

    def caption(self, show: Callable[[Value], str]) -> str:
        if len(self.atoms) == 1:
            return f"p = {show(self.atoms[0][1])} at {show(self.atoms[0][0])}"
        return f"Discrete, {len(self.atoms)} times"

    def pieces(self, age: Value) -> Pieces:
        times, masses = zip(*self.atoms, strict=True)
        if len(times) > 1 and not all(map(is_known, times)):
            raise UsageError("the order of its times depends on parameters")
        return [(symbolic(time), 1 - symbolic(mass)) for time, mass in zip(times, accumulate(masses), strict=True)]

    def first_term(self, age: Value) -> Value:
        return symbolic(self.mass_at_zero)

    def moment(self, order: int) -> Value | None:
        return None if self.end is None else symbolic(sum(mass * time**order for time, mass in self.atoms))

    def laplace(self, s: Value) -> Value:
        from sympy import exp

        return sum(exp(-s * time) * mass for time, mass in self.atoms)

    def delayed(self, delay: Value) -> Lifetime:
        return Discrete((time + delay, mass) for time, mass in self.atoms)

    def numeric(self, arithmetic: Arithmetic) -> Law:
        from symdft.algebra.laws import law

        return law.Discrete(arithmetic, self.atoms)

    @property
    def mass_at_zero(self) -> Value:
        return simplest(sum(mass for time, mass in self.atoms if time == 0))

    @property
    def is_settled_at_start(self) -> bool:
        return bool(self.atoms[-1][0] == 0)

    @property
    def end(self) -> Value | None:
        return self.atoms[-1][0] if sum(mass for _, mass in self.atoms) == 1 else None


@dataclass(frozen=True)
class Empirical(Lifetime):
    """Observed lives, taken as their Kaplan–Meier estimate.

    Parameters
    ----------
    failures : iterable of numbers
        The lives that ended in failure.
    censored : iterable of numbers, optional
        The lives of the parts that were still working when last seen.

    Raises
    ------
    ModelError
        If there is no failure, or a life is negative or holds a parameter.

    Examples
    --------
    >>> tree = symdft.FaultTree("A", [symdft.Event("A", symdft.Empirical([100, 300, 400], censored=[200]))])
    >>> print(f"{symdft.solve(tree).sf(300):.3f}")
    0.375
    """

    title = "Observed lives"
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
        """The product-limit estimate, as a `Discrete`. A life censored at a failure time was still at risk then."""
        failed, censored = Counter(self.failures), Counter(self.censored)
        at_risk, survival, atoms = len(self.failures) + len(self.censored), Fraction(1), {}
        for time in sorted(failed.keys() | censored.keys()):
            if failed[time]:
                atoms[time] = survival * failed[time] / at_risk
                survival -= atoms[time]
            at_risk -= failed[time] + censored[time]
        return Discrete(atoms)

    canonical = kaplan_meier

    def caption(self, show: Callable[[Value], str]) -> str:
        return f"{len(self.failures) + len(self.censored)} observed"
