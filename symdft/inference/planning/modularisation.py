"""Splitting a system into modules, and each module into clusters under a decision diagram."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from dataclasses import replace
from fractions import Fraction
from operator import mul
from typing import Any, TypeVar

from symdft.errors import UsageError
from symdft.inference.diagram.construction import Decided, decided, smallest
from symdft.inference.diagram.rewriting import Circuit
from symdft.inference.plan import Cluster, Leaf, Logic, Plan, bottom_up
from symdft.inference.planning.static_logic import AS_IT_IS, STATIC_KINDS, Diagrammed, Literal, diagrammed
from symdft.inference.states.exploration import explore
from symdft.inference.states.product import can_multiply, multiply
from symdft.inference.states.specs import Spec, describe
from symdft.inference.states.transitions import Machine
from symdft.inference.structure import graph
from symdft.inference.structure.graph import Node, components, find_modules
from symdft.inference.structure.rewriting import dependencies_as_logic, merge_series
from symdft.limits import Budget
from symdft.model.lifetimes import NEVER, Discrete, Erlang, Exponential, Lifetime
from symdft.model.lifetimes.base import Regular
from symdft.model.system import Part, System
from symdft.model.traversal import walk
from symdft.model.values import Value, simplest

P = TypeVar("P", bound=Plan)
Sources = dict[Node, tuple[Node, Cluster, int]]  # for each output of a cluster: a key, the cluster, and which output

_FEW_PARTS = 6  # a cold exponential subtree this small is cheaper inside its Markov chain than as a lifetime
_MOST_NESTED = 30
_LARGE_SUBSYSTEM = 12  # nodes; smaller ones are explored together just as fast


def plan_of(system: System, node: str, budget: Budget, *, for_formulas: bool = False) -> tuple[Plan, list[str]]:
    """The plan for a node's failure time, and the assumptions made on the way."""
    nodes, dependencies = graph.build(system)
    warnings = dependencies_as_logic(nodes.values(), dependencies)
    merge_series([nodes[node]])
    planner = Planner(budget)
    planner.for_formulas = for_formulas
    return planner.plan(nodes[node]), warnings + planner.warnings


class Planner:
    for_formulas = False  # whether a small diagram matters more than the time that it takes to find

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.warnings: list[str] = []
        self._interned: dict[Any, Any] = {}
        self._plans: dict[Node, Plan] = {}
        self._without_ties: set[Node] = set()  # the modules that can tie with nothing after time 0
        self._at_start: dict[Plan, Value] = {}  # their probabilities of having failed then, as far as they are needed

    def plan(self, root: Node, nesting: int = 0) -> Plan:
        if nesting < _MOST_NESTED:
            self._collapse_cold_spares(root, nesting)
        for node in find_modules(root):
            if node not in self._plans:
                self._solve(node)
        return self._plans[root]

    def _intern(self, key: Any, make: Callable[[], P]) -> P:
        known = self._interned.get(key)
        if known is None:
            known = self._interned[key] = make()
        return known

    def leaf(self, name: str, lifetime: Lifetime) -> Leaf:
        return self._intern(lifetime, lambda: Leaf(name, lifetime))

    def _collapse_cold_spares(self, root: Node, nesting: int) -> None:
        """A subtree that shares nothing and is frozen on standby is one cold spare with a lifetime of its own."""
        order = list(walk([root], Node.needs))
        heads = {
            child: claim
            for gate in reversed(order)
            for child, claim in zip(gate.inputs, gate.claims, strict=False)
            if child.kind != "part" and child.heads == (claim,)
        }
        readers = Counter(child for node in order for child in node.needs()) if heads else Counter()
        for head, claim in heads.items():
            if head.heads != (claim,) or head in self._plans:
                continue
            inside = list(walk([head], lambda node, claim=claim: [n for n in node.needs() if n is not claim]))  # type: ignore[misc]
            parts = [node for node in inside if node.part]
            inner = Counter(child for node in inside for child in node.needs())
            if root in inside or head.causes or any(inner[n] != readers[n] for n in inside if n is not head):
                continue
            markov = all(node.part and type(node.part.lifetime) in (Exponential, Erlang) for node in parts)
            if (
                not all(map(_is_frozen, parts))
                or (markov and len(parts) <= _FEW_PARTS)
                or inner[head] > len(head.claims)
            ):
                continue
            own = replace(head)
            for other in head.claims:
                other.links = [own]
            for node in (*inside, own):
                node.heads = () if claim in node.heads else node.heads
            head.module = self.plan(own, nesting + 1)
            head.kind, head.inputs, head.claims, head.heads = "part", [], (), (claim,)
            head.part = Part(Regular(), NEVER, "renewal")

    def _solve(self, root: Node) -> None:
        if root.part and not root.needs():
            self._plans[root] = self.leaf(root.name, root.part.lifetime)
            if not isinstance(root.part.lifetime, Discrete) or root.part.lifetime.is_settled_at_start:
                self._without_ties.add(root)
            return
        inside = list(walk([root], lambda node: () if node in self._plans else node.needs()))
        dynamic = [n for n in inside if n not in self._plans and not is_static(n)]
        if dynamic:
            smooth = all(self._failed_at_start(n) == 0 if n in self._plans else not n.has_atoms for n in inside)
            self._plans[root] = self._dynamic(root, inside, dynamic)
            if smooth and all(node.kind not in ("not", "xor") or node in self._plans for node in inside):
                self._without_ties.add(root)
                self._at_start[self._plans[root]] = 0
            return
        if all(node in self._without_ties for node in inside if node in self._plans):
            self._without_ties.add(root)
        self._plans[root] = self._logic(root, {})

    def _failed_at_start(self, module: Node) -> Value | None:
        """None if the module can tie with others at a later time."""
        if module not in self._without_ties:
            return None
        known = self._at_start
        for plan in bottom_up(self._plans[module], lambda plan: () if plan in known else plan.inputs):
            self.budget.check(plan.name)
            if isinstance(plan, Leaf):
                known[plan] = plan.lifetime.mass_at_zero
            elif isinstance(plan, Logic) and plan not in known:
                if all(known[part] == 0 for part in plan.inputs):
                    known[plan] = Fraction(plan.is_failed_when(lambda part: 0))
                else:
                    ends: tuple[Value, Value] = Fraction(0), Fraction(1)
                    known[plan] = simplest(plan.fold(lambda part: (1 - known[part], known[part]), sum, mul, ends))
        return known[self._plans[module]]

    def _is_opaque(self, node: Node) -> bool:
        """Whether a cluster can treat a module as one part."""
        return node in self._plans and (node in self._without_ties or not node.needs())

    def _dynamic(self, root: Node, inside: list[Node], dynamic: list[Node]) -> Plan:
        def below(node: Node) -> list[Node]:
            return [] if self._is_opaque(node) else node.needs()

        home = {node: group[-1] for group in components(dynamic, below) for node in group}
        # Logic that reads one cluster alone joins it: fewer outputs mean fewer states.
        for node in list(walk([root], lambda node: () if node in home or node in self._plans else node.inputs)):
            if node not in home and node not in self._plans and node.kind == "vote":
                self._absorb(node, home)
        outputs: dict[Node, list[Node]] = defaultdict(list)
        for node in walk([root], lambda node: () if node in home or node in self._plans else node.inputs):
            if node in home:
                outputs[home[node]].append(node)
        clusters = {key: self._cluster(read, below) for key, read in outputs.items()}
        for key, cluster in clusters.items():
            cluster.watched = cluster.watched or tuple(node.name for node in outputs[key])
        if root in home:
            return clusters[home[root]]
        sources = {node: (key, clusters[key], i) for key, read in outputs.items() for i, node in enumerate(read)}
        return self._logic(root, sources)

    @staticmethod
    def _absorb(gate: Node, home: dict[Node, Node]) -> None:
        groups: dict[Node | None, list[Node]] = defaultdict(list)
        for child in gate.inputs:
            groups[home.get(child)].append(child)
        for key, group in groups.items():
            if key and len(groups) == 1:
                home[gate] = key
            elif key and len(group) > 1 and gate.k in (1, len(gate.inputs)):
                every, part = gate.k > 1, Node("vote", f"{gate.name} part", group)
                gate.inputs = [part, *(child for child in gate.inputs if home.get(child) is not key)]
                part.k, gate.k = (len(group), len(gate.inputs)) if every else (1, 1)
                home[part] = key

    def _cluster(self, outputs: list[Node], below: Callable[[Node], list[Node]]) -> Cluster:
        return (len(outputs) == 1 and self._product(outputs[0], below)) or self._process(outputs, self._is_opaque, {})

    def _process(self, outputs: list[Node], is_whole: Callable[[Node], bool], signals: dict[Node, Plan]) -> Cluster:
        name, (specs, names, read) = outputs[0].name, self._described(outputs, is_whole, signals)
        return self._intern((specs, read), lambda: explore(name, Machine(specs, names, read, self.leaf), self.budget))

    def _described(
        self, outputs: list[Node], is_whole: Callable[[Node], bool], signals: dict[Node, Plan]
    ) -> tuple[tuple[Spec, ...], list[str], tuple[int, ...]]:
        """`is_whole` picks the modules that count as one part; `signals` stand in for some of their plans."""

        def below(node: Node) -> list[Node]:
            return [] if is_whole(node) else node.needs()

        def whole(node: Node) -> tuple[Plan, Value] | None:
            return (signals.get(node) or self._plans[node], self._failed_at_start(node)) if is_whole(node) else None

        name = outputs[0].name
        for node in walk(outputs, below):
            if node.kind in ("not", "xor") and not is_whole(node):
                raise UsageError(
                    f'the {node.kind.upper()} gate "{node.name}" shares events with the order-dependent "{name}" '
                    "above it, for which symdft has no rule",
                    "keep NOT and XOR above the dynamic gates",
                )
        specs, names, read = describe(outputs, below, whole)
        if any(spec.guards for spec in specs) and sum(node.has_atoms for node in walk(outputs, below)) > 1:
            self.warnings.append(f'"{name}": simultaneous failures under a restriction go in the order of the file')
        return specs, names, read

    def _product(self, gate: Node, below: Callable[[Node], list[Node]]) -> Cluster | None:
        """The process of a vote whose inputs share only parts without atoms, and FDEPs that those trigger."""
        if gate.kind != "vote" or gate.causes or len(set(gate.inputs)) < max(2, len(gate.inputs)):
            return None
        cones = [list(walk([child], below)) for child in gate.inputs]
        if sorted(map(len, cones))[-2] < _LARGE_SUBSYSTEM or any(gate in cone for cone in cones):
            return None
        readers = Counter(node for cone in cones for node in cone)
        shared = [n for n, count in readers.items() if count > 1 and (n.kind != "dependency" or n.probability != 1)]
        if not all(self._is_opaque(node) and self._failed_at_start(node) == 0 for node in shared):
            return None
        signals = {node: Plan(node.name) for node in shared if getattr(self._plans[node], "lifetime", None) != NEVER}

        def is_whole(node: Node) -> bool:
            return node in signals or (self._is_opaque(node) and isinstance(self._plans[node], Leaf))

        subsystems = [self._process([child], is_whole, signals) for child in gate.inputs]
        if not can_multiply(subsystems, [*signals.values()]):
            return None
        laws = [self._plans[node] for node in signals]
        return multiply(gate.name, gate.k, subsystems, [*signals.values()], laws, self.budget)

    def _diagram(self, name: str, roots: list[Node], sources: Sources) -> Diagrammed:
        def read(node: Node) -> Literal | None:
            if node in sources:
                key, cluster, output = sources[node]
                return Literal(key, cluster, tuple(int(outputs[output]) for outputs in cluster.outputs))
            return self._literal(node, self._plans[node]) if node in self._plans else None

        def module(name: str, diagram: Diagrammed) -> Literal:
            return self._literal(name, self._as_plan(name, diagram, sources))

        return diagrammed(name, roots, read, module, self.budget, self._decide)

    def _decide(self, name: str, circuit: Circuit, budget: Budget) -> Decided:
        return smallest(name, circuit, budget) if self.for_formulas else decided(name, circuit, budget)

    def _literal(self, key: Hashable, plan: Plan) -> Literal:
        return Literal(key, plan, (0, 0) if isinstance(plan, Leaf) and plan.lifetime == NEVER else AS_IT_IS)

    def _logic(self, root: Node, sources: Sources) -> Plan:
        return self._as_plan(root.name, self._diagram(root.name, [root], sources), sources)

    def _as_plan(self, name: str, diagram: Diagrammed, sources: Sources) -> Plan:
        plans, nodes, (top,), gates = diagram
        if nodes == ((0, AS_IT_IS),) and not sources:
            return plans[0]
        if top < 2:
            return self._constant(name, top)
        return self._intern((plans, nodes, top), lambda: Logic(name, plans, nodes, top, gates))

    def _constant(self, name: str, failed: int) -> Plan:
        return self.leaf(name, Discrete({0: 1}) if failed else NEVER)


def is_static(node: Node) -> bool:
    """Whether it is a gate whose state follows from those of its inputs at the same time."""
    return node.kind in STATIC_KINDS and not node.causes


def _is_frozen(node: Node) -> bool:
    part = node.part
    if part is None or part.lifetime == NEVER:
        return True
    cold = part.standby == NEVER and (part.ageing == "renewal" or type(part.lifetime) is Exponential)
    return cold and bool(node.heads) and not node.has_atoms
