"""Importance against its definitions, worked out from the joint law by other means."""

import math
import pickle
from fractions import Fraction
from itertools import product

import mpmath
import pytest
from pytest import approx
from random_trees import random_tree
from static_trees import StaticTree, as_if_large

import symdft
from symdft.inference.planning import modularisation

mp = mpmath.MPContext()
mp.dps = 120


def measures(text, t=1, **options):
    """Those that follow from the joint law of the top and an event."""
    found = {}
    for result in symdft.importance(symdft.loads(text), t, **options):
        if result.measure != "fussell_vesely":
            found.setdefault(result.node, {})[result.measure] = result.value
    return found


def fussell_vesely(text, t=None, **options):
    results = symdft.importance(symdft.loads(text), t, **options)
    return {result.node: result.value for result in results if result.measure == "fussell_vesely"}


def defined(top, event, both):
    """The six measures from P(top), P(event) and P(both), as the textbooks write them."""
    top, event, both = (
        mp.mpf(x.numerator) / x.denominator if isinstance(x, Fraction) else x for x in (top, event, both)
    )
    high, low = both / event, (top - both) / (1 - event)
    cells = [(both, top * event), (top - both, top * (1 - event)), (event - both, (1 - top) * event)]
    cells.append((1 - top - event + both, (1 - top) * (1 - event)))
    values = {
        "birnbaum": high - low,
        "criticality": (high - low) * event / top,
        "diagnostic": both / top,
        "raw": high / top,
        "rrw": top / low if low else math.inf,
        "mutual_information": sum(p * mp.log(p / q, 2) for p, q in cells if p > 1e-110),
    }
    return approx({name: float(value) for name, value in values.items()}, rel=1e-9, abs=0)


def enumerated(chances, fails, event, seen=lambda state: True):
    weights = {}
    for values in product((0, 1), repeat=len(chances)):
        state = dict(zip(chances, values, strict=True))
        weights[values] = state, seen(state) * math.prod(p if state[e] else 1 - p for e, p in chances.items())
    total = sum(weight for _, weight in weights.values())
    tests = (fails, event, lambda state: fails(state) and event(state))
    return defined(*(sum(weight for state, weight in weights.values() if test(state)) / total for test in tests))


@pytest.mark.parametrize("scale", [1, Fraction(1, 10**7)])
def test_a_bridge_with_a_trigger_against_enumeration(scale):
    chances = {name: Fraction(i + 1, 10) * (scale if i else 1) for i, name in enumerate("ABCDEX")}
    text = "toplevel T; T or G1 G2 G3 G4; G1 and A B; G2 and C D; G3 and A E D; G4 and B E C; F fdep X D E;"
    text += "".join(f"{name} prob={p.numerator}/{p.denominator};" for name, p in chances.items())

    def down(state, name):
        return state[name] or (name in "DE" and state["X"])

    def fails(state):
        return any(all(down(state, name) for name in cut) for cut in ("AB", "CD", "AED", "BEC"))

    plain, given = measures(text), measures(text, given="G1>1")
    for name in chances:
        assert plain[name] == enumerated(chances, fails, lambda s, name=name: down(s, name))
        assert given[name] == enumerated(
            chances, fails, lambda s, name=name: down(s, name), lambda s: not s["A"] * s["B"]
        )


def test_a_weak_dependence_keeps_its_digits():
    found = measures("toplevel T; T or G H; G and A B; H and C D; A prob=0.5; B prob=1e-40; C prob=0.5; D prob=0.5;")
    assert found["A"]["birnbaum"] == approx(0.75e-40, rel=1e-12, abs=0)


def test_the_inputs_of_a_priority_gate():
    a, b, c = (1 - mp.exp(-rate) for rate in (1, 2, mp.mpf(1) / 10))
    gate = b - 2 * (1 - mp.exp(-3)) / 3
    top = gate + c - gate * c
    found = measures("toplevel T; T or P C; P pand A B; A lambda=1; B lambda=2; C lambda=0.1;")
    assert found["A"] == defined(top, a, gate + (a - gate) * c)
    assert found["B"] == defined(top, b, gate + (b - gate) * c)
    assert found["C"] == defined(top, c, c)


def test_a_cold_weibull_spare():
    def cdf(x):
        return 1 - mp.exp(-(x**2))

    with mp.workdps(25):
        top = mp.quad(lambda x: 2 * x * mp.exp(-(x**2)) * cdf(1 - x), [0, 1])
    found = measures("toplevel T; T csp A B; A shape=2 rate=1; B shape=2 rate=1;")
    assert found["A"] == defined(top, cdf(mp.mpf(1)), top)
    assert found["B"] == defined(top, top, top)


def test_a_failure_that_protects_has_negative_importance():
    found = measures("toplevel T; T por A B; A lambda=1; B lambda=1;")
    top, event = (1 - mp.exp(-2)) / 2, 1 - mp.exp(-1)
    assert found["B"] == defined(top, event, event**2 / 2) and found["B"]["birnbaum"] < 0


def test_infinite_zero_and_undefined():
    found = measures("toplevel T; T and A G; G or B N; A lambda=1; B lambda=1; N lambda=0; U lambda=1;")
    assert found["A"]["rrw"] == math.inf
    assert (found["U"]["birnbaum"], found["U"]["mutual_information"], found["U"]["raw"]) == (0, 0, approx(1))
    assert (found["N"]["birnbaum"], found["N"]["raw"], found["N"]["diagnostic"]) == (None, None, 0)
    assert list(found)[-1] == "N"
    assert set(measures("toplevel A; A lambda=1;", 0)["A"].values()) == {None, 0}


def test_what_underflows_in_doubles_is_not_taken_for_zero():
    found = measures("toplevel T; T or A G; G and B C; A prob=1e-200; B prob=1e-200; C prob=1e-200;")
    assert found["A"]["rrw"] == approx(1e200)
    assert measures("toplevel T; T and A B; A lambda=1000; B lambda=1;")["A"]["birnbaum"] == approx(1 - 1 / math.e)


def test_diagnosis_ranks_by_the_posterior():
    found = measures("toplevel T; T or A B; A lambda=1; B lambda=3;", 2, given="T=2")
    assert [(name, row["diagnostic"]) for name, row in found.items()] == [("B", approx(0.75)), ("A", approx(0.25))]


def test_the_ranking_follows_the_chosen_measure():
    text = "toplevel T; T or A G; G and B C; A prob=0.001; B prob=0.2; C prob=0.3;"
    assert (list(measures(text)), list(measures(text, by="diagnostic"))) == (["A", "B", "C"], ["C", "B", "A"])


@pytest.mark.parametrize(("kind", "seeds"), [("exponential", range(14)), ("smooth", (1, 2)), ("discrete", (1, 28))])
def test_random_trees_against_simulation(kind, seeds):
    compared = 0
    for seed in seeds:
        tree = symdft.loads(text := random_tree(seed, kind))
        for name, row in measures(text).items():
            if (
                name in tree.nodes
                and row["birnbaum"] is not None
                and 0.05 < symdft.solve(tree, node=name).cdf(1) < 0.95
            ):
                (high,), (low,) = (
                    symdft.solve(tree, given=name + seen, method="simulate", samples=4000).results("unreliability", 1)
                    for seen in ("<=1", ">1")
                )
                assert abs(row["birnbaum"] - high.value + low.value) < 2 * (high.error + low.error), (seed, name)
                compared += 1
    assert compared >= len(seeds)


def test_the_vehicle_model_against_one_posterior_an_event(shared):
    tree = symdft.load(shared / "corpus/vehicle/vgs_7.dft")
    shares = [result for result in symdft.importance(tree, 1e4) if result.measure == "diagnostic"]
    assert len(shares) == len(tree.events)
    for result in shares[::5]:
        expected = symdft.solve(tree, node=result.node, given=f"{tree.top}<=10000").cdf(1e4)
        assert result.value == approx(expected, rel=1e-10, abs=0)


def test_refusals():
    with pytest.raises(symdft.UsageError, match="evidence together with repair"):
        measures("toplevel A; A lambda=1 repair=1;", given="A<=1")
    with pytest.raises(symdft.UsageError, match="give one with -t"):
        measures("toplevel A; A lambda=1;", None)
    with pytest.raises(symdft.UsageError, match=r"Fussell-Vesely.*NOT"):
        measures("toplevel T; T xor A B; A prob=0.1; B prob=0.2;", by="fussell_vesely")
    with pytest.raises(symdft.UsageError, match="impossible"):
        measures("toplevel T; T and A B; A lambda=1; B lambda=1;", given=["T<=1", "A>1"])
    with pytest.raises(symdft.UsageError, match="times start at 0"):
        measures("toplevel A; A lambda=1;", -1)


def test_a_float_time_means_what_it_prints_as():
    found = measures("toplevel T; T or A G; G and B C; A lambda=3000; B lambda=1; C dist=fixed(0.3);", 0.3)
    assert (found["C"]["diagnostic"], found["A"]["rrw"]) == approx((1, 1 / (1 - math.exp(-0.3))))
    found = measures("toplevel T; T 2of3 A B C; A lambda=1; B lambda=0.01; C lambda=1e-9;", 0.1, given="C>0.1")
    assert found["C"]["birnbaum"] is None


def test_a_module_whose_survival_underflows():
    results = symdft.importance(symdft.loads("toplevel T; T csp A B; A lambda=1; B lambda=1;"), 800)
    birnbaum = next(result for result in results if (result.node, result.measure) == ("A", "birnbaum"))
    assert birnbaum.value == approx(1) and 1e-17 < birnbaum.error < 1e-10


def test_results_pickle_with_their_warnings_and_beyond_the_range_of_doubles():
    tree = symdft.loads("toplevel T; T and A B C; A prob=1e-200; B prob=1e-200; C prob=1e-200; N lambda=0;")
    ranked = symdft.importance(tree, 1)
    assert abs(ranked[0].value / mp.mpf("1e-400") - 1) < 1e-10
    for found in (ranked, symdft.cuts(tree)):
        copy = pickle.loads(pickle.dumps(found))
        assert copy == found and copy.warnings == found.warnings != []


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("negations", [False, True])
def test_random_static_trees_against_enumeration(negations, large, monkeypatch):
    if large:
        as_if_large(monkeypatch)
    for seed in range(12):
        tree = StaticTree(seed, negations, events=7)
        failing = set(filter(tree.fails, tree.states))
        top = tree.probability(failing.__contains__, Fraction)
        found, shares = measures(tree.text, None), negations or fussell_vesely(tree.text, by="fussell_vesely")
        for name, chance in tree.chances.items() if 0 < top < 1 else ():
            both = tree.probability({own for own in failing if name in own}.__contains__, Fraction)
            if both == top * chance:
                assert (found[name]["birnbaum"], found[name]["raw"]) == (0, approx(1)), tree.text
            else:
                assert found[name] == defined(top, chance, both), tree.text
            if not negations:
                union = {own for own in failing for cut in tree.cuts if name in cut and cut <= own}
                assert shares[name] == approx(tree.probability(union.__contains__) / top, rel=1e-11, abs=0), tree.text


def test_weak_dependences_in_shared_logic_keep_their_digits_in_doubles(monkeypatch):
    monkeypatch.setattr("symdft.analysis.importance.ranking.multiprecision", None)
    text = "toplevel T; T or G H J; G and A B C; H and B D; J and C E;"
    found = measures(text + "A prob=0.5; B prob=1e-20; C prob=1e-20; D prob=0.5; E prob=0.5;", None)
    assert found["A"]["birnbaum"] == approx(0.25e-40, rel=1e-12, abs=0)


def test_fussell_vesely_needs_no_time_and_differs_from_the_diagnostic_measure():
    text = "toplevel Leak; Leak or Seals Crack; Seals and Inner Outer; Inner prob=0.1; Outer prob=0.2; Crack prob=0.3;"
    assert fussell_vesely(text) == approx({"Inner": 0.02 / 0.314, "Outer": 0.02 / 0.314, "Crack": 0.3 / 0.314})


def test_fussell_vesely_counts_an_events_own_failure_and_stops_at_dynamic_modules():
    a, x, b = (1 - math.exp(-rate) for rate in (1, 2, 3))
    text = "toplevel T; T and A B; F fdep X A; A lambda=1; X lambda=2; B lambda=3;"
    assert fussell_vesely(text, 1) == approx({"A": a / b, "X": x / b, "B": 1})
    text = "toplevel T; T or A G; G csp B C; A lambda=1; B lambda=1; C lambda=1;"
    assert fussell_vesely(text, 1) == {}
    assert fussell_vesely(text, 1, by="fussell_vesely") == {"A": approx(a / (1 - 2 / math.e**2)), "B": None, "C": None}


def test_house_events_are_part_of_the_logic():
    events = [symdft.Event(name, symdft.Probability(0.5)) for name in "AB"] + [symdft.Event("H", symdft.House(1))]
    gates = [symdft.Gate("T", "and", ["A", "G"]), symdft.Gate("G", "or", ["H", "B"])]
    tree = symdft.FaultTree("T", gates + events)
    assert {r.node: r.value for r in symdft.importance(tree) if r.measure == "fussell_vesely"} == {"A": 1, "B": 0}
    assert [cut.events for cut in symdft.cuts(tree)] == [("A",)]


@pytest.mark.parametrize("t", [0.5, math.inf])
def test_independent_repairs(t):
    rates = {"A": (1, 3), "B": (2, 5), "C": (mp.mpf(1) / 10, 7)}
    chances = {name: mp.mpf(a) / (a + b) * (1 - mp.exp(-(a + b) * t)) for name, (a, b) in rates.items()}
    text = "toplevel T; T or G C; G and A B; A lambda=1 repair=3; B lambda=2 repair=5; C lambda=0.1 repair=7;"
    for name, row in measures(text, t).items():
        assert row == enumerated(chances, lambda s: s["C"] or s["A"] * s["B"], lambda s, name=name: s[name])


def test_a_shared_crew_in_the_long_run():
    # With λ = 1 and μ = 2, none, one and both are down in the ratio 1 : 1 : 1/2.
    found = measures("toplevel T; T and A B; K crew=1 A B; A lambda=1 repair=2; B lambda=1 repair=2;", math.inf)
    assert found["A"] == found["B"] == defined(Fraction(1, 5), Fraction(2, 5), Fraction(1, 5))


def test_with_proof_tests_the_long_run_averages_each_probability():
    def mean(function):
        return float(mp.quad(lambda t: function(1 - mp.exp(-t / 10), 1 - mp.exp(-t / 5)), [0, 2]) / 2)

    text = "toplevel T; T or G C; G and A B; A lambda=0.1 test=2; B lambda=0.1 test=2; C lambda=0.2 test=2;"
    text += "Idle lambda=1 test=2;"
    with mp.workdps(20):
        top, perfect, failed = (mean(lambda a, c, q=q: c + (1 - c) * a * q(a)) for q in (abs, lambda a: 0, lambda a: 1))
        through_cuts = mean(lambda a, c: a * a)
    found = measures(text, math.inf)
    expected = {
        "birnbaum": failed - perfect,
        "criticality": 1 - perfect / top,
        "raw": failed / top,
        "rrw": top / perfect,
    }
    assert {name: found["A"][name] for name in expected} == approx(expected, rel=1e-9, abs=0)
    assert fussell_vesely(text, math.inf)["A"] == approx(through_cuts / top, rel=1e-9, abs=0)
    assert (found["Idle"]["birnbaum"], found["Idle"]["rrw"]) == (0, approx(1))


def test_load_sharing_and_a_failure_to_start():
    found = measures("toplevel T; T and A B; R rdep=3 A B; A lambda=1; B lambda=1;")
    works = mp.exp(-2) + mp.quad(lambda u: mp.exp(-2 * u - 3 * (1 - u)), [0, 1])
    top = 1 - mp.exp(-1) - (works - mp.exp(-2))
    assert (found["A"], found["B"]) == (defined(top, 1 - mp.exp(-1), top), defined(top, 1 - works, top))
    found = measures("toplevel T; T and A B; A lambda=1 start_failure=0.25; B lambda=1;")
    a, b = 1 - 0.75 * mp.exp(-1), 1 - mp.exp(-1)
    assert found["A"] == defined(a * b, a, a * b)


@pytest.mark.parametrize(("gate", "supply"), [("or", "lambda=0.1"), ("and", "shape=2 rate=5")])
def test_events_inside_subsystems_that_share_a_supply(gate, supply, monkeypatch):
    """The product of the subsystems, with one event watched, against their joint exploration."""
    text = f"toplevel T; T {gate} U0 U1; N {supply};"
    for i in range(2):
        text += f"U{i} 2of3 G{i}0 G{i}1 G{i}2; S{i} lambda=0.4 dorm=0; F{i} fdep N P{i}0;"
        text += "".join(f"G{i}{j} csp P{i}{j} S{i}; P{i}{j} lambda=0.3;" for j in range(3))
    products, multiply = [], modularisation.multiply
    monkeypatch.setattr(modularisation, "multiply", lambda *given: products.append(multiply(*given)) or products[-1])
    found = measures(text)
    assert sum(cluster.arity == 4 for cluster in products) == len(found) == 9
    monkeypatch.setattr(modularisation.Planner, "_product", lambda *_: None)
    for event, row in measures(text).items():
        assert found[event] == approx(row, rel=1e-9, abs=0)
