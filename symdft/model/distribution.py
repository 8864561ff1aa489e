"""The failure time of a node, whichever method found it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symdft.errors import UsageError
from symdft.model.measures import Measure


@dataclass(frozen=True)
class Result:
    """One number. `at` is the time, the quantile's probability, or None.

    `error` estimates the absolute error, or is None where a method has no estimate. `value` and `error`
    are floats, or mpmath numbers where a float would lose digits.
    """

    node: str
    measure: str
    at: Any
    value: Any
    error: Any
    method: str


class Distribution(ABC):
    """A failure time, with the names and broadcasting of `scipy.stats`.

    `warnings` lists what was assumed, and grows if a later answer falls short of the digits asked for.
    """

    def __init__(self, node: str, warnings: Sequence[str] = ()) -> None:
        self.node = node
        self.warnings = list(warnings)

    @abstractmethod
    def _results(self, measure: str, points: list[Any]) -> list[Result]:
        """One result a point, for checked arguments. The one point of "mttf" is None."""

    def results(self, measure: str, at: ArrayLike | None = None) -> list[Result]:
        """A measure with its error estimates: "mttf", "quantile" at probabilities, or any other at times."""
        if measure == "mttf":
            return self._results(measure, [None])
        if measure not in (*Measure, "quantile"):
            raise UsageError(f'unknown measure "{measure}"', f"choose from {', '.join(Measure)}, mttf and quantile")
        points = _checked(measure, at)
        return self._results(measure, points) if points else []

    def _plain(self, measure: str, points: list[Any]) -> list[Any]:
        """The values alone, which a method may find faster than whole results."""
        return [result.value for result in self._results(measure, points)]

    def _values(self, measure: str, at: ArrayLike) -> Any:
        points = _checked(measure, at)
        return np.array(self._plain(measure, points) if points else []).reshape(np.shape(at))[()]

    def cdf(self, t: ArrayLike) -> Any:
        """The unreliability: the probability of failure by time t."""
        return self._values("unreliability", t)

    def sf(self, t: ArrayLike) -> Any:
        """The reliability: the probability of surviving past time t."""
        return self._values("reliability", t)

    def pdf(self, t: ArrayLike) -> Any:
        """The density of the continuous part of the law."""
        return self._values("density", t)

    def hazard(self, t: ArrayLike) -> Any:
        return self._values("hazard", t)

    def unavailability(self, t: ArrayLike) -> Any:
        """The probability of being down at time t; without repair, the unreliability."""
        return self._values("unavailability", t)

    def ppf(self, q: ArrayLike) -> Any:
        """The first time by which the unreliability has reached q; infinite if it never does."""
        return self._values("quantile", q)

    def mean(self) -> Any:
        """The mean time to failure; infinite if the node may never fail."""
        return self.results("mttf")[0].value

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)


def _checked(measure: str, at: ArrayLike | None) -> list[Any]:
    return checked_points(at, "a probability lies from 0 to 1", 1) if measure == "quantile" else checked_points(at)


def checked_points(at: ArrayLike | None, rule: str = "times start at 0", highest: float = np.inf) -> list[Any]:
    points = np.asarray(at, dtype=object).ravel().tolist()
    for point in points:
        number = type(point) is float or (hasattr(point, "__float__") and not isinstance(point, str | complex))
        if not number:
            raise UsageError(f"expected a number, not {point!r}")
        if not 0 <= point <= highest:
            raise UsageError(f"{rule}, so {point} cannot be one")
    return points


def as_typed(time: Any) -> Any:
    """A float means what it prints as, at any precision."""
    return Fraction(str(time)) if isinstance(time, float | np.floating) and time < np.inf else time
