"""Each measure on laws whose answers are known by hand."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats
from shorthand import close, solve

import symdft
from symdft import Event, FaultTree, Gate

LAWS = {
    "lambda=0.3": stats.expon(scale=1 / 0.3),
    "lambda=2 phases=3": stats.erlang(3, scale=0.5),
    "shape=0.6 rate=4": stats.weibull_min(0.6, scale=4),
    "dist=gamma(shape=2.5, rate=0.5)": stats.gamma(2.5, scale=2),
    "mean=1 stddev=0.7": stats.lognorm(0.7, scale=math.e),
    "dist=normal(mean=1, sd=2)": stats.truncnorm(-0.5, math.inf, 1, 2),
    "dist=uniform(low=0, high=9)": stats.uniform(0, 9),
    'cdf="1 - exp(-(t/4)^2)"': stats.weibull_min(2, scale=4),
    'cdf="1 - 1/(1+t)^3"': stats.lomax(3),
    'cdf="min(1, t/9)"': stats.uniform(0, 9),
    'hazard="0.1*exp(t)"': stats.gompertz(0.1),
    "shape=2 rate=2 res=0.75": stats.weibull_min(2, scale=4),
}


@pytest.mark.parametrize("law", LAWS)
def test_every_measure_of_a_single_law(law):
    life, reference, t = solve(f"T {law};"), LAWS[law], np.array([1e-4, 0.5, 3])
    assert life.cdf(t) == close(reference.cdf(t))
    assert life.sf(t) == close(reference.sf(t))
    assert life.pdf(t) == close(reference.pdf(t))
    assert life.hazard(t) == close(reference.pdf(t) / reference.sf(t))
    assert life.ppf([0.01, 0.9]) == close(reference.ppf([0.01, 0.9]))
    assert life.mean() == close(reference.mean(), 1e-9)


def test_a_scipy_law_as_a_cold_spare():
    spares = [Event(name, stats.gamma(shape, scale=2)) for name, shape in (("A", 0.5), ("B", 1.75))]
    life = symdft.solve(FaultTree("T", [Gate("T", "csp", ["A", "B"]), *spares]))
    assert life.cdf([0.01, 5]) == close(stats.gamma(2.25, scale=2).cdf([0.01, 5]))
    with pytest.raises(symdft.LimitError, match="only as exact as doubles"):
        symdft.solve(FaultTree("A", spares), digits=20).cdf(1)


def test_an_old_part_keeps_its_digits_at_small_times():
    with mpmath.workdps(50):
        tail = [mpmath.gammainc(2.5, 30 + t) for t in (0, mpmath.mpf("1e-12"))]
        assert solve("T dist=gamma(shape=2.5, rate=1) age=30;").cdf(1e-12) == close(float(1 - tail[1] / tail[0]))


def test_arguments_broadcast_as_in_scipy():
    life = solve("T lambda=1;")
    assert np.ndim(life.cdf(1)) == 0
    assert life.cdf([[1, 2], [3, 4]]) == close(stats.expon.cdf([[1, 2], [3, 4]]))
    assert life.cdf([]).shape == (0,)


@pytest.mark.parametrize("point", [-1, math.nan, "1", None])
def test_a_time_that_is_none_is_refused(point):
    with pytest.raises(symdft.UsageError):
        solve("T lambda=1;").cdf(point)


@pytest.mark.parametrize("method", ["auto", "piecewise"])
def test_a_defective_law(method):
    life = solve("T pand A B; A lambda=2; B lambda=1;", method=method)
    assert life.cdf(math.inf) == close(2 / 3)
    assert life.mean() == life.ppf(0.7) == math.inf


def test_a_pand_that_cannot_miss_has_a_finite_mean():
    assert solve("T pand A B; A dist=uniform(low=0, high=1); B dist=uniform(low=2, high=4);").mean() == close(3)


def test_quantiles_of_atoms():
    life = solve("T or P A; P pand B; A lambda=0; B dist=discrete(1: 0.1, 2: 0.2, 3: 0.7);")
    assert life.ppf([0, 0.05, 0.1, 0.3, 0.31, 1]).tolist() == [0, 1, 1, 2, 3, 3]
    assert life.mean() == close(2.6)


@pytest.mark.parametrize(("shapes", "limit"), [((0.5, 0.5), 1), ((0.5, 0.7), 0), ((0.2, 0.5), math.inf)])
def test_the_density_at_zero_is_its_limit(shapes, limit):
    assert solve("T and A B; A shape={} rate=1; B shape={} rate=1;".format(*shapes)).pdf(0) == close(limit)


def test_mpmath_takes_over_when_doubles_underflow():
    # The reliability is e^−2000 here, and the hazard of a cold pair is t / (1 + t).
    assert solve("T csp A B; A lambda=1; B lambda=1;").hazard(2000) == close(2000 / 2001)


def test_a_hazard_that_does_not_exist_is_refused():
    with pytest.raises(symdft.LimitError, match="survives"):
        solve("T dist=fixed(1);").hazard(2)


def test_a_heavy_tail_has_an_infinite_mean():
    assert solve('T cdf="t/(1+t)";').mean() == math.inf


@pytest.mark.parametrize("law", ['cdf="t/10"', 'cdf="sin(t)^2"', 'hazard="1-t"'])
def test_an_expression_that_is_no_law_is_refused(law):
    with pytest.raises(symdft.ModelError, match='"T"'):
        solve(f"T {law};").cdf(0.1)


def test_a_long_curve_agrees_with_the_formula_everywhere():
    t = np.linspace(0, 12, 600)
    life = solve("T csp A B; A dist=gamma(shape=0.5, rate=1); B dist=gamma(shape=1.25, rate=1);")
    assert life.cdf(t) == close(special.gammainc(1.75, t))
    life = solve("T pand A B; A shape=2 rate=3; B shape=2 rate=3;")
    assert life.cdf(t) == close(np.expm1(-((t / 3) ** 2)) ** 2 / 2)


def test_a_delay_after_a_random_time():
    life = solve("T csp A B C; A lambda=0.5; B dist=fixed(2); C dist=discrete(1: 0.25, 3: 0.75);")
    assert life.cdf([3, 4, 6]) == close(
        0.25 * stats.expon(3, 2).cdf([3, 4, 6]) + 0.75 * stats.expon(5, 2).cdf([3, 4, 6])
    )


def test_a_warm_spare_with_a_bounded_life():
    # Its standby density is infinite at 4. Wei and Fang's Eq. 14, integrated.
    failed = integrate.quad(lambda x: math.exp(-x) * (1 - (1 - x / 4) ** -0.5 / 4), 0, 3, epsabs=0, epsrel=1e-13)[0]
    life = solve("T wsp A B; A lambda=1; B dist=uniform(low=0, high=4) dorm=0.5;")
    assert life.cdf([3, 5]) == close([failed, -math.expm1(-5)])


def test_two_restarted_lives_at_once():
    # The cdf= law is exponential, which the engine does not know: the twin is a Markov chain.
    model = "T and G H; G csp A S R; H csp B S R; A lambda=1; B lambda=2; S {0}; R {0};"
    spare = symdft.loads(f"toplevel T; {model.format('lambda=1.5')}")
    disguised = [Event(e.name, stats.expon(scale=1 / 1.5)) if e.name in "SR" else e for e in spare.elements]
    assert symdft.solve(FaultTree("T", disguised)).cdf(0.7) == close(symdft.solve(spare).cdf(0.7))


def test_closed_refuses_what_has_no_closed_form():
    with pytest.raises(symdft.UsageError, match='an integral remains for "T"'):
        solve("T pand A B; A lambda=1; B mean=0 stddev=1;", method="closed").cdf(1)


def test_irrational_values():
    assert solve("T csp A B; A lambda=sqrt(2); B lambda=2/sqrt(2);").mean() == close(math.sqrt(2))


def test_a_tree_survives_pickling():
    tree = symdft.example("x2000_mixed")
    assert pickle.loads(pickle.dumps(tree)) == tree
