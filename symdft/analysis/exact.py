"""The exact methods: auto, closed and piecewise."""

from functools import partial

from symdft.errors import UsageError
from symdft.inference.budget import Budget
from symdft.inference.distribution import Distribution
from symdft.inference.exact import Exact
from symdft.inference.modules import plan_of
from symdft.model.rounding import rational
from symdft.model.system import System


def exact(method: str, system: System, node: str, *, digits: int = 10, time_limit: float | None = None) -> Distribution:
    if any(part.repair for part in system.parts.values()):
        raise UsageError("repair is not supported")
    budget = Budget(time_limit)
    plan, warnings = plan_of(rational(system, min(digits, 1000) + 50), node, budget)
    return Exact(node, plan, method, digits, budget, [*system.warnings, *warnings])


auto, closed, piecewise = (partial(exact, method) for method in ("auto", "closed", "piecewise"))
