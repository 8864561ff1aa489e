import math

import mpmath
import numpy as np
import pytest
from numpy.polynomial import Chebyshev

import symdft


def fit(model, pieces, degree, **options):
    tree = symdft.loads(model) if ";" in model else symdft.example(model)
    return symdft.solve(tree, pieces=pieces, degree=degree, **options)


def x2000(t):
    """The exponential X2000 model, by hand."""
    s = np.exp(-0.05 * t)
    bus = 3 * (1 - s) - 2 * (1 - s**1.5)
    nodes = (1 - s) * (1 - s**3) * (1 - s**2) ** 2 * (1 - s * (1 - (1 - s) ** 2)) * (1 - s * (1 - (1 - s) ** 3))
    return 1 - (1 - bus) * (1 - nodes)


def test_x2000_stays_within_the_published_errors_and_reports_its_own():
    t = np.linspace(0, 100, 101)
    results = fit("x2000_exponential", 3, 5).results("unreliability", t)
    errors = abs(np.array([result.value for result in results]) - x2000(t))
    assert 1e-8 < errors.max() < 2.1e-3
    assert errors.mean() < 2.27e-4
    assert [result.error for result in results[1:]] == pytest.approx(errors[1:], 1e-3, 0)


def test_inference_is_exact_on_the_interpolants():
    f, g = (Chebyshev.interpolate(lambda t, r=r: r * np.exp(-r * t), 2, domain=[0, 3]) for r in (1, 0.5))
    expected = (f.integ(lbnd=0) * g).integ(lbnd=0)
    life = fit("toplevel T; T pand A B; A lambda=1; B lambda=0.5;", 1, 2)
    assert life.cdf([1, 3]) == pytest.approx(expected([1, 3]), 1e-13, 0)
    assert life.pdf([1, 3]) == pytest.approx(expected.deriv()(np.array([1, 3])), 1e-12, 0)
    assert abs(life.cdf(3) - (1 - math.exp(-1.5)) + (1 - math.exp(-4.5)) / 3) > 1e-3


def test_more_digits_are_worked_in_mpmath():
    mp = mpmath.MPContext()
    mp.dps = 40
    (result,) = fit("toplevel T; T csp A B; A lambda=1; B lambda=1;", 1, 19, digits=25).results("unreliability", 1)
    error = abs(result.value - (1 - 2 / mp.e))
    assert error < 1e-25
    assert error <= result.error < 1e-24


def test_a_fit_that_misses_a_narrow_peak_says_how_wrong_it_is(cases):
    life = symdft.solve(symdft.load(cases / "narrow_wear_out.dft"), pieces=3, degree=5)
    (result,) = life.results("unreliability", 10000)
    assert 0.1 < result.error == pytest.approx(abs(result.value - 0.63212037488879110775), 1e-9, 0)


def test_a_set_instant_can_start_a_spare_and_end_the_mission():
    life = fit("toplevel T; T csp A B; A dist=discrete(0.3: 0.5); B dist=weibull(shape=2, scale=1);", 3, 12)
    assert life.cdf(1) == pytest.approx(-math.expm1(-0.49) / 2, 1e-12, 0)
    assert fit("toplevel A; A dist=fixed(time=2);", 2, 2).cdf([1.99, 2]) == pytest.approx([0, 1], 1e-15, 1e-15)


@pytest.mark.parametrize("name", ["hybrid_wsp_equivalent", "shared_cold_weibull", "aes_repair"])
def test_what_has_no_polynomial_is_refused_by_name(name, cases):
    with pytest.raises(symdft.UsageError, match=r'the fixed fit cannot take "\w+"'):
        symdft.solve(symdft.load(cases / f"{name}.dft"), pieces=3, degree=5).cdf(1)


def test_an_endless_convolution_is_refused():
    with pytest.raises(symdft.LimitError, match="lower --pieces"):
        fit("marquez_3_cold", 1000, 40).cdf(1000)
