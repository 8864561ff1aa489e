"""Draws from the tails of uncertain parameters, and the weights that make up for them.

A risk is often a high power of a lognormal rate. Its mean then lies so far out that plain samples never reach
it, and they understate both the mean and its error. So more draws are made with wider normal scores, and all are
weighted by the balance heuristic (Veach and Guibas, 1995), under which no draw outweighs a plain sample.
"""

import numpy as np

SHARE = 4  # samples to each draw from the tails
_ONE_WIDE = 3.0  # the spread of the one score that a draw widens


def spreads(count: int, parameters: int) -> np.ndarray:
    """The standard deviation of each draw's scores. Draws widen all of them a little, or one much, in turn."""
    spread = np.ones((count, parameters))
    spread[::2] = _all_wide(parameters)
    odd = np.arange(1, count, 2)
    spread[odd, odd // 2 % parameters] = _ONE_WIDE
    return spread


def levels(stream: np.random.Generator, samples: int, count: int) -> np.ndarray:
    """Numbers between 0 and 1 for the samples, then for the draws. Those of each kind of draw are stratified."""
    found = (stream.integers(2**52, size=samples + count) + 0.5) / 2**52
    for draws in found[samples::2], found[samples + 1 :: 2]:
        draws[:] = np.minimum((stream.permutation(len(draws)) + draws) / len(draws), 1 - 2.0**-53)
    return found


def weights(scores: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """For each row of `scores`, its true density over the summed densities of the samples and of these draws."""
    together = np.full(len(scores), float(len(scores) - len(spread)))
    for kind, count in zip(*np.unique(spread, axis=0, return_counts=True), strict=True):
        together += count * np.exp(scores**2 @ ((1 - kind**-2) / 2) - np.log(kind).sum())
    return 1 / together


def _all_wide(parameters: int) -> float:
    return 1 + 1.5 / parameters**0.5
