"""Wei and Fang, Theorem 2: Eqs. 1 to 4 and 7 to 9 are normalised, ∫ f(z | x, y) dz = 1.

The paper assumes that x ≠ y. Here the mass is 1 for all inputs in [0, ∞], equal and infinite ones included, and
for every gate that symdft has.
"""

from collections.abc import Callable, Iterator

from sympy import Expr, S

from symdft.model.elements import AGEING_LAWS, Gate
from symdft.model.gates import GATES, PRIORITY, SPARES
from symdft.network.calculus.notation import variable
from symdft.network.checks.claims import Claims
from symdft.network.checks.normalisation import no_negative_part
from symdft.network.elimination.factors import factor
from symdft.network.elimination.literal import sum_out
from symdft.network.gates import cpds
from symdft.network.gates.priors import NEVER, Law, abstract

from .symbols import Equations, Y, alpha, g, mixed, p, w, x, y, z

claim = Claims()

KINDS = [
    kind for kind in GATES if kind in cpds.CPDS and kind not in (*SPARES, "seq", "rdep")
]  # which are among the parts


@claim("Theorem 2: {} is normalised", [*KINDS, *(f"{kind}-excl" for kind in PRIORITY)])
def logic(name: str) -> Equations:
    """Mass 1 and no negative part for up to 3 inputs, ties and infinities included."""
    row = GATES[name.removesuffix("-excl")]
    for count in range(row.fewest_inputs, max(row.fewest_inputs, 3) + 1):
        inputs = [variable(f"x{i + 1}") for i in range(count)]
        for value in range(1, count + 1) if row.value == "k" else [p]:
            options = {row.value: value} if row.value else {"exclusive": name != row.keyword}
            yield from conditional(Gate("Z", row.keyword, [*map(str, inputs)], **options), inputs)


def conditional(gate: Gate, inputs: list[Expr]) -> Equations:
    variants = [cpds.CPDS[gate.kind](gate, z, inputs)]
    variants += [cpds.CPDS["mutex"](gate, z, inputs, i) for i in range(1, len(inputs)) if gate.kind == "mutex"]
    variants += [cpds.fdep(z, *inputs[:2])] if gate.kind == "fdep" else []
    for cpd in variants:
        yield sum_out(found := factor(cpd, z, inputs, inputs), z), 1
        yield no_negative_part(found)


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


@claim("Theorem 2: rdep is normalised")
def loaded() -> Equations:
    """Mass 1 for any lifetime under one load or two, for a life that starts late, and for parts that share a load."""
    for law in lifetimes("hazard"):
        yield from normalised(cpds.rdep(z, [x], lambda come, law=law: law.scaled(g ** len(come))))  # type: ignore[misc]

    def under(come: set[int]) -> Law:
        return Y.scaled(g ** int(0 in come) * alpha ** int(1 in come))

    late = factor(cpds.rdep(z, [x + w], under, x), z, [x, w])
    for found in factor(cpds.rdep(z, [x, w], under), z, [x, w], [x, w]), late:
        yield sum_out(found, z), 1
        yield no_negative_part(found)
    yield sum_out(factor(cpds.shared_load(z, y, x, Y.scaled(g)), z, [x, y], [x, y]), z), 1


@claim("Theorem 2: start_failure is normalised")
def starting() -> Equations:
    """Mass 1 and no negative part, whenever the part would fail and whenever it enters service."""
    for start in x, S.Zero:
        yield sum_out(found := factor(cpds.start_failure(z, y, start, p), z, [x, y], [x, y]), z), 1
        yield no_negative_part(found)
