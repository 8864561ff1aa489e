"""A population of weighted runs. At each step a run branches: one copy for each part's failing next, and one for none.

Each copy takes its exact probability as a weight, and the population is then drawn afresh from all the copies, by
their importance. A failure of probability 1e-6 is so tried as often as it deserves, whatever its law.
"""

from math import inf

import numpy as np
from numpy.random import SeedSequence

from symdft.simulation.clocks import between
from symdft.simulation.estimates import Moments
from symdft.simulation.gate_rules import Flags, Rows
from symdft.simulation.rare.importance import Importance
from symdft.simulation.runs import Runs, spells
from symdft.simulation.sampling import Floats
from symdft.simulation.scores import Score

_BIAS = 0.25  # the least chance of heads, for a coin that decides a failure
_EVENLY = 0.2  # the share of the effort that goes to all parts alike, in case the importance overlooks one
_FLOOR = 1e-8  # the least importance, relative to that at the start
_EARLIEST = 1e-6  # the lowest quantile of a forced failure's time that is sought out
_MOST_HAZARD = 1.5  # of all parts together in one step
_SPENT = 3  # the population shrinks once what it may yet contribute is this many times less than what it has


@np.errstate(all="ignore")
def weighted_totals(
    importance: Importance, node: str, score: Score, once: bool, most: int, size: int, seed: SeedSequence
) -> Moments:
    """One population's estimate for each point, as a sample of one."""
    population = _Population(importance, size, seed)
    found, steps = np.zeros(()), 0
    for spell in spells(population.start(), node, importance.horizon, most, once=once, branch=population.branch):
        runs, scores = score(spell)
        weight = spell.runs.clocks.weight
        found = found + scores @ weight[runs]
        counts = spell.down & (spell.end > importance.horizon) if importance.at_horizon else spell.fell
        population.gained += weight[spell.down if once else counts].sum()
        steps += len(spell.runs) + size // 8
    return Moments.of(found[:, None], steps)


class _Population:
    def __init__(self, importance: Importance, size: int, seed: SeedSequence) -> None:
        self.importance, self.size = importance, size
        self.runs = Runs(importance.plant, size, seed)
        self.random = self.runs.clocks.random
        self.gained = self.floor = self.least_mass = 0.0

    def start(self) -> Runs:
        """The runs at time 0. Their coins are tossed again one by one, with the bias, and each time the best go on."""
        runs, importance = self.runs, self.importance
        runs.clocks.weight /= self.size
        runs.clocks.bias, runs.clocks.horizon = _BIAS, importance.horizon
        coins = [
            row
            for row, clock in enumerate(runs.clocks.clocks)
            if clock.start_failure
            or any(law and (law.discrete or law.at_birth) for law in (clock.lifetime, clock.standby))
        ]
        runs.heads[:] = True
        self.floor = max(_FLOOR * importance.of(runs, coins).mean(), 1e-250)
        self.least_mass = 1e-4 * self.floor
        for coin, (_, chance) in enumerate(runs.logic.chances):
            if chance < 1:
                runs.toss(coin, np.arange(len(runs)))
                runs = self._thinned(runs, coins)
        while coins:
            row = coins.pop()
            runs.clocks.tried[row] = False
            runs.clocks.renew(row, np.ones(len(runs), dtype=bool), runs.state)
            runs = self._thinned(runs, coins)
        return runs

    def _thinned(self, runs: Runs, undrawn: list[int]) -> Runs:
        weights = runs.clocks.weight
        shares = _shares(weights, self.importance.of(runs, undrawn)[0] + self.floor)
        chosen, weight = self._resample(weights, shares, self.size)
        runs = runs.take(chosen)
        runs.clocks.weight = weight
        return runs

    def branch(self, runs: Runs) -> tuple[Runs, Floats]:
        """The next population, with its next failures set; and how long each run may go without one."""
        runs.settle()
        drifting = runs.clocks.drifting()
        runs.clocks.left[drifting] = inf
        window, limit, hazards = self._window(runs, drifting)
        weights = runs.clocks.weight * np.vstack([np.exp(-hazards.sum(axis=0)), -np.expm1(-hazards)])
        importance = self.importance.of(runs, next_failures=True) + self.floor
        shares = _shares(weights, importance)
        even = shares.sum(axis=0) * -np.expm1(-hazards)
        even = np.nan_to_num(even / even.sum(axis=1, keepdims=True)) * (weights[1:] > 0)
        if even.any():
            shares[1:] += _EVENLY * even / even.sum()
        mass = (weights * importance).sum()
        size = self.size * min(1, _SPENT * mass / max(self.gained, self.least_mass))
        chosen, weight = self._resample(weights.ravel(), shares.ravel(), size)
        branch, parent = np.divmod(chosen, len(runs))
        runs = runs.take(parent)
        runs.clocks.weight = weight
        self._force(runs, branch - 1, window[parent], hazards[:, parent], drifting[:, parent])
        return runs, limit[parent]

    def _window(self, runs: Runs, drifting: Flags) -> tuple[Floats, Floats, Floats]:
        """How far each run looks ahead; the same, or ∞ if a set step or the horizon ends that; and the hazards."""
        remaining = np.maximum(self.importance.horizon - runs.clocks.now, 0)
        whole = window = np.minimum(runs.look_ahead(), remaining)
        if self.importance.at_horizon:  # the failures that count come shortly before it
            window = np.minimum(window, np.maximum(remaining / 2, self.importance.shortest))
        for _ in range(40):
            hazards = _exposures(runs, drifting, window)
            if not (crowded := hazards.sum(axis=0) > _MOST_HAZARD).any():
                break
            window = np.where(crowded, window * np.clip(1 / hazards.sum(axis=0), 1 / 8, 1 / 2), window)
        else:
            hazards = _exposures(runs, drifting, window)
        return window, np.where(window < whole, window, inf), hazards

    def _force(self, runs: Runs, part: Rows, window: Floats, hazards: Floats, drifting: Flags) -> None:
        """Let this part, where there is one, be the first to fail in the window."""
        clocks, time = runs.clocks, np.zeros(len(runs))
        # Half of the times are drawn very early, since a law that wears out seldom leaves time for the next failure.
        uniform, early = 1 - self.random.random(len(runs)), self.random.random(len(runs)) < 0.5
        share = uniform
        if not self.importance.at_horizon:
            share = np.where(early, _EARLIEST**uniform, uniform)
            clocks.weight *= np.where(part < 0, 1, 2 / (1 - (share >= _EARLIEST) / (share * np.log(_EARLIEST))))
        for row in np.unique(part[part >= 0]).tolist():
            chosen = part == row
            clocks.run(row, chosen, runs.state, levels=between(0, hazards[row], 1 - share))
            # Rounding in the law's inverse must not move the failure out of the window.
            time[chosen] = clocks.left[row, chosen] = np.minimum(clocks.left[row], window)[chosen]
            drifting[row, chosen] = False
        clocks.weight *= np.exp(-_exposures(runs, drifting & (part >= 0), time).sum(axis=0))

    def _resample(self, weights: Floats, shares: Floats, size: float) -> tuple[Rows, Floats]:
        """About `size` copies, in proportion to the shares and evenly spread, with weights that keep every mean."""
        edges = np.cumsum(shares)
        if not size or not edges[-1] > 0:
            return np.zeros(0, dtype=np.intp), np.zeros(0)
        marks = np.arange(1 - self.random.random(), size) * (edges[-1] / size)
        chosen = np.searchsorted(edges, marks).clip(max=len(edges) - 1)
        return chosen, np.nan_to_num(weights[chosen] * edges[-1] / (size * shares[chosen]), posinf=0)


def _exposures(runs: Runs, drifting: Flags, span: Floats) -> Floats:
    found = [runs.clocks.exposure(row, chosen, runs.state, span) for row, chosen in enumerate(drifting)]
    return np.maximum(found, 0)


def _shares(weights: Floats, importance: Floats) -> Floats:
    """Of the effort: by weight times importance within each decade of importance, and more evenly between decades.

    So the importance may be wrong by a large factor between a system that is nearly down and one that is sound.
    """
    promise, decade = weights * importance, (np.log10(importance) + 300).astype(np.intp)
    mass = np.bincount(decade.ravel(), promise.ravel())
    scale = np.where(mass > 0, 1 / np.sqrt(mass), 0) / np.sqrt(mass).sum()
    return np.nan_to_num(promise * scale[decade])
