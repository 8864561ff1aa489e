"""The recipes of docs/extending.md: a gate is a row and a CPD, and a law is one class."""

from dataclasses import dataclass
from math import exp

import pytest
import sympy

import symdft
from symdft.model.gates import GATES, GateType
from symdft.model.lifetimes import LAWS, Lifetime, argument
from symdft.model.ranges import POSITIVE
from symdft.network.calculus.notation import delta, never, u, u0
from symdft.network.gates.cpds import CPDS


@pytest.fixture
def toy_gate(monkeypatch):
    def cpd(gate, z, inputs):
        x, y = inputs
        return u0(x - y) * u(y + 1 - x) * delta(z - x) + (u(y - x) + u0(x - y - 1)) * never(z)

    monkeypatch.setitem(
        GATES, "soon", GateType("soon", "Soon after", "fails within 1 of its second input", fewest_inputs=2)
    )
    monkeypatch.setitem(CPDS, "soon", cpd)
    return symdft.loads("toplevel T; T or G C; G soon A B; A lambda=1; B lambda=2; C lambda=0.5;")


def toy_gate_cdf(t):
    """∫ f_A(x) P(x − 1 ≤ B < x) dx up to t ≥ 1, in series with C."""
    gate = (1 - exp(-1)) - (1 - exp(-3)) / 3 + (exp(2) - 1) * (exp(-3) - exp(-3 * t)) / 3
    return 1 - (1 - gate) * exp(-t / 2)


@pytest.fixture
def toy_law():
    @dataclass(frozen=True)
    class Lomax(Lifetime):
        shape: object = argument(POSITIVE)
        scale: object = argument(POSITIVE)

        def survival(self, age):
            return (1 + age / self.scale) ** -self.shape

    yield symdft.loads("toplevel T; T pand A B; A dist=lomax(2, 3); B dist=lomax(shape=1, scale=3);")
    del LAWS["lomax"]


def toy_law_cdf(t):
    """With s the survival of B, that of A is s², so the PAND has failed with probability ∫ (1 − s²) ds."""
    s = 3 / (3 + t)
    return (1 - s) - (1 - s**3) / 3


@pytest.mark.parametrize(
    ("toy", "cdf", "word"), [("toy_gate", toy_gate_cdf, "SOON"), ("toy_law", toy_law_cdf, "Lomax")]
)
def test_a_toy_works_everywhere(toy, cdf, word, request):
    tree = request.getfixturevalue(toy)
    assert symdft.solve(tree).cdf(2) == pytest.approx(cdf(2), rel=1e-9, abs=0)
    assert symdft.solve(tree, method="simulate", samples=20_000).cdf(2) == pytest.approx(cdf(2), rel=0.08)
    formula = symdft.derive(tree).cdf
    assert float(sympy.N(formula.subs(dict.fromkeys(formula.free_symbols, 2)))) == pytest.approx(cdf(2), rel=1e-9)
    assert word in symdft.draw(tree)
    assert symdft.loads(symdft.dumps(tree)) == tree


def test_the_simulator_says_that_it_is_no_independent_check_of_a_compiled_gate(toy_gate):
    assert any("no independent check" in w for w in symdft.solve(toy_gate, method="simulate", samples=100).warnings)
