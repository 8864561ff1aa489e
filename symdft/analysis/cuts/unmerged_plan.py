"""A plan for finding cuts, in which nothing is merged."""

from __future__ import annotations

from collections.abc import Callable

from symdft.inference.plan import Cluster, Leaf, Plan
from symdft.inference.planning.joint import JointPlanner
from symdft.inference.structure.graph import Node
from symdft.model.lifetimes import Lifetime


class Ordered(Cluster):
    """A module that is searched, and so needs no states."""

    def __init__(self, root: Node) -> None:
        super().__init__(root.name, ((False,), (True,)), (), (), ())
        self.root = root


class _Entangled(Exception):
    pass


class UnmergedPlanner(JointPlanner):
    """The static logic of a plan, down to single events and to the modules whose order matters."""

    def leaf(self, name: str, lifetime: Lifetime) -> Leaf:
        return Leaf(name, lifetime)

    def _collapse_cold_spares(self, root: Node, nesting: int) -> None:
        pass

    def _is_opaque(self, node: Node) -> bool:
        return not node.needs()

    def _failed_at_start(self, module: Node) -> None:
        return None

    def _dynamic(self, root: Node, inside: list[Node], dynamic: list[Node]) -> Plan:
        if all(node.kind in ("mutex", "part") and not node.causes and node is not root for node in dynamic):
            # With only a MUTEX, order cannot matter: a set of events either breaks it or does not.
            self._plans |= {node: self.leaf(node.name, node.part.lifetime) for node in dynamic if node.part}
            broken = [Node("vote", node.name, node.inputs, k=2) for node in dynamic if node.kind == "mutex"]
            self._root = Node("vote", root.name, [root, *broken])
            return self._logic(self._root, {})
        try:
            return super()._dynamic(root, inside, dynamic)
        except _Entangled:
            return Ordered(root)

    def _cluster(self, outputs: list[Node], below: Callable[[Node], list[Node]]) -> Cluster:
        if len(outputs) > 1:
            raise _Entangled
        return Ordered(outputs[0])
