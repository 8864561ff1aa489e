"""Markov chains with cycles, such as those of repair. Nothing is subtracted, so stiff rates lose no digits."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import Arithmetic, Array


def long_run(rates: Array, initial: Array, tick: Callable[[], None]) -> tuple[Array, Array]:
    """The limit of the state probabilities, and the mean time spent in each state before a closed class is reached.

    `rates[i, j]` leads from i to j, in any field. This is state elimination after Grassmann, Taksar and Heyman.
    """
    rates, arriving, size = rates.copy(), initial.copy(), len(initial)
    remaining, eliminated = np.ones(size, bool), []
    for state in reversed(range(size)):
        tick()
        remaining[state] = False
        targets, sources = (np.flatnonzero(remaining & (line != 0)) for line in (rates[state], rates[:, state]))
        if not len(targets):
            remaining[state] = True  # it stands for a closed class
            continue
        exit_rate = rates[state, targets].sum()
        shares = rates[state, targets] / exit_rate
        rates[np.ix_(sources, targets)] += rates[sources, state, None] * shares
        arriving[targets] += shares * arriving[state]
        eliminated.append((state, sources, exit_rate))
    classes = np.flatnonzero(remaining)
    weights, times = np.zeros((size, len(classes)), initial.dtype), initial * 0
    weights[classes, np.arange(len(classes))] = 1
    for state, sources, exit_rate in reversed(eliminated):
        if len(sources):
            weights[state] = rates[sources, state] @ weights[sources] / exit_rate
        times[state] = (arriving[state] + (times[sources] * rates[sources, state]).sum()) / exit_rate
    return weights @ (arriving[classes] / weights.sum(axis=0)), times


class Powers:
    """The powers of a stochastic matrix, by repeated squaring. `rounding` is the relative error of its entries."""

    def __init__(self, matrix: Array, rounding: Any, tick: Callable[[], None]) -> None:
        self._rounding, self._tick = rounding, tick
        self._squares = [_stochastic(matrix)]

    def apply(self, states: Array, counts: Array) -> tuple[Array, int]:
        """Each row after its own number of steps, and how many squares that took."""
        states, levels = states.copy(), 0
        while counts.any():
            if levels == len(self._squares):
                self._tick()
                self._squares.append(_stochastic(self._squares[-1] @ self._squares[-1]))
            square = self._squares[levels]
            # Once squaring changes nothing, one more step is as good as all the rest.
            settled = levels > 0 and bool((abs(square - self._squares[levels - 1]) <= square * self._rounding).all())
            rows = (counts > 0 if settled else counts % 2 == 1).astype(bool)
            states[rows] = states[rows] @ square
            counts, levels = counts * 0 if settled else counts // 2, levels + 1
        return states, levels


def _stochastic(matrix: Array) -> Array:
    """Rows that add up to 1 keep rounding errors from doubling with each square."""
    return matrix / matrix.sum(axis=1, keepdims=True)


def floor(values: Array) -> Array:
    """Whole numbers of any size, exactly."""
    if values.dtype == float and values.max(initial=0) < 2**62:
        return values.astype(np.int64)
    return np.array([int(value) for value in values], dtype=object)


class CyclicChain:
    """State probabilities by a short series and repeated squaring, which takes a step for each doubling of the time."""

    def __init__(self, rates: Array, depth: int, arithmetic: Arithmetic, tick: Callable[[], None]) -> None:
        """`depth` is the most transitions that one state needs to reach another."""
        self.rates, self.depth, self._ar, self._tick = rates, depth, arithmetic, tick
        exits = rates.sum(axis=1)
        self.pace = arithmetic.number(2) ** math.ceil(math.log2(exits.max() or 1) + 1)
        self.step = rates / self.pace + np.diag(1 - exits / self.pace)
        self.rounding = arithmetic.eps * (20 + 6 * depth + 2 * len(rates) ** 0.5)  # of one pass over the chain

    def advance(self, states: Array, t: Array) -> tuple[Array, int]:
        """Each row of probabilities after its own finite time, and how many squares that took."""
        span = np.minimum(t, 1e300 / max(self.pace, 1)) * self.pace
        whole = floor(span)
        states = self._series(states, (span - self._ar.array(whole))[:, None])
        return self._powers.apply(states, whole) if whole.any() else (states, 0)

    def terms(self, span: Any) -> int:
        """The last power of `step` that counts, over a span of at most 1 in units of the pace."""
        longest, wanted = math.log(max(float(span), 1e-300)), -2.4 * (self._ar.digits + 2)
        return self.depth + next(k for k in count(1) if k * longest - math.lgamma(k + 1) < wanted)

    def _series(self, states: Array, span: Array) -> Array:
        """Uniformisation, over at most one step's mean time."""
        total = states
        for k in range(self.terms(span.max(initial=0)), 0, -1):
            total = states + total @ self.step * (span / k)
            if len(self.rates) > 100:
                self._tick()
        return total * self._ar.exp(-span)

    @cached_property
    def _powers(self) -> Powers:
        identity = self._ar.array(np.eye(len(self.rates)))
        return Powers(self._series(identity, self._ar.array([[1]])), self.rounding, self._tick)
