"""Results over distributions of parameters: sampled parameters, and an exact answer for each sample."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symdft.analysis import tails
from symdft.analysis.answers import Answers
from symdft.analysis.priors import prior
from symdft.analysis.study import MOST_POINTS, Study, checked_value, warnings_of
from symdft.errors import UsageError, checked_count
from symdft.inference.distribution import Result
from symdft.model.tree import FaultTree
from symdft.model.values import Value

_FARTHEST = 7.5  # of a normal score; beyond it a probability rounds to 1


@dataclass(frozen=True)
class UncertainResult(Result):
    """`value` is the mean, and `error` is half its 95% interval. `low` to `high` is the band of the `samples`."""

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
    question = {"measure": measure, "mttf": mttf, "quantile": quantile, "node": node, "params": params}
    laws = {name: _law(name, law) for name, law in vary.items()}
    study = Study.of(tree, laws, t, time_limit=time_limit, **question)
    points, weights = _draws(laws, samples, seed)
    answers = study.run(points[:samples], executor, progress and (lambda done, _: progress(done, len(points))))
    warnings = [*warnings_of(answers), *_cut_off(laws, vary)]
    further = progress and (lambda done, _: progress(samples + done, len(points)))
    answers += replace(study, lenient=True).run(points[samples:], executor, further)

    answered = np.array([bool(results) for results, _ in answers])
    if not answered.all():
        warnings.append(
            f"the model has no answer far out in the parameters' tails, at a probability of about "
            f"{weights[~answered].sum():.0e}; the mean leaves those values out"
        )
    weights = weights[answered] / weights[answered].sum()
    columns = list(zip(*(results for results, _ in answers if results), strict=True))
    if samples * (100 - band) / 200 < 10:
        warnings.append("fewer than 10 samples lie beyond each edge of the band, so the edges are rough; use more")
    if samples >= 100 and any(_is_lopsided(results, weights) for results in columns):
        warnings.append("one draw makes over a fifth of a mean, so that mean and its error are rough; use more samples")
    return Answers((_summary(results, weights, samples, float(band)) for results in columns), warnings)


def _law(name: str, law: Any) -> Any:
    law = prior(name, law) if isinstance(law, str) else law
    if not hasattr(law, "ppf"):
        raise UsageError(f'the parameter "{name}" needs a frozen scipy.stats distribution or its text, not {law!r}')
    return law


def _cut_off(laws: Mapping[str, Any], written: Mapping[str, Any]) -> list[str]:
    """A normal law in text starts at 0, which would surprise someone who varies a logarithm."""
    from scipy.special import ndtr

    normal = (name for name, law in laws.items() if isinstance(written[name], str) and law.dist.name == "truncnorm")
    lost = {name: ndtr(laws[name].args[0]) for name in normal}
    return [
        f'the normal law of "{name}" is cut off at 0, which removes {p:.0%} of it'
        for name, p in lost.items()
        if p > 0.01
    ]


@np.errstate(all="ignore")
def _draws(laws: Mapping[str, Any], samples: int, seed: int) -> tuple[list[dict[str, Value]], np.ndarray]:
    """The samples, then the draws from the tails; and the weight of each in a mean.

    Each name has its own stream, so that two designs that share a parameter and a seed see the same samples of it.
    """
    from scipy.special import ndtr, ndtri

    spread = tails.spreads(samples // tails.SHARE, len(laws))
    streams = (np.random.default_rng([seed, *str(name).encode()]) for name in laws)
    levels = np.array([tails.levels(stream, samples, len(spread)) for stream in streams]).T
    scores = ndtri(levels)
    scores[samples:] *= spread
    levels[samples:] = ndtr(np.clip(scores[samples:], -_FARTHEST, _FARTHEST))
    values = (
        [checked_value(name, value) for value in np.asarray(law.ppf(own), float).tolist()]
        for (name, law), own in zip(laws.items(), levels.T, strict=True)
    )
    return [dict(zip(laws, point, strict=True)) for point in zip(*values, strict=True)], tails.weights(scores, spread)


@np.errstate(all="ignore")
def _is_lopsided(results: Sequence[Result], weights: np.ndarray) -> bool:
    shares = weights * [result.value for result in results]
    return bool(shares.max() > shares.sum() / 5)


@np.errstate(all="ignore")
def _summary(results: Sequence[Result], weights: np.ndarray, samples: int, band: float) -> UncertainResult:
    from scipy.special import stdtrit

    values = np.array([result.value for result in results])
    mean = float(weights @ values) if values.max() < math.inf else math.inf
    # Scaled first, or the squares of tiny probabilities would underflow.
    spread = float(np.linalg.norm(weights * (values / mean - 1))) * mean if 0 < mean < math.inf else 0.0
    error = stdtrit(samples - 1, 0.975) * spread * math.sqrt(samples / (samples - 1))
    error += weights @ [result.error for result in results]
    values, levels = values[:samples], [50 - band / 2, 50, 50 + band / 2]
    method: Any = "median_unbiased" if mean < math.inf else "inverted_cdf"  # no interpolating towards infinity
    low, median, high = np.percentile(values, levels, method=method).tolist()
    node, measure, at = results[0].node, results[0].measure, results[0].at
    return UncertainResult(node, measure, at, mean, float(error), "sampled", low, median, high, values)
