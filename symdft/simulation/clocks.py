"""When each part is next due to fail, in many runs at once."""

from copy import copy
from math import inf, nan
from typing import Self

import numpy as np

from symdft.simulation.gate_rules import Flags, Rows
from symdft.simulation.plant import Plant
from symdft.simulation.sampling import TIE, Floats, Life

SHORTEST = 5e-324  # a continuous life that underflows is still not over as it starts
_STRETCH = 4


class Columns:
    """An object whose arrays all have a column for each run."""

    def take(self, runs: Rows) -> Self:
        """A copy with these runs, which may repeat."""
        other = copy(self)
        vars(other).update({k: v.take(runs, axis=-1) for k, v in vars(self).items() if isinstance(v, np.ndarray)})
        return other


class Clocks(Columns):
    """A row for each part and a column for each run.

    `left` is the time to the part's failure, and `set_instant` marks those that wait if they are forbidden.
    Counting down, and not up to a date, keeps short lives in order after a long one. A forbidden part is
    `waiting` or `suspended`; only a step can lift the ban, so a suspended one draws again after the next.
    A part is `broken` if it has failed itself, or is down for good.
    """

    def __init__(self, plant: Plant, state: Flags, random: np.random.Generator) -> None:
        self.clocks, self.logic, self.random = list(plant.clocks.values()), plant.logic, random
        shape = (len(self.clocks), runs := state.shape[1])
        self.left, self.born, self.now = np.full(shape, inf), np.zeros(shape), np.zeros(runs)
        self.set_instant, self.waiting, self.suspended, self.broken = np.zeros((4, *shape), dtype=bool)
        self.started, self.tried = np.zeros((2, *shape), dtype=bool)  # tried: it has not failed to start
        self.any_set_instant = False
        self.phased = [row for row, clock in enumerate(self.clocks) if clock.phases > 1]
        self.balky = [row for row, clock in enumerate(self.clocks) if clock.start_failure]
        self.changing = [row for row, c in enumerate(self.clocks) if c.after or c.standby or row in self.logic.loads]
        self.phase = np.zeros(shape if plant.inspections else (0, runs), dtype=np.int32)
        self.lives = np.zeros(shape if plant.upkeep else (0, runs), dtype=np.int32)  # that have begun
        # With ageing=renewal, the age in service while on standby, and the reverse. Only repair can bring one back.
        pauses = plant.upkeep and any(clock.standby and clock.ageing == "renewal" for clock in self.clocks)
        self.paused = np.full(shape if pauses else (0, runs), nan)
        # Rare events: coins fall heads at least this often, and `weight` makes up for it.
        self.bias, self.horizon, self.weight = 0.0, inf, np.ones(runs)
        for row, clock in enumerate(self.clocks):
            if clock.known is not None:
                self.left[row], self.set_instant[row], self.any_set_instant = clock.known, True, True
            else:
                self.renew(row, np.ones(runs, dtype=bool), state)

    def toss(self, chance: float, runs: Rows) -> Flags:
        used = max(chance, self.bias) if chance else 0
        heads = self.random.random(len(runs)) < used
        if used != chance:
            self.weight[runs] *= np.where(heads, chance / used, (1 - chance) / (1 - used))
        return heads

    def delay(self, phases: Rows | int, runs: Rows) -> Floats:
        """Standard gamma times, for maintenance. With a bias some are stretched, since long outages cause failures."""
        times = self.random.standard_gamma(phases, len(runs))
        if self.bias:
            times *= np.where(self.random.random(len(runs)) < self.bias, _STRETCH, 1)
            ratio = np.exp(times * (1 - 1 / _STRETCH) - phases * np.log(_STRETCH))
            self.weight[runs] /= 1 - self.bias + self.bias * ratio
        return times

    def advance(self, time: Floats, state: Flags) -> Flags:
        """Let time pass. True for the lives that end then."""
        self.now += time
        self.left -= time
        for row in self.balky:  # a spare goes back on standby only at the end of an instant
            self.tried[row] &= (time == 0) | self.logic.in_service(state, row)
        due = self.left <= 0
        if self.any_set_instant:
            due |= self.set_instant & (self.left <= TIE * self.now)
        return due

    def wear(self, due: Flags, state: Flags) -> None:
        """Take out of `due` the parts that only enter their next phase."""
        for row in self.phased:
            worn = due[row] & ~self.set_instant[row] & (self.phase[row] < self.clocks[row].phases - 1)
            self.phase[row] += worn
            due[row] &= ~worn
            self.run(row, worn, state)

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
            self.left[row, runs] = np.where(waits, inf, np.maximum(end - self.age(row, runs), 0))

    def follow(self, old: Flags, new: Flags, failed: Flags, stepped: Flags) -> None:
        """Stop, resume, start and switch clocks as a step from `old` to `new` demands."""
        parts = len(self.clocks)
        self.broken |= failed | (new[:parts] & ~self.logic.reversible[:parts, None])
        np.putmask(self.left, self.broken, inf)
        self.waiting &= ~self.broken
        self.suspended &= ~self.broken
        for row in np.flatnonzero(self.suspended.any(axis=1)).tolist():
            self.run(row, self.suspended[row] & stepped, old)
            self.suspended[row] &= ~stepped
        for row in self.changing:
            clock, working = self.clocks[row], ~self.broken[row] & ~self.waiting[row]
            running = working & self.started[row]
            if clock.after:
                self._start(row, working & ~running, new)
            if clock.standby:
                serving, was_serving = self.logic.in_service(new, row), self.logic.in_service(old, row)
                self._switch(row, running & serving & ~was_serving, new, clock.standby, clock.lifetime)
                self._switch(row, running & ~serving & was_serving, new, clock.lifetime, clock.standby)
                running &= serving == was_serving
            if row in self.logic.loads:
                self.run(row, running & (self.logic.load(new, row) != self.logic.load(old, row)), new)
        for row in self.balky:
            self._try(row, new)

    def renew(self, row: int, chosen: Flags, state: Flags) -> None:
        """Make the part as good as new in the chosen runs."""
        runs = np.flatnonzero(chosen)
        for flags in (self.set_instant, self.waiting, self.suspended, self.broken, self.started):
            flags[row, runs] = False
        if row in self.logic.modules:  # any other part enters service once
            self.tried[row, runs] = False
        self.left[row, runs] = inf
        if len(self.phase):
            self.phase[row, runs] = 0
        if len(self.lives):
            self.lives[row, runs] += 1
        if len(self.paused):
            self.paused[row, runs] = nan
        self._start(row, chosen, state)
        if self.clocks[row].start_failure:
            self._try(row, state)

    def age(self, row: int, runs: Rows) -> Floats:
        return self.now[runs] - self.born[row, runs]

    def drifting(self) -> Flags:
        """The parts that may fail at any moment, by a hazard rate."""
        return self.started & ~self.broken & ~self.set_instant

    def exposure(self, row: int, chosen: Flags, state: Flags, span: Floats) -> Floats:
        """The hazard that the part would use up in the coming span of time, in the chosen runs; 0 in the others."""
        found = np.zeros(len(chosen))
        for life, runs in self._laws(row, chosen, state):
            age = self.age(row, runs) if self.clocks[row].ages else 0 * span[runs]
            found[runs] = life.hazard_by(age + span[runs]) - life.hazard_by(age)
        if row in self.logic.loads:
            found *= self.logic.load(state, row)
        return np.where(np.isnan(found), 0, found)

    def run(self, row: int, chosen: Flags, state: Flags, *, new: bool = False, levels: Floats | None = None) -> None:
        """Draw the rest of the chosen lives, or new ones. `levels` of hazard, one for each run, replace the draw."""
        for life, runs in self._laws(row, chosen, state):
            self._draw(row, runs, life, state, new=new, levels=None if levels is None else levels[runs])

    def _laws(self, row: int, chosen: Flags, state: Flags) -> list[tuple[Life, Rows]]:
        """The law on standby and that in service, each with those of the chosen runs in which it holds."""
        clock = self.clocks[row]
        if not clock.standby:
            return [(clock.lifetime, np.flatnonzero(chosen))]
        serving = self.logic.in_service(state, row)
        return [(clock.standby, np.flatnonzero(chosen & ~serving)), (clock.lifetime, np.flatnonzero(chosen & serving))]

    def _start(self, row: int, chosen: Flags, state: Flags) -> None:
        if after := self.clocks[row].after:
            chosen = chosen & state[after].all(axis=0)
        self.started[row] |= chosen
        self.run(row, chosen, state, new=True)

    def _try(self, row: int, state: Flags) -> None:
        """Toss for a failure to start, where the part has just entered service."""
        entering = self.started[row] & ~self.broken[row] & ~self.waiting[row] & ~self.tried[row]
        runs = np.flatnonzero(entering & self.logic.in_service(state, row))
        self.tried[row, runs] = True
        runs = runs[self.toss(self.clocks[row].start_failure, runs)]
        self.left[row, runs], self.set_instant[row, runs], self.any_set_instant = 0, True, True

    def _switch(self, row: int, chosen: Flags, state: Flags, before: Life, after: Life) -> None:
        """Go from one law to the other, at the age that `ageing` gives."""
        if not len(runs := np.flatnonzero(chosen)):
            return
        ageing, age = self.clocks[row].ageing, self.age(row, runs)
        if ageing == "equivalent":
            self.born[row, runs] = self.now[runs] - after.age_at(before.hazard_by(age))
        elif ageing == "renewal":
            other = np.full(len(runs), nan)
            if len(self.paused):
                other, self.paused[row, runs] = self.paused[row, runs], age
            self.born[row, runs] = self.now[runs] - other
            self._draw(row, runs[np.isnan(other)], after, state, new=True)
            runs = runs[~np.isnan(other)]
        self._draw(row, runs, after, state, new=False)

    def _levels(self, row: int, runs: Rows, life: Life, *, new: bool) -> Floats:
        """Standard exponential levels of hazard, unless evidence or the bias of coins confines them."""
        low, high = self.clocks[row].levels
        if new and self.bias and (life.discrete or life.at_birth):
            edge = life.hazard_by(np.array([self.horizon * (1 + TIE) if life.discrete else 0]))[0]
            heads = self.toss(-np.expm1(-edge), runs)
            return between(np.where(heads, 0, edge), np.where(heads, edge, inf), self.random.random(len(runs)))
        if high == inf:
            return low + self.random.standard_exponential(len(runs))
        return between(low, high, self.random.random(len(runs)))

    def _draw(self, row: int, runs: Rows, life: Life, state: Flags, *, new: bool, levels: Floats | None = None) -> None:
        if not len(runs):
            return
        if levels is None:
            levels = self._levels(row, runs, life, new=new)
        age = None if new else self.age(row, runs)
        at_once = levels <= life.at_birth if age is None else (age >= life.end) & (life.end < inf)
        if row in self.logic.loads:
            load, spent = self.logic.load(state, row)[runs], life.at_birth * new if life.at_birth < inf else 0
            left = np.where(load > 0, life.left(age, spent + np.maximum(levels - spent, 0) / load), inf)
        else:
            left = life.left(age, levels)
        if new:
            self.born[row, runs] = self.now[runs]
        self.left[row, runs] = np.where(at_once, 0, np.maximum(left, SHORTEST))
        self.set_instant[row, runs] = at_once | life.discrete
        self.any_set_instant |= life.discrete or bool(at_once.any())


def between(low: Floats | float, high: Floats | float, uniform: Floats) -> Floats:
    """Standard exponential levels, given that they lie between these."""
    return low - np.log1p((1 - uniform) * np.expm1(low - high))
