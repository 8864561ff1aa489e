"""Inference on a network in which each variable has its own intervals, and is uniform within each.

A variable's states are the instant 0, the intervals between its cuts, and "never". The last interval also
takes all later finite times. An interval no wider than rounding is a set instant.
"""

from collections.abc import Iterator, Sequence
from math import prod

import numpy as np

from symdft.approximations.network.lives import Array, Life, bounds, since, within
from symdft.approximations.network.variables import Variable, too_large
from symdft.model.gates import PRIORITY

MOST_ENTRIES = 3e7
Axes = tuple[int, ...]
Term = list[tuple[Array, Axes]]  # a product of arrays, each with the variables of its axes


def _plan(variables: Sequence[Variable]) -> Iterator[tuple[list[Axes], Axes]]:
    """For each variable, the factors that hold its parents, and the factor that replaces them."""
    last_reader = {parent: index for index, variable in enumerate(variables) for parent in variable.parents}
    holder: dict[int, Axes] = {}
    for index, variable in enumerate(variables):
        joined = list(dict.fromkeys(holder[parent] for parent in variable.parents))
        kept = (*(axis for axes in joined for axis in axes if last_reader[axis] != index), index)
        holder.update(dict.fromkeys(kept, kept))
        yield joined, kept


def check_size(variables: Sequence[Variable], states: Sequence[int]) -> None:
    """Refuse a network whose variables, with this many states each, would need too large a table."""
    for index, (variable, (joined, kept)) in enumerate(zip(variables, _plan(variables), strict=True)):
        dense = (*variable.parents, index) if variable.kind in PRIORITY else ()
        size = max(prod(states[axis] for axis in axes) for axes in (kept, sum(joined, ()), dense))
        if size > MOST_ENTRIES:
            raise too_large(variable.name, f"a table of {size:,} entries", "lower --iterations")


def marginals(variables: Sequence[Variable], lives: dict[object, Life], cuts: Sequence[Array]) -> list[Array]:
    """The masses of each variable's states, by eliminating variables from the basic events upwards."""
    factors: dict[Axes, Array] = {}
    found = []
    for index, (variable, (joined, kept)) in enumerate(zip(variables, _plan(variables), strict=True)):
        operands = [(factors.pop(axes), axes) for axes in joined]
        labels = [*sum(joined, ()), index]
        joint = np.zeros([len(cuts[axis]) + 1 for axis in kept])
        for term in _table(variable, index, lives, cuts):
            product = [item for array, axes in operands + term for item in (array, [*map(labels.index, axes)])]
            joint += np.einsum(*product, [*map(labels.index, kept)], optimize=("greedy", int(4 * MOST_ENTRIES)))
        factors[kept] = joint
        found.append(joint.reshape(-1, joint.shape[-1]).sum(axis=0))
    return found


def _table(variable: Variable, index: int, lives: dict[object, Life], cuts: Sequence[Array]) -> list[Term]:
    """A variable's table given its parents, as a sum of terms."""
    ends = np.append(cuts[index][:-1], np.inf)
    if (part := variable.part) is not None:
        life = lives[part.lifetime]
        if not variable.parents:
            return [[(_masses(life.cumulative(ends)), (index,))]]
        starts, weights = within(*bounds(cuts[variable.parents[0]]), nodes=16)
        standby = lives[part.standby]
        idle, starts = standby.cumulative(ends), starts[:, :, None]
        served = standby.cumulative(starts) + life.in_service(part, starts)(np.maximum(ends, starts))
        rows = np.einsum("iqk,iq->ik", _masses(np.where(ends < starts, idle, served)), weights)
        return [[(np.vstack([rows, _masses(idle)]), (*variable.parents, index))]]
    x, y = variable.parents
    if variable.kind in ("and", "or"):
        first, second = (_from_cdf(_cdf(cuts[parent], ends)) for parent in (x, y))
        beside = _before if variable.kind == "and" else lambda masses: _before(masses[:, ::-1])[:, ::-1]
        return [
            [(first, (x, index)), (beside(second) + second, (y, index))],
            [(beside(first), (x, index)), (second, (y, index))],
        ]
    if variable.kind == "pand":
        cdf = _in_order(cuts[x], cuts[y], ends, variable.strict)
    else:
        assert variable.kind == "por"
        cdf = _cdf(cuts[x], ends)[:, None] - _in_order(cuts[y], cuts[x], ends, not variable.strict).swapaxes(0, 1)
    return [[(_from_cdf(cdf), (x, y, index))]]


def _masses(hazard: Array) -> Array:
    """The masses of the states, from the cumulative hazard at their ends."""
    hazard = np.concatenate([np.zeros_like(hazard[..., :1]), hazard], axis=-1)
    alive = np.exp(-hazard)
    return np.concatenate([alive[..., :-1] * -np.expm1(-since(hazard[..., :-1], hazard[..., 1:])), alive[..., -1:]], -1)


def _from_cdf(cdf: Array) -> Array:
    return np.maximum(np.diff(cdf, prepend=0, append=1), 0)


def _before(masses: Array) -> Array:
    return np.cumsum(np.pad(masses[:, :-1], ((0, 0), (1, 0))), axis=1)


def _cdf(cuts: Array, times: Array) -> Array:
    """For each state, the share of it that is over by each time."""
    low, high = (bound[:, None] for bound in bounds(cuts))
    shares = np.divide(np.clip(times, low, high) - low, high - low, out=1.0 * (times >= high), where=high > low)
    return np.pad(shares, ((0, 1), (0, 0)))


def _in_order(first: Array, second: Array, times: Array, strict: bool) -> Array:
    """P(X ≤ Y ≤ t), or P(X < Y ≤ t), for each state of X, each of Y and each time."""
    a, b = (bound[:, None, None] for bound in bounds(first))
    c, d = (bound[None, :, None] for bound in bounds(second))
    end = np.clip(times, c, d)
    low, high = np.clip(c, a, b), np.clip(end, a, b)
    width = np.where(b > a, b - a, 1)
    area = (high - low) * ((high - a + low - a) / (2 * width)) + np.maximum(end - np.maximum(b, c), 0)
    at_instant = np.where(b > a, (low - a) / width, a < c if strict else a <= c) * (times >= d)
    return np.pad(np.divide(area, d - c, out=at_instant, where=d > c), ((0, 1), (0, 1), (0, 0)))
