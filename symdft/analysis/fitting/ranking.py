"""Which named law fits some lives best."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path

import numpy as np
from scipy.stats import qmc

from symdft.analysis.fitting.draws import posterior_of
from symdft.errors import ModelError, UsageError
from symdft.formats.life_data.observations import read_lives
from symdft.model.fitted import FITTED_LAWS, Fitted, fitted
from symdft.model.lifetimes import Empirical, Lifetime
from symdft.model.results import Answers

USUAL = ("exponential", "weibull", "lognormal", "gamma", "normal")


@dataclass(frozen=True)
class Fit:
    """One law's fit. `intervals` has the ends of an interval for each of the `arguments`."""

    law: str
    arguments: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    log_likelihood: float
    aic: float
    lifetime: Lifetime = field(repr=False)


def fit(
    data: str | os.PathLike[str] | Empirical, law: str | Iterable[str] = USUAL, *, level: float = 95, **columns: str
) -> Answers[Fit]:
    """Fit named laws to observed lives by maximum likelihood, and rank them by Akaike's criterion.

    Parameters
    ----------
    data : path or Empirical
        A CSV or .xlsx file, or the lives themselves.
    law : str or iterable of str
        The laws to try. Besides those of the default there are "erlang" and "uniform".
    level : float
        The percentage of each argument's posterior that its interval holds, under the prior of `uncertainty`.
    **columns
        For a file: `column`, `censored`, `failed`, `count`, `decimal` and `sheet`, as for `empirical` in a model.

    Returns
    -------
    list of Fit
        The best first. Each has `law`, `arguments`, `intervals`, `log_likelihood`, `aic`, and a `lifetime` for an
        `Event`, whose arguments `uncertainty` then draws. The list has `warnings`.

    Raises
    ------
    ModelError
        If the file cannot be read, or none of the laws can be fitted, as with too few failures.
    UsageError
        If a law or an option is unknown.

    Examples
    --------
    >>> lives = symdft.Empirical([410, 530, 620, 700, 790, 880], censored=[900, 900])
    >>> [weibull] = symdft.fit(lives, "weibull")
    >>> print("{shape:.2f} {scale:.0f}".format(**weibull.arguments))
    3.87 826
    """
    laws, warnings = (
        list(dict.fromkeys(str(name).lower() for name in ([law] if isinstance(law, str) else law))),
        list[str](),
    )
    for name in [name for name in laws if name not in FITTED_LAWS] or [""] * (not laws):
        raise UsageError(f'"{name}" is no law that can be fitted', f"choose from {', '.join(FITTED_LAWS)}")
    if not isinstance(level, Real) or not 1 <= level <= 99.9:
        raise UsageError(f"the level is a percentage, from 1 to 99.9, not {level!r}")
    lives, fits, refusals = _lives(data, columns, warnings), [], []
    for name in laws:
        try:
            found = fitted(name, lives)
            fits.append(_summary(found, float(level)))
            warnings += found.warnings
        except ModelError as error:
            refusals.append(error)
            warnings.append(f"{name} is left out: {error.cause}")
    if not fits:
        raise refusals[0]
    return Answers(sorted(fits, key=lambda found: found.aic), dict.fromkeys(warnings))


def _lives(data: object, columns: dict[str, str], warnings: list[str]) -> Empirical:
    is_file = isinstance(data, str | os.PathLike)
    for name in columns.keys() - ({"column", "censored", "failed", "count", "decimal", "sheet"} if is_file else set()):
        raise UsageError(f"fit does not take {name} with this data")
    if isinstance(data, Empirical):
        return data
    if not isinstance(data, str | os.PathLike):
        raise UsageError("the data are the path of a file, or Empirical(failures, censored)")
    if not Path(data).is_file():
        raise UsageError(f'there is no file "{data}"')
    return read_lives(Path(), warnings, os.fspath(data), **{name: str(value) for name, value in columns.items()})


def _summary(law: Fitted, level: float) -> Fit:
    arguments = {name: float(getattr(law.lifetime, name)) for name in law.free}
    levels = qmc.Sobol(2, scramble=False).random_base2(17).T + 2.0**-18
    draws, ends = posterior_of(law, {}).draws(levels), [50 - level / 2, 50 + level / 2]
    intervals = {name: tuple(np.percentile(draws[name], ends, method="inverted_cdf").tolist()) for name in law.free}
    log_likelihood = float(law.likelihood.at(arguments))
    return Fit(law.law, arguments, intervals, log_likelihood, 2 * len(arguments) - 2 * log_likelihood, law)
