"""The states of a repair chain that lie nearest to its start. A history that ever leaves them is unknown."""

from __future__ import annotations

from collections.abc import Callable

from symdft import limits
from symdft.algebra.arithmetic import Array
from symdft.inference.bounds import intervals
from symdft.inference.bounds.planning import Unexplored
from symdft.inference.plan import Leaf
from symdft.inference.solvers.routing import Numbers
from symdft.inference.states.chains import Repairable, explore_chain
from symdft.inference.states.repairs import RepairMachine
from symdft.limits import Budget


class Nearest:
    def __init__(self, plan: Unexplored, budget: Budget, numbers: Callable[[], Numbers]) -> None:
        self._plan, self._budget, self._numbers = plan, budget, numbers
        self._chain: Repairable | None = None
        self.is_finished = False

    def grow(self, effort: float, time: float) -> None:
        plan, most = self._plan, min(int(effort), limits.REPAIR_STATES - 1)
        machine = RepairMachine(plan.specs, plan.names, [plan.output], Leaf)
        self._chain = explore_chain(plan.name, machine, self._budget, absorbing=plan.absorbing, most=most)
        self.is_finished = most < int(effort) or not self._chain.is_truncated

    def interval(self, t: Array) -> Array:
        if not self._chain:
            return intervals.unknown(len(t))
        _, failed, *unknown = self._numbers().values(self._chain, t).p
        return intervals.spanning(failed, sum(unknown, 0 * failed))
