import dataclasses
import math
from fractions import Fraction

import pytest
import sympy
from scipy import stats

import symdft
from symdft import Discrete, Empirical, Event, Exponential, FaultTree, Gate, ModelError, Weibull
from symdft.model.system import resolve

A, B = Event("A", Exponential(1)), Event("B", Exponential(1))


def system(text):
    return resolve(symdft.loads(f"toplevel T; A lambda=1; {text}"))


def test_a_float_means_what_it_prints():
    assert Exponential(0.1).rate == Fraction(1, 10)


def test_trees_are_immutable_values():
    tree = FaultTree("T", [Gate("T", "and", ["A", "B"]), A, B])
    assert {tree} == {symdft.loads("toplevel T; T and A B; A lambda=1; B lambda=1;")}
    with pytest.raises(dataclasses.FrozenInstanceError):
        tree.top = "A"


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Exponential(-1), "0 or more"),
        (lambda: Exponential("1"), "expected a number"),
        (lambda: Weibull(float("nan"), 1), "finite"),
        (lambda: Discrete({1: 0.6, 2: 0.6}), "more than 1"),
        (lambda: Event("A", 0.1), "expected a lifetime"),
        (lambda: Gate("T", "and", "AB"), "list of names"),
        (lambda: Gate("T", "vot", ["A"], k=0), "whole number from 1"),
        (lambda: FaultTree("T", [A]), "not defined"),
        (lambda: FaultTree("A", [A, A]), "twice"),
        (lambda: FaultTree("T", [Gate("T", "or", ["U"]), Gate("U", "or", ["T"])]), "T -> U -> T"),
    ],
)
def test_bad_models_built_in_code(build, message):
    with pytest.raises(ModelError, match=message):
        build()


def test_parameters():
    tree = FaultTree("A", [Event("A", Exponential(2 * symdft.parameter("x")))])
    assert symdft.solve(tree, params={"x": 0.25}).mean() == pytest.approx(2, rel=1e-12)
    with pytest.raises(ModelError, match="--set x="):
        symdft.solve(tree)
    with pytest.raises(ModelError, match="0 or more"):
        symdft.solve(tree, params={"x": -1})
    with pytest.raises(symdft.UsageError, match='no parameter "y"'):
        symdft.solve(tree, params={"y": 1})


def test_kaplan_meier():
    # 4 at risk at 1; the life censored at 2 is still at risk there.
    assert Empirical([1, 2, 5], [2]).kaplan_meier() == Discrete({1: 0.25, 2: 0.25, 5: 0.5})


@pytest.mark.parametrize(
    ("text", "standby", "warning"),
    [
        ("T csp A B; B lambda=2;", 0, "cold under csp"),
        ("T wsp A B; B lambda=2;", None, "taken as hot"),
        ("T csp A B; B lambda=2 dorm=0.5;", 1, "dorm wins"),
        ("T wsp A B; B lambda=2 dorm=3;", 6, "above 1"),
        ("T csp A N; N hsp B C; B lambda=2; C lambda=1;", 0, "cold under csp"),
        ("T and G B; G csp A B; B lambda=2;", None, "in service elsewhere"),
    ],
)
def test_dormancy(text, standby, warning):
    resolved = system(text)
    assert resolved.parts["B"].standby == (None if standby is None else Exponential(standby))
    assert any(warning in line for line in resolved.warnings)


def test_overlapping_spares_do_not_activate_each_other():
    dormant = system(
        "T or G H; G csp A M; H csp D N; M or X Y; N or Y Z; D lambda=1; X lambda=1; Y lambda=1; Z lambda=1;"
    ).dormant
    assert [dormant[name] for name in "XYZ"] == [{"M"}, {"M", "N"}, {"N"}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T or G H; G csp A S; H hsp B S; B lambda=1; S lambda=1;", "say which"),
        ("T and A B; B lambda=2; C ccf=0.1 A B;", "equal lifetimes"),
        ("T wsp A B; B dist=discrete(1: 0.5) dorm=0.5 ageing=equivalent;", "no equivalent age"),
        ("T or B; B dist=uniform(low=0, high=1) age=2;", "no part survives"),
    ],
)
def test_models_without_a_meaning(text, message):
    with pytest.raises(ModelError, match=message):
        system(text)


def test_a_common_cause():
    tree = symdft.loads("toplevel T; T and A B; A lambda=1; B lambda=1; C ccf=0.1 A B;")
    # Both up: 1.9 in all, of which 1.8 leaves one part, which then lasts 1.
    assert symdft.solve(tree).mean() == pytest.approx((1 + 1.8) / 1.9, rel=1e-12)


@pytest.mark.parametrize("count", [3, 7, 11])
def test_floats_that_should_add_up_to_one_do(count):
    law = Discrete(dict.fromkeys(range(1, count + 1), 1 / count))
    assert symdft.solve(FaultTree("A", [Event("A", law)])).mean() == pytest.approx((count + 1) / 2, rel=1e-12)


def test_decimals_just_short_of_one_get_a_warning():
    life = symdft.solve(symdft.loads("toplevel A; A dist=discrete(1: 0.333, 2: 0.333, 3: 0.333);"))
    assert life.mean() == float("inf")
    assert "just under 1" in life.warnings[0]


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: Empirical([1, 2, 3], [0, 1, 0]), "not a flag"),
        (lambda: Empirical([1, 2], [True, False]), "not a flag"),
        (lambda: Event("A", stats.weibull_min([1, 2])), "arrays"),
        (lambda: symdft.solve("plant.dft"), "symdft.load"),
        (lambda: symdft.solve(FaultTree("A", [A]), node=["A"]), "one element"),
        (lambda: symdft.solve(FaultTree("A", [A])).cdf("100"), "expected a number"),
        (lambda: symdft.Hazard(sympy.Piecewise((1, sympy.Symbol("t") < 1), (2, True))), "Piecewise cannot be used"),
    ],
)
def test_mistakes_in_python_are_named(mistake, cause):
    with pytest.raises(symdft.SymdftError, match=cause):
        mistake()


def test_a_hazard_in_steps():
    law = symdft.Hazard(1 + sympy.Heaviside(sympy.Symbol("t") - 0.7))
    assert symdft.solve(FaultTree("A", [Event("A", law)])).mean() == pytest.approx(1 - math.exp(-0.7) / 2, rel=1e-10)
