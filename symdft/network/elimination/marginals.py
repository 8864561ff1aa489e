"""The temporal Bayesian network, and the law of one of its nodes."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
from sympy import Add, Expr, Integral, Piecewise, S, Symbol, exp, oo

from symdft.algebra.evaluation import nesting
from symdft.errors import LimitError, UsageError
from symdft.model.measures import FORMULAS
from symdft.network.calculus.integration import at, divisors, integral
from symdft.network.calculus.notation import LAPLACE, T, each_piece, u
from symdft.network.calculus.tidy import tidy
from symdft.network.elimination.cells import piecewise
from symdft.network.elimination.factors import Factor, factor
from symdft.network.elimination.literal import Elimination, Integrator, eliminate, root, sum_out

_FEW_VARIABLES = 8


def network(nodes: Iterable[tuple[Symbol, Expr]]) -> nx.DiGraph:
    """A graph of failure times. Each node has a `cpd`, and an edge from each other time that the CPD names."""
    graph = nx.DiGraph()
    graph.add_nodes_from((v, {"cpd": cpd}) for v, cpd in nodes)
    for v, cpd in graph.nodes(data="cpd"):
        named = cpd.free_symbols
        graph.add_edges_from([(parent, v) for parent in graph if parent != v and parent in named])
    return graph


def factors_of(graph: nx.DiGraph, wanted: Collection[Symbol], given: Sequence[Symbol] = ()) -> dict[Symbol, Factor]:
    """The CPDs that bear on the wanted nodes, parents first. `given` are times outside the graph, of any value."""
    needed = set(wanted).union(*(nx.ancestors(graph, v) for v in wanted))
    position = {v: i for i, v in enumerate(graph)}
    factors: dict[Symbol, Factor] = {}
    for v in nx.lexicographical_topological_sort(graph.subgraph(needed), key=position.get):
        cpd = graph.nodes[v]["cpd"]
        outside = [x for x in given if cpd.has(x)]
        unbounded = [parent for parent in graph.pred[v] if parent in factors[parent].unbounded]
        factors[v] = factor(cpd, v, [*graph.pred[v], *outside], unbounded + outside)
    return factors


def elimination_order(graph: nx.DiGraph, factors: Iterable[Factor], variables: Sequence[Symbol]) -> list[Symbol]:
    """Greedily, the variable that leaves the smallest factor; among equals, one with no child still to go."""
    scopes, left, order = [f.scope for f in factors], list(variables), []

    def joined(v: Symbol) -> frozenset[Symbol]:
        return frozenset().union(*(scope for scope in scopes if v in scope))

    while left:
        v = min(left, key=lambda v: (len(joined(v)), any(child in left for child in graph.succ[v])))
        scopes = [scope for scope in scopes if v not in scope] + [joined(v) - {v}]
        left.remove(v)
        order.append(v)
    return order


@dataclass(frozen=True)
class Marginal:
    """The law of one failure time, and how it was found. Formulas are in t, and may hold abstract functions."""

    variable: Symbol
    law: Factor
    graph: nx.DiGraph
    factors: dict[Symbol, Factor]
    steps: list[Elimination]
    integrate: Integrator

    @cached_property
    def pdf(self) -> Expr:
        """The density, without the atoms and the mass at infinity."""
        z, terms = self.variable, []
        for (infinite, deltas, steps), weight in self.law.terms.items():
            if not infinite and not deltas:
                terms.append((frozenset(s._replace(form=s.form.xreplace({z: T})) for s in steps), at(weight, z, T)))
        return tidy(piecewise(terms, T))

    @cached_property
    def atoms(self) -> dict[Expr, Expr]:
        """The probability of each finite time that has one."""
        z, terms = self.variable, dict[Expr, list]()
        for (_, deltas, steps), weight in self.law.terms.items():
            for when in (root(form, z) for form in deltas):
                moved = frozenset(s._replace(form=s.form.xreplace({z: when})) for s in steps)
                terms.setdefault(when, []).append((moved, at(weight, z, when)))
        return {when: mass for when in terms if (mass := tidy(piecewise(terms[when], T))) != 0}

    @cached_property
    def never(self) -> Expr:
        """The probability of never failing."""
        return tidy(piecewise([(r.steps, weight) for r, weight in self.law.terms.items() if r.infinite], T))

    @cached_property
    def cdf(self) -> Expr:
        found = self.expectation(u(T - self.variable))
        if nesting(found) > 1 and len(self.factors) <= _FEW_VARIABLES:
            with suppress(LimitError):
                return min(found, self._cdf_from_the_top(), key=nesting)
        return found

    def _cdf_from_the_top(self) -> Expr:
        """Eliminating from the event down keeps products of distribution functions, which a density multiplies out."""
        event = factor(u(T - self.variable), None, [self.variable], self.law.unbounded)
        result, _ = eliminate([*self.factors.values(), event], list(reversed(self.factors)), self.integrate)
        return tidy(piecewise([(region.steps, value) for region, value in result.terms.items()], T))

    @property
    def reliability(self) -> Expr:
        return tidy(each_piece(lambda cdf: 1 - cdf, self.cdf, evaluate=True))

    @property
    def hazard(self) -> Expr:
        return self.pdf / self.reliability

    @cached_property
    def mttf(self) -> Expr:
        never = self.never
        if never == 0:
            return self.expectation(self.variable, finite=True)
        if never.is_positive or never.has(Integral):  # an integral of a density that is not 0
            return oo
        return Piecewise((oo, never > 0), (self.expectation(self.variable, finite=True), True))

    @property
    def ever(self) -> Expr:
        return tidy(1 - self.never)

    @property
    def variance(self) -> Expr:
        def around(mean: Expr) -> Expr:
            return oo if mean is oo else self.expectation(self.variable**2, finite=True) - mean**2

        return each_piece(around, self.mttf, evaluate=True)

    @property
    def laplace(self) -> Expr:
        return self.expectation(exp(-LAPLACE * self.variable), finite=True)

    def expectation(self, function: Expr, *, finite: bool = False) -> Expr:
        """The mean of a function of the failure time; with `finite`, taken as 0 where that is infinite."""
        weight = factor(function, None, [self.variable], () if finite else self.law.unbounded)
        result = sum_out(self.law * weight, self.variable, self.integrate)
        return tidy(piecewise([(region.steps, value) for region, value in result.terms.items()], T))

    def formula(self, what: str) -> Expr:
        if what not in (known := [name for name in FORMULAS if hasattr(Marginal, name)]):
            raise UsageError(f'unknown formula "{what}"', f"choose from {', '.join(known)}")
        return getattr(self, what)

    def conditions(self, what: str) -> list[Expr]:
        """The expressions in parameters that must not be 0 for this formula to hold."""
        return divisors(Add(self.formula(what), self.never if what == "pdf" else S.Zero), T, *self.graph)


def marginal(
    graph: nx.DiGraph, v: Symbol, *, order: Sequence[Symbol] | None = None, integrate: Integrator = integral
) -> Marginal:
    """The law of v, by eliminating its ancestors."""
    factors = factors_of(graph, [v])
    if order is None:
        order = elimination_order(graph, factors.values(), [other for other in factors if other != v])
    law, steps = eliminate(factors.values(), order, integrate)
    return Marginal(v, law, graph, factors, steps, integrate)
