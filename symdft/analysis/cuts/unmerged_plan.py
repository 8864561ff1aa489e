"""A plan for finding cuts, in which nothing is merged."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass

from symdft.inference.plan import Cluster, Plan
from symdft.inference.planning.joint import JointPlanner
from symdft.inference.planning.static_logic import AS_IT_IS, Literal
from symdft.inference.structure.graph import Node
from symdft.limits import Budget
from symdft.model.lifetimes import NEVER


@dataclass(eq=False)
class Single(Plan):
    """One event that can fail."""

    node: Node


@dataclass(eq=False)
class Constant(Plan):
    failed: int


class Ordered(Cluster):
    """A module that is searched, and so needs no states."""

    def __init__(self, root: Node) -> None:
        super().__init__(root.name, ((False,), (True,)), (), (), ())
        self.root = root


class _Entangled(Exception):
    pass


class UnmergedPlanner(JointPlanner):
    """The static logic of a plan, down to single events and to the modules whose order matters."""

    def __init__(self, budget: Budget, houses: Mapping[str, bool]) -> None:
        super().__init__(budget)
        self._houses = houses

    def _solve(self, root: Node) -> None:
        if root.part and not root.needs():
            self._plans[root] = self._single(root)
        else:
            super()._solve(root)

    def _single(self, node: Node) -> Plan:
        assert node.part
        if node.name in self._houses or (node.part.lifetime == NEVER and node.part.start_failure == 0):
            return Constant(node.name, int(node.part.lifetime != NEVER))
        return Single(node.name, node)

    def _constant(self, name: str, failed: int) -> Plan:
        return Constant(name, failed)

    def _literal(self, key: Hashable, plan: Plan) -> Literal:
        return Literal(key, plan, (plan.failed,) * 2 if isinstance(plan, Constant) else AS_IT_IS)

    def _collapse_cold_spares(self, root: Node, nesting: int) -> None:
        pass

    def _is_opaque(self, node: Node) -> bool:
        return not node.needs()

    def _failed_at_start(self, module: Node) -> None:
        return None

    def _dynamic(self, root: Node, inside: list[Node], dynamic: list[Node]) -> Plan:
        if all(node.kind in ("mutex", "part") and not node.causes and node is not root for node in dynamic):
            # With only a MUTEX, order cannot matter: a set of events either breaks it or does not.
            self._plans |= {node: self._single(node) for node in dynamic if node.part}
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
