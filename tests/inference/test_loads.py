"""Rate dependencies and failures to start, against integrals worked out by hand."""

import math

import pytest
from scipy import integrate, stats
from shorthand import close, solve


def quad(function, low, high, **options):
    return integrate.quad(function, low, high, epsabs=0, epsrel=1e-12, **options)[0]


LAWS = {
    "lambda=0.7": stats.expon(scale=1 / 0.7),
    "shape=2 rate=1": stats.weibull_min(2),
    "shape=0.5 rate=1": stats.weibull_min(0.5),
    "lambda=1 phases=2": stats.erlang(2),
    "dist=uniform(0, 2)": stats.uniform(0, 2),
}


@pytest.mark.parametrize("factor", [0.5, 3])
@pytest.mark.parametrize("law", LAWS)
def test_a_pair_that_shares_its_load(law, factor):
    # On the scale of the cumulative hazard, it fails after stages of rates 2 and `factor`.
    alive = LAWS[law].sf(1.3)
    life = solve(f"T and A B; X rdep={factor} A B; Y rdep={factor} B A; A {law}; B {law};")
    assert life.sf(1.3) == close((factor * alive**2 - 2 * alive**factor) / (factor - 2))


def test_factors_multiply_and_act_on_standby():
    loads = "X rdep=2 P S; Y rdep=3 Q S; P prob=1; Q prob=1;"
    plain = solve("T wsp A S; A lambda=1; S lambda=3 dorm=0.25;")
    assert solve(f"T wsp A S; A lambda=1; S lambda=0.5 dorm=0.25; {loads}").cdf(1) == close(plain.cdf(1))


def test_a_load_on_a_discrete_life():
    life = solve("T or B; X rdep=3 A B; A dist=fixed(1); B dist=discrete(1: 0.5, 2: 0.3);")
    assert life.cdf([1, 2]) == close([0.5, 1 - 0.5 * 0.4**3])


@pytest.mark.parametrize("law", ["shape=2 rate=1", "dist=uniform(0, 2)"])
def test_a_load_that_comes_during_a_cold_spares_life(law):
    spare, t = LAWS[law], 1.5

    def alive(x):  # given that the primary fails at x, by the time y at which the load comes
        def loaded(y):
            return 0.5 * math.exp(-0.5 * y) * spare.sf(t - x) ** 3 / spare.sf(y - x) ** 2

        return -math.expm1(-0.5 * x) * spare.sf(t - x) ** 3 + quad(loaded, x, t) + math.exp(-0.5 * t) * spare.sf(t - x)

    life = solve(f"T csp A S; X rdep=3 L S; A lambda=1; L lambda=0.5; S {law};")
    assert life.sf(t) == close(math.exp(-t) + quad(lambda x: math.exp(-x) * alive(x), 0, t))


def test_two_loads_on_a_restarted_life():
    def alive(x):  # the hazard is tripled at 0.6, and then halved at 0.9
        ages = [max(0, time - x) ** 2 for time in (0.6, 0.9, 1.2)]
        return math.exp(-ages[0] - 3 * (ages[1] - ages[0]) - 1.5 * (ages[2] - ages[1]))

    loads = "X rdep=3 L S; Y rdep=0.5 M S; L dist=fixed(0.6); M dist=fixed(0.9);"
    life = solve(f"T csp A S; A lambda=1; S shape=2 rate=1; {loads}")
    assert life.sf(1.2) == close(math.exp(-1.2) + quad(lambda x: math.exp(-x) * alive(x), 0, 1.2, points=[0.6, 0.9]))


def test_a_load_under_evidence():
    life = solve("T or B; X rdep=3 A B; A lambda=1; B shape=2 rate=2;", given="A=1")
    assert life.sf([0.5, 2]) == close([math.exp(-1 / 16), math.exp(-1 / 4 - 3 * (1 - 1 / 4))])


def test_an_imperfect_switch():
    life = solve("T csp A B; A lambda=0.7; B lambda=0.7 start_failure=0.1;")
    assert life.sf(1.3) == close((1 + 0.9 * 0.7 * 1.3) * math.exp(-0.7 * 1.3))


@pytest.mark.parametrize("dorm", [0, 0.5, 1])
def test_a_failure_to_start_with_any_law(dorm):
    model = f"T wsp A B; A shape=2 rate=1 {{}}; B mean=0 stddev=1 dorm={dorm} {{}};"
    sound, primary, spare = solve(model.format("", "")).cdf(1), stats.weibull_min(2).cdf(1), stats.lognorm(1).cdf(1)
    assert solve(model.format("", "start_failure=0.1")).cdf(1) == close(0.9 * sound + 0.1 * primary)
    assert solve(model.format("start_failure=0.2", "")).cdf(1) == close(0.8 * sound + 0.2 * spare)


def test_a_failure_to_start_comes_after_its_cause():
    parts = "G csp A B; A lambda=1; B lambda=0 start_failure=0.25;"
    assert solve(f"T pand-excl A G; {parts}").cdf(math.inf) == close(0.25)
    assert solve(f"T pand G A; {parts}").cdf(math.inf) == 0


def test_a_failure_to_start_under_evidence():
    life = solve("T csp A B; A lambda=1; B lambda=2 start_failure=0.1;", given="A=1")
    assert life.cdf([1, 2]) == close([0.1, 1 - 0.9 * math.exp(-2)])
