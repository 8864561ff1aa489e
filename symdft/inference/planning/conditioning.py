"""Subsystems that share one part, such as a network element, are independent given the time at which it fails.

Their joint states would multiply. Here each is explored alone, and one integral over that time joins them.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

from symdft.inference.plan import Cluster, Leaf, Plan
from symdft.inference.planning.modularisation import Planner, plan_of
from symdft.inference.planning.repairable import obstacle, phases
from symdft.inference.states.exploration import explore
from symdft.inference.states.specs import describe
from symdft.inference.states.transitions import Machine
from symdft.inference.structure import graph
from symdft.inference.structure.graph import Node, components
from symdft.inference.structure.rewriting import dependencies_as_logic, merge_series
from symdft.limits import Budget
from symdft.model.lifetimes import NEVER
from symdft.model.lifetimes.base import Regular
from symdft.model.system import Part, System
from symdft.model.traversal import walk

# Sizes, as the logarithm to base 2 of the number of ways in which the parts can stand.
_LARGE, _LARGEST_PIECE, _WORTHWHILE = 12, 10, 6
_MANY_STATES = 4000  # below this product of the pieces' states, their joint states are quicker


@dataclass(frozen=True)
class _Known(Regular, named=False):
    """The law of the shared part, once its time of failure is given."""


KNOWN = _Known()


@dataclass(eq=False)
class Conditioned(Plan):
    """`given` is the plan with the shared part's law replaced by `KNOWN`. Its clusters have no other clock."""

    shared: Leaf
    given: Plan

    @property
    def inputs(self) -> tuple[Plan, ...]:
        return self.shared, self.given


def is_known(plan: Plan) -> bool:
    return isinstance(plan, Leaf) and plan.lifetime == KNOWN


def numeric_plan(system: System, node: str, budget: Budget) -> tuple[Plan, list[str]]:
    """As `plan_of`, but the plan may be `Conditioned`, which has numbers and no formula."""
    nodes, dependencies = graph.build(system)
    warnings = dependencies_as_logic(nodes.values(), dependencies)
    merge_series([root := nodes[node]])
    if not (split := _split(root)):
        planner = Planner(budget)
        return planner.plan(root), warnings + planner.warnings
    shared, pieces = split
    assert shared.part
    life, shared.part = Leaf(shared.name, shared.part.lifetime), Part(KNOWN)
    for piece in pieces:
        copy = replace(shared)
        for member in piece:
            member.inputs = [copy if child is shared else child for child in member.inputs]
    planner = _GivenPlanner(budget)
    given = planner.plan(root)
    if math.prod(planner.sizes.values()) < _MANY_STATES:
        return plan_of(system, node, budget)
    return Conditioned(node, life, given), warnings + planner.warnings


def can_condition(system: System, node: str) -> bool:
    """Whether a shared part splits the node's largest cluster. It explores no states."""
    nodes, dependencies = graph.build(system)
    dependencies_as_logic(nodes.values(), dependencies)
    merge_series([nodes[node]])
    return _split(nodes[node]) is not None


def _size(nodes: list[Node]) -> float:
    parts = (node for node in nodes if node.part and node.part.laws != (NEVER,))
    return sum(math.log2(node.copies * phases(node.part.lifetime) + 1) for node in parts if node.part)


def _split(root: Node) -> tuple[Node, list[list[Node]]] | None:
    """A part without which a large cluster falls into small Markov chains, and the nodes of those."""
    members = list(walk([root], Node.needs))
    dynamic = [node for node in members if node.causes or (node.kind != "vote" and node.needs())]
    reads = Counter(child for node in members for child in node.inputs)
    if (
        len(members) <= _LARGE
        or not dynamic
        or all(n == 1 or not node.part or node.needs() for node, n in reads.items())
    ):
        return None
    groups = [group for group in components(dynamic, Node.needs) if len(group) > _LARGE]
    if not groups or any(node.kind in ("not", "xor") for node in members):
        return None
    group = max(groups, key=len)
    inside, readers = set(group), Counter(child for node in group for child in node.inputs)
    candidates = [node for node, count in readers.most_common(8) if count > 1 and node.part and not node.needs()]
    for shared in (node for node in candidates if not node.has_atoms and node.part and node.part.lifetime != NEVER):
        pieces = components(
            [node for node in dynamic if node in inside],
            lambda node, shared=shared: [child for child in node.needs() if child is not shared],  # type: ignore[misc]
        )
        sizes = sorted(map(_size, pieces))
        whole = sum(sizes) + 1
        covered = sum(map(len, pieces)) == len(group) - 1
        if covered and sizes[-1] <= min(_LARGEST_PIECE, whole - _WORTHWHILE) and whole >= _LARGE:
            specs = (describe(piece, Node.needs, lambda _: None) for piece in pieces)
            if not any(obstacle(spec, own) for own, *_ in specs for spec in own if spec.part is not shared.part):
                return shared, pieces
    return None


class _GivenPlanner(Planner):
    def __init__(self, budget: Budget) -> None:
        super().__init__(budget)
        self.sizes: dict[Node, int] = {}  # for each piece's copy of the shared part, the states of its cluster

    def _collapse_cold_spares(self, root: Node, nesting: int) -> None:
        """Not here, where a cluster must be a Markov chain."""

    def _cluster(self, outputs: list[Node], below: Callable[[Node], list[Node]]) -> Cluster:
        copies = [node for node in walk(outputs, Node.needs) if node.part and node.part.lifetime == KNOWN]
        if not copies:
            return super()._cluster(outputs, below)
        specs, names, read = describe(outputs, Node.needs, lambda _: None)
        machine = Machine(specs, names, read, self.leaf, in_phases=True)
        cluster = self._intern((specs, read), lambda: explore(outputs[0].name, machine, self.budget))
        self.sizes[copies[0]] = len(cluster.states)
        return cluster
