"""One gate over independent inputs X and Y, as in the figures of Wei and Fang."""

import re
from collections.abc import Callable
from typing import Any

import networkx as nx
from sympy import Expr, Symbol

from symdft.errors import LimitError, UsageError
from symdft.model import gates
from symdft.model.elements import Gate
from symdft.model.validation import closest
from symdft.network.calculus.notation import delta, variable
from symdft.network.elimination.marginals import Marginal, marginal, network
from symdft.network.gates import cpds, priors
from symdft.network.gates.priors import NEVER, Law

x, y, z = map(variable, "xyz")
ALPHA, G, P = (Symbol(name, positive=True) for name in ("alpha", "g", "p"))
MOST_INPUTS = 5

Nodes = list[tuple[Symbol, Expr]]


def _cpd(kind: str, v: Symbol, inputs: list[Symbol], **options: Any) -> Expr:
    return cpds.CPDS[kind](Gate("Z", kind, [*map(str, inputs)], **options), v, inputs)


def _independent(kind: str, **options: Any) -> Callable[[Law], Nodes]:
    return lambda law: [(y, cpds.lifetime(y, law)), (z, _cpd(kind, z, [x, y], **options))]


def _warm(ageing: str) -> Callable[[Law], Nodes]:
    return lambda law: [(y, cpds.spare(y, x, law, law.scaled(ALPHA), ageing)), (z, _cpd("wsp", z, [x, y]))]


def _pdep(law: Law) -> Nodes:
    passed = variable("c")
    return [
        (y, cpds.lifetime(y, law)),
        (passed, _cpd("pdep", passed, [x, y], probability=P)),
        (z, cpds.fdep(z, passed, y)),
    ]


_WARM = "Z fails once its primary X and its spare Y have; on standby, Y has alpha times its hazard"

# For each gate, what Z is, and the nodes other than x for a given law of Y.
GATES: dict[str, tuple[str, Callable[[Law], Nodes]]] = {
    "and": ("Z fails once X and Y have", _independent("and")),
    "or": ("Z fails once X or Y has", _independent("or")),
    "pand": ("Z fails with Y, if X has failed by then", _independent("pand")),
    "pand-excl": ("Z fails with Y, if X failed before", _independent("pand", exclusive=True)),
    "por": ("Z fails with X, unless Y failed before", _independent("por")),
    "por-excl": ("Z fails with X, unless Y has failed by then", _independent("por", exclusive=True)),
    "wsp": (f"{_WARM}, and it keeps its age when activated (ageing=hazard)", _warm("hazard")),
    "wsp-renewal": (f"{_WARM}, and it is as new when activated (ageing=renewal)", _warm("renewal")),
    "wsp-equivalent": (
        f"{_WARM}, and it is activated at the age with the same survival (ageing=equivalent; Q_Y inverts F_Y)",
        _warm("equivalent"),
    ),
    "csp": (
        "Z fails with its spare Y, whose life starts when the primary X fails",
        lambda law: [(y, cpds.spare(y, x, law, NEVER, "renewal")), (z, delta(z - y))],
    ),
    "hsp": (
        "Z fails once its primary X and its spare Y have; Y has its full hazard on standby",
        lambda law: [(y, cpds.spare(y, x, law, law, "hazard")), (z, _cpd("hsp", z, [x, y]))],
    ),
    "seq": (
        "Z fails with Y, whose life starts when X fails",
        lambda law: [(y, cpds.seq(y, x, law)), (z, _cpd("seq", z, [x, y]))],
    ),
    "fdep": (
        "Z is the failure of Y, a dependent of the trigger X",
        lambda law: [(y, cpds.lifetime(y, law)), (z, cpds.fdep(z, x, y))],
    ),
    "pdep": ("Z is the failure of Y, which the trigger X fails with probability p", _pdep),
    "rdep": (
        "Z is the failure of a part Y whose hazard is multiplied by g once the trigger X has failed",
        lambda law: [(z, cpds.rdep(z, [x], lambda come: law.scaled(G ** len(come))))],
    ),
    "mutex": ("Z is the failure of X, which cannot follow that of Y", _independent("mutex")),
}
_SPELLINGS = {"vot": "2of3", "spare": "wsp", "wsp-hazard": "wsp", "pand<": "pand-excl", "por<": "por-excl"}


def symbolic_law(name: str) -> Law:
    return priors.exponential(Symbol(f"lambda_{name}", positive=True))


def gate_network(gate: str, law: Callable[[str], Law] = priors.abstract) -> nx.DiGraph:
    """The network of a gate whose output is z. `law` gives the lifetime of each input, by name."""
    name = _SPELLINGS.get(gate.lower(), gate.lower())
    rows = (row for row in gates.GATES.values() if gates.is_general(row.keyword) and not row.value)
    known = GATES | {row.keyword: (f"Z {row.summary}", _independent(row.keyword)) for row in rows}
    if name in known:
        meaning, nodes = known[name]
        graph = network([(x, cpds.lifetime(x, law("X"))), *nodes(law("Y"))])
    elif (vote := re.fullmatch(r"(\d{1,4})of(\d{1,4})", name)) and 1 <= int(vote[1]) <= int(vote[2]):
        k, n = map(int, vote.groups())
        if n > MOST_INPUTS:
            raise LimitError(f"a gate is derived literally for {MOST_INPUTS} inputs at most", f"put {name} in a model")
        inputs = {variable(f"x{i}"): law(f"X{i}") for i in range(1, n + 1)}
        meaning = f"Z fails once {k} of X1 to X{n} have"
        graph = network([*((v, cpds.lifetime(v, inputs[v])) for v in inputs), (z, _cpd("vot", z, list(inputs), k=k))])
    else:
        names = [*known, "vot"]
        raise UsageError(
            f'unknown gate "{gate}"', f"{closest(gate, names)} choose from {', '.join(names)}, KofN".strip()
        )
    graph.graph.update(name=name, meaning=meaning)
    return graph


def derive_gate(gate: str, *, symbolic: bool = False) -> Marginal:
    """The law of a gate's output, for abstract inputs or, if `symbolic`, exponential ones."""
    return marginal(gate_network(gate, symbolic_law if symbolic else priors.abstract), z)
