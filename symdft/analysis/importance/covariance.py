"""How the first root of a joint plan depends on each other one at one time, from a few passes over its diagram.

The covariance of two roots is a sum over the variables that both read. Under coherent logic all its terms have
one sign, so a weak dependence keeps its digits, and that of independent roots is exactly 0.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from heapq import heappop, heappush
from itertools import combinations
from typing import Any, NamedTuple

from symdft.inference.planning.joint import Joint

_UNDERFLOW = 1e-305
_MOST_CANCELLED = 30  # a difference this much smaller than its terms is summed over paths instead


class Bounded:
    """A number with a bound on its error. Rounding is left to the bounds of the first operands."""

    __slots__ = ("error", "value")

    def __init__(self, value: Any, error: Any) -> None:
        self.value, self.error = value, error

    def __add__(self, other: Bounded) -> Bounded:
        return self if other is ZERO else Bounded(self.value + other.value, self.error + other.error)

    def __sub__(self, other: Bounded) -> Bounded:
        return self if other is ZERO else Bounded(self.value - other.value, self.error + other.error)

    def __mul__(self, other: Bounded) -> Bounded:
        if self is ZERO or other is ZERO:
            return ZERO
        value = self.value * other.value
        error = abs(self.value) * other.error + (abs(other.value) + other.error) * self.error
        return Bounded(value, error + _UNDERFLOW if type(value) is float else error)

    def __truediv__(self, other: Bounded) -> Bounded:
        value = self.value / other.value
        return self if self is ZERO else Bounded(value, (self.error + abs(value) * other.error) / abs(other.value))

    def has_digits(self, digits: int) -> bool:
        return bool(self.error <= abs(self.value) / 10**digits)


ZERO, ONE = Bounded(0, 0), Bounded(1, 0)


class Table(NamedTuple):
    """`cells[a][b]` is the probability that the first node has value a and the second has value b."""

    cells: list[list[Bounded]]
    covariance: Bounded

    @classmethod
    def of(cls, weights: list[list[Bounded]]) -> Table:
        total = sum((weight for row in weights for weight in row), ZERO)
        (p00, p01), (p10, p11) = cells = [[weight / total for weight in row] for row in weights]
        return cls(cells, p00 * p11 - p01 * p10)

    def first(self, value: int) -> Bounded:
        return self.cells[value][0] + self.cells[value][1]

    def second(self, value: int) -> Bounded:
        return self.cells[0][value] + self.cells[1][value]

    def chained(self, inner: Table) -> Table:
        """For the first node and `inner`'s second, which bear on each other only through the node between."""
        between = [m for m in (0, 1) if inner.first(m).value > 0]
        given = {m: [cell / inner.first(m) for cell in inner.cells[m]] for m in between}
        cells = [[sum((row[m] * given[m][b] for m in between), ZERO) for b in (0, 1)] for row in self.cells]
        for m in {0, 1}.difference(between):  # it has probability 0, or has underflowed
            cells = [
                [cell + Bounded(0, row[m].value + row[m].error) for cell in own]
                for own, row in zip(cells, self.cells, strict=True)
            ]
            return Table(cells, Bounded(0, inner.first(m).error))
        return Table(cells, self.covariance / inner.first(0) * (inner.covariance / inner.first(1)))

    def has_digits(self, digits: int) -> bool:
        return all(number.has_digits(digits) for number in (self.covariance, *self.cells[0], *self.cells[1]))


class Dependence:
    """`chances[variable][value]` are the probabilities at the time in question. `tick` may raise to stop."""

    def __init__(self, joint: Joint, chances: Sequence[Sequence[Bounded]], tick: Callable[[], None]) -> None:
        self._joint, self._chances, self._tick = joint, chances, tick
        self._end = len(joint.variables)
        self._levels = [self._end, self._end, *(variable for variable, _ in joint.nodes)]
        self._ends = [(ONE, ZERO), (ZERO, ONE)]  # for each node, the probability of reaching each end
        for variable, children in joint.nodes:
            working = failed = ZERO
            for chance, child in zip(chances[variable], children, strict=True):
                working, failed = working + chance * self._ends[child][0], failed + chance * self._ends[child][1]
            self._ends.append((working, failed))
        self._differences: dict[tuple[int, int], Bounded] = {}

    def tables(self, roots: Iterable[int]) -> dict[int, Table]:
        """One pass down from the first root serves all these: each starts from where that has got to."""
        tables, reached, level = {}, {self._joint.roots[0]: ONE}, 0
        for root in sorted(set(roots), key=self._levels.__getitem__):
            self._tick()
            for variable in range(level, level := self._levels[root]):
                for node in [node for node in reached if self._levels[node] == variable]:
                    mass = reached.pop(node)
                    for chance, child in zip(self._chances[variable], self._joint.nodes[node - 2][1], strict=True):
                        reached[child] = reached.get(child, ZERO) + mass * chance
            tables[root] = self._table(reached, root)
        return tables

    def _split(self, first: int, second: int) -> dict[tuple[int, int], Bounded]:
        """Where the highest variable of two nodes sends them both, and with what probability."""
        variable = min(self._levels[first], self._levels[second])
        chances, after = self._chances[variable], dict[tuple[int, int], Bounded]()
        a, b = (
            self._joint.nodes[n - 2][1] if self._levels[n] == variable else (n,) * len(chances) for n in (first, second)
        )
        for chance, pair in zip(chances, zip(a, b, strict=True), strict=True):
            after[pair] = after[pair] + chance if pair in after else chance
        return after

    def _table(self, reached: dict[int, Bounded], root: int) -> Table:
        cells, covariance = [[ZERO, ZERO], [ZERO, ZERO]], ZERO
        masses: dict[tuple[int, int], Bounded] = defaultdict(lambda: ZERO)
        waiting: list[tuple[int, int, int]] = []

        def reach(first: int, second: int, mass: Bounded) -> None:
            if second < 2:
                for value, chance in enumerate(self._ends[first]):
                    cells[value][second] += mass * chance
            elif first < 2:
                for value, chance in enumerate(self._ends[second]):
                    cells[first][value] += mass * chance
            else:
                if (first, second) not in masses:
                    heappush(waiting, (min(self._levels[first], self._levels[second]), first, second))
                masses[first, second] += mass

        for node, mass in reached.items():
            reach(node, root, mass)
        while waiting:
            _, first, second = heappop(waiting)
            mass, after = masses.pop((first, second)), self._split(first, second)
            for ((a, b), p), ((c, d), q) in combinations(after.items(), 2):
                if a != c and b != d:
                    covariance += mass * p * q * self._difference(a, c) * self._difference(b, d)
            for pair, chance in after.items():
                reach(*pair, mass * chance)
        return Table(cells, covariance)

    def _difference(self, first: int, second: int) -> Bounded:
        """The probability that the first node is true, less that of the second."""
        known, stack = self._differences, [(first, second)]
        while stack:
            pair = stack[-1]
            if pair not in known and (plain := self._subtracted(*pair)):
                known[pair] = plain
            if pair not in known:
                after = self._split(*pair)
                if missing := [below for below in after if below not in known]:
                    stack += missing
                    continue
                known[pair] = sum((chance * known[below] for below, chance in after.items()), ZERO)
                if len(known) % 4096 == 0:
                    self._tick()
            stack.pop()
        return known[first, second]

    def _subtracted(self, first: int, second: int) -> Bounded | None:
        if first == second:
            return ZERO
        (a0, a1), (b0, b1) = self._ends[first], self._ends[second]
        plus, minus = (a1, b1) if a1.value + b1.value <= 1 else (b0, a0)
        difference = plus - minus
        return difference if abs(difference.value) * _MOST_CANCELLED >= plus.value + minus.value else None
