"""Where a distribution function starts, although its formula may be undefined at 0 itself."""

from contextlib import suppress

import sympy
from sympy import Dummy, Expr, S, Symbol


def start_of(cdf: Expr, time: Symbol) -> Expr:
    """The limit as time falls to 0, for positive parameters. It is 0 if it is no probability: numbers refuse that."""
    positive = {s: Dummy(s.name, positive=True) for s in cdf.free_symbols - {time}}
    start = _limit(cdf.xreplace(positive), time)
    if _is_undefined(start) or start.is_infinite or start.is_negative or (start - 1).is_positive:
        return S.Zero
    return start.xreplace({new: old for old, new in positive.items()})


def _is_undefined(value: Expr) -> bool:
    return bool(value.has(S.NaN, S.ComplexInfinity, S.ImaginaryUnit, sympy.AccumBounds, sympy.Limit))


def _limit(part: Expr, time: Symbol) -> Expr:
    """From the inside out. sympy's own limit is slow and fails on min and max, so it gets only forms such as 0 · ∞."""
    if not part.args or not part.has(time):
        return S.Zero if part == time else part
    inner = [_limit(argument, time) for argument in part.args]
    if inner[0] == 0 and isinstance(part, sympy.log):
        return -S.Infinity
    if inner[0] == 0 and part.is_Pow and inner[1].is_negative and part.base.is_positive:
        return S.Infinity
    with suppress(ValueError, TypeError):
        if not _is_undefined(found := part.func(*inner)) and not (part.is_Pow and inner[1] == 0):
            return found
    with suppress(ValueError, TypeError, NotImplementedError, sympy.PoleError):
        return sympy.limit(part, time, 0)
    return S.NaN
