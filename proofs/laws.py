"""Gates that are other gates, and the freedom to eliminate in any order."""

from itertools import combinations, permutations

from symdft.network.calculus.notation import variable
from symdft.network.checks.claims import Claims, failed_by
from symdft.network.elimination.marginals import marginal
from symdft.network.gates import cpds
from symdft.network.gates.priors import NEVER
from symdft.network.gates.single_gate import GATES, derive_gate, gate_network

from .symbols import Equations, Y, mixed, p, w, x, y, z

claim = Claims()


@claim("Laws: FDEP is OR")
def fdep() -> Equations:
    """A dependent fails at the earlier of its own time and its trigger's, for all such times."""
    yield failed_by([(z, cpds.fdep(z, x, y))], [x, y], z), failed_by([(z, cpds.or_(z, [x, y]))], [x, y], z)


@claim("Laws: a PDEP with p = 1 is an FDEP")
def pdep() -> Equations:
    """And with p = 0 the dependent is left alone."""
    for chance, inputs in (1, [x, y]), (0, [y]):
        nodes = [(w, cpds.pdep(w, x, p).subs(p, chance)), (z, cpds.fdep(z, w, y))]
        yield failed_by(nodes, [x, y], z), failed_by([(z, cpds.or_(z, inputs))], [x, y], z)


@claim("Laws: SEQ is a cold spare")
def seq() -> Equations:
    """A blocked part has the law of a cold spare that is new at activation, for any lifetime."""
    for law in Y, mixed("Y"):
        cold = [(y, cpds.spare(y, x, law, NEVER, "renewal")), (z, cpds.and_(z, [x, y]))]
        yield failed_by([(z, cpds.seq(z, x, law))], [x], z), failed_by(cold, [x], z)
    yield derive_gate("seq").pdf, derive_gate("csp").pdf


@claim("Laws: K of N is its AND/OR form")
def vote() -> Equations:
    """The OR of the ANDs of every K inputs, for N up to 3, ties and infinities included."""
    for n in 2, 3:
        inputs = [variable(f"x{i + 1}") for i in range(n)]
        for k in range(1, n + 1):
            groups = {variable(f"y{i}"): group for i, group in enumerate(combinations(inputs, k))}
            nodes = [*((v, cpds.and_(v, group)) for v, group in groups.items()), (z, cpds.or_(z, list(groups)))]
            yield failed_by([(z, cpds.vot(z, inputs, k))], inputs, z), failed_by(nodes, inputs, z)


@claim("Laws: the order of elimination does not matter")
def order() -> Equations:
    """Every order gives the same density and mass at infinity, for every gate over abstract lifetimes."""
    for gate in [*GATES, "vot"]:
        graph = gate_network(gate)
        first, *others = (marginal(graph, z, order=order) for order in permutations(v for v in graph if v != z))
        for other in others:
            yield first.pdf, other.pdf
            yield first.never, other.never
