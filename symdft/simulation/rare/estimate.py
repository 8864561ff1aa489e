"""Estimates of rare events from independent populations, as large as a trial shows that they must be."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np
from numpy.random import SeedSequence

from symdft.simulation.batches import MOST_STEPS, Batches
from symdft.simulation.estimates import Moments, student
from symdft.simulation.rare.importance import Importance
from symdft.simulation.rare.splitting import weighted_totals
from symdft.simulation.sampling import Floats
from symdft.simulation.scores import Score

AIM = 0.05  # the relative error
_MARGIN = 0.65  # on that, since the trial's error is itself an estimate
_POPULATIONS = 32
_TRIAL = 512  # runs in each
_MOST_CELLS = 1.2e8  # steps times the rows of a state, that the simulator spends unasked
_DOUBTFUL = 0.2  # a relative error, or one population's share of the estimate


def estimate(
    importance: Importance, node: str, score: Score, batches: Batches, *, once: bool, tuned: bool
) -> tuple[list[tuple[float, float]], bool]:
    """A value and an error for each point, and whether the weights bear out the last one."""
    work = partial(weighted_totals, importance, node, score, once, MOST_STEPS // 10)
    size = _TRIAL if tuned else -(-batches.samples // _POPULATIONS)
    found, steps = _populations(work, batches, size, 0)
    value, error = student(found[-1])
    if tuned and not error < _MARGIN * AIM * value:
        # Fresh runs, since stopping when the error looks small would favour the samples that understate it.
        needed = (error / (_MARGIN * AIM * value)) ** 2 if value else inf
        growth = min(max(needed, 2), _MOST_CELLS / (steps * importance.plant.height), 128)
        if growth > 1.5:
            found, _ = _populations(work, batches, int(size * growth), 1)
    pairs = [student(row) for row in found]
    value, error = pairs[-1]
    return pairs, value > 0 and error < _DOUBTFUL * value and found[-1].max() < _DOUBTFUL * found[-1].sum()


def _populations(
    work: Callable[[int, SeedSequence], Moments], batches: Batches, size: int, stage: int
) -> tuple[Floats, int]:
    """A row for each point and a column for each population; and the steps taken."""
    count = max(_POPULATIONS, _POPULATIONS * size // 2**13)
    size = _POPULATIONS * size // count
    batches = replace(batches, samples=count * size, seed=2 * batches.seed + stage)
    found = list(batches.split(work, size))
    return np.array([one.sums for one in found]).T, sum(one.steps for one in found)
