"""Reduced, ordered decision diagrams over many-valued variables, for the static logic of a module.

A diagram starts in Python's dictionaries, and moves to arrays and compiled loops once that pays. Both make the same
nodes under the same numbers, so no result depends on when it moves.
"""

import sys
from collections.abc import Container, Generator, Sequence
from typing import Any

import numpy as np

from symdft import limits
from symdft.inference.diagram_nodes import FEW, Nodes, Packed, blocks_of
from symdft.limits import Budget

Work = Generator[None, None, int]  # it pauses now and then, and returns a node

# SIEVE reads its first operand as a zero-suppressed family of sets, and keeps those that leave the second false.
AND, OR, SIEVE = range(3)

_BELOW_ALL = 1 << 30
_PAUSE = 256  # steps
_WORTH_LOADING = 50_000  # steps in Python
_MOST_KNOWN = 1 << 22  # results that the compiled loop remembers


def is_compiler_loaded() -> bool:
    return "symdft.inference.diagram.kernels" in sys.modules


class Diagram:
    """Nodes are numbers: 0 is false and 1 is true. Variables are ordered by their index.

    Give `node` each variable before the first operation.
    """

    def __init__(self, name: str, budget: Budget) -> None:
        self._name, self._budget = name, budget
        self._arities: dict[int, int] = {}
        self._store: _Dictionaries | _Arrays = _Dictionaries()

    @property
    def size(self) -> int:
        """The nodes made so far, of which one with many children counts as several."""
        return self._store.end // 3

    def node(self, variable: int, children: tuple[int, ...]) -> int:
        self._arities[variable] = len(children)
        return children[0] if children.count(children[0]) == len(children) else self._store.node(variable, children)

    def family(self, variable: int, without: int, rest: int) -> int:
        """The sets `without` a variable, and those of `rest` with it. Family 0 has no set, and 1 the empty one."""
        return self._store.node(variable, (without, rest)) if rest else without

    def apply(self, operation: int, first: int, second: int) -> int:
        return _finished(self._applying(operation, first, second))

    def at_least(self, k: int, inputs: Sequence[int]) -> int:
        """True when k of the inputs are."""
        return _finished(self.voting(k, inputs))

    def voting(self, k: int, inputs: Sequence[int], large: Container[int] = ()) -> Work:
        """The inputs that are known to be `large` are taken last, so that they are copied less often."""
        counts = [1] + [0] * k  # counts[j]: at least j of those taken so far
        # From the lowest variables up, each input lands on top of the rest at the cost of its own size.
        for taken, node in enumerate(sorted(inputs, key=lambda node: (node in large, -self._store.variable(node))), 1):
            for j in range(min(k, taken), max(0, k - len(inputs) + taken - 1), -1):
                more = node if j == 1 else (yield from self._applying(AND, node, counts[j - 1]))
                counts[j] = (yield from self._applying(OR, counts[j], more)) if counts[j] else more
        return counts[k]

    def _applying(self, operation: int, first: int, second: int) -> Work:
        store = self._store
        result = store.start(operation, first, second)
        while result < 0:
            self._budget.check(self._name)
            if self.size > limits.DIAGRAM_NODES:
                raise limits.too_large(
                    self._name, f"its decision diagram has over {limits.DIAGRAM_NODES:,} nodes", limits.BOUNDS
                )
            yield
            if isinstance(store, _Dictionaries) and (store.steps > _WORTH_LOADING or is_compiler_loaded()):
                store = self._store = _Arrays(store, self._arities)
                result = store.start(operation, first, second)
            else:
                result = store.resume()
        return result

    def extract(self, *roots: int) -> tuple[Any, ...]:
        """The variables that the roots read, their nodes renumbered from the bottom up, and each root's new number."""
        variables, nodes, numbers = self._store.extract(roots)
        return variables, nodes, *numbers


def _finished(work: Work) -> int:
    try:
        while True:
            next(work)
    except StopIteration as done:
        return done.value


class _Dictionaries:
    """`start` and `resume` return a node, or −1 for a pause. A stack stands in for recursion."""

    def __init__(self) -> None:
        self.nodes: dict[int, tuple[int, tuple[int, ...]]] = {0: (_BELOW_ALL, ()), 1: (_BELOW_ALL, ())}
        self.steps, self.end = 0, 2
        self._unique: dict[tuple[int, tuple[int, ...]], int] = {}
        self._known: tuple[dict[tuple[int, int], int], ...] = ({}, {}, {})

    def __len__(self) -> int:
        return len(self._unique)

    def variable(self, node: int) -> int:
        return self.nodes[node][0]

    def node(self, variable: int, children: tuple[int, ...]) -> int:
        number = self._unique.setdefault(key := (variable, children), self.end)
        if number == self.end:
            self.nodes[number] = key
            self.end += 1 + len(children)
        return number

    def start(self, operation: int, first: int, second: int) -> int:
        self._task: tuple[int, list[tuple[int, int, int, int]], list[int]] = operation, [(first, second, -1, 0)], []
        return self.resume()

    def resume(self) -> int:
        operation, stack, results = self._task
        nodes, known, sieve = self.nodes, self._known[operation], operation == SIEVE
        while stack:
            a, b, variable, count = stack.pop()
            if count:
                children = tuple(results[-count:])
                idle = not children[1] if sieve else children.count(children[0]) == count
                result = known[a, b] = children[0] if idle else self.node(variable, children)
                results[-count:] = [result]
                self.steps += 1
                if self.steps % _PAUSE == 0:
                    return -1
                continue
            if a > b and not sieve:
                a, b = b, a
            if sieve and (a == 0 or b < 2):
                results.append(0 if b else a)
            elif not sieve and (a < 2 or a == b):
                results.append(a if a == operation else b)
            elif (a, b) in known:
                results.append(known[a, b])
            else:
                (top_a, under_a), (top_b, under_b) = nodes[a], nodes[b]
                if top_a < top_b:
                    under_b = (b,) * len(under_a)
                elif top_b < top_a:
                    top_a, under_a = top_b, (a, 0) if sieve else (a,) * len(under_b)
                stack.append((a, b, top_a, len(under_a)))
                stack += [(x, y, -1, 0) for x, y in zip(under_a[::-1], under_b[::-1], strict=True)]
        return results[0]

    def extract(self, roots: Sequence[int]) -> tuple[list[int], Nodes, list[int]]:
        order = [root for root in dict.fromkeys(roots) if root > 1]
        seen = {0, 1, *order}
        for node in order:
            for child in self.nodes[node][1]:
                if child not in seen:
                    seen.add(child)
                    order.append(child)
        order.sort(key=self.variable, reverse=True)
        number = {0: 0, 1: 1} | {node: i for i, node in enumerate(order, 2)}
        variables = sorted(set(map(self.variable, order)))
        index = {variable: i for i, variable in enumerate(variables)}
        nodes = tuple((index[self.nodes[n][0]], tuple([number[c] for c in self.nodes[n][1]])) for n in order)
        return variables, nodes if len(nodes) <= FEW else Packed(blocks_of(nodes)), [number[root] for root in roots]


class _Arrays:
    """The same in the layout of `kernels`."""

    def __init__(self, small: _Dictionaries, arities: dict[int, int]) -> None:
        from symdft.inference.diagram import kernels

        self._kernels: Any = kernels
        self._arities = np.array([arities.get(variable, 0) for variable in range(max(arities) + 1)], np.int32)
        self._stack = np.zeros((len(self._arities) + 2) * kernels.FRAME + self._arities.sum(), np.int32)
        self._widest = 1 + max(arities.values())
        self._pool = np.array([x for variable, children in small.nodes.values() for x in (variable, *children)], "i4")
        self._state = np.array([0, 0, 0, len(self._pool), len(small)], np.int64)
        self._unique = self._known = np.zeros(0, np.int32)
        self._operation, self._steps, self._all_steps = AND, 0, 0

    def __len__(self) -> int:
        return int(self._state[4])

    @property
    def end(self) -> int:
        return int(self._state[3])

    def variable(self, node: int) -> int:
        return int(self._pool[node])

    def _make_room(self) -> None:
        """For the steps up to the next pause, and for the frames that are on the stack."""
        self._steps = min(max(len(self) // 8, 8 * _PAUSE), 4 + (1 << 20) // self._widest)
        more = self._steps + len(self._arities) + 1
        if len(self._pool) < (needed := self.end + more * self._widest):
            self._pool.resize(needed + needed // 4, refcheck=False)
        if 5 * (len(self) + more) > 3 * len(self._unique):
            size = 1 << ((len(self) + more) * (4 if len(self) < 1 << 20 else 2)).bit_length()
            del self._unique  # before its successor takes memory
            self._unique = np.zeros(size, np.int32)
            self._kernels.rehash(self._pool, self._unique, self._arities, self.end)
        # What is forgotten is worked out again, so many steps need a long memory even if they make few nodes.
        self._all_steps += self._steps
        if len(self._known) < min(self._all_steps // 4, _MOST_KNOWN):
            self._known = np.zeros((min(1 << self._all_steps.bit_length(), _MOST_KNOWN), 3), np.int32)

    def node(self, variable: int, children: tuple[int, ...]) -> int:
        if self._steps <= 0:
            self._make_room()
        self._steps -= 1
        self._pool[self.end : self.end + 1 + len(children)] = variable, *children
        return self._kernels.intern(self._pool, self._unique, self._state, len(children))

    def start(self, operation: int, first: int, second: int) -> int:
        self._operation, self._state[0], self._state[1] = operation, first, second
        return self.resume() if self._steps > 0 else -1

    def resume(self) -> int:
        if self._steps <= 0:
            self._make_room()
        tables = self._pool, self._unique, self._known, self._arities
        result, self._steps = self._kernels.apply(self._operation, *tables, self._stack, self._state, self._steps)
        return result

    def extract(self, roots: Sequence[int]) -> tuple[list[int], Nodes, list[int]]:
        pool, tops = self._pool, np.array(roots, np.int32)
        order = self._kernels.reached(pool, self._arities, tops, len(self))
        order = order[np.argsort(-pool[order], kind="stable")]
        levels = pool[order]
        starts = [*np.flatnonzero(np.diff(levels, prepend=-1)).tolist(), len(order)]
        variables = levels[starts[:-1]].tolist()
        # For a moment, each node's new number takes the place of its variable.
        pool[:2], pool[order] = (0, 1), np.arange(2, len(order) + 2)
        blocks = [
            pool[pool[order[start:end, None] + np.arange(1, 1 + self._arities[variable])]]
            for variable, start, end in zip(variables, starts, starts[1:], strict=False)
        ]
        numbers = pool[tops].tolist()
        pool[:2], pool[order] = _BELOW_ALL, levels
        return variables[::-1], Packed(blocks) if len(order) > FEW else tuple(Packed(blocks)), numbers
