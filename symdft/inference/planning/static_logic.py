"""Static gates over solved modules and clusters, as decision diagrams."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from symdft.inference.diagram.construction import Decided, decided_at_once
from symdft.inference.diagram.rewriting import Circuit, modules, simplified
from symdft.inference.diagram_nodes import Nodes, vote
from symdft.inference.plan import Condition, Plan, Vote
from symdft.inference.structure.graph import Node
from symdft.limits import Budget
from symdft.model.traversal import walk

STATIC_KINDS = ("vote", "not", "xor")
AS_IT_IS = (0, 1)


class Literal(NamedTuple):
    """How the logic sees a solved node: by a variable, which `key` tells apart, and its values that mean failure."""

    key: Hashable
    plan: Plan
    failed: tuple[int, ...]


class Diagrammed(NamedTuple):
    variables: tuple[Plan, ...]
    nodes: Nodes
    roots: tuple[int, ...]
    gates: tuple[Condition | Vote, ...]


def diagrammed(
    name: str,
    roots: Sequence[Node],
    read: Callable[[Node], Literal | None],
    module: Callable[[str, Diagrammed], Literal],
    budget: Budget,
    decide: Callable[[str, Circuit, Budget], Decided],
) -> Diagrammed:
    """One diagram for all the roots. If it is not small at once, the gates are rewritten first.

    `module` makes a variable of each independent part that the rewriting uncovers.
    """
    if len(roots) == 1 and roots[0].kind == "vote" and not read(roots[0]):
        inputs = [read(child) for child in roots[0].inputs]
        if len({own.key for own in inputs if own and own.failed == AS_IT_IS}) == len(inputs) >= roots[0].k > 0:
            return _plain_vote(roots[0].k, [own.plan for own in inputs if own])
    circuit, variables = circuit_of(roots, read)

    def finished(circuit: Circuit, used: list[int], nodes: Nodes, tops: list[int]) -> Diagrammed:
        return Diagrammed(tuple(variables[i] for i in used), nodes, tuple(tops), _over(used, circuit.gates))

    if found := decided_at_once(name, circuit, budget):
        return finished(circuit, *found)
    circuit = simplified(circuit)
    gates = list(circuit.gates)
    inner = [place for place in modules(circuit) if circuit.inputs(place) and [place] != circuit.roots]
    for number, place in enumerate(inner, 1):
        own = Circuit(gates, [place]).pruned()
        literal = module(
            f"{name} part {number}", finished(own, *(decided_at_once(name, own, budget) or decide(name, own, budget)))
        )
        gates[place] = Condition(len(variables), literal.failed)
        variables.append(literal.plan)
    circuit = Circuit(gates, circuit.roots).pruned()
    return finished(circuit, *decide(name, circuit, budget))


def _plain_vote(k: int, variables: list[Plan]) -> Diagrammed:
    places = range(len(variables))
    nodes, conditions = vote(k, len(variables)), [Condition(i, AS_IT_IS) for i in places]
    return Diagrammed(tuple(variables), nodes, (len(nodes) + 1,), (*conditions, Vote(k, tuple(places))))


def circuit_of(roots: Sequence[Node], read: Callable[[Node], Literal | None]) -> tuple[Circuit, list[Plan]]:
    """Votes alone, and their variables. A NOT moves down to the conditions, by De Morgan's laws."""
    variables: list[Plan] = []
    index: dict[Hashable, int] = {}
    gates: list[Condition | Vote] = []
    place: dict[tuple[Node, bool], int] = {}
    literals = {node: read(node) for node in walk(roots, lambda node: () if read(node) else node.inputs)}

    def add(gate: Condition | Vote) -> int:
        gates.append(gate)
        return len(gates) - 1

    def below(signed: tuple[Node, bool]) -> list[tuple[Node, bool]]:
        node, negated = signed
        if literals[node]:
            return []
        signs = {"vote": (negated,), "not": (not negated,), "xor": (False, True)}[node.kind]
        # A gate's own variables go above those of the gates under it, so a long chain costs linear time.
        return [(child, sign) for child in sorted(node.inputs, key=lambda n: not literals[n]) for sign in signs]

    for node, negated in walk([(root, False) for root in roots], below):
        if literal := literals[node]:
            if index.setdefault(literal.key, len(variables)) == len(variables):
                variables.append(literal.plan)
            failed = tuple(1 - value for value in literal.failed) if negated else literal.failed
            place[node, negated] = add(Condition(index[literal.key], failed))
        elif node.kind == "vote":
            inputs = tuple([place[child, negated] for child in node.inputs])
            place[node, negated] = add(Vote(len(inputs) + 1 - node.k if negated else node.k, inputs))
        elif node.kind == "not":
            place[node, negated] = place[node.inputs[0], not negated]
        else:
            odd, even = add(Vote(1, ())), add(Vote(0, ()))
            for child in reversed(node.inputs):
                works, fails = place[child, True], place[child, False]
                pairs = [(add(Vote(2, (works, a))), add(Vote(2, (fails, b)))) for a, b in ((odd, even), (even, odd))]
                odd, even = (add(Vote(1, pair)) for pair in pairs)
            place[node, negated] = add(Vote(1, (even if negated else odd,)))
    return Circuit(gates, [place[root, False] for root in roots]), variables


def _over(used: list[int], gates: Sequence[Condition | Vote]) -> tuple[Condition | Vote, ...]:
    """The gates over the variables that matter. Any other variable is taken to have its first value."""
    place = {old: new for new, old in enumerate(used)}

    def renumbered(gate: Condition) -> Condition | Vote:
        return Condition(place[gate.variable], gate.failed) if gate.variable in place else Vote(1 - gate.failed[0], ())

    return tuple([renumbered(gate) if isinstance(gate, Condition) else gate for gate in gates])
