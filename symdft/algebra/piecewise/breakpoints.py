"""Where a function of time does something, known before it is computed. Meshes start from this."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

LEVELS = (1e-9, 1e-3, 0.1, 0.7, 3.0, 12.0, 36.0)  # of the cumulative hazard, at a law's landmarks


@dataclass(frozen=True, eq=False)
class Outline:
    """`corners` are its jumps and kinks past 0, and `landmarks` are as close together as it is steep.

    Mass gathers at 0 and at corners no more sharply than t^order. After `far` nothing more happens.
    """

    corners: tuple[Fraction, ...]
    landmarks: np.ndarray
    order: float
    far: float

    @classmethod
    def of_law(cls, corners: tuple[Fraction, ...], quantiles: np.ndarray, order: float, far: float) -> Outline:
        if len(quantiles):
            # Quantiles crowd at the end of a bounded life, where a mesh is graded anyway.
            spans = abs(quantiles - np.median(quantiles))
            for corner in corners:
                keep = abs(quantiles - float(corner)) >= 0.3 * spans
                quantiles, spans = quantiles[keep], spans[keep]
        return cls(corners, quantiles if corners else _flanked(quantiles), order, far)

    @classmethod
    def of_rates(cls, slowest: float, fastest: float, digits: int) -> Outline:
        """For any exponential polynomial with rates in this range."""
        rungs = np.arange(math.log(0.1 / fastest), math.log(50 / slowest), 1.4)
        return cls((), np.exp([rungs[0] - 18, rungs[0] - 4.5, *rungs]), 1.0, min((70 + 2.3 * digits) / slowest, 1e300))

    @classmethod
    def union(cls, outlines: Sequence[Outline]) -> Outline:
        return cls(
            tuple(sorted({corner for outline in outlines for corner in outline.corners})),
            _thinned(outline.landmarks for outline in outlines),
            min((outline.order for outline in outlines), default=1.0),
            max((outline.far for outline in outlines), default=0.0),
        )

    def followed_by(self, other: Outline, spread: Sequence[Outline] = ()) -> Outline:
        """For a time like this, and that time plus one like `other`. `spread` are the laws that this one mixes."""
        sums = {first + second for first in self.corners for second in other.corners} | {*self.corners, *other.corners}
        shifted = [other.landmarks + float(corner) for corner in self.corners[:8] if not other.corners]
        shifted += [self.landmarks + float(corner) for corner in other.corners[:8] if not self.corners]
        for own in (outline.landmarks for outline in (self, *spread)) if len(other.landmarks) else ():
            if len(own):
                shifted += [own + np.median(other.landmarks), other.landmarks + np.median(own)]
        # A shift crowds a law's early landmarks together, though nothing happens between them.
        shifted = [_flanked(_spaced(marks)) for marks in shifted if len(marks)]
        landmarks = _thinned([self.landmarks, other.landmarks, *shifted])
        return Outline(tuple(sorted(sums)), landmarks, min(self.order, other.order), min(self.far + other.far, 1e300))

    @property
    def finest(self) -> float:
        """The least distance between landmarks, in ln t."""
        return float(np.diff(np.log(self.landmarks)).min(initial=math.inf))

    def no_finer_than(self, gap: float) -> Outline:
        kept: list[float] = []
        for mark in self.landmarks.tolist():
            if not kept or math.log(mark) - math.log(kept[-1]) >= gap:
                kept.append(mark)
        return replace(self, landmarks=np.array(kept))

    @cached_property
    def steepness(self) -> float:
        """About how much a relative change in time is magnified; rounding errors are too."""
        gaps = np.diff(np.log(self.landmarks))
        gaps = np.append(gaps, [10 * float(1 - a / b) for a, b in pairwise(self.corners)])
        return 10 / float(np.clip(gaps[gaps > 1e-13].min(initial=1), 1e-13, 1))


def order_of(quantiles: np.ndarray) -> float:
    """The power, up to 1, at which mass gathers at 0, from the quantiles at `LEVELS`."""
    ratio = max(quantiles[1], 1e-300) / max(quantiles[0], 1e-300)
    return min(1.0, math.log(LEVELS[1] / LEVELS[0]) / max(math.log(ratio), 1e-9))


def _thinned(sets: Iterable[np.ndarray]) -> np.ndarray:
    """The union, without points that lie closer to the one before than their own law needs."""
    marks: list[tuple[float, float]] = []
    for points in sets:
        logs = np.log(np.unique(np.clip(points, 1e-300, 1e300)))
        gaps = np.diff(logs, prepend=-np.inf, append=np.inf)
        marks += zip(logs.tolist(), np.minimum(np.minimum(gaps[:-1], gaps[1:]), 5).tolist(), strict=True)
    kept: list[float] = []
    for log, gap in sorted(marks):
        if not kept or log - kept[-1] >= 0.6 * gap:
            kept.append(log)
    return np.exp(kept)


def _spaced(marks: np.ndarray) -> np.ndarray:
    """Without the points that are much closer to the one before than the middle ones are to each other."""
    if len(marks) < 3:
        return marks
    least = (np.median(marks) - marks[0]) / 20
    return marks[np.diff(marks, prepend=-np.inf) > np.minimum(least, np.median(np.diff(marks)) / 3)]


def _flanked(marks: np.ndarray) -> np.ndarray:
    """With steps that widen away from a narrow peak, whose tails would else hide at the edge of a long piece."""
    logs = np.log(np.unique(marks))
    if len(logs) < 2:
        return marks
    steps = np.cumsum(2.5 ** np.arange(1, 35))
    below, above = (gap * steps[gap * steps < 1] for gap in (logs[1] - logs[0], logs[-1] - logs[-2]))
    return np.exp(np.concatenate([logs[0] - below[::-1], logs, logs[-1] + above]))
