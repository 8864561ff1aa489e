import json

import pytest
from sympy import Rational

import symdft
from symdft.analysis.verification import routes
from symdft.inference.solvers import mesh_pass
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
        "exp(-z)*(1 + sin(z))*2/3",
        "x*exp(-x)*delta(z-x) + (1 - x*exp(-x))*delta(z-inf)",
        "u(100-x)*(x/100*delta(z-x) + (1 - x/100)*delta(z-inf)) + u0(x-100)*delta(z-x)",
        "b^k*z^(k-1)*exp(-b*z)/gamma(k)",
        "delta(z-x-a*y)",
        "u(y-a*x)*delta(z-y) + u0(a*x-y)*delta(z-inf)",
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
        ("(1e-4*x)*delta(z-x-y) + (1-1e-4*x)*delta(z-x)", "1 - x/10000 where y > 0, negative at x ="),
        ("(1e-40*x)*delta(z-inf) + (1-1e-40*x)*delta(z-x)", "negative at x ="),
        ("2*exp(-(x-5000)^2)*delta(z-inf) + (1 - 2*exp(-(x-5000)^2))*delta(z-x)", "negative at x = 5000"),
        ("(1 + exp(-(x-5000)^2))*delta(z-x)", "neither algebra nor intervals prove it"),
        ("1.0000000001*delta(z-x)", "mass is 10000000001/10000000000"),
        ("delta(z-x+a*y)", "mass is 0 where x/3 < y"),
        ("delta(a*z-x)", "mass is 1/3"),
    ],
)
def test_an_unsound_cpd_fails_and_says_where(cli, cpd, message):
    run = cli("verify", "--cpd", cpd)
    assert run.status == 1 and message in run.out


def test_parameters(cli):
    switch = "p*delta(z-x) + (1-p)*delta(z-inf)"
    assert "provided that 1 - p >= 0" in cli("verify", "--cpd", switch).out
    assert [cli("verify", "--cpd", switch, "--set", s).status for s in ("p=0.5", "p=1.5", "q=1")] == [0, 1, 2]


@pytest.mark.parametrize(
    ("cpd", "sign", "mass"),
    [
        ("u(z-x)*(a-b)*exp(-(a-b)*(z-x))", "a - b >= 0", "a - b > 0"),
        ("u(z-x)*(a-1)*(1+z-x)^(-a)", "a - 1 >= 0", "a - 1 > 0"),
        ("(2*a-b)^k*z^(k-1)*exp(-(2*a-b)*z)/gamma(k)", "a - b/2 > 0", "a - b/2 > 0"),
        ("a*b/(a-b)*(exp(-b*z) - exp(-a*z))", "a - b > 0", "a - b != 0"),
        ("p*exp(-x)*delta(z-x) + (1 - p*exp(-x))*delta(z-inf)", "1 - p > 0", ""),
    ],
)
def test_each_condition_is_in_the_verdict(cpd, sign, mass):
    checks = symdft.verify(cpd=cpd)
    assert [check.verdict for check in checks] == ["proved"] * 2
    assert [check.detail[:-1].partition("provided that ")[2] for check in checks] == [sign, mass]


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
    assert run.status == 0 and "literal route does not apply" in run.err
    assert run.out.endswith("piecewise and simulate routes were compared\n")


def test_the_simulator_catches_what_literal_elimination_cannot_reach(monkeypatch):
    gates = "".join(f"G{i} wsp T{i} S; T{i} shape=2 rate=1;" for i in range(4))
    tyres = symdft.loads(f"toplevel Z; Z or G0 G1 G2 G3; {gates} S shape=2 rate=1 dorm=0.3 ageing=equivalent;")
    assert all(check.passed for check in symdft.verify(tyres))
    right = mesh_pass.Sweep._equivalent_age
    monkeypatch.setattr(mesh_pass.Sweep, "_equivalent_age", lambda *arguments: right(*arguments) * 2**0.5)
    assert [check.routes for check in symdft.verify(tyres) if not check.passed] == [("piecewise", "simulate")]


def test_a_model_that_no_two_routes_can_check_does_not_pass(monkeypatch):
    monkeypatch.setattr(routes, "_MOST_WORK", 0)
    rare = symdft.loads("toplevel Z; Z pand A B; A prob=1e-9; B lambda=1;")
    assert [check.verdict for check in symdft.verify(rare) if not check.passed] == ["undecided"]


def test_free_parameters_get_values_that_the_model_allows(cli):
    model = "toplevel Z; param a; param n; param d; Z wsp A B; A lambda=a phases=n; B lambda=a dorm=d;"
    run = cli("verify", "-", stdin=model)
    assert run.status == 0 and "a = 0.3, d = 0.37, n = 2" in run.err and "literal routes were compared" in run.out


def test_a_highly_reliable_repaired_model_is_made_to_fail_faster():
    checks = symdft.verify(symdft.loads("toplevel Z; Z and A B; A lambda=1e-6 repair=0.1; B lambda=2e-6 repair=0.2;"))
    assert all(check.passed for check in checks) and any("times as high" in warning for warning in checks[0].warnings)
    assert sum("simulate" in check.routes for check in checks) == 2
    assert not any({"closed", "piecewise"} <= {*check.routes} for check in checks)  # they are one route here


def test_each_node_is_checked(cli):
    found = verdicts(cli("verify", "-", "--node", "A", "--node", "Z", "--format", "json", stdin=MODEL))
    assert {f'the closed and literal routes agree for "{node}"' for node in "AZ"} <= found.keys()


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "Z and A B; R rdep=2 A B; Q rdep=3 B A; A shape=2 rate=1; B dist=uniform(0, 2)",
        "Z or B; R rdep=0.5 A B; A dist=fixed(1); B dist=discrete(0: 0.1, 1: 0.2, 2: 0.3)",
        "Z seq A B; R rdep=0 C B; A lambda=1; B lambda=1 phases=2 start_failure=0.2; C lambda=1",
        "Z and G H; G csp A C; H csp B C; A lambda=1 start_failure=0.1; B lambda=2; C lambda=3 start_failure=0.3",
    ],
)
def test_loads_and_failures_to_start_by_their_cpds(text):
    checks = symdft.verify(symdft.loads(f"toplevel Z; {text};"))
    assert all(check.passed for check in checks) and ("piecewise", "literal") in [check.routes for check in checks]


@pytest.mark.parametrize("kind", ["not", "xor", "crew", "insp"])
def test_what_has_no_cpd_is_named(kind):
    with pytest.raises(symdft.UsageError, match=f"{kind} has no failure-time CPD, since"):
        cpds.CPDS[kind]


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
