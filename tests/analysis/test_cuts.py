"""Cuts against enumeration, formulas, the engine's early unreliability, and simulation."""

import math
import random
from collections import Counter
from itertools import combinations

import pytest
from pytest import approx
from random_trees import random_tree
from static_trees import StaticTree, as_if_large

import symdft
from symdft.analysis.cuts import cut_sequences


def listed(text, t=1, **options):
    return {str(cut): cut.value for cut in symdft.cuts(symdft.loads(text), t, **options)}


def F(x):
    return -math.expm1(-x)


def static_tree(seed):
    rng = random.Random(seed)
    rates = {f"E{i}": rng.randint(1, 99) / 100 for i in range(7)}
    gates = {}
    for i in range(5):
        inputs = rng.sample([*rates, *gates], 3)
        gates[f"G{i}"] = (rng.randint(1, 3), inputs)
    gates["T"] = (rng.randint(1, 2), ["G4", "G3", "G2"])
    return rates, gates


@pytest.mark.parametrize("seed", range(30))
def test_static_trees_against_every_subset(seed):
    rates, gates = static_tree(seed)
    mutex = ["E0", "G1"] if seed % 2 else []

    def failed(events):
        down = set(events)
        for name, (k, inputs) in gates.items():
            down |= {name} if len(down.intersection(inputs)) >= k else set()
        return down

    minimal = []
    for size in range(1, 8):
        for events in map(set, combinations(rates, size)):
            if "T" in failed(events) and not any(known <= events for known in minimal):
                minimal.append(events)
    minimal = [events for events in minimal if len(failed(events).intersection(mutex)) < 2]
    values = sorted((math.prod(F(rates[e]) for e in events) for events in minimal), reverse=True)
    lines = [f"{name} vot{k} {' '.join(inputs)};" for name, (k, inputs) in gates.items()]
    lines += [f"{name} lambda={rate};" for name, rate in rates.items()] + ["M mutex E0 G1;"] * bool(mutex)
    tree = symdft.loads("toplevel T;" + "".join(lines))
    assert {frozenset(cut.events) for cut in symdft.cuts(tree, 1, limit=99)} == set(map(frozenset, minimal))
    assert [cut.value for cut in symdft.cuts(tree, 1, limit=3)] == approx(values[:3], rel=1e-12, abs=0)
    small = symdft.cuts(tree, 1, limit=99, max_size=2)
    assert {frozenset(cut.events) for cut in small} == {frozenset(e) for e in minimal if len(e) <= 2}


def test_a_priority_gate_gives_a_sequence_with_its_own_probability():
    found = listed("toplevel T; T and P C; P pand A B; A lambda=1; B lambda=2; C lambda=3;")
    assert found == approx({"A -> B, C": (F(2) - 2 / 3 * F(3)) * F(3)}, rel=1e-10, abs=0)


def test_a_cold_spare_is_a_sequence_and_a_warm_one_a_set():
    model = "toplevel T; T wsp A B; A lambda=1; B lambda=1 dorm={};"
    assert listed(model.format(0)) == approx({"A -> B": 1 - 2 / math.e})
    assert listed(model.format(0.5)) == approx({"A, B": 1 - math.exp(-1) * (1 + 2 * F(0.5))})


def test_a_larger_set_is_minimal_in_the_orders_that_a_smaller_one_misses():
    found = listed("toplevel T; T or P G; P pand A B; G and A B C; A lambda=1; B lambda=1; C lambda=1;")
    rest = dict.fromkeys(["B -> A -> C", "B -> C -> A", "C -> B -> A"], F(1) ** 3 / 6)
    assert found == approx({"A -> B": F(1) ** 2 / 2, **rest}, rel=1e-10, abs=0)


def test_a_rival_can_take_the_shared_spare():
    found = listed("toplevel G; G csp A S; H csp B S; A lambda=1; B lambda=1; S lambda=1;")
    assert set(found) == {"A -> S", "B -> A"}


def test_triggers_coins_and_common_causes_are_events():
    model = "toplevel T; T and A B; P pdep=0.25 X A B; C ccf=0.1 A B; A lambda=1; B lambda=1; X lambda=2;"
    assert listed(model) == approx({"A, B": F(0.9) ** 2, "P, X": F(2) / 4, "C": F(0.1)}, rel=1e-12, abs=0)


def test_events_at_time_0_take_no_place_in_a_sequence():
    assert listed("toplevel T; T pand A B; A prob=0.2; B lambda=1;") == approx({"A, B": 0.2 * F(1)})
    found = symdft.cuts(symdft.loads("toplevel T; T pand B A; A prob=0.2; B lambda=1;"), 1)
    assert found == [] and "has no cut" in found.warnings[-1]


def test_many_orders_of_one_set_are_counted():
    events = "".join(f"{name} lambda=1;" for name in "ABCDE")
    (cut,) = symdft.cuts(symdft.loads(f"toplevel T; T pand G E; G and A B C D; {events}"), 1)
    assert (cut.orders, cut.sequences[0][-1]) == (24, "E")
    assert cut.value == approx(F(1) ** 5 / 5, rel=1e-10, abs=0)


def test_notes_count_what_is_left_out():
    events = [f"E{i}" for i in range(40)]
    tree = symdft.loads(
        f"toplevel T; T or X V; X lambda=1; V vot5 {' '.join(events)}; {' lambda=0.1;'.join(events)} lambda=0.1;"
    )
    assert symdft.cuts(tree, 1, limit=3).warnings == [
        f"left out by the limit: {math.comb(40, 5) - 2:,} cuts, of probability {F(0.1) ** 5:.2g} or less"
    ]
    assert symdft.cuts(tree, 1, max_size=4).warnings == ["left out by size: 658,008 cuts of more than 4 events"]


def test_a_search_that_stops_early_bounds_what_it_missed(monkeypatch):
    tree = symdft.loads("toplevel T; T or X P; P pand A B C D;" + "".join(f"{e} lambda=0.1;" for e in "XABCD"))
    missed = symdft.cuts(tree, 1)[1].value
    monkeypatch.setattr(cut_sequences, "MOST_STEPS", 1000)
    found = symdft.cuts(tree, 1)
    assert [str(cut) for cut in found] == ["X"] and "stopped early" in found.warnings[0]
    assert missed < float(found.warnings[0].split()[-1]) < 0.1


def test_early_on_the_cuts_add_up_to_the_unreliability():
    checked = 0
    for seed in range(60):
        text = random_tree(seed, "exponential")
        if "pdep" not in text and "prob" not in text:
            tree = symdft.loads(text)
            total = sum(cut.value for cut in symdft.cuts(tree, 1e-7, limit=200))
            assert total == approx(symdft.solve(tree).cdf(1e-7), rel=1e-4, abs=0), text
            checked += total > 0
    assert checked > 20


def test_a_weibull_sequence_against_simulation():
    tree = symdft.loads("toplevel T; T pand G C; G csp A B; A shape=2 rate=1; B shape=1.5 rate=1; C shape=3 rate=2;")
    (cut,), (run,) = symdft.cuts(tree, 3), symdft.solve(tree, method="simulate").results("unreliability", 3)
    assert str(cut) == "A -> B -> C" and abs(cut.value - run.value) < 2 * run.error


def test_a_long_chain_needs_no_recursion():
    gates = "".join(f"G{i} or E{i} G{i + 1}; H{i} and E{i} S; E{i} lambda={i + 1}e-6;" for i in range(1500))
    text = f"toplevel T; T or G0 W; W or {' '.join(f'H{i}' for i in range(1500))}; {gates} G1500 lambda=0; S lambda=1;"
    assert list(listed(text, limit=2)) == ["E1499", "E1498"]


@pytest.mark.parametrize(
    ("options", "message"), [({"limit": 0}, "limit"), ({"max_size": 1.5}, "max_size"), ({"t": [1, 2]}, "one time")]
)
def test_bad_options_are_named(options, message):
    with pytest.raises(symdft.UsageError, match=message):
        listed("toplevel A; A lambda=1;", **options)


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("negations", [False, True])
def test_sets_and_their_counts_with_no_time(negations, large, monkeypatch):
    if large:
        as_if_large(monkeypatch)
    for seed in range(30):
        tree = StaticTree(seed, negations)
        model = symdft.loads(tree.text)
        found = symdft.cuts(model, limit=99)
        assert {frozenset(cut.events) for cut in found} == set(tree.cuts), tree.text
        assert found.counts == Counter(map(len, tree.cuts)) and "no time" not in str(found.warnings)
        values = sorted((math.prod(map(tree.chances.get, cut)) for cut in tree.cuts if len(cut) < 4), reverse=True)
        assert [cut.value for cut in symdft.cuts(model, limit=2, max_size=3)] == approx(values[:2], rel=1e-12, abs=0)


def test_counts_are_exact_however_many():
    found = symdft.cuts(symdft.loads("toplevel T; T or X V; X prob=0.1; V vot40 A; A prob=0.1 repl=100;"), limit=2)
    assert found.counts == {1: 1, 40: math.comb(100, 40)} and found[1].events[0] == "A[1]"


def test_with_repair_a_cut_is_down():
    model = "toplevel T; T or G C; G and A B; A lambda=1 repair=3; B lambda=1 repair=4; C lambda=1 repair=9;"
    assert listed(model, None) == approx({"C": 0.1, "A, B": 0.05}, rel=1e-12, abs=0)
    assert listed(model)["A, B"] == approx(F(4) * F(5) / 20, rel=1e-12, abs=0)
    # With one repairer, λ = 1 and μ = 2, none, one and both are down in the ratio 1 : 1 : 1/2.
    crew = "toplevel T; T and A B; K crew=1 A B; A lambda=1 repair=2; B lambda=1 repair=2;"
    assert listed(crew, math.inf) == approx({"A, B": 0.2}, rel=1e-12, abs=0)
    # For a cold spare the ratio is 1 : 1/2 : 1/8.
    standby = "toplevel T; T csp A B; A lambda=1 repair=2; B lambda=1 repair=2;"
    assert listed(standby, math.inf) == approx({"A -> B": 1 / 13}, rel=1e-12, abs=0)


def test_events_that_are_tested_together_are_down_together():
    found = listed("toplevel T; T or G C; G and A B; A lambda=0.1 test=1; B lambda=0.1 test=1; C prob=0.003;", math.inf)
    assert found == approx({"A, B": 1 - 20 * F(0.1) + 5 * F(0.2), "C": 0.003}, rel=1e-9, abs=0)
    assert list(found) == ["A, B", "C"]  # the product of the two means is only 0.0023


def test_load_sharing_and_failures_to_start():
    shared = listed("toplevel T; T and A B; R rdep=2 A B; S rdep=2 B A; A lambda=1; B lambda=1;")
    assert shared == approx({"A, B": 1 - 3 * math.exp(-2)}, rel=1e-10, abs=0)
    switch = listed("toplevel T; T csp A B; A lambda=1; B lambda=0 start_failure=0.25;")
    assert switch == approx({"A -> B": F(1) / 4}, rel=1e-10, abs=0)
    assert listed("toplevel A; A lambda=1 start_failure=0.25;") == approx({"A": F(1), "A fails to start": 0.25})


def test_negation_inside_a_dynamic_module_is_refused():
    with pytest.raises(symdft.UsageError, match='NOT gate "N"'):
        listed("toplevel T; T pand N B; N not A; A prob=0.5; B lambda=1;")
