"""Fractions in place of irrational values, for the methods that give numbers."""

from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

from symdft.model.lifetimes import Discrete, Lifetime
from symdft.model.system import Part, System
from symdft.model.values import Value, simplest

_EXACT = (Fraction, int, str, type(None))


def rational(system: System, digits: int) -> System:
    """The system with each irrational value rounded to this many digits."""

    def changed(value: Any) -> Any:
        if isinstance(value, Lifetime):
            return rational_law(value, digits)
        return rounded(value, digits) if hasattr(value, "evalf") else value

    def part(old: Part) -> Part:
        doubtful = ((name, value) for name, value in vars(old).items() if type(value) not in _EXACT)
        new = {name: exact for name, value in doubtful if (exact := changed(value)) is not value}
        return replace(old, **new) if new else old

    gates = {
        name: gate if all(type(value) is Fraction for value in gate.values()) else gate.map(changed)
        for name, gate in system.gates.items()
    }
    parts = {name: part(old) for name, old in system.parts.items()}
    return system if (parts, gates) == (system.parts, system.gates) else replace(system, parts=parts, gates=gates)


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
