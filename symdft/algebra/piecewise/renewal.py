"""The renewal density r = k + k ∗ r, by collocation on one panel after another."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from symdft.algebra.piecewise.panels import (
    NARROWEST,
    NODES,
    TOLERANCE,
    Panels,
    convolve,
    noise,
    points,
    rounding,
    series_of,
    tails,
)

MOST_PANELS = 1500
_BASIS = np.stack([np.eye(NODES.size), np.zeros((NODES.size, NODES.size))], axis=1)[None]


class Unsettled(Exception):
    """The density still swings after the most panels, at the time that is the argument."""


class Asymptote(NamedTuple):
    """level · exp(−decay · t), with the relative errors of those two."""

    level: float
    decay: float
    level_error: float
    decay_error: float = 0.0

    def __call__(self, t: np.ndarray) -> np.ndarray:
        values = self.level * np.exp(-self.decay * t)
        return np.array([values, values * (self.level_error + self.decay_error * self.decay * t)])


class Renewal:
    """`kernel` is the density of a cycle's length, which jumps or bends at `corners`; it may lack mass.

    `find_asymptote` is called once the density is wanted for many cycles. `tick` is called now and then.
    `length` is that of a typical cycle, which a kernel that is cut short does not show.
    """

    def __init__(
        self,
        kernel: Panels,
        corners: Collection[float],
        tick: Callable[[], None],
        find_asymptote: Callable[[], Asymptote | None] | None,
        length: float | None = None,
    ) -> None:
        self._kernel, self._find_asymptote, self._tick = kernel, find_asymptote, tick
        self._asymptote: Asymptote | None = None
        self._settled = False
        t = points(kernel.edges[:-1], kernel.edges[1:]).ravel()
        mass = kernel.integral()(t)[0, 0]
        early, self._median, late, last = np.interp(mass[-1] * np.array([0.25, 0.5, 0.75, 1 - 1e-13]), mass, t)
        self._spread = late - early
        if length and not find_asymptote:
            self._median = self._spread = length
        sums = set(corners)
        for _ in range(3):  # each echo of a corner is smoother than the one before
            sums |= {a + b for a in sums for b in corners} if len(sums) * len(corners) < 200 else set()
        self._seeds = np.unique([*kernel.edges[(kernel.edges < last) | (find_asymptote is None)], *sums, math.inf])
        self._density = Panels(np.zeros(1), np.zeros((0, NODES.size, 2, 1)))
        self._width, self._peak = self._median * 4, 0.0

    def density(self, horizon: float) -> Panels:
        """As far as the horizon at least."""
        while (start := self._density.edges[-1]) < horizon:
            self._tick()
            if self._settled:
                self._continue(start, horizon)
            elif len(self._density.series) < MOST_PANELS:
                self._march(start, horizon)
            else:
                raise Unsettled(start)
        return self._density

    def _append(self, edges: np.ndarray, series: np.ndarray) -> None:
        series[:, 0, 1] += rounding(series)
        self._density = Panels(np.append(self._density.edges, edges), np.concatenate([self._density.series, series]))

    def _march(self, start: float, horizon: float) -> None:
        seed = self._seeds[np.searchsorted(self._seeds, start * (1 + NARROWEST), side="right")]
        stop = seed if seed < start + 1.3 * self._width else start + self._width
        series = self._collocate(start, stop)
        values = series[0, :, 0, 0] @ np.linalg.inv(NODES.to_series)
        # Early on, and in a trough, the density counts only beside the cycles that have been.
        level = max(values.max(), 0.1 / self._median if start < 2 * self._median else 1e-30 * self._peak)
        if self._asymptote:
            level = max(level, 0.1 * self._asymptote(np.array(stop))[0])
        allowed = TOLERANCE * level * max(1, self._spread / 30 / (stop - start))
        allowed += noise(series, np.array([start]), np.array([stop]))[0, 0]
        if tails(series)[0, 0] > allowed and stop - start > 4 * NARROWEST * stop:
            self._width = (stop - start) / (2 if tails(series)[0, 0] < 1e4 * allowed else 4)
            return
        self._append(np.array([stop]), series)
        self._peak = max(self._peak, values.max())
        self._width = max(self._width, (stop - start) * (2 if tails(series)[0, 0] * 10 < allowed else 1.2))
        if values.min() < 0.1 * level and values.max() > 1e-30 * self._peak / (start > self._median or 1e30):
            # Between the peaks of a narrow law, a wide panel could step over one.
            self._width = min(self._width, 8 * self._spread * math.sqrt(1 + stop / self._median))
        if 2 * self._median < stop < horizon / 2:
            self._try_to_settle(stop)

    def _collocate(self, start: float, stop: float) -> np.ndarray:
        t = points(np.array([start]), np.array([stop]))[0]
        known = self._kernel(t)[:, 0]
        if start:
            known = known + convolve(self._kernel, self._density, t)[:, 0]
        own, own_error = convolve(self._kernel, Panels(np.array([start, stop]), _BASIS), t)
        system = np.eye(NODES.size) - (NODES.to_series @ own).T
        values = np.linalg.solve(system, known[0])
        errors = np.linalg.solve(system, known[1] + own_error[0] * abs(values).max())
        return series_of(np.array([values, errors])[:, None, None])

    def _try_to_settle(self, now: float) -> None:
        """It has settled if it has stayed on its asymptote for the later half of the time so far."""
        if self._find_asymptote:
            self._asymptote, self._find_asymptote = self._find_asymptote(), None
        if self._asymptote:
            t = np.linspace(now / 2, now, 200)
            (values, errors), (line, doubts) = self._density(t)[:, 0], self._asymptote(t)
            if line[-1] > 1e-280 and (abs(values - line) <= 1e-13 * line + errors + doubts).all():
                off = float((abs(values - line) / line).max())
                self._asymptote = self._asymptote._replace(level_error=self._asymptote.level_error + off)
                self._settled = True

    def _continue(self, start: float, horizon: float) -> None:
        assert self._asymptote
        edges, decay = [start], self._asymptote.decay
        while edges[-1] < horizon:
            fading = 0 < decay * edges[-1] < 750
            edges.append(min(edges[-1] + 4 / decay if fading else math.inf, edges[-1] * 16, 1.7e308))
        low, high = np.array(edges[:-1]), np.array(edges[1:])
        self._append(high, series_of(self._asymptote(points(low, high))[:, None]))
