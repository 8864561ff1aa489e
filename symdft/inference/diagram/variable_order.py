"""Orders of the variables that tend to keep a diagram small. None is best for all trees."""

from collections import Counter
from collections.abc import Container, Iterator

import numpy as np

from symdft.inference.diagram.rewriting import Circuit
from symdft.inference.plan import Condition
from symdft.model.traversal import walk

_FORCE_ROUNDS = 30
_WEIGHINGS = 60  # of many candidates, several are taken at a time, so that there are about this many turns


def as_listed(circuit: Circuit) -> list[int]:
    return list(dict.fromkeys(gate.variable for gate in circuit.gates if isinstance(gate, Condition)))


def heaviest_input_first(circuit: Circuit) -> list[int]:
    """Depth first, and at each gate into the input that weighs most."""
    weights = _weights(circuit)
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
    order, count = dict[int, None](), len(as_listed(circuit))
    while len(order) < count:
        weights = _of_variables(circuit, _weights(circuit, order))
        order |= dict.fromkeys(variable for variable, _ in weights.most_common(1 + count // _WEIGHINGS))
        order |= {} if weights else dict.fromkeys(as_listed(circuit))
    return list(order)


def by_force(circuit: Circuit) -> list[int]:
    """The FORCE heuristic of Aloul, Markov and Sakallah: each gate and variable moves to the centre of its groups.

    A group is a gate with its inputs. The heavier end then goes first.
    """
    size, first = len(circuit.gates), dict[int, int]()
    vertex = [first.setdefault(g.variable, i) if isinstance(g, Condition) else i for i, g in enumerate(circuit.gates)]
    pairs = [(i, vertex[member]) for i in range(size) if circuit.inputs(i) for member in (i, *circuit.inputs(i))]
    groups, members = np.array(pairs, int).reshape(-1, 2).T
    sizes, degrees = (np.maximum(np.bincount(column, minlength=size), 1) for column in (groups, members))
    places = np.arange(size, dtype=float)
    for _ in range(_FORCE_ROUNDS):
        ranks = np.argsort(np.argsort(places, kind="stable"))
        places = np.bincount(members, (np.bincount(groups, ranks[members], size) / sizes)[groups], size) / degrees
    order = sorted(first, key=lambda variable: places[first[variable]])
    weights = _of_variables(circuit, _weights(circuit))
    lean = sum(weights[variable] * (2 * i + 1 - len(order)) for i, variable in enumerate(order))
    return order[::-1] if lean > 0 else order


def _weights(circuit: Circuit, removed: Container[int] = ()) -> list[float]:
    """Each root weighs 1, and a gate shares its weight among the inputs that still read a variable."""
    inputs: list[list[int]] = []
    left: list[bool] = []
    for gate in circuit.gates:
        inputs.append([] if isinstance(gate, Condition) else [child for child in gate.inputs if left[child]])
        left.append(gate.variable not in removed if isinstance(gate, Condition) else bool(inputs[-1]))
    weights = [0.0] * len(left)
    for root in circuit.roots:
        weights[root] = float(left[root])
    for place in reversed(range(len(left))):
        for child in inputs[place]:
            weights[child] += weights[place] / len(inputs[place])
    return weights


def _of_variables(circuit: Circuit, weights: list[float]) -> Counter[int]:
    totals = Counter[int]()
    for gate, weight in zip(circuit.gates, weights, strict=True):
        if weight and isinstance(gate, Condition):
            totals[gate.variable] += weight  # type: ignore[assignment]
    return totals
