"""The probability of static logic, in the shapes that people write: products, 1 − products and binomial sums.

Inputs that share nothing multiply. Otherwise the most shared variable is decided first, which splits the rest.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from sympy import Add, Expr, Mul, S, exp

from symdft.formulas.forms.definitions import Definitions
from symdft.inference.plan import Condition, Logic, Vote
from symdft.printing.equation import size

FALSE, TRUE = 0, 1


class _TooManyCases(Exception):
    pass


def probability(logic: Logic, chances: Sequence[Sequence[Expr]], defs: Definitions) -> Expr:
    """That the logic has failed, given the probability of each value of each variable."""
    if logic.gates:
        try:
            gates = _Gates(logic, chances, defs)
            return gates.probability(gates.root)
        except (_TooManyCases, RecursionError):
            pass
    return _through(logic, chances, defs)


def _through(logic: Logic, chances: Sequence[Sequence[Expr]], defs: Definitions) -> Expr:
    """By the decision diagram, which reads worse than the gates but has a known size. Parts in series stay together."""
    series: dict[int, tuple[list[tuple[int, list[int]]], int, int]] = {}  # the parts, and where to if all work, or not
    for node, (variable, children) in enumerate(logic.nodes, 2):
        if len(set(children)) == 2:
            own, working = (variable, [v for v, child in enumerate(children) if child == children[0]]), children[0]
            failed = next(child for child in children if child != working)
            parts, after, _ = series[working] if series.get(working, (0, 0, None))[2] == failed else ([], working, 0)
            series[node] = [own, *parts], after, failed
    needed = {logic.root}
    for node in range(logic.root, 1, -1):
        if node in needed:
            needed.update(series[node][1:] if node in series else logic.nodes[node - 2][1])
    results = {0: S.Zero, 1: S.One}
    for node in sorted(needed - {0, 1}):
        if node in series:
            parts, *outcomes = series[node]
            every = defs.brief(_product(_among(chances[variable], values) for variable, values in parts))
            results[node] = defs.brief(_mixture([every, 1 - every], [results[outcome] for outcome in outcomes]))
        else:
            variable, children = logic.nodes[node - 2]
            results[node] = defs.brief(_mixture(chances[variable], [results[child] for child in children]))
    return results[logic.root]


def _product(factors: Iterable[Expr]) -> Expr:
    """With one exponential for all."""
    flat = Mul.make_args(Mul(*factors))
    exponent = Add(*(factor.args[0] for factor in flat if isinstance(factor, exp)))
    return Mul(exp(exponent), *(factor for factor in flat if not isinstance(factor, exp)))


def _among(chances: Sequence[Expr], values: Sequence[int]) -> Expr:
    direct = Add(*(chances[value] for value in values))
    if len(values) == 1:
        return direct
    return min(direct, 1 - Add(*(c for value, c in enumerate(chances) if value not in values)), key=size)


def _mixture(chances: Sequence[Expr], outcomes: Sequence[Expr]) -> Expr:
    """The mean of the outcomes. If some are certain, it is shorter to count the ways of surviving."""
    values = defaultdict(list)
    for value, outcome in enumerate(outcomes):
        values[outcome].append(value)
    if S.One in values and S.Zero not in values:
        return 1 - Add(*(_among(chances, values[outcome]) * (1 - outcome) for outcome in values))
    return Add(*(_among(chances, values[outcome]) * outcome for outcome in values))


class _Gates:
    """Boolean functions by number, simplified as they are made, each with its variables as a set of bits."""

    def __init__(self, logic: Logic, chances: Sequence[Sequence[Expr]], defs: Definitions) -> None:
        self.chances, self.defs = chances, defs
        self.cases_left = 50 + min(len(logic.nodes), 500)
        self.gates: list[Condition | Vote] = [Vote(1, ()), Vote(0, ())]
        self.reads = [0, 0]
        self._numbers: dict[tuple[type, Condition | Vote], int] = {}
        self._given: dict[tuple[int, int, int], int] = {}
        self._known: dict[int, Expr] = {FALSE: S.Zero, TRUE: S.One}
        made: list[int] = []
        for gate in logic.gates:
            made.append(
                self.condition(gate)
                if isinstance(gate, Condition)
                else self.vote(gate.k, (made[i] for i in gate.inputs))
            )
        self.root = made[-1]

    def _number(self, gate: Condition | Vote, reads: int) -> int:
        number = self._numbers.setdefault((type(gate), gate), len(self.gates))
        if number == len(self.gates):
            self.gates.append(gate)
            self.reads.append(reads)
        return number

    def condition(self, gate: Condition) -> int:
        return gate.failed[0] if len(set(gate.failed)) == 1 else self._number(gate, 1 << gate.variable)

    def vote(self, k: int, inputs: Iterable[int]) -> int:
        inputs = list(inputs)
        k, inputs = k - inputs.count(TRUE), [i for i in inputs if i > TRUE]
        if not 0 < k <= len(inputs):
            return int(k <= 0)
        if k in (1, len(inputs)) and len(inputs) > 1:
            every, flat = k > 1, set[int]()
            for i in inputs:
                gate = self.gates[i]
                same = isinstance(gate, Vote) and gate.k == (len(gate.inputs) if every else 1)
                flat.update(gate[1] if same else [i])
            # Absorption: a or (a and b) is a.
            dual = (i for i in flat if isinstance(g := self.gates[i], Vote) and g.k == (1 if every else len(g.inputs)))
            inputs = list(flat - {i for i in dual if not flat.isdisjoint(self.gates[i][1])})
            k = len(inputs) if every else 1
        reads = 0
        for i in inputs:
            reads |= self.reads[i]
        return inputs[0] if len(inputs) == 1 else self._number(Vote(k, tuple(sorted(inputs))), reads)

    def given(self, number: int, variable: int, value: int) -> int:
        if not self.reads[number] >> variable & 1:
            return number
        gate, key = self.gates[number], (number, variable, value)
        if isinstance(gate, Condition):
            return gate.failed[value]
        if key not in self._given:
            self._given[key] = self.vote(gate.k, [self.given(i, variable, value) for i in gate.inputs])
        return self._given[key]

    def probability(self, number: int) -> Expr:
        if number not in self._known:
            self._known[number] = self.defs.brief(self._probability(number))
        return self._known[number]

    def _probability(self, number: int) -> Expr:
        gate = self.gates[number]
        if isinstance(gate, Condition):
            return _among(self.chances[gate.variable], [value for value, failed in enumerate(gate.failed) if failed])
        groups = self._groups(gate.inputs)
        if len(groups) > 1 and gate.k == 1:
            return 1 - _product(1 - self.probability(self.vote(1, group)) for group in groups)
        if len(groups) > 1 and gate.k == len(gate.inputs):
            return Mul(*(self.probability(self.vote(len(group), group)) for group in groups))
        if len(groups) == len(gate.inputs):
            return self._at_least(gate.k, Counter(map(self.probability, gate.inputs)))
        self.cases_left -= 1
        if self.cases_left < 0:
            raise _TooManyCases
        variable = self._most_shared(gate.inputs)
        cases = [self.given(number, variable, value) for value in range(len(self.chances[variable]))]
        return _mixture(self.chances[variable], [self.probability(case) for case in cases])

    def _groups(self, inputs: Sequence[int]) -> list[list[int]]:
        """The inputs, in groups that have no variable in common."""
        groups: dict[int, list[int]] = {}
        seen = 0
        for i in inputs:
            reads, group = self.reads[i], [i]
            for other in [other for other in groups if other & reads] if seen & reads else ():
                reads, group = reads | other, group + groups.pop(other)
            groups[reads], seen = group, seen | reads
        return list(groups.values())

    def _most_shared(self, inputs: Sequence[int]) -> int:
        """Of those that most inputs read, one that an input is, or else the first in the diagram's order."""
        levels: list[int] = []  # levels[j]: the variables that more than j inputs read
        for i in inputs:
            carried = self.reads[i]
            for j, level in enumerate(levels):
                levels[j], carried = level | carried, level & carried
            levels += [carried] * bool(carried)
        direct = sum({self.reads[i] for i in inputs if isinstance(self.gates[i], Condition)})
        best = direct & levels[1] or levels[-1]
        return (best & -best).bit_length() - 1

    def _at_least(self, k: int, kinds: Counter[Expr]) -> Expr:
        """That k independent inputs have failed. Equal ones are counted by the binomial law."""
        tails: dict[int, Expr] = {}  # that j have failed, of the inputs taken so far
        left = kinds.total()
        for failed, n in reversed(kinds.items()):
            left -= n
            exactly = [Mul(math.comb(n, i), failed**i, (1 - failed) ** (n - i)) for i in range(n + 1)]
            tails = {
                j: self.defs.brief(_mixture(exactly, [tails.get(j - i, S(int(j <= i))) for i in range(n + 1)]))
                for j in range(max(1, k - left), k + 1)
            }
        return tails[k]
