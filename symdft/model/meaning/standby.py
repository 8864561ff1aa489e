"""Which parts wait on standby, and for what.

Each input of a spare gate heads a *spare module*: the events and gates below it, down to and including
the next spare gates. Gates that lie in no such cone join the modules that they read, and bring their own
inputs along. A module that the top belongs to is in service from the start, as is all that lies in none.
So is the module of a spare gate that nothing but itself could activate.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from symdft.model.elements import Gate
from symdft.model.gates import SPARES, WITHOUT_OUTPUT
from symdft.model.traversal import walk


class Standby(NamedTuple):
    dormant: dict[str, frozenset[str]]  # for each element that starts on standby, the heads of the modules that hold it
    self_starting: list[str]  # the spare gates that would otherwise wait for themselves


def spare_modules(gates: Mapping[str, Gate], tops: Collection[str]) -> Standby:
    heads = dict.fromkeys(name for gate in gates.values() if gate.kind in SPARES for name in gate.inputs)
    if not heads:
        return Standby({}, [])
    read = {*tops} | {name for gate in gates.values() for name in gate.inputs}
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
    active = {head for top in tops for head in modules.get(top, ())}
    dormant = _without_active(modules, gates, active)
    stuck = [name for name in _waiting_for_themselves(gates, dormant) if name not in in_cone]
    active |= {head for name in stuck for head in modules[name]}
    return Standby(_without_active(modules, gates, active) if stuck else dormant, stuck)


def _waiting_for_themselves(gates: Mapping[str, Gate], dormant: Mapping[str, frozenset[str]]) -> list[str]:
    """The spare gates on standby whose every possible activator, at any remove, waits for them in turn."""
    spares, users, held = [name for name, g in gates.items() if g.kind in SPARES], defaultdict(list), defaultdict(list)
    for name in spares:
        for head in gates[name].inputs:
            users[head].append(name)
        for head in dormant.get(name, ()):
            held[head].append(name)
    started = set(
        walk([n for n in spares if n not in dormant], lambda n: [g for h in gates[n].inputs for g in held[h]])
    )
    awaited = {
        name: set(walk([name], lambda n: [user for head in dormant[n] for user in users[head]]))
        for name in spares
        if name not in started
    }
    return [name for name, others in awaited.items() if all(name in awaited[other] for other in others)]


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
