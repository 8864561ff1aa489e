"""Fractions in place of irrational values, for the methods that give numbers."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise

from symdft.model.lifetimes import Discrete, Lifetime
from symdft.model.system import Part, System
from symdft.model.values import Value, simplest


def rational(system: System, digits: int) -> System:
    """The system with each irrational value rounded to this many digits."""

    def part(old: Part) -> Part:
        lifetime, standby = rational_law(old.lifetime, digits), old.standby and rational_law(old.standby, digits)
        same = lifetime is old.lifetime and standby is old.standby and type(old.repair) is Fraction
        return old if same else Part(lifetime, standby, old.ageing, rounded(old.repair, digits))

    gates = {
        name: gate if gate.probability is None else gate.map(lambda value: rounded(value, digits))
        for name, gate in system.gates.items()
    }
    return replace(system, parts={name: part(old) for name, old in system.parts.items()}, gates=gates)


def rounded(value: Value, digits: int) -> Fraction:
    return value if type(value) is Fraction else Fraction(str(value.evalf(digits)))


def rational_law(law: Lifetime, digits: int) -> Lifetime:
    if not isinstance(law, Discrete) or all(type(value) is Fraction for value in law.values()):
        return law.map_constants(lambda value: rounded(value, digits))
    # Rounding the running total keeps a total of 1 exact. Any less, and the part might never fail.
    totals = [Fraction(0), *(rounded(simplest(total), digits) for total in accumulate(mass for _, mass in law.atoms))]
    return Discrete(
        (rounded(time, digits), b - a) for (time, _), (a, b) in zip(law.atoms, pairwise(totals), strict=True)
    )


def with_values(law: Lifetime, change: Callable[[Value], Value]) -> Lifetime:
    return law.map_constants(change)
