"""The integrals that whole models lead to."""

from __future__ import annotations

from math import comb, prod

from sympy import (
    Add,
    Dummy,
    E,
    Expr,
    Function,
    Integral,
    Mul,
    Piecewise,
    S,
    Symbol,
    erf,
    erfc,
    exp,
    factor_terms,
    gamma,
    gammasimp,
    lowergamma,
    oo,
    uppergamma,
)

from symdft.algebra.evaluation import nesting
from symdft.errors import UsageError
from symdft.model.values import time
from symdft.network.calculus.antiderivatives import (
    ONE,
    Monomial,
    expression_of,
    gaussian,
    monomial_primitive,
    monomials,
    power_exponential,
)
from symdft.network.calculus.integration import at, integral
from symdft.printing.equation import end_of, size

T = time()
_MOST_TERMS = 2000  # of an integrand; with more, the integral stays as it is
_MOST_SEARCHED = 100  # of those terms that are not just a power times an exponential


def integrate(integrand: Expr, v: Symbol, low: Expr, high: Expr, *, bells: bool = True) -> Expr:
    """In closed form as far as that goes, with erf if `bells`. What no rule shortens stays as it was written."""
    if low == high or integrand == 0:
        return S.Zero
    constant, varying = factor_terms(integrand).as_independent(v, as_Add=False)
    roots = Mul(*(f for f in Mul.make_args(constant) if f.is_Pow and f.is_number))  # they belong to a Weibull's scale
    whole = Integral(constant * varying, (v, low, high)) if roots != 1 else constant * Integral(varying, (v, low, high))
    if terms_in(integrand) > _MOST_TERMS:
        return _canonical(whole, v)
    terms = dict(monomials(integrand, v))
    if sum(power_exponential(monomial, v) is None for monomial in terms) > _MOST_SEARCHED:
        return _canonical(whole, v)
    done = [terms.pop(m) * value for m in list(terms) if (value := _special(m, v, low, high)) is not None]
    found = Add(integral(expression_of(terms) if done else integrand, v, low, high, converges=True), *done)
    unhelped = found.has(Integral) and not integrand.has(Integral) and size(found) > 0.7 * size(whole)
    return _canonical(whole if unhelped or (not bells and found.has(erf)) else found, v)


def _canonical(expression: Expr, v: Symbol) -> Expr:
    """With one variable for each depth of integral, so that equal integrals are equal."""

    def renamed(e: Integral) -> Integral:
        return e.xreplace({v: Dummy("u", nesting(e), nonnegative=True)})

    return expression.replace(lambda e: isinstance(e, Integral) and e.limits[-1][0] == v, renamed)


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
    values = (rule(monomial, v, low, high) for rule in (_beta, _exponential_beta, _gaussian, _heavy_tail, _by_parts))
    return next((value for value in values if value is not None), None)


class Converges(Function):
    """A factor 1 beside the value of an integral that is finite only if the argument is positive."""

    @classmethod
    def eval(cls, margin: Expr) -> Expr | None:
        return S.One if margin.is_positive else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return S.Zero


def _heavy_tail(monomial: Monomial, v: Symbol, low: Expr, high: Expr) -> Expr | None:
    """v^p (a + b v^k)^q up to infinity, as in the moments of the Pareto, Lomax, log-logistic and Burr laws."""
    powers = dict(monomial)
    p = powers.pop(v, S.Zero)
    if high is not oo or len(powers) > 1 or E in powers or any(k.has(v) for _, k in monomial):
        return None
    if not powers:
        return -Converges(-p - 1) * low ** (p + 1) / (p + 1) if low.is_positive and not p.is_number else None
    [(base, q)] = powers.items()
    terms = dict(monomials(base, v))
    a = terms.pop(ONE, S.Zero)
    if low != 0 or len(terms) != 1 or not (shape := power_exponential(next(iter(terms)), v)) or shape[1] != 0:
        return None
    [b], k = terms.values(), shape[0]
    n, margin = (p + 1) / k, -q * k - p - 1
    if not all(x.is_positive for x in (a, b, k, n)) or margin.is_nonpositive:
        return None
    return Converges(margin) * a ** (q + n) / b**n * gammasimp(gamma(n) * gamma(-q - n) / gamma(-q)) / k


def _exponential_beta(monomial: Monomial, v: Symbol, low: Expr, high: Expr) -> Expr | None:
    """e^(−cv) (1 − e^(−av))^q over all time, as for any number of units in parallel and one in series."""
    powers = dict(monomial)
    c = -powers.pop(E, S.Zero).diff(v)
    if low != 0 or high is not oo or len(powers) != 1 or c == 0 or c.has(v) or c.is_negative:
        return None
    [(base, q)] = powers.items()
    if not isinstance(1 - base, exp) or not q.is_positive or (a := (-(1 - base).args[0] / v).cancel()).has(v):
        return None
    x = (c / a).factor()
    return None if a.is_negative else gamma(1 + x) * gamma(q + 1) / (c * gamma(x + q + 1))


def _by_parts(monomial: Monomial, v: Symbol, low: Expr, high: Expr) -> Expr | None:
    """A power and an exponential times one special function, whose derivative is elementary."""
    special = [base for base, k in monomial if isinstance(base, lowergamma | uppergamma | erf | erfc) and k == 1]
    if len(special) != 1:
        return None
    [function], rest = special, monomial - {(special[0], S.One)}
    shape, slope = power_exponential(rest, v), function.args[-1].diff(v)
    if not shape or shape[2] != 1 or not (shape[0].is_Integer and 0 <= shape[0] <= 6):
        return None
    if slope.has(v) and (
        shape[1] != 0 or (slope * v).expand().has(v)
    ):  # neither linear nor, as for a lognormal law, a log
        return None
    fades = shape[1].is_positive or (
        shape[1] == 0 and isinstance(function, uppergamma | erfc) and slope.subs(v, 1).is_positive
    )
    first = monomial_primitive(rest, v)
    if (high is oo and not fades) or (other := integrate(first * function.diff(v), v, low, high)).has(Integral):
        return None
    ends = [S.Zero if end is oo else at(first * function, v, end) for end in (low, high)]
    return ends[1] - ends[0] - other


def _gaussian(monomial: Monomial, v: Symbol, low: Expr, high: Expr) -> Expr | None:
    if power_exponential(monomial, v) or (end := gaussian(monomial, v, high, rising=high is not oo)) is None:
        return None
    return end - gaussian(monomial, v, low, rising=True)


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


def pieces(expression: Expr) -> list[tuple[Expr, Expr]]:
    """A function of time as smooth pieces, each with its start."""
    cases = expression.atoms(Piecewise)
    conditions = {condition for case in cases for _, condition in case.args if condition is not S.true}
    unordered = UsageError("the order of its corners depends on parameters", "give those values with --set")
    if not all(end_of(c, T) is not None for c in conditions):
        raise unordered
    if len(cases) == 1:
        ends = [c.gts for case in cases for _, c in case.args[:-1]]
    else:
        try:
            ends = sorted({c.gts for c in conditions})
        except TypeError:
            raise unordered from None
    found = []
    for i, start in enumerate([S.Zero, *ends]):
        ahead = set(ends[i:])
        chosen = {case: next(v for v, c in case.args if c is S.true or c.gts in ahead) for case in cases}
        found.append((start, expression.xreplace(chosen)))
    return found


def over_time(function: Expr, weight: Expr) -> Expr:
    """The integral over all time of a function in pieces times a smooth weight."""
    v, parts = Dummy("u", nonnegative=True), pieces(function)
    ends = [start for start, _ in parts[1:]] + [oo]
    spans = zip(parts, ends, strict=True)
    integrands = (((weight * part).xreplace({T: v}), start, end) for (start, part), end in spans)
    found = Add(*(integrate(_in_tails(f) if end is oo else f, v, start, end) for f, start, end in integrands))
    return found.replace(uppergamma, lambda a, x: gamma(a) - lowergamma(a, x))


def _in_tails(e: Expr) -> Expr:
    """In the special functions that tend to 0, so that each term has an integral up to infinity."""
    return e.replace(lowergamma, lambda a, x: gamma(a) - uppergamma(a, x)).replace(erf, lambda x: 1 - erfc(x))


def limit(expression: Expr) -> Expr:
    """The limit of a probability as time goes on."""
    start, last = pieces(expression)[-1]
    if not any(T in part.function.free_symbols for part in last.atoms(Integral)):
        try:
            ended = last.replace(lowergamma, lambda a, x: gamma(a) if x.xreplace({T: oo}) is oo else lowergamma(a, x))
            return Add(*(at(term, T, oo) for term in Add.make_args(ended)))
        except UsageError:
            pass
    v = Dummy("u", nonnegative=True)
    return at(last, T, start) + integrate(last.diff(T).xreplace({T: v}), v, start, oo)
