"""The numbers in a model: exact fractions, or sympy expressions where parameters or irrationals appear.

sympy is slow to import, so a model of plain numbers never touches it.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from symdft.errors import ModelError

Value: TypeAlias = Any  # Fraction | sympy.Expr

LARGEST_EXPONENT = 300  # doubles end soon after


def as_value(raw: object) -> Value:
    """`raw` as an exact value. A float means what it prints as, so 0.1 is 1/10."""
    if type(raw) is Fraction:
        return raw
    if isinstance(raw, numbers.Rational) and not isinstance(raw, bool):
        return Fraction(int(raw.numerator), int(raw.denominator))
    if isinstance(raw, numbers.Real | Decimal) and not isinstance(raw, bool):
        if not math.isfinite(raw):
            raise ModelError(f"{raw} is not a finite number")
        return Fraction(str(raw))
    if hasattr(raw, "free_symbols") and hasattr(raw, "is_Rational"):
        expression: Any = raw
        exact = {x: symbolic(Fraction(str(x))) for x in expression.atoms() if x.is_Float}
        named = {s: time() if s == time() else parameter(s.name) for s in expression.free_symbols}
        return simplest(expression.xreplace(exact | named))
    raise ModelError(f"expected a number or a sympy expression, not {raw!r}")


def simplest(value: Value) -> Value:
    """A Fraction wherever the value is rational, so that equal values compare and hash alike."""
    if isinstance(value, int):
        return Fraction(value)
    return Fraction(value.p, value.q) if getattr(value, "is_Rational", False) else value


def parameter(name: str) -> Value:
    """The symbol that stands for a parameter."""
    import sympy

    return sympy.Symbol(name, real=True)


def time() -> Value:
    """The symbol for time in `cdf=` and `hazard=` expressions; a parameter called t is another symbol."""
    import sympy

    return sympy.Symbol("t", positive=True)


def symbolic(value: Value) -> Value:
    """The value as a sympy expression."""
    import sympy

    return sympy.Rational(value.numerator, value.denominator) if isinstance(value, Fraction | int) else value


def parameters_in(value: Value) -> set[str]:
    return {s.name for s in getattr(value, "free_symbols", ()) if s != time()}


def is_known(value: Value) -> bool:
    """Whether the value is a number, free of symbols."""
    return not getattr(value, "free_symbols", None)


def power(base: Value, exponent: Value) -> Value:
    """base ** exponent, refused before it is computed if it is absurdly large or small."""
    if is_known(exponent) and abs(exponent) > 10_000 and base not in (0, 1):
        raise ModelError("an exponent above 10000 is out of range")
    if is_known(base) and is_known(exponent):
        if base == 0 and exponent < 0:
            raise ModelError("division by zero")
        if base != 0 and abs(float(exponent) * _log10(base)) > LARGEST_EXPONENT:
            raise ModelError(f"a power is out of range: values lie within 1e±{LARGEST_EXPONENT}")
        if isinstance(base, Fraction) and isinstance(exponent, Fraction) and exponent.denominator == 1:
            if base.denominator.bit_length() * abs(exponent) > 1_000_000:
                raise ModelError("a power has too many digits")
            return base**exponent
    return simplest(symbolic(base) ** symbolic(exponent))


def apply(function: Callable[..., Value], arguments: Sequence[Value]) -> Value:
    return simplest(function(*map(symbolic, arguments)))


def bounded(value: Value) -> Value:
    return value


def _log10(value: Value) -> float:
    if isinstance(value, Fraction):
        return math.log10(abs(value.numerator)) - math.log10(value.denominator)
    return math.log10(max(min(float(abs(value)), 1e308), 1e-308))


def substitute(value: Value, values: Mapping[str, Value]) -> Value:
    """The value with parameters replaced."""
    if is_known(value):
        return value
    if value.is_Symbol:
        return value if value == time() else values.get(value.name, value)
    arguments = [simplest(substitute(argument, values)) for argument in value.args]
    return power(*arguments) if value.is_Pow else simplest(value.func(*map(symbolic, arguments)))
