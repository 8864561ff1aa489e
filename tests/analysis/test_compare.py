import json
import math
from xml.etree import ElementTree

import pytest

ONE_PART = "toplevel A; A lambda=1;"


def rows(run):
    assert run.status == 0, run.err
    return {row["method"]: row for row in json.loads(run.out)["results"]}


def test_errors_are_distances_from_the_exact_answer(cli):
    run = cli("compare", "-", "-t", "0:2:3", "--method", "dtbn", "--steps", 1, "--format", "json", stdin=ONE_PART)
    (row,) = rows(run).values()
    gap = (1 - math.exp(-1)) - (1 - math.exp(-2)) / 2
    found = row["max_error"], row["mean_error"], row["max_relative_error"]
    assert found == pytest.approx((gap, gap / 3, gap / (1 - math.exp(-1))), 1e-12, 0)
    assert row["settings"] == "steps=1"


def test_each_method_answers_or_says_why_not(cli):
    found = rows(cli("compare", "marquez_5_warm_weibull", "--samples", 2000, "--format", "json"))
    assert list(found) == ["closed", "piecewise", "fixed", "dtbn", "dbn", "dynamic", "simulate"]
    for method in ("closed", "fixed"):
        assert '"' in found[method]["refusal"]
        assert found[method]["max_error"] is found[method]["seconds"] is None
    for method in ("dtbn", "dbn", "dynamic", "simulate"):
        assert found[method]["refusal"] is None
        assert 0 < found[method]["mean_error"] < found[method]["max_error"] < 0.05


def test_a_slow_method_is_stopped(cli):
    run = cli("compare", "hcps", "-t", 1, "--method", "dynamic", "--time-limit", 1e-6)
    assert run.status == 0
    assert "dynamic was stopped" in run.out


@pytest.mark.slow
def test_the_plot_has_a_line_for_each_approximation(cli, tmp_path):
    pytest.importorskip("matplotlib")
    chart = tmp_path / "errors.svg"
    run = cli("compare", "marquez_6_pand", "-t", "0:800:41", "--method", "dtbn", "--method", "fixed", "--plot", chart)
    assert run.status == 0
    ElementTree.parse(chart)
    assert all(label in chart.read_text() for label in ("dtbn steps=200", "fixed pieces=3 degree=5", "absolute error"))


@pytest.mark.parametrize(
    ("words", "message"), [("--method guess", "unknown method"), ("--method dtbn --degree 3", "takes degree")]
)
def test_bad_options(words, message, cli):
    run = cli("compare", "hcps", "-t", 1, *words.split())
    assert run.status == 2
    assert message in run.err
