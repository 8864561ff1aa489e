"""The value of a formula at a point, with its integrals by adaptive quadrature."""

import math
import warnings
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import mpmath
import sympy
from sympy import Expr

from symdft.network.tidy import outermost_integrals

_DIGITS = (30, 60, 240, 960)
_DECADES = [10.0**power for power in range(-6, 13, 2)]
_GRADED = (0.0, 1e-12, 1e-9, 1e-6, 1e-3, 0.5, 1 - 1e-3, 1 - 1e-6, 1 - 1e-9, 1.0)
_QUADRATURE = 1e-12  # its relative error
_Values = dict[Expr, Any]


def evaluate(expression: Expr, point: Mapping[Expr, Any]) -> float:
    """The value to 15 digits, or with integrals to 9 digits or 1e-13. ArithmeticError where that cannot be had."""
    context = mpmath.mp.clone()
    context.dps = _DIGITS[0]
    try:
        values = {symbol: _value(sympy.S(value), {}, context) for symbol, value in point.items()}
        if expression.has(sympy.Piecewise):
            exact = {symbol: sympy.S(value) for symbol, value in point.items()}
            expression = expression.replace(sympy.Piecewise, lambda *arms: next(e for e, c in arms if c.subs(exact)))
        integrals = {
            e: _quadrature(e.function, e.limits, values, context, False) for e in outermost_integrals(expression)
        }
        value = _settled(expression, point, integrals, context)
        for e, area in integrals.items():
            moved = _settled(expression, point, integrals | {e: area * (1 + _QUADRATURE)}, context)
            if abs(moved - value) > 1e-9 * abs(value) + 1e-13:
                raise ArithmeticError("its integrals cancel")
    except (KeyError, AttributeError, TypeError, ValueError, StopIteration) as error:
        raise ArithmeticError("the formula has no value there") from error
    if not abs(value.imag) <= 1e-12 * abs(value) < 1e290:
        raise ArithmeticError("the formula is no finite real number there")
    return float(value.real)


def _settled(expression: Expr, point: Mapping[Expr, Any], known: _Values, context: Any) -> Any:
    """The value, with the precision raised until cancellation no longer shows."""
    previous = context.nan
    for digits in _DIGITS:
        with context.workdps(digits):
            values = {symbol: _value(sympy.S(value), {}, context) for symbol, value in point.items()}
            value = _value(expression, values | known, context)
        if abs(value - previous) <= 1e-16 * abs(value):
            return value
        previous = value
    if not abs(value) < 1e-300:
        raise ArithmeticError(f"its terms cancel past {digits} digits")
    return context.zero


def _value(e: Expr, values: _Values, context: Any) -> Any:
    if e.is_Symbol or (isinstance(e, sympy.Integral) and e in values):
        return values[e]
    if e.is_Rational:
        return context.mpf(e.p) / e.q
    if not e.args:
        return context.make_mpf(e._as_mpf_val(context.prec))
    if isinstance(e, sympy.Integral):
        return _quadrature(e.function, e.limits, values, context, inner=True)
    arguments = [_value(argument, values, context) for argument in e.args]
    if e.is_Add:
        # Each sum carries its rounding error, so that terms cannot cancel to a 0 that only looks settled.
        return context.fsum(arguments) + context.fsum(arguments, absolute=True) * context.eps
    if e.is_Mul:
        return context.fprod(arguments)
    if isinstance(e, sympy.lowergamma):
        return context.gammainc(arguments[0], 0, arguments[1])
    name = {"Pow": "power", "Abs": "fabs", "uppergamma": "gammainc"}.get(type(e).__name__, type(e).__name__)
    return getattr(context, name)(*arguments)


def _quadrature(integrand: Expr, limits: Any, values: _Values, context: Any, inner: bool) -> Any:
    from scipy.integrate import IntegrationWarning, quad

    if not limits:
        return _value(integrand, values, context)
    v, low, high = limits[-1]
    low, high = _value(low, values, context), _value(high, values, context)

    def function(offset: float) -> float:
        return float(_quadrature(integrand, limits[:-1], values | {v: low + offset}, context, inner=True).real)

    # The scale of an endless range is unknown, so look at each in turn; in a finite one, look closely at the ends.
    single = len(limits) == 1 and not integrand.has(sympy.Integral)
    shares = _GRADED if single and not inner else (0.0, 1.0)
    ends = [0.0, *_DECADES] if context.isinf(high) else [float(high - low) * share for share in shares]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IntegrationWarning)
        pieces = [quad(function, a, b, epsabs=1e-16, epsrel=_QUADRATURE, limit=100) for a, b in pairwise(ends)]
    total = sum(value for value, _ in pieces)
    error = sum(error for _, error in pieces) + (abs(pieces[-1][0]) if context.isinf(high) else 0)
    if single:
        probes = [end * share for end in ends[1:] for share in (0.4, 0.999)]
        coarse = [function(probe) for probe in probes]
        with context.extradps(30):
            error += max(abs(function(probe) - value) * probe for probe, value in zip(probes, coarse, strict=True))
    if not error <= 1e-10 * abs(total) + 1e-15 < math.inf:
        raise ArithmeticError("an integral does not converge")
    return context.mpf(total)
