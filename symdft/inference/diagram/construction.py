"""From gates to a decision diagram, under whichever order of the variables keeps it small."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from typing import NamedTuple

from symdft import limits
from symdft.inference.diagram import variable_order as orders
from symdft.inference.diagram.mdd import Diagram
from symdft.inference.diagram.rewriting import Circuit, factored
from symdft.inference.diagram_nodes import Nodes
from symdft.inference.plan import Condition, Vote
from symdft.limits import Budget

_DEAR, _FOR_FORMULAS = 1_000_000, range(200, 20_000)  # nodes


class _Entrant(NamedTuple):
    """An order joins the race once the best of the others has this much work left. Both numbers count nodes."""

    order: Callable[[Circuit], list[int]]
    joins_at: int = 0
    first_cap: int = 4_000
    rewrite: Callable[[Circuit], Circuit] = lambda circuit: circuit


_ENTRANTS = (
    _Entrant(orders.heaviest_input_first),
    _Entrant(orders.by_force),
    _Entrant(orders.by_neighbours, 2_000),
    _Entrant(orders.heaviest_variable_first, 4_000),
    _Entrant(orders.nearest_input_first, 100_000),
    _Entrant(orders.nearest_input_first, _DEAR, 4 * _DEAR, factored),
)


class Decided(NamedTuple):
    """A diagram: which of the circuit's variables each of its own is, its nodes, and the node of each root."""

    variables: list[int]
    nodes: Nodes
    roots: list[int]


def decided_at_once(name: str, circuit: Circuit, budget: Budget) -> Decided | None:
    """In the order in which the gates list the variables, unless that needs many more nodes than the gates must."""
    # A vote needs about k (n − k) nodes in any order.
    votes = (gate for gate in circuit.gates if isinstance(gate, Vote))
    cap = 500 + sum(3 * min(gate.k, len(gate.inputs) - gate.k + 1) * len(gate.inputs) for gate in votes)
    attempt = _Attempt(name, circuit, orders.as_listed(circuit), [0] * len(circuit.gates), budget)
    return attempt.result() if attempt.fits(cap) else None


def decided(name: str, circuit: Circuit, budget: Budget, most: float = math.inf) -> Decided:
    """Several orders race on a pruned circuit. Whichever seems to have the least work left grows a little further.

    They give up once they have made `most` nodes together.
    """
    entrants, attempts = list(_ENTRANTS), list[_Attempt]()
    while sum(attempt.cap for attempt in attempts) < most:
        # Later gates cost more, which flatters an attempt that is far behind. That matters once a switch is dear.
        attempts.sort(key=lambda attempt: attempt.work_left() / max(attempt.cap, _DEAR) ** 0.75)
        if entrants and (not attempts or attempts[0].work_left() > entrants[0].joins_at):
            order, _, cap, rewrite = entrants.pop(0)
            own = rewrite(circuit)
            attempts.insert(0, _Attempt(name, own, order(own), [reads.bit_count() for reads in own.supports()], budget))
        else:
            cap = attempts[0].cap * 4 // 3
        while len(attempts) > 1 and cap + sum(attempt.cap for attempt in attempts[1:]) > limits.DIAGRAM_NODES:
            attempts.pop()
        if attempts[0].fits(cap):
            del attempts[1:]
            return attempts[0].result()
    raise limits.too_large(name, f"its decision diagram takes over {most:,} nodes to find")


def smallest(name: str, circuit: Circuit, budget: Budget) -> Decided:
    """As `decided`, but if the diagram is of a size that a formula can have, each order is tried to its end."""
    best = decided(name, circuit, budget)
    for order in dict.fromkeys(entrant.order for entrant in _ENTRANTS) if len(best.nodes) in _FOR_FORMULAS else ():
        for own in (order(circuit), order(circuit)[::-1]):
            attempt = _Attempt(name, circuit, own, [0] * len(circuit.gates), budget)
            if attempt.fits(10 * len(best.nodes)):
                best = min(best, attempt.result(), key=lambda found: len(found.nodes))
    return best


class _Attempt:
    """A diagram in the making. What it reports depends on counts of nodes alone, and not on where work paused."""

    def __init__(self, name: str, circuit: Circuit, order: list[int], counts: list[int], budget: Budget) -> None:
        self._circuit, self._order, self._diagram = circuit, order, Diagram(name, budget)
        level = {variable: i for i, variable in enumerate(order)}
        self._built = [
            self._diagram.node(level[gate.variable], gate.failed) if isinstance(gate, Condition) else 0
            for gate in circuit.gates
        ]
        self.cap, self._votes = 0, sum(isinstance(gate, Vote) for gate in circuit.gates)
        self._sizes: list[int] = []  # after each vote
        self._work = _building(circuit, counts, self._diagram, self._built, self._sizes)

    def fits(self, cap: int) -> bool:
        """Go on until the diagram is finished or has passed the cap."""
        self.cap = cap
        while self._diagram.size <= cap:
            if next(self._work, True):
                return self._diagram.size <= cap
        return False

    def work_left(self) -> float:
        """In nodes, if the gates that are left cost as much as those in the latter half of the work so far."""
        earlier, done = (bisect_right(self._sizes, size) for size in (self.cap // 2, self.cap))
        return (self._votes - done) * self.cap / 2 / (1 + done - earlier)

    def result(self) -> Decided:
        used, nodes, *roots = self._diagram.extract(*(self._built[root] for root in self._circuit.roots))
        return Decided([self._order[level] for level in used], nodes, roots)


def _building(
    circuit: Circuit, counts: list[int], diagram: Diagram, built: list[int], sizes: list[int]
) -> Iterator[None]:
    """`counts` are the gates' numbers of variables. Those of few go first, so that the early ones tell of the whole."""
    for place in sorted(range(len(counts)), key=counts.__getitem__):
        if isinstance(gate := circuit.gates[place], Vote):
            large = {built[child] for child in gate.inputs if 2 * counts[child] > counts[place]}
            built[place] = yield from diagram.voting(gate.k, [built[child] for child in gate.inputs], large)
            sizes.append(diagram.size)
