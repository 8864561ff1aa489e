"""A large cluster whose lives are all exponential, explored by compiled loops into arrays of doubles."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from symdft import limits
from symdft.algebra.markov.acyclic import Rates
from symdft.inference.plan import Cluster
from symdft.inference.states.compiled.tables import Tables
from symdft.limits import Budget

Outputs = tuple[tuple[bool, ...], ...]

_STEPS = 20_000_000  # transitions times nodes, between two looks at the clock
_WORTH_SAMPLING, _WALKERS, _SAMPLE = 100_000, 2000, 1_000_000  # states found; states; transitions


def is_compiler_loaded() -> bool:
    return "symdft.inference.states.compiled.kernels" in sys.modules


class LargeCluster(Cluster):
    """It has `rates` and `values` at once. States and edges with exact weights are explored when they are asked for."""

    clocks = instants = ()

    def __new__(cls, *_: Any, **fields: Any) -> Any:
        """`dataclasses.replace` names every field, and gets a plain cluster."""
        return Cluster(**fields) if fields else super().__new__(cls)

    def __init__(self, name: str, outputs: Outputs, rates: Rates, values: Any, exact: Callable[[Outputs], Cluster]):
        self.name, self.outputs, self.rates, self.values, self._explore = name, outputs, rates, values, exact

    @cached_property
    def _exact(self) -> Cluster:
        return self._explore(self.outputs)

    size = property(lambda self: len(self.values))
    initial = property(lambda self: self._exact.initial)
    states = property(lambda self: self._exact.states)
    edges = property(lambda self: self._exact.edges)
    __repr__ = object.__repr__


def search(name: str, tables: Tables, budget: Budget, exact: Callable[[Outputs], Cluster]) -> Cluster:
    found, sampled = Found(name, tables, budget), False
    while found.left < found.count:
        found.leave(found.count if sampled else min(found.count, found.left + _WORTH_SAMPLING // 10))
        if found.count > _WORTH_SAMPLING and not sampled:
            _sample(Found(name, tables, budget))
            sampled = True
    outputs, values = values_of(found.keys[: found.count], tables.fields[list(tables.machine.outputs)])
    return LargeCluster(name, outputs, found.as_rates(), values, exact)


class Found:
    """The first `count` keys are states, or `copies` of states. The first `left` have their transitions."""

    def __init__(self, name: str, tables: Tables, budget: Budget) -> None:
        from symdft.inference.states.compiled import kernels

        self._kernels: Any = kernels
        self._name, self._tables, self._budget, self._rules = name, tables, budget, kernels.rules(tables)
        width, size = int(tables.fields[-1, 0]) + 1, len(tables.fields)
        self._most = min(limits.MARKOV_STATES, 12 * limits.MARKOV_STATES // width)
        self.keys, self._table, self.starts = (
            np.zeros((0, width), np.int64),
            np.zeros(0, np.int32),
            np.zeros(0, np.int32),
        )
        self.targets, self._rates = np.zeros(4000, np.int32), np.zeros(4000)
        self.left, self.count, self.copies, self._steps = 0, 0, 0, _STEPS // size
        self.make_room(len(tables.initial) + 1000)
        for state in tables.initial:
            codes = np.array([size, *state], np.int32)
            kernels.number(codes, 1, *self._rules[-2:], self.keys, self._table, self.count)
            self.count += 1

    def refuse_past(self, states: float) -> None:
        if states > self._most:
            raise limits.too_large(
                self._name, f"its order-dependent part has more than {self._most:,} states", limits.BOUNDS
            )

    def make_room(self, more: int) -> None:
        if self.count + more + 1 >= len(self.keys):
            room = min(2 * self.count, self._most + self.copies) + more + 2
            self.keys.resize((room, self.keys.shape[1]), refcheck=False)
            self.starts.resize(room, refcheck=False)
            self._table = np.zeros(1 << (3 * room // 2).bit_length(), np.int32)
            self._kernels.rehash(self.keys, self._table, self.count)

    def leave(self, stop: int) -> None:
        """Find the transitions of the states up to this one."""
        while (first := self.left) < stop:
            self._budget.check(self._name)
            self.make_room(1)
            arrays = self.keys, self._table, self.starts, self.targets, self._rates
            self.left, self.count, edges = self._kernels.search(
                *self._rules, *arrays, first, stop, self.count, self._steps
            )
            self.refuse_past(self.count - self.copies)
            if edges >= (most := limits.MARKOV_TRANSITIONS):
                raise limits.too_large(
                    self._name, f"its order-dependent part has more than {most:,} transitions", limits.BOUNDS
                )
            if edges == len(self.targets):
                for column in (self.targets, self._rates):
                    column.resize(edges + min(edges, 1 << 22), refcheck=False)
            elif self.left == first and self.count + 1 < len(self.keys):
                self._steps *= 2  # one state has that many outcomes

    def as_rates(self) -> Rates:
        del self.keys, self._table
        self.starts.resize(self.count + 1, refcheck=False)
        for column in (self.targets, self._rates):
            column.resize(self.starts[-1], refcheck=False)
        initial = np.zeros(self.count)
        initial[: len(self._tables.initial)] = list(self._tables.initial.values())
        depth = self._kernels.longest_path(self.starts, self.targets, *np.zeros((3, self.count), np.int32))
        return Rates.of(initial, self.starts, self.targets, self._rates, depth)


def _sample(found: Found) -> None:
    """Refuse at once a cluster that is far past the limit.

    Seeded walks meet some states once and others twice. The number that they miss is at least once² / (2 × twice)
    in expectation (Chao's bound), for any subset of the states; `twice` is raised by five standard deviations.
    """
    random = np.random.default_rng(0)
    walkers, edges, ends = random.integers(found.count, size=_WALKERS, dtype=np.int32), 0, [0]
    while edges < _SAMPLE and len(ends) < 200:
        sources, own = np.unique(walkers, return_inverse=True)
        found.make_room(len(sources))
        # The search goes through states in a row, so these are copied to the end.
        found.left, found.count = first, stop = found.count, found.count + len(sources)
        found.keys[first:stop], found.starts[first] = found.keys[sources], edges
        found.copies += len(sources)
        found.leave(stop)
        starts, stops = found.starts[first + own], found.starts[first + own + 1]
        if not len(going := np.flatnonzero(stops > starts)):
            return
        going = np.concatenate([going, random.choice(going, _WALKERS - len(going))])
        walkers, edges = found.targets[random.integers(starts[going], stops[going])], found.starts[stop]
        met = np.bincount(found.targets[:edges], minlength=found.count)[::-1]
        ends.append(found.count)
        latest = found.count - 1 - np.array(ends[:-1])  # the subsets: what was first met since each step
        once, twice = (np.cumsum(met == times)[latest].astype(float) for times in (1, 2))
        found.refuse_past((once**2 / (2 * (twice + 5 * np.sqrt(twice) + 15))).max())


def values_of(keys: np.ndarray, fields: np.ndarray) -> tuple[Outputs, np.ndarray]:
    """The ways in which the outputs stand, in the order in which they are found, and which one each state has."""
    failed = np.array([keys[:, word] >> shift & mask == 0 for word, shift, mask, _ in fields])
    if len(fields) == 1:
        return ((False,), (True,)), failed[0].astype(np.int8)
    rows = np.ascontiguousarray(np.packbits(failed, axis=0).T)
    _, first, kinds = np.unique(rows.view(f"V{rows.shape[1]}").ravel(), return_index=True, return_inverse=True)
    return tuple(map(tuple, failed[:, np.sort(first)].T.tolist())), np.argsort(np.argsort(first))[kinds]
