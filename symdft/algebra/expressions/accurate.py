"""Values of a formula of time to a relative accuracy, although it cancels as it is written.

A textbook writes a distribution function as constants and terms that tend to them: 1 − (1 − erf(z)) / 2 and the
like. So the formula is rewritten twice, with the constants that it tends to at 0 and at infinity taken out exactly.
What still cancels is outrun with more digits.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from sympy import Add, Expr, Function, Max, Min, S, atan, erf, erfc, exp, gamma, log, lowergamma, tanh, uppergamma

from symdft.algebra.arithmetic import DOUBLES, Arithmetic, Array, multiprecision
from symdft.algebra.expressions.evaluation import Walk

MOST_DIGITS = 1200

_expm1, _log1p = Function("expm1"), Function("log1p")


class Accurate:
    """Formulas that are evaluated together. Each has a floor: log2 of an absolute error that does no harm."""

    def __init__(self, formulas: Sequence[Expr], floors: Sequence[float]) -> None:
        self._floors = np.array(floors, float)[:, None]
        self._forms = list(dict.fromkeys(_rewritten(formulas, time) for time in (1e300, 1e-300)))

    def __call__(self, t: Array, ar: Arithmetic, spare: Any = 0) -> Array:
        """An array (formula, time), of doubles or of mpmath's numbers, to the digits of `ar`.

        At each time a double may lack `spare` bits.
        """
        spare = np.broadcast_to(spare, len(t))
        values = np.full((len(self._floors), len(t)), math.nan)
        lacking = np.full(values.shape, math.inf)  # bits
        best = np.zeros(values.shape, int)
        first = ar.digits + 15
        for work in [DOUBLES] * (ar is DOUBLES) + [*map(multiprecision, _precisions(first))]:
            for which, form in enumerate(self._forms):
                wanted = (lacking > 0) & ((best == which) | (work.digits <= first))
                if not len(columns := np.flatnonzero(wanted.any(axis=0))):
                    continue
                walk = Walk(work.array(t[columns]), work)
                for row in np.flatnonzero(wanted.any(axis=1)).tolist():
                    found, short = walk.value(form[row]), self._lacking(walk, form[row], row, ar)
                    short = np.where((short <= spare[columns]) & (short < 1e299) & (work is DOUBLES), 0, short)
                    short = np.where(found == found, short, 1e300 if work.digits <= 3 * first else 0)
                    better = wanted[row, columns] & ((short <= lacking[row, columns]) | (best[row, columns] == which))
                    if work.digits > MOST_DIGITS:  # no value is better than a wrong one
                        found = np.where((short > 10) & (walk.error(form[row]) > -1100), math.nan, found)
                    values = values.astype(found.dtype, copy=False) if work is not DOUBLES else values
                    where = row, columns[better]
                    values[where], lacking[where], best[where] = found[better], short[better], which
            if not (lacking > 0).any():
                break
        return values

    def _lacking(self, walk: Walk, formula: Expr, row: int, ar: Arithmetic) -> np.ndarray:
        size, error = walk.size(formula), walk.error(formula)
        # The bound is pessimistic; and far out in a tail, the rounding of t itself costs as much.
        slack = np.log2(100 + 7 * np.minimum(abs(size), 1000)) if walk.ar is DOUBLES else -10
        allowed = np.fmax(size + slack - (52 if ar is DOUBLES else 3.33 * ar.digits), self._floors[row])
        return np.where(
            (error <= allowed) & (size < math.inf), 0, np.nan_to_num(error - allowed, nan=1e299, posinf=1e299)
        )


def _precisions(first: int) -> list[int]:
    return [first, 3 * first, 3 * first + 300, 3 * first + MOST_DIGITS]


def _rewritten(formulas: Sequence[Expr], time: float) -> tuple[Expr, ...]:
    """The same functions, in forms that cancel less near this time. Each rule is an identity."""
    ar = multiprecision(30)
    walk = Walk(ar.array([time]), ar)

    def there(part: Expr) -> Any:
        return walk.value(S(part))[0]

    @cache
    def split(part: Expr) -> tuple[Expr, Expr]:
        """A constant and the rest."""
        if part.is_number or part.is_Symbol:
            return (part, S.Zero) if part.is_number else (S.Zero, part)
        pairs = [split(argument) for argument in part.args]
        wholes = [constant + rest for constant, rest in pairs]
        (c, d), x = pairs[0], wholes[0]
        if part.is_Add:
            return _sum([constant for constant, _ in pairs]), Add(*(rest for _, rest in pairs))
        if part.is_Mul and all(is_near(*pair) or part.args[0].is_number * (len(pairs) == 2) for pair in pairs):
            for (constant, rest), whole in zip(pairs[1:], wholes[1:], strict=True):
                c, d = c * constant, c * rest + d * whole
            return c, d
        if part.is_Pow and part.exp.is_number and is_near(c, d):
            if part.exp.is_Integer and abs(part.exp) <= 8:
                c, d = (1 / c, -d / (c * x)) if part.exp < 0 else (c, d)
                return c ** abs(part.exp), d * Add(
                    *(c**k * (c + d) ** (abs(part.exp) - 1 - k) for k in range(abs(part.exp)))
                )
            if c > 0 and not part.exp.is_Integer:
                return c**part.exp, c**part.exp * _expm1(part.exp * _log1p(d / c))
        if isinstance(part, exp) and abs(there(d)) < 0.5:
            return exp(c), exp(c) * _expm1(d)
        if isinstance(part, log) and c > 0 and is_near(c, d):
            return log(c), _log1p(d / c)
        if isinstance(part, erfc) and abs(there(x)) < 0.5:
            return S.One, -erf(x, evaluate=False)
        if isinstance(part, atan) and x.is_positive and there(x) > 2:
            return S.Pi / 2, -atan(1 / x, evaluate=False)
        if isinstance(part, erf | erfc | tanh) and abs(there(x)) > 2:
            side = 1 if there(x) > 0 else -1
            tail = 2 / (exp(2 * side * x) + 1) if isinstance(part, tanh) else erfc(side * x, evaluate=False)
            return (S(1 - side), side * tail) if isinstance(part, erfc) else (S(side), -side * tail)
        if isinstance(part, lowergamma | uppergamma) and (there(wholes[1]) > 1) == isinstance(part, lowergamma):
            other = uppergamma if isinstance(part, lowergamma) else lowergamma
            return gamma(x), -other(*wholes, evaluate=False)
        if isinstance(part, Min | Max):
            c, _ = (min if isinstance(part, Min) else max)(pairs, key=lambda pair: there(Add(*pair)))
            return c, part.func(*(_sum([constant, -c]) + rest for constant, rest in pairs), evaluate=False)
        return S.Zero, part.func(*wholes, **{} if part.is_Mul else {"evaluate": False})

    def is_near(constant: Expr, rest: Expr) -> bool:
        return bool(constant != 0 and abs(there(rest)) < abs(there(constant)) / 2)

    return tuple(Add(*split(S(formula))) for formula in formulas)


def _sum(constants: list[Expr]) -> Expr:
    """With 0 for a sum that sympy does not see to be 0, such as a / (a + b) + b / (a + b) − 1."""
    if (total := Add(*constants)).is_Rational:
        return total
    for digits in (30, 400):
        terms = Walk((ar := multiprecision(digits)).zeros(1), ar).value
        values = [terms(constant)[0] for constant in constants]
        if not abs(sum(values)) <= max(map(abs, values)) * ar.eps * 1000:
            return total
    return S.Zero
