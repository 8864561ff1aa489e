"""The habits of scipy.stats, pandas and notebooks."""

import json
import math

import numpy as np
import pytest
from scipy import stats
from shorthand import solve

import symdft


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("T csp A B; A lambda=2; B lambda=2 dorm=0;", stats.gamma(2, scale=0.5)),
        ("T or A B; A dist=weibull(0.5, 4); B dist=weibull(0.5, 4);", stats.weibull_min(0.5)),
        ("T dist=normal(1e6, 0.5);", stats.norm(1e6, 0.5)),
        ("T and A B; A dist=uniform(0, 1); B dist=uniform(0, 1);", stats.beta(2, 1)),
        ("T dist=lognormal(7, 1.5);", stats.lognorm(1.5, scale=math.exp(7))),
    ],
)
def test_against_scipy(text, law):
    life = solve(text, digits=8)
    assert (life.var(), life.std(), life.median()) == pytest.approx((law.var(), law.std(), law.median()), rel=1e-8)
    assert life.isf([0.3, 1e-18]) == pytest.approx(law.isf([0.3, 1e-18]), rel=1e-8)
    assert life.interval(0.9) == pytest.approx(law.interval(0.9), rel=1e-8)
    assert stats.kstest(life.rvs(300, random_state=3), law.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("T dist=discrete(0: 0.25, 2: 0.5, 8: 0.25);", {}, 9),
        ("T dist=fixed(3);", {}, 0),
        ("T pand A B; A lambda=1; B lambda=1;", {}, math.inf),
        # The transform is 2/(s² + 13 s + 2), whose two phases have means that add to 13/2 and multiply to 1/2.
        ("T and A B; A lambda=1 repair=10; B lambda=1 repair=10;", {}, 6.5**2 - 1),
        ('T cdf="1 - (1 + t)^(-2)";', {}, math.inf),
        ('T cdf="1 - (1 + t)^(-3)";', {}, 0.75),
        ("T lambda=2;", {"given": "T>5"}, 0.25),
        ("T and A B; A lambda=1; B lambda=1;", {"digits": 20}, 1.25),
    ],
)
def test_variance(text, options, expected):
    assert solve(text, **options).var() == pytest.approx(expected, rel=1e-9, abs=0)


def test_eval_gives_the_variance(cli):
    run = cli("eval", "-", "--variance", "--format", "json", stdin="toplevel T; T lambda=0.1;")
    assert [(row["measure"], row["value"]) for row in json.loads(run.out)["results"]] == [
        ("variance", pytest.approx(100))
    ]


def test_lists_of_results_go_into_pandas():
    pandas = pytest.importorskip("pandas")
    tree = symdft.loads("param r = 1; toplevel T; T and A B; A lambda=r; B lambda=1;")
    lists = symdft.solve(tree).results("unreliability", [1, 2]), symdft.importance(tree, 1), symdft.cuts(tree, 1)
    for rows in (
        *lists,
        symdft.sweep(tree, {"r": [1, 2]}),
        symdft.uncertainty(tree, {"r": "uniform(1, 2)"}, samples=9),
    ):
        assert np.array_equal(pandas.DataFrame(rows)["value"], [row.value for row in rows])
        assert rows._repr_html_().count("<tr>") == len(rows) + 1
    checks = pandas.DataFrame(symdft.verify(tree, equals=tree))
    assert list(checks) == ["name", "verdict", "expected", "detail", "warnings", "order", "routes"]


def test_checks_and_distributions_show_themselves():
    tree = symdft.loads("toplevel A; A lambda=1;")
    assert "<td>proved</td>" in symdft.verify(tree, equals=tree)._repr_html_()
    life = symdft.solve(tree)
    assert repr(life) == "<Distribution of the failure time of 'A'>"
    with pytest.raises(symdft.UsageError, match="count or a shape"):
        life.rvs(2.5)


def test_a_notebook_shows_names_as_text():
    tree = symdft.loads('toplevel "<b>"; "<b>" lambda=1;')
    for shown in (tree._repr_svg_(), symdft.solve(tree).results("mttf")[0]._repr_html_()):
        assert "&lt;b&gt;" in shown
        assert "<b>" not in shown
