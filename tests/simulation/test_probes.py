"""Small models that each pin one rule, for the exact engine and the simulator.

The first element is the top. `B(l,d)` is `B lambda=l dorm=d`, and an undeclared event is (1,1).
M is the MTTF and P the probability of ever failing. The values are Storm's, except where `storm=` gives
Storm's answer beside symdft's deliberately different one, which is then worked out by hand.
"""

import math
import re
from typing import NamedTuple

import pytest

import symdft


class Probe(NamedTuple):
    claim: str
    model: str
    M: float | None = None
    P: float | None = None
    storm: str | None = None


PROBES = [
    # Spares
    Probe("csp without dorm is cold", "T csp A B; B lambda=1", M=2, storm="M=1.5"),
    Probe("dorm beats the keyword", "T hsp A B; B(1,0)", M=2),
    Probe("claims go left to right", "T or H; G wsp A S R; H wsp B S; S(0,0); R(0,0)", P=0.5),
    Probe("claims go left to right, reversed", "T or H; G wsp A R S; H wsp B S; S(0,0); R(0,0)", P=0),
    Probe("shared spare", "T and G H; G wsp A S; H wsp B S; S(1,0)", M=2),
    Probe("subtree as spare", "T wsp A N; N and B C; B(1,0); C(1,0)", M=2.5),
    Probe("nested primary stays dormant", "T wsp A N; N wsp B C; B(1,0); C(1,0)", M=3),
    Probe("dormant claim does not activate", "T wsp A N; N wsp B C; B(1,1); C(1,0)", M=2.5),
    Probe("dormant gate takes a shared spare", "T or G H; G wsp A N; N wsp B S; H wsp C S; A(0,0); S(0,0)", P=0.5),
    Probe("the top is active", "T or A; A(1,0)", M=1),
    Probe("events outside its cone are active", "T or A; F fdep X A; A(0,0); X(1,0)", M=1),
    Probe("outside gates compete", "T wsp A S; H wsp B S; S(0,0)", P=0.5),
    Probe("a spare also under the top is active", "T and G B; G wsp A B; B(1,0)", M=1.5),
    Probe("modules extend upward", "T or D; D(0,0); F fdep C D; G wsp A B; X and B C; B(1,0); C(1,0)", M=2),
    # Dependencies
    Probe("dependent follows trigger", "T pand A B; F fdep A B; B(0,0)", P=1),
    Probe("dependent does not tie with trigger", "T pand B A; F fdep A B; B(0,0)", P=0),
    Probe("dependents as listed", "T pand A B; F fdep X A B; A(0,0); B(0,0)", P=1, storm="P from 0 to 1"),
    Probe("dependents as listed, reversed", "T pand A B; F fdep X B A; A(0,0); B(0,0)", P=0, storm="P from 0 to 1"),
    *(
        Probe(
            f"race for a spare, {order}",
            f"T or G; G wsp A S; H wsp B S; F fdep Z {order}; A(0,0); B(0,0); S(0,0)",
            P=chance,
            storm="P from 0 to 1",
        )
        for order, chance in [("A B", 0), ("B A", 1)]
    ),
    Probe("cold dependents fail too", "T wsp A B; B(1,0); F fdep X B", M=1.25),
    Probe("cycles", "T and A B; F fdep A B; G fdep B A", M=0.5),
    Probe("dependency as input is dropped", "T and A F; F fdep X A", M=0.5),
    Probe("PDEP tosses one coin", "T and A B; F pdep=0.5 X A B; A(0,0); B(0,0)", P=0.5),
    Probe("two PDEPs toss two", "T and A B; F pdep=0.5 X A; G pdep=0.5 X B; A(0,0); B(0,0)", P=0.25),
    # Priority gates
    Probe("PAND takes a tie", "T pand G H; G or A; H or A", P=1),
    Probe("POR takes a tie", "T por G H; G or A; H or A", P=1),
    Probe("exclusive PAND refuses a tie", "T pand-excl G H; G or A; H or A", P=0, storm="P=1"),
    Probe("exclusive POR refuses a tie", "T por-excl G H; G or A; H or A", P=0, storm="P=1"),
    # Restrictions
    Probe("SEQ suspends later events", "T and A B; Q seq A B", M=2),
    Probe("SEQ blocks only the failure that completes a gate", "T or G; G and B C; Q seq A G", M=13 / 6),
    Probe("SEQ takes a tie", "T or H; G or A; H or A; Q seq G H", M=1),
    Probe("blocked dependent waits", "T or B; Q seq A B; F fdep X B; B(0,0)", M=1.5),
    Probe("SEQ as input fails with its last input", "T or Q; Q seq A B", M=2, storm="P=0"),
    Probe("MUTEX", "T or A; X mutex A B", P=0.5),
    Probe("MUTEX over a gate", "T or G; G and A B; X mutex G C", P=1 / 3),
    Probe("MUTEX beats FDEP", "T and A B; X mutex A B; F fdep A B", P=0),
    # Constant and Erlang events
    Probe("dorm has no effect on prob", "T wsp A B; B prob=0.3 dorm=0", P=0.3),
    Probe("failures at time 0 tie", "T pand A B; A prob=0.5; B prob=0.5", P=0.25, storm="P from 0 to 0.25"),
    Probe("a cold Erlang spare is wholly cold", "T wsp A B; B lambda=1 phases=2 dorm=0", M=3, storm="M=2.5"),
    Probe("FDEP fails an Erlang event at once", "T or B; B lambda=1 phases=2; F fdep X B", M=0.75, storm="M=1.25"),
    Probe("SEQ holds every phase", "T or B; B lambda=1 phases=2; Q seq A B", M=3, storm="M=2.5"),
    # What Storm accepts, and what it does not
    Probe("an event as the top", "A(2,1)", M=0.5),
    Probe("repeated inputs", "T 2of3 A A B", M=1),
    Probe("a primary is never free as a spare", "T wsp A B; H wsp B C; B(0,0)", M=1),
    Probe("a gate as dependent", "T or G; G and A B; F fdep X G", M=2 / 3, storm="refused"),
    Probe("its inputs are untouched", "T or A; G and A B; F fdep X G", M=1, storm="refused"),
    Probe("one primary for two gates", "T and G H; G wsp A B; H wsp A C; B(1,0); C(1,0)", M=2.5, storm="refused"),
    Probe("overlapping spares", "T wsp A G H; G or B C; H or B D; B(1,0); C(1,0); D(1,0)", M=1.75, storm="refused"),
    Probe("a primary that has failed from the start", "T wsp A B; A prob=1; B(1,0)", M=1, storm="refused"),
    Probe("a certain failure waits for its SEQ", "T or B; Q seq A B; B prob=1", M=1, storm="refused"),
    Probe("prob with lambda", "T or A; A lambda=1 prob=0.4", P=0.4, storm="refused"),
    Probe("res thins the hazard", "T or A; A lambda=1 res=0.5", M=2, storm="M=1"),
    Probe("a Weibull's rate is its scale", "T or A; A shape=2 rate=3", M=1.5 * math.sqrt(math.pi)),
    Probe("mean and stddev are those of the logarithm", "T or A; A mean=0.5 stddev=0.5", M=math.exp(0.625)),
]


def tree_of(model):
    statements = re.sub(r"\((\d),(\d)\)", r" lambda=\1 dorm=\2", model).split("; ")
    declared = [statement.split()[0] for statement in statements]
    statements += [f"{name} lambda=1 dorm=1" for name in sorted(set(re.findall(r"\b[A-Z]\b", model)) - set(declared))]
    return symdft.loads(";\n".join([f"toplevel {declared[0]}", *statements, ""]))


@pytest.mark.parametrize("method", ["auto", "piecewise", "simulate"])
@pytest.mark.parametrize("probe", PROBES, ids=lambda p: p.claim + (f" (Storm: {p.storm})" if p.storm else ""))
def test_probe(probe, method):
    life = symdft.solve(tree_of(probe.model), method=method, **{"samples": 20_000} if method == "simulate" else {})
    ever = 1 if probe.P is None else probe.P
    for measure, expected in [("unreliability", ever), ("mttf", probe.M if ever == 1 else math.inf)]:
        if expected is not None:
            (result,) = life.results(measure, math.inf)
            statistical = method == "simulate" and expected not in (0, math.inf)
            assert result.value == pytest.approx(expected, rel=1e-9, abs=2 * result.error if statistical else 0)
