"""Every rule that the engine uses in place of literal elimination gives what literal elimination gives.

Each claim runs the engine's own rewriting, exploration and recursion on a small model that calls for the rule,
and the eliminator on the same model's network. An event that a model does not define has an abstract lifetime.
"""

from dataclasses import replace
from itertools import product

from sympy import Add, Expr, S, exp

from symdft.algebra.exppoly import ExpPoly
from symdft.formats.registry import loads
from symdft.inference.plan import Plan
from symdft.inference.planning.modularisation import plan_of
from symdft.inference.solvers.exponential import ClosedForms
from symdft.limits import Budget
from symdft.model.lifetimes import Discrete, Weibull
from symdft.model.system import System, resolve
from symdft.model.tree import FaultTree
from symdft.model.values import parameter
from symdft.network.calculus.integration import integral
from symdft.network.calculus.notation import renamed
from symdft.network.checks.claims import Claims
from symdft.network.elimination.marginals import Marginal, marginal
from symdft.network.gates import priors
from symdft.network.gates.build import TAKES, system_network

from .engine import in_continuous_time, instant_by_instant, number, probabilities
from .symbols import Equations, lambda_X, lambda_Y, t, x

claim = Claims()


def model(text: str, *, discrete: bool = False) -> System:
    """`any` stands for an abstract lifetime, or if `discrete` for one with any masses at 0, 1, 2 and infinity."""
    declarations = "toplevel Z; param alpha; param p; param a; param b; param c; param d;"
    missing = [name for name in "WXY" if name in text and f"{name} any" not in text and f"{name} l" not in text]
    events = "".join(f"{name} any;" for name in missing)
    tree = loads(f"{declarations} {text}; {events}".replace(" any", " shape=2 rate=1"))

    def lifetime(name: str) -> priors.Unknown | Discrete:
        return Discrete({i: parameter(f"{name}{i}") for i in range(3)}) if discrete else priors.Unknown(name)

    parts = [replace(e, lifetime=lifetime(e.name)) if isinstance(e.lifetime, Weibull) else e for e in tree.events]
    return resolve(FaultTree("Z", [*tree.gates, *parts]), keep_free=True, takes=TAKES)


def literally(system: System) -> Marginal:
    graph, top = system_network(system, "Z")
    for _, node in graph.nodes(data=True):
        node["cpd"] = renamed(node["cpd"], {s: number(s) for s in node["cpd"].free_symbols})
    return marginal(graph, top)


def planned(system: System) -> Plan:
    return plan_of(system, "Z", Budget(None))[0]


def for_any_lifetimes(text: str, same_as: str = "") -> Equations:
    yield (found := literally(model(same_as or text)))
    yield probabilities(planned(model(text)), t, in_continuous_time)[1], found.cdf


GATES = {
    "and": "Z and X Y",
    "or": "Z or X Y",
    "vot": "Z 2of3 W X Y",
    "pand": "Z pand X Y",
    "pand-excl": "Z pand-excl X Y",
    "por": "Z por X Y",
    "por-excl": "Z por-excl X Y",
    "mutex": "Z or X; M mutex X Y",
    "fdep": "Z pand X Y; D fdep W Y",
    "pdep": "Z pand X Y; D pdep=p W Y",
    "rdep": "Z or Y; R rdep=a X Y",
    "rdep on a pair that shares a load": "Z and X Y; R rdep=a X Y; Q rdep=b Y X",
    "rdep on a cold spare": "Z csp X Y; R rdep=a W Y; X lambda=b; W lambda=c; Y lambda=d",
    "rdep on a warm spare": "Z wsp X Y; R rdep=a W Y; X lambda=1; W lambda=2; Y lambda=5 dorm=alpha",
    "rdep twice": "Z or Y; R rdep=a X Y; Q rdep=b W Y; X lambda=1; W lambda=2; Y lambda=1",
    "start_failure": "Z pand X Y; X any start_failure=p",
    "start_failure on a cold spare": "Z csp X Y; Y any start_failure=p",
    "start_failure on a warm spare": "Z wsp X Y; Y any dorm=alpha start_failure=p",
    "start_failure in a seq": "Z seq X Y; Y any start_failure=p",
    "hsp": "Z hsp X Y",
    "csp": "Z csp X Y",
    "seq": "Z seq X Y",
    "wsp under ageing=hazard": "Z wsp X Y; Y any dorm=alpha ageing=hazard",
    "wsp under ageing=renewal": "Z wsp X Y; Y any dorm=alpha ageing=renewal",
    "wsp under ageing=equivalent": "Z wsp X Y; Y any dorm=alpha ageing=equivalent",
}


@claim("Fast rules: the engine's process for {} is its CPD", GATES)
def gate(name: str) -> Equations:
    """The recursion over its states gives the same distribution function, for any lifetimes."""
    yield from for_any_lifetimes(GATES[name])


@claim("Fast rules: the engine's ties are those of the CPDs")
def ties() -> Equations:
    """For inputs with any masses at 0, 1, 2 and infinity, which can fail in every order, together, or never."""
    gates = ["and", "or", "vot", "pand", "pand-excl", "por", "por-excl", "mutex", "hsp", "csp", "seq", "start_failure"]
    for text in [*(GATES[name] for name in gates), "Z or Y; M mutex X Y", "Z pand W X Y", "Z por-excl W X Y"]:
        system = model(text, discrete=True)
        plan, cdf = planned(system), literally(system).cdf
        for time in map(S, range(5)):
            yield probabilities(plan, time, instant_by_instant)[1], cdf.subs(t, time)


STRUCTURES = {
    "a module is one lifetime to its parent": ("Z pand G Y; G and W X",),
    "one decision diagram takes repeated events": ("Z or G H; G and W X; H and W Y",),
    "a cluster is one variable of the diagram": ("Z or G H; G pand X Y; H and Y W",),
    "an FDEP whose order cannot matter is an OR": ("Z and X Y; D fdep W X Y",),
    "a PDEP is one coin": ("Z and X Y; D pdep=p W X Y",),
    "a cycle of FDEPs is its least fixed point": ("Z and X W; D fdep X Y; E fdep Y X", "Z and G W; G or X Y"),
    "a cold subtree is one cold spare": ("Z csp X G; G and W Y",),
}


@claim("Fast rules: {}", STRUCTURES)
def structure(rule: str) -> Equations:
    """The engine's plan gives the same distribution function, for any lifetimes."""
    yield from for_any_lifetimes(*STRUCTURES[rule])


@claim("Fast rules: subsystems that share a part are multiplied")
def subsystems() -> Equations:
    """Two equal subsystems, explored apart, with a shared part of any lifetime."""
    # The engine multiplies only large subsystems, so each gets a tall stack of gates that pass a failure on.
    stacks = "".join(f"{name}{i} pand {name}{i + 1};" for name in "GH" for i in range(10))
    events = "X lambda=a; Y lambda=a"
    yield from for_any_lifetimes(
        f"Z and G0 H0; {stacks} G10 pand W X; H10 pand W Y; {events}", f"Z and G H; G pand W X; H pand W Y; {events}"
    )


CHAINS = {
    "exponentials in series are one": "Z wsp X G; G or W Y; X lambda=a; W lambda=b dorm=alpha; Y lambda=c dorm=p",
    "a restarted Erlang life is its phases": "Z csp X Y; X lambda=a; Y lambda=b phases=3",
    "equal spares in turn are a Markov chain": "Z wsp W X Y; W lambda=a; X lambda=b dorm=alpha; Y lambda=b dorm=alpha",
    "symmetric states are lumped": ("Z wsp Y G; G and W X; Y lambda=b; W lambda=a dorm=alpha; X lambda=a dorm=alpha"),
    "unlike units swap once both live on spares": (
        "Z and G H; G csp W Y; H csp X Y; W lambda=a; X lambda=c; Y lambda=b dorm=0"
    ),
    "a shared spare goes to its first claim": (
        "Z and G H; G wsp W Y; H wsp X Y; W lambda=a; X lambda=a; Y lambda=b dorm=alpha"
    ),
}


def expression(function: ExpPoly) -> Expr:
    return Add(*(c * t**k * exp(-rate * t) for (rate, k), c in function.terms.items()))


def closed_form(plan: Plan) -> Expr:
    return expression(ClosedForms(Budget(None), 1000, lambda value: number(value).expand()).of(plan)[1])


@claim("Fast rules: {}", CHAINS)
def chain(rule: str) -> Equations:
    """The engine's closed form is the literal one, for any rates."""
    system = model(CHAINS[rule])
    yield (found := literally(system))
    yield closed_form(planned(system)), found.cdf


@claim("Fast rules: exponential polynomials integrate and convolve")
def algebra() -> Equations:
    """For powers of t up to 2, with equal and with different rates."""
    for j, k, rate in product(range(3), range(3), (lambda_X, lambda_Y)):
        first, second = ExpPoly.term(S.One, lambda_X, j), ExpPoly.term(S.One, rate, k)
        integrand = expression(first).xreplace({t: x}) * expression(second).xreplace({t: t - x})
        yield expression(first.convolve(second)), integral(integrand, x, S.Zero, t)
