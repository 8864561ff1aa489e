"""Polynomials in t on consecutive panels, in doubles, each with a bound on its error. They convolve exactly."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.polynomial.legendre import leggauss

from symdft.algebra.arithmetic import DOUBLES
from symdft.algebra.piecewise.chebyshev import rule

# From times to an array (estimate or error, channel, time).
Sample = Callable[[np.ndarray], np.ndarray]

NODES = rule(20, DOUBLES)
TOLERANCE = 2e-14
NARROWEST = 2.0**-44  # a panel, relative to its end
_GAUSS = leggauss(NODES.size)
_NEGLIGIBLE = 1e-80  # of a channel's whole area
_AT_ONCE = 12_000  # pieces of convolution integrals


@dataclass(frozen=True)
class Panels:
    """`series` is shaped (panel, coefficient, estimate or error, channel). The function is 0 outside `edges`."""

    edges: np.ndarray
    series: np.ndarray

    @classmethod
    def fit(cls, sample: Sample, seeds: Iterable[float], earliest: float, stop: float) -> Panels:
        """Non-negative channels up to `stop`, whose integrals from 0 keep a relative accuracy from `earliest` on."""
        earliest = min(earliest, stop)
        octaves = 2.0 ** np.arange(np.floor(np.log2(earliest)), np.log2(stop))
        given = np.unique([0, stop, *(seed for seed in seeds if 0 < seed < stop)])
        later = np.searchsorted(given, octaves)
        edges = np.union1d(given, octaves[given[later] > 2.5 * given[later - 1]])
        edges = edges[np.append(np.diff(edges) > NARROWEST * edges[1:], True)]
        low, high = edges[:-1], edges[1:]
        finished: list[tuple[np.ndarray, ...]] = []  # for each round: lows, highs, series and areas
        while len(low):
            values = sample(points(low, high).ravel())
            series = series_of(values.reshape(*values.shape[:2], len(low), -1))
            areas = np.einsum("pnc,n->pc", series[:, :, 0], _AREAS) * (high - low)[:, None]
            ends = np.concatenate([high, *(own[1] for own in finished)])
            order = np.argsort(ends)
            totals = np.cumsum(np.concatenate([areas, *(own[3] for own in finished)])[order], axis=0)
            reached = totals[np.searchsorted(ends[order], np.maximum(high, earliest))]
            floor = _NEGLIGIBLE * totals[-1] + 1e-300
            doubts = (tails(series) - noise(series, low, high)) * (high - low)[:, None]
            # Within a panel that holds nearly all of the area so far, early values would be lost in its error.
            steep = (reached - areas < 1e-3 * areas) & (high > earliest)[:, None] & (areas > floor)
            rough = ((doubts > TOLERANCE * reached + floor) | steep).any(axis=1)
            done = ~rough | (high - low < 2 * NARROWEST * high) | (high < 1e-280)
            series[:, 0, 1] += np.where((rough & done)[:, None], abs(series[:, 0, 0]), 0) + rounding(series)
            finished.append((low[done], high[done], series[done], areas[done]))
            cuts = [
                np.append(0, b / 2.0 ** np.arange(8, -1, -1)) if a == 0 else np.array([a, (a + b) / 2, b])
                for a, b in zip(low[~done], high[~done], strict=True)
            ]
            low, high = (np.concatenate([[], *(own[side] for own in cuts)]) for side in (slice(-1), slice(1, None)))
        lows, _, series, _ = (np.concatenate(column) for column in zip(*finished, strict=True))
        return cls(np.append(np.sort(lows), stop), series[np.argsort(lows)])

    def __getitem__(self, channels: slice | list[int]) -> Panels:
        return Panels(self.edges, self.series[..., channels])

    def __call__(self, t: np.ndarray) -> np.ndarray:
        """As a `Sample`. On an edge, it is the value just before."""
        piece = np.clip(np.searchsorted(self.edges, t) - 1, 0, len(self.series) - 1)
        values = self.on(piece, t[:, None])[:, 0] * ((t > self.edges[0]) & (t <= self.edges[-1]))[:, None, None]
        return np.maximum(values, 0).transpose(1, 2, 0)

    def on(self, piece: np.ndarray, t: np.ndarray) -> np.ndarray:
        """At a row of times in each of these panels: an array (row, time, estimate or error, channel)."""
        low, high = self.edges[piece, None], self.edges[piece + 1, None]
        basis = chebvander(np.clip(2 * (t - low) / (high - low) - 1, -1, 1), NODES.size - 1)
        values = basis @ self.series[piece].reshape(len(piece), NODES.size, -1)
        return values.reshape(*t.shape, *self.series.shape[2:])

    def weighted(self, weight: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The whole integral against a smooth, non-negative weight: an array (estimate or error, channel)."""
        halves = np.diff(self.edges)[:, None] / 2
        t = self.edges[:-1, None] + halves * (1 + _GAUSS[0])
        return np.einsum("ptec,pt->ec", self.on(np.arange(len(t)), t), weight(t) * halves * _GAUSS[1])

    @cached_property
    def beginnings(self) -> np.ndarray:
        """For each panel, weights at the Gauss points from 0 to its end that integrate any polynomial against it.

        With these, the many narrow panels next to 0 cost a convolution no more than one.
        """
        ends, halves = self.edges[1:, None], np.diff(self.edges)[:, None] / 2
        t = self.edges[:-1, None] + halves * (1 + _GAUSS[0])
        own = self.on(np.arange(len(t)), t).reshape(*t.shape, -1) * (halves * _GAUSS[1])[..., None]
        earlier, later = (
            (chebvander(2 * times / ends - 1, NODES.size - 1) @ _FROM_GAUSS).swapaxes(1, 2)
            for times in (self.edges[:-1, None] * (1 + _GAUSS[0]) / 2, t)
        )
        weights = later @ own
        for i in range(1, len(weights)):
            weights[i] += earlier[i] @ weights[i - 1]
        return weights.reshape(*t.shape, *self.series.shape[2:])

    def integral(self, start: float = 0) -> Panels:
        """`start` plus the integral from 0, as far as the panels go."""
        widths = np.diff(self.edges)[:, None, None]
        series = np.einsum("pnec,nm->pmec", self.series, _INTEGRAL) * widths[..., None]
        areas = np.einsum("pnec,n->pec", self.series, _AREAS) * widths
        series[1:, 0] += np.cumsum(areas[:-1], axis=0)
        series[:, 0, 0] += start
        series[:, 0, 1] += 2 * DOUBLES.eps * abs(series[:, 0, 0]) + abs(self.series[:, -1, 0]) * widths[:, 0] / 40
        return Panels(self.edges, series)


_TO_VALUES = chebvander(NODES.points, NODES.size - 1).T
_FROM_GAUSS = np.linalg.inv(chebvander(_GAUSS[0], NODES.size - 1))
_AREAS = _TO_VALUES @ NODES.weights / 2
_INTEGRAL = _TO_VALUES @ NODES.to_integral @ NODES.to_series / 2


def points(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return low[:, None] + (high - low)[:, None] / 2 * (1 + NODES.points)


def series_of(values: np.ndarray) -> np.ndarray:
    """From an array (estimate or error, channel, panel, point)."""
    return (values @ NODES.to_series).transpose(2, 3, 0, 1).copy()


def tails(series: np.ndarray) -> np.ndarray:
    """For each panel and channel, about what its series leaves out."""
    return abs(series[:, -2:, 0]).max(axis=1)


def noise(series: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The tail that no narrower panel would mend: that of the samples' errors, and of rounding their times."""
    return series[:, 0, 1] / 2 + abs(series[:, 1, 0]) * (4 * DOUBLES.eps * high / (high - low))[:, None]


def rounding(series: np.ndarray) -> np.ndarray:
    return tails(series) + 2 * DOUBLES.eps * abs(series[:, :, 0]).sum(axis=1)


def convolve(first: Panels, second: Panels, t: np.ndarray) -> np.ndarray:
    """As a `Sample`. Each has the same channels as the other, or just one."""
    step = max(1, _AT_ONCE // (len(first.edges) + len(second.edges)))
    chunks = np.split(t, np.arange(step, len(t), step))
    # Each half is taken in the variable that is small there, in which the narrow panels keep their width.
    return np.concatenate([_half(first, second, own) + _half(second, first, own) for own in chunks], axis=-1)


def _half(near: Panels, far: Panels, t: np.ndarray) -> np.ndarray:
    """The integral of near(u) far(t − u) for u up to t / 2."""
    total = np.zeros((len(t), 2, max(near.series.shape[-1], far.series.shape[-1])))
    start = np.maximum(near.edges[0], t - far.edges[-1])
    stop = np.minimum(np.minimum(t / 2, near.edges[-1]), t - far.edges[0])
    if not (start < stop).any():
        return total.transpose(1, 2, 0)
    if near.edges[0] == 0 and len(near.edges) > 24:
        piece = np.maximum(np.searchsorted(far.edges, t) - 1, 0)
        whole = np.searchsorted(near.edges, np.minimum(stop, t - far.edges[piece]), side="right") - 1
        if len(rows := np.flatnonzero((start == 0) & (whole > 0))):
            start[rows] = near.edges[whole[rows]]
            times = t[rows, None] - start[rows, None] * (1 + _GAUSS[0]) / 2
            total[rows] = _products(near.beginnings[whole[rows] - 1], far.on(piece[rows], times)).sum(axis=2)
    own = near.edges[max(np.searchsorted(near.edges, start.min()) - 1, 0) : np.searchsorted(near.edges, stop.max())]
    other = far.edges[np.searchsorted(far.edges, (t - stop).min()) : np.searchsorted(far.edges, t.max())]
    breaks = np.column_stack([np.broadcast_to(own, (len(t), len(own))), t[:, None] - other, start, stop])
    breaks = np.sort(np.clip(breaks, start[:, None], np.maximum(start, stop)[:, None]), axis=1)
    row, column = np.nonzero(breaks[:, 1:] > breaks[:, :-1])
    if len(row):
        low, half = breaks[row, column], (breaks[row, column + 1] - breaks[row, column]) / 2
        u = low[:, None] + half[:, None] * (1 + _GAUSS[0])
        a, b = (
            panels.on(np.clip(np.searchsorted(panels.edges, middle) - 1, 0, len(panels.series) - 1), times)
            for panels, middle, times in ((near, low + half, u), (far, t[row] - low - half, t[row, None] - u))
        )
        np.add.at(total, row, _GAUSS[1] @ _products(a, b) * half[:, None, None])
    return total.transpose(1, 2, 0)


def _products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """From arrays (row, time, estimate or error, channel) to one (row, estimate or error, time, channel)."""
    (a, a_error), (b, b_error) = np.moveaxis(first, 2, 0), np.moveaxis(second, 2, 0)
    return np.stack([a * b, abs(a) * b_error + a_error * (abs(b) + b_error)], axis=1)
