"""Laws written as cdf= and hazard=, and SciPy's own, against scipy.stats: alone and under each dynamic gate.

Each formula meets one gate, in a seeded rotation. SYMDFT_EVERY_GATE=1 runs them all.
"""

import math
import os
import pickle
import random
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import quad, tanhsinh
from shorthand import solve
from textbook_laws import TEXTBOOK

import symdft
from symdft import Event, FaultTree, Gate

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
RATE = 0.001  # of B, the other input
TIMES = np.array([60.0, 650, 1400, 5000])
FORMULAS = [(name, key) for name in TEXTBOOK for key in ("cdf", "hazard")]


def integral(function, law, stop, *args):
    """Of function(u, *args) from 0 to each stop, in pieces between the law's corners."""
    stop = np.asarray(stop, float)
    edges = sorted({0, 500, 4000, *law.support(), math.inf})
    pieces = [(np.minimum(a, stop), np.minimum(b, stop)) for a, b in pairwise(edges)]
    found = [tanhsinh(function, a, b, args=args, rtol=1e-13, atol=1e-300, minlevel=5).integral for a, b in pieces]
    return sum(np.where(a < b, value, 0) for (a, b), value in zip(pieces, found, strict=True))


def other(u):
    return RATE * np.exp(-RATE * u)


def in_turn(law, t):
    return integral(lambda u, t: law.cdf(u) * other(np.maximum(t - u, 0)), law, t, t)


def warm(law, t):
    """A waits at half its hazard until B fails at u, and then has outlived t with this probability."""

    def failed(u, t):
        level = np.nan_to_num(law.logsf(t) - law.logsf(u) / 2, nan=-math.inf)
        return other(u) * -np.expm1(np.minimum(level, 0))

    return integral(failed, law, t, t)


def warm_mean(law):
    """B's life, and then what is left of A's if it is still there."""
    if math.isinf(law.mean()):
        return math.inf

    def gauss(edges, count):
        x, weights = np.polynomial.legendre.leggauss(count)
        halves = np.diff(edges)[:, None] / 2
        return edges[:-1, None] + halves * (1 + x), halves * weights

    steps = 2.0 ** np.arange(-30, 0, 0.5)
    corners = np.array([corner for corner in (500, *law.support()) if 0 < corner < math.inf])
    edges = np.unique([0, *40_000 * steps, *np.outer(corners, [*1 - steps, 1, *1 + steps]).ravel(), 40_000])
    u, weights = (column.ravel() for column in gauss(edges, 10))
    t, shares = gauss(np.append(u, 40_000), 6)
    rest = tanhsinh(law.sf, 40_000, math.inf, atol=1e-300).integral if law.sf(40_000) > 1e-30 else 0
    left = np.cumsum((law.sf(t) * shares).sum(axis=1)[::-1])[::-1] + rest
    return 1 / RATE + np.nan_to_num(other(u) * left / np.sqrt(law.sf(u)), posinf=0) @ weights


# For each gate over A and B: its text, its distribution function and its mean.
GATES = {
    "pand": ("T pand A B", lambda law, t: integral(lambda u: law.cdf(u) * other(u), law, t), lambda law: math.inf),
    "por": ("T por B A", lambda law, t: integral(lambda u: law.sf(u) * other(u), law, t), lambda law: math.inf),
    "mutex": (
        "T or A; M mutex A B",
        lambda law, t: law.cdf(t) * np.exp(-RATE * t) + integral(lambda u: law.cdf(u) * other(u), law, t),
        lambda law: math.inf,
    ),
    "primary": ("T csp A B", in_turn, lambda law: law.mean() + 1 / RATE),
    "cold spare": ("T csp B A", in_turn, lambda law: law.mean() + 1 / RATE),
    "seq": ("T and B A; S seq B A", in_turn, lambda law: law.mean() + 1 / RATE),
    "warm spare": ("T wsp B A", warm, warm_mean),
    "fdep": (
        "T or A; D fdep B A",
        lambda law, t: -np.expm1(law.logsf(t) - RATE * t),
        lambda law: integral(lambda u: law.sf(u) * np.exp(-RATE * u), law, math.inf),
    ),
}


def formula(name, key):
    return f'{key}="{TEXTBOOK[name][1 if key == "cdf" else 2]}"'


def spread():
    if os.environ.get("SYMDFT_EVERY_GATE"):
        return [(*written, gate) for written in FORMULAS for gate in GATES]
    shuffled = random.Random(13).sample(FORMULAS, len(FORMULAS) // 2)
    return [(*written, list(GATES)[i % len(GATES)]) for i, written in enumerate(shuffled)]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "key"), FORMULAS)
def test_alone(name, key):
    law, found = TEXTBOOK[name][0], symdft.solve(symdft.loads(f"toplevel A; A {formula(name, key)};"))
    assert found.cdf(TIMES) == approx(law.cdf(TIMES), rel=1e-9, abs=0)
    assert found.ppf([1e-4, 0.5, 0.999]) == approx(law.ppf([1e-4, 0.5, 0.999]), rel=1e-9)
    assert found.mean() == approx(law.mean(), rel=1e-9)
    assert found.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize(("name", "key", "gate"), spread())
def test_under_a_gate(name, key, gate):
    law, (text, cdf, mean) = TEXTBOOK[name][0], GATES[gate]
    dormancy = "dorm=0.5" * (gate == "warm spare")
    found = symdft.solve(symdft.loads(f"toplevel T; {text}; A {formula(name, key)} {dormancy}; B lambda={RATE};"))
    expected = cdf(law, TIMES)
    assert found.cdf(TIMES) == approx(expected, rel=1e-9, abs=0)
    assert cdf(law, found.ppf(expected[2] / 2)) == approx(expected[2] / 2, rel=1e-9)
    assert found.mean() == approx(mean(law), rel=1e-9)
    assert not [warning for warning in found.warnings if "digits" in warning]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "key"), random.Random(4).sample(FORMULAS, 12) if not os.environ.get("SYMDFT_EVERY_GATE") else FORMULAS
)
def test_simulated(name, key):
    found = symdft.solve(symdft.loads(f"toplevel A; A {formula(name, key)};"), method="simulate", samples=4000, seed=1)
    assert found.cdf(TIMES) == approx(TEXTBOOK[name][0].cdf(TIMES), abs=0.03)


def test_a_hazard_that_ends():
    found = solve('T hazard="max(0, min(t-1, 3-t))";')
    assert found.cdf([1, 2, 5, math.inf]) == approx([0, -math.expm1(-0.5), *[-math.expm1(-1)] * 2], rel=1e-11, abs=0)
    assert found.ppf([0.7, -math.expm1(-0.125)]) == approx([math.inf, 1.5])
    assert found.mean() == math.inf


def daily(t):
    return 1e-4 * (t + 6 / math.pi * (1 - np.cos(math.pi * t / 12)))


CYCLES = {
    'hazard="0.0001*(1+0.5*sin(2*pi*t/24))"': daily,
    'cdf="1-exp(-0.0001*(t+6/pi*(1-cos(pi*t/12))))"': daily,
    'hazard="0.0003*max(0,sin(pi*t/12))"': lambda t: (
        0.0036 / math.pi * (2 * (t // 24) + 1 - np.cos(np.pi * np.minimum(t % 24, 12) / 12))
    ),
    'hazard="2e-9*t*(1+cos(pi*t/12))"': lambda t: (
        2e-9 * (t**2 / 2 + 12 / np.pi * t * np.sin(np.pi * t / 12) + (12 / np.pi) ** 2 * (np.cos(np.pi * t / 12) - 1))
    ),
}


@pytest.mark.parametrize("law", CYCLES)
def test_a_daily_cycle_over_ten_years(law):
    times = np.array([5, 1000.5, 87600, 87607])
    assert solve(f"T {law};").cdf(times) == approx(-np.expm1(-CYCLES[law](times)), rel=1e-10, abs=0)


def test_a_daily_cycle_has_a_mean_and_serves_under_a_gate():
    law = next(iter(CYCLES))
    day = quad(lambda u: math.exp(-daily(u)), 0, 24, epsrel=1e-13)[0]
    assert solve(f"T {law};").mean() == approx(day / -math.expm1(-daily(24)), rel=1e-10)
    first = quad(lambda u: math.exp(-daily(u) - 1e-5 * u) * 1e-5, 0, 24, epsrel=1e-13)[0]
    each = daily(24) + 24e-5
    expected = first * math.expm1(-3650 * each) / math.expm1(-each)
    assert solve(f"T por B A; A {law}; B lambda=1e-5;").cdf(87600) == approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("law", "complaint"),
    [
        ('cdf="1-(100/t)^3"', "not a distribution function"),
        ('cdf="t/2000"', "not a distribution function"),
        ('cdf="t*exp(-t)"', "not a distribution function"),
        ('hazard="0.001-t/1e6"', "negative"),
        ('hazard="1/t"', "too large near t = 0"),
    ],
)
def test_what_is_no_law_is_refused(law, complaint):
    with pytest.raises(symdft.ModelError, match=complaint):
        solve(f"T {law};").cdf(1)


@pytest.mark.parametrize("power", [1.05, 1.3])
def test_a_mean_that_lies_far_out_in_the_tail(power):
    found = solve(f'T and A B; A cdf="1-(1+t)^-{power}"; B dist=fixed(1);')
    assert found.mean() == approx(1 + 2 ** (1 - power) / (power - 1), rel=1e-10)
    # B waits at half its hazard for a time 1, which it outlives with probability 2^(−power / 2).
    found = solve(f'T wsp A B; B cdf="1-(1+t)^-{power}" dorm=0.5; A dist=fixed(1);')
    assert found.mean() == approx(1 + 2 ** (1 - power / 2) / (power - 1), rel=1e-9)


def test_many_digits_of_a_formula_that_cancels():
    import mpmath

    for key in ("cdf", "hazard"):
        found = solve(f"T {formula('erlang 4', key)};", digits=30).cdf(0.001)
        with mpmath.workdps(60):
            assert abs(mpmath.mpf(found) / mpmath.gammainc(4, 0, mpmath.mpf(4) / 10**6, regularized=True) - 1) < 1e-30


def random_variables():
    weibull = stats.make_distribution(stats.weibull_min)
    yield weibull(c=1.7) * 900, stats.weibull_min(1.7, scale=900).cdf, 900 * math.gamma(1 + 1 / 1.7)
    cut = stats.truncnorm(-3, math.inf, 900, 300)
    yield stats.truncate(stats.Normal(mu=900, sigma=300), lb=0), cut.cdf, cut.mean()
    mixture = stats.Mixture([stats.Uniform(a=500, b=4000), weibull(c=2.0) * 300], weights=[0.75, 0.25])
    parts = stats.uniform(500, 3500), stats.weibull_min(2, scale=300)
    yield mixture, lambda t: 0.75 * parts[0].cdf(t) + 0.25 * parts[1].cdf(t), 0.75 * 2250 + 0.25 * parts[1].mean()


@pytest.mark.parametrize(("variable", "cdf", "mean"), list(random_variables()), ids=["made", "truncated", "mixture"])
def test_scipys_random_variables(variable, cdf, mean):
    tree = FaultTree("T", [Gate("T", "csp", ["B", "A"]), Event("A", variable), Event("B", symdft.Exponential(RATE))])
    expected = integral(lambda u, t: cdf(u) * other(np.maximum(t - u, 0)), stats.expon(), TIMES, TIMES)
    found = symdft.solve(tree)
    assert found.cdf(TIMES) == approx(expected, rel=1e-9, abs=0)
    assert found.mean() == approx(mean + 1 / RATE, rel=1e-9)
    assert symdft.solve(tree, method="simulate", samples=4000, seed=1).cdf(TIMES) == approx(expected, abs=0.03)
    assert "scipy" in str(symdft.draw(tree))


def test_a_random_variable_pickles_and_a_discrete_one_is_refused():
    tree = pickle.loads(pickle.dumps(FaultTree("A", [Event("A", stats.Uniform(a=0, b=4))])))
    assert symdft.solve(tree).cdf(1) == approx(0.25)
    with pytest.raises(symdft.ModelError, match="continuous"):
        Event("A", stats.poisson(3))
