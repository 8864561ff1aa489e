"""Lifetime laws as sympy expressions: a survival function in smooth pieces, whose jumps are the atoms."""

from dataclasses import dataclass, replace
from itertools import pairwise

import sympy
from sympy import Add, Dummy, Expr, S, erfc, exp, factorial, log, oo, sqrt

from symdft.errors import UsageError
from symdft.model import derived, lifetimes
from symdft.model.values import is_known, power, simplest, symbolic
from symdft.network.calculus.abstract import functions
from symdft.network.calculus.integration import at, integral
from symdft.network.calculus.notation import T, delta, u, u0

AGE = Dummy("age", nonnegative=True)
LEVEL = Dummy("level", positive=True)
MOST_PHASES = 60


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
class Unknown(lifetimes.Lifetime):
    """Stands in a tree for `abstract(label)`."""

    label: str


def abstract(name: str) -> Law:
    """Any lifetime that has a density, f_name, and is sure to end."""
    _, cdf, quantile = functions(name)
    return smooth(1 - cdf(AGE), inverse=quantile(1 - LEVEL))


def exponential(rate: Expr) -> Law:
    return smooth(exp(-rate * AGE), inverse=-log(LEVEL) / rate) if rate != 0 else NEVER


def weibull(shape: Expr, scale: Expr) -> Law:
    shape, scale = S(shape), S(scale)
    # Left to itself, sympy takes 189^1.2345679 as a root of a number with millions of digits.
    fitted = shape.is_Rational and shape.q > 12 and scale.is_number
    hazard = AGE**shape * symbolic(power(simplest(1 / scale), simplest(shape))) if fitted else (AGE / scale) ** shape
    return smooth(exp(-hazard), inverse=scale * (-log(LEVEL)) ** (S.One / shape))


def law_of(lifetime: lifetimes.Lifetime) -> Law:
    """A model's canonical lifetime. UsageError if it has no formula that elimination can use."""
    values = [symbolic(getattr(lifetime, name)) for name in lifetime.ranges]
    match lifetime:
        case Unknown(label):
            return abstract(label)
        case lifetimes.Exponential():
            return exponential(*values)
        case lifetimes.Weibull():
            return weibull(*values)
        case lifetimes.Erlang(phases) if is_known(phases) and phases <= MOST_PHASES:
            x = values[1] * AGE
            return smooth(exp(-x) * Add(*(x**i / factorial(i) for i in range(int(phases)))))
        case lifetimes.Erlang() | lifetimes.Gamma():
            return smooth(1 - sympy.lowergamma(values[0], values[1] * AGE, evaluate=False) / sympy.gamma(values[0]))
        case lifetimes.Lognormal():
            return smooth((1 - sympy.erf((log(AGE) - values[0]) / (sqrt(2) * values[1]))) / 2)
        case lifetimes.Normal():
            tail = erfc((AGE - values[0]) / (sqrt(2) * values[1]))
            return smooth(tail / tail.xreplace({AGE: S.Zero}))
        case lifetimes.Uniform():
            low, high = values
            return Law(_from_zero([(low, (high - AGE) / (high - low)), (high, S.Zero)]))
        case lifetimes.Discrete(atoms) if len(atoms) == 1 or all(is_known(when) for when, _ in atoms):
            levels = [1 - symbolic(sum(mass for _, mass in atoms[: i + 1])) for i in range(len(atoms))]
            return Law(_from_zero([(symbolic(a[0]), s) for a, s in zip(atoms, levels, strict=True)]), levels[-1])
        case lifetimes.Probability(_, inner) if inner is not None:
            return law_of(inner).with_probability(values[0])
        case derived.Scaled(inner, factor):
            return law_of(inner).scaled(symbolic(factor))
        case derived.Aged(inner, age) if len((law := law_of(inner)).pieces) == 1:
            survival, age = law.pieces[0][1], symbolic(age)
            start = at(survival, AGE, age)
            inverse = law.inverse and law.inverse.xreplace({LEVEL: LEVEL * start}) - age
            return smooth(survival.xreplace({AGE: AGE + age}) / start, law.limit / start, inverse)
        case lifetimes.Cdf(e) | lifetimes.Hazard(e) if not e.has(*_CORNERS):
            e = e.xreplace({T: AGE})
            if isinstance(lifetime, lifetimes.Hazard):
                w = Dummy("w", nonnegative=True)
                e = 1 - exp(-integral(e.xreplace({AGE: w}), w, S.Zero, AGE, seconds=2))
            return replace(smooth(1 - e), limit=at(1 - e, AGE, oo))
    raise UsageError("its lifetime has no formula in smooth pieces")


_CORNERS = (sympy.Min, sympy.Max, sympy.Abs, sympy.Heaviside, sympy.Piecewise, sympy.floor, sympy.sign)


def _from_zero(pieces: list[tuple[Expr, Expr]]) -> tuple[tuple[Expr, Expr], ...]:
    return tuple(pieces if pieces[0][0] == 0 else [(S.Zero, S.One), *pieces])
