"""The formulas of maintained systems, against matrix exponentials, quadrature and the standard's first terms."""

import math

import numpy as np
import pytest
import sympy
from formula_values import value
from random_trees import random_tree
from scipy.integrate import quad
from scipy.linalg import expm
from shorthand import close

import symdft

a, b, m, T, U = map(symdft.parameter, "abmTU")


@pytest.fixture
def formula(derive):
    def of(model, what="unavailability", **options):
        declared = "".join(f"param {letter}; " for letter in "abmTU")
        return derive(f"toplevel S; {declared}{model}").formula(what, **options)

    return of


@pytest.mark.parametrize("second", ["a", "b"])
def test_the_reliability_of_a_repaired_pair(formula, read_back, second):
    """Like units give the roots of a quadratic, and unlike ones a sum over those of a cubic."""
    x, y = 0.3, 0.3 if second == "a" else 0.5
    rates = np.array([[-x - y, x, y], [2, -2 - y, 0], [2, 0, -2 - x]])
    found = formula(f"S and A B; A lambda=a repair=m; B lambda={second} repair=m;", "reliability")
    assert found.expression.has(sympy.RootSum) == (second == "b")
    assert value(found, a=x, b=y, m=2, t=4) == close(expm(4 * rates)[0].sum())
    assert float(read_back(found.format("json"), a=x, b=y, m=2, t=4)) == close(expm(4 * rates)[0].sum())


def test_a_repaired_pair_in_series_with_a_part_that_is_not(formula):
    found = formula("S or V P; P and A; V lambda=b; A lambda=a repair=m repl=2;", "mttf")
    assert sympy.cancel(found.expression - (3 * a + m + b) / (b**2 + (3 * a + m) * b + 2 * a**2)) == 0


def test_a_mean_with_a_weibull_part_in_series_stays_an_integral(formula):
    assert not formula("S or V P; P and A; V dist=weibull(3, b); A lambda=a repair=m repl=2;", "mttf").closed_form


def test_any_life_and_repair_count_by_their_means(formula):
    model = "S dist=gamma(b, a) repair=fixed(m) start_failure=0.2;"
    assert sympy.cancel(formula(model).expression - m / (b / a + m)) == 0
    assert sympy.cancel(formula(model, "frequency").expression - 1 / (b / a + m)) == 0


def test_staggered_tests_with_unlike_intervals(formula):
    found = formula("S and A B; A lambda=a test=T first_test=T/2; B lambda=b test=2*T;")

    def down(t):
        return math.expm1(-0.3 * ((t - 1) % 2)) * math.expm1(-0.2 * t)

    assert value(found, a=0.3, b=0.2, T=2) == close(quad(down, 0, 4, points=[1, 3])[0] / 4)


def test_a_test_that_starts_a_repair(formula):
    """The states are up, failed unseen, and under repair."""
    rates, test = np.array([[-0.3, 0.3, 0], [0, 0, 0], [1.1, 0, -1.1]]), np.eye(3)[[0, 2, 2]]
    start = np.linalg.matrix_power(expm(2 * rates) @ test, 200)[0]
    up = quad(lambda t: (start @ expm(t * rates))[0], 0, 2)[0] / 2
    assert value(formula("S lambda=a test=T repair=m;"), a=0.3, m=1.1, T=2) == close(1 - up)
    assert value(formula("S lambda=a test=T repair=m;", "frequency"), a=0.3, m=1.1, T=2) == close(0.3 * up)


def test_the_availability_of_tested_parts_is_a_saw(formula):
    found = formula("S or A B; A lambda=a test=T; B lambda=b test=T first_test=3*T;", "availability")
    ages = {0: (0, 0), 2: (2, 2), 5: (1, 5), 6: (2, 6), 6.5: (0.5, 0.5)}  # at a test, those just before it
    namespace = {}
    exec(found.format("python"), namespace)
    for t, (first, second) in ages.items():
        assert value(found, a=0.3, b=0.2, T=2, t=t) == close(math.exp(-0.3 * first - 0.2 * second))
        assert namespace["A_S"](t, 2, 0.3, 0.2) == close(math.exp(-0.3 * first - 0.2 * second))


def test_the_mean_life_of_a_tested_pair(formula):
    within = quad(lambda t: 1 - math.expm1(-0.3 * t) ** 2, 0, 2)[0]
    assert value(formula("S and A; A lambda=a test=T repl=2;", "mttf"), a=0.3, T=2) == close(
        within / math.expm1(-0.6) ** 2
    )


@pytest.mark.parametrize(
    ("model", "what", "expected"),
    [
        ("S and A; X ccf=b A; A lambda=a test=T repl=2;", "unavailability", ((1 - b) * a * T) ** 2 / 3 + b * a * T / 2),
        ("S vot3 A; A lambda=a test=T repl=4;", "unavailability", (a * T) ** 3),
        (
            "S or A V; V and B; A lambda=a test=T; B lambda=b test=U repl=2;",
            "unavailability",
            a * T / 2 + (b * U) ** 2 / 3,
        ),
        ("S csp A; A lambda=a test=T repl=2;", "unavailability", (a * T) ** 2 / 6),
        ("S or A B; A lambda=a repair=m; B prob=b;", "unavailability", a / m + b),
        ("S vot2 A; A lambda=a test=T repl=3;", "frequency", 3 * a**2 * T),
        ("S and A; A lambda=a repair=m repl=2;", "mttf", m / (2 * a**2)),
    ],
)
def test_first_terms_are_the_standards(formula, model, what, expected):
    assert sympy.expand(formula(model, what, leading=True).expression - expected) == 0


def test_first_terms_of_a_function_in_numbers(formula):
    found = formula("S or A B; A lambda=2e-6 test=8760 mttr=8; B lambda=1e-8 repair=0.125;", leading=True)
    assert value(found) == close(2e-6 * (8760 / 2 + 8) + 1e-8 * 8)


@pytest.mark.parametrize(
    ("model", "what", "options", "reason"),
    [
        ("S and A; A lambda=a test=T repl=2;", "cdf", {}, "use --what mttf"),
        ("S xor A B; A lambda=a; B lambda=b;", "mttf", {}, "can come back up"),
        ("S lambda=a test=T repair=m;", "availability", {}, "as new at once"),
        ("S or A B; A lambda=a test=T; B lambda=b test=U;", "unavailability", {}, "as a multiple of one"),
        ("S and A B; A lambda=a test=T; B lambda=b;", "unavailability", {"leading": True}, '"B" is not repaired'),
    ],
)
def test_what_has_no_formula_is_refused_by_name(formula, model, what, options, reason):
    with pytest.raises(symdft.UsageError, match=reason):
        formula(model, what, **options)


@pytest.mark.parametrize("seed", range(6))
def test_random_repaired_trees_agree_with_the_numeric_engine(seed):
    tree = symdft.loads(random_tree(seed, "repair", events=3))
    derivation, life = symdft.derive(tree), symdft.solve(tree)
    assert value(derivation.formula("unavailability")) == close(life.unavailability(math.inf))
    assert value(derivation.formula("mttf")) == close(life.mean())
    assert value(derivation.formula("availability"), t=0.77) == close(life.availability(0.77))
