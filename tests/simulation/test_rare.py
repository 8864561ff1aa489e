"""Rare events against first terms and closed forms. Two errors are four standard deviations."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
from shorthand import solve

import symdft


def rare(text, **options):
    return solve(text, method="simulate", rare=True, **options)


def alike(names, attributes):
    return " ".join(f"{name} {attributes};" for name in names)


PAIR = "T and A B;" + alike("AB", "lambda=1e-5")
REPAIRED = "T and A B;" + alike("AB", "lambda=1e-5 repair=1")


@pytest.mark.parametrize(
    ("text", "measure", "at", "expected"),
    [
        ("T pand A B C;" + alike("ABC", "lambda=1e-4"), "unreliability", 1, 1e-12 / 6),
        # Dirichlet's integral of three densities 3t²/s³.
        ("T csp A B C;" + alike("ABC", "shape=3 rate=20"), "unreliability", 1, 6**3 / math.factorial(9) / 20**9),
        (f"{PAIR} X ccf=1e-5 A B;", "unreliability", 1, 2e-10),
        ("T and A B C;" + alike("ABC", "prob=1e-4"), "unreliability", 0, 1e-12),
        ("T csp A B; A lambda=1e-5; B lambda=0 start_failure=1e-5;", "unreliability", 1, 1e-10),
        ("T lambda=0; F pdep=1e-5 A T; A dist=discrete(1: 1e-5, 3: 0.5);", "unreliability", 2, 1e-10),
        (REPAIRED, "mean_frequency", 10, 2e-10 * (1 + math.expm1(-10) / 10)),
        (REPAIRED, "unavailability", 2, 1e-10 * math.expm1(-2) ** 2),
        (REPAIRED, "frequency", math.inf, 2e-10),
        ("T and A B;" + alike("AB", "lambda=1e-5 test=1"), "mean_unavailability", 3, 1e-10 / 3),
        # Both fail within one round: 2 λ² / R² of the time.
        ("T and A B; I 1insp1 A B;" + alike("AB", "lambda=1e-5 interval=1"), "unavailability", math.inf, 2e-10),
    ],
)
def test_small_probabilities(text, measure, at, expected):
    life = rare(text, samples=16_000)
    (result,) = life.results(measure, at)
    assert result.value == pytest.approx(expected, rel=1e-3, abs=2 * result.error)
    assert result.error < expected / 5
    assert not any("trust" in warning for warning in life.warnings)


def test_it_tunes_itself_to_five_percent_at_times_far_apart():
    for result in rare(PAIR).results("unreliability", [1, 1e-3]):
        assert result.value == pytest.approx(1e-10 * result.at**2, rel=0, abs=2 * result.error)
        assert result.error < 0.05 * result.value


def test_too_few_runs_are_not_trusted():
    life = rare("T pand A B C D E F;" + alike("ABCDEF", "lambda=1e-2"), samples=64)
    life.cdf(1)
    assert "do not trust" in life.warnings[-1]


def test_an_executor_changes_nothing_and_the_result_pickles():
    with ThreadPoolExecutor(2) as pool:
        life = rare(PAIR, samples=320, executor=pool)
        assert life.cdf(1) == pickle.loads(pickle.dumps(life)).cdf(1) != rare(PAIR, samples=320, seed=1).cdf(1)


def test_refusals():
    with pytest.raises(symdft.UsageError, match="evidence"):
        rare(PAIR, given="A>1")
    with pytest.raises(symdft.UsageError, match="finite time"):
        rare(PAIR).cdf(math.inf)
