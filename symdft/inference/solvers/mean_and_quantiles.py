"""The mean and the quantiles of a law that is known through its values at any times."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import Arithmetic, Array, floats
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.algebra.piecewise.chebyshev import rule
from symdft.errors import LimitError
from symdft.inference.solvers.evaluators import Values

Curve = Callable[..., Values]  # of times, and whether flows are wanted

_MOST_TRAPEZOIDS = 500  # about what Chebyshev pieces take


def _ladder(outline: Outline, ar: Arithmetic, top: float) -> Array:
    """0, the landmarks and corners, and rungs between them at most a factor of 4 apart."""
    marks = np.unique([*outline.landmarks[outline.landmarks < top], *map(float, outline.corners), top])
    logs = np.log(marks)
    counts = np.ceil(np.diff(logs) / math.log(4.1)).astype(int)
    rungs = [np.exp(np.linspace(a, b, n + 1)[1:-1]) for a, b, n in zip(logs, logs[1:], counts, strict=False) if n > 1]
    return np.unique(np.concatenate([ar.array(np.concatenate([[0], marks, *rungs])), ar.array(outline.corners)]))


def _heavy_tail(curve: Curve, ar: Arithmetic, top: float) -> tuple[Any, Any]:
    """∫ S dt past `top`, and its error. A tail that stays at one power of t over 16 orders of magnitude keeps it."""
    survival, upper = curve(ar.array([top / 1e16, top / 1e8, top])).p[0]
    early, power = ar.log(ar.divide(survival[:2], survival[1:])) / ar.log(ar.number(1e8))
    doubt = abs(early - power) + ar.divide(upper - survival, survival).max() / 9 + 10 * ar.eps
    if doubt < 1e-9 and power < 1 + 1e-9:
        return ar.inf, 0
    if power - 1 > 2 * doubt or (power > early > 1 and upper[2] < 1.01 * survival[2]):
        tail = survival[2] * top / (power - 1)
        return tail, tail * min(doubt * (10 + 2 / (power - 1)), 1) + (upper[2] - survival[2]) * top / (power - 1)
    if upper[2] > survival[2] * (1 + 1e-9):
        return 0, ar.inf  # a table with a lower floor may tell
    raise LimitError("the lifetime's tail is so heavy that its mean is infinite, or too large to compute")


def _by_trapezoids(
    curve: Curve, ar: Arithmetic, start: float, stop: float, step: float, tolerance: Any
) -> tuple[Any, Any] | None:
    """∫ S dt and its error, if S is 1 before `start` and 0 after `stop`; None if that takes many points.

    In ln t the integrand dies away on both sides, so if it is smooth, each halving of the step doubles the digits.
    """
    count, sums, last = math.ceil(math.log(stop / start) / step), ar.zeros(2), ar.inf
    width, places = ar.number(step), np.arange(count + 1)
    while count <= _MOST_TRAPEZOIDS / (1 if last < ar.inf else 4):
        t = ar.exp(ar.array(places) * width) * start
        sums = sums + curve(t).p[0] @ t
        total, upper = (sums + start / ar.expm1(width)) * width
        if (change := abs(total - last)) <= tolerance * total + (upper - total):
            return total, change + (upper - total)
        count, width, last = 2 * count, width / 2, total
        places = np.arange(1, count, 2)
    return None


def mean(curve: Curve, outline: Outline, ar: Arithmetic, tolerance: Any, *, is_costly: bool = False) -> tuple[Any, Any]:
    """∫ S dt and its error, for a law that fails in the end. Where the curve `is_costly`, few points matter most."""
    top = max(min(outline.far, 4.0 * max([*outline.landmarks, *outline.corners], default=0)), 1e-290)
    last = min(max(1e5 * outline.far, top), 1e290)  # later, a cluster answers with its limit
    while True:
        t = _ladder(outline, ar, top)
        survival, upper = curve(t).p[0]
        lengths = np.diff(t)
        least = (lengths * survival[1:]).sum()
        if survival[-1] * top <= least * tolerance / 1000:
            tail, tail_error = 0, survival[-1] * top * 100
            break
        if top >= last:
            tail, tail_error = _heavy_tail(curve, ar, top)
            if tail == ar.inf:
                return tail, tail_error
            break
        top = min(top * max(100, (top / float(t[1])) ** 0.2), last)
    if is_costly and not outline.corners and tail == 0:
        early, late = t * (1 - 2 * survival + upper), np.cumsum((lengths * upper[:-1])[::-1])[::-1]
        first, last = (early <= least * tolerance / 30).sum() - 1, (late > least * tolerance / 30).sum()
        span = float(t[first]), float(t[last]), min(outline.finest * 1.5, 0.6)
        if first > 0 and (found := _by_trapezoids(curve, ar, *span, tolerance)):
            return found[0], found[1] + tail_error + (tolerance / 10 + 40 * ar.eps) * found[0]
    # S is monotone, so its ends bound each piece; many need no more than that.
    middles, doubts = lengths * (survival[:-1] + survival[1:]) / 2, lengths * abs(survival[:-1] - survival[1:]) / 2
    allowed = least * tolerance / len(t)
    easy = doubts <= allowed
    total = middles[easy].sum()
    error = (doubts + lengths * np.minimum(upper - survival, least / top + survival)[1:])[easy].sum()
    total, error = total + tail, error + tail_error
    nodes = rule(round(-2.2 * float(ar.log(tolerance)) / math.log(10)), ar)
    starts, halves = t[:-1][~easy], lengths[~easy] / 2
    for halvings in range(200):
        if not len(starts):
            break
        times = starts[:, None] + halves[:, None] * (1 + np.concatenate([[-1], nodes.points, [1]]))
        times[:, [0, -1]] *= ar.array([1 + 8 * ar.eps, 1 - 8 * ar.eps])
        found, uppers = curve(times.ravel()).p[0].reshape(2, *times.shape)
        values, doubts = found[:, 1:-1], uppers - found
        inherited = doubts[:, 1:-1] @ nodes.weights * halves
        # A step can hide between an end and the nearest point, where only the value at that end shows it.
        missed = abs(values @ nodes.to_left_end - found[:, 0]) + abs(values @ nodes.to_right_end - found[:, -1])
        missed = np.maximum(missed - doubts[:, 0] - doubts[:, -1], 0) * (1 - nodes.points[-1])
        tails = (abs(values @ nodes.to_series[:, -3:]).max(axis=1) + missed) * halves
        done = (tails <= 8 * allowed + inherited) | (halvings == 199) | (len(starts) > 20_000 and halvings > 4)
        total += (values @ nodes.weights * halves)[done].sum()
        error += (2 * tails + inherited)[done].sum()
        starts, halves = np.concatenate([starts[~done], (starts + halves)[~done]]), np.tile(halves[~done] / 2, 2)
    return total, error + 20 * ar.eps * total


def quantiles(curve: Curve, outline: Outline, ar: Arithmetic, q: list[Any], guesses: Any = None) -> tuple[Array, Array]:
    """The first times at which F reaches each q below 1, and their errors. `guesses` are nearly right."""
    late = np.array([level > 0.5 for level in q])
    target = ar.array([1 - level if level > 0.5 else level for level in q])

    def excess(p: Array, rows: Any) -> tuple[Array, Array]:
        """F − q and its error, from whichever of F and S is the smaller."""
        value, upper = np.where(late[rows], p[0], p[1])
        return np.where(late[rows], target[rows] - value, value - target[rows]), upper - value

    low, high = ar.zeros(len(q)), ar.zeros(len(q))
    known = np.zeros(len(q), bool) if guesses is None else (floats(guesses) > 0) & (floats(guesses) < math.inf)
    if known.all() and not outline.corners:
        low, high = ar.array(guesses) * 0.999, ar.array(guesses) * 1.001
    else:
        corners = ar.array(outline.corners)
        t = np.concatenate([_ladder(outline, ar, max(outline.far, 1e-290)), corners * (1 - 4 * ar.eps), [ar.inf]])
        t = np.unique(t)
        p = ar.zeros((2, 2, 0))
        # Late times cost the most, and are seldom needed.
        middle = float(np.median([*outline.landmarks, *map(float, outline.corners)] or [math.inf]))
        for stop in np.unique(np.searchsorted(floats(t), middle * np.array([1, 4, 30, math.inf]), side="right")):
            p = np.concatenate([p, curve(t[p.shape[-1] : stop]).p], axis=-1)
            if np.greater(*excess(p[..., -1:], slice(None))).all():
                break
        exact = np.isin(t[: p.shape[-1]], [0, *corners])
        for i in range(len(q)):
            over, error = excess(p, i)
            # On a plateau that starts at a corner, F may equal q but for rounding.
            reached = (over > error) | (exact & (over + error >= 0))
            if not reached.any():
                low[i] = high[i] = ar.inf
                continue
            j = int(np.argmax(reached))
            below = np.flatnonzero((over < 0)[:j])
            on_corner = exact[j] and (j == 0 or over[j - 1] < 0)
            low[i], high[i] = t[j] if on_corner else t[below[-1] if len(below) else 0], min(t[j], 1e305)
    roots, errors = high.copy(), np.where(high < ar.inf, high * ar.eps, ar.number(0))
    todo = np.flatnonzero(low < high)
    roots[todo] = (low[todo] + high[todo]) / 2
    for _ in range(400):
        if not len(todo):
            break
        t = roots[todo]
        p, flows = curve(t, True)
        assert flows is not None
        (over, error), density = excess(p, todo), flows[1, 0, 0]
        low[todo], high[todo] = np.where(over < 0, t, low[todo]), np.where(over < 0, high[todo], t)
        a, b = np.maximum(low[todo], ar.number(1e-300)), high[todo]
        # Newton's step in ln t and ln F (or ln S), where a power law is a straight line.
        level = np.where(late[todo], p[0, 0], p[1, 0])
        step = ar.divide(ar.log(ar.divide(target[todo], level)) * level, density * t) * np.where(late[todo], -1, 1)
        newton = t * ar.exp(np.where(step == step, step, ar.inf))
        spread = np.where(density > 0, ar.divide(abs(over) + error, density), b - a)
        done = ((abs(over) <= error + 4 * ar.eps * t * density) & (density > 0)) | (b - a <= 8 * ar.eps * b)
        errors[todo] = spread + 4 * ar.eps * t
        roots[todo] = np.where(done, t, np.where((a < newton) & (newton < b), newton, a**0.5 * b**0.5))
        todo = todo[~done]
    return roots, errors
