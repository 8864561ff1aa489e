"""Adaptive piecewise polynomials for non-negative functions on (0, ∞), built only where they are read.

The polynomials fit ln f against ln t (between corners a and b, against ln((t − a) / (b − t))). An error in
ln f is a relative error in f, and both tails of a law are nearly straight there, so few pieces do.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import Arithmetic, Array, floats
from symdft.algebra.piecewise import chebyshev
from symdft.algebra.piecewise.breakpoints import Outline

_MOST_HALVINGS = 13


@dataclass
class _Piece:
    start: Any  # the corners around it; `stop` is None after the last
    stop: Any
    low: float
    high: float
    halvings: int = 0
    parent_tail: Any = math.inf
    series: Array = None  # (coefficient, channel)
    relative: Array = None  # error, by channel
    absolute: Array = None


class Table:
    """`sample` maps times to values and their errors, both shaped (channel, time).

    Each channel is fitted to a relative `tolerance`, except where it stays below `floor`.
    """

    def __init__(
        self,
        sample: Callable[[Array], tuple[Array, Array]],
        outline: Outline,
        arithmetic: Arithmetic,
        tolerance: Any,
        floor: Any,
    ) -> None:
        self._sample, self._ar, self._tolerance, self._floor = sample, arithmetic, tolerance, floor
        self._rule = chebyshev.rule(round(-1.7 * float(arithmetic.log(tolerance)) / math.log(10)), arithmetic)
        self._pieces: list[_Piece] = []
        closest = -float(arithmetic.log(arithmetic.eps)) - 3  # any nearer to a corner, and t rounds to it
        corners: list[Any] = [arithmetic.number(corner) for corner in (0, *outline.corners)]
        for start, stop in zip(corners, [*corners[1:], None], strict=True):
            inside = outline.landmarks[
                (outline.landmarks > float(start)) & (outline.landmarks < float(stop or math.inf))
            ]
            marks = floats(self._to_s(start, stop, arithmetic.array(inside))).tolist()
            unit = math.log(float(stop - start)) if stop else 0.0
            low = math.log(float(start)) - closest - unit if start else -680 - min(unit, 0)
            high = (
                closest + unit - math.log(float(stop)) if stop else math.log(max(outline.far, 2 * float(start), 1e-290))
            )
            breaks = _breaks(marks or [0.0 if stop else high - 3], min(low, -1) if stop else low, max(high, low + 1))
            self._pieces += [_Piece(start, stop, *ends) for ends in pairwise(breaks)]
        self._index()

    def _to_s(self, start: Any, stop: Any, t: Array) -> Array:
        return self._ar.log(t - start if stop is None else self._ar.divide(t - start, stop - t))

    def _to_t(self, piece: _Piece, s: Array) -> Array:
        odds = self._ar.exp(s)
        return piece.start + (odds if piece.stop is None else odds / (1 + odds) * (piece.stop - piece.start))

    def _index(self) -> None:
        ar, pieces = self._ar, self._pieces
        firsts = [i == 0 or piece.start != pieces[i - 1].start for i, piece in enumerate(pieces)]
        edges = [p.start if first else self._to_t(p, ar.number(p.low)) for p, first in zip(pieces, firsts, strict=True)]
        self._edges, self._starts = ar.array(edges), ar.array([piece.start for piece in pieces])
        self._stops = ar.array([ar.inf if piece.stop is None else piece.stop for piece in pieces])
        self._lows, self._highs = ar.array([p.low for p in pieces]), ar.array([p.high for p in pieces])
        self._built = np.array([piece.series is not None for piece in pieces])
        if built := next((piece for piece in pieces if piece.series is not None), None):
            done = [built if piece.series is None else piece for piece in pieces]
            self._series = np.array([piece.series for piece in done]).transpose(2, 1, 0).copy()
            self._relative, self._absolute = (
                np.array([getattr(p, n) for p in done]).T for n in ("relative", "absolute")
            )

    def __call__(self, t: Array, channel: int) -> tuple[Array, Array]:
        """A channel's values, and their errors."""
        ar = self._ar
        while not self._built[where := np.maximum(np.searchsorted(self._edges, t, side="right") - 1, 0)].all():
            self._build(np.unique(where[~self._built[where]]))
        stops, low, high = self._stops[where], self._lows[where], self._highs[where]
        s = ar.log(ar.divide(t - self._starts[where], np.where(stops < ar.inf, stops - t, 1)))
        x = np.minimum(np.maximum((2 * s - low - high) / (high - low), -1), 1)
        logs = chebyshev.evaluate(self._series[channel], where, x)
        values = ar.exp(logs)
        return values, values * self._relative[channel][where] + self._absolute[channel][where]

    def _build(self, indices: np.ndarray) -> None:
        ar, nodes = self._ar, self._rule
        pieces = [self._pieces[i] for i in indices]
        spans = [ar.array([piece.low, piece.high]) for piece in pieces]
        t = np.array(
            [self._to_t(p, a + (b - a) / 2 * (1 + nodes.points)) for p, (a, b) in zip(pieces, spans, strict=True)]
        )
        values, errors = (a.reshape(len(a), *t.shape) for a in self._sample(t.ravel()))
        for i in reversed(range(len(pieces))):
            piece = pieces[i]
            tail = self._fit(piece, t[i], values[:, i], errors[:, i])
            if piece.series is None:
                middle = (piece.low + piece.high) / 2
                halves = ((piece.low, middle), (middle, piece.high))
                self._pieces[indices[i] : indices[i] + 1] = [
                    _Piece(piece.start, piece.stop, *ends, piece.halvings + 1, tail) for ends in halves
                ]
        self._index()

    def _fit(self, piece: _Piece, t: Array, values: Array, errors: Array) -> Array:
        """Give the piece its series if that is good enough, or as good as it will get. Returns the series' tails."""
        ar = self._ar
        most, least = (values + errors).max(axis=1), values.min(axis=1)
        nothing = (most <= self._floor) | (values.max(axis=1) <= 8 * errors.max(axis=1))
        positive = np.where(values > 0, values, 1)
        logs = ar.log(positive)
        middle = logs[:, len(t) // 2, None]
        series = ar.log(positive / ar.exp(middle)) @ self._rule.to_series
        series[:, :1] += middle
        tail = np.where(least > 0, abs(series[:, -3:]).max(axis=1), ar.inf)
        # Rounding t moves ln f too, and the more so the nearer a corner is.
        room = t - piece.start if piece.stop is None else np.minimum(t - piece.start, piece.stop - t)
        blur = ar.divide(t, room).max() * (logs.max(axis=1) - logs.min(axis=1)) / (piece.high - piece.low)
        rounding = (2 * blur + abs(logs).max(axis=1) + 8) * ar.eps
        # The samples' errors count as relative up to about that of the largest, and beyond that as absolute.
        ratios = errors / positive
        largest = ratios[np.arange(len(ratios)), np.argmax(floats(values), axis=1)]
        noise = np.minimum(ratios.max(axis=1), 3 * largest + 30 * self._tolerance)
        excess = np.maximum(errors - noise[:, None] * positive, 0).max(axis=1)
        stalled = (tail * 3 > piece.parent_tail) & (tail < 3000 * self._tolerance + 3 * noise)
        good = nothing | (tail <= self._tolerance / 4 + rounding) | stalled
        if good.all() or piece.halvings >= _MOST_HALVINGS:
            nothing |= ~(tail < 0.1)
            piece.series = np.where(nothing[:, None], logs * 0, series).T
            piece.series[0, nothing] = -ar.inf
            piece.relative = np.where(nothing, 0, 4 * tail + 1.1 * noise + 2 * rounding)
            piece.absolute = np.where(nothing, 2 * most + ar.tiny, 2 * excess)
        return tail


def _breaks(marks: list[float], low: float, high: float) -> list[float]:
    """Every other landmark, then steps that double, out to both limits."""
    inner = [mark for mark in marks[len(marks) % 2 == 0 :: 2] if low < mark < high] or [(low + high) / 2]
    steps = [2.0 ** (k + 1) - 2 for k in range(1, 11)]
    outer = [inner[0] - step for step in steps] + [inner[-1] + step for step in steps]
    return sorted({low, high, *inner, *(s for s in outer if low + 0.5 < s < high - 0.5)})
