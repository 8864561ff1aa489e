"""Lifetimes made from others by `age=`, `res=`, dormancy and common causes, each in its simplest form."""

from dataclasses import dataclass
from fractions import Fraction

from symdft.errors import ModelError
from symdft.model import lifetimes as laws
from symdft.model.lifetimes import Discrete, Exponential, Lifetime
from symdft.model.values import Value, is_known, power, simplest, symbolic, time

NEVER = Exponential(0)


@dataclass(frozen=True)
class Aged(Lifetime):
    """The life left to a part that has survived to `age`."""

    lifetime: Lifetime
    age: Value


@dataclass(frozen=True)
class Scaled(Lifetime):
    """A lifetime with its hazard multiplied by `factor`: survival S^factor."""

    lifetime: Lifetime
    factor: Value


def canonical(law: Lifetime) -> Lifetime:
    """One spelling for each law: every purely discrete one is `Discrete`, every memoryless one `Exponential`."""
    match law:
        case laws.Erlang(phases, rate) if phases == 1 or rate == 0:
            return Exponential(rate)
        case laws.Weibull(shape, scale) if shape == 1:
            return Exponential(1 / scale)
        case laws.Gamma(shape, rate) if isinstance(shape, Fraction) and shape.denominator == 1 and shape <= 1000:
            return canonical(laws.Erlang(shape, rate))
        case laws.Hazard(rate) if is_known(rate) or time() not in rate.free_symbols:
            return Exponential(rate)
        case laws.Cdf(level) if is_known(level) or time() not in level.free_symbols:
            return canonical(Discrete({0: level}))
        case laws.Fixed(when):
            return Discrete({when: 1})
        case laws.Empirical():
            return law.kaplan_meier()
        case Discrete(atoms) if not atoms or any(mass == 0 for _, mass in atoms):
            kept = [atom for atom in atoms if atom[1] != 0]
            return Discrete(kept) if kept else NEVER
        case laws.Probability(p, inner):
            inner = canonical(inner or laws.Fixed(0))
            if p == 0 or inner == NEVER:
                return NEVER
            if isinstance(inner, Discrete):
                return Discrete((when, p * mass) for when, mass in inner.atoms)
            return inner if p == 1 else laws.Probability(p, inner)
    return law


def aged(law: Lifetime, age: Value) -> Lifetime:
    """The canonical `law`, given survival past `age`, with time counted from there."""
    match law:
        case Exponential():
            return law
        case Discrete(atoms) if is_known(age) and all(is_known(when) for when, _ in atoms):
            survival = 1 - sum(mass for when, mass in atoms if when <= age)
            if survival == 0:
                raise ModelError(f"no part survives to age {float(age):g}", remedy="lower the age")
            return canonical(Discrete((when - age, mass / survival) for when, mass in atoms if when > age))
        case laws.Uniform(low, high) if is_known(age - low) and is_known(age - high):
            if age >= high:
                raise ModelError(f"no part survives to age {float(age):g}", remedy="lower the age")
            return laws.Uniform(max(low - age, 0), high - age)
    return law if age == 0 and mass_at_zero(law) == 0 else Aged(law, age)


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


def mass_at_zero(law: Lifetime) -> Value:
    """The probability that a life is over as it starts."""
    match law:
        case Discrete(atoms):
            return simplest(sum(mass for when, mass in atoms if when == 0))
        case laws.Probability(p, inner) if inner:
            return simplest(p * mass_at_zero(inner))
        case Scaled(inner, factor) if (mass := mass_at_zero(inner)) != 0:
            return simplest(1 - power(1 - mass, factor))
        case laws.Cdf(expression):
            start = symbolic(expression).xreplace({time(): symbolic(0)})
            if start.has(*(symbolic(1) / 0, symbolic(0) / 0)) or not (start.is_finite or start.free_symbols):
                start = expression.limit(time(), 0)
            return simplest(start)
    return Fraction(0)


def has_atoms(law: Lifetime) -> bool:
    """Whether a life can end at a set age, where it may tie with others."""
    return type(law) is not Exponential and (type(law) is Discrete or mass_at_zero(law) != 0)


def is_settled_at_start(law: Lifetime) -> bool:
    """Whether a life is over as it starts or else never, as under `prob=` alone."""
    return isinstance(law, Discrete) and law.atoms[-1][0] == 0


def is_users_own(law: Lifetime | None) -> bool:
    """Whether it rests on an expression or on a scipy.stats distribution."""
    if isinstance(law, Aged | Scaled | laws.Probability):
        return is_users_own(law.lifetime)
    return isinstance(law, laws.Cdf | laws.Hazard | laws.Scipy)


def end_of(law: Lifetime) -> Value | None:
    """The age by which the part has certainly failed, if there is one. That of a `cdf=` is not looked for."""
    match law:
        case Discrete(atoms) if sum(mass for _, mass in atoms) == 1:
            return atoms[-1][0]
        case Scaled(inner, _):
            return end_of(inner)
        case Aged(inner, age) if (end := end_of(inner)) is not None:
            return end - age
        case laws.Scipy(frozen) if frozen.support()[1] < float("inf"):
            return Fraction(str(float(frozen.support()[1])))
        case laws.Uniform(_, high):
            return high
    return None


def is_bounded(law: Lifetime) -> bool:
    return end_of(law) is not None


def may_end_unseen(law: Lifetime) -> bool:
    """Whether it is a `cdf=` that may reach 1 at a finite age, which takes a min, max or abs."""
    if isinstance(law, Aged | Scaled):
        return may_end_unseen(law.lifetime)
    return isinstance(law, laws.Cdf) and any(
        type(call).__name__ in ("Min", "Max", "Abs") for call in law.expression.find(lambda part: bool(part.args))
    )
