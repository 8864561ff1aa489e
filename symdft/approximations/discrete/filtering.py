"""Inference on a cluster of variables, one step at a time.

Whether a variable has failed by the end of a step follows from whether it and its parents had by the start,
so no table over whole failure times is needed. A state is an integer with a bit for each variable that
must be remembered. Within a step the parts are drawn one by one, each in a sparse stage.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from symdft.approximations.discrete.tables import ACTIVATED, ACTIVE, CASES, DOWN, STANDBY, Table
from symdft.approximations.network.lives import Array
from symdft.approximations.network.variables import Kind, Variable, too_large

MOST_STATES = 300_000  # in all stages together
MOST_WORK = 2e9  # states times steps
MOST_KEPT = 5e7  # numbers held at once


def fails(gate: Variable, index: int, bits: Mapping[int, int], before: int, now: int) -> bool:
    """Whether the gate at `index` is down at the end of a step, from the bits that were set `before` and are `now`."""
    first, second = bits[gate.parents[0]], bits[gate.parents[-1]]
    match gate.kind:
        case Kind.AND:
            return bool(now & first and now & second)
        case Kind.OR:
            return bool(now & (first | second))
        case Kind.PAND:
            fires = now & ~before & second and (before if gate.strict else now) & first
        case Kind.POR:
            fires = now & ~before & first and not (now if gate.strict else before) & second
        case Kind.LATCH:
            fires = now & first
        case _:
            raise ValueError(f"a {gate.kind} is no gate of a step")
    return bool(fires or before & bits[index])


@dataclass
class _Stage:
    """Draws the life `index`, then works out the `gates` up to the next life and forgets all but `kept`."""

    index: int
    gates: list[int] = field(default_factory=list)
    kept: tuple[int, int] = (0, 0)
    states: dict[tuple[int, int], int] = field(default_factory=dict)  # (before the step, so far in it)
    cases: list[int] = field(default_factory=list)
    moves: list[tuple[int, int, int]] = field(default_factory=list)  # (from, outcome, to)


class Filter:
    """The states that `members` can reach, and their probabilities. Each life has one of the `tables`.

    A life whose parent is no member stands for a whole module. The `shown` variables are kept in every state.
    With `final`, the one variable shown never recovers, so that nothing matters once it has failed.
    """

    def __init__(
        self, members: Mapping[int, Variable], tables: Mapping[int, Table], shown: Sequence[int], final: bool
    ) -> None:
        self.members, self.tables, self.name = members, tables, members[max(members)].name
        self.bits = {index: 1 << place for place, index in enumerate(members)}
        self.stages: list[_Stage] = []
        for index in sorted(members):
            if index in tables:
                self.stages.append(_Stage(index))
            else:
                self.stages[-1].gates.append(index)
        self.remembered = self.mask([*shown, *(old for index in members for old in self.recalls(index))])
        before, now = 0, self.remembered
        for stage in reversed(self.stages):
            stage.kept = before, now
            for index in (stage.index, *stage.gates):
                before, now = before | self.mask(self.recalls(index)), now | self.mask(members[index].parents)
        self.explore(self.bits[shown[0]] if final else 0)
        self.states = [before for before, _ in self.stages[0].states]
        self.steps = len(tables[self.stages[0].index].chances)
        self.clocks = sorted({members[index].parents[0] for index, table in tables.items() if table.clock})
        self.shape = (self.steps,) * len(self.clocks)
        self.size = sum(len(stage.states) for stage in self.stages) * self.steps ** len(self.clocks)
        if self.size * self.steps > MOST_WORK or self.size > MOST_KEPT:
            raise too_large(self.name, f"{self.size:,} states in each of {self.steps - 1:,} steps", "lower --steps")
        self.compile()

    def mask(self, indices: Sequence[int]) -> int:
        return sum({self.bits[index] for index in indices})

    def recalls(self, index: int) -> tuple[int, ...]:
        """The variables whose state at the start of a step bears on this one's at the end."""
        variable = self.members[index]
        return {"and": (), "or": (), "latch": (index,)}.get(variable.kind, (index, *variable.parents))

    def case(self, index: int, before: int, now: int) -> int:
        if before & self.bits[index]:
            return DOWN
        activator = self.mask(self.members[index].parents)
        return ACTIVE if not activator or before & activator else ACTIVATED if now & activator else STANDBY

    def explore(self, final: int) -> None:
        possible = {index: (table.chances > 0).any(axis=0) for index, table in self.tables.items()}
        for index, table in self.tables.items():
            possible[index][:, ACTIVE] |= table.clock is not None
        self.stages[0].states[0, 0] = 0
        queue = [(0, 0, 0)]
        for place, before, now in queue:
            stage, following = self.stages[place], (place + 1) % len(self.stages)
            stage.cases.append(case := self.case(stage.index, before, now))
            for outcome in (0, 1):
                if not possible[stage.index][outcome, case]:
                    continue
                after = now | outcome * self.bits[stage.index]
                for gate in stage.gates:
                    after |= fails(self.members[gate], gate, self.bits, before, after) * self.bits[gate]
                state = before & stage.kept[0], after & stage.kept[1]
                if not following:
                    state = self.remembered if after & final else state[1], 0
                known = self.stages[following].states
                if state not in known:
                    known[state] = len(known)
                    queue.append((following, *state))
                stage.moves.append((len(stage.cases) - 1, outcome, known[state]))
            if len(queue) > MOST_STATES:
                raise too_large(self.name, f"more than {MOST_STATES:,} states")

    def compile(self) -> None:
        self.matrices, self.cases, self.stamps = [], [], []
        stamped = set()
        for stage, following in zip(self.stages, [*self.stages[1:], self.stages[0]], strict=True):
            source, outcome, target = np.array(stage.moves).T
            entries = np.ones(len(source)), (target, outcome * len(stage.states) + source)
            self.matrices.append(csr_array(entries, shape=(len(following.states), 2 * len(stage.states))))
            self.cases.append(np.array(stage.cases))
            rows = None
            if self.tables[stage.index].clock and (activator := self.members[stage.index].parents[0]) not in stamped:
                stamped.add(activator)
                rows = np.flatnonzero([bool(now & ~before & self.bits[activator]) for before, now in stage.states])
            self.stamps.append(rows)

    def axis(self, stage: _Stage) -> int:
        return self.clocks.index(self.members[stage.index].parents[0])

    def stamp(self, place: int, step: int, mass: Array) -> None:
        """Start a clock, which reads 0 until then. The swap is its own transpose."""
        if (rows := self.stamps[place]) is not None:
            view = np.moveaxis(mass, 1 + self.axis(self.stages[place]), 1)
            view[rows, 0], view[rows, step] = view[rows, step], view[rows, 0]

    def weights(self, place: int, step: int) -> Array:
        """The chances of each outcome, state and clock reading."""
        stage = self.stages[place]
        table, shape = self.tables[stage.index], [1] * len(self.shape)
        chances = table.chances[step]
        if table.clock:
            chances = np.repeat(chances[:, :, None], self.steps, axis=2)
            chances[:, ACTIVE], shape[self.axis(stage)] = table.clock(step), self.steps
        return chances.reshape(2, len(CASES), *shape)[:, self.cases[place]]

    def forward(self, step: int, mass: Array) -> Array:
        for place, matrix in enumerate(self.matrices):
            self.stamp(place, step, mass)
            mass = (matrix @ (self.weights(place, step) * mass).reshape(2 * len(mass), -1)).reshape(-1, *self.shape)
        return mass

    def backward(self, step: int, likelihood: Array, transposes: Sequence[csr_array]) -> Array:
        for place in reversed(range(len(self.stages))):
            spread = (transposes[place] @ likelihood.reshape(len(likelihood), -1)).reshape(2, -1, *self.shape)
            likelihood = (self.weights(place, step) * spread).sum(axis=0)
            self.stamp(place, step, likelihood)
        return likelihood

    def is_down(self, index: int) -> Array:
        return np.array([bool(state & self.bits[index]) for state in self.states])

    def joint(self, shown: Sequence[int], evidence: Mapping[int, range]) -> dict[tuple[bool, ...], Array]:
        """For each way that the `shown` variables can be down, its probability, with the evidence, at each edge.

        `evidence` gives the steps in which a variable may have failed.
        """
        allowed: dict[int, Array] = {}
        for index, steps in evidence.items():
            for step, down in (steps.start - 1, False), (steps.stop - 1, True):
                if 0 <= step < self.steps:
                    allowed[step] = allowed.get(step, True) & (self.is_down(index) == down)
        last = max(allowed, default=-1)
        mass = np.zeros((len(self.states), *self.shape))
        if mass.size * last > MOST_KEPT:
            raise too_large(self.name, f"{mass.size * last:,} numbers for this evidence", "lower --steps")
        likelihoods, transposes = {last: np.ones_like(mass)}, [matrix.T.tocsr() for matrix in self.matrices]
        for step in range(last, 0, -1):
            likelihoods[step - 1] = self.backward(step, (likelihoods[step].T * allowed.get(step, 1)).T, transposes)
        patterns, groups = np.unique([self.is_down(index) for index in shown], axis=1, return_inverse=True)
        found = np.empty((self.steps, patterns.shape[1]))
        mass.flat[0] = 1
        for step in range(self.steps):
            mass = self.forward(step, mass)
            if step in allowed:
                mass[~allowed[step]] = 0
            weighted = mass * likelihoods[step] if step < last else mass
            found[step] = np.bincount(groups.ravel(), weighted.reshape(len(mass), -1).sum(axis=1))
        return dict(zip(map(tuple, patterns.T.tolist()), found.T, strict=True))
