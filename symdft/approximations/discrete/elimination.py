"""Exact inference on a network in discrete time, from its innermost modules outwards.

A module is one failure time to the rest. Within one, the variables that need a memory fall into independent
clusters for `Filter`, and a decision diagram sums out the static gates above them at all edges at once.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from symdft.approximations.discrete.filtering import MOST_KEPT, MOST_WORK, Filter
from symdft.approximations.discrete.tables import Curve, Table, curve_of_life, table_of_curve
from symdft.approximations.network.lives import Array
from symdft.approximations.network.variables import Kind, Variable, ancestors, modules, recovering, too_large
from symdft.errors import UsageError
from symdft.inference.diagram.mdd import Diagram
from symdft.limits import Budget

Members = dict[int, Variable]
Joint = dict[tuple[bool, ...], Array]


def posterior(
    variables: Sequence[Variable],
    target: int,
    edges: Array,
    table_of: Callable[[Variable], Table],
    evidence: Mapping[int, range],
) -> Curve:
    """The law of `target`, given the steps in which other variables failed.

    `table_of` gives the table of a life that is activated or repaired.
    """
    elimination = _Elimination(variables, table_of, dict(evidence))
    for index in sorted(modules(variables, target) - elimination.recovering):
        variable = variables[index]
        curve = elimination.solve(index, [index]) if variable.parents else curve_of_life(variable, edges)
        if (steps := elimination.evidence.pop(index, None)) is not None:
            masses = np.zeros(len(edges) + 1)
            masses[steps] = curve.masses()[steps]
            curve = _normalised(Curve.of(masses))
        elimination.curves[index] = curve
    # What was observed apart from the target can still be impossible.
    groups = _connected(members_of(variables, [target, *elimination.evidence], elimination.curves))
    heads = [target if target in group else max(group) for group in groups]
    return {head: elimination.solve(head, group) for head, group in zip(heads, groups, strict=True)}[target]


def _normalised(curve: Curve) -> Curve:
    total = curve.down + curve.up
    if not (total > 0).all():
        raise UsageError("the evidence is impossible in this network, or too unlikely for a double", "check --given")
    return Curve(curve.down / total, curve.up / total)


def _connected(members: Members) -> list[list[int]]:
    graph = nx.Graph({index: variable.parents for index, variable in members.items()})
    return [sorted(group) for group in nx.connected_components(graph)]


class _Elimination:
    def __init__(
        self, variables: Sequence[Variable], table_of: Callable[[Variable], Table], evidence: dict[int, range]
    ) -> None:
        self.variables, self.table_of, self.evidence = variables, table_of, evidence
        self.recovering = recovering(variables)
        self.curves: dict[int, Curve] = {}  # of the modules that are solved and not yet used

    def joint(self, members: Members, shown: list[int], evidence: Mapping[int, range], final: bool) -> Joint:
        tables = {
            index: table_of_curve(self.curves.pop(index)) if index in self.curves else self.table_of(variable)
            for index, variable in members.items()
            if variable.kind == "life"
        }
        return Filter(members, tables, [*shown, *evidence], final).joint(shown, evidence)

    def solve(self, head: int, heads: Sequence[int]) -> Curve:
        members = members_of(self.variables, heads, self.curves)
        if evidence := {index: self.evidence.pop(index) for index in members.keys() & self.evidence}:
            joint = self.joint(members, [head], evidence, final=False)
        else:
            joint = self.summed_out(members, head)
        nothing = np.zeros_like(next(iter(joint.values())))
        return _normalised(Curve(joint.get((True,), nothing), joint.get((False,), nothing)))

    def summed_out(self, members: Members, head: int) -> Joint:
        static, groups = clusters(members, head)
        joints: list[tuple[list[int], Joint]] = []
        for group, shown in groups:
            if len(group) == 1 and shown[0] in self.curves:
                curve = self.curves.pop(shown[0])
                joints.append((shown, {(False,): curve.up, (True,): curve.down}))
            else:
                final = len(shown) == 1 and shown[0] not in self.recovering
                joints.append((shown, self.joint(group, shown, {}, final)))
        one = np.ones_like(next(iter(joints[0][1].values())))
        return decide(static, joints, head, members[head].name, one, len(one))


def members_of(variables: Sequence[Variable], heads: Sequence[int], solved: Collection[int]) -> Members:
    """The variables behind `heads`, with a life in place of each solved module."""
    return {
        index: Variable(variables[index].name, Kind.LIFE) if index in solved else variables[index]
        for index in sorted(ancestors(variables, heads, solved))
    }


def clusters(members: Members, head: int) -> tuple[Members, list[tuple[Members, list[int]]]]:
    """The static gates at the top, and below them each independent cluster with those of its members that are read.

    A spare gate stays with its spare, where it ends the cluster.
    """
    behind = ancestors(members, [index for index, v in members.items() if v.kind not in ("and", "or")])
    for index, variable in members.items():
        first, second = variable.parents if variable.kind == "and" else (None, index)
        if members[second].kind == "life" and members[second].parents == (first,):
            behind.add(index)
    static = {index: variable for index, variable in members.items() if index not in behind}
    read = {head} | {parent for variable in static.values() for parent in variable.parents}
    groups = sorted(_connected({index: members[index] for index in behind}))
    return static, [({index: members[index] for index in group}, [i for i in group if i in read]) for group in groups]


def decide(
    gates: Members, joints: list[tuple[list[int], Joint]], head: int, name: str, one: Any, size: int = 1
) -> Joint:
    """The law of `head`, from a decision diagram over the independent `joints` of the gates' inputs.

    Probabilities are functions of time, of `size` numbers each, that add and multiply; `one` is certainty.
    """
    joints = joints[::-1]  # a gate then adds its newer input at the top of the diagram, which is cheap
    diagram = Diagram(name, Budget())
    nodes = {
        index: diagram.node(variable, tuple(int(pattern[place]) for pattern in joint))
        for variable, (shown, joint) in enumerate(joints)
        for place, index in enumerate(shown)
    }
    for index, gate in gates.items():
        nodes[index] = diagram.at_least(1 + (gate.kind == "and"), [nodes[parent] for parent in gate.parents])
    used, branches, root = diagram.extract(nodes[head])
    if len(branches) * size > MOST_WORK:
        raise too_large(name, f"{len(branches):,} decisions at each of {size:,} times")
    # Probability flows from the root to the two ends, so that only a frontier is held.
    flow = defaultdict(lambda: one * 0, {root: one})
    for number in reversed(range(len(branches))):
        (variable, children), mass = branches[number], flow.pop(number + 2)
        for child, chance in zip(children, joints[used[variable]][1].values(), strict=True):
            flow[child] += mass * chance
        if len(flow) * size > MOST_KEPT:
            raise too_large(name, f"over {MOST_KEPT:,.0f} numbers at once")
    return {(False,): flow[0], (True,): flow[1]}
