"""The histories of a cluster: its process run in stages, remembering what each checkpoint saw."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from symdft import limits
from symdft.algebra.arithmetic import Array
from symdft.analysis.evidence.observation_times import Checkpoint, History, Weights, add
from symdft.inference.numbering import Numbering
from symdft.inference.plan import Cluster, Edge, State
from symdft.inference.solvers.evaluators import PiecewiseSource
from symdft.inference.solvers.piecewise import Piecewise
from symdft.inference.solvers.routing import Numbers
from symdft.inference.states.exploration import in_time_order

_MOST_RESTARTED = 2000  # states of a Markov chain whose every probability is asked for
NEGLIGIBLE = 3000  # a probability below 10 to the minus this is dropped between stages


def can_restart(cluster: Cluster, numbers: Numbers) -> bool:
    return cluster.is_markov and cluster.size <= _MOST_RESTARTED and numbers.method != "piecewise"


def exactly(number: Any) -> Fraction:
    if not hasattr(number, "man_exp"):
        return Fraction(number)
    mantissa, exponent = number.man_exp
    return mantissa * Fraction(2) ** exponent if exponent > -4 * NEGLIGIBLE else Fraction(0)


def restarted(cluster: Cluster, checkpoints: Sequence[Checkpoint], t: Array, numbers: Numbers) -> Weights:
    """For a Markov chain, which starts afresh at each checkpoint. Only the last checkpoint may be at several times."""
    ar, size = numbers.arithmetic, len(cluster.states)
    plain = Cluster(cluster.name, ((),) * size, cluster.initial, tuple(map(State, range(size))), cluster.edges)
    values = np.array([state.value for state in cluster.states])
    crossing: dict[tuple[int, int], list[Edge]] = defaultdict(list)
    for edge in cluster.edges:
        crossing[cluster.states[edge.source].value, cluster.states[edge.target].value].append(edge)

    def run(start: Array, span: Array, blur: Array) -> Array:
        estimate, upper = start[:, :, 0].T
        scale = estimate.max()
        if not scale > 0 or not (span > 0).any():
            return start + span * 0
        initial = tuple((i, exactly(p / scale)) for i, p in enumerate(estimate) if p > 0)
        later = Numbers(numbers.method, numbers.precision, numbers.budget).source(replace(plain, initial=initial))
        trusted = estimate > ar.tiny * 1e20
        growth = (upper[trusted] / estimate[trusted]).max(initial=1) + 8 * ar.eps
        return later.at(span, False).p * np.array([blur * 0 + scale, (blur + growth) * scale])

    start = ar.zeros((size, 2, 1))
    for state, probability in cluster.initial:
        start[state] = ar.number(probability)
    current, now = {History(): start}, Fraction(0)
    fastest = ar.number(max(map(cluster.exit_rate, range(size))))
    for i, checkpoint in enumerate(checkpoints):
        numbers.budget.check(cluster.name)
        since = ar.number(now)
        if checkpoint.time is None and i == len(checkpoints) - 1:
            span = np.maximum(t - since, ar.number(0))
        else:
            time = (
                _as_typed(t[0], [r.time for r in checkpoints if r.time], numbers)
                if checkpoint.time is None
                else checkpoint.time
            )
            span, now = ar.array([time - now]), time
        # A time asked about has been rounded, which tells on a short span far from 0.
        rounded = (span > 0) & (span < ar.inf) & (None in (checkpoint.time, checkpoints[i - 1].time))
        blur = np.where(rounded, ar.eps * since * (ar.divide(ar.number(min(size, 20)), span) + fastest), ar.number(0))
        reached: Weights = {}
        for history, start in current.items():
            p = run(start, span, blur)
            for value in range(cluster.arity):
                add(reached, history.then(checkpoint, value, value), p * (values == value)[:, None, None])
            for pair, edges in crossing.items():
                if checkpoint.notices(*pair):
                    flux = p * 0
                    for edge in edges:
                        flux[edge.target] += p[edge.source] * ar.number(edge.weight)
                    add(reached, history.then(checkpoint, *pair, by_chance=True), flux)
        current = {history: p for history, p in reached.items() if (p[:, 1] > 0).any()}
    return {history: p.sum(axis=0) for history, p in current.items()}


def _as_typed(time: Any, known: Sequence[Fraction], numbers: Numbers) -> Fraction:
    return next((other for other in known if numbers.arithmetic.number(other) == time), None) or exactly(time)


class _Place(NamedTuple):
    """A state, after this many stages. `previous` is the value that it was entered from, if that is another."""

    stage: int
    history: History | None
    state: int
    previous: int | None = None
    is_density: bool = False


class Staged:
    """For any cluster: a larger one, in which a transition at each checkpoint's instant notes the value.

    The clocks run on through those transitions, so nothing about the lifetimes is forgotten. `times` are those
    of the checkpoints, but for a last one that is at the times asked about.
    """

    def __init__(
        self, cluster: Cluster, checkpoints: Sequence[Checkpoint], times: Sequence[Fraction], numbers: Numbers
    ):
        self._cluster, self._numbers = cluster, numbers
        last = checkpoints[-1]
        if last.time is not None and not (last.before and last.time in cluster.instants):
            times = times[:-1]  # the process just ends there
        self._last = last if len(times) < len(checkpoints) else None
        self._end = last.time
        self._flows = bool(self._last and self._last.before)
        pairs = zip(times, checkpoints, strict=False)
        self._stages = [(time, [r for _, r in group]) for time, group in groupby(pairs, lambda pair: pair[0])]
        self._ahead = [{state.value} for state in cluster.states]  # the values that each state may come to
        for edge in reversed(cluster.edges):
            self._ahead[edge.source] |= self._ahead[edge.target]
        self._found = Numbering[_Place]()
        self._source, self._labels = self._build()

    def _hastened(self, place: _Place) -> _Place:
        """Past the checkpoints whose results are settled already. A clock that crosses no stage is far cheaper."""
        ahead, value = self._ahead[place.state], self._cluster.states[place.state].value
        while place.stage < len(self._stages):
            maps = [classes for r in self._stages[place.stage][1] for classes in (r.before, r.after) if classes]
            if place.history and any(classes[other] != classes[value] for classes in maps for other in ahead):
                break
            place = self._read(place, place.state)._replace(previous=place.previous)
        return place

    def _number(self, place: _Place) -> int:
        if place.stage < len(self._stages) or not self._flows or place.history is None:
            place = place._replace(previous=None)
        if (number := self._found.number(place)) > limits.STATES:
            raise limits.too_large(self._cluster.name, f"with the evidence it has over {limits.STATES:,} states")
        return number

    def _read(self, place: _Place, target: int, *, by_chance: bool = False) -> _Place:
        """Where the next stage's instant leads, if the cluster goes to `target` in it."""
        history, states = place.history, self._cluster.states
        before, after = states[place.state].value, states[target].value
        for checkpoint in self._stages[place.stage][1]:
            history = history and history.then(
                checkpoint, before, after, by_chance=by_chance and bool(checkpoint.before)
            )
        return _Place(place.stage + 1, history, target, None, place.is_density or by_chance)

    def _leave(self, place: _Place) -> tuple[State, list[tuple[Edge, _Place]]]:
        cluster, stage = self._cluster, place.stage
        own, leaving = cluster.states[place.state], cluster.leaving[place.state]
        until, checkpoints = self._stages[stage] if stage < len(self._stages) else (None, [])

        def within(instant: Fraction | None) -> bool:
            return instant is None or until is None or instant < until

        moves = [(e, place._replace(state=e.target, previous=own.value)) for e in leaving if within(e.instant)]
        moves = [(e, p._replace(previous=None) if cluster.states[p.state].value == own.value else p) for e, p in moves]
        stays = tuple(stay for stay in own.stays if within(stay[0]))
        if until is None:
            return own._replace(stays=stays), moves
        moves += [(edge, self._read(place, edge.target)) for edge in leaving if edge.instant == until]
        if (stay := dict(own.stays).get(until, 1)) != 0:
            moves.append((Edge(0, 0, stay, instant=until), self._read(place, place.state)))
        for edge in leaving:
            if edge.instant is None and any(
                r.notices(own.value, cluster.states[edge.target].value) for r in checkpoints
            ):
                moves.append((edge._replace(instant=until), self._read(place, edge.target, by_chance=True)))
        return own._replace(stays=(*stays, (until, Fraction(0)))), moves

    def _start(self) -> Iterator[tuple[_Place, Any]]:
        for state, probability in self._cluster.initial:
            place = _Place(0, History(), state)
            yield self._read(place, state) if self._stages and self._stages[0][0] == 0 else place, probability

    def _build(self) -> tuple[PiecewiseSource, list[Any]]:
        initial: dict[int, Any] = {self._number(self._hastened(p)): chance for p, chance in self._start()}
        states, edges, labels = [], [], []
        for source, place in enumerate(self._found):
            self._numbers.budget.check(self._cluster.name)
            state, moves = self._leave(place)
            states.append(state)
            for edge, after in moves:
                # What the evidence rules out runs on where it is needed for rates, or to add up to 1.
                if (after := self._hastened(after)).history or not after.is_density or edge.instant is None:
                    edges.append(edge._replace(source=source, target=self._number(after)))
            done = place.history and place.stage == len(self._stages)
            labels.append((place.is_density, place.history if done else None, place.previous, state.value))
        distinct = sorted(dict.fromkeys(labels), key=lambda label: label[0])
        value = {label: i for i, label in enumerate(distinct)}
        states = [state._replace(value=value[label]) for state, label in zip(states, labels, strict=True)]
        staged = in_time_order(self._cluster.name, ((),) * len(distinct), initial, states, edges)
        solver = Piecewise(staged, self._numbers, proper=sum(not label[0] for label in distinct))
        return PiecewiseSource(solver), distinct

    def at(self, t: Array) -> Weights:
        last = self._last
        p, flows = self._source.at(t if self._end is None else self._numbers.arithmetic.array([self._end]), self._flows)
        weights: Weights = {}
        for i, (_, history, previous, value) in enumerate(self._labels):
            if history:
                add(weights, history.then(last, value, value) if last else history, p[i])
            if history and last and flows is not None and previous is not None and last.notices(previous, value):
                add(weights, history.then(last, previous, value, by_chance=True), flows[i, 0])
        return weights


def staged_in_the_past(cluster: Cluster, checkpoints: Sequence[Checkpoint], time: Any, numbers: Numbers) -> Weights:
    """For one time asked about that lies before another checkpoint."""
    ar, known = numbers.arithmetic, [*(r.time for r in checkpoints if r.time is not None), *cluster.instants]

    def run(when: Fraction) -> Weights:
        times = [when if checkpoint.time is None else checkpoint.time for checkpoint in checkpoints]
        return Staged(cluster, checkpoints, times, numbers).at(None)

    when = _as_typed(time, known, numbers)
    if when not in (0, *known) or not any(checkpoint.before for checkpoint in checkpoints if checkpoint.time is None):
        # The time has been rounded, which tells on its distance from an instant.
        nearest = min((abs(when - other) for other in known if other != when), default=1)
        blur = ar.array([1, 1 + 10 * ar.eps * ar.number(when / nearest) * (when not in known)])[:, None]
        return {history: weight * blur for history, weight in run(when).items()}
    # An instant has room for one transition, so the density there is taken as its limit from the right.
    step = when * exactly(100 * ar.eps) or min(filter(None, known)) * exactly(ar.eps) ** 2
    near, far = run(when + step), run(when + 2 * step)
    for history, (estimate, upper) in near.items():
        vanishes = estimate < 0.9 * far[history][0]
        near[history] = np.where(
            vanishes, ar.number(0), np.array([estimate, upper + 2 * abs(far[history][0] - estimate)])
        )
    return near
