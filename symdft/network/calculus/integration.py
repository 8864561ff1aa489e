"""Definite integrals of smooth integrands. What has no closed form stays an `Integral`."""

import random
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar

import sympy
from sympy import Add, Expr, Integral, Rational, S, Symbol, exp, factor_terms, nan, oo, zoo

from symdft.deadline import within
from symdft.errors import OutOfTime, Stopped, UsageError
from symdft.limits import LIMIT_SECONDS
from symdft.network.calculus.abstract import Abstract
from symdft.network.calculus.antiderivatives import (
    Monomial,
    Sum,
    by_parts,
    expression_of,
    monomial_primitive,
    monomials,
    power_exponential,
)

WARNINGS = ContextVar[list[str]]("warnings")  # of the result that is being derived
_UNDEFINED = (nan, zoo, oo, -oo, sympy.AccumBounds, sympy.Limit)
_UNUSABLE = (Integral, sympy.Piecewise, sympy.meijerg, sympy.hyper, sympy.exp_polar, sympy.RootSum, sympy.I)


def integral(integrand: Expr, v: Symbol, low: Expr, high: Expr, *, seconds: float = 0, converges: bool = False) -> Expr:
    """The integral over v from `low` to `high`, with 0 ≤ low ≤ high ≤ ∞. The integrand has no steps or deltas.

    Where our own rules fail, sympy may try for `seconds`; its answer is kept only if it passes two checks.
    With `converges`, an exponential whose sign depends on parameters is taken to decay. Symbolic divisors are
    taken not to be 0: see `divisors`.
    """
    if low == high:
        return S.Zero
    integrand = _swapped(S(integrand), v, low, high, converges)
    done, left = [], {}
    for monomial, coefficient in monomials(integrand, v).items():
        if (value := _monomial_integral(monomial, v, low, high, converges)) is None:
            left[monomial] = coefficient
        else:
            done.append(coefficient * value)
    if left and integrand.has(Integral):
        left = {m: c for m, c in left.items() if c.expand() != 0}
    if not left:
        return Add(*done)
    rest = expression_of(left)
    found = None if any(_has_pole(m, v, low, high) for m in left) else by_parts(left, v)
    value = None if found is None else _between(found, v, low, high)
    if value is None and seconds and not integrand.has(Abstract):
        value = _by_sympy(rest, v, low, high, seconds)
    if value is not None:
        return Add(value, *done)
    if integrand.has(Abstract) or high is oo:  # keep it whole: its parts may diverge, and read worse
        rest, done = integrand, []
    constant, varying = factor_terms(rest).as_independent(v, as_Add=False)
    if constant.could_extract_minus_sign() and (sums := [a for a in sympy.Mul.make_args(varying) if a.is_Add]):
        constant, varying = -constant, varying / sums[0] * (-sums[0])
    return Add(constant * Integral(varying, (v, low, high)), *done)


def at(expression: Expr, v: Symbol, value: Expr) -> Expr:
    """The expression at v = value, or its limit where that is undefined."""
    found = _at(expression, v, value)
    if found is None:
        raise UsageError(f"no finite limit was found at time {'inf' if value is oo else value}")
    return found


def divisors(expression: Expr, *variables: Symbol) -> list[Expr]:
    """The expressions in parameters that this one divides by, and that might be 0."""
    found = set()
    for power in expression.atoms(sympy.Pow):
        if power.exp.is_negative and power.base.free_symbols and not power.base.has(*variables, Abstract, Integral):
            for base, _ in map(Expr.as_base_exp, sympy.Mul.make_args(sympy.factor(power.base))):
                if base.free_symbols and not base.is_nonzero:
                    found.add(-base if base.could_extract_minus_sign() else base)
    return sorted(found, key=sympy.default_sort_key)


def _at(expression: Expr, v: Symbol, value: Expr) -> Expr | None:
    if v not in expression.free_symbols:
        return expression
    with suppress(ValueError, TypeError):
        found = expression.subs(v, value) if expression.has(Integral) else expression.xreplace({v: value})
        if found.has(Integral):
            found = found.replace(lambda e: isinstance(e, Integral) and e.limits[-1][1] == e.limits[-1][2], lambda e: 0)
        if not _undefined(S(found)):
            return S(found)
    if expression.has(Abstract, Integral):
        return None
    positive = sympy.Dummy(positive=True)
    found = _timed(LIMIT_SECONDS, lambda: sympy.limit(expression.xreplace({v: positive}), positive, value))
    return None if found is None or _undefined(found) else found


def _timed(seconds: float, compute: Callable[[], Expr | None]) -> Expr | None:
    """sympy's answer, if it has one. Its work cannot be counted, so it is timed, and running out leaves a warning."""
    try:
        return within(seconds, compute)
    except Stopped:
        WARNINGS.get([]).append("sympy ran out of time on a limit or an integral, so a shorter formula may exist")
    except (OutOfTime, TimeoutError):  # a caller's limit
        raise
    except Exception:  # any of the many errors by which sympy gives up
        pass
    return None


def _undefined(expression: Expr) -> bool:
    if isinstance(expression, Integral):  # whose limits may be infinite
        return _undefined(expression.function)
    if not expression.has(Integral):
        return expression.has(*_UNDEFINED)
    return any(map(_undefined, expression.args))


def _between(found: Expr, v: Symbol, low: Expr, high: Expr) -> Expr | None:
    upper, lower = _at(found, v, high), _at(found, v, low)
    return None if upper is None or lower is None else upper - lower


def _monomial_integral(monomial: Monomial, v: Symbol, low: Expr, high: Expr, converges: bool) -> Expr | None:
    found = monomial_primitive(monomial, v)
    if found is None or _has_pole(monomial, v, low, high):
        return None
    if high is oo and (shape := power_exponential(monomial, v)) and found.has(exp):
        _, rate, k = shape
        if not found.has(sympy.lowergamma, sympy.erf, sympy.erfc):
            decays = (rate.is_positive and k.is_positive) or (converges and not rate.is_nonpositive)
            lower = _at(found, v, low)
            return -lower if decays and lower is not None else None
    if high is oo and found.has(sympy.lowergamma):
        complete = found.replace(sympy.lowergamma, lambda n, x: _complete(n) if _grows(x, v) else nan)
        upper, lower = _at(complete, v, oo), _at(found, v, low)
        return None if upper is None or lower is None or _undefined(upper) else upper - lower
    return _between(found, v, low, high)


def _complete(n: Expr) -> Expr:
    """Γ(n); for a Weibull shape k as k Γ(1 + 1/k), which is how its moments are written."""
    return sympy.gamma((n + 1).expand()) / n if sympy.denom(n).free_symbols else sympy.gamma(n)


def _grows(expression: Expr, v: Symbol) -> bool:
    return expression.xreplace({v: oo}).xreplace({s: S.One for s in expression.free_symbols if s.is_positive}) is oo


def _has_pole(monomial: Monomial, v: Symbol, low: Expr, high: Expr) -> bool:
    """Whether a divisor such as v − 1 may vanish inside the range, where an antiderivative would jump."""
    gap = sympy.Dummy(positive=True)
    for base, power in monomial:
        if base.is_Add and power.is_negative and power.is_integer and not base.has(Abstract):
            ends = [base.xreplace({v: low + gap}), *([] if high is oo else [base.xreplace({v: high - gap})])]
            if not any(end.is_nonzero for end in ends):
                return True
    return False


def _swapped(integrand: Expr, v: Symbol, low: Expr, high: Expr, converges: bool) -> Expr:
    """An integrand with the same integral and fewer inner ones, by exchanging their order over a triangle."""
    if not integrand.has(Integral):
        return integrand
    terms: Sum = dict(monomials(integrand, v))
    parts = []
    inner_integrals = {base for m in terms for base, power in m if isinstance(base, Integral) and power == 1}
    for inner in sorted(inner_integrals, key=sympy.default_sort_key):
        w, start, end = inner.limits[-1]
        limits = {(low, v): (w, high), (v, high): (low, w)}.get((start, end))
        if len(inner.limits) > 1 or limits is None:
            continue
        holding = {m: c for m, c in terms.items() if (inner, S.One) in m}
        outer = expression_of({m - {(inner, S.One)}: c for m, c in holding.items()})
        if not outer.has(Integral):
            value = integral(outer * inner.function, v, *limits, converges=converges)
            if not value.has(Integral):
                parts.append(value.xreplace({w: v}))
                terms = {m: c for m, c in terms.items() if m not in holding}
    return Add(expression_of(terms), *parts) if parts else integrand


def _by_sympy(integrand: Expr, v: Symbol, low: Expr, high: Expr, seconds: float) -> Expr | None:
    def attempt() -> Expr | None:
        found = sympy.integrate(integrand, v, conds="none")
        if found.has(*_UNUSABLE) or sympy.simplify(found.diff(v) - integrand) != 0:
            return None
        value = _between(found, v, low, high)
        return value if value is not None and _agrees(value, Integral(integrand, (v, low, high))) else None

    return None if integrand.has(Integral) else _timed(seconds, attempt)


def _agrees(value: Expr, unevaluated: Integral) -> bool:
    """A right antiderivative can still jump at a branch cut, so compare the two by quadrature."""
    draw, (_, low, high) = random.Random(0), unevaluated.limits[0]
    for _ in range(20):
        point = {s: Rational(draw.randint(30, 200), 101) for s in sorted(unevaluated.free_symbols, key=str)}
        if low.xreplace(point) < high.xreplace(point):
            exact, numeric = value.xreplace(point).evalf(20), unevaluated.xreplace(point).evalf(12)
            return bool(numeric.is_Float and abs(exact - numeric) <= 1e-8 * abs(numeric))
    return False
