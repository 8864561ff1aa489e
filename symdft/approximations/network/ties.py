"""Failures that fall on one instant, however finely time is cut.

A dependent fails at its trigger's time but after it. No table of times can see that order, so where it is
known beforehand, the gates that compare the two are made strict or not to suit it.
"""

from collections.abc import Sequence
from dataclasses import replace

from symdft.approximations.network.variables import Network, Variable, refusal
from symdft.model.gates import PRIORITY

SET_TIME = -1  # the one cause of all failures at a set instant
_RELEASE = 0  # in a path: a life that is over as it starts. Ranks of dependents start at 1
Path = tuple[int, ...]


def causes(variables: Sequence[Variable]) -> list[dict[int, set[Path]]]:
    """For each variable, the lives whose end it may coincide with, and the dependents through which it does."""
    found: list[dict[int, set[Path]]] = []
    for index, variable in enumerate(variables):
        sides = [found[parent] for parent in variable.parents]
        if (part := variable.part) is not None:
            sides = [_through(side, _RELEASE) for side in sides if part.lifetime.mass_at_zero != 0]
            sides.append({index: {()}})
            if part.has_atoms:
                sides.append({SET_TIME: {()}})
        elif variable.kind in PRIORITY:
            sides = [sides[variable.kind == "pand"]]
        elif variable.rank is not None:
            sides[1] = _through(sides[1], variable.rank)
        found.append({})
        for side in sides:
            found[-1].update({cause: found[-1].get(cause, set()) | paths for cause, paths in side.items()})
    return found


def _through(side: dict[int, set[Path]], rank: int) -> dict[int, set[Path]]:
    # The order of long paths is unknown anyway, and cutting them short keeps their number down.
    return {cause: {(*path, rank)[:3] for path in paths} for cause, paths in side.items()}


def _order(first: Path, second: Path) -> int | None:
    """−1, 0 or 1 as the first failure comes before, with or after the second; None if that depends on the run."""
    if not first or not second:
        return bool(first) - bool(second)
    if len(first) == len(second) == 1 and _RELEASE not in (*first, *second):
        return (first > second) - (first < second)
    return 0 if first == second and len(first) < 3 and _RELEASE not in first else None


def ordered(network: Network, method: str) -> Network:
    """The network with each comparison of times set to follow the order within an instant."""
    variables = list(network.variables)
    if not any(variable.kind in PRIORITY for variable in variables):
        return network
    found = causes(variables)
    for index, variable in enumerate(variables):
        if variable.kind in PRIORITY:
            left, right = (found[parent] for parent in variable.parents)
            orders = {_order(x, y) for cause in left.keys() & right for x in left[cause] for y in right[cause]}
            verdicts = {None if order is None else order > 0 if order else variable.strict for order in orders}
            if None in verdicts or len(verdicts) > 1:
                reason = "it depends on the order of failures within one instant, which a table of times cannot hold"
                raise refusal(method, variable.name, reason)
            variables[index] = replace(variable, strict=True in verdicts if verdicts else variable.strict)
    return replace(network, variables=variables)
