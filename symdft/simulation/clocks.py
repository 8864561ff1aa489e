"""When each part is next due to fail, in many runs at once."""

from collections.abc import Mapping
from functools import cache
from math import inf
from typing import NamedTuple

import numpy as np

from symdft.errors import ModelError, located
from symdft.model.system import System
from symdft.simulation.gate_rules import Flags, Logic, Rows
from symdft.simulation.sampling import TIE, Floats, Life, life_of

_SHORTEST = 5e-324  # a continuous life that underflows is still not over as it starts


class Clock(NamedTuple):
    """How one part fails. `after` are the rows on its left in a SEQ.

    Evidence may confine the hazard that the part uses up to `levels`, or fix its life at `known`.
    """

    lifetime: Life
    standby: Life | None
    ageing: str
    after: list[int]
    levels: tuple[float, float] = (0, inf)
    known: float | None = None


def clocks_of(system: System, logic: Logic) -> dict[str, Clock]:
    clocks, life = {}, cache(life_of)
    for row, (name, part) in enumerate(system.parts.items()):
        try:
            standby = None if part.standby is None else life(part.standby)
            clocks[name] = Clock(life(part.lifetime), standby, part.ageing, logic.after.get(row, []))
        except ModelError as error:
            raise ModelError(located(error, name)) from None
    return clocks


class Clocks:
    """A row for each part and a column for each run.

    `left` is the time to the part's failure, and `set_instant` marks those that wait if they are forbidden.
    Counting down, and not up to a date, keeps short lives in order after a long one. A forbidden part is
    `waiting` or `suspended`; only a step can lift the ban, so a suspended one draws again after the next.
    """

    def __init__(self, clocks: Mapping[str, Clock], logic: Logic, state: Flags, random: np.random.Generator) -> None:
        self.clocks, self.logic, self.random = list(clocks.values()), logic, random
        shape = (len(clocks), state.shape[1])
        self.left, self.born, self.now = np.full(shape, inf), np.zeros(shape), np.zeros(shape[1])
        self.set_instant, self.waiting, self.suspended = np.zeros((3, *shape), dtype=bool)
        self.any_set_instant = False
        self.changing = [row for row, clock in enumerate(self.clocks) if clock.after or clock.standby]
        for row, clock in enumerate(self.clocks):
            if clock.known is not None:
                self.left[row], self.set_instant[row], self.any_set_instant = clock.known, True, True
            elif not clock.after:
                self._draw(row, np.arange(shape[1]), clock.standby or clock.lifetime, new=True)

    def keep(self, runs: Flags) -> None:
        for name in ("left", "born", "now", "set_instant", "waiting", "suspended"):
            setattr(self, name, getattr(self, name).compress(runs, axis=-1))

    def advance(self, time: Floats) -> Flags:
        """Let time pass. True for the lives that end then."""
        self.now += time
        self.left -= time
        due = self.left <= 0
        if self.any_set_instant:
            due |= self.set_instant & (self.left <= TIE * self.now)
        return due

    def forbid(self, refused: Flags, state: Flags) -> None:
        """Hold back the parts that were due and may not fail."""
        self.any_set_instant = True
        for row in np.flatnonzero(refused.any(axis=1)).tolist():
            runs = np.flatnonzero(refused[row])
            waits = self.set_instant[row, runs]
            self.waiting[row, runs], self.suspended[row, runs], self.set_instant[row, runs] = waits, ~waits, True
            clock = self.clocks[row]
            end = np.where(
                self.logic.in_service(state, row)[runs], clock.lifetime.end, (clock.standby or clock.lifetime).end
            )
            self.left[row, runs] = np.where(waits, inf, np.maximum(end - self._age(row, runs), 0))

    def follow(self, old: Flags, new: Flags, stepped: Flags) -> None:
        """Stop, resume, start and switch clocks as a step from `old` to `new` demands."""
        failed = new[: len(self.clocks)]
        np.putmask(self.left, failed, inf)
        self.waiting &= ~failed
        self.suspended &= ~failed
        for row in np.flatnonzero(self.suspended.any(axis=1)).tolist():
            self._run(row, self.suspended[row] & stepped, old, new=False)
            self.suspended[row] &= ~stepped
        for row in self.changing:
            clock, running = self.clocks[row], ~failed[row] & ~self.waiting[row]
            if clock.after:
                started = old[clock.after].all(axis=0)
                self._run(row, running & ~started & new[clock.after].all(axis=0), new, new=True)
                running &= started
            if clock.standby:
                runs = np.flatnonzero(running & self.logic.in_service(new, row) & ~self.logic.in_service(old, row))
                if len(runs) and clock.ageing == "equivalent":
                    worn = clock.standby.hazard_by(self._age(row, runs))
                    self.born[row, runs] = self.now[runs] - clock.lifetime.age_at(worn)
                self._draw(row, runs, clock.lifetime, new=clock.ageing == "renewal")

    def _age(self, row: int, runs: Rows) -> Floats:
        return self.now[runs] - self.born[row, runs]

    def _run(self, row: int, chosen: Flags, state: Flags, *, new: bool) -> None:
        """Draw the chosen lives, each from the law in service or on standby."""
        clock = self.clocks[row]
        if clock.standby:
            serving = self.logic.in_service(state, row)
            self._draw(row, np.flatnonzero(chosen & ~serving), clock.standby, new=new)
            chosen = chosen & serving
        self._draw(row, np.flatnonzero(chosen), clock.lifetime, new=new)

    def _draw(self, row: int, runs: Rows, life: Life, *, new: bool) -> None:
        if not len(runs):
            return
        low, high = self.clocks[row].levels
        if high == inf:
            levels = low + self.random.standard_exponential(len(runs))
        else:
            levels = low - np.log1p((1 - self.random.random(len(runs))) * np.expm1(low - high))
        if new:
            self.born[row, runs] = self.now[runs]
            left, at_once = life.left(None, levels), levels <= life.at_birth
        else:
            age = self._age(row, runs)
            left, at_once = life.left(age, levels), (age >= life.end) & (life.end < inf)
        self.left[row, runs] = np.where(at_once, 0, np.maximum(left, _SHORTEST))
        self.set_instant[row, runs] = at_once | life.discrete
        self.any_set_instant |= life.discrete or bool(at_once.any())
