"""The former name of `Lifetime.numeric`, until its users have switched."""

import numpy as np

from symdft.algebra.arithmetic import Arithmetic
from symdft.algebra.laws.law import Law
from symdft.model.lifetimes import Lifetime


@np.errstate(all="ignore")
def law_of(lifetime: Lifetime, arithmetic: Arithmetic) -> Law:
    return lifetime.numeric(arithmetic)
