"""Lifetimes as arrays of doubles, at any times up to and including infinity."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from symdft.algebra.arithmetic import DOUBLES
from symdft.algebra.arithmetic import Array as Array
from symdft.approximations.network.variables import Variable
from symdft.errors import LimitError
from symdft.model.lifetimes import NEVER, Discrete, Lifetime
from symdft.model.system import Part

INSTANT = 1e-10  # the relative width of the interval that stands for a set instant
MOST_INSTANTS = 100_000


class Life:
    """A lifetime, known by its cumulative hazard. `atoms` are its set instants past 0."""

    def __init__(self, lifetime: Lifetime) -> None:
        with np.errstate(all="ignore"):
            self.law = lifetime.numeric(DOUBLES)
        self.atoms = np.array(self.law.corners if isinstance(lifetime, Discrete) else (), dtype=float)

    @np.errstate(all="ignore")
    def cumulative(self, times: Array) -> Array:
        times = times * (1 + INSTANT / 100) if len(self.atoms) else times  # an age is a rounded difference
        if (finite := np.isfinite(times)).all():
            return self.law.cumulative_hazard(times)
        return np.where(finite, self.law.cumulative_hazard(np.where(finite, times, 0.0)), self.law.total_hazard)

    @np.errstate(all="ignore")
    def quantiles(self, levels: Array) -> Array:
        """The times by which these shares of the lives that end have ended; none if no life ends past 0."""
        start, total = self.cumulative(np.array([0, np.inf]))
        if len(self.atoms) or not total > start:
            return self.atoms
        return np.minimum(self.law.age_at(start - np.log1p(np.expm1(start - total) * levels)), 1e300)

    def horizon(self) -> float:
        """A time past which next to no life ends."""
        return float(self.quantiles(np.array([1 - 1e-13])).max(initial=0))

    @np.errstate(all="ignore")
    def in_service(self, part: Part, starts: Array) -> Callable[..., Array]:
        """The hazard that `part` gathers from its activation at `starts`, or at some rows of them, to later times."""
        assert part.standby is not None
        if part.ageing == "renewal":
            ages, spent = np.zeros_like(starts), np.zeros_like(starts)
        elif part.ageing == "hazard":
            ages, spent = starts, self.cumulative(starts)
        else:
            spent = np.minimum(Life(part.standby).cumulative(starts), self.law.total_hazard)
            ages = np.where(spent > 0, np.minimum(self.law.age_at(spent), 1e300), 0)
        lag = starts - ages
        return lambda times, rows=...: since(spent[rows], self.cumulative(times - lag[rows]))


def laws_of(variables: Iterable[Variable]) -> list[Lifetime]:
    parts = [variable.part for variable in variables if variable.part]
    return list(dict.fromkeys(law for part in parts for law in part.laws))


def instants(variables: Sequence[Variable]) -> list[set[Any]]:
    """The set instants at which each variable can fail, exactly."""
    found: list[set[Any]] = []
    for variable in variables:
        times = set().union(*(found[parent] for parent in variable.parents))
        if part := variable.part:
            own, idle = _atoms(part.lifetime), _atoms(part.standby or NEVER)
            if part.ageing == "renewal" and len(times) * len(own) > MOST_INSTANTS:
                raise LimitError(
                    f'"{variable.name}" can fail at over {MOST_INSTANTS:,} set instants', "use --method simulate"
                )
            times |= own | idle | {start + life for start in times for life in own if part.ageing == "renewal"}
        found.append(times)
    return found


def _atoms(law: Lifetime) -> set[Any]:
    if isinstance(law, Discrete):
        return {time for time, _ in law.atoms}
    return {Fraction(0)} if law.mass_at_zero != 0 else set()


def with_instants(cuts: Array, times: Iterable[Any]) -> Array:
    """`cuts` from 0, and for each of the `times` an interval of its own that ends there."""
    ends = np.array([*times], dtype=float)
    cuts = np.unique(cuts)
    within_one = np.searchsorted(np.sort(ends), cuts * (1 - INSTANT)) < np.searchsorted(
        np.sort(ends), cuts * (1 + 2 * INSTANT)
    )
    return np.unique(np.concatenate([[0], cuts[~within_one], ends, ends * (1 - INSTANT)]))


def bounds(cuts: Array) -> tuple[Array, Array]:
    """The ends of the instant 0 and of each interval between `cuts`. Those of a set instant are equal."""
    lows = np.append(0, cuts[:-1])
    return np.where(cuts - lows <= 2 * INSTANT * cuts, cuts, lows), cuts


@np.errstate(all="ignore")
def since(before: Array, after: Array) -> Array:
    """The rise of a cumulative hazard. What was sure to have failed still is."""
    return np.where(before < np.inf, np.maximum(after - before, 0), np.inf)


@np.errstate(all="ignore")
def within(lows: Array, highs: Array, life: Any = None, nodes: int = 4) -> tuple[Array, Array]:
    """Gauss points in each interval, weighted by the density of `life`, or evenly where it has none."""
    points, even = np.polynomial.legendre.leggauss(nodes)
    times = lows[:, None] + (highs - lows)[:, None] * (1 + points) / 2
    weights = even * (life.law.pdf(times) if life else np.ones_like(times))
    total = weights.sum(axis=1, keepdims=True)
    return times, np.where((total > 0) & (total < np.inf), weights / total, even / 2)
