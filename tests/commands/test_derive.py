import json

import pytest

PAND = "toplevel Z; Z pand X Y; X lambda=1; Y lambda=2;"


def test_text_is_ascii_and_names_its_modules(cli):
    run = cli("derive", "aes")
    assert run.status == 0
    assert run.out.isascii()
    assert "R_WSP = 11*exp(-0.003*t) - 10*exp(-0.0033*t)" in run.out


def test_json_has_the_agreed_keys(cli, read_back):
    run = cli("derive", "-", "--what", "ever", "--format", "json", stdin=PAND)
    assert json.loads(run.out).keys() >= {
        "node",
        "what",
        "expression",
        "latex",
        "closed_form",
        "definitions",
        "conditions",
    }
    assert read_back(run.out) == pytest.approx(1 / 3)


def test_set_ties_two_symbols(cli):
    run = cli("derive", "marquez_4_warm", "--symbolic", "--set", "lambda_B=2*lambda_A", "--what", "reliability")
    assert "R_Z(t) = " in run.out
    assert "lambda_B" not in run.out
    assert "provided" not in run.out


def test_another_node(cli):
    assert "F_CAN(t) = (1 - exp(-0.002*t))^2" in cli("derive", "aes", "--node", "CAN").out


@pytest.mark.parametrize("flag", [(), ("--symbolic",), ("--abstract",)])
def test_steps_come_before_the_formula(cli, flag):
    run = cli("derive", "-", "--steps", *flag, stdin=PAND)
    assert run.out.index("Factors") < run.out.index("Eliminate") < run.out.index("F_Z(t) =")
    steps = json.loads(cli("derive", "-", "--steps", "--format", "json", *flag, stdin=PAND).out)["steps"]
    assert sum(step["eliminates"] is not None for step in steps) == 2


def test_a_gate_as_code_and_as_a_document(cli):
    namespace = {}
    exec(cli("derive", "--gate", "csp", "--what", "mttf", "--format", "python").out, namespace)
    assert namespace["MTTF_Z"](lambda_X=2, lambda_Y=4) == pytest.approx(0.75)
    assert cli("derive", "--gate", "pand", "--format", "latex").out.startswith("\\documentclass")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "either a MODEL or --gate"),
        (("aes", "--gate", "and"), "either a MODEL or --gate"),
        (("aes", "--what", "mean"), "choose from cdf"),
        (("aes", "--diff", "x"), "use --symbolic"),
        (("aes", "--symbolic", "--diff", "lambda_x"), "no free parameter"),
        (("aes", "--symbolic", "--abstract"), "choose one"),
        (("aes", "--what", "mttf", "--leading"), "no leading term"),
        (("aes", "--abstract", "--format", "c"), "abstract lifetimes"),
        (("aes", "--steps", "--format", "c"), "--steps cannot"),
        (("aes", "--node", "nobody"), "no element"),
        (("aes_repair", "--leading"), "only its mttf"),
        (("--gate", "and", "--leading"), "needs a MODEL"),
    ],
)
def test_misuse_names_a_remedy(cli, words, message):
    run = cli("derive", *words)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
