import json
import shutil
import subprocess
import sys
from itertools import islice
from pathlib import Path

import pytest
from sympy import Add, DiracDelta, Heaviside, Pow, default_sort_key, expand_mul

from symdft.analysis.verification.verify import theorems
from symdft.inference.planning import modularisation
from symdft.inference.solvers import evaluators, mesh_pass, precision, routing
from symdft.inference.states import exploration, gate_rules
from symdft.inference.structure import rewriting
from symdft.model.elements import AGEING_LAWS
from symdft.model.gates import GATES
from symdft.model.lifetimes import Exponential
from symdft.model.system import Part
from symdft.network.calculus.notation import INF, renamed
from symdft.network.checks.claims import Claim
from symdft.network.gates import cpds

ROOT = Path(__file__).parents[2]


def test_every_verdict_is_as_expected_in_a_checkout_that_is_not_installed(tmp_path):
    for name in "symdft", "proofs":
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "cli.py", tmp_path)
    # An editable install would still supply symdft.proofs, so its finder goes.
    launch = (
        "import runpy, sys; sys.meta_path[:] = [f for f in sys.meta_path if 'editable' not in repr(f).lower()];"
        "sys.argv = ['cli.py', 'verify', '--format', 'json']; runpy.run_path('cli.py', None, '__main__')"
    )
    run = subprocess.run([sys.executable, "-c", launch], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    checks = json.loads(run.stdout)["checks"]
    assert [check["name"] for check in checks] == [claim.name for claim in theorems()]
    assert all(check["verdict"] == check["expected"] for check in checks)
    assert all((check["verdict"] == "checked numerically") == check["name"].startswith("Numbers") for check in checks)
    assert sum(check["name"].startswith("Simplification") for check in checks) >= 25
    assert all(check["verdict"] == "refuted" for check in checks if check["name"].startswith("Misprint"))
    assert "0.5 and 0.75" in next(check["detail"] for check in checks if "Eq. 12 as printed" in check["name"])


def test_every_gate_brings_its_proofs():
    names = {claim.name for claim in theorems()}
    # A "spare" is a wsp, and a "ccf" is an event with an fdep.
    assert set(GATES) - set(cpds.CPDS) == {"ccf", "not", "xor", "crew", "insp"}
    for kind in set(cpds.CPDS) - {"spare", "custom"} | {"start_failure"}:
        for ageing in [f" under ageing={law}" for law in AGEING_LAWS] if kind == "wsp" else [""]:
            assert f"Theorem 2: {kind} is normalised{ageing}" in names
            assert f"Fast rules: the engine's process for {kind}{ageing} is its CPD" in names


def _last(expressions):
    return max(expressions, key=default_sort_key, default=None)


def swapped_step(cpd):
    step = _last(e for e in cpd.atoms(Heaviside) if not e.has(INF))
    return renamed(cpd, {step: Heaviside(-step.args[0], step.args[1], evaluate=False)}) if step else cpd


def swapped_strictness(cpd):
    step = _last(e for e in cpd.atoms(Heaviside) if not e.has(INF))
    return renamed(cpd, {step: Heaviside(step.args[0], 1 - step.args[1], evaluate=False)}) if step else cpd


def dropped_term(cpd):
    return cpd - _last(Add.make_args(expand_mul(cpd, deep=False)))


def wrong_exponent(cpd):
    power = _last(e for e in cpd.atoms(Pow) if not e.exp.is_number)
    return renamed(cpd, {power: power.base ** (power.exp + 1)}) if power else cpd


def wrong_time(cpd):
    atom = _last(e for e in cpd.atoms(DiracDelta) if not e.has(INF))
    return renamed(cpd, {atom: DiracDelta(atom.args[0] - 1, evaluate=False)}) if atom else cpd


STEPS = [swapped_step, swapped_strictness, dropped_term, wrong_time]
MUTANTS = [
    *((name, name.rstrip("_"), m) for name in ("and_", "or_", "vot", "pand", "por", "mutex") for m in STEPS),
    *((name, f"{name}-excl", m) for name in ("pand", "por") for m in STEPS),
    *(("fdep", "fdep", mutate) for mutate in STEPS),
    *(("start_failure", "start_failure", mutate) for mutate in STEPS),
    *((name, "rdep", mutate) for name in ("rdep", "shared_load") for mutate in (swapped_step, wrong_exponent)),
    *(("pdep", "pdep", mutate) for mutate in (dropped_term, wrong_time)),
    *(("spare", f"ageing={law}", m) for law in AGEING_LAWS for m in (swapped_step, dropped_term, wrong_exponent)),
    *((name, kind, m) for name, kind in [("spare", "csp"), ("spare", "hsp"), ("seq", "seq")] for m in STEPS[:3:2]),
]


@pytest.mark.parametrize(("function", "gate", "mutate"), MUTANTS)
def test_a_wrong_cpd_turns_a_proof_red(monkeypatch, function, gate, mutate):
    right = getattr(cpds, function)
    monkeypatch.setattr(cpds, function, lambda *arguments, **options: mutate(right(*arguments, **options)))
    claims = [claim for claim in theorems() if gate in claim.name.lower().split() and claim.expected == "proved"]
    assert any(claim.check().verdict in ("refuted", "undecided") for claim in claims)


def verdict(words, group="Fast rules"):
    return next(claim for claim in theorems() if words in claim.name and claim.name.startswith(group)).check().verdict


def test_a_wrong_engine_turns_a_proof_red(monkeypatch):
    right = gate_rules.RULES["pand"]
    monkeypatch.setitem(
        gate_rules.RULES, "pand", lambda s, gate, *rest: right(s, gate._replace(exclusive=False), *rest)
    )
    monkeypatch.setattr(rewriting, "_in_series", lambda group: Part(Exponential(1)))
    assert verdict("the engine's ties") == verdict("in series") == "refuted"


@pytest.mark.parametrize(
    ("words", "owner", "name"),
    [
        ("are multiplied", modularisation, "multiply"),
        ("a PDEP is one coin", rewriting, "_trigger"),
        ("least fixed point", rewriting, "_unroll"),
        ("lumped", exploration, "sort_blocks"),
    ],
)
def test_a_rules_proof_runs_that_rule(monkeypatch, words, owner, name):
    calls, right = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(arguments) or right(*arguments))
    assert verdict(words) == "proved"
    assert any(arguments[1] for arguments in calls) if name == "sort_blocks" else calls


def off(value):
    """One part in a million too high, in whatever shape."""
    if isinstance(value, tuple):
        return type(value)(*map(off, value)) if hasattr(value, "_fields") else tuple(map(off, value))
    return value if value is None else value * 1.000001


@pytest.mark.parametrize(
    ("words", "owner", "name"),
    [
        ("ageing=equivalent", mesh_pass.Sweep, "_equivalent_age"),
        ("ageing=renewal", mesh_pass.Sweep, "_backward"),
        ("ageing=hazard", mesh_pass.Sweep, "hazard"),
        ("set instants", mesh_pass.Sweep, "density"),
        ("in turn", mesh_pass.Sweep, "leaving"),
        ("at once", mesh_pass.Sweep, "_backward"),
        ("a module", routing._ModuleLaw, "sf"),
        ("static logic", evaluators.LawSource, "at"),
        ("static logic", routing, "through"),
        ("chain inside a chain", evaluators.MarkovSource, "at"),
        ("chain inside a chain", evaluators.MarkovSource, "mean"),
    ],
)
def test_a_wrong_numeric_step_turns_a_check_red(monkeypatch, words, owner, name):
    # Some of these the engine notices, and then it would try ever more digits.
    attempts = precision.Exact._attempts
    monkeypatch.setattr(precision.Exact, "_attempts", lambda life: islice(attempts(life), 1))
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments, **options: off(right(*arguments, **options)))
    assert verdict(words, "Numbers") == "refuted"


def test_a_wrong_rewriting_is_found_on_random_trees(monkeypatch):
    monkeypatch.setattr(rewriting, "_order_matters", lambda nodes: (set(), []))
    monkeypatch.setattr(rewriting, "_is_memoryless", lambda node: node.part is not None)
    monkeypatch.setattr(modularisation, "_is_frozen", lambda node: True)
    assert "proved" not in {verdict(words, "Rewritings") for words in ("static logic", "in series", "cold")}


def test_a_failed_proof_fails_the_command(cli, monkeypatch):
    monkeypatch.setattr("symdft.analysis.verification.verify.theorems", lambda: [Claim("Nothing", "Empty.", list)])
    run = cli("verify")
    assert run.status == 1 and "FAILED  undecided  Nothing" in run.out


def test_the_derivations_in_latex(cli, monkeypatch):
    claims = [claim for claim in theorems() if "PAND" in claim.name or "Theorem 1" in claim.name]
    monkeypatch.setattr("symdft.analysis.verification.verify.theorems", lambda: claims)
    out = cli("verify", "--format", "latex").out
    assert out.startswith(r"\documentclass") and "Eliminate $x$" in out and out.isascii()
    assert out.count("{") == out.count("}") and out.count(r"\textbf{proved}") == len(claims)
