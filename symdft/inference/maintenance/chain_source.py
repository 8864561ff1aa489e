"""The numbers of a chain with repair. Tests cut time into pieces with a jump between, and whole cycles are a power."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from symdft import limits
from symdft.algebra.arithmetic import DOUBLES, Arithmetic, Array
from symdft.algebra.markov.cyclic import CyclicChain, Powers, floor, long_run
from symdft.inference.solvers.evaluators import Values, from_channels
from symdft.inference.states.chains import Moves, Repairable
from symdft.inference.states.schedules import between, common_period, count_between
from symdft.limits import Budget

_FEW_STATES = 40  # up to which the matrix of each wait between two tests is kept
_VALUES_AT_ONCE = 4_000_000  # states times points


class ChainSource:
    """Its flows count only the transitions on which an output goes down. At a test it gives the value just before."""

    def __init__(self, plan: Repairable, arithmetic: Arithmetic, budget: Budget) -> None:
        self.plan, self._ar, self._size = plan, arithmetic, len(plan.values)
        self._tick: Callable[[], None] = partial(budget.check, plan.name)
        self._dense = self._size <= limits.DENSE_REPAIR_STATES // (1 if arithmetic is DOUBLES else 10)
        if not self._dense and arithmetic is not DOUBLES:
            raise self._too_large("more digits")
        known = arithmetic.array([*{rate for *_, rate in plan.edges}])
        if arithmetic is DOUBLES and known.min(initial=1) < known.max(initial=0) * 1e-100:
            raise limits.too_large(plan.name, "its rates are more than 100 orders of magnitude apart")
        rates = self._matrix(plan.edges)
        self.exits = rates.sum(axis=1)
        self._chain: Any
        if self._dense:
            self._chain = CyclicChain(rates, plan.depth, arithmetic, self._tick)
        else:
            from symdft.algebra.markov.sparse import SparseChain

            self._chain = SparseChain(rates, plan.depth, self._tick)
        self._jumps = {due: self._matrix(moves) for due, moves in plan.jumps.items()}
        self._waits: dict[Fraction, Array] = {}
        self._initial = arithmetic.zeros((1, self._size))
        for state, probability in plan.initial:
            self._initial[0, state] = arithmetic.number(probability)
        # The channels: each value's probability, its gain and its loss.
        self._weights = weights = arithmetic.zeros((self._size, 3 * plan.arity))
        weights[np.arange(self._size), plan.values] = arithmetic.number(1)
        for source, target, rate in plan.failing:
            weights[source, [plan.arity + plan.values[target], 2 * plan.arity + plan.values[source]]] += (
                arithmetic.number(rate)
            )
        self._slopes = rates @ weights - self.exits[:, None] * weights
        if plan.schedules:
            self._start, self._period = max(first for first, _ in plan.schedules), common_period(plan.schedules)

    def _matrix(self, moves: Moves) -> Any:
        sources, targets = (np.array([move[end] for move in moves], int) for end in (0, 1))
        weights = self._ar.array([move[2] for move in moves])
        if not self._dense:
            from scipy import sparse

            return sparse.csr_array((weights, (sources, targets)), (self._size, self._size))
        matrix = self._ar.zeros((self._size, self._size))
        matrix[sources, targets] = weights
        return matrix

    def _too_large(self, purpose: str) -> Exception:
        return limits.too_large(self.plan.name, f"its repair chain has {self._size:,} states, too many for {purpose}")

    def at(self, t: Array, flows: bool) -> Values:
        """With tests, infinity means the start of a late cycle; `in_the_long_run` gives the rest of that cycle."""
        return self._channels(self._at, t, flows)

    def in_the_long_run(self, t: Array, flows: bool) -> Values:
        """The values at ever more whole cycles of the tests past the times t, which lie past each first test."""
        if not self.plan.schedules:
            return self.at(t + self._ar.inf, flows)

        def states(t: Array) -> tuple[Array, Array]:
            phases = self._phases(t)[1]
            return self._march(self._limits[0][None], self._start, np.zeros(len(t), int), phases, t, self._cycle[1])

        return self._channels(states, t, flows)

    def _channels(self, states_at: Callable[[Array], tuple[Array, Array]], t: Array, flows: bool) -> Values:
        ar, count = self._ar, self.plan.arity * (3 if flows else 1)
        values, errors = ar.zeros((2, count, len(t)))
        width = _VALUES_AT_ONCE // self._size
        for first in range(0, len(t), width):
            rows = slice(first, first + width)
            states, passes = states_at(t[rows])
            # An entry that has decayed to e^(−x) has x times the relative error of its rate.
            decay = np.minimum(np.where(states > 0, -ar.log(states), states), (t[rows] * self._chain.pace)[:, None])
            values[:, rows] = (states @ self._weights[:, :count]).T
            errors[:, rows] = (states * (decay + passes) @ self._weights[:, :count]).T * self._chain.rounding
            if self.plan.schedules:  # the time since the last test has the rounding error of the whole time
                blur = np.where(t[rows] < ar.inf, t[rows] * ar.eps, ar.number(0))
                errors[:, rows] += abs(states @ self._slopes[:, :count]).T * blur
        return from_channels(values, errors, self.plan.arity)

    def _at(self, t: Array) -> tuple[Array, Any]:
        """The probabilities, shaped (time, state), and their relative error in passes over the chain."""
        ar, states, passes = self._ar, self._ar.zeros((len(t), self._size)), 4.0
        late = never = t == ar.inf
        if never.any():
            states[never], passes = self._limits[0], 4 + self._limit_passes
        if self.plan.schedules and self._dense:
            late = t > ar.number(self._start + self._period)
            if (rows := late & ~never).any():
                cycles, phases = self._phases(t[rows])
                distinct, which = np.unique(cycles, return_inverse=True)
                starts, levels = self._powers.apply(self._opened.repeat(len(distinct), axis=0), distinct)
                done = self._cycle[1] + levels / 2
                states[rows], used = self._march(starts, self._start, which, phases, t[rows], done)
                passes = max(passes, used)
        if (rows := ~late).any():
            states[rows], used = self._march(self._initial, Fraction(0), np.zeros(rows.sum(), int), t[rows], t[rows], 0)
            passes = max(passes, used)
        return states, passes

    def _phases(self, t: Array) -> tuple[Array, Array]:
        """The whole cycles before each time, and what is left of it. A cycle's end still belongs to that cycle."""
        ar = self._ar
        since, period = t - ar.number(self._start), ar.number(self._period)
        cycles = floor(np.maximum((since - 4 * ar.eps * t) / period, ar.number(0)))
        return cycles, np.clip(since - ar.array(cycles) * period, ar.number(0), period)

    def _march(
        self, starts: Array, origin: Fraction, which: np.ndarray, phases: Array, t: Array, passes: float
    ) -> tuple[Array, float]:
        """From rows of probabilities at `origin` to each of the `phases` past it, starting from row `which`."""
        ar, tests = self._ar, []
        if self.plan.schedules:
            reach = Fraction(float(phases.max()) * (1 + 1e-9))
            tests = between(self.plan.schedules, origin, origin + reach)
        instants = ar.array([0, *(instant - origin for instant, _ in tests)])
        passed = np.searchsorted(instants[1:], phases - 4 * ar.eps * t)
        order = np.argsort(passed if self._dense else phases, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(passed))[:-1])
        states, spans, now, levels = ar.zeros((len(t), self._size)), phases * 0, origin, 0.0
        for i, rows in enumerate(groups):
            if i:
                instant, due = tests[i - 1]
                starts, now = self._wait(starts, instant - now) @ self._jumps[due], instant
            states[rows], spans[rows] = starts[which[rows]], np.maximum(phases[rows] - instants[i], ar.number(0))
            if not self._dense:
                levels += self._in_turn(states, rows, spans[rows])
        if self._dense:
            states, levels = self._chain.advance(states, spans)
        return states, passes + 4 + levels / 2 + 4 * len(groups) ** 0.5 * bool(tests)

    def _in_turn(self, states: Array, rows: np.ndarray, spans: Array) -> float:
        """Advance equal rows by these rising spans, each from the one before. Returns the error that this adds."""
        levels = 0
        for before, row, span in zip([*rows[:1], *rows], rows, np.diff(spans, prepend=0), strict=False):
            states[[row]], more = self._chain.advance(states[[before]], np.array([span]))
            levels += more**2
        return levels**0.5

    def _wait(self, states: Array, wait: Fraction) -> Array:
        if self._size > _FEW_STATES:
            return self._chain.advance(states, self._ar.array([wait] * len(states)))[0]
        if wait not in self._waits:
            self._tick()
            identity = self._ar.array(np.eye(self._size))
            self._waits[wait] = self._chain.advance(identity, self._ar.array([wait] * self._size))[0]
        return states @ self._waits[wait]

    def _through(self, states: Array, start: Fraction, stop: Fraction) -> Array:
        for instant, due in between(self.plan.schedules, start, stop):
            states, start = self._wait(states, instant - start) @ self._jumps[due], instant
        return self._wait(states, stop - start)

    @cached_property
    def _opened(self) -> Array:
        """The probabilities at the start of the first cycle, when every schedule has begun."""
        return self._through(self._initial, Fraction(0), self._start)

    @cached_property
    def _cycle(self) -> tuple[Array, float]:
        """The transition matrix of one cycle, and its error in passes."""
        if not self._dense:
            raise self._too_large("the long run with tests")
        ends = self._start, self._start + self._period
        matrix = self._through(self._ar.array(np.eye(self._size)), *ends)
        return matrix, 8 + 4 * count_between(self.plan.schedules, *ends) ** 0.5

    @cached_property
    def _powers(self) -> Powers:
        return Powers(self._cycle[0], self._chain.rounding, self._tick)

    @cached_property
    def _limits(self) -> tuple[Array, Array]:
        if self.plan.schedules:
            return long_run(self._cycle[0], self._opened[0], self._tick)
        if self._dense:
            return long_run(self._chain.rates, self._initial[0], self._tick)
        from symdft.algebra.markov import sparse

        try:
            return sparse.long_run(self._chain.rates, self._initial[0], self._tick)
        except sparse.NotConverged:
            raise self._too_large("the long run of parts that are down so often") from None

    @property
    def _limit_passes(self) -> float:
        return self._cycle[1] if self.plan.schedules else 0 if self._dense else 30

    def settled(self, horizon: Fraction) -> Fraction | None:
        """A time before the horizon from which the values are those of the long run, to rounding, if one is found."""
        if self.plan.schedules:
            times = [self._start + cycles * self._period for cycles in (0, 1, 2, 3, 4, 6, 8, 16, 32, 64, 256)]
        else:
            times = [Fraction(2) ** power / Fraction(float(self._chain.pace)) for power in range(5, 30)]
        if not self._dense or times[1] > horizon:
            return None
        limit = self._limits[0]
        near = (abs(self._at(self._ar.array(times))[0] - limit) <= limit * (8 * self._chain.rounding)).all(axis=1)
        return next((time for time, found in zip(times, near, strict=True) if found), None)

    def lasting(self) -> list[bool]:
        return (self._limits[0] @ self._weights[:, : self.plan.arity] > 0).tolist()

    def mean(self) -> tuple[Any, Any]:
        """The expected time until a chain without tests ends in "failed", and its error."""
        mean = self._limits[1].sum()
        return mean, mean * self._chain.rounding * (4 + self._limit_passes)
