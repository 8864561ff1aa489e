"""The integral from 0 of a non-negative function, in doubles and to a relative accuracy, built as far as it is read."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from symdft.algebra.arithmetic import DOUBLES
from symdft.algebra.piecewise import chebyshev

_FIRST = 2.0**-1000
_MOST_PIECES = 400_000
_CLOSEST = 2.0**-48  # to a corner, relatively


class TooRough(Exception):
    """The integral cannot be had past the time that is the argument."""


class Running:
    """`rate` goes as t^(power − 1) at 0, and is smooth but at `corners` and at kinks, which halving finds.

    No piece is wider than `widest`, and nothing of note happens before `quiet`. `marks` outline narrow peaks.
    """

    def __init__(
        self,
        rate: Callable[[np.ndarray], np.ndarray],
        power: float,
        corners: Sequence[float],
        marks: np.ndarray,
        widest: float,
        quiet: float,
    ) -> None:
        self._rate, self._power, self._widest, self._quiet = rate, power, widest, quiet
        self._rule = chebyshev.rule(20, DOUBLES)
        steps = 2.0 ** np.arange(math.log2(_CLOSEST), 0)
        graded = np.outer(corners, np.concatenate([1 - steps, [1], 1 + steps])).ravel()
        self._seeds = np.unique(np.concatenate([2.0 ** np.arange(-1000, 1001), graded, marks]))
        self._edges, self._series = np.array([_FIRST]), np.zeros((20, 0))
        self._totals = rate(self._edges) * _FIRST / power

    def __call__(self, t: np.ndarray, enough: float = math.inf) -> np.ndarray:
        """Infinity stands for a total that is past `enough` and has not been needed so far."""
        t = np.minimum(t, self._seeds[-1])
        while len(self._edges) == 1 or (self._edges[-1] < t.max(initial=0) and self._totals[-1] <= enough):
            self._extend()
        piece = np.clip(np.searchsorted(self._edges, t) - 1, 0, len(self._edges) - 2)
        low, high = self._edges[piece], self._edges[piece + 1]
        inside = chebyshev.evaluate(self._series, piece, np.clip(2 * (t - low) / (high - low) - 1, -1, 1))
        totals = np.where(
            t > low, self._totals[piece] + np.maximum(inside, 0), self._totals[0] * (t / low) ** self._power
        )
        return np.where(t > high, math.inf, totals)

    def _extend(self) -> None:
        """By a stretch that does not depend on what was asked, so that neither do the values."""
        nodes, start = self._rule, self._edges[-1]
        stop = max(start * (16 if self._widest == math.inf else 2), min(self._quiet, self._widest))
        edges = self._seeds[(self._seeds >= start) & (self._seeds <= stop)]
        if len(self._edges) + (edges[-1] - start) / self._widest > _MOST_PIECES:
            raise TooRough(start)
        edges = np.union1d(edges, np.arange(start, edges[-1], min(self._widest, edges[-1])))
        low, high = edges[:-1], edges[1:]
        lows, rises = np.zeros(0), np.zeros((0, nodes.size + 1))  # of the finished pieces; the last column is the whole
        while len(low):
            if len(self._edges) + len(lows) + len(low) > _MOST_PIECES:
                raise TooRough(low.min())
            half = (high - low)[:, None] / 2
            rates = self._rate(low[:, None] + half * (1 + np.array([-1 + 1e-9, *nodes.points, 1 - 1e-9])))
            values = np.minimum(rates * half, 1e290)
            rise = values[:, 1:-1] @ np.column_stack([nodes.to_integral, nodes.weights])
            starts, own = np.concatenate([lows, low]), np.concatenate([rises[:, -1], rise[:, -1]])
            order = np.argsort(starts)
            before = np.cumsum(np.append(self._totals[-1], own[order]))[np.searchsorted(starts[order], low)]
            # A kink can hide between an end and the nearest point, where only the value at that end shows it.
            ends = values[:, 1:-1] @ np.column_stack([nodes.to_left_end, nodes.to_right_end])
            spread = np.ptp(values, axis=1)
            missed = np.maximum(abs(ends - values[:, [0, -1]]).sum(axis=1) - 1e-7 * spread, 0) / 300
            error = abs(values[:, 1:-1] @ nodes.to_series[:, -2:]).max(axis=1) + missed
            blur = 4 * DOUBLES.eps * high / half[:, 0] * spread  # what rounding the times does
            done = (error <= 1e-13 * rise[:, -1] + 1e-17 * before + blur) & (rise[:, -1] <= 100 * before)
            done |= (rise[:, -1] < 1e-300) & (missed < 1e-300) | (high - low <= 2 * _CLOSEST * high) | (before > 1e280)
            lows, rises = np.append(lows, low[done]), np.concatenate([rises, rise[done]])
            middle = (low + high)[~done] / 2
            low, high = np.append(low[~done], middle), np.append(middle, high[~done])
        order = np.argsort(lows)
        self._series = np.concatenate([self._series, (rises[order, :-1] @ nodes.to_series).T], axis=1)
        self._totals = np.append(self._totals, self._totals[-1] + np.cumsum(rises[order, -1]))
        self._edges = np.concatenate([self._edges, lows[order][1:], edges[-1:]])
