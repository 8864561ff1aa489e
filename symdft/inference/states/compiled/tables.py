"""What the compiled rules look up: each part's roles, the rates in doubles, and the bits of a state."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from symdft.errors import LimitError
from symdft.inference.numbering import Numbering
from symdft.inference.states.gate_rules import DEAD, FAILED, SHIFT
from symdft.inference.states.lumping import Group
from symdft.inference.states.transitions import Machine
from symdft.model.values import Value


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


class Tables:
    """`initial` has states that are pruned and sorted, with their probabilities."""

    def __init__(self, machine: Machine, groups: Sequence[Group], initial: dict[tuple[int, ...], Value]) -> None:
        self.machine, self.groups, self._twins = machine, groups, _twins(groups)
        self.initial = {state: _double(probability) for state, probability in initial.items()}
        self.numbers = [_double(spec.factor) for spec in machine.specs]  # and then the rates
        self.stages = [self._stages_of(i) if spec.part else [] for i, spec in enumerate(machine.specs)]
        self.coins = np.array([[*map(_double, coin)] for coin in machine.lives.coins]).reshape(-1, 2)
        self.fields, self.alphabets = self._fields()

    def _stages_of(self, part: int) -> list[_Stage]:
        machine, found, stages = self.machine, Numbering[int](), []
        for state in self.initial:
            for twin in self._twins.get(part, [part]):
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
            stages.append(_Stage(number, len(self.numbers), after[0] << SHIFT, *after[1:]))
            self.numbers.append(_double(role.rate))
        return stages

    def _fields(self) -> tuple[np.ndarray, np.ndarray]:
        """Where each node's bits lie in a key, and the alphabets, which the search fills."""
        specs, fields, alphabets, word, shift = self.machine.specs, [], list[int](), 0, 0
        for i, spec in enumerate(specs):
            codes = 4 + len(self.stages[i]) + 2 * len(spec.claims) + (spec.kind == "claim")
            bits = (codes - 1).bit_length()
            word, shift = (word, shift) if shift + bits < 64 else (word + 1, 0)
            fields.append((word, shift, (1 << bits) - 1, len(alphabets) + 1))
            alphabets += [2, FAILED, DEAD, *[0] * ((1 << bits) - 2)]
            shift += bits
        return np.array(fields), np.array(alphabets, np.int32)


def _twins(groups: Sequence[Group]) -> dict[int, set[int]]:
    """For each part, those whose role sorting may give to it."""
    twins: dict[int, set[int]] = {}
    for group in groups:
        for nodes in zip(*(block.nodes for block in group), strict=True):
            if nodes[0] not in group[0].unlike:
                together = set().union(*(twins.get(node, {node}) for node in nodes))
                twins |= dict.fromkeys(together, together)
    return twins


def _double(value: Value) -> float:
    if not isinstance(value, int | Fraction) or not (value == 0 or 1e-100 < value < 1e100):
        raise NotMarkov
    return float(value)
