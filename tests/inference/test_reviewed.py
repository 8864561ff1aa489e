"""Tails, limits and unlikely evidence that once gave wrong numbers. Each value is worked out by hand."""

from math import exp, expm1, inf, log, pi, sqrt

import pytest
from scipy import stats

import symdft


def tree(text):
    return symdft.loads(f"toplevel T; {text}")


def assert_covers(life, measure, at, truth):
    """The error estimate holds the truth, and is not so wide that it would hold anything."""
    (result,) = life.results(measure) if at is None else life.results(measure, at)
    if truth == inf:
        assert result.value == inf
    else:
        assert abs(result.value - truth) <= result.error + 1e-15 * truth
        assert result.error <= 1e-8 * truth


CASES = {
    "a cdf that settles slowly": ('T cdf="0.5*(1-1/(1+t)^0.05)";', "unreliability", inf, 0.5),
    "a narrow mode in a mean": ('T cdf="0.5*(1-exp(-t/1000))+0.25*(1+erf((t-500)/0.1))";', "mttf", None, 750),
    "a spike in a hazard": ('T hazard="0.001+exp(-((t-500)/0.1)^2)";', "reliability", 1000, exp(-1 - sqrt(pi) / 10)),
    "an end after survival underflows": ("T or A B; A lambda=1000; B dist=uniform(0,1);", "quantile", 1, 1),
    "no end although survival underflows": ("T and A B; A lambda=1000; B dist=fixed(1);", "quantile", 1, inf),
    "the end of a sum": ("T csp A B; A dist=uniform(0.1,0.2); B dist=uniform(0.7,0.8);", "quantile", 1, 1),
    # S(x) = exp(-x) * (x^2 + 2x + 2) / 2
    "a very old gamma life": (
        "T dist=gamma(3,1) age=1e6;",
        "reliability",
        1,
        exp(-1) * ((10**6 + 2) ** 2 + 1) / ((10**6 + 1) ** 2 + 1),
    ),
    "a density that barely vanishes at 0": ("T and A B; A shape=0.5 rate=1; B shape=0.500001 rate=1;", "density", 0, 0),
}


@pytest.mark.parametrize(("text", "measure", "at", "truth"), CASES.values(), ids=CASES)
def test_tails_and_limits(text, measure, at, truth):
    assert_covers(symdft.solve(tree(text)), measure, at, truth)


def test_a_hazard_with_a_finite_integral():
    assert_covers(symdft.solve(tree('T hazard="1/(1+t)^2";')), "unreliability", inf, -expm1(-1))


def test_an_unsettled_hazard_is_refused_at_infinity():
    with pytest.raises(symdft.LimitError, match="settles too slowly"):
        symdft.solve(tree('T hazard="0.01/(1+t)^1.05";')).cdf(inf)


@pytest.mark.parametrize("t", [1e5, 1e7])
def test_a_tail_that_scipy_gets_by_subtraction(t):
    life = symdft.solve(symdft.FaultTree("T", [symdft.Event("T", stats.fisk(3))]))
    assert_covers(life, "reliability", t, 1 / (1 + t**3))


@pytest.mark.parametrize(("measure", "at", "left"), [("mttf", None, 1 / 3), ("quantile", 0.5, log(2) / 3)])
def test_remaining_life_after_very_unlikely_survival(measure, at, left):
    life = symdft.solve(tree("T or A B; A lambda=1; B lambda=2;"), given="T>200")
    assert_covers(life, measure, at, 200 + left)


def test_importance_reads_a_float_time_as_a_decimal():
    model = tree("T or A G; G and B C; A lambda=3000; B lambda=1; C dist=fixed(0.3);")
    rows = {(row.node, row.measure): row.value for row in symdft.importance(model, 0.3)}
    assert rows["C", "diagnostic"] == pytest.approx(1, rel=1e-9, abs=0)
    assert rows["A", "rrw"] == pytest.approx(-1 / expm1(-0.3), rel=1e-9, abs=0)


def test_the_error_of_an_importance_covers_its_rounding():
    rows = symdft.importance(tree("T or A G; G and B C; A lambda=1; B lambda=1e-12; C lambda=1e-9;"), 800)
    (row,) = (row for row in rows if (row.node, row.measure) == ("A", "rrw"))
    assert row.value == pytest.approx(1 / (expm1(-8e-10) * expm1(-8e-7)), rel=1e-9, abs=0)
    assert row.error >= 2**-54 * row.value


@pytest.mark.slow
def test_printed_code_integrates_a_narrow_peak():
    formula = symdft.derive(tree("T pand A B; A shape=1.5 rate=1000; B dist=lognormal(5,0.05);")).formula()
    scope = {}
    exec(formula.format("python"), scope)
    # B has surely failed by these times, so this is the mean of A's unreliability at B's failure.
    truth = stats.norm.expect(lambda z: -expm1(-((exp(5 + z / 20) / 1000) ** 1.5)), lb=-10, ub=10)
    for t in (300, 464, 1000):
        assert scope["F_T"](t) == pytest.approx(truth, rel=1e-6, abs=0)


def test_a_finite_mean_that_rests_on_an_underflow_is_flagged():
    life = symdft.solve(tree("T pand A B; A lambda=1000; B dist=uniform(1,2);"))
    assert life.mean() == pytest.approx(1.5, rel=1e-10)
    assert any("taken to fail in the end" in warning for warning in life.warnings)


def test_a_narrow_peak_under_a_logarithm():
    life = symdft.solve(tree('T hazard="exp(-(log(t/500)*5000)^2)";'))
    assert life.cdf(1000) == pytest.approx(-expm1(-0.1 * 3.141592653589793**0.5 * (1 + 1e-8)), rel=1e-10)
