"""Comparing the routes to a node's law.

The closed and piecewise routes share the engine's states, so one of them must also agree with literal elimination
or, failing that, with the simulator.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import combinations
from math import inf
from typing import Any

from networkx import moral_graph
from networkx.algorithms.approximation import treewidth_min_degree
from scipy.stats import binom
from sympy import Add, Expr, S, preorder_traversal

from symdft import limits
from symdft.algebra.evaluation import nesting, value_at
from symdft.analysis.defaults import around, has_logic, is_timeless, state_times
from symdft.analysis.solve.methods import solve
from symdft.deadline import within
from symdft.errors import LimitError, OutOfTime, UsageError
from symdft.model.distribution import Distribution
from symdft.model.elements import Event
from symdft.model.lifetimes import Discrete, Erlang, Exponential, Lifetime, scaled
from symdft.model.meaning.features import FEATURES
from symdft.model.system import System, resolve
from symdft.model.tree import FaultTree
from symdft.network.calculus.integration import integral
from symdft.network.calculus.notation import T
from symdft.network.checks.claims import Check, checked
from symdft.network.checks.normalisation import Finding
from symdft.network.checks.zero_test import NUMERIC, PROVED, REFUTED, UNDECIDED, equal
from symdft.network.elimination.marginals import Marginal
from symdft.network.gates.build import derive_literally, system_network

TOLERANCE = 1e-8
_CHANCE = 1e-7  # that a simulation lies this far from a right value
_FEWEST_FAILURES = 100  # that a simulation must expect if it is to check anything
_SELDOM = 0.02  # a probability that a simulation of repairs would check poorly
_SHARES = (0.01, 0.5, 0.99)  # of the probability of ever failing: the routes are compared at those quantiles
_MOST_WORK = 45_000  # of the literal route: the sizes of its integrands, tenfold for each integral inside
_WIDEST = 7  # failure times in one of its factors
_DRAWS = 10_000_000  # of a simulation: its runs times the model's elements
_ENGINE = ("closed", "piecewise")


def route_checks(tree: FaultTree, node: str, warnings: list[str], *, named: bool = False) -> Iterator[Check]:
    """With `named`, each check's name says which node it is about."""
    checks = list(_Routes(tree, node, warnings).checks())
    if not any(not {*check.routes} <= {*_ENGINE} for check in checks):
        detail = "No two of the engine, literal elimination and the simulator could be compared; see the warnings."
        checks.append(Check("two independent routes agree", UNDECIDED, NUMERIC, detail))
    for check in checks:
        yield replace(check, name=f'{check.name} for "{node}"') if named and check.routes else check


class _Routes:
    def __init__(self, tree: FaultTree, node: str, warnings: list[str]) -> None:
        self.tree, self.node, self.warnings = tree, node, warnings
        self.system = resolve(tree, lower=False, takes=FEATURES)
        self.lives: dict[str, Distribution] = {}

    def _solve(self, *methods: str) -> None:
        for method in methods:
            if life := self._attempt(method, partial(solve, self.tree, node=self.node, method=method)):
                self.lives[method] = life

    def _attempt(self, route: str, compute: Callable[[], Any]) -> Any:
        """None if the route refuses. Limits on work come first, so the clock decides only on a very slow machine."""
        try:
            return within(limits.SECONDS, compute)
        except OutOfTime:
            self.warnings.append(f"the {route} route ran out of time; a faster machine might have compared it")
        except (UsageError, LimitError, ArithmeticError) as error:
            self.warnings.append(f"the {route} route does not apply: {error.args[0]}")
        return None

    def checks(self) -> Iterator[Check]:
        literal = self._attempt("literal", partial(_literally, self.system, self.node))
        near = around(self.system, self.node)
        if literal or all(
            isinstance(law, Exponential | Erlang | Discrete) for p in near.parts.values() for law in p.laws
        ):
            self._solve("closed")
        else:  # the search for a formula could take as long as the clock allows
            self.warnings.append(
                "the closed route is not tried: the literal one does not apply, and not all laws are exponential"
            )
        self._solve("piecewise")
        if not literal and (near.is_maintained or has_logic(near)):
            yield from self._coming_back(near)
            return
        times = self._times(literal)
        values = self._values("unreliability", times)
        if not values and not literal:
            raise LimitError(
                "\n".join([f'no exact route applies to "{self.node}", so nothing can be verified', *self.warnings[-3:]])
            )
        if literal and (found := self._attempt("literal", lambda: [value_at(literal.cdf, {T: t}) for t in times])):
            values["literal"] = found
        yield self._total_mass(literal, [route for route in values if route in self.lives], times)
        yield from self._exactly("unreliability", values, times)
        if "literal" not in values or len(values) == 1:
            yield from self._by_simulation("unreliability", values, times)

    def _coming_back(self, system: System) -> Iterator[Check]:
        """For a node that can come back up. If it fails too seldom to simulate, the parts are made to fail faster."""
        span = [Fraction(1)] if is_timeless(system) else [t for t in state_times(system, 5) if t > 0]
        times = sorted({Fraction(f"{1.013 * t:.4g}") for t in (span[0], span[len(span) // 2], span[-1])})
        for measure in ("unavailability", "unreliability")[: 1 if has_logic(system) else 2]:
            values = self._values(measure, times)
            if system.is_maintained:  # both methods solve repair by the same chains, so they could not disagree
                values = dict([*values.items()][:1])
            yield from self._exactly(measure, values, times)
            routes, factor = self, 1
            while values and system.is_maintained and factor < 10**9 and 0 < max([*values.values()][-1]) < _SELDOM:
                factor *= 10
                routes = _Routes(_faster(self.tree, factor), self.node, self.warnings)
                routes._solve([*values][-1])
                values = routes._values(measure, times)
            if factor > 1:
                self.warnings.append(f"the {measure} is simulated with every hazard {factor:,} times as high")
            yield from routes._by_simulation(measure, values, times)

    def _times(self, literal: Marginal | None = None) -> list[Fraction]:
        """From early to late. Each lies a little past a quantile, which may be the very instant of an atom."""

        def quantiles(life: Distribution) -> list[float]:
            ever = float(life.cdf(inf))
            return [float(q) for q in life.ppf([ever * share for share in _SHARES])] if ever else [1.0]

        for route, life in list(self.lives.items()):
            if found := self._attempt(route, partial(quantiles, life)):
                break
            del self.lives[route]
        else:
            found = literal and self._attempt("simulate", lambda: quantiles(self._simulation(10_000)))
        return sorted({Fraction(f"{1.01 * q:.4g}") if 0 < q < inf else Fraction(1) for q in found or [1.0]})

    def _simulation(self, samples: int) -> Distribution:
        return solve(self.tree, node=self.node, method="simulate", samples=samples)

    def _values(self, measure: str, times: list[Fraction]) -> dict[str, list[float]]:
        found = {
            route: self._attempt(route, partial(_floats, life, measure, times)) for route, life in self.lives.items()
        }
        return {route: values for route, values in found.items() if values}

    def _exactly(self, measure: str, values: dict[str, list[float]], times: list[Fraction]) -> Iterator[Check]:
        for a, b in combinations(values, 2):
            check = _agreement(_name(a, b, measure), values[a], values[b], times, f"The {measure}")
            yield replace(check, routes=(a, b))

    def _by_simulation(self, measure: str, values: dict[str, list[float]], times: list[Fraction]) -> Iterator[Check]:
        if not values:
            return
        samples = min(
            max(_DRAWS // len(self.tree.elements), 20_000), 50_000 if self.system.is_maintained else 1_000_000
        )
        route, exact = next(reversed(values.items()))
        if 0 < samples * max(exact) < _FEWEST_FAILURES:
            self.warnings.append(f'"{self.node}" fails too seldom for {samples:,} runs to check its {measure}')
        elif seen := self._attempt("simulate", lambda: _floats(self._simulation(samples), measure, times)):
            name = _name(route, "simulate", measure)
            yield replace(_sampled(name, measure, exact, seen, samples, times), routes=(route, "simulate"))

    def _total_mass(self, literal: Marginal | None, engine: list[str], times: list[Fraction]) -> Check:
        name = f'the total mass of "{self.node}" is 1'
        total = literal and self._attempt("literal", partial(literal.expectation, S.One))
        decision = total is not None and self._attempt("literal", partial(equal, total, S.One))
        if decision and decision.verdict != UNDECIDED:
            parts = "its density, its atoms and its mass at infinity add up to"
            faults = [f"{parts} {decision.values[0]:.10g}"] if decision.verdict == REFUTED else []
            return checked(name, f"{parts} 1", Finding(decision.verdict, faults), literal, (Add(total), S.One))
        if not engine:
            return Check(name, UNDECIDED, PROVED, "It could not be integrated.")
        life: Any = self.lives[engine[-1]]  # NumPy's types know no Fraction
        totals = [float(life.cdf(t)) + float(life.sf(t)) for t in times]
        return _agreement(name, totals, [1.0] * len(times), times, "Unreliability plus reliability, each found alone,")


def _literally(system: System, node: str) -> Marginal:
    """Literal elimination, if it is quick by a count of its work."""
    if treewidth_min_degree(moral_graph(system_network(system, node)[0]))[0] > _WIDEST:
        raise LimitError("too many of its failure times depend on each other")
    work = 0

    def integrate(integrand: Expr, *bounds: Expr, converges: bool) -> Expr:
        nonlocal work
        work += 200 + sum(1 for _ in preorder_traversal(integrand)) * 10 ** nesting(integrand)
        if work > _MOST_WORK:
            raise LimitError("its integrals are too many or too long")
        return integral(integrand, *bounds, converges=converges)

    return derive_literally(system, node, integrate=integrate)


def _faster(tree: FaultTree, factor: int) -> FaultTree:
    def faster(law: Lifetime) -> Lifetime:
        law = law.canonical()
        return Erlang(law.phases, law.rate * factor) if isinstance(law, Erlang) else scaled(law, Fraction(factor))

    elements = [replace(e, lifetime=faster(e.lifetime)) if isinstance(e, Event) else e for e in tree.elements]
    return FaultTree(tree.top, elements, other_tops=tree.other_tops)


def _name(first: str, second: str, measure: str) -> str:
    return f"the {first} and {second} routes agree" + f" on the {measure}" * (measure != "unreliability")


def _floats(life: Distribution, measure: str, times: list[Fraction]) -> list[float]:
    return [float(result.value) for result in life.results(measure, times)]  # type: ignore[arg-type]


def _at(times: list[Fraction]) -> str:
    return f"at t = {', '.join(f'{float(t):g}' for t in times)}"


def _agreement(name: str, first: list[float], second: list[float], times: list[Fraction], what: str) -> Check:
    gaps = [abs(a - b) / max(abs(a), abs(b), 1e-300) for a, b in zip(first, second, strict=True)]
    for gap, a, b, t in zip(gaps, first, second, times, strict=True):
        if not gap <= TOLERANCE:
            return Check(name, REFUTED, NUMERIC, f"{what} {_at([t])} is {a:.12g} against {b:.12g}.")
    return Check(name, NUMERIC, NUMERIC, f"{what} differs by {max(gaps):.0e} at most, relatively, {_at(times)}.")


def _sampled(name: str, measure: str, exact: list[float], seen: list[float], runs: int, times: list[Fraction]) -> Check:
    """Each count must lie in the central range of its binomial law."""
    widths = []
    for p, share, t in zip(exact, seen, times, strict=True):
        low, high = binom.interval(1 - _CHANCE, runs, min(max(p, 0), 1))
        if not low <= round(share * runs) <= high:
            return Check(
                name, REFUTED, NUMERIC, f"The {measure} {_at([t])} is {p:.6g} against {share:.6g} in {runs:,} runs."
            )
        widths.append((high - low) / 2 / runs)
    detail = f"The {measure} agrees with {runs:,} runs {_at(times)}. They would show an error of {max(widths):.1g}."
    return Check(name, NUMERIC, NUMERIC, detail)
