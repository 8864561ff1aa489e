"""What is assumed, and what looks like a slip."""

from math import exp

import pytest

import symdft
from symdft.model.system import resolve

SUPPLY = """NoPower or Sources Stuck; Sources wsp Mains Diesel; Stuck pand Relay {seen}; Pump lambda=0.01 dorm=0;
Mains lambda=0.5 dorm=0; Diesel lambda=0.7 dorm=0.1; Relay lambda=0.2 dorm=0;"""


def warnings_of(text):
    return resolve(symdft.loads(f"toplevel T; {text}")).warnings


@pytest.mark.parametrize("method", ["auto", "piecewise"])
def test_a_spare_gate_that_waits_for_itself_starts_in_service(method):
    life = symdft.solve(
        symdft.loads("toplevel Pump; F fdep NoPower Pump;" + SUPPLY.format(seen="Mains")), method=method
    )
    assert life.cdf(1) == pytest.approx(0.1620888057896, rel=1e-10, abs=0)
    assert any("starts in service" in warning and "Storm" in warning for warning in life.warnings)


@pytest.mark.parametrize(
    "supply",
    [
        SUPPLY.format(seen="Diesel"),
        SUPPLY.format(seen="D1").replace("Diesel lambda", "Diesel csp D1 D2; D1 lambda=1 dorm=0; D2 lambda"),
        """NoPower or L R; Pump lambda=0.1; G csp A B; H csp C D; A lambda=1 dorm=0; B lambda=2 dorm=0;
        C lambda=3 dorm=0; D lambda=4 dorm=0; L and G C; R and H A;""",
    ],
)
def test_a_trigger_is_as_much_in_service_as_an_input_of_the_top(supply):
    by_trigger = symdft.solve(symdft.loads(f"toplevel Pump; F fdep NoPower Pump; {supply}"))
    by_gate = symdft.solve(symdft.loads(f"toplevel T; T or NoPower Pump; {supply}"))
    assert by_trigger.cdf(1) == pytest.approx(by_gate.cdf(1), rel=1e-10, abs=0)


def test_two_spare_gates_that_wait_for_each_other_both_start():
    text = """toplevel T; T lambda=0; F fdep L T; G csp A B; H csp C D; L and G C; R and H A;
    A lambda=1 dorm=0; B lambda=1 dorm=0; C lambda=3 dorm=0; D lambda=4 dorm=0;"""
    assert symdft.solve(symdft.loads(text)).cdf(1) == pytest.approx((1 - 2 / exp(1)) * (1 - exp(-3)), rel=1e-10)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("T shape=2 rate=0.001;", "write rate=1000"),
        ("param r = 0.2; T or A B; A shape=2 rate=r; B lambda=1e-4;", "write rate=5"),
        ("T mean=1000 stddev=100;", "mean=6.90278 stddev=0.0997513"),
        ("T dist=lognormal(20, 5);", "those of ln(life)"),
        ("T or A; A lambda=1; C lambda=1;", '"C": nothing connects'),
        ("T or A; A lambda=1; G and C D; C lambda=1; D lambda=1;", '"G": nothing connects'),
        ("T or A; F fdep A C; A lambda=1; C lambda=1;", '"C": nothing connects'),
        ("T csp A B; A lambda=0; B lambda=1 dorm=0;", '"B": it has a lifetime but can never fail'),
        ("T csp A B; Q seq B A; A lambda=1; B lambda=1 dorm=0;", '"A", "B": it has a lifetime but can never fail'),
        ("T lambda=1 prob=0;", "can never fail"),
        ("T csp A B; A lambda=1; B lambda=1 dorm=0 prob=0.05;", "failing to start"),
        ("T lambda=1 res=0.5;", "Storm ignores it"),
        ("T pand A B; A prob=0.5; B prob=0.3;", "under a priority gate"),
        ("T por G B; G or A; A prob=0.5; B lambda=1;", '"A": under a priority gate'),
        ("T and A B; Q seq A B; A lambda=1; B lambda=2 phases=3;", "a seq holds back all phases"),
        ("T or B; F pdep=0.5 A B; A lambda=1; B lambda=2 phases=3;", "a trigger ends all phases"),
    ],
)
def test_a_warning_names_the_likely_meaning(text, words):
    assert any(words in warning for warning in warnings_of(text)), warnings_of(text)


@pytest.mark.parametrize(
    "text",
    [
        "T shape=2 rate=1000;",
        "T dist=weibull(shape=2, scale=0.001);",
        "T or A B; A shape=2 rate=0.01; B lambda=200;",
        "T mean=7 stddev=0.5;",
        "T or A; F fdep X A; A lambda=0; X lambda=1;",
        "T or A; M mutex A B; A lambda=1; B lambda=1;",
        "T csp A S; H csp B S; A lambda=1; B lambda=1; S lambda=1 dorm=0;",
        "T csp A B; F fdep X A; A lambda=0; B lambda=1 dorm=0; X lambda=1;",
        "T csp A S R; H csp B S; A lambda=1; B lambda=1; S lambda=0 dorm=0; R lambda=1 dorm=0;",
        "T or A B; Both and A B; A lambda=1; B lambda=1;",
        "T and A B; Q seq A B; A lambda=1 phases=2; B lambda=1;",
    ],
)
def test_a_sound_model_has_no_warning(text):
    assert warnings_of(text) == ()


@pytest.mark.parametrize(("keyword", "meant"), [("2oo3", "2of3"), ("1oo3", "3of3"), ("3OO3", "1of3")])
def test_a_count_of_working_units_is_translated(keyword, meant):
    with pytest.raises(symdft.ModelError, match=f"write {meant}"):
        symdft.loads(f"toplevel T; T {keyword} A B C; A lambda=1; B lambda=1; C lambda=1;")
