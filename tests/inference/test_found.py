"""Small models on which the exact engine once went wrong. Each value is worked out by hand."""

import math
from math import exp, inf, log

import pytest

import symdft

FOUND = {
    "a quantile just before an atom": (
        "T or P A; P pand B; A lambda=0.5; B dist=empirical(0.5, 1, 2, 1+);",
        ("quantile", 0.13, -2 * log(0.87)),
    ),
    "a dependent on the left of a seq": (
        "T lambda=1; A lambda=1; X lambda=1; F fdep X A; Q seq A T;",
        ("mttf", None, 1.5),
    ),
    "a dependent that a priority gate reads twice": (
        "T por A A; F fdep X A; X lambda=1; A lambda=1;",
        ("unreliability", 1, 1 - exp(-2)),
    ),
    # Without the coin T is A then B; with it, the earlier of that and X.
    "one coin for a dependent that waits and one that does not": (
        "T seq A B; P pdep=0.4 X B T; A lambda=1; B lambda=1; X lambda=1;",
        ("reliability", 0.5, 1.5 * exp(-0.5) * (0.6 + 0.4 * exp(-0.5))),
    ),
    "a waiting event joins the step that frees it": (
        "T pand H A; H or B; Q seq A H; B prob=1; A lambda=1;",
        ("unreliability", 1, 1 - exp(-1)),
    ),
    "a hazard that dies away": ('T hazard="exp(-t)";', ("unreliability", inf, 1 - exp(-1))),
}


@pytest.mark.parametrize("method", ["auto", "piecewise"])
@pytest.mark.parametrize("name", FOUND)
def test_found(name, method):
    text, (measure, at, expected) = FOUND[name]
    (result,) = symdft.solve(symdft.loads(f"toplevel T; {text}"), method=method).results(measure, at)
    assert result.value == pytest.approx(expected, rel=1e-9, abs=0)


def test_rates_at_both_ends_of_the_range():
    life = symdft.solve(symdft.loads("toplevel T; T csp A B; A lambda=1e300; B lambda=1e-300;"))
    assert life.cdf(1e300) == pytest.approx(1 - exp(-1), rel=1e-9, abs=0)


def test_a_bounded_life_waits_for_its_restriction():
    """B's life is over by 0.3. It ties with A if A fails later."""
    tree = symdft.loads("toplevel T; T pand H A; H or B; Q seq A H; A lambda=1; B dist=uniform(low=0, high=0.3);")
    assert symdft.solve(tree).cdf(1) == pytest.approx(exp(-0.3) - exp(-1), rel=1e-9, abs=0)


def test_a_formula_that_ends_waits_for_its_restriction():
    """B's life is over by 0.3, so T has failed by 1 exactly if A has."""
    tree = symdft.loads('toplevel T; T or B; Q seq A T; A lambda=1; B cdf="min(1, t/0.3)";')
    assert symdft.solve(tree).cdf(1) == pytest.approx(1 - exp(-1), rel=1e-9, abs=0)


def test_a_spare_may_not_outlive_its_formula():
    tree = symdft.loads('toplevel T; T csp A B; A lambda=1; B cdf="min(1, t/0.3)" dorm=0 ageing=hazard;')
    with pytest.raises(symdft.ModelError, match="outlive its own lifetime"):
        symdft.solve(tree)


def test_a_weibull_law_with_a_location_and_a_falling_hazard():
    life = symdft.solve(symdft.loads('toplevel A; A cdf="1-exp(-(max(0,t-500)/1000)^0.8)";'))
    assert life.cdf([250, 500, 1500]).tolist() == pytest.approx([0, 0, -math.expm1(-1)], rel=1e-10, abs=0)


def test_the_time_limit_holds_inside_a_law():
    life = symdft.solve(symdft.loads('toplevel A; A hazard="1+sin(5*t)^2/(1+t)";'), digits=1000, time_limit=0.1)
    with pytest.raises(symdft.LimitError, match=r"takes more than 0\.1 s"):
        life.mean()


def test_a_hazard_that_touches_zero():
    life = symdft.solve(symdft.loads('toplevel A; A hazard="1e-3*(t^2 - 11.2*t + 31.36)";'))
    assert life.hazard(5.60001) == pytest.approx(1e-13, rel=1e-9, abs=0)
    assert life.sf(5.60001) == pytest.approx(math.exp(-1e-3 * 5.6**3 / 3), rel=1e-13, abs=0)


def test_a_daily_cycle_for_a_year():
    life = symdft.solve(symdft.loads('toplevel A; A hazard="1e-4*(1 + sin(2*pi*t/24))";'))
    assert life.sf(8766) == pytest.approx(math.exp(-1e-4 * (8766 + 12 / math.pi)), rel=1e-10, abs=0)


def test_very_deep_priority_gates_are_refused_for_their_depth():
    gates = "".join(f"G{i} pand G{i + 1} E{i}; E{i} lambda={i + 1};" for i in range(700))
    with pytest.raises(symdft.LimitError, match="nests more than 40"):
        symdft.solve(symdft.loads(f"toplevel G0; {gates} G700 lambda=1;")).cdf(1)
