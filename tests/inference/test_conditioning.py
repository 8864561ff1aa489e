"""Conditioning on a shared part, against the joint states of the same tree."""

import math

import pytest

import symdft
from symdft import limits
from symdft.inference.planning import conditioning
from symdft.inference.planning.conditioning import Conditioned

UNIT = "G# wsp A# M#; M# or S# X; P# pand B# G#; A# lambda=# phases=2; S# lambda=0.# dorm=0.5; B# lambda=1;"
DEPENDENT = (
    "G# csp A# S#; P# pand-excl G# B#; F# pdep=0.# X A# B#; A# lambda=#; S# lambda=2 start_failure=0.1; B# lambda=1;"
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("unit", "top", "shared"),
    [
        (UNIT, "T 2of3 G1 P2 G3;", "lambda=0.4"),
        (UNIT, "T or U G3; U and P1 P2 X W; W shape=2 rate=1;", "shape=1.5 rate=2"),
        (DEPENDENT, "T or U P3; U and G1 P2;", "lambda=30 prob=0.5"),
    ],
    ids=["a vote", "other laws beside it", "a stiff trigger that may never fail"],
)
def test_it_agrees_with_the_joint_states(unit, top, shared, monkeypatch):
    tree = symdft.loads(f"toplevel T; {top} X {shared} dorm=1;" + "".join(unit.replace("#", i) for i in "123"))

    def answers(large):
        monkeypatch.setattr(conditioning, "_LARGE", large)
        monkeypatch.setattr(conditioning, "_WORTHWHILE", 2)
        monkeypatch.setattr(conditioning, "_MANY_STATES", 1)
        life = symdft.solve(tree)
        assert isinstance(life._plan, Conditioned) == (large == 1)
        return [*life.cdf([0, 0.01, 1, math.inf]), *life.sf([3]), *life.pdf([0, 1]), life.mean()]

    assert answers(1) == pytest.approx(answers(99), rel=1e-9, abs=0)


def test_five_triads_on_one_network_element_are_not_multiplied(monkeypatch):
    def tree(count):
        gates = "".join(f"G#{i} csp A#{i} M#; A#{i} lambda=1 phases=2;" for i in range(3))
        triad = f"V# 2of3 G#0 G#1 G#2; {gates} M# or S# X; S# lambda=1 phases=2 dorm=0;"
        names = "abcde"[:count]
        top = f"T or {' '.join(f'V{name}' for name in names)}; X lambda=1 dorm=1;"
        return symdft.loads(f"toplevel T; {top}" + "".join(triad.replace("#", name) for name in names))

    monkeypatch.setattr(limits, "STATES", 500)
    monkeypatch.setattr(limits, "MARKOV_STATES", 500)
    # Early on, two triads hardly ever fail together.
    assert symdft.solve(tree(5)).cdf(1e-3) == pytest.approx(5 * symdft.solve(tree(1)).cdf(1e-3), rel=1e-9, abs=0)
