"""The points on which other tools read a tree differently. Each comes with an element that it concerns."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from symdft.model.elements import Gate
from symdft.model.gates import DEPENDENCIES, PRIORITY, SPARES
from symdft.model.lifetimes import Erlang, Probability
from symdft.model.meaning.standby import Standby
from symdft.model.traversal import walk
from symdft.model.tree import FaultTree


def assumptions(tree: FaultTree, gates: Mapping[str, Gate], standby: Standby) -> Iterator[tuple[str, str]]:
    yield from _of_gates(tree.top, gates, standby)
    yield from _of_events(tree, gates)
    yield from _of_repair(tree, gates)


def _of_gates(top: str, gates: Mapping[str, Gate], standby: Standby) -> Iterator[tuple[str, str]]:
    read, dormant = {top} | {name for gate in gates.values() for name in gate.inputs}, standby.dormant
    for name in standby.self_starting:
        yield "nothing but itself could activate this spare gate, so it starts in service (Storm never starts it)", name
    for name, gate in gates.items():
        if gate.kind == "seq" and name in read:
            yield "a seq used as an input or the top fails with its last input (Storm drops it there)", name
        if gate.kind in SPARES and not dormant.get(name, frozenset()).isdisjoint(gate.inputs):
            yield "this spare gate lies in the module of its own input, so it waits until that is activated", name
        if gate.kind in SPARES and name not in dormant and any(spare not in dormant for spare in gate.inputs[1:]):
            yield "a spare is also used in service elsewhere, so it is not on standby", name


def _of_events(tree: FaultTree, gates: Mapping[str, Gate]) -> Iterator[tuple[str, str]]:
    priority = [name for name, gate in gates.items() if gate.kind in PRIORITY]
    ordered = set(walk(priority, lambda name: gates[name].inputs if name in gates else ()))
    later = {name for gate in gates.values() if gate.kind in ("seq", *DEPENDENCIES) for name in gate.inputs[1:]}
    causes = {name for gate in gates.values() if gate.kind in DEPENDENCIES for name in gate.inputs[1:]}
    for event in tree.events:
        law, name = event.lifetime, event.name
        if event.res not in (None, 0):
            yield "res multiplies the hazard by 1 - res, as in DFTCalc (Storm ignores it)", name
        if name in ordered and type(law) is Probability and law.lifetime is None and law.probability != 0:
            yield (
                (
                    "under a priority gate, prob= fails at time 0 and ties with others there "
                    "(Storm puts such failures in any order, and DFTCalc delays them)"
                ),
                name,
            )
        if name in later and type(law) is Erlang and law.phases != 1:
            rule = "a trigger ends all phases at once" if name in causes else "a seq holds back all phases"
            yield f"an Erlang life is one life, so {rule} (in Storm only the last)", name


def _of_repair(tree: FaultTree, gates: Mapping[str, Gate]) -> Iterator[tuple[str, str]]:
    if not (repaired := [event.name for event in tree.events if event.repair not in (None, 0) or event.test]):
        return
    affected, claims = defaultdict(list), Counter[str]()
    for name, gate in gates.items():
        for child in gate.inputs:
            affected[child].append(name)
        affected[name] += gate.inputs[1:] if gate.kind in DEPENDENCIES else ()
        claims.update(gate.inputs if gate.kind in SPARES else ())
    recovering = set(walk(repaired, lambda name: affected.get(name, ())))
    for name, gate in gates.items():
        if name not in recovering or name not in tree:
            continue
        if gate.kind in DEPENDENCIES and gate.inputs[0] in recovering:
            rule = "a dependent is down while its trigger is, and comes back up with it"
        elif gate.kind in PRIORITY:
            rule = "a priority gate goes by the order of its inputs' latest failures"
        elif gate.kind in SPARES and any(claims[child] > 1 for child in gate.inputs):
            rule = "a spare gate returns to its leftmost working input, and frees a shared spare"
        else:
            continue
        yield f"under repair {rule}; tools differ here", name
