"""The minimal sets of variables that make a decision diagram true."""

from collections.abc import Container

from symdft.inference.diagram.mdd import OR, SIEVE, Diagram
from symdft.inference.diagram_nodes import Nodes
from symdft.inference.plan import Condition, Logic
from symdft.inference.planning.joint import Joint
from symdft.inference.planning.static_logic import AS_IT_IS
from symdft.limits import Budget


def is_coherent(logic: Logic | Joint) -> bool:
    """Whether its gates read each variable as it is: with two values, and without negation."""
    return all(gate.failed == AS_IT_IS for gate in logic.gates if isinstance(gate, Condition))


def minimal_sets(
    logic: Logic | Joint, budget: Budget, inverted: Container[int] = (), negated: bool = False
) -> tuple[list[int], Nodes, int]:
    """A zero-suppressed diagram: the variables in it, its nodes, and its root.

    Family 0 has no set, and family 1 has just the empty one. Each other has a variable, the sets without it, and the
    rest of the sets with it. For a joint plan, the sets are those of its first root that make none of the others true.
    A set makes the logic true, or false if `negated`, while all other variables have value 0, or 1 if `inverted`.
    """
    diagram = Diagram(logic.name, budget)
    for variable in range(len(logic.variables)):
        diagram.node(variable, AS_IT_IS)
    coherent = not (inverted or negated) and is_coherent(logic)
    covered = [int(negated), int(not negated)]  # for each node: some subset of the failed variables makes it true
    minimal = covered.copy()
    for variable, children in logic.nodes:
        working, failed = children[::-1] if variable in inverted else children
        either = covered[failed] if coherent else diagram.apply(OR, covered[working], covered[failed])
        covered.append(diagram.node(variable, (covered[working], either)))
        rest = diagram.apply(SIEVE, minimal[failed], covered[working])
        minimal.append(diagram.family(variable, minimal[working], rest))
    root, *forbidden = logic.roots if isinstance(logic, Joint) else [logic.root]
    sets = minimal[root]
    for node in forbidden:
        sets = diagram.apply(SIEVE, sets, covered[node])
    variables, nodes, top = diagram.extract(sets)
    return variables, nodes, top
