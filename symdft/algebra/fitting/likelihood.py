"""The likelihood of right-censored lives under a family of laws, and its maximum.

An argument that is positive is handled as its logarithm, which is its *coordinate*. Any other is its own.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

from symdft.algebra.arithmetic import Array

_FARTHEST = 600.0  # of a logarithm, so that the argument stays a double


class Family(NamedTuple):
    """`arguments` has the spread before the location, and `law` maps them to a scipy.stats law and its arguments.

    `guess` gives them from the mean life and the deviation of its logarithm. The `linear` ones are their own
    coordinates; those in `times` are 0 or more and have the unit of the lives.
    """

    arguments: tuple[str, ...]
    law: Callable[..., tuple[Any, ...]]
    guess: Callable[[float, float], tuple[float, ...]]
    linear: tuple[str, ...] = ()
    times: tuple[str, ...] = ()


def _gamma(first: str) -> Family:
    return Family((first, "rate"), lambda k, rate: (stats.gamma, k, 0, 1 / rate), lambda m, s: (s**-2, s**-2 / m))


FAMILIES = {
    "exponential": Family(("rate",), lambda rate: (stats.expon, 0, 1 / rate), lambda m, s: (1 / m,)),
    "weibull": Family(("shape", "scale"), lambda k, scale: (stats.weibull_min, k, 0, scale), lambda m, s: (1 / s, m)),
    "lognormal": Family(
        ("sigma", "mu"), lambda s, mu: (stats.lognorm, s, 0, np.exp(mu)), lambda m, s: (s, math.log(m)), ("mu",)
    ),
    "gamma": _gamma("shape"),
    "erlang": _gamma("phases"),
    "normal": Family(("sd", "mean"), lambda sd, m: (stats.norm, m, sd), lambda m, s: (m * s, m), ("mean",), ("mean",)),
    "uniform": Family(
        ("high", "low"), lambda b, a: (stats.uniform, a, b - a), lambda m, s: (3 * m, 0), ("low",), ("low",)
    ),
}


class Likelihood:
    """A function of the coordinates of the `free` arguments: those that are not `fixed`."""

    def __init__(self, law: str, failures: Sequence[Any], censored: Sequence[Any], fixed: Mapping[str, Any]) -> None:
        self.law, self.family, self.fixed = law, FAMILIES[law], {name: float(x) for name, x in fixed.items()}
        self.free = [name for name in self.family.arguments if name not in fixed]
        self._failures, self._censored = (
            np.unique(np.array(x, float), return_counts=True) for x in (failures, censored)
        )
        lives = np.array([*failures, *censored], float)
        self._unit = float(lives.mean())
        spread = float(np.log(lives[lives > 0]).std()) if lives.any() else 1.0
        self._guess = dict(zip(self.family.arguments, self.family.guess(self._unit, max(spread, 0.1)), strict=True))
        self.ranges = {
            name: (0.0 if name in self.family.times or name not in self.family.linear else -math.inf, math.inf)
            for name in self.free
        }
        if law == "uniform":
            self.ranges = {"high": (float(lives.max()), math.inf), "low": (0.0, float(min(failures)))}
            self._guess = {"high": 1.5 * lives.max(), "low": float(min(failures)) / 2}

    @np.errstate(all="ignore")
    def coordinate(self, name: str, value: Any) -> Any:
        if name in self.family.times:
            return value / self._unit
        return np.clip(value if name in self.family.linear else np.log(np.maximum(value, 0)), -_FARTHEST, _FARTHEST)

    def value(self, name: str, coordinate: Any) -> Any:
        if name in self.family.times:
            return coordinate * self._unit
        return coordinate if name in self.family.linear else np.exp(coordinate)

    def bounds(self, name: str) -> tuple[float, float]:
        low, high = (float(self.coordinate(name, end)) for end in self.ranges[name])
        return low, high

    @np.errstate(all="ignore")
    def at(self, values: Mapping[str, Any]) -> Array:
        """Its logarithm at values of the free arguments, which may be arrays."""
        given = (np.asarray({**self.fixed, **values}[name], float)[..., None] for name in self.family.arguments)
        law, *arguments = self.family.law(*given)
        start = law.logsf(0, *arguments)  # the normal law is cut off at 0
        total = (law.logpdf(self._failures[0], *arguments) - start) @ self._failures[1]
        total = total + (law.logsf(self._censored[0], *arguments) - start) @ self._censored[1]
        return np.where(np.isnan(total), -np.inf, total)

    def __call__(self, *coordinates: Any) -> Array:
        return self.at({name: self.value(name, x) for name, x in zip(self.free, coordinates, strict=True)})

    @np.errstate(all="ignore")
    def maximum(self) -> dict[str, float]:
        """The free arguments at which it is greatest. ArithmeticError if there are none."""
        point = np.array([self.coordinate(name, self._guess[name]) for name in self.free])
        bounds = [*map(self.bounds, self.free)]
        for step in 0.3, 0.03, 0.003:  # a simplex can collapse early, and starting afresh mends that
            steps = np.diag([step if x + step < high else -step for x, (_, high) in zip(point, bounds, strict=True)])
            options = {"initial_simplex": [point, *(point + steps)], "xatol": 1e-9, "fatol": math.inf, "maxiter": 2000}
            found = optimize.minimize(lambda x: -self(*x), point, method="Nelder-Mead", bounds=bounds, options=options)
            point = found.x
        if not (found.success and math.isfinite(found.fun)) or abs(point).max() >= _FARTHEST:
            raise ArithmeticError("the likelihood has no maximum")
        return {name: float(self.value(name, x)) for name, x in zip(self.free, point, strict=True)}
