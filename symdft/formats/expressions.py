"""The grammar of numbers and formulas. Text becomes values through constructors and is never evaluated.

sum     = product {("+" | "-") product}
product = factor {("*" | "/") factor}
factor  = {"+" | "-"} atom ["^" factor]
atom    = number | name | name "(" sum {"," sum} ")" | "(" sum ")"
"""

import re
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from functools import lru_cache, partial
from itertools import islice
from typing import NoReturn
from unicodedata import normalize

from symdft.errors import ModelError
from symdft.model.validation import closest
from symdft.model.values import (
    LARGEST_EXPONENT,
    Value,
    apply,
    bounded,
    combined,
    parameter,
    power,
    promptly,
    simplest,
    symbolic,
    time,
)

MOST_DIGITS = 1000
MOST_CHARACTERS = 5000
MOST_NESTING = 16  # sympy takes exponential time over some deeper formulas

IDENTIFIER = r"[^\W\d][\w\u0300-\u036f]*+"
_DECIMAL = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
NUMBER = rf"[-+]?{_DECIMAL}"
_is_number = re.compile(NUMBER).fullmatch
_is_name = re.compile(IDENTIFIER).fullmatch
_tokens = re.compile(rf"{_DECIMAL}|{IDENTIFIER}|\S").findall
_TYPESET = str.maketrans("−–‑×·⋅÷", "---***/")

_HOURS = {"h": 1, "hr": 1, "hour": 1, "d": 24, "day": 24, "week": 168, "y": 8760, "yr": 8760, "year": 8760}
_unit = re.compile(
    rf"\s*+({NUMBER})\s*+(/|per\b)?\s*+((?:fit|hr|hour|day|week|month|yr|year|min|minute|sec|second)s?|[hdy])\s*+",
    re.IGNORECASE,
).fullmatch

_SYMPY_NAMES = {"abs": "Abs", "min": "Min", "max": "Max", "ln": "log", "ceil": "ceiling"}
_MOST_ARGUMENTS = {"min": 10, "max": 10, "lowergamma": 2, "uppergamma": 2}
_TIMELESS = ("gamma", "floor", "ceil")  # no numerics of a lifetime take these of t


def _call(name: str, *arguments: Value) -> Value:
    import sympy

    if len(arguments) > _MOST_ARGUMENTS.get(name, 1):
        raise TypeError
    if name in _TIMELESS and time() in arguments[0].free_symbols:
        raise ModelError(f"{name} cannot be taken of the time t")
    if name.endswith("gamma") and arguments[0].is_number and abs(arguments[0]) > 1000:
        raise ModelError(f"{name} of a number beyond ±1000 is out of range")
    if name == "sqrt":
        return power(simplest(arguments[0]), Fraction(1, 2))
    function = getattr(sympy, _SYMPY_NAMES.get(name, name))
    # sympy would write an incomplete gamma function as a difference, which cancels.
    return apply(partial(function, evaluate=False) if name.endswith("rgamma") else function, arguments)


FUNCTIONS: Mapping[str, Callable[..., Value]] = {
    name: partial(_call, name)
    for name in (
        *("exp", "log", "ln", "sqrt", "abs", "min", "max", "erf", "erfc", "gamma", "lowergamma", "uppergamma"),
        *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "sign", "floor", "ceil"),
    )
}


def parse_value(
    text: str,
    parameters: Collection[str] | None = None,
    *,
    names: Mapping[str, Value] | None = None,
    functions: Mapping[str, Callable[..., Value]] = FUNCTIONS,
) -> Value:
    """The exact value of a formula: a Fraction if it is rational, otherwise a sympy expression.

    A name is looked up in `names`, then in `parameters`, and may be `pi`; with `parameters` None, every other name
    is a parameter. `functions` get sympy expressions, and raise TypeError if they get too few or too many.
    """
    if len(text) > MOST_CHARACTERS:
        raise ModelError(f"a value has more than {MOST_CHARACTERS} characters", remedy="shorten it")
    if _is_number(text):
        return _number(text)
    parser = _Parser(text, parameters, names or {}, functions)
    value = promptly(lambda: parser.sum(0))
    parser.expect("")
    return value


def quoted(text: str) -> str:
    """A piece of a user's text, short enough for a message."""
    text = " ".join(text[:200].split())
    return f'"{text}"' if len(text) <= 50 else f'"{text[:47]}..."'


@lru_cache(maxsize=4096)
def _number(text: str) -> Fraction:
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, decimals = mantissa.partition(".")
    if len(text) > MOST_DIGITS:
        raise ModelError(f"a number has more than {MOST_DIGITS} digits", remedy="round it")
    digits, shift = int(whole + decimals), int(exponent or 0) - len(decimals)
    if not digits:
        return Fraction(0)
    if not 10.0**-LARGEST_EXPONENT / 2 < abs(float(text)) < 2 * 10.0**LARGEST_EXPONENT:
        raise ModelError(f"{quoted(text)} is out of range: values lie within 1e±{LARGEST_EXPONENT}")
    return Fraction(digits * 10**shift) if shift >= 0 else Fraction(digits, 10**-shift)


class _Parser:
    def __init__(
        self,
        text: str,
        parameters: Collection[str] | None,
        names: Mapping[str, Value],
        functions: Mapping[str, Callable[..., Value]],
    ) -> None:
        self.text, self.parameters, self.names, self.functions = text, parameters, names, functions
        self.ahead = ["", *reversed(_tokens(normalize("NFC", text).translate(_TYPESET).replace("**", "^")))]

    def take(self, *wanted: str) -> str | None:
        return self.ahead.pop() if self.ahead[-1] in wanted else None

    def expect(self, token: str) -> None:
        if self.take(token) is None:
            self.fail(f'expected "{token}"' if token else "expected an operator such as *")

    def fail(self, complaint: str) -> NoReturn:
        if not self.text.strip():
            raise ModelError("a value is missing", remedy="write a number")
        if self.ahead[-1] == "," and re.search(r"\d,\d", self.text):
            raise ModelError(
                f"{quoted(self.text)} has a decimal comma or a thousands separator", remedy="write as in 1234.5"
            )
        if self.ahead[-1] == "%":
            raise ModelError(f"{quoted(self.text)} is a percentage", remedy="write 5% as 0.05")
        self.refuse_unit()
        place = f"before {quoted(self.ahead[-1])}" if self.ahead[-1] else "at the end"
        raise ModelError(f"cannot read {quoted(self.text)}: {complaint} {place}")

    def refuse_unit(self) -> None:
        if not (unit := _unit(self.text)):
            return
        number, per, word = unit[1], unit[2], unit[3].lower().removesuffix("s")
        if word == "fit":
            remedy = f"1 FIT is 1e-9 per hour, so for hours write {format_value(_number(number) / 10**9)}"
        elif hours := _HOURS.get(word):
            scaled = number if hours == 1 else f"{number}{'/' if per else '*'}{hours}"
            remedy = f"use one unit of time throughout the model, and for hours write {scaled}"
        else:
            remedy = "use one unit of time throughout the model, and write the number alone"
        raise ModelError(f"{quoted(self.text)} has a unit, and values have none", remedy=remedy)

    def sum(self, depth: int) -> Value:
        terms = [self.product(depth)]
        while self.ahead[-1] in ("+", "-"):
            terms.append(self.product(depth))
        return terms[0] if len(terms) == 1 else combined(terms, product=False)

    def product(self, depth: int) -> Value:
        factors = self.factor(depth)
        while operator := self.take("*", "/"):
            *signs, factor = self.factor(depth)
            if operator == "/" and factor == 0:
                raise ModelError(f"{quoted(self.text)} divides by zero")
            factors += [*signs, factor if operator == "*" else simplest(factor**-1)]
        return _product(factors)

    def factor(self, depth: int) -> list[Value]:
        """The sign stays a factor of its own, or sympy would multiply it into a sum."""
        if depth > MOST_NESTING:
            raise ModelError(f"{quoted(self.text)} is nested more than {MOST_NESTING} deep", remedy="simplify it")
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        value = self.atom(depth + 1)
        if self.take("^"):
            value = bounded(power(value, _product(self.factor(depth + 1))))
        return [Fraction(-1), value] if negative else [value]

    def atom(self, depth: int) -> Value:
        if self.take("("):
            value = self.sum(depth)
            self.expect(")")
            return value
        if _is_number(self.ahead[-1]):
            return _number(self.ahead.pop())
        if not _is_name(self.ahead[-1]):
            self.fail("expected a number or a name")
        name = self.ahead.pop()
        return self.call(name, depth) if self.take("(") else self.lookup(name)

    def call(self, name: str, depth: int) -> Value:
        function = self.functions.get(name) or self.functions.get(name.lower())
        if function is None:
            hint = closest(name, self.functions) or f"the functions are {', '.join(self.functions)}"
            raise ModelError(f"unknown function {quoted(name)}", remedy=hint)
        arguments = [self.sum(depth)]
        while self.take(","):
            arguments.append(self.sum(depth))
        self.expect(")")
        try:
            return simplest(function(*map(symbolic, arguments)))
        except (TypeError, ValueError):
            hint = "is that a decimal comma?" if re.search(r"\d,\d", self.text) else ""
            raise ModelError(
                f"{name} cannot take the arguments that it has in {quoted(self.text)}", remedy=hint
            ) from None

    def lookup(self, name: str) -> Value:
        if name in self.names:
            return self.names[name]
        if name in (self.parameters or ()):
            return parameter(name)
        if name == "pi":
            import sympy

            return sympy.pi
        if name.lower() in ("inf", "infinity", "nan"):
            raise ModelError(f"{name} is not a finite number")
        if self.parameters is None:
            return parameter(name)
        self.refuse_unit()
        hint = closest(name, [*self.names, *islice(self.parameters, 200)])
        if self.functions is not FUNCTIONS:
            hint = hint or f"the names are {', '.join(self.names)}"
        raise ModelError(f"unknown name {quoted(name)}", remedy=hint or "write a number, or declare it with param")


def _product(factors: list[Value]) -> Value:
    return factors[0] if len(factors) == 1 else combined(factors, product=True)


def format_value(value: Value) -> str:
    """Text without spaces that `parse_value` reads back as this value."""
    value = simplest(value)
    if isinstance(value, Fraction):
        return _format_number(value)
    if value.is_Symbol and _is_name(value.name):
        return str(value.name)
    if value.is_Add:
        return "+".join(map(format_value, value.as_ordered_terms())).replace("+-", "-")
    if value.is_Mul or (value.is_Pow and value.exp == -1):
        coefficient, factors = value.as_coeff_mul()
        above = [_operand(factor) for factor in factors if not _is_divisor(factor)]
        below = [_operand(factor**-1) for factor in factors if _is_divisor(factor)]
        lead = [] if above and abs(coefficient) == 1 else [format_value(abs(coefficient))]
        return "-" * bool(coefficient < 0) + "/".join(["*".join(lead + above), *below])
    if value.is_Pow:
        if 2 * value.exp == 1:
            return f"sqrt({format_value(value.base)})"
        return f"{_operand(value.base, tight=True)}^{_operand(value.exp, tight=True)}"
    name = type(value).__name__.lower().replace("ceiling", "ceil")
    if name in ("pi", "exp1"):
        return "pi" if name == "pi" else "exp(1)"
    if name in FUNCTIONS:
        return f"{name}({','.join(map(format_value, value.args))})"
    raise ModelError(f"{quoted(str(value))} cannot be written: a file has plain names and {', '.join(FUNCTIONS)}")


def _is_divisor(factor: Value) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Integer and factor.exp < 0)


def _operand(value: Value, *, tight: bool = False) -> str:
    text = format_value(value)
    bare = not (value.is_Add or value.is_Mul or (tight and value.is_Pow))
    return text if bare and not (value.is_Rational and (value < 0 or "/" in text)) else f"({text})"


def _format_number(value: Fraction) -> str:
    size, unit = abs(value.numerator), value.denominator
    if size.bit_length() > 3 * MOST_DIGITS or unit.bit_length() > 3 * MOST_DIGITS:
        raise ModelError("a number has too many digits to be written", remedy="round it")
    places = unit.bit_length()
    if not size or 10**places % unit:
        return str(value)
    padded = str(size * 10**places // unit)
    digits, exponent = padded.rstrip("0"), len(padded) - places - 1
    if not -5 < exponent < 15:
        text = f"{digits[0]}.{digits[1:]}".rstrip(".") + f"e{exponent}"
    elif exponent < 0:
        text = "0." + "0" * (-exponent - 1) + digits
    else:
        text = f"{padded[: exponent + 1]}.{digits[exponent + 1 :]}".rstrip(".")
    return "-" * (value < 0) + text
