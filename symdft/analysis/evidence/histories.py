"""The joint law of a diagram's roots at several times, from the histories of its independent variables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from symdft import limits
from symdft.algebra.arithmetic import Array
from symdft.analysis.evidence import stages
from symdft.analysis.evidence.observation_times import Checkpoint, Classes, History, Weights, add
from symdft.inference.plan import Cluster, Leaf, Logic, Plan, static_parts
from symdft.inference.planning.joint import Joint, branches
from symdft.inference.solvers.routing import Numbers

Outcomes = dict[tuple[int, int, tuple[int, ...]], Array]  # by order, flows, and each look's result


class Look(NamedTuple):
    """At a root of a diagram, at `time` or just before it. `wanted` is its value, if that was observed."""

    root: int
    time: Fraction | None
    before: bool = False
    wanted: int | None = None


class Histories:
    """All the times of one call lie between the same two observations."""

    def __init__(self, numbers: Numbers) -> None:
        self.numbers, self.ar = numbers, numbers.arithmetic
        self._fixed: dict[Any, Weights] = {}
        self._staged: dict[Any, stages.Staged] = {}
        self._branches: dict[tuple[Plan, int], dict[int, list[tuple[int, ...]]]] = {}

    def checkpoints(self, diagram: Joint | Logic, looks: Sequence[Look]) -> dict[int, tuple[Checkpoint, ...]]:
        """For each variable, what these looks need of it. They are in the order of time."""
        read: dict[int, dict[Any, tuple[list[Any], list[Any]]]] = defaultdict(dict)
        for look in looks:
            if (diagram, look.root) not in self._branches:
                self._branches[diagram, look.root] = branches(diagram.nodes, look.root)
            for variable, children in self._branches[diagram, look.root].items():
                read[variable].setdefault(look.time, ([], []))[look.before].append((look, children))

        def classes(variable: int, readers: list[tuple[Look, list[tuple[int, ...]]]]) -> Classes:
            first: dict[Any, int] = {}
            columns = zip(*(children for _, nodes in readers for children in nodes), strict=True)
            tops = [(look.wanted, diagram.nodes[look.root - 2]) for look, _ in readers if look.wanted is not None]
            return tuple(
                None
                if any(top == variable and children[value] == 1 - wanted for wanted, (top, children) in tops)
                else first.setdefault(column, value)
                for value, column in enumerate(columns)
            )

        return {
            variable: tuple(
                Checkpoint(time, classes(variable, after), classes(variable, before) if before else None)
                for time, (after, before) in times.items()
            )
            for variable, times in read.items()
        }

    def through(self, diagram: Joint | Logic, looks: Sequence[Look], t: Array) -> Outcomes:
        """Follow all the looks down the diagram together: sums of products, with no subtraction."""
        nodes, end = diagram.nodes, len(diagram.variables)
        levels = [end, end, *(variable for variable, _ in nodes)]
        wrong = [None if look.wanted is None else 1 - look.wanted for look in looks]
        most = sum(look.before and look.time is not None for look in looks)
        waiting: list[Outcomes] = [{} for _ in range(end + 1)]

        def reach(order: int, flows: int, places: tuple[int, ...], weight: Array) -> None:
            if order <= most and flows <= 1 and all(a != b for a, b in zip(places, wrong, strict=True)):
                known, key = waiting[min(map(levels.__getitem__, places))], (order, flows, places)
                known[key] = known[key] + weight if key in known else weight

        reach(0, 0, tuple(look.root for look in looks), self.ar.zeros((2, len(t))) + 1)
        current: dict[Any, Weights] = {}
        for variable, checkpoints in sorted(self.checkpoints(diagram, looks).items()):
            if not waiting[variable]:
                continue
            key = (diagram.variables[variable], checkpoints)
            known = current if any(checkpoint.time is None for checkpoint in checkpoints) else self._fixed
            if key not in known:
                known[key] = self.of(*key, t if known is current else t[:1])
            column = {checkpoint.time: i for i, checkpoint in enumerate(checkpoints)}
            for (order, flows, places), weight in waiting[variable].items():
                self.numbers.budget.check(diagram.name)
                for history, own in known[key].items():
                    after = tuple(
                        nodes[place - 2][1][history.seen[column[look.time]][not look.before]]
                        if levels[place] == variable
                        else place
                        for place, look in zip(places, looks, strict=True)
                    )
                    reach(order + history.order, flows + history.flows, after, weight * own)
            waiting[variable].clear()
            if sum(map(len, waiting[variable:])) > limits.STATES:
                raise limits.too_large(diagram.name, "the observations at different times combine in too many ways")
        rounding = self.ar.array([1, 1 + self.ar.eps * (2 + 2 * end)])[:, None]
        return {key: weight * rounding for key, weight in waiting[end].items()}

    def of(self, plan: Plan, checkpoints: tuple[Checkpoint, ...], t: Array) -> Weights:
        if len(checkpoints) == 1 and not checkpoints[0].before:
            weights: Weights = {}
            for value, weight in enumerate(self.numbers.values(plan, self._times(checkpoints[0], t)).p):
                add(weights, History().then(checkpoints[0], value, value), weight)
            return weights
        if needs_stages(plan, checkpoints):
            assert isinstance(plan, Cluster)
            return self._cluster(plan, checkpoints, t)
        if isinstance(plan, Logic) and has_later_atoms(plan):
            return self._logic(plan, checkpoints, t)
        return self._module(plan, checkpoints, t)

    def _times(self, checkpoint: Checkpoint, t: Array) -> Array:
        return t if checkpoint.time is None else self.ar.array([checkpoint.time])

    def _cluster(self, cluster: Cluster, checkpoints: tuple[Checkpoint, ...], t: Array) -> Weights:
        markov, past = stages.can_restart(cluster, self.numbers), any(r.time is None for r in checkpoints[:-1])
        if markov and not past:
            return stages.restarted(cluster, checkpoints, t, self.numbers)
        if not past:
            if (cluster, checkpoints) not in self._staged:
                times = [checkpoint.time for checkpoint in checkpoints if checkpoint.time is not None]
                self._staged[cluster, checkpoints] = stages.Staged(cluster, checkpoints, times, self.numbers)
            return self._staged[cluster, checkpoints].at(t)
        weights: Weights = defaultdict(lambda: self.ar.zeros((2, len(t))))
        for i, time in enumerate(t):
            if markov:
                found = stages.restarted(cluster, checkpoints, t[i : i + 1], self.numbers)
            else:
                found = stages.staged_in_the_past(cluster, checkpoints, time, self.numbers)
            for history, weight in found.items():
                weights[history][:, i] = weight[:, 0]
        return weights

    def _logic(self, logic: Logic, checkpoints: tuple[Checkpoint, ...], t: Array) -> Weights:
        looks = [Look(logic.root, r.time, before and bool(r.before)) for r in checkpoints for before in (True, False)]
        weights: Weights = {}
        for (order, flows, results), weight in self.through(logic, looks, t).items():
            history: History | None = History(order, flows)
            for checkpoint, before, after in zip(checkpoints, results[::2], results[1::2], strict=True):
                history = history and history.then(checkpoint, before, after)
            add(weights, history, weight)
        return weights

    def _module(self, plan: Plan, checkpoints: tuple[Checkpoint, ...], t: Array) -> Weights:
        """It fails once, so a history says between which two checkpoints, or at which one."""
        times = [self._times(checkpoint, t) for checkpoint in checkpoints]
        discrete = plan.is_discrete
        between, at = self._atoms(plan, checkpoints, times) if discrete else self._differences(plan, checkpoints, times)
        weights: Weights = {}

        def history(first: int, right_then: bool) -> History | None:
            found: History | None = History()
            for i, checkpoint in enumerate(checkpoints):
                now = right_then and i == first
                found = found and found.then(
                    checkpoint, i >= first and not now, i >= first, by_chance=now and not discrete
                )
            return found

        for first, weight in enumerate(between):
            add(weights, history(first, False), weight)
        for first, weight in at.items():
            add(weights, history(first, True), weight)
        return weights

    def _differences(
        self, plan: Plan, checkpoints: Sequence[Checkpoint], times: list[Array]
    ) -> tuple[list[Array], dict[int, Array]]:
        zero = self.ar.number(0)
        values = [self.numbers.values(plan, t, bool(r.before)) for r, t in zip(checkpoints, times, strict=True)]
        between = [values[0].p[1]]
        for (early, _), (late, _), start, stop in zip(values, values[1:], times, times[1:], strict=False):
            # From the survival or from the unreliability, whichever cancels less.
            errors = [early[v, 1] - early[v, 0] + late[v, 1] - late[v, 0] for v in (0, 1)]
            first = errors[0] <= errors[1]
            share = np.where(first, early[0, 0] - late[0, 0], late[1, 0] - early[1, 0])
            error = np.where(first, *errors)
            both = np.array([np.where(share > error, share, zero), np.maximum(share, zero) + error])
            between.append(np.where(start == stop, zero, both))
        at = {i: flows[1, 0] for i, (_, flows) in enumerate(values) if flows is not None}
        return [*between, values[-1].p[0]], at

    def _atoms(
        self, leaf: Any, checkpoints: Sequence[Checkpoint], times: list[Array]
    ) -> tuple[list[Array], dict[int, Array]]:
        """A discrete life, in exact fractions."""
        ar, (ages, masses) = self.ar, zip(*leaf.lifetime.atoms, strict=True)
        totals = np.array([Fraction(0), *accumulate(masses)], dtype=object)

        def weight(mass: Any) -> Array:
            return ar.array(mass) * ar.array([1, 1 + ar.eps])[:, None]

        between, at, past = [], {}, totals[:1]
        for i, (checkpoint, t) in enumerate(zip(checkpoints, times, strict=True)):
            before = after = totals[np.searchsorted(ar.array(ages), t, "right")]
            if checkpoint.before and checkpoint.time in ages:
                before = totals[[ages.index(checkpoint.time)]]
                at[i] = weight(after - before)
            between.append(weight(before - past))
            past = after
        return [*between, weight(1 - past)], at


def has_later_atoms(plan: Plan) -> bool:
    """Whether it may fail at a set instant after 0."""
    return any(
        (isinstance(part, Cluster) and part.instants)
        or (isinstance(part, Leaf) and part.is_discrete and not part.lifetime.is_settled_at_start)
        for part in static_parts(plan)
    )


def needs_stages(plan: Plan, checkpoints: Sequence[Checkpoint]) -> bool:
    """Whether its histories take more than its law at single times."""
    several = len(checkpoints) > 1 or bool(checkpoints[0].before)
    return several and isinstance(plan, Cluster) and (len(plan.outputs[0]) > 1 or bool(plan.instants))
