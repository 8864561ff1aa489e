"""The exact engine's answer: doubles while they are enough, and mpmath when they are not."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Array, floats, multiprecision
from symdft.errors import LimitError, OutOfTime, Stopped, UsageError
from symdft.inference.plan import Cluster, Leaf, Plan, bottom_up
from symdft.inference.solvers import mean_and_quantiles
from symdft.inference.solvers.evaluators import MarkovSource, Values
from symdft.inference.solvers.integrals import Integrals
from symdft.inference.solvers.piecewise import Precision
from symdft.inference.solvers.routing import Numbers
from symdft.inference.solvers.variance import variance
from symdft.inference.states.in_turn import lives_in_turn
from symdft.limits import BOUNDS, SIMULATE, Budget, too_large
from symdft.model.distribution import Column, Distribution, as_typed

MOST_DIGITS = 1000
DOUBLES_SUFFICE = 13  # digits; more are never within reach of doubles
_FLOORS = (28, 70, 285)  # of tables in doubles, as powers of 1/10: far tails are costly and seldom matter
_UNDERFLOW = 1e-270  # what is surely below this is an answer, in doubles
# The value whose probability a measure is, or None for those that need the density.
_PROBABILITIES = {"reliability": 0, "availability": 0, "unreliability": 1, "unavailability": 1}
_PROBABILITIES |= dict.fromkeys(("density", "frequency", "hazard"))  # type: ignore[arg-type]
_MEANS = {"mean_unavailability": "unavailability", "mean_frequency": "frequency"}


def checked_digits(digits: int) -> int:
    if not isinstance(digits, int) or not 1 <= digits <= MOST_DIGITS:
        raise UsageError(f"digits must be a whole number from 1 to {MOST_DIGITS}, not {digits}")
    return digits


class Exact(Distribution):
    """A subclass for a law that is not just its plan's overrides `_curve` and what goes with it."""

    _timed = (*_PROBABILITIES, *_MEANS)
    _has_bounds = True  # whether the method bounds takes the model
    _numbers: ClassVar[type[Numbers]] = Numbers

    def __init__(
        self, node: str, plan: Plan, method: str, digits: int, budget: Budget, warnings: Sequence[str]
    ) -> None:
        super().__init__(node, warnings)
        self._plan, self._method, self._digits, self._budget = plan, method, checked_digits(digits), budget
        self._engines: dict[tuple[int, int], Numbers] = {}

    def __getstate__(self) -> dict[str, Any]:
        """Without the caches. Plans go from the bottom up, so that a deep tree does not make pickle recurse."""
        return {"_parts": list(bottom_up(self._plan)), **self.__dict__, "_engines": {}}

    def _engine(self, digits: int, floor: int) -> Numbers:
        """Doubles if `digits` is 0. Tables keep their relative accuracy down to 10^−floor."""
        if (digits, floor) not in self._engines:
            ar = multiprecision(digits) if digits else DOUBLES
            aim = max(self._digits, 6 if (digits, floor) == (0, _FLOORS[0]) else 10)
            aim = aim + 2 * (digits > self._digits + 10) if digits else min(aim, DOUBLES_SUFFICE)
            precision = Precision(ar, aim, ar.number(10) ** -floor)
            self._engines[digits, floor] = self._numbers(self._method, precision, self._budget)
        return self._engines[digits, floor]

    def _attempts(self) -> Iterator[Numbers]:
        digits = self._digits
        if digits <= DOUBLES_SUFFICE:
            yield (first := self._engine(0, _FLOORS[0]))
            if self._is_piecewise(first):
                yield from (self._engine(0, floor) for floor in _FLOORS[1:])
        else:
            yield (first := self._engine(digits + 10, digits + 35))
        if self._is_piecewise(first):
            yield self._engine(max(digits, 10) + 18, digits + 300)
        else:
            yield from (self._engine(factor * (digits + 15), digits + 300) for factor in (2, 6, 20))

    def _is_piecewise(self, numbers: Numbers) -> bool:
        return numbers.is_piecewise(self._plan)

    def _curve(self, numbers: Numbers, t: Array, flows: bool = False) -> Values:
        return numbers.values(self._plan, t, flows)

    def _outline(self, numbers: Numbers) -> Any:
        return numbers.outline(self._plan)

    def _until(self, numbers: Numbers, survival: float) -> Any:
        """The outline. A large chain pays for each step in time, so there it ends where no more than this survives."""
        outline = self._outline(numbers)
        if type(self) is not Exact or not numbers.has_large_chain(self._plan):
            return outline
        end = float(outline.landmarks[:3].max())
        while end < outline.far and self._curve(numbers, np.array([end])).p[0, 0, 0] > survival:
            end *= 2
        return replace(outline, far=min(end, outline.far))

    def _may_survive(self, numbers: Numbers) -> bool:
        return numbers.may_survive(self._plan)

    def _at(self, measure: str, times: list[Any]) -> Column:
        return self._answer(measure, times)

    def _mean(self) -> Column:
        return self._answer("mttf", [None])

    def _variance(self) -> Column:
        return self._answer("variance", [None])

    def _quantile(self, levels: list[Any]) -> Column:
        return self._answer("quantile", levels)

    @np.errstate(all="ignore")
    def _answer(self, measure: str, points: list[Any]) -> Column:
        self._budget.restart()
        try:
            return self._refine(measure, points)
        except RecursionError:
            raise too_large(self.node, "its dynamic modules nest too deeply") from None
        except LimitError as error:
            if BOUNDS not in error.remedies or (self._has_bounds and _PROBABILITIES.get(measure) is not None):
                raise
            raise type(error)(error.cause, *(remedy for remedy in error.remedies if remedy != BOUNDS)) from None

    def _refine(self, measure: str, points: list[Any]) -> Column:
        out = DOUBLES if self._digits <= 15 else multiprecision(self._digits + 5)
        values, errors = out.zeros(len(points)) * math.nan, out.zeros(len(points)) + out.inf
        todo, method = np.arange(len(points)), ""
        for numbers in self._attempts():
            if method and (errors[todo] < abs(values[todo]) / 1e4 + _negligible(measure)).all():
                self._budget.shorten(1 / 6)  # there is a fair answer already
            try:
                left = [points[i] for i in todo] if method else points
                found, bounds = self._in_time(numbers, partial(self._measure, numbers, measure, left))
            except LimitError as error:
                if not method:
                    raise
                if isinstance(error, OutOfTime):
                    self._warn(f'the time limit ended the search for more digits of "{self.node}"')
                break  # the answer so far stands, with its error
            method = method or ("piecewise" if self._method == "piecewise" or self._is_piecewise(numbers) else "closed")
            found, bounds = out.array(found), out.array(bounds)
            better = (found == found) & ~(bounds > errors[todo])
            values[todo[better]], errors[todo[better]] = found[better], bounds[better]
            wanted = abs(values[todo]) / out.number(10) ** self._digits
            lost = (abs(values[todo]) + errors[todo] < _UNDERFLOW) & (
                out is DOUBLES or numbers.precision.floor < 1e-280
            )
            lost |= (values[todo] == 0) & (errors[todo] < 1e-40) & (numbers.precision.floor < 1e-280)
            todo = todo[~((errors[todo] <= wanted) | lost)]
            if not len(todo):
                break
        self._report(measure, [points[i] for i in todo], values[todo], errors[todo])
        rounding = np.where(abs(values) < out.inf, abs(values) * out.eps / 2, 0)
        return Column(values.tolist(), np.maximum(errors, rounding).tolist(), method)

    def _in_time(self, numbers: Numbers, compute: Callable[[], Any]) -> Any:
        try:
            # A watchdog costs as much as a small answer, and in doubles only a user's law runs long between checks.
            if numbers.arithmetic is DOUBLES and not self._has_users_law:
                return compute()
            return self._budget.enforce(self.node, compute)
        except (Stopped, KeyboardInterrupt):
            self._engines.clear()  # a later question must not read half a table
            raise

    @cached_property
    def _has_users_law(self) -> bool:
        return any(isinstance(plan, Leaf) and plan.lifetime.is_users_own for plan in bottom_up(self._plan))

    def _report(self, measure: str, points: list[Any], values: Array, errors: Array) -> None:
        """Refuse what has no digit to stand on, unless it is negligible, and warn of the rest."""
        if not points:
            return
        hopeless = ~(errors < abs(values) / 20 + _negligible(measure))
        worst = int(np.argmax(hopeless)) if hopeless.any() else int(np.argmax(floats(errors) / floats(abs(values))))
        where = f'the {measure} of "{self.node}"' + ("" if points[worst] is None else f" at {float(points[worst]):g}")
        if hopeless.any():
            cause = f"{where} cannot be computed to a single digit"
            if measure == "hazard":
                raise LimitError(f"{cause}, since nothing, or too little, survives that long")
            raise LimitError(cause, SIMULATE)
        others = f", as have {len(points) - 1} other values" if len(points) > 1 else ""
        self._warn(f"{where} has fewer than {self._digits} correct digits{others}; see the error estimates")

    def _measure(self, numbers: Numbers, measure: str, points: list[Any]) -> tuple[Array, Array]:
        ar = numbers.arithmetic

        def curve(t: Array, flows: bool = False) -> Values:
            return self._curve(numbers, t, flows)

        if measure in ("mttf", "variance"):
            value, error = self._mttf(numbers, curve)
            if measure == "variance":
                value, error = variance(curve, self._outline(numbers), ar, numbers.precision.tolerance, value, error)
            return ar.array([value]), ar.array([error])
        if measure == "quantile":
            levels = [q if isinstance(q, Fraction) else Fraction(str(q)) for q in points]
            roots, errors = ar.zeros((2, len(levels)))
            if partial := [i for i, q in enumerate(levels) if q < 1]:
                inner = [levels[i] for i in partial]
                guesses = None if ar is DOUBLES else self._measure(self._engine(0, _FLOORS[0]), measure, inner)[0]
                roots[partial], errors[partial] = mean_and_quantiles.quantiles(
                    curve, self._until(numbers, float(1 - max(inner)) / 2), ar, inner, guesses
                )
            if 1 in levels:
                roots[[q == 1 for q in levels]] = ar.number(self._end())
            return roots, errors
        if measure in _MEANS:
            values, errors = ar.zeros((2, len(points)))
            timed = np.array([0 < point < math.inf for point in points])
            if ends := [point for point, inside in zip(points, timed, strict=True) if not inside]:
                values[~timed], errors[~timed] = self._measure(numbers, _MEANS[measure], ends)
            if times := [Fraction(str(point)) for point, inside in zip(points, timed, strict=True) if inside]:
                value, upper = self._accumulated(numbers, _MEANS[measure], times) / ar.array(times)
                values[timed], errors[timed] = value, upper - value
            return values, errors
        t = ar.array(points if ar is DOUBLES else [*map(as_typed, points)])
        if (kept := _PROBABILITIES[measure]) is not None:
            value, upper = curve(t).p[kept]
            return np.minimum(value, ar.number(1)), upper - value
        p, flows = curve(t, True)
        assert flows is not None
        value, upper = flows[1, 0].copy()
        if (t == 0).any() and self._outline(numbers).order < 1:
            value[t == 0], upper[t == 0] = self._first_density(numbers)
        error = np.where(value < ar.inf, upper - value, ar.number(0))
        if measure != "hazard":
            return value, error
        survival, most = p[0]
        trusted = (survival > 2 * (most - survival)) & (survival > ar.tiny * 1e20)
        hazard = ar.divide(value, survival)
        error = np.where(hazard < ar.inf, 2 * ar.divide(error + hazard * (most - survival), survival), error)
        return hazard, np.where(trusted, error, ar.inf)

    def _accumulated(self, numbers: Numbers, measure: str, times: list[Fraction]) -> Array:
        """The expected time down, or the expected number of failures after time 0, up to each time; and a bound."""
        if measure == "unavailability":
            integrals = Integrals(lambda t: self._curve(numbers, t).p[1], self._outline(numbers), numbers.precision)
            return integrals.up_to(times)
        failed, upper = self._curve(numbers, numbers.arithmetic.array([0, *times])).p[1]
        rise = np.maximum(failed[1:] - failed[0], numbers.arithmetic.number(0))
        return np.array([rise, rise + (upper - failed)[1:] + (upper - failed)[0]])

    def _first_density(self, numbers: Numbers) -> tuple[Any, Any]:
        """The density's limit at 0, where a part's own is infinite: it goes as a power of t."""
        ar = numbers.arithmetic
        scale = min(1.0, float(min(self._outline(numbers).landmarks, default=1.0)))
        t = ar.array([max(scale, 1e-100) * 10.0**-power for power in (40, 80, 120)])
        flows = self._curve(numbers if ar is not DOUBLES else self._engine(0, _FLOORS[-1]), t, True).flows
        assert flows is not None
        (early, earlier, earliest), upper = flows[1, 0, 0], flows[1, 0, 1, 2]
        # A power keeps its pace from step to step; a density that tends to a number slows down.
        pace, next_pace = (abs(ar.log(ar.divide(b, a))) for a, b in ((early, earlier), (earlier, earliest)))
        if earliest > 0 and (next_pace < 1e-11 or next_pace < pace / 2):
            return earliest, upper + abs(earliest - earlier)
        return (ar.inf, ar.inf) if earliest > earlier else (ar.number(0), ar.number(0))

    def _end(self) -> Any:
        """The time by which failure is certain. It is a corner, and mpmath tells a true 0 from an underflow."""
        corners = [Fraction(0), *self._outline(self._engine(0, _FLOORS[0])).corners]
        numbers = self._engine(max(self._digits, 10) + 18, self._digits + 300)

        def is_over(corner: Fraction) -> bool:
            # Just past it, where rounding cannot leave a sliver.
            t = numbers.arithmetic.array([corner * (1 + Fraction(1, 10**12))])
            return bool(self._curve(numbers, t).p[0, 0, 0] == 0)

        first = bisect_left(corners, True, key=is_over)
        return corners[first] if first < len(corners) else math.inf

    def _mttf(self, numbers: Numbers, curve: mean_and_quantiles.Curve) -> tuple[Any, Any]:
        ar, plan = numbers.arithmetic, self._plan
        if self._may_survive(numbers):
            return ar.inf, 0
        if numbers.doubtful:
            self._warn(f'"{self.node}" is taken to fail in the end: its chance of never failing is 0 or below 1e-28')
        if isinstance(plan, Cluster) and type(self) is Exact:
            if isinstance(source := numbers.source(plan), MarkovSource):
                return source.mean()
            if plan not in (lives := lives_in_turn(plan)):
                total = ar.zeros(2)
                for law, count in lives.items():
                    own = partial(numbers.values, law), numbers.outline(law), ar, numbers.precision.tolerance
                    total += ar.array(mean_and_quantiles.mean(*own)) * count
                return total[0], total[1]
        clocks = (clock for part in bottom_up(plan) if isinstance(part, Cluster) for clock in part.clocks)
        is_costly = self._is_piecewise(numbers) and any(clock.kind == "restarted" for clock in clocks)
        tolerance = numbers.precision.tolerance
        return mean_and_quantiles.mean(curve, self._until(numbers, 1e-17), ar, tolerance, is_costly=is_costly)


def _negligible(measure: str) -> float:
    """An absolute error under which a value without a correct digit still says something."""
    return 1e-16 if measure != "hazard" and measure in Exact._timed else 0.0
