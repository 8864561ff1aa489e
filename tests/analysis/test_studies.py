"""Sweeps and uncertainty against formulas, plain solves and simulation, and on executors."""

import math
import re
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx
from random_trees import random_tree
from scipy import stats

import symdft
from symdft.analysis.studies.parameter_laws import prior
from symdft.inference.planning import modularisation

ONE = symdft.loads("toplevel A; param lam = 1; param idle = 1; A lambda=lam;")
WARM = symdft.loads("toplevel T; param a = 1; param b = 2*a; param d = 0.5; T wsp A B; A lambda=a; B lambda=b dorm=d;")
MIXED = symdft.loads(
    "toplevel T; param k = 2; param p = 0.1; param d = 0.5; param c = 0.1; T or G P H; G wsp A B; P pand C D;"
    "H and X Y; K ccf=c X Y; X lambda=1; Y lambda=1; A shape=k rate=1; B shape=k rate=2 dorm=d; C prob=p; D lambda=p;"
)


def test_a_grid_against_the_formula():
    results = symdft.sweep(WARM, {"a": [1e-9, 1, 3], "d": [0, 0.25, 1]})
    assert [tuple(r.params.values()) for r in results[:4]] == [(1e-9, 0), (1e-9, 0.25), (1e-9, 1), (1, 0)]
    for result in results:
        a, d = result.params.values()
        assert result.value == approx(1 / a + 1 / (1 + 2 * d) / (2 * a), rel=1e-10, abs=0)


def test_values_that_change_the_shape_of_the_model():
    grid = {"k": [1, 2.5], "p": [0, 0.3, 1], "d": [0, 0.5, 1], "c": [0.2, 1]}
    for result in symdft.sweep(MIXED, grid, 0.5):
        assert result.value == approx(symdft.solve(MIXED, params=result.params).cdf(0.5), rel=1e-10, abs=0)


@pytest.mark.parametrize("kind", ["exponential", "closed"])
def test_random_trees_compiled_and_solved_afresh(kind):
    for seed in range(12):
        text = re.sub(r"lambda=([\d.]+)", r"lambda=\1*x", random_tree(seed, kind))
        tree = symdft.loads("param x; param y;" + re.sub(r"(pdep|prob|dorm)=0\.\d+", r"\1=y", text))
        if "*x" in text:
            grid = {"x": [0.7], **({"y": [0.3, 1]} if re.search(r"(pdep|prob|dorm)=0\.\d", text) else {})}
            for result in symdft.sweep(tree, grid, 1):
                assert result.value == approx(symdft.solve(tree, params=result.params).cdf(1), rel=1e-9, abs=0), seed


def test_irrational_masses_still_add_up_to_one():
    tree = symdft.loads("toplevel A; param r; A dist=discrete(10: 0.01, 20: 0.5, 30: 0.49) res=r;")
    for result in symdft.sweep(tree, {"r": [k / 10 for k in range(1, 10)]}):
        power = 1 - result.params["r"]
        assert result.value == approx(10 * (1 + 0.99**power + 0.49**power), rel=1e-12, abs=0)


def test_the_model_is_compiled_once(monkeypatch):
    planners, start = [], modularisation.Planner.__init__
    monkeypatch.setattr(modularisation.Planner, "__init__", lambda *args: planners.append(start(*args)))
    symdft.sweep(MIXED, {"k": [1.5, 2, 3], "p": [0.1, 0.2], "d": [0.3], "c": [0.1]}, 1)
    assert len(planners) == 1
    symdft.uncertainty(WARM, {"a": "gamma(2, 1)", "d": "beta(2, 2)"}, 1, samples=20)
    assert len(planners) == 2


def test_parameters_in_instants_and_in_formulas():
    tree = symdft.loads('toplevel T; param w; param k; T pand A B; A hazard="k*t"; B dist=fixed(w);')
    values = [r.value for r in symdft.sweep(tree, {"w": [1, 3], "k": [2]}, 2)]
    assert values == approx([1 - math.exp(-1), 0], rel=1e-10, abs=0)


def test_repair():
    tree = symdft.loads("toplevel A; param mu; A lambda=1 repair=mu;")
    results = symdft.sweep(tree, {"mu": [1, 9]}, math.inf, measure="unavailability")
    assert [r.value for r in results] == approx([0.5, 0.1], rel=1e-10)
    (result,) = symdft.uncertainty(tree, {"mu": "uniform(1, 3)"}, math.inf, measure="unavailability", samples=100)
    assert abs(result.value - math.log(2) / 2) < 2 * result.error


def test_a_sweep_against_simulation():
    for result in symdft.sweep(MIXED, {"k": [0.7, 3]}, 1):
        (run,) = symdft.solve(MIXED, params=result.params, method="simulate", samples=20_000).results(
            "unreliability", 1
        )
        assert abs(result.value - run.value) < 2 * run.error


def test_a_gamma_rate_gives_a_pareto_life():
    law = stats.gamma(3, scale=1 / 4)
    (result,) = symdft.uncertainty(ONE, {"lam": law}, 2, samples=2000, band=80)
    assert abs(result.value - (1 - (4 / 6) ** 3)) < 2 * result.error
    plain = 1.96 * math.sqrt(((4 / 8) ** 3 - (4 / 6) ** 6) / 2000)  # without the draws from the tails
    assert 0.7 * plain < result.error < plain
    assert [result.low, result.median, result.high] == approx(-np.expm1(-2 * law.ppf([0.1, 0.5, 0.9])), rel=0.05)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_mean_that_lies_far_out_in_a_tail(seed):
    # For small rates F = (λt)³, whose mean is a moment of the lognormal law, made by scores near 4.2.
    tree = symdft.loads("toplevel T; param lam; T and A B C; A lambda=lam; B lambda=lam; C lambda=lam;")
    (result,) = symdft.uncertainty(tree, {"lam": "lognormal(mu=-25, sigma=1.4)"}, 1, samples=400, seed=seed)
    exact = math.exp(-75 + (3 * 1.4) ** 2 / 2)
    assert abs(result.value - exact) < result.error < exact
    assert len(result.samples) == 400


def test_a_product_of_six_lognormal_rates():
    names = "abcdef"
    events = "".join(f"param {name}; E{name} lambda={name};" for name in names)
    tree = symdft.loads(f"toplevel T; T and {' '.join('E' + name for name in names)}; {events}")
    (result,) = symdft.uncertainty(tree, dict.fromkeys(names, "lognormal(mu=-25, sigma=1.4)"), 1, samples=200)
    exact = math.exp(6 * (-25 + 1.4**2 / 2))
    assert abs(result.value - exact) < result.error < exact


def test_a_mean_that_diverges_gets_a_warning():
    found = symdft.uncertainty(ONE, {"lam": "uniform(0, 1)"}, samples=400)
    assert "or infinite" in found.warnings[0]


@pytest.mark.parametrize("law", [stats.zipf(2.5), stats.pareto(0.04)], ids=["discrete", "overflowing"])
def test_tails_that_scipy_cannot_reach(law):
    (result,) = symdft.uncertainty(ONE, {"lam": law}, 0.1, samples=200)
    assert result.value == approx(result.samples.mean(), abs=2 * result.error)


def test_what_a_distribution_loses_is_said():
    tree = symdft.loads("toplevel A; param p; A prob=p;")
    found = symdft.uncertainty(tree, {"p": "lognormal(mu=-6, sigma=1.4)"}, 1, samples=400)
    assert found[0].value == approx(math.exp(-6 + 1.4**2 / 2), rel=0.15)
    assert "the mean leaves those values out" in found.warnings[0]
    assert "removes 16%" in symdft.uncertainty(ONE, {"lam": "normal(1, 1)"}, 1, samples=3).warnings[0]


def test_uncertainty_against_simulation_of_the_mixture():
    (result,) = symdft.uncertainty(WARM, {"a": stats.randint(1, 3)}, 1, samples=400)
    runs = [symdft.solve(WARM, params={"a": a}, method="simulate").cdf(1) for a in (1, 2)]
    assert abs(result.value - np.mean(runs)) < 2 * result.error
    assert [result.low, result.high] == approx(runs, abs=0.01)


def test_an_infinite_mean_stays_infinite():
    tree = symdft.loads("toplevel T; param a; T pand A B; A lambda=a; B lambda=1;")
    (result,) = symdft.uncertainty(tree, {"a": "uniform(1, 2)"}, samples=5)
    assert (result.value, result.low, result.high) == (math.inf,) * 3


@pytest.mark.parametrize(
    ("text", "q", "expected"),
    [
        ("uniform(1, 3)", 0.25, 1.5),
        ("loguniform(1e-4, 1e-2)", 0.5, 1e-3),
        ("triangular(1, 2, 5)", 0.25, 2),
        ("normal(mean=0, sd=2)", 0.9, 2 * 1.6448536269514722),
        ("lognormal(mu=-2, sigma=3)", 0.8413447460685429, math.e),
        ("lognormal(median=1e-4, error_factor=3)", 0.95, 3e-4),
        ("gamma(1, rate=4)", 0.5, math.log(2) / 4),
        ("beta(2, 1)", 0.25, 0.5),
        ("weibull(2, 5)", 1 - 1 / math.e, 5),
        ("exponential(4)", 0.5, math.log(2) / 4),
    ],
)
def test_distributions_as_text(text, q, expected):
    assert prior("x", text).ppf(q) == approx(expected, rel=1e-9, abs=0)


def answers(**options):
    band = symdft.uncertainty(WARM, {"a": "lognormal(0, 1)", "d": "beta(2, 2)"}, 1, samples=12, seed=7, **options)
    runs = symdft.solve(MIXED, method="simulate", samples=40_000, seed=7, **options).cdf(1)
    return band, band[0].samples.tolist(), symdft.sweep(MIXED, {"k": [1, 2]}, 1, **options), runs


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_an_executor_changes_nothing(pool):
    with pool(2) as executor:
        assert answers(executor=executor) == answers()


@pytest.mark.slow
def test_a_local_dask_cluster_changes_nothing():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        assert answers(executor=client.get_executor()) == answers()


def test_seeds_and_progress():
    calls = []
    first = symdft.uncertainty(ONE, {"lam": "uniform(1, 2)"}, samples=3, progress=lambda *call: calls.append(call))
    assert calls == [(1, 3), (2, 3), (3, 3)]
    assert first != symdft.uncertainty(ONE, {"lam": "uniform(1, 2)"}, samples=3, seed=1)


@pytest.mark.parametrize(
    ("analysis", "vary", "options", "message"),
    [
        (symdft.sweep, {"lamm": [1]}, {}, 'no parameter "lamm"'),
        (symdft.sweep, {"idle": [1]}, {}, "not used"),
        (symdft.sweep, {"lam": []}, {}, "no values"),
        (symdft.sweep, {}, {}, "no parameter is varied"),
        (symdft.sweep, {"lam": ["x"]}, {}, "expected a number"),
        (symdft.sweep, {"lam": [1]}, {"params": {"lam": 2}}, "both set and varied"),
        (symdft.sweep, {"lam": [1, -2]}, {}, "at lam=-2"),
        (symdft.sweep, {"lam": [1]}, {"executor": 4}, "executor"),
        (symdft.uncertainty, {"lam": 3}, {}, "scipy.stats"),
        (symdft.uncertainty, {"lam": "unifrom(1, 2)"}, {}, "uniform"),
        (symdft.uncertainty, {"lam": "uniform(2, 1)"}, {}, "low < high"),
        (symdft.uncertainty, {"lam": "uniform(2)"}, {}, "takes low, high"),
        (symdft.uncertainty, {"lam": "uniform(1, 2)"}, {"samples": 1}, "samples"),
        (symdft.uncertainty, {"lam": "uniform(1, 2)"}, {"band": 0.9}, "percentage"),
    ],
)
def test_bad_questions_are_named(analysis, vary, options, message):
    with pytest.raises(symdft.SymdftError, match=message):
        analysis(ONE, vary, 1, **options)


def test_scipys_random_variables_serve_as_frozen_laws_do():
    tree = symdft.loads("param life; toplevel A; A lambda=1/life;")
    laws = stats.make_distribution(stats.gamma)(a=3) * 100, stats.gamma(3, scale=100)
    new, frozen = (symdft.uncertainty(tree, {"life": law}, samples=50)[0] for law in laws)
    assert new.value == pytest.approx(frozen.value, rel=1e-9)
