"""The discrete-time Bayesian network of Zandbergen (2008), with the gate tables of Li et al.

Each failure time takes one of the steps of the mission, or outlives it.
"""

from collections.abc import Sequence
from functools import partial

from symdft.approximations.discrete.elimination import posterior
from symdft.approximations.discrete.mission import MOST_STEPS, Stepped, edges_of, step_of
from symdft.approximations.discrete.tables import Curve, Table, table_of_spare
from symdft.approximations.network.construction import network_of
from symdft.approximations.network.lives import Array
from symdft.approximations.network.ties import ordered
from symdft.approximations.network.variables import Network, Variable, without_repair
from symdft.errors import checked_count
from symdft.model.distribution import Distribution
from symdft.model.evidence import Observation
from symdft.model.system import System

STEPS = 200


def dtbn(system: System, node: str, *, steps: int = STEPS, given: Sequence[Observation] = ()) -> Distribution:
    """The law of `node` with the mission, up to the largest time asked for or observed, cut into `steps`."""
    steps = checked_count("steps", steps, most=MOST_STEPS)
    network = discrete_time_network(system, [node, *(observation.node for observation in given)])
    warning = f"dtbn is an approximation in {steps} steps, with no error estimate; symdft compare measures its error"
    warnings = [*system.warnings, warning]
    if any(observation.relation == "=" for observation in given):
        warnings.append("dtbn takes a failure at a given time as one within the step that ends then")
    return Stepped(node, warnings, "dtbn", network, partial(_curve, network, node, steps, given))


def discrete_time_network(system: System, names: Sequence[str]) -> Network:
    return ordered(without_repair(network_of(system, names, "dtbn"), "dtbn"), "dtbn")


def table_of(variables: Sequence[Variable], edges: Array, variable: Variable) -> Table:
    return table_of_spare(variable, variables[variable.parents[0]], edges, spread=True)


def _curve(
    network: Network, node: str, steps: int, given: Sequence[Observation], end: float, _: bool
) -> tuple[Array, Curve, Sequence[str]]:
    times = [float(observation.time) for observation in given]
    edges = edges_of(network, max([end, *times]), steps, times)
    evidence: dict[int, range] = {}
    for observation, step in zip(given, step_of(edges, times).tolist(), strict=True):
        index = network.nodes[observation.node]
        known = evidence.get(index, range(len(edges) + 1))
        first, last = {"<=": (0, step), ">": (step + 1, len(edges)), "=": (step, step)}[observation.relation]
        evidence[index] = range(max(first, known.start), min(last + 1, known.stop))
    tables = partial(table_of, network.variables, edges)
    return edges, posterior(network.variables, network.nodes[node], edges, tables, evidence), ()
