"""Independent methods must agree on random trees. A failure prints its model; `random_trees.shrink` cuts it down."""

import math
import random
import warnings
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import product

import pytest
from random_trees import LIFETIMES, extended_tree, random_tree, seeds
from scipy import stats

import symdft

TIMES = [0, 0.3, 0.5, 1, 1.5, 2.7, math.inf]

# Any other refusal fails its test.
REFUSED = {("smooth", 3)}  # a restriction suspends a life that started at a random time
SLOW = {("smooth", 5)}  # left out: lives that restart at random times nest too deeply
# With repair, an Erlang life is on standby or under a restriction.
NO_CHAIN = {("phases", 1), ("wear", 1), ("all inspected", 0), ("all inspected", 1)}
NOT_FOR_STORM = {21, 23, 38}
SEARCHING = len(seeds(1)) > 1  # the further seeds of SYMDFT_TREES have no such lists
PATIENCE = 30 if SEARCHING else 3600  # seconds for one exact answer


@contextmanager
def refused(expected, error=symdft.LimitError):
    """The block raises the error exactly if that is expected."""
    try:
        yield
    except error as refusal:
        if SEARCHING and not expected:
            pytest.skip(str(refusal))
        if not expected:
            raise
    else:
        assert not expected, "this seed is no longer refused; take it off the list"


def answers(life):
    return [*life.results("unreliability", TIMES), *life.results("reliability", TIMES), *life.results("mttf")]


def exact_answers(text, **options):
    return answers(symdft.solve(symdft.loads(text), time_limit=PATIENCE, **options))


FAMILIES = [name for name in LIFETIMES if name not in ("repair", "phases")]


@pytest.mark.parametrize(("lifetimes", "seed"), [key for key in product(FAMILIES, seeds(8)) if key not in SLOW])
def test_engine_against_simulator(lifetimes, seed):
    text = random_tree(seed, lifetimes, events=5)
    print(text)
    with refused((lifetimes, seed) in REFUSED):
        assert_agree(text, exact_answers(text, digits=6), seed)


def assert_agree(text, exact, seed):
    sampled = answers(symdft.solve(symdft.loads(text), method="simulate", samples=10_000, seed=seed))
    ever = exact[len(TIMES) - 1].value
    for truth, estimate in zip(exact, sampled, strict=True):
        if truth.measure == "mttf" and truth.value == math.inf and ever > 0.998:
            continue  # a run that never fails is too rare to be seen
        # 2.6 errors are five standard deviations.
        assert estimate.value == pytest.approx(float(truth.value), rel=1e-5, abs=2.6 * estimate.error), truth


@pytest.mark.parametrize("seed", seeds(12))
def test_engine_against_simulator_with_repair(seed):
    text = random_tree(seed, "repair", events=5)
    print(text)
    exact, sampled = (
        [result for measure in ("unavailability", "unreliability") for result in life.results(measure, [0.5, 3])]
        for life in (
            symdft.solve(symdft.loads(text)),
            symdft.solve(symdft.loads(text), method="simulate", samples=10_000, seed=seed),
        )
    )
    for truth, estimate in zip(exact, sampled, strict=True):
        assert estimate.value == pytest.approx(truth.value, abs=2.6 * estimate.error), truth


STATE = ("unavailability", "mean_unavailability", "mean_frequency")
QUESTIONS = {
    **dict.fromkeys(["loaded", "loaded ageing", "repaired", "crews", "tested", "inspected"], ("unreliability", *STATE)),
    **dict.fromkeys(["phases", "wear", "all inspected"], ("unreliability", *STATE)),
    "independent": STATE,  # the first failure has no exact route with any laws
    "negated": STATE[:1],
}


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("family", QUESTIONS)
def test_engine_against_simulator_with_loads_and_maintenance(family, seed):
    tree = symdft.loads(text := extended_tree(seed, family))
    print(text)
    sampled = symdft.solve(tree, method="simulate", samples=5000, seed=seed)
    with refused((family, seed) in NO_CHAIN, (symdft.UsageError, symdft.LimitError)):
        exact = symdft.solve(tree, digits=5, time_limit=PATIENCE)
        for measure in QUESTIONS[family]:
            for truth, estimate in zip(*(life.results(measure, [0.6, 2]) for life in (exact, sampled)), strict=True):
                assert estimate.value == pytest.approx(float(truth.value), rel=1e-4, abs=2.6 * estimate.error), truth


@pytest.mark.parametrize("seed", seeds(6))
@pytest.mark.parametrize("lifetimes", ["exponential", "discrete"])
def test_engine_against_simulator_with_evidence(lifetimes, seed):
    text, rng = random_tree(seed, lifetimes, events=4), random.Random(seed)
    tree = symdft.loads(text)
    given = [f"{name}{rng.choice(['<=1', '>0.5'])}" for name in rng.sample(tree.nodes, 2)]
    print(text, given)
    try:
        sampled = symdft.solve(tree, given=given, method="simulate", samples=10_000).results("unreliability", TIMES)
    except symdft.SymdftError:
        with pytest.raises(symdft.UsageError, match="impossible"):
            symdft.solve(tree, given=given).cdf(1)
        return
    for truth, estimate in zip(symdft.solve(tree, given=given, digits=6).cdf(TIMES), sampled, strict=True):
        assert estimate.value == pytest.approx(truth, abs=2.6 * estimate.error), estimate


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(10))
@pytest.mark.parametrize("lifetimes", ["exponential", "closed"])
def test_piecewise_error_covers_the_closed_form(lifetimes, seed):
    text = random_tree(seed, lifetimes, events=5)
    print(text)
    with refused(False, (symdft.UsageError, symdft.LimitError)):
        truths = exact_answers(text, method="closed", digits=20)
        for truth, result in zip(truths, exact_answers(text, method="piecewise"), strict=True):
            assert result.value == pytest.approx(float(truth.value), rel=1e-9, abs=0), truth
            if truth.value < math.inf:
                assert abs(truth.value - result.value) <= result.error, truth


def disguised(text, ageing):
    """An exponential model that the engine must solve as it would any other: each rate hides in a scipy.stats law."""
    tree, law = symdft.loads(text), cache(lambda rate: stats.expon(scale=float(1 / rate)))
    events = [
        replace(event, lifetime=law(event.lifetime.rate), ageing=ageing) if event.lifetime.rate else event
        for event in tree.events
    ]
    by_name = {element.name: element for element in [*tree.gates, *events]}
    return symdft.FaultTree(tree.top, map(by_name.get, tree))


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.parametrize("ageing", ["hazard", "renewal", "equivalent"])
def test_general_lifetimes_reduce_to_exponential_ones(ageing, seed):
    text = random_tree(seed, "exponential", events=4)
    print(text)
    truths = symdft.solve(symdft.loads(text), digits=20).results("unreliability", [0.01, 1, 6])
    with refused(False):
        results = symdft.solve(disguised(text, ageing), time_limit=PATIENCE).results("unreliability", [0.01, 1, 6])
    for truth, result in zip(truths, results, strict=True):
        assert abs(truth.value - result.value) <= result.error <= 1e-8 * truth.value + 1e-40, truth


def test_models_without_a_published_value(shared):
    paths = sorted((shared / "corpus" / "no_value").iterdir())
    assert paths
    for path in paths:
        tree = symdft.load(path)
        sampled, exact = symdft.solve(tree, method="simulate", samples=10_000), symdft.solve(tree, digits=6)
        median = sampled.ppf(0.5 * sampled.cdf(math.inf))
        (estimate,) = sampled.results("unreliability", median)
        assert estimate.value == pytest.approx(exact.cdf(median), abs=2.6 * estimate.error), path.name


def storm_bounds(path):
    """Storm's least and greatest answers, over the orders of dependents: unreliability at 1, then MTTF."""
    stormpy, storm = pytest.importorskip("stormpy"), pytest.importorskip("stormpy.dft")
    settings = storm.DftEnvironment()
    settings.model_builder_environment.use_symmetry_reduction = False
    questions = 'Pmin=? [F<=1 "failed"]; Pmax=? [F<=1 "failed"]; Tmin=? [F "failed"]; Tmax=? [F "failed"]'
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            tree = storm.prepare_for_analysis(storm.load_dft_galileo_file(str(path)))
            # Unless every event counts as relevant, Storm's pruning lets a SEQ's later inputs hold back earlier ones.
            everything = storm.compute_relevant_events([], additional_relevant_names=["all"])
            properties = stormpy.parse_properties(questions)
            values = storm.analyze_dft(tree, properties, relevant_events=everything, environment=settings)
        except (storm.StormError, RuntimeError) as refusal:
            raise ValueError("Storm does not take this model") from refusal
    if any(map(math.isnan, values)):
        raise ValueError("Storm gives no number")
    return values[:2], values[2:]


@pytest.mark.parametrize("seed", [seed for seed in seeds(40) if seed not in NOT_FOR_STORM])
def test_engine_against_storm(seed, tmp_path):
    text = random_tree(seed, "exponential", storm=True)
    print(text)
    (tmp_path / "tree.dft").write_text(text)
    with refused(False, ValueError):
        bounds = storm_bounds(tmp_path / "tree.dft")
    life = symdft.solve(symdft.loads(text))
    for value, (low, high) in zip([life.cdf(1), life.mean()], bounds, strict=True):
        assert low * (1 - 1e-4) <= value <= high * (1 + 1e-4)
