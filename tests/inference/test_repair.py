import math

import mpmath
import pytest
from shorthand import close, solve

import symdft
from symdft import limits


def test_one_part():
    life = solve("T lambda=1 repair=3;")
    assert life.unavailability([0.2, math.inf]) == close([-math.expm1(-0.8) / 4, 1 / 4])
    assert life.cdf(0.2) == close(-math.expm1(-0.2))


def test_stiff_rates_over_a_long_mission():
    life = solve("T and A B; A lambda=1e-7 repair=1; B lambda=1e-7 repair=1;")
    with mpmath.workdps(60):
        rate = mpmath.mpf("1e-7")
        generator = mpmath.matrix([[-2 * rate, 2 * rate, 0], [1, -1 - rate, rate], [0, 0, 0]])
        assert life.cdf([1e-3, 1e6]) == close([float(mpmath.expm(generator * t)[0, 2]) for t in (1e-3, 1e6)])
    assert life.mean() == close((3e-7 + 1) / 2e-14)
    assert life.unavailability(1e6) == close((1e-7 / (1 + 1e-7)) ** 2)
    assert life.ppf(0.5) == pytest.approx(math.log(2) * life.mean(), rel=1e-9)


def test_a_spare_gate_returns_to_its_primary():
    # A birth-death chain with rates 1, 1 up and 2, 4 down.
    life = solve("T csp A B; A lambda=1 repair=2; B lambda=1 repair=2;")
    assert life.unavailability(math.inf) == close((1 / 8) / (1 + 1 / 2 + 1 / 8))
    assert life.mean() == close(4)


def test_any_law_stands_beside_repair():
    life = solve("T or G W; G and A B; A lambda=1 repair=3; B lambda=1 repair=3; W shape=2 rate=2;")
    assert life.unavailability(1) == close(1 - math.exp(-0.25) * (1 - (math.expm1(-4) / 4) ** 2))
    assert life.sf(1) == close(math.exp(-0.25) * solve("T and A B; A lambda=1 repair=3; B lambda=1 repair=3;").sf(1))


def test_a_dynamic_module_joins_a_chain():
    life = solve("T and P C; P pand A B; A lambda=1; B lambda=2; C lambda=1 repair=3;")
    assert life.cdf(math.inf) == close(1 / 3)
    assert life.unavailability(math.inf) == close(1 / 12)


def test_a_large_chain_takes_the_series(monkeypatch):
    text = "T 2of3 A B C; A lambda=1 repair=3; B lambda=2 repair=1; C lambda=0.5 repair=2;"
    dense = solve(text).cdf(2), solve(text).mean()
    monkeypatch.setattr(limits, "DENSE_REPAIR_STATES", 2)
    assert (solve(text).cdf(2), solve(text).mean()) == close(dense)


def test_the_first_failure_needs_exponentials_beside_repair():
    with pytest.raises(symdft.LimitError, match='"B"'):
        solve("T and A B; A lambda=1 repair=2; B shape=2 rate=1;").cdf(1)
