"""Formulas against values that were found without them: the cases' integrals, the corpus, and pencil and paper."""

import csv
import math
import pickle
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import pytest
import sympy
from formula_values import precise_value as value
from random_trees import random_tree, seeds
from sympy import Integral, Rational, exp, oo

import symdft
from symdft.errors import Stopped

t = sympy.Symbol("t")
x, y = symdft.parameter("x"), symdft.parameter("y")
CASES = Path(__file__).parent.parent / "cases"
WHAT = {"unreliability": "cdf", "reliability": "reliability", "density": "pdf", "hazard": "hazard", "mttf": "mttf"}
OPEN = {
    "cold_infant_mortality",
    "cold_subsystem",
    "marquez_3_cold",
    "marquez_5_warm_weibull",
    "pand_repeated_event",
    "shared_cold_weibull",
    "stiff_rates",
}
OPEN_MEANS = {"marquez_1_or", "marquez_1_and", "marquez_5_warm_weibull", "cold_gamma_chain"}


def table(folder):
    rows = defaultdict(list)
    for file, measure, at, low, high, *_ in csv.reader((folder / "expected.tsv").open(), delimiter="\t"):
        if measure in WHAT and "repair" not in file:
            rows[file].append((WHAT[measure], at, float(low), float(high)))
    return rows


@pytest.mark.slow
@pytest.mark.parametrize(("file", "rows"), table(CASES).items(), ids=table(CASES))
def test_cases_have_their_reference_values(file, rows):
    derivation = symdft.derive(symdft.load(CASES / file))
    assert derivation.formula().closed_form == (file.removesuffix(".dft") not in OPEN)
    for what, at, low, _ in rows:
        formula = derivation.formula("ever" if at == "inf" else what)
        if what == "mttf" and not formula.closed_form:
            assert file.removesuffix(".dft") in OPEN_MEANS
        else:
            found = value(formula, t=at) if formula.what in ("cdf", "reliability", "pdf", "hazard") else value(formula)
            assert float(found) == pytest.approx(low, rel=1e-14 if formula.closed_form else 1e-8, abs=0)


def test_every_exponential_model_of_the_corpus_has_a_closed_form(shared, read_back):
    count = 0
    for file, rows in table(shared / "corpus").items():
        if any(word in file for word in ("ftpp", "Moenchengladbach", "vgs_4")):  # the benchmark takes the last two
            continue
        if file == "storm/spare_contains_spare.dft":  # Storm never starts its spare gate; symdft does, and warns
            continue
        formula = symdft.derive(symdft.load(shared / "corpus" / file)).formula()
        assert formula.closed_form, file
        assert len(formula.format()) < 20_000, file
        for _, at, low, high in [row for row in rows if row[0] == "cdf" and row[1] != "inf"][:1]:
            assert low * (1 - 1e-9) <= read_back(formula.format("json"), t=at) <= high * (1 + 1e-9), file
            count += 1
    assert count > 100


@pytest.mark.parametrize(("kind", "digits"), [("exponential", 28), ("discrete", 11)])
def test_random_trees_agree_with_the_numeric_engine(kind, digits):
    for seed in seeds(10 if kind == "exponential" else 3):
        tree = symdft.loads(random_tree(seed, kind))
        formula, life = symdft.derive(tree).formula(), symdft.solve(tree, digits=digits)
        expected = life.cdf(Fraction(17, 13))
        assert abs(value(formula, t="17/13") - expected) <= 10.0 ** (1 - digits) * expected, seed


def test_hcps_is_a_power():
    derivation = symdft.derive(symdft.example("hcps"))
    assert derivation.cdf == (1 - exp(-t)) ** 12 / 3
    assert "F_System(t) = (1 - exp(-t))^12/3" in derivation.formula().format()
    assert derivation.formula(leading=True).expression == t**12 / 3
    assert (derivation.ever, derivation.mttf) == (Rational(1, 3), oo)


def spares(count):
    gates = [f"G{i} csp A{i} B{i}; A{i} lambda={2**i + 0.5}; B{i} lambda={3**i + 0.25};" for i in range(count)]
    return f"toplevel T; T or {' '.join(f'G{i}' for i in range(count))}; {' '.join(gates)}"


def test_thirty_spare_gates_are_thirty_one_lines_and_refuse_to_expand(derive):
    derivation = derive(spares(30))
    formula = derivation.formula()
    assert [definition.symbol.name for definition in formula.definitions] == [f"R_G{i}" for i in range(30)]
    assert formula.expression == 1 - math.prod(definition.symbol for definition in formula.definitions)
    with pytest.raises(symdft.LimitError, match=f"{2**30 + 1:,} terms"):
        derivation.formula(expand=True)
    assert not derivation.formula("mttf").closed_form


def test_expand_gives_one_flat_sum(derive):
    derivation = derive(spares(3))
    formula = derivation.formula(expand=True)
    assert not formula.definitions
    assert len(formula.expression.args) == 2**3 + 1
    assert sympy.expand(formula.expression - derivation.cdf) == 0


def test_votes_over_equal_parts_are_binomial(derive):
    events = " ".join(f"{name} lambda=x;" for name in "ABCDE")
    up = exp(-x * t)
    assert derive(f"param x; toplevel T; T 4of5 A B C D E; {events}").cdf == (1 - up) ** 4 * (1 + 4 * up)


def test_a_shared_event_is_taken_out(derive):
    text = "toplevel T; T and G H; G or A C; H or B C; A lambda=1; B lambda=2; C lambda=3;"
    assert sympy.expand(derive(text).reliability - exp(-3 * t) * (1 - (1 - exp(-t)) * (1 - exp(-2 * t)))) == 0


def test_tangled_logic_goes_through_a_reordered_diagram(derive):
    pairs = [f"G{i} and E{i} E{(7 * i + 3) % 40} E{(11 * i + 5) % 40};" for i in range(40)]
    events = [f"E{i} lambda={1 + i % 3};" for i in range(40)]
    text = f"toplevel T; T or {' '.join(f'G{i}' for i in range(22))}; {' '.join(pairs[:22] + events)}"
    expected = symdft.solve(symdft.loads(text), digits=25).cdf(Fraction(1, 7))
    assert abs(value(derive(text).formula(), t="1/7") / expected - 1) < 1e-24


SHARED_SPARE = """param x; param y; toplevel T; T or F B; F wsp W1 S; B wsp W2 S;
W1 lambda=x; W2 lambda=1; S lambda=y dorm=0;"""


def test_the_mean_is_storms_rational_function(derive):
    formula = derive(SHARED_SPARE).formula("mttf")
    assert formula.expression.factor() == (x**2 + y**2 + 2 * x * y + x + 2 * y + 1) / ((x + 1) * (y + 1) * (x + y))
    assert formula.conditions == ()


def test_conditions_are_reported_and_equal_rates_give_the_limit(derive):
    general = derive(SHARED_SPARE)
    assert {sympy.solve(condition.lhs, y)[0] for condition in general.formula().conditions} == {x, 1}
    equal = derive(SHARED_SPARE, params={"y": x}).cdf
    limit = sympy.limit(general.cdf.subs({x: 2, t: 1}), y, 2)
    assert sympy.simplify(equal.subs({x: 2, t: 1}) - limit) == 0


def test_moments_and_sensitivity_of_a_cold_spare(derive):
    derivation = derive("param x; param y; toplevel T; T csp A B; A lambda=x; B lambda=y;")
    assert sympy.cancel(derivation.mttf - 1 / x - 1 / y) == 0
    assert sympy.cancel(derivation.variance - 1 / x**2 - 1 / y**2) == 0
    assert sympy.cancel(derivation.formula("mttf", diff="x").inlined()) == -1 / x**2
    assert derivation.formula(leading=True).expression == x * y * t**2 / 2
    assert derivation.formula("hazard", leading=True).expression == x * y * t


@pytest.mark.slow
def test_derivatives_pass_through_named_modules():
    derivation = symdft.derive(symdft.example("aes"), symbolic=True)
    rate = symdft.parameter("lambda_c")
    assert sympy.simplify(derivation.pdf - derivation.cdf.diff(t)) == 0
    assert sympy.simplify(derivation.formula(diff="lambda_c").inlined() - derivation.cdf.diff(rate)) == 0


def test_a_priority_gate_may_never_fail(derive):
    derivation = derive("param x; param y; toplevel T; T pand A B; A lambda=x; B lambda=y;")
    assert (derivation.ever, derivation.mttf, derivation.variance) == (x / (x + y), oo, oo)


def test_an_infinite_mean_states_when_it_holds(derive):
    formula = derive("param x; toplevel T; T csp A B; A lambda=1 prob=x; B lambda=2;").formula("mttf")
    assert formula.expression == oo
    assert [sympy.solve(condition.lhs, x) for condition in formula.conditions] == [[1]]


def test_set_times_in_an_unknown_order_are_refused(derive):
    with pytest.raises(symdft.UsageError, match="depends on parameters"):
        derive("param x; param y; toplevel T; T pand A B; A dist=fixed(x); B dist=fixed(y);")


def test_ten_symbols(shared):
    tree = symdft.load(shared / "corpus" / "parametric" / "cas_param.dft")
    derivation, point = (
        symdft.derive(tree),
        {name: Fraction(3 + i * i, 17) for i, (name, _) in enumerate(tree.parameters)},
    )
    life = symdft.solve(tree, params=point, digits=25)
    assert len(derivation.formula().parameters) == 10
    assert abs(value(derivation.formula(), t=1, **point) / life.cdf(1) - 1) < 1e-24
    assert abs(value(derivation.formula("mttf"), **point) / symdft.solve(tree, params=point).mean() - 1) < 1e-10


def test_symbolic_ignores_defaults_and_takes_values_for_its_symbols(derive):
    text = "param x = 2; toplevel T; T or A B C; A lambda=3*x; B lambda=5; C lambda=7;"
    assert derive(text).reliability == exp(-18 * t)
    found = derive(text, symbolic=True, params={"lambda_C": 1}).hazard
    assert sympy.simplify(found) == 3 * x + symdft.parameter("lambda_B") + 1


def test_abstract_lifetimes():
    F_A, f_B, u = sympy.Function("F_A"), sympy.Function("f_B"), sympy.Symbol("u")
    formula = symdft.derive(symdft.example("marquez_6_pand"), abstract=True).formula()
    assert formula.expression == Integral(F_A(u) * f_B(u), (u, 0, t))


@pytest.mark.parametrize(
    ("gate", "first", "second", "expected"),
    [
        ("pand", "dist=weibull(2.5, 1)", "dist=weibull(2.5, 1)", (1 - exp(-(t ** Rational(5, 2)))) ** 2 / 2),
        ("wsp", "dist=weibull(3, 1)", "dist=weibull(3, 1) dorm=0.5", 1 - 3 * exp(-(t**3)) + 2 * exp(-3 * t**3 / 2)),
        ("csp", "dist=gamma(0.3, 2)", "dist=gamma(0.7, 2)", 1 - exp(-2 * t)),
        ("csp", "dist=fixed(1)", "lambda=2", 1 - exp(-2 * (t - 1))),
        ("csp", "lambda=2", "dist=fixed(1)", 1 - exp(-2 * (t - 1))),
        ("csp", "dist=uniform(0, 1)", "dist=uniform(0, 1)", 1 - (2 - t) ** 2 / 2),
        ("and", 'cdf="t/(1+t)"', 'hazard="3*t^2"', t / (1 + t) * (1 - exp(-(t**3)))),
        ("pand", 'hazard="2*t"', 'cdf="1-exp(-t^2)"', (1 - exp(-(t**2))) ** 2 / 2),
        ("or", "dist=weibull(1.2345679, 189)", "dist=fixed(2)", 1 - exp(-((t / 189.0) ** 1.2345679))),
        ("and", 'cdf="min(t/2, 1)"', "dist=empirical(1, 2, 3+)", t / 6),
    ],
)
def test_other_laws_close(derive, gate, first, second, expected):
    formula = derive(f"toplevel T; T {gate} A B; A {first}; B {second};").formula()
    assert formula.closed_form
    assert float(value(formula, t="3/2")) == pytest.approx(float(expected.subs(t, 1.5)), rel=1e-13, abs=0)


def test_an_integral_names_its_gate_and_spares_the_other_modules(derive):
    text = """toplevel T; T or Slow Quick; Slow csp A B; Quick csp C D;
    A dist=weibull(2.5, 1); B dist=weibull(1.5, 2); C lambda=1; D lambda=2;"""
    formula = derive(text).formula()
    assert {d.symbol.name: d.expression.count(Integral) for d in formula.definitions} == {"F_Slow": 1, "F_Quick": 0}
    assert 'An integral remains for "Slow":' in formula.notes[0]


def test_means_of_cold_spares_add_up_without_a_closed_distribution(derive):
    derivation = derive("toplevel T; T csp A B; A dist=weibull(1.5, 10); B dist=weibull(0.5, 3);")
    assert float(derivation.mttf) == pytest.approx(10 * math.gamma(5 / 3) + 6, rel=1e-14, abs=0)


def test_the_variance_of_a_piecewise_law(derive):
    derivation = derive("toplevel T; T and A B; A dist=uniform(0, 1); B dist=uniform(0, 1);")
    assert (derivation.mttf, derivation.variance) == (Rational(2, 3), Rational(1, 18))


def test_a_symbolic_delay_is_a_corner(derive):
    cdf = derive("param x; toplevel T; T csp A B; A lambda=1; B dist=fixed(x);").cdf
    assert (cdf.subs({x: 2, t: 1}), cdf.subs({x: 2, t: 5})) == (0, 1 - exp(-3))


def test_a_wrong_formula_is_not_shown(derive, monkeypatch):
    from symdft.algebra.exppoly import ExpPoly
    from symdft.formulas.forms.exponentials import Writer

    right = Writer.factored
    monkeypatch.setattr(Writer, "factored", lambda self, f: right(self, f * ExpPoly.term(1, Fraction(1, 10**6))))
    with pytest.raises(symdft.LimitError, match="is not shown, since it gives"):
        derive(SHARED_SPARE).formula()


def test_a_derivation_stops_at_its_time_limit_in_any_thread(derive):
    events = " ".join(f"E{i} lambda={i + 1} dorm=0.3;" for i in range(9))
    derivation = derive(f"toplevel T; T wsp {' '.join(f'E{i}' for i in range(9))}; {events}", symbolic=True)
    derivation._budget.seconds = 1e-9  # only now, or a busy machine would spend it on the plan
    with ThreadPoolExecutor(1) as pool, pytest.raises(symdft.LimitError, match=r'"T" takes more than 1e-09 s'):
        pool.submit(derivation.formula).result()


def test_a_custom_gate_that_no_ordinary_gates_stand_for():
    elements = [symdft.CustomGate("Z", ["X"], "delta(z - 2*x)"), symdft.Event("X", symdft.Exponential(1))]
    derivation = symdft.derive(symdft.FaultTree("Z", elements))
    assert (derivation.cdf, derivation.mttf, derivation.variance) == (1 - exp(-t / 2), 2, 4)


@pytest.mark.parametrize("second", ["lambda=y", "dist=uniform(1, 2)", "dist=weibull(1.5, 2)"])
def test_derivations_and_formulas_pickle_after_use(derive, second):
    derivation = derive(f"param x; param y; toplevel T; T csp A B; A lambda=x; B {second};")
    formula = derivation.formula()
    assert pickle.loads(pickle.dumps(formula)).format() == formula.format()
    copy = pickle.loads(pickle.dumps(derivation))
    assert (copy.cdf, copy.mttf) == (derivation.cdf, derivation.mttf)


def test_threads_share_a_derivation(derive):
    whats = ["cdf", "pdf", "mttf", "variance"] * 2
    alone, together = derive(SHARED_SPARE), derive(SHARED_SPARE)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(8) as pool:
            found = list(pool.map(lambda what: value(together.formula(what), x=2, y=3, t=1), whats))
    finally:
        sys.setswitchinterval(interval)
    assert found == pytest.approx([value(alone.formula(what), x=2, y=3, t=1) for what in whats], rel=1e-14)


def test_a_call_into_sympy_that_runs_out_of_time_leaves_a_warning(derive, monkeypatch):
    def stopped(*_, **__):
        raise Stopped

    monkeypatch.setattr(sympy, "integrate", stopped)
    formula = derive('toplevel A; A hazard="1+1/(1+t^2)";').formula()
    assert not formula.closed_form
    assert "ran out of time" in formula.warnings[0]


@pytest.mark.parametrize("assumed", [{}, {"positive": True}, {"integer": True}, {"complex": True}])
@pytest.mark.parametrize("kind", [sympy.Symbol, sympy.Dummy])
def test_formulas_come_back_in_the_users_symbols(kind, assumed):
    lam, mu = kind("lam", **assumed), kind("mu", **assumed)

    def pair(first, second):
        events = [symdft.Event("A", symdft.Exponential(first)), symdft.Event("B", symdft.Exponential(second))]
        return symdft.FaultTree("S", [symdft.Gate("S", "csp", ["A", "B"]), *events])

    derivation = symdft.derive(pair(lam, mu))
    assert sympy.cancel(derivation.mttf.diff(lam)) == -1 / lam**2
    assert derivation.formula().parameters == (lam, mu)
    assert derivation.formula().conditions[0].free_symbols == {lam, mu}
    assert derivation.formula().format("c") == symdft.derive(
        pair(*map(symdft.parameter, ["lam", "mu"]))
    ).formula().format("c")
    assert symdft.derive(pair(x, 1), params={"x": lam}).mttf.subs(lam, 2) == Rational(3, 2)


def test_a_law_in_the_users_own_time_comes_back_in_it():
    age = sympy.Symbol("t", positive=True)
    derivation = symdft.derive(symdft.FaultTree("A", [symdft.Event("A", symdft.Hazard(2 * age))]))
    assert derivation.reliability == exp(-(age**2))
    assert "exp(-t^2)" in derivation.formula().format()


def test_laws_with_corners_come_in_pieces(derive):
    assert derive('toplevel A; A hazard="min(t, 1)";').reliability.subs(t, 3) == exp(-Rational(5, 2))
    window = derive('toplevel A; A hazard="max(0, min(t-1, 3-t))";')
    assert (window.cdf.subs(t, 2), window.ever, window.mttf) == (1 - exp(-Rational(1, 2)), 1 - exp(-1), oo)
    assert derive('param x; toplevel A; A cdf="max(0, 1-(x/t)^3)";').mttf == 3 * x / 2
