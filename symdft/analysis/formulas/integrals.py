"""The integrals that whole models lead to, and how those that remain are written."""

from __future__ import annotations

from collections import defaultdict
from functools import cache
from itertools import product
from math import comb, prod

from sympy import (
    Add,
    Dummy,
    E,
    Expr,
    Integral,
    Mul,
    Piecewise,
    S,
    Symbol,
    erf,
    erfc,
    erfi,
    exp,
    expand_mul,
    factor_terms,
    gamma,
    gammasimp,
    lowergamma,
    oo,
    pi,
    radsimp,
    sqrt,
    sqrtdenest,
)

from symdft.algebra.evaluation import nesting
from symdft.errors import UsageError
from symdft.formats.formulas.formula import size
from symdft.model.values import time
from symdft.network.abstract import Abstract
from symdft.network.deadline import within
from symdft.network.integration import at, integral
from symdft.network.primitives import Monomial, expression_of, monomials
from symdft.network.tidy import tidy

T = time()
_SECONDS = 5  # for one integral, which otherwise stays as it is
_MOST_TERMS = 2000


def integrate(integrand: Expr, v: Symbol, low: Expr, high: Expr, *, bells: bool = True) -> Expr:
    """In closed form as far as that goes, with erf if `bells`. What no rule shortens stays as it was written."""

    def attempt() -> Expr:
        terms = dict(monomials(integrand, v))
        done = [terms.pop(m) * value for m in list(terms) if (value := _special(m, v, low, high)) is not None]
        return Add(integral(expression_of(terms) if done else integrand, v, low, high, converges=True), *done)

    if low == high or integrand == 0:
        return S.Zero
    constant, varying = factor_terms(integrand).as_independent(v, as_Add=False)
    roots = Mul(*(f for f in Mul.make_args(constant) if f.is_Pow and f.is_number))  # they belong to a Weibull's scale
    whole = Integral(constant * varying, (v, low, high)) if roots != 1 else constant * Integral(varying, (v, low, high))
    if terms_in(integrand) > _MOST_TERMS:
        return _canonical(whole, v)
    try:
        found = within(_SECONDS, attempt)
    except TimeoutError:
        return _canonical(whole, v)
    unhelped = found.has(Integral) and not integrand.has(Integral) and size(found) > 0.7 * size(whole)
    return _canonical(whole if unhelped or (not bells and found.has(erf)) else found, v)


def _canonical(expression: Expr, v: Symbol) -> Expr:
    """With one variable for each depth of integral, so that equal integrals are equal."""

    def renamed(e: Integral) -> Integral:
        return e.xreplace({v: _variable(nesting(e))})

    return expression.replace(lambda e: isinstance(e, Integral) and e.limits[-1][0] == v, renamed)


@cache
def _variable(depth: int) -> Dummy:
    return Dummy("u", nonnegative=True)


def cancels(expression: Expr) -> bool:
    """Whether it takes the difference of two error functions far out in their tails."""
    constants = (power.args[0].as_coeff_Add()[0] for power in expression.atoms(exp))
    return expression.has(erf) and any(constant > 100 for constant in constants)


def terms_in(expression: Expr, known: dict[Expr, int] | None = None) -> int:
    """How many terms it has when multiplied out, before like ones are collected."""
    known = {} if known is None else known
    if expression not in known:
        if expression.is_Add or expression.is_Mul:
            known[expression] = (sum if expression.is_Add else prod)(terms_in(part, known) for part in expression.args)
        elif expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
            known[expression] = comb(terms_in(expression.base, known) + int(expression.exp) - 1, int(expression.exp))
        else:
            return 1
    return known[expression]


def _special(monomial: Monomial, v: Symbol, low: Expr, high: Expr) -> Expr | None:
    return _beta(monomial, v, low, high) or _gaussian(monomial, v, low, high)


def _gaussian(monomial: Monomial, v: Symbol, low: Expr, high: Expr) -> Expr | None:
    """v^p e^(b v − a v²), by parts down to erf; to erfc past the peak, where erf cancels; or to erfi if a < 0."""
    powers = dict(monomial)
    p, exponent = powers.pop(v, S.Zero), dict(monomials(powers.pop(E, S.Zero), v))
    a, b = (exponent.pop(frozenset({(v, S(k))}), S.Zero).expand() for k in (2, 1))
    a = -a
    if powers or exponent or b == 0 or not (p.is_Integer and 0 <= p <= 50):
        return None
    if not (a.is_positive or (a.is_negative and high is not oo)):
        return None
    half, width = radsimp(1 / (2 * a)), sqrtdenest(sqrt(abs(a)))
    peak = (b * half).expand()

    def primitive(x: Expr) -> Expr:
        past = width * factor_terms((x - peak).expand())
        if a.is_negative:
            bell = erfi(past)
        elif x is oo:
            bell = S.Zero if b.is_negative else S.One
        else:
            bell = -erfc(past) if b.is_negative else erf(past)
        before, last = S.Zero, sqrt(pi) * radsimp(1 / width) / 2 * exp((b * peak / 2).expand()) * bell
        for i in range(p):
            edge = S.Zero if x is oo else x**i * exp((b * x - a * x**2).expand())
            before, last = last, Add(*(peak * term for term in Add.make_args(last)), i * half * before, -half * edge)
        return last

    return primitive(high) - primitive(low)


def _beta(monomial: Monomial, v: Symbol, low: Expr, high: Expr) -> Expr | None:
    """Euler's integral of v^p (high − v)^q from 0, by which gamma lives with one rate add up."""
    powers = dict(monomial)
    p = powers.pop(v, S.Zero)
    if low != 0 or high is oo or len(powers) != 1:
        return None
    [(base, q)] = powers.items()
    scale = -base.diff(v)
    if q.has(v) or p.has(v) or not scale.is_positive or scale.has(v) or (base - scale * (high - v)).expand() != 0:
        return None
    if not ((p + 1).is_positive and (q + 1).is_positive):
        return None
    return scale**q * high ** (p + q + 1) * gamma(p + 1) * gamma(q + 1) / gamma(p + q + 2)


def complexity(expression: Expr) -> tuple[int, int, int]:
    return nesting(expression), expression.count(Integral), size(expression)


def shortest(expression: Expr) -> Expr:
    """The shortest of a few ways to write it."""
    if isinstance(expression, Piecewise):
        cases = [(shortest(value), condition) for value, condition in expression.args]
        kept = [case for case, after in zip(cases, [*cases[1:], None], strict=True) if not after or after[0] != case[0]]
        return Piecewise(*kept, evaluate=False) if len(kept) > 1 else kept[0][0]
    if terms_in(expression) > _MOST_TERMS // 4:
        return expression
    if expression.has(Integral):
        ways = [expression, _multiplied(expression), tidy(expression)]
        return min((Add(*map(_stable, Add.make_args(way))) for way in ways), key=complexity)
    ways = [expression, tidy(expression)]
    if expression.has(erf, erfc, erfi, lowergamma):
        ways = [_by_function(expression)]
    if (
        not expression.has(Abstract)
        and len(ways) > 1
        and expression.is_polynomial(T)
        and len(expression.free_symbols) < 4
    ):
        ways.append(ways[1].factor())
    return min(reversed(ways), key=size)


def _by_function(expression: Expr) -> Expr:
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


def pieces(expression: Expr) -> list[tuple[Expr, Expr]]:
    """A function of time as smooth pieces, each with its start."""
    cases = expression.atoms(Piecewise)
    conditions = {condition for case in cases for _, condition in case.args if condition is not S.true}
    if not all(c.is_Relational and c.rel_op == "<" and c.lhs == T for c in conditions):
        raise UsageError("the order of its corners depends on parameters; give those values with --set")
    ends = list({c.rhs for c in conditions})
    if len(cases) == 1:
        ends = [c.rhs for case in cases for _, c in case.args[:-1]]
    elif all(end.is_number for end in ends):
        ends.sort()
    else:
        raise UsageError("the order of its corners depends on parameters; give those values with --set")
    found = []
    for i, start in enumerate([S.Zero, *ends]):
        ahead = set(ends[i:])
        chosen = {case: next(v for v, c in case.args if c is S.true or c.rhs in ahead) for case in cases}
        found.append((start, expression.xreplace(chosen)))
    return found


def moment(survival: Expr, order: int) -> Expr:
    """The integral of t^order times a survival function over all time."""
    v, parts = Dummy("u", nonnegative=True), pieces(survival)
    ends = [start for start, _ in parts[1:]] + [oo]
    spans = zip(parts, ends, strict=True)
    return Add(*(integrate(v**order * part.xreplace({T: v}), v, start, end) for (start, part), end in spans))


def limit(expression: Expr) -> Expr:
    """The limit of a probability as time goes on."""
    start, last = pieces(expression)[-1]
    if not any(T in part.function.free_symbols for part in last.atoms(Integral)):
        try:
            return Add(*(at(term, T, oo) for term in Add.make_args(last)))
        except UsageError:
            pass
    v = Dummy("u", nonnegative=True)
    return at(last, T, start) + integrate(last.diff(T).xreplace({T: v}), v, start, oo)
