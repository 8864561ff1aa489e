import html
import itertools
import math
import re

import pytest
from mathml_reader import value_of

import symdft
from symdft import Result
from symdft.editor.question import Question
from symdft.editor.safety import band
from symdft.editor.sections import number
from symdft.editor.typeset import typeset

SPARE = "toplevel T; T or W C; W csp A B; A lambda=0.01; B lambda=0.01; C lambda=0.002;"


def report(cli, model, *options):
    run = cli("report", "-", *options, stdin=model)
    assert run.status == 0, run.err
    return run.out


def figure(page, measure):
    return float(re.search(f'id="{measure}">(.*?)<', page)[1])


def test_a_report_holds_the_right_numbers_formula_and_warnings(cli):
    page = report(cli, SPARE, "-t", 100)
    survival = 2 * math.exp(-1.2)  # (1 + λt) exp(−λt) exp(−μt)
    expected = {"unreliability": 1 - survival, "hazard": 0.007, "mttf": 1 / 0.012 + 0.01 / 0.012**2}
    assert {measure: figure(page, measure) for measure in expected} == pytest.approx(expected, rel=1e-9, abs=0)
    equations = re.findall(r'<div class="equation">.*?</div>', page)
    assert value_of(equations, t=100) == pytest.approx(1 - survival, rel=1e-12, abs=0)
    assert "the spare is cold under csp" in page
    assert page.count('class="curve"') == 4 and page.count('class="node"') == 5
    # The Birnbaum importance of C is the survival of the pair.
    assert f">{2 * math.exp(-1):.5g}<" in re.search(r'<th scope="row">C</th>.*?</tr>', page)[0]


def test_a_report_is_self_contained_and_names_stay_text(cli):
    name = "<script src=//x>&amp;"
    page = report(cli, f'toplevel "{name}"; "{name}" pand "<img>" B; "<img>" lambda=1; B lambda=2;', "-t", 1)
    assert f"<h1>Reliability of {html.escape(name)}</h1>" in page
    assert not re.search(r"<script|<img|<link|href=|url\(|@import", page)


def test_parameters_and_evidence_are_used_and_stated(cli):
    model = "param r; toplevel T; T and A B; A lambda=r; B lambda=1;"
    page = report(cli, model, "-t", 2, "--set", "r=0.25", "--given", "B<=1")
    assert figure(page, "unreliability") == pytest.approx(1 - math.exp(-0.5), rel=1e-9, abs=0)
    assert "r = 0.25" in page and "evidence B&lt;=1" in page and "formula does not take the evidence" in page


def test_with_repair_the_formula_is_the_long_run_unavailability(cli):
    page = report(cli, "toplevel A; A lambda=1 repair=3;", "-t", 0.5)
    assert figure(page, "unavailability") == pytest.approx((1 - math.exp(-2)) / 4, rel=1e-9, abs=0)
    assert value_of(re.findall(r'<div class="equation">.*?</div>', page)) == 1 / 4


def test_a_tested_system_gets_its_pfdavg_pfh_down_time_and_band(cli):
    page = report(cli, "toplevel A; A lambda=2e-6 test=8760;", "-t", 87600)
    failing = -math.expm1(-2e-6 * 8760)  # in one interval
    pfd, pfh = 1 - failing / (2e-6 * 8760), failing / 8760
    assert (figure(page, "mean_unavailability"), figure(page, "mean_frequency")) == pytest.approx(
        (pfd, pfh), rel=1e-9, abs=0
    )
    assert figure(page, "down-time") == pytest.approx(pfd / pfh, rel=1e-5)
    assert re.findall('-band">(.*?)<', page) == ["SIL 2", "SIL 1"] and "no certification" in page
    heights = [float(y) for y in re.findall(r" ([\d.]+)", re.search(r'd="([^"]*)" class="curve"', page)[1])]
    assert sum(b - a > 100 for a, b in itertools.pairwise(heights)) == 19  # the saw-teeth of twice the mission


@pytest.mark.parametrize(("value", "name"), [(0.1, "No SIL"), (0.01, "SIL 1"), (9.9e-4, "SIL 3"), (1e-5, "SIL 4")])
def test_a_band_holds_its_lower_end(value, name):
    assert band(value, -1) == name


def test_a_tree_of_probabilities_has_cuts_and_no_curves(cli):
    page = report(cli, 'toplevel T; T or G C; G and A B; A prob=0.5 label="Pump"; B prob=0.5; C prob=0.1;')
    assert figure(page, "unreliability") == 0.325 and 'class="curve"' not in page and "mission time" not in page
    assert re.findall('"row">([^<]*)</th><td>', page) == ["A, B", "C"] and "<small>Pump</small>" in page
    assert "2 minimal cuts: 1 of size 1, 1 of size 2" in page and ">Fussell-Vesely</th>" in page


def test_a_measure_of_importance_that_is_absent_is_left_out_unless_asked_for(cli):
    assert ">Fussell-Vesely</th>" not in report(cli, SPARE, "-t", 100)
    assert "Fussell-Vesely importance at" in cli("draw", "-", "--colour", "fussell_vesely", "-t", 100, stdin=SPARE).out


def test_a_bounded_life_has_a_hazard_curve_up_to_its_end(cli):
    assert report(cli, "toplevel A; A dist=uniform(0, 3);", "-t", 2).count('class="curve"') == 4


def test_without_a_time_the_median_is_taken(cli):
    assert "mission time 700" in report(cli, "toplevel A; A lambda=0.001;")


@pytest.mark.parametrize("event", ["dist=fixed(1)", "shape=0.5 rate=1", "lambda=1 repair=2"])
def test_awkward_laws_still_give_a_report(cli, event):
    page = report(cli, f"toplevel T; T or A; A {event};")
    assert 'class="curve"' in page and not re.search(r"\b(nan|inf)\b", page)


@pytest.mark.parametrize("options", [["-t", "inf"], ["-t", "0:1:5"], ["--node", "X"], ["-t", "-1"]])
def test_a_refused_report_writes_nothing(cli, tmp_path, options):
    assert cli("report", "aes", "-o", tmp_path / "r.html", *options).status == 2
    assert not any(tmp_path.iterdir())


def test_doubtful_digits_are_shown_only_beside_their_error():
    result = Result("A", "unreliability", 1, 0.123456789, 1e-4, "piecewise")
    assert (number(result, 10), number(result, 10, error_shown=True)) == ("0.123", "0.12346")


def test_the_formula_for_equal_rates_is_typeset_too():
    tree = symdft.loads("param a; param b; toplevel T; T csp A B; A lambda=a; B lambda=b dorm=0;")
    _, special = typeset(Question(tree, "T"), "reliability")[0].split(">If ")
    equations = re.findall(r'<div class="equation">.*?</div>', special)
    assert value_of(equations, t=1, a=2, b=2) == pytest.approx(3 * math.exp(-2), rel=1e-12, abs=0)


def test_a_report_says_that_its_errors_leave_out_the_fit(cli):
    page = report(cli, "toplevel A; A dist=exponential(data=empirical(100, 300, 400+));", "-t", 400)
    assert figure(page, "unreliability") == pytest.approx(-math.expm1(-1), rel=1e-9)
    assert "leave out the uncertainty of fitting" in page
