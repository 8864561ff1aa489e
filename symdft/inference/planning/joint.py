"""One plan for several nodes at once, for questions about their joint law."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from symdft.errors import UsageError
from symdft.inference.diagram_nodes import Nodes
from symdft.inference.plan import Condition, Plan, Vote
from symdft.inference.planning.modularisation import Sources
from symdft.inference.planning.repairable import RepairPlanner, is_repaired
from symdft.inference.structure import graph
from symdft.inference.structure.graph import Node
from symdft.inference.structure.rewriting import dependencies_as_logic, merge_series
from symdft.model.system import System
from symdft.model.traversal import walk


@dataclass(eq=False)
class Joint(Plan):
    """A decision diagram like `Logic`, with a root for each node that was asked about."""

    variables: tuple[Plan, ...]
    nodes: Nodes
    roots: tuple[int, ...]
    gates: tuple[Condition | Vote, ...] = ()

    @property
    def inputs(self) -> tuple[Plan, ...]:
        return tuple(dict.fromkeys(self.variables))


def graph_of(system: System, asked: Iterable[str], analysis: str | None = None) -> tuple[dict[str, Node], list[str]]:
    """The system's nodes and the assumptions made. An `analysis` that is named does not take repair."""
    for name in asked if analysis and system.is_maintained else ():
        if is_repaired(system, name):
            raise UsageError(
                f'{analysis} together with repair is not supported, and "{name}" depends on a repairable event',
                "set the repair rates to 0",
            )
    nodes, dependencies = graph.build(system)
    return nodes, [*system.warnings, *dependencies_as_logic(nodes.values(), dependencies)]


class JointPlanner(RepairPlanner):
    """Each question works on a copy of the graph; the clusters that questions share are explored once."""

    _root: Node | None = None

    def joint(self, asked: Sequence[Node]) -> Joint:
        copies = copies_of(asked)
        root = Node("vote", asked[0].name, [copies[node] for node in asked], k=-1)
        merge_series([root, *root.inputs])
        self._root = root
        plan = self.plan(root)
        assert isinstance(plan, Joint)
        return plan

    def _absorb(self, gate: Node, home: dict[Node, Node]) -> None:  # type: ignore[override]
        if gate is not self._root:
            super()._absorb(gate, home)

    def _logic(self, root: Node, sources: Sources) -> Plan:
        if root is not self._root:
            return super()._logic(root, sources)
        return Joint(root.name, *self._diagram(root.name, root.inputs, sources))


def copies_of(roots: Sequence[Node]) -> dict[Node, Node]:
    """Planning rewrites the nodes that it is given."""
    copies = {node: replace(node) for node in walk(roots, Node.needs)}
    for node in copies.values():
        for field in graph.NEIGHBOURS:
            if others := getattr(node, field):
                setattr(node, field, type(others)([copies.get(other, other) for other in others]))
    return copies


def branches(nodes: Nodes, root: int) -> dict[int, list[tuple[int, ...]]]:
    """For each variable that a root reads, the children of its nodes under that root."""
    found = defaultdict(list)
    order, seen = [root] * (root > 1), {0, 1, root}
    for node in order:
        variable, children = nodes[node - 2]
        found[variable].append(children)
        order += (new := set(children) - seen)
        seen |= new
    return found
