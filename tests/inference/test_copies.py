"""Long rows of equal spares, against laws of sums that are known in closed form."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats
from shorthand import close, solve

from symdft.inference.structure import copies


def test_a_thousand_cold_spares():
    life = solve("T csp A; A lambda=2 repl=1000;")
    assert life.cdf([400, 500]) == close(stats.erlang(1000, scale=0.5).cdf([400, 500]))


def test_a_thousand_warm_spares():
    # With dorm=1/2 the stages have rates (j + 1)/2 for j = 1 ... 1000: all but one of 1001 units of rate 1/2 fail.
    life, t = solve("T wsp A; A lambda=1 dorm=0.5 repl=1000;"), np.array([8, 13])
    assert life.cdf(t) == close(stats.binom(1001, np.exp(-t / 2)).cdf(1))


def test_a_thousand_hot_spares_of_any_law():
    assert solve("T hsp A; A shape=2 rate=1 repl=1000;").cdf(2.7) == close((-math.expm1(-(2.7**2))) ** 1000)


def test_many_spares_that_may_fail_to_start():
    usable = np.arange(301)
    expected = stats.binom(300, 0.9).pmf(usable) @ stats.erlang(usable + 1).cdf(250)
    assert solve("T csp P A; P lambda=1; A lambda=1 start_failure=0.1 repl=300;").cdf(250) == close(expected)


@pytest.mark.parametrize(
    ("law", "count", "total"),
    [
        ("dist=gamma(2.5, 1)", 1000, stats.gamma(2500)),
        ("dist=normal(100, 1)", 1000, stats.norm(1e5, math.sqrt(1000))),
        ('cdf="erf(sqrt(t))"', 1000, stats.gamma(500)),
        ('cdf="erf(sqrt(t))"', 20, stats.gamma(10)),
    ],
)
def test_cold_lives_of_any_law_add_up(law, count, total):
    life, t = solve(f"T csp A; A {law} repl={count};"), np.array([total.ppf(1e-15), total.median(), total.isf(1e-9)])
    assert [*life.cdf(t), *life.sf(t), *life.pdf(t)] == close([*total.cdf(t), *total.sf(t), *total.pdf(t)], 1e-9)
    assert (life.mean(), life.ppf(0.1)) == close((total.mean(), total.ppf(0.1)))


def test_a_row_of_bounded_lives_behind_another_primary():
    def irwin_hall(n, x):
        return float(sum((-1) ** k * math.comb(n, k) * Fraction(x - k) ** n for k in range(x)) / math.factorial(n))

    life = solve("T csp P A; P dist=fixed(3); A dist=uniform(0, 1) repl=200;")
    assert life.cdf([83, 103]) == close([irwin_hall(200, 80), 0.5])


def test_a_heavy_tail_keeps_its_moments():
    life = solve("T csp A; A mean=0 stddev=1 repl=100;")
    t, weights = np.polynomial.legendre.leggauss(100)
    t, weights = 50 * np.exp((t + 1) * 2), weights * 2 * 50 * np.exp((t + 1) * 2)
    assert [life.pdf(t) @ weights, life.pdf(t) @ (t * weights)] == close([1, 100 * math.exp(0.5)], 1e-8)


@pytest.mark.parametrize(
    "spare", ["lambda=1 dorm=0.3", "lambda=1 dorm=0.3 start_failure=0.2", "lambda=2 phases=2 dorm=0"]
)
def test_a_merged_row_in_a_larger_cluster(spare, monkeypatch):
    text = f"T and G X; G wsp P A; F fdep X P; P lambda=1; X lambda=0.5; A {spare} repl=6;"
    merged = solve(text).cdf(3), solve(text, given="P<=2").cdf(3)
    monkeypatch.setattr(copies, "_FEWEST", 99)
    assert merged == close((solve(text).cdf(3), solve(text, given="P<=2").cdf(3)))
