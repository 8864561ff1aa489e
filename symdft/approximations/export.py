"""The discrete-time network of `dtbn` with its tables written out, for Bayesian network tools."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from symdft.approximations.discrete.mission import MOST_STEPS, edges_of
from symdft.approximations.discrete.tables import ACTIVATED, ACTIVE, STANDBY, Table, curve_of_life
from symdft.approximations.dtbn import discrete_time_network, table_of
from symdft.approximations.network.lives import Array, instants
from symdft.approximations.network.variables import Kind, Variable
from symdft.errors import LimitError, UsageError, checked_count
from symdft.formats.xdsl_bif import Node, format_bif, format_xdsl
from symdft.model.gates import PRIORITY
from symdft.model.system import System

MOST_ENTRIES = 20_000_000
_WRITERS = {"xdsl": format_xdsl, "bif": format_bif}


def export_network(system: System, node: str, time: Any, steps: int, suffix: str) -> str:
    """The network behind `node` for a mission of length `time`, as the text of a ".xdsl" or ".bif" file."""
    if (writer := _WRITERS.get(suffix.lower().lstrip("."))) is None:
        raise UsageError(f'a Bayesian network is written as .xdsl or .bif, not "{suffix}"')
    if not 0 < time < np.inf:
        raise UsageError("a Bayesian network needs a finite mission time above 0", "give one with -t")
    network = discrete_time_network(system, [node])
    edges = edges_of(network, float(time), checked_count("steps", steps, most=MOST_STEPS))
    variables, places = _symmetric(network.variables)
    _check_size(variables, len(edges) + 1, steps)
    tables = [_dense(variable, variables, edges) for variable in variables]
    # The instant 0 is a state only if something can fail in it.
    skipped = 0 if any(0 in times for times in instants(network.variables)) else 1
    states = ["start", *(f"step_{step}" for step in range(1, len(edges))), "survives"][skipped:]
    owners = defaultdict(list)
    for name, index in network.nodes.items():
        owners[places[index]].append(name)
    nodes, taken = [], set(network.nodes)
    for index, (variable, table) in enumerate(zip(variables, tables, strict=True)):
        labels = (f"{variable.name} ({variable.kind} {number})" for number in count(1))
        taken.add(name := owners[index][0] if owners[index] else next(text for text in labels if text not in taken))
        rows = table[(slice(skipped, None),) * table.ndim].reshape(-1, len(states))
        nodes.append(Node(name, tuple(dict.fromkeys(variable.parents)), rows))
    nodes += [Node(name, (index,), np.eye(len(states))) for index, names in owners.items() for name in names[1:]]
    ends = ", ".join(f"{edge:.12g}" for edge in edges[1:])
    return writer(nodes, states, f"Each state is the step in which a node fails. The steps end at {ends}")


def _symmetric(variables: Sequence[Variable]) -> tuple[list[Variable], list[int]]:
    """The same network with tables that do not care which parent is first, and the new place of each variable.

    GeNIe takes the last parent of an XDSL table to vary fastest and pyAgrum 3.3 the first, which would reverse a
    PAND in one of them. So a PAND fails where its second input is the "same" as the later of the two.
    """
    found: list[Variable] = []
    places: list[int] = []
    for variable in variables:
        found.append(variable := replace(variable, parents=tuple(places[parent] for parent in variable.parents)))
        if variable.kind in PRIORITY:
            found[-1] = replace(variable, kind=Kind.AND if variable.kind is Kind.PAND else Kind.OR)
            found.append(
                Variable(variable.name, Kind.SAME, (len(found) - 1, variable.parents[variable.kind == "pand"]))
            )
        places.append(len(found) - 1)
    return found, places


def _check_size(variables: Sequence[Variable], states: int, steps: int) -> None:
    ranks = Counter(1 + len(set(variable.parents)) for variable in variables)

    def entries(states: int) -> int:
        return sum(number * states**rank for rank, number in ranks.items())

    if entries(states) > MOST_ENTRIES:
        fitting = next((n for n in range(steps, 0, -1) if entries(states - steps + n) <= MOST_ENTRIES), 0)
        remedy = f"use --steps {fitting} or fewer" if fitting else "export a part of the tree with --node"
        raise LimitError(
            f"the tables would hold {entries(states):,} numbers, at least {entries(states) * 2 / 1e6:,.0f} MB of text, "
            f"and the limit is {MOST_ENTRIES:,}",
            remedy,
        )


def _dense(variable: Variable, variables: Sequence[Variable], edges: Array) -> Array:
    """A variable's table, with an axis for each parent and then its own."""
    if variable.part and variable.parents:
        return _unrolled(table_of(variables, edges, variable))
    if variable.part:
        return curve_of_life(variable, edges).masses()
    never = len(edges)
    y = np.arange(never + 1)
    x = y[:, None] if len(set(variable.parents)) == 2 else y
    outcome = {"and": np.maximum(x, y), "or": np.minimum(x, y), "same": np.where(x == y, x, never)}[variable.kind]
    return np.eye(never + 1, dtype=np.int8)[np.where(variable.strict & (x == y), never, outcome)]


def _unrolled(table: Table) -> Array:
    """The law of the step in which a spare fails, by the step of its activation."""
    steps = len(table.chances)
    rows, alive, activation = np.zeros((steps + 1, steps + 1)), np.ones(steps + 1), np.arange(steps + 1)
    for step in range(steps):
        chances = table.chances[step][
            :, np.select([activation > step, activation == step], [STANDBY, ACTIVATED], ACTIVE)
        ]
        if table.clock:
            chances[:, :step] = table.clock(step)[:, :step]
        rows[:, step], alive = alive * chances[1], alive * chances[0]
    rows[:, -1] = alive
    return rows
