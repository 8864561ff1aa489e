"""A named law whose arguments are the maximum-likelihood fit to observed lives."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING

from symdft.errors import ModelError
from symdft.model.lifetimes import LAWS, Empirical, Lifetime
from symdft.model.lifetimes.base import Derived, with_laws
from symdft.model.values import Value, is_known

if TYPE_CHECKING:
    from symdft.algebra.fitting.likelihood import Likelihood
    from symdft.model.elements import Event

FEW_FAILURES = 5
FITTED_LAWS = ("exponential", "weibull", "lognormal", "gamma", "erlang", "normal", "uniform")  # named without SciPy


@dataclass(frozen=True)
class Fitted(Derived, named=False):
    """It is `lifetime` to every analysis but `uncertainty`, which draws the `free` arguments given the `lives`."""

    lifetime: Lifetime
    lives: Empirical = field(repr=False)
    free: tuple[str, ...]

    def canonical(self) -> Lifetime:
        return self.lifetime.canonical()

    def caption(self, show: Callable[[Value], str]) -> str:
        return self.lifetime.caption(show)

    @property
    def law(self) -> str:
        return type(self.lifetime).__name__.lower()

    @property
    def fixed(self) -> dict[str, Value]:
        return {name: getattr(self.lifetime, name) for name in self.lifetime.ranges if name not in self.free}

    @property
    def likelihood(self) -> Likelihood:
        return _likelihood(self.law, self.lives, self.fixed)

    @property
    def warnings(self) -> list[str]:
        if (count := len(self.lives.failures)) >= FEW_FAILURES:
            return []
        return [f"a fit to {count} failure{'s' * (count > 1)} is very uncertain; symdft uncertainty shows how much"]


def is_fitted(event: Event) -> bool:
    """Whether any of its laws is."""
    return any(isinstance(law, Fitted) for law in with_laws(event))


def fitted(law: str, lives: Empirical, fixed: Mapping[str, Value] | None = None) -> Fitted:
    """The law of this name that makes the lives most likely, to 7 digits. `fixed` gives some of its arguments."""
    return _fitted(law, lives, tuple((fixed or {}).items()))


def _likelihood(law: str, lives: Empirical, fixed: Mapping[str, Value]) -> Likelihood:
    from symdft.algebra.fitting.likelihood import Likelihood

    if law not in FITTED_LAWS:
        raise ModelError(f"{law} cannot be fitted", remedy=f"choose from {', '.join(FITTED_LAWS)}")
    return Likelihood(law, lives.failures, lives.censored, fixed)


@lru_cache(maxsize=64)
def _fitted(law: str, lives: Empirical, given: tuple[tuple[str, Value], ...]) -> Fitted:
    if not any(lives.failures + lives.censored):
        raise ModelError("every life is 0, so no law can be fitted")
    if not all(is_known(value) for _, value in given):
        raise ModelError("an argument beside data= must be a number, since the fit depends on it")
    fixed = {name: LAWS[law].ranges[name].check(name, value) for name, value in given}
    likelihood = _likelihood(law, lives, fixed)
    _check(law, lives, likelihood.free)
    try:
        values = likelihood.maximum()
        if "phases" in values:  # the likelihood has one peak, so the best whole number lies next to it
            counts = {max(math.floor(values["phases"]), 1), math.ceil(values["phases"])}
            fits = [{"phases": count} | _with_phases(lives, fixed, count) for count in sorted(counts)]
            values = max(fits, key=lambda fit: float(likelihood.at(fit)))
    except ArithmeticError:
        raise ModelError(f"no {law} law fits these lives best", remedy="try another law") from None
    found = {name: Fraction(f"{value:.7g}") for name, value in values.items()}
    if law == "uniform":  # rounding must leave no life outside
        ends = {"low": lives.failures[0], "high": max(found.get("high", 0), lives.failures[-1])}
        found = {name: ends[name] for name in found}
    return Fitted(LAWS[law](**fixed, **found), lives, tuple(name for name in LAWS[law].ranges if name in found))


def _with_phases(lives: Empirical, fixed: dict[str, Value], count: int) -> dict[str, float]:
    return {} if fixed else _likelihood("erlang", lives, {"phases": count}).maximum()


def _check(law: str, lives: Empirical, free: list[str]) -> None:
    if not free:
        raise ModelError(f"every argument of {law} is given, so nothing is left to fit", remedy="remove one, or data=")
    if len(free) > len(set(lives.failures)):
        count = len(lives.failures)
        seen = "there is only 1" if count == 1 else f"all {count} are at one time"
        raise ModelError(
            f"too few failures: fitting {law} needs 2 at different times, and {seen}",
            remedy="fit an exponential law, or give one argument, as in weibull(shape=2, data=...)",
        )
    if lives.failures[0] == 0 and law in ("weibull", "lognormal", "gamma", "erlang"):
        raise ModelError(
            f"a {law} law cannot be fitted to a failure at age 0", remedy="model those with start_failure="
        )
