"""The engine's numbers against formulas that owe it nothing.

The fast rules are proved on formulas. What turns them into numbers is other code, so each of its routes is run here
as `solve` runs it. The formula comes from literal elimination of the CPDs or from the textbook.
"""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from sympy import Expr, Integral, Rational, exp, sqrt

from symdft.algebra.evaluation import value_at
from symdft.analysis.solve.methods import solve
from symdft.formats.registry import loads
from symdft.model.system import resolve
from symdft.network.checks.claims import Claims
from symdft.network.checks.normalisation import Finding
from symdft.network.checks.zero_test import NUMERIC, REFUTED
from symdft.network.gates.build import TAKES, derive_literally

from .symbols import Equations, t, w

claim = Claims()
TIMES = [0.375, 1.625]
_WEAR = "shape=2 rate=1"


def agree(what: str, found: Iterable[Any], formula: Expr, times: Iterable[Any] = TIMES) -> Finding:
    finding = Finding(NUMERIC)
    for value, time in zip(found, times, strict=True):
        if not abs(value - (exact := value_at(formula, {t: Fraction(float(time))}))) <= 1e-8 * abs(exact):
            finding.add(REFUTED, f"the {what} at t = {float(time):g} is {float(value):.10g} against {exact:.10g}")
    return finding


def by_the_cpds(text: str, methods: Iterable[str], *, summaries: bool = False) -> Equations:
    tree = loads(f"toplevel Z; {text};")
    law = derive_literally(resolve(tree, takes=TAKES), "Z")
    for method in methods:
        # In doubles even the closed method takes the Markov chain.
        life = solve(tree, method=method, digits=20 if method == "closed" else None)
        for what, formula in ("cdf", law.cdf), ("sf", 1 - law.cdf), ("pdf", law.pdf):
            yield agree(f"{what} by {method}", getattr(life, what)(TIMES), formula)
        if summaries:
            yield agree(f"mean by {method}", [life.mean()], law.mttf, [0])
            yield agree(f"cdf at the quantile by {method}", [0.3], law.cdf, [life.ppf(0.3)])


MESHES = {
    "a warm spare under ageing=hazard": f"Z wsp X Y; X lambda=1; Y {_WEAR} dorm=0.5 ageing=hazard",
    "a warm spare under ageing=renewal": f"Z wsp X Y; X lambda=1; Y {_WEAR} dorm=0.5 ageing=renewal",
    "a warm spare under ageing=equivalent": f"Z wsp X Y; X lambda=1; Y {_WEAR} dorm=0.25 ageing=equivalent",
    "restarted lives in turn": "Z csp W X Y; W lambda=1; X dist=uniform(0, 1); Y dist=uniform(0.25, 2)",
    "a discrete life that starts late": "Z csp X Y; X lambda=1; Y dist=discrete(0.25: 0.3, 1: 0.7)",
    "set instants under a priority gate": f"Z pand X Y; X dist=discrete(0: 0.2, 1: 0.5); Y {_WEAR}",
    "a module as one lifetime": f"Z pand G Y; G and W X; W {_WEAR}; X prob=0.5; Y lambda=1",
    "a load": f"Z or Y; R rdep=3 X Y; X lambda=1; Y {_WEAR}",
}


@claim("Numbers: piecewise polynomials for {}", MESHES, expected=NUMERIC)
def mesh(name: str) -> Equations:
    """The unreliability, the reliability and the density are those of literal elimination."""
    yield from by_the_cpds(MESHES[name], ["piecewise"])


EXPONENTIAL = {
    "a spare that may not start": "Z wsp X Y; X lambda=1; Y lambda=2 phases=2 dorm=0 start_failure=0.1",
    "a cluster under static logic": "Z or G H; G pand X Y; H and Y W; W lambda=3; X lambda=1; Y lambda=0.5",
    "static logic inside a chain": "Z csp G Y; G and W X; W lambda=1; X lambda=2; Y lambda=0.5",
    "a chain inside a chain": "Z csp G Y; G wsp W X; W lambda=1; X lambda=2 dorm=0.25; Y lambda=3",
}


@claim("Numbers: every exact method for {}", EXPONENTIAL, expected=NUMERIC)
def methods(name: str) -> Equations:
    """Markov chains, closed forms and piecewise polynomials, with the mean and a quantile."""
    yield from by_the_cpds(EXPONENTIAL[name], ["auto", "closed", "piecewise"], summaries=True)


@claim("Numbers: piecewise polynomials for restarted lives at once", expected=NUMERIC)
def at_once() -> Equations:
    """Two lives start when W fails, and the first to end fails the system."""
    life = solve(loads(f"toplevel Z; Z or X Y; G seq W X; H seq W Y; W lambda=1; X {_WEAR}; Y shape=3 rate=1;"))
    yield agree("cdf", life.cdf(TIMES), Integral(exp(w - t) * (1 - exp(-(w**2) - w**3)), (w, 0, t)))


@claim("Numbers: a row of equal spares", expected=NUMERIC)
def row() -> Equations:
    """Six cold exponential lives make an Erlang one, and six uniform lives end by t <= 1 with probability t^6/720."""
    erlang = 1 - exp(-t) * (1 + t + t**2 / 2 + t**3 / 6 + t**4 / 24 + t**5 / 120)
    for law, formula in ("lambda=1", erlang), ("dist=uniform(0, 2)", (t / 2) ** 6 / 720):
        yield agree("cdf", solve(loads(f"toplevel Z; Z csp X; X {law} repl=6;")).cdf(TIMES), formula)


@claim("Numbers: repair and tests", expected=NUMERIC)
def repair() -> Equations:
    """Two parts in parallel that fail at rate 1 and are repaired at rate 4, and one that is tested at 1, 2, 3, ..."""
    parallel = loads("toplevel Z; Z and X Y; X lambda=1 repair=4; Y lambda=1 repair=4;")
    pair = solve(parallel)
    down = (1 - exp(-5 * t)) / 5
    slow, fast = ((7 + sign * sqrt(41)) / 2 for sign in (-1, 1))  # the rates at which the pair's survival decays
    yield agree("unavailability", pair.unavailability(TIMES), down**2)
    survival = (fast * exp(-slow * t) - slow * exp(-fast * t)) / (fast - slow)
    for life in pair, solve(parallel, digits=20):
        yield agree("reliability", life.sf(TIMES), survival)
    yield agree("frequency", pair.frequency(TIMES), 2 * down * (1 - down))
    yield agree("mean time to the first failure", [pair.mean()], Rational(7, 2), [0])
    crewed = solve(loads("toplevel Z; Z and X Y; C crew=1 X Y; X lambda=1 repair=4; Y lambda=1 repair=4;"))
    yield agree("long run with one repairer", [crewed.unavailability(float("inf"))], Rational(1, 13), [0])
    tested = solve(loads("toplevel X; X lambda=1 test=1;"))
    yield agree("unavailability after a test", tested.unavailability(TIMES[1:]), 1 - exp(1 - t), TIMES[1:])
    yield agree("mean unavailability", [tested.mean_unavailability(3)], exp(-1), [3])
