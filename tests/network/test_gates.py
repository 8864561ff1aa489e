import json
import math
import os
import subprocess
import sys

import pytest
import sympy

from symdft.network.gates.single_gate import GATES

t, x, y, alpha = sympy.symbols("t x y alpha")
f_X, F_X, f_Y, F_Y = sympy.symbols("f_X F_X f_Y F_Y", cls=sympy.Function)


def derived(cli, *words):
    run = cli("derive", "--gate", *words, "--format", "json")
    assert run.status == 0, run.err
    return json.loads(run.out)


@pytest.mark.parametrize(
    ("gate", "density"),
    [
        ("and", F_X(t) * f_Y(t) + F_Y(t) * f_X(t)),
        ("or", f_X(t) + f_Y(t) - f_X(t) * F_Y(t) - F_X(t) * f_Y(t)),
        ("pand", F_X(t) * f_Y(t)),
        (
            "wsp",
            f_Y(t) * sympy.Integral(f_X(x) * (1 - F_Y(x)) ** (alpha - 1), (x, 0, t))
            + f_X(t) * (1 - (1 - F_Y(t)) ** alpha),
        ),
        ("hsp", f_Y(t) * F_X(t) + f_X(t) * F_Y(t)),
        ("csp", sympy.Integral(f_X(x) * f_Y(t - x), (x, 0, t))),
    ],
)
def test_the_papers_densities(cli, gate, density):
    assert sympy.expand(sympy.sympify(derived(cli, gate, "--what", "pdf")["expression"]) - density) == 0


def test_the_steps_arrive_at_equation_12(cli):
    out = cli("derive", "--gate", "pand", "--what", "pdf", "--steps").out
    assert "p(z | x, y) = u(y - x)*delta(z - y) + u0(x - y)*delta(z - inf)" in out
    assert out.index("Eliminate x") < out.index("Eliminate y")
    assert out.endswith("f_Z(t) = F_X(t)*f_Y(t) + delta(t - inf)*Integral((1 - F_X(y))*f_Y(y), (y, 0, oo))\n")
    data = derived(cli, "pand", "--what", "pdf", "--steps")
    assert [step["eliminates"] for step in data["steps"]] == [None, None, None, "x", "y"]
    assert sympy.sympify(data["never"]) == sympy.Integral(f_Y(y) * (1 - F_X(y)), (y, 0, sympy.oo))


# With rates 1 and 3, dormancy 1/4 and p = 2/5: the mean time in each state of the Markov chain, added up.
MEANS = {
    "and": 1 + 1 / 3 - 1 / 4,
    "hsp": 1 + 1 / 3 - 1 / 4,
    "or": 1 / 4,
    "fdep": 1 / 4,
    "csp": 1 + 1 / 3,
    "seq": 1 + 1 / 3,
    "rdep": 1 / 4 + 1 / 4 / 6,
    "pdep": 0.4 / 4 + 0.6 / 3,
    **dict.fromkeys(["wsp", "wsp-renewal", "wsp-equivalent"], (1 + 1 / 3 + 0.75) / 1.75),
    **dict.fromkeys(["pand", "pand-excl", "por", "por-excl", "mutex"], math.inf),
}


@pytest.mark.parametrize("gate", GATES)
def test_symbolic_means(cli, gate):
    mean = sympy.sympify(derived(cli, gate, "--symbolic", "--what", "mttf")["expression"])
    assert float(mean.subs({"lambda_X": 1, "lambda_Y": 3, "alpha": 0.25, "p": 0.4, "g": 2})) == pytest.approx(
        MEANS[gate]
    )


def test_a_vote_and_its_other_measures(cli):
    rates = {f"lambda_X{i}": 1 for i in (1, 2, 3)}
    reliability, hazard = (
        sympy.sympify(derived(cli, "2of3", "--symbolic", "--what", what)["expression"]).subs(rates)
        for what in ("reliability", "hazard")
    )
    assert reliability == 3 * sympy.exp(-2 * t) - 2 * sympy.exp(-3 * t)
    assert sympy.simplify(hazard + reliability.diff(t) / reliability) == 0


def test_equal_rates_are_a_stated_condition(cli):
    (condition,) = derived(cli, "csp", "--symbolic")["conditions"]
    assert not sympy.sympify(condition).subs("lambda_X", "lambda_Y")
    assert "provided that lambda_X - lambda_Y != 0" in cli("derive", "--gate", "csp", "--symbolic").out


def test_latex_steps(cli):
    out = cli("derive", "--gate", "pand", "--what", "pdf", "--steps", "--format", "latex").out
    assert r"u_0(x - y) \, \delta(z - \infty)" in out
    assert out.count("{") == out.count("}") and out.count(r"\begin{align*}") == out.count(r"\end{align*}") == 6


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [(["pnad"], 2, 'did you mean "pand"'), (["4of3"], 2, "unknown gate"), (["2of40"], 3, "5 inputs at most")],
)
def test_refusals(cli, words, status, message):
    run = cli("derive", "--gate", *words)
    assert (run.status, run.out) == (status, "") and message in run.err


@pytest.mark.slow
def test_output_is_the_same_in_every_process():
    command = [sys.executable, "-m", "symdft", "derive", "--gate", "vot", "--steps"]
    first, second = (subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12")
    assert first == second
