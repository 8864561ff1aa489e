"""The values of a sympy expression in time, found by walking it: no code is generated from it.

Each value comes with a bound on its rounding error, held as a base-2 logarithm so that it cannot underflow.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Arithmetic, Array, floats
from symdft.errors import ModelError

_LOG2_E = 1 / math.log(2)
_UNDERFLOW = 10**13  # in mpmath, exp(−x) is 0 past this

# For each function, log2 of a bound on its slope, from its argument x and the sizes of x and of its value.
_SLOPES: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(["sin", "cos", "atan", "tanh", "Abs"], lambda x, size, value: 0),
    **dict.fromkeys(["sinh", "cosh"], lambda x, size, value: np.logaddexp2(value, 0)),
    **dict.fromkeys(["erf", "erfc"], lambda x, size, value: 0.2 - x * x * _LOG2_E),
    **dict.fromkeys(["asin", "acos"], lambda x, size, value: -np.log2(1 - x * x) / 2),
    "exp": lambda x, size, value: value,
    "expm1": lambda x, size, value: np.where(x > 1, value + 1, x * _LOG2_E),
    "log": lambda x, size, value: 1 - size,
    "log1p": lambda x, size, value: -np.log2(1 + x),
    "tan": lambda x, size, value: np.logaddexp2(2 * value, 0),
}
_FOLDS = {"Add": np.add, "Mul": np.multiply, "Min": np.minimum, "Max": np.maximum}
_GAMMAS = ("lowergamma", "uppergamma")
_STEPS = ("Heaviside", "sign")


class Walk:
    """The values at the times `t` of any expressions, whose common parts are found once. What is not real is NaN."""

    def __init__(self, t: Array, ar: Arithmetic) -> None:
        self.t, self.ar = t, ar
        self._values: dict[Any, Array] = {}
        self._sizes: dict[Any, np.ndarray] = {}
        self._errors: dict[Any, np.ndarray] = {}

    def value(self, part: Any) -> Array:
        if part not in self._values:
            if part.is_Symbol:
                self._values[part] = self.t
            elif part.is_number:
                self._values[part] = np.full(self.t.shape, _constant(part, self.ar), self.ar.dtype)
            else:
                self._values[part] = self._apply(part, *map(self.value, part.args))
        return self._values[part]

    def _apply(self, part: Any, x: Array, *others: Array) -> Array:
        ar, name = self.ar, type(part).__name__
        if name in _FOLDS:
            return reduce(_FOLDS[name], others, x)
        if name == "Pow":
            if part.exp.is_Integer:
                return ar.power(x, int(part.exp))
            return np.where(x >= 0, ar.power(abs(x), others[0]), ar.number(math.nan))
        if name == "Abs":
            return abs(x)
        if name in _STEPS:
            step = ar.array((x > 0) * 1 - (x < 0) * (name == "sign"))
            return np.where(x == 0, others[0], step) if others else step
        if name in _GAMMAS and part.args[0].is_number:
            return _incomplete_gamma(name == "lowergamma", _constant(part.args[0], ar), others[0], ar)
        if name not in _SLOPES:
            usable = sorted({*_SLOPES, *_GAMMAS, *_STEPS, "Min", "Max"} - {"expm1", "log1p"}, key=str.lower)
            raise ModelError(f"{name} cannot be used of t in a lifetime", remedy=f"use {', '.join(usable)}")
        if name in ("exp", "log", "expm1", "log1p"):
            return np.where((x < -_UNDERFLOW) & (name == "exp"), ar.number(0), getattr(ar, name)(x))
        if name in ("asin", "acos"):
            return np.where(abs(x) <= 1, ar.function(name)(np.clip(x, -1, 1)), ar.number(math.nan))
        if name in ("erf", "erfc", "sinh", "cosh", "tanh"):
            x = np.clip(x, ar.number(-1e7), ar.number(1e7))  # mpmath overflows further out
        values = ar.function(name)(np.where(x == x, x, 0))
        return np.where(x == x, np.where((x > 3e6) & (name == "erfc"), ar.number(0), values), x)

    def size(self, part: Any) -> np.ndarray:
        """log2 |value|, to within 1."""
        if part not in self._sizes:
            values = self.value(part)
            if self.ar is DOUBLES:
                self._sizes[part] = np.log2(abs(values))
            else:
                self._sizes[part] = floats([*map(_size, values[:1] if part.is_number else values)])
        return self._sizes[part]

    def error(self, part: Any) -> np.ndarray:
        """log2 of a bound on the absolute error. It is NaN or infinite if nothing is known."""
        if part not in self._errors:
            exact = part.is_Symbol or (part.is_Rational and part.q in (1, 2, 4) and abs(part.p) < 2**50)
            rounding = self.size(part) - (math.inf if exact else 53 if self.ar is DOUBLES else self.ar.digits * 3.32)
            passed_on = -math.inf if part.is_Symbol or part.is_number else self._passed_on(part)
            self._errors[part] = np.logaddexp2(rounding, passed_on)
        return self._errors[part]

    def _passed_on(self, part: Any) -> Any:
        """What the errors of the arguments do to the value, and what underflow does."""
        name, size = type(part).__name__, self.size(part)
        sizes, errors = [*map(self.size, part.args)], [*map(self.error, part.args)]
        reaches = [*map(np.logaddexp2, sizes, errors)]
        if name == "Add":  # of three terms or more, a partial sum is rounded too
            partial = [reduce(np.maximum, sizes) - 3.4 * self.ar.digits - 2] * (len(sizes) > 2)
            return reduce(np.logaddexp2, errors + partial)
        if name in ("Min", "Max"):
            gaps = [np.log2(abs(floats(self.value(argument) - self.value(part)))) for argument in part.args]
            return reduce(
                np.maximum, (np.where(e + 1 < gap, -math.inf, e) for e, gap in zip(errors, gaps, strict=True))
            )
        if name in _STEPS:
            return np.where((errors[0] < sizes[0] - 1) | (errors[0] == -math.inf), -math.inf, 1)
        if name == "Mul":
            found = reduce(np.logaddexp2, (e + sum(reaches[:i] + reaches[i + 1 :]) for i, e in enumerate(errors)))
            if self.ar is DOUBLES:  # a partial product may have left the range
                found = np.where(sum(np.minimum(s, 0) for s in sizes) < -1000, np.fmax(found, sum(reaches)), found)
            return np.where(reduce(np.minimum, reaches) == -math.inf, -math.inf, found)
        x = floats(self.value(part.args[-1]))
        if name == "Pow":
            found = (
                size + sizes[1] + np.logaddexp2(errors[0] - sizes[0], errors[1] - sizes[1] + np.log2(1 + abs(sizes[0])))
            )
            found = np.where(errors[0] < sizes[0] - 2, found, np.where(x > 0, x * (reaches[0] + 1), math.inf))
        elif name in _GAMMAS:
            slope = (float(part.args[0]) - 1) * sizes[1] - x * _LOG2_E
            found = np.logaddexp2(
                np.where(reaches[1] > -math.inf, errors[1] + slope, -math.inf), size - 3.1 * self.ar.digits
            )
        else:
            found = np.where(errors[0] > -math.inf, errors[0] + _SLOPES[name](x, sizes[0], size), -math.inf)
        least = -1000 if self.ar is DOUBLES else -_UNDERFLOW
        lost = (size < least) & (reaches[-1 if name in _GAMMAS else 0] > -math.inf) & (name != "log")
        return np.where(lost, np.fmax(found, least), found)


def evaluate(expression: Any, t: Array, ar: Arithmetic) -> Array:
    """Plainly, whatever cancels."""
    return Walk(t, ar).value(expression)


@lru_cache(maxsize=4096)
def _constant(number: Any, ar: Arithmetic) -> Any:
    if number.is_Rational and ar is not DOUBLES:
        return ar.number(number.p) / number.q
    value = number.evalf(ar.digits + 5)
    return ar.number(value if value.is_Number and value.is_finite else math.nan)


def _size(x: Any) -> float:
    _, mantissa, exponent, bits = getattr(x, "_mpf_", (0, 0, 0, 0))
    if mantissa:
        return max(-1e300, min(exponent + bits - 0.5, 1e300))
    return math.log2(abs(x)) if x else -math.inf


def _incomplete_gamma(lower: bool, shape: Any, x: Array, ar: Arithmetic) -> Array:
    if ar is DOUBLES:
        regularised: Any = ar.function("gammainc" if lower else "gammaincc")
        return regularised(shape, x) * ar.function("gamma")(shape)
    mp = ar.context  # type: ignore[attr-defined]

    def one(x: Any) -> Any:
        if not 0 <= x <= _UNDERFLOW:
            return mp.gamma(shape) * lower if x > 0 else mp.nan
        return mp.gammainc(shape, 0, x) if lower else mp.gammainc(shape, x)

    return np.frompyfunc(one, 1, 1)(x)
