"""Repair with every gate, crews, proof tests and inspections, and the measures of being down."""

import csv
import math
import random
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import integrate
from shorthand import close, solve

import symdft
from symdft import limits
from symdft.inference.states import repairs

FOLDER = Path(__file__).parent / "maintained"
ROWS = list(csv.DictReader((FOLDER / "expected.tsv").read_text().splitlines(), delimiter="\t"))
MEASURES = ("unavailability", "mean_unavailability", "frequency", "mean_frequency")
INF = math.inf


def downtime(life, times):
    return np.array([getattr(life, measure)(times) for measure in MEASURES])


def stationary(rates):
    """Of a chain that is written out as {(source, target): rate}."""
    states = list(dict.fromkeys(state for pair in rates for state in pair))
    generator = np.array([[rates.get((a, b), 0) for b in states] for a in states], float)
    balance = (generator - np.diag(generator.sum(axis=1))).T
    balance[0] = 1
    return dict(zip(states, np.linalg.solve(balance, np.eye(len(states))[0]), strict=True))


@pytest.mark.parametrize("name", dict.fromkeys(row["file"] for row in ROWS))
def test_reference_values(name):
    life = symdft.solve(symdft.load(FOLDER / name))
    for row in (row for row in ROWS if row["file"] == name):
        (result,) = life.results(row["measure"], float(row["at"]) if row["at"] else None)
        assert result.value == close(float(row["low"])), row


UNITS = "A lambda=1 repair=2; B lambda=3 repair=5;"  # down with probabilities 1/3 and 3/8


def test_priority_gates_follow_the_latest_failures():
    # Given that both are down, the time since each failure is exponential at its repair rate.
    assert solve(f"T pand A B; {UNITS}").unavailability(INF) == close(1 / 3 * 3 / 8 * 5 / 7)
    assert solve(f"T por A B; {UNITS}").unavailability(INF) == close(1 / 3 * 5 / 8)


def test_a_dependent_fails_just_after_its_trigger():
    model = "T {} ; F fdep A B; A lambda=1 repair=2; B lambda=0;"
    assert solve(model.format("pand-excl A B")).unavailability(INF) == close(1 / 3)
    assert solve(model.format("pand B A")).unavailability(INF) == 0


def test_a_pdep_tosses_at_each_failure_of_its_trigger():
    life = solve(f"T or B; F pdep=0.25 A B; {UNITS}")
    assert life.unavailability(INF) == close(1 - 5 / 8 * (1 - 0.25 / 3))
    # Until the first toss that fires: 4 lives and 3 repairs.
    assert solve("T or B; F pdep=0.25 A B; A lambda=1 repair=2; B lambda=0;").mean() == close(4 + 3 / 2)


@pytest.mark.parametrize("kind", ["fdep", "pdep=0.999999999999"])
def test_a_cycle_of_dependencies_does_not_hold_itself_down(kind):
    assert solve(f"T and A B; F {kind} A B; G {kind} B A; {UNITS}").availability(INF) == close(2 / 3 * 5 / 8)


def test_restrictions_forbid_failures_and_never_repairs():
    assert solve(f"T or A B; M mutex A B; {UNITS}").availability(INF) == close(1 / (1 + 1 / 2 + 3 / 5))
    chain = {("", "A"): 1, ("A", ""): 2, ("A", "AB"): 3, ("AB", "A"): 5, ("AB", "B"): 2, ("B", ""): 5, ("B", "AB"): 1}
    assert solve(f"T seq A B; {UNITS}").unavailability(INF) == close(stationary(chain)["AB"])


def test_a_dependent_in_a_sequence_waits_for_those_on_its_left():
    model = "T or E; Q seq G E; G or E X; X lambda=1 repair=2; E lambda=3 repair=1; N lambda=0; P pdep=0.4 N E;"
    assert solve(model).mean() == close((1 + 2 + 3) / (1 * 3))


def test_a_large_crew_serves_equal_parts_as_a_queue():
    weights = np.cumprod([1, *((20 - down) / (8 * min(down + 1, 2)) for down in range(20))])
    names = " ".join(f"E{i}" for i in range(20))
    parts = "".join(f"E{i} lambda=1 repair=8;" for i in range(20))
    life = solve(f"T 5of20 {names}; K crew=2 {names}; {parts}")
    assert life.unavailability(INF) == close(weights[5:].sum() / weights.sum())
    assert life.frequency(INF) == close(weights[4] * 16 / weights.sum())


def test_many_equal_parts_with_repair_are_counted():
    def mean_time(up, down):  # of a birth and death chain, to its last state
        stage, total = 0, 0
        for rise, fall in zip(up, down, strict=True):
            total += (stage := (1 + fall * stage) / rise)
        return total

    life = solve("T vot=10 A; A lambda=1e-3 repair=0.1 repl=1000;")
    assert life.mean() == close(mean_time([(1000 - k) * 1e-3 for k in range(10)], [0.1 * k for k in range(10)]))
    life = solve("T wsp A; K crew=2 A; A lambda=1 dorm=0.1 repair=1 repl=12;")
    assert life.mean() == close(mean_time([1 + 0.1 * (11 - k) for k in range(12)], [min(k, 2) for k in range(12)]))


def test_parts_that_one_test_finds_queue_in_the_order_of_the_file():
    model = (
        "T or {}; K crew=1 B A; A lambda=0 start_failure=1 test=1 repair=2; B lambda=0 start_failure=1 test=1 repair=2;"
    )
    assert solve(model.format("A")).unavailability(2) == close(math.exp(-2))
    assert solve(model.format("B")).unavailability(2) == close(3 * math.exp(-2))


def test_only_a_spare_can_fail_to_start_more_than_once():
    assert solve("T lambda=1 repair=3 start_failure=0.1;").unavailability(0.5) == close(0.25 - 0.15 * math.exp(-2))
    life = solve("T csp A S; A lambda=1 repair=2; S lambda=0 repair=4 start_failure=0.25;")
    chain = {
        ("", "A"): 0.75,
        ("", "AS"): 0.25,
        ("A", ""): 2,
        ("AS", "A"): 3,
        ("AS", "S"): 2,
        ("S", ""): 4,
        ("S", "AS"): 1,
    }
    assert life.unavailability(INF) == close(stationary(chain)["AS"])


def test_an_inspection_renews_a_part_that_calls_for_attention():
    life = solve("T or A; I 1insp4 A; A lambda=1 phases=3 interval=2;")
    assert life.unavailability(INF) == close(stationary({(0, 1): 1, (1, 2): 1, (2, 3): 1, (2, 0): 4, (3, 0): 4})[3])


def test_a_periodic_inspection_is_a_test_that_starts_a_repair():
    model = "T and A B; A lambda=0.3 repair=2 {}; B lambda=1 repair=5;"
    inspected, tested = solve(model.format("phases=1 interval=1; I insp2 A")), solve(model.format("test=2"))
    assert downtime(inspected, [3, 30, INF]) == close(downtime(tested, [3, 30, INF]))


def test_the_value_at_a_test_is_the_one_just_before_it():
    life = solve("T lambda=1 test=0.1 first_test=0.3;")
    assert life.unavailability([0.3, 0.7, 0.71, 7000.1]) == close(-np.expm1([-0.3, -0.1, -0.01, -0.1]))


@pytest.mark.parametrize("more", ["", "repair=0.05", "repair=0.001", "repair=0.05 start_failure=0.01"])
def test_a_tested_part_by_renewal_agrees_with_its_chain(more):
    laws = ("lambda=2e-4", "shape=1.00000000000001 rate=5000")
    chain, renewal = (solve(f"T {law} test=500 first_test=700 {more};") for law in laws)
    assert downtime(renewal, [100, 750, 5000, INF]) == close(downtime(chain, [100, 750, 5000, INF]), 1e-9)


def test_a_tested_part_with_a_fixed_repair_time():
    # A cycle is a repair, a life, and the wait for the next test.
    tests = 1 + math.exp(-1e-4 * (1000 - 8)) / -math.expm1(-0.1)
    life = solve("T lambda=1e-4 test=1000 repair=fixed(8);")
    assert (life.availability(INF), life.frequency(INF)) == close((1e4 / (1000 * tests), 1 / (1000 * tests)))


def test_unlike_intervals_over_a_short_time_and_in_the_long_run():
    life = solve("T and A B; A lambda=1e-3 test=20; B lambda=2e-3 test=30 first_test=5;")

    def down(t):
        return math.expm1(-1e-3 * (t % 20)) * math.expm1(-2e-3 * ((t - 5) % 30 if t > 5 else t))

    def mean(start, stop):
        tests = [*range(0, 200, 20), *range(5, 200, 30)]
        return integrate.quad(down, start, stop, points=tests, epsabs=0, epsrel=1e-12)[0] / (stop - start)

    assert life.mean_unavailability([17, 190, INF]) == close([mean(0, 17), mean(0, 190), mean(60, 120)])


def test_many_cycles_beside_a_part_that_is_never_repaired():
    rate, other, count = mpmath.mpf("1e-3"), mpmath.mpf("1e-5"), 10_000
    with mpmath.workdps(30):
        cycle = mpmath.quad(lambda s: mpmath.exp(-(rate + other) * s), [0, 10])
        up = cycle * mpmath.expm1(-other * 10 * count) / mpmath.expm1(-other * 10)
        expected = float(1 - up / (10 * count))
    assert solve("T or A B; A lambda=1e-3 test=10; B lambda=1e-5;").mean_unavailability(1e5) == close(expected)


def test_the_first_failure_of_a_tested_pair():
    lost = math.expm1(-1e-3) ** 2  # in one interval
    uptime = (-2 * math.expm1(-1e-3) + math.expm1(-2e-3) / 2) / 1e-5
    life = solve("T and A B; A lambda=1e-5 test=100; B lambda=1e-5 test=100;")
    assert life.mean() == close(uptime / lost)
    assert life.cdf(1e7) == close(-math.expm1(1e5 * math.log1p(-lost)))
    assert life.ppf(life.cdf(12_345)) == close(12_345)


def test_a_test_every_microsecond_for_a_century():
    tested = "lambda=1e-3 test=1e-6/3600;"
    assert solve(f"T {tested}").mean_unavailability([876_000, INF]) == close([1e-9 / 7200] * 2)
    with pytest.raises(symdft.LimitError, match="tests in that time"):
        solve(f"T and A B; A {tested} B lambda=1e-6;").mean_unavailability(876_000)


def test_intervals_that_hardly_ever_meet_have_no_long_run():
    life = solve("T or A B; A lambda=1e-3 test=1.234567; B lambda=1e-3 test=8.76;")
    assert life.availability(10) == close(math.exp(-1e-3 * (10 % 1.234567 + 10 % 8.76)))
    with pytest.raises(symdft.LimitError, match="multiples of one another"):
        life.unavailability(INF)


def test_many_digits():
    (result,) = solve("T and A B; A lambda=1 test=1; B lambda=1 test=1;", digits=30).results("mean_unavailability", 7)
    with mpmath.workdps(40):
        assert abs(result.value / (2 / mpmath.e - mpmath.exp(-2) / 2 - 0.5) - 1) < 1e-30


def test_a_sparse_chain_agrees_with_the_dense_one(monkeypatch):
    parts = "A lambda=1e-2 repair=3; B lambda=2e-2 repair=1; C lambda=0.5 repair=2; K crew=1 A B C;"
    text, tested = f"T 2of4 A B C D; {parts} D lambda=1e-3;", f"T 2of4 A B C D; {parts} D lambda=0.1 test=3;"

    def answers():
        life, renewed = solve(text), solve(f"T and A B C; {parts}")
        return [life.mean(), *life.unavailability([2, INF]), *renewed.sf([5, 1e5]), *solve(tested).frequency([2, 10])]

    dense = answers()
    monkeypatch.setattr(limits, "DENSE_REPAIR_STATES", 2)
    assert answers() == close(dense)


def test_the_measures_of_a_tree_without_repair():
    life, lost = solve("T or A B; A lambda=0.5; B prob=0.2;"), -math.expm1(-1)
    assert life.availability(2) == close(0.8 * (1 - lost))
    assert life.mean_unavailability([0, 2, INF]) == close([0.2, 1 - 0.8 * lost, 1])
    assert life.mean_frequency([0, 2, INF]) == close([0.4, 0.4 * lost, 0])


@pytest.mark.parametrize(
    ("text", "measure", "reason"),
    [
        (
            "T and A B; A lambda=1 repair=fixed(2); B lambda=1 repair=2;",
            "unreliability",
            "first failure.*a repair that",
        ),
        ("T pand A B; A shape=2 rate=1 repair=1; B lambda=1;", "unavailability", '"A", which is not exponential'),
        ("T csp A B; A lambda=1 repair=1; B lambda=1 phases=2;", "unavailability", '"B", which is a spare'),
        ("T dist=fixed(2) test=1;", "unavailability", "discrete life"),
        ("T or A B; A lambda=1 repair=2; B dist=fixed(1);", "mean_frequency", '"B" can fail at a set time'),
    ],
)
def test_what_has_no_exact_route_is_refused_by_name(text, measure, reason):
    with pytest.raises(symdft.LimitError, match=f"{reason}.*simulate"):
        solve(text).results(measure, 3)


def test_refusals_are_known_without_solving():
    (refusal,) = solve("T and A B; A shape=2 rate=1 test=1; B lambda=1 repair=2;").refusals()
    assert 'the first failure of "T"' in refusal.cause
    assert solve(f"T pand A B; {UNITS}").refusals() == []


def with_copies(seed):
    rng = random.Random(seed)
    upkeep = rng.choice(["repair=2", "repair=erlang(2, 5)", "test=1", "test=1 repair=3", "interval=1 phases=1"])
    more = rng.choice(["", "K crew=1 A X;", "L rdep=3 X A;", "F fdep X P;", "L rdep=2 P A; K crew=2 A P X;"])
    more = "I 2insp3 A X;" if "interval" in upkeep else more
    gate = rng.choice(
        ["wsp P A", "wsp A P", "hsp A", "2of3 U V P; U and A; V or A", "vot=2 A P", "pand P U; U vot=2 A"]
    )
    top = rng.choice(["or G X", "and G X", "pand X G", "wsp X G"])
    start = rng.choice(["", "", "start_failure=0.2"])
    parts = f"A lambda=1 dorm=0.3 repl=3 {upkeep} {start}; P lambda=0.7 dorm=0.5 repair=1; X lambda=0.4 repair=1.5;"
    return f"T {top}; G {gate}; {parts} {more}"


@pytest.mark.parametrize("seed", range(12))
def test_lumping_changes_nothing(seed, monkeypatch):
    def answers():
        life = solve(with_copies(seed))
        return [*life.unavailability([1.5, INF]), life.cdf(2)]

    lumped = answers()
    monkeypatch.setattr(repairs, "symmetries", lambda *_: [])
    monkeypatch.setattr(repairs, "spare_rows", lambda *_: [])
    assert lumped == close(answers())
