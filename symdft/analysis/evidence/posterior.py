"""Evidence: the law of a node, given what has been seen of any nodes at any times."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import Array
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.analysis.evidence.histories import Look
from symdft.analysis.evidence.likelihood import Evidence
from symdft.inference.plan import Logic
from symdft.inference.planning.joint import JointPlanner, graph_of
from symdft.inference.solvers.evaluators import Values
from symdft.inference.solvers.precision import Exact
from symdft.inference.solvers.routing import Numbers
from symdft.limits import Budget
from symdft.model.evidence import Observation
from symdft.model.gates import LOGIC
from symdft.model.system import System


class _TooFaint(Exception):
    """This precision cannot weigh the evidence."""


class Posterior(Exact):
    _has_bounds = False

    def __init__(
        self, system: System, node: str, given: Sequence[Observation], method: str, digits: int, budget: Budget
    ) -> None:
        names = [node, *(seen.node for seen in given)]
        nodes, warnings = graph_of(system, names, "evidence")
        planner = JointPlanner(budget)
        joint = planner.joint([nodes[name] for name in names])
        super().__init__(node, joint, method, digits, budget, [*warnings, *planner.warnings])
        self._evidence = Evidence(joint, given)
        self._may_recover = not system.features.keys().isdisjoint(LOGIC)
        self._looks = [Look(joint.roots[0], None), Look(joint.roots[0], None, before=True)]
        self._order = budget.enforce(node, lambda: self._evidence.lowest_order(self._attempts()))

    def _is_piecewise(self, numbers: Numbers) -> bool:
        return self._evidence.is_piecewise(numbers, self._looks[:1])

    def _measure(self, numbers: Numbers, measure: str, points: list[Any]) -> tuple[Array, Array]:
        try:
            return super()._measure(numbers, measure, points)
        except _TooFaint:
            unknown = numbers.arithmetic.zeros(len(points))
            return unknown * math.nan, unknown + math.inf

    def _curve(self, numbers: Numbers, t: Array, flows: bool = False) -> Values:
        """A time before an observation costs a solution of its own, so those that the evidence settles are spared."""
        ar, zero = numbers.arithmetic, numbers.arithmetic.number(0)
        observed = ar.array([time for time in self._evidence.times if time > 0])
        if len(t) < 4 or self._may_recover or not (t < observed.max(initial=zero)).any():
            return self._weighed(numbers, t, flows)
        working, failed = self._weighed(numbers, observed, False).p[:, 1] <= ar.tiny * 1e20
        before, after = t < observed[failed].max(initial=zero), t > observed[working].min(initial=ar.inf)
        p, rates = ar.zeros((2, 2, len(t))), ar.zeros((2, 2, 2, len(t))) if flows else None
        p[0][:, before] = p[1][:, after] = ar.number(1)
        if (open_ := ~(before | after)).any():
            p[..., open_], found = self._weighed(numbers, t[open_], flows)
            if rates is not None:
                rates[..., open_] = found
        return Values(p, rates)

    def _weighed(self, numbers: Numbers, t: Array, flows: bool) -> Values:
        ar, none = numbers.arithmetic, numbers.arithmetic.zeros((2, len(t)))
        if flows:
            self._evidence.check_density(numbers, self._looks)
        weights = defaultdict(lambda: none, self._evidence.weigh(numbers, self._looks[: 1 + flows], t))
        working, failed = (weights[self._order, 0, (value,) * (1 + flows)] for value in (0, 1))
        total = working[0] + failed[0]
        errors = [weight[1] - weight[0] + np.where(total < 1e-25, ar.tiny, 0) for weight in (working, failed)]
        lowest = total - sum(errors)
        if not (total > self._evidence.least(numbers)).all():
            raise _TooFaint

        def share(weight: Array, error: Array, most: Any) -> Array:
            value = weight / total
            return np.array([value, np.where(lowest > 0, value * (1 + 2 * ar.eps) + ar.divide(error, lowest), most)])

        error = ar.divide(errors[0] * failed[0] + errors[1] * working[0], total)
        p = np.array([share(weight[0], error, ar.number(2)) for weight in (working, failed)])
        if not flows:
            return Values(p, None)
        flux, upper = weights[self._order, 1, (1, 0)]
        density = share(flux, upper - flux + ar.divide(flux * sum(errors), total), ar.inf)
        return Values(p, np.array([[none, density], [density, none]]))

    def _outline(self, numbers: Numbers) -> Outline:
        """Observations are corners, and unlikely ones crowd the failures against them."""
        prior, times = numbers.outline(self._plan), [time for time in self._evidence.times if time > 0]
        if not times:
            return prior
        whole = Outline(tuple(times), np.array([]), 1.0, float(times[-1])).followed_by(prior)
        steps = np.concatenate([1 + 30.0 ** -np.arange(0, 9), 1 - 30.0 ** -np.arange(1, 6), [1e-9, 1e-3, 0.1]])
        landmarks = np.unique([*whole.landmarks, *np.outer(np.array(times, float), steps).ravel()])
        return replace(whole, landmarks=landmarks, far=max(whole.far, 3 * float(times[-1])))

    def _may_survive(self, numbers: Numbers) -> bool:
        joint, ar = self._evidence.joint, numbers.arithmetic
        if not numbers.may_survive(Logic(self.node, joint.variables, joint.nodes, joint.roots[0])):
            return False
        return bool(self._curve(numbers, ar.array([math.inf])).p[0, 0, 0] > 0)
