"""A model without its laws: what is left of it when each event may have any lifetime."""

from collections import Counter
from dataclasses import replace

from symdft.analysis.equivalence.process import IN_SERVICE
from symdft.inference.structure import graph
from symdft.inference.structure.graph import Node
from symdft.inference.structure.rewriting import dependencies_as_logic
from symdft.model.elements import Event, Gate
from symdft.model.gates import Family, type_of
from symdft.model.lifetimes import NEVER, Exponential, Lifetime, Weibull
from symdft.model.meaning.features import FEATURES
from symdft.model.system import Part, System, resolve
from symdft.model.traversal import walk
from symdft.model.tree import FaultTree
from symdft.model.values import Value, parameter

Chance = tuple[str, Value]  # the element that tosses a coin, and its probability
_COLD = Part(IN_SERVICE.lifetime, NEVER, "renewal")


class _Tying(Part):
    """A part that the engine expects to tie with others, whatever its law."""

    has_atoms = True


def without_laws(tree: FaultTree, system: System, chances: list[Chance]) -> System:
    """Each part has its multiples of the hazard as rates, and each probability is the coin of its place in `chances`.

    `system` is the resolved tree. `chances` grows by those that it lacks.
    """

    def coin(name: str, probability: Value) -> Value:
        if probability in (None, 0, 1):
            return probability
        if (name, probability) not in chances:
            chances.append((name, probability))
        return parameter(str(chances.index((name, probability))))

    parts = dict.fromkeys(system.parts, IN_SERVICE)
    if system.dormant or any(gate.kind == "ccf" for gate in tree.gates):
        # Exponentials give the multiples, and a law that wears gives the ageing.
        rates = _with_law(tree, IN_SERVICE.lifetime, Exponential(parameter("standby")))
        for name, worn in _with_law(tree, Weibull(2, 1), Weibull(3, 1)).items():
            parts[name] = Part(rates[name].lifetime, worn.standby and rates[name].laws[-1], worn.ageing)
    for name, part in system.parts.items():
        if part.start_failure != 0:
            parts[name] = replace(parts[name], start_failure=coin(name, part.start_failure))
    gates = {
        name: replace(gate, probability=coin(name, gate.probability)) if gate.probability is not None else gate
        for name, gate in system.gates.items()
    }
    return replace(system, parts=parts, gates=gates)


def _with_law(tree: FaultTree, law: Lifetime, standby: Lifetime) -> dict[str, Part]:
    kept = ("dorm", "ageing", "start_failure", "repl")
    elements = [
        e
        if isinstance(e, Gate)
        else Event(e.name, law, standby=e.standby and standby, **{a: getattr(e, a) for a in kept})
        for e in tree.elements
    ]
    bare = FaultTree(tree.top, elements, other_tops=tree.other_tops)
    return resolve(bare, keep_free=True, takes=FEATURES).parts


def is_upkeep(gate: Gate) -> bool:
    return type_of(gate.kind).family is Family.MAINTENANCE


def graph_of(system: System, node: str, *, ties: bool = False, repair: bool = False, rewritten: bool = True) -> Node:
    """With `repair` every part is repaired, and otherwise none.

    Unless `rewritten` is off, dependents whose place in an instant cannot matter become static logic.
    """
    parts: dict[str, Part] = (
        {name: _Tying(**vars(part)) for name, part in system.parts.items()} if ties else system.parts
    )
    parts = {name: replace(part, repair=1) for name, part in parts.items()} if repair else parts
    gates = {name: gate for name, gate in system.gates.items() if repair or not is_upkeep(gate)}
    nodes, dependencies = graph.build(replace(system, parts=parts, gates=gates))
    if rewritten:
        dependencies_as_logic(nodes.values(), dependencies)
    return nodes[node]


def with_sorted_chains(root: Node) -> Node:
    """The graph with the events of each chain of cold spares in the order of their names.

    Such a gate fails once the sum of their lives has passed, so their order cannot matter if nothing else reads them.
    """
    nodes = list(walk([root], Node.needs))
    readers = Counter([root, *(child for node in nodes for child in node.inputs)])
    for gate in (node for node in nodes if node.kind == "spare"):
        chain = list(zip(gate.inputs, gate.claims, strict=True))
        cold = [unit.part == _COLD and unit.needs() == [claim] for unit, claim in chain]
        cold[0] |= gate.inputs[0].part == IN_SERVICE and not gate.inputs[0].needs() and not gate.heads
        if all(cold) and all(readers[unit] == len(claim.links) == 1 for unit, claim in chain):
            for unit, name in zip(gate.inputs, sorted(unit.name for unit in gate.inputs), strict=True):
                unit.name = name
    return root
