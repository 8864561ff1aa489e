"""From gates to a decision diagram, under whichever order of the variables keeps it small."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from itertools import count
from statistics import fmean

from symdft import limits
from symdft.inference.diagram.mdd import Diagram, Overgrown
from symdft.inference.plan import Condition, Vote
from symdft.limits import Budget

Gates = Sequence[Condition | Vote]  # inputs first

_FORCE_ROUNDS = 20


def diagram_of(name: str, gates: Gates, variables: int, budget: Budget) -> tuple[Diagram, list[int], list[int]]:
    """The diagram, the variable at each of its levels, and each gate's node.

    No order is best for all trees, so they take turns under a cap on size that grows until one fits.
    """
    natural = list(range(variables))
    orders: list[Callable[[], list[int]]] = [
        lambda: natural,
        cache(lambda: _force(gates, variables)),
        lambda: natural[::-1],
    ]
    # A vote needs about k (n − k) nodes in any order.
    least = 500 + sum(
        3 * min(gate.k, len(gate.inputs) - gate.k + 1) * len(gate.inputs) for gate in gates if isinstance(gate, Vote)
    )
    for attempt in count():
        cap = min(least * 4**attempt, limits.DIAGRAM_NODES)
        for make in orders if attempt else orders[:1]:
            order, diagram, built = make(), Diagram(name, budget, cap), list[int]()
            level = dict(zip(order, range(variables), strict=True))
            try:
                for gate in gates:
                    if isinstance(gate, Condition):
                        built.append(diagram.node(level[gate.variable], gate.failed))
                    else:
                        built.append(diagram.at_least(gate.k, [built[i] for i in gate.inputs]))
            except Overgrown:
                continue
            return diagram, order, built
        if cap == limits.DIAGRAM_NODES:
            break
    raise limits.too_large(name, f"its decision diagram has over {limits.DIAGRAM_NODES:,} nodes")


def _force(gates: Gates, variables: int) -> list[int]:
    """The FORCE heuristic of Aloul, Markov and Sakallah: each variable moves to the mean centre of its gates.

    An OR of ORs counts as one gate, and so does an AND of ANDs.
    """
    groups: dict[int, set[int]] = {}
    merged = set()
    for i, gate in enumerate(gates):
        if isinstance(gate, Vote):
            groups[i] = set()
            for child, below in ((child, gates[child]) for child in gate.inputs):
                if isinstance(below, Condition):
                    groups[i].add(below.variable)
                elif (gate.k, below.k) in ((1, 1), (len(gate.inputs), len(below.inputs))) and len(groups[child]) < 500:
                    groups[i] |= groups[child]
                    merged.add(child)
    order = list(range(variables))
    for _ in range(_FORCE_ROUNDS):
        place, pulls = {variable: i for i, variable in enumerate(order)}, defaultdict(list)
        for group in (group for i, group in groups.items() if group and i not in merged):
            centre = fmean([place[variable] for variable in group])
            for variable in group:
                pulls[variable].append(centre)
        order.sort(key=lambda variable: fmean(pulls.get(variable, [place[variable]])))
    return order
