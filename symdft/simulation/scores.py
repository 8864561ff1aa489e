"""What a run contributes to each measure. A score turns the spells of one step into a row for each point asked."""

from collections.abc import Callable
from math import inf, pi
from typing import Any

import numpy as np
from numpy.random import SeedSequence

from symdft.errors import UsageError
from symdft.simulation.estimates import Moments
from symdft.simulation.gate_rules import Flags, Rows
from symdft.simulation.plant import Plant
from symdft.simulation.runs import Runs, Spells, spells
from symdft.simulation.sampling import TIE, Floats

Scored = tuple[Rows, Any]  # some runs, and a column for each
Score = Callable[[Spells], Scored]

_STEP = 1e-6  # of a numerical derivative, relative to the age
RATE_ERROR = 1e-5  # the relative error that it leaves
_CLONES = 2**14


def _reached(times: Floats) -> Floats:
    return np.minimum(times[:, None] * (1 + TIE), np.finfo(float).max)


def _within(times: Floats, spell: Spells, runs: Rows) -> Flags:
    return (spell.start[runs] <= _reached(times)) & ((_reached(times) < spell.end[runs]) | (spell.end[runs] == inf))


def down_at(times: Floats, spell: Spells) -> Scored:
    runs = np.flatnonzero(spell.down)
    return runs, _within(times, spell, runs)


def down_by(times: Floats, spell: Spells) -> Scored:
    runs = np.flatnonzero(spell.down)
    return runs, spell.start[runs] <= _reached(times)


def share_down(times: Floats, spell: Spells) -> Scored:
    runs, times = np.flatnonzero(spell.down), times[:, None]
    return runs, (np.minimum(spell.end[runs], times) - np.minimum(spell.start[runs], times)) / times


def failures_per_time(times: Floats, spell: Spells) -> Scored:
    runs = np.flatnonzero(spell.fell)
    return runs, (spell.start[runs] <= _reached(times)) / times[:, None]


SCORES = {
    "unreliability": down_by,
    "unavailability": down_at,
    "mean_unavailability": share_down,
    "mean_frequency": failures_per_time,
}


def late_share_down(spans: Floats, spell: Spells) -> Scored:
    """The share of the second half of each span, weighted by a raised cosine so that cycles of tests average out."""
    runs = np.flatnonzero(spell.down)
    start, end = _late(spans, spell.start[runs]), _late(spans, spell.end[runs])
    return runs, np.maximum(end - start - np.cos(pi * (end + start)) * np.sin(pi * (end - start)) / pi, 0)


def late_failures_per_time(spans: Floats, spell: Spells) -> Scored:
    runs = np.flatnonzero(spell.fell)
    return runs, (1 - np.cos(2 * pi * _late(spans, spell.start[runs]))) * 2 / spans[:, None]


def _late(spans: Floats, moments: Floats) -> Floats:
    return np.clip(2 * moments / spans[:, None] - 1, 0, 1)


def rate_of_failing(node: str, times: Floats, spell: Spells) -> Scored:
    """In a copy of each run that is up at t, one life or repair ends then. It scores its rate if the node goes down."""
    runs = np.flatnonzero(spell.up)
    point, place = np.nonzero(_within(times, spell, runs))
    scores = np.zeros((len(times), len(runs)))
    for start in range(0, len(point), _CLONES):
        some = slice(start, start + _CLONES)
        copies = spell.runs.take(runs[place[some]])
        copies.pass_time(np.maximum(times[point[some]] - copies.clocks.now, 0))
        scores[point[some], place[some]] = _end_one(copies) * _ends_down(copies, node)
    return runs, scores


def _end_one(runs: Runs) -> Floats:
    """End a life or a repair, picked at random, now. The result is its rate over its chance of being picked."""
    clocks, repairs, rates = runs.clocks, runs.repairs, []
    for row, chosen in enumerate(clocks.drifting()):
        step = (
            _STEP * np.maximum(clocks.now - clocks.born[row], 1e-200) if clocks.clocks[row].ages else np.ones(len(runs))
        )
        rates.append(clocks.exposure(row, chosen, runs.state, -step) / -step)
    for place, upkeep in enumerate(repairs.upkeep) if repairs and _may_fail_on_repair(runs.plant) else ():
        rates.append(np.zeros(len(runs)))
        if repairs and (law := upkeep.repair):
            busy = np.flatnonzero(repairs.left[place] < inf)
            age = np.maximum(clocks.now[busy] - repairs.began[place, busy], 1e-200)
            rates[-1][busy] = (law.hazard_by(age) - law.hazard_by(age * (1 - _STEP))) / (age * _STEP)
    rate = np.maximum(rates, 0)
    # Half in proportion and half evenly, so that a rare common cause is picked often too.
    chances = np.nan_to_num(rate / rate.sum(axis=0) + (rate > 0) / (rate > 0).sum(axis=0)) / 2
    picked = (chances.cumsum(axis=0)[:-1] <= clocks.random.random(len(runs)) * chances.sum(axis=0)).sum(axis=0)
    columns, parts = np.arange(len(runs)), len(clocks.left)
    weight = np.nan_to_num(rate[picked, columns] / chances[picked, columns])
    lives, mends = (weight > 0) & (picked < parts), (weight > 0) & (picked >= parts)
    clocks.left[picked[lives], lives] = 0
    if repairs:
        repairs.left[picked[mends] - parts, mends] = 0
    runs.moment = clocks.now.copy()
    return weight


def _ends_down(runs: Runs, node: str) -> Floats:
    """Whether the node is down at the end of this instant, times the weight of the coins tossed in it."""
    runs.clocks.weight = np.ones(len(runs))
    runs.settle()
    return runs.state[runs.logic.row[node]] * runs.clocks.weight


def total_rate(plant: Plant, times: Floats) -> Floats:
    """Roughly the sum of the parts' failure rates up to each time."""
    times = np.maximum(times, 1e-200)
    hazards = [
        np.nan_to_num(c.lifetime.hazard_by(times) - c.lifetime.at_birth, posinf=1) for c in plant.clocks.values()
    ]
    return np.sum(hazards, axis=0) / times


def _may_fail_on_repair(plant: Plant) -> bool:
    logic = plant.logic
    at_birth = any(
        clock.lifetime.at_birth or (clock.standby and (clock.standby.at_birth or clock.start_failure))
        for clock in plant.clocks.values()
    )
    return bool(at_birth or logic.sequences or logic.mutexes or logic.negates)


def require_rates(plant: Plant, node: str, times: Floats) -> None:
    """Refuse a frequency at one time where failures can come otherwise than by the rate of a life or a repair."""
    laws = [law for clock in plant.clocks.values() for law in (clock.lifetime, clock.standby) if law]
    later = np.array([1e300])
    delayed = any(law.discrete and law.hazard_by(later)[0] > law.at_birth for law in laws)
    if plant.logic.sequences or plant.logic.mutexes:
        delayed |= any(law.end < inf for law in laws)
    if _may_fail_on_repair(plant):
        delayed |= any(one.phases for one in plant.inspections)
        delayed |= any(one.repair and one.repair.discrete for one in plant.upkeep)
    if delayed:
        raise UsageError(
            f'the method simulate has no frequency at one time for "{node}", which may fail after a set delay',
            "ask for the mean_frequency",
        )
    if not times.all() and any(clock.ages for clock in plant.clocks.values()):
        raise UsageError(f'the method simulate has no frequency at time 0 for "{node}"', "ask about a later time")


@np.errstate(all="ignore")
def totals(
    plant: Plant, node: str, score: Score, points: int, horizon: float, most: int, size: int, seed: SeedSequence
) -> Moments:
    """The moments of the total scores of a batch of runs."""
    found, steps = np.zeros((points, size)), 0
    for spell in spells(Runs(plant, size, seed), node, horizon, most):
        runs, scores = score(spell)
        found[:, spell.runs.origin[runs]] += scores
        steps += len(spell.runs)
    return Moments.of(found, steps)


@np.errstate(all="ignore")
def first_failures(plant: Plant, node: str, horizon: float, most: int, size: int, seed: SeedSequence) -> Floats:
    times = np.full(size, inf)
    for spell in spells(Runs(plant, size, seed), node, horizon, most, once=True):
        times[spell.runs.origin[spell.down]] = spell.start[spell.down]
    return times
