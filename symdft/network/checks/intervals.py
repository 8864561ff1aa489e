"""The sign of a formula over a whole region, by interval arithmetic on boxes that are halved until it is clear."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import reduce
from typing import Any

import mpmath
from sympy import Expr, Rational, Symbol, default_sort_key, factor_terms

from symdft.network.calculus.abstract import Abstract, Cumulative
from symdft.network.calculus.regions import Step, coefficients

Box = dict[Symbol, tuple[float, float]]
Point = dict[Symbol, Rational]

_MOST_BOXES = 1500
_RISING = ("erf", "atan", "tanh", "sinh")


class Open(Exception):
    """The sign was not settled."""


def negative_point(value: Expr, steps: Iterable[Step]) -> Point | None:
    """A point where the steps hold and the value is below 0, or None if there is none. Symbols range from 0 up."""
    steps, iv = list(steps), _Intervals()
    symbols = sorted(value.free_symbols.union(*(step.form.free_symbols for step in steps)), key=default_sort_key)
    slopes = {} if value.has(Abstract) else {v: factor_terms(value.diff(v)) for v in value.free_symbols}
    shapes = {value, factor_terms(value)}
    boxes = deque([({v: _range(v, steps) for v in symbols}, 0)])
    for _ in range(_MOST_BOXES):
        box, turn = boxes.popleft()
        outside = any(iv.bounds(step.form, box)[1] < 0 for step in steps)
        if not outside and all(iv.bounds(shape, _lowest_face(iv, value, slopes, box))[0] < 0 for shape in shapes):
            middle = {v: (_split(*ends),) * 2 for v, ends in box.items()}
            if iv.bounds(value, middle)[1] < 0 and all(iv.bounds(step.form, middle)[0] > 0 for step in steps):
                return {v: Rational(Fraction(x)) for v, (x, _) in middle.items()}
            if not symbols:
                break
            v = symbols[turn % len(symbols)]
            (low, high), (cut, _) = box[v], middle[v]
            boxes += [(box | {v: (low, cut)}, turn + 1), (box | {v: (cut, high)}, turn + 1)]
        if not boxes:
            return None
    raise Open


def _range(v: Symbol, steps: list[Step]) -> tuple[float, float]:
    """From the steps that hold no other symbol, rounded outward."""
    low, high = 0.0, math.inf
    for row in (coefficients(step.form) for step in steps):
        if v in row and all(atom == v or atom == 1 for atom in row):
            end = -sum(c for atom, c in row.items() if atom != v) / row[v]
            outer = float(end) if float(end) == end else math.nextafter(end, -math.inf * row[v])
            low, high = (max(low, outer), high) if row[v] > 0 else (low, min(high, outer))
    return low, high


def _split(low: float, high: float) -> float:
    """Wide ranges are halved on a logarithmic scale, so that a few cuts reach any size."""
    if high == math.inf:
        return min(max(2 * low, low * low if low < 1e150 else low, 1), 1e300)
    if low == 0:
        return min(high / 2, high * high) or high
    return 2.0 ** round((math.log2(low) + math.log2(high)) / 2) if high > 4 * low else (low + high) / 2


def _lowest_face(iv: "_Intervals", value: Expr, slopes: dict[Symbol, Expr], box: Box) -> Box:
    """A value without poles that only rises or only falls along a symbol is least at one end of its range."""
    face = dict(box)
    for v, slope in slopes.items() if not _divides(value) or all(map(math.isfinite, iv.bounds(value, box))) else ():
        (least, most), (low, high) = iv.bounds(slope, box), box[v]
        face[v] = (low, low) if least >= 0 else (high, high) if most <= 0 and high < math.inf else box[v]
    return face


def _divides(value: Expr) -> bool:
    """Whether the value may have a pole, across which its slope says nothing."""
    smooth = value.is_Add or value.is_Mul or not value.args or type(value).__name__ in ("exp", "sin", "cos", *_RISING)
    return not (smooth or (value.is_Pow and value.exp.is_nonnegative)) or any(map(_divides, value.args))


class _Intervals:
    def __init__(self) -> None:
        self.iv, self.mp = type(mpmath.iv)(), mpmath.mp.clone()
        self.iv._mp, self.iv.prec, self.mp.prec = self.mp, 53, 80

    def bounds(self, e: Expr, box: Box) -> tuple[Any, Any]:
        """Infinite both ways wherever the formula may have no real value."""
        try:
            return self._ends(self._of(e, box))
        except (ArithmeticError, ValueError, KeyError, AttributeError, NotImplementedError):
            return -math.inf, math.inf

    def _ends(self, x: Any) -> tuple[Any, Any]:
        low, high = map(self.mp.make_mpf, x._mpi_)
        if not low <= high:
            raise ArithmeticError
        return low, high

    def _of(self, e: Expr, box: Box) -> Any:
        iv, name = self.iv, type(e).__name__
        if e.is_Symbol:
            return iv.mpf(box[e])
        if e.is_Rational:
            return iv.mpf(e.p) / e.q
        if isinstance(e, Abstract):
            return iv.mpf([0, 1 if isinstance(e, Cumulative) else math.inf])
        if not e.args:
            return +{"Pi": iv.pi, "Exp1": iv.e}[name]
        first, *others = (self._of(argument, box) for argument in e.args)
        low, high = self._ends(first)
        if e.is_Add or e.is_Mul:
            return sum(others, first) if e.is_Add else reduce(lambda a, b: a * b, others, first)
        if e.is_Pow and e.exp.is_Integer:
            return first ** int(e.exp)
        if (e.is_Pow or name in ("log", "gamma")) and low < 0:
            raise ArithmeticError
        if e.is_Pow or name == "exp":
            return self._exp(others[0] * iv.log(first) if e.is_Pow else first)
        if name in (*_RISING, "erfc"):
            return self._monotone(getattr(self.mp, name), low, high)
        if name in ("sin", "cos") and max(-low, high) > 1e15:
            return iv.mpf([-1, 1])
        return {"log": iv.log, "sin": iv.sin, "cos": iv.cos, "gamma": iv.gamma}[name](first)

    def _exp(self, x: Any) -> Any:
        """Wider where the exponent is so large that mpmath would take long."""
        low, high = self._ends(x)
        low, high = (-math.inf if low < -1e15 else min(low, 1e15)), (math.inf if high > 1e15 else max(high, -1e15))
        return self.iv.exp(self.iv.mpf([low, high]))

    def _monotone(self, function: Callable[[Any], Any], low: Any, high: Any) -> Any:
        ends = sorted(function(end if abs(end) < 1e15 else end * math.inf) for end in (low, high))
        if min(abs(low), abs(high)) >= 1e15 and low * high > 0:
            ends = sorted([*ends, function(self.mp.sign(low) * 1e15)])[::2]
        return self.iv.mpf(ends) * self.iv.mpf([1 - 2.0**-52, 1 + 2.0**-52])
