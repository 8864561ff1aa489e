"""The failure time of a node, whichever method found it."""

import threading
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from symdft.errors import UsageError
from symdft.model.measures import MEASURES, measure_named
from symdft.model.results import Answers, BoundedResult, Result


class Column(NamedTuple):
    """What a method finds for one measure: a value for each point, and their errors if it can estimate them."""

    values: Sequence[Any]
    errors: Sequence[Any] | None
    method: str
    bounds: Sequence[tuple[float, float]] | None = None


class Distribution:
    """A failure time, with the names and broadcasting of `scipy.stats`. `solve` returns one.

    A method takes a number or an array, and returns the same shape. It raises `UsageError` for a negative time, a
    probability outside 0 to 1 or a measure that the method does not have, and `LimitError` past a stated limit.

    Threads may share a distribution: it answers one call at a time. It can be pickled at any point.

    Attributes
    ----------
    node : str
        The gate or event whose failure time this is.
    warnings : list of str
        What was assumed. It grows if a later answer falls short of the digits asked for.

    Examples
    --------
    >>> life = symdft.solve(symdft.loads("toplevel Both; Both and A B; A lambda=1; B lambda=1;"))
    >>> life.cdf([1, 2]).round(4)
    array([0.3996, 0.7476])
    """

    # The measures that `_at` takes. A subclass lists any more, so that none falls into another's branch.
    _timed: ClassVar[tuple[str, ...]] = ("unreliability", "reliability", "density", "hazard", "unavailability")

    def __init__(self, node: str, warnings: Sequence[str] = ()) -> None:
        self.node = node
        self.warnings = list(warnings)
        self._lock = _Lock()

    def __repr__(self) -> str:
        return f"<Distribution of the failure time of {self.node!r}>"

    def _at(self, measure: str, times: list[Any]) -> Column:
        raise self._lacks(measure)

    def _mean(self) -> Column:
        raise self._lacks("mttf")

    def _variance(self) -> Column:
        raise self._lacks("variance")

    def _quantile(self, levels: list[Any]) -> Column:
        raise self._lacks("quantile")

    def _lacks(self, measure: str) -> UsageError:
        return UsageError(f'this method has no {MEASURES[measure].noun} for "{self.node}"', "use --method auto")

    def _column(self, measure: str, points: list[Any]) -> Column:
        """The one way in to a method, whose caches are therefore filled by one thread at a time."""
        with self._lock.held:
            if measure in self._timed:
                return self._at(measure, points)
            match measure:
                case "mttf":
                    return self._mean()
                case "variance":
                    return self._variance()
                case "quantile":
                    return self._quantile(points)
            raise self._lacks(measure)

    def results(self, measure: str, at: ArrayLike | None = None) -> list[Result]:
        """A measure with its error estimates.

        Parameters
        ----------
        measure : str
            "mttf", "variance", "quantile", or any that `symdft eval --measure` takes.
        at : number or array, optional
            The times, or the probabilities of quantiles.

        Returns
        -------
        list of Result
            One for each point. Those of the method "bounds" also have `low` and `high`.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=0.5;"))
        >>> [(result.at, round(result.value, 4)) for result in life.results("reliability", [1, 2])]
        [(1, 0.6065), (2, 0.3679)]
        """
        if not (points := _checked(measure, at)):
            return Answers()
        values, errors, method, bounds = self._column(measure, points)
        rows = zip(points, values, [None] * len(points) if errors is None else errors, strict=True)
        if bounds:
            pairs = zip(rows, bounds, strict=True)
            return Answers(
                (BoundedResult(self.node, measure, *row, method, *ends) for row, ends in pairs), self.warnings
            )
        return Answers((Result(self.node, measure, *row, method) for row in rows), self.warnings)

    def _values(self, measure: str, at: ArrayLike) -> Any:
        points = _checked(measure, at)
        return np.array(self._column(measure, points).values if points else []).reshape(np.shape(at))[()]

    def cdf(self, t: ArrayLike) -> Any:
        """The unreliability: the probability of failure by time t.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=0.5;"))
        >>> print(f"{life.cdf(2):.4f}")
        0.6321
        """
        return self._values("unreliability", t)

    def sf(self, t: ArrayLike) -> Any:
        """The reliability: the probability of surviving past time t.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=0.5;"))
        >>> print(f"{life.sf(2):.4f}")
        0.3679
        """
        return self._values("reliability", t)

    def pdf(self, t: ArrayLike) -> Any:
        """The density at time t of the continuous part of the law.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=0.5;"))
        >>> print(f"{life.pdf(2):.4f}")
        0.1839
        """
        return self._values("density", t)

    def hazard(self, t: ArrayLike) -> Any:
        """The failure rate at time t, given survival until then.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=0.5;"))
        >>> print(f"{life.hazard(2):.4f}")
        0.5000
        """
        return self._values("hazard", t)

    def unavailability(self, t: ArrayLike) -> Any:
        """The probability of being down at time t; without repair, the unreliability.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=0.5;"))
        >>> print(f"{life.unavailability(2):.4f}")
        0.6321
        """
        return self._values("unavailability", t)

    def availability(self, t: ArrayLike) -> Any:
        """The probability of being up at time t; without repair, the reliability.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=1 repair=9;"))
        >>> print(f"{life.availability(float('inf')):.4f}")
        0.9000
        """
        return self._values("availability", t)

    def mean_unavailability(self, t: ArrayLike) -> Any:
        """The mean of the unavailability from 0 to t: the PFDavg of IEC 61508.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=2e-6 test=8760;"))
        >>> print(f"{life.mean_unavailability(8760):.6f}")
        0.008709
        """
        return self._values("mean_unavailability", t)

    def frequency(self, t: ArrayLike) -> Any:
        """The rate at which the node goes down at time t; without repair, the density.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=1 repair=9;"))
        >>> print(f"{life.frequency(float('inf')):.4f}")
        0.9000
        """
        return self._values("frequency", t)

    def mean_frequency(self, t: ArrayLike) -> Any:
        """The expected number of failures from 0 to t, over t: the PFH of IEC 61508.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=1 repair=9;"))
        >>> print(f"{life.mean_frequency(10):.4f}")
        0.9010
        """
        return self._values("mean_frequency", t)

    def ppf(self, q: ArrayLike) -> Any:
        """The first time by which the unreliability has reached q; infinite if it never does.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=0.5;"))
        >>> print(f"{life.ppf(0.5):.4f}")
        1.3863
        """
        return self._values("quantile", q)

    def mean(self) -> Any:
        """The mean time to failure; infinite if the node may never fail.

        Examples
        --------
        >>> round(symdft.solve(symdft.loads("toplevel A; A lambda=0.5;")).mean(), 9)
        2.0
        """
        return self.results("mttf")[0].value

    def var(self) -> Any:
        """The variance of the time to failure; infinite if the node may never fail.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=0.5;"))
        >>> print(f"{life.var():.4f}")
        4.0000
        """
        return self.results("variance")[0].value

    def std(self) -> Any:
        """The standard deviation of the time to failure.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=0.5;"))
        >>> print(f"{life.std():.4f}")
        2.0000
        """
        return self.var() ** 0.5

    def median(self) -> Any:
        """The time by which half of all such systems have failed.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=0.5;"))
        >>> print(f"{life.median():.4f}")
        1.3863
        """
        return self.ppf(0.5)

    def isf(self, q: ArrayLike) -> Any:
        """The first time by which the reliability has fallen to q. It keeps its digits for tiny q.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=0.5;"))
        >>> print(f"{life.isf(1e-20):.4f}")
        92.1034
        """
        return self.ppf(np.reshape([1 - level for level in _exactly(q)], np.shape(q)))

    def interval(self, confidence: ArrayLike) -> Any:
        """The two times between which this central share of the failures lies.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=0.5;"))
        >>> print("%.4f to %.4f" % life.interval(0.9))
        0.1026 to 5.9915
        """
        tail = np.reshape([(1 - level) / 2 for level in _exactly(confidence)], np.shape(confidence))
        return self.ppf(tail), self.isf(tail)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random failure times, drawn through the quantiles. One that never fails is infinite.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result; one number by default.
        random_state : int or numpy.random.Generator, optional
            The seed.

        Examples
        --------
        >>> life = symdft.solve(symdft.loads("toplevel A; A lambda=0.5;"))
        >>> life.rvs((2, 3), random_state=1).shape
        (2, 3)
        """
        try:
            source = random_state if hasattr(random_state, "random") else np.random.default_rng(random_state)
            levels = source.random(size)
        except (TypeError, ValueError):
            raise UsageError("rvs takes a count or a shape, and a seed or a generator") from None
        return self.ppf(levels)

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)


class _Lock:
    """A lock whose copies, pickled ones too, are new locks."""

    def __init__(self) -> None:
        self.held = threading.RLock()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Lock, ()


def _checked(measure: str, at: ArrayLike | None) -> list[Any]:
    if (argument := measure_named(measure).argument) is None:
        return [None]
    return checked_points(at) if argument == "time" else checked_points(at, "a probability lies from 0 to 1", 1)


def _exactly(probabilities: ArrayLike) -> list[Fraction]:
    return [Fraction(str(level)) for level in _checked("quantile", probabilities)]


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
