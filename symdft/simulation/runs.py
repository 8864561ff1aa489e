"""Histories without repair: every run takes one step at a time, and all runs move together."""

from collections.abc import Mapping
from math import inf

import numpy as np
from numpy.random import Generator, SeedSequence

from symdft.simulation.clocks import Clock, Clocks
from symdft.simulation.gate_rules import Flags, Logic
from symdft.simulation.sampling import TIE, Floats


@np.errstate(all="ignore")
def failure_times(
    logic: Logic, parts: Mapping[str, Clock], watched: Mapping[str, float], runs: int, seed: SeedSequence | Generator
) -> Floats:
    """A row for each watched node: its failure time in each run, or ∞ if it outlives its watch."""
    random = np.random.default_rng(seed)
    rows, until = [logic.row[name] for name in watched], np.array([*watched.values()])[:, None] * (1 + TIE)
    times, alive = np.full((len(rows), runs), inf), np.arange(runs)
    state = logic.start(runs)
    clocks = Clocks(parts, logic, state, random)
    heads = (random.random((len(logic.chances), runs)) < logic.chances[:, None])[logic.coins]
    held_back = np.zeros_like(heads)  # dependents refused since the last step
    stepped = np.zeros(runs, dtype=bool)
    while len(alive):
        pending = logic.pending(state) & heads & ~held_back
        retry = stepped & clocks.waiting.any(axis=0)
        wait = np.where(retry | pending.any(axis=0), 0, clocks.left.min(axis=0))
        going = (~state[rows] & (clocks.now + wait <= until)).any(axis=0) & (wait < inf)
        if going.mean() < 0.8:  # finished runs are dropped in bulk, since that copies every array
            clocks.keep(going)
            state, heads, held_back, stepped, alive = (
                array.compress(going, axis=-1) for array in (state, heads, held_back, stepped, alive)
            )
            continue
        due = clocks.advance(np.where(going, wait, 0)) & going
        events = due.any(axis=0) | retry
        due |= clocks.waiting & events
        failing = np.zeros((len(logic.row), len(alive)), dtype=bool)
        failing[: len(due)] = _joined(logic, state, due)
        if len(chosen := np.flatnonzero(pending.any(axis=0) & ~events)):
            first = pending[:, chosen].argmax(axis=0)
            failing[logic.dependents[first], chosen] = held_back[first, chosen] = True
        new = logic.step(state, failing)
        forbidden = logic.forbids(new)
        stepped = failing.any(axis=0) & ~forbidden
        if logic.sequences or logic.mutexes:
            new ^= (new ^ state) & forbidden
            clocks.forbid(due & ~new[: len(due)], state)
        clocks.follow(state, new, stepped)
        held_back &= ~stepped
        node, run = np.nonzero(new[rows] & ~state[rows])
        times[node, alive[run]] = clocks.now[run]
        state = new
    return times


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
            allowed = ~logic.forbids(logic.step(state[:, runs], joined[:, runs]))
            joined[first, runs] = allowed
            grew[runs] |= allowed
        crowded = np.flatnonzero(grew)
    return joined
