"""Estimates from independent runs. Each comes with an error such that value ± error holds a 95% interval."""

from math import ceil, inf, log, sqrt

from scipy.special import bdtr, bdtrik, betaincinv, stdtrit

from symdft.simulation.sampling import Floats

TAIL = 0.025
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


def ratio(above: Floats, below: Floats) -> tuple[float, float]:
    """The ratio of two means over the same runs, by the delta method."""
    runs, value = len(above), float(above.sum() / below.sum())
    if runs == 1:
        return value, inf
    spread = stdtrit(runs - 1, 1 - TAIL) * ((above - value * below) / below.mean()).std(ddof=1) / sqrt(runs)
    return value, float(spread)
