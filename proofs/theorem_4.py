"""Wei and Fang, Theorem 4. With a primary X and a spare Y,

    f_WSP(z) = f_Y(z) ∫₀^z f_X(x) (1 − F_Y(x))^(α−1) dx + f_X(z) (1 − (1 − F_Y(z))^α)    (Eq. 14, corrected)
    f_HSP(z) = f_Y F_X + f_X F_Y                                                         (Eq. 15)
    f_CSP(z) = ∫₀^z f_X(x) f_Y(z − x) dx                                                 (Eq. 16)

The paper shows that these match the Markov chain when X and Y are exponential with one rate. Here the rates may
differ, and normalisation and equivalence are proved for any lifetimes, under each ageing law.
"""

from sympy import Expr, Integral, Matrix, S, Symbol, cancel, exp, eye, factorial, oo, zeros

from symdft.network.calculus.integration import integral
from symdft.network.checks.claims import Claims
from symdft.network.elimination.marginals import marginal
from symdft.network.gates import priors
from symdft.network.gates.single_gate import derive_gate, gate_network

from .symbols import F_X, F_Y, Q_Y, Equations, alpha, f_X, f_Y, lambda_X, lambda_Y, t, x, z

claim = Claims()

DENSITIES = {
    "wsp": f_Y(t) * Integral(f_X(x) * (1 - F_Y(x)) ** (alpha - 1), (x, 0, t)) + f_X(t) * (1 - (1 - F_Y(t)) ** alpha),
    "hsp": f_Y(t) * F_X(t) + f_X(t) * F_Y(t),
    "csp": Integral(f_X(x) * f_Y(t - x), (x, 0, t)),
}


def S_Y(age: Expr) -> Expr:
    return 1 - F_Y(age)


# The chance that a spare activated at x lives past t ≥ x, as docs/semantics.md gives it, and the dormancy.
SPARES = {
    "wsp": (S_Y(x) ** alpha * S_Y(t) / S_Y(x), alpha),
    "wsp-renewal": (S_Y(x) ** alpha * S_Y(t - x), alpha),
    "wsp-equivalent": (S_Y(Q_Y(1 - S_Y(x) ** alpha) + t - x), alpha),
    "hsp": (S_Y(t), 1),
    "csp": (S_Y(t - x), 0),
}


@claim("Theorem 4: {} gives the paper's density", DENSITIES)
def density(gate: str) -> Equations:
    """Eliminating x and y gives Eq. 14, 15 or 16."""
    yield (found := derive_gate(gate))
    yield found.pdf, DENSITIES[gate]
    yield found.never, 0


def markov_chain(primary: Expr, spare: Expr, dormancy: Expr) -> Expr:
    """P(both have failed by t), from the chain's generator by its Laplace transform. No CPD is used."""
    states = [(False, False), (True, False), (False, True), (True, True)]  # has the primary failed, has the spare
    generator = zeros(4)
    for i, (primary_failed, spare_failed) in enumerate(states):
        if not primary_failed:
            generator[i, states.index((True, spare_failed))] = primary
        if not spare_failed:
            generator[i, states.index((primary_failed, True))] = spare if primary_failed else dormancy * spare
        generator[i, i] = -sum(generator.row(i))
    s, poles = Symbol("s"), list(generator.diagonal())
    transform = (s * eye(4) - generator).upper_triangular_solve(Matrix([0, 0, 0, 1]))[0]
    residues = []
    for pole in dict.fromkeys(poles):
        order = poles.count(pole)
        regular = cancel(transform * (s - pole) ** order) * exp(s * t)
        residues.append(regular.diff(s, order - 1).subs(s, pole) / factorial(order - 1))
    return sum(residues)


@claim("Theorem 4: exponential {} solves its Markov chain", SPARES)
def markov(gate: str) -> Equations:
    """For two different rates, and for one rate as in the paper."""
    yield (found := derive_gate(gate, symbolic=True))
    yield found.cdf, markov_chain(lambda_X, lambda_Y, SPARES[gate][1])
    equal_rates = marginal(gate_network(gate, lambda _: priors.exponential(lambda_X)), z)
    yield equal_rates.cdf, markov_chain(lambda_X, lambda_X, SPARES[gate][1])


@claim("Theorem 4, for any lifetimes: the law of {} is normalised", SPARES)
def normalised(gate: str) -> Equations:
    """The density integrates to 1, once the order of its two integrals is exchanged."""
    yield integral(derive_gate(gate).pdf.xreplace({t: z}), z, S.Zero, oo), 1


@claim("Theorem 4, for any lifetimes: {} has the probability of its event", SPARES)
def probability(gate: str) -> Equations:
    """P(Z <= t) is the chance that the primary fails at some x <= t and the spare does not live past t."""
    yield derive_gate(gate).cdf, Integral(f_X(x) * (1 - SPARES[gate][0]), (x, 0, t))
