"""A plan with repair in numbers: at a time, as a mean over time, and in the long run."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from symdft.algebra.arithmetic import Array
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.errors import LimitError
from symdft.inference.maintenance.chain_source import ChainSource
from symdft.inference.maintenance.cycles import CycleIntegrals
from symdft.inference.maintenance.tested_part import ExponentialSource, TestedSource
from symdft.inference.plan import Leaf, Logic, Plan
from symdft.inference.renewal.alternating import AlternatingSource
from symdft.inference.solvers.evaluators import Values
from symdft.inference.solvers.integrals import Integrals, Read
from symdft.inference.solvers.routing import Numbers
from symdft.inference.states.chains import Alternating, Repairable, Tested
from symdft.inference.states.schedules import Schedule, count_between
from symdft.model.lifetimes import NEVER

_MOST_TESTS = 1e10  # past this, the time since the last test is lost in the rounding of the whole time


class MaintainedNumbers(Numbers):
    """Takes every plan. At a test, `values` are those just before it."""

    def source(self, plan: Plan) -> Any:
        if plan not in self._sources:
            if isinstance(plan, Repairable) and ExponentialSource.fits(plan.part):
                self._sources[plan] = ExponentialSource(plan.part, self.arithmetic)  # type: ignore[assignment]
            elif isinstance(plan, Repairable):
                self._sources[plan] = ChainSource(plan, self.arithmetic, self.budget)
            elif isinstance(plan, Tested):
                self._sources[plan] = TestedSource(plan, self)  # type: ignore[assignment]
            elif isinstance(plan, Alternating):
                part = self.law(plan.life), self.law(plan.repair), plan.start_failure
                self._sources[plan] = AlternatingSource(*part, self.precision, self.budget, plan.name)  # type: ignore[assignment]
        return super().source(plan)

    def outline(self, plan: Plan) -> Outline:
        own = [self.source(part).outline for part in self.order(plan) if isinstance(part, Alternating)]
        return Outline.union([super().outline(plan), *own]) if own else super().outline(plan)

    def is_piecewise(self, plan: Plan) -> bool:
        return super().is_piecewise(plan) or any(
            isinstance(part, Alternating) or (isinstance(part, Tested) and self.is_piecewise(part.cycle))
            for part in self.order(plan)
        )

    def lags(self, plan: Plan) -> dict[Schedule, dict[Fraction, bool]]:
        """The plan's schedules, each with the lags that `CycleIntegrals` takes."""
        lags = defaultdict[Schedule, dict[Fraction, bool]](dict)
        for part in self.order(plan):
            if isinstance(part, Tested):
                lags[part.schedule] |= self.source(part).lags
            elif isinstance(part, Repairable) and part.schedules:
                # Powers of 4, so that parts with unlike rates share them.
                powers = {math.ceil(math.log(2 / float(rate), 4)) for rate in set(self.source(part).exits) if rate}
                own = {Fraction(4) ** (power + more) for power in powers for more in range(3)}
                for schedule in part.schedules:
                    lags[schedule] = {lag: False for lag in own if 2 * lag < schedule.period} | lags[schedule]
        return lags

    def integrals(self, plan: Plan, read: Read, horizon: Fraction) -> Integrals:
        """For integrating, up to the horizon, a curve that is read from this plan."""
        if not (lags := self.lags(plan)):
            return Integrals(read, self.outline(plan), self.precision)
        times = [self._settled(part, horizon) for part in self.order(plan) if not isinstance(part, Logic)]
        settled = None if None in times else max(times)  # type: ignore[type-var]
        if settled is None and count_between([*lags], Fraction(0), horizon) > _MOST_TESTS:
            cause = f'"{plan.name}" has more than {_MOST_TESTS:.0e} tests in that time, and does not repeat with them'
            raise LimitError(cause, "use a repair rate in place of so short a test interval")
        return CycleIntegrals(read, self.outline(plan), self.precision, lags, settled)

    def _settled(self, plan: Plan, horizon: Fraction) -> Fraction | None:
        if isinstance(plan, Leaf):
            return Fraction(0) if plan.lifetime == NEVER or plan.lifetime.is_settled_at_start else None
        return self.source(plan).settled(horizon) if isinstance(plan, Repairable) else None

    def long_run(self, plan: Plan, read: Callable[[Numbers, Array], Array]) -> Array:
        """The limit of what `read` finds in some numbers at some times, averaged over the cycle of the plan's tests.

        Its last two axes are (estimate, upper bound) and time; the result lacks the last.
        """
        if not (lags := self.lags(plan)):
            return read(self, self.arithmetic.array([math.inf]))[..., 0]
        late, outline = _LongRun(self), Outline((), np.array([]), 1.0, 0.0)
        cycles = CycleIntegrals(lambda t: read(late, t), outline, self.precision, lags)
        return cycles.over([(cycles.start, cycles.start + cycles.period)])[..., 0] / self.arithmetic.number(
            cycles.period
        )


class _LongRun(MaintainedNumbers):
    """The values after ever more whole cycles of the tests."""

    def __init__(self, numbers: MaintainedNumbers) -> None:
        super().__init__(numbers.method, numbers.precision, numbers.budget)
        self._numbers = numbers

    def source(self, plan: Plan) -> Any:
        source = self._numbers.source(plan)
        if isinstance(plan, Tested) or (isinstance(plan, Repairable) and plan.schedules):
            return _Source(source.in_the_long_run)

        def at(t: Array, flows: bool) -> Values:
            p, rates = source.at(self.arithmetic.array([math.inf]), flows)
            return Values(p.repeat(len(t), axis=-1), None if rates is None else rates.repeat(len(t), axis=-1))

        return _Source(at)


class _Source(NamedTuple):
    at: Callable[[Array, bool], Values]
