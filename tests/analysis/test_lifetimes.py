"""Common causes, field data and scipy.stats laws under each analysis."""

import math

import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import quad

import symdft
from symdft import Event, FaultTree, Gate

COMMON = symdft.loads("toplevel T; param beta = 0.1; T and A B; Both ccf=beta A B; A shape=2 rate=2; B shape=2 rate=2;")


def value(results, name, measure):
    return next(r.value for r in results if (r.node, r.measure) == (name, measure))


def test_a_common_cause():
    def parts(beta):
        return 1 - math.exp(-beta / 4), 1 - math.exp(-(1 - beta) / 4)

    def top(beta):
        common, own = parts(beta)
        return common + (1 - common) * own**2

    common, own = parts(0.1)
    assert value(symdft.importance(COMMON, 1), "Both", "diagnostic") == approx(common / top(0.1), rel=1e-10)
    assert {str(cut): cut.value for cut in symdft.cuts(COMMON, 1)} == approx({"Both": common, "A, B": own**2})
    assert [r.value for r in symdft.sweep(COMMON, {"beta": [0, 0.3, 1]}, 1)] == approx([top(0), top(0.3), top(1)])
    given = {"node": "B", "given": ["A=1", "B>0.5"]}
    expected = 1 - 0.9 * math.exp(-0.9 * 0.75 / 4)
    assert symdft.solve(COMMON, **given).cdf(1) == approx(expected, rel=1e-10)
    window = {"node": "B", "given": ["A>0.98", "A<=1", "B>0.5"], "method": "simulate", "samples": 400_000}
    (run,) = symdft.solve(COMMON, **window).results("unreliability", 1)
    assert abs(run.value - expected) < 2 * run.error


def test_censored_lives_inline_and_from_a_file(tmp_path):
    # Kaplan-Meier survival: 3/4 after 1, 3/8 after 3, and 0 after 4.
    (tmp_path / "lives.csv").write_text("hours\n1\n2+\n3\n4\n")
    for law in ("empirical(1, 2+, 3, 4)", 'empirical("lives.csv", column="hours")'):
        tree = symdft.loads(f"toplevel T; param lam = 1; T pand A B; A lambda=lam; B dist={law};", folder=tmp_path)
        first, second = (1 - math.exp(-1)) / 4, 3 * (1 - math.exp(-3)) / 8
        assert symdft.solve(tree, node="B", given="B>1").cdf([2, 3]) == approx([0, 0.5])
        assert symdft.solve(tree, node="B", given="T<=3").cdf(1) == approx(first / (first + second), rel=1e-10)
        assert symdft.solve(tree, node="A", given="T=3").cdf(1) == approx((1 - math.exp(-1)) / (1 - math.exp(-3)))
        assert value(symdft.importance(tree, 3), "B", "birnbaum") == approx((first + second) * 8 / 5, rel=1e-10)
        assert [(str(cut), cut.value) for cut in symdft.cuts(tree, 3)] == [("A -> B", approx(first + second))]
        assert symdft.sweep(tree, {"lam": [2]}, 1)[0].value == approx((1 - math.exp(-2)) / 4, rel=1e-10)


@pytest.mark.slow
def test_a_scipy_law():
    law, rate = stats.fisk(3, scale=2), symdft.parameter("lam")
    elements = [Gate("T", "csp", ["A", "B"]), Event("A", symdft.Exponential(rate)), Event("B", law)]
    tree = FaultTree("T", elements, {"lam": 1})
    top = quad(lambda x: math.exp(-x) * law.cdf(3 - x), 0, 3, epsabs=0, epsrel=1e-12)[0]
    assert symdft.solve(tree, given="A=1").cdf(3) == approx(law.cdf(2), rel=1e-9)
    assert value(symdft.importance(tree, 3), "A", "birnbaum") == approx(top / (1 - math.exp(-3)), rel=1e-9)
    assert symdft.cuts(tree, 3)[0].value == approx(top, rel=1e-9)
    assert symdft.sweep(tree, {"lam": [1]}, 3)[0].value == approx(top, rel=1e-9)
