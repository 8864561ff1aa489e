"""The long run, as an average over the second half of runs that are long enough to have forgotten their start."""

from dataclasses import replace
from functools import partial
from math import inf

import numpy as np
from numpy.random import SeedSequence

from symdft.errors import LimitError
from symdft.simulation.batches import MOST_STEPS, Batches
from symdft.simulation.estimates import Moments
from symdft.simulation.gate_rules import Flags
from symdft.simulation.plant import Clock, Plant, Upkeep
from symdft.simulation.runs import Runs, Spells
from symdft.simulation.sampling import Floats, Life
from symdft.simulation.scores import Scored, late_failures_per_time, late_share_down, totals

LATE = {"unavailability": late_share_down, "frequency": late_failures_per_time}

_TRIAL = 64  # runs
_STEPS_A_SAMPLE = 40  # long runs are fewer in proportion
_UNSETTLED = 2e-3  # the share of runs that may still remember their start
_FAILURES = 8  # of any part, that a run should see at least


def long_run(plant: Plant, node: str, measure: str, batches: Batches) -> tuple[float, float]:
    """The span grows until the parts have settled, and the average no longer differs from that over half the span."""
    rate = sum(1 / age for clock in plant.clocks.values() if (age := _age(clock.lifetime, 1) * clock.phases))
    span = _FAILURES / rate if rate else 0
    while True:
        span, steps = settled_span(plant, node, batches.seed, span)
        runs = min(batches.samples, max(4 * _TRIAL, int(batches.samples * _STEPS_A_SAMPLE / steps)))
        work = partial(totals, plant, node, partial(_scores, measure, span), 3, span, 30 * MOST_STEPS)
        found = Moments.pooled(replace(batches, samples=runs).map(work, plant.height))
        longest = max(outage(plant, one, 10) for one in plant.upkeep)
        unit = 4 / span if measure == "frequency" else min(1, 4 * longest / span)
        (late, error), (early, early_error), (unsettled, _) = found.estimates(unit, of_time=measure != "frequency")
        if unsettled <= _UNSETTLED and abs(late - early) <= 2 * np.hypot(error, early_error):
            return late, error
        span *= 4


def settled_span(plant: Plant, node: str, seed: int, span: float = 0) -> tuple[float, float]:
    """A span, no shorter than the one given, by half of which trial runs have settled; and the steps of each."""
    cycles = [one.test for one in plant.upkeep if one.test] + [
        one.period for one in plant.inspections if not one.phases
    ]
    renewed = {one.row: one for one in plant.upkeep}
    ageing = [
        _age(clock.lifetime, 6) * clock.phases
        for row, clock in enumerate(plant.clocks.values())
        if row not in renewed or _remembers(clock, renewed[row])
    ]
    waits = [outage(plant, one, 10) + one.first_test for one in plant.upkeep]
    span = max(span, 40 * max(cycles, default=0), 4 * max(ageing + waits)) or 1
    while span < 1e290:
        try:
            score = partial(_scores, "unavailability", span)
            trial = totals(plant, node, score, 3, span, MOST_STEPS, _TRIAL, SeedSequence(seed))
        except LimitError:
            break
        if not trial.sums[2]:
            return span, trial.steps / _TRIAL
        span *= 4
    raise LimitError(
        f'"{node}" does not settle to its long run within {MOST_STEPS:,} failures and repairs',
        "ask about a late time",
        "use an exact method",
    )


def outage(plant: Plant, upkeep: Upkeep, level: float) -> float:
    """Roughly the time that a failed part stays down with the probability exp(−level)."""
    place = plant.upkeep.index(upkeep)
    members, size = next((crew for crew in plant.crews if place in crew.members), ([place], 1))
    queue = sum(_age(law, min(level, 1)) for member in members if (law := plant.upkeep[member].repair)) / size
    repair = _age(upkeep.repair, level) if upkeep.repair else 0
    looks = [
        one.period * (one.phases + level if one.phases else 1) for one in plant.inspections if place in one.members
    ] + ([upkeep.test] if upkeep.test else [])
    return max(repair, queue) + min((look for look in looks if look < inf), default=0)


def _remembers(clock: Clock, upkeep: Upkeep) -> bool:
    """Whether a part can differ from a new one for longer than an outage."""
    return clock.ages or (upkeep.inspected and upkeep.calls > 1)


def _age(life: Life, level: float) -> float:
    """The age by which all but exp(−level) of the lives that end at all have ended."""
    ever = -np.expm1(-life.hazard_by(np.array([1e300])))
    age = float(life.age_at(-np.log1p(ever * np.expm1(-level)))[0]) if ever[0] else 0
    return age if age < inf else 0


def _scores(measure: str, span: float, spell: Spells) -> Scored:
    """Rows for the average over this span, for that over half of it, and for being unsettled half-way."""
    found = np.zeros((3, len(spell.runs)))
    runs, found[:2, runs] = LATE[measure](np.array([span, span / 2]), spell)
    halfway = (spell.up | spell.down) & (spell.start <= span / 2) & (span / 2 < spell.end)
    if halfway.any():
        found[2, halfway] = _unsettled(spell.runs.take(np.flatnonzero(halfway)))
    runs = np.flatnonzero(found.any(axis=0))
    return runs, found[:, runs]


def _unsettled(runs: Runs) -> Flags:
    """Where a part has yet to fail for good, to draw a life without end, or to be renewed at an age that matters."""
    clocks, renewed = runs.clocks, {one.row: one for one in runs.plant.upkeep}
    unsettled, forever = np.zeros(len(runs), dtype=bool), np.array([1e300])
    for row, clock in enumerate(clocks.clocks):
        total: Floats = clock.lifetime.hazard_by(forever)[0]
        if not total and not clock.start_failure and not (clock.standby and clock.standby.hazard_by(forever)[0]):
            continue
        immortal = clocks.started[row] & ~clocks.broken[row] & ~clocks.suspended[row] & ~clocks.waiting[row]
        immortal &= (clocks.left[row] == inf) & (runs.logic.load(runs.state, row) > 0)
        if clock.standby or clock.start_failure:
            immortal &= runs.logic.in_service(runs.state, row)
        if row not in renewed:
            unsettled |= ~clocks.broken[row] & ~immortal
        elif 0 < total < 100:
            unsettled |= ~immortal
        elif _remembers(clock, renewed[row]):
            unsettled |= clocks.lives[row] < 3
    return unsettled
