"""The fitted arguments of a model as parameters, with draws from their posterior."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from symdft.algebra.fitting.posterior import Posterior
from symdft.errors import ModelError, UsageError
from symdft.model.elements import Event, Gate
from symdft.model.fitted import Fitted
from symdft.model.lifetimes import Lifetime
from symdft.model.lifetimes.base import Derived
from symdft.model.tree import FaultTree
from symdft.model.validation import listed
from symdft.model.values import parameter

_PLACES = {"lifetime": "", "standby": ".standby", "repair": ".repair"}  # of an event's laws, and their part of a name


def posterior_of(law: Fitted, priors: Mapping[str, Any]) -> Posterior:
    try:
        return Posterior(law.likelihood, vars(law.lifetime), priors)
    except ArithmeticError as error:
        raise ModelError(str(error)) from None


class FittedParameters:
    """`tree` has a parameter, such as Pump.shape, for each fitted argument. Equal fits share theirs.

    `laws` are the distributions to draw from. That of a fitted parameter is a level, which `drawn` turns into its
    value. If one was given for it, that is its prior.
    """

    def __init__(self, tree: FaultTree, laws: Mapping[str, Any]) -> None:
        self._names: dict[Fitted, list[str]] = {}  # of the laws in the tree that are this fit
        elements = [self._opened(element) for element in tree.elements]
        self.tree = replace(tree, elements=tuple(elements)) if self._names else tree
        self.laws, self.warnings = dict(laws), list[str]()
        self._posteriors = {names[0]: self._posterior(law, names) for law, names in self._names.items()}

    def _opened(self, element: Event | Gate) -> Event | Gate:
        def opened(law: Any, name: str) -> Lifetime:
            if isinstance(law, Fitted):
                names = self._names.setdefault(law, [])
                names.append(name)
                return replace(law.lifetime, **{free: parameter(f"{names[0]}.{free}") for free in law.free})
            inner = isinstance(law, Derived) and law.lifetime
            return replace(law, lifetime=opened(inner, name)) if inner else law

        if not isinstance(element, Event):
            return element
        laws = {place: opened(getattr(element, place), element.name + suffix) for place, suffix in _PLACES.items()}
        return replace(element, **laws)  # type: ignore[arg-type]

    def _posterior(self, law: Fitted, names: list[str]) -> Posterior:
        priors = {}
        for free in law.free:
            given = [key for name in names if (key := f"{name}.{free}") in self.laws]
            if len(given) > 1:
                raise UsageError(f"{listed(given)} are one parameter, since they are fitted alike", "keep one")
            for key in given:
                priors[free] = self.laws.pop(key)
                if not hasattr(priors[free], "logpdf"):
                    raise UsageError(f'the prior of "{key}" must have a density')
            self.laws[f"{names[0]}.{free}"] = stats.uniform()
        linear = law.likelihood.family.linear
        if flat := [free if free in linear else f"log({free})" for free in law.free if free not in priors]:
            free = next(free for free in law.free if free not in priors)
            self.warnings.append(
                f"{listed(names)}: the prior of the fit is flat in {' and '.join(flat)}; "
                f"--vary '{names[0]}.{free}=LAW' gives another"
            )
        return posterior_of(law, priors)

    def drawn(self, points: list[dict[str, float]]) -> list[dict[str, float]]:
        for name, posterior in self._posteriors.items() if points else ():
            keys = [f"{name}.{free}" for free in posterior.likelihood.free]
            values = posterior.draws(np.array([[point[key] for point in points] for key in keys]))
            rows = zip(*(column.tolist() for column in values.values()), strict=True)
            points = [point | dict(zip(keys, row, strict=True)) for point, row in zip(points, rows, strict=True)]
        return points
