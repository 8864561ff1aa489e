"""What gates do in one step, for many runs at once.

A state is a Boolean array with a column for each run. Its rows say which parts, then which gates, have failed;
then which PANDs are disabled, which inputs the spare gates hold, and which spare modules have been activated.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from graphlib import TopologicalSorter
from itertools import count
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from symdft.model.elements import Gate
from symdft.model.gates import DEPENDENCIES, SPARES, WITHOUT_OUTPUT
from symdft.model.system import System

Flags: TypeAlias = Any  # a Boolean array; NumPy's own types lose that in reductions
Rows = NDArray[np.intp]


class Wired(NamedTuple):
    """A gate with rows in place of names. `memory` is a PAND's disabled flag, or a spare gate's holds."""

    gate: Gate
    row: int
    inputs: Rows
    memory: list[int]


class Logic:
    def __init__(self, system: System) -> None:
        order = _bottom_up(system)
        fresh = count()
        self.row = {name: next(fresh) for name in [*system.parts, *(gate.name for gate in order)]}
        self.gates = []
        self.holders: dict[int, list[int]] = defaultdict(list)
        for gate in order:
            memory = [next(fresh) for _ in range(len(gate.inputs) if gate.kind in SPARES else gate.kind == "pand")]
            self.gates.append(Wired(gate, self.row[gate.name], self._rows(gate.inputs), memory))
            for name, holds in zip(gate.inputs, memory, strict=True) if gate.kind in SPARES else ():
                self.holders[self.row[name]].append(holds)
        self.spares = [wired for wired in reversed(self.gates) if wired.gate.kind in SPARES]
        self.activated = {row: next(fresh) for row in self.holders}
        self.modules = {
            self.row[name]: [self.activated[self.row[head]] for head in heads] for name, heads in system.dormant.items()
        }
        self.height = next(fresh)
        self.sequences = [self._rows(gate.inputs) for gate in system.gates.values() if gate.kind == "seq"]
        self.after: dict[int, list[int]] = {}  # for each part under a SEQ, the rows on its left
        for inputs in self.sequences:
            for place in np.flatnonzero(inputs < len(system.parts)):
                self.after.setdefault(int(inputs[place]), []).extend(inputs[:place])
        self.mutexes = [self._rows(gate.inputs) for gate in system.gates.values() if gate.kind == "mutex"]
        dependencies = [gate for gate in system.gates.values() if gate.kind in DEPENDENCIES]
        self.chances = np.array([1.0 if gate.probability is None else float(gate.probability) for gate in dependencies])
        links = [
            (index, self.row[gate.inputs[0]], self.row[name])
            for index, gate in enumerate(dependencies)
            for name in gate.inputs[1:]
        ]
        self.coins, self.triggers, self.dependents = np.array(links, dtype=np.intp).reshape(-1, 3).T

    def _rows(self, names: Iterable[str]) -> Rows:
        return np.array([self.row[name] for name in names], dtype=np.intp)

    def start(self, runs: int) -> Flags:
        state = np.zeros((self.height, runs), dtype=bool)
        state[[wired.memory[0] for wired in self.spares]] = True
        return state

    def in_service(self, state: Flags, row: int) -> Flags:
        return state[self.modules[row]].any(axis=0) if row in self.modules else np.ones(state.shape[1], dtype=bool)

    def pending(self, state: Flags) -> Flags:
        """A row for each dependent of each dependency: where its trigger has failed and no SEQ holds it back."""
        pending = state[self.triggers] & ~state[self.dependents]
        for link, row in enumerate(self.dependents.tolist()) if self.after else ():
            pending[link] &= state[self.after.get(row, [])].all(axis=0)
        return pending

    def step(self, old: Flags, failing: Flags) -> Flags:
        """The state once the nodes marked in `failing` have failed together."""
        new = old.copy()
        new[: len(failing)] |= failing
        for wired in self.gates:
            new[wired.row] |= RULES[wired.gate.kind](self, wired, old, new)
        spreading = bool(self.modules)
        while spreading:
            spreading = False
            for _, row, inputs, holds in self.spares:
                serving = self.in_service(new, row) & ~new[row]
                modules = [self.activated[child] for child in inputs]
                woken = new[holds] & serving & ~new[modules]
                if woken.any():
                    new[modules] |= woken
                    spreading = True
        return new

    def claim(self, wired: Wired, old: Flags, new: Flags) -> Flags:
        """Let a spare gate replace a failed input. True where it finds none."""
        _, row, inputs, holds = wired
        seeking = np.zeros(new.shape[1], dtype=bool)
        lost = old[holds] & new[inputs] & ~new[row]
        if not lost.any():
            return seeking
        was_serving = seeking.copy()
        for child, held, gone in zip(inputs, holds, lost, strict=True):
            taken = seeking & ~new[child] & ~new[self.holders[child]].any(axis=0)
            new[held] = (new[held] & ~gone) | taken
            new[self.activated[child]] |= taken & was_serving
            seeking = (seeking & ~taken) | gone
            was_serving |= gone & self.in_service(old, child)
        return seeking

    def forbids(self, state: Flags) -> Flags:
        """Where the state breaks a restriction."""
        broken = np.zeros(state.shape[1], dtype=bool)
        for inputs in self.sequences:
            broken |= (state[inputs[1:]] & ~state[inputs[:-1]]).any(axis=0)
        for inputs in self.mutexes:
            broken |= state[inputs].sum(axis=0, dtype=np.int32) > 1
        return broken


def _pand(logic: Logic, wired: Wired, old: Flags, new: Flags) -> Flags:
    gate, _, inputs, (disabled,) = wired
    new[disabled] |= (new[inputs[1:]] & ~(old if gate.exclusive else new)[inputs[:-1]]).any(axis=0)
    return new[inputs].all(axis=0) & ~new[disabled]


def _por(_: Logic, wired: Wired, old: Flags, new: Flags) -> Flags:
    return new[wired.inputs[0]] & ~(new if wired.gate.exclusive else old)[wired.inputs[1:]].any(axis=0)


# Where a gate is down after a step. A kind without a rule is compiled into these by `resolve`.
RULES: dict[str, Callable[[Logic, Wired, Flags, Flags], Flags]] = {
    "or": lambda _, wired, old, new: new[wired.inputs].any(axis=0),
    "vot": lambda _, wired, old, new: new[wired.inputs].sum(axis=0, dtype=np.int32) >= wired.gate.k,
    **dict.fromkeys(("and", "seq"), lambda _, wired, old, new: new[wired.inputs].all(axis=0)),
    "pand": _pand,
    "por": _por,
    **dict.fromkeys(SPARES, Logic.claim),
}


def _bottom_up(system: System) -> list[Gate]:
    """The gates with an output, each after its inputs. Spare gates go by their depth of nesting, then as filed."""
    gates = {name: gate for name, gate in system.gates.items() if gate.kind not in WITHOUT_OUTPUT}
    below = {name: [child for child in gate.inputs if child in gates] for name, gate in gates.items()}
    order, level = list(TopologicalSorter(below).static_order()), dict[str, int]()
    for name in order:
        level[name] = max((level[child] for child in below[name]), default=0) + (gates[name].kind in SPARES)
    spares = [name for name in gates if gates[name].kind in SPARES]
    others = [name for name in order if gates[name].kind not in SPARES]
    return [gates[name] for name in sorted(spares + others, key=level.__getitem__)]
