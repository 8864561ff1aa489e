"""Reduced, ordered decision diagrams over many-valued variables, for the static logic of a module."""

from collections.abc import Sequence

from symdft import limits
from symdft.limits import Budget

_BELOW_ALL = 1 << 60


class Overgrown(Exception):
    """A diagram has passed the cap that its maker set."""


class Diagram:
    """Nodes are numbers: 0 is false and 1 is true. Variables are ordered by their index."""

    def __init__(self, name: str, budget: Budget, cap: int | None = None) -> None:
        self._name, self._budget, self._cap = name, budget, cap
        self.nodes: list[tuple[int, tuple[int, ...]]] = [(_BELOW_ALL, ()), (_BELOW_ALL, ())]
        self._unique: dict[tuple[int, tuple[int, ...]], int] = {}
        self._known: tuple[dict[tuple[int, int], int], ...] = ({}, {})

    def node(self, variable: int, children: tuple[int, ...]) -> int:
        if children.count(children[0]) == len(children):
            return children[0]
        key = (variable, children)
        number = self._unique.setdefault(key, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(key)
        return number

    def at_least(self, k: int, inputs: Sequence[int]) -> int:
        """True when k of the inputs are."""
        counts = [1] + [0] * k  # counts[j]: at least j of those taken so far
        # From the lowest variables up, each input lands on top of the rest at the cost of its own size.
        ordered = sorted(inputs, key=lambda node: -self.nodes[node][0])
        for taken, node in enumerate(ordered, 1):
            for j in range(min(k, taken), max(0, k - len(inputs) + taken - 1), -1):
                counts[j] = self._apply(1, counts[j], self._apply(0, node, counts[j - 1]))
        return counts[k]

    def _apply(self, decisive: int, first: int, second: int) -> int:
        """AND, where one false input decides, or OR, where one true one does. A stack stands in for recursion."""
        nodes, known = self.nodes, self._known[decisive]
        results: list[int] = []
        stack = [(first, second, -1, 0)]
        while stack:
            a, b, variable, count = stack.pop()
            if count:
                result = known[a, b] = self.node(variable, tuple(results[: -count - 1 : -1]))
                results[-count:] = [result]
                if len(known) % 512 == 0:
                    self._check()
                continue
            if a > b:
                a, b = b, a
            if a < 2 or a == b:
                results.append(a if a == decisive else b)
            elif (a, b) in known:
                results.append(known[a, b])
            else:
                (top_a, under_a), (top_b, under_b) = nodes[a], nodes[b]
                if top_a < top_b:
                    under_b = (b,) * len(under_a)
                elif top_b < top_a:
                    top_a, under_a = top_b, (a,) * len(under_b)
                stack.append((a, b, top_a, len(under_a)))
                stack += [(x, y, -1, 0) for x, y in zip(under_a, under_b, strict=True)]
        return results[0]

    def _check(self) -> None:
        self._budget.check(self._name)
        if self._cap and max(len(self.nodes), *map(len, self._known)) > self._cap:
            raise Overgrown
        if max(len(self.nodes), *map(len, self._known)) > limits.DIAGRAM_NODES:
            raise limits.too_large(self._name, f"its decision diagram has over {limits.DIAGRAM_NODES:,} nodes")

    def extract(self, root: int) -> tuple[list[int], tuple[tuple[int, tuple[int, ...]], ...], int]:
        """The variables that `root` reads, its nodes renumbered from the bottom up, and its new number."""
        order, seen = [root] * (root > 1), {0, 1, root}
        for node in order:
            for child in self.nodes[node][1]:
                if child not in seen:
                    seen.add(child)
                    order.append(child)
        order.sort(key=lambda node: -self.nodes[node][0])
        number = {0: 0, 1: 1} | {node: i for i, node in enumerate(order, 2)}
        variables = sorted({self.nodes[node][0] for node in order})
        index = {variable: i for i, variable in enumerate(variables)}
        nodes = tuple((index[self.nodes[n][0]], tuple([number[c] for c in self.nodes[n][1]])) for n in order)
        return variables, nodes, number[root]
