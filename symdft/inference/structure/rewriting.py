"""Exact simplifications of the graph, which move work from clusters into static logic."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from symdft.inference.structure.copies import merge_spares
from symdft.inference.structure.graph import Node, pools, under_repair
from symdft.model.lifetimes import NEVER, Exponential, Probability
from symdft.model.system import Part
from symdft.model.traversal import walk
from symdft.model.validation import listed

_MOST_UNROLLED = 200_000  # copies of gates for one dependency cycle


def dependencies_as_logic(nodes: Iterable[Node], dependencies: Sequence[Node]) -> list[str]:
    """Turn each dependent whose place within an instant cannot matter into an OR with its trigger.

    Returns a warning if the order of the remaining dependents can matter.
    """
    if not dependencies:
        return []
    nodes = list(nodes)
    kept, sensitive = _order_matters(nodes)
    free = {(d, x) for d in dependencies for x in d.links if x.kind != "spare" and not x.guards} - kept
    repaired = under_repair(nodes)
    free = {(d, x) for d, x in free if d.probability == 1 or d not in repaired}  # a new coin at each failure
    while True:
        # A PDEP has one coin, so its dependents stay or go together.
        split = {d for d in dependencies if d.probability != 1 and any((d, x) not in free for x in d.links)}
        free = {(d, x) for d, x in free if d not in split}
        cycles = _cycles(nodes, free)
        stuck = [c for c in cycles if any(n.kind not in ("vote", "part") for n in c) or len(c) ** 2 > _MOST_UNROLLED]
        if not stuck:
            break
        free -= {(d, x) for cycle in stuck for x in cycle for d in x.causes if d.inputs[0] in cycle}
    triggers = {dependency: _trigger(dependency) for dependency in dependencies}
    added: dict[Node, list[Node]] = {}
    for node in nodes:
        if moved := [dependency for dependency in node.causes if (dependency, node) in free]:
            node.causes = tuple(cause for cause in node.causes if cause not in moved)
            added[node] = _as_or(node, [triggers[dependency] for dependency in moved])
            for dependency in moved:
                dependency.links.remove(node)
    for cycle in cycles:
        _unroll(cycle, added)
    for node in under_repair(nodes) if repaired else ():
        if node.causes:
            _split_dependent(node)
    if not sensitive:
        return []
    return [f"{listed(sensitive)}: the order of simultaneous dependents can matter here; they fail in the order listed"]


def _as_or(node: Node, others: list[Node]) -> list[Node]:
    """Make a node the OR of what it was and these others. Returns its inputs."""
    own = replace(node)
    for linked in (*own.causes, *own.claims, *own.upkeep):
        linked.links = [own if member is node else member for member in linked.links]
    node.kind, node.k, node.inputs, node.part = "vote", 1, [own, *others], None
    node.causes = node.claims = node.loads = node.upkeep = ()
    return list(node.inputs)


def _split_dependent(node: Node) -> None:
    """With repair, a dependent goes on failing and being repaired while a part of its own follows its triggers."""
    follower = Node("part", node.name, part=Part(NEVER), rank=node.rank, causes=node.causes, guards=node.guards)
    for cause in node.causes:
        cause.links = [follower if dependent is node else dependent for dependent in cause.links]
    if node.part:  # both halves wait as the event does, if it is an input of a seq
        node.links = follower.links = [node]
    node.causes, node.guards = (), node.guards if node.part else ()
    _as_or(node, [follower])
    node.guards, node.links = (), []


def _trigger(dependency: Node) -> Node:
    """A PDEP's coin is as good as tossed at the start."""
    if dependency.probability == 1:
        return dependency.inputs[0]
    coin = Node("part", dependency.name, part=Part(Probability(dependency.probability).canonical()))
    return Node("vote", f"{dependency.name} fires", [dependency.inputs[0], coin], k=2)


def _order_matters(nodes: list[Node]) -> tuple[set[tuple[Node, Node]], list[str]]:
    """The (dependency, dependent) pairs that some gate could tell from a tie, and the gates that see two of them."""
    watchers = [(node.name, node.inputs) for node in nodes if node.kind in ("pand", "por")]
    watchers += [(guard.name, guard.inputs) for guard in dict.fromkeys(g for node in nodes for g in node.guards)]
    for pool in pools(node for node in nodes if node.kind == "spare"):
        inputs = list(dict.fromkeys(child for gate in pool for child in gate.inputs))
        if len(pool) > 1 or any(child.kind != "part" for child in inputs):
            watchers.append((pool[0].name, inputs))
    cones: dict[Node, set[Node]] = {}

    def cone(node: Node) -> set[Node]:
        if node not in cones:
            cones[node] = set(walk([node], lambda node: [*node.inputs, *node.causes]))
        return cones[node]

    # These can fail at an instant that something else has set, without sharing an input with it.
    timed = {node for node in nodes if (node.guards and node.causes) or node.has_atoms}
    kept, sensitive = set(), []
    for name, inputs in watchers:
        readers = Counter(node for child in inputs for node in cone(child))
        any_timed, dependents = not timed.isdisjoint(readers), []
        for child in inputs:
            own = cone(child)
            pairs = [
                (dependency, node)
                for node in own
                for dependency in node.causes
                if any_timed or any(readers[source] > 1 for source in cone(dependency))
            ]
            kept.update(pairs)
            dependents += [child] * bool(pairs)
        if len(dependents) > 1:
            sensitive.append(name)
    return kept, sensitive


def _cycles(nodes: list[Node], free: set[tuple[Node, Node]]) -> list[set[Node]]:
    if not free:
        return []
    import networkx as nx

    def below(node: Node) -> list[Node]:
        return [*node.inputs, *(d.inputs[0] for d in node.causes if (d, node) in free)]

    reached = walk((node for node in nodes if node.causes), below)
    graph = nx.DiGraph((node, child) for node in reached for child in below(node))
    groups = nx.strongly_connected_components(graph)
    return [group for group in groups if len(group) > 1 or any(graph.has_edge(node, node) for node in group)]


def _unroll(cycle: set[Node], added: dict[Node, list[Node]]) -> None:
    """Replace a cycle of ORs by its least fixed point: each round lets failure cross the back edges once more."""
    members = cycle | {node for dependent in cycle for node in added.get(dependent, ()) if node.kind == "vote"}
    members = cycle | {node for node in members if not cycle.isdisjoint(node.inputs)}
    start = sorted(cycle, key=lambda node: node.name)
    order = list(walk(start, lambda node: [child for child in node.inputs if child in members]))
    place = {node: i for i, node in enumerate(order)}
    feedback = {child for node in order for child in node.inputs if place.get(child, -1) >= place[node]}
    current = dict.fromkeys(feedback, Node("part", "never", part=Part(NEVER)))
    for _ in feedback:
        for node in order:
            inputs = [current.get(child, child) for child in node.inputs]
            current[node] = Node("vote", node.name, inputs, k=node.k)
    for node in order:
        node.inputs = [
            current[child] if child in feedback and place[child] >= place[node] else child for child in node.inputs
        ]


def merge_series(roots: Sequence[Node]) -> None:
    """Let one exponential part stand for those that only one OR reads, and one spare for a row of equal ones."""
    order = list(walk(roots, Node.needs))
    readers = Counter([*roots, *(child for node in order for child in node.inputs)])
    steps_matter = any(n.kind in ("pand", "por") or n.guards or (n.kind == "claim" and n.links[1:]) for n in order)
    for node in list(walk(order, lambda node: node.inputs)):
        if node.kind == "spare":
            merge_spares(node, readers, steps_matter=steps_matter)
        if node.kind != "vote" or node.k != 1:
            continue
        groups: dict[tuple[Node, ...], list[Node]] = {}
        for child in node.inputs:
            if readers[child] == 1 and _is_memoryless(child):
                groups.setdefault(child.heads, []).append(child)
        for group in groups.values():
            if len(group) == len(node.inputs) and not node.causes and group[0].heads == node.heads:
                node.kind, node.inputs, node.part = "part", [], _in_series(group)
                node.guards, node.rank = group[0].guards, group[0].rank
            elif len(group) > 1:
                merged = replace(group[0], name=f"{node.name} events", part=_in_series(group))
                gone = set(group)
                node.inputs = [merged, *(child for child in node.inputs if child not in gone)]


def _is_memoryless(node: Node) -> bool:
    plain = not (node.causes or node.loads or node.has_atoms or node.is_repairable)
    return node.part is not None and node.part.is_exponential and plain


def _in_series(group: list[Node]) -> Part:
    parts = [node.part for node in group if node.part]
    if len(parts) == 1:
        return parts[0]
    service = Exponential(sum(next(part.lifetime.values()) for part in parts))
    if all(part.standby is None for part in parts):
        return Part(service)
    return Part(service, Exponential(sum(next((part.standby or part.lifetime).values()) for part in parts)))
