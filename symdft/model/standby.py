"""Which parts wait on standby, and for what.

Each input of a spare gate heads a *spare module*: the events and gates below it, down to and including
the next spare gates. Gates that lie in no such cone join the modules that they read, and bring their own
inputs along. A module that the top belongs to is in service from the start, as is all that lies in none.
"""

from collections import defaultdict
from collections.abc import Mapping

from symdft.model.elements import Gate
from symdft.model.gates import SPARES, WITHOUT_OUTPUT
from symdft.model.traversal import walk


def spare_modules(gates: Mapping[str, Gate], top: str) -> dict[str, frozenset[str]]:
    """For each element that starts on standby, the heads of the modules that hold it."""
    heads = dict.fromkeys(name for gate in gates.values() if gate.kind in SPARES for name in gate.inputs)
    if not heads:
        return {}
    read = {top} | {name for gate in gates.values() for name in gate.inputs}
    links = {
        name: gate.inputs
        for name, gate in gates.items()
        if gate.kind not in SPARES and gate.kind not in WITHOUT_OUTPUT and (gate.kind != "seq" or name in read)
    }
    holders: dict[str, set[str]] = defaultdict(set)
    for head in heads:
        for name in walk([head], lambda name: links.get(name, ())):
            holders[name].add(head)
    in_cone = set(holders)
    neighbours = defaultdict(list)
    for name in links.keys() - in_cone:
        for child in links[name]:
            neighbours[name].append(child)
            neighbours[child].append(name)
    seen: set[str] = set()
    for start in neighbours.keys() - in_cone:
        if start in seen:
            continue
        group, touched = [start], set[str]()
        seen.add(start)
        for name in group:
            for other in neighbours[name]:
                if other in in_cone:
                    touched |= holders[other]
                elif other not in seen:
                    seen.add(other)
                    group.append(other)
        holders.update(dict.fromkeys(group, touched))
    modules = {name: frozenset(held) for name, held in holders.items() if held}
    return _without_active(modules, gates, set(modules.get(top, ())))


def _without_active(
    modules: dict[str, frozenset[str]], gates: Mapping[str, Gate], active: set[str]
) -> dict[str, frozenset[str]]:
    """Drop what is in service from the start: a spare gate in service has its primary in service."""
    primaries, queue = defaultdict(list), list(active)
    for name, gate in gates.items():
        if gate.kind in SPARES:
            for head in modules.get(name, ()):
                primaries[head].append(gate.inputs[0])
            if name not in modules:
                queue.append(gate.inputs[0])
    while queue:
        active.add(head := queue.pop())
        queue += primaries.pop(head, ())
    return {name: heads for name, heads in modules.items() if active.isdisjoint(heads)}
