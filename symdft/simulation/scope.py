"""What can affect what: how far the effects of maintenance reach, and which parts bear on a node."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from symdft.model.elements import Gate
from symdft.model.gates import LOGIC, RESTRICTIONS, SPARES, type_of
from symdft.model.lifetimes import NEVER
from symdft.model.system import Part, System
from symdft.model.traversal import walk


def inspections(system: System) -> list[Gate]:
    """The inspections that some event can call for."""
    return [
        gate
        for gate in system.gates.values()
        if gate.kind == "insp" and any(system.parts[name].interval for name in gate.inputs)
    ]


def maintained(system: System) -> list[str]:
    """The parts that can be renewed, in the order of the file."""
    inspected = {name for gate in inspections(system) for name in gate.inputs}
    return [name for name, part in system.parts.items() if part.is_maintained or name in inspected]


def negations(system: System) -> list[str]:
    """The gates that a failure can bring back up."""
    return [name for name, gate in system.gates.items() if gate.kind in LOGIC]


def reversible(system: System) -> set[str]:
    """The elements that maintenance or a negation can affect. The others fail once and for all."""
    if not (roots := maintained(system) + negations(system)):
        return set()
    effects = defaultdict(list)
    for name, sources in _causes(system).items():
        for source in sources:
            effects[source].append(name)
    return set(walk(roots, effects.__getitem__))


def focused(system: System, nodes: Iterable[str]) -> System:
    """The system without the maintenance that cannot affect these nodes, which would keep a run going for ever."""
    if not maintained(system):
        return system
    relevant = set(walk(nodes, _causes(system).__getitem__))
    parts = {name: part if name in relevant else Part(NEVER) for name, part in system.parts.items()}
    return replace(system, parts=parts)


def _causes(system: System) -> dict[str, set[str]]:
    """What each element's state depends on directly."""
    causes: dict[str, set[str]] = defaultdict(set)
    users = defaultdict(list)
    for gate in system.gates.values():
        sources: Iterable[str] = gate.inputs
        bound: Iterable[str] = ()
        if type_of(gate.kind).has_trigger:
            sources, bound = gate.inputs[:1], gate.inputs[1:]
        elif gate.kind in RESTRICTIONS:
            bound = walk(gate.inputs, system.inputs)
        elif gate.kind == "crew":
            bound = gate.inputs
        elif gate.kind == "insp":
            bound = gate.inputs
            sources = [name for name in bound if system.parts[name].interval]
        causes[gate.name].update(sources)
        for name in bound:
            causes[name].add(gate.name)
        for name in gate.inputs if gate.kind in SPARES else ():
            users[name].append(gate.name)
    for first, *rivals in users.values():
        for rival in rivals:
            causes[first].add(rival)
            causes[rival].add(first)
    for name, heads in system.dormant.items():
        part = system.parts.get(name)
        if part.standby if part else system.gates[name].kind in SPARES:
            causes[name].update(user for head in heads for user in users[head])
    return causes
