"""Finding the restarted lives whose ends can wait until the time asked about.

Once the last spare is claimed, it seldom matters in which order the units fail, but only which have. Such a life
needs no integral over the time of its end: its distribution function is that integral.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

from symdft.inference.plan import Clock, Cluster, Edge
from symdft.limits import Budget
from symdft.model.values import Value

Postponed = list[dict[Clock, Edge]]  # for each state, the lives that can wait, and the edge at which each would end


def merged(cluster: Cluster, budget: Budget) -> Cluster:
    """With one state for all that have the same future, such as those that differ in which gate holds which spare."""
    kept: dict[Hashable, int] = {}
    same, leaving = list(range(len(cluster.states))), {}
    for i, state in reversed(list(enumerate(cluster.states))):
        budget.check(cluster.name)
        edges = [edge._replace(target=same[edge.target]) for edge in cluster.leaving[i]]
        clocks = Counter(state.steady + state.hazards + state.restarted)
        moves = _moves(edges)
        future = state.value, *map(frozenset, (clocks.items(), state.stays, moves.items()))
        same[i] = kept.setdefault(future, i)
        if same[i] == i:
            leaving[i] = {(e.target, e.clock, e.instant): e._replace(weight=moves[_label(e)]) for e in edges}.values()
    new = {old: i for i, old in enumerate(sorted(leaving))}
    initial: dict[int, Any] = defaultdict(int)
    for old, probability in cluster.initial:
        initial[new[same[old]]] += probability
    return replace(
        cluster,
        initial=tuple(initial.items()),
        states=tuple(cluster.states[old] for old in new),
        edges=tuple(edge._replace(source=new[old], target=new[edge.target]) for old in new for edge in leaving[old]),
    )


def postponable(cluster: Cluster, budget: Budget) -> Postponed:
    """A life's end can wait if it starts no clock, and all else that happens leads to one state in either order."""
    states, found = cluster.states, list[dict[Clock, Edge]]({} for _ in cluster.states)

    def can_wait(clock: Clock, end: Edge) -> bool:
        if end.weight != 1 or not set(states[end.target].restarted) <= set(states[end.source].restarted):
            return False
        others = []  # each other transition, and then this end
        for edge in cluster.leaving[end.source]:
            if clock in found[edge.target]:
                others.append(edge._replace(target=found[edge.target][clock].target))
            elif any(later.part == clock.part for later in states[edge.target].restarted):
                return False
            else:
                others.append(edge)
        return _moves(edge for edge in others if edge.target != end.target) == _moves(cluster.leaving[end.target])

    for i in reversed(range(len(states))):
        budget.check(cluster.name)
        for clock in states[i].restarted:
            ends = [edge for edge in cluster.leaving[i] if edge.clock == clock]
            if len(ends) == 1 and ends[0].instant is None and can_wait(clock, ends[0]):
                found[i][clock] = ends[0]
    return found


def from_their_start(cluster: Cluster, postponed: Postponed) -> Postponed:
    """Only the lives that can wait wherever they run, which never costs an integral."""
    pairs = zip(cluster.states, postponed, strict=True)
    urgent = {clock.part for state, own in pairs for clock in state.restarted if clock not in own}
    return [{clock: end for clock, end in own.items() if clock.part not in urgent} for own in postponed]


def _label(edge: Edge) -> Hashable:
    return edge.target, edge.clock, edge.instant


def _moves(edges: Iterable[Edge]) -> dict[Hashable, Value]:
    moves: dict[Hashable, Any] = defaultdict(int)
    for edge in edges:
        moves[_label(edge)] += edge.weight
    return moves
