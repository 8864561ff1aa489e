"""Static logic against enumeration and the binomial law, by each way of building and reading a diagram."""

import math
import random
import subprocess
import sys
from fractions import Fraction
from itertools import product

import pytest
from pytest import approx
from scipy import stats
from static_trees import StaticTree, as_if_large

import symdft
from symdft import limits
from symdft.inference.diagram import construction, mdd
from symdft.inference.planning.modularisation import plan_of
from symdft.model.system import resolve


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("negations", [False, True])
def test_random_logic_against_enumeration(negations, large, monkeypatch):
    if large:
        as_if_large(monkeypatch)
    for seed in range(60):
        tree = StaticTree(seed, negations)
        found = symdft.solve(symdft.loads(tree.text)).unavailability(1)
        assert found == approx(tree.probability(tree.fails), rel=1e-12, abs=0), tree.text


@pytest.mark.parametrize("entrant", construction._ENTRANTS, ids=lambda entrant: entrant.order.__name__)
def test_each_order_and_its_rewriting(entrant, monkeypatch):
    as_if_large(monkeypatch)
    monkeypatch.setattr(construction, "_ENTRANTS", [entrant])
    for seed in range(100, 125):
        tree = StaticTree(seed, negations=seed % 2)
        found = symdft.solve(symdft.loads(tree.text)).unavailability(1)
        assert found == approx(tree.probability(tree.fails), rel=1e-12, abs=0), tree.text


def ring(size, law="lambda={}e-2"):
    """Any two neighbours, or two opposite events, fail it."""
    pairs = [(i, (i + step) % size) for step in (1, size // 2 - 1, 5) for i in range(size)]
    text = f"toplevel T; T vot2 {' '.join(f'G{i}' for i in range(len(pairs)))};"
    text += "".join(f"G{i} and E{a} E{b};" for i, (a, b) in enumerate(pairs))
    return text + "".join(f"E{i} {law.format(i + 1)};" for i in range(size))


def test_compiled_loops_give_the_same_nodes_and_numbers(monkeypatch):
    def solved():
        tree = symdft.loads(ring(26) + "Pair csp E0 S; Other csp E1 S; S lambda=1; F fdep Pair E7; H fdep Other E9;")
        life = symdft.solve(tree)
        return [*plan_of(resolve(tree), "T", limits.Budget())[0].nodes], *life.cdf(range(7)), *life.pdf(range(7))

    with monkeypatch.context() as patch:
        patch.delitem(sys.modules, "symdft.inference.diagram.kernels", raising=False)
        patch.setattr(mdd, "_WORTH_LOADING", math.inf)
        interpreted = solved()
        assert not mdd.is_compiler_loaded() and len(interpreted[0]) > mdd.FEW
    monkeypatch.setattr(mdd, "_WORTH_LOADING", 0)
    assert solved() == interpreted and mdd.is_compiler_loaded()


def test_small_models_never_load_the_compiler():
    program = f"import sys, symdft; tree = symdft.loads({ring(14)!r}); symdft.solve(tree).mean();"
    program += "symdft.importance(tree, 1); symdft.cuts(tree); assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_large_diagram_has_any_number_of_digits(monkeypatch):
    as_if_large(monkeypatch)
    tree = StaticTree(4, negations=True)
    exact = tree.probability(tree.fails, Fraction)
    found = symdft.solve(symdft.loads(tree.text), digits=40).unavailability(0)
    assert 0 < exact < 1 and abs(found * exact.denominator / exact.numerator - 1) < 1e-40


def test_past_the_limit_of_nodes_the_gate_is_named(monkeypatch):
    monkeypatch.setattr(limits, "DIAGRAM_NODES", 3000)
    with pytest.raises(symdft.LimitError, match=r'"T".*3,000 nodes'):
        symdft.solve(symdft.loads(ring(40)))


@pytest.mark.parametrize("k", [1, 2, 500, 999, 1000])
def test_a_thousand_copies(k):
    life = symdft.solve(symdft.loads(f"toplevel T; T vot={k} A; A lambda=1 repl=1000;"))
    mean = math.fsum(1 / (1000 - i) for i in range(k))
    failed = -math.expm1(-mean)
    assert life.mean() == approx(mean, rel=1e-10, abs=0)
    assert life.cdf([0, mean, math.inf]) == approx([0, stats.binom.sf(k - 1, 1000, failed), 1], rel=1e-10, abs=0)
    assert life.pdf(mean) == approx(stats.beta.pdf(failed, k, 1001 - k) * (1 - failed), rel=1e-10, abs=0)
    assert life.warnings == []


def test_copies_to_many_digits():
    exact = sum(math.comb(50, i) * Fraction(1, 10) ** i * Fraction(9, 10) ** (50 - i) for i in range(20, 51))
    found = symdft.solve(symdft.loads("toplevel T; T vot20 A; A prob=0.1 repl=50;"), digits=30).cdf(0)
    assert abs(found * exact.denominator / exact.numerator - 1) < 1e-30


def test_a_wide_vote_over_unlike_inputs():
    rng = random.Random(0)
    chances = [rng.randint(1, 99) / 100 for _ in range(90)]
    text = f"toplevel T; T vot50 {' '.join(f'E{i}' for i in range(90))};"
    found = symdft.solve(symdft.loads(text + "".join(f"E{i} prob={p};" for i, p in enumerate(chances)))).cdf(0)
    assert found == approx(stats.poisson_binom.sf(49, chances), rel=1e-10, abs=0)


NEGATED = "toplevel T; T and A N; N not B; A lambda=1; B lambda=2;"


def test_negation_over_time_has_only_a_state():
    life = symdft.solve(symdft.loads(NEGATED))
    assert life.unavailability([0, 1, math.inf]) == approx([0, (1 - math.exp(-1)) * math.exp(-2), 0], rel=1e-12, abs=0)
    assert life.mean_unavailability(1) == approx((1 - math.exp(-2)) / 2 - (1 - math.exp(-3)) / 3, rel=1e-10, abs=0)
    for measure, at in [("unreliability", 1), ("density", 1), ("frequency", 1), ("quantile", 0.1), ("mttf", None)]:
        with pytest.raises(symdft.UsageError, match=r'needs a failure time.*NOT gate "N"'):
            life.results(measure, at)
    assert symdft.solve(symdft.loads(NEGATED), node="A").mean() == approx(1)


def test_negation_with_evidence_with_repair_and_over_a_cluster():
    given = symdft.solve(symdft.loads(NEGATED), given=["A<=0.5", "B>0.25"]).unavailability(1)
    assert given == approx(math.exp(-1.5), rel=1e-10, abs=0)
    repaired = symdft.loads("toplevel T; T xor A B; A lambda=1 repair=3; B lambda=1 repair=1;")
    assert symdft.solve(repaired).unavailability(math.inf) == approx(0.5, rel=1e-10, abs=0)
    standby = symdft.loads("toplevel T; T xor A G; G csp A B; A lambda=1; B lambda=1;")
    assert symdft.solve(standby).unavailability(2) == approx(2 * math.exp(-2), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("rest", "options", "asker"),
    [
        ("P pand T C;", {"node": "P"}, '"P"'),
        ("P fdep T C;", {"node": "C"}, '"P"'),
        ("", {"node": "A", "given": "T<=1"}, "an observation"),
    ],
)
def test_what_needs_a_failure_time_is_refused(rest, options, asker):
    with pytest.raises(symdft.UsageError, match=f'{asker} needs a failure time, and "T" has none'):
        symdft.solve(symdft.loads(f"{NEGATED} C lambda=1; {rest}"), **options)


def test_negation_of_constants_has_a_failure_time():
    tree = symdft.loads("toplevel T; T pand X C; X xor A B; A prob=0.1; B prob=0.2; C lambda=1;")
    assert symdft.solve(tree).cdf(1) == approx(0.26 * (1 - math.exp(-1)), rel=1e-10, abs=0)
    for a, b in product((0, 1), repeat=2):
        tree = symdft.loads(f"toplevel T; T pand X C; X xor A B; A prob={a}; B prob={b}; C lambda=1;")
        assert symdft.solve(tree).cdf(math.inf) == approx(a ^ b, rel=1e-10, abs=0)
