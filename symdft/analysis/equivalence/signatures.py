"""Numbers for nodes that do not depend on the gates' names or on how ANDs and ORs are grouped."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import fields
from typing import Any

from symdft.analysis.equivalence.process import is_event
from symdft.inference.numbering import Numbering
from symdft.inference.structure.graph import Node
from symdft.model.traversal import walk

_FIELDS = [field.name for field in fields(Node) if field.name not in ("name", "rank")]


class Signatures:
    """Within one model, only static gates share a signature, and those are the same function of the other nodes."""

    def __init__(
        self, models: Iterable[Sequence[Node]], is_static: Callable[[Node], bool], modules: Collection[Node]
    ) -> None:
        self._is_static, self._modules = is_static, modules
        self._keys = Numbering[tuple[Any, ...]]()
        self.of: dict[Node, int] = {}
        for nodes in models:
            seen = Counter[tuple[Any, ...]]()
            for node in walk(nodes, self._inputs):
                key = self._key(node)
                seen[key] += not is_static(node)
                self.of[node] = self._keys.number((*key, seen[key]))

    def _inputs(self, node: Node) -> list[Node]:
        if node.kind == "claim":
            return [node.links[0].inputs[node.links[0].claims.index(node)]]
        return [] if node in self._modules else node.inputs

    def _key(self, node: Node) -> tuple[Any, ...]:
        if node in self._modules or is_event(node.part):
            return "event", node.name
        inputs = [self.of[child] for child in self._inputs(node)]
        if not self._is_static(node) or node.kind != "vote":
            return node.kind, node.k, node.part, node.probability, *inputs
        if not inputs or 1 < node.k < len(inputs) or not 1 <= node.k <= len(inputs):
            return "vote", node.k, *sorted(inputs)
        kind = "or" if node.k == 1 else "and"
        return kind, frozenset().union(*(self._keys[i][1] if self._keys[i][0] == kind else [i] for i in inputs))

    def rules(self, nodes: Sequence[Node], ties: bool) -> tuple[Any, ...]:
        """All that the fate of a cluster depends on. Two clusters with equal rules fail alike, node by node."""
        nodes = [node for node in nodes if not self._is_static(node)]
        ranked = [n for n in nodes if n.rank and n not in self._modules and (not n.part or (ties and n.guards))]
        ranked.sort(key=lambda node: (node.kind, node.rank))
        return {self.of[node]: self._rule(node) for node in nodes}, self._numbers(ranked)

    def _rule(self, node: Node) -> list[Any]:
        if node in self._modules:
            return []
        values = [getattr(node, name) for name in _FIELDS] + [child.heads for child in node.inputs if node.claims]
        return [self._numbers(value) if isinstance(value, list | tuple) else value for value in values]

    def _numbers(self, values: Iterable[Any]) -> list[Any]:
        """Without the nodes that affect nothing here."""
        return [self.of.get(v, v) for v in values if v in self.of or not isinstance(v, Node)]
