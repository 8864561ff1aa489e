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

from symdft.deadline import by_alarm
from symdft.errors import LimitError, ModelError, Stopped
from symdft.limits import FORMULA_SECONDS

Value: TypeAlias = Any  # Fraction | sympy.Expr

LARGEST_EXPONENT = 300  # doubles end soon after
MOST_BITS = 50_000  # of a numerator or denominator that a formula makes
_EASY_ROOT = 12


def promptly(compute: Callable[[], Value]) -> Value:
    """`compute()`, refused if sympy loses itself in a formula. The checks below catch the usual causes at once."""
    try:
        return by_alarm(FORMULA_SECONDS, compute)
    except Stopped:
        raise LimitError(
            f"a formula takes over {FORMULA_SECONDS} s to work out exactly", "write its constants as numbers"
        ) from None
    except (ArithmeticError, ValueError):
        raise ModelError(
            "a formula is too close to 0 or to a tie to work out", remedy="write its constants as numbers"
        ) from None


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
    """A symbol that stands for a parameter. A sympy symbol of your own serves as well.

    Parameters
    ----------
    name : str

    Returns
    -------
    sympy.Symbol

    Examples
    --------
    >>> tree = symdft.FaultTree("A", [symdft.Event("A", symdft.Exponential(symdft.parameter("rate")))])
    >>> symdft.derive(tree).mttf
    1/rate
    """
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
    if getattr(exponent, "is_Add", False) and is_known(base) and _approximately(base) > 0:
        constant, rest = exponent.as_coeff_Add()
        if constant.q > _EASY_ROOT:  # sympy would split this off later, unguarded
            return combined([power(base, simplest(constant)), power(base, rest)], product=True)
    if not is_known(exponent) or base == 1:
        return simplest(symbolic(base) ** symbolic(exponent))
    if base == 0:
        if _approximately(exponent) < 0:
            raise ModelError("division by zero")
        return Fraction(exponent == 0)
    size = abs(_approximately(exponent))
    if size > 10_000:
        raise ModelError("an exponent above 10000 is out of range")
    if is_known(base) and size * abs(_log10(base)) > LARGEST_EXPONENT + 1e-9:
        raise ModelError(f"a power is out of range: values lie within 1e±{LARGEST_EXPONENT}")
    if size * _bits(base) > 1_000_000:
        raise ModelError("a power has too many digits", remedy="round its base")
    if isinstance(exponent, Fraction) and exponent.denominator > 1:
        return _root(symbolic(base), symbolic(exponent))
    if isinstance(base, Fraction) and isinstance(exponent, Fraction):
        return base**exponent
    return simplest(symbolic(base) ** symbolic(exponent))


def _root(base: Value, exponent: Value) -> Value:
    """A fractional power, prime by prime: sympy takes 189^0.7654321 as a root of a number with millions of digits."""
    import sympy

    if is_known(base) and _approximately(base) < 0:
        raise ModelError("a fractional power of a negative number is not a real number")
    if _bits(base) > 10_000:
        raise ModelError("a root has too many digits", remedy="round its base")
    if all(k.q <= _EASY_ROOT for k in (exponent, *(part.exp for part in base.atoms(sympy.Pow))) if k.is_Rational):
        return simplest(base**exponent)
    rest, powers = [], []
    for factor in sympy.Mul.make_args(base):
        number, times = factor.as_base_exp()
        if number.is_Rational and times.is_Rational:
            for prime, count in sympy.factorrat(number, limit=2**15, use_rho=False, use_pm1=False).items():
                if prime > 0:
                    powers.append(sympy.Integer(prime) ** (count * times * exponent))
                else:
                    rest.append(sympy.Integer(prime) ** times)
        else:
            rest.append(factor)
    return simplest(sympy.Mul(*powers, sympy.Mul(*rest) ** exponent))


def apply(function: Callable[..., Value], arguments: Sequence[Value]) -> Value:
    """A sympy function of values, refused where the result would be absurd or not a real number."""
    import sympy

    terms, factors = [symbolic(argument) for argument in arguments], []
    if any(is_known(term) and abs(_approximately(term)) > 10.0**LARGEST_EXPONENT for term in terms):
        raise ModelError(f"a function's argument is out of range: values lie within 1e±{LARGEST_EXPONENT}")
    if function is sympy.log and is_known(terms[0]) and not _approximately(terms[0]) > 0:
        raise ModelError("log needs a number above 0")
    if function is sympy.exp:
        rest = []
        for term in sympy.Add.make_args(terms[0]):
            coefficient, logarithm = term.as_coeff_Mul()
            if isinstance(logarithm, sympy.log):  # sympy would make this power itself, unguarded
                factors.append(symbolic(power(simplest(logarithm.args[0]), simplest(coefficient))))
            elif is_known(term) and abs(_approximately(term)) > 100_000:
                raise ModelError("exp of a number beyond ±100000 is out of range")
            else:
                rest.append(term)
        terms = [sympy.Add(*rest)]
    return bounded(simplest(sympy.Mul(*factors, function(*terms))))


def bounded(value: Value) -> Value:
    """The value, unless it has grown too large to compute with."""
    if _bits(value) > MOST_BITS:
        raise ModelError("a value has too many digits", remedy="round the numbers that it is made from")
    if not isinstance(value, Fraction | int) and is_known(value) and value.is_algebraic:
        # Where digits cannot tell a root from 0 or 1, sympy seeks its minimal polynomial, of any degree.
        try:
            for difference in (value, value - 1):
                difference.evalf(strict=True, maxn=60)
        except ArithmeticError:
            raise ModelError(
                "a formula with roots is too close to 0 or 1 to tell", remedy="write it as a number"
            ) from None
    return value


def _bits(value: Value) -> int:
    """The length of the longest number in a value, whose own size and depth are checked on the way."""
    if isinstance(value, Fraction | int):
        return max(value.numerator.bit_length(), value.denominator.bit_length())
    bits, parts = 0, [(value, 0)]
    for part, depth in parts:
        if part.is_Rational:
            bits = max(bits, part.p.bit_length(), part.q.bit_length())
        elif part.is_Pow and part.exp.is_Rational and abs(part.exp.p) > 10_000 * part.exp.q:
            raise ModelError("an exponent above 10000 is out of range")
        parts += [(argument, depth + 1) for argument in part.args]
        if len(parts) > 10_000 or depth > 60:
            raise ModelError("a formula is too large or too deeply nested", remedy="simplify it")
    return bits


def _approximately(value: Value) -> float:
    """A known value as a double of the same sign, held within the doubles' range."""
    number: Value = value if isinstance(value, Fraction | int) else value.evalf()
    if not isinstance(number, Fraction | int) and not (number.is_Number and number.is_finite):
        raise ModelError("a value is not a real number")
    size: Value = abs(number)
    return 0.0 if size == 0 else float(min(max(size, 1e-308), 1e308)) * (1 if number > 0 else -1)


def _log10(value: Value) -> float:
    if isinstance(value, Fraction):
        return math.log10(abs(value.numerator)) - math.log10(value.denominator)
    return math.log10(abs(_approximately(value)) or 1e-308)


def substitute(value: Value, values: Mapping[str, Value]) -> Value:
    """The value with parameters replaced."""
    if is_known(value):
        return value
    terms = value.args if value.is_Add or value.is_Mul else [value]
    if all(term.is_Rational or (term.is_Symbol and type(values.get(term.name)) is Fraction) for term in terms):
        return _substituted(value, values)  # as in most sweeps; a timer would cost more than the arithmetic
    return promptly(lambda: _substituted(value, values))


def _substituted(value: Value, values: Mapping[str, Value]) -> Value:
    if is_known(value):
        return value
    if value.is_Symbol:
        return value if value == time() else values.get(value.name, value)
    arguments = [simplest(_substituted(argument, values)) for argument in value.args]
    if value.is_Pow:
        return bounded(power(*arguments))
    if value.is_Add or value.is_Mul:
        return combined(arguments, product=value.is_Mul)
    return apply(value.func, arguments) if value.is_Function else simplest(value.func(*map(symbolic, arguments)))


def combined(values: Sequence[Value], *, product: bool) -> Value:
    """The sum or the product of values."""
    if sum(map(_bits, values)) > 4 * MOST_BITS:
        raise ModelError("a value has too many digits", remedy="round the numbers that it is made from")
    if all(type(value) is Fraction for value in values):
        return bounded(math.prod(values) if product else sum(values))
    import sympy

    return bounded(simplest((sympy.Mul if product else sympy.Add)(*map(symbolic, values))))
