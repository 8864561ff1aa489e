"""The numbers of a chain with repair."""

from __future__ import annotations

import numpy as np

from symdft import limits
from symdft.algebra.arithmetic import DOUBLES, Arithmetic, Array
from symdft.algebra.markov.acyclic import Chain
from symdft.algebra.markov.cyclic import CyclicChain
from symdft.inference.plan import Repairable
from symdft.inference.solvers.evaluators import Values, from_channels
from symdft.limits import Budget


class RepairSource:
    def __init__(self, plan: Repairable, arithmetic: Arithmetic, budget: Budget) -> None:
        self.plan, size = plan, len(plan.values)
        initial, self._weights = arithmetic.zeros(size), arithmetic.zeros((3 * plan.arity, size))
        for state, probability in plan.initial:
            initial[state] = arithmetic.number(probability)
        self._weights[plan.values, np.arange(size)] = arithmetic.number(1)
        sources, targets = (np.array([edge[end] for edge in plan.edges], int) for end in (0, 1))
        rates, values = arithmetic.array([rate for *_, rate in plan.edges]), np.array(plan.values)
        if arithmetic is DOUBLES and rates.min(initial=1) < rates.max(initial=0) * 1e-100:
            raise limits.too_large(plan.name, "its rates are more than 100 orders of magnitude apart")
        crossing = values[sources] != values[targets]
        for block, ends in ((1, targets), (2, sources)):
            np.add.at(self._weights, (block * plan.arity + values[ends[crossing]], sources[crossing]), rates[crossing])

        def tick() -> None:
            budget.check(plan.name)

        self._dense: CyclicChain | None = None
        if size <= (limits.DENSE_REPAIR_STATES if arithmetic is DOUBLES else limits.DENSE_REPAIR_STATES // 10):
            matrix = arithmetic.zeros((size, size))
            matrix[sources, targets] = rates
            self._dense = CyclicChain(matrix, initial, plan.depth, arithmetic, tick)
        elif arithmetic is DOUBLES:
            self._sparse = Chain(initial, sources, targets, rates, plan.depth, tick, cyclic=True)
        else:
            raise self._too_large()

    def _too_large(self) -> Exception:
        what = f"its repair chain has {len(self.plan.values):,} states, too many for the long run or for more digits"
        return limits.too_large(self.plan.name, what)

    def at(self, t: Array, flows: bool) -> Values:
        count = self.plan.arity * (3 if flows else 1)
        if self._dense:
            channels, errors = (self._weights[:count] @ states.T for states in self._dense.at(t))
            return from_channels(channels, errors, self.plan.arity)
        if (t == np.inf).any():
            raise self._too_large()
        channels, errors = self._sparse.expect(self._weights, t)
        return from_channels(channels[:count], channels[:count] * errors, self.plan.arity)

    def lasting(self) -> list[bool]:
        if not self._dense:
            raise self._too_large()
        return (self._weights[: self.plan.arity] @ self._dense.limits[0] > 0).tolist()

    def mean(self) -> tuple[float, float]:
        """The expected time until the chain ends in "failed", and its error."""
        assert self._dense
        mean = self._dense.limits[1].sum()
        return mean, mean * self._dense.rounding * 4
