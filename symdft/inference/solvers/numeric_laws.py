"""A model's lifetimes as numeric laws."""

import numpy as np

from symdft.algebra.arithmetic import Arithmetic
from symdft.algebra.laws import derived_laws, law
from symdft.model import derived, lifetimes
from symdft.model.lifetimes import Lifetime
from symdft.model.values import time


@np.errstate(all="ignore")
def law_of(lifetime: Lifetime, arithmetic: Arithmetic) -> law.Law:
    """The law of a canonical lifetime without parameters. Call its methods under np.errstate(all="ignore")."""
    match lifetime:
        case lifetimes.Exponential(rate):
            return law.Weibull(arithmetic, 1, 1 / rate) if rate else law.Discrete(arithmetic, ())
        case lifetimes.Weibull(shape, scale):
            return law.Weibull(arithmetic, shape, scale)
        case lifetimes.Gamma(shape, rate) | lifetimes.Erlang(shape, rate):
            return law.Gamma(arithmetic, shape, rate)
        case lifetimes.Lognormal(mu, sigma):
            return law.Lognormal(arithmetic, mu, sigma)
        case lifetimes.Normal(mean, sd):
            return law.Normal(arithmetic, mean, sd)
        case lifetimes.Uniform(low, high):
            return law.Uniform(arithmetic, low, high)
        case lifetimes.Discrete(atoms):
            return law.Discrete(arithmetic, atoms)
        case lifetimes.Probability(probability, inner) if inner:
            return derived_laws.Defective(law_of(inner, arithmetic), probability)
        case derived.Aged(inner, age):
            return derived_laws.Aged(law_of(inner, arithmetic), age)
        case derived.Scaled(inner, factor):
            return derived_laws.Scaled(law_of(inner, arithmetic), factor)
    from symdft.algebra.laws import expression_laws

    match lifetime:
        case lifetimes.Cdf(expression):
            return expression_laws.FromCdf(arithmetic, expression, time())
        case lifetimes.Hazard(expression):
            return expression_laws.FromHazard(arithmetic, expression)
        case lifetimes.Scipy(frozen):
            from symdft.algebra.laws.scipy_laws import FromScipy

            return FromScipy(arithmetic, frozen)
    raise TypeError(f"not a canonical lifetime: {lifetime!r}")
