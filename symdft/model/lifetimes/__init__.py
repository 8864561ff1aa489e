"""Lifetime laws, one class each. Stored trees name these classes by this package."""

from symdft.model.lifetimes.base import LAWS, Argument, Lifetime, argument
from symdft.model.lifetimes.derived import Aged, Probability, Scaled, aged, scaled
from symdft.model.lifetimes.discrete import Discrete, Empirical, Fixed, House
from symdft.model.lifetimes.expression import Cdf, Hazard, Scipy, as_frozen, as_lifetime
from symdft.model.lifetimes.parametric import NEVER, Erlang, Exponential, Gamma, Lognormal, Normal, Uniform, Weibull
from symdft.model.lifetimes.shifted import Shifted

__all__ = [  # noqa: RUF022
    "LAWS", "NEVER", "Argument", "Lifetime", "argument", "as_frozen", "as_lifetime",
    "Exponential", "Weibull", "Erlang", "Gamma", "Lognormal", "Normal", "Uniform",
    "Fixed", "House", "Discrete", "Empirical", "Cdf", "Hazard", "Scipy", "Probability",
    "Aged", "Scaled", "Shifted", "aged", "scaled",
]  # fmt: skip
