"""Ever closer bounds on static logic that has no diagram."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from symdft.algebra.arithmetic import Array
from symdft.inference.bounds import intervals
from symdft.inference.bounds.inequalities import gate_by_gate
from symdft.inference.bounds.planning import Undecided
from symdft.inference.diagram import variable_order as orders
from symdft.inference.diagram.rewriting import Circuit, factored
from symdft.inference.diagram.truncation import HIGH, LOW, Truncated, Truncation, influences
from symdft.limits import Budget

_ORDERS = (
    orders.heaviest_input_first,
    orders.heaviest_variable_first,
    orders.nearest_input_first,
    orders.by_force,
    orders.by_neighbours,
)
_CHEAP = 3_000_000  # arcs in a round, up to which several orders are tried


@dataclass
class _Entrant:
    order: list[int]
    influences: list[float]
    score: float = 0


class LogicBounds:
    """Several orders of the variables race, as for an exact diagram. Each round learns from the last what matters."""

    def __init__(self, plan: Undecided, budget: Budget) -> None:
        self._name, self._budget = plan.name, budget
        self._written = Circuit(plan.gates, [len(plan.gates) - 1])
        self._circuit = circuit = factored(self._written)
        self._entrants = [_Entrant(_ORDERS[0](circuit), [1.0] * len(circuit.gates))]
        self._waiting = list(_ORDERS[1:])
        self._diagrams: list[Truncated] = []
        self.is_started = self.is_finished = False

    def start(self, variables: Sequence[Array]) -> Array:
        """The first round, which needs no diagram."""
        self.is_started = True
        return gate_by_gate(self._written, variables, partial(self._budget.check, self._name))

    def refine(self, variables: Sequence[Array], focus: int, gap: float, effort: float) -> None:
        """Keep each node that decides more than a share of the `gap` so far, at the time numbered `focus`."""
        least = 10 * gap / effort**1.5
        weights, work, best = [laws[:, :, HIGH, focus].mean(0) for laws in variables], 0, []
        while self._diagrams and self._waiting:  # not before there is an answer
            self._entrants.append(_Entrant(self._waiting.pop(0)(self._circuit), self._entrants[0].influences))
        for entrant in self._entrants:
            truncation = Truncation(self._name, self._circuit, entrant.order, weights, self._budget)
            high = truncation.bound(HIGH, [least / share for share in entrant.influences])
            entrant.influences = influences(self._circuit, high.chances)
            low = high if high.is_exact else truncation.bound(LOW, [least / share for share in entrant.influences])
            if low.is_exact:
                self._diagrams, self.is_finished = [low, low], True
                return
            own, work = high.chances[-1] - low.chances[-1], work + low.work + high.work
            entrant.score = own * (low.work + high.work) ** 0.7  # about as a gap shrinks with work
            best.append((own, [low, high]))
        self._diagrams = min(best, key=lambda found: found[0])[1]
        self._entrants.sort(key=lambda entrant: entrant.score)
        if work > _CHEAP:
            del self._entrants[max(1, len(self._entrants) // 2) :]

    def interval(self, variables: Sequence[Array]) -> Array:
        found, tick = intervals.unknown(variables[0].shape[-1]), partial(self._budget.check, self._name)
        for side, diagram in enumerate(self._diagrams):
            found[side] = intervals.through(diagram.levels, diagram.size, diagram.root, variables, tick)[side]
        return found
