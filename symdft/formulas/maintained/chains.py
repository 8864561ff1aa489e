"""A Markov chain with repairs and tests, in symbols."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
from sympy import Add, Dummy, Expr, Integral, S, Tuple, exp
from sympy.polys.constructor import construct_domain

from symdft.algebra.markov.cyclic import long_run
from symdft.errors import LimitError, UsageError
from symdft.formulas.elimination.integrals import integrate
from symdft.formulas.forms.shapes import Generators, factored
from symdft.formulas.maintained.inversion import Namer, inverse
from symdft.inference.states.chains import Repairable
from symdft.inference.states.schedules import Schedule, cycle
from symdft.model.values import symbolic, time
from symdft.network.calculus.notation import LAPLACE

_MOST_STATES = 64
_MOST_IN_TIME = 30  # for probabilities as functions of time
Vector = dict[int, Expr]  # by state
Matrix = dict[int, Vector]  # by source and target
Moves = Iterable[tuple[int, int, Any]]


@dataclass(eq=False)
class Chain:
    """`jump` gives the transition probabilities at an instant on which these of the `schedules` fall."""

    name: str
    values: Sequence[int]
    initial: Vector
    rates: Matrix
    schedules: Sequence[Schedule]
    jump: Callable[[frozenset[int]], Matrix]
    _rows: Matrix = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check_size(self.name, len(self.values))

    def by_value(self, vector: Vector, arity: int) -> list[Expr]:
        return [Add(*(p for state, p in vector.items() if self.values[state] == value)) for value in range(arity)]

    def in_time(self, arity: int, name: Namer) -> list[Expr]:
        """The probability of each value, before the first test."""
        _check_size(self.name, len(self.values), _MOST_IN_TIME)
        groups = [[state for state, own in enumerate(self.values) if own == value] for value in range(arity)]
        return [inverse(transform, name) for transform in self._transforms(self.initial, LAPLACE, groups)]

    def after(self, start: Vector, wait: Expr) -> Vector:
        """The probabilities after a time without tests."""
        _check_size(self.name, len(self.values), _MOST_IN_TIME)
        for state in start.keys() - self._rows.keys():
            transforms = self._transforms({state: S.One}, LAPLACE, [[i] for i in range(len(self.values))])
            self._rows[state] = {i: inverse(transform) for i, transform in enumerate(transforms) if transform != 0}
        return times(start, {i: {j: p.xreplace({time(): wait}) for j, p in self._rows[i].items()} for i in start})

    def long_run(self, brief: Callable[[Expr], Expr] = lambda p: p) -> list[tuple[Expr | None, Vector]]:
        """Each wait in a round of the tests, and the probabilities in the time since it began. None is for ever.

        `brief` gives what stands for each probability at the start of a wait.
        """
        if not self.schedules:
            return [(None, _nonzero(enumerate(self._solved(self.rates, self.initial))))]
        steps = [(symbolic(wait), self.jump(due)) for wait, due in cycle(self.schedules)]
        start, waits = _nonzero(enumerate(self._solved(self._round(steps), self.initial))), []
        for wait, jump in steps:
            start = {state: brief(factored(p)) for state, p in start.items()}
            waits.append((wait, self.after(start, time())))
            start = times(self.after(start, wait), jump)
        return list(waits)

    def discounted(self, rate: Expr) -> Expr:
        """The integral of e^(−rate t) times the probability of the value 0, which a state never regains."""
        alive = [state for state, value in enumerate(self.values) if not value]
        if not self.schedules:
            return self._transforms(self.initial, rate, [alive])[0]
        if not all((symbolic(first) / period - 1).is_nonpositive for first, period in self.schedules):
            raise UsageError(f'the first test of "{self.name}" may come later than its interval, which has no formula')
        origin = Schedule(self.schedules[0].period, self.schedules[0].period)  # so that a round starts at time 0
        rounds = cycle([origin, *self.schedules])
        steps = [(symbolic(wait), self.jump(frozenset(i - 1 for i in due if i))) for wait, due in rounds]
        kept, over, moves = exp(-rate * Add(*(wait for wait, _ in steps))), len(self.values), dict[int, Vector]()
        for state, row in self._round(steps).items():
            if state in alive:
                moves[state] = {target: kept * p for target, p in row.items() if target in alive}
                moves[state][over] = 1 - Add(*moves[state].values())
        visits = self._solved(moves, self.initial, before=True)
        return Add(*(visits[state] * self._alive_in_a_round(state, steps, rate) for state in moves))

    def _alive_in_a_round(self, state: int, steps: list[tuple[Expr, Matrix]], rate: Expr) -> Expr:
        start, elapsed, total = {state: S.One}, S.Zero, S.Zero
        for wait, jump in steps:
            total += over_a_wait(self.by_value(self.after(start, time()), 1)[0] * exp(-rate * (elapsed + time())), wait)
            start, elapsed = times(self.after(start, wait), jump), elapsed + wait
        return total

    def _round(self, steps: list[tuple[Expr, Matrix]]) -> Matrix:
        """The transition probabilities of one round of the tests, from each state in which one can start."""
        matrix, starts = dict[int, Vector](), list(self.initial)
        for state in starts:
            matrix[state] = reduce(lambda now, step: times(self.after(now, step[0]), step[1]), steps, {state: S.One})
            starts += [target for target in matrix[state] if target not in starts]
        return matrix

    def _transforms(self, start: Vector, rate: Expr, groups: list[list[int]]) -> list[Expr]:
        """For each group of states, the mean time spent in it before an independent end at this rate."""
        over = len(self.values)
        ending = {state: self.rates.get(state, {}) | {over: rate} for state in range(over)}
        return self._solved(ending, start, groups, before=True)

    def _solved(
        self, rates: Matrix, start: Vector, groups: list[list[int]] | None = None, *, before: bool = False
    ) -> list[Expr]:
        """The limit of the probabilities, or the mean times `before` it, of each state or summed over groups."""
        size = len(self.values) + 1
        entries = [((i, j), rate) for i, row in rates.items() for j, rate in row.items() if i != j]
        values = Generators(Tuple(S.Zero, *start.values(), *(rate for _, rate in entries)))
        domain, (zero, *elements) = construct_domain(list(values.ratio), field=True, composite=True)
        matrix, vector = np.empty((size, size), object), np.empty(size, object)
        matrix.fill(zero)
        vector.fill(zero)
        for state, element in zip(start, elements, strict=False):
            vector[state] = element
        for (place, _), element in zip(entries, elements[len(start) :], strict=True):
            matrix[place] = element
        groups = groups or [[state] for state in range(size - 1)]
        found = long_run(matrix, vector, lambda: None)[before]
        return [values.restored(domain.to_sympy(sum((found[i] for i in group), zero))) for group in groups]


def chain_of(plan: Repairable, symbols: Mapping[Expr, Expr]) -> Chain:
    def value(raw: Any) -> Expr:
        return symbolic(raw).xreplace(symbols)

    def jump(due: frozenset[int]) -> Matrix:
        return matrix_of(plan.jumps[due] if due else ((i, i, 1) for i in range(len(plan.values))), symbols)

    schedules = [Schedule(value(first), value(period)) for first, period in plan.schedules]
    initial = {state: value(p) for state, p in plan.initial}
    return Chain(plan.name, plan.values, initial, matrix_of(plan.edges, symbols), schedules, jump)


def matrix_of(moves: Moves, symbols: Mapping[Expr, Expr]) -> Matrix:
    matrix: Matrix = {}
    for source, target, weight in moves:
        row = matrix.setdefault(source, {})
        row[target] = row.get(target, 0) + symbolic(weight).xreplace(symbols)
    return matrix


def in_series(name: str, first: Chain, second: Chain) -> Chain:
    """Two independent chains until either fails. Its state 0 is that end."""
    alive = ([state for state, value in enumerate(chain.values) if not value] for chain in (first, second))
    number = {pair: i for i, pair in enumerate(product(*alive), 1)}
    _check_size(name, len(number))

    def jump(due: frozenset[int]) -> Matrix:
        count = len(first.schedules)
        one, other = (
            first.jump(frozenset(i for i in due if i < count)),
            second.jump(frozenset(i - count for i in due if i >= count)),
        )
        return {0: {0: S.One}} | {i: both(one[a], other[b]) for (a, b), i in number.items()}

    def both(one: Vector, other: Vector) -> Vector:
        return _summed((number.get((a, b), 0), p * q) for (a, p), (b, q) in product(one.items(), other.items()))

    def either(a: int, b: int) -> Vector:
        own, other = both(first.rates.get(a, {}), {b: S.One}), both({a: S.One}, second.rates.get(b, {}))
        return _summed([*own.items(), *other.items()])

    rates, schedules = {i: either(*pair) for pair, i in number.items()}, [*first.schedules, *second.schedules]
    return Chain(name, [1] + [0] * len(number), both(first.initial, second.initial), rates, schedules, jump)


def times(vector: Vector, matrix: Matrix) -> Vector:
    return _summed((j, p * q) for i, p in vector.items() for j, q in matrix.get(i, {}).items())


def over_a_wait(function: Expr, wait: Expr) -> Expr:
    u = Dummy("u", nonnegative=True)
    if (found := integrate(function.xreplace({time(): u}), u, S.Zero, wait)).has(Integral):
        raise LimitError(
            "the mean between two tests has no short formula", "use --leading", "symdft eval gives numbers"
        )
    return found


def _summed(pairs: Iterable[tuple[int, Expr]]) -> Vector:
    total: Vector = {}
    for state, value in pairs:
        total[state] = total.get(state, 0) + value
    return _nonzero(total.items())


def _nonzero(pairs: Iterable[tuple[int, Expr]]) -> Vector:
    return {state: value for state, value in pairs if value != 0}


def _check_size(name: str, states: int, most: int = _MOST_STATES) -> None:
    if states > most:
        raise LimitError(
            f'the repair chain of "{name}" has {states} states, too many for a formula', "symdft eval gives its numbers"
        )
