"""The likeliest cuts of a module, and how many it has of each size, from those of its variables."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush, nlargest
from itertools import count, islice
from typing import NamedTuple

from symdft.algebra.arithmetic import DOUBLES
from symdft.inference.diagram_nodes import Nodes
from symdft.inference.plan import Plan
from symdft.limits import Budget

Rank = tuple[float, int]  # the probability, and minus the number of events


class Partial(NamedTuple):
    """A cut of one module, or of several. `value` is the product of the probabilities of its `plans`."""

    value: float = 1.0
    error: float = 0.0
    events: tuple[str, ...] = ()
    sequences: tuple[tuple[str, ...], ...] = ()
    orders: int = 1
    plans: tuple[Plan, ...] = ()

    @property
    def rank(self) -> Rank:
        return self.value, -len(self.events)

    def joined(self, other: Partial) -> Partial:
        value = self.value * other.value
        error = self.value * other.error + other.value * self.error + value * DOUBLES.eps
        events, sequences = self.events + other.events, self.sequences + other.sequences
        return Partial(value, error, events, sequences, self.orders * other.orders, self.plans + other.plans)


def likeliest(cuts: Iterable[Partial], most: int) -> list[Partial]:
    return nlargest(most, cuts, key=lambda cut: cut.rank)


@dataclass
class Family:
    """The likeliest cuts, by size if that is limited; how many are known of each size; and a bound on any other."""

    best: dict[int, list[Partial]] = field(default_factory=dict)
    counts: Counter[int] = field(default_factory=Counter)
    unseen: float | None = None


@dataclass
class Families:
    """Each family keeps this many cuts: in all, or of each size up to `max_size`."""

    kept: int
    max_size: int | None
    budget: Budget

    def of(self, cuts: list[Partial], unseen: float | None = None) -> Family:
        sizes: dict[int, list[Partial]] = {}
        for cut in cuts:
            if len(cut.events) <= (self.max_size or math.inf):
                sizes.setdefault(len(cut.events) if self.max_size else 0, []).append(cut)
        best = {size: likeliest(own, self.kept) for size, own in sizes.items()}
        return Family(best, Counter(len(cut.events) for cut in cuts), unseen)

    def through(self, name: str, variables: Sequence[Family], nodes: Nodes, root: int) -> Family:
        """For a zero-suppressed diagram of the sets of variables."""
        ranks: list[dict[int, Rank]] = [{}, {0: (1.0, 0)}]  # for each node, of its likeliest cuts
        counts: list[dict[int, int]] = [{}, {0: 1}]
        firsts = [[(size, *cuts[0].rank) for size, cuts in own.best.items()] for own in variables]
        for variable, (without, rest) in nodes:
            if len(ranks) % 4096 == 0:
                self.budget.check(name)
            ranks.append(best := ranks[without].copy())
            for size, value, events in firsts[variable]:
                for other, (factor, more) in ranks[rest].items():
                    rank, total = (value * factor, events + more), size + other
                    if total <= (self.max_size or 0) and rank >= best.get(total, rank):
                        best[total] = rank
            counts.append(sizes := counts[without].copy())
            for size, number in variables[variable].counts.items():
                for other, times in counts[rest].items():
                    sizes[size + other] = sizes.get(size + other, 0) + number * times
        found = {s: list(islice(_in_turn(variables, nodes, ranks, root, s), self.kept)) for s in ranks[root]}
        return Family(found, Counter(counts[root]), _unseen(variables, nodes, ranks, root))


def _in_turn(
    variables: Sequence[Family], nodes: Nodes, ranks: list[dict[int, Rank]], root: int, size: int
) -> Iterator[Partial]:
    """The cuts of one size, the likeliest first. Each follows the best way down, and leaves the others for later."""
    waiting, turns = [((0.0, 0), 0, Partial(), Partial(), root, size)], count(1)
    while waiting:
        *_, cut, step, node, size = heappop(waiting)
        cut = cut.joined(step)
        while node > 1:
            variable, (without, rest) = nodes[node - 2]
            ways = [(own, rest, size - used) for used, cuts in variables[variable].best.items() for own in cuts]
            options = []
            for own, child, left in (*ways, (Partial(), without, size)):
                if left in ranks[child]:
                    value, events = ranks[child][left]
                    key = -cut.value * own.value * value, len(cut.events) + len(own.events) - events
                    options.append((key, next(turns), cut, own, child, left))
            options.sort()
            for other in options[1:]:
                heappush(waiting, other)
            *_, step, node, size = options[0]
            cut = cut.joined(step) if step.events else cut
        yield cut


def _unseen(variables: Sequence[Family], nodes: Nodes, ranks: list[dict[int, Rank]], root: int) -> float | None:
    """A bound on the cuts that hold one of a variable's unseen ones."""
    if all(own.unseen is None for own in variables):
        return None
    most = [max([own.unseen or 0, *(cuts[0].value for cuts in own.best.values())]) for own in variables]
    bounds = [-1.0, -1.0]  # below 0 if there is no such cut
    for variable, (without, rest) in nodes:
        own, others = variables[variable].unseen, max([0, bounds[rest], *(value for value, _ in ranks[rest].values())])
        through = [own * others] if own is not None else []
        through += [most[variable] * bounds[rest]] if bounds[rest] >= 0 else []
        bounds.append(max([bounds[without], *through]))
    return bounds[root] if bounds[root] >= 0 else None
