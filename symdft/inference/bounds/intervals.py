"""Probabilities that are known only to lie in a range, through a decision diagram.

An interval is an array with the axes (low, high) and time. Nothing is subtracted, so small ones keep their digits.
"""

from collections.abc import Callable, Sequence

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Array
from symdft.inference.diagram_nodes import Level

UNDERFLOW = 1e-270  # below this, doubles say only that a probability is small
_SAFETY = 2  # times the engine's estimate of its error
_VALUES_AT_ONCE = 12_000_000  # nodes times points


def unknown(count: int) -> Array:
    return np.repeat([[0.0], [1.0]], count, axis=1)


def around(value: Array, error: Array) -> Array:
    """The interval of a value of the exact engine."""
    return widened(np.stack([value - _SAFETY * error, value + _SAFETY * error], -2), 1)


def spanning(failed: Array, unknown: Array) -> Array:
    """From the engine's values for having failed and for being unknown, each with its upper bound."""
    low, high = (around(value, upper - value) for value, upper in (failed, failed + unknown))
    return np.array([low[0], high[1]])


def gaps(interval: Array) -> Array:
    """Half the width, relative to the middle."""
    low, high = interval
    return np.where(high > UNDERFLOW, (high - low) / (high + low), 0)


def widened(interval: Array, roundings: float) -> Array:
    """By so many rounding errors. What is not a number says nothing."""
    low, high = np.moveaxis(interval, -2, 0)
    slack = roundings * DOUBLES.eps
    return np.stack([np.fmax(low * (1 - slack), 0), np.fmin(high * (1 + slack), 1)], -2)


def complement(interval: Array) -> Array:
    return widened(1 - interval[::-1], 1)


def common(first: Array, second: Array) -> Array:
    return np.array([np.maximum(first[0], second[0]), np.minimum(first[1], second[1])])


def extremes(failed: Array) -> Array:
    """The two laws that a module has at the ends of its interval. Axes: the law, its values, (low, high), time."""
    return np.array([[[1 - end] * 2, [end] * 2] for end in failed])


def through(
    levels: Sequence[Level], size: int, root: int, variables: Sequence[Array], tick: Callable[[], None]
) -> Array:
    """The interval of reaching "failed", where the law of each variable lies between those that are given for it.

    Each node takes the worst of them for itself. That is safe under NOT and XOR, and loses nothing without them.
    """
    found = unknown(variables[0].shape[-1])
    width = max(1, _VALUES_AT_ONCE // size)
    for start in range(0, found.shape[1], width):
        some = slice(start, start + width)
        p = np.empty((size, *found[:, some].shape))
        p[0], p[1] = 0, 1
        for variable, nodes, children in levels:
            tick()
            below = [p[child] for child in children]
            sums = np.array([sum(map(np.multiply, law[..., some], below)) for law in variables[variable]])
            p[nodes, 0], p[nodes, 1] = sums[..., 0, :].min(0), sums[..., 1, :].max(0)
        found[:, some] = p[root]
    return widened(found, sum(len(children) + 1 for *_, children in levels))
