"""A cluster whose subtrees differ only in their rates, lumped as if they were equal.

A lumped state says how many subtrees stand in each way, and not which. So the rate of a transition is known only to
lie in a range: m parts have at least the sum of the m lowest rates, and at most that of the m highest.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from symdft.algebra.arithmetic import Array
from symdft.algebra.markov.ranges import reaching
from symdft.inference.bounds import intervals
from symdft.inference.states.exploration import Exploration
from symdft.inference.states.gate_rules import FAILED, MARKED, SETTLED
from symdft.inference.states.lumping import Block, multiplicities, symmetries
from symdft.inference.states.specs import Spec
from symdft.inference.states.transitions import Machine
from symdft.limits import Budget, too_large
from symdft.model.lifetimes import NEVER, Exponential

_WORK = 2_000  # transitions times nodes, for each unit of effort
_STEPS = 10  # of the uniformised chain, likewise
Group = list[list[int]]  # blocks of nodes; any two may swap, position by position

_STAND_INS = {"service": 1, "standby": 2}  # rates; they differ so that no spare looks hot


class Alike:
    """Once all lumped states are known, the subtrees are sorted into more classes, which narrows the ranges."""

    def __init__(self, name: str, machine: Machine, blank: Machine, budget: Budget) -> None:
        """`blank` has the same specs without their rates."""
        self._factors = np.array([_factors(spec, own) for spec, own in zip(machine.specs, blank.specs, strict=True)])
        self._lumped_by = partial(_Lumped, name, blank, budget, self._factors)
        groups = symmetries(blank.specs, blank.outputs)
        self._groups = [[block.nodes for block in group] for group in groups if not group[0].unlike]
        self._lumped: _Lumped | None = None
        self._steps, self.is_finished = 0, not any(np.ptp(self._factors[group], axis=0).any() for group in self._groups)

    def grow(self, effort: float, time: float) -> None:
        if not self._lumped or self._lumped.is_complete:
            self._lumped = self._lumped_by(self._groups)
            self._before, self._groups = self._groups, _divided(self._groups, self._factors)
        self._steps = int(effort * _STEPS)
        self._lumped.grow(effort * _WORK)
        self.is_finished = self._lumped.is_complete and self._groups == self._before

    def interval(self, t: Array) -> Array:
        return self._lumped.interval(t, self._steps) if self._lumped else intervals.unknown(len(t))


def without_rates(spec: Spec) -> Spec:
    part = spec.part
    if not part or not part.is_exponential or part.lifetime == NEVER or spec.module or spec.copies > 1:
        return spec
    standby = part.standby if part.standby in (None, NEVER) else Exponential(_STAND_INS["standby"])
    return spec._replace(part=replace(part, lifetime=Exponential(_STAND_INS["service"]), standby=standby))


def _factors(spec: Spec, blank: Spec) -> list[float]:
    """What the rates of a part without them are to be multiplied by, in service and on standby."""
    factors = [1.0, 1.0]
    for mode, (law, stand_in) in enumerate(
        zip(spec.part.laws, blank.part.laws, strict=True) if spec.part and blank.part else ()
    ):
        if isinstance(law, Exponential) and isinstance(stand_in, Exponential) and law != stand_in:
            factors[mode] = float(law.rate / stand_in.rate)
    return factors


def _divided(groups: list[Group], factors: Array) -> list[Group]:
    """Half of the groups split in two, those whose rates differ most first. One inside another's block stays whole."""
    owner = {node: place for place, group in enumerate(groups) for block in group for node in block}
    outermost = [place for place, group in enumerate(groups) if owner[group[0][0]] == place]
    spreads = {place: np.ptp(factors[groups[place]], axis=0) for place in outermost}
    widest = sorted((p for p in outermost if spreads[p].any()), key=lambda p: -spreads[p].max() * len(groups[p]))
    halves = {}
    for place in widest[: math.ceil(len(widest) / 2)]:
        rates = factors[groups[place]].reshape(len(groups[place]), -1)[:, spreads[place].argmax()]
        slow = rates - rates.min() <= np.ptp(rates) / 2
        halves[place] = [[groups[place][i] for i in np.flatnonzero(half)] for half in (slow, ~slow)]
    return [half for place, group in enumerate(groups) for half in halves.get(place, [group]) if len(half) > 1]


class _Lumped(Exploration):
    """Breadth first. The states that have not been left count as working for one bound, and as failed for the other."""

    def __init__(self, name: str, blank: Machine, budget: Budget, factors: Array, groups: list[Group]) -> None:
        super().__init__(name, blank, budget, [[*map(Block, group)] for group in groups])
        peers = [{node} for node in range(len(factors))]  # that can take a node's place
        for nodes in (nodes for group in groups for nodes in zip(*group, strict=True)):
            for node in (joined := set[int]().union(*(peers[node] for node in nodes))):
                peers[node] = joined
        self._peers, self._factors = peers, factors
        self._initial, self._left = self.start(), 0
        self._edges: list[tuple[int, int, float, float]] = []

    @property
    def is_complete(self) -> bool:
        return self._left == len(self.found)

    def grow(self, work: float) -> None:
        while not self.is_complete and self.work * len(self._factors) < work:
            self._edges += self._edges_from(self._left)
            self._left += 1

    def _edges_from(self, source: int) -> list[tuple[int, int, float, float]]:
        machine, state, edges = self.machine, self.found[source], []
        counts = multiplicities(state, self.groups)
        for part in machine.parts:
            if state[part] & (SETTLED | MARKED) or not (count := counts.get(part, 1)):
                continue
            if (role := machine.role(state, part)).clock or role.atoms:
                raise too_large(machine.names[part], "its life is not exponential")
            if role.rate != 0 and (after := machine.advance(state, part)):
                rates = np.sort(self._factors[[*self._peers[part]], int(role.mode == "standby")]) * float(role.rate)
                low, high = math.fsum(rates[:count]), math.fsum(rates[-count:])
                for reached, chance in machine.settle(after, None):
                    edges.append(
                        (source, self._number(self._finish(reached)), low * float(chance), high * float(chance))
                    )
        return edges

    def interval(self, t: Array, steps: int) -> Array:
        initial, output = np.zeros(len(self.found)), self.machine.outputs[0]
        initial[[*self._initial]] = [*self._initial.values()]
        codes = np.array([state[output] for state in self.found])
        unknown = (codes & SETTLED == 0) & (np.arange(len(codes)) >= self._left)
        goals, edges = np.array([codes == FAILED, (codes == FAILED) | unknown]), np.array(self._edges).reshape(-1, 4).T
        found, roundings = reaching(goals, initial, edges, t, steps, partial(self.budget.check, self.name))
        return intervals.widened(found, roundings)
