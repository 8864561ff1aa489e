"""The compiled search of large Markov clusters."""

import math
import pickle
import random
import re
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from pytest import approx
from random_trees import extended_tree, random_tree, seeds

import symdft
from symdft import limits
from symdft.inference.plan import bottom_up
from symdft.inference.planning.modularisation import plan_of
from symdft.inference.solvers.evaluators import MarkovSource
from symdft.inference.states import exploration
from symdft.inference.states.compiled import search
from symdft.inference.states.compiled.search import LargeCluster
from symdft.inference.states.phase_type import as_chain
from symdft.model.meaning.features import FEATURES
from symdft.model.system import resolve


def patience(monkeypatch, work):
    for name in ("_WORTH_PACKING", "_WORTH_LOADING"):
        monkeypatch.setattr(exploration, name, work)


def pool(rates, k):
    """Unlike pumps share two cold spares, and k of them must stop."""
    text = f"toplevel T; T vot{k} {' '.join(f'G{i}' for i in range(len(rates)))}; S lambda=3; R lambda=3;"
    return symdft.loads(text + "".join(f"G{i} csp A{i} S R; A{i} lambda={rate};" for i, rate in enumerate(rates)))


def mttf_of_pool(rates, k):
    @cache
    def left(firsts, running, waiting):
        if firsts.bit_count() + running <= len(rates) - k:
            return 0
        moves = [(rate, firsts ^ 1 << i, running) for i, rate in enumerate(rates) if firsts >> i & 1]
        moves += [(3 * running, firsts, running - 1)] * bool(running)
        later = sum(rate * left(own, others + bool(waiting), max(waiting - 1, 0)) for rate, own, others in moves)
        return (Fraction(1) + later) / sum(rate for rate, *_ in moves)

    return left(2 ** len(rates) - 1, 0, 2)


@pytest.mark.parametrize("family", ["exponential", "closed", "loaded"])
def test_the_compiled_rules_give_the_chain_that_the_plain_ones_give(monkeypatch, family):
    patience(monkeypatch, 0)
    compared = 0
    for seed in seeds(100):
        text = extended_tree(seed, family, events=7) if family == "loaded" else random_tree(seed, family, events=8)
        if "phases" in text and re.search(" (seq|mutex) ", text):  # such a life needs a clock
            continue
        tree = symdft.loads(re.sub(r"ageing=\w+", "ageing=renewal", text))
        for large in bottom_up(plan_of(resolve(tree, takes=FEATURES), tree.top, limits.Budget())[0]):
            if isinstance(large, LargeCluster):
                plain, compared = large._exact, compared + 1
                assert (large.size, large.outputs, large.rates.depth) == (plain.size, plain.outputs, plain.rates.depth)
                ours, theirs = (MarkovSource(c, as_chain(c, {}), limits.Budget()) for c in (large, plain))
                times = np.array([0, 0.3, 2, math.inf])
                assert ours.at(times, False).p[:, 0] == approx(theirs.at(times, False).p[:, 0], rel=1e-12, abs=0), seed
    assert compared > 20


def test_a_pool_of_unlike_pumps():
    rates = [1 + i / 8 for i in range(13)]
    life = symdft.solve(pool(rates, 5))
    assert isinstance(life._plan, LargeCluster) and life._plan.size > 5000
    assert life.mean() == approx(mttf_of_pool(rates, 5), rel=1e-12)
    assert pickle.loads(pickle.dumps(life)).cdf(life.ppf(0.9)) == approx(0.9, rel=1e-10)


def test_the_piecewise_method_has_exact_edges(monkeypatch):
    patience(monkeypatch, 0)
    life = symdft.solve(pool([1, 2, 5], 2), method="piecewise")
    assert life.mean() == approx(float(mttf_of_pool([1, 2, 5], 2)), rel=1e-9)


def test_a_formula_has_exact_weights(monkeypatch):
    patience(monkeypatch, 0)
    rates = [Fraction(1), Fraction(2), Fraction(5)]
    assert symdft.derive(pool(rates, 2)).mttf == mttf_of_pool(rates, 2)


@pytest.mark.parametrize(("limit", "what"), [("MARKOV_STATES", "states"), ("MARKOV_TRANSITIONS", "transitions")])
def test_past_a_limit_the_part_is_named(monkeypatch, limit, what):
    monkeypatch.setattr(limits, limit, 10_000)
    with pytest.raises(symdft.LimitError, match=rf'"T".*10,000 {what}.*simulate'):
        symdft.solve(pool(range(1, 15), 7))


def test_a_cluster_far_past_the_limit_is_refused_from_a_sample(monkeypatch):
    monkeypatch.setattr(limits, "MARKOV_TRANSITIONS", 2_000_000)  # which the whole search would pass first
    with pytest.raises(symdft.LimitError, match="5,000,000 states"):
        symdft.solve(pool(range(1, 41), 20))


def test_a_sample_lets_a_cluster_within_the_limit_through(monkeypatch):
    tree = pool(range(1, 14), 5)
    size = symdft.solve(tree)._plan.size
    monkeypatch.setattr(search, "_WORTH_SAMPLING", 100)
    monkeypatch.setattr(limits, "MARKOV_STATES", size)
    assert symdft.solve(tree)._plan.size == size


def test_a_cascade_of_pands_is_one_chain():
    pairs = "".join(f"P{i} pand P{i + 1} G{i}; G{i} and A{i} B{i}; A{i} lambda=1; B{i} lambda=2;" for i in range(7))
    life = symdft.solve(symdft.loads(f"toplevel P0; {pairs} P7 and A B; A lambda=1; B lambda=2;"))
    (result,) = life.results("unreliability", [0.5])
    # Eight like lives are all over, and in one of their orders.
    assert result.value == approx((math.expm1(-0.5) * math.expm1(-1)) ** 8 / math.factorial(8), rel=1e-12, abs=0)
    assert result.method == "closed"


def random_pool(seed):
    """Units with unlike first parts, which share spares in rows that may differ."""
    rng, units = random.Random(seed), range(3 + seed % 2)
    laws = ["lambda=1", "lambda=1", "lambda=2", "lambda=0.3", "lambda=3 phases=2", "lambda=1 start_failure=0.1"][
        : 4 + seed % 3
    ]
    rows, pair, own = (
        rng.choice([["S"], ["S R"], ["S R", "S R", "R S"]]),
        rng.choice(["", "and", "pand"]),
        seed % 4 == 0,
    )
    text = f"toplevel T; T vot{rng.randint(1, 3)} {' '.join(f'G{i}' for i in units)};"
    for i in units:
        text += f"G{i} wsp A{i} {rng.choice(rows)} {f'C{i}' * own};" + f"C{i} lambda={1 + i % 2} dorm=0.5;" * own
        text += f"A{i} {pair} X{i} Y{i}; X{i} lambda={i + 1}; Y{i} lambda=1;" if pair else f"A{i} {rng.choice(laws)};"
    return symdft.loads(text + "S lambda=1.5 dorm=0.5;" + "R lambda=0.7 dorm=0;" * (rows != ["S"]))


def test_lumping_unlike_units_changes_no_answer(monkeypatch):
    lumped = [symdft.solve(random_pool(seed)) for seed in seeds(24)]
    monkeypatch.setattr(exploration, "symmetries", lambda *_: [])
    smaller = 0
    for seed, life in enumerate(lumped):
        plain = symdft.solve(random_pool(seed))
        assert life.cdf(0.7) == approx(plain.cdf(0.7), rel=1e-10, abs=0), seed
        smaller += life._plan.size < plain._plan.size
    assert smaller > 10


def test_a_running_part_that_may_not_start_needs_no_clock():
    life = symdft.solve(symdft.loads("toplevel T; T csp A S; A lambda=2 start_failure=0.25; S lambda=1 dorm=0;"))
    assert life._plan.is_markov
    assert life.sf(1) == approx(0.25 * math.exp(-1) + 0.75 * (2 * math.exp(-1) - math.exp(-2)), rel=1e-12)
