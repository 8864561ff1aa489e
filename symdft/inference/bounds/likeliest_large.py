"""As `likeliest`, by the compiled search of a cluster whose lives are all exponential."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from symdft import limits
from symdft.algebra.arithmetic import Array
from symdft.algebra.markov.acyclic import Chain, Rates
from symdft.inference.bounds import intervals
from symdft.inference.states.compiled.search import Found, values_of
from symdft.inference.states.compiled.tables import Tables
from symdft.inference.states.exploration import Exploration
from symdft.inference.states.transitions import Machine
from symdft.limits import Budget

_WORK = 10_000  # states left times parts times nodes, for each unit of effort
_BATCHES = 4  # each batch adds this share of the states that have been left


def _fastest(tables: Tables) -> float:
    """No state is left at a higher rate."""
    numbers, total = tables.numbers, 0.0
    for spec, stages in zip(tables.machine.specs, tables.stages, strict=True):
        loads = math.prod(max(numbers[load], 1) for load in spec.loads)
        total += loads * max((numbers[stage.rate] for stage in stages), default=0)
    return total * (1 + 1e-9)


class LikeliestLarge(Found):
    """The search leaves its states in the order of their numbers, so between batches the likeliest move to the front.

    It raises `NotMarkov` if a life needs a clock.
    """

    def __init__(self, name: str, machine: Machine, budget: Budget) -> None:
        exploration = Exploration(name, machine, budget)
        initial = {exploration.found[state]: chance for state, chance in exploration.start().items()}
        super().__init__(name, Tables(machine, exploration.groups, initial), budget)
        self._tick, self._cost = partial(budget.check, name), len(machine.parts) * len(machine.specs)
        self._fastest, self.is_finished = _fastest(self._tables), False

    def grow(self, effort: float, time: float) -> None:
        while not self.is_finished and self.left * self._cost < effort * _WORK:
            self._sort(time)
            self.leave(min(self.count, self.left + 1 + self.left // _BATCHES))
            is_full = self.starts[self.left] > limits.MARKOV_TRANSITIONS // 4  # they are copied
            self.is_finished = self.left == self.count or is_full

    def _chain(self, unknown: Array) -> Chain:
        """Of the states that have not been left, the `unknown` ones lead to one more, as fast as any state can."""
        edges, size = int(self.starts[self.left]), self.count + 1
        starts = np.concatenate(
            [self.starts[: self.left + 1], edges + np.append(unknown[self.left :], 0).cumsum()], dtype=np.int32
        )
        targets = np.pad(self.targets[:edges], (0, starts[-1] - edges), constant_values=self.count)
        rates = np.pad(self._rates[:edges], (0, starts[-1] - edges), constant_values=self._fastest)
        depth = self._kernels.longest_path(starts, targets, *np.zeros((3, size), np.int32))
        initial = np.pad([*self._tables.initial.values()], (0, size - len(self._tables.initial)))
        return Chain(Rates.of(initial, starts, targets, rates, depth), self._tick)

    def _sort(self, time: float) -> None:
        """By the probability of being entered before an exponential time with this mean."""
        chain, first = self._chain(np.zeros(self.count, bool)), max(self.left, len(self._tables.initial))
        waits = chain.pace / (chain.exits + 1 / np.clip(time, 1e-100, 1e100))
        chances, entering = np.zeros(chain.size), chain.initial
        for _ in range(chain.depth):
            self._tick()
            chances += (entering := chain.moves @ (entering * waits))
        order = first + np.argsort(-chances[first:-1], kind="stable")
        new, edges = np.arange(self.count), slice(self.starts[self.left])
        new[order] = np.arange(first, self.count)
        self.keys[first : self.count], self.targets[edges] = self.keys[order], new[self.targets[edges]]
        self._table[:] = 0
        self._kernels.rehash(self.keys, self._table, self.count)

    def interval(self, t: Array) -> Array:
        output = self._tables.fields[list(self._tables.machine.outputs)]
        failed = values_of(self.keys[: self.count], output)[1] == 1
        unknown = ~failed & (np.arange(self.count) >= self.left)
        weights = np.array([np.append(failed, 0), np.arange(self.count + 1) == self.count], float)
        values, errors = self._chain(unknown).expect(weights, t)
        return intervals.spanning(*np.stack([values, values * (1 + errors)], 1))
