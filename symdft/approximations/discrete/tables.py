"""The chance that a part lives through a step, given its state and that of what activates it.

Step 0 is the instant 0, and step k is (edges[k − 1], edges[k]].
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from symdft.approximations.network.lives import Array, Life, bounds, since, within
from symdft.approximations.network.variables import Variable
from symdft.model.lifetimes import Exponential

STANDBY, ACTIVATED, ACTIVE, DOWN = CASES = range(4)  # at the start of a step; ACTIVATED: in the course of it


@dataclass(frozen=True)
class Curve:
    """The probabilities of being down and up at each edge. Each is kept, since either may be tiny."""

    down: Array
    up: Array

    def masses(self) -> Array:
        """The probability of failing in each step, and last that of outliving them all."""
        rises, falls = np.diff(self.down, prepend=0), -np.diff(self.up, prepend=1)
        return np.append(np.maximum(np.where(self.down < 0.5, rises, falls), 0), self.up[-1])

    @staticmethod
    def of(masses: Array) -> "Curve":
        return Curve(np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[-2::-1])


@dataclass(frozen=True)
class Table:
    """`chances[step, outcome, case]`, where the outcomes are up and down at the end of the step.

    A part that remembers when it was activated has a `clock`: for a step, the chances of its two outcomes
    in the case ACTIVE, by the step of activation.
    """

    chances: Array
    clock: Callable[[int], Array] | None = None


def _outcomes(hazard: Array) -> Array:
    return np.stack([np.exp(-hazard), -np.expm1(-hazard)], axis=1)


def _table(standby: Array, activated: Array, active: Array) -> Array:
    return np.stack([standby, activated, active, np.broadcast_to([0.0, 1.0], active.shape)], axis=2)


def _shares(parts: Array, whole: Array) -> Array:
    """The outcomes `parts` as shares of `whole`. What cannot be up at the start stays down."""
    shares = np.zeros_like(parts)
    shares[:, 1] = 1
    return np.divide(parts, whole[:, None], out=shares, where=whole[:, None] > 0)


def table_of_curve(curve: Curve) -> Table:
    """The table of a failure time that depends on nothing."""
    parts = np.stack([curve.up, curve.masses()[:-1]], axis=1)
    chances = _shares(parts, parts.sum(axis=1))
    return Table(_table(chances, chances, chances))


def curve_of_life(variable: Variable, edges: Array) -> Curve:
    assert variable.part is not None
    up, down = _outcomes(Life(variable.part.lifetime).cumulative(edges)).T
    return Curve(down, up)


def table_of_spare(variable: Variable, activator: Variable, edges: Array, spread: bool) -> Table:
    """The table of a part that starts on standby.

    With `spread`, activation falls anywhere in its step: by the law of the activator if that is a basic event in
    service (Li et al., Eqs. 6 and 9), and otherwise evenly. Without, it takes effect at the end of the step.
    """
    part = variable.part
    assert part is not None and part.standby is not None
    life, standby = Life(part.lifetime), Life(part.standby)
    starts, weights = edges[:, None], np.ones((len(edges), 1))
    if spread:
        cause = activator.part.lifetime if activator.part and not activator.parents else None
        starts, weights = within(*bounds(edges), cause and Life(cause))
    idle, working = (np.append(0, law.cumulative(edges)) for law in (standby, life))
    waited = since(idle[:-1, None], standby.cumulative(starts))
    served = life.in_service(part, starts)
    first = _outcomes(waited + served(edges[:, None]))
    chances = _table(
        _outcomes(since(idle[:-1], idle[1:])),
        (first * weights[:, None]).sum(axis=2),
        _outcomes(since(working[:-1], working[1:])),
    )
    if part.ageing == "hazard" or isinstance(part.lifetime, Exponential):
        return Table(chances)

    @lru_cache(maxsize=3)
    def hazard(step: int) -> Array:
        return served(edges[step], slice(step + 1))

    def clock(step: int) -> Array:
        found = np.zeros((len(edges), 2))
        if step:
            before = hazard(step - 1)
            alive = weights[:step] * np.exp(-waited[:step] - before)
            parts = np.einsum("joq,jq->jo", _outcomes(since(before, hazard(step)[:step])), alive)
            found[:step] = _shares(parts, parts.sum(axis=1))
        return found.T

    return Table(chances, clock)


def table_with_repair(variable: Variable, edges: Array) -> Table:
    """The exact two-state transitions of an exponential part that stays in one mode for a step."""
    part = variable.part
    assert part is not None
    widths, repair = np.diff(edges, prepend=0), float(part.repair)

    def change(law: object) -> tuple[Array, Array]:
        assert isinstance(law, Exponential)
        rate = float(law.rate)
        moved = -np.expm1(-(rate + repair) * widths) / (rate + repair)
        return rate * moved, repair * moved

    (idle, _), (working, mended) = change(part.standby or part.lifetime), change(part.lifetime)
    down = np.stack([idle, idle, working, 1 - mended], axis=1)
    return Table(np.stack([np.stack([1 - idle, 1 - idle, 1 - working, mended], axis=1), down], axis=1))
