"""Refining a mesh until two fits agree."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import Arithmetic, Array, floats
from symdft.algebra.piecewise import mesh as meshes
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.algebra.piecewise.table import Table


@dataclass
class Precision:
    """How exactly to work. Tables keep no relative accuracy below `floor`.

    While `upper` is set they answer with their upper bounds, which shows what their errors do to a result.
    """

    arithmetic: Arithmetic
    digits: int
    floor: Any
    upper: bool = False
    read_tables: bool = False

    @property
    def tolerance(self) -> Any:
        return max(self.arithmetic.number(10) ** -(self.digits + 2), 200 * self.arithmetic.eps)

    def table(self, sample: Callable[[Array], tuple[Array, Array]], outline: Outline) -> Table:
        def plainly(t: Array) -> tuple[Array, Array]:
            upper, self.upper = self.upper, False
            try:
                return sample(t)
            finally:
                self.upper = upper

        return Table(plainly, outline, self.arithmetic, self.tolerance, self.floor)

    def read(self, table: Table, t: Array, channel: int) -> Array:
        values, errors = table(t, channel)
        self.read_tables = True
        return values + errors if self.upper else values


def converge(
    compute: Callable[[Array, int], Array],
    t: Array,
    precision: Precision,
    outline: Outline,
    noise: float,
    total: int = 0,
) -> tuple[Array, Array, np.ndarray]:
    """Refine until each time's values hold still, and the first `total` of them add up to 1.

    `compute` takes times and a level of the mesh, and `noise` scales its rounding error.
    Returns the values, their errors, and the indices of the times that never settled.
    """
    ar = precision.arithmetic
    rounding = ar.eps * (noise + outline.steepness)
    tolerance = precision.tolerance + 3 * rounding
    used, precision.read_tables = precision.read_tables, False
    values = compute(t, 0)
    errors, inherited = values * 0, values * 0
    if precision.read_tables:
        precision.upper = True
        try:
            inherited = abs(compute(t, 0) - values)
        finally:
            precision.upper = False
    precision.read_tables |= used
    step = _step_from_corner(t, outline, ar)
    if (near := abs(step) * precision.tolerance < 4 * ar.eps * t).any():
        # So near a corner, rounding the time matters: see by how much.
        moved = t[near] * (1 + 4 * ar.eps * np.sign(floats(step[near])))
        inherited[:, near] += abs(compute(moved, 0) - values[:, near])
    todo = np.arange(len(t))
    for level in range(1, meshes.LEVELS):
        finer = compute(t[todo], level)
        change = abs(finer - values[:, todo])
        lost = abs(finer[:total].sum(axis=0) - 1) - inherited[:total, todo].sum(axis=0) if total else change[0] * 0
        change = change + np.where(lost > 5 * tolerance, lost, 0)
        stalled = (change * 2 > errors[:, todo]) & (change < 30 * tolerance * abs(finer)) & (level > 2)
        values[:, todo], errors[:, todo] = finer, change
        # The first change may be the coarse mesh's own error, so little of it is put down to rounding.
        share = tolerance if level > 1 else precision.tolerance + rounding / 4
        allowed = share * (abs(finer) + precision.floor / 1000) + inherited[:, todo]
        todo = todo[~((change <= allowed) | stalled).all(axis=0)]
        if not len(todo):
            break
    errors = errors + inherited + abs(values) * rounding + np.maximum(-values, 0)
    return np.maximum(values, 0), np.where(errors == errors, errors, ar.inf), todo


def _step_from_corner(t: Array, outline: Outline, ar: Arithmetic) -> Array:
    """How far each time lies past the nearest corner; infinity if it is one, since then it is exact."""
    corners = ar.array([0, *outline.corners])
    later = np.searchsorted(corners, t)
    past, ahead = t - corners[later - 1], t - corners[np.minimum(later, len(corners) - 1)]
    return np.where(ahead == 0, ar.inf, np.where(abs(ahead) < past, ahead, past))
