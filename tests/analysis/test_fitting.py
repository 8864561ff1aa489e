import json
import math
import pickle

import numpy as np
import openpyxl
import pytest
from scipy import integrate, stats

import symdft
from symdft import Empirical

# NIST/SEMATECH e-Handbook of Statistical Methods, 8.4.1.3
NIST = Empirical([54, 187, 216, 240, 244, 335, 361, 373, 375, 386], [500] * 10)
# Krivtsov and Case (1999), SAE 1999-01-3220, with the fit that the Python package `reliability` prints
CARS = Empirical(
    [5248, 7454, 16890, 17200, 38700, 45000, 49390, 69040, 72280, 131900],
    [
        *(3961, 4007, 4734, 6054, 7298, 10190, 23060, 27160, 28690, 37100, 40060),
        *(45670, 53000, 67000, 69630, 77350, 78470, 91680, 105700, 106300, 150400),
    ],
)
COMPLETE = [410, 530, 620, 700, 790, 880, 1230]


def inline(lives):
    return f"data=empirical({', '.join([*map(str, lives.failures), *(f'{life}+' for life in lives.censored)])})"


def test_published_fits():
    fits = {found.law: found for found in symdft.fit(NIST, ["weibull", "lognormal"])}
    assert fits["weibull"].arguments == pytest.approx({"shape": 1.7208, "scale": 606.5280}, rel=3e-5)
    assert [(law, round(found.aic, 2)) for law, found in fits.items()] == [("weibull", 154.27), ("lognormal", 154.39)]
    [cars] = symdft.fit(CARS, "weibull")
    assert cars.arguments == pytest.approx({"shape": 1.15443, "scale": 134651}, rel=1e-5)
    assert cars.log_likelihood == pytest.approx(-128.974, rel=5e-6)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_fits_with_closed_forms_in_any_unit(unit):
    lives = np.array(COMPLETE) * unit
    laws = ["exponential", "lognormal", "uniform", "gamma", "erlang"]
    fits = {found.law: found for found in symdft.fit(Empirical(lives.tolist()), laws)}
    shape = stats.gamma.fit(COMPLETE, floc=0)[0]
    expected = {
        "exponential": {"rate": 1 / lives.mean()},
        "lognormal": {"mu": np.log(lives).mean(), "sigma": np.log(lives).std()},
        "uniform": {"low": lives.min(), "high": lives.max()},
        "gamma": {"shape": shape, "rate": shape / lives.mean()},
        "erlang": {"phases": round(shape), "rate": round(shape) / lives.mean()},
    }
    for law, arguments in expected.items():
        assert fits[law].arguments == pytest.approx(arguments, rel=2e-6, abs=0)
    # Under the default prior these intervals are the classical ones.
    n, logs = len(lives), np.log(lives)
    rate = stats.gamma(n, scale=1 / lives.sum()).interval(0.95)
    assert fits["exponential"].intervals["rate"] == pytest.approx(rate, rel=1e-3, abs=0)
    low, high = stats.t(n - 1, logs.mean(), logs.std(ddof=1) / math.sqrt(n)).interval(0.95)
    assert np.exp(fits["lognormal"].intervals["mu"]) == pytest.approx(np.exp([low, high]), rel=2e-3, abs=0)


def test_the_normal_law_is_fitted_as_cut_off_at_zero():
    lives = stats.truncnorm(-1, math.inf, 100, 100).ppf((np.arange(400) + 0.5) / 400)
    [found] = symdft.fit(Empirical(lives.tolist()), "normal")
    assert found.arguments == pytest.approx({"mean": 100, "sd": 100}, rel=0.01)


def test_a_given_argument_is_kept():
    tree = symdft.loads(f"toplevel A; A dist=weibull(shape=2, {inline(NIST)});")
    exposure = sum(float(life) ** 2 for life in NIST.failures + NIST.censored)
    assert symdft.solve(tree).sf(300) == pytest.approx(math.exp(-(300**2) * 10 / exposure), rel=1e-6)


def test_events_with_the_same_data_share_a_draw():
    """The rate's posterior is a gamma law, whose Laplace transform is the mean reliability."""
    exposure = float(sum(NIST.failures + NIST.censored))
    events = "".join(f"{name} dist=exponential({inline(NIST)});" for name in "AB")
    [found] = symdft.uncertainty(symdft.loads(f"toplevel S; S or A B; {events}"), t=2000, measure="reliability")
    shared, apart = (1 + 4000 / exposure) ** -10, (1 + 2000 / exposure) ** -20
    assert abs(found.value - shared) < 2 * found.error < abs(apart - shared) / 2


def test_a_prior_replaces_the_default():
    exposure = float(sum(NIST.failures + NIST.censored))
    events = "".join(f"{name} dist=exponential({inline(NIST)});" for name in "AB")
    tree = symdft.loads(f"toplevel S; S or A B; {events}")
    [found] = symdft.uncertainty(tree, {"B.rate": "gamma(20, 50000)"}, node="A", samples=400)
    assert abs(found.value - (50000 + exposure) / 29) < 2 * found.error < 0.06 * found.value
    with pytest.raises(symdft.UsageError, match="one parameter"):
        symdft.uncertainty(tree, {"A.rate": "gamma(1, 1)", "B.rate": "gamma(1, 1)"})


def test_draws_keep_the_correlation():
    """With the scale integrated out by hand, the mean reliability is one integral over the shape."""
    failures, lives = (np.array(x, float) / 500 for x in (NIST.failures, NIST.failures + NIST.censored))

    def mass(t):
        return integrate.quad(lambda k: k**8 * failures.prod() ** k / ((lives**k).sum() + t**k) ** 10, 0, 20)[0]

    tree = symdft.FaultTree("A", [symdft.Event("A", symdft.fit(NIST, "weibull")[0].lifetime)])
    results = symdft.uncertainty(tree, t=[100, 1500], measure="reliability", samples=2000)
    for found in results:
        assert abs(found.value - mass(found.at / 500) / mass(0)) < 2 * found.error
    assert any("flat in log(shape) and log(scale)" in warning for warning in results.warnings)


def test_a_fitted_tree_is_stored_with_its_data():
    tree = symdft.loads(f"toplevel A; A dist=weibull(shape=2, {inline(NIST)}) prob=0.5;")
    assert symdft.loads(symdft.dumps(tree)) == tree == pickle.loads(pickle.dumps(tree))
    assert len(symdft.uncertainty(tree, t=100, samples=20)) == 1


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("weibull(data=empirical(100, 300+))", "too few failures"),
        ("lognormal(data=empirical(100, 100, 300+))", "too few failures"),
        ("exponential(data=empirical(300+))", "at least one observed failure"),
        ("weibull(data=empirical(0, 5, 7))", "failure at age 0"),
        ("weibull(2, 3, data=empirical(5, 7))", "nothing is left to fit"),
        ("weibull(shape=k, data=empirical(5, 7))", "must be a number"),
        ("weibull(data=empirical(5, 7), location=1)", "location"),
        ("weibull(2, 3, column=hours)", "data="),
        ("fixed(data=empirical(5, 7))", "cannot be fitted"),
    ],
)
def test_what_cannot_be_fitted(law, message):
    with pytest.raises(symdft.ModelError, match=message):
        symdft.loads(f"toplevel A; param k; A dist={law};")


def test_from_a_workbook_to_a_model(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Pumps")
    sheet.append([hours := 'Hours; 2" pipe', "Running"])
    for life in NIST.failures + NIST.censored:
        sheet.append([float(life) / 8, life == 500])
    book.save("lives.xlsx")
    words = "fit", "lives.xlsx", "--sheet", "pumps", "--column", hours, "--censored", "Running", "--law", "weibull"
    run = cli(*words, "--plot", "fit.svg")
    assert run.status == 0 and "10 failed and 10 censored" in run.out and (tmp_path / "fit.svg").stat().st_size
    for line in (line for line in run.out.splitlines() if "dist=" in line):
        (tmp_path / "pump.dft").write_text(f"toplevel A; A {line};")
        [result] = json.loads(cli("eval", "pump.dft", "--mttf", "--format", "json").out)["results"]
        assert result["value"] == pytest.approx(540.737 / 8, rel=1e-5)
    assert cli("uncertainty", "pump.dft", "-t", 10, "--samples", 20).status == 0
    (tmp_path / "broken.xlsx").write_bytes((tmp_path / "lives.xlsx").read_bytes()[:900])
    assert cli("fit", "broken.xlsx").status == cli("fit", "lives.xlsx", "--sheet", "valves").status == 2


def test_the_command_names_its_own_options(cli, tmp_path):
    (file := tmp_path / "lives.csv").write_text("hours,running\n100,1\n200,1\n")
    assert "with --column;" in cli("fit", file).err
    assert "add --censored or --failed" in cli("fit", file, "--column", "hours", "--law", "Exponential").err
    assert "every life is censored" in cli("fit", file, "--column", "hours", "--censored", "running").err
