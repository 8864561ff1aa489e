"""The time-slice (dynamic) Bayesian network of Li et al., with or without repair.

Each slice has an up-or-down variable for every element. A part's next state depends on this slice alone,
so a spare enters service in the slice after the one in which it is called for.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from symdft.approximations.discrete.elimination import posterior
from symdft.approximations.discrete.mission import MOST_STEPS, Stepped, edges_of
from symdft.approximations.discrete.tables import Curve, Table, table_of_spare, table_with_repair
from symdft.approximations.network.construction import network_of
from symdft.approximations.network.lives import Array
from symdft.approximations.network.ties import ordered
from symdft.approximations.network.variables import Kind, Network, Variable, ancestors, recovering, refusal
from symdft.errors import checked_count
from symdft.model.distribution import Distribution
from symdft.model.gates import PRIORITY, RESTRICTIONS, SPARES
from symdft.model.system import System

STEPS = 1000
_COARSE = 0.1  # a step this long, in mean repair times, misses a noticeable share of outages


def dbn(system: System, node: str, *, steps: int = STEPS) -> Distribution:
    """The law of `node` with the mission, up to the largest time asked for, cut into `steps` slices."""
    steps = checked_count("steps", steps, most=MOST_STEPS)
    network = network_of(system, [node], "dbn")
    _check_repair(system, network)
    network = ordered(network, "dbn")
    warning = f"dbn is an approximation in {steps} slices, with no error estimate; symdft compare measures its error"
    warnings = [*system.warnings, warning]
    return Stepped(node, warnings, "dbn", network, partial(_curve, network, node, steps))


def _check_repair(system: System, network: Network) -> None:
    repaired = recovering(network.variables)
    names = {name for name, index in network.nodes.items() if index in repaired}
    claims = Counter(name for gate in system.gates.values() if gate.kind in SPARES for name in gate.inputs)
    for gate in system.gates.values():
        if gate.kind in RESTRICTIONS and names.intersection(gate.inputs):
            raise refusal("dbn", gate.name, f"it has no rule for repair under a {gate.kind}")
    for name in sorted(names):
        if claims[name] > 1:
            raise refusal("dbn", name, "it has no rule for the repair of a shared spare")
    for variable in network.variables:
        name, part, behind = variable.name, variable.part, repaired.intersection(variable.parents)
        if behind and (variable.kind in PRIORITY or variable.rank is not None):
            raise refusal(
                "dbn", name, "it has no rule for repair under a priority gate, a dependency or a shared spare"
            )
        if part is None:
            continue
        if (part.repair != 0 or behind) and not part.is_exponential:
            raise refusal("dbn", name, "a part that is repaired, or stands in for one that is, must be exponential")


def _first_failure(variables: Sequence[Variable], target: int) -> list[Variable]:
    """A network whose last variable is the first failure of `target`.

    That of an OR is the earliest first failure of its inputs, which keeps independent inputs apart.
    """
    repaired = recovering(variables)
    ors = {index for index in repaired if variables[index].kind == "or"}
    inputs = sorted(ancestors(variables, [target], set(range(len(variables))) - ors) - ors)
    read = ancestors(variables, [parent for index in inputs for parent in variables[index].parents])
    found, earliest = list(variables), None
    for index in inputs:
        variable = variables[index]
        if variable.part and not variable.parents and index not in read:
            found[index] = replace(variable, part=replace(variable.part, repair=Fraction(0)))
        elif index in repaired:
            found.append(Variable(variable.name, Kind.LATCH, (index,)))
            index = len(found) - 1
        if earliest is not None:
            found.append(Variable(variables[target].name, Kind.OR, (earliest, index)))
        earliest = index if earliest is None else len(found) - 1
    assert earliest is not None
    places = {index: place for place, index in enumerate(sorted(ancestors(found, [earliest])))}
    return [replace(found[index], parents=tuple(places[p] for p in found[index].parents)) for index in places]


def _curve(
    network: Network, node: str, steps: int, end: float, first_failure: bool
) -> tuple[Array, Curve, Sequence[str]]:
    edges, variables, target = edges_of(network, end, steps), network.variables, network.nodes[node]
    if first_failure and target in recovering(variables):
        variables = _first_failure(variables, target)
        target = len(variables) - 1

    def table_of(variable: Variable) -> Table:
        if variable.part and variable.part.repair != 0:
            return table_with_repair(variable, edges)
        return table_of_spare(variable, variables[variable.parents[0]], edges, spread=False)

    fastest = max(float(variable.part.repair) for variable in variables if variable.part)
    notes = []
    if fastest * end / steps > _COARSE and any(
        variable.kind == "latch" or (variable.part and variable.parents) for variable in variables
    ):
        notes.append(
            f"a slice lasts {fastest * end / steps:.2g} mean repair times, and outages within one are missed, "
            f"so the risk of failure may be understated; {fastest * end / _COARSE:.0f} steps or more would help"
        )
    return edges, posterior(variables, target, edges, table_of, {}), notes
