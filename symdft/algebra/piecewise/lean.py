"""Meshes of few points, for integrals that lie inside one another, where each point costs a whole mesh.

Such a mesh need only be right at its horizon, and there Gauss's points give twice the order of Chebyshev's, even
through running integrals. Its pieces are no shorter than one of the functions on it calls for.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from symdft.algebra.arithmetic import DOUBLES
from symdft.algebra.piecewise.chebyshev import Rule

_STEPS = np.cumsum(2.0 * 2.0 ** np.arange(10)) - 1  # in s, to either side: where no law changes, tails are exponential
_MARKS_A_PIECE = 2.0
_GROWTH = (1, 1, 1.4, 2, 4, 8, 16)  # of the number of pieces, by level


class _Gauss(Rule):
    """In doubles, with a Legendre series in place of Chebyshev's."""

    def __init__(self, size: int) -> None:
        self.size, self._arithmetic, unit = size, DOUBLES, np.eye(size)
        self.points, self.weights = legendre.leggauss(size)
        self.to_series = legendre.legvander(self.points, size - 1) * self.weights[:, None] * (np.arange(size) + 0.5)
        self.to_right_end = self.to_series.sum(axis=1)
        self.to_left_end = self.to_right_end[::-1]
        self.to_integral = self.to_series @ legendre.legval(self.points, legendre.legint(unit, lbnd=-1))
        self.to_derivative = self.to_series @ legendre.legval(self.points, legendre.legder(unit))


@cache
def rule(digits: int, level: int) -> Rule:
    return _Gauss(digits + (4 if level else 2))


def breaks(marks: Sequence[np.ndarray], depths: np.ndarray, level: int) -> np.ndarray:
    """The ends of a segment's pieces for each horizon, in s out to ±depth.

    Each of `marks` has the landmarks of one function for each horizon, and is not a number outside the segment.
    The steepest function at each place says how many pieces a unit of s needs there.
    """
    rows, depths = len(depths), depths[:, None]
    steps = np.concatenate([-_STEPS, _STEPS])
    shares = [1.0] + [_MARKS_A_PIECE] * len(marks)
    sets = [np.sort(own, axis=1) for own in (np.broadcast_to(steps, (rows, len(steps))), *marks)]
    knots = np.concatenate(sets, axis=1)
    order = np.argsort(knots, axis=1)
    knots = np.fmax(np.fmin(np.take_along_axis(knots, order, 1), depths), -depths)
    owners = np.repeat(np.arange(len(sets)), [own.shape[1] for own in sets])[order[:, :-1]]
    density = np.zeros(owners.shape)
    for i, (own, share) in enumerate(zip(sets, shares, strict=True)):
        widths = np.diff(own, axis=1, prepend=math.nan, append=math.nan)
        density = np.fmax(density, 1 / share / np.take_along_axis(widths, np.cumsum(owners == i, axis=1), 1))
    needed = np.cumsum(np.nan_to_num(density * np.diff(knots, axis=1), posinf=0), axis=1)
    counts = np.ceil(needed[:, -1:] * _GROWTH[level])
    # One interpolation serves all the horizons, if each has a stretch of the axis to itself.
    offsets = 2.0 * np.arange(rows)[:, None]
    done = np.concatenate([offsets, offsets + needed / needed[:, -1:]], axis=1)
    return np.interp(offsets + np.minimum(np.arange(counts.max() + 1) / counts, 1), done.ravel(), knots.ravel())
