"""The simulator with repair, against textbook chains. Two errors are four standard deviations."""

import csv
import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from shorthand import solve

import symdft


def simulated(text, samples=20_000, **options):
    return solve(text, method="simulate", samples=samples, **options)


def down(t, fails=1, mends=3):
    return fails / (fails + mends) * -math.expm1(-(fails + mends) * t)


A, B = "A lambda=1 repair=3;", "B lambda=1 repair=3;"


@pytest.mark.parametrize(
    ("text", "measure", "at", "expected"),
    [
        (f"T or A; {A}", "unavailability", 0.3, down(0.3)),
        (f"T or A; {A}", "unreliability", 0.3, -math.expm1(-0.3)),
        (f"T and A B; {A} {B}", "unavailability", math.inf, 1 / 16),
        (f"T and A B; {A} {B}", "mttf", None, (3 * 1 + 3) / 2),
        (f"T csp A B; {A} {B}", "mttf", None, 2 + 3),
        # Balance of the four states of a cold pair: (up, up) : (A down) : (B down) : (both) = 24 : 7 : 1 : 4/3.
        (f"T csp A B; {A} {B}", "unavailability", math.inf, (4 / 3) / (24 + 7 + 1 + 4 / 3)),
        (f"T and A W; {A} W shape=2 rate=1;", "unavailability", 1, down(1) * -math.expm1(-1)),
        (f"T and A W; {A} W dist=fixed(time=1);", "unreliability", 1, down(1)),
        (f"T and A P; {A} P pand X Y; X lambda=1; Y lambda=1;", "unavailability", 1, down(1) * math.expm1(-1) ** 2 / 2),
        # Repair that cannot reach the node is no obstacle.
        (f"T lambda=1; P pand A T; {A}", "mttf", None, 1),
    ],
)
def test_repair(text, measure, at, expected):
    (result,) = simulated(text).results(measure, at)
    assert result.value == pytest.approx(expected, abs=2 * result.error)
    assert result.error < expected / 8


def test_a_long_run_without_an_outage_is_not_certainty():
    (result,) = simulated("T and A B; A lambda=1e-6 repair=1; B lambda=1e-6 repair=1;", 1000).results(
        "unavailability", math.inf
    )
    assert result.value == 0
    assert 1e-12 < result.error < 1e-6


def test_an_executor_changes_nothing():
    text, times = f"T csp A B; {A} {B}", [0.5, 0.1, math.inf]
    with ThreadPoolExecutor(2) as pool:
        spread = simulated(text, executor=pool).results("unavailability", times)
    assert spread == simulated(text).results("unavailability", times)


E = math.exp
C = "C lambda=1 repair=3;"
INSPECTED = "T or A; A lambda=1 interval=1;"
RULES = {
    # With t = inf unless a time is given.
    "FDEP is OR": (f"T or A; F fdep B A; {A} {B}", "unavailability", 7 / 16),
    "a cycle of FDEPs comes back up": (f"T and A B; F fdep A B; G fdep B A; {A} {B}", "unavailability", 7 / 16),
    "a coin at each failure of the trigger": (f"T lambda=0; F pdep=0.4 A T; {A}", "frequency", 0.4 * 3 / 4),
    "an unrepaired dependent follows its trigger up": (
        f"T lambda=1; F fdep A T; {A}",
        "availability",
        E(-1) * (1 - down(1)),
        1,
    ),
    "PAND": (f"T pand A B C; {A} {B} {C}", "unavailability", 1 / 64 / 6),
    "POR": (f"T por A B; {A} {B}", "frequency", 9 / 16),
    # Up : A down : B down = 3 : 1 : 1.
    "MUTEX": (f"T or A; M mutex A B; {A} {B}", "unavailability", 1 / 5),
    # (up, up) : (A down) : (B down) : (both) as for the cold pair, since B fails only while A is down.
    "SEQ": (f"T and A B; Q seq A B; {A} {B}", "unavailability", (4 / 3) / (24 + 7 + 1 + 4 / 3)),
    "one repairer": (f"T and A B; R crew=1 A B; {A} {B}", "unavailability", 2 / (9 + 6 + 2)),
    "load sharing": (f"T and A B; X rdep=2 A B; Y rdep=2 B A; {A} {B}", "unavailability", 2 / (9 + 6 + 2)),
    "a shared spare passes to the gate that is down": (
        f"T or G H; G csp A S; H csp B S; S lambda=0; {A} {B}",
        "unavailability",
        1 / 16,
    ),
    "a part that is never repaired": (f"T and A X; X lambda=0.3; {A}", "unavailability", 1 / 4),
    "any laws": ("T dist=weibull(2, 1) repair=uniform(0, 2);", "unavailability", 1 / (1 + math.gamma(1.5))),
    "their frequency": ("T dist=weibull(2, 1) repair=fixed(1);", "frequency", 1 / (1 + math.gamma(1.5))),
    "a set repair time": ("T lambda=1 repair=fixed(1);", "availability", E(-1.5) + 0.5 * E(-0.5), 1.5),
    "a cold spare keeps its age on standby": (
        "T csp A B; A dist=fixed(2) repair=fixed(1); B dist=fixed(2.5) dorm=0;",
        "mttf",
        8.5,
        None,
    ),
    "just before a test": ("T lambda=1 test=1;", "unavailability", 1 - E(-1), 3),
    "after a first test": ("T lambda=1 test=1 first_test=0.25;", "unavailability", 1 - E(-0.25), 1.5),
    "PFDavg": ("T lambda=1 test=1;", "mean_unavailability", E(-1), 2),
    "PFH": ("T lambda=1 test=1;", "mean_frequency", 1 - E(-1), 2),
    "the frequency just before a test": ("T lambda=1 test=1;", "frequency", E(-1), 2),
    "the long run over the cycle of tests": ("T lambda=1 test=1;", "mean_unavailability", E(-1)),
    "repair starts at the test": ("T lambda=1 test=1 repair=fixed(0.5);", "availability", E(-1.25), 1.25),
    "a test leaves a working part alone": ("T dist=uniform(0, 2) test=1;", "unavailability", 0.5 * 0.25 + 0.25, 1.5),
    "a test every microsecond": ("T lambda=1 test=1e-9 repair=3;", "unavailability", down(2), 2),
    "rounds at random": (f"{INSPECTED} I 1insp3 A;", "unavailability", 1 / 4),
    # The integral of the survival of A times that of an Erlang round, over the mean round.
    "Erlang rounds": (f"{INSPECTED} I 2insp4 A;", "availability", (1 / 5 + 4 / 25) / (1 / 2)),
    "rounds at set times": (f"{INSPECTED} I insp1 A;", "unavailability", E(-1)),
    # New : worn : failed = 12 : 3 : 1, as a round finds a worn part too.
    "wear calls for attention": ("T lambda=1 phases=2 interval=1; I 1insp3 T;", "unavailability", 1 / 16),
    "repair starts at the round": ("T lambda=1 interval=1 repair=2; I 1insp2 T;", "unavailability", 1 / 2),
    # (up, up) : (T down) : (A down) : (both) = 2 : 2 : 1 : 3.
    "one event calls for all": ("T lambda=1; A lambda=1 interval=1; I 1insp1 T A;", "unavailability", 5 / 8),
    "a failure to start at time 0 only": (
        "T lambda=1 repair=3 start_failure=0.5;",
        "unavailability",
        0.25 + 0.25 * E(-2),
        0.5,
    ),
    "a spare is tried at each demand": (
        f"T csp A S; {A} S lambda=0 start_failure=0.2 repair=1e9;",
        "frequency",
        0.2 * 0.75,
    ),
    "NOT": (f"T and A N; N not B; {A} {B}", "unavailability", 3 / 16),
    "a repair takes a NOT down": (f"T not A; {A}", "frequency", 3 * down(1), 1),
    "XOR without repair": ("T xor A B; A lambda=1; B lambda=1;", "unavailability", 2 * E(-1) * (1 - E(-1)), 1),
}


@pytest.mark.parametrize("rule", RULES)
def test_rule(rule):
    text, measure, expected, at = (*RULES[rule], math.inf)[:4]
    (result,) = simulated(text, 5000).results(measure, at)
    assert result.value == pytest.approx(expected, rel=1e-9, abs=2 * result.error)
    assert result.error < expected / 4


MAINTAINED = Path(__file__).parent.parent / "inference" / "maintained"
with open(MAINTAINED / "expected.tsv") as table:
    ROWS = [row for row in csv.DictReader(table, delimiter="\t") if row["measure"] != "mttf"]  # those take long


@pytest.mark.parametrize("name", dict.fromkeys(row["file"] for row in ROWS))
def test_reference_values(name):
    life = symdft.solve(symdft.load(MAINTAINED / name), method="simulate", samples=4000)
    for row in (row for row in ROWS if row["file"] == name):
        (result,) = life.results(row["measure"], float(row["at"]))
        assert result.value == pytest.approx(float(row["low"]), rel=0, abs=2 * result.error), row


def test_a_crew_serves_in_order_of_arrival():
    parts = " ".join(f"{name} dist=fixed({life}) repair=fixed(10);" for name, life in [("A", 1), ("B", 3), ("C", 2)])
    life = simulated(f"T or B; R crew=1 A B C; {parts}", 10)
    assert life.unavailability([2.9, 3, 30.9, 31]).tolist() == [0, 1, 1, 0]


def test_a_failure_at_the_instant_of_a_test_is_seen_and_found():
    life = simulated("T dist=fixed(1) test=1;", 10)
    assert life.unavailability([0.9, 1, 1.1, 2]).tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize("time", [876_000, math.inf])
def test_the_error_covers_outages_that_are_too_short_for_doubles(time):
    (result,) = simulated("T lambda=1e-6 test=2.8e-10;", 2000).results("mean_unavailability", time)
    assert abs(result.value - 1.4e-16) <= result.error < 1e-10


@pytest.mark.parametrize("ageing", ["hazard", "renewal", "equivalent"])
def test_a_spare_that_returns_to_standby_under_each_law_of_ageing(ageing):
    # With A down in [1, 2) and [3, 4), S has been in service for 1.5 by then, and on standby for 2.
    equivalent = 2 / 2 + 1.5  # the standby law is that of half the age
    hazard = {"hazard": 1 / 4 + 3 + 5 / 4 + 3.25, "renewal": 4 / 4 + 1.5**2, "equivalent": equivalent**2}[ageing] / 9
    text = f"T wsp A S; A dist=fixed(1) repair=fixed(1); S shape=2 rate=3 dorm=0.25 ageing={ageing};"
    (result,) = simulated(text, node="S").results("reliability", 3.5)
    assert result.value == pytest.approx(math.exp(-hazard), rel=0, abs=2 * result.error)


def test_a_quick_repair_is_not_lost_after_a_long_life():
    (result,) = simulated("T lambda=1e-12 repair=1e6;", 2000).results("mttf")
    assert result.value == pytest.approx(1e12, abs=2 * result.error)


@pytest.mark.parametrize(
    ("text", "measure", "at", "error", "words"),
    [
        ("T csp A B; A lambda=1 repair=1; B dist=fixed(1);", "frequency", 2, symdft.UsageError, "mean_frequency"),
        ("T lambda=1 phases=3 interval=2 res=0.5; I insp1 T;", "unavailability", 1, symdft.UsageError, 'phases of "T"'),
        (f"T or A; {A}", "unavailability", 1e12, symdft.LimitError, "failures and repairs"),
        (f"T and A X; X lambda=1e-12; {A}", "unavailability", math.inf, symdft.LimitError, "does not settle"),
    ],
)
def test_refusals(text, measure, at, error, words):
    with pytest.raises(error, match=words):
        simulated(text).results(measure, at)


def test_evidence_is_refused():
    with pytest.raises(symdft.UsageError, match="evidence"):
        simulated(f"T or A; {A}", given="A>1")


def test_a_run_that_would_take_too_long_is_refused():
    with pytest.raises(symdft.LimitError, match="failures and repairs"):
        simulated("T and A B; A lambda=1e-9 repair=1; B lambda=1e-9 repair=1;", 10**6).mean()
