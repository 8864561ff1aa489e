"""The cumulative hazard of a `cdf=` or `hazard=` expression.

Only the search for corners and peaks is the exact engine's. The values and the integral are found separately.
"""

from collections.abc import Callable
from functools import lru_cache
from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symdft.algebra.expressions.features import corners_of, peaks_of
from symdft.errors import LimitError, ModelError, UsageError
from symdft.model import lifetimes as laws
from symdft.model.values import time

Floats = NDArray[np.float64]

_TOLERANCE = 1e-6  # of one piece, relative to the hazard so far
_SURELY_FAILED = 50  # a cumulative hazard that no run outlives
_MOST_AGES = 2_000_000


@lru_cache(maxsize=256)
def function_of(law: laws.Cdf | laws.Hazard) -> Callable[[Floats], Floats]:
    """The hazard rate of a `Hazard`, or the cumulative hazard of a `Cdf`."""
    import sympy

    def compiled(expression: Any) -> Callable[[Floats], Floats]:
        function = sympy.lambdify(time(), expression, ["scipy", "numpy"])
        return lambda age: function(age) + np.zeros(age.shape)

    if isinstance(law, laws.Hazard):
        return compiled(law.expression)
    if law.expression.has(sympy.Heaviside, sympy.Piecewise, sympy.floor, sympy.ceiling, sympy.sign):
        raise UsageError("the method simulate does not take a cdf that may jump", "use a discrete lifetime for jumps")
    # The logarithm, where sympy can take it, holds long after the survival has underflowed.
    survival, logarithm = compiled(1 - law.expression), compiled(sympy.expand_log(sympy.log(1 - law.expression)))
    return lambda age: np.where(survival(age) < -1e-9, -inf, np.where(survival(age) < 0, inf, -np.real(logarithm(age))))


def integral(function: Callable[[Floats], Floats], start: Floats, stop: Floats) -> Floats:
    nodes, weights = _gauss()
    half = (stop - start) / 2
    return np.where(half > 0, half * (function((start + half)[:, None] + half[:, None] * nodes) @ weights), 0)


@lru_cache(maxsize=1)
def _gauss() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(6)


@lru_cache(maxsize=32)
def tabulate(law: laws.Cdf | laws.Hazard) -> tuple[Floats, Floats]:
    """Ages, and the cumulative hazard at each, for as far as the expression can be evaluated."""
    grid, function = np.append(0, np.exp2(np.arange(-1000, 1000, 1 / 64))), function_of(law)
    if isinstance(law, laws.Cdf):
        hazards = np.append(-np.log1p(-float(law.mass_at_zero)), function(grid[1:]))
        usable = np.isfinite(hazards[1:]).argmax() + 1
        grid, hazards = np.delete(grid, slice(1, usable)), np.delete(hazards, slice(1, usable))
    else:
        marks = [*map(float, corners_of(law.expression)), *peaks_of(law.expression)]
        grid = np.union1d(grid, marks)
        if law.end is not None:
            closing = float(law.end) * (1 - np.exp2(np.arange(-48, 0, 1 / 4)))
            grid = np.union1d(grid[grid < closing[0]], closing)
        grid, hazards = _refined(function, grid)
        if law.end is not None:
            grid, hazards = np.append(grid, float(law.end)), np.append(hazards, inf)
    # Long after all is over, a polynomial factor may overflow.
    hazards[1:][(hazards[:-1] > 1e4) & (hazards[:-1] < inf) & (hazards[1:] == -inf)] = nan
    stops = np.flatnonzero(~(hazards < inf))
    length = stops[0] + (hazards[stops[0]] == inf) if len(stops) else len(grid)
    wrong = np.flatnonzero(np.diff(np.exp(-hazards[: length + 1])) > 1e-9)
    grid, hazards = grid[:length], hazards[:length]
    if length < 2 or len(wrong) or hazards[0] < 0 or (grid[-1] < 1e6 and hazards[-1] < 30):
        rule = "a cdf must rise within 0 and 1" if isinstance(law, laws.Cdf) else "a hazard must be 0 or more"
        raise ModelError(f"{rule} at all times, and this one does not near t = {grid[[*wrong, -1][0]]:.3g}")
    return grid, hazards


def _refined(rate: Callable[[Floats], Floats], grid: Floats) -> tuple[Floats, Floats]:
    """The grid, halved wherever that changes the integral of the rate; and that integral up to each age."""
    while len(grid) < _MOST_AGES:
        start, stop, middle = grid[:-1], grid[1:], (grid[:-1] + grid[1:]) / 2
        pieces = integral(rate, start, stop)
        pieces[: np.isfinite(pieces).argmax()] = 0
        hazards = np.append(0, np.cumsum(pieces))
        change = abs(integral(rate, start, middle) + integral(rate, middle, stop) - pieces)
        rough = (change > _TOLERANCE * abs(hazards[1:]) + 1e-12) & (abs(hazards[:-1]) < _SURELY_FAILED)
        rough &= (start > 0) & (start < middle) & (middle < stop)
        if not rough.any():
            return grid, hazards
        grid = np.union1d(grid, middle[rough])
    raise LimitError("a hazard= expression varies too fast for the method simulate to integrate it")
