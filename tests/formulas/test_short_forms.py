"""Shapes, conditions, equal cases, moments and any number of units, against pencil and paper."""

import json
import math
import random
import re
from fractions import Fraction

import pytest
import sympy
from formula_values import value
from random_trees import random_tree, seeds
from scipy import stats
from sympy import Eq, exp, gamma

import symdft
from symdft.formulas.forms.legibility import cost
from symdft.formulas.forms.shapes import shortest_shape
from symdft.formulas.gate_formula import equal_cases, short_formula
from symdft.network.gates.single_gate import derive_gate

t, s = sympy.symbols("t s")
a, b, d, k, n = map(symdft.parameter, "abdkn")


@pytest.fixture
def formula(derive):
    def of(model, what="cdf", **options):
        declared = "".join(f"param {letter}; " for letter in "abdkn")
        return derive(f"toplevel S; {declared}{model}").formula(what, **options)

    return of


def run(formula, *arguments):
    namespace = {}
    exec(formula.format("python"), namespace)
    return namespace[formula.name](*arguments)


@pytest.mark.parametrize("seed", seeds(8))
def test_random_trees_in_symbols_agree_with_the_numeric_engine(seed):
    """At other values than those at which derive checks them."""
    draw = random.Random(seed)
    text = re.sub(
        r"lambda=(?!0[ ;])[\d.]+", lambda _: f"lambda={draw.choice('abd')}", random_tree(seed, "closed", events=4)
    )
    tree = symdft.loads(f"param a; param b; param d; {text}")
    point = {name: Fraction(draw.randint(200, 3000), 997) for name in "abd"}
    derivation, life = symdft.derive(tree), symdft.solve(tree, params=point)
    expected = {"cdf": life.cdf(0.8), "pdf": life.pdf(0.8), "ever": life.cdf(math.inf), "mttf": life.mean()}
    for what, number in expected.items():
        assert value(derivation.formula(what), t="0.8", **point) == pytest.approx(number, rel=1e-9, abs=0), (what, text)


def test_random_expressions_keep_their_value_and_never_grow():
    x, y, z = letters = sympy.symbols("x y z", positive=True)
    atoms = [x, y, 1 + z, x - y, exp(-x * z), exp(-2 * x * z), exp(-(x + y) * z), (z / x) ** y, z ** (y - 1), gamma(y)]
    draw, point = random.Random(0), dict(zip(letters, sympy.sympify(["7/5", "3/11", "9/13"]), strict=True))

    def grown(depth):
        if not depth:
            return draw.choice(atoms) * draw.choice([1, 1, -1, 2])
        left, right = grown(depth - 1), grown(draw.randrange(depth))
        return draw.choice([left + right, left * right, left / (right or 1)])

    for expression in (grown(3) for _ in range(15)):
        short = shortest_shape(expression)
        assert float(short.subs(point)) == pytest.approx(float(expression.subs(point)), rel=1e-10, abs=0), expression
        assert cost(short) <= cost(expression) + 4.1  # turning a sign may add a subtraction


def test_hazards_add_in_a_long_series(derive):
    gates = " ".join(f"G{i} csp A{i}; A{i} lambda={i + 1} repl=2;" for i in range(30))
    hazard = derive(f"toplevel S; S or {' '.join(f'G{i}' for i in range(30))}; {gates}").formula("hazard")
    assert hazard.expression == sum(sympy.Symbol(f"h_G{i}") for i in range(30))
    assert value(hazard, t=2) == pytest.approx(sum(2 * r * r / (1 + 2 * r) for r in range(1, 31)), rel=1e-14)


def test_the_density_of_many_cold_spares_is_one_term(formula):
    found = formula("S csp A; A lambda=a repl=25;", "pdf").expression
    assert found == a**25 * t**24 * exp(-a * t) / math.factorial(24)


@pytest.mark.slow
def test_a_thousand_copies_are_as_short_as_any_number(formula):
    model = "S vot=500 A; A lambda=a repl=1000;"
    assert len(formula(model).format()) < 200
    assert value(formula(model), t=1, a="0.7") == pytest.approx(stats.binom(1000, -math.expm1(-0.7)).sf(499), rel=1e-11)


def test_the_ranges_rule_conditions_out(formula):
    assert formula("S and A B; X ccf=b A B; A lambda=a; B lambda=a;", "mttf").conditions == ()
    uniform = formula("S and A B; A dist=uniform(a, b); B dist=uniform(a, b);", "mttf")
    assert (uniform.expression.expand(), uniform.conditions) == (a / 3 + 2 * b / 3, ())


def test_each_equal_case_is_given_in_every_format(formula):
    found = formula("S csp A B D; A lambda=a; B lambda=b; D lambda=d;", "pdf")
    cases = {when: special.expression for when, special in found.cases}
    assert len(cases) == 4
    assert cases[Eq(b, a), Eq(d, a)] == a**3 * t**2 * exp(-a * t) / 2
    assert "If b = a and d = a:" in found.format()
    assert "If $b = a$ and $d = a$:" in found.format("latex")
    assert ["Eq(b, a)", "Eq(d, a)"] in [case["when"] for case in json.loads(found.format("json"))["cases"]]
    assert run(found, 1.5, 2, 2, 2) == pytest.approx(stats.gamma(3, scale=0.5).pdf(1.5), rel=1e-13)


def test_a_hazard_keeps_the_condition_that_cancels_from_it(formula):
    [(when, special)] = formula("S csp A B; A lambda=a; B lambda=b;", "hazard").cases
    assert (when, special.expression) == ((Eq(b, a),), a**2 * t / (1 + a * t))


@pytest.mark.parametrize("gate", ["pand", "wsp", "csp", "pdep", "rdep"])
@pytest.mark.parametrize("what", ["pdf", "hazard"])
def test_a_gates_short_form_and_equal_case_keep_its_value(gate, what):
    found = derive_gate(gate, symbolic=True)
    whole = found.formula(what)
    point = {x: sympy.Rational(3 + i, 11) for i, x in enumerate(sorted(whole.free_symbols, key=str))}
    assert abs(short_formula(found, what).subs(point) / whole.subs(point) - 1).n(30) < 1e-25
    cases = equal_cases(found, what)
    assert len(cases) == (gate in ("wsp", "csp", "rdep"))
    for rate, there, limit in cases:
        near = point | {rate: there.subs(point) + sympy.Rational(1, 10**15)}
        assert abs(limit.subs(point) / whole.subs(near).n(50) - 1).n(30) < 1e-12


def test_a_heavy_tail_says_when_its_moments_exist(formula):
    found = formula('S cdf="1-(a/(a+t))^k";', "variance")
    assert found.expression == a**2 * k / ((k - 1) ** 2 * (k - 2))
    assert "provided that\n  k > 2" in found.format()


def test_moments_pass_through_a_failure_to_start(formula):
    model = "S csp A B; A dist=gamma(k, a); B dist=uniform(0, b) start_failure=d;"
    assert sympy.cancel(formula(model, "mttf").expression - k / a - (1 - d) * b / 2) == 0
    spread = k / a**2 + (1 - d) * b**2 / 3 - ((1 - d) * b / 2) ** 2
    assert sympy.cancel(formula(model, "variance").expression - spread) == 0


def test_a_parameter_called_s_gives_way_to_the_transforms(derive):
    found = derive("param s; toplevel S; S lambda=s;").formula("laplace")
    assert found.expression == symdft.parameter("s_") / (symdft.parameter("s_") + s)


def test_k_of_n_is_the_binomial_tail(formula, read_back):
    found = formula("S vot=k A; A lambda=a repl=n;")
    expected = pytest.approx(stats.binom(40, 1 - math.exp(-0.3)).sf(11), rel=1e-12)
    assert value(found, t=1, a="0.3", k=12, n=40) == expected
    assert run(found, 1, 0.3, 12, 40) == expected
    assert (
        float(
            sympy.sympify(json.loads(found.format("json"))["expression"])
            .subs({"t": 1, "a": 0.3, "k": 12, "n": 40})
            .doit()
        )
        == expected
    )
    assert r"\sum_{i = k}^{n} \binom{n}{i}" in found.format("latex")
    assert run(formula("S vot=k A; A lambda=a repl=n;", "mttf"), 2, 2, 3) == pytest.approx(5 / 12, rel=1e-14)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ("S pand A; A lambda=a repl=n;", "the pand gate"),
        ("S wsp A; A lambda=a dorm=d repl=n;", "neither cold nor hot"),
        ("S vot=k A B; A lambda=a; B lambda=b;", "not copies of one event"),
        ("S and A; A lambda=a repair=b repl=n;", "maintained"),
        ("S or G H; G and A; H vot2 A; A lambda=a repl=n;", "more than one element"),
        ("S csp A; A dist=weibull(k, a) repl=n;", "ask for its mttf"),
    ],
)
def test_what_has_no_formula_for_any_number_is_refused_by_name(formula, model, reason):
    with pytest.raises(symdft.UsageError, match=reason):
        formula(model)


def test_the_closed_method_takes_what_derive_closes():
    tree = symdft.loads("toplevel S; S pand A B; A dist=weibull(2, 1); B dist=weibull(2, 1);")
    life = symdft.solve(tree, method="closed", digits=40)
    [result] = life.results("unreliability", Fraction(1, 2))
    assert result.method == "closed"
    assert abs(sympy.Float(str(result.value), 50) / ((1 - exp(-sympy.Rational(1, 4))) ** 2 / 2) - 1).n(50) < 1e-39
    assert (life.cdf(math.inf), life.mean()) == (0.5, math.inf)
    mixed = symdft.example("x2000_mixed")
    closed, auto = (symdft.solve(mixed, method=method) for method in ("closed", "auto"))
    assert closed.hazard([0, 50, 80]) == pytest.approx(auto.hazard([0, 50, 80]), rel=1e-9, abs=0)
    assert closed.ppf(0.5) == pytest.approx(auto.ppf(0.5), rel=1e-9)
    with pytest.raises(symdft.UsageError, match='an integral remains for "Z"'):
        symdft.solve(symdft.example("marquez_3_cold"), method="closed").cdf(1)
