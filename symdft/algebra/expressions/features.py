"""The corners, narrow peaks, poles and cycles of a formula of time."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np
import sympy

from symdft.algebra.arithmetic import DOUBLES, Arithmetic, floats, multiprecision
from symdft.algebra.expressions.accurate import Accurate
from symdft.algebra.expressions.evaluation import evaluate

SCAN = np.concatenate(
    [10.0 ** np.arange(-290, -15, 25), 10 ** np.arange(-15, 15, 0.125), 10.0 ** np.arange(15, 300, 25)]
)
_WAVES = (sympy.sin, sympy.cos)
_TAILS = (sympy.erf, sympy.erfc, sympy.lowergamma, sympy.uppergamma)


def _roots(switches: Iterable[Any], ar: Arithmetic) -> set[Fraction]:
    """Where any of these changes its sign between two times of the scan."""
    roots = set()
    for switch in (switch for switch in switches if switch.free_symbols):
        constant, rest = switch.as_coeff_Add()
        slope, rest = rest.as_coeff_Mul()
        if rest.is_Symbol:
            roots.add(Fraction(str(-constant / slope)))
            continue
        values = evaluate(switch, ar.array(SCAN), ar)
        signs, clear = values > 0, np.flatnonzero((values != 0) & (values == values))
        crossing = np.flatnonzero(signs[clear[1:]] != signs[clear[:-1]])[:50]
        low, high = ar.array(SCAN[clear[crossing]]), ar.array(SCAN[clear[crossing + 1]])
        for _ in range(80 + 3 * ar.digits if len(crossing) else 0):
            same = (evaluate(switch, middle := (low + high) / 2, ar) > 0) == signs[clear[crossing]]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        digits = (repr(float(root)) if ar is DOUBLES else root.context.nstr(root, 45) for root in high)
        roots |= {Fraction(root).limit_denominator(10**40) for root in digits}
    return {root for root in roots if root > 0}


@lru_cache(maxsize=256)
def corners_of(expression: Any) -> tuple[Fraction, ...]:
    """Where a min, max, abs or step switches. Those of a cycle, which have no end, are left out."""
    switches = [a - b for node in expression.atoms(sympy.Min, sympy.Max) for a, b in combinations(node.args, 2)]
    switches += [node.args[0] for node in expression.atoms(sympy.Abs, sympy.Heaviside, sympy.sign)]
    return tuple(sorted(_roots((s for s in switches if not periods_of(s)), multiprecision(60))))


def _sums(expression: Any) -> list[Any]:
    """The parts that may pass through 0, such as t − 500."""
    sums = [node for node in expression.atoms(sympy.Add) if node != expression]
    return sums + [node.args[0] - 1 for node in expression.atoms(sympy.log)]


def peaks_of(expression: Any, corners: Iterable[Fraction] = ()) -> np.ndarray:
    """Times that outline the narrow peaks and steps of a density or hazard, which sit where a sum is 0."""
    offsets, marks = 2.0 ** np.arange(-40, 0), []
    roots = _roots((node for node in _sums(expression) if not node.has(*_WAVES, *_TAILS, sympy.exp)), DOUBLES)
    for corner in corners:  # a mesh is graded towards it anyway
        roots = {root for root in roots if abs(root / corner - 1) > 1e-12}
    for root in map(float, roots):
        values = floats(Accurate([expression], [-1100])(root * (1 + offsets), DOUBLES)[0])
        change = np.nan_to_num(abs(values - values[0]))
        change[change < 1e-12 * abs(values[0])] = 0
        if (width := offsets[np.argmax(change > 0.3 * change[offsets < 0.1].max())]) < 0.02 and change.any():
            steps = width * np.array([1, 2, 3, 4, 6, 8, *(12 * 2.0 ** np.arange(40))])
            marks += [root, *root * np.exp(steps[steps < 1]), *root * np.exp(-steps[steps < 1])]
    return np.unique(marks)


def may_have_pole(hazard: Any) -> bool:
    """Whether it divides by something that could be 0 at a positive time."""
    return any(power.exp.is_negative and not power.base.is_positive for power in hazard.atoms(sympy.Pow))


@np.errstate(all="ignore")
def pole_of(hazard: Any) -> Fraction | None:
    """The first time towards which the integral of a hazard grows without bound, as that of 1 / (b − t) does at b."""
    if not may_have_pole(hazard):
        return None
    ar, accurate = multiprecision(60), Accurate([hazard], [-1100])
    for root in sorted(_roots((node for node in _sums(hazard) if not node.has(*_WAVES, *_TAILS)), ar)):
        gaps = ar.array([root / 10**20, root / 10**30])
        near, nearer = accurate(ar.number(root) - gaps, ar)[0] * gaps
        if nearer > near * 0.999 and near > 0:
            return root
    return None


@np.errstate(all="ignore")
def end_of(survival: Any) -> Fraction | None:
    """The first corner past which a survival function is 0."""
    if not (corners := corners_of(survival)):
        return None
    ar = multiprecision(50)
    after = Accurate([survival], [-1e12])(ar.array([corner * (1 + Fraction(1, 10**30)) for corner in corners]), ar)[0]
    return next((corner for corner, left in zip(corners, after, strict=True) if left == 0), None)


def periods_of(expression: Any) -> list[Any]:
    """The period of each sine and cosine of a multiple of t."""
    waves = [wave for wave in expression.atoms(*_WAVES) if wave.free_symbols]
    slopes = {wave.args[0].diff(*wave.free_symbols) for wave in waves}
    return sorted(2 * sympy.pi / abs(slope) for slope in slopes if slope.is_number)


def period_of(expression: Any) -> Any:
    """The time after which the whole expression repeats itself, or None."""
    periods = periods_of(expression)
    waves = [wave for wave in expression.atoms(*_WAVES) if periods_of(wave) and not wave.args[0].has(*_WAVES)]
    ratios = [period / periods[0] for period in periods]
    if expression.xreplace({wave: sympy.Symbol("wave") for wave in waves}).has(*expression.free_symbols):
        return None
    return periods[0] * sympy.ilcm(1, *(r.p for r in ratios)) if all(r.is_Rational for r in ratios) else None
