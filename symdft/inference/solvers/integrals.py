"""Integrals over time of non-negative curves, each with an upper bound that carries its error."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import Arithmetic, Array
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.algebra.piecewise.chebyshev import rule
from symdft.inference.solvers.piecewise import Precision

Read = Callable[[Array], Array]  # from times to an array whose last two axes are (estimate, upper bound) and time
Span = tuple[Fraction, Fraction]

_MOST_HALVINGS = 120
_MOST_PIECES = 400_000


class Integrals:
    """Adaptive Chebyshev quadrature of a curve with this outline."""

    def __init__(self, read: Read, outline: Outline, precision: Precision) -> None:
        self.read, self.precision, self.ar = read, precision, precision.arithmetic
        self.marks = sorted({*outline.corners, *map(Fraction, outline.landmarks.tolist())})

    def up_to(self, times: Sequence[Fraction]) -> Array:
        """The integral from 0 to each of these times, which lie past 0."""
        ends = sorted(set(times))
        totals = self.over(list(pairwise([Fraction(0), *ends]))).cumsum(axis=-1)
        place = {end: i for i, end in enumerate(ends)}
        return totals[..., [place[time] for time in times]]

    def breaks(self, start: Fraction, stop: Fraction) -> Array:
        """Where the curve may jump, bend or be steep, counted from `start`."""
        return self.ar.array([mark - start for mark in self.marks if start < mark < stop])

    def sample(self, times: Array, owners: np.ndarray) -> Array:
        """The curve at each row of times, which lies in the span with that index."""
        return self.read(times.ravel())

    def over(self, spans: Sequence[Span]) -> Array:
        """The integral over each span, to a relative tolerance."""
        ar = self.ar
        # Lengths come from offsets within a span, which keep their digits however late it starts.
        edges = [
            np.unique(np.concatenate([ar.array([0, stop - start]), self.breaks(start, stop)])) for start, stop in spans
        ]
        counts = np.array([len(own) - 1 for own in edges])
        owners, origins = np.repeat(np.arange(len(spans)), counts), ar.array([start for start, _ in spans])
        starts = np.concatenate([own[:-1] for own in edges])
        halves = np.concatenate([np.diff(own) / 2 for own in edges])
        nodes, totals = rule(self.precision.digits + 6, ar), None
        for halvings in range(_MOST_HALVINGS + 1):
            times = (starts[:, None] + halves[:, None] * (1 + nodes.points)) + origins[owners, None]
            found = self.sample(times, owners)
            found = found.reshape(*found.shape[:-1], *times.shape)
            areas = found @ nodes.weights * halves
            tails = abs(found[..., 0, :, :] @ nodes.to_series[:, -3:]).max(axis=-1) * halves
            totals = ar.zeros((*areas.shape[:-1], len(spans))) if totals is None else totals
            whole = totals[..., 0, :] + summed(areas[..., 0, :], owners, len(spans), ar)
            allowed = (whole / (counts + 3))[..., owners] * self.precision.tolerance * 4
            done = self.holds(tails, allowed, areas) | (halvings == _MOST_HALVINGS or len(starts) > _MOST_PIECES)
            # Next to a pole, pieces may shrink to the rounding of the time, and what is left is then in doubt.
            blurred = ~done & (halves < times[:, 0] * ar.eps * 50 * nodes.size**2)
            done, tails = done | blurred, np.where(blurred, tails + areas[..., 0, :], tails)
            areas[..., 1, :] += 2 * tails + areas[..., 0, :] * (20 * ar.eps)
            totals += summed(areas[..., done], owners[done], len(spans), ar)
            if done.all():
                break
            owners, starts, halves = owners[~done], starts[~done], halves[~done]
            owners, starts, halves = (
                np.tile(owners, 2),
                np.concatenate([starts, starts + halves]),
                np.tile(halves / 2, 2),
            )
        return totals

    @staticmethod
    def holds(tails: Array, allowed: Array, areas: Array) -> Any:
        """For each piece, whether refining it would gain nothing: it is good enough, or its values are no better."""
        rough = tails > allowed + (areas[..., 1, :] - areas[..., 0, :])
        return ~rough.reshape(-1, rough.shape[-1]).any(axis=0)


def summed(values: Array, owners: np.ndarray, count: int, ar: Arithmetic) -> Array:
    """The sum, along the last axis, of the values of each owner."""
    totals = ar.zeros((*values.shape[:-1], count))
    np.add.at(np.moveaxis(totals, -1, 0), owners, np.moveaxis(values, -1, 0))
    return totals
