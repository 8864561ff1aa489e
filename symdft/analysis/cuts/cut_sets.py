"""The minimal sets of variables that make a coherent decision diagram true."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import Any

from symdft import limits
from symdft.errors import LimitError
from symdft.inference.numbering import Numbering
from symdft.inference.plan import Logic
from symdft.inference.planning.joint import Joint
from symdft.limits import Budget

Steps = Generator[tuple[int, ...], int, int]


def minimal_sets(logic: Logic | Joint, budget: Budget) -> tuple[list[tuple[int, int, int]], int]:
    """A zero-suppressed diagram, and its root. Family 0 has no set, and family 1 has just the empty one.

    Family i + 2 is the i-th (variable, the sets without it, the rest of the sets with it). For a joint plan, the
    sets are those of its first root that make none of the others true.
    """
    families = Numbering[tuple[int, int, int]]()

    def family(variable: int, without: int, rest: int) -> int:
        if rest == 0:
            return without
        number = families.number((variable, without, rest))
        if len(families) % 4096 == 0:
            budget.check(logic.name)
            if len(families) > limits.DIAGRAM_NODES:
                raise LimitError(f'the cut sets of "{logic.name}" need too much memory', "ask about a --node")
        return number + 2

    def failing_not(sets: int, node: int) -> Steps:
        """The sets that leave a node of the logic false."""
        if node < 2 or sets == 0:
            return 0 if node == 1 else sets
        variable, (working, failed) = logic.nodes[node - 2]
        if sets == 1 or variable < families[sets - 2][0]:
            return (yield sets, working)
        own, without, rest = families[sets - 2]
        if own < variable:
            working = failed = node
        return family(own, (yield without, working), (yield rest, failed))

    known: dict[tuple[int, ...], int] = {}
    minimal = [0, 1]
    for variable, (working, failed) in logic.nodes:
        minimal.append(family(variable, minimal[working], unwound(failing_not, (minimal[failed], working), known)))
    root, *forbidden = logic.roots if isinstance(logic, Joint) else [logic.root]
    sets = minimal[root]
    for node in forbidden:
        sets = unwound(failing_not, (sets, node), known)
    return families, sets


def unwound(
    function: Callable[..., Generator[Any, Any, Any]], arguments: tuple[Any, ...], known: dict[Any, Any]
) -> Any:
    """Run a function that yields the arguments of its recursive calls, with a memory and at any depth."""
    stack = [] if arguments in known else [(arguments, function(*arguments))]
    result = None
    while stack:
        try:
            inner = stack[-1][1].send(result)
        except StopIteration as done:
            result = known[stack.pop()[0]] = done.value
        else:
            result = known.get(inner)
            if result is None:
                stack.append((inner, function(*inner)))
    return known[arguments]
