"""Importance measures. Each is a function of the joint law of a node and one basic event at one time."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symdft.algebra.arithmetic import DOUBLES, Array, multiprecision
from symdft.analysis.answers import Answers, within_limits
from symdft.analysis.cuts.cut_sets import is_coherent
from symdft.analysis.cuts.question import TAKES, default_time, houses
from symdft.analysis.evidence.histories import Look
from symdft.analysis.evidence.likelihood import Evidence
from symdft.analysis.importance import fussell_vesely
from symdft.analysis.importance.bounded import Bounded
from symdft.analysis.importance.covariance import Table
from symdft.analysis.importance.joint_laws import JointLaws, MarkingPlanner
from symdft.analysis.importance.measures import Terms
from symdft.analysis.solve.methods import observations
from symdft.analysis.solve.snapshots import snapshot
from symdft.errors import LimitError, UsageError
from symdft.inference.maintenance.numbers import MaintainedNumbers
from symdft.inference.plan import Logic, Plan, bottom_up
from symdft.inference.planning.joint import Joint, graph_of
from symdft.inference.planning.negation import without_failure_time
from symdft.inference.solvers.piecewise import Precision
from symdft.inference.solvers.routing import Numbers
from symdft.inference.structure.graph import Node
from symdft.limits import Budget
from symdft.model.distribution import Result, as_typed, checked_points
from symdft.model.evidence import Observation
from symdft.model.measures import Importance
from symdft.model.rounding import rational
from symdft.model.system import System, resolve
from symdft.model.tree import FaultTree, node_of
from symdft.model.validation import listed

_DIGITS = 10
_MOST_REFINED = 150  # states of a cluster that is worth solving again in mpmath
_NODES_PER_STATE = 20  # of a diagram, at the same cost
_FREE_WORK = 5_000  # nodes that the Fussell-Vesely measure may take unasked
_VALUES_AT_ONCE = 2_000_000  # nodes times points


def importance(
    tree: FaultTree,
    t: ArrayLike | None = None,
    *,
    node: str | None = None,
    params: Mapping[str, object] | None = None,
    given: str | Iterable[str] = (),
    by: str = "birnbaum",
    time_limit: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Answers[Result]:
    """How much each basic event matters to the top, by several measures.

    Parameters
    ----------
    tree : FaultTree
    t : float or array_like, optional
        The times; infinity is the long run. None is needed if nothing depends on time, or the file has a mission time.
    node : str, optional
        The element to ask about in place of the top.
    params : mapping, optional
        Values for the model's parameters.
    given : str or iterable of str
        Observations, such as "A<=100", on which every probability is conditioned.
    by : str
        The measure that ranks the events: birnbaum, criticality, diagnostic, raw, rrw, fussell_vesely or
        mutual_information. Unless it is named here, fussell_vesely is given only for static trees of modest size.
    time_limit : float, optional
        In seconds, for each time; 60 by default.
    progress : callable, optional
        Called with the number of rows that are done, and their total.

    Returns
    -------
    list of Result
        One for each time, event and measure, with the event as its `node`. A value that is undefined is None.
        The list's `warnings` say what was assumed.

    Raises
    ------
    UsageError
        If an argument is out of range, or the evidence is impossible or meets a repairable event.
    LimitError
        If the answer is past a limit of size or time.

    Examples
    --------
    >>> tree = symdft.loads("toplevel T; T and A B; A lambda=1; B lambda=2;")
    >>> [(row.node, round(row.value, 4)) for row in symdft.importance(tree, 1) if row.measure == "birnbaum"]
    [('A', 0.8647), ('B', 0.6321)]
    """
    if by not in list(Importance):
        raise UsageError(f'unknown measure "{by}"', f"choose from {', '.join(Importance)}")
    name, seen = node_of(tree, node), observations(tree, given)
    system = rational(resolve(tree, params, takes=TAKES, by="importance"), 80)
    without_failure_time(system, [name], (one.node for one in seen))
    if t is None and (t := default_time(tree, system, name)) is None:
        raise UsageError("importance depends on the time here", "give one with -t")
    times, switches, budget = checked_points(t), houses(tree, system), Budget(time_limit)
    events, ticks = [event for event in system.parts if event not in switches], count(1)
    results, warnings, ranking = list[Result](), list[str](), None

    def done() -> None:
        if progress:
            progress(next(ticks), len(times) * len(events))

    with within_limits(name):
        for time in times if events else ():
            budget.restart()
            if (now := snapshot(system, time)) is not system or not ranking:
                kind = partial(_Posterior, seen) if seen else _Prior
                ranking = budget.enforce(name, partial(kind, now, name, events, MarkingPlanner(budget, switches), by))
            rows = budget.enforce(name, partial(ranking.rows, time, done))
            rows.sort(key=lambda row: (_rank(row[by]), _rank(row["diagnostic"])), reverse=True)
            results += (result for row in rows for result in row.values())
            warnings += ranking.warnings + ranking.planner.warnings
    return Answers(results, [*warnings, *_notes(results)])


def _rank(result: Result) -> float:
    """Values that differ by rounding alone keep the order of the file."""
    return -math.inf if result.value is None else float(f"{float(result.value):.9g}")


def _notes(results: Sequence[Result]) -> list[str]:
    undefined = dict.fromkeys(r.node for r in results if r.value is None and r.measure != "fussell_vesely")
    rough = dict.fromkeys(r.node for r in results if r.value and r.error > abs(r.value) / 10 ** (_DIGITS - 1))
    notes = {
        "some measures are undefined, since the state of the event or of the node is certain": undefined,
        "some measures have fewer digits than usual; --format json gives their errors": rough,
    }
    return [f"{listed(list(names))}: {note}" for note, names in notes.items() if names]


class _Ranking:
    """The measures of each event: in doubles, and again more finely where digits are lost."""

    has_fussell_vesely = False

    def __init__(self, nodes: dict[str, Node], warnings: list[str], events: list[str], planner: MarkingPlanner) -> None:
        self.warnings, self.planner, self.events = warnings, planner, [nodes[event] for event in events]
        self.numbers = cache(self._numbers)

    def _numbers(self, kind: str) -> MaintainedNumbers:
        if kind == "digits":
            ar = multiprecision(60)
            precision = Precision(ar, _DIGITS + 2, ar.number(10) ** -320)
        else:
            precision = Precision(DOUBLES, *{"": (_DIGITS + 1, 1e-45), "range": (_DIGITS + 2, 1e-285)}[kind])
        return MaintainedNumbers("auto", precision, self.planner.budget)

    def tables(self, events: Sequence[Node], numbers: Numbers, t: Array, done: Callable[[], None]) -> Table:
        """Not a number where the evidence is too unlikely for this precision."""
        raise NotImplementedError

    def route(self, event: Node) -> tuple[bool, float]:
        """Whether its numbers are piecewise polynomials, and the size of the largest thing that they need."""
        raise NotImplementedError

    def terms(self, table: Table, events: Sequence[Node], numbers: Numbers, t: Array) -> Terms:
        return Terms.of(table, Bounded.of(table.cells[1, 1]), numbers.arithmetic)

    def rows(self, time: Any, done: Callable[[], None]) -> list[dict[str, Result]]:
        rows, table = self._rows(self.events, "", time, done)
        cells, again = Bounded.of(table.cells), defaultdict(list)
        fine = table.covariance.has_digits(_DIGITS + 1) & cells.has_digits(_DIGITS + 1).all((0, 1))
        least = np.where(cells.value + cells.error == 0, 1, cells.value).min((0, 1))[:, 0]
        for i in np.flatnonzero(~fine):
            piecewise, size = self.route(self.events[i])
            if np.isnan(least[i]) or (not piecewise and size <= _MOST_REFINED):
                again["digits"].append(self.events[i])
            elif least[i] < 1e-30 and (piecewise or least[i] < 1e-280 or size < 100 * _MOST_REFINED):
                again["range" if piecewise else "digits"].append(self.events[i])
        for kind, events in again.items():
            better, table = self._rows(events, kind, time, lambda: None)
            if (table.cells != table.cells).any():
                raise LimitError("the evidence is too unlikely to compute with")
            rows |= better
        return list(rows.values())

    def _rows(
        self, events: Sequence[Node], kind: str, time: Any, done: Callable[[], None]
    ) -> tuple[dict[Node, dict[str, Result]], Table]:
        numbers = self.numbers(kind)
        t = numbers.arithmetic.array([as_typed(time)])
        table = self.tables(events, numbers, t, done)
        return self.results(self.terms(table, events, numbers, t), events, time), table

    def results(self, terms: Terms, events: Sequence[Node], time: Any) -> dict[Node, dict[str, Result]]:
        rows: dict[Node, dict[str, Result]] = {event: {} for event in events}
        methods = ["piecewise" if self.route(event)[0] else "closed" for event in events]
        for measure, own in terms.measures().items():
            columns = zip(events, own.value[:, 0].tolist(), own.error[:, 0].tolist(), methods, strict=True)
            for event, value, error, method in (
                columns if measure != "fussell_vesely" or self.has_fussell_vesely else ()
            ):
                error = _plain(error + abs(value) * DOUBLES.eps if value < math.inf else 0)
                value, error = (_plain(value), error) if value == value else (None, None)
                rows[event][measure] = Result(event.name, measure, time, value, error, method)
        return rows


def _plain(number: Any) -> Any:
    """A float, unless the number is out of their range."""
    return number if hasattr(number, "_mpf_") and number and not 1e-300 < abs(number) < 1e300 else float(number)


def _largest(plan: Plan) -> float:
    """The states of the largest cluster under a plan, or their equivalent in nodes of a diagram."""
    parts = list(bottom_up(plan))
    nodes = sum(len(part.nodes) for part in parts if isinstance(part, Logic | Joint))
    states = [len(getattr(part, "values", ())) for part in parts]
    return max(nodes / _NODES_PER_STATE, *states)


def _no_fussell_vesely(reason: str) -> UsageError:
    return UsageError(f"the Fussell-Vesely measure is not computed {reason}", "rank --by diagnostic or criticality")


class _Prior(_Ranking):
    def __init__(self, system: System, top: str, events: list[str], planner: MarkingPlanner, by: str) -> None:
        nodes, warnings = graph_of(system, ())
        super().__init__(nodes, warnings, events, planner)
        self._laws = JointLaws(nodes[top], self.events, planner)
        self.tables, self._route = self._laws.tables, cache(self._route_of)  # type: ignore[method-assign]
        self._nodes = sum(len(part.nodes) for part in self._laws.parts if isinstance(part, Logic))
        self._shared = (tuple(self._laws.own_plans(None)), self._nodes / _NODES_PER_STATE)
        self.has_fussell_vesely = self._gives_fussell_vesely(asked=by == "fussell_vesely")

    def _gives_fussell_vesely(self, asked: bool) -> bool:
        diagrams = [part for part in self._laws.parts if isinstance(part, Logic)]
        inside = [event.name for event in self.events if self._laws.is_inside_cluster(event)]
        if odd := next((logic for logic in diagrams if not is_coherent(logic)), None):
            if asked:
                raise _no_fussell_vesely(f'for "{odd.name}", which has NOT or XOR gates, or shares a dynamic module')
            return False
        if asked and len(inside) == len(self.events):
            raise _no_fussell_vesely("for events under dynamic gates, crews or inspections")
        if asked and inside:
            self.warnings.append(f"{listed(inside)}: inside a dynamic module there is no Fussell-Vesely measure")
        if asked or inside:
            return asked
        if sum(map(fussell_vesely.work, diagrams)) > _FREE_WORK + 10 * len(self.events):
            self.warnings.append("the Fussell-Vesely measure is slow for so large a tree; --by fussell_vesely adds it")
            return False
        return True

    def route(self, event: Node) -> tuple[bool, float]:
        (piecewise, size), (also, other) = self._route(None), self._route(self._laws.own_plans(event)[0])
        return piecewise or also, max(size, other)

    def _route_of(self, plan: Plan | None) -> tuple[bool, float]:
        plans, size = self._shared if plan is None else (plan.inputs if isinstance(plan, Joint) else (plan,), 0)
        return any(map(self.numbers("").is_piecewise, plans)), max([size, *map(_largest, [plan] if plan else plans)])

    def terms(self, table: Table, events: Sequence[Node], numbers: Numbers, t: Array) -> Terms:
        if not self.has_fussell_vesely:
            return super().terms(table, events, numbers, t)
        cuts = Bounded.of(fussell_vesely.through_cuts(self._laws, events, numbers, t))
        return Terms.of(table, cuts, numbers.arithmetic)

    def rows(self, time: Any, done: Callable[[], None]) -> list[dict[str, Result]]:
        if time != math.inf:
            return super().rows(time, done)
        own = (plan for event in (None, *self.events) for plan in self._laws.own_plans(event))
        plans = dict.fromkeys(part for plan in own for part in (plan.inputs if isinstance(plan, Joint) else [plan]))
        whole = Logic(self._laws.plan.name, tuple(plans), (), 0)
        if not self.numbers("").lags(whole):
            return super().rows(time, done)
        rows = list(self.results(self._over_the_cycle(whole), self.events, time).values())
        for _ in rows:
            done()
        return rows

    def _over_the_cycle(self, whole: Plan) -> Terms:
        """The mean of each term over the cycle of the tests. Its positive and negative parts are averaged apart."""
        undefined = np.zeros((len(Terms._fields), len(self.events)), bool)

        def read(numbers: Numbers, t: Array) -> Array:
            if len(t) > (width := 1 + _VALUES_AT_ONCE // (1 + self._nodes)):
                return np.concatenate([read(numbers, t[i : i + width]) for i in range(0, len(t), width)], -1)
            table = self.tables(self.events, numbers, t, lambda: None)
            terms = Bounded.stacked(self.terms(table, self.events, numbers, t))
            undefined[np.isnan(terms.value).any(-1)] = True
            gain, loss = (np.maximum(sign * terms.value, 0) for sign in (1, -1))
            return np.nan_to_num([np.stack([gain, gain + terms.error], -2), np.stack([loss, loss], -2)])

        gain, loss = map(Bounded.of, self.numbers("").long_run(whole, read)[..., None])
        mean = gain - loss
        return Terms(*map(Bounded, np.where(undefined[..., None], np.nan, mean.value), mean.error))


class _Posterior(_Ranking):
    """Under evidence, each event takes a solve of its own."""

    def __init__(
        self,
        seen: Sequence[Observation],
        system: System,
        top: str,
        events: list[str],
        planner: MarkingPlanner,
        by: str,
    ) -> None:
        if by == "fussell_vesely":
            raise _no_fussell_vesely("under evidence")
        nodes, warnings = graph_of(system, [top, *events, *(one.node for one in seen)], "evidence")
        super().__init__(nodes, warnings, events, planner)
        self._top, self._given, self._seen = nodes[top], seen, [nodes[one.node] for one in seen]
        self._evidence = cache(self._evidence_of)
        evidence = Evidence(planner.joint((self._top, *self._seen)), seen)
        self._order = evidence.lowest_order(map(self.numbers, ("", "digits")))

    def _evidence_of(self, event: Node) -> tuple[Evidence, list[Look]]:
        joint = self.planner.joint((self._top, event, *self._seen))
        evidence = Evidence(joint, self._given)
        evidence.check_ties(self._order)
        return evidence, [Look(root, None) for root in joint.roots[:2]]

    def route(self, event: Node) -> tuple[bool, float]:
        evidence, looks = self._evidence(event)
        return evidence.is_piecewise(self.numbers(""), looks), _largest(evidence.joint)

    def tables(self, events: Sequence[Node], numbers: Numbers, t: Array, done: Callable[[], None]) -> Table:
        ar = numbers.arithmetic
        weights = ar.zeros((2, 2, len(events), 2, 1))
        for i, event in enumerate(events):
            evidence, looks = self._evidence(event)
            for (order, flows, values), weight in evidence.weigh(numbers, looks, t).items():
                if (order, flows) == (self._order, 0):
                    weights[(*values, i)] = weight[0], weight[1] * (1 + 4 * ar.eps) + (ar.tiny if ar is DOUBLES else 0)
            if not weights[:, :, i, 0].sum() > evidence.least(numbers):
                weights[:, :, i] = ar.number(math.nan)
            done()
        shares = Bounded.of(weights) / Bounded.of(weights.sum((0, 1)))
        cells = np.stack([shares.value, shares.value + shares.error], -2)
        (p00, p01), (p10, p11) = (map(Bounded.of, row) for row in cells)
        return Table(cells, p00 * p11 - p01 * p10)
