"""The plans of what is repaired: a Markov chain with cycles and a jump at each test, or one part with any laws."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from operator import ge

from symdft import limits
from symdft.inference.numbering import Numbering
from symdft.inference.plan import Leaf, Plan
from symdft.inference.states import schedules
from symdft.inference.states.gate_rules import FAILED
from symdft.inference.states.repairs import RepairMachine
from symdft.inference.states.schedules import Schedule
from symdft.limits import Budget
from symdft.model.system import Part
from symdft.model.values import Value, simplest

Moves = tuple[tuple[int, int, Value], ...]  # each a source, a target, and a rate or a probability


@dataclass(eq=False)
class Repairable(Plan):
    """`outputs[values[state]]` says which of the nodes that the logic above reads are down.

    `edges` have rates. `jumps` has probabilities, for each set of `schedules` that can fall together.
    """

    outputs: tuple[tuple[bool, ...], ...]
    initial: tuple[tuple[int, Value], ...]
    values: tuple[int, ...]
    edges: Moves
    watched: tuple[str, ...] = ()  # the names of the outputs
    schedules: tuple[Schedule, ...] = ()
    jumps: Mapping[frozenset[int], Moves] = field(default_factory=dict)
    part: Part | None = None  # if it is just one

    @property
    def arity(self) -> int:
        return len(self.outputs)

    @property
    def is_truncated(self) -> bool:
        return () in self.outputs

    def cycle(self) -> list[tuple[Value, Moves]]:
        """One round of the tests in the long run: each wait, and the jump at its end."""
        return [(wait, self.jumps[due]) for wait, due in schedules.cycle(self.schedules)]

    def _takes_down(self, moves: Iterable[tuple[int, int, Value]]) -> Moves:
        outputs, values = self.outputs, self.values
        pairs = {(a, b) for a, was in enumerate(outputs) for b, now in enumerate(outputs) if not all(map(ge, was, now))}
        return tuple(move for move in moves if (values[move[0]], values[move[1]]) in pairs)

    @cached_property
    def failing(self) -> Moves:
        """The edges on which an output goes down."""
        return self._takes_down(self.edges)

    @cached_property
    def has_frequency(self) -> bool:
        """Whether outputs go down only at a rate, and never while others come up."""
        down = [self.outputs[value] for value in self.values]
        mixed = any(not all(map(ge, down[target], down[source])) for source, target, _ in self.failing)
        return not mixed and not any(map(self._takes_down, self.jumps.values()))

    @cached_property
    def depth(self) -> int:
        """Enough transitions to get from any state to any other that it reaches: back to the start, and out again."""
        distance = dict.fromkeys((state for state, _ in self.initial), 0)
        for source, target, _ in sorted(
            (m for ms in (self.edges, *self.jumps.values()) for m in ms), key=lambda m: m[0]
        ):
            distance.setdefault(target, distance[source] + 1)
        return 2 * max(distance.values())

    @cached_property
    def pace(self) -> tuple[float, ...]:
        rates = [float(rate) for rate in {rate for *_, rate in self.edges} | {1 / s.period for s in self.schedules}]
        if not rates:
            return ()
        # A failure may need a run of slow transitions, each against all the odds.
        slowest, fastest, depth = min(rates), max(rates), max(self.depth, 1)
        return max(slowest * (slowest / fastest / depth) ** (depth / 2), 1e-280), fastest * depth


@dataclass(eq=False)
class Alternating(Plan):
    """One part that is up for a life and down for a repair, in turn. Only its first life can fail to start."""

    life: Leaf
    repair: Leaf
    start_failure: Value

    @property
    def inputs(self) -> tuple[Plan, ...]:
        return tuple(dict.fromkeys((self.life, self.repair)))


@dataclass(eq=False)
class Tested(Plan):
    """One tested part. `cycle` is a repair and the life after it, where a repair may take no time."""

    life: Plan
    cycle: Plan
    schedule: Schedule
    rate: Value | None = None  # of an exponential life

    @property
    def inputs(self) -> tuple[Plan, ...]:
        return tuple(dict.fromkeys((self.life, self.cycle)))


def explore_chain(
    name: str, machine: RepairMachine, budget: Budget, *, absorbing: bool, most: float = math.inf
) -> Repairable:
    """With `absorbing`, the chain stops when its one output first goes down.

    All but the first `most` states are one, in which it also stops, and which has no outputs.
    """
    found = Numbering[tuple[int, ...]]()
    over = (FAILED,) * len(machine.specs)

    def spread(outcomes: Iterable[tuple[list[int], Value]]) -> Mapping[int, Value]:
        weights: dict[int, Value] = {}
        for state, weight in outcomes:
            ended = absorbing and state[machine.outputs[0]] & FAILED
            if (target := found.find(over if ended else tuple(state))) is None:  # most are known as they stand
                key = over if ended else machine.lumped(state)
                target = found.number(key if ended or len(found) < most or found.find(key) is not None else ())
            weights[target] = weights[target] + weight if target in weights else weight
            if target >= limits.REPAIR_STATES:
                raise limits.too_large(
                    name, f"its repair chain has more than {limits.REPAIR_STATES:,} states", limits.BOUNDS
                )
            if target % 1024 == 1023:
                budget.check(name)
        return weights

    initial = tuple((state, simplest(Fraction(1) * chance)) for state, chance in spread(machine.start()).items())
    timetable = list(machine.timetable.values())
    rounds = {
        due: {node for i in due for node in timetable[i]} for due in schedules.combinations(name, [*machine.timetable])
    }
    edges: list[tuple[int, int, Value]] = []
    jumps = defaultdict[frozenset[int], list[tuple[int, int, Value]]](list)
    for source, codes in enumerate(found):
        budget.check(name)
        stopped = not codes or (absorbing and codes == over)
        rates = {} if stopped else spread(machine.moves(codes))
        edges += [(source, target, simplest(rate)) for target, rate in rates.items() if target != source]
        for due, nodes in rounds.items():
            chances = {source: 1} if stopped else spread(machine.test(codes, nodes))
            jumps[due] += [(source, target, simplest(chance)) for target, chance in chances.items()]
    outputs: dict[tuple[bool, ...], int] = {(False,): 0, (True,): 1} if len(machine.outputs) == 1 else {}
    down = (tuple(bool(codes[i] & FAILED) for i in machine.outputs if codes) for codes in found)
    values = tuple(outputs.setdefault(key, len(outputs)) for key in down)
    frozen = {due: tuple(moves) for due, moves in jumps.items()}
    alone = machine.specs[0].part if len(machine.specs) == 1 and () not in outputs else None
    return Repairable(name, tuple(outputs), initial, values, tuple(edges), (), tuple(machine.timetable), frozen, alone)
