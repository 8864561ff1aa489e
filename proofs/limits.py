"""The ends of the dormancy's range, and where the three ageing laws meet."""

from sympy import S

from symdft.model.elements import AGEING_LAWS
from symdft.network.checks.claims import Claims, failed_by
from symdft.network.elimination.factors import Factor, collect
from symdft.network.elimination.marginals import marginal
from symdft.network.gates import cpds, priors
from symdft.network.gates.priors import NEVER, Law
from symdft.network.gates.single_gate import derive_gate, gate_network

from .symbols import Equations, Y, alpha, lambda_Y, x, y, z

claim = Claims()


def spare(law: Law, standby: Law, ageing: str) -> Factor:
    return failed_by([(y, cpds.spare(y, x, law, standby, ageing))], [x], y)


def at_dormancy(value: int, law: Law, ageing: str) -> Factor:
    """The limit of the spare's conditional law at a finite x. It is continuous in α wherever 0 < F_Y < 1."""
    warm = spare(law, law.scaled(alpha), ageing)
    terms = ((region, weight.cancel().subs(alpha, S(value))) for region, weight in warm.terms.items())
    return Factor(warm.heads, warm.scope, warm.unbounded, collect(terms))


@claim("Limits: alpha = 1 is AND under ageing={}", ["hazard", "equivalent"])
def hot(ageing: str) -> Equations:
    """The spare's law no longer depends on its activation, and the gate is an AND."""
    yield at_dormancy(1, Y, ageing), failed_by([(y, cpds.lifetime(y, Y))], [x], y)
    gate = "wsp" if ageing == "hazard" else "wsp-equivalent"
    yield derive_gate(gate).cdf.subs(alpha, 1), derive_gate("and").cdf


@claim("Limits: alpha = 1 is AND under ageing=renewal", expected="refuted")
def hot_renewal() -> Equations:
    """Activation makes the spare new, which matters if it wears: take X and Y Weibull with shape 2 and scale 1."""
    renewed, both = (
        marginal(gate_network(g, lambda _: priors.weibull(S(2), S.One)), z) for g in ("wsp-renewal", "and")
    )
    yield renewed.cdf.subs(alpha, 1), both.cdf


@claim("Limits: alpha -> 0 is the cold spare of Eq. 8 under ageing={}", ["renewal", "equivalent"])
def cold(ageing: str) -> Equations:
    """In the limit the spare starts a new life at x."""
    yield at_dormancy(0, Y, ageing), spare(Y, NEVER, "renewal")


@claim("Limits: alpha -> 0 under ageing=hazard is a spare of age x")
def cold_hazard() -> Equations:
    """The spare ages on the shelf without failing. That is Eq. 8 if it is exponential."""
    yield at_dormancy(0, Y, "hazard"), spare(Y, NEVER, "hazard")
    exponential = priors.exponential(lambda_Y)
    yield at_dormancy(0, exponential, "hazard"), spare(exponential, NEVER, "renewal")


@claim("Limits: the three ageing laws agree for exponentials")
def memoryless() -> Equations:
    """They give one conditional law, for every dormancy and activation time."""
    law = priors.exponential(lambda_Y)
    first, *others = (spare(law, law.scaled(alpha), ageing) for ageing in AGEING_LAWS)
    for other in others:
        yield first, other
