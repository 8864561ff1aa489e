"""Finding the pools of a tree."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from symdft.inference.diagram.mdd import Diagram
from symdft.inference.plan import Cluster, Leaf, Plan
from symdft.inference.planning.modularisation import Planner
from symdft.inference.states.part_modes import runs_in_phases
from symdft.inference.structure.graph import Node
from symdft.model.gates import SPARES
from symdft.model.lifetimes import NEVER, Exponential, Lifetime
from symdft.model.system import System
from symdft.model.traversal import walk

_FEW_POSITIONS = 5  # whose states are quickly listed, if at most one life restarts
_MOST_STATES = 500  # of the logic, between two positions

Step = tuple[tuple[int, int], ...]


@dataclass(eq=False)
class Pool(Plan):
    """Spare gates that each have a primary of their own, and all share `size` cold spares with one law.

    The logic above reads the positions one by one: `steps[i][state]` is its next state if position i is up, and if
    it is down. The last state is the value. `alike[i]` is the number of interchangeable positions if i is the last
    of them, and otherwise 0.
    """

    outputs: tuple[tuple[bool, ...], ...]
    primaries: tuple[Plan, ...]
    spare: Leaf
    size: int
    steps: tuple[Step, ...]
    alike: tuple[int, ...]
    watched: tuple[str, ...] = ()
    has_own_outline = True

    @property
    def inputs(self) -> tuple[Plan, ...]:
        return tuple(dict.fromkeys((*self.primaries, self.spare)))

    @property
    def arity(self) -> int:
        return len(self.outputs)


def may_have_pool(system: System) -> bool:
    """A quick test, before any planning: several gates list the same like cold spares, and counting may pay."""
    rows = Counter(frozenset(gate.inputs[1:]) for gate in system.gates.values() if gate.kind in SPARES)
    for row, gates in rows.items():
        part, *others = {system.parts.get(name) for name in row} or [None]
        if gates > 1 and part and not others and part.standby == NEVER and _pays(part.lifetime, len(row), gates):
            return not all(part.is_exponential for part in system.parts.values())
    return False


def _pays(law: Lifetime, size: int, positions: int) -> bool:
    return positions > _FEW_POSITIONS or (size > 1 and not (isinstance(law, Exponential) or runs_in_phases(law)))


class PoolPlanner(Planner):
    """Its plans are for numbers alone."""

    def _cluster(self, outputs: list[Node], below: Callable[[Node], list[Node]]) -> Cluster:
        return self._pool(outputs, below) or super()._cluster(outputs, below)  # type: ignore[return-value]

    def _pool(self, outputs: list[Node], below: Callable[[Node], list[Node]]) -> Pool | None:
        logic = list(walk(outputs, lambda node: node.inputs if node.kind == "vote" else ()))
        gates = [node for node in walk(outputs, below) if node.kind == "spare" and not self._is_opaque(node)]
        if len(gates) < 2 or not self._is_pool(logic, gates):
            return None
        spares = gates[0].inputs[1:]
        law = spares[0].part.lifetime  # type: ignore[union-attr]
        primaries = [self._plans[gate.inputs[0]] for gate in gates]
        memoryless = all(isinstance(getattr(life, "lifetime", None), Exponential) for life in primaries)
        if not _pays(law, len(spares), len(gates)) or (memoryless and isinstance(law, Exponential)):
            return None
        diagram = Diagram(outputs[0].name, self.budget)

        def roots(order: Sequence[Node]) -> tuple[int, ...]:
            built = {gate: diagram.node(i, (0, 1)) for i, gate in enumerate(order)}
            for node in logic:
                if node.kind == "vote":
                    built[node] = diagram.at_least(node.k, [built[child] for child in node.inputs])
            return tuple(built[node] for node in outputs)

        start, alike = roots(gates), [0] * len(gates)
        for i in reversed(range(len(gates))):
            like = (j for j in range(i + 1, len(gates)) if alike[j] and primaries[j] is primaries[i])
            swapped = (
                j for j in like if roots([*gates[:i], gates[j], *gates[i + 1 : j], gates[i], *gates[j + 1 :]]) == start
            )
            alike[next(swapped, i)] += 1
        used, nodes, *tops = diagram.extract(*start)
        branches = {(used[variable], node): children for node, (variable, children) in enumerate(nodes, 2)}
        states, steps = [tuple(tops)], []
        for i in range(len(gates)):
            pairs = [
                [*zip(*(branches.get((i, node), (node, node)) for node in state), strict=True)] for state in states
            ]
            states = sorted({state for pair in pairs for state in pair})
            if len(states) > _MOST_STATES:
                return None
            steps.append(tuple((states.index(up), states.index(down)) for up, down in pairs))
        values = tuple(tuple(map(bool, state)) for state in states)
        fields = values, tuple(primaries), self.leaf(spares[0].name, law), len(spares), tuple(steps), tuple(alike)
        return self._intern((Pool, *fields), lambda: Pool(outputs[0].name, *fields))

    def _is_pool(self, logic: list[Node], gates: list[Node]) -> bool:
        """Nothing else bears on the gates or on their inputs, no life has atoms, and all the gates are in service."""
        spares = gates[0].inputs[1:]
        first = spares[0].part if spares else None
        if not first or first.standby != NEVER or first.lifetime == NEVER or spares[0].has_atoms:
            return False
        claims = dict(zip(gates[0].inputs, gates[0].claims, strict=True))
        primaries = [gate.inputs[0] for gate in gates]
        return (
            (first.ageing == "renewal" or isinstance(first.lifetime, Exponential))
            and all(node in gates or (node.kind == "vote" and node.needs() == node.inputs) for node in logic)
            and all(spare.part == first and spare.needs() == [claims[spare]] for spare in spares)
            and all(
                spare.copies == 1 and not spare.module and set(claims[spare].links) == set(gates) for spare in spares
            )
            and all(set(gate.inputs[1:]) == set(spares) and gate.claims[0].links == [gate] for gate in gates)
            and not any(gate.heads or gate.causes or gate.guards for gate in gates)
            and all(self._is_opaque(life) and self._failed_at_start(life) == 0 and not life.heads for life in primaries)
        )
