"""A diagram that implies a circuit, or that the circuit implies, where the circuit's own would be too large.

Votes are monotone, so bounds on a gate's inputs give bounds on the gate. Probabilities only choose what is cut: the
result is a bound whatever they are, and so at every time.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np

from symdft import limits
from symdft.inference.diagram.mdd import AND, OR
from symdft.inference.diagram.rewriting import Circuit
from symdft.inference.diagram_nodes import Level
from symdft.inference.plan import Condition, Vote
from symdft.limits import Budget

LOW, HIGH = 0, 1
_FIRST_ROOM = 1 << 16  # arcs
_CALL = 200  # arcs take as long as a call of the compiled loops


class _Partial(NamedTuple):
    """A node is its place in `pool`, and in `chances`. `sizes` has rows (level, nodes), in the order of the pool."""

    pool: np.ndarray
    chances: np.ndarray
    root: int
    sizes: np.ndarray


class Truncated(NamedTuple):
    """Nodes are numbered below `size`. `chances` are those of the gates, and `work` counts arcs."""

    levels: list[Level]
    size: int
    root: int
    chances: list[float]
    work: int
    is_exact: bool


class Truncation:
    """`weights` has the probability of each value of each of the circuit's variables."""

    def __init__(
        self, name: str, circuit: Circuit, order: Sequence[int], weights: Sequence[np.ndarray], budget: Budget
    ) -> None:
        self._name, self._circuit, self._order, self._budget = name, circuit, order, budget
        self._level = {variable: level for level, variable in enumerate(order)}
        self._weights = np.concatenate([np.zeros(0), *(weights[variable] for variable in order)])
        self._levels = np.zeros((len(order), 5), np.int64)
        self._levels[:, 0] = arities = [len(weights[variable]) for variable in order]
        self._levels[:, 1] = np.cumsum(arities) - arities
        pool = np.full(2, len(order), np.int32)
        self._ends = [_Partial(pool, np.arange(2.0), end, np.zeros((0, 2), int)) for end in (0, 1)]
        self._room = _room(_FIRST_ROOM)

    def bound(self, side: int, least: Sequence[float]) -> Truncated:
        """`least` is, for each gate, the probability that a node must decide if it is to be kept."""
        self._side, self._work, self._cuts = side, 0, 0
        built, chances, readers, held = dict[int, _Partial](), [], self._circuit.readers(), 0
        for place, gate in enumerate(self._circuit.gates):
            if isinstance(gate, Condition):
                own = self._condition(gate)
            else:
                own = self._vote(gate.k, [built[child] for child in gate.inputs], least[place])
                held -= sum(len(built.pop(child).pool) for child in set(gate.inputs) if readers[child][-1] == place)
            built[place], held = own, held + len(own.pool)
            chances.append(float(own.chances[own.root]))
            if held > limits.DIAGRAM_NODES:
                raise self._full()
        top = built[self._circuit.roots[0]]
        return Truncated([*self._levels_of(top)], len(top.pool), top.root, chances, self._work, not self._cuts)

    def _condition(self, gate: Condition) -> _Partial:
        level, count = self._level[gate.variable], len(gate.failed)
        pool, chances = np.array([*self._ends[0].pool, level, *gate.failed], np.int32), np.zeros(3 + count)
        chances[1:3] = 1, self._weights[self._levels[level, 1] :][:count] @ gate.failed
        return _Partial(pool, chances, 2, np.array([[level, 1]]))

    def _vote(self, k: int, inputs: list[_Partial], least: float) -> _Partial:
        if inputs and k in (1, len(inputs)):  # the smallest two at a time, since each step copies both
            heap = [(len(own.pool), -own.pool[own.root], i, own) for i, own in enumerate(inputs)]
            heapify(heap)
            while len(heap) > 1:
                (*_, i, first), (*_, second) = heappop(heap), heappop(heap)
                own = self._joined(OR if k == 1 else AND, first, second, least)
                heappush(heap, (len(own.pool), -own.pool[own.root], i, own))
            return heap[0][-1]
        counts = [self._ends[1]] + [self._ends[0]] * k  # counts[j]: at least j of those taken so far
        for taken, own in enumerate(sorted(inputs, key=lambda own: (len(own.pool), -own.pool[own.root])), 1):
            for j in range(min(k, taken), max(0, k - len(inputs) + taken - 1), -1):
                counts[j] = self._joined(OR, counts[j], self._joined(AND, own, counts[j - 1], least), least)
            if sum(len(count.pool) for count in counts) > limits.DIAGRAM_NODES:
                raise self._full()
        return counts[k]

    def _joined(self, operation: int, first: _Partial, second: _Partial, least: float) -> _Partial:
        from symdft.inference.diagram.truncation_kernel import ascend, descend

        if first.root < 2 or second.root < 2:
            return first if first.root == operation or second.root == 1 - operation else second
        while True:
            self._budget.check(self._name)
            levels = self._levels.copy()
            arcs, cuts = descend(operation, self._side, least, first[:3], second[:3], levels, self._weights, self._room)
            if arcs:
                break
            if (size := len(self._room[0])) >= (most := limits.DIAGRAM_NODES // 3):
                raise self._full()
            del self._room  # before its successor takes memory
            self._room = _room(min(16 * size, most))
        self._work, self._cuts, pairs = self._work + arcs + _CALL, self._cuts + cuts, int(levels[:, 4].sum())
        pool, chances = np.empty(arcs + pairs, np.int32), np.empty(arcs + pairs)
        pool[:2], chances[:2] = self._ends[0][:2]
        end, root = ascend(levels, self._weights, self._room, pairs, pool, chances)
        for column in (pool, chances):
            column.resize(end, refcheck=False)
        used = np.flatnonzero(levels[:, 4])[::-1]
        return _Partial(pool, chances, root, np.stack([used, levels[used, 4]], 1))

    def _levels_of(self, diagram: _Partial) -> Iterator[Level]:
        start = 2
        for level, count in diagram.sizes.tolist():
            width = 1 + int(self._levels[level, 0])
            block = diagram.pool[start : (end := start + count * width)].reshape(count, width)
            yield self._order[level], slice(start, end, width), block[:, 1:].T
            start = end

    def _full(self) -> Exception:
        return limits.too_large(self._name, "its truncated decision diagram fills the memory")


def _room(arcs: int) -> tuple[np.ndarray, ...]:
    return np.empty((arcs, 3), np.int32), np.empty(arcs), np.empty(arcs, np.int32)


def influences(circuit: Circuit, chances: Sequence[float]) -> list[float]:
    """About how much of an error in each gate's probability reaches the root's.

    An input of an AND matters where the others hold, which they do in the share of its failures that fail the AND.
    """
    shares = [1e-300] * len(chances)
    shares[circuit.roots[0]] = 1
    for place, gate in reversed(list(enumerate(circuit.gates))):
        shares[place] = min(shares[place], 1)
        for child in gate.inputs if isinstance(gate, Vote) else ():
            passed = chances[place] / chances[child] if chances[place] < chances[child] else 1
            shares[child] += shares[place] * passed
    return shares
