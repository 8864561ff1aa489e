"""Minimal cut sets and cut sequences, the most probable first."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from heapq import nlargest
from statistics import median_low
from typing import Any, NamedTuple

import numpy as np

from symdft.algebra.arithmetic import DOUBLES
from symdft.analysis.answers import Answers, within_limits
from symdft.analysis.cuts.cut_sequences import Found, Search, alone, coins_as_events
from symdft.analysis.cuts.cut_sets import minimal_sets
from symdft.analysis.cuts.unmerged_plan import Ordered, UnmergedPlanner
from symdft.errors import LimitError, UsageError, checked_count
from symdft.inference.plan import Leaf, Logic, Plan, bottom_up
from symdft.inference.planning.joint import Joint, copies_of, graph_of
from symdft.inference.planning.modularisation import Planner
from symdft.inference.solvers.piecewise import Precision
from symdft.inference.solvers.routing import Numbers
from symdft.inference.structure.graph import Node
from symdft.limits import Budget
from symdft.model.distribution import checked_points
from symdft.model.lifetimes import NEVER, Exponential, Lifetime
from symdft.model.rounding import rational
from symdft.model.system import Part, resolve
from symdft.model.traversal import walk
from symdft.model.tree import FaultTree, node_of
from symdft.model.validation import listed

_MOST_ORDERS = 6  # of one set of events that are listed one by one


@dataclass(frozen=True)
class Cut:
    """Events whose failure is enough, and all needed. Those in one of the `sequences` must fail in that order.

    If `orders` is above 1, the sequences are examples from that many. `value` is the probability that the cut
    happens by the time `at` if no other event can fail.
    """

    events: tuple[str, ...]
    sequences: tuple[tuple[str, ...], ...]
    orders: int
    at: Any
    value: float
    error: float

    def __str__(self) -> str:
        ordered = {name for sequence in self.sequences for name in sequence}
        return ", ".join([*map(" -> ".join, self.sequences), *(name for name in self.events if name not in ordered)])


def cuts(
    tree: FaultTree,
    t: float | None = None,
    *,
    limit: int = 20,
    max_size: int | None = None,
    node: str | None = None,
    params: Mapping[str, object] | None = None,
    time_limit: float | None = None,
) -> Answers[Cut]:
    """The most probable minimal cut sets and cut sequences.

    Parameters
    ----------
    tree : FaultTree
    t : float, optional
        The time at which cuts are ranked. By default, a round time early in the lives of the parts.
    limit : int
        How many cuts to list.
    max_size : int, optional
        Leave out cuts of more events than this.
    node : str, optional
        The element that the cuts fail; the top by default.
    params : mapping, optional
        Values for the model's parameters.
    time_limit : float, optional
        In seconds; 60 by default.

    Returns
    -------
    list
        The cuts, the most probable first. Each has its `events`, the `sequences` in which some of them must fail,
        and the `value` and `error` of its probability by the time `at`. The list's `warnings` say what was left out.

    Raises
    ------
    UsageError
        If an argument is out of range, or the node depends on a repairable event.
    LimitError
        If the answer is past a limit of size or time.

    Examples
    --------
    >>> tree = symdft.loads("toplevel T; T or A P; P pand B C; A lambda=0.1; B lambda=1; C lambda=1;")
    >>> [(str(cut), round(cut.value, 4)) for cut in symdft.cuts(tree, 1)]
    [('B -> C', 0.1998), ('A', 0.0952)]
    """
    limit, max_size = checked_count("limit", limit), None if max_size is None else checked_count("max_size", max_size)
    name, system, budget = node_of(tree, node), rational(resolve(tree, params), 60), Budget(time_limit)
    nodes, warnings = graph_of(system, [name], "a list of cuts")
    root = copies_of([nodes[name]])[nodes[name]]
    coins_as_events(root)
    if t is not None and len(checked_points(t)) != 1:
        raise UsageError("cuts are ranked at one time", "give a single one")
    with within_limits(name):
        if t is None:
            t = _early_time(node.part.lifetime for node in walk([root], Node.needs) if node.part)
            warnings.append(f"no time was given, so the cuts are ranked at time {t:g}")
        ranking = _Ranking(checked_points(t)[0], limit, max_size, budget)
        family = budget.enforce(name, lambda: ranking.of(UnmergedPlanner(budget).plan(root)))
    best = _best((cut for own in family.best.values() for cut in own), limit + 1)
    if not best and ranking.unfinished:
        raise LimitError(
            f"no cut of {listed(ranking.unfinished)} was found among its likeliest events", "ask about a lower --node"
        )
    place = {element: i for i, element in enumerate(tree)}
    rows = [
        Cut(tuple(sorted(c.events, key=place.__getitem__)), c.sequences, c.orders, ranking.time, c.value, c.error)
        for c in best
    ]
    rows.sort(key=lambda cut: (-float(f"{cut.value:.9g}"), len(cut.events), [place[name] for name in cut.events]))
    return Answers(rows[:limit], [*warnings, *ranking.notes(name, family, rows)])


def _early_time(lifetimes: Iterable[Lifetime]) -> float:
    """A round time by which about a tenth of the parts with a middling life have failed."""
    laws = [lifetime.numeric(DOUBLES) for lifetime in set(lifetimes)]
    times = [float(law.age_at(np.array([0.1]))[0]) for law in laws]
    return float(f"{median_low([time for time in times if 1e-290 < time < 1e290] or [1]):.0e}")


class _Partial(NamedTuple):
    value: float
    error: float
    events: tuple[str, ...] = ()
    sequences: tuple[tuple[str, ...], ...] = ()
    orders: int = 1

    def joined(self, other: _Partial) -> _Partial:
        value = self.value * other.value
        error = self.value * other.error + other.value * self.error + value * DOUBLES.eps
        return _Partial(
            value, error, self.events + other.events, self.sequences + other.sequences, self.orders * other.orders
        )


def _best(cuts: Iterable[_Partial], count: int) -> list[_Partial]:
    return nlargest(count, cuts, key=lambda cut: (cut.value, -len(cut.events)))


@dataclass
class _Family:
    """The likeliest cuts, by size if that is limited; how many are known of each size; and a bound on any other."""

    best: dict[int, list[_Partial]] = field(default_factory=dict)
    counts: Counter[int] = field(default_factory=Counter)
    unseen: float | None = None

    @property
    def likeliest(self) -> float:
        return max([self.unseen or 0, *(own[0].value for own in self.best.values())])


class _Ranking:
    def __init__(self, time: Any, limit: int, max_size: int | None, budget: Budget) -> None:
        self.time, self._limit, self._max_size, self._budget = time, limit, max_size, budget
        self._t, self._planner = DOUBLES.array([time]), Planner(budget)
        self._numbers = Numbers("auto", Precision(DOUBLES, 10, 1e-280), budget)
        self._bound = cache(self._bound_of)
        self.unfinished: list[str] = []
        self._too_long = False

    def of(self, plan: Plan) -> _Family:
        known: dict[Plan, _Family] = {}
        for part in bottom_up(plan):
            if isinstance(part, Logic | Joint):
                known[part] = self._logic(part, [known[variable] for variable in part.variables])
            elif isinstance(part, Ordered):
                known[part] = self._ordered(part.root)
            else:
                assert isinstance(part, Leaf)
                leaf = self._planner.leaf(part.name, part.lifetime)
                known[part] = self._family([_Partial(*self._chance(leaf), (part.name,))] * (part.lifetime != NEVER))
        return known[plan]

    def _chance(self, plan: Plan) -> tuple[float, float]:
        value, upper = self._numbers.values(plan, self._t).p[1, :, 0].tolist()
        return min(value, 1.0), upper - value

    def _family(self, cuts: list[_Partial], counts: Counter[int] | None = None, unseen: float | None = None) -> _Family:
        sizes: dict[int, list[_Partial]] = {}
        for cut in cuts:
            if len(cut.events) <= (self._max_size or math.inf):
                sizes.setdefault(len(cut.events) if self._max_size else 0, []).append(cut)
        counts = Counter(len(cut.events) for cut in cuts) if counts is None else counts
        return _Family({size: _best(own, self._limit + 1) for size, own in sizes.items()}, counts, unseen)

    def _logic(self, logic: Logic | Joint, variables: list[_Family]) -> _Family:
        nodes, root = minimal_sets(logic, self._budget)
        needed = {root}
        for number in range(root, 1, -1):
            needed.update(nodes[number - 2][1:] if number in needed else ())
        known = {0: _Family(), 1: self._family([_Partial(1.0, 0.0)])}
        for number in sorted(needed - {0, 1}):
            self._budget.check(logic.name)
            variable, *children = nodes[number - 2]
            own, without, rest = variables[variable], known[children[0]], known[children[1]]
            cuts, counts = [cut for best in without.best.values() for cut in best], without.counts.copy()
            for firsts in own.best.values():
                for seconds in rest.best.values():
                    # The i-th of one list with the j-th of the other has i·j pairs at least as likely.
                    cuts += (a.joined(b) for i, a in enumerate(firsts, 1) for b in seconds[: (self._limit + 1) // i])
            for size, count in own.counts.items():
                counts.update({size + other: count * times for other, times in rest.counts.items()})
            unseen = [without.unseen, *(a.unseen and a.unseen * b.likeliest for a, b in ((own, rest), (rest, own)))]
            known[number] = self._family(cuts, counts, max((u for u in unseen if u is not None), default=None))
        return known[root]

    def _bound_of(self, part: Part) -> float:
        life = part.lifetime.numeric(DOUBLES)
        if part.standby is None:
            return self._chance(self._planner.leaf("", part.lifetime))[0]
        waiting = part.standby.numeric(DOUBLES).cumulative_hazard(np.minimum(self._t, 1e300))
        older = life.age_at(waiting) if part.ageing == "equivalent" and type(part.lifetime) is not Exponential else 0
        serving = life.cumulative_hazard(np.minimum(self._t + older, 1e300))
        level = float((np.maximum(waiting, serving) if part.is_exponential else waiting + serving)[0])
        return -math.expm1(-level) if level == level else 1.0

    def _ordered(self, root: Node) -> _Family:
        search = Search(root, self._bound, self._max_size, self._budget)
        cuts: list[_Partial] = []
        enough = -1.0
        while (unexplored := search.unexplored) is not None and unexplored > enough and not search.is_spent:
            if found := search.advance():
                cuts += self._weighed(root, found)
                if len(cuts) > self._limit and not self._max_size:
                    enough = _best(cuts, self._limit + 1)[-1].value
        self.unfinished += [root.name] * (unexplored is not None and unexplored > enough)
        self._too_long |= search.too_long
        return self._family(cuts, unseen=unexplored)

    def _weighed(self, root: Node, found: Found) -> Iterable[_Partial]:
        events = (*found.initial, *found.later)

        def cut(order: tuple[Node, ...], shown: tuple[Node, ...], count: int = 1) -> _Partial:
            value, error = self._chance(self._planner.plan(alone(root, events, order)))
            names = tuple(node.name for node in shown)
            return _Partial(value, error, tuple(node.name for node in events), (names,) * bool(names), count)

        if found.in_any_order:
            return [cut((), ())]
        if found.number > _MOST_ORDERS:
            return [cut((), next(found.orders), found.number)]
        return [cut(order, order) for order in found.orders]

    def notes(self, name: str, family: _Family, rows: list[Cut]) -> list[str]:
        """What was left out, and why."""
        size = self._max_size or math.inf
        longer = sum(count for own, count in family.counts.items() if own > size)
        more = family.counts.total() - longer - min(len(rows), self._limit)
        notes = []
        if more:
            count = f"{'at least ' * (family.unseen is not None)}{_count(more)}"
            notes.append(f"left out by the limit: {count}, of probability {rows[-1].value:.2g} or less")
        if longer or self._too_long:
            count = "any cuts" if self._too_long else f"{'at least ' * (family.unseen is not None)}{_count(longer)}"
            notes.append(f"left out by size: {count} of more than {size} event{'s' * (size > 1)}")
        if self.unfinished:
            notes.append(
                f"{listed(self.unfinished)}: the search for sequences stopped early, so cuts may be missing; "
                f"none of them has a probability above {family.unseen or 0:.2g}"
            )
        return notes if notes or rows else [f'"{name}" has no cut: no sequence of events fails it']


def _count(cuts: int) -> str:
    return f"{cuts:,} cut{'s' * (cuts > 1)}" if cuts < 10**15 else f"about 1e{math.log10(cuts):.0f} cuts"
