"""A cluster unfolded by what is asked of its restarted lives, so that each integral is known, and done, just once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from symdft.inference.numbering import Numbering
from symdft.inference.plan import Clock, Cluster, Edge, Plan
from symdft.inference.solvers.postponement import Postponed, from_their_start, postponable
from symdft.limits import Budget


class End(NamedTuple):
    """What is asked of a restarted clock: its "sf", "pdf" or "cdf" at a horizon, or "nothing".

    Horizon 0 is that of the sweep itself, 1 that of the sweep around it, and so on. For "cdf", `alive` may name an
    earlier horizon, up to which it has not failed. With `then`, the life goes on from the horizon by another law,
    of which more is asked at a later one.
    """

    what: str
    at: int = 0
    alive: int | None = None
    then: tuple[Plan, End] | None = None

    @property
    def is_postponed(self) -> bool:
        """Whether it means: since the life's end could first wait."""
        return self.what in ("cdf", "nothing") and self.alive is None

    def inward(self) -> End:
        """The same, for a sweep inside this one."""
        alive, then = (
            None if self.alive is None else self.alive + 1,
            self.then and (self.then[0], self.then[1].inward()),
        )
        return self if self == NOTHING else End(self.what, self.at + 1, alive, then)

    def reads(self, law: Plan) -> list[tuple[Plan, int]]:
        """Each law that is read, from this first one on, and at which horizon."""
        own = [(law, at) for at in (self.at, self.alive) if at is not None and self != NOTHING]
        return own + (self.then[1].reads(self.then[0]) if self.then else [])


UP, DOWN, FAILING, NOTHING = map(End, ("sf", "cdf", "pdf", "nothing"))

Ends = Mapping[Clock, End]
Term = tuple[int, tuple[Clock, ...]]  # an unfolded state's mass, times the survivals of these steady clocks


def unfold(cluster: Cluster, budget: Budget) -> Unfolded:
    """To postpone a life that has run for a while costs an integral, so it must save at least as many."""
    every = postponable(cluster, budget)
    choices = [every] if (free := from_their_start(cluster, every)) == every else [every, free]
    return min((Unfolded(cluster, choice, budget) for choice in choices), key=lambda unfolded: unfolded.depth)


class Unfolded:
    """Each state of `cluster` is one of the given cluster, with its `ends` asked of its restarted clocks.

    The source of an edge in `nested` is asked about at the time of that edge, as the horizon of a sweep of its own.
    `terms[state, None]` add up to the mass of a given state, and `terms[state, clock]` to that mass with the density
    of the clock in place of its survival.
    """

    def __init__(self, given: Cluster, postponed: Postponed, budget: Budget) -> None:
        self._given, self._postponed, self._budget = given, postponed, budget
        self._found = Numbering[tuple[int, tuple[End, ...]]]()
        entering = self._reached()
        terms = self._terms(entering)
        ends, steps = list[Ends](), list[tuple[int, int, Edge, bool]]()
        for target, (origin, own) in enumerate(self._found):
            budget.check(given.name)
            ends.append(dict(zip(given.states[origin].restarted, own, strict=True)))
            for edge in entering[origin]:
                before, is_nested = self._before(edge, ends[target])
                steps.append((self._number(edge.source, before), target, edge, is_nested))
        order = sorted(range(len(ends)), key=lambda i: self._found[i][0])
        new, origins = {old: i for i, old in enumerate(order)}, [self._found[i][0] for i in order]
        edges = [(edge._replace(source=new[i], target=new[j]), is_nested) for i, j, edge, is_nested in steps]
        initial, rates = dict(given.initial), {origin: given.exit_rate(origin) for origin in entering}
        self.cluster = replace(
            given,
            initial=tuple((i, initial[origin]) for i, origin in enumerate(origins) if origin in initial),
            states=tuple(given.states[origin] for origin in origins),
            edges=tuple(edge for edge, _ in edges),
        )
        self.ends, self.exit_rates = [ends[i] for i in order], [rates[origin] for origin in origins]
        self.terms = {key: [(new[i], dropped) for i, dropped in own] for key, own in terms.items()}
        self.nested = {edge for edge, is_nested in edges if is_nested}

    def _reached(self) -> dict[int, list[Edge]]:
        """The states that are reached with no postponed life ending, and the edges into each."""
        entering: dict[int, list[Edge]] = {state: [] for state, _ in self._given.initial}
        for edge in sorted(self._given.edges, key=lambda edge: edge.source):
            if edge.source in entering and edge.clock not in self._postponed[edge.source]:
                entering.setdefault(edge.target, []).append(edge)
        return entering

    def _terms(self, reached: Iterable[int]) -> dict[tuple[int, Clock | None], list[Term]]:
        states, terms = self._given.states, defaultdict[tuple[int, Clock | None], list[Term]](list)
        for state in reached:
            self._budget.check(self._given.name)
            for last, waiting, dropped in self._outcomes(state, list(self._postponed[state])):
                ends = dict.fromkeys(states[state].restarted, UP) | waiting
                terms[last, None].append((self._number(state, ends), dropped))
                telling = {e.clock for e in self._given.leaving[last] if states[e.target].value != states[last].value}
                for clock in (clock for clock in ends if clock in telling):
                    terms[last, clock].append((self._number(state, ends | {clock: FAILING}), dropped))
        return terms

    def _counts(self, counted: Callable[[Edge], bool]) -> list[int]:
        """For each state, the most edges of a kind on any path to it."""
        counts = [0] * len(self.ends)
        for state, edges in enumerate(self.cluster.entering if self.nested else ()):
            counts[state] = max((counts[e.source] + (e in self.nested and counted(e)) for e in edges), default=0)
        return counts

    @cached_property
    def depth(self) -> int:
        """The largest number of integrals that lie one inside another."""
        return 1 + max(self._counts(self.is_swept))

    @cached_property
    def tabulated_with(self) -> dict[int, list[int]]:
        """For each state that is kept in a table, those that share it: they cost as much, and none needs another."""
        tables, sweeps, groups = self._counts(self.is_tabulated), self._counts(self.is_swept), defaultdict(list)
        for state in sorted({edge.source for edge in self.nested if self.is_tabulated(edge)}):
            groups[tables[state], sweeps[state]].append(state)
        return {state: group for group in groups.values() for state in group}

    @property
    def unpostponed(self) -> set[Clock]:
        """The restarted clocks whose ends shape the functions on a mesh."""
        pairs = zip(self._given.states, self._postponed, strict=True)
        return {clock for state, own in pairs for clock in state.restarted if clock not in own}

    def is_tabulated(self, edge: Edge) -> bool:
        """Whether a nested edge is taken at all times, and its source is a function of that time alone."""
        return self._is_on_mesh(edge) and all(end in (UP, FAILING, NOTHING) for end in self.ends[edge.source].values())

    def is_swept(self, edge: Edge) -> bool:
        """Whether it needs a sweep up to every point of a mesh."""
        return edge in self.nested and self._is_on_mesh(edge) and not self.is_tabulated(edge)

    def _is_on_mesh(self, edge: Edge) -> bool:
        return edge.instant is None and not self.delay(edge, self.ends[edge.target], self.cluster)

    @staticmethod
    def delay(edge: Edge, ends: Ends, cluster: Cluster) -> Clock | None:
        """A discrete life that the edge starts, and that is to end at a given time."""
        running = cluster.states[edge.source].restarted
        return next(
            (c for c, end in ends.items() if end.what == "pdf" and c.law.is_discrete and c not in running), None
        )

    def _number(self, state: int, ends: Ends) -> int:
        return self._found.number((state, tuple(ends[clock] for clock in self._given.states[state].restarted)))

    def _outcomes(self, last: int, waiting: list[Clock]) -> Iterator[tuple[int, dict[Clock, End], tuple[Clock, ...]]]:
        """Each way in which the postponed lives stand: the state that it means, and the steady clocks that it drops."""
        if not waiting:
            yield last, {}, ()
            return
        clock, *others = waiting
        end = self._postponed[last].get(clock)
        for final, ends, dropped in self._outcomes(last, others):
            yield final, ends | {clock: UP if end else NOTHING}, dropped
        if end:
            for final, ends, dropped in self._outcomes(end.target, others):
                yield final, ends | {clock: DOWN}, dropped + end.dropped

    def _before(self, edge: Edge, ends: Ends) -> tuple[Ends, bool]:
        """What these ends ask of the edge's source, and whether that takes a sweep up to the time of the edge."""
        running, waiting = self._given.states[edge.source].restarted, self._postponed[edge.source]
        carried = {clock: ends.get(clock, NOTHING) for clock in running}
        urgent = [clock for clock in running if clock not in waiting]
        delayed = edge.instant is None and self.delay(edge, ends, self._given)
        if not delayed and not any(carried[clock].is_postponed for clock in urgent):
            return carried, False

        def from_here(end: End) -> End:
            """A life that is postponed only from this edge on has lasted until it."""
            if not end.is_postponed:
                return end.inward()
            return UP if end == NOTHING else End("cdf", end.at + 1, alive=0)

        inner, later = {clock: end.inward() for clock, end in carried.items()}, {clock.part: clock for clock in ends}
        for clock in urgent:
            if clock in ends or clock.part not in later:
                inner[clock] = FAILING if clock == edge.clock else from_here(carried[clock])
            else:  # it goes on at the same age, by another law
                inner[clock] = End("sf", then=(later[clock.part].law, from_here(ends[later[clock.part]])))
        return inner, True
