import json

import pytest

import symdft
from symdft.model.system import resolve

MODEL = "param x; param y = 0.5; toplevel T; T wsp A B; A lambda=x; B lambda=y;"


def test_check_summarises_and_warns(cli):
    run = cli("check", "-", "--format", "json", stdin=MODEL)
    summary = json.loads(run.out)
    assert (run.status, summary["top"], summary["events"], summary["kinds"]) == (0, "T", 2, {"wsp": 1})
    assert (summary["parameters"], summary["free"]) == ({"x": None, "y": "0.5"}, ["x"])
    assert "taken as hot" in run.err
    assert "--set" in run.err


def test_check_says_when_eval_will_refuse(cli):
    text = "toplevel T; T pand A B; A dist=weibull(2, 1) repair=1; B lambda=1;"
    refused, checked = (
        cli("eval", "-", "-t", 1, "--measure", "unavailability", stdin=text),
        cli("check", "-", stdin=text),
    )
    assert (bool(refused.status), checked.status) == (True, 0)
    assert f"eval will refuse this model: {refused.err.splitlines()[-1].removeprefix('error: ')}" in checked.err
    assert "refuse" not in cli("check", "aes_repair").err
    assert "will refuse the unreliability" in cli("check", "-", stdin=text.replace("pand", "and")).err


def test_check_tries_the_values_that_are_set(cli):
    assert "x = 2, y = 0.5" in cli("check", "-", "--set", "x=2", stdin=MODEL).out
    run = cli("check", "-", "--set", "x=-2", stdin=MODEL)
    assert run.status == 2
    assert '"A": rate must be 0 or more' in run.err


def test_check_reports_every_fault_and_prints_no_control_character(cli):
    run = cli("check", "-", stdin='toplevel T;\nT or "\x1b[2J";\nA lamda=1;')
    assert (run.status, run.out, run.err.count("error: line")) == (2, "", 2)
    assert "\x1b" not in run.err


@pytest.mark.parametrize("model", ["absent.dft", ".", "x" * 5000], ids=["absent", "folder", "long"])
def test_what_cannot_be_read(cli, model):
    run = cli("check", model)
    assert run.status == 2
    assert "cannot be read" in run.err


def test_a_misspelt_example_gets_a_hint(cli):
    assert 'did you mean "x2000_mixed"' in cli("check", "x2000_mixd").err


def test_examples_are_listed_and_printed(cli):
    listed = json.loads(cli("examples", "--format", "json").out)["examples"]
    assert [row["name"] for row in listed] == symdft.examples()
    assert symdft.loads(cli("examples", "hcps").out) == symdft.example("hcps")


def test_no_example_leaves_an_assumption_unsaid():
    assert [name for name in symdft.examples() if resolve(symdft.example(name)).warnings] == []


def test_convert_there_and_back(cli, tmp_path):
    assert cli("convert", "x2000_mixed", tmp_path / "x.JSON").status == 0
    assert len(json.loads((tmp_path / "x.JSON").read_text())["nodes"]) == 27
    assert symdft.loads(cli("convert", tmp_path / "x.JSON", "-").out) == symdft.example("x2000_mixed")


def test_convert_sets_parameters_and_the_top(cli):
    run = cli("convert", "-", "-", "--set", "x=2", "--node", "A", stdin=MODEL)
    assert run.out == 'toplevel "A";\n"T" wsp "A" "B";\n"A" lambda=2;\n"B" lambda=0.5;\n'


def test_convert_says_what_storm_will_ignore(cli):
    assert "Storm computes this part as never repaired" in cli("convert", "aes_repair", "-", "--format", "json").err
    assert (
        '"BS2": Storm computes a Weibull or lognormal part without its dorm' in cli("convert", "x2000_mixed", "-").err
    )


@pytest.mark.parametrize(
    ("statement", "form", "cause"),
    [
        ("A lambda=log(2)/3", "galileo", "a function"),
        ("A lambda=sqrt(2)", "json", "a function"),
        ("A lambda=2^x", "json", "a function"),
        ('A or "B(1)"; "B(1)" lambda=1', "galileo", '"B(1)": Storm cannot read this name'),
        ('A or "B C"; "B C" or D; D lambda=1', "galileo", '"B C": Storm cannot read this name'),
        ("A lambda=1 repair=2", "galileo", "cannot read repair="),
        ("A lambda=1 prob=0.5", "galileo", "beside a lifetime"),
        ("A or B C; B lambda=1; C lambda=1; G ccf=0.1 B C", "galileo", "has no ccf"),
        ('A or "B(1)"; "B(1)" lambda=x^2/(1+x)', "json", ""),
        ('A or "B(1)"; "B(1)" or C.1; C.1 lambda=1/3 phases=2 dorm=0.5', "galileo", ""),
    ],
)
def test_convert_says_what_storm_cannot_read(cli, statement, form, cause):
    run = cli("convert", "-", "-", "--format", form, stdin=f"param x; toplevel A; {statement};")
    assert (run.status, "Storm" in run.err) == (0, bool(cause))
    assert cause in run.err


@pytest.mark.parametrize(("name", "start"), [("z.bif", "network"), ("z.xdsl", "<?xml")])
def test_convert_writes_networks(cli, tmp_path, name, start):
    assert cli("convert", "hybrid_and", tmp_path / name, "-t", 2, "--steps", 3).status == 0
    assert start in (tmp_path / name).read_text()


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("x.json", [], "cannot hold the discrete law"),
        ("x.png", [], "cannot tell the format"),
        ("x.bif", [], "--steps N"),
        ("x.dft", ["-t", 1], "only to a Bayesian network"),
    ],
)
def test_a_refused_conversion_keeps_the_old_file(cli, tmp_path, name, options, cause):
    (tmp_path / name).write_text("old")
    run = cli("convert", "hybrid_discrete_and", tmp_path / name, *options)
    assert (run.status, (tmp_path / name).read_text()) == (2, "old")
    assert cause in run.err


@pytest.mark.parametrize(
    ("formula", "status"), [('cdf="t^2"', 2), ('hazard="1-t"', 2), ('cdf="sin(t)" location=5', 2), ('cdf="tanh(t)"', 0)]
)
def test_check_tests_whether_a_formula_is_a_law(cli, formula, status):
    run = cli("check", "-", stdin=f"toplevel A;\nA {formula};")
    assert run.status == status
    assert ('line 2: "A"' in run.err) == bool(status)


def test_a_spare_that_becomes_the_top_gets_a_warning(cli):
    run = cli("convert", "-", "-", "--node", "B", stdin="toplevel T; T csp A B; A lambda=1; B lambda=1 dorm=0;")
    assert run.status == 0 and '"B" starts on standby' in run.err


@pytest.mark.parametrize("suffix", ["json", "xml"])
def test_convert_says_that_a_fit_loses_its_data(cli, tmp_path, suffix):
    (tmp_path / "lives.csv").write_text("hours\n100\n200\n300\n400\n1500\n")
    (tmp_path / "a.dft").write_text('toplevel A; A dist=exponential(data="lives.csv");')
    assert "without the data" in cli("convert", tmp_path / "a.dft", tmp_path / f"a.{suffix}").err
    assert symdft.load(tmp_path / f"a.{suffix}")["A"].lifetime == symdft.Exponential(0.002)
