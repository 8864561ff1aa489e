"""Copies, maintenance and the features that a method must declare."""

from fractions import Fraction

import pytest

import symdft
from symdft.model.meaning.features import FEATURES
from symdft.model.system import resolve

PLANT = """toplevel T; param n = 3; param k = 2; param r = 4;
T or Vote Pair Odd label="The \\u{22}whole\\u{22} plant";
Vote vot=k S; S lambda=1 repl=n mttr=0.25 test=10 label="Sensor";
Pair csp A B; A lambda=1 phases=3 interval=2 repair=lognormal(2, 0.5); B lambda=1 dorm=0 start_failure=0.1;
Odd xor C Up; Up not D; C lambda=1 repair=exponential(2) test=5 first_test=0; D prob=0.5;
Three 2of3 E; E prob=0.1 repl=3;
Common ccf=0.1 S; Load rdep=2 A C; Team crew=2 S; Round 2insp=r A Pair; Idle insp0.5 B; Solo ru_f C;"""


def test_what_is_written_reads_back():
    tree = symdft.loads(PLANT)
    assert tree["T"].label == 'The "whole" plant'
    assert symdft.loads(symdft.dumps(tree)) == tree


def test_the_meaning_of_a_maintained_plant():
    system = resolve(symdft.loads(PLANT), {"n": 4}, takes=FEATURES)
    copies = ("S[1]", "S[2]", "S[3]", "S[4]")
    assert (system.gates["Vote"].inputs, system.gates["Vote"].k, system.gates["Team"].inputs) == (copies, 2, copies)
    common, a, c = (system.parts[name] for name in ("Common", "A", "C"))
    assert (common.lifetime, common.repair, common.first_test) == (symdft.Exponential(Fraction(1, 10)), 4, 10)
    assert (a.repair, a.repair_law, a.interval) == (0, symdft.Lognormal(2, 0.5), 2)
    assert (c.repair, c.repair_law, c.first_test) == (2, None, 0)
    assert (system.gates["Round"].inputs, system.gates["Round"].period) == (("A",), symdft.Erlang(2, 4))
    assert "Idle" not in system.gates
    assert any("does nothing" in warning for warning in system.warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("T lambda=1 repl=2;", "cannot be the top"),
        ("T 2of3 A; A lambda=1 repl=4;", "write 2of4"),
        ("T vot3 A; A lambda=1 repl=2;", "threshold"),
        ("T or B; F fdep A B; A lambda=1 repl=2; B lambda=1;", "trigger"),
        ("T or A; C crew=1 T; A lambda=1;", "is a gate"),
        ("T or A; C crew=1 A; D crew=1 A; A lambda=1 repair=1;", "one crew"),
        ("T or A B; C ccf=0.1 A B; A lambda=1 test=1; B lambda=1 test=2;", "equal repair and tests"),
        ("T or A; I insp1 A; A lambda=1 phases=2 interval=3;", "past the 2 phases"),
    ],
)
def test_faults_are_named(text, cause):
    with pytest.raises(symdft.ModelError, match=cause):
        symdft.solve(symdft.loads(f"toplevel T; {text}"))


@pytest.mark.parametrize(
    "options", [{"method": "dtbn"}, {"method": "dbn"}, {"method": "dynamic"}, {"pieces": 2, "degree": 2}]
)
@pytest.mark.parametrize("attribute", ["start_failure=0.1", "test=5", "repair=fixed(1)"])
def test_a_method_refuses_what_it_has_no_rule_for(options, attribute):
    with pytest.raises(symdft.UsageError, match="no rule for"):
        symdft.solve(symdft.loads(f"toplevel T; T lambda=1 {attribute};"), **options)
