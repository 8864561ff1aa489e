"""Looking at one variable of a plan at several times.

"Failed exactly at τ" has a probability where something has an atom at τ, and otherwise only a density. Each
history therefore has an *order*: how many of its failures fall on a set time by chance. A history of a lower
order outweighs all those of higher ones.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from symdft.algebra.arithmetic import Array

Classes = tuple[int | None, ...]
Seen = tuple[tuple[int, int], ...]


class Checkpoint(NamedTuple):
    """A look at `time`, or with None at each of the times asked about.

    `after` maps each value to the first one that the question cannot tell from it, or to None if the evidence
    rules it out. With `before` it also looks just before: before the instant of an observation, and at the
    times asked about, before a failure that has a density there.
    """

    time: Fraction | None
    after: Classes
    before: Classes | None = None

    def see(self, before: int, after: int) -> tuple[int, int] | None:
        first, last = (self.before or self.after)[before if self.before else after], self.after[after]
        return None if first is None or last is None else (first, last)

    def notices(self, before: int, after: int) -> bool:
        """Whether this change, right at the checkpoint, needs a history of its own."""
        return bool(self.before and self.before[before] != self.before[after] and self.see(before, after))


class History(NamedTuple):
    """The values just before and at each checkpoint. `flows` counts its failures right at the time asked about."""

    order: int = 0
    flows: int = 0
    seen: Seen = ()

    def then(self, checkpoint: Checkpoint, before: int, after: int, *, by_chance: bool = False) -> History | None:
        """With one more checkpoint, unless the evidence rules that out."""
        if (pair := checkpoint.see(before, after)) is None:
            return None
        asked = checkpoint.time is None
        return History(self.order + (by_chance and not asked), self.flows + (by_chance and asked), (*self.seen, pair))


Weights = dict[History, Array]  # each an estimate and an upper bound, by time


def add(weights: Weights, history: History | None, weight: Array) -> None:
    if history is not None:
        weights[history] = weights[history] + weight if history in weights else weight
