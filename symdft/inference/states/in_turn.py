"""A cluster that runs one life after another, so that their means and variances add up."""

from collections import Counter
from functools import cache

from symdft.inference.plan import Cluster, Leaf, Plan, bottom_up
from symdft.model.lifetimes import Exponential, Lifetime
from symdft.model.values import simplest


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
    """The lives of such a cluster, or None for any other plan."""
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
