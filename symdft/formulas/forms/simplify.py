"""Shorter ways to write what elimination gives."""

from __future__ import annotations

from collections import defaultdict
from itertools import product

from sympy import (
    Add,
    Dummy,
    E,
    Expr,
    Integral,
    Mul,
    Piecewise,
    erf,
    erfc,
    erfi,
    exp,
    expand_mul,
    factor_terms,
    gamma,
    gammasimp,
    lowergamma,
)

from symdft.algebra.evaluation import nesting
from symdft.formulas.elimination.integrals import integrate, terms_in
from symdft.model.values import time
from symdft.network.calculus.abstract import Abstract
from symdft.network.calculus.tidy import tidy
from symdft.printing.equation import size

T = time()
_MOST_TERMS = 500
_MOST_TIDIED = 400  # operations


def cancels(expression: Expr) -> bool:
    """Whether it takes the difference of two error functions far out in their tails."""
    constants = (power.args[0].as_coeff_Add()[0] for power in expression.atoms(exp))
    return expression.has(erf) and any(constant > 100 for constant in constants)


def complexity(expression: Expr) -> tuple[int, int, int]:
    return nesting(expression), expression.count(Integral), size(expression)


def shortest(expression: Expr) -> Expr:
    """The shortest of a few ways to write it."""
    if isinstance(expression, Piecewise):
        cases = [(shortest(value), condition) for value, condition in expression.args]
        kept = [case for case, after in zip(cases, [*cases[1:], None], strict=True) if not after or after[0] != case[0]]
        return Piecewise(*kept, evaluate=False) if len(kept) > 1 else kept[0][0]
    if terms_in(expression) > _MOST_TERMS:
        return expression
    if expression.has(Integral):
        ways = [expression, _multiplied(expression)]
        if size(expression) < _MOST_TIDIED:
            joined = _joined(expression)
            ways += [tidy(expression), joined, tidy(joined), factor_terms(joined)]
        return merged(min(ways, key=complexity))
    ways = [expression, tidy(expression)]
    if expression.has(erf, erfc, erfi, lowergamma):
        ways = [by_function(expression)]
    if (
        not expression.has(Abstract)
        and len(ways) > 1
        and expression.is_polynomial(T)
        and len(expression.free_symbols) < 4
    ):
        ways.append(ways[1].factor())
    return min(reversed(ways), key=size)


def _joined(expression: Expr) -> Expr:
    """With one integral in place of several that have the same limits and the same factor."""
    groups, terms = defaultdict(list), []
    for term in Add.make_args(expression):
        inside = [f for f in Mul.make_args(term) if isinstance(f, Integral) and len(f.limits) == 1]
        if len(inside) == 1:
            scale, outside = (term / inside[0]).as_coeff_Mul()
            groups[outside, inside[0].limits[0]].append((scale * inside[0].function, term))
        else:
            terms.append(term)
    for (outside, (old, low, high)), members in groups.items():
        v = Dummy("u", nonnegative=True)
        integrand = Add(*(part for part, _ in members)).xreplace({old: v})
        terms.append(outside * integrate(integrand, v, low, high) if len(members) > 1 else members[0][1])
    return Add(*terms)


def by_function(expression: Expr) -> Expr:
    """One term for each exponential. An incomplete gamma function stands over the complete one."""
    groups = defaultdict(list)
    for term in Add.make_args(_multiplied(expression)):
        powers = [f for f in Mul.make_args(term) if isinstance(f, exp) or f is E]
        rest = Mul(*(f for f in Mul.make_args(term) if f not in powers))
        for part in rest.atoms(lowergamma).intersection(Mul.make_args(rest)):
            rest = gammasimp(rest / part * gamma(part.args[0])) * part / gamma(part.args[0])
        groups[Add(*(power.as_base_exp()[1] if power is not E else 1 for power in powers)).expand()].append(rest)
    sums = {x: Add(*rests).collect(Add(*rests).atoms(erf, erfc, erfi), factor_terms) for x, rests in groups.items()}
    return Add(*(exp(x) * (min(factor_terms(total), total, key=size) if x else total) for x, total in sums.items()))


def _multiplied(e: Expr) -> Expr:
    """Sums and products multiplied out, but not inside functions or under a fraction bar."""
    if e.is_Add:
        return Add(*map(_multiplied, e.args))
    if e.is_Mul:
        return Add(*(Mul(*choice) for choice in product(*(Add.make_args(_multiplied(f)) for f in e.args))))
    return e


def merged(expression: Expr) -> Expr:
    """With one exponential in each integrand, and none outside an integral that makes up for one inside."""

    def one(e: Integral) -> Expr:
        powers = [f for f in Mul.make_args(e.function) if isinstance(f, exp)]
        rest = (f for f in Mul.make_args(e.function) if f not in powers)
        return Integral(Mul(exp(Add(*(power.args[0] for power in powers))), *rest), *e.limits)

    expression = expression.replace(lambda e: isinstance(e, Integral), one)
    return expression.replace(lambda e: e.is_Mul and any(isinstance(f, Integral) for f in e.args), _stable)


def _stable(term: Expr) -> Expr:
    """e^(−t) ∫ e^u g(u) du as ∫ e^(u − t) g(u) du, which does not overflow."""
    factors = Mul.make_args(term)
    outside, integrals = ([f for f in factors if isinstance(f, kind)] for kind in (exp, Integral))
    if len(integrals) != 1 or not outside:
        return term
    inner = Mul.make_args(integrals[0].function)
    exponent = Add(*(f.args[0] for f in inner if isinstance(f, exp)))
    if not any(part.is_nonnegative for part in Add.make_args(expand_mul(exponent)) if part != 0):
        return term
    merged = Mul(
        exp(expand_mul(exponent + Add(*(f.args[0] for f in outside)))), *(f for f in inner if not isinstance(f, exp))
    )
    return Mul(Integral(merged, *integrals[0].limits), *(f for f in factors if f not in outside + integrals))
