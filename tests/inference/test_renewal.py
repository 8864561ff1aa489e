"""Inspections that renew everything, and one part with any life and repair, against routes of their own."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import quad

import symdft
from symdft.analysis.solve.inspected import Inspected
from symdft.analysis.solve.repair import Repaired
from symdft.limits import Budget
from symdft.model.system import resolve

PAIR = "toplevel T; T csp A B; A lambda={0} interval=1; B lambda={0} dorm=0 interval=1; I {1} A B;"


def check(found, measure, at, expected, digits=10):
    """Right, and within the error that it reports."""
    for result, value in zip(found.results(measure, at), np.atleast_1d(expected), strict=True):
        assert result.value == approx(float(value), rel=10.0**-digits, abs=0), (measure, result.at)
        assert abs(result.value - value) <= result.error + 2e-15 * value, (measure, result.at)


def generator(rate, phases, pace, absorbing):
    """Of the pair: the state is the parts failed and the inspection's phase."""
    q = mpmath.zeros(3 * phases)
    for failed in range(3 - absorbing):
        for phase in range(phases):
            here = failed * phases + phase
            moves = [(here + 1 if phase + 1 < phases else 0, pace), *[(here + phases, rate)] * (failed < 2)]
            for there, speed in moves:
                q[here, there] += speed
                q[here, here] -= speed
    return q


@pytest.mark.parametrize(("rate", "phases", "pace"), [("0.3", 2, 4), ("1e-6", 3, 1), ("5", 1, 2), ("0.05", 4, 10)])
@mpmath.workdps(50)
def test_random_rounds_against_their_markov_chain(rate, phases, pace):
    found = symdft.solve(symdft.loads(PAIR.format(rate, f"{phases}insp{pace}")))
    assert isinstance(found, Inspected)
    rate = mpmath.mpf(rate)

    def states(t, absorbing):
        row = mpmath.expm(generator(rate, phases, pace, absorbing) * t)[0, :]
        return [sum(row[failed * phases : (failed + 1) * phases]) for failed in range(3)]

    working = -generator(rate, phases, pace, True)[: 2 * phases, : 2 * phases]
    first = working**-1 * mpmath.ones(2 * phases, 1)
    check(found, "mttf", None, [first[0]])
    check(found, "variance", None, [2 * (working**-1 * first)[0] - first[0] ** 2])
    times = [1e-5, 1.3, float(3 * first[0])]
    lives = [states(t, True) for t in times]
    check(found, "unreliability", times, [p[2] for p in lives])
    check(found, "reliability", times, [p[0] + p[1] for p in lives])
    check(found, "density", times, [p[1] * rate for p in lives])
    assert found.ppf(float(lives[1][2])) == approx(1.3, rel=1e-10)
    spells = [states(t, False) for t in (1e-5, 1.3, 1000, 1000)]
    check(found, "unavailability", [1e-5, 1.3, 1e12, math.inf], [p[2] for p in spells])
    check(found, "frequency", [1e-5, 1.3, 1e12, math.inf], [p[1] * rate for p in spells])
    # The integral of exp(Qt) is a corner of the exponential of a larger matrix.
    size, t = 3 * phases, mpmath.mpf(7)
    larger = mpmath.zeros(size + 1)
    larger[:size, :size], larger[size, 0] = generator(rate, phases, pace, False), 1
    spent = mpmath.expm(larger * t)[size, :]
    check(found, "mean_unavailability", 7, [sum(spent[2 * phases : size]) / t])
    check(found, "mean_frequency", 7, [sum(spent[phases : 2 * phases]) * rate / t])
    assert not [warning for warning in found.warnings if "digits" in warning]


def test_periodic_rounds():
    found, life = symdft.solve(symdft.loads(PAIR.format(0.3, "insp0.1"))), stats.gamma(2, scale=1 / 0.3)
    down = [quad(life.cdf, 0, t, epsabs=0, epsrel=1e-13)[0] for t in (0.1, 0.05)]
    assert found.unavailability([0.3, 0.35, math.inf]) == approx([*life.cdf([0.1, 0.05]), down[0] / 0.1], rel=1e-11)
    assert found.mean_unavailability(0.35) == approx((3 * down[0] + down[1]) / 0.35, rel=1e-11)
    assert found.mean_frequency(0.35) == approx((3 * life.cdf(0.1) + life.cdf(0.05)) / 0.35, rel=1e-11)
    assert found.sf(1000.05) == approx(life.sf(0.1) ** 10_000 * life.sf(0.05), rel=1e-10)
    assert found.mean() == approx((0.1 - down[0]) / life.cdf(0.1), rel=1e-11)
    assert found.cdf(found.ppf(0.5)) == approx(0.5, rel=1e-11)
    assert pickle.loads(pickle.dumps(found)).cdf(1) == found.cdf(1)


def test_erlang_parts_that_call_at_their_first_phase():
    text = "toplevel T; T pand A B; A lambda=1 phases=2 interval=1; B lambda=2 phases=3 interval=1; I 2insp3 A B;"
    renewed = symdft.solve(symdft.loads(text))
    chain = Repaired(resolve(symdft.loads(text), takes=["insp"]), "T", "auto", 10, Budget())
    assert isinstance(renewed, Inspected)
    assert renewed.cdf(4) == approx(chain.cdf(4), rel=1e-10)
    assert renewed.unavailability([4, math.inf]) == approx(chain.unavailability([4, math.inf]), rel=1e-10)


@pytest.mark.parametrize(
    "text",
    [
        "A lambda=1 interval=1; B lambda=1; I insp1 A B",
        "A lambda=1 interval=1; B lambda=1 interval=1; I insp1 A; J insp2 B",
        "A lambda=1 interval=1; B lambda=1 phases=3 interval=2; I insp1 A B",
        "A lambda=1 interval=1; B lambda=1 interval=1 repair=2; I insp1 A B",
        "A lambda=1 interval=1; B lambda=1 interval=1; I insp1 A B; C lambda=1; D fdep C B",
        "A lambda=1 interval=1; B shape=2 rate=1 interval=1; I insp1 A B",
    ],
)
def test_a_round_that_may_leave_something_old_is_no_renewal(text):
    assert not isinstance(symdft.solve(symdft.loads(f"toplevel T; T and A B; {text};")), Inspected)


def test_the_benchmark_sets_inspected_models(shared):
    for row in (shared / "inspected" / "expected.tsv").read_text().splitlines()[1:]:
        name, measure, at, low, high = row.split("\t")
        if not name.startswith(("ftpp.3", "ftpp.4")):
            (found,) = symdft.solve(symdft.load(shared / "inspected" / name)).results(measure, float(at))
            assert float(low) * (1 - 1e-10) <= found.value <= float(high) * (1 + 1e-10), row


def part(text):
    return symdft.solve(symdft.loads(f"toplevel A; A {text};"))


@pytest.mark.slow
@pytest.mark.parametrize(("life", "repair", "start"), [((2.5, 1), (1.5, 20), 0), ((0.5, 1), (0.7, 3), 0.25)])
def test_gamma_laws_against_their_laplace_transforms(life, repair, start):
    found = part(f"dist=gamma{life} repair=gamma{repair} start_failure={start}")

    def inverse(pick, t):
        def transform(s):
            f, g = ((1 + s / rate) ** -mpmath.mpf(str(shape)) for shape, rate in (life, repair))
            failures = (1 - start + start * g) * f / (1 - f * g)
            return pick(failures, (failures + start) * (1 - g) / s, s)

        with mpmath.workdps(30):
            return mpmath.invertlaplace(transform, t, degree=60)

    times = [1e-4, 0.7, 12]
    check(found, "unavailability", times, [inverse(lambda w, down, s: down, t) for t in times])
    check(found, "frequency", times, [inverse(lambda w, down, s: w, t) for t in times])
    check(found, "mean_unavailability", 12, [inverse(lambda w, down, s: down / s, 12) / 12])
    up, down = life[0] / life[1], repair[0] / repair[1]
    check(found, "unavailability", [1e9, math.inf], [down / (up + down)] * 2)
    check(found, "frequency", [1e9, math.inf], [1 / (up + down)] * 2)


def test_a_repair_that_takes_a_set_time():
    found, times = part("lambda=0.01 repair=fixed(24)"), [10, 24, 30, 50, 500]
    # It is up after n repairs if n failures came in the time that is left.
    up = [sum(stats.poisson(0.01 * (t - 24 * n)).pmf(n) for n in range(math.ceil(t / 24))) for t in times]
    assert found.availability(times) == approx(up, rel=1e-11)
    assert found.frequency(times) == approx(np.multiply(up, 0.01), rel=1e-11)


def test_a_life_that_takes_a_set_time():
    found = part("dist=fixed(10) repair=0.5")
    down = [sum(stats.poisson(0.5 * (t - 10 * n)).pmf(n - 1) for n in range(1, math.ceil(t / 10))) for t in (15, 47)]
    assert found.unavailability([5, 15, 47]) == approx([0, *down], rel=1e-10, abs=0)
    with pytest.raises(symdft.LimitError, match="set times"):
        found.frequency(15)
    with pytest.raises(symdft.LimitError, match="set times"):
        part("dist=fixed(10) repair=fixed(1)").unavailability(15)


def test_a_life_that_may_never_end():
    # The same part, with the life after each repair a coin: up for good in state 2.
    rates = mpmath.matrix([[-1, 1, 0], [1.5, -3, 1.5], [0, 0, 0]])
    expected = [mpmath.expm(rates * t)[0, 1] / 2 for t in (1, 10)]
    found = part("lambda=1 prob=0.5 repair=3")
    check(found, "unavailability", [1, 10], expected)
    assert found.unavailability([1e200, math.inf]).tolist() == [0, 0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "dist=weibull(1.5, 1000) repair=lognormal(2, 0.5)",
        "dist=weibull(8, 1000) repair=fixed(48)",
        "dist=weibull(2, 300, location=100) repair=uniform(10, 200)",
        "dist=lognormal(5, 1) repair=discrete(10: 0.2, 100: 0.8)",
    ],
)
def test_everyday_laws_against_a_simulation(text):
    tree = symdft.loads(f"toplevel A; A {text};")
    for measure in ("mean_unavailability", "mean_frequency"):
        (exact,) = symdft.solve(tree).results(measure, 5000)
        (run,) = symdft.solve(tree, method="simulate", samples=20_000, seed=1).results(measure, 5000)
        assert abs(exact.value - run.value) < 2 * run.error
        assert exact.error < 1e-10 * exact.value
