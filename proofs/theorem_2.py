"""Wei and Fang, Theorem 2: Eqs. 1 to 4 and 7 to 9 are normalised, ∫ f(z | x, y) dz = 1.

The paper assumes that x ≠ y. Here the mass is 1 for all inputs in [0, ∞], equal and infinite ones included, and
for every gate that symdft has. tests/network/test_proofs.py fails if a kind of gate is missing below.
"""

from collections.abc import Callable, Iterator

from sympy import Expr, Symbol

from symdft.model.elements import AGEING_LAWS
from symdft.network.calculus.notation import variable
from symdft.network.checks.claims import Claims
from symdft.network.checks.normalisation import no_negative_part
from symdft.network.elimination.factors import factor
from symdft.network.elimination.literal import sum_out
from symdft.network.gates import cpds
from symdft.network.gates.priors import NEVER, Law, abstract

from .symbols import Equations, Y, alpha, mixed, p, x, z

claim = Claims()

# The CPDs of each kind of gate over some inputs.
LOGIC: dict[str, Callable[[list[Symbol]], list[Expr]]] = {
    "and": lambda inputs: [cpds.and_(z, inputs)],
    "or": lambda inputs: [cpds.or_(z, inputs)],
    "vot": lambda inputs: [cpds.vot(z, inputs, k + 1) for k in range(len(inputs))],
    "pand": lambda inputs: [cpds.pand(z, inputs)],
    "pand-excl": lambda inputs: [cpds.pand(z, inputs, exclusive=True)],
    "por": lambda inputs: [cpds.por(z, inputs)],
    "por-excl": lambda inputs: [cpds.por(z, inputs, exclusive=True)],
    "fdep": lambda inputs: [cpds.fdep(z, inputs[0], inputs[-1])],
    "pdep": lambda inputs: [cpds.pdep(z, inputs[0], p)],
    "mutex": lambda inputs: [cpds.mutex(z, own, inputs[:i], inputs[i + 1 :]) for i, own in enumerate(inputs)],
}


@claim("Theorem 2: {} is normalised", LOGIC)
def logic(gate: str) -> Equations:
    """Mass 1 and no negative part for 1 to 3 inputs, ties and infinities included."""
    for count in 1, 2, 3:
        inputs = [variable(f"x{i + 1}") for i in range(count)]
        for cpd in LOGIC[gate](inputs):
            conditional = factor(cpd, z, inputs, inputs)
            yield sum_out(conditional, z), 1
            yield no_negative_part(conditional)


def lifetimes(ageing: str, name: str = "Y") -> Iterator[Law]:
    yield abstract(name)
    yield abstract(name).with_probability(p)
    if ageing != "equivalent":  # which a model may not combine with atoms
        yield mixed(name)


def normalised(cpd: Expr) -> Equations:
    yield sum_out(factor(cpd, z, [x], [x]), z), 1


@claim("Theorem 2: wsp is normalised under ageing={}", AGEING_LAWS)
def warm(ageing: str) -> Equations:
    """Mass 1 for every activation time, for any dormancy or standby law, with atoms and mass at infinity."""
    for law in lifetimes(ageing):
        yield from normalised(cpds.spare(z, x, law, law.scaled(alpha), ageing))
    for law, standby in zip(lifetimes(ageing), lifetimes(ageing, "W"), strict=True):
        yield from normalised(cpds.spare(z, x, law, standby, ageing))
    yield no_negative_part(factor(cpds.spare(z, x, Y, Y.scaled(alpha), ageing), z, [x], [x]))


PARTS: dict[str, Callable[[Law], list[Expr]]] = {
    "csp": lambda law: [cpds.spare(z, x, law, NEVER, ageing) for ageing in ("hazard", "renewal")],
    "hsp": lambda law: [cpds.spare(z, x, law, law, "hazard")],
    "seq": lambda law: [cpds.seq(z, x, law)],
    "a basic event": lambda law: [cpds.lifetime(z, law)],
}


@claim("Theorem 2: {} is normalised", PARTS)
def part(gate: str) -> Equations:
    """Mass 1 for any lifetime, with atoms and mass at infinity."""
    for law in lifetimes("renewal"):
        for cpd in PARTS[gate](law):
            yield from normalised(cpd)
    for cpd in PARTS[gate](Y):
        yield no_negative_part(factor(cpd, z, [x], [x]))
