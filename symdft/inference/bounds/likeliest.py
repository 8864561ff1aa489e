"""A cluster's likeliest states. The rest count as working for the lower bound, and as failed for the upper."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from heapq import heappop, heappush
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import Array
from symdft.inference.bounds import intervals
from symdft.inference.plan import Cluster, Edge, Plan, State
from symdft.inference.solvers.routing import Numbers
from symdft.inference.states.exploration import Exploration, in_time_order
from symdft.inference.states.gate_rules import SETTLED
from symdft.inference.states.transitions import Machine
from symdft.limits import Budget
from symdft.model.values import Value, simplest

MOST_RESTARTS = 2  # lives that started at a random time and run at once: each is one more nested integral
_WORK = 300  # transitions times nodes, for each unit of effort
_UNKNOWN = 2  # the value of the states that are left out


def is_small(name: str, machine: Machine, budget: Budget, most: int) -> bool:
    """Whether all its states are found in `most` transitions times nodes, and none has too many restarted lives."""
    return len(machine.parts) * len(machine.specs) <= most and _Probe(name, machine, budget).fits(most)


class _Probe(Exploration):
    def fits(self, most: int) -> bool:
        self.start()
        for codes in self.found:
            if len(self._leave(codes, {}).restarted) > MOST_RESTARTS or self.work * len(codes) > most:
                return False
        return True


class Likeliest(Exploration):
    """Best first, with any lifetimes. `numbers` makes a solver."""

    def __init__(self, name: str, machine: Machine, budget: Budget, numbers: Callable[[], Numbers]) -> None:
        super().__init__(name, machine, budget)
        self._numbers, self.is_finished = numbers, False
        self._initial: dict[int, Value] = {}
        self._left: dict[int, tuple[State, dict[tuple[Any, ...], Value]]] = {}
        self._chances, self._waiting = defaultdict[int, float](float), list[tuple[float, int]]()
        self._put_off: list[tuple[float, int]] = []

    def grow(self, effort: float, time: float) -> None:
        numbers, time, restarts = self._numbers(), min(time, 1e100), MOST_RESTARTS if self._left else 1

        @cache
        def hazard(law: Plan) -> float:
            return -math.log1p(-min(numbers.values(law, np.array([time])).p[1, 0, 0], 1 - 1e-15))

        if not self._initial:
            self._initial = self.start()
            for source, chance in self._initial.items():
                self._reach(source, float(chance))
        while self._put_off:
            heappush(self._waiting, self._put_off.pop())
        most = effort * _WORK / len(self.machine.specs) - len(self.machine.parts)  # so that the last state fits too
        while self._waiting and (self.work < most or self._waiting[0][0] == -math.inf):
            if (source := self._waiting[0][1]) in self._left:
                heappop(self._waiting)
            elif (count := len(self._clocks(self.found[source], "restarted"))) > restarts:
                self._put_off += [heappop(self._waiting)][: count <= MOST_RESTARTS]
            else:
                weights: dict[tuple[Any, ...], Value] = {}
                state = self._leave(self.found[source], weights)
                expected = [  # how often each transition would happen by then, were it alone
                    float(weight) * (instant <= time if instant is not None else hazard(clock.law) if clock else time)
                    for (_, clock, _, instant), weight in weights.items()
                ]
                self._left[source], share = (state, weights), self._chances[source] / (1 + sum(expected))
                for (target, *_), own in zip(weights, expected, strict=True):
                    self._reach(target, share * own)
        self.is_finished = not (self._waiting or self._put_off)

    def _reach(self, state: int, chance: float) -> None:
        """A state in which the output is settled costs nothing, and so goes first."""
        if state not in self._left:
            self._chances[state] += chance
            is_settled = self.found[state][self.machine.outputs[0]] & SETTLED
            heappush(self._waiting, (-math.inf if is_settled else -self._chances[state], state))

    def interval(self, t: Array) -> Array:
        if not self._left:
            return intervals.unknown(len(t))
        _, failed, unknown = self._numbers().values(self._cluster(), t).p
        return intervals.spanning(failed, unknown)

    def _cluster(self) -> Cluster:
        """All states that are left out are one, in which no life runs."""
        new, rest = {old: place for place, old in enumerate(self._left)}, len(self._left)
        initial, edges = defaultdict[int, Value](Fraction), defaultdict[tuple[Any, ...], Value](Fraction)
        for old, chance in self._initial.items():
            initial[new.get(old, rest)] += chance
        for source, (state, weights) in enumerate(self._left.values()):
            self.budget.check(self.name)
            for (target, clock, dropped, instant), weight in weights.items():
                if target not in new and state.steady:
                    dropped = tuple((Counter(state.steady) - Counter([clock])).elements())
                edges[source, new.get(target, rest), clock, dropped, instant] += weight
        states = [*(state for state, _ in self._left.values()), State(_UNKNOWN)]
        listed = [Edge(source, target, simplest(weight), *how) for (source, target, *how), weight in edges.items()]
        return in_time_order(self.name, ((False,), (True,), ()), initial, states, listed)
