"""The first term of the unreliability for small times: the rare-event formula.

It is a sum of positive terms throughout, so it needs no closed form and divides by no difference of rates.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain

from sympy import Add, Dummy, Expr, Integral, PoleError, S, expand_mul, factor_terms, gamma, gammasimp

from symdft.errors import UsageError
from symdft.formulas.elimination.general_laws import NOW, General, function_of, stepped
from symdft.formulas.elimination.modules import Modules
from symdft.inference.plan import Clock, Cluster, Edge, Leaf, Logic, Plan, bottom_up
from symdft.network.elimination.factors import Factor
from symdft.network.gates.priors import AGE, Law, smooth
from symdft.printing.equation import size

Series = dict[Expr, Expr]  # the coefficient of each power of t that may be the lowest


def leading(modules: Modules, plan: Plan) -> Expr:
    first: dict[Plan, list[Series]] = {}

    def law(part: Plan) -> Law:
        """Its density is right to first order, and its survival is never asked for."""
        alive = _expression(first[part][0])
        if S.Zero in first[part][1] and not isinstance(part, Leaf):
            raise UsageError(f'"{part.name}" can have failed from the start, and such a module has no leading term')
        return smooth(1 - _expression(first[part][1]).xreplace({NOW: AGE}) / alive)

    for part in bottom_up(plan):
        modules.working_on = part.name
        if isinstance(part, Leaf):
            failed = _series(_first_term(modules, part))
            first[part] = [_series(1 - failed.get(S.Zero, 0)), failed]
        elif isinstance(part, Logic):
            first[part] = [_through(modules, part, first, end) for end in (0, 1)]
        else:
            assert isinstance(part, Cluster)
            elimination = _Early(part, law, modules.symbols)
            first[part] = [_series(elimination.probability(value)) for value in range(part.arity)]
    if not first[plan][1]:
        raise UsageError(
            f'"{plan.name}" has no leading term: early on it cannot fail, or more rarely than any power of t'
        )
    return _expression({power: modules.defs.opened(c) for power, c in first[plan][1].items()})


def _expression(series: Series) -> Expr:
    return Add(*(c * NOW**power for power, c in series.items()))


def _lowest(terms: Iterable[tuple[Expr, Expr]]) -> Series:
    parts = defaultdict(list)
    for power, c in terms:
        parts[power].append(c)
    sums = {power: total for power, cs in parts.items() if (total := Add(*cs)) != 0}
    return {power: c for power, c in sums.items() if not any((power - other).is_positive for other in sums)}


def _series(expression: Expr) -> Series:
    terms = Add.make_args(expand_mul(S(expression), deep=False))
    found = _lowest([(_degree(term, {NOW}), term.xreplace({NOW: S.One})) for term in terms])
    simple = {power: gammasimp(c) if c.has(gamma) else c for power, c in found.items()}
    return {power: min(c, factor_terms(c), key=size) for power, c in simple.items()}


def _degree(e: Expr, times: set[Expr]) -> Expr:
    """The power of t in an expression that scales as one, as an integral of powers up to t does."""
    if times.isdisjoint(e.free_symbols) and not isinstance(e, Integral):
        return S.Zero
    if isinstance(e, Integral):
        scaling = {v for v, _, high in e.limits if not high.is_number}
        return _degree(e.function, times | scaling) + len(scaling)
    if e.is_Symbol or e.is_Pow:
        return e.exp * _degree(e.base, times) if e.is_Pow else S.One
    degrees = [_degree(part, times) for part in e.args]
    if not e.is_Mul and not (e.is_Add and len(set(degrees)) == 1):
        raise UsageError("no first term for small t was found for this model's laws")
    return Add(*degrees) if e.is_Mul else degrees[0]


def _first_term(modules: Modules, leaf: Leaf) -> Expr:
    if (known := leaf.lifetime.first_term(NOW)) is not None:
        return S(known).xreplace(modules.symbols)
    survival = modules.law(leaf).pieces[0][1]
    try:
        x = Dummy(positive=True)
        return (1 - survival).xreplace({AGE: x}).as_leading_term(x).xreplace({x: NOW})
    except (PoleError, NotImplementedError, ValueError, TypeError, AttributeError):
        raise UsageError(f'the lifetime of "{leaf.name}" has no known first term for small t') from None


def _through(modules: Modules, logic: Logic, first: dict[Plan, list[Series]], end: int) -> Series:
    def add(products: Iterable[list[tuple[Expr, Expr]]]) -> Series:
        return {power: modules.defs.brief(c) for power, c in _lowest(chain.from_iterable(products)).items()}

    def multiply(own: Series, rest: Series) -> list[tuple[Expr, Expr]]:
        return [(p + q, c * d) for p, c in own.items() for q, d in rest.items()]

    one: Series = {S.Zero: S.One}
    return logic.fold(first.__getitem__, add, multiply, ({}, one) if end else (one, {}))


class _Early(General):
    """To first order nothing has had time to fail: every survival is 1, and no instant has come."""

    def survival(self, clock: Clock) -> Factor:
        return stepped(S.One)

    def hazard(self, clock: Clock) -> Factor:
        return self.density(clock)

    def _decay(self, state: int, power: int) -> Factor:
        return stepped(S.One)

    def _kept(self, state: int, since: Expr) -> Factor:
        return stepped(S.One)

    def _all_that_passed(self, edge: Edge) -> Factor | None:
        return None if edge.instant is None else function_of([])

    def _starting(self, edge: Edge) -> Factor:
        product = stepped(S.One)
        for clock in self.started(edge):
            age = self._end(clock) - NOW
            if clock.standby:
                age += self._equivalent_age(clock.law, clock.standby)
            product *= self._density(clock.law, age) if (clock, "pdf") in self.asked else stepped(S.One)
        return product

    def _equivalent_age(self, service: Plan, standby: Plan) -> Expr:
        own, waiting = (1 - self.law(plan).survival(NOW) for plan in (service, standby))
        c, power = own.as_coeff_exponent(NOW)
        return (waiting / c) ** (1 / power) if power else S.Zero

    def _solve(self, state: int, ended: tuple[Clock, ...]) -> Factor:
        mass = super()._solve(state, ended)
        if len(self.cluster.states[state].restarted) > len(ended):
            return mass
        return stepped(_expression(_series(Add(*mass.terms.values()))))
