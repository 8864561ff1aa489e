import threading
import time
from fractions import Fraction

import mpmath
import pytest
import sympy
from sympy import Integral, Rational, S, Symbol, exp, log, oo, sqrt

from symdft import UsageError
from symdft.algebra.evaluation import value_at
from symdft.deadline import within
from symdft.errors import Stopped
from symdft.network.calculus.abstract import functions, plain
from symdft.network.calculus.integration import divisors, integral
from symdft.network.calculus.notation import T, delta, never, u, u0, variable
from symdft.network.calculus.regions import Step, feasible, witness
from symdft.network.checks.zero_test import equal, is_zero
from symdft.network.elimination.cells import cells
from symdft.network.elimination.factors import factor
from symdft.network.elimination.literal import eliminate, sum_out

x, y, z = map(variable, "xyz")
a, b = Symbol("a", positive=True), Symbol("b", positive=True)
f, F, _ = functions("X")
g, G, _ = functions("Y")


def total(expression, *order):
    return eliminate([factor(expression, None, order)], order)[0].expression()


def test_steps_become_limits_in_any_order():
    simplex = u(y - x) * u(z - y) * u(1 - z)
    assert total(simplex, x, y, z) == total(simplex, z, x, y) == total(simplex, y, z, x) == Rational(1, 6)
    assert total(u(1 - x - 2 * y), x, y) == Rational(1, 4)


def test_limits_that_tie_count_once():
    lengths = {str(cell): cell.value for cell in cells(sum_out(factor(u(x - z) * u(y - z), None, [x, y, z]), z))}
    assert lengths == {"x <= y": x, "y < x": y}


@pytest.mark.parametrize(("step", "mass"), [(u, 1), (u0, 0), (sympy.Heaviside, Rational(1, 2))])
def test_a_step_at_an_atom_is_strict_or_not_as_written(step, mass):
    atoms = [factor(delta(v - 1), v, []) for v in (x, y)]
    assert eliminate([*atoms, factor(step(x - y), None, [x, y])], [x, y])[0].expression() == mass


def test_never_absorbs_delays_and_ties_with_itself():
    factors = [factor(never(x), x, []), factor(delta(y - x - 5), y, [x], [x])]
    assert eliminate(factors, [x])[0].expression() == never(y)
    assert eliminate([*factors, factor(u(x - y), None, [x, y], [x, y])], [x, y])[0].expression() == 1


def test_a_scaled_delta_keeps_its_jacobian():
    law = eliminate([factor(exp(-x), x, []), factor(delta(z - 2 * x), z, [x])], [x])[0]
    assert law.expression() == exp(-z / 2) / 2


@pytest.mark.parametrize("cpd", [delta(z - x * y), delta(z - x) * delta(z - y), delta(x - y), 1 / u(z - x)])
def test_what_is_no_cpd_is_refused(cpd):
    with pytest.raises(UsageError):
        factor(cpd, z, [x, y])


def test_regions_are_decided_exactly():
    assert feasible(frozenset({Step(x - y), Step(y - x)}))
    assert not feasible(frozenset({Step(x - y, True), Step(y - z), Step(z - x)}))
    assert not feasible(frozenset({Step(x - sqrt(2)), Step(Rational(141, 100) - x)}))
    steps = frozenset({Step(x - y - 3, True), Step(10 - x - y, True)})
    point = witness(steps, Fraction(1, 3), Fraction(2))
    assert all(step.form.xreplace(point) > 0 for step in steps)


@pytest.mark.parametrize(
    ("integrand", "low", "high"),
    [
        (x**3 * exp(-2 * x) + x, 1, 2),
        (x**2 * exp(x / 3), 0, 2),
        (sqrt(x) * exp(-(x ** Rational(3, 2))), 0, oo),
        (x ** Rational(1, 3) * exp(-2 * x), 1, oo),
        (x**2 * exp(-(x**2) + 3 * x), 0, 4),
        (exp(-(x**2) - x), 0, oo),
        ((x - 1) ** 2 * exp(-((x - 1) ** 3)), 1, 2),
        (sqrt(3 - x) * exp(-((3 - x) ** Rational(3, 2))), 0, 3),
        (exp(-((log(x) - 1) ** 2)) / x, 0, 5),
        ((1 + 3 * x**2) * exp(-x - x**3), 0, 1),
        (1 / (1 + x) ** 2, 0, oo),
    ],
)
def test_our_rules_agree_with_quadrature(integrand, low, high):
    found = integral(integrand, x, S(low), S(high))
    assert not found.has(Integral)
    expected = mpmath.quad(sympy.lambdify(x, integrand, "mpmath"), [low, mpmath.inf if high is oo else high])
    assert value_at(found, {}) == pytest.approx(float(expected), rel=1e-10, abs=0)


@pytest.mark.parametrize("integrand", [S.One, exp(x), exp((a - b) * x), 1 / (x - 1) ** 2, 1 / x**2])
def test_what_may_diverge_gets_no_value(integrand):
    assert integral(integrand, x, S.Zero, oo).has(Integral)


def test_divisors_are_reported():
    assert divisors(integral(exp((a - b) * x), x, S.Zero, T), T) == [a - b]


def test_abstract_integrals():
    assert integral(f(x) * G(x) + F(x) * g(x), x, S.Zero, T) == F(T) * G(T)
    assert integral(f(x) * (1 - F(x)) ** (a - 1), x, S.Zero, oo) == 1 / a
    assert plain(integral(f(x) * G(x), x, S.Zero, T)) == Integral(
        sympy.Function("f_X")(x) * sympy.Function("F_Y")(x), (x, 0, T)
    )


def test_sympys_answer_is_used_only_if_it_is_right(monkeypatch):
    assert integral(1 / (1 + x**2), x, S.Zero, oo, seconds=600) == sympy.pi / 2
    # The first is no antiderivative; the second is one, but jumps at x = 1.
    for answer in sympy.atan(2 * x), sympy.atan((1 + x) / (1 - x)):
        monkeypatch.setattr(sympy, "integrate", lambda *_, answer=answer, **__: answer)
        assert integral(1 / (1 + x**2), x, S.Zero, S(2), seconds=600).has(Integral)


def spin():
    while True:
        try:
            time.sleep(0.001)
        except Exception:
            continue


def test_a_deadline_works_in_a_thread_and_an_inner_one_does_not_swallow_it():
    raised = []

    def work():
        with pytest.raises(Stopped) as error:
            within(0.02, lambda: within(60, spin))
        raised.append(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join(30)
    assert raised
    assert within(60, lambda: 7) == 7


def test_verdicts_are_honest():
    assert is_zero((1 - F(x)) ** (a - 1) * (1 - F(x)) - (1 - F(x)) ** a)
    assert not is_zero(sqrt((x - 1) ** 2) - (x - 1))
    assert equal(sympy.sin(a) ** 2 + sympy.cos(a) ** 2, S.One).verdict == "checked numerically"
    assert equal(F(T) * G(T), F(T) ** 2).verdict == "refuted"
    assert equal(sympy.Function("h")(a), S.One).verdict == "undecided"
    assert equal(1 + exp(-100 * S.One), S.One).verdict != "proved"


def test_evaluation_outruns_cancellation_or_says_that_it_cannot():
    assert value_at(1 - exp(-T) - T, {T: Rational(1, 10**40)}) == pytest.approx(-5e-81, rel=1e-12, abs=0)
    with pytest.raises(ArithmeticError):
        value_at(10**20 * (Integral(exp(-(x**3)), (x, 0, 1)) - Integral(exp(-(y**3)) - y / 10**20, (y, 0, 1))), {})
    with pytest.raises(ArithmeticError):
        value_at(Integral(1 / (1 + x), (x, 0, oo)), {})
