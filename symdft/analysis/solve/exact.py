"""The exact methods: auto, closed and piecewise."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial

from symdft.analysis.solve.pooled import pooled
from symdft.analysis.solve.state_only import StateOnly
from symdft.formulas.closed import Closed
from symdft.inference.planning.conditioning import can_condition, numeric_plan
from symdft.inference.planning.modularisation import plan_of
from symdft.inference.planning.negation import without_failure_time
from symdft.inference.planning.repairable import is_repaired
from symdft.inference.solvers.precision import Exact, checked_digits
from symdft.limits import Budget
from symdft.model.distribution import Distribution
from symdft.model.evidence import Observation
from symdft.model.meaning.features import FEATURES, refuse_unless
from symdft.model.rounding import rational
from symdft.model.system import System


class _Reporting(Budget):
    """The length of an exact answer is not known beforehand, so a long one shows how much of its time it has used."""

    def __init__(self, seconds: float | None, progress: Callable[[int, int], None]) -> None:
        self._progress = progress
        super().__init__(seconds)

    def restart(self) -> None:
        super().restart()
        self._start, self._shown = time.monotonic(), 1

    def check(self, name: str) -> None:
        if (used := int(time.monotonic() - self._start)) > self._shown:
            self._shown = used
            self._progress(used, math.ceil(self.seconds) if self.seconds < math.inf else 2 * used)
        super().check(name)

    def __reduce__(self) -> tuple[type, tuple[float]]:
        return Budget, (self.seconds,)


def exact(
    method: str,
    system: System,
    node: str,
    *,
    given: Sequence[Observation] = (),
    digits: int = 10,
    time_limit: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Distribution:
    budget = _Reporting(time_limit, progress) if progress else Budget(time_limit)
    system = rational(system, checked_digits(digits) + 50)
    refuse_unless(system.features, FEATURES.keys() - {"copies"}, "the exact engine")
    reason = without_failure_time(system, [node], (seen.node for seen in given)).get(node)
    solved = _solved(system, node, given, method, digits, budget)
    return StateOnly(solved, reason) if reason else solved


def _solved(
    system: System, node: str, given: Sequence[Observation], method: str, digits: int, budget: Budget
) -> Distribution:
    if given:
        from symdft.analysis.evidence.posterior import Posterior

        return Posterior(system, node, given, method, digits, budget)
    if "insp" in system.features:
        from symdft.analysis.solve.inspected import inspected

        if renewed := inspected(system, node, method, digits, budget):
            return renewed
    if is_repaired(system, node):
        from symdft.analysis.solve.repair import Repaired

        return Repaired(system, node, method, digits, budget)
    # The search for pools would explore the joint states that conditioning avoids.
    ages = not all(part.is_exponential for part in system.parts.values())
    splits = ages and method == "auto" and can_condition(system, node)
    if ages and not splits and (found := pooled(system, node, method, digits, budget)):
        return found
    plan, warnings = (numeric_plan if method == "auto" else plan_of)(system, node, budget)
    return (Closed if method == "closed" else Exact)(node, plan, method, digits, budget, [*system.warnings, *warnings])


auto, closed, piecewise = (partial(exact, method) for method in ("auto", "closed", "piecewise"))
