"""Posteriors against formulas, quadrature and simulation."""

import math
import random
import re

import mpmath
import pytest
from pytest import approx
from random_trees import random_tree
from scipy import stats
from scipy.integrate import quad
from shorthand import close

import symdft

AND = "toplevel T; T and A B; A lambda=1; B lambda=2;"
OR = AND.replace("and", "or")
COLD = "toplevel T; T csp A B; A lambda=1; B lambda=1;"
WEIBULL = "toplevel T; T csp A B; A shape=2 rate=1; B shape=1.5 rate=2;"
A, B = stats.weibull_min(2), stats.weibull_min(1.5, scale=2)


def life(text, *given, **options):
    return symdft.solve(symdft.loads(text), given=given, **options)


def F(x):
    return -math.expm1(-x)


def integral(function, low, high):
    return quad(function, low, high, epsabs=0, epsrel=1e-12)[0]


def test_remaining_life_has_no_memory():
    rest = life(OR, "T>2")
    assert rest.cdf([1, 2, 2.5]) == close([0, 0, F(1.5)])
    assert (rest.pdf(2), rest.hazard(7), rest.mean(), rest.ppf(0.5)) == close((3, 3, 2 + 1 / 3, 2 + math.log(2) / 3))


def test_what_caused_it():
    assert life(OR, "T<=1", node="A").cdf([0.5, 1, 2]) == close(
        [F(0.5) / F(3), F(1) / F(3), 1 - math.exp(-2) * F(2) / F(3)]
    )
    assert life(OR, "T=1", node="A").cdf([0.99, 1]) == close([0, 1 / 3])


def test_an_exact_time_weighs_by_density():
    last = math.exp(-1) * F(2) / (math.exp(-1) * F(2) + 2 * math.exp(-2) * F(1))
    assert life(AND, "T=1", node="A").cdf([0.5, 1]) == close([(1 - last) * F(0.5) / F(1), 1])


@pytest.mark.parametrize("method", ["auto", "piecewise"])
def test_the_switch_to_a_cold_spare_is_uniform_given_the_end(method):
    switch = life(COLD, "T=4", node="A", method=method)
    assert switch.cdf([0, 1, 3, 4, 5]) == close([0, 0.25, 0.75, 1, 1])
    assert switch.pdf([0, 1, 5]) == close([0.25, 0.25, 0])
    assert switch.ppf(0.3) == close(1.2)


def test_the_mean_of_a_past_failure():
    assert life(COLD, "T=4", node="A").mean() == close(2)


def test_a_spare_starts_its_life_when_the_primary_is_seen_to_fail():
    rest = life(WEIBULL, "A=0.7")
    assert rest.cdf([0.5, 1, 3]) == close(B.cdf([0, 0.3, 2.3]))
    assert (rest.pdf(2), rest.mean()) == close((B.pdf(1.3), 0.7 + B.mean()))


def test_a_clock_runs_on_through_observations():
    def joint(t):
        return integral(lambda x: A.pdf(x) * (B.sf(1.5 - x) - B.sf(t - x)), 0.25, 1)

    assert life(WEIBULL, "A>0.25", "A<=1", "T>1.5").cdf(2.5) == close(joint(2.5) / joint(math.inf))


def test_the_past_of_a_weibull_spare():
    def weight(x):
        return A.pdf(x) * B.pdf(2 - x)

    switch, total = life(WEIBULL, "T=2", node="A"), integral(weight, 0, 2)
    assert (switch.cdf(0.8), switch.pdf(0.8)) == close((integral(weight, 0, 0.8) / total, weight(0.8) / total))


def test_two_exact_times_in_one_cluster():
    model = "toplevel T; T csp A B C; A shape=2 rate=1; B shape=1.5 rate=2; C lambda=1;"

    def weight(x):
        return B.pdf(x - 1) * math.exp(x - 3)

    assert life(model, "A=1", "T=3", node="B").cdf(2) == close(integral(weight, 1, 2) / integral(weight, 1, 3))


def test_an_atom_outweighs_a_density():
    model = "toplevel T; T or A D; A lambda=1; D dist=discrete(1: 0.001, 2: 0.5);"
    for text in (model, model.replace("T or A D", "T or A P; P pand D")):
        assert life(text, "T=1", node="D").cdf([0.9, 1]) == close([0, 1])
        assert life(text, "T=1.5", node="D").cdf([1.5, 2]) == close([0, 0.5 / 0.999])
    assert life(model, "T=1", node="A").cdf([1, 2]) == close([0, F(1)])


def test_failures_at_one_instant_point_to_their_common_cause():
    model = "toplevel T; T and A B; F fdep X A B; A lambda=1; B lambda=1; X lambda=1e-9;"
    assert life(model, "A=1", "B=1", node="X").cdf(1) == 1
    assert life(model, "A=1", node="X").cdf(1) == close(1e-9 / (1 + 1e-9))
    assert life(AND, "A=1", "B=1").cdf([0.9, 1]) == close([0, 1])


def test_evidence_at_time_0():
    model = "toplevel T; T wsp A B; A prob=0.1; B lambda=1 dorm=0.5;"
    assert life(model, "A=0").cdf(1) == close(F(1))
    assert life(model, "A>0").mean() == math.inf


def test_evidence_on_a_rival_for_the_spare():
    model = "toplevel G; G csp A S; H csp B S; A lambda=1; B lambda=1; S lambda=1;"
    assert life(model, "B=1", "A>1").cdf(3) == close(F(2))


def test_tiny_posteriors_and_unlikely_evidence_keep_their_digits():
    rare = "toplevel T; T or A B; A lambda=1e-30; B lambda=1e-12;"
    assert life(rare, "T<=1", node="A").cdf(1) == close(1e-30 / F(1e-12))
    assert life(COLD, "A>2000").cdf(2001) == close(1 - 2 / math.e)
    assert life("toplevel A; A dist=weibull(50, 1);", "A>1.1").mean() == close(
        1.1 + integral(lambda t: math.exp(1.1**50 - t**50), 1.1, 1.12)
    )
    assert life(OR, "T>1", "T<=1.000000000001", node="A").cdf(1.000000000001) == close(1 / 3, rel=1e-9)


def test_more_digits():
    mp = mpmath.MPContext()
    mp.dps = 40
    expected = (1 - mp.exp(-1) - mp.exp(-2)) / (1 - 3 * mp.exp(-2))
    assert abs(mp.mpf(life(COLD, "T<=2", node="A", digits=30).cdf(1)) / expected - 1) < 1e-30


@pytest.mark.parametrize(
    ("model", "given"),
    [
        (AND, ["T<=1", "A>2"]),
        (OR, ["A<=1", "A>1"]),
        (OR, ["T=1", "T=2"]),
        (COLD, ["B<=1", "A>1"]),
        (WEIBULL, ["T<=1", "A>2"]),
        ("toplevel A; A dist=uniform(1, 2);", ["A>2"]),
        ("toplevel A; A dist=fixed(1);", ["A=2"]),
        ("toplevel A; A lambda=0;", ["A<=2"]),
        ("toplevel T; T or A B; M mutex A B; A lambda=1; B lambda=1;", ["A<=1", "B<=2"]),
    ],
)
def test_impossible_evidence_is_refused(model, given):
    with pytest.raises(symdft.UsageError, match="the evidence is impossible"):
        life(model, *given)


@pytest.mark.parametrize(
    ("model", "given", "message"),
    [
        ("toplevel A; A lambda=1 repair=1;", "A>1", "evidence together with repair"),
        ("toplevel T; T pand A D; A lambda=1; D dist=fixed(1);", "A=1", "may tie with it"),
        ("toplevel T; T csp A D; A lambda=1; D dist=fixed(1);", "A=1", "starts at a random time"),
    ],
)
def test_unsupported_evidence_is_refused_by_name(model, given, message):
    with pytest.raises(symdft.UsageError, match=message):
        life(model, given)


def chance_of(tree, given):
    chance = 1
    for i, text in enumerate(given):
        node, relation, time = re.split("(<=|>)", text)
        law = symdft.solve(tree, node=node, given=given[:i])
        if not (chance := chance * (law.sf if relation == ">" else law.cdf)(float(time))):
            break
    return chance


@pytest.mark.parametrize(
    ("kind", "seeds"), [("exponential", range(30)), ("smooth", (1, 2, 6, 8, 9)), ("discrete", (1, 2, 3, 28, 35, 37))]
)
def test_random_evidence_against_simulation(kind, seeds):
    for seed in seeds:
        tree, rng = symdft.loads(random_tree(seed, kind)), random.Random(seed)
        count = rng.randint(1, 3)
        given = [f"{rng.choice(tree.nodes)}{rng.choice(['<=', '>'])}{rng.choice([0.5, 1, 1.5])}" for _ in range(count)]
        question, times = {"node": rng.choice([tree.top, rng.choice(tree.nodes)]), "given": given}, [0.3, 1, 2]
        try:
            runs = symdft.solve(tree, method="simulate", samples=10_000, **question).results("unreliability", times)
        except symdft.SymdftError:
            assert chance_of(tree, given) < 1e-3, seed  # the one excuse for a simulation
            continue
        for exact, run in zip(symdft.solve(tree, **question).cdf(times), runs, strict=True):
            assert abs(exact - run.value) <= 2.2 * run.error, (seed, question)


def test_an_exact_time_is_the_limit_of_a_window():
    for seed in range(25):
        tree, rng = symdft.loads(random_tree(seed, "exponential")), random.Random(seed)
        seen, node = rng.choice(tree.nodes), rng.choice(tree.nodes)
        if symdft.solve(tree, node=seen).pdf(1) == 0:
            with pytest.raises(symdft.UsageError, match="impossible"):
                symdft.solve(tree, node=node, given=f"{seen}=1")
            continue
        window = symdft.solve(tree, node=node, given=[f"{seen}>0.999999", f"{seen}<=1"]).cdf([0.5, 1, 2])
        for exact, near in zip(symdft.solve(tree, node=node, given=f"{seen}=1").cdf([0.5, 1, 2]), window, strict=True):
            # What the exact time rules out is left with about the window's width.
            assert exact == approx(near, rel=1e-4, abs=0) if exact else near < 1e-5, seed


def test_means_and_quantiles_where_the_evidence_underflows():
    rest = life(OR, "T>300")
    assert (rest.mean(), rest.ppf(0.5)) == close((300 + 1 / 3, 300 + math.log(2) / 3))


def test_the_last_quantile_is_the_end_of_the_window():
    assert life(OR, "T>1", "T<=2").ppf(1) == 2


def test_the_mean_of_a_cold_pair_whose_spare_has_lasted():
    pair = life("toplevel S; S csp A B; A shape=1.5 rate=1000; B shape=1.5 rate=1000;", "A=600", "S>900")
    rest = 1000 * float(mpmath.gammainc(1 + 1 / 1.5, 0.3**1.5)) * math.exp(0.3**1.5)
    assert pair.mean() == close(600 + rest)


def test_a_node_that_is_up_when_observed_may_have_been_down_before():
    negated = life("toplevel T; T not A; A lambda=1;", "A<=2")
    times = [0.5, 1, 1.5, 3]
    assert negated.unavailability(times) == close([max(0, 1 - math.expm1(-t) / math.expm1(-2)) for t in times])
