"""When each part is next found, taken in hand and renewed, in many runs at once.

A test or a round of inspection that would find nothing changes nothing, so only the others are steps of a run.
"""

from math import inf

import numpy as np

from symdft.simulation.clocks import SHORTEST, Clocks, Columns
from symdft.simulation.gate_rules import Flags, Rows
from symdft.simulation.plant import Inspection, Plant
from symdft.simulation.sampling import TIE, Floats

NEVER = 1e300


class Repairs(Columns):
    """A row for each maintained part and a column for each run.

    A failed part waits for the date of its `test`, or for a `round`; then, with a `ticket`, for its crew; and then
    for the time `left` of its repair. Each is ∞ where it does not apply.
    """

    def __init__(self, plant: Plant, runs: int) -> None:
        self.plant, self.upkeep = plant, plant.upkeep
        self.rows = [upkeep.row for upkeep in plant.upkeep]
        self.test, self.ticket, self.left = np.full((3, len(self.rows), runs), inf)
        self.began = np.zeros((len(self.rows), runs))
        self.round = np.full((len(plant.inspections), runs), inf)
        self.last_round = np.zeros_like(self.round)
        self.tickets = 0
        self.queued = {member for crew in plant.crews for member in crew.members}
        self.discrete = [place for place, one in enumerate(plant.upkeep) if one.repair and one.repair.discrete]

    def next_look(self) -> Floats:
        """The date of the next test or round that will find something."""
        return np.minimum(self.test.min(axis=0), self.round.min(axis=0, initial=inf))

    def longest_wait(self, now: Floats) -> Floats:
        """The time to the last of the repairs, tests and rounds that are set; 0 without any."""
        waits = np.vstack([self.left, self.test - now, self.round - now])
        return np.where(waits < inf, waits, 0).max(axis=0)

    def advance(self, time: Floats, now: Floats) -> None:
        self.left -= time
        for place in self.discrete:
            self.left[place, self.left[place] <= TIE * now] = 0

    def notice(self, failed: Flags, clocks: Clocks, moment: Floats) -> None:
        """Start the maintenance that a step calls for. Tests and rounds before `moment` are past."""
        failed = failed[self.rows]
        for place in np.flatnonzero(failed.any(axis=1)).tolist():
            upkeep, runs = self.upkeep[place], np.flatnonzero(failed[place])
            if upkeep.test:
                self.test[place, runs] = _next_date(moment[runs], upkeep.first_test, upkeep.test)
            elif not upkeep.inspected:
                self._request(place, runs, clocks)
        for index, inspection in enumerate(self.plant.inspections):
            runs = np.flatnonzero(self._calling(inspection, clocks) & (self.round[index] == inf))
            self.round[index, runs] = self._next_round(index, runs, moment[runs], clocks)
        self.tickets += 1
        for members, size in self.plant.crews:
            self._dispatch(members, size, clocks)

    def finish(self, mending: Flags, looking: Flags, clocks: Clocks) -> Flags:
        """End the repairs that are due where `mending`, and test and inspect where `looking`. True for what is new."""
        renewed = (self.left <= 0) & mending
        if looking.any():
            soon = np.where(looking, clocks.now * (1 + TIE), -1)
            found = self.test <= soon
            self.test[found] = inf
            for index, inspection in enumerate(self.plant.inspections):
                held = self.round[index] <= soon
                self.last_round[index, held], self.round[index, held] = clocks.now[held], inf
                found[inspection.members] |= held & self._calling(inspection, clocks)
            for place in np.flatnonzero(found.any(axis=1)).tolist():
                row = self.rows[place]
                worn = clocks.broken[row] | clocks.clocks[row].ages | (row in clocks.phased and clocks.phase[row] > 0)
                repaired = found[place] & worn & bool(self.upkeep[place].repair)
                self._request(place, np.flatnonzero(repaired), clocks)
                renewed[place] |= found[place] & ~repaired
        for times in (self.left, self.test):
            np.putmask(times, renewed, inf)
        return renewed

    def _calling(self, inspection: Inspection, clocks: Clocks) -> Flags:
        calling = np.zeros(len(clocks.now), dtype=bool)
        for place in inspection.members:
            if (calls := self.upkeep[place].calls) < inf:
                calling |= clocks.broken[self.rows[place]] | (clocks.phase[self.rows[place]] >= calls)
        return calling

    def _next_round(self, index: int, runs: Rows, moment: Floats, clocks: Clocks) -> Floats:
        """The phases that have passed since the last round are a Poisson number, and the rest are still to come."""
        _, period, phases = self.plant.inspections[index]
        if not phases:
            return _next_date(moment, period, period)
        passed = clocks.random.poisson(np.clip((moment - self.last_round[index, runs]) / period, 0, 1e15))
        return moment + period * clocks.delay(phases - passed % phases, runs)

    def _request(self, place: int, runs: Rows, clocks: Clocks) -> None:
        """Ask for a repair, where none has been asked for."""
        runs = runs[(self.left[place, runs] == inf) & (self.ticket[place, runs] == inf)]
        if place in self.queued:
            self.ticket[place, runs] = self.tickets
        else:
            self._begin(place, runs, clocks)

    def _dispatch(self, members: list[int], size: int, clocks: Clocks) -> None:
        """Let free repairers take the oldest tickets."""
        while True:
            tickets = self.ticket[members]
            runs = np.flatnonzero((tickets.min(axis=0) < inf) & ((self.left[members] < inf).sum(axis=0) < size))
            if not len(runs):
                return
            first = tickets[:, runs].argmin(axis=0)
            for index in np.unique(first).tolist():
                self._begin(members[index], runs[first == index], clocks)

    def _begin(self, place: int, runs: Rows, clocks: Clocks) -> None:
        if len(runs) and (law := self.upkeep[place].repair):
            levels = clocks.delay(1, runs)
            # A repair that never ends still keeps its repairer.
            self.left[place, runs] = np.where(
                levels <= law.at_birth, 0, np.clip(law.left(None, levels), SHORTEST, NEVER)
            )
            self.ticket[place, runs], self.began[place, runs] = inf, clocks.now[runs]


def _next_date(moment: Floats, first: float, period: float) -> Floats:
    return first + period * np.maximum(np.ceil((moment * (1 - TIE) - first) / period), moment > first * (1 + TIE))
