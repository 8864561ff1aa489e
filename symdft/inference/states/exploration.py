"""From a cluster's rules to its process: every state that it can reach, and the transitions between them."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

from symdft import limits
from symdft.inference.numbering import Numbering
from symdft.inference.plan import Clock, Cluster, Edge, Leaf, State
from symdft.inference.states.compiled.search import Outputs, is_compiler_loaded, search
from symdft.inference.states.compiled.tables import NotMarkov, Tables
from symdft.inference.states.gate_rules import FAILED, MARKED, SETTLED, SHIFT, all_have
from symdft.inference.states.lumping import Group, sort_blocks, symmetries
from symdft.inference.states.specs import Spec
from symdft.inference.states.transitions import Machine
from symdft.limits import Budget
from symdft.model.values import Value, simplest

# Transitions times nodes, after which the compiled search takes over: once it is loaded, and before.
_WORTH_PACKING, _WORTH_LOADING = 3_000, 2_000_000


def explore(name: str, machine: Machine, budget: Budget) -> Cluster:
    return Exploration(name, machine, budget).run(_WORTH_PACKING if is_compiler_loaded() else _WORTH_LOADING)


def _exactly(
    name: str,
    specs: Sequence[Spec],
    names: Sequence[str],
    read: Sequence[int],
    in_phases: bool,
    budget: Budget,
    outputs: Outputs,
) -> Cluster:
    exploration = Exploration(name, Machine(specs, names, read, Leaf, in_phases=in_phases), budget)
    exploration.values = {own: value for value, own in enumerate(outputs)}
    return exploration.run(math.inf)


class Exploration:
    def __init__(self, name: str, machine: Machine, budget: Budget, groups: list[Group] | None = None) -> None:
        self.name, self.machine, self.budget = name, machine, budget
        self.groups = symmetries(machine.specs, machine.outputs) if groups is None else groups
        self.found = Numbering[tuple[int, ...]]()
        self.most_states = min(limits.STATES, 200 * limits.STATES // len(machine.specs))
        self.values: dict[tuple[bool, ...], int] = {(False,): 0, (True,): 1} if len(machine.outputs) == 1 else {}
        self.work, self.next_check = 0.0, 256.0
        self.last: int | None = None  # the state in which all outputs have failed

    def start(self) -> dict[int, Value]:
        initial: dict[int, Value] = defaultdict(Fraction)
        for state, probability in self.machine.start():
            initial[self._number(self._finish(state))] += probability
        return initial

    def run(self, patience: float) -> Cluster:
        initial, states, edges = self.start(), [], []
        for source, codes in enumerate(self.found):
            # Each state that waits will take about as much work as those before it.
            if self.work * len(codes) * len(self.found) > patience * (source + 1):
                with suppress(NotMarkov):
                    return self._compiled(initial)
                patience = math.inf
            weights: dict[tuple[Any, ...], Value] = {}
            states.append(self._leave(codes, weights))
            edges += [Edge(source, target, weight, *how) for (target, *how), weight in weights.items()]
        return in_time_order(self.name, tuple(self.values), initial, states, edges)

    def _compiled(self, initial: dict[int, Value]) -> Cluster:
        machine = self.machine
        tables = Tables(machine, self.groups, {self.found[state]: chance for state, chance in initial.items()})
        rules = machine.specs, machine.names, machine.outputs, machine.lives.in_phases
        return search(self.name, tables, self.budget, partial(_exactly, self.name, *rules, self.budget))

    def _finish(self, state: list[int]) -> list[int]:
        """Prune a state at the end of an instant, and suspend the lives that a restriction holds up."""
        machine = self.machine
        self.work += 1
        if self.work >= self.next_check:
            self.next_check = self.work + 256
            self.budget.check(self.name)
        state = machine.prune(state)
        for part in machine.guarded:
            role = machine.lives.roles[state[part] >> SHIFT]
            if role.clock and not role.clock.law.is_discrete:
                forbidden = machine.step(state, part) is None
                if forbidden != role.suspended:
                    state[part] = machine.lives.suspend(machine.names[part], role, forbidden) << SHIFT
        return state

    def _number(self, state: list[int]) -> int:
        sort_blocks(state, self.groups)
        number = self.found.number(tuple(state))
        if number >= self.most_states:
            raise limits.too_large(
                self.name, f"its order-dependent part has more than {number:,} states", limits.BOUNDS
            )
        return number

    def _clocks(self, state: Sequence[int], kind: str) -> tuple[Clock, ...]:
        roles = (self.machine.role(state, part) for part in self.machine.parts)
        return tuple(role.clock for role in roles if role.clock and role.clock.kind == kind and not role.suspended)

    def _leave(self, state: Sequence[int], totals: dict[tuple[Any, ...], Value]) -> State:
        """Add up a state's transitions in `totals`, by target, clock, dropped clocks and instant; and describe it."""
        machine, weights = self.machine, defaultdict[tuple[Any, ...], list[Value]](list)
        roles = {i: machine.role(state, i) for i in machine.parts if not state[i] & (SETTLED | MARKED)}
        timed = any(role.clock for role in roles.values())
        steady, hazards, restarted = (
            self._clocks(state, k) if timed else () for k in ("steady", "hazard", "restarted")
        )
        if sum(clock.law.is_discrete for clock in restarted) > 1:
            raise limits.too_large(self.name, "two discrete lives that started at a random time can run at once")

        def add(after: list[int], weight: Value, clock: Clock | None = None, instant: Fraction | None = None) -> None:
            over = all_have(FAILED, machine.outputs, after)
            if over and not timed and self.last is not None:  # in a wide cluster most transitions end here
                self.work += 0.25
                weights[self.last, None, (), instant].append(weight)
                return
            for reached, probability in [(after, 1)] if over else machine.settle(after, instant):
                reached = self._finish(reached)
                dropped: tuple[Clock, ...] = ()
                for old in (clock for clock in restarted if clock.law.is_discrete):
                    if any(now.part == old.part and now != old for now in self._clocks(reached, "restarted")):
                        why = "an rdep changes its hazard in a discrete life that started at a random time"
                        raise limits.too_large(machine.names[max(old.part, ~old.part)], why)
                if steady:
                    left = Counter(steady)
                    left.subtract([*self._clocks(reached, "steady"), *filter(None, [clock])])
                    dropped = tuple(left.elements())
                target = self._number(reached)
                self.last = target if over else self.last
                weights[target, clock, dropped, instant].append(weight if probability == 1 else weight * probability)

        atoms: dict[Fraction, list[tuple[int, Value]]] = defaultdict(list)
        for part, role in roles.items():
            if role.clock and role.clock.law.is_discrete:
                add([*state[:part], MARKED, *state[part + 1 :]], 1, role.clock)
            elif (role.rate != 0 or role.clock) and (after := machine.advance(state, part)):
                add(after, 1 if role.clock else role.rate, role.clock)
            for instant, chance in role.atoms:
                atoms[instant].append((part, chance))
        for instant, chances in atoms.items():
            for after, probability in _outcomes(state, chances):
                add(after, probability, instant=instant)
        totals.update((key, _total(own)) for key, own in weights.items())
        stays = tuple((instant, math.prod(1 - chance for _, chance in chances)) for instant, chances in atoms.items())
        outputs = tuple([state[output] == FAILED for output in machine.outputs])
        return State(self.values.setdefault(outputs, len(self.values)), steady, hazards, restarted, stays)


def _total(weights: list[Value]) -> Value:
    """Fractions are much quicker to add over one denominator."""
    if len(weights) < 3 or not all(type(weight) is Fraction for weight in weights):
        return simplest(sum(weights[1:], weights[0]))
    common = math.lcm(*(weight.denominator for weight in weights))
    return Fraction(sum(weight.numerator * (common // weight.denominator) for weight in weights), common)


def _outcomes(state: Sequence[int], chances: list[tuple[int, Value]]) -> Iterator[tuple[list[int], Value]]:
    """Each way in which some of these parts can fall due together."""
    for choice in product(*([True] if chance == 1 else [True, False] for _, chance in chances)):
        if any(choice):
            after, probability = list(state), 1
            for due, (part, chance) in zip(choice, chances, strict=True):
                after[part] = MARKED if due else after[part]
                probability *= chance if due else 1 - chance
            yield after, probability


def in_time_order(
    name: str, outputs: tuple[tuple[bool, ...], ...], initial: dict[int, Value], states: list[State], edges: list[Edge]
) -> Cluster:
    """The cluster, with its states numbered so that every edge leads upward."""
    leaving: list[list[Edge]] = [[] for _ in states]
    waiting = [0] * len(states)
    for edge in edges:
        leaving[edge.source].append(edge)
        waiting[edge.target] += 1
    order = [state for state, count in enumerate(waiting) if not count]
    for state in order:
        for edge in leaving[state]:
            waiting[edge.target] -= 1
            if not waiting[edge.target]:
                order.append(edge.target)
    assert len(order) == len(states), "every transition uses up a life, so there are no cycles"
    new = dict(zip(order, range(len(order)), strict=True))
    return Cluster(
        name,
        outputs,
        tuple((new[state], simplest(probability)) for state, probability in initial.items()),
        tuple(states[state] for state in order),
        tuple(Edge(new[state], new[edge[1]], *edge[2:]) for state in order for edge in leaving[state]),
    )
