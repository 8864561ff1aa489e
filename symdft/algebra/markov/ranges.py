"""Markov chains whose rates are known only to lie in ranges."""

import math
from collections.abc import Callable

import numpy as np

_VALUES_AT_ONCE = 2_000_000


def reaching(
    goals: np.ndarray, initial: np.ndarray, edges: np.ndarray, t: np.ndarray, most_steps: int, tick: Callable[[], None]
) -> tuple[np.ndarray, float]:
    """The least probability of being in `goals[0]` at each time, the greatest for `goals[1]`, and a count of roundings.

    `edges` has the rows source, target, lowest and highest rate; none leaves a goal. In each step of the uniformised
    chain each rate takes the end of its range that is worst for the bound, so the true rates may change on the way.
    """
    from scipy.special import gammainc, gammaln, xlogy

    (sources, targets), size = edges[:2].astype(int), len(initial)
    pace = 2 * np.bincount(sources, edges[3], size).max() or 1  # so that the chance of staying does not cancel
    span = np.minimum(t * pace, 1e300)
    steps = int(min(span.max() + 10 * math.sqrt(span.max()) + 20 + min(size, 200), most_steps))
    within = np.empty((2, steps + 1))  # so many steps
    for side, (towards, away) in enumerate([edges[2:] / pace, edges[:1:-1] / pace]):
        chances = goals[side].astype(float)
        for step in range(steps + 1):
            tick()
            within[side, step], ahead = initial @ chances, chances[targets]
            shares = np.where(ahead > chances[sources], towards, away)
            chances = np.bincount(sources, shares * ahead, size) + (1 - np.bincount(sources, shares, size)) * chances
    found = np.array([[within[0, -1]], [1]]) * gammainc(steps + 1, span)
    counts, width = np.arange(steps + 1)[:, None], 1 + _VALUES_AT_ONCE // (steps + 1)
    for some in (slice(start, start + width) for start in range(0, len(t), width)):
        found[:, some] += within @ np.exp(xlogy(counts, span[some]) - span[some] - gammaln(counts + 1))
    # Each step sums a state's edges, and a Poisson weight has the error of its logarithm.
    return found, size + (steps + 10) * (1000 + 4 * np.bincount(sources, minlength=1).max())
