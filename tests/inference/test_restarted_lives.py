"""Several unlike lives that start at random times and run at once."""

from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest
from random_trees import random_tree, seeds
from scipy import stats
from scipy.integrate import quad

import symdft
from symdft.inference.plan import Cluster, bottom_up
from symdft.inference.solvers import piecewise, unfolding
from symdft.limits import Budget

PUMPS = {
    "weibull(2, 1000)": stats.weibull_min(2, scale=1000),
    "lognormal(6.7, 0.6)": stats.lognorm(0.6, scale=np.exp(6.7)),
    "gamma(2.5, 0.003)": stats.gamma(2.5, scale=1 / 0.003),
}
SPARES = {
    "weibull(2.2, 800)": stats.weibull_min(2.2, scale=800),
    "gamma(1.7, 0.002)": stats.gamma(1.7, scale=500),
    "lognormal(6.5, 0.8)": stats.lognorm(0.8, scale=np.exp(6.5)),
}


def pumps(needed, spares):
    names = [f"S{i}" for i in range(spares)]
    text = f"toplevel T; T {needed}of3 G0 G1 G2;"
    text += "".join(f"G{i} csp P{i} {' '.join(names)}; P{i} dist={law};" for i, law in enumerate(PUMPS))
    text += "".join(f"{name} dist={law} dorm=0 ageing=renewal;" for name, law in zip(names, SPARES, strict=False))
    return symdft.loads(text)


@cache
def positions_down(spares, t, size=44):
    """The chances that 1, 2 and 3 positions are down: a plain product rule over the times of all the claims."""
    u, weights = np.polynomial.legendre.leggauss(size)
    shares, weights = np.sin(np.pi * (u + 1) / 4) ** 2, weights * np.pi / 4 * np.cos(np.pi * u / 2)
    claims, volume = [np.array(float(t))], 1.0
    for _ in range(spares):
        volume = np.multiply.outer(volume * claims[0], weights)
        claims = [np.multiply.outer(claims[0], shares), *(later[..., None] for later in claims)]
    times, laws = [0, *claims, t], [*PUMPS.values(), *SPARES.values()]

    @cache
    def read(what, unit, when):
        return getattr(laws[unit], what)(times[when] - times[max(unit - 2, 0)])

    chances = np.zeros(4)
    for claimants in product(range(3), repeat=spares):
        held, counts = [0, 1, 2], [volume]
        for claim, position in enumerate(claimants):
            counts, held[position] = [counts[0] * read("pdf", held[position], claim + 1)], 3 + claim
        for unit in held:
            up, down = read("sf", unit, -1), read("cdf", unit, -1) - read("cdf", unit, spares)
            counts = [same * up + fewer * down for same, fewer in zip([*counts, 0], [0, *counts], strict=True)]
        chances += [count.sum() for count in counts]
    return chances[1:]


@pytest.mark.parametrize(
    ("needed", "spares", "t"), [(1, 2, 1000), (3, 2, 1000), (1, 3, 1000), (2, 3, 1000), (3, 3, 1000), (3, 3, 200)]
)
def test_three_unlike_pumps_share_unlike_spares(needed, spares, t):
    expected = positions_down(spares, t)[needed - 1 :].sum()
    (row,) = (life := symdft.solve(pumps(needed, spares), digits=6)).results("unreliability", [t])
    assert row.error < 1e-6 * expected
    assert abs(row.value - expected) <= row.error + 3e-9 * expected
    assert not [warning for warning in life.warnings if "digits" in warning]


def test_the_density_of_three_lives_at_once():
    slope = (positions_down(3, 1000.1) - positions_down(3, 999.9))[1:].sum() / 0.2
    assert symdft.solve(pumps(2, 3), digits=6).pdf(1000) == pytest.approx(slope, rel=1e-6)


def test_a_life_whose_place_in_the_order_matters_is_not_postponed():
    """Both spares start when A fails, and then race."""
    text = "toplevel T; T pand G H; G csp A S; H csp A2 R; F fdep A A2; A dist=weibull(2, 1); A2 lambda=0;"
    tree = symdft.loads(
        text + "S dist=weibull(2, 1) dorm=0 ageing=renewal; R dist=weibull(2, 2) dorm=0 ageing=renewal;"
    )
    assert symdft.solve(tree).cdf(np.inf) == pytest.approx(4 / 5, rel=1e-9)


@pytest.mark.parametrize("seed", seeds(5))
def test_merging_and_postponing_change_no_value(seed, monkeypatch):
    while not has_postponed_life(text := random_tree(seed, "any", events=4)):
        seed = f"{seed}+"

    def answers():
        life = symdft.solve(symdft.loads(text), digits=6)
        return [life.cdf(1.2), life.pdf(1.2)]

    found = answers()
    monkeypatch.setattr(piecewise, "merged", lambda cluster, budget: cluster)
    monkeypatch.setattr(unfolding, "postponable", lambda cluster, budget: [{} for _ in cluster.states])
    assert found == pytest.approx(answers(), rel=2e-6)


def has_postponed_life(text):
    if '="' in text:  # a written law takes a second to set up
        return False
    try:
        plans = [*bottom_up(symdft.solve(symdft.loads(text))._plan)]
    except symdft.LimitError:
        return False
    return any(any(unfolding.postponable(plan, Budget())) for plan in plans if isinstance(plan, Cluster))


@pytest.mark.parametrize("digits", [6, 10])
@pytest.mark.parametrize("sigma", [0.01, 0.5, 3])
def test_a_mean_and_its_error(sigma, digits):
    """Two gamma lives in turn are one. A narrow law beside them is too much for trapezoids."""
    text = "toplevel T; T or G C; G csp A S; A dist=gamma(2.5, 2); S dist=gamma(0.7, 2) dorm=0 ageing=renewal;"
    (row,) = symdft.solve(symdft.loads(f"{text} C dist=lognormal(0, {sigma});"), digits=digits).results("mttf")
    pair, other = stats.gamma(3.2, scale=0.5), stats.lognorm(sigma)
    edges = [0, 1e-6, 1e-3, 0.1, 0.9, 1, 1.1, 4, 40]
    expected = sum(quad(lambda t: pair.sf(t) * other.sf(t), *ends, epsabs=1e-14)[0] for ends in pairwise(edges))
    assert abs(row.value - expected) <= row.error + 1e-13 < 10**-digits * expected
