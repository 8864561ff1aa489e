"""The method bounds. Small models go the way of large ones, and every round must hold the true value."""

import csv
import json
import math
import pickle
import random
from contextlib import suppress
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from random_trees import extended_tree, random_tree, seeds
from scipy import stats
from static_trees import StaticTree

import symdft
from symdft import limits
from symdft.analysis.solve import bounds
from symdft.inference.bounds import alike, clusters, likeliest, likeliest_large, planning, rounds
from symdft.inference.diagram import construction
from symdft.inference.planning import static_logic


@pytest.fixture
def each_round(monkeypatch):
    """The intervals of a question, round by round, with nothing small enough to be solved exactly at once."""
    found, advance = [], rounds.Rounds.advance

    def refuse(*_, **__):
        raise symdft.LimitError("the exact engine is left out")

    monkeypatch.setattr(bounds, "auto", refuse)
    monkeypatch.setattr(static_logic, "decided_at_once", lambda *_: None)
    for name in ("SMALL_DIAGRAM", "SMALL_CLUSTER", "SMALL_CHAIN"):
        monkeypatch.setattr(planning, name, 0)
    for module in (alike, likeliest, likeliest_large):
        monkeypatch.setattr(module, "_WORK", 10)
    monkeypatch.setattr(clusters, "WORTH_COMPILING", math.inf)
    monkeypatch.setattr(rounds, "EFFORTS", [3.0**i for i in range(1, 12)])
    monkeypatch.setattr(rounds.Rounds, "advance", lambda self, focus: found.append(advance(self, focus)) or found[-1])

    def ask(text, t, measure="unavailability", digits=8):
        found.clear()
        life = symdft.solve(symdft.loads(text), method="bounds", digits=digits, time_limit=math.inf)
        results = life.results(measure, t)
        return [*found, np.array([(result.low, result.high) for result in results]).T]

    return ask


def check(intervals, truth, closes=1e-7, rounding=1e-12):
    """Each holds the truth and the last is tight. Returns how many were neither tight nor trivial."""
    for low, high in intervals:
        assert np.all(low <= np.multiply(truth, 1 + rounding)), (low, truth)
        assert np.all(high >= np.multiply(truth, 1 - rounding)), (high, truth)
    assert closes is None or np.all(np.diff(intervals[-1], axis=0) <= np.multiply(truth, closes) + 1e-250)
    return sum(np.any((high > low * 1.001) & ((low > 0) | (high < 1))) for low, high in intervals)


@pytest.mark.parametrize("negations", [False, True])
def test_static_trees_against_enumeration(each_round, negations):
    loose = 0
    for seed in seeds(20):
        tree = StaticTree(seed, negations, events=9, gates=18)
        if 0 < (truth := tree.probability(tree.fails)) < 0.999:
            with suppress(symdft.LimitError):  # the rewriting left no gate to bound
                loose += check(each_round(tree.text, 1), truth)
    assert loose > 5


def ring(size, law):
    """It fails when two neighbours have."""
    pairs = [f"N{i} and E{i} E{(i + 1) % size}; E{i} {law};" for i in range(size)]
    return f"toplevel T; T or {' '.join(f'N{i}' for i in range(size))};" + "".join(pairs)


def ring_fails(size, p):
    """By the transfer matrix, in fractions."""
    p = Fraction(p)
    return float(1 - np.linalg.matrix_power(np.array([[1 - p, p], [1 - p, 0]], object), size).trace())


def test_a_curve_keeps_its_relative_accuracy_down_to_tiny_probabilities(each_round):
    times = [0, 1e-30, 1e-6, 0.01, 1, math.inf]
    truth = [ring_fails(12, -math.expm1(-t)) for t in times]
    assert check(each_round(ring(12, "lambda=1"), times, "unreliability"), truth)
    check(each_round(ring(12, "lambda=1"), 0.3, "reliability")[-1:], 1 - ring_fails(12, -math.expm1(-0.3)))


def test_repaired_parts_under_a_large_diagram(each_round):
    down = 1 / 10 * -math.expm1(-10 * 0.2)
    assert check(each_round(ring(12, "lambda=1 repair=9"), 0.2), ring_fails(12, down))


def grid(size):
    """It fails when two neighbours have, and each event has the probability 0.02."""
    cells = [(i, j) for i in range(size) for j in range(size)]
    pairs = [f"E{i}_{j} E{k}_{m}" for i, j in cells for k, m in ((i + 1, j), (i, j + 1)) if (k, m) in cells]
    lines = [f"N{i} and {pair};" for i, pair in enumerate(pairs)] + [f"E{i}_{j} prob=0.02;" for i, j in cells]
    return f"toplevel T; T or {' '.join(f'N{i}' for i in range(len(pairs)))};" + "".join(lines)


def grid_fails(size):
    """Row by row, each as bits."""
    rows = [row for row in range(2**size) if not row & row << 1]
    chances = np.array([0.02 ** row.bit_count() * 0.98 ** (size - row.bit_count()) for row in rows])
    step = np.array([[not a & b for b in rows] for a in rows]) * chances
    return 1 - (chances @ np.linalg.matrix_power(step, size - 1)).sum()


def test_fewer_digits_take_fewer_rounds(each_round):
    rough, fine = (each_round(grid(5), 1, digits=digits) for digits in (1, 8))
    assert len(rough) < len(fine)
    assert check(rough[-1:], grid_fails(5), closes=0.25)


def test_full_memory_leaves_the_last_bounds_and_a_warning(each_round, monkeypatch):
    monkeypatch.setattr(limits, "DIAGRAM_NODES", 1500)
    life = symdft.solve(symdft.loads(grid(7)), method="bounds", time_limit=math.inf)
    (result,) = life.results("unreliability", 1)
    assert result.low < grid_fails(7) < result.high
    assert "fewer than 10 digits at the limit of their size" in life.warnings[0]


def against_the_exact_engine(each_round, texts, measure="unreliability", times=(0, 0.05, 1.25), closes=1e-7):
    """The models that it answers, and in which something is left to bound."""
    cases = []
    for text in texts:
        with suppress(symdft.LimitError), pytest.MonkeyPatch.context() as patch:
            patch.setattr(static_logic, "decided_at_once", construction.decided_at_once)
            truth = symdft.solve(symdft.loads(text), time_limit=math.inf).results(measure, times)
            cases.append((each_round(text, times, measure), [result.value for result in truth]))
    return sum(check(*case, closes, rounding=1e-9) for case in cases)


@pytest.mark.parametrize(("lifetimes", "count"), [("closed", 14), ("discrete", 8), ("smooth", 3)])
def test_the_likeliest_states_against_the_exact_engine(each_round, lifetimes, count):
    assert against_the_exact_engine(each_round, (random_tree(seed, lifetimes) for seed in seeds(count))) > count / 3


def test_the_compiled_search_against_the_exact_engine(each_round, monkeypatch):
    monkeypatch.setattr(clusters, "WORTH_COMPILING", 0)
    texts = [random_tree(seed, "closed", events=8) for seed in seeds(12)]
    texts += [extended_tree(seed, "loaded", events=6) for seed in seeds(8)]
    assert against_the_exact_engine(each_round, texts, times=(0, 0.05, 1.25, math.inf)) > 15


@pytest.mark.parametrize("measure", ["unreliability", "unavailability"])
def test_repair_chains_against_the_exact_engine(each_round, measure):
    texts = [extended_tree(seed, family, events=3) for seed in seeds(3) for family in ("crews", "tested")]
    assert against_the_exact_engine(each_round, texts, measure) > 2


def unlike_units(seed):
    """A vote of units with one shape and any rates, perhaps with shared spares, a load and a failure to start."""
    rng, lines = random.Random(seed), []
    size, shared = rng.randint(2, 3), " ".join(["S", "R"][: rng.randint(1, 2)])
    shape = rng.choice(["G# wsp A# @;", "G# wsp A# B# @;", "G# wsp U# @; U# and A# B#;", "G# pand A# U#; U# or B# S;"])
    start = rng.choice(["", "start_failure=0.2"])
    for i in map(str, range(size)):
        lines += [shape.replace("#", i).replace("@", shared)]
        lines += [
            f"{name}{i} lambda={rng.uniform(0.5, 1.5):.2f} dorm={rng.choice([0.2, 0.5, 1])} {start};" for name in "AB"
        ]
    units, load = " ".join(f"G{i}" for i in range(size)), " ".join(f"A{i}" for i in range(size))
    lines += [f"T {rng.randint(1, size)}of{size} {units}; S lambda=0.7 dorm=0.5; R lambda=1.3 dorm=0;"]
    return "toplevel T;" + "".join(lines) + rng.choice(["", f"L rdep=2 S {load};"])


def test_ranges_of_rates_against_the_exact_engine(each_round, monkeypatch):
    monkeypatch.setattr(likeliest, "_WORK", 0)
    monkeypatch.setattr(alike, "_WORK", 1000)
    monkeypatch.setattr(alike, "_STEPS", 100)
    assert against_the_exact_engine(each_round, map(unlike_units, seeds(12)), closes=None) > 10


def test_a_pool_of_many_unlike_pumps_lies_between_pools_of_like_ones():
    """With one cold spare, two of n like pumps are down at the third failure, after rates nλ, nλ and (n − 1)λ."""
    rates = [1 + i / 1000 for i in range(60)]
    units = "".join(f"G{i} csp A{i} S; A{i} lambda={rate};" for i, rate in enumerate(rates))
    tree = symdft.loads(f"toplevel T; T 2of60 {' '.join(f'G{i}' for i in range(60))}; S lambda=1 dorm=0; {units}")
    (result,) = symdft.solve(tree, method="bounds", digits=2, time_limit=math.inf).results("unreliability", 1e-6)
    slow, fast = (60 * 60 * 59 * (rate * 1e-6) ** 3 / 6 for rate in (1.025, 1.033))
    assert slow < result.low < result.high < fast


def test_a_large_cluster_under_not_and_xor(each_round, monkeypatch):
    """The top is less likely once the cluster has failed, so the cluster's upper bound gives its lower one."""
    monkeypatch.setattr(planning, "SMALL_DIAGRAM", math.inf)
    text = "toplevel T; T or X Y; X xor P C; Y and N D; N not P; P pand A B E F;"
    text += "A lambda=1; B lambda=1; E lambda=1; F lambda=1; C prob=0.3; D prob=0.6;"
    p = math.expm1(-1) ** 4 / 24
    assert check(each_round(text, 1), p * 0.7 + (1 - p) * (1 - 0.7 * 0.4))


def test_refusals_name_the_method_where_it_applies(monkeypatch):
    monkeypatch.setattr(limits, "STATES", 3)
    monkeypatch.setattr(limits, "MARKOV_STATES", 3)
    tree = symdft.loads("toplevel T; T pand A B C D; " + "".join(f"{name} lambda=1;" for name in "ABCD"))
    with pytest.raises(symdft.LimitError, match="--method bounds"):
        symdft.solve(tree).cdf(1)
    with pytest.raises(symdft.LimitError) as refusal:
        symdft.importance(tree, 1)
    assert "bounds" not in refusal.value.remedy
    tree = symdft.loads("toplevel T; T and A B; A dist=weibull(2, 1) repair=1; B lambda=1 repair=1;")
    with pytest.raises(symdft.LimitError, match=r'bounds cannot bound.*"A"') as refusal:
        symdft.solve(tree, method="bounds").cdf(1)
    assert "bounds" not in refusal.value.remedy


def test_nus9601(shared):
    life = symdft.solve(symdft.load(shared / "open-psa/aralia/nus9601.xml"), method="bounds", digits=1, time_limit=1e9)
    (result,) = life.results("unavailability", 8760)
    assert 9e-6 < result.low < result.value < result.high < 1.1e-5


PAIR = "toplevel T; T csp A B; A lambda=1; B lambda=1 dorm=0;"


def test_a_small_model_gets_its_exact_answer():
    life = pickle.loads(pickle.dumps(symdft.solve(symdft.loads(PAIR), method="bounds", progress=lambda *_: None)))
    never, result = life.results("unreliability", [0, 2])
    assert (never.low, never.high) == (0, 0)
    assert result.low < 1 - 3 * math.exp(-2) < result.high < result.low * (1 + 1e-10)
    assert isinstance(result, symdft.Result)
    assert (result.method, life.warnings, life.cdf(2)) == ("bounds", [], result.value)


def test_a_probability_that_underflows_is_not_bounded_by_zero():
    (result,) = symdft.solve(symdft.loads(PAIR), method="bounds").results("unreliability", 1e-200)
    assert result.low == 0 < result.high < 1e-250


def test_each_format_has_both_bounds_and_rounds_outward(cli):
    words = "eval", "-", "-t", 2, "--method", "bounds", "--digits", 2
    truth = 1 - 3 * math.exp(-2)  # 0.59399415
    head, row = (line.split() for line in cli(*words, stdin=PAIR).out.splitlines())
    assert (head[-2:], row[-2:]) == (["low", "high"], ["0.5939", "0.594"])
    (as_csv,) = csv.DictReader(cli(*words, "--format", "csv", stdin=PAIR).out.splitlines())
    (as_json,) = json.loads(cli(*words, "--format", "json", stdin=PAIR).out)["results"]
    assert float(as_csv["low"]) == as_json["low"] < truth < as_json["high"] == float(as_csv["high"])
    shown = symdft.solve(symdft.loads(PAIR), method="bounds").results("unreliability", 2)._repr_html_()
    assert "<td>0.5939941502</td><td>0.5939941503</td>" in shown


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--mttf"], "bounds has no mean time to failure"),
        (["--quantile", "0.5"], "bounds has no quantile"),
        (["-t", 1, "--measure", "density"], "bounds has no failure density"),
        (["-t", 1, "--given", "A>1"], "bounds does not take given"),
        (["-t", 1, "--digits", 20], "at most 13 digits"),
        ([], "give -t"),
    ],
)
def test_what_it_cannot_bound_is_refused_by_name(cli, words, complaint):
    run = cli("eval", "-", "--method", "bounds", *words, stdin=PAIR)
    assert (run.status, run.out) == (2, "")
    assert complaint in run.err


def test_a_gate_that_can_come_back_up_has_no_unreliability():
    life = symdft.solve(symdft.loads("toplevel T; T xor A B; A lambda=1; B lambda=1;"), method="bounds")
    assert life.results("unavailability", 1)[0].high == pytest.approx(2 * math.exp(-1) * -math.expm1(-1), rel=1e-10)
    with pytest.raises(symdft.UsageError, match="XOR"):
        life.cdf(1)


def test_a_long_list_of_cut_sets_is_bounded_closely_at_once(monkeypatch):
    monkeypatch.setattr(rounds, "EFFORTS", (100.0,))
    monkeypatch.setattr(planning, "SMALL_DIAGRAM", 0)
    cuts, p = list(combinations(range(16), 3)), 1e-4
    text = f"toplevel T; T or {' '.join(f'C{i}' for i in range(len(cuts)))};"
    text += "".join(f"C{i} and {' '.join(f'E{j}' for j in cut)};" for i, cut in enumerate(cuts))
    text += "".join(f"E{j} prob={p};" for j in range(16))
    monkeypatch.setattr(static_logic, "decided_at_once", lambda *_: None)
    (result,) = symdft.solve(symdft.loads(text), method="bounds", digits=2).results("unreliability", 1)
    assert 0.99 * result.high < result.low < stats.binom.sf(2, 16, p) < result.high
