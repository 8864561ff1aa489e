import math
from fractions import Fraction
from itertools import count

import mpmath
import numpy as np
import pytest
from scipy import stats

from symdft.algebra.arithmetic import DOUBLES, multiprecision
from symdft.algebra.exppoly import ExpPoly
from symdft.algebra.markov.acyclic import Chain, Rates
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.algebra.piecewise.chebyshev import rule
from symdft.algebra.piecewise.mesh import Jump, Mesh
from symdft.algebra.piecewise.table import Table

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
ARITHMETICS = pytest.mark.parametrize("ar", [DOUBLES, multiprecision(40)], ids=["doubles", "mpmath"])
PLAIN = Outline.of_rates(1, 1, 15)


@ARITHMETICS
def test_a_rule_is_exact_on_polynomials(ar):
    nodes = rule(8, ar)
    x = nodes.points
    for found, exact in [
        (x**6 @ nodes.weights, ar.number(2) / 7),
        (x**6 @ nodes.to_integral, (x**7 + 1) / 7),
        (x**6 @ nodes.to_derivative, 6 * x**5),
        (x**5 @ nodes.to_left_end, -1),
    ]:
        assert np.max(abs(found - exact)) < 1000 * ar.eps


def test_multiprecision_leaves_the_global_context_alone():
    assert multiprecision(50).number(Fraction(1, 3)) != mpmath.mpf(1) / 3
    assert mpmath.mp.dps == 15


@pytest.mark.parametrize("rate", [1e-3, 1, 1e9])
def test_a_stock_under_any_decay(rate):
    t = np.array([0.5, 30])
    outline = Outline.of_rates(min(rate, 1), max(rate, 1), 15)
    mesh = Mesh(DOUBLES, t, outline, [(outline, t * 0)], 10, 1)
    exact = t / rate + np.expm1(-rate * t) / rate**2
    assert mesh.accumulate(0, mesh.points.t, rate).end == pytest.approx(exact, rel=1e-11, abs=0)


def test_a_jump_counts_from_its_instant_on():
    t = np.array([1.0, 2.0, 3.0])
    mesh = Mesh(DOUBLES, t, Outline((Fraction(2),), np.array([]), 1, 9), (), 10, 1)
    stock = mesh.accumulate(1, mesh.points.t**0, None, [Jump(t * 0 + 2, 0.5, 10)])
    assert stock.end == pytest.approx([2, 11.5, 12.5], rel=1e-13)


def test_a_table_is_relatively_exact_in_both_tails():
    law, t = stats.gamma(7.5), np.geomspace(1e-9, 100, 300)
    table = Table(lambda t: (law.pdf(t)[None], t[None] * 0), PLAIN, DOUBLES, 1e-12, 1e-200)
    values, errors = table(t, 0)
    assert np.all(abs(values - law.pdf(t)) <= errors)
    assert np.all(errors <= 1e-11 * values)


def test_exponential_polynomials():
    one = Fraction(1)
    decay = ExpPoly.term(one, 2)
    assert decay.convolve(decay) == ExpPoly.term(one, 2, 1)
    assert ExpPoly.term(one, 2, 3).integral().derivative() == ExpPoly.term(one, 2, 3)
    assert ExpPoly.term(one, 2, 3).moment() == Fraction(3, 8)


def test_a_form_that_cancels_says_so_and_has_a_series_that_does_not():
    factor = ExpPoly.term(Fraction(1)) - ExpPoly.term(Fraction(1), 1)
    form, t, exact = math.prod([factor] * 11, start=factor), np.array([0.01]), math.expm1(-0.01) ** 12
    assert form.evaluate(t, DOUBLES)[1] > exact
    value, error = form.evaluate_early(t)
    assert abs(value - exact) <= error < 1e-12 * exact


def test_a_chain_keeps_tiny_probabilities_at_every_time_scale():
    rates, t = np.array([1e6, 1e-6, 1.0]), np.array([1e-9, 1, 1e8])
    chain = Chain(Rates.of(np.eye(4)[0], np.array([0, 1, 2, 3, 3]), np.arange(1, 4), rates.copy(), 3), lambda: None)
    values, errors = chain.expect(np.eye(4)[[1, 3]], t)
    with mpmath.workdps(80):
        generator = mpmath.matrix(np.diag(rates, 1) - np.diag([*rates, 0]))
        exact = np.array([[float(mpmath.expm(generator * time)[0, state]) for time in t] for state in (1, 3)])
    assert np.all(abs(values - exact) <= errors * exact)
    assert errors.max() < 1e-11


def test_a_chain_that_was_interrupted_is_still_right():
    ticks = count(1)

    def tick():
        if next(ticks) == 2:
            raise KeyboardInterrupt

    size = 3000  # a Poisson process, too long to be squared
    starts, states = np.minimum(np.arange(size + 1), size - 1), np.eye(3, size, 499)
    chain = Chain(Rates.of(np.eye(1, size)[0], starts, np.arange(1, size), np.ones(size - 1), 10), tick)
    chain.expect(states, np.array([1.0]))
    with pytest.raises(KeyboardInterrupt):
        chain.expect(states, np.array([500.0]))
    exact = stats.poisson.pmf([499, 500, 501], 500)
    assert chain.expect(states, np.array([500.0]))[0][:, 0] == pytest.approx(exact, rel=1e-10, abs=0)
