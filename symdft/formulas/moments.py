"""The mean, the variance and the Laplace transform of a failure time."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache
from math import factorial
from operator import mul
from typing import Any

from sympy import Add, Expr, Integral, Pow, S, exp, oo

from symdft.algebra.ratios import Ratio, TooLong
from symdft.errors import UsageError
from symdft.formulas.elimination import integrals
from symdft.formulas.elimination.modules import Modules, T
from symdft.formulas.forms.legibility import cost
from symdft.formulas.forms.shapes import shortest_shape
from symdft.formulas.forms.simplify import shortest
from symdft.inference.plan import Cluster, Leaf, Logic, Plan
from symdft.inference.solvers.exponential import NotClosed
from symdft.model.lifetimes import Discrete, Exponential
from symdft.model.values import simplest, symbolic
from symdft.network.calculus.notation import LAPLACE
from symdft.printing.equation import size

_ONE_FRACTION = 150  # terms; a longer rational function is left as a sum of short ones
_MOST_BITS = 13_000
_FEW = 8  # states or terms, of which a sum may be shorter than one fraction

Stage = tuple[Expr, Plan, int]  # with this probability, the time until the next state is this life


class Moments:
    """Each is the law's own if it has one, a sum over stages, a rational function, or else an integral."""

    def __init__(self, modules: Modules) -> None:
        self.modules = modules
        self.mean, self.variance, self.transform = map(cache, (self._mean, self._variance, self._transform))

    def _mean(self, plan: Plan) -> Expr:
        def step(stages: list[Stage], later: dict[int, Expr]) -> Expr:
            return _mixed((p, self._past_zero(life)[0], later[target]) for p, life, target in stages)

        known = plan.lifetime.moment(1) if isinstance(plan, Leaf) else None
        staged = self._backwards(plan, S.Zero, oo, step)
        return self._best(plan, known, staged and Add(*(p * m for p, m in staged)), lambda: self._moment(plan, 1)[0])

    def _variance(self, plan: Plan) -> Expr:
        def step(stages: list[Stage], later: dict[int, tuple[Expr, Expr]]) -> tuple[Expr, Expr]:
            rows = [(p, self._past_zero(life, spread=True), later[target]) for p, life, target in stages]
            if len({own for _, own, _ in rows}) == 1:
                rest = _mixture([(p, after) for p, _, after in rows])
                return rows[0][1][0] + rest[0], rows[0][1][1] + rest[1]
            return _mixture([(p, (own[0] + after[0], own[1] + after[1])) for p, own, after in rows])

        def by_moments() -> Expr:
            (first, exact_first), (second, exact_second) = self._moment(plan, 1), self._moment(plan, 2)
            exact = exact_first is not None and exact_second is not None
            if exact and (total := self._together([exact_second, -(exact_first**2)])) is not None:
                return self.modules.writer.coefficient(total)
            if size(first) > 20:
                name, meaning = f"MTTF_{self.modules.label(plan)}", f'mean time to failure of "{plan.name}"'
                first = self.modules.defs.define(name, first, meaning)
            return second - first**2

        if self.mean(plan) is oo:
            return oo
        known = plan.lifetime.variance() if isinstance(plan, Leaf) else None
        staged = self._backwards(plan, (S.Zero, S.Zero), (oo, oo), step)
        return self._best(plan, known, staged and _mixture(staged)[1], by_moments)

    def _transform(self, plan: Plan) -> Expr:
        def step(stages: list[Stage], later: dict[int, Expr]) -> Expr:
            chances = ((p, self._at_zero(life), self.transform(life), later[target]) for p, life, target in stages)
            return Add(*(p * (own - start) / (1 - start) * after for p, start, own, after in chances))

        def by_terms() -> Expr:
            try:
                failed, s = self.modules.exponentials(plan)[1], self.modules.field.number(LAPLACE)
                terms = [c * factorial(k) * s / (rate + s) ** (k + 1) for (rate, k), c in failed.terms.items()]
            except (NotClosed, TooLong):
                return 1 - LAPLACE * self._integral(plan, exp(-LAPLACE * T))
            return self._sum(terms)[0]

        known = plan.lifetime.laplace(LAPLACE) if isinstance(plan, Leaf) else None
        staged = self._backwards(plan, S.One, S.Zero, step)
        return self._best(plan, known, staged and Add(*(p * value for p, value in staged)), by_terms)

    def _best(self, plan: Plan, known: Expr | None, staged: Any, otherwise: Callable[[], Expr]) -> Expr:
        if known is not None:
            return S(known).xreplace(self.modules.symbols)
        if staged is None:
            return otherwise()
        if _is_infinite(staged):
            return oo
        assert isinstance(plan, Cluster)
        return _shorter(otherwise(), staged) if plan.is_markov else staged

    def _backwards(self, plan: Plan, failed: Any, never: Any, step: Callable[..., Any]) -> Any:
        """For a cluster in which one life runs at a time: each first state's probability, and its `step`. Or None."""
        if not isinstance(plan, Cluster) or (plan.is_markov and len(plan.states) > _FEW):
            return None
        stages, later = [self._stages(plan, state) for state in range(len(plan.states))], dict[int, Any]()
        if any(own is None for own in stages):
            return None
        for state, own in reversed(list(enumerate(stages))):
            later[state] = step(own, later) if own else failed if plan.states[state].value else never
        return [(self._value(p), later[state]) for state, p in plan.initial]

    def _stages(self, cluster: Cluster, index: int) -> list[Stage] | None:
        state, edges, entering = cluster.states[index], cluster.leaving[index], cluster.entering[index]
        clocks = state.steady + state.restarted
        if state.value or not edges:
            return []
        if state.hazards or len(clocks) + bool(state.stays) + bool(cluster.exit_rate(index) != 0) > 1:
            return None
        if clocks:
            running = any(clocks[0] in cluster.states[edge.source].restarted for edge in entering)
            if running or clocks[0].standby or (state.steady and entering):
                return None
            return [(self._value(edge.weight), clocks[0].law, edge.target) for edge in edges]
        if not state.stays:
            life = Leaf(cluster.name, Exponential(rate := simplest(cluster.exit_rate(index))))
            return [(self._value(edge.weight / rate), life, edge.target) for edge in edges]
        if entering or len(state.stays) > 1 or state.stays[0][1] != 0:
            return None
        life = Leaf(cluster.name, Discrete({state.stays[0][0]: 1}))
        return [(self._value(edge.weight), life, edge.target) for edge in edges]

    def _value(self, value: Any) -> Expr:
        return symbolic(value).xreplace(self.modules.symbols)

    def _past_zero(self, life: Plan, *, spread: bool = False) -> tuple[Expr, Expr]:
        """The mean of a life that has outlived age 0, and with `spread` its variance."""
        mean, alive = self.mean(life), 1 - self._at_zero(life)
        return mean / alive, (self.variance(life) + mean**2) / alive - (mean / alive) ** 2 if spread else S.Zero

    def _at_zero(self, plan: Plan) -> Expr:
        def chances(part: Plan) -> list[Expr]:
            if isinstance(part, Cluster):
                values = [(part.states[state].value, self._value(p)) for state, p in part.initial]
                return [Add(*(p for own, p in values if own == value)) for value in range(part.arity)]
            if isinstance(part, Logic):
                failed = part.fold(chances, lambda terms: Add(*terms), mul, (S.Zero, S.One))
            else:
                assert isinstance(part, Leaf)
                failed = self._value(part.lifetime.mass_at_zero)
            return [1 - failed, failed]

        return chances(plan)[1]

    def _moment(self, plan: Plan, order: int) -> tuple[Expr, Any]:
        """The mean of a power of the failure time, and the same in the field of coefficients if it is one fraction."""
        if self.modules.in_the_end(plan)[0] != 0:
            return oo, None
        try:
            working = self.modules.exponentials(plan)[0].terms
            terms = [order * c * factorial(k + order - 1) / rate ** (k + order) for (rate, k), c in working.items()]
        except (NotClosed, TooLong):
            return order * self._integral(plan, T ** (order - 1)), None
        if any(isinstance(term, Ratio) for term in terms) or self._together(terms) is not None:
            return self._sum(terms)
        return order * self._integral(plan, T ** (order - 1), attempt=False), None

    def _sum(self, terms: list[Any]) -> tuple[Expr, Any]:
        coefficient, total = self.modules.writer.coefficient, self._together(terms)
        if total is None:
            return Add(*map(coefficient, terms)), None
        few = len(terms) <= _FEW and isinstance(total, Ratio)
        return _shorter(coefficient(total), Add(*map(coefficient, terms))) if few else coefficient(total), total

    def _together(self, terms: Iterable[Any]) -> Any:
        """The sum over one denominator, where differences of rates cancel; None if that is too long."""
        field, total = self.modules.field, Fraction(0)
        usual, field.most_terms = field.most_terms, 4 * _ONE_FRACTION
        try:
            for term in terms:
                total = total + term
                if not isinstance(total, Ratio) and _bits(total) > 3 * _MOST_BITS:
                    return None
        except TooLong:
            return None
        finally:
            field.most_terms = usual
        return (
            total if (len(total) <= _ONE_FRACTION if isinstance(total, Ratio) else _bits(total) <= _MOST_BITS) else None
        )

    def _integral(self, plan: Plan, weight: Expr, *, attempt: bool = True) -> Expr:
        """Of the survival times a weight, over all time."""
        survival, defs, ranges = self.modules.at_time(plan)[0], self.modules.defs, self.modules.ranges
        if attempt and defs.terms_in(survival) < 300:
            try:
                found = integrals.over_time(defs.inlined(survival).xreplace(ranges.spread), weight)
                if not found.has(Integral):
                    return shortest(found.xreplace(ranges.gathered))
            except UsageError:
                pass
        return Integral(weight * survival, (T, 0, oo))


def _bits(number: Fraction) -> int:
    return max(abs(number.numerator), number.denominator).bit_length()


def _is_infinite(e: Expr) -> bool:
    return e in (oo, -oo, S.NaN) or (not isinstance(e, Integral) and any(map(_is_infinite, e.args)))


def _mixed(rows: Iterable[tuple[Expr, Expr, Expr]]) -> Expr:
    """The mean of a stage and of what follows it. The probabilities add up to 1."""
    chances, own, later = zip(*rows, strict=True)
    return (own[0] if len(set(own)) == 1 else Add(*map(mul, chances, own))) + Add(*map(mul, chances, later))


def _mixture(rows: list[tuple[Expr, tuple[Expr, Expr]]]) -> tuple[Expr, Expr]:
    """The mean and the variance of a choice among times with these, by the law of total variance."""
    between = (p * q * (a[0] - b[0]) ** 2 for i, (p, a) in enumerate(rows) for q, b in rows[:i])
    return Add(*(p * mean for p, (mean, _) in rows)), Add(*(p * spread for p, (_, spread) in rows), *between)


def _shorter(fraction: Expr, total: Expr) -> Expr:
    """One fraction, unless a sum is shorter and divides by no new difference."""

    def doubtful(e: Expr) -> int:
        return len({x.base for x in e.atoms(Pow) if x.exp.is_negative and not x.base.is_nonzero})

    total = shortest_shape(total)
    return total if cost(total) < cost(fraction) and doubtful(total) <= doubtful(fraction) else fraction
