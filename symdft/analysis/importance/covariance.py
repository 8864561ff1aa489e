"""How the first root of a diagram depends on each variable, and on each other root, from two passes over it.

The covariance of two roots is a sum over the variables that both read. Under coherent logic all its terms have
one sign, so a weak dependence keeps its digits, and that of independent roots is exactly 0.

Probabilities are arrays whose last two axes are (estimate, upper bound) and time. What has a sign is `Bounded`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from heapq import heappop, heappush
from itertools import combinations
from typing import NamedTuple

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Arithmetic, Array
from symdft.analysis.importance.bounded import Bounded, product
from symdft.inference.diagram_nodes import blocks_of, levels_of
from symdft.inference.plan import Condition, Logic
from symdft.inference.planning.joint import Joint
from symdft.inference.solvers.diagram_values import at_each_node
from symdft.inference.solvers.evaluators import Values

_ROUGH = 1e-12  # a relative error


class Influence(NamedTuple):
    """`given[a, m]` is the probability that a root has value a if a module has value m. `slope` is Birnbaum's."""

    given: Array
    slope: Bounded

    def through(self, inner: Influence, ar: Arithmetic) -> Influence:
        return Influence(composed(self.given, inner.given, ar), self.slope * inner.slope)


class Table(NamedTuple):
    """`cells[a, b]` is the probability that the first node has value a and the second has value b."""

    cells: Array
    covariance: Bounded


def composed(outer: Array, inner: Array, ar: Arithmetic) -> Array:
    """The product of two matrices of probabilities."""
    return product(outer[:, :, None], inner[None], ar).sum(1)


class _Front(NamedTuple):
    """The nodes that a pass down has got to, in ascending order, and the probability of each."""

    nodes: np.ndarray
    masses: Array


class Dependence:
    """`chances[variable][value]` are the probabilities. `tick` may raise to stop."""

    def __init__(
        self, diagram: Logic | Joint, chances: Sequence[Array], ar: Arithmetic, tick: Callable[[], None]
    ) -> None:
        self._diagram, self._ar, self._tick = diagram, ar, tick
        self._root = diagram.root if isinstance(diagram, Logic) else diagram.roots[0]
        self._chances = [own * ar.array([[1], [1 + 4 * ar.eps]]) for own in chances]  # for all the rounding below
        self._blocks, self._levels = blocks_of(diagram.nodes)[::-1], levels_of(diagram.nodes)
        # A variable's nodes run from its own entry here up to that of the variable above.
        self._firsts = np.cumsum([2, *map(len, self._blocks[::-1])])[-2::-1]
        values = [Values(own, None) for own in self._chances]
        self._ends = at_each_node(self._levels, len(diagram.nodes), values, ar, tick)[0]
        self._ends[2:, :, 1] += ar.tiny if ar is DOUBLES else 0
        self.chance = self._ends[self._root]

    def influences(self) -> Iterator[Influence | None]:
        """Of each variable that has two values."""
        front = self._start()
        for variable, chances in enumerate(self._chances):
            children = self._children(front, variable)
            if len(chances) == 2:
                here = front.nodes >= self._firsts[variable]
                given = np.stack([self._reaching(own, front.masses) for own in children], 1)
                slope = Bounded.of(front.masses[here]) * self._difference(children[:, here], variable, 0, 1)
                yield Influence(given, slope.sum())
            else:
                yield None
            front = self._merged(zip(children, (self._times(front.masses, own) for own in chances), strict=True))

    def tables(self, roots: Iterable[int]) -> dict[int, Table]:
        """One pass down from the first root serves all these: each starts from where that has got to."""
        tables, front = {}, self._start()
        for root in sorted(set(roots), reverse=True):
            front = self._down_to(front, self._level(root)) if root > 1 else front
            tables[root] = self._table(front, root)
        return tables

    def _table(self, front: _Front, root: int) -> Table:
        cells = self._ar.zeros((2, *self.chance.shape))
        covariance = Bounded.of(self._ar.zeros(self.chance[0].shape))
        arriving, waiting = defaultdict(list, {root: [front]}), [-root]
        while waiting:
            second = -heappop(waiting)
            if second < 2:
                cells[:, second] = sum(self._reaching(*own) for own in arriving.pop(second))
                continue
            variable, after = self._diagram.nodes[second - 2]
            front, chances = self._down_to(self._merged(arriving.pop(second)), variable), self._chances[variable]
            children, here = self._children(front, variable), front.nodes >= self._firsts[variable]
            for v, w in combinations(range(len(after)), 2):
                if after[v] != after[w] and (differ := here & (children[v] != children[w])).any():
                    slope = Bounded.of(front.masses[differ]) * self._difference(children[:, differ], variable, v, w)
                    own = self._difference(np.array(after)[:, None], variable, v, w).sum()
                    covariance += slope.sum() * own * Bounded.of(chances[v]) * Bounded.of(chances[w])
            for child, nodes, chance in zip(after, children, chances, strict=True):
                if child not in arriving:
                    heappush(waiting, -child)
                arriving[child].append(_Front(nodes, self._times(front.masses, chance)))
        return Table(cells, covariance)

    def _start(self) -> _Front:
        return _Front(np.array([self._root]), self._ends[:1, 0])

    def _level(self, node: int) -> int:
        return self._diagram.nodes[node - 2][0] if node > 1 else len(self._blocks)

    def _times(self, first: Array, second: Array) -> Array:
        return product(first, second, self._ar)

    def _reaching(self, nodes: np.ndarray, masses: Array) -> Array:
        """The probability of each end."""
        return self._times(masses[:, None], self._ends[nodes]).sum(0)

    def _children(self, front: _Front, variable: int) -> np.ndarray:
        """For each value, where it leads each node. No node of the front lies above the variable."""
        block, first = self._blocks[variable], self._firsts[variable]
        children, start = np.tile(front.nodes, (block.shape[1], 1)), front.nodes.searchsorted(first)
        children[:, start:] = block[front.nodes[start:] - first].T
        return children

    def _merged(self, parts: Iterable[tuple[np.ndarray, Array]]) -> _Front:
        self._tick()
        nodes, masses = map(np.concatenate, zip(*parts, strict=True))
        order = nodes.argsort(kind="stable")
        nodes = nodes[order]
        starts = np.flatnonzero(np.append(True, nodes[1:] != nodes[:-1]))
        return _Front(nodes[starts], np.add.reduceat(masses[order], starts))

    def _down_to(self, front: _Front, level: int) -> _Front:
        while (variable := self._level(int(front.nodes[-1]))) < level:
            masses = (self._times(front.masses, own) for own in self._chances[variable])
            front = self._merged(zip(self._children(front, variable), masses, strict=True))
        return front

    def _difference(self, children: np.ndarray, variable: int, v: int, w: int) -> Bounded:
        """For each column, the probability that the child for value w is true, less that of the child for v."""
        low, high = self._ends[children[v]], self._ends[children[w]]
        rare = (low[:, 1, :1] + high[:, 1, :1]) <= 1
        plain = Bounded.of(np.where(rare, high[:, 1], low[:, 0])) - Bounded.of(np.where(rare, low[:, 1], high[:, 0]))
        if low.shape[-1] > 1 or (plain.error <= _ROUGH * abs(plain.value)).all() or self._least[variable] is None:
            return plain
        # Where one child implies another, their difference is itself a probability, and as precise as any other.
        true, unit, relative, absolute = self._in_integers
        value = self._ar.array(true[children[w]] - true[children[v]])[:, None] * unit
        spread = abs(value)
        if (least := self._least[variable]) not in (v, w):
            spread = spread + 2 * self._ar.array(true[children[v]] - true[children[least]])[:, None] * unit
        error = relative * spread + absolute
        better = error < plain.error
        return Bounded(np.where(better, value, plain.value), np.where(better, error, plain.error))

    @cached_property
    def _least(self) -> list[int | None]:
        """For each variable, a value under which no gate reads it as failed that does not do so under all."""
        values = [set(range(len(own))) for own in self._chances]
        for gate in self._diagram.gates:
            if isinstance(gate, Condition) and 0 in gate.failed:
                values[gate.variable] -= {value for value, failed in enumerate(gate.failed) if failed}
        return [min(own, default=None) for own in values]

    @cached_property
    def _in_integers(self) -> tuple[np.ndarray, Array, Array, Array]:
        """Each node's probability in fixed point, where subtraction loses nothing, and the unit.

        Then the relative and the absolute error that the chances bring into the probability of any event.
        """
        ar, bits = self._ar, 256 if self._ar is DOUBLES else 3000
        scale, true = ar.number(2) ** bits, np.zeros(len(self._ends), object)
        true[1], relative, absolute = 1 << bits, 2 * ar.eps, 0 * scale
        for variable, nodes, children in self._levels:
            self._tick()
            chances = self._chances[variable][..., 0].tolist()
            weights = [int(chance * scale) for chance, _ in chances]
            likeliest = weights.index(max(weights))
            weights[likeliest] += (1 << bits) - sum(weights)
            true[nodes] = sum(true[child] * weight for weight, child in zip(weights, children, strict=True)) >> bits
            for chance, upper in chances[:likeliest] + chances[likeliest + 1 :]:
                if upper - chance < _ROUGH * chance:
                    relative, absolute = relative + upper / chance - 1, absolute + 8 / scale
                else:
                    absolute += 4 * (upper - chance) + 8 / scale
        return true, 1 / scale, relative, absolute
