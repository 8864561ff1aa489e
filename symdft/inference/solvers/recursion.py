"""Eliminating a cluster's variables in time order, for any kind of function of time.

A state's probability is its *mass* times the survivals of its steady clocks. The mass obeys

    mass′ = Σ flux of the edges in − (rates and hazards of the state) · mass,

and an edge's flux is the mass of its source times the density or hazard of what fails, times the survivals of
the steady clocks that stop there. A restarted clock adds one integral, over the time at which it started.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Generic, TypeVar

from symdft.errors import UsageError
from symdft.inference.plan import Clock, Cluster, Edge

Function = TypeVar("Function")
Mass = TypeVar("Mass")


class Elimination(ABC, Generic[Function, Mass]):
    """A subclass supplies the algebra. Its functions must multiply with `*`."""

    follows_loads: ClassVar[bool] = False  # whether it takes a restarted life whose hazard changes on the way

    def __init__(self, cluster: Cluster) -> None:
        self.cluster = cluster
        self.initial = dict(cluster.initial)
        self._masses: dict[int, Mass] = {}
        restarts = any(clock.kind == "restarted" for clock in cluster.clocks)
        if restarts and not self.follows_loads and any(map(self.continued, cluster.edges)):
            raise UsageError(
                f'"{cluster.name}" has no formula: an rdep changes the hazard of a life that started at a random time',
                "eval gives its numbers",
            )

    def mass(self, state: int) -> Mass:
        if state not in self._masses:
            # Sources first, by a stack: a path of states may be longer than Python's recursion allows.
            needed, stack = {state}, [state]
            while stack:
                for edge in self.cluster.entering[stack.pop()]:
                    if edge.source not in self._masses and edge.source not in needed and not self.is_nested(edge):
                        needed.add(edge.source)
                        stack.append(edge.source)
            for earlier in sorted(needed):
                self._masses[earlier] = self.accumulate(earlier, self.cluster.entering[earlier])
        return self._masses[state]

    def flux(self, edge: Edge) -> Function:
        """What passes along an edge in unit time, before the clocks that it starts are counted."""
        return self.weigh(edge, self.leaving(edge) if self.is_nested(edge) else self.function(self.mass(edge.source)))

    def weigh(self, edge: Edge, mass: Any) -> Function:
        flux = mass * self.number(edge.weight)
        if edge.clock and edge.clock.kind != "restarted":
            flux = flux * (self.density(edge.clock) if edge.clock.kind == "steady" else self.hazard(edge.clock))
        return self.surviving(edge.dropped, flux)

    def surviving(self, clocks: Sequence[Clock], function: Any) -> Function:
        for clock in clocks:
            function = function * self.survival(clock)
        return function

    def is_nested(self, edge: Edge) -> bool:
        """Whether the edge's flux comes from `leaving`, and not just from the mass of its source."""
        return bool(self.ended(edge))

    def ended(self, edge: Edge) -> list[Clock]:
        """The restarted clocks that stop at an edge."""
        states = self.cluster.states
        return [clock for clock in states[edge.source].restarted if clock not in states[edge.target].restarted]

    def started(self, edge: Edge) -> list[Clock]:
        states = self.cluster.states
        running = {clock.part for clock in states[edge.source].restarted}
        return [clock for clock in states[edge.target].restarted if clock.part not in running]

    def continued(self, edge: Edge) -> dict[Clock, Clock]:
        """The restarted clocks that stop at an edge only to go on, at the same age, by another law."""
        later = {clock.part: clock for clock in self.cluster.states[edge.target].restarted}
        return {clock: later[clock.part] for clock in self.ended(edge) if clock.part in later}

    @abstractmethod
    def number(self, value: Any) -> Any: ...

    @abstractmethod
    def survival(self, clock: Clock) -> Function: ...

    @abstractmethod
    def density(self, clock: Clock) -> Function: ...

    @abstractmethod
    def hazard(self, clock: Clock) -> Function: ...

    @abstractmethod
    def accumulate(self, state: int, edges: Sequence[Edge]) -> Mass:
        """The mass of a state, from its initial probability and the flux of these edges."""

    @abstractmethod
    def function(self, mass: Mass) -> Function: ...

    @abstractmethod
    def leaving(self, edge: Edge) -> Function:
        """The mass of an edge's source, with the density in place of the survival of a restarted clock that fails."""
