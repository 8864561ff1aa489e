"""Distributions that a file gives to its parameters: Open-PSA's random deviates."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

from symdft.errors import ModelError, UsageError
from symdft.model.lifetimes import Exponential, Probability
from symdft.model.traversal import walk
from symdft.model.values import Value, apply, as_value, is_known, parameters_in, simplest, substitute

if TYPE_CHECKING:
    from symdft.model.tree import FaultTree


@dataclass(frozen=True)
class _Kind:
    rule: str
    holds: Callable[..., bool]
    mean: Callable[..., Value]
    quantile: Callable[..., Any]  # of scipy.stats, the levels and the arguments


def _lognormal_mean(first: Value, second: Value, level: Value | None = None) -> Value:
    if level is not None:
        return first
    import sympy

    return apply(sympy.exp, [first + second**2 / 2])


def _lognormal(stats: Any, q: Any, mu: float, sigma: float, level: float | None = None) -> Any:
    if level is not None:  # the mean, and the error factor at that level
        sigma = math.log(sigma) / NormalDist().inv_cdf(level)
        mu = math.log(mu) - sigma**2 / 2
    return stats.lognorm.ppf(q, sigma, 0, math.exp(mu))


def _bins(start: Value, *bins: Value) -> list[tuple[Value, Value]]:
    """Each bin's value and its probability, from the lowest bound and then each upper bound and value."""
    widths = [(high - low) / (bins[-2] - start) for low, high in pairwise([start, *bins[::2]])]
    return list(zip(bins[1::2], widths, strict=True))


def _histogram(stats: Any, q: Any, *arguments: float) -> Any:
    import numpy as np

    values, weights = np.array(sorted(_bins(*arguments))).T
    return values[np.searchsorted(np.cumsum(weights)[:-1], q)]


DEVIATES = {
    "uniform-deviate": _Kind(
        "a lower and a higher bound",
        lambda low, high: low < high,
        lambda low, high: (low + high) / 2,
        lambda stats, q, low, high: stats.uniform.ppf(q, low, high - low),
    ),
    "normal-deviate": _Kind(
        "a mean, and a standard deviation above 0",
        lambda mean, sd: sd > 0,
        lambda mean, sd: mean,
        lambda stats, q, mean, sd: stats.norm.ppf(q, mean, sd),
    ),
    "lognormal-deviate": _Kind(
        "a mean above 0, an error factor of 1 or more and a level between 0.5 and 1; or μ, and σ above 0",
        lambda first, second, level=None: second > 0 if level is None else first > 0 and second >= 1 > level > 0.5,
        _lognormal_mean,
        lambda stats, q, *given: q * 0 + given[0] if given[2:] and given[1] == 1 else _lognormal(stats, q, *given),
    ),
    "gamma-deviate": _Kind(
        "a shape and a scale above 0",
        lambda shape, scale: min(shape, scale) > 0,
        lambda shape, scale: shape * scale,
        lambda stats, q, shape, scale: stats.gamma.ppf(q, shape, 0, scale),
    ),
    "beta-deviate": _Kind(
        "two shapes above 0",
        lambda a, b: min(a, b) > 0,
        lambda a, b: a / (a + b),
        lambda stats, q, a, b: stats.beta.ppf(q, a, b),
    ),
    "histogram": _Kind(
        "bins with rising bounds",
        lambda start, *bins: all(low < high for low, high in pairwise([start, *bins[::2]])),
        lambda *given: sum(value * weight for value, weight in _bins(*given)),
        _histogram,
    ),
}


@dataclass(frozen=True)
class Deviate:
    """The distribution of a parameter, whose default is the mean. A draw past a bound is taken as that bound."""

    kind: str
    arguments: tuple[Value, ...]
    bounds: tuple[float, float] = (-math.inf, math.inf)

    def __post_init__(self) -> None:
        counts = {"histogram": [len(self.arguments)], "lognormal-deviate": [2, 3]}.get(self.kind, [2])
        known = len(self.arguments) in counts and all(map(is_known, self.arguments))
        if len(self.arguments) not in counts or (known and not DEVIATES[self.kind].holds(*self.arguments)):
            raise ModelError(f"a {self.kind} takes {DEVIATES[self.kind].rule}")

    def mean(self) -> Value:
        return simplest(DEVIATES[self.kind].mean(*self.arguments))

    def ppf(self, levels: Any) -> Any:
        import numpy as np
        from scipy import stats

        values = DEVIATES[self.kind].quantile(stats, np.asarray(levels, float), *map(float, self.arguments))
        return np.clip(values, *self.bounds)


def deviates_of(
    tree: FaultTree, params: Mapping[str, object] | None = None, vary: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The distributions in `vary`, and the tree's own for each other parameter that `params` does not set."""
    params, vary = params or {}, vary or {}
    own = {name: deviate for name, deviate in tree.deviates if name not in params and name not in vary}
    values = dict(tree.parameters) | {name: as_value(value) for name, value in params.items()}
    bounds = _bounds(tree, values)
    for name, deviate in own.items():
        known: dict[str, Value] = {}
        roots = [other for argument in deviate.arguments for other in sorted(parameters_in(argument))]
        for other in walk(roots, lambda other: sorted(parameters_in(values[other]))):
            if other in own or other in vary or values[other] is None:
                cause = f'the distribution of "{name}" depends on "{other}", which has no single value'
                raise UsageError(cause, f"give one with --set {other}=VALUE")
            known[other] = substitute(values[other], known)
        arguments = tuple(substitute(argument, known) for argument in deviate.arguments)
        own[name] = replace(deviate, arguments=arguments, bounds=bounds.get(name, deviate.bounds))
    return own | dict(vary)


def _bounds(tree: FaultTree, values: Mapping[str, Value]) -> dict[str, tuple[float, float]]:
    """Those of the parameters that are themselves a rate or a probability."""
    bounds = {}
    for law in sorted({event.lifetime for event in tree.events}, key=lambda law: isinstance(law, Probability)):
        if isinstance(law, Exponential | Probability) and not isinstance(value := next(law.values()), Fraction):
            for name in walk([value.name] if value.is_Symbol else [], lambda name: _alias(values[name])):
                bounds[name] = (0.0, 1.0 if isinstance(law, Probability) else math.inf)
    return bounds


def _alias(value: Value) -> list[str]:
    return [value.name] if getattr(value, "is_Symbol", False) else []
