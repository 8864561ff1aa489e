"""For each event, the probability that a minimal cut with the event in it has failed.

Each event needs a diagram of its own, for the union of those cuts. Through modules the probabilities multiply.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from symdft.algebra.arithmetic import Array
from symdft.analysis.cuts.cut_sets import minimal_sets
from symdft.analysis.importance.bounded import product
from symdft.analysis.importance.joint_laws import JointLaws
from symdft.inference.diagram.mdd import OR, Diagram
from symdft.inference.diagram_nodes import vote
from symdft.inference.plan import Logic, Plan
from symdft.inference.planning.static_logic import AS_IT_IS
from symdft.inference.solvers.diagram_values import through
from symdft.inference.solvers.evaluators import Values
from symdft.inference.solvers.routing import Numbers
from symdft.inference.structure.graph import Node
from symdft.limits import Budget

_MOST_KEPT = 4_000_000  # nodes, past which the next variable starts a new diagram


def work(logic: Logic) -> int:
    """Roughly, the nodes that the diagrams of all its variables take."""
    return 0 if _is_one_vote(logic) else len(logic.variables) * len(logic.nodes)


def _is_one_vote(logic: Logic) -> bool:
    n = len(logic.variables)
    return len(logic.gates) == n + 1 and 0 < logic.gates[-1][0] <= n and logic.nodes == vote(logic.gates[-1][0], n)


def through_cuts(laws: JointLaws, events: Sequence[Node], numbers: Numbers, t: Array) -> Array:
    """Not a number for an event inside an order-dependent module."""
    ar, (chance, passes) = numbers.arithmetic, laws.chances(numbers, t)
    rest: dict[Plan, Array] = {laws.plan: ar.zeros((2, len(t))) + 1}  # of some cut, besides this module's share of it
    for part in reversed(laws.parts):
        if not isinstance(part, Logic):
            continue
        if _is_one_vote(part):
            found = [own.given[1, 1] for own in passes[part].influences() if own]
        else:
            values, tick = cache(lambda plan: Values(chance(plan), None)), partial(numbers.budget.check, part.name)
            found = [
                through(union, [*map(values, union.variables)], ar, tick).p[1] if union.nodes else rest[laws.plan]
                for union in _unions(part, numbers.budget)
            ]
        rest |= {variable: product(rest[part], own, ar) for variable, own in zip(part.variables, found, strict=True)}
    rows = ar.zeros((len(events), 2, len(t)))
    for row, event in zip(rows, events, strict=True):
        if (leaf := laws.leaves.get(event.name)) in rest:
            row[:] = product(rest[leaf], chance(leaf)[1], ar)
        elif laws.is_inside_cluster(event):
            row[:] = np.nan
    return rows


def _unions(logic: Logic, budget: Budget) -> Iterator[Logic]:
    """For each variable, the logic of "all the other variables of some minimal cut with it have failed"."""
    used, families, root = minimal_sets(logic, budget)
    assert len(used) == len(logic.variables)
    families = list(families)  # they are read once for each variable

    def union(diagram: Diagram, variable: int, without: int, rest: int) -> int:
        return diagram.node(variable, (without, diagram.apply(OR, without, rest)))

    diagram, every = None, [0, 1]
    for wanted in used:
        budget.check(logic.name)
        if diagram is None or diagram.size > _MOST_KEPT:
            diagram, every = Diagram(logic.name, budget), [0, 1]
            for variable in used:
                diagram.node(variable, AS_IT_IS)
            for variable, (without, rest) in families:
                if variable > wanted:
                    every.append(union(diagram, variable, every[without], every[rest]))
        some = [0, 0]
        for variable, (without, rest) in families:
            if variable >= wanted:
                some.append(every[rest] if variable == wanted else 0)
            else:
                some.append(union(diagram, variable, some[without], some[rest]))
        variables, nodes, top = diagram.extract(some[root])
        yield Logic(logic.name, tuple(logic.variables[i] for i in variables), nodes, top)
