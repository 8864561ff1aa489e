"""A cluster as plain numbered data, so that equal clusters are found equal and explored once."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

from symdft import limits
from symdft.inference.plan import Leaf, Plan
from symdft.inference.structure.graph import Node
from symdft.model.lifetimes.base import Lifetime, Regular
from symdft.model.system import Part
from symdft.model.traversal import walk
from symdft.model.values import Value


class Spec(NamedTuple):
    """A `Node` with numbers for its neighbours and no name."""

    kind: str
    inputs: tuple[int, ...] = ()
    k: int = 0
    exclusive: bool = False
    probability: Value = 1
    part: Part | None = None
    module: tuple[Plan, Value] | None = None  # and its probability of having failed at the start
    rank: int = 0
    heads: tuple[int, ...] = ()
    claims: tuple[int, ...] = ()
    links: tuple[int, ...] = ()
    causes: tuple[int, ...] = ()
    guards: tuple[int, ...] = ()
    loads: tuple[int, ...] = ()
    upkeep: tuple[int, ...] = ()
    factor: Value = 1
    period: Lifetime | None = None
    copies: int = 1
    repaired: bool = False  # whether a repair can affect it, so that its failure is not final
    needs: tuple[int, ...] = ()  # if so, all that it depends on directly

    @property
    def on_standby(self) -> bool:
        """Whether it is a part with a law of its own for standby."""
        return self.part is not None and self.part.standby is not None


def describe(
    outputs: Sequence[Node],
    below: Callable[[Node], list[Node]],
    whole: Callable[[Node], tuple[Plan, Value] | None],
    repaired: Container[Node] = (),
) -> tuple[tuple[Spec, ...], list[str], tuple[int, ...]]:
    """A cluster's specs with inputs first, their names, and the numbers of its outputs.

    `whole` gives the plan of a node that counts as one part, and its probability of having failed at the start.
    """
    members = list(walk(outputs, below))
    if len(members) > limits.CLUSTER_NODES:
        raise limits.too_large(outputs[0].name, f"it ties more than {limits.CLUSTER_NODES:,} elements together")
    order = list(walk(members, lambda node: node.inputs if below(node) else ()))
    number = {node: i for i, node in enumerate(order)}
    guarded = any(node.guards for node in order)
    ranked = [n for n in order if n.kind in ("spare", "dependency") or (guarded and n.has_atoms) or n.upkeep]
    ranks = {node: i for i, node in enumerate(sorted(ranked, key=lambda node: node.rank))}

    def numbers(nodes: Sequence[Node]) -> tuple[int, ...]:
        return tuple([number[node] for node in nodes if node in number]) if nodes else ()

    specs = []
    for node in order:
        if module := whole(node):
            plain = isinstance(module[0], Leaf)
            part, rank = Part(getattr(module[0], "lifetime", Regular())), ranks.get(node, 0)
            specs.append(
                Spec("part", part=part, module=None if plain else module, rank=rank, heads=numbers(node.heads))
            )
            continue
        settings = (node.k, node.exclusive, 1 if node.kind != "dependency" else node.probability, node.part)
        others = map(numbers, (node.heads, node.claims, node.links, node.causes, node.guards, node.loads, node.upkeep))
        more = (
            node.factor,
            node.period,
            node.copies,
            node in repaired,
            numbers(node.needs() if node in repaired else ()),
        )
        inner = (node.module, 0) if node.module else None
        specs.append(
            Spec._make((node.kind, numbers(node.inputs), *settings, inner, ranks.get(node, 0), *others, *more))
        )
    return tuple(specs), [node.name for node in order], numbers(outputs)
