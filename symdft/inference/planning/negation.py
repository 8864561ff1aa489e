"""NOT and XOR over inputs that change. Such a gate may come back up, so it has a state and no failure time."""

from collections import defaultdict
from collections.abc import Iterable

from symdft.errors import UsageError
from symdft.inference.planning.static_logic import STATIC_KINDS
from symdft.inference.structure import graph
from symdft.inference.structure.graph import Node
from symdft.model.gates import LOGIC
from symdft.model.lifetimes import NEVER
from symdft.model.system import System
from symdft.model.traversal import walk


def without_failure_time(system: System, asked: Iterable[str], observed: Iterable[str] = ()) -> dict[str, str]:
    """Each element that these depend on and that has no failure time, with a gate that is the reason.

    It is an error if a dynamic gate reads such an element, or if one is `observed`.
    """
    if not any(gate.kind in LOGIC for gate in system.gates.values()):
        return {}
    nodes, observed = graph.build(system)[0], list(observed)
    members = list(walk([nodes[name] for name in (*asked, *observed)], Node.needs))
    readers = defaultdict(list)
    for member in members:
        for child in member.needs():
            readers[child].append(member)
    changing = set(walk(filter(_changes, members), readers.__getitem__))
    reasons = {node: node for node in members if node.kind in LOGIC and node in changing}
    waiting = list(reasons)
    for node in waiting:
        for reader in readers[node]:
            if reader.kind not in STATIC_KINDS:
                raise no_failure_time(f'"{reader.name}"', node.name, _named(reasons[node]), "use static gates there")
            if reader not in reasons:
                reasons[reader] = reasons[node]
                waiting.append(reader)
    found = {node.name: _named(reason) for node, reason in reasons.items()}
    for name in found.keys() & observed:
        raise no_failure_time("an observation", name, found[name], "observe its events")
    return found


def _changes(node: Node) -> bool:
    laws = node.part.laws if node.part else ()
    return node.is_repairable or not all(law == NEVER or law.is_settled_at_start for law in laws)


def _named(gate: Node) -> str:
    return f'the {gate.kind.upper()} gate "{gate.name}"'


def no_failure_time(asker: str, node: str, reason: str, remedy: str) -> UsageError:
    return UsageError(f'{asker} needs a failure time, and "{node}" has none, since {reason} can come back up', remedy)
