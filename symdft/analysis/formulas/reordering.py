"""A smaller decision diagram for tangled logic, by the FORCE heuristic of Aloul, Markov and Sakallah (2003)."""

from collections import defaultdict
from statistics import fmean

from symdft.errors import LimitError
from symdft.inference.budget import Budget
from symdft.inference.diagram import Diagram
from symdft.inference.plan import Logic, Reading, Vote

_ROUNDS = 30
_WORTH_IT = 200  # nodes


def reordered(logic: Logic, budget: Budget) -> tuple[list[int], Logic]:
    """The same logic over a new order of its variables, if that is smaller, and the old index of each."""
    unchanged = list(range(len(logic.variables))), logic
    if len(logic.nodes) < _WORTH_IT or not logic.gates:
        return unchanged
    order = _order(logic)
    level, diagram, built = {old: new for new, old in enumerate(order)}, Diagram(logic.name, budget), list[int]()
    try:
        for gate in logic.gates:
            if isinstance(gate, Reading):
                built.append(diagram.node(level[gate.variable], gate.failed))
            else:
                built.append(diagram.at_least(gate.k, [built[i] for i in gate.inputs]))
            if len(diagram.nodes) > 20 * len(logic.nodes):
                return unchanged
    except LimitError:
        return unchanged
    used, nodes, root = diagram.extract(built[-1])
    olds = [order[new] for new in used]
    smaller = Logic(logic.name, tuple(logic.variables[old] for old in olds), nodes, root)
    return (olds, smaller) if len(nodes) < len(logic.nodes) else unchanged


def _order(logic: Logic) -> list[int]:
    """Each variable moves to the mean centre of the gates that read it, where an OR of ORs counts as one gate."""
    groups: dict[int, set[int]] = {}
    for i, gate in enumerate(logic.gates):
        if isinstance(gate, Vote):
            groups[i] = set()
            for child, below in ((child, logic.gates[child]) for child in gate.inputs):
                if isinstance(below, Reading):
                    groups[i].add(below.variable)
                elif (gate.k, below.k) in ((1, 1), (len(gate.inputs), len(below.inputs))):
                    groups[i] |= groups[child]
    merged = {child for i in groups for child in logic.gates[i][1] if child in groups and groups[child] <= groups[i]}
    order = list(range(len(logic.variables)))
    for _ in range(_ROUNDS):
        place, pulls = {variable: i for i, variable in enumerate(order)}, defaultdict(list)
        for group in (group for i, group in groups.items() if group and i not in merged):
            centre = fmean(place[variable] for variable in group)
            for variable in group:
                pulls[variable].append(centre)
        order.sort(key=lambda variable: fmean(pulls.get(variable, [place[variable]])))
    return order
