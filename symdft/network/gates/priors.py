"""Lifetime laws as sympy expressions: a survival function in smooth pieces, whose jumps are the atoms."""

from dataclasses import dataclass
from itertools import pairwise

import sympy
from sympy import Add, Dummy, Expr, S, exp, oo

from symdft.errors import UsageError
from symdft.model import lifetimes
from symdft.model.lifetimes.base import Regular
from symdft.model.values import symbolic
from symdft.network.calculus.abstract import functions
from symdft.network.calculus.integration import at
from symdft.network.calculus.notation import T, delta, u, u0
from symdft.network.calculus.survival import survival_pieces

AGE = Dummy("age", nonnegative=True)
LEVEL = Dummy("level", positive=True)


@dataclass(frozen=True)
class Law:
    """`pieces` pairs each age at which a formula for the survival starts to hold with that formula, in AGE.

    `limit` is the probability of never failing. `inverse` is the age at which the survival is LEVEL, if known.
    """

    pieces: tuple[tuple[Expr, Expr], ...]
    limit: Expr = S.Zero
    inverse: Expr | None = None

    def survival(self, age: Expr, power: int = 1) -> Expr:
        """P(life > age) at a finite age. A negative power is taken as 0 where no part survives."""
        return Add(*(w * at(s, AGE, age) ** power for w, s in self._windows(age) if s != 0))

    def density(self, age: Expr) -> Expr:
        """The law on finite ages from 0 up, with a delta for each atom."""
        smooth = (-w * _slope(s).xreplace({AGE: age}) for w, s in self._windows(age))
        return Add(*smooth, *(mass * delta(age - when) for when, mass in self.atoms))

    @property
    def atoms(self) -> list[tuple[Expr, Expr]]:
        before = [S.One, *(s for _, s in self.pieces)]
        jumps = ((a, at(old, AGE, a) - at(new, AGE, a)) for old, (a, new) in zip(before, self.pieces, strict=False))
        return [(when, mass) for when, mass in jumps if mass != 0 and mass.cancel() != 0]

    def scaled(self, factor: Expr) -> "Law":
        """The law with its hazard multiplied by a factor: survival S^factor."""
        if factor == 0:
            return NEVER
        pieces = tuple((start, s**factor if s != 0 else s) for start, s in self.pieces)
        inverse = self.inverse and self.inverse.xreplace({LEVEL: LEVEL ** (1 / factor)})
        return Law(pieces, self.limit**factor if self.limit != 0 else S.Zero, inverse)

    def with_probability(self, p: Expr) -> "Law":
        """This law with probability p, and otherwise never."""
        pieces = tuple((start, 1 - p * (1 - s)) for start, s in self.pieces)
        inverse = self.inverse and self.inverse.xreplace({LEVEL: 1 - (1 - LEVEL) / p})
        return Law(pieces, 1 - p * (1 - self.limit), inverse)

    def age_at(self, level: Expr) -> Expr:
        if self.inverse is None or len(self.pieces) > 1:
            raise UsageError("its equivalent age has no formula")
        return sympy.expand_log(self.inverse.xreplace({LEVEL: level}))

    def _windows(self, age: Expr) -> list[tuple[Expr, Expr]]:
        windows = []
        for (start, survival), (end, _) in pairwise([*self.pieces, (oo, S.Zero)]):
            windows.append(((u(age - start) if start != 0 else 1) * (u0(end - age) if end is not oo else 1), survival))
        return windows


def _slope(survival: Expr) -> Expr:
    """The derivative, with that of s^α as α s^(α − 1) s′ and not as α s^α s′ / s, which is 0/0 where s ends."""
    if survival.is_Pow and not survival.exp.has(AGE):
        return survival.exp * survival.base ** (survival.exp - 1) * _slope(survival.base)
    if isinstance(survival, exp):
        return survival * survival.exp.diff(AGE, simplify=False)
    return sympy.powsimp(survival.diff(AGE))


def smooth(survival: Expr, limit: Expr = S.Zero, inverse: Expr | None = None) -> Law:
    return Law(((S.Zero, survival),), limit, inverse)


NEVER = smooth(S.One, S.One)


@dataclass(frozen=True)
class Unknown(Regular, named=False):
    """Stands in a tree for `abstract(label)`."""

    label: str


def abstract(name: str) -> Law:
    """Any lifetime that has a density, f_name, and is sure to end."""
    _, cdf, quantile = functions(name)
    return smooth(1 - cdf(AGE), inverse=quantile(1 - LEVEL))


def exponential(rate: Expr) -> Law:
    return _given(lifetimes.Exponential(1), rate=rate)


def weibull(shape: Expr, scale: Expr) -> Law:
    return _given(lifetimes.Weibull(1, 1), shape=S(shape), scale=S(scale))


def _given(lifetime: lifetimes.Lifetime, **symbols: Expr) -> Law:
    """The law in these very symbols, which a model's law would turn into parameters."""
    vars(lifetime).update(symbols)
    return law_of(lifetime)


def law_of(lifetime: lifetimes.Lifetime) -> Law:
    """A model's canonical lifetime. UsageError if it has no formula that elimination can use."""
    match lifetime:
        case Unknown(label):
            return abstract(label)
        case lifetimes.Probability(p, inner) if inner is not None:
            return law_of(inner).with_probability(symbolic(p))
        case lifetimes.Scaled(inner, factor):
            return law_of(inner).scaled(symbolic(factor))
        case lifetimes.Aged(inner, age) if len((law := law_of(inner)).pieces) == 1:
            survival, age = law.pieces[0][1], symbolic(age)
            start = at(survival, AGE, age)
            inverse = law.inverse and law.inverse.xreplace({LEVEL: LEVEL * start}) - age
            return smooth(survival.xreplace({AGE: AGE + age}) / start, law.limit / start, inverse)
        case lifetimes.Shifted(inner, location):
            law, start = law_of(inner), symbolic(location)
            later = ((start + age, part.xreplace({AGE: AGE - start})) for age, part in law.pieces)
            return Law(((S.Zero, S.One), *later), law.limit)
        case lifetimes.Hazard(rate):
            return Law(*survival_pieces(rate.xreplace({T: AGE}), AGE, hazard=True))
    if (given := lifetime.pieces(AGE)) is None:
        return Law(*survival_pieces(1 - lifetime.exact.survival(AGE), AGE, hazard=False))
    pieces = tuple((S(start), S(part)) for start, part in (given if given[0][0] == 0 else [(0, 1), *given]))
    return Law(pieces, S.Zero if pieces[-1][1].has(AGE) else pieces[-1][1], lifetime.age_at(LEVEL))
