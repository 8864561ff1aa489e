"""Results over distributions of parameters: sampled parameters, and an exact answer for each sample."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, stdtrit

from symdft.analysis.answers import Answers
from symdft.analysis.fitting.draws import FittedParameters
from symdft.analysis.studies import importance_sampling
from symdft.analysis.studies.parameter_laws import prior
from symdft.analysis.studies.study import MOST_POINTS, Study, checked_value, warnings_of
from symdft.errors import UsageError, checked_count
from symdft.model.deviates import deviates_of
from symdft.model.distribution import Result
from symdft.model.symbols import by_name
from symdft.model.tree import FaultTree

_REMOTE = 6.0  # a normal score that one sample in a billion passes


@dataclass(frozen=True)
class UncertainResult(Result):
    """`value` is the mean, and `error` is half its 95% interval. `low` to `high` is the band of the `samples`."""

    low: float
    median: float
    high: float
    samples: np.ndarray = field(repr=False, compare=False)


def uncertainty(
    tree: FaultTree,
    vary: Mapping[str, Any] | None = None,
    t: ArrayLike = (),
    *,
    measure: str | Iterable[str] | None = None,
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
    """The mean, the median and a central band of each result, as parameters are drawn at random.

    Parameters
    ----------
    tree : FaultTree
    vary : mapping, optional
        For each uncertain parameter, a `scipy.stats` distribution or text such as "uniform(1, 2)". They are
        independent. An Open-PSA model brings its own. The arguments of fitted lifetimes are drawn from their
        posterior, and a distribution for one, named as in "Pump.shape", is its prior.
    t : number or array
        The times.
    measure : str or iterable of str
        What to give at those times: the unreliability by default, and for an Open-PSA model the unavailability.
    mttf : bool
        Whether to give the MTTF. It is given anyway if there are no times, no quantiles and no mission time.
    quantile : number or array
        Probabilities whose quantiles to give.
    samples, seed : int
        The number of draws, and their seed.
    band : float
        The percentage of the draws that lies between `low` and `high`.
    node, params, time_limit
        As for `solve`. The time limit holds for each point.
    executor : concurrent.futures.Executor, optional
        Where to run. The results are the same on any.
    progress : callable, optional
        Called with the number of points done and their total.

    Returns
    -------
    list of Result
        `value` is the mean and `error` half its 95% interval. Each also has `low`, `median`, `high` and `samples`.
        The list has `warnings`.

    Raises
    ------
    UsageError
        If a parameter is unknown, unused, or both set and varied.
    ModelError, LimitError
        As for `solve`, naming the point.

    Examples
    --------
    >>> tree = symdft.loads("param life; toplevel A; A lambda=1/life;")
    >>> (mttf,) = symdft.uncertainty(tree, {"life": "uniform(100, 300)"}, samples=200)
    >>> abs(mttf.value - 200) < 2 * mttf.error, 100 < mttf.low < mttf.median < mttf.high < 300
    (True, True)
    """
    vary = deviates_of(tree, by_name(params), by_name(vary))
    samples, seed = checked_count("samples", samples, 2, MOST_POINTS), checked_count("seed", seed, 0)
    if not isinstance(band, Real) or not 1 <= band < 100:
        raise UsageError(f"the band is a percentage, from 1 to below 100, not {band!r}")
    question = {"measure": measure, "mttf": mttf, "quantile": quantile, "node": node, "params": params}
    fits = FittedParameters(tree, {name: _law(name, law) for name, law in vary.items()})
    laws = fits.laws
    study = Study.of(fits.tree, laws, t, time_limit=time_limit, **question)
    total = samples + samples // importance_sampling.SHARE

    # A stream for each name, so that two designs that share a parameter and a seed see the same samples of it.
    streams = [np.random.default_rng([seed, *str(name).encode()]) for name in laws]
    levels = np.array([importance_sampling.levels(stream, samples) for stream in streams]).T
    drawn = fits.drawn(_points(laws, levels))
    points = [{name: checked_value(name, x) for name, x in point.items()} for point in drawn]
    answers = study.run(points, executor, progress and (lambda done, _: progress(done, total)))
    warnings = [*fits.warnings, *warnings_of(answers), *_cut_off(laws, vary)]
    if samples * (100 - band) / 200 < 10:
        warnings.append("fewer than 10 samples lie beyond each edge of the band, so the edges are rough; use more")

    values = np.array([[result.value for result in results] for results, _ in answers])
    continuous = np.array([not _is_discrete(law) for law in laws.values()])  # scipy counts its way into a far tail
    scores = ndtri(levels)
    kinds = importance_sampling.kinds(scores, values, continuous)
    scores = np.concatenate([scores, *(importance_sampling.draws(streams, kind) for kind in kinds)])
    far = _points(laws, ndtr(np.clip(scores[samples:], -importance_sampling.FARTHEST, importance_sampling.FARTHEST)))
    further = progress and (lambda done, _: progress(samples + done, total))
    answers += replace(study, lenient=True).run(fits.drawn(far), executor, further)

    answered, weights = np.array([bool(results) for results, _ in answers]), importance_sampling.weights(scores, kinds)
    if not answered.all():
        warnings.append(
            f"the model has no answer far out in the parameters' tails, at a probability of about "
            f"{weights[~answered].sum():.0e}; the mean leaves those values out"
        )
    scores, weights = scores[answered], weights[answered] / weights[answered].sum()
    columns = list(zip(*(results for results, _ in answers if results), strict=True))
    warnings += (doubt for results in columns for doubt in _doubts(results, weights, scores, samples))
    return Answers((_summary(results, weights, samples, float(band)) for results in columns), warnings)


def _law(name: str, law: Any) -> Any:
    law = prior(name, law) if isinstance(law, str) else law
    if not hasattr(law, "ppf") and not hasattr(law, "icdf"):
        raise UsageError(f'the parameter "{name}" needs a scipy.stats distribution or its text, not {law!r}')
    return law


def _is_discrete(law: Any) -> bool:
    """A frozen law has a pmf only if it is; a random variable always has one."""
    return hasattr(law, "pmf") and bool(hasattr(law, "ppf") or law.pmf(law.median()) > 0)


def _cut_off(laws: Mapping[str, Any], vary: Mapping[str, Any]) -> list[str]:
    """A normal law in text starts at 0, which would surprise someone who varies a logarithm."""
    normal = (name for name, law in laws.items() if isinstance(vary.get(name), str) and law.dist.name == "truncnorm")
    lost = {name: ndtr(laws[name].args[0]) for name in normal}
    return [
        f'the normal law of "{name}" is cut off at 0, which removes {p:.0%} of it'
        for name, p in lost.items()
        if p > 0.01
    ]


@np.errstate(all="ignore")
def _points(laws: Mapping[str, Any], levels: np.ndarray) -> list[dict[str, float]]:
    values = (
        np.asarray((getattr(law, "ppf", None) or law.icdf)(own), float).tolist()
        for law, own in zip(laws.values(), levels.T, strict=True)
    )
    return [dict(zip(laws, point, strict=True)) for point in zip(*values, strict=True)]


@np.errstate(all="ignore")
def _doubts(results: Sequence[Result], weights: np.ndarray, scores: np.ndarray, samples: int) -> Iterator[str]:
    shares = weights * [result.value for result in results]
    remote = shares[abs(scores).max(axis=1) > _REMOTE].sum()
    if remote > shares.sum() / 5 or shares[:samples].sum() < math.inf == shares.sum():
        yield (
            "much of a mean comes from parameter values that are hardly ever drawn, so it may be far larger, or "
            "infinite; go by the median and the band, or bound the distributions"
        )
    elif shares.max() > shares.sum() * max(1 / 5, 5 / samples):
        yield "one draw makes over a fifth of a mean, so that mean and its error are rough; use more samples"


@np.errstate(all="ignore")
def _summary(results: Sequence[Result], weights: np.ndarray, samples: int, band: float) -> UncertainResult:
    values = np.array([result.value for result in results])
    mean = float(weights @ values) if values.max() < math.inf else math.inf
    # Scaled first, or the squares of tiny probabilities would underflow.
    spread = float(np.linalg.norm(weights * (values / mean - 1))) * mean if 0 < mean < math.inf else 0.0
    error = stdtrit(samples - 1, 0.975) * spread * math.sqrt(samples / (samples - 1))
    error += weights @ [result.error for result in results] if mean < math.inf else 0
    values, levels = values[:samples], [50 - band / 2, 50, 50 + band / 2]
    method: Any = "median_unbiased" if mean < math.inf else "inverted_cdf"  # no interpolating towards infinity
    low, median, high = np.percentile(values, levels, method=method).tolist()
    node, measure, at = results[0].node, results[0].measure, results[0].at
    return UncertainResult(node, measure, at, mean, float(error), "sampled", low, median, high, values)
