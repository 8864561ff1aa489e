"""What gates do in one step, for many runs at once.

A state is a Boolean array with a column for each run. Its rows say which parts, then which gates, are down; then
which inputs of priority gates are out of order, which inputs the spare gates hold, and which spare modules are active.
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
from symdft.simulation.sampling import Floats
from symdft.simulation.scope import negations, reversible

Flags: TypeAlias = Any  # a Boolean array; NumPy's own types lose that in reductions
Rows = NDArray[np.intp]


class Wired(NamedTuple):
    """A gate with rows in place of names. `memory` is a priority gate's marks of disorder, or a spare gate's holds."""

    gate: Gate
    row: int
    inputs: Rows
    memory: list[int]
    reversible: bool


class Logic:
    """A system's gates, dependencies and restrictions. `reversible` marks the nodes that may come back up."""

    def __init__(self, system: System) -> None:
        order, returning = _bottom_up(system), reversible(system)
        fresh = count()
        self.row = {name: next(fresh) for name in [*system.parts, *(gate.name for gate in order)]}
        self.reversible = np.array([name in returning for name in self.row])
        self.negates = bool(negations(system))
        self.gates = []
        self.holders: dict[int, list[int]] = defaultdict(list)
        for gate in order:
            size = len(gate.inputs)
            sizes = {"pand": size - 1, "por": 1, **dict.fromkeys(SPARES, size)}
            memory = [next(fresh) for _ in range(sizes.get(gate.kind, 0))]
            self.gates.append(Wired(gate, self.row[gate.name], self._rows(gate.inputs), memory, gate.name in returning))
            for name, holds in zip(gate.inputs, memory, strict=True) if gate.kind in SPARES else ():
                self.holders[self.row[name]].append(holds)
        self.spares = [wired for wired in reversed(self.gates) if wired.gate.kind in SPARES]
        self.activated = {row: next(fresh) for row in self.holders}
        self.revocable = [self.activated[row] for wired in self.spares if wired.reversible for row in wired.inputs]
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
        self.chances = [
            (self.row[gate.inputs[0]], 1.0 if gate.probability is None else float(gate.probability))
            for gate in dependencies
        ]
        links = [
            (index, self.row[gate.inputs[0]], self.row[name])
            for index, gate in enumerate(dependencies)
            for name in gate.inputs[1:]
        ]
        self.coins, self.triggers, self.dependents = np.array(links, dtype=np.intp).reshape(-1, 3).T
        self.loads: dict[int, list[tuple[int, float]]] = {}  # for each part under an RDEP, triggers and factors
        for gate in system.gates.values():
            for name in gate.inputs[1:] if gate.kind == "rdep" else ():
                self.loads.setdefault(self.row[name], []).append((self.row[gate.inputs[0]], float(gate.factor or 0)))

    def _rows(self, names: Iterable[str]) -> Rows:
        return np.array([self.row[name] for name in names], dtype=np.intp)

    def start(self, runs: int) -> Flags:
        state = np.zeros((self.height, runs), dtype=bool)
        state[[wired.memory[0] for wired in self.spares]] = True
        return self.step(state, state[:0]) if self.negates else state

    def in_service(self, state: Flags, row: int) -> Flags:
        return state[self.modules[row]].any(axis=0) if row in self.modules else np.ones(state.shape[1], dtype=bool)

    def load(self, state: Flags, row: int) -> Floats:
        """The factor on a part's hazard."""
        load = np.ones(state.shape[1])
        for trigger, factor in self.loads.get(row, ()):
            load[state[trigger]] *= factor
        return load

    def pending(self, state: Flags) -> Flags:
        """A row for each dependent of each dependency: where its trigger is down and no SEQ holds it back."""
        pending = state[self.triggers] & ~state[self.dependents]
        for link, row in enumerate(self.dependents.tolist()) if self.after else ():
            pending[link] &= state[self.after.get(row, [])].all(axis=0)
        return pending

    def step(self, old: Flags, failing: Flags) -> Flags:
        """The state once the nodes marked in `failing` have failed together. Nothing comes back up."""
        new = old.copy()
        new[: len(failing)] |= failing
        for wired in self.gates:
            new[wired.row] |= RULES[wired.gate.kind](self, wired, old, new)
        self._activate(new)
        return new

    def recover(self, old: Flags, broken: Flags, heads: Flags) -> Flags:
        """The state once all that can has come back up, given the parts that are `broken` and the PDEPs' coins."""
        new = self._lifted(old, broken, heads)
        if self.revocable:
            runs = np.flatnonzero(self._move_left(new))
            while len(runs):
                some = self._lifted(*(flags.take(runs, axis=1) for flags in (new, broken, heads)))
                moved = self._move_left(some)
                new[:, runs], runs = some, runs[moved]
            self._activate(new)
        return new

    def _lifted(self, old: Flags, broken: Flags, heads: Flags) -> Flags:
        """A dependent stays down while its trigger does. Starting from none gives the least fixed point."""
        may_stay = old[self.dependents] & heads[self.coins]
        stays = np.zeros_like(may_stay)
        while True:
            new = old.copy()
            new[np.flatnonzero(self.reversible)] = False
            new[: len(broken)] |= broken
            for row, held in zip(self.dependents, stays, strict=True):
                new[row] |= held
            for wired in self.gates:
                if wired.reversible:
                    new[wired.row] |= RULES[wired.gate.kind](self, wired, old, new)
            more = may_stay & new[self.triggers] & ~stays
            stays |= more
            if not (more & ~new[self.dependents]).any():
                return new

    def _free(self, state: Flags, row: int) -> Flags:
        return ~state[row] & ~state[self.holders[row]].any(axis=0)

    def claim(self, wired: Wired, old: Flags, new: Flags) -> Flags:
        """Let a spare gate without a working input take the leftmost free one. True where it finds none."""
        _, row, inputs, holds, returns = wired
        lost = new[holds] & new[inputs]
        new[holds] &= ~lost
        seeking = ~new[holds].any(axis=0) & (returns | ~new[row])
        if not seeking.any():
            return seeking
        was_serving = np.zeros_like(seeking)
        for child, held, gone in zip(inputs, holds, lost, strict=True):
            taken = seeking & self._free(new, child)
            new[held] |= taken
            new[self.activated[child]] |= taken & was_serving
            seeking &= ~taken
            was_serving |= gone & self.in_service(old, child)
        return seeking

    def _move_left(self, state: Flags) -> Flags:
        """Let the first spare gate that can exchange its input for one further left do so. True where one did."""
        moved = np.zeros(state.shape[1], dtype=bool)
        for _, _, inputs, holds, returns in reversed(self.spares):
            for place, child in enumerate(inputs[:-1] if returns else ()):
                moving = ~moved & self._free(state, child) & state[holds[place + 1 :]].any(axis=0)
                state[holds] &= ~moving
                state[holds[place]] |= moving
                moved |= moving
        return moved

    def _activate(self, state: Flags) -> None:
        """A gate in service activates the input that it holds; with repair, also those that it would if they worked."""
        state[self.revocable] = False
        spreading = bool(self.modules)
        while spreading:
            spreading = False
            for _, row, inputs, holds, returns in self.spares:
                called = state[holds]
                if returns:
                    called |= state[inputs] & ~_any_so_far(called)
                else:
                    called &= ~state[row]
                modules = [self.activated[child] for child in inputs]
                woken = called & self.in_service(state, row) & ~state[modules]
                if woken.any():
                    state[modules] |= woken
                    spreading = True

    def forbids(self, old: Flags, new: Flags) -> Flags:
        """Where a step breaks a restriction."""
        forbidden = np.zeros(new.shape[1], dtype=bool)
        for inputs in self.sequences:
            forbidden |= (new[inputs[1:]] & ~old[inputs[1:]] & _any_so_far(~new[inputs[:-1]])).any(axis=0)
        for inputs in self.mutexes:
            forbidden |= (new[inputs] & ~old[inputs]).any(axis=0) & (_count(new[inputs]) > 1)
        return forbidden


def _count(flags: Flags) -> Any:
    return flags.sum(axis=0, dtype=np.int32)


def _any_so_far(flags: Flags) -> Flags:
    flags = flags.copy()
    for row in range(1, len(flags)):  # many times quicker than logical_or.accumulate
        flags[row] |= flags[row - 1]
    return flags


def _pand(logic: Logic, wired: Wired, old: Flags, new: Flags) -> Flags:
    """An input is too early, until it is repaired, once it has been down with its left neighbour up."""
    gate, _, inputs, early, _ = wired
    new[early] = new[inputs[1:]] & (new[early] | ~(old if gate.exclusive else new)[inputs[:-1]])
    return new[inputs].all(axis=0) & ~new[early].any(axis=0)


def _por(logic: Logic, wired: Wired, old: Flags, new: Flags) -> Flags:
    """The first input is too late, until it is repaired, if another was down as it failed."""
    gate, _, inputs, (late,), _ = wired
    beaten = ~old[inputs[0]] & (new if gate.exclusive else old)[inputs[1:]].any(axis=0)
    new[late] = new[inputs[0]] & (new[late] | beaten)
    return new[inputs[0]] & ~new[late]


# Where a gate is down after a step. A kind without a rule is compiled into these by `resolve`.
RULES: dict[str, Callable[[Logic, Wired, Flags, Flags], Flags]] = {
    "or": lambda _, wired, old, new: new[wired.inputs].any(axis=0),
    "vot": lambda _, wired, old, new: _count(new[wired.inputs]) >= wired.gate.k,
    **dict.fromkeys(("and", "seq"), lambda _, wired, old, new: new[wired.inputs].all(axis=0)),
    "not": lambda _, wired, old, new: ~new[wired.inputs[0]],
    "xor": lambda _, wired, old, new: _count(new[wired.inputs]) % 2 == 1,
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
