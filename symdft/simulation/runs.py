"""Random histories: every run takes one step at a time, and all runs move together."""

from collections.abc import Callable, Iterator, Mapping
from itertools import count
from math import inf
from typing import NamedTuple, Self

import numpy as np
from numpy.random import SeedSequence

from symdft.errors import LimitError
from symdft.simulation.batches import MOST_STEPS
from symdft.simulation.clocks import SHORTEST, Clocks, Columns
from symdft.simulation.gate_rules import Flags, Logic, Rows
from symdft.simulation.plant import Plant
from symdft.simulation.repairs import NEVER, Repairs
from symdft.simulation.sampling import TIE, Floats

_MOST_IDLE = 0.2  # the share of finished runs at which they are dropped: that copies every array


class Runs(Columns):
    """Histories of one plant. `look_ahead` finds each one's next step, and `step` takes it.

    In one instant, failures come first, then the repairs that end, and then tests and rounds. `moment` is the time,
    but a little later once the instant's tests are past, since a value at that instant is the one before them.
    """

    def __init__(self, plant: Plant, runs: int, seed: SeedSequence) -> None:
        random = np.random.default_rng(seed)
        self.plant, self.logic = plant, plant.logic
        self.origin, self.moment = np.arange(runs), np.zeros(runs)
        self.state = self.logic.start(runs)
        self.clocks = Clocks(plant, self.state, random)
        self.repairs = Repairs(plant, runs) if plant.upkeep else None
        self.heads = np.zeros((len(self.logic.chances), runs), dtype=bool)  # each dependency's next coin
        for coin in range(len(self.heads)):
            self.toss(coin, self.origin)
        self.held_back = np.zeros((len(self.logic.coins), runs), dtype=bool)  # dependents refused since the last step
        self.stepped: Flags = np.zeros(runs, dtype=bool)
        self.mending, self.looking = np.zeros((2, runs), dtype=bool)
        self.was_down = np.ones(runs, dtype=bool)  # so that being down from the start is no failure

    def __len__(self) -> int:
        return len(self.origin)

    def take(self, runs: Rows) -> Self:
        other = super().take(runs)
        other.clocks, other.repairs = self.clocks.take(runs), self.repairs and self.repairs.take(runs)
        return other

    def toss(self, coin: int, runs: Rows) -> None:
        self.heads[coin, runs] = self.clocks.toss(self.logic.chances[coin][1], runs)

    def look_ahead(self, limit: Floats | float = inf) -> Floats:
        """The time to the next step, which is an empty one if none comes within the limit."""
        now = self.clocks.now
        self.pending = self.logic.pending(self.state) & self.heads[self.logic.coins] & ~self.held_back
        self.retry = self.stepped & self.clocks.waiting.any(axis=0)
        wait = np.where(self.retry | self.pending.any(axis=0), 0, np.minimum(self.clocks.left.min(axis=0), limit))
        if self.repairs:
            repair, look = self.repairs.left.min(axis=0), self.repairs.next_look()
            self.mending = (repair + TIE * (now + repair) * bool(self.repairs.discrete) < wait) & (repair < NEVER / 2)
            wait = np.where(self.mending, repair, wait)
            self.looking = look * (1 + TIE) - now < wait
            self.mending &= ~self.looking
            wait = np.where(self.looking, np.where(look <= now * (1 + TIE), 0, look - now), wait)
        self.wait = wait
        return wait

    def next_moment(self) -> Floats:
        then = self.clocks.now + self.wait
        return np.maximum(self.moment, np.where(self.looking, then * (1 + 3 * TIE) + SHORTEST, then))

    def resting(self) -> Flags:
        """Where the state is the last of its instant, or the last before the instant's tests. Only those count."""
        return (self.wait > 0) | (self.looking & (self.moment <= self.clocks.now))

    def settle(self) -> None:
        """Take the steps that are left of this instant."""
        for _ in range(MOST_STEPS):
            self.look_ahead()
            if (resting := self.resting()).all():
                return
            self.step(~resting)
        raise LimitError("parts fail and are repaired without end in one instant", "give a life or a repair some time")

    def pass_time(self, time: Floats) -> Flags:
        """True for the lives that end then."""
        due = self.clocks.advance(time, self.state)
        if self.repairs:
            self.repairs.advance(time, self.clocks.now)
        return due

    def step(self, going: Flags) -> None:
        logic, clocks, old = self.logic, self.clocks, self.state
        self.moment = np.where(going, self.next_moment(), self.moment)
        due = self.pass_time(np.where(going, self.wait, 0)) & going
        events = due.any(axis=0) | self.retry
        clocks.wear(due, old)
        due |= clocks.waiting & events
        failing = np.zeros((len(logic.row), len(self)), dtype=bool)
        failing[: len(due)] = failed = _joined(logic, old, due)
        if len(chosen := np.flatnonzero(self.pending.any(axis=0) & ~events)):
            first = self.pending[:, chosen].argmax(axis=0)
            failing[logic.dependents[first], chosen] = self.held_back[first, chosen] = True
        new = logic.step(old, failing)
        self.stepped = failing.any(axis=0)
        if logic.sequences or logic.mutexes:
            forbidden = logic.forbids(old, new)
            new ^= (new ^ old) & forbidden
            self.stepped &= ~forbidden
            failed = failed & ~forbidden
            clocks.forbid(due & ~failed, old)
        renewed = self._recover(new, failed, going & ~events)
        clocks.follow(old, new, failed, self.stepped)
        for row in np.flatnonzero(renewed.any(axis=1)).tolist():
            clocks.renew(row, renewed[row], new)
        if self.repairs:
            self.repairs.notice(failed, clocks, self.moment)
        for coin, (trigger, chance) in enumerate(logic.chances):
            if chance < 1 and logic.reversible[trigger]:
                self.toss(coin, np.flatnonzero(old[trigger] & ~new[trigger]))
        self.held_back &= ~self.stepped
        self.state = new

    def _recover(self, state: Flags, failed: Flags, idle: Flags) -> Flags:
        """Bring up in `state` what this step's maintenance, or a negation, lets come up. True for the parts renewed."""
        renewed, lifting = np.zeros_like(failed), self.stepped & self.logic.negates
        if self.repairs:
            renewed[self.repairs.rows] = self.repairs.finish(self.mending & idle, self.looking & idle, self.clocks)
            lifting |= renewed.any(axis=0)
            self.stepped |= lifting
        if len(runs := np.flatnonzero(lifting)):
            broken = (self.clocks.broken | failed) & ~renewed
            state[:, runs] = self.logic.recover(*(flags.take(runs, axis=1) for flags in (state, broken, self.heads)))
        return renewed


@np.errstate(all="ignore")
def failure_times(plant: Plant, watched: Mapping[str, float], size: int, seed: SeedSequence) -> Floats:
    """A row for each watched node, which fails once at most: its failure time in each run, or ∞ if past its watch."""
    rows, until = [plant.logic.row[name] for name in watched], np.array([*watched.values()])[:, None] * (1 + TIE)
    times, runs = np.full((len(rows), size), inf), Runs(plant, size, seed)
    while len(runs):
        wait, before = runs.look_ahead(), runs.state[rows]
        going = (~before & (runs.clocks.now + wait <= until)).any(axis=0) & (wait < inf)
        if going.mean() < 1 - _MOST_IDLE:
            runs = runs.take(np.flatnonzero(going))
            continue
        runs.step(going)
        node, run = np.nonzero(runs.state[rows] & ~before)
        times[node, runs.origin[run]] = runs.clocks.now[run]
    return times


class Spells(NamedTuple):
    """For each run, a stretch of time from `start` up to `end` in which a node is `up` or `down`, or does not count."""

    runs: Runs
    start: Floats
    end: Floats
    up: Flags
    down: Flags
    fell: Flags  # down, and up just before


Branching = Callable[[Runs], tuple[Runs, Floats]]


def spells(
    runs: Runs, node: str, horizon: float, most: int, *, once: bool = False, branch: Branching | None = None
) -> Iterator[Spells]:
    """A node's history up to the horizon or, if `once`, to its first failure. It is refused past `most` steps.

    Before each step, `branch` may replace the runs and limit their waits.
    """
    row, going = runs.logic.row[node], np.ones(len(runs), dtype=bool)
    for steps in count():
        # The pace so far shows a hopeless horizon long before the steps run out.
        hopeless = steps >= 500 and not once and runs.moment[going].max() / horizon * most < steps / 2
        if steps > most or (hopeless and horizon < inf and not branch):
            raise LimitError(
                f'a run of "{node}" takes more than {most:,} failures and repairs',
                "ask about an earlier time",
                "use fewer samples or an exact method",
            )
        if branch:
            runs, limit = branch(runs)
            going = np.ones(len(runs), dtype=bool)
        runs.look_ahead(limit if branch else inf)
        end, resting = runs.next_moment(), runs.resting() & going
        down = runs.state[row] & resting
        yield Spells(runs, runs.moment, end, resting & ~down, down, down & ~runs.was_down)
        runs.was_down = np.where(resting, down, runs.was_down)
        going &= (end <= horizon * (1 + TIE)) & (end < inf) & ~(down & once)
        if not going.any():
            return
        if not going.all() and (branch or going.mean() < 1 - _MOST_IDLE):
            runs, going = runs.take(np.flatnonzero(going)), going[going]
        runs.step(going)


def _joined(logic: Logic, state: Flags, due: Flags) -> Flags:
    """Where several events are due, those that join the step: in order, each if allowed, in repeated passes."""
    if not (logic.sequences or logic.mutexes):
        return due
    crowded = np.flatnonzero(due.sum(axis=0, dtype=np.int32) > 1)
    joined = due.copy()
    joined[:, crowded] = False
    while len(crowded):
        grew = np.zeros(due.shape[1], dtype=bool)
        untried = due[:, crowded] & ~joined[:, crowded]
        while len(some := np.flatnonzero(untried.any(axis=0))):
            runs, first = crowded[some], untried[:, some].argmax(axis=0)
            untried[first, some] = False
            joined[first, runs] = True
            allowed = ~logic.forbids(state[:, runs], logic.step(state[:, runs], joined[:, runs]))
            joined[first, runs] = allowed
            grew[runs] |= allowed
        crowded = np.flatnonzero(grew)
    return joined
