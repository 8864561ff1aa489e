"""The minimal cut sequences of an order-dependent module, by running its rules on ever less likely sets of events."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from heapq import heappop, heappush
from typing import NamedTuple

from symdft.errors import UsageError
from symdft.inference.plan import Leaf
from symdft.inference.planning.joint import copies_of
from symdft.inference.states.gate_rules import DEAD, FAILED, MARKED, SETTLED
from symdft.inference.states.specs import describe
from symdft.inference.states.transitions import Machine
from symdft.inference.structure.graph import Node
from symdft.limits import Budget
from symdft.model.gates import LOGIC
from symdft.model.lifetimes import NEVER, Discrete, Exponential
from symdft.model.system import Part
from symdft.model.traversal import walk

MOST_STEPS = 12_000_000  # failures tried in one module, times its size plus 100
_SOME_RATE = Exponential(1)

Codes = tuple[int, ...]


class Found(NamedTuple):
    """Events that fail the module. `initial` ones fail at time 0; the others do it in this `number` of orders."""

    initial: tuple[Node, ...]
    later: tuple[Node, ...]
    number: int
    orders: Iterator[tuple[Node, ...]]

    @property
    def in_any_order(self) -> bool:
        return self.number == math.factorial(len(self.later))


def is_initial(part: Part) -> bool:
    return part.lifetime.is_settled_at_start and part.standby is None and part.start_failure == 0


class Search:
    """A set of events is a bit mask. `bound` is at least the probability that an event fails of itself.

    `unexplored` bounds the probability of each cut that has not been found yet, and is None once all have been.
    """

    def __init__(self, root: Node, bound: Callable[[Node], float], longest: int | None, budget: Budget) -> None:
        self._name, self._longest, self._budget = root.name, longest, budget
        copies = copies_of([root])
        for node in copies.values():  # a cut is a run of failures, with no repair between them
            node.upkeep = ()
        members = list(walk([copies[root]], Node.needs))
        for node in members:
            if node.kind in LOGIC:
                raise UsageError(
                    f'cuts cannot be found for the {node.kind.upper()} gate "{node.name}" in the dynamic "{root.name}"',
                    "keep NOT and XOR above the dynamic gates",
                )
            if node.part:  # here it only matters whether a part can fail, not how soon
                lifetime, *standby = (NEVER if law == NEVER else _SOME_RATE for law in node.part.laws)
                node.part = Part(_SOME_RATE if node.part.start_failure else lifetime, standby[0] if standby else None)
        specs, names, (self._output,) = describe([copies[root]], Node.needs, lambda node: None)
        self._machine = Machine(specs, names, [self._output], Leaf)
        numbers = {node: i for i, node in enumerate(walk(members, lambda node: node.inputs))}
        self._events = [n for n, own in copies.items() if own in numbers and own.part and own.part.laws != (NEVER,)]
        self._events.sort(key=lambda node: node.rank)
        self._parts = [numbers[copies[node]] for node in self._events]
        assert [names[i] for i in self._parts] == [node.name for node in self._events]
        self._costs = [-math.log(max(bound(node), 1e-300)) for node in self._events]
        self._initial = sum(1 << i for i, node in enumerate(self._events) if node.part and is_initial(node.part))
        self._first = next(self._machine.start())[0]
        self._start, self._after = cache(self._started), cache(self._stepped)
        self._states: dict[int, set[Codes]] = {0: {self._start(0)}}
        self._waiting = [(0.0, 0, 0)]
        self._sets: list[int] = []
        self._ordered: list[int] = []
        self._steps, self.too_long = 0, False

    @property
    def unexplored(self) -> float | None:
        return math.exp(-self._waiting[0][0]) if self._waiting else None

    def _settled(self, state: list[int]) -> Codes:
        return tuple(self._machine.prune(next(self._machine.settle(state, None))[0]))

    def _started(self, events: int) -> Codes:
        state = list(self._first)
        for i in _bits(events):
            state[self._parts[i]] = MARKED
        return self._settled(state)

    def _stepped(self, state: Codes, event: int) -> Codes | None:
        """None if the event cannot fail now, or no longer matters."""
        part = self._parts[event]
        if state[part] & (SETTLED | MARKED) or self._machine.role(state, part).rate == 0:
            return None
        self._steps += 1
        after = self._machine.step(state, part)
        return self._settled(after) if after else None

    def advance(self) -> Found | None:
        """Try the next set. Its subsets have all been tried, since none is less likely."""
        self._budget.check(self._name)
        _, size, events = heappop(self._waiting)
        states = self._states.pop(events)
        if any(events & known == known for known in self._sets):
            return None
        found = self._orders(events) if any(state[self._output] == FAILED for state in states) else None
        if found:
            (self._sets if found.in_any_order else self._ordered).append(events)
        for state in (state for state in states if not state[self._output] & SETTLED):
            for i in (i for i in range(len(self._events)) if not events >> i & 1):
                if not self._initial >> i & 1:
                    after = self._after(state, i)
                else:
                    after = None if events & ~self._initial else self._start(events | 1 << i)
                if after and after[self._output] != DEAD:
                    self._reach(events | 1 << i, size + 1, after)
        return found

    def _reach(self, events: int, size: int, state: Codes) -> None:
        if size > (self._longest or size):
            self.too_long = True
            return
        if events not in self._states:
            self._steps += 1
            heappush(self._waiting, (math.fsum(self._costs[i] for i in _bits(events)), size, events))
        self._states.setdefault(events, set()).add(state)

    @property
    def is_spent(self) -> bool:
        return self._steps * (100 + len(self._first)) > MOST_STEPS

    def _orders(self, events: int) -> Found | None:
        """The orders that fail the module with their last event, and hold no cut sequence of a smaller set."""
        smaller = [known for known in self._ordered if events & known == known]

        def moves(left: int, state: Codes, shadows: tuple[Codes, ...]) -> Iterator[tuple[int, tuple]]:
            for i in _bits(left):
                if after := self._after(state, i):
                    pairs = zip(smaller, shadows, strict=True)
                    yield (
                        i,
                        (left ^ 1 << i, after, tuple((own >> i & 1 and self._after(s, i)) or s for own, s in pairs)),
                    )

        @cache
        def count(left: int, state: Codes, shadows: tuple[Codes, ...]) -> int:
            self._budget.check(self._name)
            if any(shadow[self._output] == FAILED for shadow in shadows):
                return 0
            if state[self._output] & SETTLED or not left:
                return int(state[self._output] == FAILED and not left)
            return sum(count(*after) for _, after in moves(left, state, shadows))

        def orders(*place: object) -> Iterator[tuple[Node, ...]]:
            if not place[0]:
                yield ()
            for i, after in moves(*place):  # type: ignore[arg-type]
                yield from ((self._events[i], *rest) for rest in orders(*after)) if count(*after) else ()

        initial, later = events & self._initial, events & ~self._initial
        start = (later, self._start(initial), tuple(self._start(own & self._initial) for own in smaller))
        nodes = [tuple(self._events[i] for i in _bits(some)) for some in (initial, later)]
        return Found(nodes[0], nodes[1], count(*start), orders(*start)) if count(*start) else None


def _bits(mask: int) -> Iterator[int]:
    while mask:
        yield (lowest := mask & -mask).bit_length() - 1
        mask ^= lowest


def coins_as_events(root: Node) -> None:
    """Let each PDEP be an FDEP that also needs an event of its own, which has happened at time 0 or never will."""
    for node in list(walk([root], Node.needs)):
        if node.kind == "dependency" and node.probability != 1:
            law = Discrete({0: node.probability}) if node.probability else NEVER
            coin = Node("part", node.name, part=Part(law))
            node.inputs, node.probability = [Node("vote", f"{node.name} fires", [*node.inputs, coin], k=2)], Fraction(1)


def alone(root: Node, events: tuple[Node, ...], order: tuple[Node, ...]) -> Node:
    """A node that fails once these events have, in this order, and the root too, if no other event can fail."""
    copies = copies_of([root])
    for node, copy in copies.items():
        if node.part and node not in events:
            copy.part = Part(NEVER)
    inputs = [copies[node] for node in (root, *events)]
    inputs += [Node("pand", root.name, [copies[node] for node in order])] if len(order) > 1 else []
    return Node("vote", root.name, inputs, k=len(inputs))
