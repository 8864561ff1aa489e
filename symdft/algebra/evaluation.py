"""The value of a sympy formula with named parts, and how far rounding can move it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import mpmath
import numpy as np
from sympy import Expr, Integral, Piecewise, Rational, RootSum, Sum, oo

MOST_NESTED = 3  # integrals that quadrature can take one inside the other
_MOST_POINTS = 1_500_000  # of a nested quadrature
_REACH = 4.5  # of the tanh-sinh rule, which then comes within 1e-60 of each end
_QUADRATURE_LOSS = 10**5  # an integral is good to about 1e-11
_ADAPTIVE = {"epsabs": 0, "epsrel": 1e-12, "limit": 300, "full_output": True}
_NAMES = {"Abs": "fabs", "Pow": "power", "uppergamma": "gammainc", "ceiling": "ceil"}
_RELATIONS = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1), "==": (0,), "!=": (-1, 1)}


class Number(NamedTuple):
    """In arithmetic with unit roundoff ε, the formula's error is about `loss` × ε. Doubles may not hold its parts."""

    value: Any
    loss: Any
    overflows: bool = False


def evaluate(
    definitions: Iterable[tuple[Expr, Expr]], expression: Expr, point: Mapping[Expr, Any], digits: int = 25
) -> Number:
    """To these digits, as far as quadrature allows. `point` holds fractions. ArithmeticError if there is no value."""
    definitions, bits = list(definitions), 60 + 4 * digits
    while True:
        reader = _Reader(bits, point)
        try:
            for symbol, part in definitions:
                reader.known[symbol] = reader.read(part)
            value, loss = reader.read(expression)
        except (ValueError, TypeError, AttributeError, KeyError, mpmath.libmp.NoConvergence) as error:
            raise ArithmeticError("it has a part that cannot be evaluated here") from error
        if loss * reader.mp.eps * 10**digits <= abs(value) or loss * reader.mp.eps < reader.mp.mpf(10) ** (
            -375 - digits
        ):
            return Number(value, loss, reader.largest > 1e308)
        if (bits := 3 * bits) > 50_000:
            raise ArithmeticError("its terms cancel past 4,000 digits")


def value_at(expression: Expr, point: Mapping[Expr, Any]) -> float:
    """As a double; with integrals, to 8 digits or 1e-13. ArithmeticError where that cannot be had."""
    value, loss, _ = evaluate((), expression, {symbol: Rational(x) for symbol, x in point.items()})
    if expression.has(Integral) and loss * 2.0**-53 > 1e-8 * abs(value) + 1e-13:
        raise ArithmeticError("its integrals cancel")
    if not abs(value) < 1e290:
        raise ArithmeticError("the formula is not finite here")
    return float(value)


class _Reader:
    def __init__(self, bits: int, point: Mapping[Expr, Any]) -> None:
        self.mp, self.largest = mpmath.mp.clone(), 0
        self.mp.prec, self.among_roots = bits, False
        exact = {symbol: self.mp.mpf(x.numerator) / x.denominator for symbol, x in point.items()}
        self.known: dict[Expr, tuple[Any, Any]] = {symbol: (x, abs(x)) for symbol, x in exact.items()}

    def read(self, e: Expr) -> tuple[Any, Any]:
        if e not in self.known:
            value, _ = self.known[e] = self._read(e)
            if not (isinstance(value, self.mp.mpf) or self.among_roots) or self.mp.isnan(value):
                raise ArithmeticError("the formula is not a real number here")
            self.largest = max(self.largest, abs(value))
        return self.known[e]

    def _read(self, e: Expr) -> tuple[Any, Any]:
        mp = self.mp
        if not e.args:
            value = mp.mpf(e.p) / e.q if e.is_Rational else mp.make_mpf(e._as_mpf_val(mp.prec))
            return value, 0 if e.is_Integer or e is oo else abs(value)
        if isinstance(e, Piecewise):
            return self.read(next(value for value, condition in e.args if self._holds(condition)))
        if isinstance(e, Integral):
            value = mp.mpf(quadrature(e, {symbol: float(self.known[symbol][0]) for symbol in e.free_symbols}))
            return value, abs(value) * _QUADRATURE_LOSS
        if isinstance(e, Sum | RootSum):
            return self._sum(e)
        parts = [self.read(argument) for argument in e.args]
        if e.is_Add:
            return mp.fsum(value for value, _ in parts), mp.fsum(loss + abs(value) for value, loss in parts)
        if e.is_Mul:
            total, lost = parts[0]
            for value, loss in parts[1:]:
                total, lost = total * value, (lost + abs(total)) * abs(value) + (abs(total) + lost * mp.eps) * loss
            return total, lost
        name = type(e).__name__
        if name == "ceiling":
            return mp.ceil(parts[0][0] * (1 - 2**20 * mp.eps)), 0  # a whole number may have been rounded up
        if name == "harmonic" and len(parts) == 2:
            value = mp.zeta(parts[1][0]) - mp.zeta(parts[1][0], parts[0][0] + 1)
            return value, 4 * abs(value)
        if name in ("exp", "expm1"):
            value = getattr(mp, name)(parts[0][0])
            return value, abs(value) + abs(mp.exp(parts[0][0])) * parts[0][1]
        function: Any = {"Min": min, "Max": max, "lowergamma": lambda a, x: mp.gammainc(a, 0, x)}.get(name)
        function = (lambda x: mp.exp(x * x) * mp.erfc(x)) if name == "erfcx" else function
        function = function or getattr(mp, _NAMES.get(name, name))
        values, nudge = [value for value, _ in parts], mp.sqrt(mp.eps)
        total = function(*values)
        lost = abs(total)
        for i, (value, loss) in enumerate(parts):
            if step := loss and abs(value) * nudge + loss * mp.eps:
                lost += abs(function(*values[:i], value + step, *values[i + 1 :]) - total) / step * loss
        return total, lost

    def _sum(self, e: Sum | RootSum) -> tuple[Any, Any]:
        mp = self.mp
        if isinstance(e, Sum):
            (v, *ends), body = e.limits[0], e.function
            low, high = (int(mp.nint(self.read(end)[0])) for end in ends)
            places = [(mp.mpf(i), 0) for i in range(low, high + 1)]
        else:
            [v], body = e.fun.variables, e.fun.expr
            coefficients = [self.read(c)[0] for c in e.poly.all_coeffs()]
            places = [(root, 100 * abs(root)) for root in mp.polyroots(coefficients, 500, extraprec=2 * mp.prec)]
        outside, terms = self.known, []
        for place in places:
            self.known, self.among_roots = outside | {v: place}, isinstance(e, RootSum)
            terms.append(self.read(body))
        self.known, self.among_roots = outside, False
        return mp.re(mp.fsum(value for value, _ in terms)), mp.fsum(loss + abs(value) for value, loss in terms)

    def _holds(self, condition: Any) -> bool:
        if condition.is_Relational:
            gap = self.read(condition.lhs)[0] - self.read(condition.rhs)[0]
            return self.mp.sign(gap) in _RELATIONS[condition.rel_op]
        if not condition.args:
            return bool(condition)
        return (all if type(condition).__name__ == "And" else any)(map(self._holds, condition.args))


def quadrature(integral: Integral, point: Mapping[Expr, float]) -> float:
    """In doubles, by tanh-sinh rules of more and more points until two agree."""
    previous, depth, step = np.nan, nesting(integral), 1 / 3
    with np.errstate(all="ignore"):
        while (2 * _REACH / step) ** depth < _MOST_POINTS and step > 1e-4:
            value = float(_doubles(integral, {symbol: np.array(x) for symbol, x in point.items()}, step))
            if abs(value - previous) <= (1e-11 if depth == 1 else 1e-8) * abs(value):
                return value
            previous, step = value, step / (2 if depth < 3 else 1.3)
        if depth == 1:  # the integrand may have a corner
            from scipy.integrate import quad

            [(v, low, high)] = integral.limits
            ends = (float(_doubles(end, dict(point), step)) for end in (low, high))
            value, error, *_ = quad(lambda x: _doubles(integral.function, {**point, v: x}, step), *ends, **_ADAPTIVE)
            if error <= 1e-10 * abs(value) and abs(value - previous) <= 1e-4 * abs(value):
                return value
    raise ArithmeticError("one of its integrals cannot be computed")


@lru_cache(maxsize=4096)
def nesting(e: Expr) -> int:
    """How many integrals lie one inside the other."""
    if isinstance(e, Integral):
        return len(e.limits) + nesting(e.function)
    return max(map(nesting, e.args), default=0)


def _doubles(e: Expr, known: dict[Expr, Any], step: float) -> Any:
    if e not in known:
        known[e] = _integral(e, known, step) if isinstance(e, Integral) else _operation(e, known, step)
    return known[e]


def _operation(e: Expr, known: dict[Expr, Any], step: float) -> Any:
    if not e.args:
        return np.float64(e)
    parts = [_doubles(argument, known, step) for argument in e.args]
    name = type(e).__name__
    plain = {"Add": np.add, "Mul": np.multiply, "Pow": np.power, "Min": np.minimum, "Max": np.maximum}
    if name in plain:
        total, *others = parts
        for part in others:
            total = plain[name](total, part)
        return total
    if hasattr(np, name.lower()):
        return getattr(np, name.lower())(*parts)
    from scipy import special

    if name in ("lowergamma", "uppergamma"):
        return special.gamma(parts[0]) * (special.gammainc if name == "lowergamma" else special.gammaincc)(*parts)
    return getattr(special, name)(*parts)


def _integral(integral: Integral, known: dict[Expr, Any], step: float) -> Any:
    *inner, (v, low, high) = integral.limits
    integrand = Integral(integral.function, *inner) if inner else integral.function
    outer = {symbol: np.asarray(x)[..., None] for symbol, x in known.items() if symbol.is_Symbol}
    width = _doubles(high - low, outer, step) if high is not oo else None
    reach = round(_REACH / step)
    x = np.arange(-reach, reach + 1 if width is None else 1) * step
    offsets, slopes = np.exp(np.pi * np.sinh(x)), np.pi * np.cosh(x) * step
    if width is None:
        places, nodes, weights = [low + v], offsets, offsets * slopes
    else:
        # Each half is measured from its own end: a convolution is singular where high − v is lost to rounding.
        places, nodes = [low + v, high - v], width * offsets / (1 + offsets)
        weights = nodes / (1 + offsets) * np.where(x == 0, slopes / 2, slopes)
    total = 0.0
    for place in places:
        terms = _doubles(_moved(integrand, v, place), outer | {v: nodes}, step) * weights
        # Far out in the tails a factor may overflow while the others underflow.
        total = total + np.where((abs(x) > 1) & ~np.isfinite(terms), 0, terms).sum(axis=-1)
    return total


@lru_cache(maxsize=4096)
def _moved(integrand: Expr, v: Expr, place: Expr) -> Expr:
    return integrand.xreplace({v: place})
