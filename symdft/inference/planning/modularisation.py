"""Splitting a system into modules, and each module into clusters under a decision diagram."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from operator import mul
from typing import Any, TypeVar

from symdft.inference.diagram.mdd import Diagram
from symdft.inference.diagram.variable_order import diagram_of
from symdft.inference.plan import Cluster, Condition, Leaf, Logic, Plan, Vote
from symdft.inference.states.exploration import explore
from symdft.inference.states.product import can_multiply, multiply
from symdft.inference.states.specs import describe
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

_FEW_PARTS = 6  # a cold exponential subtree this small is cheaper inside its Markov chain than as a lifetime
_MOST_NESTED = 30
_LARGE_SUBSYSTEM = 12  # nodes; smaller ones are explored together just as fast


def plan_of(system: System, node: str, budget: Budget) -> tuple[Plan, list[str]]:
    """The plan for a node's failure time, and the assumptions made on the way."""
    nodes, dependencies = graph.build(system)
    warnings = dependencies_as_logic(nodes.values(), dependencies)
    merge_series([nodes[node]])
    planner = Planner(budget)
    return planner.plan(nodes[node]), warnings + planner.warnings


class Planner:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.warnings: list[str] = []
        self._interned: dict[Any, Any] = {}
        self._plans: dict[Node, Plan] = {}
        # For each module that can tie with nothing after time 0: its probability of having failed then.
        self._at_start: dict[Node, Value] = {}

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
                self._at_start[root] = root.part.lifetime.mass_at_zero
            return
        inside = list(walk([root], lambda node: () if node in self._plans else node.needs()))
        dynamic = [n for n in inside if n not in self._plans and (n.kind != "vote" or n.causes)]
        if dynamic:
            smooth = all(self._at_start.get(n) == 0 if n in self._plans else not n.has_atoms for n in inside)
            self._plans[root] = self._dynamic(root, inside, dynamic)
            if smooth:
                self._at_start[root] = 0
            return
        variables = [node for node in inside if node in self._plans]
        self._plans[root] = self._logic(root, {})
        if all(node in self._at_start for node in variables):
            self._at_start[root] = self._failed_at_start(root, variables)

    def _failed_at_start(self, root: Node, variables: list[Node]) -> Value:
        if all(self._at_start[node] == 0 for node in variables):
            return 0
        plan = self._plans[root]
        masses = {self._plans[node]: self._at_start[node] for node in variables}
        if plan in masses or not isinstance(plan, Logic):
            return masses.get(plan, 0)
        return simplest(plan.fold(lambda part: (1 - masses[part], masses[part]), sum, mul, (Fraction(0), Fraction(1))))

    def _is_opaque(self, node: Node) -> bool:
        """Whether a cluster can treat a module as one part."""
        return node in self._plans and (node in self._at_start or not node.needs())

    def _dynamic(self, root: Node, inside: list[Node], dynamic: list[Node]) -> Plan:
        def below(node: Node) -> list[Node]:
            return [] if self._is_opaque(node) else node.needs()

        home = {node: group[-1] for group in components(dynamic, below) for node in group}
        # Logic that reads one cluster alone joins it: fewer outputs mean fewer states.
        for node in list(walk([root], lambda node: () if node in home or node in self._plans else node.inputs)):
            if node not in home and node not in self._plans:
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
        """`is_whole` picks the modules that count as one part; `signals` stand in for some of their plans."""

        def below(node: Node) -> list[Node]:
            return [] if is_whole(node) else node.needs()

        def whole(node: Node) -> tuple[Plan, Value] | None:
            return (signals.get(node) or self._plans[node], self._at_start.get(node)) if is_whole(node) else None

        name = outputs[0].name
        specs, names, read = describe(outputs, below, whole)
        if any(spec.guards for spec in specs) and sum(node.has_atoms for node in walk(outputs, below)) > 1:
            self.warnings.append(f'"{name}": simultaneous failures under a restriction go in the order of the file')
        return self._intern((specs, read), lambda: explore(name, Machine(specs, names, read, self.leaf), self.budget))

    def _product(self, gate: Node, below: Callable[[Node], list[Node]]) -> Cluster | None:
        """The process of a vote whose inputs share only parts without atoms, and FDEPs that those trigger."""
        if gate.kind != "vote" or gate.causes or len(set(gate.inputs)) < max(2, len(gate.inputs)):
            return None
        cones = [list(walk([child], below)) for child in gate.inputs]
        if sorted(map(len, cones))[-2] < _LARGE_SUBSYSTEM or any(gate in cone for cone in cones):
            return None
        readers = Counter(node for cone in cones for node in cone)
        shared = [n for n, count in readers.items() if count > 1 and (n.kind != "dependency" or n.probability != 1)]
        if not all(self._is_opaque(node) and self._at_start.get(node) == 0 for node in shared):
            return None
        signals = {node: Plan(node.name) for node in shared if getattr(self._plans[node], "lifetime", None) != NEVER}

        def is_whole(node: Node) -> bool:
            return node in signals or (self._is_opaque(node) and isinstance(self._plans[node], Leaf))

        subsystems = [self._process([child], is_whole, signals) for child in gate.inputs]
        if not can_multiply(subsystems, [*signals.values()]):
            return None
        laws = [self._plans[node] for node in signals]
        return multiply(gate.name, gate.k, subsystems, [*signals.values()], laws, self.budget)

    def _diagram(
        self, roots: list[Node], sources: dict[Node, tuple[Node, Cluster, int]]
    ) -> tuple[Diagram, list[Plan], dict[Node, int], list[Condition | Vote]]:
        """The diagram of some nodes, its variables, where in it each node is, and the gates that it came from."""
        variables: list[Plan] = []
        index: dict[Node, int] = {}
        gates: list[Condition | Vote] = []
        number: dict[Node, int] = {}

        def is_variable(node: Node) -> bool:
            return node in sources or node in self._plans

        def below(node: Node) -> list[Node]:
            # A gate's own variables go above those of the gates under it, so a long chain costs linear time.
            return [] if is_variable(node) else sorted(node.inputs, key=is_variable, reverse=True)

        for node in walk(roots, below):
            number[node] = len(gates)
            if not is_variable(node):
                gates.append(Vote(node.k, tuple([number[child] for child in node.inputs])))
                continue
            plan: Plan
            if node in sources:
                key, plan, output = sources[node]
                failed = tuple(int(outputs[output]) for outputs in plan.outputs)
            else:
                key, plan = node, self._plans[node]
                failed = (0, int(not isinstance(plan, Leaf) or plan.lifetime != NEVER))
            if index.setdefault(key, len(variables)) == len(variables):
                variables.append(plan)
            gates.append(Condition(index[key], failed))
        diagram, order, built = diagram_of(roots[0].name, gates, len(variables), self.budget)
        level = dict(zip(order, range(len(order)), strict=True))
        gates = [
            Condition(level[gate.variable], gate.failed) if isinstance(gate, Condition) else gate for gate in gates
        ]
        return diagram, [variables[i] for i in order], dict(zip(number, built, strict=True)), gates

    def _logic(self, root: Node, sources: dict[Node, tuple[Node, Cluster, int]]) -> Plan:
        diagram, variables, built, gates = self._diagram([root], sources)
        used, nodes, top = diagram.extract(built[root])
        plans = tuple(variables[i] for i in used)
        if nodes == ((0, (0, 1)),) and not sources:
            return plans[0]
        if top == 0:
            return self.leaf(root.name, NEVER)
        return self._intern((plans, nodes, top), lambda: Logic(root.name, plans, nodes, top, _over(used, gates)))


def _over(used: list[int], gates: list[Condition | Vote]) -> tuple[Condition | Vote, ...]:
    """The gates over the variables that matter. Any other variable is taken to have its first value."""
    place = {old: new for new, old in enumerate(used)}

    def renumbered(gate: Condition) -> Condition | Vote:
        return Condition(place[gate.variable], gate.failed) if gate.variable in place else Vote(1 - gate.failed[0], ())

    return tuple([renumbered(gate) if isinstance(gate, Condition) else gate for gate in gates])


def _is_frozen(node: Node) -> bool:
    part = node.part
    if part is None or part.lifetime == NEVER:
        return True
    cold = part.standby == NEVER and (part.ageing == "renewal" or type(part.lifetime) is Exponential)
    return cold and bool(node.heads) and not node.has_atoms
