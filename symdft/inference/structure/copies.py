"""A row of equal spares under one gate as one spare, so that a thousand cost little more than three."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import groupby

from symdft.inference.plan import Clock, Cluster, Edge, Leaf, Plan, State
from symdft.inference.structure.graph import Node
from symdft.model.lifetimes import NEVER, Discrete, Erlang, Gamma
from symdft.model.lifetimes.base import Regular

_FEWEST = 5  # shorter rows are quick as they are


def merge_spares(gate: Node, readers: Mapping[Node, int], *, steps_matter: bool) -> None:
    """With `steps_matter`, something can tell how many steps of an instant a row's failures to start take."""

    def kind(pair: tuple[Node, Node]) -> object:
        spare, claim = pair
        plain = spare.part and not (spare.causes or spare.guards or spare.loads or spare.is_repairable or spare.module)
        private = readers[spare] == len(claim.links) == spare.copies == 1 and spare.heads == (claim,)
        return spare.part if plain and private else spare

    kept = [(gate.inputs[0], gate.claims[0])]
    for _, group in groupby(zip(gate.inputs[1:], gate.claims[1:], strict=True), kind):
        row = list(group)
        merged = _merged([spare for spare, _ in row], steps_matter) if len(row) >= _FEWEST else None
        kept += [(merged, row[0][1])] if merged else row
    gate.inputs, gate.claims = [spare for spare, _ in kept], tuple(claim for _, claim in kept)


def _merged(row: list[Node], steps_matter: bool) -> Node | None:
    first, count = replace(row[0], name=f"{row[0].name} to {row[-1].name}"), len(row)
    part = first.part
    assert part
    law = part.lifetime
    if part.standby is None:
        return Node("vote", first.name, row, k=count, heads=first.heads)
    if part.is_exponential:
        return None if part.start_failure != 0 and steps_matter else replace(first, copies=count)
    if part.standby != NEVER or part.ageing != "renewal" or part.start_failure != 0 or law.mass_at_zero != 0:
        return None
    # Cold lives follow one another, so they add up.
    if isinstance(law, Erlang | Gamma):
        total = Gamma(count * (law.phases if isinstance(law, Erlang) else law.shape), law.rate)
        return replace(first, part=replace(part, lifetime=total.canonical()))
    if isinstance(law, Discrete):
        (age, mass), *others = law.atoms
        return None if others else replace(first, part=replace(part, lifetime=Discrete({count * age: mass**count})))
    return replace(first, part=replace(part, lifetime=Regular()), module=_sum(Leaf(row[0].name, law), count))


def _sum(life: Leaf, count: int) -> Plan:
    """The sum of this many independent lives, by doubling."""
    if count == 1:
        return life
    first = _sum(life, count - 1 if count % 2 else count // 2)
    one, other, sure = Clock("steady", first), Clock("restarted", life if count % 2 else first), Fraction(1)
    states = State(0, steady=(one,)), State(0, restarted=(other,)), State(1)
    edges = Edge(0, 1, sure, one), Edge(1, 2, sure, other)
    return Cluster(life.name, ((False,), (True,)), ((0, sure),), states, edges)
