"""Each rewriting of the engine leaves the failure time as it was, on seeded random trees.

`fast_rules.py` proves each on one small model. Here the comparison behind `verify --equals` decides, for all
lifetimes, whether the graph of a random tree equals the same graph after the engine's own code has rewritten it.
"""

import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from symdft.analysis.equivalence.comparison import Comparison
from symdft.analysis.equivalence.stand_ins import graph_of, without_laws
from symdft.errors import LimitError, ModelError
from symdft.formats.registry import loads
from symdft.inference.plan import Plan
from symdft.inference.planning.joint import copies_of
from symdft.inference.planning.modularisation import Planner
from symdft.inference.structure import graph, rewriting
from symdft.inference.structure.graph import Node
from symdft.limits import Budget
from symdft.model.lifetimes import NEVER, Exponential, Weibull
from symdft.model.meaning.features import FEATURES
from symdft.model.system import Part, System, resolve
from symdft.model.traversal import walk
from symdft.model.values import Value, parameter, symbolic
from symdft.network.checks.claims import Claims
from symdft.network.checks.normalisation import Finding
from symdft.network.checks.zero_test import REFUTED, UNDECIDED

from .symbols import Equations

claim = Claims()
TREES = 25  # that each rewriting must change
_GATES = ["and", "or", "or", "or", "2of3", "pand", "pand-excl", "por", "wsp", "csp"]


def random_systems(extras: list[str], options: list[str]) -> Iterator[tuple[str, System]]:
    """Trees without laws, each with its text. `extras` act on their nodes, and `options` go on their events."""
    for draw in map(random.Random, range(50 * TREES)):
        names, lines = list("ABCDEF"), [f"{name} lambda=1 {draw.choice(options)};" for name in "ABCDEF"]
        unread = list(names)
        while len(unread) > 1:
            kind = draw.choice(_GATES)
            inputs = [unread.pop(draw.randrange(len(unread))) for _ in range(2)]
            if kind == "2of3" or draw.random() < 0.2:
                inputs.insert(draw.randrange(3), draw.choice([name for name in names if name not in inputs]))
            names.append(f"G{len(names)}")
            unread.append(names[-1])
            lines.append(f"{names[-1]} {kind} {' '.join(inputs)};")
        for i in range(draw.randint(1, 3) if extras else 0):
            dependents = " ".join(draw.sample(names[:6], draw.randint(1, 2)))
            lines.append(f"X{i} {draw.choice(extras)} {draw.choice(names[:-1])} {dependents};")
        text = f"toplevel {names[-1]}; {' '.join(lines)}"
        with suppress(ModelError):
            tree = loads(text)
            yield text, without_laws(tree, resolve(tree, takes=FEATURES), [])


def shape(root: Node) -> list[tuple[str, int]]:
    return [(node.kind, len(node.needs())) for node in walk([root], Node.needs)]


def unchanged(
    sides: Callable[[System], tuple[Node, Node] | None], extras: list[str], options: list[str], *, ties: bool = False
) -> Equations:
    """`sides` gives a graph before and after the rewriting, or None if that found nothing to do."""
    finding, count = Finding(), 0
    for text, system in random_systems(extras, options):
        if pair := sides(system):
            if found := Comparison(Budget(), ties=ties).difference(*pair):
                finding.add(REFUTED if found.history.certain else UNDECIDED, f"it may change the tree {text}")
            if (count := count + 1) == TREES or found:
                break
    else:
        finding.add(UNDECIDED, f"it changed only {count} trees")
    yield finding


@claim("Rewritings: {}", ["dependencies become static logic", "they do so only where no tie can tell"])
def dependencies(name: str) -> Equations:
    """FDEPs as ORs, PDEPs as coins and cycles as least fixed points, on random trees."""
    ties = "tie" in name

    def sides(system: System) -> tuple[Node, Node] | None:
        before, after = (graph_of(system, system.top, ties=ties, rewritten=rewritten) for rewritten in (False, True))
        return (before, after) if shape(before) != shape(after) else None

    yield from unchanged(
        sides, ["fdep", "fdep", "fdep", "pdep=0.5", "mutex"], ["dorm=0", "dorm=0.5", "dorm=1"], ties=ties
    )


@claim("Rewritings: a failure to start at time 0 is an OR with a coin")
def starts() -> Equations:
    """On random trees."""

    def sides(system: System) -> tuple[Node, Node] | None:
        nodes, _ = graph.build(replace(system, parts={n: replace(p, start_failure=0) for n, p in system.parts.items()}))
        for name, part in system.parts.items():
            nodes[name].part = part
        after = graph_of(system, system.top, rewritten=False)
        return (nodes[system.top], after) if shape(nodes[system.top]) != shape(after) else None

    yield from unchanged(sides, ["fdep", "rdep=2", "seq"], ["dorm=0", "dorm=0.5", "dorm=1", "dorm=0 start_failure=0.1"])


def with_rates(rates: list[Value]) -> Part:
    return Part(Exponential(rates[0]), Exponential(rates[1]) if rates[1:] else None)


def in_events(root: Node) -> Node:
    """The graph with each part as the OR of the events whose symbols are in its rate, in their multiples."""
    for node in list(walk([root], Node.needs)):
        if node.part:
            rates = [symbolic(next(law.values())) for law in node.part.laws]
            events = [
                replace(node, name=s.name, part=with_rates([rate.coeff(s) for rate in rates]), causes=())
                for s in sorted(rates[0].free_symbols, key=str)
            ]
            if len(events) == 1:
                node.name, node.part = events[0].name, events[0].part
            else:
                node.kind, node.k, node.inputs, node.part, node.loads = "vote", 1, events, None, ()
    return root


@claim("Rewritings: exponentials in series are one")
def series() -> Equations:
    """The one part has the rate of each event in every mode, on random trees."""

    def sides(system: System) -> tuple[Node, Node] | None:
        parts = {
            name: with_rates([next(law.values()) * parameter(name) for law in part.laws])
            for name, part in system.parts.items()
        }
        before, after = (graph_of(replace(system, parts=parts), system.top, rewritten=False) for _ in range(2))
        rewriting.merge_series([after])
        return (in_events(before), in_events(after)) if shape(before) != shape(after) else None

    yield from unchanged(sides, ["fdep", "mutex", "rdep=2"], ["dorm=0", "dorm=0.5", "dorm=1"])


class _Recorder(Planner):
    """Keeps a copy of each subtree that is planned by itself as the lifetime of a cold spare."""

    def __init__(self) -> None:
        super().__init__(Budget())
        self.subtrees: dict[str, Node] = {}

    def plan(self, root: Node, nesting: int = 0) -> Plan:
        plan = super().plan(root, nesting)
        self.subtrees[root.name] = copies_of([root])[root]
        return plan


def planned(system: System, *, cold: bool) -> tuple[Node, Node] | None:
    """What the planner leaves of a graph, with a private subtree whose life starts on activation for each module."""
    worn = {
        name: replace(p, lifetime=Weibull(2, 1), standby=p.standby and (NEVER if p.standby == NEVER else Weibull(2, 2)))
        for name, p in system.parts.items()
    }
    before, after = graph_of(system, system.top), graph_of(replace(system, parts=worn), system.top)
    planner = _Recorder()
    try:
        planner.plan(after)
    except LimitError:
        return None
    if shape(before) == shape(after) or cold != any(node.module for node in walk([after], Node.needs)):
        return None
    for node in walk([after], Node.needs):
        node.part = node.part and system.parts.get(node.name, node.part)
    while head := next((node for node in walk([after], Node.needs) if node.module), None):
        outside = {node.name for node in walk([after], Node.needs) if node.part}
        own = planner.subtrees[head.name]
        for node in list(walk([own], Node.needs)):
            node.heads = node.heads or head.heads
            if node.part and not node.module:
                node.name += "'" * (node.name in outside)
                node.part = Part(Exponential(1), NEVER, "renewal")
        head.kind, head.k, head.inputs, head.part, head.module = "vote", 1, [own], None, None
    return before, after


@claim("Rewritings: {}", ["a cold subtree is one cold spare", "logic that reads one cluster joins it"])
def planning(name: str) -> Equations:
    """On random trees."""
    yield from unchanged(lambda system: planned(system, cold="cold" in name), [], ["dorm=0"] * 5 + ["dorm=0.5"])
