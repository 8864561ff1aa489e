"""Minimal cut sets and cut sequences, the most probable first."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from statistics import median_low
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Array
from symdft.analysis.answers import Answers, within_limits
from symdft.analysis.cuts.cut_sequences import Found, Search, alone, coins_as_events
from symdft.analysis.cuts.cut_sets import is_coherent, minimal_sets
from symdft.analysis.cuts.families import Families, Family, Partial, likeliest
from symdft.analysis.cuts.question import TAKES, default_time, houses
from symdft.analysis.cuts.unmerged_plan import Constant, Ordered, Single, UnmergedPlanner
from symdft.analysis.solve.snapshots import snapshot
from symdft.errors import LimitError, UsageError, checked_count
from symdft.inference.maintenance.numbers import MaintainedNumbers
from symdft.inference.plan import Logic, Plan, bottom_up
from symdft.inference.planning.joint import Joint, copies_of, graph_of
from symdft.inference.planning.negation import without_failure_time
from symdft.inference.planning.repairable import RepairPlanner
from symdft.inference.solvers.piecewise import Precision
from symdft.inference.solvers.routing import Numbers
from symdft.inference.structure.graph import Node, start_as_logic, under_repair
from symdft.limits import Budget
from symdft.model.distribution import checked_points
from symdft.model.lifetimes import NEVER, Exponential
from symdft.model.rounding import rational
from symdft.model.system import System, resolve
from symdft.model.traversal import walk
from symdft.model.tree import FaultTree, node_of
from symdft.model.validation import listed

_SPARE_CUTS = 100  # that are weighed over a cycle of tests, besides those to be listed
_MOST_ORDERS = 6  # of one set of events that are listed one by one


@dataclass(frozen=True)
class Cut:
    """Events whose failure is enough, and all needed. Those in one of the `sequences` must fail in that order.

    If `orders` is above 1, the sequences are examples from that many. `value` is the probability that the cut
    happens by the time `at`, or with repair that it is down then, if no other event can fail.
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


class Cuts(Answers[Cut]):
    counts: dict[int, int] | None = None


def cuts(
    tree: FaultTree,
    t: float | None = None,
    *,
    limit: int = 20,
    max_size: int | None = None,
    node: str | None = None,
    params: Mapping[str, object] | None = None,
    time_limit: float | None = None,
) -> Cuts:
    """The most probable minimal cut sets and cut sequences.

    Parameters
    ----------
    tree : FaultTree
    t : float, optional
        The time at which cuts are ranked. By default the file's mission time; or the long run if all parts are
        repaired; or a round time early in their lives.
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
        Its `counts` give the number of all the minimal cuts by size, or are None if a search did not find them all.

    Raises
    ------
    UsageError
        If an argument is out of range, or a NOT or an XOR lies under a dynamic gate.
    LimitError
        If the answer is past a limit of size or time.

    Examples
    --------
    >>> tree = symdft.loads("toplevel T; T or A P; P pand B C; A lambda=0.1; B lambda=1; C lambda=1;")
    >>> [(str(cut), round(cut.value, 4)) for cut in symdft.cuts(tree, 1)]
    [('B -> C', 0.1998), ('A', 0.0952)]
    """
    limit, max_size = checked_count("limit", limit), None if max_size is None else checked_count("max_size", max_size)
    name, budget = node_of(tree, node), Budget(time_limit)
    system = rational(resolve(tree, params, takes=TAKES, by="a list of cuts"), 60)
    without_failure_time(system, [name])
    if t is not None and len(checked_points(t)) != 1:
        raise UsageError("cuts are ranked at one time", "give a single one")
    with within_limits(name):
        notes = []
        if t is None and (t := default_time(tree, system, name)) is None:
            t = _telling_time(system, name)
            notes.append(f"no time was given, so the cuts are ranked at time {t:g}")
        (time,) = checked_points(t)
        nodes, warnings = graph_of(snapshot(system, time), ())
        root = copies_of([nodes[name]])[nodes[name]]
        coins_as_events(root)
        ranking = _Ranking(time, limit, max_size, budget, system.is_maintained)
        planner = UnmergedPlanner(budget, houses(tree, system))
        family, best = budget.enforce(name, lambda: ranking.of(planner.plan(root)))
    if not best and ranking.unfinished:
        raise LimitError(
            f"no cut of {listed(ranking.unfinished)} was found among its likeliest events", "ask about a lower --node"
        )
    place = {element: i for i, element in enumerate(dict.fromkeys([*tree, *system.parts]))}

    def where(event: str) -> tuple[int, str]:
        return place.get(event, len(place)), event

    rows = [Cut(tuple(sorted(c.events, key=where)), c.sequences, c.orders, time, c.value, c.error) for c in best]
    rows.sort(key=lambda cut: (-float(f"{cut.value:.9g}"), len(cut.events), [*map(where, cut.events)]))
    found = Cuts(rows[:limit], [*warnings, *notes, *ranking.notes(name, family, rows[: limit + 1])])
    found.counts = None if family.unseen is not None or ranking.too_long else dict(sorted(family.counts.items()))
    return found


def _telling_time(system: System, node: str) -> float:
    """The long run if all is repaired; or a round time by which a tenth of the parts with a middling life fail."""
    parts = [own for own in walk([graph_of(system, ())[0][node]], Node.needs) if own.part]
    lifetimes = {own.part.lifetime for own in parts if own.part and not own.is_repairable}
    if all(law == NEVER or law.is_settled_at_start for law in lifetimes):
        return math.inf
    times = [float(law.numeric(DOUBLES).age_at(np.array([0.1]))[0]) for law in lifetimes]
    return float(f"{median_low([time for time in times if 1e-290 < time < 1e290] or [1]):.0e}")


class _Ranking:
    def __init__(self, time: Any, limit: int, max_size: int | None, budget: Budget, maintained: bool) -> None:
        self._limit, self._max_size, self._budget = limit, max_size, budget
        self._t, self._planner, self._long_run = DOUBLES.array([time]), RepairPlanner(budget), time == math.inf
        self._numbers = MaintainedNumbers("auto", Precision(DOUBLES, 10, 1e-280), budget)
        self._families = Families(limit + 1 + _SPARE_CUTS * (maintained and self._long_run), max_size, budget)
        self._chance = cache(lambda plan: self._together([[plan]])[0])
        self.unfinished: list[str] = []
        self.too_long = False
        self._negations = self._cycles = False

    def of(self, plan: Plan) -> tuple[Family, list[Partial]]:
        known: dict[Plan, Family] = {}
        inverted: set[Plan] = set()  # a module that is down while all works counts in a cut by coming up
        for part in bottom_up(plan):
            if isinstance(part, Logic | Joint):
                if isinstance(part, Logic) and part is not plan and part.is_failed_when(inverted.__contains__):
                    inverted.add(part)
                self._negations |= not is_coherent(part)
                places = {i for i, variable in enumerate(part.variables) if variable in inverted}
                used, sets, root = minimal_sets(part, self._budget, places, negated=part in inverted)
                known[part] = self._families.through(part.name, [known[part.variables[i]] for i in used], sets, root)
            elif isinstance(part, Ordered):
                known[part] = self._ordered(part.root)
            elif isinstance(part, Single):
                known[part] = self._families.of([self._weighed(_by_itself(part.node), (part.name,))])
            else:
                assert isinstance(part, Constant)
                known[part] = self._families.of([Partial()] * part.failed)
        best = likeliest((cut for own in known[plan].best.values() for cut in own), self._families.kept)
        if self._cycles and best:  # the mean of a product is not the product of the means
            chances = self._together([cut.plans for cut in best])
            best = [cut._replace(value=value, error=error) for cut, (value, error) in zip(best, chances, strict=True)]
        return known[plan], best

    def _together(self, groups: Sequence[Sequence[Plan]]) -> list[tuple[float, float]]:
        """For each group of independent plans, the probability that all have failed, and its error."""
        plans = dict.fromkeys(plan for group in groups for plan in group)

        def read(numbers: Numbers, t: Array) -> Array:
            failed = {plan: numbers.values(plan, t).p[1] for plan in plans}
            return np.array([math.prod(map(failed.__getitem__, own), start=np.ones((2, len(t)))) for own in groups])

        whole = Logic("", tuple(plans), (), 0)
        if self._long_run and self._numbers.lags(whole):
            self._cycles, found = True, self._numbers.long_run(whole, read)
        else:
            found = read(self._numbers, self._t)[..., 0]
        return [(min(value, 1.0), upper - value) for value, upper in found.tolist()]

    def _weighed(self, node: Node, events: tuple[str, ...], sequence: Sequence[Node] = (), orders: int = 1) -> Partial:
        plan, names = self._planner.plan(node), tuple(own.name for own in sequence)
        return Partial(*self._chance(plan), events, (names,) * bool(names), orders, (plan,))

    def _bound(self, node: Node) -> float:
        """On the probability that an event has failed of itself. Repair only lowers that."""
        part, t = node.part, np.minimum(self._t, 1e300)
        assert part
        life = part.lifetime.numeric(DOUBLES)
        waiting = 0 * t if part.standby is None else part.standby.numeric(DOUBLES).cumulative_hazard(t)
        older = life.age_at(waiting) if part.ageing == "equivalent" and type(part.lifetime) is not Exponential else 0
        serving = life.cumulative_hazard(np.minimum(t + older, 1e300))
        level = float((np.maximum(waiting, serving) if part.is_exponential else waiting + serving)[0])
        level *= math.prod(max(float(load.factor), 1) for load in node.loads)
        # A life that starts again may fail at its start again.
        again = node.is_repairable and (part.start_failure != 0 or not part.is_exponential)
        return 1.0 if again or level != level else min(float(part.start_failure) - math.expm1(-level), 1.0)

    def _ordered(self, root: Node) -> Family:
        search, kept = Search(root, self._bound, self._max_size, self._budget), self._families.kept
        cuts: list[Partial] = []
        enough, repaired = -1.0, bool(under_repair([root]))
        while (unexplored := search.unexplored) is not None and unexplored > enough and not search.is_spent:
            if found := search.advance():
                cuts += self._in_each_order(root, found, repaired)
                if len(cuts) >= kept and not self._max_size:
                    enough = likeliest(cuts, kept)[-1].value
        self.unfinished += [root.name] * (unexplored is not None and unexplored > enough)
        self.too_long |= search.too_long
        return self._families.of(cuts, unexplored)

    def _in_each_order(self, root: Node, found: Found, repaired: bool) -> Iterable[Partial]:
        """With repair the events may come to be down together by other ways too, so their orders share a row."""
        events = (*found.initial, *found.later)
        names = tuple(node.name for node in events)
        if found.in_any_order:
            return [self._weighed(alone(root, events, ()), names)]
        if found.number > _MOST_ORDERS or repaired:
            return [self._weighed(alone(root, events, ()), names, next(found.orders), found.number)]
        return [self._weighed(alone(root, events, order), names, order) for order in found.orders]

    def notes(self, name: str, family: Family, rows: list[Cut]) -> list[str]:
        """What was left out, and why."""
        size = self._max_size or math.inf
        longer = sum(count for own, count in family.counts.items() if own > size)
        more = family.counts.total() - longer - min(len(rows), self._limit)
        notes = ["under NOT and XOR a cut lists only what fails; the rest is taken to work"] * self._negations
        if family.counts[0]:
            notes.append(f'"{name}" is down while nothing has failed, so its one minimal cut is empty')
        if more:
            count = f"{'at least ' * (family.unseen is not None)}{_count(more)}"
            notes.append(
                f"left out by the limit: {count}, of probability {'about ' * self._cycles}{rows[-1].value:.2g} or less"
            )
        if longer or self.too_long:
            count = "any cuts" if self.too_long else f"{'at least ' * (family.unseen is not None)}{_count(longer)}"
            notes.append(f"left out by size: {count} of more than {size} event{'s' * (size > 1)}")
        if self.unfinished:
            notes.append(
                f"{listed(self.unfinished)}: the search for sequences stopped early, so cuts may be missing; "
                f"none of them has a probability above {family.unseen or 0:.2g}"
            )
        return notes if notes or rows else [f'"{name}" has no cut: no sequence of events fails it']


def _by_itself(node: Node) -> Node:
    own = Node("part", node.name, part=node.part)
    if own.part and own.part.start_failure != 0 and not own.is_repairable:
        start_as_logic(own)
    return own


def _count(cuts: int) -> str:
    return f"{cuts:,} cut{'s' * (cuts > 1)}" if cuts < 10**15 else f"about 1e{math.log10(cuts):.0f} cuts"
