"""The analyses from the command line."""

import json
import math

import pytest
from pytest import approx

MODEL = "toplevel T; param lam = 1; param value = 2; T and A P; P pand B C; A lambda=lam; B lambda=value; C lambda=1;"


def results(cli, command, *words, model=MODEL):
    run = cli(command, "-", *words, "--format", "json", stdin=model)
    assert run.status == 0, run.err
    return json.loads(run.out)["results"]


def test_evidence(cli):
    (row,) = results(cli, "eval", "--given", "P<=1", "--given", "A>1", "-t", 3)
    assert row["value"] == approx(1 - math.exp(-2), rel=1e-10)


def test_importance_writes_infinity_and_null(cli):
    rows = results(cli, "importance", "-t", 1, model="toplevel T; T or A N; A lambda=1; N lambda=0;")
    values = {(row["node"], row["measure"]): row["value"] for row in rows}
    assert (values["A", "rrw"], values["N", "raw"], len(values)) == ("inf", None, 14)


def test_cuts(cli):
    (row,) = results(cli, "cuts")
    assert (row["cut"], row["events"], row["sequences"]) == ("B -> C, A", ["A", "B", "C"], [["B", "C"]])


def test_a_model_without_time_needs_none(cli):
    model = 'toplevel T; T or G C; G and A B; A prob=0.1 label="Pump"; B prob=0.2; C prob=0.3;'
    ranked, cuts = (cli(command, "-", stdin=model) for command in ("importance", "cuts"))
    assert ranked.out.split()[:2] == ["event", "birnbaum"] and "0.0636943" in ranked.out and "Pump" in ranked.out
    assert ranked.err == cuts.err == "" and cuts.out.endswith("minimal cuts: 2 (1 of size 1, 1 of size 2)\n")
    assert json.loads(cli("cuts", "-", "--format", "json", stdin=model).out)["counts"] == {"1": 1, "2": 1}


def test_a_parameter_may_share_its_name_with_a_column(cli):
    rows = results(cli, "sweep", "--vary", "value=0.01:1:3:log", "--node", "B")
    assert [(row["param value"], row["value"]) for row in rows] == [(x, approx(1 / x)) for x in (0.01, 0.1, 1)]


def test_jobs_change_nothing(cli):
    words = ("--vary", "lam=gamma(2, 1)", "-t", 1, "--samples", 10, "--seed", 3)
    assert results(cli, "uncertainty", *words, "--jobs", 2) == results(cli, "uncertainty", *words)


@pytest.mark.parametrize(
    ("words", "label"),
    [
        (("importance", "-t", 1, "--by", "rrw"), "Risk reduction worth"),
        (("sweep", "--vary", "lam=1,2", "-t", 1, "--mttf"), "unreliability of T"),
        (("uncertainty", "--vary", "lam=uniform(1, 2)", "-t", "0:1:3", "--mttf", "--samples", 5), "90% band"),
    ],
)
def test_charts(cli, tmp_path, words, label):
    assert cli(words[0], "-", *words[1:], "--plot", tmp_path / "chart.svg", stdin=MODEL).status == 0
    assert label in (tmp_path / "chart.svg").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("eval", "--given", "T<=1", "--given", "B>1", "-t", 1), "the evidence is impossible"),
        (("importance",), "give one with -t"),
        (("cuts", "-t", "0:1:3"), "one time"),
        (("sweep",), "--vary NAME="),
        (("sweep", "--vary", "lam=0:1:3:log"), "above 0"),
        (("sweep", "--vary", "lam=1", "--vary", "lam=2"), "varied twice"),
        (("sweep", "--vary", "lam=1,-1", "--jobs", 2), "at lam=-1"),
        (("uncertainty", "--vary", "lam=__import__('os')"), "needs a distribution"),
    ],
)
def test_bad_usage_exits_2(cli, words, message):
    run = cli(words[0], "-", *words[1:], stdin=MODEL)
    assert (run.status, run.out) == (2, "") and message in run.err


@pytest.mark.parametrize("words", [("importance",), ("cuts",), ("sweep", "--vary", "lam=1,2")])
def test_a_time_limit_exits_3_with_advice_that_fits(cli, words):
    run = cli(words[0], "-", *words[1:], "-t", 1, "--time-limit", 1e-9, stdin=MODEL)
    assert run.status == 3 and "--time-limit" in run.err and "--method" not in run.err and "--digits" not in run.err
