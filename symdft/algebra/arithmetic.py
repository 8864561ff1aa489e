"""Array arithmetic in doubles or in mpmath, so that each algorithm is written once for both."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any  # an ndarray of floats, or of one context's mpf

# glibc keeps freed memory up to twice the largest block freed so far. Without this one, it returns each temporary
# array to the system, and a quarter of a convolution's time goes to page faults.
np.empty(2**21)


class Arithmetic:
    """Doubles. `eps` is the unit of rounding, and what is below `tiny` may have underflowed."""

    digits = 15
    dtype: Any = float
    eps: Any = 2.0**-52
    tiny: Any = 1e-300
    inf: Any = math.inf
    pi: Any = math.pi

    exp: Any = np.exp
    expm1: Any = np.expm1
    log: Any = np.log
    log1p: Any = np.log1p
    cos: Any = np.cos
    divide: Any = np.divide
    power: Any = np.power

    def number(self, value: Any) -> Any:
        return float(value)

    def array(self, values: Any) -> Array:
        return np.asarray(values, dtype=float)

    def zeros(self, shape: Any) -> Array:
        return np.full(shape, self.number(0), dtype=self.dtype)

    def function(self, name: str) -> Callable[[Array], Array]:
        """An elementary function by its mathematical name."""
        if hasattr(np, name):
            return getattr(np, name)
        from scipy import special

        return getattr(special, name)

    def log_normal_tail(self, z: Array) -> Array:
        """ln P(Z > z) for a standard normal Z."""
        from scipy.special import log_ndtr

        return log_ndtr(-z)

    def normal_hazard(self, z: Array) -> Array:
        from scipy.special import erfcx

        return math.sqrt(2 / math.pi) / erfcx(z / math.sqrt(2))

    def log_gamma(self, shape: Any) -> Any:
        return math.lgamma(shape)

    def log_gamma_tail(self, shape: Any, x: Array) -> Array:
        """ln P(X > x) for a gamma X of rate 1."""
        from scipy.special import gammainc, gammaincc, gammaincinv

        x, tail = np.asarray(x), np.empty(np.shape(x))
        early = x < gammaincinv(shape, 0.5)  # each function is slow where the other is the accurate one
        tail[early], tail[~early] = np.log1p(-gammainc(shape, x[early])), np.log(gammaincc(shape, x[~early]))
        if (far := tail < -600).any():
            # Legendre's continued fraction, where the tail itself underflows.
            y, fraction = np.minimum(x[far], 1e300), 0.0
            for k in range(60, 0, -1):
                fraction = k * (k - shape) / (y + 2 * k + 1 - shape - fraction)
            tail[far] = shape * np.log(y) - y - math.lgamma(shape) - np.log(y + 1 - shape - fraction)
        return tail

    def solve(self, matrices: Array, vectors: Array) -> Array:
        """The solutions of a stack of linear systems."""
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]

    def __reduce__(self) -> str | tuple[Any, ...]:
        return "DOUBLES" if self is DOUBLES else (multiprecision, (self.digits,))


DOUBLES = Arithmetic()


class _Multiprecision(Arithmetic):
    dtype = object

    def __init__(self, digits: int) -> None:
        mp = self.context = _shared_context(digits)
        self.digits = digits
        self.eps, self.inf, self.pi, self.tiny = +mp.eps, mp.inf, +mp.pi, mp.mpf(10) ** -(10**12)
        zero, huge = mp.mpf(0), mp.mpf(10) ** 13
        self.exp = _each(lambda x: zero if x == -mp.inf else mp.inf if x > huge else mp.exp(max(x, -huge)))
        self.expm1 = _each(lambda x: -mp.one if x < -huge else mp.inf if x > huge else mp.expm1(x))
        self.log = _each(lambda x: mp.log(x) if x >= 0 else mp.nan)
        self.log1p = _each(lambda x: mp.log1p(x) if -1 <= x < huge else self.log(1 + x))
        self.cos = _each(mp.cos)
        self.divide = np.frompyfunc(lambda x, y: x / y if y else x * mp.inf, 2, 1)
        self.power = np.frompyfunc(lambda x, y: mp.inf if y < 0 and not x else mp.mpf(x) ** y, 2, 1)

    def number(self, value: Any) -> Any:
        if isinstance(value, Fraction):
            return self.context.mpf(value.numerator) / value.denominator
        return self.context.mpf(value.evalf(self.digits + 5) if hasattr(value, "evalf") else value)

    def array(self, values: Any) -> Array:
        return np.asarray(_each(self.number)(np.asarray(values, dtype=object)), dtype=object)

    def function(self, name: str) -> Callable[[Array], Array]:
        return _each(getattr(self.context, name))

    def log_normal_tail(self, z: Array) -> Array:
        mp, root = self.context, self.context.sqrt(2)

        def tail(z: Any) -> Any:
            if abs(z) > 10**30:
                return -z * z / 2 if z > 0 else mp.zero
            return mp.log(mp.erfc(z / root) / 2) if z > 0 else mp.log1p(-mp.erfc(-z / root) / 2)

        return _each(tail)(z)

    def normal_hazard(self, z: Array) -> Array:
        ratio = self.exp(-z * z / 2 - self.log_normal_tail(z)) / self.context.sqrt(2 * self.pi)
        return np.where(z > 10 ** (self.digits // 4), z + self.divide(self.number(1), z), ratio)

    def log_gamma(self, shape: Any) -> Any:
        return self.context.loggamma(shape)

    def log_gamma_tail(self, shape: Any, x: Array) -> Array:
        mp = self.context

        def tail(x: Any) -> Any:
            if x < shape:
                return mp.log1p(-mp.gammainc(shape, 0, x, regularized=True))
            return mp.log(mp.gammainc(shape, x, mp.inf, regularized=True))

        return _each(tail)(x)

    def solve(self, matrices: Array, vectors: Array) -> Array:
        rows = np.concatenate([matrices, vectors[..., None]], axis=-1)
        for system in rows:
            for k in range(len(system)):
                pivot = k + np.argmax(abs(system[k:, k]))
                system[[k, pivot]] = system[[pivot, k]]
                system[k, k:] = system[k, k:] / system[k, k]
                system[k + 1 :, k:] -= system[k + 1 :, k, None] * system[k, k:]
            for k in range(len(system) - 1, 0, -1):
                system[:k, -1] -= system[:k, k] * system[k, -1]
        return rows[..., -1]


def _each(function: Callable[[Any], Any]) -> Any:
    return np.frompyfunc(function, 1, 1)


def _shared_context(digits: int) -> Any:
    """An mpmath context whose precision never changes, so that threads may share it, and whose numbers pickle."""
    import mpmath

    class Context(mpmath.MPContext):
        def convert(self, x: Any, strings: bool = True) -> Any:
            if isinstance(x, np.ndarray):
                raise TypeError  # hands mpf * array to NumPy, without first printing the array into a message
            return super().convert(x, strings)

    def privately(name: str, *arguments: Any, **options: Any) -> Any:
        # These functions raise their context's precision while they work, so each thread has one for them.
        if not hasattr(_OWN, "context"):
            _OWN.context = mpmath.MPContext()
        _OWN.context.prec = shared.prec
        return shared.convert(getattr(_OWN.context, name)(*arguments, **options))

    shared = Context()
    shared.dps = digits
    for name in shared.defined_functions.keys() - {"log"}:
        setattr(shared, name, partial(privately, name))
    shared.mpf.__reduce__ = lambda x: (_restored, (digits, x._mpf_))
    return shared


def _restored(digits: int, bits: tuple[int, ...]) -> Any:
    return _multiprecision(digits).context.make_mpf(bits)


_OWN, _MAKING = threading.local(), threading.Lock()
_multiprecision = cache(_Multiprecision)


def multiprecision(digits: int) -> Arithmetic:
    """mpmath at this many digits, in a context of its own."""
    with _MAKING:
        return _multiprecision(digits)


def floats(values: Any) -> np.ndarray:
    return np.asarray(values, dtype=float)
