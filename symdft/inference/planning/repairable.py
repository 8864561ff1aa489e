"""Plans for trees with repair: one for being down at a time, and one for the first failure."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

from symdft import limits
from symdft.errors import UsageError
from symdft.inference.numbering import Numbering
from symdft.inference.plan import Cluster, Leaf, Logic, Plan, Repairable
from symdft.inference.planning.modularisation import Planner
from symdft.inference.states.gate_rules import FAILED, SHIFT
from symdft.inference.states.lumping import sort_blocks, symmetries
from symdft.inference.states.specs import Spec, describe
from symdft.inference.structure import graph
from symdft.inference.structure.graph import Node, components, find_modules
from symdft.inference.structure.rewriting import dependencies_as_logic, merge_series
from symdft.limits import Budget
from symdft.model.lifetimes import Discrete
from symdft.model.system import System
from symdft.model.traversal import walk
from symdft.model.values import Value, simplest

_NAMES = {"dependency": "dependency or common cause", "claim": "shared spare"}


def is_repaired(system: System, node: str) -> bool:
    """Whether any repair can affect the node."""
    return any(part.repair != 0 for part in system.parts.values()) and _repaired(graph.build(system)[0][node])


def _repaired(root: Node) -> bool:
    return any(node.part and node.part.repair != 0 for node in walk([root], Node.needs))


def check_repair(system: System, node: str) -> None:
    """Refuse repair where no rule gives it a meaning."""
    members = list(walk([graph.build(system)[0][node]], Node.needs))
    readers = defaultdict(list)
    for member in members:
        for child in member.needs():
            readers[child].append(member)
    for event in (member for member in members if member.part and member.part.repair != 0):
        assert event.part
        if not event.part.is_exponential:
            raise UsageError(f'"{event.name}" has repair=, which needs an exponential lifetime')
        above = walk([event], lambda node: [*readers.pop(node, ()), *node.causes])
        for other in above:
            if other.kind not in ("part", "vote", "spare", "claim") or len(other.links) > 1:
                raise UsageError(
                    f'the repair of "{event.name}" meets the {_NAMES.get(other.kind, other.kind)} "{other.name}", '
                    "for which symdft has no rule",
                    "remove repair= there, or use static and unshared spare gates",
                )


def plan_with_repair(system: System, node: str, budget: Budget, *, first_failure: bool) -> tuple[Plan, list[str]]:
    nodes, dependencies = graph.build(system)
    warnings = dependencies_as_logic(nodes.values(), dependencies)
    merge_series([nodes[node]])
    planner = _RepairPlanner(budget)
    plan = planner.first_failure(nodes[node]) if first_failure else planner.plan(nodes[node])
    return plan, warnings + planner.warnings


class _RepairPlanner(Planner):
    """Its plans say whether a node is down. Modules without repair are planned as ever."""

    def _collapse_cold_spares(self, root: Node, nesting: int) -> None:
        """Not with repair, where a spare can go back on standby."""

    def _solve(self, root: Node) -> None:
        if root.part and root.part.repair != 0 and not root.needs():
            self._plans[root] = self._chain([root], absorbing=False)
        else:
            super()._solve(root)

    def _is_opaque(self, node: Node) -> bool:
        return super()._is_opaque(node) and not _repaired(node)

    def _cluster(self, outputs: list[Node], below: Callable[[Node], list[Node]]) -> Cluster:
        if any(map(_repaired, outputs)):
            return self._chain(outputs, absorbing=False)  # type: ignore[return-value]
        return super()._cluster(outputs, below)

    def first_failure(self, root: Node) -> Plan:
        """An OR first fails when its first input does, so each independent group of inputs is solved alone."""

        def is_or(node: Node) -> bool:
            return node.kind == "vote" and node.k == 1 and not node.causes

        terms = [node for node in walk([root], lambda node: node.inputs if is_or(node) else ()) if not is_or(node)]
        groups, is_term = [], set(terms).__contains__
        for linked in components(terms, Node.needs):
            members = list(filter(is_term, linked))
            groups.append(group := Node("vote", members[0].name if len(members) == 1 else root.name, members, k=1))
            if members[0].part and len(linked) == 1:
                self._plans[group] = self.leaf(group.name, members[0].part.lifetime)
            elif _repaired(group):
                self._plans[group] = self._chain([group], absorbing=True)
            else:
                self.plan(group)
        return self._logic(Node("vote", root.name, groups, k=1), {})

    def _chain(self, outputs: list[Node], *, absorbing: bool) -> Repairable:
        # A dynamic module without repair joins the chain as its own process.
        modules = {}
        for node in find_modules(Node("vote", "", outputs)):
            if node.name and not _repaired(node) and not isinstance(self.plan(node), Leaf | Logic):
                modules[node] = self.plan(node)
        specs, names, read = describe(
            outputs,
            lambda node: [] if node in modules else node.needs(),
            lambda node: (modules[node], 0) if node in modules else None,
        )
        return self._intern((specs, read, absorbing), lambda: _Chain(specs, names, read, absorbing).run(self.budget))


class _Chain:
    """A state is which parts are down: the gates, and who is in service, follow from that."""

    def __init__(self, specs: Sequence[Spec], names: Sequence[str], outputs: Sequence[int], absorbing: bool) -> None:
        self.specs, self.outputs, self.absorbing, self.name = specs, outputs, absorbing, names[outputs[0]]
        self.groups = symmetries(specs, outputs)
        for spec, name in zip(specs, names, strict=True):
            if not _fits_a_chain(spec):
                raise limits.too_large(
                    self.name, f'it ties repair to "{name}", which is not exponential or is order-dependent'
                )

    def run(self, budget: Budget) -> Repairable:
        found = Numbering[tuple[int, ...]]()

        def number(state: list[int]) -> int:
            self._check_size(len(found))
            return found.number(self._complete(state))

        initial: dict[int, Value] = defaultdict(Fraction)
        rates: dict[tuple[int, int], Value] = defaultdict(Fraction)
        for state, probability in self._start():
            initial[number(state)] += probability
        for source, codes in enumerate(found):
            budget.check(self.name)
            for part, code, rate in () if self.absorbing and codes[self.outputs[0]] & FAILED else self._moves(codes):
                if rate != 0 and (target := number([*codes[:part], code, *codes[part + 1 :]])) != source:
                    rates[source, target] += rate
        outputs = {(False,): 0, (True,): 1} if len(self.outputs) == 1 else {}
        down = (tuple(bool(codes[i] & FAILED) for i in self.outputs) for codes in found)
        values = tuple(outputs.setdefault(key, len(outputs)) for key in down)  # type: ignore[arg-type]
        edges = tuple((*ends, simplest(rate)) for ends, rate in rates.items())
        return Repairable(self.name, tuple(outputs), tuple(initial.items()), values, edges)

    def _start(self) -> list[tuple[list[int], Value]]:
        states: list[tuple[list[int], Value]] = [([], Fraction(1))]
        for spec in self.specs:
            choices: list[tuple[int, Value]] = [(0, 1)]
            if process := _process(spec):
                choices = [(_code(process, state), probability) for state, probability in process.initial]
            elif spec.part and isinstance(spec.part.lifetime, Discrete):
                choices = [(FAILED, mass := spec.part.lifetime.atoms[0][1]), (0, 1 - mass)]
            states = [([*state, code], p * share) for state, p in states for code, share in choices if share != 0]
            self._check_size(len(states))
        return states

    def _check_size(self, states: int) -> None:
        if states > limits.REPAIR_STATES:
            raise limits.too_large(self.name, f"its repair chain has more than {limits.REPAIR_STATES:,} states")

    def _complete(self, state: list[int]) -> tuple[int, ...]:
        for i, spec in enumerate(self.specs):
            if spec.inputs:
                state[i] = int(sum(state[child] & FAILED for child in spec.inputs) >= (spec.k or len(spec.inputs)))
        if self.absorbing and state[self.outputs[0]] & FAILED:
            return (FAILED,) * len(state)
        return sort_blocks(state, self.groups)

    def _moves(self, state: Sequence[int]) -> Iterator[tuple[int, int, Value]]:
        """(part, its next code, the rate)."""
        active: set[int] = set()
        waiting = [spec for spec in self.specs if spec.kind == "spare"]
        while ready := [gate for gate in waiting if not gate.heads or not active.isdisjoint(gate.heads)]:
            waiting = [gate for gate in waiting if gate not in ready]
            for gate in ready:
                used = next((i for i, child in enumerate(gate.inputs) if not state[child] & FAILED), len(gate.inputs))
                active.update(gate.claims[: used + 1])
        for i, spec in enumerate(self.specs):
            if process := _process(spec):
                yield from ((i, _code(process, e.target), e.weight) for e in process.leaving[state[i] >> SHIFT])
            elif spec.part and state[i]:
                yield i, 0, spec.part.repair
            elif spec.part:
                law = spec.part.standby if spec.part.standby and active.isdisjoint(spec.heads) else spec.part.lifetime
                yield i, FAILED, getattr(law, "rate", 0)


def _process(spec: Spec) -> Cluster | None:
    return spec.module[0] if spec.module and isinstance(spec.module[0], Cluster) else None


def _code(process: Cluster, state: int) -> int:
    return state << SHIFT | process.states[state].value


def _fits_a_chain(spec: Spec) -> bool:
    if spec.module:
        return (process := _process(spec)) is not None and process.is_markov
    if spec.part is None:
        return spec.kind in ("vote", "spare", "claim") and len(spec.links) < 2
    return spec.part.is_exponential or (spec.part.lifetime.is_settled_at_start and spec.part.standby is None)
