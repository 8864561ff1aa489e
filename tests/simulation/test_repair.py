"""The simulator with repair, against textbook chains. Two errors are four standard deviations."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest

import symdft


def simulated(text, samples=20_000, **options):
    return symdft.solve(symdft.loads(f"toplevel T; {text}"), method="simulate", samples=samples, **options)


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


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"T pand A B; {A} {B}", 'pand "T"'),
        (f"T or A; F fdep X A; X lambda=1; {A}", 'fdep "F"'),
        (f"T or X; F fdep A X; X lambda=1; {A}", 'fdep "F"'),
        (f"T or X; M mutex A X; X lambda=1; {A}", 'mutex "M"'),
        (f"T wsp X S; H wsp A S; X lambda=1; S lambda=1; {A}", "shared spare"),
        (f"T csp A W; W shape=2 rate=1; {A}", '"W".*exponential'),
        (f"T and A X; X lambda=1; {A}", "no long run"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(symdft.UsageError, match=words):
        simulated(text).unavailability(math.inf)


def test_evidence_is_refused():
    with pytest.raises(symdft.UsageError, match="evidence"):
        simulated(f"T or A; {A}", given="A>1")


def test_a_run_that_would_take_too_long_is_refused():
    with pytest.raises(symdft.LimitError, match="failures and repairs"):
        simulated("T and A B; A lambda=1e-9 repair=1; B lambda=1e-9 repair=1;", 10**6).mean()
