"""Draws from the tails of uncertain parameters, and the weights that make up for them.

A risk is often a high power of lognormal rates. Its mean then lies so far out that plain samples never reach it,
and they understate both the mean and its error. So more draws are made, in the parameters' normal scores, and all
are weighted by the balance heuristic (Veach and Guibas, 1995), under which no draw outweighs a plain sample.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

SHARE = 4  # samples to each draw from the tails
FARTHEST = 7.5  # of a score; beyond it a probability rounds to 1


class Kind(NamedTuple):
    """`size` draws from independent normal laws."""

    size: int
    centre: np.ndarray
    spread: np.ndarray


def levels(stream: np.random.Generator, count: int) -> np.ndarray:
    return (stream.integers(2**52, size=count) + 0.5) / 2**52


def kinds(scores: np.ndarray, values: np.ndarray, movable: np.ndarray) -> list[Kind]:
    """Where to draw, given the samples' scores and their values, a column for each result.

    If ln(value) is linear in the scores, its slope is the point from which most of the mean comes. Half the draws
    go to that of the steepest result. The others go all ways, for the other results and for what no line shows.
    """
    count, none = len(scores) // SHARE, np.zeros(len(movable))
    logs = np.log(values[:, ((values > 0) & (values < np.inf)).all(axis=0)])
    slopes = np.linalg.lstsq(scores - scores.mean(axis=0), logs - logs.mean(axis=0))[0].T
    steepest = np.clip(max(slopes, key=np.linalg.norm, default=none), -FARTHEST, FARTHEST)
    wide = 2 / movable.sum().clip(1) ** 0.5
    return [Kind(count // 2, steepest * movable, none + 1), Kind(count - count // 2, none, 1 + wide * movable)]


def draws(streams: Sequence[np.random.Generator], kind: Kind) -> np.ndarray:
    """Scores, stratified in each parameter."""
    strata = [(stream.permutation(kind.size) + levels(stream, kind.size)) / max(kind.size, 1) for stream in streams]
    return kind.centre + kind.spread * ndtri(np.minimum(strata, 1 - 2.0**-53)).T


def weights(scores: np.ndarray, drawn: Sequence[Kind]) -> np.ndarray:
    """For each row of `scores`, its true density over the summed densities of the samples and of these draws."""
    together = np.full(len(scores), float(len(scores) - sum(kind.size for kind in drawn)))
    for size, centre, spread in (kind for kind in drawn if kind.size):
        together += size * np.exp(((scores**2 - ((scores - centre) / spread) ** 2) / 2 - np.log(spread)).sum(axis=1))
    return 1 / together
