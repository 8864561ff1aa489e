"""A system as the engine sees it: a few kinds of node, each knowing what its fate depends on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from symdft.inference.plan import Plan
from symdft.model.elements import Gate
from symdft.model.gates import RESTRICTIONS, Family, type_of
from symdft.model.lifetimes import Lifetime, Probability
from symdft.model.system import Part, System
from symdft.model.traversal import walk
from symdft.model.values import Value

CERTAIN = Fraction(1)
WITHOUT_OUTPUT = ("claim", "dependency", "load", "crew", "inspection", *RESTRICTIONS)
NEIGHBOURS = ("inputs", "links", "heads", "claims", "causes", "guards", "loads", "upkeep")  # the fields that hold nodes


@dataclass(eq=False, slots=True)
class Node:
    """`kind` is part, vote, not, xor, pand, por, spare, or one of `WITHOUT_OUTPUT`.

    The one input of a dependency or a load (an `rdep`) is its trigger. A claim stands for one input of the spare
    gates that are its `links`: whether a gate holds it, and whether its module has been activated.
    """

    kind: str
    name: str
    inputs: list[Node] = field(default_factory=list)
    k: int = 0
    exclusive: bool = False
    probability: Value = CERTAIN
    part: Part | None = None
    module: Plan | None = None  # of a part that stands for a whole subtree; it replaces the part's lifetime
    rank: tuple[int, ...] = ()  # what goes first within an instant
    heads: tuple[Node, ...] = ()  # the claims whose activation puts it in service, if it starts on standby
    claims: tuple[Node, ...] = ()  # of a spare gate, one an input
    links: list[Node] = field(default_factory=list)  # the dependents, the parts kept up, or the event it is half of
    causes: tuple[Node, ...] = ()  # the dependencies that can fail it
    guards: tuple[Node, ...] = ()  # the restrictions that can forbid its failure
    loads: tuple[Node, ...] = ()  # those that multiply its hazard
    upkeep: tuple[Node, ...] = ()  # its crew and its inspections
    factor: Value = 1  # of a load
    period: Lifetime | None = None  # of an inspection
    copies: int = 1  # of a part that stands for a row of equal spares

    def needs(self) -> list[Node]:
        """The nodes that its failure time depends on directly."""
        if self.kind in ("claim", "crew", "inspection"):
            return self.links
        needs = self.inputs.copy()
        if self.causes or self.guards or self.loads or self.upkeep:
            needs += self.causes + self.guards + self.loads + self.upkeep
        if self.kind == "spare":
            needs += [*self.claims, *self.heads, *(head for child in self.inputs for head in child.heads)]
        elif self.part and self.part.standby:
            needs += self.heads
        return needs

    @property
    def has_atoms(self) -> bool:
        """Whether it is a part that can fail at a set instant, where it may tie with others."""
        return self.part is not None and (self.part.has_atoms or self.part.start_failure != 0)

    @property
    def is_repairable(self) -> bool:
        """Whether it is a part that can come back up."""
        return self.part is not None and (self.part.is_maintained or bool(self.upkeep))


def build(system: System) -> tuple[dict[str, Node], list[Node]]:
    """The nodes that have a failure time, by name, and the dependencies in their order."""
    nodes = {name: Node("part", name, part=part, rank=(i,)) for i, (name, part) in enumerate(system.parts.items())}
    nodes |= {name: _NODES[type_of(gate.kind).family](gate, i) for i, (name, gate) in enumerate(system.gates.items())}
    claims: dict[str, Node] = {}
    dependencies, restrictions = [], []
    for name, gate in system.gates.items():
        node = nodes[name]
        node.inputs = [nodes[child] for child in gate.inputs]
        if node.kind == "spare":
            node.claims = tuple(claims.setdefault(child, Node("claim", child)) for child in gate.inputs)
            for claim in node.claims:
                claim.links.append(node)
        elif node.kind == "dependency":
            node.inputs, node.links = node.inputs[:1], list(dict.fromkeys(node.inputs[1:]))
            dependencies.append(node)
            for dependent in node.links:
                dependent.causes += (node,)
        elif node.kind == "load":
            node.inputs, dependents = node.inputs[:1], dict.fromkeys(node.inputs[1:])
            for dependent in dependents:
                dependent.loads += (node,)
        elif node.kind in ("crew", "inspection"):
            node.inputs, node.links = [], _kept_up(node)
            for member in node.links:
                member.upkeep += (node,)
        elif gate.kind in RESTRICTIONS:
            restrictions.append(Node(gate.kind, name, list(node.inputs)))
    for name, heads in system.dormant.items():
        nodes[name].heads = tuple(claims[head] for head in sorted(heads))
    for restriction in restrictions:
        for node in walk(restriction.inputs[restriction.kind == "seq" :], lambda node: node.inputs):
            if node.kind == "part" or node.causes:
                node.guards += (restriction,)
    if any(len(claim.links) > 1 for claim in claims.values()):
        _rank_by_nesting([node for node in nodes.values() if node.kind == "spare"])
    for name, part in system.parts.items():
        node = nodes[name]
        if part.start_failure != 0 and not (node.heads or node.guards or node.is_repairable):
            start_as_logic(node)
    return nodes, dependencies


def _kept_up(node: Node) -> list[Node]:
    """The parts of an inspection, or those that may have to wait for a crew."""
    if node.kind == "inspection":
        return list(dict.fromkeys(node.inputs))
    repaired = [child for child in node.inputs if child.part and (child.part.repair != 0 or child.part.repair_law)]
    return repaired if len(repaired) > node.k else []


def start_as_logic(node: Node) -> None:
    """A part that starts once, at time 0, is down if it has failed or did not start."""
    assert node.part
    own = replace(node, part=replace(node.part, start_failure=Fraction(0)), causes=())
    law = Probability(node.part.start_failure).canonical()
    coin = Node("part", f"{node.name} fails to start", part=Part(law), rank=node.rank)
    node.kind, node.k, node.inputs, node.part, node.loads = "vote", 1, [own, coin], None, ()


def _vote(gate: Gate, position: int) -> Node:
    return Node("vote", gate.name, k={"or": 1, "and": len(gate.inputs), "vot": gate.k or 0}[gate.kind])


def _dependency(gate: Gate, position: int) -> Node:
    probability = CERTAIN if gate.probability is None else gate.probability
    return Node("dependency", gate.name, probability=probability, rank=(position,))


def _upkeep(gate: Gate, position: int) -> Node:
    kind = {"crew": "crew", "insp": "inspection"}[gate.kind]
    return Node(kind, gate.name, k=gate.k or 0, period=gate.period and gate.period.canonical())


# `resolve` has replaced the gates of the other families.
_NODES: dict[Family, Callable[[Gate, int], Node]] = {
    Family.STATIC: _vote,
    Family.PRIORITY: lambda gate, _: Node(gate.kind, gate.name, exclusive=gate.exclusive),
    Family.SPARE: lambda gate, position: Node("spare", gate.name, rank=(0, position)),
    Family.DEPENDENCY: _dependency,
    Family.LOGIC: lambda gate, _: Node(gate.kind, gate.name),
    Family.RATE_DEPENDENCY: lambda gate, _: Node("load", gate.name, factor=gate.factor),
    Family.MAINTENANCE: _upkeep,
    Family.RESTRICTION: lambda gate, _: Node("vote", gate.name, k=len(gate.inputs)),
}


def _rank_by_nesting(spares: list[Node]) -> None:
    levels: dict[Node, int] = {}
    for node in walk(spares, lambda node: node.inputs):
        levels[node] = max((levels[child] for child in node.inputs), default=0) + (node.kind == "spare")
    for node in spares:
        node.rank = (levels[node], node.rank[1])


def components(roots: Sequence[Node], below: Callable[[Node], Iterable[Node]]) -> list[list[Node]]:
    """All that the roots reach, in groups that share no node, in the order of each group's first root."""
    neighbours: dict[Node, list[Node]] = defaultdict(list)
    for node in walk(roots, below):
        for child in below(node):
            neighbours[node].append(child)
            neighbours[child].append(node)
    groups: list[list[Node]] = []
    seen: set[Node] = set()
    for root in roots:
        if root not in seen:
            groups.append(list(walk([root], neighbours.__getitem__)))
            seen.update(groups[-1])
    return groups


def under_repair(roots: Iterable[Node]) -> set[Node]:
    """Of all that the roots need, the nodes that a repair can affect."""
    members = list(walk(roots, Node.needs))
    if not (repairable := [node for node in members if node.is_repairable]):
        return set()
    readers = defaultdict(list)
    for node in members:
        for child in node.needs():
            readers[child].append(node)
    return set(walk(repairable, readers.__getitem__))


def pools(spares: Iterable[Node]) -> list[list[Node]]:
    """Spare gates, grouped by the inputs that they share."""
    groups: list[list[Node]] = []
    seen: set[Node] = set()
    for spare in spares:
        if spare not in seen:
            linked = walk([spare], lambda node: node.links if node.kind == "claim" else node.claims)
            groups.append([node for node in linked if node.kind == "spare"])
            seen.update(groups[-1])
    return groups


def find_modules(root: Node) -> list[Node]:
    """The nodes that nothing below them escapes, from the bottom up (Dutuit and Rauzy's dates, on a cyclic graph)."""
    first, last, done = {root: 0}, {root: 0}, {}
    lowest, parent = {root: 0}, {}
    stack, date = [(root, iter(root.needs()))], 0
    while stack:
        node, children = stack[-1]
        for child in children:
            last[child] = date = date + 1
            if child not in first:
                first[child] = lowest[child] = date
                parent[child] = node
                stack.append((child, iter(child.needs())))
                break
            lowest[node] = min(lowest[node], first[child])
        else:
            done[stack.pop()[0]] = date
    latest, modules = dict.fromkeys(done, 0), []
    for node, date in done.items():
        closed = lowest[node] >= first[node] and latest[node] <= date
        if closed and node.kind not in WITHOUT_OUTPUT:
            modules.append(node)
        if above := parent.get(node):
            lowest[above] = min(lowest[above], lowest[node])
            latest[above] = max(latest[above], latest[node], last[node])
    return modules
