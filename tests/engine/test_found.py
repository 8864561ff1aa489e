"""Small models on which the exact engine once went wrong. Each value is worked out by hand."""

from math import exp, log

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
}


@pytest.mark.parametrize("method", ["auto", "piecewise"])
@pytest.mark.parametrize("name", FOUND)
def test_found(name, method):
    text, (measure, at, expected) = FOUND[name]
    (result,) = symdft.solve(symdft.loads(f"toplevel T; {text}"), method=method).results(measure, at)
    assert result.value == pytest.approx(expected, rel=1e-9, abs=0)
