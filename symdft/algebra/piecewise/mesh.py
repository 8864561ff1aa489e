"""Piecewise polynomials on [0, y], for many horizons y at once.

A function is an array of its values at the Chebyshev points of each piece, shaped (horizon, piece, point),
so sums and products are NumPy's. Between two corners a and b the pieces are laid out in s = ln((t − a) / (b − t)),
which grades them geometrically towards both ends and makes a power of t − a or b − t smooth.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from symdft.algebra.arithmetic import Arithmetic, Array, floats
from symdft.algebra.piecewise import lean
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.algebra.piecewise.chebyshev import rule
from symdft.errors import LimitError

LEVELS = 7  # of refinement: the first raises the degree, and each later one halves the pieces
_FEW_SEGMENTS = 6  # with more, grading waits until plain pieces have failed


class Points(NamedTuple):
    """Times `t` before a horizon. Each is known by its distances from the corners around it as well.

    It lies `after` a corner that is `start_until` before the horizon, and `before` the corner at `stop`.
    """

    t: Array
    until: Array
    after: Array
    before: Array
    start_until: Array
    stop: Array

    @classmethod
    def at(cls, t: Array, until: Array) -> Points:
        """One time for each horizon."""
        t, until = t[:, None, None], until[:, None, None]
        return cls(t, until, t * 0, t * 0, until, t)


class Mesh:
    """`forward` outlines what depends on t. Each of `backward` outlines a function of y + gap − t, with its gaps.

    One that `is_lean` has far fewer points, but is in doubles, and is right only at its horizons.
    """

    def __init__(
        self,
        arithmetic: Arithmetic,
        horizons: Array,
        forward: Outline,
        backward: Sequence[tuple[Outline, Array]],
        digits: int,
        level: int,
        *,
        is_lean: bool = False,
    ) -> None:
        ar = self.arithmetic = arithmetic
        self.horizons, y = horizons, horizons[:, None]
        size = digits + 6 if level == 0 else round(1.35 * (digits + 6))
        self.rule = lean.rule(digits, level) if is_lean else rule(size, ar)
        corners = ar.array(forward.corners)
        corners = np.minimum(corners[corners < horizons.max()], y)
        lags = [np.clip(ar.array(outline.corners) - gaps[:, None], 0, y) for outline, gaps in backward]
        times = np.concatenate([y * 0, corners, *(y - lag for lag in lags), y], axis=1)
        untils = np.concatenate([y, y - corners, *lags, y * 0], axis=1)
        order = np.lexsort((-floats(untils), floats(times)))
        self._times, untils = np.take_along_axis(times, order, 1), np.take_along_axis(untils, order, 1)
        lengths = np.maximum(np.where(self._times[:, :-1] * 2 > y, -np.diff(untils), np.diff(self._times)), 0)

        outlines = [forward, *(outline for outline, _ in backward)]
        earliest = min((outline.landmarks[1] for outline in outlines if len(outline.landmarks) > 1), default=math.inf)
        # The ends are cut off, and deeper after the first level, so that comparing levels shows that error too.
        depth = (digits + (6 if level else 4)) * math.log(10) / min(outline.order for outline in outlines)
        reaches = np.maximum(np.log(floats(horizons)) - math.log(min(earliest, 1e300)), 0)
        deepest = 600 if ar.dtype is float else math.inf
        if reaches.max() > deepest - 30:
            raise LimitError("a time lies over 240 orders of magnitude past the first failures", "ask for -t inf")
        depths = np.minimum(depth + reaches, deepest)
        marks = [outline.landmarks - floats(gaps)[:, None] for outline, gaps in backward]
        used = np.flatnonzero((lengths > 0).any(axis=0))
        segments, counts = [], np.zeros(times.shape[1], int)
        self._layouts: list[tuple[Any, Any, Array, bool]] = []  # of the first horizon's segments
        for i in used:
            live = lengths[:, i, None] > 0  # an empty segment borrows harmless times, and weighs nothing
            ends = [self._times[:, i], self._times[:, i + 1], untils[:, i], untils[:, i + 1], lengths[:, i]]
            start, stop, start_until, stop_until, length = (
                np.where(live, end[:, None], y * whole) for end, whole in zip(ends, (0, 1, 1, 0, 1), strict=True)
            )
            pasts = [forward.landmarks - floats(start), *(floats(start_until) - m for m in marks)]
            aheads = [floats(stop) - forward.landmarks, *(m - floats(stop_until) for m in marks)]
            seeds = [np.log(past / ahead) for past, ahead in zip(pasts, aheads, strict=True)]
            graded = len(used) <= _FEW_SEGMENTS or level > 1 or i == used[0]
            if is_lean and graded:
                breaks = lean.breaks(seeds, depths, level)
            else:
                breaks = ar.array(_breaks(np.concatenate(seeds, 1), depths.max() if graded else None, level))
            after, before, scale = self._unit_segment(breaks, graded)
            self._layouts.append((start[0, 0], stop[0, 0], breaks[0], graded))
            start, stop, start_until, stop_until, length = (
                a[..., None] for a in (start, stop, start_until, stop_until, length)
            )
            after, before = after * length, before * length
            t = np.maximum(np.minimum(start + after, stop * (1 - ar.eps)), start)
            spread = [np.broadcast_to(a, t.shape) for a in (start_until, stop)]
            until = np.maximum(np.minimum(stop_until + before, start_until * (1 - ar.eps)), stop_until)
            segments.append((t, until, after, before, *spread, scale * length * live[..., None]))
            counts[i + 1] = t.shape[1]
        self._scale: Array
        *points, self._scale = (
            segments[0] if len(segments) == 1 else (np.concatenate(a, 1) for a in zip(*segments, strict=True))
        )
        self.points, self._first_piece = Points(*points), np.cumsum(counts)

    def _unit_segment(self, breaks: Array, graded: bool) -> tuple[Array, Array, Array]:
        """The distances of its points from its two ends, and dt/dx."""
        half = np.diff(breaks)[..., None] / 2
        s = breaks[:, :-1, None] + half * (1 + self.rule.points)
        if not graded:
            return s, np.maximum(1 - s, self.arithmetic.eps), half + s * 0
        odds = self.arithmetic.exp(s)
        before = 1 / (1 + odds)
        after = odds * before
        return after, before, after * before * half

    def interpolator(self, t: Array) -> Callable[[Array], Array]:
        """For a mesh with one horizon: from a function's values to its values at earlier times that are no corners."""
        ar = self.arithmetic
        pieces, x, passed = np.zeros(len(t), int), ar.zeros(len(t)), 0
        for start, stop, breaks, graded in self._layouts:
            inside = np.flatnonzero((t > start) & (t < stop))
            s = ar.log((t[inside] - start) / (stop - t[inside])) if graded else (t[inside] - start) / (stop - start)
            s = np.clip(s, breaks[0], breaks[-1] - abs(breaks[-1]) * ar.eps)
            piece = np.searchsorted(breaks, s, side="right") - 1
            low, high = breaks[piece], breaks[piece + 1]
            pieces[inside], x[inside] = passed + piece, (2 * s - low - high) / (high - low)
            passed += len(breaks) - 1
        basis = [x * 0 + 1, x]
        while len(basis) < self.rule.size:
            basis.append(2 * x * basis[-1] - basis[-2])
        if ar.dtype is float:
            weights = (self.rule.to_series @ np.array(basis)).T
            return lambda values: (values[0, pieces] * weights).sum(axis=1)
        used, back = np.unique(pieces, return_inverse=True)  # in mpmath it pays to transform each piece just once
        polynomials, ones = np.array(basis).T, np.ones(self.rule.size, int)
        return lambda values: (((values[0, used] * ones) @ self.rule.to_series)[back] * polynomials).sum(axis=1)

    @cached_property
    def weighs(self) -> np.ndarray:
        """Which points count."""
        return self._scale > 0

    def place(self, times: Array) -> np.ndarray:
        """The piece that starts at each horizon's corner; one past the last, for a corner at the horizon."""
        index = (self._times < times[:, None]).sum(axis=1)
        return self._first_piece[np.minimum(index, len(self._first_piece) - 1)]

    def accumulate(self, start: Any, inflow: Array, decay: Array, jumps: Sequence[Jump] = ()) -> Stock:
        """The solution of p′ = inflow − decay · p, where either may be None."""
        flow = None if inflow is None else np.where(self.weighs, inflow * self._scale, self._scale)
        return Stock(
            self, start, flow, None if decay is None else np.where(self.weighs, decay * self._scale, self._scale), jumps
        )


def _breaks(seeds: np.ndarray, depth: float | None, level: int) -> np.ndarray:
    """The ends of a segment's pieces for each horizon: in s out to ±depth, or with no depth as shares of its length."""
    if depth is None:
        base, seeds = np.array([0.0, 1.0]), 1 / (1 + np.exp(-seeds))
    else:
        reach = [0.0, 2.0, 4.5, 8.0]
        while reach[-1] < depth:
            reach.append(min(reach[-1] * 1.7, max(depth, reach[-1] + 2)))
        base = np.array([-s for s in reach[:0:-1]] + reach)
    seeds = np.sort(np.where((seeds > base[0]) & (seeds < base[-1]), seeds, base[-1]), axis=1)
    seeds = seeds[:, : (seeds < base[-1]).sum(axis=1).max()]
    breaks = np.sort(np.concatenate([np.broadcast_to(base, (len(seeds), len(base))), seeds], axis=1), axis=1)
    for _ in range(level - 1):
        breaks = np.insert(breaks, np.arange(1, breaks.shape[1]), (breaks[:, :-1] + breaks[:, 1:]) / 2, axis=1)
    return breaks


class Jump(NamedTuple):
    """At a corner, for each horizon: p becomes p · keep + add."""

    times: Array
    keep: Any
    add: Any


class Stock:
    """A function that flows fill and drain: its `values` at the mesh's points, and at the horizons its `end`."""

    def __init__(self, mesh: Mesh, start: Any, inflow: Array, decay: Array, jumps: Sequence[Jump]) -> None:
        ar, nodes = mesh.arithmetic, mesh.rule
        self._mesh, self._inflow = mesh, inflow
        self._fading: Array = None
        rows, pieces = mesh.weighs.shape[:2]
        gain = ar.zeros((rows, pieces))
        left: Array = None
        if decay is not None:
            total = decay @ nodes.weights
            left = ar.exp(-total)
            self._fading = ar.exp(-np.maximum(decay @ nodes.to_integral, 0))
            self._stiff = (total > 0.4 * nodes.size) if inflow is not None else np.zeros(total.shape, bool)
            if inflow is not None:
                self._inflow = ar.divide(inflow, np.where(self._stiff[..., None], ar.inf, self._fading))
        if inflow is not None:
            gain = self._inflow @ nodes.weights * (1 if left is None else left)
        if left is not None and self._stiff.any():
            # Where the integrating factor is too steep, find the solution that varies slowly (Levin's method).
            systems = nodes.to_derivative.T + decay[self._stiff][:, None] * np.eye(nodes.size, dtype=int)
            slow = ar.solve(systems, inflow[self._stiff])
            first = slow @ nodes.to_left_end
            self._slow = slow - first[:, None] * self._fading[self._stiff]
            gain[self._stiff] = slow @ nodes.to_right_end - first * left[self._stiff]
        if left is None and not jumps:
            self._before = self._after = np.cumsum(np.concatenate([ar.zeros((rows, 1)) + start, gain], 1), 1)
        else:
            self._run(start, gain, left, jumps)
        self.end = self._after[:, -1]

    def _run(self, start: Any, gain: Array, left: Array, jumps: Sequence[Jump]) -> None:
        mesh, (rows, pieces) = self._mesh, gain.shape
        add = mesh.arithmetic.zeros((rows, pieces + 1))
        keep, self._before = add + 1, add + start
        for jump in jumps:
            reached = np.flatnonzero(jump.times <= mesh.horizons)
            where = (reached, mesh.place(jump.times)[reached])
            keep[where] *= jump.keep
            add[where] += np.broadcast_to(jump.add, rows)[reached]
        # Plain numbers are several times faster than arrays of one.
        columns = [
            a[0].tolist() if rows == 1 else a.T for a in (keep, add, gain * 0 + 1 if left is None else left, gain)
        ]
        before, after = [self._before[0, 0] if rows == 1 else self._before[:, 0]], []
        for kept, added, rest, gained in zip(*columns, strict=False):
            after.append(before[-1] * kept + added if jumps else before[-1])
            before.append(after[-1] * rest + gained)
        after.append(before[-1] * columns[0][-1] + columns[1][-1])
        self._before, self._after = (np.array(values).reshape(pieces + 1, rows).T for values in (before, after))

    def just_before(self, times: Array) -> Array:
        """The value on reaching a corner."""
        return self._before[np.arange(len(times)), self._mesh.place(times)]

    @cached_property
    def values(self) -> Array:
        values = self._after[:, :-1, None]
        if self._inflow is not None:
            values = values + self._inflow @ self._mesh.rule.to_integral
        if self._fading is not None:
            values = values * self._fading
            if self._stiff.any():
                values[self._stiff] += self._slow
        return values
