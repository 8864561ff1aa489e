"""Which elements can affect which."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from symdft.model.elements import Gate
from symdft.model.gates import SPARES, type_of
from symdft.model.traversal import walk


def bearing_on(names: Iterable[str], gates: Mapping[str, Gate], dormant: Mapping[str, frozenset[str]]) -> set[str]:
    """The named elements, and all that may affect them: inputs, triggers, restrictions and rivals for a spare."""
    acting = defaultdict(list)  # on each element, from above
    for gate in gates.values():
        row = type_of(gate.kind)
        if gate.kind in (*SPARES, "seq") or not row.has_output:
            for name in gate.inputs[row.has_trigger :]:
                acting[name].append(gate.name)

    def causes(name: str) -> list[str]:
        inputs = gates[name].inputs if name in gates else ()
        inputs = inputs[:1] if name in gates and type_of(gates[name].kind).has_trigger else inputs
        return [*inputs, *acting.get(name, ()), *dormant.get(name, ())]

    return set(walk(names, causes))
