"""Markov chains with cycles that are too large for a dense matrix, in doubles. Nothing is subtracted here either."""

from __future__ import annotations

import math
from collections.abc import Callable
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

_LONGEST_SPAN = 500.0  # of rate × time in one series, whose first weight must not underflow
_MOST_SWEEPS = 20_000
_TOLERANCE = 1e-13


class NotConverged(Exception):
    """The chain returns too seldom to the state that it starts from."""


class SparseChain:
    """As `CyclicChain`, but its work grows with the time until the chain has settled."""

    def __init__(self, rates: Any, depth: int, tick: Callable[[], None]) -> None:
        self.rates, self.depth, self._tick = rates, depth, tick
        exits = rates.sum(axis=1)
        self.pace, self._moving = 1.02 * (exits.max() or 1), exits > 0
        self._step = sparse.csr_array((rates / self.pace + sparse.diags_array(1 - exits / self.pace)).T)
        self.rounding = 2.0**-52 * (40 + 6 * depth)

    def advance(self, states: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, int]:
        """One row of probabilities after a finite time, and a count that grows with the error."""
        (state,), left, rounds = states, float(t[0]) * self.pace, 0
        while left > 0:
            span = min(left, _LONGEST_SPAN)
            before, state, left, rounds = state, self._series(state, span), left - span, rounds + 1
            old, new = (p[self._moving] / (p[self._moving].sum() or 1) for p in (before, state))
            if left > 0 and (abs(new - old) <= new * _TOLERANCE / 4).all():
                return self._drained(state, left / self.pace)[None], 40 + 8 * math.isqrt(rounds)
        return state[None], 8 * math.isqrt(rounds)

    def _series(self, state: np.ndarray, span: float) -> np.ndarray:
        weight = math.exp(-span)
        total = state * weight
        for k in range(1, int(span + 9 * math.sqrt(span)) + 14 + self.depth):
            state, weight = self._step @ state, weight * span / k
            total += state * weight
            if k % 64 == 1:
                self._tick()
        return total / total.sum()

    def _drained(self, state: np.ndarray, t: float) -> np.ndarray:
        """Once the states that can be left keep their proportions, they lose mass at a constant rate."""
        flows = (self.rates.T @ state) * ~self._moving
        if not flows.any():
            return state
        decay = flows.sum() / state[self._moving].sum()
        return np.where(self._moving, state * math.exp(-decay * t), state - flows / decay * math.expm1(-decay * t))


def long_run(rates: Any, initial: np.ndarray, tick: Callable[[], None]) -> tuple[np.ndarray, np.ndarray]:
    """As `cyclic.long_run`, one class of communicating states after another."""
    count, classes = connected_components(rates, connection="strong")
    order = TopologicalSorter[int](dict.fromkeys(range(count), ()))
    for source, target in set(zip(*(classes[ends].tolist() for ends in rates.nonzero()), strict=True)):
        if source != target:
            order.add(target, source)
    members = np.split(np.argsort(classes, kind="stable"), np.cumsum(np.bincount(classes))[:-1])
    arriving, limits, times = initial.copy(), initial * 0, initial * 0
    for own in order.static_order():
        tick()
        states, outside = members[own], classes != own
        rows = rates[states]
        leaving = rows @ outside
        if not leaving.any() and len(states) == 1:
            limits[states] = arriving[states]
            continue
        # Excursions from the first state are short, however long the chain stays in the class.
        inner = rows[:, states]
        before, excursion = _until_first(inner, inner.sum(axis=1) + leaving, arriving[states], tick)
        if leaving.any():
            reaching = arriving[states[0]] + (inner.T @ before)[0]
            times[states] = before + excursion * (reaching / (excursion @ leaving))
            arriving += (rows.T @ times[states]) * outside
        else:
            limits[states] = excursion * (arriving[states].sum() / excursion.sum())
    return limits, times


def _until_first(rates: Any, exits: np.ndarray, arriving: np.ndarray, tick: Callable[[], None]) -> np.ndarray:
    """The time in each state until the first is reached: from `arriving`, and for each unit of time in the first.

    Gauss-Seidel sweeps up and down add ever smaller amounts, which are summed until they no longer count.
    """
    times = np.zeros((len(exits), 2))
    times[0, 1] = 1
    if len(exits) == 1:
        return times.T
    into = sparse.csc_array(rates[1:, 1:].T)
    up, down, diagonal = sparse.tril(into, -1), sparse.triu(into, 1), sparse.diags_array(exits[1:])
    rise, fall = (splu(sparse.csc_array(diagonal - half), "NATURAL", 0) for half in (up, down))
    flow, last = np.column_stack([arriving[1:], rates[:1, 1:].toarray()[0]]), math.inf
    for _ in range(_MOST_SWEEPS):
        tick()
        risen = rise.solve(flow)
        fallen = fall.solve(down @ risen)
        times[1:] += risen + fallen
        flow, share = up @ fallen, ((risen + fallen) / np.maximum(times[1:], 1e-300)).max()
        if share <= _TOLERANCE * max(1 - share / last, 0) / 4:
            return times.T
        last = share
    raise NotConverged
