"""Unavailability and failure frequency in the long run, averaged over a round of the tests.

The frequency is the derivative of the unavailability along the transitions that take something down: each
probability is carried as p + FLUX × (its net flux by those transitions).
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from sympy import Add, Expr, S

from symdft.errors import LimitError, UsageError
from symdft.formulas.elimination.modules import NoFormula
from symdft.formulas.forms.shapes import factored
from symdft.formulas.forms.simplify import by_function
from symdft.formulas.forms.symbols import FLUX
from symdft.formulas.maintained.chains import chain_of, matrix_of, over_a_wait
from symdft.formulas.moments import Moments
from symdft.inference.plan import Cluster, Leaf, Plan
from symdft.inference.states.chains import Alternating, Repairable
from symdft.inference.states.schedules import Schedule, cycle
from symdft.model.values import symbolic, time

_MOST_WAITS = 60
Key = TypeVar("Key")


class Periodic(NamedTuple):
    """The probability of each value of a plan, for each wait in a round of its tests, in the time since that began."""

    schedules: tuple[Schedule, ...]
    waits: list[tuple[Expr | None, list[Expr]]]


def periodic(plan: Plan, moments: Moments, *, flux: bool, brief: Callable[[Expr], Expr]) -> Periodic:
    """`brief` gives what stands for each probability just after a test."""
    modules = moments.modules
    if isinstance(plan, Leaf | Cluster):
        return Periodic((), [(None, modules.in_the_end(plan))])
    if isinstance(plan, Alternating):
        up, down = moments.mean(plan.life), moments.mean(plan.repair)
        if S.Infinity in (up, down):
            raise UsageError(f'the life or the repair of "{plan.name}" may never end, which has no formula')
        failures = FLUX * int(flux)  # one in each cycle
        return Periodic((), [(None, [(up - failures) / (up + down), (down + failures) / (up + down)])])
    if not isinstance(plan, Repairable):
        raise no_formula(plan)
    if flux and not plan.has_frequency:
        raise UsageError(f'"{plan.name}" can go down at a test or as a part comes up, so its frequency has no formula')
    chain, failing = chain_of(plan, modules.symbols), matrix_of(plan.failing if flux else (), modules.symbols)
    waits = []
    for wait, vector in chain.long_run(brief):
        net = [S.Zero] * plan.arity
        for source, target in ((i, j) for i in vector for j in failing.get(i, ())):
            net[plan.values[source]] -= vector[source] * failing[source][target]
            net[plan.values[target]] += vector[source] * failing[source][target]
        sides = zip(chain.by_value(vector, plan.arity), net, strict=True)
        waits.append((wait, [p + FLUX * x if chain.schedules else factored(p) + FLUX * factored(x) for p, x in sides]))
    return Periodic(tuple(chain.schedules), waits)


def no_formula(plan: Plan) -> UsageError:
    return NoFormula(
        f'"{plan.name}" is maintained with a law that is not exponential or Erlang, so it has no such formula',
        "symdft eval gives numbers",
    )


def mean_over_tests(plans: Mapping[Key, Periodic], function: Callable[[dict[Key, list[Expr]]], Expr]) -> Expr:
    """The mean over time of a function of the probabilities of independent plans."""
    schedules = list(dict.fromkeys(schedule for own in plans.values() for schedule in own.schedules))
    if not schedules:
        return function({plan: own.waits[0][1] for plan, own in plans.items()})
    waits = [symbolic(wait) for wait, _ in cycle(schedules)]
    if len(waits) > _MOST_WAITS:
        raise LimitError(
            f"the tests repeat only after {len(waits)} waits, too many for a formula",
            "make the intervals multiples of one another",
            "symdft eval gives numbers",
        )
    now, parts = schedules[0].first, []
    for wait in waits:
        parts.append(over_a_wait(function({plan: _from(own, now) for plan, own in plans.items()}), wait))
        now += wait
    return by_function(Add(*parts) / Add(*waits))


def _from(own: Periodic, now: Expr) -> list[Expr]:
    """In the time since an instant, until its next test."""
    if not own.schedules:
        return own.waits[0][1]
    whole = Add(*(wait for wait, _ in own.waits))
    share = ((now - own.schedules[0].first) / whole).cancel() % 1
    for wait, chances in own.waits:
        if share < wait / whole:
            return [chance.xreplace({time(): time() + share * whole}) for chance in chances]
        share -= wait / whole
    raise AssertionError("the waits make up the whole round")
