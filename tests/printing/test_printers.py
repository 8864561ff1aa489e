"""Each format is read by what it is meant for: Python, a C compiler, pdflatex, sympy and a notebook."""

import json
import math
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import sympy
from scipy import integrate, stats

import symdft
from symdft.printing.infix import Notation, Sympy

ROOT = Path(__file__).parent.parent.parent

AWKWARD = r"""param E; param S; param N; param lambda; param t; param int; param gamma;
toplevel "top */ \ #1"; "top */ \ #1" or "for" "a b" "a_b" "Kühlung $50%" "t";
"for" csp "E" "S"; "a b" pand "N" "exp"; "a_b" wsp "I" "pi"; "Kühlung $50%" and "泵" "1";
"E" lambda=E; "S" lambda=S; "N" lambda=N; "exp" lambda=lambda; "I" lambda=t; "pi" lambda=int dorm=0.5;
"泵" lambda=gamma; "1" lambda=1; "t" dist=uniform(0.1, 9);"""
VALUES = {"E": 0.3, "N": 0.5, "S": 0.7, "gamma": 1.1, "int": 1.3, "lambda": 1.7, "t": 1.9}
MODELS = {
    "hcps": 0.01,
    "x2000_mixed": 80,
    "hybrid_pand": 1.5,
    "hybrid_wsp_hazard": 1.5,
    "cold_gamma_chain": 30,
    "uniform_cold": 4.5,
    "hybrid_discrete_or": 600,
}


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def function_of(formula):
    namespace = {}
    exec(formula.format("python"), namespace)
    return [*namespace.values()][-1]


def compiled(formula, arguments, folder):
    source = formula.format("c")
    name = re.search(r"^double (\w+)", source, re.MULTILINE)[1]
    call = f'printf("%.17g", {name}({", ".join(map(str, arguments))}))'
    (folder / "f.c").write_text(f"{source}\n#include <stdio.h>\nint main(void) {{ {call}; return 0; }}\n")
    flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
    subprocess.run([tool("gcc"), *flags, "f.c", "-o", "f", "-lm"], cwd=folder, check=True)
    return float(subprocess.run([folder / "f"], capture_output=True, check=True).stdout)


def typeset(source, folder):
    (folder / "f.tex").write_text(source, encoding="ascii")
    command = [tool("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "f.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-1500:]
    assert "Overfull \\hbox" not in run.stdout


@pytest.mark.parametrize(("name", "time"), MODELS.items())
def test_python_and_c_compute_the_numbers(cases, tmp_path, name, time):
    tree = symdft.load(cases / f"{name}.dft")
    formula, expected = symdft.derive(tree).formula(), pytest.approx(symdft.solve(tree).cdf(time), rel=1e-9, abs=0)
    assert function_of(formula)(time) == expected
    assert compiled(formula, [time], tmp_path) == expected


def test_python_integrates_and_c_says_that_it_cannot():
    tree = symdft.example("marquez_3_cold")
    formula = symdft.derive(tree).formula()
    assert function_of(formula)(900) == pytest.approx(symdft.solve(tree).cdf(900), rel=1e-9, abs=0)
    with pytest.raises(symdft.UsageError, match="use --format python"):
        formula.format("c")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "what", "time"),
    [
        ("T pand A B; A dist=weibull(1.5, 1000); B dist=normal(500, 1);", "cdf", 2683),
        ("T csp A B; A dist=lognormal(5, 0.01); B dist=weibull(3, 10000);", "cdf", 193),
        ("T csp A B; A dist=weibull(0.5, 1000); B dist=weibull(0.7, 10);", "hazard", 50),
    ],
)
def test_python_finds_narrow_peaks_and_singular_ends(derive, model, what, time):
    expected = getattr(symdft.solve(symdft.loads(f"toplevel T; {model}")), what)(time)
    assert function_of(derive(f"toplevel T; {model}").formula(what))(time) == pytest.approx(expected, rel=1e-7, abs=0)


def test_a_far_tail_of_erfc_does_not_overflow(derive, tmp_path):
    text = "toplevel T; T pand A B; A lambda=1; B dist=weibull(2, 100);"
    formula, expected = derive(text).formula(), symdft.solve(symdft.loads(text)).cdf(3)
    assert function_of(formula)(3) == pytest.approx(expected, rel=1e-8, abs=0)
    assert compiled(formula, [3], tmp_path) == pytest.approx(expected, rel=1e-8, abs=0)


def test_repeated_parts_are_computed_once():
    source = symdft.derive(symdft.example("x2000_mixed")).formula().format("c")
    assert source.count("pow(t, 5.0)") == 1


@pytest.mark.parametrize("name", ["tiny_probability", "nearly_equal_rates", "aes"])
def test_the_stated_range_is_accurate_and_earlier_times_are_not(cases, name):
    tree = symdft.load(cases / f"{name}.dft")
    function, life = function_of(symdft.derive(tree).formula()), symdft.solve(tree)
    stated = re.search(r"below 1e-06 from t = (\S+) to (\S+)\.", " ".join(function.__doc__.split()))
    low = float(stated[1]) if stated else 1e3
    for time in map(float, stated.groups() if stated else ()):
        assert function(time) == pytest.approx(life.cdf(time), rel=1e-6, abs=0)
    assert function(low / 1e4) != pytest.approx(life.cdf(low / 1e4), rel=1e-6, abs=0)


def test_awkward_names_work_in_every_format(derive, read_back, tmp_path):
    formula = derive(AWKWARD).formula()
    expected = pytest.approx(symdft.solve(symdft.loads(AWKWARD), params=VALUES).cdf(0.4), rel=1e-10, abs=0)
    assert [symbol.name for symbol in formula.parameters] == ["E", "N", "S", "gamma", "int", "lambda", "t_"]
    assert read_back(formula.format("json"), **VALUES | {"t_": VALUES["t"], "t": 0.4}) == expected
    assert {type(sympy.sympify(c)) for c in json.loads(formula.format("json"))["conditions"]} == {sympy.Ne}
    assert function_of(formula)(0.4, *VALUES.values()) == expected
    assert compiled(formula, [0.4, *VALUES.values()], tmp_path) == expected
    typeset(formula.format("latex"), tmp_path)


def test_latex_keeps_accents(derive, tmp_path):
    name = "Kühlung façade Straße Ærø Dvořák λ"
    document = derive(f'toplevel "{name}"; "{name}" lambda=1;').formula().format("latex")
    assert r"K\"{u}hlung fa\c{c}ade Stra\ss{}e \AE{}r\o{} Dvo\v{r}\'{a}k $\lambda$" in document
    typeset(document, tmp_path)


@pytest.mark.slow
def test_long_formulas_are_broken_into_lines(derive, cases, tmp_path):
    from symdft.printing.documents import document, latex_body

    chain = "toplevel T; T wsp A B C D; " + " ".join(
        f"{n} lambda=0.{i}23456789 dorm=0.3;" for i, n in enumerate("ABCD")
    )
    formulas = [derive(chain, symbolic=s).formula(what) for s in (False, True) for what in ("cdf", "mttf")]
    formulas.append(symdft.derive(symdft.example("aes"), symbolic=True).formula("hazard", diff="lambda_c"))
    names = ["hybrid_wsp_equivalent", "uniform_cold", "cold_subsystem", "hybrid_discrete_pand"]
    formulas += [symdft.derive(symdft.load(cases / f"{name}.dft")).formula() for name in names]
    lines = [line for formula in formulas[:5] for line in formula.format().splitlines()]
    assert max(len(line) for line in lines if not re.search(r"\d{60}", line)) <= 100
    typeset(document("\n\n".join(map(latex_body, formulas))), tmp_path)


@pytest.mark.parametrize(
    "text",
    ["-t**2", "(-t)**3", "a - (b - c)", "a/(b*c)", "a/b**2", "2**(1/3)/t**(3/2)", "(a/b)**c", "a**(-b)", "-3/(8*t)",
     "3*t/1000", "exp(-(t + a)/7)", "(t/10 - u/10)**(3/2)", "2*(a/3 + b)**2/5", "t**(1/10)", "(3/1000)**t"],
)  # fmt: skip
def test_notation_keeps_the_value(text):
    expression = sympy.sympify(text)
    assert sympy.simplify(sympy.sympify(Sympy()(expression)) - expression) == 0
    point = dict.fromkeys(expression.free_symbols, 1.3) | {sympy.Symbol("t"): 2.9}
    scales = [(sympy.Rational(3, 2), sympy.Integer(10))]
    assert float(sympy.sympify(Notation(scales)(expression)).subs(point)) == pytest.approx(
        float(expression.subs(point)), rel=1e-12, abs=0
    )


@pytest.mark.slow
def test_the_example_notebook_runs_and_typesets():
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    notebook = nbformat.read(ROOT / "docs" / "formulas.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=120).execute()
    shown = [output["data"] for cell in notebook.cells for output in cell.get("outputs", ()) if "data" in output]
    assert sum("text/latex" in data for data in shown) >= 5


def test_code_names_the_corner_at_which_it_cancels():
    late = "toplevel T; T csp A B C; A dist=fixed(2000); B lambda=1e-6 dorm=0; C lambda=2.7e-6 dorm=0;"
    for text, warned in ((late, True), ("toplevel A; A dist=uniform(2000, 3000);", False)):
        about = " ".join(symdft.derive(symdft.loads(text)).formula().format("python").split())
        assert ("except near t = 2000" in about) == warned


def test_python_code_at_the_instant_when_a_lognormal_life_starts():
    tree = symdft.loads("toplevel T; T csp A B; A dist=discrete(10: 0.5, 20: 0.5); B dist=lognormal(2, 1) dorm=0;")
    cdf = function_of(symdft.derive(tree).formula())
    assert (cdf(10), cdf(20)) == (0, pytest.approx(stats.lognorm(1, scale=math.e**2).cdf(10) / 2, rel=1e-12))


def test_the_density_of_a_lognormal_cold_spare():
    tree = symdft.loads("toplevel T; T csp A B; A lambda=0.01; B dist=lognormal(4.7, 0.3) dorm=0;")
    spare = stats.lognorm(0.3, scale=math.exp(4.7))
    exact = integrate.quad(lambda u: 0.01 * math.exp(-0.01 * u) * spare.pdf(200 - u), 0, 200, epsabs=0)[0]
    assert function_of(symdft.derive(tree).formula("pdf"))(200) == pytest.approx(exact, rel=1e-7)
