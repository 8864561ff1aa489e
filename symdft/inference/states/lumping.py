"""Interchangeable subtrees of a cluster, whose states can be sorted so that mirror images become one."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from symdft.inference.states.gate_rules import SETTLED, all_have
from symdft.inference.states.part_modes import runs_in_phases
from symdft.inference.states.specs import Spec


class Block(NamedTuple):
    """A subtree, and those of its parts whose laws differ from another block's. They must be spent before it swaps."""

    nodes: list[int]
    unlike: Sequence[int] = ()


Group = list[Block]  # any two may swap, position by position


def symmetries(specs: Sequence[Spec], outputs: Sequence[int]) -> list[Group]:
    """Groups of inputs of one static gate that are alike, or come to be so, inner groups first."""
    if not any(spec.kind == "vote" and len(spec.inputs) > 1 for spec in specs):
        return []
    ties, groups = _claims_can_tie(specs), []
    laws = [(spec.part, spec.module, spec.copies) for spec in specs]
    # Once a unit lives on a shared spare, it no longer matters which unit it is.
    if not ties and any(len(spec.links) > 1 and spec.kind == "claim" and not spec.repaired for spec in specs):
        for blocks in _alike(
            specs, outputs, [spec.repaired and law for spec, law in zip(specs, laws, strict=True)], ties
        ):
            unlike = [nodes for nodes in zip(*blocks, strict=True) if any(laws[i] != laws[nodes[0]] for i in nodes)]
            if unlike and any(len(specs[claim].links) > 1 for node in blocks[0] for claim in specs[node].claims):
                groups.append([Block(block, [nodes[i] for nodes in unlike]) for i, block in enumerate(blocks)])
    return groups + [[Block(block) for block in blocks] for blocks in _alike(specs, outputs, laws, ties)]


def _alike(specs: Sequence[Spec], outputs: Sequence[int], laws: Sequence[Any], ties: bool) -> list[list[list[int]]]:
    """Subtrees with one shape and equal `laws`."""
    readers = Counter([*outputs, *(child for spec in specs for child in spec.inputs)])
    shapes: dict[Any, int] = {}
    shape: list[int] = []
    blocks: list[list[int]] = []
    groups = []
    for i, spec in enumerate(specs):
        inputs = sorted(spec.inputs, key=shape.__getitem__) if spec.kind == "vote" else spec.inputs
        alone = readers[i] == 1 and not (spec.causes or _is_ranked(specs, spec) or (ties and spec.claims))
        key = (spec.kind, spec.k, spec.exclusive, laws[i], *(shape[child] for child in inputs))
        shape.append(shapes.setdefault(key if alone else i, len(shapes)))
        own = [claim for claim in spec.claims if len(specs[claim].links) == 1]
        blocks.append([i, *own, *(node for child in inputs for node in blocks[child])] if alone else [])
        alike = defaultdict(list)
        for child in inputs if spec.kind == "vote" else ():
            if blocks[child]:
                alike[shape[child]].append(blocks[child])
        groups += [g for g in alike.values() if len(g) > 1 and all(_swaps(specs, *pair) for pair in pairwise(g))]
    return groups


def spare_rows(specs: Sequence[Spec], outputs: Sequence[int]) -> list[tuple[int, range]]:
    """Under repair: each spare gate with the positions of a row of equal spares that nothing else reads."""
    readers = Counter([*outputs, *(child for spec in specs for child in spec.inputs)])

    def kind(gate: Spec, position: int) -> object:
        spare, claim = specs[child := gate.inputs[position]], gate.claims[position]
        private = readers[child] == len(specs[claim].links) == spare.copies == 1 and spare.heads == (claim,)
        plain = spare.part and not (spare.causes or spare.guards or _has_atoms(spare) or _is_ranked(specs, spare))
        return (spare.part, spare.loads, spare.upkeep) if private and plain else position

    gates = [(i, spec) for i, spec in enumerate(specs) if spec.claims and spec.repaired]
    runs = [(i, [*run]) for i, gate in gates for _, run in groupby(range(len(gate.inputs)), partial(kind, gate))]
    return [(gate, range(run[0], run[-1] + 1)) for gate, run in runs if len(run) > 1]


def multiplicities(state: Sequence[int], groups: Sequence[Group]) -> dict[int, int]:
    """Of blocks that stand alike, the nodes of the first count for all, and the others' for nothing."""
    counts: dict[int, int] = {}
    for group in groups:
        for _, run in groupby((block.nodes for block in group), lambda block: [state[node] for node in block]):
            first, *others = run
            counts |= {node: counts.get(node, 1) * (1 + len(others)) for node in first}
            counts |= {node: 0 for block in others for node in block}
    return counts


def sort_blocks(state: list[int], groups: Sequence[Group]) -> None:
    """By insertion, since few are out of place. Numba compiles this too."""
    for number in range(len(groups)):
        group = groups[number]
        for last in range(1, len(group)):
            if not all_have(SETTLED, group[last].unlike, state):
                continue
            right = group[last].nodes
            for place in range(last - 1, -1, -1):
                if not all_have(SETTLED, group[place].unlike, state):
                    continue
                left, i = group[place].nodes, 0
                while i < len(left) and state[left[i]] == state[right[i]]:
                    i += 1
                if i == len(left) or state[left[i]] < state[right[i]]:
                    break
                for j in range(i, len(left)):
                    state[left[j]], state[right[j]] = state[right[j]], state[left[j]]
                right = left


def _is_ranked(specs: Sequence[Spec], spec: Spec) -> bool:
    """Whether the part may run a clock that is known by the part's number, or be ranked in a tie."""
    if not spec.part:
        return False
    if spec.guards and (not spec.part.is_exponential or _has_atoms(spec)):
        return True
    if any(specs[i].kind == "crew" for i in spec.upkeep):  # parts that fail, or are found, together queue in order
        return spec.part.test is not None or len(spec.upkeep) > 1 or _has_atoms(spec)
    phased = runs_in_phases(spec.part.lifetime) and not spec.loads and spec.part.ageing == "renewal"
    return spec.part.standby is not None and spec.part.ageing != "hazard" and not phased


def _has_atoms(spec: Spec) -> bool:
    if spec.module:
        return bool(spec.module[1] != 0)
    return spec.part is not None and (spec.part.has_atoms or spec.part.start_failure != 0)


def _claims_can_tie(specs: Sequence[Spec]) -> bool:
    """Whether two gates can want one spare in the same step, so that their order counts."""
    shared = [spec for spec in specs if spec.kind == "claim" and len(spec.links) > 1]
    if not shared:
        return False
    if any(map(_has_atoms, specs)) or any(claim.repaired for claim in shared):
        return True
    cones: list[int] = []
    for i, spec in enumerate(specs):
        cones.append(1 << i)
        for child in spec.inputs:
            cones[i] |= cones[child]
    for claim in shared:
        primaries = [specs[gate].inputs[0] for gate in claim.links]
        covered = 0
        for child in [*primaries, *{child for gate in claim.links for child in specs[gate].inputs[1:]}]:
            if covered & cones[child]:
                return True
            covered |= cones[child]
    return False


def _swaps(specs: Sequence[Spec], first: list[int], second: list[int]) -> bool:
    """Whether exchanging two blocks leaves the cluster as it is."""
    if len(first) != len(second):
        return False
    if len(first) == 1 and specs[first[0]].part:  # nothing refers to a lone part but its gate and its upkeep
        one, other = specs[first[0]], specs[second[0]]
        return one._replace(rank=0) == other._replace(rank=0)
    image = dict(zip(first + second, second + first, strict=True))

    def moved(nodes: Sequence[int]) -> tuple[int, ...]:
        return tuple([image.get(node, node) for node in nodes])

    for i, spec in enumerate(specs):
        named = spec.inputs + spec.heads + spec.claims + spec.links + spec.causes + spec.guards + spec.loads
        if i not in image and image.keys().isdisjoint(named + spec.upkeep):
            continue
        other = specs[image.get(i, i)]
        unordered = [(spec.heads, other.heads), (spec.guards, other.guards)]
        unordered += [(spec.loads, other.loads), (spec.upkeep, other.upkeep)]
        ordered = [(spec.claims, other.claims), (spec.causes, other.causes)]
        (unordered if spec.kind == "vote" else ordered).append((spec.inputs, other.inputs))
        (ordered if spec.kind == "dependency" else unordered).append((spec.links, other.links))
        if any(a and moved(a) != b for a, b in ordered) or any(sorted(moved(a)) != sorted(b) for a, b in unordered):
            return False
    return True
