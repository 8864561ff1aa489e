"""The simplification laws of dynamic fault trees, and tempting ones that are false.

Each is decided twice: by eliminating both sides' CPDs, and by the exploration behind `verify --equals`. The events are
independent and have any continuous lifetimes, so they do not tie. Under `wsp` they have any dormancy.
"""

import re
from itertools import pairwise, permutations

from sympy import Expr, Mul, Symbol

from symdft.analysis.equivalence.verdict import equals
from symdft.formats.registry import loads
from symdft.model.system import resolve
from symdft.model.tree import FaultTree
from symdft.network.calculus.notation import delta, renamed, u0, variable
from symdft.network.checks.claims import Claims, failed_by
from symdft.network.checks.normalisation import Finding
from symdft.network.gates.build import system_network

from .engine import number
from .symbols import Equations, z

claim = Claims()

# Each side is a node, followed by the dependencies and restrictions that act on it.
LAWS = [
    "pand(pand(A, B), C) = pand(A, B, C)",
    "pand(A, B, C) = and(pand(A, B), pand(B, C))",
    "pand(A, pand(B, C)) = and(pand(A, C), pand(B, C))",
    "pand(or(A, B), C) = or(pand(A, C), pand(B, C))",
    "pand(and(A, B), C) = and(pand(A, C), pand(B, C))",
    "pand(A, and(B, C)) = or(and(pand(A, B), C), and(pand(A, C), B))",
    "or(pand(A, B), pand(B, A)) = and(A, B)",
    "or(and(pand(A, B), pand(B, A)), C) = C",
    "pand(A, A) = A",
    "or(A, pand(A, B)) = A",
    "or(B, pand(A, B)) = B",
    "and(A, pand(A, B)) = pand(A, B)",
    "pand(A, and(A, B)) = and(A, B)",
    "pand(or(A, B), B) = B",
    "pand(A, B) = and(por(A, B), B)",
    "or(por(A, B), por(B, A)) = or(A, B)",
    "or(por(A, B), pand(B, A)) = A",
    "or(por(A, B), B) = or(A, B)",
    "por(A, or(B, C)) = por(A, B, C)",
    "por(por(A, B), C) = por(A, B, C)",
    "por(or(A, B), C) = or(por(A, C), por(B, C))",
    "por(and(A, B), C) = and(por(A, C), por(B, C))",
    "por(A, and(B, C)) = or(por(A, B), por(A, C))",
    "A; mutex(A, B) = por(A, B)",
    "hsp(A, B) = and(A, B)",
    "seq(A, B) = csp(A, B)",
    "csp(A, csp(B, C)) = csp(A, B, C)",
    "wsp(wsp(A, B), C) = wsp(A, B, C)",
    "or(hsp(A, C), hsp(B, C)) = 2of3(A, B, C)",
    "and(hsp(A, C), hsp(B, C)) = and(A, B, C)",
    "and(A, B); fdep(C, A, B) = or(C, and(A, B))",
    "or(A, C); fdep(C, A) = or(A, C)",
    "A; fdep(C, B); fdep(B, A) = or(A, B, C)",
    "A; fdep(or(B, C), A) = A; fdep(B, A); fdep(C, A)",
    "pand(A, B); fdep(C, B) = pand(A, or(B, C))",
    "hsp(A, B); fdep(C, A) = and(or(A, C), B)",
]
FALSE = [
    "pand(A, B) = pand(B, A)",
    "pand(A, pand(B, C)) = pand(A, B, C)",
    "pand(A, or(B, C)) = or(pand(A, B), pand(A, C))",
    "pand(A, and(B, C)) = and(pand(A, B), pand(A, C))",
    "por(A, or(B, C)) = or(por(A, B), por(A, C))",
    "csp(A, B) = and(A, B)",
    "wsp(A, B) = wsp(B, A)",
    "and(A, B); fdep(C, A) = or(C, and(A, B))",
]


def tree_of(side: str) -> FaultTree:
    """The top is Z. Equal calls are one gate."""
    gates: dict[str, str] = {}

    def named(call: re.Match[str]) -> str:
        return gates.setdefault(f"{call[1]} {call[2].replace(',', '')}", f"G{len(gates)}")

    dormancy = " dorm=alpha" * ("wsp" in side)
    events = "".join(f"{name} shape=2 rate=1{dormancy};" for name in sorted(set(re.findall("[ABC]", side))))
    while "(" in side:
        side = re.sub(r"(\w+)\(([^()]*)\)", named, side)
    statements = "".join(f"{name} {gate};" for gate, name in gates.items())
    return loads(f"toplevel Z; param alpha; Z or {side.split(';')[0]}; {statements} {events}")


def by_exploration(law: str) -> Finding:
    left, right = map(tree_of, law.split(" = "))
    check = equals(left, "Z", right, "Z")
    return Finding(check.verdict, [] if check.passed else [check.detail.removesuffix(".")])


def network_of(side: str) -> tuple[dict[Symbol, Expr], set[Symbol]]:
    """The CPDs, with z for the top; and the times, named after their events, that depend on no other."""
    graph, top = system_network(resolve(tree_of(side), keep_free=True), "Z", abstract=True)
    roots = {v: variable(v.name[-1]) for v in graph if not graph.pred[v]}
    cpds = {v: renamed(cpd, {s: roots.get(s) or number(s) for s in cpd.free_symbols}) for v, cpd in graph.nodes("cpd")}
    return {roots.get(v, v): cpd for v, cpd in cpds.items()} | {z: delta(z - roots.get(top, top))}, {*roots.values()}


def by_elimination(law: str) -> Equations:
    """P(Z ≤ t), given the times of the events that wait for nothing on either side, in each order of those."""
    sides = law.split(" = ")
    networks = [*map(network_of, sides)]
    waiting = {
        variable(e)
        for side, (_, roots) in zip(sides, networks, strict=True)
        for e in "ABC"
        if e in side and variable(e) not in roots
    }
    given = sorted((networks[0][1] | networks[1][1]) - waiting, key=str)
    for order in permutations(given):
        where = Mul(*(u0(later - earlier) for earlier, later in pairwise(order)))
        nodes = ([(v, cpd) for v, cpd in cpds.items() if v not in given] for cpds, _ in networks)
        yield tuple(failed_by(own, given, z, where=where) for own in nodes)


@claim("Simplification: {}", LAWS)
def law(equation: str) -> Equations:
    """From the CPDs for any lifetimes, and again by exploring both sides together."""
    yield from by_elimination(equation)
    yield by_exploration(equation)


@claim("False by the CPDs: {}", FALSE, expected="refuted")
def false_by_elimination(equation: str) -> Equations:
    """The sides are the probabilities of having failed by t."""
    yield from by_elimination(equation)


@claim("False by --equals: {}", FALSE, expected="refuted")
def false_by_exploration(equation: str) -> Equations:
    """Z is the top of each side."""
    yield by_exploration(equation)
