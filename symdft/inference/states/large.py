"""A large cluster whose lives are all exponential, explored by compiled loops into arrays of doubles."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from symdft import limits
from symdft.algebra.markov.acyclic import Rates
from symdft.errors import LimitError
from symdft.inference.numbering import Numbering
from symdft.inference.plan import Cluster
from symdft.inference.states.gate_rules import DEAD, FAILED, SHIFT
from symdft.inference.states.lumping import Group
from symdft.inference.states.transitions import Machine
from symdft.limits import Budget
from symdft.model.values import Value

Outputs = tuple[tuple[bool, ...], ...]

_STEPS = 20_000_000  # transitions times nodes, between two looks at the clock


def is_compiler_loaded() -> bool:
    return "symdft.inference.states.kernels" in sys.modules


class LargeCluster(Cluster):
    """It has `rates` and `values` at once. States and edges with exact weights are explored when they are asked for."""

    clocks = instants = ()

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


class _Stage(NamedTuple):
    """One role of a part: the place of its rate among the numbers, and where it can lead."""

    number: int
    rate: int
    next_phase: int = 0
    standby: int = 0
    standby_coin: int = -1
    service: int = 0
    service_coin: int = -1


class NotMarkov(Exception):
    """A life needs a clock, or a value is no ordinary double."""


class Search:
    """From these states, which are pruned and sorted, with their probabilities."""

    def __init__(self, machine: Machine, groups: Sequence[Group], initial: dict[tuple[int, ...], Value]) -> None:
        self._machine, self._groups, self._initial = machine, groups, initial
        self._twins = [{i} for i in range(len(machine.specs))]  # the nodes whose codes sorting may bring to each
        for nodes in (nodes for group in groups for nodes in zip(*group, strict=True)):
            twins = set().union(*(self._twins[node] for node in nodes))
            for node in twins:
                self._twins[node] = twins
        self._numbers = [_double(spec.factor) for spec in machine.specs]
        self._stages = [self._stages_of(i) if spec.part else [] for i, spec in enumerate(machine.specs)]
        self._coins = np.array([[*map(_double, coin)] for coin in machine.lives.coins]).reshape(-1, 2)
        self._chances = [*map(_double, initial.values())]

    def _stages_of(self, part: int) -> list[_Stage]:
        machine, found, stages = self._machine, Numbering[int](), []
        for state in self._initial:
            for twin in self._twins[part]:
                found.number(state[twin] >> SHIFT)
        for number in found:
            role = machine.lives.loaded(part, number, ())
            if role.clock or role.atoms:
                raise NotMarkov
            after = [0, 0, -1, 0, -1]
            try:
                if role.phases:
                    after[0] = machine.lives.roles.number(machine.lives.roles[number]._replace(phases=role.phases - 1))
                if role.mode == "blocked" and machine.specs[part].on_standby:
                    after[1:3] = machine.lives.enter(part, number, False, None)
                if role.mode != "service":
                    after[3:] = machine.lives.enter(part, number, True, None)
            except LimitError:
                raise NotMarkov from None
            for other in filter(None, (after[0], after[1], after[3])):
                found.number(other)
            stages.append(_Stage(number, len(self._numbers), after[0] << SHIFT, *after[1:]))
            self._numbers.append(_double(role.rate))
        return stages

    def _fields(self) -> tuple[np.ndarray, np.ndarray]:
        """Where each node's bits lie in a key, and the alphabets, which the search fills."""
        specs, fields, alphabets, word, shift = self._machine.specs, [], list[int](), 0, 0
        for i, spec in enumerate(specs):
            codes = 4 + len(self._stages[i]) + 2 * len(spec.claims) + (spec.kind == "claim")
            bits = (codes - 1).bit_length()
            word, shift = (word, shift) if shift + bits < 64 else (word + 1, 0)
            fields.append((word, shift, (1 << bits) - 1, len(alphabets) + 1))
            alphabets += [2, FAILED, DEAD, *[0] * ((1 << bits) - 2)]
            shift += bits
        return np.array(fields), np.array(alphabets, np.int32)

    def run(self, name: str, budget: Budget, exact: Callable[[Outputs], Cluster]) -> Cluster:
        from symdft.inference.states import kernels, packed

        machine, size = self._machine, len(self._machine.specs)
        whole = SimpleNamespace(**vars(machine), groups=self._groups, stages=self._stages)
        cells, numbers = packed.pack(whole, kernels.LAYOUT), np.array(self._numbers)
        fields, alphabets = self._fields()
        tosses = 1 + 2 * size * bool(len(self._coins))
        pushes = 2 * sum(len(own) for spec in machine.specs for own in spec if isinstance(own, tuple)) + size
        pushes += sum(len(machine.specs[child].heads) for spec in machine.specs if spec.claims for child in spec.inputs)
        scratch = np.zeros((tosses + 3) * (size + 1) + pushes, np.int32)
        scratch[[0, size + 1]] = size
        most = min(limits.MARKOV_STATES, 12 * limits.MARKOV_STATES // (width := int(fields[-1, 0]) + 1))
        keys, table = np.zeros((2 * len(self._initial) + 1000, width), np.int64), np.zeros(0, np.int32)
        starts, targets, rates = np.zeros(len(keys), np.int32), np.zeros(8000, np.int32), np.zeros(8000)
        source, count, steps = 0, 0, _STEPS // size
        while source < count or not count:
            budget.check(name)
            if count + 1 >= len(keys):
                keys.resize((min(2 * count, most + 2), width), refcheck=False)
                starts.resize(len(keys), refcheck=False)
            if len(table) < 1.5 * len(keys):
                kernels.rehash(keys, table := np.zeros(1 << (3 * len(keys) // 2).bit_length(), np.int32), count)
            for state in () if count else self._initial:
                scratch[1 : size + 1] = state
                count += kernels.number(scratch, 1, fields, alphabets, keys, table, count) == count
            tables = cells, numbers, self._coins, np.zeros(tosses), scratch, fields, alphabets, keys, table
            before, (source, count, edges) = (
                source,
                kernels.search(*tables, starts, targets, rates, source, count, steps),
            )
            if count > most:
                raise limits.too_large(name, f"its order-dependent part has more than {most:,} states")
            if edges >= limits.MARKOV_TRANSITIONS:
                raise limits.too_large(
                    name, f"its order-dependent part has over {limits.MARKOV_TRANSITIONS:,} transitions"
                )
            if edges == len(targets):
                for column in (targets, rates):
                    column.resize(min(edges + min(edges, 1 << 22), limits.MARKOV_TRANSITIONS), refcheck=False)
            elif source == before and count + 1 < len(keys):
                steps *= 2  # one state has that many outcomes
        outputs, values = _values(keys[:count], fields[list(machine.outputs)])
        del keys, table, tables
        starts.resize(count + 1, refcheck=False)
        for column in (targets, rates):
            column.resize(starts[-1], refcheck=False)
        initial = np.zeros(count)
        initial[: len(self._chances)] = self._chances
        depth = kernels.longest_path(starts, targets, *np.zeros((3, count), np.int32))
        return LargeCluster(name, outputs, Rates.of(initial, starts, targets, rates, depth), values, exact)


def _values(keys: np.ndarray, fields: np.ndarray) -> tuple[Outputs, np.ndarray]:
    """The ways in which the outputs stand, in the order in which they are found, and which one each state has."""
    failed = np.array([keys[:, word] >> shift & mask == 0 for word, shift, mask, _ in fields])
    if len(fields) == 1:
        return ((False,), (True,)), failed[0].astype(np.int8)
    rows = np.ascontiguousarray(np.packbits(failed, axis=0).T)
    _, first, kinds = np.unique(rows.view(f"V{rows.shape[1]}").ravel(), return_index=True, return_inverse=True)
    return tuple(map(tuple, failed[:, np.sort(first)].T.tolist())), np.argsort(np.argsort(first))[kinds]


def _double(value: Value) -> float:
    if not isinstance(value, int | Fraction) or not (value == 0 or 1e-100 < value < 1e100):
        raise NotMarkov
    return float(value)
