"""Estimates from independent runs. Each comes with an error such that value ± error holds a 95% interval."""

from collections.abc import Iterable
from functools import reduce
from math import ceil, inf, log, sqrt
from operator import add
from typing import NamedTuple, Self

import numpy as np
from scipy.special import bdtr, bdtrik, betaincinv, stdtrit

from symdft.simulation.sampling import TIE, Floats

TAIL = 0.025
DATE_ERROR = 8 * TIE  # relative
UNSEEN = -log(TAIL)  # what never happened in n runs may still have the probability UNSEEN / n


def proportion(count: int, runs: int) -> tuple[float, float]:
    """The error is the longer side of the Clopper–Pearson interval, so it holds for rare failures and for none."""
    rarer = min(count, runs - count)
    return count / runs, float(betaincinv(rarer + 1, runs - rarer, 1 - TAIL)) - rarer / runs


def mean(times: Floats) -> tuple[float, float]:
    """Student's interval, widened to what runs not yet seen could add. One run that never fails proves ∞."""
    runs, longest = len(times), float(times.max())
    if longest == inf:
        return inf, 0.0
    if runs == 1 or longest == 0:
        return longest, inf if runs == 1 else 0.0
    shares = times / longest  # squares of the times themselves could overflow
    spread = float(stdtrit(runs - 1, 1 - TAIL) * shares.std(ddof=1)) / sqrt(runs)
    return longest * float(shares.mean()), longest * max(spread, UNSEEN / runs)


def variance(times: Floats) -> tuple[float, float]:
    """The variance is the mean of the squared deviations."""
    runs = len(times)
    if runs == 1 or times.max() == inf:
        return (inf, 0.0) if times.max() == inf else (0.0, inf)
    return mean((times - times.mean()) ** 2 * runs / (runs - 1))


def student(values: Floats) -> tuple[float, float]:
    """The mean of a few independent estimates. Weighted runs are skewed, so 98% is asked for in order to get 95%."""
    if not (largest := float(values.max())):
        return 0.0, 0.0
    spread = stdtrit(len(values) - 1, 0.99) * (values / largest).std(ddof=1) / sqrt(len(values))
    return float(values.mean()), largest * float(spread)


def quantile(ordered: Floats, probability: float) -> tuple[float, float]:
    """The interval lies between two order statistics, and so holds for any law."""
    runs = len(ordered)

    def ranked(rank: int) -> float:
        return 0.0 if rank < 1 else inf if rank > runs else float(ordered[rank - 1])

    def lowest(p: float) -> int:
        return 0 if bdtr(0, runs, p) > TAIL else runs if p == 1 else ceil(bdtrik(TAIL, runs, p))

    if probability == 0:
        return 0.0, 0.0
    value = ranked(max(1, ceil(probability * runs * (1 - 1e-15))))
    low, high = ranked(lowest(probability)), ranked(runs + 1 - lowest(1 - probability))
    return value, 0.0 if low == high else inf if high == inf else max(high - value, value - low)


class Moments(NamedTuple):
    """The sums of the scores of `runs` runs and of their squares, for each point; and the steps that they took."""

    runs: int
    sums: Floats
    squares: Floats
    steps: int

    @classmethod
    def of(cls, scores: Floats, steps: int = 0) -> Self:
        return cls(scores.shape[1], scores.sum(axis=1), (scores * scores).sum(axis=1), steps)

    @classmethod
    def pooled(cls, batches: Iterable[Self]) -> Self:
        return reduce(lambda one, other: cls(*map(add, one, other)), batches)

    def estimates(self, unit: Floats | float, *, of_time: bool = False) -> list[tuple[float, float]]:
        """Student's intervals, widened as that of a count must be if few runs score. If none does, one might `unit`.

        A share `of_time` is also uncertain by the rounding of each step's date.
        """
        runs, values = self.runs, self.sums / self.runs
        variances = np.maximum(self.squares / runs - values**2, 0)
        spread = stdtrit(runs - 1, 1 - TAIL) * np.sqrt(variances / (runs - 1)) if runs > 1 else inf
        errors = np.where(self.sums > 0, spread + UNSEEN * self.squares / self.sums / runs, UNSEEN * unit / runs)
        errors += of_time * DATE_ERROR * self.steps / runs
        return [*zip(values.tolist(), errors.tolist(), strict=True)]
