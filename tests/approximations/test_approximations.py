"""What the publications' methods have in common."""

import csv
import json
import math

import pytest
from random_trees import random_tree, seeds

import symdft

METHODS = {
    "dtbn": {"method": "dtbn", "steps": 200},
    "dbn": {"method": "dbn", "steps": 300},
    "dynamic": {"method": "dynamic", "iterations": 10},
    "fixed": {"pieces": 4, "degree": 8},
}
every_method = pytest.mark.parametrize("method", METHODS)


def solve(text, method, **options):
    return symdft.solve(symdft.loads(text), **METHODS[method], **options)


@pytest.mark.parametrize(
    ("name", "methods"),
    [
        ("x2000_mixed", METHODS),
        ("hybrid_wsp_hazard", METHODS),
        ("hybrid_wsp_renewal", METHODS),
        ("hybrid_wsp_equivalent", ["dtbn", "dbn", "dynamic"]),
        ("hybrid_discrete_pand", METHODS),
        ("discrete_ties", METHODS),
        ("marquez_7_hcas_cpu", METHODS),
        ("pand_repeated_event", ["dtbn", "dbn", "fixed"]),
        ("cold_gamma_chain", ["dtbn", "dbn", "dynamic"]),
        ("cold_subsystem", ["dtbn", "dbn", "dynamic"]),
        ("shared_cold_weibull", ["dtbn", "dbn"]),
    ],
)
def test_the_reference_cases(name, methods, cases):
    rows = csv.reader((cases / "expected.tsv").read_text().splitlines(), delimiter="\t")
    *_, (_, _, time, exact, _) = (row for row in rows if row[:2] == [f"{name}.dft", "unreliability"])
    for method in methods:
        life = solve((cases / f"{name}.dft").read_text(), method)
        assert life.cdf(float(time)) == pytest.approx(float(exact), 0.006, 0), method


@pytest.mark.slow
@pytest.mark.parametrize(("lifetimes", "fewest"), [("exponential", 15), ("discrete", 13), ("any", 8)])
def test_random_trees_agree_with_simulation_or_are_refused(lifetimes, fewest):
    answered, times = 0, [0.8, 1.6]
    for seed in seeds(20):
        text, runs = random_tree(seed, lifetimes), None
        for method in ("dtbn", "dbn", "fixed") if lifetimes != "any" else ("dtbn", "dbn"):
            try:
                options = {"method": method, "steps": 64} if method != "fixed" else METHODS[method]
                found = symdft.solve(symdft.loads(text), **options).cdf(times)
            except (symdft.UsageError, symdft.LimitError) as refusal:
                assert "use --method" in str(refusal)
                continue
            if runs is None:
                runs = symdft.solve(symdft.loads(text), method="simulate", samples=10_000, seed=seed).cdf(times)
            # Four standard errors, and a coarse step.
            assert (abs(found - runs) <= 4 * (found * (1 - found) / 10_000) ** 0.5 + 0.1 * runs + 5e-4).all(), (
                method,
                text,
            )
            answered += 1
    assert answered >= fewest


@pytest.mark.parametrize("method", ["dtbn", "dbn", "fixed"])
@pytest.mark.parametrize(
    ("gates", "exact"),
    [
        ("T pand X A; F fdep X A;", 1 - math.exp(-1)),
        ("T pand-excl X A; F fdep X A;", 1 - math.exp(-1)),
        ("T pand A X; F fdep X A;", 0),
        ("T pand A B; F fdep X A B;", 1 - math.exp(-1)),
        ("T pand A B; F fdep X B A;", 0),
        ("T pand A B; F pdep=0.25 X A B;", (1 - math.exp(-1)) / 4),
    ],
)
def test_dependents_fail_after_their_trigger_and_in_order(method, gates, exact):
    life = solve(f"toplevel T; {gates} X lambda=1; A lambda=0; B lambda=0;", method)
    assert life.cdf(1) == pytest.approx(exact, 1e-9, 0)


@every_method
def test_only_the_first_input_of_a_mutex_fails(method):
    life = solve("toplevel A; M mutex A B; A lambda=1; B lambda=2;", method)
    assert life.cdf(1) == pytest.approx((1 - math.exp(-3)) / 3, 0.01, 0)


@every_method
@pytest.mark.parametrize(
    ("gates", "reason"),
    [
        ("T or A; F fdep A B; G fdep B A;", "depends on itself"),
        ("T and G H; G wsp A C D; H wsp B D C;", "depends on itself"),
        ("T or G; G and B C; S seq A G;", "basic events only"),
        ("T pand A B; F fdep C A B; G fdep D B A;", "within one instant"),
        ("T wsp A B; F fdep C T;", "spare gate that is a dependent"),
    ],
)
def test_what_a_network_cannot_hold_is_refused_by_name(method, gates, reason):
    parts = "".join(f"{name} lambda=1 dorm=0.5;" for name in "ABCD")
    with pytest.raises(symdft.UsageError, match=rf'cannot take "\w+": .*{reason}.*; use --method'):
        solve(f"toplevel T; {gates} {parts}", method)


def test_a_part_of_a_spare_that_may_die_on_standby_is_refused():
    text = "toplevel T; T wsp A M; M or B C; A lambda=1; B lambda=1 dorm={0}; C lambda=1 dorm=0;"
    with pytest.raises(symdft.UsageError, match='outside the spare "M"'):
        solve(text.format(0.5), "dtbn", node="C")
    assert solve(text.format(0), "dtbn", node="C").cdf(1) == pytest.approx(1 - 2 / math.e, 1e-9, 0)


@pytest.mark.parametrize("method", ["dtbn", "dbn", "dynamic"])
def test_no_error_is_invented(method, cli):
    run = cli("eval", "marquez_4_warm", "-t", 800, "--method", method, "--format", "json")
    (row,), (warning,) = json.loads(run.out).values()
    assert (row["error"], row["method"]) == (None, method)
    assert "approximation" in warning


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("--method dtbn --steps 0 -t 1", 2, "steps must be a whole number"),
        ("--method dbn --steps 1000000000 -t 1", 3, "at most"),
        ("--method dynamic --iterations -1 -t 1", 2, "iterations must be"),
        ("--pieces 0 --degree 3 -t 1", 2, "pieces must be"),
        ("--method dtbn --mttf", 2, "finite mission"),
        ("--method dbn -t inf", 2, "finite mission"),
        ("--pieces 2 --degree 3 --quantile 0.5", 2, "no quantile"),
        ("--method dynamic -t 1 --given A<=1", 2, "does not take given"),
    ],
)
def test_bad_options(words, status, message, cli):
    run = cli("eval", "marquez_4_warm", *words.split())
    assert (run.status, run.out) == (status, "")
    assert message in run.err


@every_method
def test_a_mission_of_no_length(method):
    assert solve("toplevel T; T or A B; A prob=0.25; B lambda=1;", method).cdf(0) == pytest.approx(0.25, 1e-14, 0)
