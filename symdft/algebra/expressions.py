"""The values of a sympy expression in time, found by walking it: no code is generated from it."""

from __future__ import annotations

from fractions import Fraction
from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import Arithmetic, Array, floats, multiprecision
from symdft.errors import ModelError

SCAN = np.concatenate(
    [10.0 ** np.arange(-290, -15, 25), 10 ** np.arange(-15, 15, 0.125), 10.0 ** np.arange(15, 300, 25)]
)
MOST_DIGITS = 1200  # enough to see 1 − F fall far below any double

_FUNCTIONS = {"exp", "log", "erf", "erfc", "sin", "cos", "tan", "tanh", "sinh", "cosh", "atan", "sign"}
_FOLDS = {"Add": np.add, "Mul": np.multiply, "Min": np.minimum, "Max": np.maximum}


def evaluate(expression: Any, t: Array, ar: Arithmetic, remains: list[Array] | None = None) -> Array:
    """What is not real is NaN. `remains` collects, for each step that can cancel, the share that is left of it."""
    if expression.is_Symbol or not expression.free_symbols:
        return t if expression.is_Symbol else ar.zeros(t.shape) + ar.number(expression)
    name = type(expression).__name__
    if name not in (*_FUNCTIONS, *_FOLDS, "Pow", "Abs", "Heaviside"):
        raise ModelError(
            f"{name} cannot be used in a lifetime; those that can are Min, Max, Abs, {', '.join(sorted(_FUNCTIONS))}"
        )
    constant, rest = expression.as_coeff_Add()
    if constant and type(growth := -rest / constant).__name__ == "exp":
        return ar.expm1(evaluate(growth.exp, t, ar, remains)) * -ar.number(constant)
    arguments = [evaluate(argument, t, ar, remains) for argument in expression.args]
    values = _apply(name, arguments, ar, whole=name == "Pow" and expression.exp.is_Integer)
    if remains is not None and name in ("Add", "log", "sin", "cos"):
        size = values * 0 + 1 if name == "log" else reduce(np.maximum, map(abs, arguments))
        remains.append(np.where(size > 0, ar.divide(abs(values), size), 1))
    return values


def _apply(name: str, arguments: list[Array], ar: Arithmetic, *, whole: bool) -> Array:
    x = arguments[0]
    if name in _FOLDS:
        return reduce(_FOLDS[name], arguments)
    if name in ("Abs", "Heaviside"):
        return abs(x) if name == "Abs" else np.where(x == 0, arguments[1], ar.array((x > 0) * 1))
    if name == "Pow":
        return ar.power(*arguments) if whole else ar.exp(ar.log(x) * arguments[1])
    if name in ("erf", "erfc"):
        x = np.clip(x, ar.number(-1e6), ar.number(1e6))  # mpmath overflows further out
    return (getattr(ar, name) if name in ("exp", "log") else ar.function(name))(x)


def surely(expression: Any, t: Array, digits: int) -> Array:
    """Values in mpmath, with the precision raised until no step has cancelled the digits that are wanted."""
    precision, todo, values = digits + 15, np.arange(len(t)), np.empty(len(t), object)
    while len(todo) and precision < MOST_DIGITS + 3 * digits:
        ar, remains = multiprecision(precision), list[Array]()
        values[todo] = found = evaluate(expression, ar.array(t[todo]), ar, remains)
        left = reduce(np.multiply, (np.minimum(share, 1) for share in remains), ar.zeros(len(todo)) + 1)
        todo = todo[(left < ar.eps * 10 ** (digits + 6)) & (found == found)]
        precision *= 3
    return values


def _roots(switches: list[Any]) -> set[Fraction]:
    """Where any of these changes its sign between two times of the scan."""
    ar, roots = multiprecision(60), set()
    for switch in switches:
        values = evaluate(switch, ar.array(SCAN), ar)
        signs, clear = values > 0, np.flatnonzero(values != 0)
        crossing = np.flatnonzero(signs[clear[1:]] != signs[clear[:-1]])[:50]
        low, high = ar.array(SCAN[clear[crossing]]), ar.array(SCAN[clear[crossing + 1]])
        for _ in range(260 if len(crossing) else 0):
            same = (evaluate(switch, middle := (low + high) / 2, ar) > 0) == signs[clear[crossing]]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        roots |= {Fraction(root.context.nstr(root, 45)).limit_denominator(10**40) for root in high}
    return roots - {0}


def corners_of(expression: Any) -> tuple[Fraction, ...]:
    """Where a min, max, abs or step switches."""
    import sympy

    switches = [a - b for node in expression.atoms(sympy.Min, sympy.Max) for a, b in combinations(node.args, 2)]
    return tuple(
        sorted(_roots(switches + [node.args[0] for node in expression.atoms(sympy.Abs, sympy.Heaviside, sympy.sign)]))
    )


def peaks_of(expression: Any) -> np.ndarray:
    """Times that outline the narrow peaks and steps of a density or hazard, which sit where a sum like t − 500 is 0."""
    import sympy

    sums = [node for node in expression.atoms(sympy.Add) if node != expression and node.free_symbols]
    sums += [node.args[0] - 1 for node in expression.atoms(sympy.log)]
    offsets, marks = 2.0 ** np.arange(-40, 0), []
    for root in map(float, _roots([node for node in sums if not node.has(sympy.sin, sympy.cos, sympy.exp)])):
        values = floats(surely(expression, root * (1 + offsets), 15))
        change = np.nan_to_num(abs(values - values[0]))
        if (width := offsets[np.argmax(change > 0.3 * change[offsets < 0.1].max())]) < 0.02 and change.any():
            steps = width * np.array([1, 2, 3, 4, 6, 8, *(12 * 2.0 ** np.arange(40))])
            marks += [root, *root * np.exp(steps[steps < 1]), *root * np.exp(-steps[steps < 1])]
    return np.unique(marks)
