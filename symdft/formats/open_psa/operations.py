"""The format's arithmetic, on exact values that may hold parameters."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

from symdft.errors import ModelError
from symdft.formats.expressions import FUNCTIONS
from symdft.model.values import Value, combined, power, simplest, symbolic

ONE = Fraction(1)


def add(*terms: Value) -> Value:
    return combined(terms, product=False)


def mul(*factors: Value) -> Value:
    return combined(factors, product=True)


def neg(value: Value) -> Value:
    return mul(-ONE, value)


def sub(first: Value, *others: Value) -> Value:
    return add(first, *map(neg, others))


def div(first: Value, *others: Value) -> Value:
    if 0 in others:
        raise ModelError("division by zero")
    return mul(first, *(simplest(other**-1) for other in others))


def call(name: str, *arguments: Value) -> Value:
    return simplest(FUNCTIONS[name](*map(symbolic, arguments)))


def _extreme(name: str, *values: Value) -> Value:
    while len(values) > 1:  # a formula takes ten arguments at a time
        values = (call(name, *values[:10]), *values[10:])
    return values[0]


# Truth is 1 or 0, and is written with sign(), so that a condition still follows a parameter that --set changes.
def _truth(value: Value) -> Value:
    return call("abs", call("sign", value))


def _above(first: Value, second: Value) -> Value:
    return call("max", Fraction(0), call("sign", sub(first, second)))


def _choice(condition: Value, then: Value, otherwise: Value) -> Value:
    return add(mul(_truth(condition), then), mul(sub(ONE, _truth(condition)), otherwise))


def _mod(first: Value, second: Value) -> Value:
    """With the sign of the first argument, as in C."""
    whole = call("floor", call("abs", div(first, second)))
    return sub(first, mul(call("sign", first), whole, call("abs", second)))


def _pi() -> Value:
    import sympy

    return sympy.pi


FUNCTIONS_OF_ONE = [
    *("abs", "acos", "asin", "atan", "cos", "cosh", "exp", "log", "sin", "sinh", "tan", "tanh"),
    *("sqrt", "ceil", "floor"),
]
# Each operation, and its number of arguments where that is fixed.
OPERATIONS: dict[str, tuple[Callable[..., Value], int | None]] = {
    **{name: (partial(call, name), 1) for name in FUNCTIONS_OF_ONE},
    **{operation.__name__: (operation, None) for operation in (add, sub, mul, div)},
    "neg": (neg, 1),
    "pi": (_pi, 0),
    "log10": (lambda x: div(call("log", x), call("log", Fraction(10))), 1),
    "mod": (_mod, 2),
    "pow": (power, 2),
    "min": (partial(_extreme, "min"), None),
    "max": (partial(_extreme, "max"), None),
    "mean": (lambda *terms: div(add(*terms), Fraction(len(terms))), None),
    "not": (lambda x: sub(ONE, _truth(x)), 1),
    "and": (lambda *terms: mul(*map(_truth, terms)), None),
    "or": (lambda *terms: _truth(add(*map(_truth, terms))), None),
    "eq": (lambda x, y: sub(ONE, _truth(sub(x, y))), 2),
    "df": (lambda x, y: _truth(sub(x, y)), 2),
    "lt": (lambda x, y: _above(y, x), 2),
    "gt": (_above, 2),
    "leq": (lambda x, y: sub(ONE, _above(x, y)), 2),
    "geq": (lambda x, y: sub(ONE, _above(y, x)), 2),
    "ite": (_choice, 3),
}
