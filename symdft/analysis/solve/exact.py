"""The exact methods: auto, closed and piecewise."""

from collections.abc import Sequence
from functools import partial

from symdft.formulas.closed import Closed
from symdft.inference.planning.modularisation import plan_of
from symdft.inference.planning.repairable import is_repaired
from symdft.inference.solvers.precision import Exact, checked_digits
from symdft.limits import Budget
from symdft.model.distribution import Distribution
from symdft.model.evidence import Observation
from symdft.model.meaning.features import FEATURES, refuse_unless
from symdft.model.rounding import rational
from symdft.model.system import System


def exact(
    method: str,
    system: System,
    node: str,
    *,
    given: Sequence[Observation] = (),
    digits: int = 10,
    time_limit: float | None = None,
) -> Distribution:
    budget, system = Budget(time_limit), rational(system, checked_digits(digits) + 50)
    refuse_unless(system.features, FEATURES.keys() - {"copies", "not", "xor"}, "the exact engine")
    if given:
        from symdft.analysis.evidence.posterior import Posterior

        return Posterior(system, node, given, method, digits, budget)
    if is_repaired(system, node):
        from symdft.analysis.solve.repair import Repaired

        return Repaired(system, node, method, digits, budget)
    plan, warnings = plan_of(system, node, budget)
    return (Closed if method == "closed" else Exact)(node, plan, method, digits, budget, [*system.warnings, *warnings])


auto, closed, piecewise = (partial(exact, method) for method in ("auto", "closed", "piecewise"))
