"""Markov chains with cycles, such as those of repair. Nothing is subtracted, so stiff rates lose no digits."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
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


class CyclicChain:
    """State probabilities by repeated squaring, which takes a step for each doubling of the time."""

    def __init__(
        self, rates: Array, initial: Array, depth: int, arithmetic: Arithmetic, tick: Callable[[], None]
    ) -> None:
        """`depth` is the most transitions that one state needs to reach another."""
        self.rates, self.initial, self.depth, self._ar, self._tick = rates, initial, depth, arithmetic, tick
        exits = rates.sum(axis=1)
        self._pace = arithmetic.number(2) ** math.ceil(math.log2(exits.max() or 1) + 1)
        self._step = rates / self._pace + np.diag(1 - exits / self._pace)
        self._terms = depth + next(k for k in range(5, 9999) if math.lgamma(k) > 2.4 * (arithmetic.digits + 2))
        self._squares: list[Array] = []

    @cached_property
    def limits(self) -> tuple[Array, Array]:
        return long_run(self.rates, self.initial, self._tick)

    @property
    def rounding(self) -> Any:
        """The relative error of one pass over the chain."""
        return self._ar.eps * (20 + 6 * self.depth + 2 * len(self.initial) ** 0.5)

    def at(self, t: Array) -> tuple[Array, Array]:
        """The probabilities, shaped (time, state), and their errors."""
        ar, never = self._ar, t == self._ar.inf
        span = np.where(never, ar.number(0), np.minimum(t, 1e300 / max(self._pace, 1)) * self._pace)
        whole = np.array([int(value) for value in span], dtype=object)
        rest = (span - ar.array(whole))[:, None]
        states, power, weight = ar.zeros((len(t), 1)), self.initial, ar.exp(-rest)
        for k in range(1, self._terms):
            states, power, weight = states + weight * power, power @ self._step, weight * rest / k
        levels = 0
        while whole.any():
            square = self._square(levels)
            # Once squaring changes nothing, one more step is as good as all the rest.
            settled = levels > 0 and bool((abs(square - self._squares[levels - 1]) <= square * self.rounding).all())
            rows = (whole > 0 if settled else whole % 2 == 1).astype(bool)
            states[rows] = states[rows] @ square
            whole, levels = whole * 0 if settled else whole // 2, levels + 1
        if never.any():
            states[never] = self.limits[0]
        # An entry that has decayed to e^(−x) has x times the relative error of its rate.
        decay = np.where(states > 0, -ar.log(states), states)
        return states, states * (4 + np.minimum(decay, span[:, None]) + levels / 2) * self.rounding

    def _square(self, level: int) -> Array:
        while len(self._squares) <= level:
            if self._squares:
                self._tick()
                square = self._squares[-1] @ self._squares[-1]
            else:
                square = identity = self._ar.array(np.eye(len(self.initial)))
                for k in range(self._terms, 0, -1):
                    self._tick()
                    square = identity + self._step @ square / k
            # Rows that add up to 1 keep rounding errors from doubling with each square.
            self._squares.append(square / square.sum(axis=1, keepdims=True))
        return self._squares[level]
