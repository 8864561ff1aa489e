"""Bounds on static logic gate by gate, with no diagram. They are close for a long list of unlikely cut sets."""

from collections.abc import Callable, Sequence

import numpy as np

from symdft.algebra.arithmetic import Array
from symdft.inference.bounds import intervals
from symdft.inference.diagram.rewriting import Circuit
from symdft.inference.plan import Condition

_MOST_PAIRED = 2000  # inputs of an OR


def gate_by_gate(circuit: Circuit, variables: Sequence[Array], tick: Callable[[], None]) -> Array:
    """The interval of the root. `variables` are as for `intervals.through`."""
    conditions = {gate for gate in circuit.gates if isinstance(gate, Condition)}
    # If each variable is read in one way, all gates rise together, and so are positively correlated (Harris).
    associated = len(conditions) == len({gate.variable for gate in conditions})
    supports, found, count = circuit.supports(), list[Array](), variables[0].shape[-1]
    factors: list[Sequence[int]] = []  # of each gate: independent gates that must all have failed if it has
    for place, gate in enumerate(circuit.gates):
        tick()
        if isinstance(gate, Condition):
            sums = variables[gate.variable][:, np.array(gate.failed, bool)].sum(1)
            found.append(intervals.widened(np.array([sums[:, 0].min(0), sums[:, 1].max(0)]), len(gate.failed)))
            factors.append([place])
            continue
        needs_all = gate.k == len(gate.inputs)
        inputs = sorted(gate.inputs, key=lambda child: found[child][1].sum(), reverse=not needs_all)
        apart = _independent(inputs, supports)
        low = _at_least(gate.k, [found[child][0] for child in apart], count)
        high = _at_least(gate.k - len(inputs) + len(apart), [found[child][1] for child in apart], count)
        if len(apart) < len(inputs) and gate.k > 0:
            lows, highs = np.moveaxis(np.array([found[child] for child in inputs]), 1, 0)
            high = np.minimum(high, highs.sum(0) / gate.k)
            if associated and needs_all:
                low = lows.prod(0)
            elif associated and gate.k == 1:
                firsts = _first_to_fail(inputs[:_MOST_PAIRED], found, factors, supports, tick)
                low, high = np.maximum(low, _at_least(1, firsts, count)), _at_least(1, list(highs), count)
        found.append(intervals.widened(np.array([low, high]), 4 * len(inputs)))
        factors.append(apart if needs_all else [place])
    low, high = found[circuit.roots[0]]
    return np.array([low * (low > intervals.UNDERFLOW), np.maximum(high, intervals.UNDERFLOW)])


def _independent(gates: Sequence[int], supports: Sequence[int]) -> list[int]:
    """Those that share no variable with any taken before."""
    taken, used = [], 0
    for gate in gates:
        if not supports[gate] & used:
            taken.append(gate)
            used |= supports[gate]
    return taken


def _at_least(k: int, chances: Sequence[Array], count: int) -> Array:
    """Of independent events."""
    counts = np.zeros((max(k, 0) + 1, count))
    counts[0] = 1
    for chance in chances:
        counts[1:] = counts[1:] * (1 - chance) + counts[:-1] * chance
    return counts[-1]


def _first_to_fail(
    gates: Sequence[int],
    found: list[Array],
    factors: list[Sequence[int]],
    supports: list[int],
    tick: Callable[[], None],
) -> list[Array]:
    """A lower bound on each gate's probability, given that none before it has failed (as in Janson's inequality)."""
    firsts = []
    for place, gate in enumerate(gates):
        tick()
        sharing = [other for other in gates[:place] if supports[other] & supports[gate]]
        both = np.array([found[other][1] for other in sharing]).reshape(len(sharing), found[gate].shape[1])
        for factor in factors[gate]:
            both[np.array([not supports[other] & supports[factor] for other in sharing], bool)] *= found[factor][1]
        firsts.append(np.maximum(found[gate][0] - both.sum(0) * (1 + 1e-9), 0))
    return firsts
