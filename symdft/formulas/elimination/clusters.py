"""The formulas of a cluster that is no exponential polynomial: closed, or with the smallest integrals found."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache

from sympy import Add, Expr, Integral, Piecewise, Symbol

from symdft.algebra.evaluation import MOST_NESTED, nesting
from symdft.errors import LimitError
from symdft.formulas.elimination.general_laws import General
from symdft.formulas.elimination.integrals import integrate, terms_in
from symdft.formulas.forms.definitions import complement
from symdft.formulas.forms.simplify import cancels, complexity, merged, shortest
from symdft.inference.plan import Cluster, Plan
from symdft.network.calculus.abstract import Abstract, Cumulative, Density
from symdft.network.calculus.integration import at
from symdft.network.gates import priors
from symdft.network.gates.priors import AGE, Law
from symdft.printing.equation import size

_MOST_WORK = 5000  # operations and terms integrated in search of a closed form, once one with integrals is known


class _TooDeep(Exception):
    pass


class _TooMuchWork(Exception):
    pass


def probabilities(cluster: Cluster, law: Callable[[Plan], Law], symbols: Mapping[Expr, Expr]) -> list[Expr]:
    """The probability of each value.

    Elimination runs twice. With the laws as opaque functions it is quick, and leaves integrals as short as the gates
    allow. With the laws themselves it may close them, or else may spend long on terms that lead nowhere.
    """
    opaque = _Opaque(law)
    found = []
    with suppress(_TooDeep):
        found.append([opaque.revealed(chance) for chance in _eliminate(cluster, opaque.law, symbols)])
    if opaque.hidden:
        work = _MOST_WORK * (1 if found else 4)
        with suppress(_TooDeep, _TooMuchWork):
            chances = _eliminate(cluster, law, symbols, work)
            cancelling = any(map(cancels, chances))
            found.append(_eliminate(cluster, law, symbols, work, bells=False) if cancelling else chances)
    if not found:
        raise LimitError(
            f'the formula of "{cluster.name}" would nest more than {MOST_NESTED} integrals, which is past reading and '
            "checking",
            "symdft eval gives its numbers",
        )
    return min(reversed(found), key=lambda chances: max(map(complexity, chances)))


def _eliminate(
    cluster: Cluster,
    law: Callable[[Plan], Law],
    symbols: Mapping[Expr, Expr],
    work: float = math.inf,
    *,
    bells: bool = True,
) -> list[Expr]:
    def integrator(integrand: Expr, v: Symbol, low: Expr, high: Expr) -> Expr:
        nonlocal work
        if (work := work - size(integrand) - terms_in(integrand)) < 0:
            raise _TooMuchWork
        if nesting(result := integrate(integrand, v, low, high, bells=bells)) > MOST_NESTED:
            raise _TooDeep
        return result

    elimination, chances = General(cluster, law, symbols, integrator), dict[int, Expr]()
    for value in range(cluster.arity):
        if value == 1 and cluster.arity == 2 and chances and not chances[0].has(Integral):
            return [chances[0], shortest(complement(chances[0]))]
        with suppress(_TooDeep):
            chances[value] = shortest(elimination.probability(value))
    # The hardest value is 1 − the others.
    missing = [value for value in range(cluster.arity) if value not in chances]
    worst = missing[0] if missing else max(chances, key=lambda value: complexity(chances[value]))
    if len(missing) > 1:
        raise _TooDeep
    others = [chance for value, chance in chances.items() if value != worst]
    if missing or cluster.arity == 2 or not any(isinstance(chance, Piecewise) for chance in others):
        rest = complement(Add(*others))
        chances[worst] = min(chances.get(worst, rest), rest, key=complexity)
    return [chances[value] for value in range(cluster.arity)]


class _Opaque:
    """Each smooth law as a pair of functions f and F of its own."""

    def __init__(self, concrete: Callable[[Plan], Law]) -> None:
        self.concrete, self.hidden = concrete, dict[type, Law]()
        self.law = cache(self._law)

    def _law(self, plan: Plan) -> Law:
        law = self.concrete(plan)
        if len(law.pieces) > 1 or law.pieces[0][1].has(Abstract) or law.pieces[0][1] == 1:
            return law
        stand_in = priors.abstract(f" {len(self.hidden)}")
        [function] = stand_in.pieces[0][1].atoms(Cumulative)
        self.hidden[type(function)] = law
        return stand_in

    def revealed(self, expression: Expr) -> Expr:
        def value(call: Expr) -> Expr:
            law, [x] = self.hidden[call.family[1]], call.args
            if isinstance(call, Cumulative):
                return 1 - at(law.pieces[0][1], AGE, x)
            return law.density(x) if isinstance(call, Density) else law.age_at(1 - x)

        return merged(expression.replace(lambda e: isinstance(e, Abstract) and e.family[1] in self.hidden, value))
