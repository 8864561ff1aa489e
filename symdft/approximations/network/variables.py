"""A Bayesian network in which no failure time has more than two parents."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

from symdft.errors import LimitError, UsageError
from symdft.model.system import Part
from symdft.model.traversal import walk


class Kind(StrEnum):
    LIFE = "life"
    AND = "and"  # the later of two times
    OR = "or"  # the earlier
    PAND = "pand"  # the second, if the first is no later
    POR = "por"  # the first, if the second is no earlier
    LATCH = "latch"  # the first failure of a parent that is repaired
    SAME = "same"  # both times, if they are equal; only in exported tables


@dataclass(frozen=True)
class Variable:
    """A failure time that belongs to the element `name`: a "life", or a function `kind` of its parents.

    `strict` makes a "pand" or "por" refuse ties. An "or" with a `rank` is a dependent: its second parent is
    the trigger, and the rank is its place among the dependents of one instant.
    """

    name: str
    kind: Kind
    parents: tuple[int, ...] = ()
    part: Part | None = None
    strict: bool = False
    rank: int | None = None


@dataclass(frozen=True)
class Network:
    """Variables with parents before children, and the variable of each element."""

    variables: list[Variable]
    nodes: dict[str, int]


def refusal(method: str, name: str, reason: str, instead: str = "auto or simulate") -> UsageError:
    return UsageError(f'{method} cannot take "{name}": {reason}', f"use --method {instead}")


def ancestors(
    variables: Sequence[Variable] | Mapping[int, Variable], heads: Iterable[int], stop: Collection[int] = ()
) -> set[int]:
    """`heads` and all that they depend on, not looking behind the variables in `stop`."""
    return set(walk(heads, lambda index: () if index in stop else variables[index].parents))


def recovering(variables: Sequence[Variable]) -> set[int]:
    """The variables that repair can bring back up."""
    found: set[int] = set()
    for index, variable in enumerate(variables):
        if variable.part.repair != 0 if variable.part else variable.kind != "latch" and found & {*variable.parents}:
            found.add(index)
    return found


def without_repair(network: Network, method: str) -> Network:
    for variable in network.variables:
        if variable.part and variable.part.repair != 0:
            reason = "it is repaired, and a network of failure times lets a part fail only once"
            raise refusal(method, variable.name, reason, "dbn or auto")
    return network


def modules(variables: Sequence[Variable], target: int) -> set[int]:
    """The variables whose ancestors matter only through them, to the rest of the network and to `target`."""
    outside = len(variables)
    dominator = {target: outside}
    for index in reversed(range(outside)):
        dominator.setdefault(index, outside)
        for parent in variables[index].parents:
            first, second = index, dominator.get(parent, index)
            while first != second:
                first, second = dominator[min(first, second)], max(first, second)
            dominator[parent] = first
    reach: list[int] = []
    for variable in variables:
        reach.append(max((max(dominator[p], reach[p]) for p in variable.parents), default=0))
    return {index for index in range(outside) if reach[index] <= index}


def too_large(name: str, what: str, *remedies: str) -> LimitError:
    return LimitError(f'the network at "{name}" needs {what}', *remedies, "use --method auto or simulate")
