"""Plans for trees with repair or tests: one for being down at a time, and one for the first failure."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from symdft import limits
from symdft.errors import LimitError
from symdft.inference.plan import Cluster, Plan
from symdft.inference.planning.modularisation import Planner
from symdft.inference.states.chains import Alternating, Repairable, Tested, explore_chain
from symdft.inference.states.repairs import RepairMachine
from symdft.inference.states.schedules import Schedule
from symdft.inference.states.specs import Spec, describe
from symdft.inference.structure import graph
from symdft.inference.structure.graph import Node, components, under_repair
from symdft.inference.structure.rewriting import dependencies_as_logic, merge_series
from symdft.limits import Budget
from symdft.model.lifetimes import NEVER, Discrete, Erlang, Exponential, Lifetime
from symdft.model.system import Part, System
from symdft.model.traversal import walk

_MOST_PHASES = 200  # of the life and the repair of a lone part, which has another route


def is_repaired(system: System, node: str) -> bool:
    """Whether any repair, test or inspection can affect the node."""
    return system.is_maintained and bool(under_repair([graph.build(system)[0][node]]))


def plan_with_repair(
    system: System, node: str, budget: Budget, *, first_failure: bool, planner: RepairPlanner | None = None
) -> tuple[Plan, list[str]]:
    """The plan of the node's first failure, or else of its being down; and the assumptions made on the way."""
    nodes, dependencies = graph.build(system)
    warnings = dependencies_as_logic(nodes.values(), dependencies)
    merge_series([nodes[node]])
    planner = planner or RepairPlanner(budget)
    plan = planner.first_failure(nodes[node]) if first_failure else planner.plan(nodes[node])
    return plan, warnings + planner.warnings


class RepairPlanner(Planner):
    """Its plans say whether a node is down. Modules without repair are planned as ever."""

    def __init__(self, budget: Budget) -> None:
        super().__init__(budget)
        self._repaired: set[Node] = set()

    def plan(self, root: Node, nesting: int = 0) -> Plan:
        self._repaired |= under_repair([root])
        return super().plan(root, nesting)

    def _collapse_cold_spares(self, root: Node, nesting: int) -> None:
        """Not under repair, where a spare can go back on standby."""
        if root not in self._repaired:
            super()._collapse_cold_spares(root, nesting)

    def _solve(self, root: Node) -> None:
        if root.part and root.is_repairable and not root.needs():
            self._plans[root] = self._lone_part(root, root.part)
        else:
            super()._solve(root)

    def _is_opaque(self, node: Node) -> bool:
        return node not in self._repaired and super()._is_opaque(node)

    def _cluster(self, outputs: list[Node], below: Callable[[Node], list[Node]]) -> Cluster:
        if under_repair(outputs):
            return self._chain(outputs, absorbing=False)  # type: ignore[return-value]
        return super()._cluster(outputs, below)

    def first_failure(self, root: Node) -> Plan:
        """An OR first fails when its first input does, so each independent group of inputs is solved alone."""

        def is_or(node: Node) -> bool:
            return node.kind == "vote" and node.k == 1 and not node.causes

        terms = [node for node in walk([root], lambda node: node.inputs if is_or(node) else ()) if not is_or(node)]
        for term in terms:  # all is over before it would call on its crew
            for crew in [node for node in term.upkeep if node.kind == "crew"]:
                crew.links.remove(term)
                term.upkeep = tuple(node for node in term.upkeep if node is not crew)
        groups, is_term = [], set(terms).__contains__
        for linked in components(terms, Node.needs):
            members = list(filter(is_term, linked))
            groups.append(group := Node("vote", members[0].name if len(members) == 1 else root.name, members, k=1))
            if members[0].part and len(linked) == 1:
                self._plans[group] = self._first_life(group.name, members[0].part)
            elif under_repair([group]):
                self._plans[group] = self._chain([group], absorbing=True)
            else:
                self.plan(group)
        return self._logic(Node("vote", root.name, groups, k=1), {})

    def _first_life(self, name: str, part: Part) -> Plan:
        if part.start_failure == 0:
            return self.leaf(name, part.lifetime)
        node = Node("part", name, part=Part(part.lifetime, start_failure=part.start_failure))
        graph.start_as_logic(node)
        return self.plan(node)

    def _lone_part(self, node: Node, part: Part) -> Plan:
        """A part that shares nothing may have any life and any repair law."""
        name, life, repair = node.name, part.lifetime, part.repair_law or Exponential(part.repair)
        if life == NEVER or phases(life) + phases(repair) <= _MOST_PHASES:
            return self._chain([node], absorbing=False) if life != NEVER or node.has_atoms else self.leaf(name, NEVER)
        if part.test is None:
            leaves = self.leaf(name, life), self.leaf(name, repair)
            return self._intern((Alternating, part), lambda: Alternating(name, *leaves, part.start_failure))
        if isinstance(life, Discrete) and not life.is_settled_at_start:
            raise _no_route(name, "it is tested, and has a discrete life", absorbing=False)
        first, cycle = self._first_life(name, part), self._first_life(name, Part(life))
        if repair != NEVER:  # a life that follows a repair is a cold spare of it
            claims = Node("claim", name), Node("claim", name)
            spare = Part(life, NEVER, "renewal")
            inputs = [Node("part", name, part=Part(repair)), Node("part", name, part=spare, heads=claims[1:])]
            gate = Node("spare", name, inputs, claims=claims)
            for claim in claims:
                claim.links.append(gate)
            cycle = self._process([inputs[0], gate], lambda _: False, {})
        schedule, rate = Schedule(part.first_test, part.test), life.rate if isinstance(life, Exponential) else None
        return self._intern((Tested, part), lambda: Tested(name, first, cycle, schedule, rate))

    def _chain(self, outputs: list[Node], *, absorbing: bool) -> Plan:
        specs, names, read = describe(outputs, Node.needs, lambda _: None, under_repair(outputs))
        for spec, name in zip(specs, names, strict=True):
            if reason := obstacle(spec, specs):
                raise _no_route(outputs[0].name, f'it ties repair to "{name}", which {reason}', absorbing=absorbing)
        return self._intern((specs, read, absorbing), lambda: self._explore(specs, names, read, absorbing))

    def _explore(self, specs: tuple[Spec, ...], names: list[str], read: tuple[int, ...], absorbing: bool) -> Plan:
        machine = RepairMachine(specs, names, read, self.leaf)
        return explore_chain(names[read[0]], machine, self.budget, absorbing=absorbing)


class Survey(RepairPlanner):
    """Finds what has no exact route, without exploring any states."""

    def _explore(self, specs: tuple[Spec, ...], names: list[str], read: tuple[int, ...], absorbing: bool) -> Plan:
        return Repairable(names[read[0]], ((False,) * len(read), (True,) * len(read)), (), (), ())


def _no_route(name: str, reason: str, *, absorbing: bool) -> LimitError:
    what = "the first failure" if absorbing else "the unavailability"
    return LimitError(f'{what} of "{name}" has no exact route: {reason}', limits.SIMULATE)


def phases(law: Lifetime) -> float:
    """How many states a law takes in a Markov chain; infinity if it fits none."""
    if isinstance(law, Erlang) and isinstance(law.phases, Fraction):
        return int(law.phases)
    return 1 if isinstance(law, Exponential) or law.is_settled_at_start else float("inf")


def obstacle(spec: Spec, specs: tuple[Spec, ...]) -> str | None:
    """What keeps a node out of a Markov chain with repair."""
    if spec.kind in ("not", "xor"):
        return f"is a {spec.kind} gate"
    if not (part := spec.part):
        return None
    if spec.module or any(phases(law) > limits.REPAIR_STATES for law in part.laws):
        return "is not exponential or Erlang"
    if part.repair_law and (isinstance(part.repair_law, Discrete) or phases(part.repair_law) > limits.REPAIR_STATES):
        return "has a repair that is not exponential or Erlang"
    if part.is_exponential or (part.lifetime.is_settled_at_start and part.standby in (None, part.lifetime)):
        return None
    hot = part.standby is None or (part.standby == part.lifetime and part.ageing != "renewal")
    if not hot and (spec.repaired or part.standby != NEVER or part.ageing != "renewal"):
        return "is a spare that is not exponential"
    if spec.loads or spec.guards:
        return "is not exponential, and is under an rdep or a restriction"
    if (part.repair != 0 or part.repair_law) and any(specs[i].kind == "inspection" for i in spec.upkeep):
        return "is inspected, and has both phases and repair="
    return None
