"""A solved-in-parts tree: what structured elimination leaves for an algebra of functions to work out.

A plan is a many-valued variable that changes over time. A module has two values, working (0) and
failed (1). Equal plans are one object, so they are compared, hashed and solved by identity.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from symdft.algebra.markov.acyclic import Rates
from symdft.inference.diagram_nodes import Level, Nodes, levels_of
from symdft.model.lifetimes import Discrete, Lifetime
from symdft.model.traversal import walk
from symdft.model.values import Value

T = TypeVar("T")


@dataclass(eq=False)
class Plan:
    name: str

    @property
    def inputs(self) -> tuple[Plan, ...]:
        return ()

    @property
    def arity(self) -> int:
        return 2

    @property
    def is_discrete(self) -> bool:
        """Whether it is one part that fails only at set ages."""
        return False

    @property
    def pace(self) -> tuple[float, ...]:
        """The slowest and the fastest rate at which a plan with repair changes."""
        return ()


@dataclass(eq=False)
class Leaf(Plan):
    lifetime: Lifetime

    @property
    def is_discrete(self) -> bool:
        return isinstance(self.lifetime, Discrete)


class Condition(NamedTuple):
    """Whether a variable has one of the values marked 1."""

    variable: int
    failed: tuple[int, ...]


class Vote(NamedTuple):
    k: int
    inputs: tuple[int, ...]


@dataclass(eq=False)
class Logic(Plan):
    """A decision diagram over independent variables, of which equal ones may share a plan.

    Nodes 0 and 1 are "working" and "failed". Node i + 2 is `nodes[i]`: a variable's index, and a lower
    node for each of its values. `gates` is the same logic as gates, inputs first and the root last, for formulas.
    """

    variables: tuple[Plan, ...]
    nodes: Nodes
    root: int
    gates: tuple[Condition | Vote, ...] = ()

    @property
    def inputs(self) -> tuple[Plan, ...]:
        return tuple(dict.fromkeys(self.variables))

    def fold(
        self,
        values: Callable[[Plan], Sequence[Any]],
        add: Callable[[Iterable[Any]], T],
        multiply: Callable[[Any, T], Any],
        ends: tuple[T, T],
    ) -> T:
        """The sum, over the paths to each end, of that end's entry in `ends` times the weights on the way.

        `values(variable)` has a weight for each value. With probabilities and (0, 1) this is that of "failed".
        """
        weights, results = [values(variable) for variable in self.variables], list(ends)
        for variable, children in self.nodes:
            results.append(add(map(multiply, weights[variable], [results[child] for child in children])))
        return results[self.root]

    def is_failed_when(self, value: Callable[[Plan], int]) -> bool:
        node = self.root
        while node > 1:
            variable, children = self.nodes[node - 2]
            node = children[value(self.variables[variable])]
        return bool(node)

    @cached_property
    def levels(self) -> list[Level]:
        return levels_of(self.nodes)


class Clock(NamedTuple):
    """A life that is running, in one of three ways.

    "steady": since time 0 without a change, so its survival is a plain factor of the state's probability.
    "hazard": at its hazard for the time since 0, but not all along.
    "restarted": since the transition that started it. `part` tells such clocks apart, and with `standby`
    it started at the age equivalent to that law's survival.
    A clock counts only the life past age 0; failing at age 0 is a branch of the transition that starts it.
    """

    kind: str
    law: Plan
    part: int = 0
    standby: Plan | None = None


class State(NamedTuple):
    """`value` is the cluster's. `stays` gives the probability of staying through each instant that has atoms."""

    value: int
    steady: tuple[Clock, ...] = ()
    hazards: tuple[Clock, ...] = ()
    restarted: tuple[Clock, ...] = ()
    stays: tuple[tuple[Fraction, Value], ...] = ()


class Edge(NamedTuple):
    """A transition: when `clock` ends, or at `instant`, with probability `weight`; or else at the rate `weight`.

    `dropped` are the other steady clocks that stop there, having survived.
    """

    source: int
    target: int
    weight: Value
    clock: Clock | None = None
    dropped: tuple[Clock, ...] = ()
    instant: Fraction | None = None


@dataclass(eq=False)
class Cluster(Plan):
    """Nodes whose order of failure matters, as a process. Edges lead from lower to higher states.

    `outputs[value]` says which of the nodes that the logic above reads have failed.
    """

    outputs: tuple[tuple[bool, ...], ...]
    initial: tuple[tuple[int, Value], ...]
    states: tuple[State, ...]
    edges: tuple[Edge, ...]
    watched: tuple[str, ...] = ()  # the names of those nodes

    @cached_property
    def clocks(self) -> tuple[Clock, ...]:
        return tuple(dict.fromkeys(c for state in self.states for c in state.steady + state.hazards + state.restarted))

    @cached_property
    def inputs(self) -> tuple[Plan, ...]:
        return tuple(dict.fromkeys(law for clock in self.clocks for law in (clock.law, clock.standby) if law))

    @property
    def arity(self) -> int:
        return len(self.outputs)

    @property
    def size(self) -> int:
        return len(self.states)

    @cached_property
    def values(self) -> np.ndarray:
        return np.array([state.value for state in self.states])

    @cached_property
    def rates(self) -> Rates:
        """Those of the memoryless transitions, in doubles."""
        initial, depths, counts = np.zeros(self.size), [0] * self.size, [0] * (self.size + 1)
        for state, probability in self.initial:
            initial[state] = probability
        edges = sorted((edge for edge in self.edges if edge.clock is None and edge.instant is None), key=itemgetter(0))
        for edge in edges:
            depths[edge.target] = max(depths[edge.target], depths[edge.source] + 1)
            counts[edge.source + 1] += 1
        targets, rates = (
            np.array([edge.target for edge in edges], int),
            np.array([float(edge.weight) for edge in edges]),
        )
        return Rates.of(initial, np.cumsum(counts), targets, rates, max(depths))

    @cached_property
    def instants(self) -> tuple[Fraction, ...]:
        return tuple(sorted({instant for state in self.states for instant, _ in state.stays}))

    @cached_property
    def is_markov(self) -> bool:
        return not self.clocks and not self.instants

    @cached_property
    def entering(self) -> list[list[Edge]]:
        return self._edges_by(lambda edge: edge.target)

    @cached_property
    def leaving(self) -> list[list[Edge]]:
        return self._edges_by(lambda edge: edge.source)

    def _edges_by(self, end: Callable[[Edge], int]) -> list[list[Edge]]:
        edges: list[list[Edge]] = [[] for _ in self.states]
        for edge in self.edges:
            edges[end(edge)].append(edge)
        return edges

    def exit_rate(self, state: int) -> Value:
        """The total rate of the memoryless transitions out of a state."""
        return sum((e.weight for e in self.leaving[state] if e.clock is None and e.instant is None), Fraction(0))


def bottom_up(plan: Plan, inputs: Callable[[Plan], tuple[Plan, ...]] = lambda plan: plan.inputs) -> Iterator[Plan]:
    """Each plan once, after its inputs."""
    return walk([plan], inputs)


def static_parts(plan: Plan) -> Iterator[Plan]:
    """The decision diagrams under a plan and their variables, from the bottom up. Clusters are not entered."""
    return walk([plan], lambda part: part.inputs if isinstance(part, Logic) else ())
