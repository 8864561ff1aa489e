"""A cluster in stages: as one small Markov chain with those of its modules written in, or as lives in turn."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from fractions import Fraction
from functools import cache

from symdft.inference.numbering import Numbering
from symdft.inference.plan import Clock, Cluster, Edge, Leaf, Plan, State, bottom_up
from symdft.inference.states.exploration import in_time_order
from symdft.model.lifetimes import Exponential, Lifetime
from symdft.model.values import Value, simplest

MOST_STATES = 600

Key = tuple[int, tuple[int, ...]]  # a state, and the state of each of its clocks' chains


def as_chain(cluster: Cluster, chains: Mapping[Plan, Cluster | None]) -> Cluster | None:
    """An equivalent Markov chain, given those of the cluster's inputs; or None."""
    if cluster.is_markov:
        return cluster
    small = {clock: chain for clock in cluster.clocks if (chain := chains.get(clock.law)) and chain.size <= MOST_STATES}
    inner = {clock: chain for clock, chain in small.items() if len(chain.initial) == 1}
    running = [state.steady + state.restarted for state in cluster.states]
    if len(inner) < len(cluster.clocks) or cluster.instants or any(len(set(own)) < len(own) for own in running):
        return None
    found = Numbering[Key]()

    def number(state: int, phases: Mapping[Clock, int]) -> int:
        return found.number((state, tuple(phases.get(clock, inner[clock].initial[0][0]) for clock in running[state])))

    initial = {number(state, {}): probability for state, probability in cluster.initial}
    rates: dict[tuple[int, int], Value] = defaultdict(Fraction)
    for source, (state, own) in enumerate(found):
        if len(found) > MOST_STATES:
            return None
        phases, ending = dict(zip(running[state], own, strict=True)), defaultdict[Clock, Value](Fraction)
        for clock, phase in phases.items():
            for edge in inner[clock].leaving[phase]:
                if inner[clock].states[edge.target].value:
                    ending[clock] += edge.weight
                else:
                    rates[source, number(state, phases | {clock: edge.target})] += edge.weight
        for edge in cluster.leaving[state]:
            if rate := edge.weight * (ending[edge.clock] if edge.clock else 1):
                rates[source, number(edge.target, phases)] += rate
    states = [State(cluster.states[state].value) for state, _ in found]
    return in_time_order(cluster.name, cluster.outputs, initial, states, [Edge(*ends, r) for ends, r in rates.items()])


def lives_in_turn(plan: Plan) -> Counter[Plan]:
    """How many times each life that is not itself a row of lives comes up in the plan. Equal leaves count as one."""
    counts, leaves = Counter([plan]), dict[Lifetime, Plan]()
    stages = cache(in_turn)
    for part in reversed(list(bottom_up(plan, lambda part: tuple(stages(part) or ())))):
        own = stages(part) or [leaves.setdefault(part.lifetime, part) if isinstance(part, Leaf) else part]
        count = counts.pop(part)
        for stage in own:
            counts[stage] += count
    return counts


def in_turn(plan: Plan) -> list[Plan] | None:
    """The lives of a cluster that runs one after another, so that their means and variances add up."""
    if not isinstance(plan, Cluster) or plan.is_markov or plan.initial != ((0, 1),) or len(plan.edges) != plan.size - 1:
        return None
    stages: list[Plan] = []
    for i, (state, edge) in enumerate(zip(plan.states, plan.edges, strict=False)):
        clocks = state.steady + state.restarted
        if state.value or state.hazards or state.stays or (edge.source, edge.target) != (i, i + 1):
            return None
        if edge.clock is None and not clocks:
            stages.append(Leaf(plan.name, Exponential(simplest(edge.weight))))
        elif edge.clock and clocks == (edge.clock,) and not edge.clock.standby and edge.weight == 1:
            if i and state.steady:
                return None
            stages.append(edge.clock.law)
        else:
            return None
    return stages if plan.states[-1].value == 1 else None
