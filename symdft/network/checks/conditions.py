"""Conditions on a CPD's parameters, under which a claim about it may hold.

A condition is put to use by writing one parameter in a new positive symbol, so that it holds for all values of that.
"""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

import sympy
from sympy import Add, Dummy, Expr, Mul, S, exp

from symdft.network.calculus.integration import divisors
from symdft.network.calculus.regions import sort_key
from symdft.network.elimination.factors import Factor

_MOST_FORMS = 3


class Case(NamedTuple):
    """Where each of the `forms` is above 0. `into` rewrites the parameters, and `back` undoes that."""

    forms: tuple[Expr, ...] = ()
    into: tuple[tuple[Expr, Expr], ...] = ()
    back: tuple[tuple[Expr, Expr], ...] = ()

    def rewritten(self, expression: Expr) -> Expr:
        for parameter, value in self.into:
            expression = expression.xreplace({parameter: value})
        return (
            expression.replace(lambda e: e.is_Add and e.is_rational_function(), sympy.factor)
            if self.into
            else expression
        )

    def restored(self, expression: Expr) -> Expr:
        for symbol, value in reversed(self.back):
            expression = sympy.factor(expression.xreplace({symbol: value}))
        return expression

    def given(self, form: Expr) -> "Case | None":
        """This case where a form is above 0 too, or None if that cannot be or cannot be written."""
        rest, gap = self.rewritten(form), Dummy(positive=True)
        if rest.is_positive is not None:
            return self if rest.is_positive else None
        lines = [(p, rest.diff(p), rest.xreplace({p: 0})) for p in sorted(rest.free_symbols, key=sort_key)]
        for p, slope, start in (line for line in lines if not line[1].has(line[0])):
            if slope.is_positive and start.is_nonpositive:
                return self._with(form, p, (gap - start) / slope, gap, rest)
            if (
                slope.is_negative
                and start.is_positive
                and not any(s.is_positive and c.is_negative for _, s, c in lines)
            ):
                return self._with(form, p, -start / slope / (1 + gap), gap, -start / slope / p - 1)
        return None

    def _with(self, form: Expr, parameter: Expr, value: Expr, gap: Expr, meaning: Expr) -> "Case":
        return Case((*self.forms, form), (*self.into, (parameter, value)), (*self.back, (gap, meaning)))


def convergence_forms(cpd: Factor) -> list[Expr]:
    """Expressions in the parameters whose signs are open and may decide whether the density can be integrated."""
    (z,), forms = cpd.heads, []
    for weight in (weight for region, weight in cpd.terms.items() if not region.deltas and z not in region.infinite):
        for term in Add.make_args(sympy.powsimp(sympy.expand_mul(weight, deep=False))):
            rates = (-sympy.factor(e.exp.diff(z)) for e in term.atoms(exp) if e.has(z))
            forms += [rate.as_independent(*cpd.scope, as_Add=False)[0] for rate in rates]
            forms += [e.exp + 1 for e in term.atoms(sympy.Pow) if e.base.has(z)]
            forms += [sympy.log(1 / e.base) for e in term.atoms(sympy.Pow) if e.exp.has(z)]
    return _open(forms, cpd)


def sign_forms(cpd: Factor) -> Iterator[list[Expr]]:
    """Sets of such expressions that may decide its sign: those that it is built from, and whether each is below 1."""
    weights = Add(*cpd.terms.values(), evaluate=False)
    arguments = [e.args[0] for e in weights.atoms(sympy.gamma, sympy.log)]
    yield _open([*convergence_forms(cpd), *divisors(weights, *cpd.scope), *arguments], cpd)
    yield [1 - p for p in sorted(weights.free_symbols - cpd.scope, key=sort_key)]


def _open(forms: Iterable[Expr], cpd: Factor) -> list[Expr]:
    found = []
    for form in (base for whole in forms for base, _ in map(Expr.as_base_exp, Mul.make_args(sympy.factor(whole)))):
        if isinstance(form, sympy.log):
            form = form.args[0] - 1
        if form.free_symbols and not form.has(*cpd.scope) and form.is_positive is None and form.is_nonpositive is None:
            found.append(-form if form.could_extract_minus_sign() else form)
    return sorted(set(found), key=sort_key)


def cases(forms: list[Expr]) -> Iterator[Case]:
    """Each choice of signs for the forms; of many forms, only that with all above 0."""
    for signs in product([S.One, -S.One][: 1 + (len(forms) <= _MOST_FORMS)], repeat=len(forms)) if forms else ():
        case: Case | None = Case()
        for sign, form in zip(signs, forms, strict=True):
            case = case and case.given(sign * form)
        if case:
            yield case
