"""How far the effects of repair reach, and whether a rule covers all that they meet."""

from collections import defaultdict
from collections.abc import Iterable

from symdft.errors import UsageError
from symdft.model.elements import Gate
from symdft.model.gates import DEPENDENCIES, RESTRICTIONS, SPARES, STATIC
from symdft.model.system import System
from symdft.model.traversal import walk


def repair_scope(system: System, node: str) -> set[str]:
    """The elements that repair can affect and that can affect the node. Empty if repair leaves the node alone."""
    repairable = [name for name, part in system.parts.items() if part.repair]
    if not repairable:
        return set()
    causes, meets = _influences(system)
    effects = defaultdict(list)
    for name, sources in causes.items():
        for source in sources:
            effects[source].append(name)
    scope = set(walk(repairable, effects.__getitem__)).intersection(walk([node], causes.__getitem__))
    for name in sorted(scope):
        part, gate = system.parts.get(name), system.gates.get(name)
        if other := meets.get(name) or (gate and gate.kind not in (*STATIC, *SPARES) and gate):
            kind = "shared spare of" if other.kind in SPARES else other.kind
            raise UsageError(
                f'repair meets the {kind} "{other.name}", for which symdft has no rule', "remove repair= there"
            )
        if part and not part.is_exponential:
            raise UsageError(f'"{name}" is repaired or goes back on standby, which needs an exponential lifetime')
        for source in causes[name] - scope - set(gate.inputs if gate else ()):
            raise UsageError(f'the method simulate cannot have "{source}" put the repairable "{name}" in service')
    return scope


def _influences(system: System) -> tuple[dict[str, set[str]], dict[str, Gate]]:
    """What each element's state depends on directly; and a dependency, restriction or rival that bears on it."""
    causes: dict[str, set[str]] = defaultdict(set)
    meets: dict[str, Gate] = {}
    users = defaultdict(list)
    for gate in system.gates.values():
        bound: Iterable[str] = ()
        if gate.kind in DEPENDENCIES:
            bound = gate.inputs[1:]
        elif gate.kind in RESTRICTIONS:
            bound = walk(gate.inputs, system.inputs)
        causes[gate.name].update(gate.inputs[:1] if gate.kind in DEPENDENCIES else gate.inputs)
        for name in bound:
            causes[name].add(gate.name)
            meets[name] = gate
        for name in gate.inputs if gate.kind in SPARES else ():
            users[name].append(gate)
    for first, *rivals in users.values():
        for rival in rivals:
            causes[first.name].add(rival.name)
            causes[rival.name].add(first.name)
            meets[first.name] = meets[rival.name] = first
    for name, heads in system.dormant.items():
        if system.parts[name].standby if name in system.parts else system.gates[name].kind in SPARES:
            causes[name].update(gate.name for head in heads for gate in users[head])
    return causes, meets
