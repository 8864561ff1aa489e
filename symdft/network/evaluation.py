"""The value of a formula at a point, with its integrals by adaptive quadrature."""

import math
import warnings
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import mpmath
import sympy
from sympy import Expr

_DECADES = [10.0**power for power in range(-6, 13, 2)]


def evaluate(expression: Expr, point: Mapping[Expr, Any]) -> float:
    """The value to about 10 digits, or to 1e-12 of its largest integral. ArithmeticError if it has none."""
    context, previous = mpmath.mp.clone(), None
    for digits in (30, 60, 240, 960):
        context.dps = digits
        values = {symbol: _value(sympy.S(value), {}, context) for symbol, value in point.items()}
        try:
            value = _value(expression, values, context)
        except (KeyError, AttributeError, TypeError, ValueError) as error:
            raise ArithmeticError(f"cannot evaluate {expression}") from error
        if expression.has(sympy.Integral) or (previous is not None and abs(value - previous) <= 1e-15 * abs(value)):
            break
        previous = value
    else:
        if abs(value) > 1e-300:
            raise ArithmeticError(f"{expression} cancels past {digits} digits")
    if context.isnan(value) or abs(value.imag) > 1e-12 * abs(value):
        raise ArithmeticError(f"{expression} is not a real number")
    return float(value.real)


def _value(e: Expr, values: dict[Expr, Any], context: Any) -> Any:
    if e.is_Symbol:
        return values[e]
    if e.is_Rational:
        return context.mpf(e.p) / e.q
    if not e.args:
        return context.make_mpf(e._as_mpf_val(context.prec))
    if isinstance(e, sympy.Integral):
        return _quadrature(e.function, e.limits, values, context)
    if isinstance(e, sympy.Piecewise):
        exact = {symbol: sympy.Float(value, context.dps) for symbol, value in values.items()}
        return _value(next(value for value, condition in e.args if condition.xreplace(exact)), values, context)
    arguments = [_value(argument, values, context) for argument in e.args]
    if e.is_Add or e.is_Mul:
        return (context.fsum if e.is_Add else context.fprod)(arguments)
    if isinstance(e, sympy.lowergamma):
        return context.gammainc(arguments[0], 0, arguments[1])
    name = {"Pow": "power", "Abs": "fabs", "uppergamma": "gammainc"}.get(type(e).__name__, type(e).__name__)
    return getattr(context, name)(*arguments)


def _quadrature(integrand: Expr, limits: Any, values: dict[Expr, Any], context: Any) -> Any:
    from scipy.integrate import IntegrationWarning, quad

    if not limits:
        return _value(integrand, values, context)
    v, low, high = limits[-1]
    low, high = _value(low, values, context), _value(high, values, context)

    def function(offset: float) -> float:
        return float(_quadrature(integrand, limits[:-1], values | {v: low + offset}, context).real)

    # The scale of an endless range is unknown, so look at each in turn.
    ends = [0.0, *_DECADES] if context.isinf(high) else [0.0, float(high - low)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IntegrationWarning)
        pieces = [quad(function, a, b, epsabs=1e-16, epsrel=1e-11, limit=100) for a, b in pairwise(ends)]
    total = math.fsum(value for value, _ in pieces)
    error = sum(error for _, error in pieces) + (abs(pieces[-1][0]) if len(pieces) > 1 else 0)
    if not error <= 1e-9 * abs(total) + 1e-13:
        raise ArithmeticError("an integral does not converge")
    return context.mpf(total)
