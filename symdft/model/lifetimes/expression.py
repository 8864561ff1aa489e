"""Laws that users bring: a formula of time, or a distribution of scipy.stats."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

from symdft.errors import ModelError
from symdft.model.lifetimes.base import Lifetime, Regular
from symdft.model.lifetimes.discrete import Discrete
from symdft.model.lifetimes.parametric import Exponential
from symdft.model.values import Value, as_value, is_known, parameter, parameters_in, substitute, time

if TYPE_CHECKING:
    from symdft.algebra.arithmetic import Arithmetic
    from symdft.algebra.laws.law import Law


@dataclass(frozen=True)
class _Expression(Lifetime, named=False):
    expression: Value

    def __post_init__(self) -> None:
        if hasattr(self.expression, "free_symbols") and self.expression.find(lambda part: part.is_Piecewise):
            raise ModelError(
                "Piecewise cannot be used in a lifetime", remedy="write it with Min and Max, or a hazard with Heaviside"
            )
        expression = as_value(self.expression)
        if not is_known(expression) and parameter("t") in expression.free_symbols:
            expression = substitute(expression, {"t": time()})
        object.__setattr__(self, "expression", expression)

    @property
    def _is_constant(self) -> bool:
        return is_known(self.expression) or time() not in self.expression.free_symbols

    def values(self) -> Iterator[Value]:
        yield self.expression

    def map(self, change: Callable[[Value], Value]) -> Self:
        return type(self)(change(self.expression))

    def map_constants(self, change: Callable[[Value], Value]) -> Self:
        return self


@dataclass(frozen=True)
class Cdf(_Expression):
    """A law given by its distribution function.

    Parameters
    ----------
    expression : sympy expression
        P(life ≤ t), in a symbol called t. It rises within 0 and 1 for all t ≥ 0; `Min` and `Max` can cap it.

    Raises
    ------
    ModelError
        If it holds a `Piecewise`; and once it is solved, if it is no distribution function.

    Examples
    --------
    >>> import sympy
    >>> t = sympy.Symbol("t")
    >>> tree = symdft.FaultTree("A", [symdft.Event("A", symdft.Cdf(t**2 / (1 + t**2)))])
    >>> print(f"{symdft.solve(tree).mean():.4f}")
    1.5708
    """

    title = "Distribution function"

    def canonical(self) -> Lifetime:
        return Discrete({0: self.expression}).canonical() if self._is_constant else self

    def caption(self, show: Callable[[Value], str]) -> str:
        return f"F = {show(self.expression)}"

    def survival(self, age: Value) -> Value:
        return 1 - self.expression.xreplace({time(): age})


@dataclass(frozen=True)
class Hazard(_Expression, Regular):
    """A law given by its hazard rate.

    Parameters
    ----------
    expression : sympy expression
        The rate at which a part of age t fails, in a symbol called t. It is 0 or more for all t ≥ 0, or up
        to a pole such as that of 1 / (b − t), where the life ends.

    Raises
    ------
    ModelError
        If it holds a `Piecewise`; and once it is solved, if it is negative somewhere.

    Examples
    --------
    >>> import sympy
    >>> tree = symdft.FaultTree("A", [symdft.Event("A", symdft.Hazard(2 * sympy.Symbol("t")))])
    >>> print(f"{symdft.solve(tree).cdf(1):.4f}")
    0.6321
    """

    title = "Hazard function"

    def canonical(self) -> Lifetime:
        return Exponential(self.expression) if self._is_constant else self

    def caption(self, show: Callable[[Value], str]) -> str:
        return f"h = {show(self.expression)}"

    def numeric(self, arithmetic: Arithmetic) -> Law:
        from symdft.algebra.laws.expression_laws import FromHazard

        return FromHazard(arithmetic, self.expression)

    @cached_property
    def end(self) -> Value | None:
        from symdft.algebra.expressions.features import pole_of

        return None if parameters_in(self.expression) else pole_of(self.expression)

    @property
    def may_end_unseen(self) -> bool:  # type: ignore[override]
        from symdft.algebra.expressions.features import may_have_pole

        positive = {s: type(s)(s.name, positive=True) for s in self.expression.free_symbols}
        return bool(parameters_in(self.expression)) and may_have_pole(self.expression.xreplace(positive))


@dataclass(frozen=True)
class Scipy(Regular, named=False):
    """A continuous `scipy.stats` distribution on [0, ∞), as `as_frozen` gives it."""

    frozen: Any

    def __post_init__(self) -> None:
        if getattr(start := self.frozen.support()[0], "ndim", 0):
            raise ModelError("this scipy.stats distribution has arrays as arguments", remedy="a lifetime is one law")
        if not start >= 0:
            raise ModelError("this scipy.stats distribution allows negative lifetimes, or its arguments are invalid")

    def caption(self, show: Callable[[Value], str]) -> str:
        return f"scipy {self.frozen.dist.name if hasattr(self.frozen, 'dist') else self.frozen}"

    def numeric(self, arithmetic: Arithmetic) -> Law:
        from symdft.algebra.laws.scipy_laws import FromScipy

        return FromScipy(arithmetic, self.frozen)

    @property
    def end(self) -> Value | None:
        last = float(self.frozen.support()[1])
        return Fraction(str(last)) if last < math.inf else None


@dataclass(frozen=True)
class _RandomVariable:
    """One of SciPy's random variables, with the names that a frozen distribution has for its methods."""

    variable: Any
    _NAMES: ClassVar = {"sf": "ccdf", "logsf": "logccdf", "ppf": "icdf", "isf": "iccdf", "std": "standard_deviation"}

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "variable":
            raise AttributeError(name)
        return getattr(self.variable, self._NAMES.get(name, name))

    def __str__(self) -> str:
        return " ".join(str(self.variable).split())


def as_frozen(raw: object) -> Any:
    """A continuous distribution of scipy.stats, of either kind, as a frozen one; None for anything else."""
    if all(hasattr(raw, name) for name in ("dist", "logpdf", "logsf", "support")):
        return raw
    discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(raw).__mro__)
    variable = all(hasattr(raw, name) for name in ("logpdf", "logccdf", "icdf", "support"))
    return _RandomVariable(raw) if variable and not discrete and not isinstance(raw, type) else None


def as_lifetime(raw: object) -> Lifetime:
    if isinstance(raw, Lifetime):
        return raw
    if frozen := as_frozen(raw):
        return Scipy(frozen)
    raise ModelError(f"expected a lifetime such as Exponential(rate) or a continuous scipy.stats law: {raw!r}")
