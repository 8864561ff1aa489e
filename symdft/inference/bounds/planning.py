"""Plans in which the diagrams and the clusters that are not small are left undone."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from symdft.errors import LimitError, UsageError
from symdft.inference.bounds.likeliest import is_small
from symdft.inference.diagram.construction import Decided, decided
from symdft.inference.diagram.rewriting import Circuit
from symdft.inference.diagram.variable_order import as_listed
from symdft.inference.plan import Cluster, Condition, Plan, Vote
from symdft.inference.planning.modularisation import Sources
from symdft.inference.planning.repairable import RepairPlanner
from symdft.inference.planning.static_logic import Diagrammed
from symdft.inference.states.chains import explore_chain
from symdft.inference.states.repairs import RepairMachine
from symdft.inference.states.specs import Spec
from symdft.inference.states.transitions import Machine
from symdft.inference.structure.graph import Node, under_repair
from symdft.limits import Budget, until_too_large
from symdft.model.gates import LOGIC
from symdft.model.traversal import walk

SMALL_DIAGRAM = 12_000  # nodes
SMALL_CLUSTER = 100_000  # transitions times nodes
SMALL_CHAIN = 300  # states
_NO_ROOT = -1


@dataclass(eq=False)
class Undecided(Plan):
    """As `Logic`, without the diagram."""

    variables: tuple[Plan, ...]
    gates: tuple[Condition | Vote, ...]

    @property
    def inputs(self) -> tuple[Plan, ...]:
        return tuple(dict.fromkeys(self.variables))


@dataclass(eq=False)
class Unexplored(Plan):
    """A cluster with one output, as its rules. With repair and `absorbing`, it stops at its first failure."""

    specs: tuple[Spec, ...]
    names: list[str]
    output: int
    absorbing: bool = False
    watched: tuple[str, ...] = ()
    outputs = ((False,), (True,))


class _SeveralOutputs(Exception):
    """Without its states, nothing tells how the outputs of a cluster fail together."""


class BoundingPlanner(RepairPlanner):
    def __init__(self, budget: Budget) -> None:
        super().__init__(budget)
        self.inexact: set[Plan] = set()  # what is left undone, and the logic above it

    def _collapse_cold_spares(self, root: Node, nesting: int) -> None:
        """Not here, since bounds on a subtree are no lifetime."""

    def _solve(self, root: Node) -> None:
        super()._solve(root)
        if self._plans[root] in self.inexact:  # so a cluster above it takes in its nodes, and not its plan
            self._without_ties.discard(root)

    def _decide(self, name: str, circuit: Circuit, budget: Budget) -> Decided:
        variables = as_listed(circuit)
        with until_too_large():
            return decided(name, circuit, budget, SMALL_DIAGRAM if variables else math.inf)
        return Decided(variables, (), [_NO_ROOT])

    def _as_plan(self, name: str, diagram: Diagrammed, sources: Sources) -> Plan:
        variables, _, roots, gates = diagram
        if roots == (_NO_ROOT,):
            plan: Plan = self._intern((variables, gates), lambda: Undecided(name, variables, gates))
        else:
            plan = super()._as_plan(name, diagram, sources)
        if isinstance(plan, Undecided) or not self.inexact.isdisjoint(plan.inputs):
            self.inexact.add(plan)
        return plan

    def _dynamic(self, root: Node, inside: list[Node], dynamic: list[Node]) -> Plan:
        try:
            try:
                return super()._dynamic(root, inside, dynamic)
            except _SeveralOutputs:  # so the logic above joins the cluster
                return self._cluster([root], Node.needs)
        except UsageError as refusal:  # of a NOT in such logic, which an exact answer would keep apart
            raise LimitError(refusal.cause, *refusal.remedies) from None

    def _cluster(self, outputs: list[Node], below: Callable[[Node], list[Node]]) -> Cluster:
        if under_repair(outputs):
            return super()._cluster(outputs, below)
        name, (specs, names, read) = outputs[0].name, self._described(outputs, self._is_opaque, {})
        known = (specs, read) in self._interned
        if known or is_small(name, Machine(specs, names, read, self.leaf), self.budget, SMALL_CLUSTER):
            return self._process(outputs, self._is_opaque, {})
        members = walk(outputs, Node.needs)
        if all(node.part.is_exponential if node.part else node.kind not in LOGIC for node in members):
            # With the parts of its modules in their place, it is a Markov chain.
            specs, names, read = self._described(outputs, lambda node: self._is_opaque(node) and not node.needs(), {})
        return self._unexplored(specs, names, read, absorbing=False)  # type: ignore[return-value]

    def _explore(self, specs: tuple[Spec, ...], names: list[str], read: tuple[int, ...], absorbing: bool) -> Plan:
        machine = RepairMachine(specs, names, read, self.leaf)
        chain = explore_chain(names[read[0]], machine, self.budget, absorbing=absorbing, most=SMALL_CHAIN)
        return self._unexplored(specs, names, read, absorbing) if chain.is_truncated else chain

    def _unexplored(self, specs: tuple[Spec, ...], names: list[str], read: tuple[int, ...], absorbing: bool) -> Plan:
        if len(read) > 1:
            raise _SeveralOutputs
        key = Unexplored, specs, read, absorbing
        self.inexact.add(
            plan := self._intern(key, lambda: Unexplored(names[read[0]], specs, names, read[0], absorbing))
        )
        return plan
