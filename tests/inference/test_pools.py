"""Pools of like cold spares, against power series, Markov chains, the general engine and the simulator."""

import pickle

import pytest
from pytest import approx

import symdft
from symdft.analysis.solve.pooled import Pooled


def pool(logic, primaries, spare, size):
    spares = [f"S{i}" for i in range(size)]
    text = f"toplevel T; {logic};" + "".join(f"{name} {spare} dorm=0;" for name in spares)
    for i, primary in enumerate(primaries, 1):
        text += f"G{i} csp P{i} {' '.join(spares)}; P{i} {primary};"
    return symdft.loads(text)


@pytest.mark.parametrize(
    ("gate", "count", "law", "size", "time", "unreliability", "mean"),
    [
        ("or", 2, "weibull(1.5, 1000)", 3, 100, 1.78419293099e-07, 1927.154204323),
        ("or", 10, "weibull(2, 1000)", 6, 200, 5.228680258865e-08, None),
        ("2of3", 3, "weibull(1.5, 1000)", 2, 1000, 0.1940278789342, None),
    ],
)
def test_against_power_series(gate, count, law, size, time, unreliability, mean):
    logic = f"T {gate} " + " ".join(f"G{i + 1}" for i in range(count))
    found = symdft.solve(pool(logic, [f"dist={law}"] * count, f"dist={law}", size))
    assert found.cdf(time) == approx(unreliability, rel=1e-10)
    assert mean is None or found.mean() == approx(mean, rel=1e-10)


@pytest.mark.parametrize(
    "logic",
    [
        "T or G3 X; X and G1 G2",
        "T or G1",
        "T or X Y; X and G1 A; Y 2of3 G2 G3 B; A lambda=0.3; B lambda=0.2",
        "T pand A X; X 2of3 G1 G2 G3; A lambda=0.3",
    ],
)
def test_against_the_markov_chain_of_the_same_laws(logic):
    primaries = ["lambda=1", "lambda=1", "or U V; U lambda=0.5 phases=2; V lambda=0.1" if "A" in logic else "lambda=3"]
    found = symdft.solve(pool(logic, primaries, "dist=weibull(1.000000000000001, 0.5)", 2))
    chain = symdft.solve(pool(logic, primaries, "lambda=2", 2))
    assert isinstance(found, Pooled)
    assert not isinstance(chain, Pooled)
    for measure in ("cdf", "sf", "pdf"):
        times = [0.01, 1.5, 12]
        assert getattr(found, measure)(times) == approx(getattr(chain, measure)(times), rel=1e-10, abs=0), measure
    assert found.ppf(0.1) == approx(chain.ppf(0.1), rel=1e-10)


@pytest.mark.parametrize("law", ["dist=uniform(1, 3)", "dist=weibull(0.6, 1)", "dist=weibull(2, 1) prob=0.8"])
def test_against_a_simulation(law):
    tree = pool("T 2of3 G1 G2 G3", [law, law, "dist=uniform(0, 2)"], law, 2)
    found, runs = symdft.solve(tree), symdft.solve(tree, method="simulate", samples=40_000, seed=1)
    assert isinstance(found, Pooled)
    for exact, run in zip(*(own.results("unreliability", [3.5, 1e300]) for own in (found, runs)), strict=True):
        assert abs(exact.value - run.value) <= 2 * run.error
        assert exact.error < 1e-10 * exact.value
    assert pickle.loads(pickle.dumps(found)).cdf(3.5) == approx(found.cdf(3.5), rel=1e-10)


@pytest.mark.parametrize(
    "logic",
    [
        "T pand G1 G2",
        "T or G1 G2; D fdep A S0; A lambda=1",
        "T or G1 G2 S1",
        "T or G1 G2 P1",
        "T or G1 G2; Q seq P1 P2",
    ],
)
def test_what_is_tied_to_more_than_the_count_of_claims_is_no_pool(logic):
    assert not isinstance(symdft.solve(pool(logic, ["shape=2 rate=1"] * 2, "shape=2 rate=1", 2)), Pooled)
