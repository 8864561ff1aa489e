"""Results over distributions of parameters: sampled parameters, and an exact answer for each sample."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symdft.analysis.answers import Answers
from symdft.analysis.priors import prior
from symdft.analysis.study import MOST_POINTS, Study, checked_value, warnings_of
from symdft.errors import UsageError, checked_count
from symdft.inference.distribution import Result
from symdft.model.tree import FaultTree


@dataclass(frozen=True)
class UncertainResult(Result):
    """`value` is the mean over the `samples`, and `error` is half its 95% interval. `low` to `high` is the band."""

    low: float
    median: float
    high: float
    samples: np.ndarray = field(repr=False, compare=False)


def uncertainty(
    tree: FaultTree,
    vary: Mapping[str, Any],
    t: ArrayLike = (),
    *,
    measure: str | Iterable[str] = "unreliability",
    mttf: bool = False,
    quantile: ArrayLike = (),
    samples: int = 1000,
    seed: int = 0,
    band: float = 90,
    node: str | None = None,
    params: Mapping[str, object] | None = None,
    time_limit: float | None = None,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Answers[UncertainResult]:
    """The mean, the median and the central `band` percent of each result, as the parameters in `vary` are drawn.

    Each has a frozen `scipy.stats` distribution, or text such as "uniform(1, 2)"; they are independent.
    The same seed gives the same result on any executor.
    """
    samples, seed = checked_count("samples", samples, 2, MOST_POINTS), checked_count("seed", seed, 0)
    if not isinstance(band, Real) or not 1 <= band < 100:
        raise UsageError(f"the band is a percentage, from 1 to below 100, not {band!r}")
    draws = {name: _draws(name, law, samples, seed) for name, law in vary.items()}
    question = {"measure": measure, "mttf": mttf, "quantile": quantile, "node": node, "params": params}
    study = Study.of(tree, draws, t, time_limit=time_limit, **question)
    points = [dict(zip(draws, point, strict=True)) for point in zip(*draws.values(), strict=True)]
    answers = study.run(points, executor, progress)
    rows = [_summary(results, float(band)) for results in zip(*(results for results, _ in answers), strict=True)]
    warnings = warnings_of(answers)
    if samples * (100 - band) / 200 < 10:
        warnings.append("fewer than 10 samples lie beyond each edge of the band, so the edges are rough; use more")
    if any(0 < row.value < math.inf and row.samples.max() > row.samples.sum() / 5 for row in rows) and samples >= 100:
        warnings.append("one sample makes over a fifth of a mean, so that mean and its error are rough; use more")
    return Answers(rows, warnings)


def _draws(name: str, law: Any, samples: int, seed: int) -> list[Any]:
    """A stream for each name, so that two designs that share a parameter and a seed see the same values of it."""
    law = prior(name, law) if isinstance(law, str) else law
    if not hasattr(law, "ppf"):
        raise UsageError(f'the parameter "{name}" needs a frozen scipy.stats distribution or its text, not {law!r}')
    stream = np.random.default_rng([seed, *str(name).encode()])
    levels = (stream.integers(2**52, size=samples) + 0.5) / 2**52
    with np.errstate(all="ignore"):
        return [checked_value(name, value) for value in np.asarray(law.ppf(levels), float).tolist()]


@np.errstate(all="ignore")
def _summary(results: tuple[Result, ...], band: float) -> UncertainResult:
    values = np.array([result.value for result in results])
    mean = float(values.mean())
    # Scaled first, or the squares of tiny probabilities would underflow.
    spread = float((values / mean).std(ddof=1)) * mean if 0 < mean < math.inf else 0.0
    error = 1.96 * spread / math.sqrt(len(values)) + max(result.error for result in results)
    levels = [50 - band / 2, 50, 50 + band / 2]
    method: Any = "median_unbiased" if mean < math.inf else "inverted_cdf"  # no interpolating towards infinity
    low, median, high = np.percentile(values, levels, method=method).tolist()
    first = results[0]
    return UncertainResult(first.node, first.measure, first.at, mean, error, "sampled", low, median, high, values)
