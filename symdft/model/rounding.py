"""Fractions in place of irrational values, for the methods that give numbers."""

from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise

from symdft.model.derived import Aged, Scaled
from symdft.model.lifetimes import Cdf, Discrete, Hazard, Lifetime, Probability
from symdft.model.system import Part, System
from symdft.model.values import Value, simplest


def rational(system: System, digits: int) -> System:
    """The system with each irrational value rounded to this many digits."""

    def value(raw: Value) -> Fraction:
        return raw if type(raw) is Fraction else Fraction(str(raw.evalf(digits)))

    def law(old: Lifetime) -> Lifetime:
        match old:
            case Aged(inner, amount) | Scaled(inner, amount):
                return type(old)(law(inner), value(amount))
            case Probability(p, inner) if inner:
                return Probability(value(p), law(inner))
        if isinstance(old, Cdf | Hazard) or all(type(raw) is Fraction for raw in old.values()):
            return old
        if isinstance(old, Discrete):  # rounding the running total keeps a total of 1 exact
            totals = [Fraction(0), *(value(simplest(total)) for total in accumulate(mass for _, mass in old.atoms))]
            return Discrete((value(time), b - a) for (time, _), (a, b) in zip(old.atoms, pairwise(totals), strict=True))
        return old.map(value)

    def part(old: Part) -> Part:
        new = (law(old.lifetime), old.standby and law(old.standby), old.ageing, value(old.repair))
        return old if new[0] is old.lifetime and new[1] is old.standby and new[3] is old.repair else Part(*new)

    gates = {name: gate if gate.probability is None else gate.map(value) for name, gate in system.gates.items()}
    return replace(system, parts={name: part(old) for name, old in system.parts.items()}, gates=gates)
