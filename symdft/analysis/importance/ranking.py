"""Importance measures. Each is a function of the joint law of a node and one basic event at one time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from itertools import zip_longest
from typing import Any

from numpy.typing import ArrayLike

from symdft.algebra.arithmetic import DOUBLES, Arithmetic, multiprecision
from symdft.analysis.answers import Answers, within_limits
from symdft.analysis.evidence.histories import Look
from symdft.analysis.evidence.likelihood import Evidence
from symdft.analysis.importance.covariance import ZERO, Bounded, Dependence, Table
from symdft.analysis.solve.methods import observations
from symdft.errors import LimitError, UsageError
from symdft.inference.plan import Cluster, Plan, bottom_up
from symdft.inference.planning.joint import Joint, JointPlanner, graph_of
from symdft.inference.solvers.piecewise import Precision
from symdft.inference.solvers.routing import Numbers
from symdft.inference.structure.graph import Node, components, find_modules
from symdft.limits import Budget
from symdft.model.distribution import Result, as_typed, checked_points
from symdft.model.evidence import Observation
from symdft.model.measures import Importance
from symdft.model.rounding import rational
from symdft.model.system import resolve
from symdft.model.traversal import walk
from symdft.model.tree import FaultTree, node_of
from symdft.model.validation import listed

_DIGITS = 10
_MOST_REFINED = 150  # states of a cluster that is worth solving again in mpmath


def importance(
    tree: FaultTree,
    t: ArrayLike,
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
    t : float or array_like
        The times.
    node : str, optional
        The element to ask about in place of the top.
    params : mapping, optional
        Values for the model's parameters.
    given : str or iterable of str
        Observations, such as "A<=100", on which every probability is conditioned.
    by : str
        The measure that ranks the events: birnbaum, criticality, diagnostic, raw, rrw or mutual_information.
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
        If an argument is out of range, the evidence is impossible, or an event is repairable.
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
    times, name, seen = checked_points(t), node_of(tree, node), observations(tree, given)
    system = rational(resolve(tree, params), 80)
    nodes, warnings = graph_of(system, [name, *system.parts, *(one.node for one in seen)], "importance")
    events, results = [nodes[event] for event in system.parts], list[Result]()

    def rank(tables: _Tables, time: Any) -> list[Result]:
        rows = []
        for event in events:
            rows.append(_results(event.name, time, *tables.of(event, as_typed(time))))
            if progress:
                progress(len(results) // len(Importance) + len(rows), len(times) * len(events))
        rows.sort(key=lambda row: (_rank(row[by]), _rank(row["diagnostic"])), reverse=True)
        return [result for row in rows for result in row.values()]

    with within_limits(name):
        budget = Budget(time_limit)
        tables = budget.enforce(
            name, lambda: _Tables(nodes[name], events, seen, [nodes[one.node] for one in seen], budget)
        )
        for time in times:
            budget.restart()
            results += budget.enforce(name, partial(rank, tables, time))
    return Answers(results, [*warnings, *tables.planner.warnings, *_notes(results)])


def _rank(result: Result) -> float:
    """Values that differ by rounding alone keep the order of the file."""
    return -math.inf if result.value is None else float(f"{float(result.value):.9g}")


def _notes(results: Sequence[Result]) -> list[str]:
    undefined = dict.fromkeys(r.node for r in results if r.value is None)
    rough = dict.fromkeys(r.node for r in results if r.value and r.error > abs(r.value) / 10 ** (_DIGITS - 1))
    notes = {
        "some measures are undefined, since the state of the event or of the node is certain": undefined,
        "some measures have fewer digits than usual; --format json gives their errors": rough,
    }
    return [f"{listed(list(names))}: {note}" for note, names in notes.items() if names]


def _batches(top: Node, events: Sequence[Node]) -> dict[Node, tuple[Node, ...]]:
    """For each event that static logic alone does not settle: the lowest module that does, then some events of it.

    Those are the event and at most one from each other cluster, so that no cluster gains more than one output.
    """
    modules, wanted, batches = set(find_modules(top)), set(events), dict[Node, tuple[Node, ...]]()
    waiting = [top]
    for module in waiting:
        modules.remove(module)
        local = list(walk([module], lambda node: () if node in modules else node.needs()))
        dynamic = [n for n in local if n not in modules and n.needs() and (n.kind != "vote" or n.causes)]
        groups = components(dynamic, Node.needs)
        clusters = [[member for member in group if member in wanted] for group in groups]
        seen = {member for group in groups for member in group}
        for row in zip_longest(*clusters):
            batch = (module, *filter(None, row))
            batches |= dict.fromkeys(batch[1:], batch)
        waiting += [node for node in local if node in modules and node not in seen]
    read = set(walk([top], Node.needs))
    return batches | {event: (top, event) for event in events if event not in read and event.needs()}


class _Tables:
    """The joint laws of the node and each event: in doubles, and again more finely where digits are lost.

    Without evidence, one diagram serves all the events that static logic reads. Any other event is an extra
    output of its own module, which is all that must be solved again.
    """

    def __init__(
        self, top: Node, events: Sequence[Node], given: Sequence[Observation], seen: Sequence[Node], budget: Budget
    ) -> None:
        self.budget, self.planner = budget, JointPlanner(budget)
        self._top, self._given, self._seen = top, given, seen
        self._doubles = Numbers("auto", Precision(DOUBLES, _DIGITS + 1, 1e-45), budget)
        self._joint, self._finer = cache(self.planner.joint), cache(self._more_precise)
        self._chances, self._passes = cache(self._chances_of), cache(self._pass)
        self._largest = cache(_largest_cluster)
        if given:
            evidence = Evidence(self._joint((top, *seen)), given)
            self._order = evidence.lowest_order(self._finer(kind) if kind else self._doubles for kind in ("", "digits"))
        else:
            self._batches = _batches(top, events)
            self._shared = (top, *dict.fromkeys(self._batches.get(event, [event])[0] for event in events))
            self._place = {node: i for i, node in enumerate(self._shared)}

    def _more_precise(self, kind: str) -> Numbers:
        if kind == "range":
            return Numbers("auto", Precision(DOUBLES, _DIGITS + 2, 1e-285), self.budget)
        ar = multiprecision(60)
        return Numbers("auto", Precision(ar, _DIGITS + 2, ar.number(10) ** -320), self.budget)

    def of(self, event: Node, time: Any) -> tuple[Table, Arithmetic, str]:
        numbers = self._doubles
        table, joints, piecewise = self._table(event, time, numbers)
        if table is None or not table.has_digits(_DIGITS + 1):
            cheap = table is None or (not piecewise and max(map(self._largest, joints)) <= _MOST_REFINED)
            if cheap or min(cell.value for row in table.cells for cell in row if cell is not ZERO) < 1e-30:  # type: ignore[union-attr]
                numbers = self._finer("range" if piecewise and table else "digits")
                table = self._table(event, time, numbers)[0]
        if table is None:
            raise LimitError("the evidence is too unlikely to compute with")
        return table, numbers.arithmetic, "piecewise" if piecewise else "closed"

    def _table(self, event: Node, time: Any, numbers: Numbers) -> tuple[Table | None, list[Joint], bool]:
        if self._given:
            return self._posterior(event, time, numbers)
        batch = self._batches.get(event)
        joint, tables, piecewise = self._passes(self._shared, time, numbers)
        table = tables[joint.roots[self._place[batch[0] if batch else event]]]
        if batch is None:
            return table, [joint], piecewise
        own, inner, also = self._passes(batch, time, numbers)
        return table.chained(inner[own.roots[batch.index(event, 1)]]), [joint, own], piecewise or also

    def _pass(self, asked: tuple[Node, ...], time: Any, numbers: Numbers) -> tuple[Joint, dict[int, Table], bool]:
        joint = self._joint(asked)
        chances = [self._chances(plan, time, numbers) for plan in joint.variables]
        tables = Dependence(joint, chances, lambda: self.budget.check(joint.name)).tables(joint.roots[1:])
        return joint, tables, any(map(numbers.is_piecewise, joint.inputs))

    def _chances_of(self, plan: Plan, time: Any, numbers: Numbers) -> list[Bounded]:
        return [_bounded(weight, numbers) for weight in numbers.values(plan, numbers.arithmetic.array([time])).p]

    def _posterior(self, event: Node, time: Any, numbers: Numbers) -> tuple[Table | None, list[Joint], bool]:
        joint = self._joint((self._top, event, *self._seen))
        evidence, looks = Evidence(joint, self._given), [Look(root, None) for root in joint.roots[:2]]
        evidence.check_ties(self._order)
        found = evidence.weigh(numbers, looks, numbers.arithmetic.array([time]))
        weights = [[_bounded(found.get((self._order, 0, (a, b))), numbers) for b in (0, 1)] for a in (0, 1)]
        enough = sum(weight.value for row in weights for weight in row) > evidence.least(numbers)
        return Table.of(weights) if enough else None, [joint], evidence.is_piecewise(numbers, looks)


def _largest_cluster(joint: Joint) -> int:
    return max((len(plan.states) for plan in bottom_up(joint) if isinstance(plan, Cluster)), default=0)


def _bounded(weight: Any, numbers: Numbers) -> Bounded:
    if weight is None:
        return ZERO
    (value,), (upper,) = weight.tolist()
    ar = numbers.arithmetic
    return Bounded(value, upper - value + 4 * ar.eps * value + (ar.tiny if ar is DOUBLES else 0))


def _results(event: str, time: Any, table: Table, ar: Arithmetic, method: str) -> dict[str, Result]:
    covariance = table.covariance
    if abs(covariance.value) <= covariance.error:
        covariance = Bounded(0, abs(covariance.value) + covariance.error)
    failed, (without, with_it) = table.first(1), table.cells[1]
    works, fails = table.second(0), table.second(1)

    def ratio(number: Bounded, *divisors: Bounded) -> Bounded | None:
        for divisor in divisors:
            if not divisor.value > divisor.error:
                return None
            number = number / divisor
        return number

    risk = ratio(without, works, failed)  # 1 / RRW
    values = {
        "birnbaum": ratio(covariance, works, fails),
        "criticality": ratio(covariance, works, failed),
        "diagnostic": ratio(with_it, failed),
        "raw": ratio(with_it, fails, failed),
        "rrw": risk and (ratio(Bounded(1, 0), risk) if risk.value else Bounded(math.inf, 0)),
        "mutual_information": _mutual_information(table._replace(covariance=covariance), ar),
    }
    return {
        measure: Result(event, measure, time, v and _plain(v.value), v and _error(v), method)
        for measure, v in values.items()
    }


def _error(number: Bounded) -> Any:
    return _plain(number.error + abs(number.value) * DOUBLES.eps if number.value < math.inf else 0)


def _plain(number: Any) -> Any:
    """A float, unless the number is out of their range."""
    return number if hasattr(number, "_mpf_") and number and not 1e-300 < abs(number) < 1e300 else float(number)


def _mutual_information(table: Table, ar: Arithmetic) -> Bounded:
    """In bits: Σ q · (r ln r − r + 1), where q is a cell's probability under independence and r·q its true one."""
    value = error = 0
    for a, b in ((0, 0), (0, 1), (1, 0), (1, 1)):
        first, second, cell = table.first(a), table.second(b), table.cells[a][b]
        if not (first.value > 0 and second.value > 0):
            continue
        q, excess = first * second, table.covariance / first / second
        if abs(excess.value) < 0.1:
            step = excess.value if a == b else -excess.value
            term = q.value * sum((-step) ** k / (k * (k - 1)) for k in range(2, 18))
            error += q.value * (1.1 * abs(step) + excess.error) * excess.error
        else:
            log = ar.log(cell.value / first.value) - ar.log(second.value) if cell.value else 0
            term = cell.value * (log - 1) + q.value
            error += (1 + abs(log)) * (cell.error + 4 * DOUBLES.eps * cell.value)
        value += term
        error += (term + (abs(cell.value - q.value) if abs(excess.value) >= 0.1 else 0)) * (
            first.error / first.value + second.error / second.value + 4 * DOUBLES.eps
        )
    return Bounded(value / math.log(2), error / math.log(2))
