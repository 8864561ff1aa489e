"""Antiderivatives by rules of our own. Each rule is an identity, so its answer needs no check."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import product

from sympy import (
    Add,
    Dummy,
    E,
    Expr,
    Function,
    Mul,
    S,
    Symbol,
    erf,
    erfc,
    erfi,
    exp,
    expand_mul,
    factor_terms,
    factorial,
    log,
    lowergamma,
    oo,
    pi,
    radsimp,
    sqrt,
    sqrtdenest,
)

from symdft.network.calculus.abstract import Cumulative, Density
from symdft.network.calculus.regions import sort_key

Monomial = frozenset[tuple[Expr, Expr]]  # (base, exponent); every exponential is gathered under the base E
Sum = dict[Monomial, Expr]
ONE: Monomial = frozenset()
HIGHEST_POWER = 200  # of a sum that is multiplied out


@lru_cache(maxsize=1 << 14)
def monomials(expression: Expr, v: Symbol) -> Sum:
    """The expression multiplied out in v, with coefficients free of v."""
    if v not in expression.free_symbols:
        return {ONE: expression} if expression != 0 else {}
    if expression.is_Add:
        return added(item for argument in expression.args for item in monomials(argument, v).items())
    base, power = expression.as_base_exp() if expression.is_Pow or isinstance(expression, exp) else (expression, S.One)
    if base is E:
        terms = dict(monomials(power, v))
        constant = terms.pop(ONE, S.Zero)
        varying = Add(*(expression_of({m: part}) for m, c in terms.items() for part in Add.make_args(expand_mul(c))))
        return {frozenset({(E, varying)}) if varying != 0 else ONE: exp(constant)}
    if expression.is_Mul or (base.is_Add and power.is_Integer and 0 < power <= HIGHEST_POWER):
        total: Sum = {ONE: S.One}
        for argument in expression.args if expression.is_Mul else [base] * power:
            pairs = product(total.items(), monomials(argument, v).items())
            total = added((_times(m, n), a * b) for (m, a), (n, b) in pairs)
        return added(term for item in total.items() for term in _in_survivals(*item))
    constant, varying = base.as_independent(v, as_Add=False)
    if base.is_Mul and constant != 1 and (varying.is_nonnegative or constant.is_positive):
        return added((m, c * constant**power) for m, c in monomials(varying**power, v).items())
    return {frozenset({(base, power)}): S.One}


def _in_survivals(monomial: Monomial, coefficient: Expr) -> Iterator[tuple[Monomial, Expr]]:
    """F (1 − F)^α as (1 − F)^α − (1 − F)^(α + 1), so that equal sums have equal terms."""
    powers = dict(monomial)
    for base, power in monomial:
        if isinstance(base, Cumulative) and power.is_Integer and power > 0 and 1 - base in powers:
            rest = _over(monomial, frozenset({(base, S.One)}))
            yield from _in_survivals(rest, coefficient)
            yield from _in_survivals(_times(rest, frozenset({(1 - base, S.One)})), -coefficient)
            return
    yield monomial, coefficient


def added(items: Iterable[tuple[Monomial, Expr]]) -> Sum:
    parts = defaultdict(list)
    for monomial, coefficient in items:
        parts[monomial].append(coefficient)
    return {monomial: total for monomial, terms in parts.items() if (total := Add(*terms)) != 0}


def expression_of(terms: Sum) -> Expr:
    return Add(*(Mul(c, *(base**power for base, power in monomial)) for monomial, c in terms.items()))


def _times(first: Monomial, second: Monomial) -> Monomial:
    powers = dict(first)
    for base, power in second:
        powers[base] = powers.get(base, 0) + power
    return frozenset(item for item in powers.items() if item[1] != 0)


def _over(monomial: Monomial, divisor: Monomial) -> Monomial:
    return _times(monomial, frozenset((base, -power) for base, power in divisor))


def power_exponential(monomial: Monomial, v: Symbol) -> tuple[Expr, Expr, Expr] | None:
    """p, μ and k if the monomial is v^p · exp(−μ v^k)."""
    powers = dict(monomial)
    p, exponent = powers.pop(v, S.Zero), monomials(powers.pop(E, S.Zero), v)
    if powers or len(exponent) > 1 or p.has(v):
        return None
    for term, coefficient in exponent.items():
        k = dict(term).get(v)
        return (p, -coefficient, k) if len(term) == 1 and k is not None and not k.has(v) else None
    return p, S.Zero, S.One


def primitive(expression: Expr, v: Symbol, depth: int = 3) -> Expr | None:
    """An antiderivative of every monomial of the expression, if each has one."""
    parts = []
    for monomial, coefficient in monomials(expression, v).items():
        if (found := monomial_primitive(monomial, v, depth)) is None:
            return None
        parts.append(coefficient * found)
    return Add(*parts)


@lru_cache(maxsize=1 << 14)
def monomial_primitive(monomial: Monomial, v: Symbol, depth: int = 3) -> Expr | None:
    if shape := power_exponential(monomial, v):
        p, rate, k = shape
        if rate == 0:
            return log(v) if p == -1 else v ** (p + 1) / (p + 1)
        n = ((p + 1) / k).cancel() if k != 1 else p + 1
        if n.is_Integer and 0 < n <= 1000:
            terms = (factorial(n - 1) / factorial(i) * v ** (k * i) / rate ** (n - i) for i in range(n))
            return -Add(*terms) * exp(-rate * v**k) / k
        if v.is_nonnegative and k != 2 and rate.is_positive and n.is_positive:
            return lowergamma(n, rate * v**k) / (k * rate**n)
    return gaussian(monomial, v, v) or (_substitution(monomial, v, depth - 1) if depth else None)


def gaussian(monomial: Monomial, v: Symbol, x: Expr, *, rising: bool = False) -> Expr | None:
    """An antiderivative of v^p e^(b v − a v²) at x, by parts down to erf, or to erfc past the peak, where erf cancels.

    If `rising`, a may be below 0, which gives erfi.
    """
    powers = dict(monomial)
    p, exponent = powers.pop(v, S.Zero), dict(monomials(powers.pop(E, S.Zero), v))
    a, b = (exponent.pop(frozenset({(v, S(k))}), S.Zero).expand() for k in (2, 1))
    a = -a
    if powers or exponent or not (p.is_Integer and 0 <= p <= 50 and (a.is_positive or (rising and a.is_negative))):
        return None
    half, width = radsimp(1 / (2 * a)), sqrtdenest(sqrt(abs(a)))
    peak = (b * half).expand()
    if x is oo:
        bell = S.Zero if b.is_negative else S.One
    else:
        past = width * factor_terms((x - peak).expand())
        bell = erfi(past) if a.is_negative else -erfc(past) if b.is_negative else erf(past)
    before, last = S.Zero, sqrt(pi) * radsimp(1 / width) / 2 * exp((b * peak / 2).expand()) * bell
    for i in range(p):
        edge = S.Zero if x is oo else x**i * exp((b * x - a * x**2).expand())
        before, last = last, Add(*(peak * term for term in Add.make_args(last)), i * half * before, -half * edge)
    return last


def _substitution(monomial: Monomial, v: Symbol, depth: int) -> Expr | None:
    """For g(w(v)) · w′(v), with w one of the expressions that the monomial is built from."""
    whole = expression_of({monomial: S.One})
    inner = [e.family[1](*e.args) for e in whole.atoms(Density)] + list(whole.atoms(Function) - whole.atoms(Density))
    roots = [e.base for e in whole.find(lambda e: e.is_Pow and e.base.is_Add and not (e.exp.is_Integer and e.exp > 0))]
    for candidate in sorted(roots, key=sort_key) + sorted(inner, key=sort_key):
        offset, varying = candidate.as_independent(v, as_Add=True)
        scale, core = varying.as_independent(v, as_Add=False)
        slope = monomials(candidate.diff(v), v)
        if len(slope) != 1:
            continue
        [(divisor, coefficient)] = slope.items()
        quotient = expression_of({_over(monomial, divisor): 1 / coefficient})
        # The base of a fractional power cannot be negative where the integrand is real.
        fractional = any(e.base == candidate and not e.exp.is_integer for e in whole.find(lambda e: e.is_Pow))
        is_positive = candidate.is_nonnegative or isinstance(1 - candidate, Cumulative)
        w = Dummy("w", nonnegative=True) if fractional or is_positive else Dummy("w", real=True)
        quotient = quotient.xreplace({candidate: w}).xreplace({core: (w - offset) / scale})
        if candidate == log(v):
            quotient = quotient.xreplace({v: exp(w)})
        if v not in quotient.free_symbols and (found := primitive(quotient, w, depth)) is not None:
            if found.has(log(w)) and not w.is_nonnegative:
                found = found.xreplace({log(w): log(w**2) / 2})
            return found.xreplace({w: candidate})
    return None


def by_parts(terms: Sum, v: Symbol) -> Expr | None:
    """An antiderivative of a sum such as F_X f_Y + f_X F_Y, whose terms have none one by one."""
    parts = []
    while terms:
        monomial = min(terms, key=lambda m: sort_key(expression_of({m: S.One})))
        for guess in _guesses(monomial, terms[monomial], v):
            left = added([*terms.items(), *monomials(-guess.diff(v), v).items()])
            left = {m: c for m, c in left.items() if c.is_Rational or c.expand() != 0}
            if len(left) < len(terms):
                parts.append(guess)
                terms = left
                break
        else:
            return None
    return Add(*parts)


def _guesses(monomial: Monomial, coefficient: Expr, v: Symbol) -> Iterator[Expr]:
    """Functions with this term in their derivative."""
    for density in (base for base, power in monomial if isinstance(base, Density) and power == 1):
        level, w = density.family[1](*density.args), Dummy("w", nonnegative=True)
        frozen = {base: Dummy() for base, _ in monomial if not base.has(level) and base is not E}
        rest = expression_of({monomial - {(density, S.One)}: coefficient})
        if not (density.args[0] - v).has(v) and (found := primitive(rest.xreplace({level: w} | frozen), w)) is not None:
            yield found.xreplace({w: level} | {dummy: base for base, dummy in frozen.items()})
    for divisor, slope in monomials(dict(monomial).get(E, S.Zero).diff(v), v).items():
        yield expression_of({_over(monomial, divisor): coefficient / slope})
