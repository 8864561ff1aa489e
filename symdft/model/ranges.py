"""What a value in a model may be."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from symdft.errors import ModelError, SymdftError
from symdft.model.values import LARGEST_EXPONENT, Value, as_value, is_known, promptly

MOST_PHASES = 100_000
_LARGEST = 10**LARGEST_EXPONENT


@dataclass(frozen=True)
class Range:
    description: str
    holds: Callable[[Value], bool]

    def check(self, name: str, raw: object) -> Value:
        """`raw` as a value. One that has parameters is checked again once they are set."""
        if type(raw) is Fraction and _is_moderate(raw) and self.holds(raw):
            return raw
        value = as_value(raw)
        if not is_known(value):
            return value
        if type(value) is not Fraction and (ends := _enclosed(value)) and all(map(self.holds, ends)):
            return value  # sympy takes milliseconds over each comparison
        return self._known(name, value) if type(value) is Fraction else promptly(lambda: self._known(name, value))

    def _known(self, name: str, value: Value) -> Value:
        if type(value) is not Fraction and not value.is_real:
            raise ModelError(f"{name} must be a real number, not {value}")
        try:
            if value != 0 and not Fraction(1, _LARGEST) <= abs(value) <= _LARGEST:
                raise ModelError(f"{name} is out of range: values lie within 1e±{LARGEST_EXPONENT}")
            if not self.holds(value):
                raise ModelError(f"{name} must be {self.description}, not {float(value):.15g}")
        except TypeError:  # sympy cannot decide a comparison, as for sin(1)^2 + cos(1)^2 <= 1
            raise ModelError(
                f"{name} is too close to the end of its range to tell", remedy="write it as a number"
            ) from None
        return value


@lru_cache(maxsize=20_000)
def _enclosed(value: Value) -> tuple[Fraction, Fraction] | None:
    """Fractions close on each side of an irrational number of moderate size."""
    try:
        number = promptly(lambda: value.evalf(25, strict=True))
    except SymdftError:
        return None
    if not (number.is_Float and 1e-250 < abs(float(number)) < 1e250):
        return None
    near = Fraction(str(number))
    return near - near / 10**20, near + near / 10**20


def _is_moderate(value: Fraction) -> bool:
    """A quick test that lets nearly every number skip the exact one."""
    return abs(value.numerator.bit_length() - value.denominator.bit_length()) < 3 * LARGEST_EXPONENT


REAL = Range("a number", lambda value: True)
POSITIVE = Range("above 0", lambda value: value > 0)
NON_NEGATIVE = Range("0 or more", lambda value: value >= 0)
PROBABILITY = Range("between 0 and 1", lambda value: 0 <= value <= 1)
COUNT = Range(f"a whole number from 1 to {MOST_PHASES}", lambda value: value % 1 == 0 and 1 <= value <= MOST_PHASES)
