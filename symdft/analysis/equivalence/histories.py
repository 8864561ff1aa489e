"""Joint exploration: what two models' versions of one cluster can show at the same moment, shortest histories first.

While each event has the same mode in both, it fails in both at once, and any order of the events is possible. Once
the modes of an event differ, the order no longer says what happens. Each model then goes on alone, and its
histories are replayed in the other with the same lives. That can find a difference, but cannot rule one out.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import chain, combinations, count
from typing import Any, NamedTuple

from symdft.analysis.equivalence.process import AGEING, UNBORN, Coins, Mode, Process, State

Order = tuple[tuple[str, ...], ...]  # each step has the events that fail together
Outputs = tuple[tuple[bool, ...], tuple[bool, ...]]  # which have failed, in each model
States = tuple[State | None, ...]  # None for a model that is no longer followed

_COIN = 1e-3  # of the length of a history: it breaks ties in favour of fewer chances
DOUBT = 1e9  # the length given to what can neither be shown nor ruled out


class Disagreement(NamedTuple):
    event: str
    modes: tuple[Mode, Mode]


class History(NamedTuple):
    """What has failed in each model, in order. Unless it is `certain`, it only stands for what might happen."""

    length: float = 0
    orders: tuple[Order, Order] = ((), ())
    coins: Coins = frozenset()
    disagreement: Disagreement | None = None
    certain: bool = True

    def then(self, later: "History") -> "History":
        return History(
            self.length + later.length,
            (self.orders[0] + later.orders[0], self.orders[1] + later.orders[1]),
            self.coins | later.coins,
            self.disagreement or later.disagreement,
            self.certain and later.certain,
        )


class Exploration:
    """`lengths` has the length of each event that stands for a module. With `ties`, events may fail together."""

    def __init__(self, processes: tuple[Process, Process], lengths: Mapping[str, float], ties: bool) -> None:
        self.processes, self.lengths, self.ties = processes, lengths, ties
        self.found: dict[Outputs, History] = {}
        self._reached, self._work = 0.0, 0  # all histories up to this length have been taken further
        self._search = self._transitions()
        self.is_complete = False

    def outcomes(self, most_work: int) -> dict[Outputs, History]:
        """The shortest history of each outcome. Uncertain ones bound all that has been left out."""
        while not self.is_complete and self._work < most_work:
            self.is_complete = next(self._search, True)
            self._work += sum(process.size for process in self.processes)
        if self.is_complete:
            return self.found
        found = dict(self.found)
        lowest, highest = ([(failed,) * process.outputs for process in self.processes] for failed in (False, True))
        _bound(found, lowest, highest, History(self._reached + 1.1, certain=False))
        return found

    def _transitions(self) -> Iterator[bool]:
        """Dijkstra's search, which pauses after each transition."""
        queue: list[tuple[float, int, States, History]] = []
        shortest: dict[tuple[Any, ...], float] = {}
        serial, self._reached = count(), -1

        def add(states: States, history: History) -> None:
            key = states, history.coins, history.disagreement
            if history.length < shortest.get(key, math.inf):
                shortest[key] = history.length
                heapq.heappush(queue, (history.length, next(serial), states, history))
                if None not in states:
                    _keep(self.found, self._failed(states), history)

        left, right = self.processes
        for first, tossed in left.start(frozenset()):
            for second, coins in right.start(tossed):
                add((first, second), _extended(History(), (), 0, coins))
                yield False
        while queue:
            length, _, states, history = heapq.heappop(queue)
            if length > shortest[states, history.coins, history.disagreement]:
                continue
            self._reached = length
            modes = [{} if s is None else process.modes(s) for process, s in zip(self.processes, states, strict=True)]
            if unlike := next((name for name, mode in modes[0].items() if modes[1].get(name, mode) != mode), None):
                history = history._replace(disagreement=Disagreement(unlike, (modes[0][unlike], modes[1][unlike])))
                highest = [process.may_fail(state or ()) for process, state in zip(self.processes, states, strict=True)]
                _bound(self.found, self._failed(states), highest, history._replace(length=DOUBT, certain=False))
                add((states[0], None), history)
                add((None, states[1]), history)
                continue
            events = [name for name, mode in (modes[0] | modes[1]).items() if mode.factor != 0]
            sizes = range(1, len(events) + 1) if self.ties and None not in states else [1]
            for step in chain.from_iterable(combinations(events, size) for size in sizes):
                for after, coins in self._fail(states, step, history.coins):
                    longer = _extended(history, (step,), sum(self.lengths.get(name, 1) for name in step), coins)
                    add(after, longer)
                    if None in states and self._failed(after) != self._failed(states):
                        self._replay(1 - states.index(None), longer)
                    yield False

    def _failed(self, states: States) -> Outputs:
        left, right = (() if s is None else p.failed(s) for p, s in zip(self.processes, states, strict=True))
        return left, right

    def _fail(self, states: States, step: tuple[str, ...], coins: Coins) -> Iterator[tuple[States, Coins]]:
        (left, right), (first, second) = self.processes, states
        for one, tossed in [(None, coins)] if first is None else left.fail(first, step, coins):
            for other, both in [(None, tossed)] if second is None else right.fail(second, step, tossed):
                yield (one, other), both

    def _replay(self, side: int, history: History) -> None:
        """Give the events lives with which one model goes through a history, and see what the other does meanwhile."""
        order = history.orders[side]
        if any(len(step) > 1 for step in order):
            return
        for ratio in Fraction(1, 97), Fraction(89, 83):  # of each gap to the last; no two times meet by chance
            leader, lives = _Run(self.processes[side], history.coins), {}
            for i, (name,) in enumerate(order):
                leader.wait(ratio**i)
                lives[name] = leader.used[name]
                leader.fail(name)
            follower = _Run(self.processes[1 - side], leader.coins)
            follower.live(lives, leader.now)
            first, second = (follower, leader) if side else (leader, follower)
            outputs = first.process.failed(first.state), second.process.failed(second.state)
            length = history.length + max(len(follower.order) - len(order), 0)
            _keep(
                self.found, outputs, History(length, (first.order, second.order), follower.coins, history.disagreement)
            )
            self._work += 4 * len(order) * leader.process.size


def _extended(history: History, steps: Order, length: float, coins: Coins) -> History:
    chances = sum(heads for _, heads in coins - history.coins)
    return history.then(History(length + _COIN * chances, (steps, steps), coins))


def _keep(found: dict[Outputs, History], outputs: Outputs, history: History) -> None:
    if outputs not in found or history.length < found[outputs].length:
        found[outputs] = history


def _bound(found: dict[Outputs, History], lowest: Any, highest: Any, history: History) -> None:
    """Logic without negation that agrees at these two extremes agrees at all that lies between."""
    _keep(found, (lowest[0], highest[1]), history)
    _keep(found, (highest[0], lowest[1]), history)


class _Run:
    """One model in time. An event uses up its life at the pace of its mode's factor."""

    def __init__(self, process: Process, coins: Coins) -> None:
        self.process, self.now = process, Fraction(0)
        self.state, self.coins = next(process.start(coins))
        self.modes = process.modes(self.state)
        self.used: dict[str, Fraction] = defaultdict(Fraction)
        self.order: Order = ()

    def wait(self, time: Fraction) -> None:
        self.now += time
        for name, mode in self.modes.items():
            self.used[name] += time * _pace(mode)

    def fail(self, event: str) -> None:
        self.state, self.coins = next(self.process.fail(self.state, [event], self.coins))
        before, self.modes = self.modes, self.process.modes(self.state)
        self.order += ((event,),)
        for name, mode in self.modes.items():
            if mode.age == AGEING and before[name].age in (UNBORN, "renewal"):
                self.used[name] = Fraction(0)

    def live(self, lives: Mapping[str, Fraction], until: Fraction) -> None:
        """An event that has no life here outlasts the run."""
        while True:
            paces = {name: _pace(mode) for name, mode in self.modes.items() if name in lives and mode.factor != 0}
            due = min((((lives[name] - self.used[name]) / pace, name) for name, pace in paces.items()), default=None)
            if due is None or self.now + due[0] > until:
                return
            self.wait(due[0])
            self.fail(due[1])


def _pace(mode: Mode) -> Fraction:
    """A difference at one value of the free parameters is enough."""
    factor: Any = mode.factor
    if symbols := getattr(factor, "free_symbols", None):
        factor = factor.subs({p: Fraction(37 + sum(p.name.encode()) % 53, 101) for p in symbols})
    return abs(Fraction(factor if isinstance(factor, Fraction | int) else float(factor)))
