"""Statements in the paper that do not hold as printed. Each is refuted by a concrete example."""

from sympy import Expr, Rational, S, exp, oo

from symdft.network.calculus.integration import integral
from symdft.network.calculus.notation import delta, never, u
from symdft.network.checks.claims import Claims
from symdft.network.checks.normalisation import unit_mass
from symdft.network.elimination.factors import factor
from symdft.network.gates import cpds, priors
from symdft.network.gates.single_gate import derive_gate

from .symbols import Equations, alpha, lambda_X, lambda_Y, t, x, y, z

claim = Claims()
EXAMPLE = {lambda_X: 1, lambda_Y: 3, alpha: Rational(1, 2), t: 1}


def F_X(time: Expr) -> Expr:
    return 1 - exp(-time)


def F_Y(time: Expr) -> Expr:
    return 1 - exp(-3 * time)


@claim("Misprint: Eq. 12 as printed", expected="refuted")
def equation_12() -> Equations:
    """Its mass at infinity integrates f_Y (1 - F_Y), where F_X belongs. Take rates 1 and 3: printed, then true."""
    printed = integral(F_Y(y).diff(y) * (1 - F_Y(y)), y, S.Zero, oo)
    yield printed, derive_gate("pand", symbolic=True).never.subs(EXAMPLE)


@claim("Misprint: Eq. 14 as printed", expected="refuted")
def equation_14() -> Equations:
    """It has 1 - (1 - F_Y^alpha) for 1 - (1 - F_Y)^alpha. Take rates 1 and 3, alpha = 1/2 and z = 1:
    printed, then true.
    """
    waited = integral(F_X(x).diff(x) * (1 - F_Y(x)) ** (alpha - 1), x, S.Zero, t)
    printed = F_Y(t).diff(t) * waited + F_X(t).diff(t) * (1 - (1 - F_Y(t) ** alpha))
    yield printed.subs(EXAMPLE), derive_gate("wsp", symbolic=True).pdf.subs(EXAMPLE)


def density_of_spare(law: priors.Law, standby: priors.Law, ageing: str) -> Expr:
    """f(y | x) at x = 1 and y = 2."""
    cpd = factor(cpds.spare(y, x, law, standby, ageing), y, [x])
    return cpd.expression().subs({x: 1, y: 2})


@claim("Misprint: the cold spare is Eq. 4 at alpha = 1", expected="refuted")
def cold_at_one() -> Equations:
    """That is the hot spare. Take rate 1, x = 1 and y = 2: Eq. 4, then Eq. 8."""
    law = priors.exponential(S.One)
    yield density_of_spare(law, law.scaled(S.One), "hazard"), density_of_spare(law, priors.NEVER, "renewal")


@claim("Misprint: Eq. 8 is the limit of Eq. 4 for any spare", expected="refuted")
def cold_limit() -> Equations:
    """Take a Weibull spare with shape 2 and scale 1, x = 1 and y = 2: Eq. 4 as alpha -> 0, then Eq. 8."""
    law = priors.weibull(S(2), S.One)
    limit = density_of_spare(law, law.scaled(alpha), "hazard").limit(alpha, 0)
    yield limit, density_of_spare(law, priors.NEVER, "renewal")


PRINTED = {
    "Eq. 1": u(x - y) * delta(z - x) + u(y - x) * delta(z - y),
    "Eq. 2": u(x - y) * delta(z - y) + u(y - x) * delta(z - x),
    "Eq. 3": u(y - x) * delta(z - y) + u(x - y) * never(z),
}


@claim("Misprint: with u(0) = 1, {} is normalised at a tie", PRINTED, expected="refuted")
def ties(equation: str) -> Equations:
    """Both of its terms count where the inputs fail together, so one step must be strict."""
    yield unit_mass(factor(PRINTED[equation], z, [x, y]))
