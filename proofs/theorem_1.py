"""Wei and Fang, Theorem 1. A warm spare Y, activated at x, has the hazard

    λ(y | x) = u(x − y) α λ(y) + u(y − x) λ(y),  with λ = f_Y / (1 − F_Y),        (Eq. 5)

and therefore the density

    f(y | x) = u(x − y) α f_Y(y) (1 − F_Y(y))^(α−1) + u(y − x) f_Y(y) (1 − F_Y(x))^(α−1).   (Eq. 4)
"""

from collections.abc import Callable

from sympy import Expr, exp

from symdft.network.calculus.notation import u, u0
from symdft.network.checks.claims import Claims
from symdft.network.elimination.cells import cells
from symdft.network.elimination.factors import Factor, Region, factor
from symdft.network.elimination.literal import sum_out
from symdft.network.gates import cpds

from .symbols import F_Y, Equations, Y, alpha, f_Y, g, w, x, y

claim = Claims()


def hazard(age: Expr) -> Expr:
    return (u(x - age) * alpha + u0(age - x)) * f_Y(age) / (1 - F_Y(age))


def density_from(hazard: Callable[[Expr], Expr]) -> Factor:
    cumulative = sum_out(factor(hazard(w) * u(y - w), None, [w, x, y]), w)
    survival = {Region(steps=cell.steps): exp(-cell.value) for cell in cells(cumulative)}
    return factor(hazard(y), None, [x, y]) * Factor(frozenset(), cumulative.scope, frozenset(), survival)


def product_cpd() -> Factor:
    return factor(cpds.spare(y, x, Y, Y.scaled(alpha), "hazard"), None, [x, y])


@claim("Theorem 1: the warm spare's CPD follows from its hazard")
def from_the_hazard() -> Equations:
    """f(y | x) = hazard(y | x) exp(-H), where H is the integral of that hazard from 0 to y."""
    yield density_from(hazard), product_cpd()


@claim("Theorem 1: that CPD is Eq. 4")
def equation_4() -> Equations:
    """The CPD that symdft uses is the paper's, with the second step strict."""
    standby = u(x - y) * alpha * f_Y(y) * (1 - F_Y(y)) ** (alpha - 1)
    yield product_cpd(), standby + u0(y - x) * f_Y(y) * (1 - F_Y(x)) ** (alpha - 1)


@claim("Theorem 1, for rdep: a dependent's CPD follows from its hazard")
def loaded() -> Equations:
    """The hazard is multiplied by g once the trigger has failed, at x."""
    cpd = factor(cpds.rdep(y, [x], lambda come: Y.scaled(g ** len(come))), None, [x, y])
    yield density_from(lambda age: (u(x - age) + g * u0(age - x)) * f_Y(age) / (1 - F_Y(age))), cpd
