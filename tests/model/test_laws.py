"""Every law, and one that a user adds, by each route against scipy.stats."""

import math
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
import sympy
from pytest import approx
from scipy import stats
from scipy.integrate import quad

import symdft
from symdft import Event, FaultTree, Gate
from symdft.formats.galileo.laws import law_forms
from symdft.model.lifetimes import LAWS, Lifetime, argument
from symdft.model.ranges import POSITIVE

TIMES = [450, 950, 1400]
# For each law, its distribution function at the first values of its form in the editor.
REFERENCES = {
    "exponential": stats.expon(scale=1000).cdf,
    "weibull": stats.weibull_min(1.5, scale=1000).cdf,
    "erlang": stats.gamma(2, scale=500).cdf,
    "gamma": stats.gamma(1.5, scale=1000).cdf,
    "lognormal": stats.lognorm(0.5, scale=math.exp(7)).cdf,
    "normal": stats.truncnorm(-10, math.inf, 1000, 100).cdf,
    "uniform": stats.uniform(0, 1000).cdf,
    "fixed": lambda t: [0, 0, 1],
    "house": lambda t: [0, 0, 0],
    "discrete": lambda t: [0, 0.3, 1],
    "empirical": lambda t: [0.25, 0.5, 0.5],
    "cdf": stats.weibull_min(2, scale=1000).cdf,
    "hazard": stats.weibull_min(2, scale=1000).cdf,
}


def check_every_route(tree, expected):
    assert symdft.solve(tree).cdf(TIMES) == approx(expected, rel=1e-10, abs=0)
    formula = symdft.derive(tree).cdf
    t = min(formula.free_symbols, default=sympy.Symbol("t"))
    assert [float(formula.subs(t, time).evalf(30)) for time in TIMES] == approx(expected, rel=1e-10, abs=0)
    runs = symdft.solve(tree, method="simulate", samples=20_000, seed=1).cdf(TIMES)
    assert np.all(abs(runs - expected) <= 4 * np.sqrt(np.multiply(expected, np.subtract(1, expected)) / 20_000))
    assert symdft.loads(symdft.dumps(tree)) == tree == pickle.loads(pickle.dumps(tree))


@pytest.mark.parametrize("name", LAWS)
def test_a_law_by_every_route(name):
    arguments = ", ".join(example for _, _, example, _ in law_forms()[name][1])
    check_every_route(symdft.loads(f"toplevel A; A dist={name}({arguments});"), REFERENCES[name](TIMES))


@dataclass(frozen=True)
class LogLogistic(Lifetime):
    shape: object = argument(POSITIVE, label="Shape", example="2")
    scale: object = argument(POSITIVE, label="Scale", example="1000")

    def survival(self, age):
        return 1 / (1 + (age / self.scale) ** self.shape)


del LAWS["loglogistic"]  # so that no other test sees it


@pytest.fixture
def toy(monkeypatch):
    monkeypatch.setitem(LAWS, "loglogistic", LogLogistic)
    return symdft.loads("toplevel T; T pand A B; A dist=loglogistic(shape=2.5, scale=800); B dist=fixed(900);")


def test_one_class_is_a_whole_law(toy):
    assert toy["A"].lifetime == LogLogistic(2.5, 800)
    law = stats.fisk(2.5, scale=800)
    check_every_route(toy, [0, law.cdf(900), law.cdf(900)])
    assert symdft.solve(toy, node="A").mean() == approx(law.mean(), rel=1e-10)
    assert "LogLogistic(2.5, 800)" in str(symdft.draw(toy))
    with pytest.raises(symdft.ModelError, match="shape must be above 0"):
        LogLogistic(0, 1)


def test_such_a_law_takes_parameters():
    a, b = symdft.parameter("a"), symdft.parameter("b")
    elements = [Gate("T", "or", ["A", "B"]), Event("A", LogLogistic(a, b)), Event("B", symdft.Exponential(1))]
    formula = symdft.derive(FaultTree("T", elements, {"a": None, "b": None})).cdf
    point = {s: {"a": 3, "b": 2, "t": 1}[s.name] for s in formula.free_symbols}
    assert sympy.simplify(formula.subs(point)) == 1 - 8 * sympy.exp(-1) / 9


def test_the_editor_has_a_form_for_it(toy):
    from symdft.editor import forms

    item = forms.new_item("A", "event")
    forms.assign(item, "law", "loglogistic")
    forms.assign(item, "law-shape", "3")
    assert item.values == {"dist": "loglogistic(shape=3, scale=1000)"}
    assert [field["label"] for field in forms.fields(item) if field["key"].startswith("law-")] == ["Shape", "Scale"]


SCIPY = {
    symdft.Exponential(0.002): stats.expon(scale=500),
    symdft.Weibull(2, 700): stats.weibull_min(2, scale=700),
    symdft.Weibull(0.6, 700): stats.weibull_min(0.6, scale=700),
    symdft.Erlang(3, 0.004): stats.gamma(3, scale=250),
    symdft.Gamma(2.5, 0.004): stats.gamma(2.5, scale=250),
    symdft.Lognormal(6, 0.5): stats.lognorm(0.5, scale=math.exp(6)),
    symdft.Normal(300, 400): stats.truncnorm(-0.75, math.inf, 300, 400),
    symdft.Uniform(100, 900): stats.uniform(100, 800),
}


@pytest.mark.parametrize("law", SCIPY, ids=repr)
def test_a_location(law):
    moved, reference = type(law)(*law.values(), location=200), SCIPY[law]
    check_every_route(FaultTree("A", [Event("A", moved)]), reference.cdf(np.subtract(TIMES, 200)))
    tree = FaultTree("T", [Gate("T", "pand", ["B", "A"]), Event("A", moved), Event("B", symdft.Exponential(0.001))])
    expected = quad(lambda p: -math.expm1(-0.001 * (200 + reference.ppf(p))), 0, reference.cdf(700), epsrel=1e-12)[0]
    (found,) = symdft.solve(tree).results("unreliability", 900)
    assert found.value == approx(expected, rel=1e-10)
    assert symdft.solve(tree, node="A").mean() == approx(200 + reference.mean(), rel=1e-10)


@pytest.mark.parametrize("law", SCIPY, ids=repr)
@pytest.mark.parametrize("location", [0, 200])
def test_moments_and_transforms(law, location):
    moved, reference = type(law)(*law.values(), location=location).canonical(), SCIPY[law]
    mean, variance = location + reference.mean(), reference.var()
    found = [moved.moment(1), moved.moment(2), moved.variance()]
    assert [*map(float, found)] == approx([mean, variance + mean**2, variance], rel=1e-10)
    transform = moved.laplace(sympy.Rational(1, 400))
    if law in (symdft.Weibull(0.6, 700), symdft.Lognormal(6, 0.5)):
        assert transform is None
    else:
        assert float(transform) == approx(reference.expect(lambda t: math.exp(-(t + location) / 400)), rel=1e-7)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("mttf=5000", symdft.Exponential(0.0002)),
        ("mtbf=5000 location=10", symdft.Exponential(0.0002, location=10)),
        ("dist=exponential(mttf=5000)", symdft.Exponential(0.0002)),
        ("dist=weibull(2, 1000, location=200)", symdft.Weibull(2, 1000, location=200)),
        ("shape=2 rate=1000 location=0", symdft.Weibull(2, 1000)),
        ("lambda=1 location=3 prob=0.5", symdft.Probability(0.5, symdft.Exponential(1, location=3))),
    ],
)
def test_spellings(text, law):
    tree = symdft.loads(f"toplevel A; A {text} standby=gamma(2, 1, location=4);")
    assert tree["A"].lifetime == law
    assert symdft.loads(symdft.dumps(tree)) == tree


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("mttf=0", "above 0"),
        ("mttf=5 lambda=1", "do not make one lifetime"),
        ("dist=exponential(1, mtbf=5)", "say the same"),
        ("prob=0.1 location=5", "no lifetime"),
        ("lambda=1 location=-1", "0 or more"),
        ("dist=weibull(2, 1000, 5)", "has no place"),
        ("dist=weibull(2, 1000, location=5) location=5", "twice"),
    ],
)
def test_wrong_spellings(text, complaint):
    with pytest.raises(symdft.ModelError, match=complaint):
        symdft.loads(f"toplevel A; A {text};")
