"""Wei and Fang, Theorem 3. For independent X and Y,

    f_AND(z)  = F_X f_Y + F_Y f_X                                          (Eq. 10)
    f_OR(z)   = f_X + f_Y − (F_X F_Y)′                                     (Eq. 11)
    f_PAND(z) = F_X f_Y + δ(z − ∞) ∫₀^∞ f_Y(y) (1 − F_X(y)) dy             (Eq. 12, corrected)

Each is normalised, and gives the probability of the gate's event.
"""

from collections.abc import Callable
from itertools import combinations, pairwise

from sympy import Add, Expr, Integral, Mul, S, Symbol, oo

from symdft.network.calculus.integration import integral
from symdft.network.calculus.notation import u, u0, variable
from symdft.network.checks.claims import Claims, failed_by
from symdft.network.checks.claims import t as time
from symdft.network.gates import cpds
from symdft.network.gates.single_gate import derive_gate

from .symbols import F_X, F_Y, Equations, f_X, f_Y, p, t, x, y, z

claim = Claims()

# The density, the mass at infinity, and the probability of the event by time t.
RESULTS = {
    "AND": (F_X(t) * f_Y(t) + F_Y(t) * f_X(t), 0, F_X(t) * F_Y(t)),
    "OR": (f_X(t) + f_Y(t) - (F_X(t) * F_Y(t)).diff(t), 0, 1 - (1 - F_X(t)) * (1 - F_Y(t))),
    "PAND": (
        F_X(t) * f_Y(t),
        Integral(f_Y(y) * (1 - F_X(y)), (y, 0, oo)),
        Integral(f_X(x) * (F_Y(t) - F_Y(x)), (x, 0, t)),
    ),
}


@claim("Theorem 3: {} gives the paper's density", RESULTS)
def density(gate: str) -> Equations:
    """Eliminating x and y gives Eq. 10, 11 or 12."""
    yield (found := derive_gate(gate))
    yield found.pdf, RESULTS[gate][0]
    yield found.never, RESULTS[gate][1]


@claim("Theorem 3: the law of {} is normalised", RESULTS)
def normalised(gate: str) -> Equations:
    """Its density and its mass at infinity add up to 1."""
    found = derive_gate(gate)
    yield integral(found.pdf.xreplace({t: z}), z, S.Zero, oo) + found.never, 1


@claim("Theorem 3: {} has the probability of its event", RESULTS)
def probability(gate: str) -> Equations:
    """P(Z <= t) is P(X <= t and Y <= t), P(X <= t or Y <= t), or P(X <= Y <= t)."""
    yield derive_gate(gate).cdf, RESULTS[gate][2]


def at_least(k: int, inputs: list[Symbol]) -> Expr:
    groups = (group for size in range(k, len(inputs) + 1) for group in combinations(inputs, size))
    return Add(*(Mul(*(u(time - v) if v in group else u0(v - time) for v in inputs)) for group in groups))


def ordered(step: Callable[[Expr], Expr], inputs: list[Symbol]) -> Expr:
    return Mul(*(step(later - earlier) for earlier, later in pairwise(inputs)), u(time - inputs[-1]))


def first(step: Callable[[Expr], Expr], inputs: list[Symbol]) -> Expr:
    return Mul(*(step(other - inputs[0]) for other in inputs[1:]), u(time - inputs[0]))


# For each gate, its CPD and the indicator of "it has failed by t" as docs/semantics.md words it.
EVENTS: dict[str, Callable[[list[Symbol]], list[tuple[Expr, Expr]]]] = {
    "and": lambda v: [(cpds.and_(z, v), Mul(*(u(time - each) for each in v)))],
    "or": lambda v: [(cpds.or_(z, v), 1 - Mul(*(u0(each - time) for each in v)))],
    "vot": lambda v: [(cpds.vot(z, v, k + 1), at_least(k + 1, v)) for k in range(len(v))],
    "pand": lambda v: [(cpds.pand(z, v), ordered(u, v))],
    "pand-excl": lambda v: [(cpds.pand(z, v, exclusive=True), ordered(u0, v))],
    "por": lambda v: [(cpds.por(z, v), first(u, v))],
    "por-excl": lambda v: [(cpds.por(z, v, exclusive=True), first(u0, v))],
    "pdep": lambda v: [(cpds.pdep(z, v[0], p), p * u(time - v[0]))],
    "mutex": lambda v: [(cpds.mutex(z, v[1], v[:1], v[2:]), u0(v[0] - v[1]) * first(u, v[1:]))],
}


@claim("Theorem 3, for any inputs: {} is its event", EVENTS)
def event(gate: str) -> Equations:
    """Given 2 or 3 input times, P(Z <= t) is the event's indicator. So inputs may be dependent, tied or infinite."""
    for count in 2, 3:
        inputs = [variable(f"x{i + 1}") for i in range(count)]
        for cpd, indicator in EVENTS[gate](inputs):
            yield failed_by([(z, cpd)], inputs, z), indicator
