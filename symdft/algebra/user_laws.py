"""Laws that users bring: an expression for the distribution function or the hazard, or a scipy.stats law."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property, reduce
from itertools import combinations
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import DOUBLES, Arithmetic, Array, floats, multiprecision
from symdft.algebra.laws import Law
from symdft.algebra.mesh import Mesh
from symdft.algebra.outline import LEVELS, Outline
from symdft.algebra.table import Table
from symdft.errors import LimitError, ModelError

_SCAN = np.concatenate(
    [10.0 ** np.arange(-290, -15, 25), 10 ** np.arange(-15, 15, 0.125), 10.0 ** np.arange(15, 300, 25)]
)
_FUNCTIONS = {"exp", "log", "erf", "erfc", "sin", "cos", "tan", "tanh", "sinh", "cosh", "atan", "sign"}
_MOST_DIGITS = 1500  # enough to see 1 − F fall below any double


def evaluate(expression: Any, t: Array, ar: Arithmetic) -> Array:
    """A sympy expression in one symbol, by walking it: no code is generated. What is not real is NaN."""
    if expression.is_Symbol or not expression.free_symbols:
        return t if expression.is_Symbol else ar.zeros(t.shape) + ar.number(expression)
    name, arguments = type(expression).__name__, [evaluate(argument, t, ar) for argument in expression.args]
    folds = {"Add": np.add, "Mul": np.multiply, "Min": np.minimum, "Max": np.maximum}
    if name in folds:
        return reduce(folds[name], arguments)
    if name in ("Abs", "Heaviside"):
        return abs(arguments[0]) if name == "Abs" else ar.array((arguments[0] > 0) * 1 + (arguments[0] == 0) * 0.5)
    if name == "Pow" and expression.exp.is_Integer:
        return ar.power(*arguments)
    if name == "Pow":
        return ar.exp(ar.log(arguments[0]) * arguments[1])
    if name not in _FUNCTIONS:
        raise ModelError(f"the function {name} cannot be used in a lifetime; those that can are {sorted(_FUNCTIONS)}")
    if name in ("erf", "erfc"):
        arguments[0] = np.clip(arguments[0], ar.number(-1e6), ar.number(1e6))  # mpmath overflows further out
    return (getattr(ar, name) if name in ("exp", "log") else ar.function(name))(arguments[0])


def _surely(expression: Any, t: Array, digits: int) -> Array:
    """Values in mpmath, with the precision raised until cancellation no longer shows."""
    precision, todo = digits + 10, np.arange(len(t))
    values = evaluate(expression, multiprecision(precision).array(t), multiprecision(precision))
    while len(todo) and precision < _MOST_DIGITS + digits:
        ar = multiprecision(precision := 2 * precision + 10)
        better = evaluate(expression, ar.array(t[todo]), ar)
        settled = (abs(better - values[todo]) < abs(better) / 10 ** (digits + 1)) | (better != better)
        values[todo], todo = better, todo[~settled]
    return values


def _corners(expression: Any) -> tuple[Fraction, ...]:
    """Where a min, max or abs switches."""
    import sympy

    switches = [a - b for node in expression.atoms(sympy.Min, sympy.Max) for a, b in combinations(node.args, 2)]
    ar, corners = multiprecision(60), set()
    for switch in switches + [node.args[0] for node in expression.atoms(sympy.Abs)]:
        signs = evaluate(switch, ar.array(_SCAN), ar) > 0
        crossing = np.flatnonzero(signs[1:] != signs[:-1])
        low, high = ar.array(_SCAN[crossing]), ar.array(_SCAN[crossing + 1])
        for _ in range(260 if len(crossing) else 0):
            same = (evaluate(switch, middle := (low + high) / 2, ar) > 0) == signs[crossing]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        corners |= {Fraction(root.context.nstr(root, 45)).limit_denominator(10**40) for root in high}
    return tuple(sorted(corners - {0}))


def _log_mean(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The mean over an interval of a function that grows exponentially from a to b."""
    return np.where((a > 0) & (b > 0) & (abs(a - b) > 1e-9 * a), (b - a) / (np.log(b) - np.log(a)), (a + b) / 2)


def _order(landmarks: np.ndarray) -> float:
    return min(1.0, math.log(LEVELS[1] / LEVELS[0]) / max(math.log(landmarks[1] / max(landmarks[0], 1e-300)), 1e-9))


class _FromExpression(Law):
    """Sampled in mpmath, where cancellation can be outrun; in doubles, read from a table of those samples."""

    def __init__(self, arithmetic: Arithmetic, expression: Any, scanned: np.ndarray) -> None:
        """`scanned` is H at the times of the scan."""
        super().__init__(arithmetic)
        self.corners, self.noise = _corners(expression), 4000.0
        self._scanned = scanned
        self._limit = float(_SCAN[np.clip(np.searchsorted(scanned, 1e9), 0, len(_SCAN) - 1)])
        marks = _SCAN[np.minimum(np.searchsorted(scanned, scanned[0] + np.array(LEVELS)), len(_SCAN) - 1)]
        self._table = Table(
            self._sample, Outline(self.corners, np.unique(marks), 1, self._limit), DOUBLES, 1e-13, 1e-295
        )

    @cached_property
    def _coarse(self) -> tuple[np.ndarray, np.ndarray]:
        """Every third time of the scan, so that a bracket holds even if the scan is rough."""
        return np.log(_SCAN[::3]), np.maximum.accumulate(self._scanned[::3])

    def _exactly(self, t: Array) -> tuple[Array, Array]:
        """H and h."""
        raise NotImplementedError

    def _sample(self, t: Array) -> tuple[Array, Array]:
        values = np.minimum(floats(self._exactly(t)), 1e300)
        return values, values * 2.0**-52

    def _read(self, t: Array, channel: int) -> Array:
        flat = np.ravel(t)
        if self.arithmetic is not DOUBLES:
            return self.arithmetic.array(self._exactly(flat)[channel]).reshape(np.shape(t))
        values, errors = self._table(np.minimum(flat, self._limit), channel)
        # The table cannot do well very near a corner; those few points are computed afresh.
        if (poor := (errors > 4e-13 * values) & (errors > 1e-290) | (flat == 0) | (flat > self._limit)).any():
            times, back = np.unique(flat[poor], return_inverse=True)
            values[poor] = floats(self._exactly(times)[channel])[back]
        return values.reshape(np.shape(t))

    def cumulative_hazard(self, t: Array, left: Array = None) -> Array:
        return self._read(t, 0)

    def hazard(self, t: Array, left: Array = None) -> Array:
        return self._read(t, 1)

    @cached_property
    def total_hazard(self) -> Any:
        late, later = self._exactly(np.array([1e200, 1e290]))[0]
        return self.arithmetic.number(later) if later - late <= later * 1e-20 and later < 3000 else self.arithmetic.inf

    @cached_property
    def outline(self) -> Outline:
        self.order = _order(self.landmarks) if len(self.landmarks) > 1 else 1.0
        return super().outline


class FromCdf(_FromExpression):
    def __init__(self, arithmetic: Arithmetic, expression: Any, time: Any) -> None:
        import sympy

        survival = (1 - expression).replace(sympy.erf, lambda x: 1 - sympy.erfc(x))
        self._parts, self.arithmetic = (expression, survival, expression.diff(time)), arithmetic
        scanned = floats(self._exactly(_SCAN)[0])
        if (falls := scanned[1:] < scanned[:-1] * (1 - 1e-12)).any():
            raise ModelError(f"its cdf falls before t = {_SCAN[1:][falls][0]:.3g}; a distribution function never does")
        super().__init__(arithmetic, expression, scanned)
        exact = multiprecision(60)
        ended = [
            c for c in self.corners if evaluate(self._parts[1], exact.array([c * (1 + Fraction(1, 10**9))]), exact) == 0
        ]
        self.end = ended[0] if ended else None

    def _exactly(self, t: Array) -> tuple[Array, Array]:
        ar = multiprecision(self.arithmetic.digits + 5)
        failed, surviving, density = (ar.array(_surely(part, np.maximum(t, 1e-305), ar.digits)) for part in self._parts)
        slack = ar.number(10) ** -_MOST_DIGITS
        if (wrong := ~((failed >= -slack) & (surviving >= -slack) & ~(density < -slack))).any():
            raise ModelError(
                f"its cdf is not a distribution function at t = {float(t[wrong][0]):.3g}: it must rise, and stay from "
                "0 to 1 for all t ≥ 0; min(1, …) and max(0, …) can cap it"
            )
        level = np.where(failed < 0.5, -ar.log1p(-np.maximum(failed, 0)), -ar.log(np.maximum(surviving, 0)))
        level = np.where((t == 0) & (level < 1e-30), level * 0, level)
        return level, np.where(surviving > 0, ar.divide(np.maximum(density, 0), surviving), surviving * 0)


class FromHazard(_FromExpression):
    def __init__(self, arithmetic: Arithmetic, expression: Any, time: Any) -> None:
        self._expression, self.arithmetic = expression, arithmetic
        rates = np.minimum(floats(self._rate(_SCAN)), 1e300)
        mass = rates * _SCAN
        if mass[0] > 1e-15 * max(mass[len(mass) // 2], 1e-200) and mass[0] > 1e-20:
            raise ModelError("its hazard is too large near t = 0 to be integrated")
        power = math.log(mass[2] / mass[1]) / math.log(_SCAN[2] / _SCAN[1]) if mass[1] > 1e-290 else 1.0
        steps = np.diff(np.log(_SCAN))
        scanned = np.cumsum([mass[0], *_log_mean(mass[:-1], mass[1:]) * steps])
        marks = _SCAN[np.minimum(np.searchsorted(scanned, [*LEVELS, 1e3, 1e6]), len(_SCAN) - 1)]
        self._outline = Outline(_corners(expression), np.unique([*marks, 1.0]), min(1.0, power), 1e300)
        self._rates = Table(self._sample_rate, self._outline, DOUBLES, 1e-13, 1e-295)
        early = scanned < 1e3
        self._cancels = not np.allclose(evaluate(expression, _SCAN[early], DOUBLES), rates[early], 2e-13, 0)
        super().__init__(arithmetic, expression, scanned)

    def _sample_rate(self, t: Array) -> tuple[Array, Array]:
        rates = floats(self._rate(t))[None]
        return rates, rates * 2.0**-52

    def _sample(self, t: Array) -> tuple[Array, Array]:
        levels, unsettled = self._integrate(t)
        levels = np.minimum(levels, 1e300)
        errors = levels * 2.0**-50
        errors[unsettled] = levels[unsettled]  # so the table leaves such a piece to `_exactly`
        return levels[None], errors[None]

    def hazard(self, t: Array, left: Array = None) -> Array:
        if self.arithmetic is not DOUBLES:
            return self.arithmetic.array(self._rate(np.ravel(t))).reshape(np.shape(t))
        if self._cancels:
            return self._rates(t, 0)[0]
        rates = np.minimum(evaluate(self._expression, t, DOUBLES), 1e300)
        if (doubtful := ~(rates >= 0)).any():
            rates[doubtful] = floats(self._rate(t[doubtful]))
        return rates

    def _rate(self, t: Array) -> Array:
        rates = _surely(self._expression, np.maximum(t, 1e-305), self.arithmetic.digits + 2)
        if (wrong := ~(rates >= 0)).any():
            raise ModelError(
                f"its hazard is negative or undefined at t = {float(t[wrong][0]):.3g}; max(0, …) can cap it"
            )
        return np.minimum(rates, 1e300)

    def _exactly(self, t: Array) -> tuple[Array, Array]:
        levels, unsettled = self._integrate(t)
        if len(unsettled):
            raise LimitError(
                f"a hazard= expression varies too fast to integrate up to t = {float(t[unsettled[0]]):.3g}"
            )
        return levels, self.hazard(self.arithmetic.array(t))

    def _integrate(self, t: Array) -> tuple[Array, np.ndarray]:
        """H, and the indices at which it did not settle."""
        ar = self.arithmetic
        t, previous = ar.array(t), np.nan
        levels, todo = ar.zeros(len(t)), np.flatnonzero(t > 0)
        for level in range(1, 9):
            if not len(todo):
                break
            mesh = Mesh(ar, t[todo], self._outline, (), ar.digits - 3, level)
            rates = self.hazard(mesh.points.t)
            levels[todo] = found = mesh.accumulate(0, rates, None).end
            slack = ar.eps * 3000 * (found + t[todo] * rates[:, -1, -1])
            open_ = ~(abs(found - previous) <= slack) & ~(found > 1e6) & (t[todo] > 1e-250)
            todo, previous = todo[open_], found[open_]
        return levels, todo

    @cached_property
    def total_hazard(self) -> Any:
        if floats(self._rate(_SCAN[-3:]) * _SCAN[-3:]).max() > 1e-25:
            return self.arithmetic.inf
        late = np.flatnonzero(self._scanned < self._scanned[-1])
        return self._exactly(_SCAN[[min(late.max(initial=0) + 40, len(_SCAN) - 3)]])[0][0]


class FromScipy(Law):
    noise = 500.0

    def __init__(self, arithmetic: Arithmetic, frozen: Any) -> None:
        if arithmetic is not DOUBLES:
            raise LimitError("a scipy.stats lifetime is only as exact as doubles; ask for 12 digits or fewer")
        super().__init__(arithmetic)
        self._frozen, (low, high) = frozen, frozen.support()
        self.corners = tuple(Fraction(str(float(end))) for end in (low, high) if 0 < end < math.inf)
        self.end = self.corners[-1] if high < math.inf else None
        self.order = _order(self.landmarks)

    def cumulative_hazard(self, t: Array, left: Array = None) -> Array:
        failed = self._frozen.cdf(t)
        return np.where(failed < 0.5, -np.log1p(-failed), -self._frozen.logsf(t))

    def pdf(self, t: Array, left: Array = None) -> Array:
        return self._frozen.pdf(t)

    def hazard(self, t: Array, left: Array = None) -> Array:
        level = self.cumulative_hazard(t)
        return np.where(level < math.inf, np.exp(self._frozen.logpdf(t) + level), 0.0)
