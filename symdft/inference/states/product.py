"""A vote over subsystems that share nothing but a few parts, such as power supplies or network elements.

Each subsystem is explored alone, with the shared parts as signals from outside. The whole is then their
product, in which equal subsystems, and shared parts that all subsystems treat alike, are interchangeable.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import permutations
from typing import Any

import numpy as np

from symdft import limits
from symdft.inference.numbering import Numbering
from symdft.inference.plan import Clock, Cluster, Edge, Leaf, Plan, State
from symdft.limits import Budget
from symdft.model.lifetimes import Exponential
from symdft.model.values import Value

_MOST_PERMUTED = 6  # shared parts
_FAILED, _SAFE = -1, -2  # the keys of the two states in which the vote is settled


def can_multiply(subsystems: Sequence[Cluster], signals: Sequence[Plan]) -> bool:
    """Whether each is a Markov chain but for the signals, and the product's states fit a machine word."""
    fits = math.prod(len(part.states) for part in subsystems) < 2**62 and len(signals) <= 30
    return fits and all(
        len(part.initial) == 1
        and not part.instants
        and all(clock.law in signals for clock in part.clocks)
        and all(edge.weight == 1 for edge in part.edges if edge.clock)
        for part in subsystems
    )


class _Subsystem:
    """A subsystem as arrays, with states that behave alike merged. `rates` numbers the rates of all subsystems."""

    def __init__(self, cluster: Cluster, signals: Sequence[Plan], rates: dict[Any, int]) -> None:
        self._cluster, places = cluster, {signal: i for i, signal in enumerate(signals)}
        # Rates go by number, since fractions are slow to add and to hash.
        known = Numbering[Value]()
        self._leaving = [
            [(e.target, places[e.clock.law], 0) if e.clock else (e.target, None, known.number(e.weight)) for e in edges]
            for edges in cluster.leaving
        ]
        self._total = cache(lambda *numbers: known.number(sum(known[number] for number in numbers)))
        self._behaviours: dict[Any, int] = {}
        self._classes = self._classify(range(len(signals)))
        behaviours = list(self._behaviours)  # each comes after all that it leads to
        self.size, self.initial = len(behaviours), self._classes[cluster.initial[0][0]]
        width = max(len(moves) for _, moves, _ in behaviours)
        self.targets, self.rates = np.full((2, self.size, width), -1)
        self.on_signal = np.tile(np.arange(self.size)[:, None], len(signals))
        self.listens = np.zeros((self.size, len(signals)), bool)
        self.height = np.zeros(self.size, int)
        self.failed = np.array([cluster.outputs[value][0] for value, _, _ in behaviours])
        self.watched = np.array([any(cluster.outputs[value][1:]) for value, _, _ in behaviours])
        self.may_fail = self.failed.copy()
        for state, (_, moves, answers) in enumerate(behaviours):
            for i, (target, rate) in enumerate(moves):
                self.targets[state, i], self.rates[state, i] = target, rates.setdefault(known[rate], len(rates))
            for signal, target in answers:
                self.on_signal[state, signal], self.listens[state, signal] = target, True
            later = [target for target, _ in moves] + [target for _, target in answers]
            self.height[state] = self.height[later].max(initial=-1) + 1
            self.may_fail[state] |= self.may_fail[later].any()

    def _classify(self, renamed: Sequence[int]) -> list[int]:
        """Number each state by its whole future, with the signals renamed."""
        cluster, classes = self._cluster, [0] * len(self._cluster.states)
        for state in reversed(range(len(classes))):
            moves: dict[int, list[int]] = defaultdict(list)
            answers = []
            for target, signal, rate in self._leaving[state]:
                if signal is None:
                    moves[classes[target]].append(rate)
                else:
                    answers.append((renamed[signal], classes[target]))
            totals = sorted((target, self._total(*rates)) for target, rates in moves.items())
            behaviour = (cluster.states[state].value, tuple(totals), tuple(sorted(answers)))
            classes[state] = self._behaviours.setdefault(behaviour, len(self._behaviours))
        return classes

    def mirror(self, renamed: Sequence[int]) -> np.ndarray | None:
        """What renaming the signals does to the states, if the subsystem as a whole stays the same."""
        classes, image = self._classify(renamed), np.zeros(self.size, int)
        image[self._classes] = classes
        return image if image[self.initial] == self.initial else None


def multiply(
    name: str, k: int, clusters: Sequence[Cluster], signals: Sequence[Plan], laws: Sequence[Plan], budget: Budget
) -> Cluster:
    """The process of "k of the clusters have failed". Each signal stands for a shared part with that law.

    One cluster may have a second output, which is then that of the whole too.
    """
    return _Product(name, k, clusters, signals, laws).run(budget)


class _Product:
    def __init__(self, name: str, k: int, clusters: Sequence[Cluster], signals: Sequence[Plan], laws: Sequence[Plan]):
        self.name, self.k, self.laws = name, k, laws
        self.watching = any(len(cluster.outputs[0]) > 1 for cluster in clusters)
        self.rates: dict[Any, int] = {}
        kinds = [(_Subsystem(cluster, signals, self.rates), count) for cluster, count in Counter(clusters).items()]
        self.columns = [kind for kind, count in kinds for _ in range(count)]
        ends = np.cumsum([count for _, count in kinds])
        self.groups = [slice(end - count, end) for end, (_, count) in zip(ends, kinds, strict=True)]
        self.sizes = np.array([kind.size for kind in self.columns])
        self.units = np.cumprod([1, *self.sizes[:-1]])
        # An exponential shared part is just a rate; any other is a clock, and states must say which are running.
        self._signal_rates = [
            law.lifetime.rate if isinstance(law, Leaf) and isinstance(law.lifetime, Exponential) else None
            for law in laws
        ]
        self._timed_bits = np.array([(rate is None) << i for i, rate in enumerate(self._signal_rates)], int)
        self.mirrors: list[list[Any]] = []
        same = tuple(range(len(signals)))
        for renamed in permutations(same) if len(signals) <= _MOST_PERMUTED else [same]:
            if all(laws[old] is laws[new] for old, new in enumerate(renamed)):
                images = [kind.mirror(renamed) for kind, _ in kinds]
                self.mirrors += [images] if all(image is not None for image in images) else []

    def _each(self, rows: np.ndarray, table: str) -> Any:
        return np.stack([getattr(kind, table)[rows[:, i]] for i, kind in enumerate(self.columns)], axis=1)

    def _rows(self, keys: np.ndarray) -> np.ndarray:
        return keys[:, None] // self.units % self.sizes

    def _keys(self, rows: np.ndarray) -> np.ndarray:
        """One number for all the states that mirror each other."""
        plain, back = np.unique(rows @ self.units, return_inverse=True)
        rows, keys = self._rows(plain), np.full(len(plain), 2**62)
        for images in self.mirrors:
            parts = (
                np.sort(image[rows[:, g]], 1) @ self.units[g] for image, g in zip(images, self.groups, strict=True)
            )
            keys = np.minimum(keys, sum(parts))
        if not self.watching:
            keys[self._each(rows, "may_fail").sum(axis=1) < self.k] = _SAFE
            keys[self._each(rows, "failed").sum(axis=1) >= self.k] = _FAILED
        return keys[back]

    def _successors(self, keys: np.ndarray) -> tuple[np.ndarray, ...]:
        """For each transition: its source's key, its target's, its cause, and the signals that it stops listening to.

        Causes below the number of signals are signals, and the rest are rates.
        """
        rows, signals = self._rows(keys), len(self.laws)
        listening = self._each(rows, "listens").any(axis=1)
        source, signal = np.nonzero(listening)
        sources, causes, after = [source], [signal], [self._each(rows, "on_signal")[source, :, signal]]
        for i, kind in enumerate(self.columns):
            source, move = np.nonzero(kind.targets[rows[:, i]] >= 0)
            sources.append(source)
            causes.append(signals + kind.rates[rows[source, i], move])
            after.append(rows[source])
            after[-1][:, i] = kind.targets[rows[source, i], move]
        source, cause, reached = map(np.concatenate, (sources, causes, after))
        targets, dropped = self._keys(reached), np.zeros(len(source), int)
        if self._timed_bits.any():
            still = self._each(reached, "listens").any(axis=1) & (targets >= 0)[:, None]
            dropped = (listening[source] & ~still & (cause[:, None] != np.arange(signals))) @ self._timed_bits
        return keys[source], targets, cause, dropped

    def run(self, budget: Budget) -> Cluster:
        start = self._keys(np.array([[kind.initial for kind in self.columns]]))
        known, frontier, found = start, start[start >= 0], [np.zeros((4, 0), int)]
        while len(frontier):
            before = len(found)
            for chunk in np.array_split(frontier, len(frontier) // 20_000 + 1):
                budget.check(self.name)
                found.append(np.array(self._successors(chunk)))
            frontier = np.setdiff1d(np.concatenate([block[1] for block in found[before:]]), known)
            known, frontier = np.union1d(known, frontier), frontier[frontier >= 0]
            if len(known) > limits.STATES:
                raise limits.too_large(
                    self.name, f"its order-dependent part has more than {limits.STATES:,} states", limits.BOUNDS
                )
        rows = self._rows(np.maximum(known, 0))
        order = np.argsort(np.where(known < 0, 1, -self._each(rows, "height").sum(axis=1)), kind="stable")
        place = np.argsort(order)
        running = (self._each(rows, "listens").any(axis=1) @ self._timed_bits * (known >= 0))[order].tolist()
        values, outputs = known == _FAILED, list[tuple[bool, ...]]([(False,), (True,)])
        if self.watching:
            values = (self._each(rows, "failed").sum(axis=1) >= self.k) + 2 * self._each(rows, "watched").any(axis=1)
            outputs = [(*vote, watched) for watched in (False, True) for vote in outputs]
        pairs = list(zip(values[order].tolist(), running, strict=True))
        kinds = {key: State(int(key[0]), self._clocks(key[1])) for key in set(pairs)}
        transitions = np.concatenate(found, axis=1)
        found.clear()
        transitions[:2] = place[np.searchsorted(known, transitions[:2])]
        initial = ((int(place[np.searchsorted(known, start[0])]), Fraction(1)),)
        edges = self._edges(transitions, len(known))
        return Cluster(self.name, tuple(outputs), initial, tuple(kinds[pair] for pair in pairs), edges)

    def _clocks(self, bits: int) -> tuple[Clock, ...]:
        return tuple(Clock("steady", law) for i, law in enumerate(self.laws) if bits >> i & 1)

    def _edges(self, transitions: np.ndarray, states: int) -> tuple[Edge, ...]:
        """Parallel transitions with one cause become one edge."""
        causes = len(self.laws) + len(self.rates)
        labels, label = np.unique(transitions[2] + causes * transitions[3], return_inverse=True)
        keys, counts = np.unique((transitions[0] * states + transitions[1]) * len(labels) + label, return_counts=True)
        (sources, targets), most = np.divmod(keys // max(len(labels), 1), states), int(counts.max(initial=0)) + 1
        rests, rest = np.unique(keys % max(len(labels), 1) * most + counts, return_inverse=True)
        rates = [*self._signal_rates, *self.rates]
        tails = []
        for number in rests.tolist():
            (dropped, cause), count = divmod(int(labels[number // most]), causes), number % most
            clock = Clock("steady", self.laws[cause]) if rates[cause] is None else None
            tails.append((count * (1 if clock else rates[cause]), clock, self._clocks(dropped), None))
        numbers, make = list(range(states)), tuple.__new__  # shared integers, and no checks: there may be millions
        rows = zip(sources.tolist(), targets.tolist(), rest.tolist(), strict=True)
        return tuple([make(Edge, (numbers[source], numbers[target], *tails[tail])) for source, target, tail in rows])
