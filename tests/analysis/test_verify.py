import json

import pytest
from sympy import Rational

import symdft
from symdft.inference.states import gate_rules
from symdft.model.gates import GATES, GateType
from symdft.model.system import resolve
from symdft.network.gates import cpds
from symdft.network.gates.build import derive_literally

PAND = "u(y-x)*delta(z-y) + u0(x-y)*delta(z-inf)"


def verdicts(run):
    return {check["name"]: check["verdict"] for check in json.loads(run.out)["checks"]}


@pytest.mark.parametrize(
    "cpd",
    [
        PAND,
        "Heaviside(y-x)*DiracDelta(z-y) + Heaviside(x-y)*DiracDelta(z-oo)",
        "delta(z - max(x, y))",
        "u(x-z)*alpha*f(z)*(1-F(z))^(alpha-1) + u0(z-x)*f(z)*(1-F(x))^(alpha-1)",
        "2*delta(z-x) - u(x-y)*u(y-x)*delta(z-y) - (1 - u(x-y)*u(y-x))*delta(z-x)",
    ],
)
def test_a_sound_cpd_is_proved(cli, cpd):
    run = cli("verify", "--cpd", cpd, "--format", "json")
    assert (run.status, run.err, set(verdicts(run).values())) == (0, "", {"proved"})


def test_a_defect_on_a_tie_is_a_warning(cli):
    run = cli("verify", "--cpd", PAND.replace("u0", "u"))
    assert run.status == 0 and "warning: the mass is 2 where x = y" in run.err


@pytest.mark.parametrize(
    ("cpd", "message"),
    [
        ("u(y-x)*delta(z-y)", "mass is 0 where y < x"),
        ("u(y-x)*delta(z-y) + u0(x-y)*delta(z-x)/2", "mass is 1/2 where y < x"),
        ("u(z-x)*exp(-z)", "mass is exp(-x)"),
        ("delta(z-x+1)", "mass is 0 where x < 1"),
        ("u(z-x)", "mass is infinite"),
        ("2*delta(z-x) - delta(z-y)", "mass at z = y is -1 where x < y"),
        ("u(z-x)*(4*exp(2*x-2*z) - exp(x-z))", "negative at x ="),
        ("(p-2)*delta(z-x) + (1-p)*delta(z-y) + 2*delta(z-1)", "is negative"),
    ],
)
def test_an_unsound_cpd_fails_and_says_where(cli, cpd, message):
    run = cli("verify", "--cpd", cpd)
    assert run.status == 1 and message in run.out


def test_parameters(cli):
    switch = "p*delta(z-x) + (1-p)*delta(z-inf)"
    assert "provided that 1 - p >= 0" in cli("verify", "--cpd", switch).out
    assert [cli("verify", "--cpd", switch, "--set", s).status for s in ("p=0.5", "p=1.5", "q=1")] == [0, 1, 2]


def test_sampling_is_not_called_proof(cli):
    run = cli("verify", "--cpd", "exp(-z)*(1 + sin(z))*2/3", "--format", "json")
    assert run.status == 0 and verdicts(run)["the CPD is not negative"] == "checked numerically"


@pytest.mark.parametrize("cpd", ["", "delta(z-", "__import__('os')", "delta(z-x*y)", "delta(x-y)", "u(z, x)"])
def test_bad_text_is_a_usage_error(cli, cpd):
    run = cli("verify", "--cpd", cpd)
    assert (run.status, run.out) == (2, "") and run.err.startswith("error:")


def test_one_thing_at_a_time(cli, cases):
    assert cli("verify", cases / "hcps.dft", "--cpd", PAND).status == cli("verify", "--node", "A").status == 2


def test_a_model_by_three_routes(cli, cases):
    run = cli("verify", cases / "marquez_7_hcas_cpu.dft", "--format", "json")
    found = verdicts(run)
    assert run.status == 0 and list(found.values()) == ["proved"] * 3 + ["checked numerically"] * 3
    assert "the closed and literal routes agree" in found


def test_routes_that_do_not_apply_are_named(cli):
    model = "toplevel Z; Z pand B A; D fdep C A B; A shape=2 rate=1; B lambda=1; C lambda=1;"
    run = cli("verify", "-", stdin=model)
    assert run.status == 0 and "literal route does not apply" in run.err and "none was compared" in run.err


MODEL = "toplevel Z; Z pand A B; A lambda=1; B lambda=2;"


def test_a_wrong_engine_is_caught(monkeypatch):
    monkeypatch.setitem(gate_rules.RULES, "pand", gate_rules.RULES["por"])
    failed = [check.name for check in symdft.verify(symdft.loads(MODEL)) if not check.passed]
    assert failed == ["the closed and literal routes agree", "the piecewise and literal routes agree"]


def test_a_wrong_cpd_is_caught(monkeypatch):
    right = cpds.pand
    monkeypatch.setattr(cpds, "pand", lambda *arguments: right(*arguments) / 2)
    failed = [check.name for check in symdft.verify(symdft.loads(MODEL)) if not check.passed]
    assert failed[:2] == ["the CPDs of the gates are normalised", 'the total mass of "Z" is 1']


def test_a_gate_with_only_a_row_and_a_cpd(monkeypatch):
    monkeypatch.setitem(GATES, "after", GateType("after", "After", "fails with its first input, if that fails last"))
    monkeypatch.setitem(cpds.CPDS, "after", lambda gate, z, inputs: cpds.pand(z, inputs[::-1]))
    system = resolve(symdft.loads(MODEL.replace("pand", "after")), lower=False)
    assert derive_literally(system, "Z").never == Rational(1, 3)  # A fails first
    monkeypatch.delitem(cpds.CPDS, "after")
    with pytest.raises(symdft.UsageError, match='"Z": after has no failure-time CPD'):
        derive_literally(system, "Z")
