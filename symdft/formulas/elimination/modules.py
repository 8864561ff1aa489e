"""One named formula for each module of a plan."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from sympy import Add, Dummy, Expr, Integral, Piecewise, S, exp

from symdft.algebra.exppoly import ExpPoly
from symdft.algebra.ratios import Field, TooLong
from symdft.errors import LimitError, UsageError
from symdft.formulas.elimination import clusters, static_logic
from symdft.formulas.elimination.integrals import limit, pieces
from symdft.formulas.forms.definitions import Definitions, complement, piecewise_of
from symdft.formulas.forms.exponentials import Writer
from symdft.formulas.forms.ranges import Ranges
from symdft.formulas.forms.simplify import complexity
from symdft.inference.plan import Cluster, Leaf, Logic, Plan, bottom_up, static_parts
from symdft.inference.solvers.exponential import ClosedForms, NotClosed
from symdft.limits import Budget
from symdft.model import lifetimes
from symdft.model.measures import FORMULAS
from symdft.model.values import time
from symdft.network.calculus.integration import at
from symdft.network.gates import priors
from symdft.network.gates.priors import AGE, Law
from symdft.printing.equation import size

T = time()
LETTERS = [row.symbol for row in FORMULAS.values()]
MOST_TERMS = 5000  # exponentials in one formula
_LONGEST_COEFFICIENT = 2000  # terms
_INLINE = 9  # operations; a longer lifetime gets a name


class NoFormula(UsageError):
    """It names the innermost element at fault."""


def _no_formula(plan: Plan, error: UsageError) -> NoFormula:
    return NoFormula(f'"{plan.name}" has no formula: {error.cause}', *error.remedies or ["symdft eval gives numbers"])


def _replaced(law: Law, symbols: dict[Expr, Expr]) -> Law:
    parts = tuple((start.xreplace(symbols), part.xreplace(symbols)) for start, part in law.pieces)
    return Law(parts, S(law.limit).xreplace(symbols), law.inverse and law.inverse.xreplace(symbols))


class Modules:
    """The probabilities of each plan's values, in the names of `defs` and in the parameters of `symbols`."""

    words = ("F", "unreliability"), ("R", "reliability")

    def __init__(self, defs: Definitions, symbols: dict[Expr, Expr], ranges: Ranges, budget: Budget) -> None:
        self.defs, self.symbols, self.ranges, self.budget = defs, symbols, ranges, budget
        self.field = Field(_LONGEST_COEFFICIENT)
        self.closed = ClosedForms(budget, MOST_TERMS, self.field.number)
        self.writer = Writer(self.field, symbols)
        self.open_gates: dict[Expr, str] = {}  # the element that left each integral
        self.working_on = ""
        self._at_time: dict[Plan, list[Expr]] = {}
        self._in_the_end: dict[Plan, list[Expr]] = {}
        self._laws: dict[Plan, Law] = {}
        self.labels: dict[Plan, str] = {}

    def label(self, plan: Plan) -> str:
        if plan not in self.labels:
            self.labels[plan] = self.defs.names.label(plan.name, LETTERS)
        return self.labels[plan]

    def at_time(self, plan: Plan) -> list[Expr]:
        return self._upward(plan, self._at_time, self._now)

    def in_the_end(self, plan: Plan) -> list[Expr]:
        return self._upward(plan, self._in_the_end, self._finally)

    def _upward(self, plan: Plan, known: dict[Plan, list[Expr]], solve: Callable[[Plan], list[Expr]]) -> list[Expr]:
        for part in bottom_up(plan, lambda part: part.inputs if isinstance(part, Logic) and part not in known else ()):
            if part not in known:
                self.working_on = part.name
                try:
                    known[part] = solve(part)
                except TooLong:
                    raise LimitError(
                        f'a coefficient in the formula of "{part.name}" has more than {_LONGEST_COEFFICIENT:,} terms',
                        "give some parameters values with --set",
                    ) from None
                except NoFormula:
                    raise
                except UsageError as error:
                    raise _no_formula(part, error) from None
        return known[plan]

    def _now(self, plan: Plan) -> list[Expr]:
        if isinstance(plan, Logic):
            failed = static_logic.probability(plan, [self._at_time[v] for v in plan.variables], self.defs)
            return self._named(plan, self.defs.opened(failed) if self._is_helper(failed) else failed)
        chances = self.chances(plan)
        for integral in set().union(*(chance.atoms(Integral) for chance in chances)):
            self.open_gates.setdefault(integral, plan.name)
        if len(getattr(plan, "outputs", [[]])[0]) > 1:
            return self._joint(plan, chances)
        return self._named(plan, chances[1], chances[0])

    def chances(self, plan: Plan) -> list[Expr]:
        """The probabilities of the values of a plan that is no logic, written out."""
        if isinstance(plan, Leaf):
            return [survival := self._survival(plan), complement(survival)]
        assert isinstance(plan, Cluster)
        found = self._exponential(plan) or clusters.probabilities(plan, self.law, self.symbols)
        return [chance.xreplace(self.ranges.gathered) for chance in found]

    def _is_helper(self, expression: Expr) -> bool:
        found = self.defs.by_symbol.get(expression) or self.defs.by_symbol.get(1 - expression)
        return found is not None and not found.meaning

    def _named(self, plan: Plan, failed: Expr, working: Expr | None = None) -> list[Expr]:
        working = complement(failed) if working is None else working
        shorter = min(failed, working, key=complexity if working.has(Integral) else size)
        bare = isinstance(shorter, exp) or (isinstance(plan, Leaf) and size(shorter) <= _INLINE)
        if shorter.is_Atom or (bare and not isinstance(shorter, Piecewise)):
            symbol = shorter
        else:
            letter, noun = self.words[shorter is not failed]
            whose = f'"{plan.name}" by itself' if isinstance(plan, Leaf) else f'"{plan.name}"'
            symbol = self.defs.define(f"{letter}_{self.label(plan)}", shorter, f"{noun} of {whose}")
            self.defs.complements[symbol] = working if shorter is failed else failed
            if isinstance(plan, Leaf | Cluster):
                self.defs.exact_slopes[symbol] = partial(self._slope, plan, int(shorter is failed))
        return [1 - symbol, symbol] if shorter is failed else [symbol, 1 - symbol]

    def _slope(self, plan: Plan, value: int) -> Expr | None:
        try:
            return self.writer.factored(self.closed.of(plan)[value].derivative())
        except (NotClosed, TooLong):
            return None

    def _joint(self, cluster: Any, chances: list[Expr]) -> list[Expr]:
        """The outputs of one cluster depend on each other, so each combination has a probability."""
        named: list[Expr] = []
        for value, (outputs, chance) in enumerate(zip(cluster.outputs, chances, strict=True)):
            failed = [f'"{name}"' for name, down in zip(cluster.watched, outputs, strict=True) if down]
            working = [f'"{name}"' for name, down in zip(cluster.watched, outputs, strict=True) if not down]
            halves = [
                f"{', '.join(names)} {word}" for names, word in ((failed, "failed"), (working, "working")) if names
            ]
            meaning = "probability of " + " and ".join(halves)
            meaning += f", and of {others} like it" if (others := chances.count(chance) - 1) else ""
            if (first := chances.index(chance)) < value:
                named.append(named[first])
            else:
                named.append(self.defs.define(self.defs.names.free(f"P{value}_{self.label(cluster)}"), chance, meaning))
        return named

    def exponentials(self, plan: Plan) -> list[ExpPoly]:
        """The probabilities as exponential polynomials, or NotClosed."""
        if not all(isinstance(part, Leaf | Cluster | Logic) for part in static_parts(plan)):
            raise NotClosed(f'"{plan.name}" is repaired')
        return self.closed.of(plan)

    def _exponential(self, cluster: Cluster) -> list[Expr] | None:
        try:
            return [self.writer.factored(function) for function in self.closed.of(cluster)]
        except NotClosed as refusal:
            if cluster.is_markov:
                raise LimitError(refusal, "symdft eval gives its numbers") from None
            return None

    def _survival(self, leaf: Leaf) -> Expr:
        if isinstance(leaf.lifetime, lifetimes.Exponential):
            return self.writer.decay(self.field.number(leaf.lifetime.rate))
        try:
            return piecewise_of((start, part.xreplace({AGE: T})) for start, part in self._own_law(leaf).pieces)
        except UsageError:
            if isinstance(leaf.lifetime, lifetimes.Cdf):
                return 1 - leaf.lifetime.expression.xreplace(self.symbols)
            if not isinstance(leaf.lifetime, lifetimes.Hazard):
                raise
            v = Dummy("u", nonnegative=True)
            return exp(-Integral(leaf.lifetime.expression.xreplace(self.symbols | {T: v}), (v, 0, T)))

    def _own_law(self, leaf: Leaf) -> Law:
        try:
            law = priors.law_of(leaf.lifetime)
        except UsageError as error:
            raise _no_formula(leaf, error) from None
        return _replaced(law, self.symbols)

    def law(self, plan: Plan) -> Law:
        """The life of a part of a cluster, given that it has outlived age 0."""
        if plan not in self._laws:
            if isinstance(plan, Leaf):
                law = _replaced(self._own_law(plan), self.ranges.spread)
            else:
                survival = self.defs.inlined(self.at_time(plan)[0]).xreplace(self.ranges.spread)
                law = Law(tuple((start, part.xreplace({T: AGE})) for start, part in pieces(survival)))
            alive = at(law.pieces[0][1], AGE, S.Zero)
            self._laws[plan] = replace(law, pieces=tuple((start, part / alive) for start, part in law.pieces))
        return self._laws[plan]

    def _finally(self, plan: Plan) -> list[Expr]:
        if isinstance(plan, Logic):
            failed = static_logic.probability(plan, [self._in_the_end[v] for v in plan.variables], self.defs)
            return [1 - failed, failed]
        return self.limits(plan)

    def limits(self, plan: Plan) -> list[Expr]:
        """The same as `chances`, as time goes on."""
        try:
            return [self.writer.coefficient(function.at_infinity()) for function in self.closed.of(plan)]
        except NotClosed:
            pass
        if isinstance(plan, Leaf):
            never = self._own_law(plan).limit
            return [never, 1 - never]
        assert isinstance(plan, Cluster)
        lasting = sorted({state.value for i, state in enumerate(plan.states) if self._can_last(plan, i)})
        chances = [S.Zero] * plan.arity
        for value in lasting[1:]:
            chances[value] = self._limit(plan, value)
        chances[lasting[0]] = 1 - Add(*chances)
        return chances

    def _limit(self, cluster: Cluster, value: int) -> Expr:
        found = limit(self.defs.inlined(self.at_time(cluster)[value]))
        self.open_gates |= dict.fromkeys(found.atoms(Integral), cluster.name)
        return found

    def _can_last(self, cluster: Cluster, state: int) -> bool:
        """False if the state is surely left. A certain instant is no such proof: it may have passed."""
        clocks = {edge.clock for edge in cluster.leaving[state] if edge.clock}
        return cluster.exit_rate(state) == 0 and all(self.in_the_end(clock.law)[0] != 0 for clock in clocks)
