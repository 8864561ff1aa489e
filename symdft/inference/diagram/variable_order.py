"""Orders of the variables that tend to keep a diagram small. None is best for all trees."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from symdft.inference.diagram.rewriting import Circuit
from symdft.inference.plan import Condition, Vote
from symdft.model.traversal import walk

_FORCE_ROUNDS = 30
_MOST_MERGED = 500  # variables, so that a long chain of gates costs linear time
_WEIGHINGS = 60  # of many candidates, several are taken at a time, so that there are about this many turns


def as_listed(circuit: Circuit) -> list[int]:
    return list(dict.fromkeys(gate.variable for gate in circuit.gates if isinstance(gate, Condition)))


def heaviest_input_first(circuit: Circuit) -> list[int]:
    """Depth first, and at each gate into the input that weighs most."""
    weights = _weights(circuit, _inputs(circuit))
    places = walk(circuit.roots, lambda place: sorted(circuit.inputs(place), key=weights.__getitem__, reverse=True))
    return as_listed(Circuit([circuit.gates[place] for place in places], ()))


def nearest_input_first(circuit: Circuit) -> list[int]:
    """Depth first, and at each gate into the input that has the fewest variables left to place."""
    reads, readers, placed = circuit.supports(), circuit.readers(), 0

    def inputs(place: int) -> Iterator[int]:
        nonlocal placed
        left = list(circuit.inputs(place))
        while left := [child for child in left if reads[child] & ~placed]:
            left.sort(key=lambda i: ((reads[i] & ~placed).bit_count(), -reads[i].bit_count(), -len(readers[i])))
            yield from left[: 1 + len(left) // _WEIGHINGS]
        placed |= reads[place]

    return as_listed(Circuit([circuit.gates[place] for place in walk(circuit.roots, inputs)], ()))


def heaviest_variable_first(circuit: Circuit) -> list[int]:
    """Minato's dynamic weights: take the variable that weighs most, remove it, and weigh again."""
    order, count, inputs = dict[int, None](), len(as_listed(circuit)), _inputs(circuit)
    while weights := _of_variables(circuit, _weights(circuit, inputs)):
        order |= dict.fromkeys(variable for variable, _ in weights.most_common(1 + count // _WEIGHINGS))
        before, inputs = inputs, {}
        for place, own in before.items():
            left = [child for child in own if child in inputs]
            if left or (not own and circuit.gates[place][0] not in order):
                inputs[place] = left
    return list(order | dict.fromkeys(as_listed(circuit)))


def by_force(circuit: Circuit) -> list[int]:
    """The FORCE heuristic of Aloul, Markov and Sakallah: each gate and variable moves to the centre of its groups.

    A group is a gate with its inputs. The heavier end then goes first.
    """
    size, first = len(circuit.gates), dict[int, int]()
    vertex = [first.setdefault(g.variable, i) if isinstance(g, Condition) else i for i, g in enumerate(circuit.gates)]
    pairs = [(i, vertex[member]) for i in range(size) if circuit.inputs(i) for member in (i, *circuit.inputs(i))]
    places = _pulled(pairs, size)
    order = sorted(first, key=lambda variable: places[first[variable]])
    weights = _of_variables(circuit, _weights(circuit, _inputs(circuit)))
    lean = sum(weights[variable] * (2 * i + 1 - len(order)) for i, variable in enumerate(order))
    return order[::-1] if lean > 0 else order


def by_neighbours(circuit: Circuit) -> list[int]:
    """FORCE among the variables alone, which suits networks such as a railway's.

    A group is the variables that one gate reads. An OR of ORs counts as one gate, and so does an AND of ANDs.
    """
    listed = as_listed(circuit)
    index, groups, merged = {variable: i for i, variable in enumerate(listed)}, dict[int, set[int]](), set()
    for place, gate in enumerate(circuit.gates):
        groups[place] = set()
        for child, below in ((child, circuit.gates[child]) for child in circuit.inputs(place)):
            if isinstance(below, Condition):
                groups[place].add(index[below.variable])
            elif isinstance(gate, Vote) and (gate.k, below.k) in ((1, 1), (len(gate.inputs), len(below.inputs))):
                groups[place] |= groups[child] if len(groups[child]) < _MOST_MERGED else set()
                merged.add(child)
    pairs = [(place, member) for place, group in groups.items() if place not in merged for member in sorted(group)]
    places = _pulled(pairs, len(circuit.gates))
    return sorted(listed, key=lambda variable: places[index[variable]])


def _pulled(pairs: list[tuple[int, int]], size: int) -> np.ndarray:
    """The place of each member, from pairs of a group and a member. Both are numbered below `size`."""
    groups, members = np.array(pairs, int).reshape(-1, 2).T
    sizes, degrees = (np.maximum(np.bincount(column, minlength=size), 1) for column in (groups, members))
    places = np.arange(size, dtype=float)
    for _ in range(_FORCE_ROUNDS):
        ranks = np.argsort(np.argsort(places, kind="stable"))
        places = np.bincount(members, (np.bincount(groups, ranks[members], size) / sizes)[groups], size) / degrees
    return places


def _inputs(circuit: Circuit) -> dict[int, Sequence[int]]:
    return {place: circuit.inputs(place) for place in range(len(circuit.gates))}


def _weights(circuit: Circuit, inputs: dict[int, Sequence[int]]) -> dict[int, float]:
    """Of the gates that are left in `inputs`. Each root weighs 1, and a gate shares its weight among its inputs."""
    weights = dict.fromkeys(inputs, 0.0) | {root: 1.0 for root in circuit.roots if root in inputs}
    for place, own in reversed(inputs.items()):
        for child in own:
            weights[child] += weights[place] / len(own)
    return weights


def _of_variables(circuit: Circuit, weights: dict[int, float]) -> Counter[int]:
    totals = Counter[int]()
    for place, weight in weights.items():
        if type(gate := circuit.gates[place]) is Condition:
            totals[gate.variable] += weight  # type: ignore[assignment]
    return totals
