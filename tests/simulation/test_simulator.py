"""The simulator against values worked out without it. Two errors are four standard deviations."""

import csv
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from shorthand import solve

import symdft
from symdft.simulation import estimates

CASES = Path(__file__).parent.parent / "cases"
with open(CASES / "expected.tsv") as table:
    ROWS = list(csv.DictReader(table, delimiter="\t"))


def simulated(text, samples=40_000, **options):
    return solve(text, method="simulate", samples=samples, **options)


def assert_covers(life, measure, at, expected):
    (result,) = life.results(measure, at)
    assert result.value == pytest.approx(expected, rel=1e-12, abs=2 * result.error)
    assert result.method == "simulate"


@pytest.mark.parametrize("name", dict.fromkeys(row["file"] for row in ROWS))
def test_cases(name):
    life = symdft.solve(symdft.load(CASES / name), method="simulate", samples=20_000)
    for row in ROWS:
        if row["file"] == name and row["measure"] not in ("density", "hazard"):
            assert_covers(life, row["measure"], float(row["at"] or 0), float(row["low"]))


@pytest.mark.parametrize(
    "name", ["classic/ftpp_complex.dft", "classic/cas.dft", "railway/Herzogenrath_scheduled_refined.json"]
)
def test_corpus(name, shared):
    life = symdft.solve(symdft.load(shared / "corpus" / name), method="simulate", samples=10_000)
    with open(shared / "corpus" / "expected.tsv") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["file"] == name]
    assert rows
    for row in rows:
        assert_covers(life, row["measure"], float(row["at"] or 0), float(row["low"]))


LAWS = {
    "lambda=2 phases=3": stats.gamma(3, scale=0.5).sf,
    "dist=gamma(shape=0.4, rate=2)": stats.gamma(0.4, scale=0.5).sf,
    "dist=normal(mean=0.5, sd=1)": stats.truncnorm(-0.5, np.inf, loc=0.5).sf,
    "dist=normal(mean=-50, sd=7)": stats.truncnorm(50 / 7, np.inf, loc=-50, scale=7).sf,
    "dist=lognormal(mu=0, sigma=1) age=2": lambda t: stats.lognorm.sf(t + 2, 1) / stats.lognorm.sf(2, 1),
    "lambda=1 phases=2 age=2000": lambda t: math.exp(-t) * (2001 + t) / 2001,
    "dist=uniform(low=0.25, high=2) res=0.5": lambda t: math.sqrt(min(1, (2 - t) / 1.75)),
    "dist=weibull(shape=2, scale=1) prob=0.3": lambda t: 0.7 + 0.3 * math.exp(-t * t),
    "dist=empirical(0.1, 0.5+, 1, 2)": lambda t: 0.75 if t < 1 else 0.375,
    'cdf="0.2 + 0.5*t/(1+t)"': lambda t: 0.8 - 0.5 * t / (1 + t),
    'cdf="1 - exp(-t^2)" age=40': lambda t: math.exp(-t * t - 80 * t),
    'hazard="1/(2*sqrt(t))"': lambda t: math.exp(-math.sqrt(t)),
    'hazard="exp(-t)"': lambda t: math.exp(math.expm1(-t)),
}


@pytest.mark.parametrize("law", LAWS)
def test_lifetimes(law):
    life = simulated(f"T {law};", 10_000)
    for t in (0.01, 0.2, 0.7, 1.5) if "empirical" not in law else (0.1, 0.7, 1):
        assert_covers(life, "reliability", t, LAWS[law](t))


def test_scipy_lifetime():
    tree = symdft.FaultTree("T", [symdft.Event("T", stats.fisk(3))])
    assert_covers(symdft.solve(tree, method="simulate"), "unreliability", 2, 8 / 9)


@pytest.mark.parametrize("law", ['cdf="t"', 'cdf="exp(-t)"', 'hazard="1 - t"'])
def test_an_expression_that_is_no_law_is_refused(law):
    with pytest.raises(symdft.ModelError, match='"T"'):
        simulated(f"T {law};")


def test_a_suspended_part_goes_on_ageing():
    # B, the last of G to fail, may not fail before 1. After that it has the hazard of its age.
    life = simulated("T and B C; Q seq A T; A dist=fixed(time=1); C prob=1; B dist=weibull(shape=2, scale=1);")
    assert life.cdf(1) == 0
    assert_covers(life, "reliability", 1.5, math.exp(1 - 1.5**2))


@pytest.mark.parametrize("law", ["uniform(low=0, high=1)", "fixed(time=1)"])
def test_a_life_that_ends_while_forbidden_waits(law):
    life = simulated(f"T or B; Q seq A T; A dist=fixed(time=2); B dist={law};", 100)
    assert list(life.cdf([1.999, 2])) == [0, 1]


def test_a_bounded_life_resumes_if_it_has_not_ended():
    life = simulated("T or B; Q seq A T; A dist=fixed(time=1); B dist=uniform(low=0, high=2);")
    assert_covers(life, "unreliability", 1.25, 0.25)


def test_a_life_starts_on_standby_when_its_seq_releases_it():
    text = "T wsp P B; Q seq A B; A dist=fixed(time=1); P dist=fixed(time=2); B shape=2 rate=1 dorm=0.5;"
    assert_covers(simulated(text), "reliability", 2.25, math.exp(-0.5 - (1.25**2 - 1)))


@pytest.mark.parametrize(
    ("text", "ever"),
    [
        ("T or A; M mutex A B; A dist=fixed(time=1); B dist=fixed(time=1);", 1),
        ("T or A; M mutex A B; B dist=fixed(time=1); A dist=fixed(time=1);", 0),
        # B is refused in the first pass and joins A's step in the second, so they tie.
        ("T pand H A; H or B; Q seq A H; B dist=fixed(time=1); A dist=fixed(time=1);", 1),
        ("T pand H A; H or B; Q seq A H; B prob=1; A lambda=1;", 1),
        # An event under a SEQ starts its life after the step that releases it.
        ("T pand B A; Q seq A B; B prob=1; A lambda=1;", 0),
        ("T lambda=0; G or T; Q seq G T; F fdep X T; X lambda=1;", 0),
        # A spare that is dead on arrival fails before a dependent does.
        ("T pand G D; G csp A B; F fdep A D; A lambda=1; B dist=fixed(time=0); D lambda=0;", 1),
        ("T or G; G wsp X S; H wsp Y S; X or A; Y or A; A lambda=1; S lambda=0;", 0),
        ("T or G; H wsp Y S; G wsp X S; X or A; Y or A; A lambda=1; S lambda=0;", 1),
        # Of two gates that claim in one step, the one without spare gates below it goes first.
        ("T or G; G wsp X S; H wsp Y S; X wsp A; Y or A; A lambda=1; S lambda=0;", 1),
    ],
)
def test_order_within_an_instant(text, ever):
    assert simulated(text, 50).cdf(math.inf) == ever


@pytest.mark.parametrize(
    ("text", "measure", "at", "expected"),
    [
        ("T csp A B; A lambda=1; B lambda=1 start_failure=0.1;", "reliability", 2, (1 + 0.9 * 2) * math.exp(-2)),
        ("T hsp A B; A lambda=1; B lambda=0 start_failure=0.5;", "unreliability", 1, -math.expm1(-1) / 2),
        ("T lambda=1 start_failure=0.25;", "mean_frequency", 2, -0.75 * math.expm1(-2) / 2),
        ("T and A B; X rdep=3 A B; Y rdep=3 B A; A lambda=1; B lambda=1;", "mttf", None, 1 / 2 + 1 / 3),
        # The factors multiply, and act on the hazard at the part's own age.
        ("T shape=2 rate=1; X rdep=2 A T; Y rdep=0.25 A T; A dist=fixed(1);", "reliability", 1.5, math.exp(-1.625)),
        ("T lambda=1; X rdep=0 A T; A lambda=1;", "unreliability", math.inf, 0.5),
        ("T lambda=1;", "mean_unavailability", 1, math.exp(-1)),
        ("T and A B; A shape=2 rate=1; B lambda=1;", "frequency", 1, 3 * math.exp(-1) * -math.expm1(-1)),
        ("T lambda=1 phases=3;", "variance", None, 3),
    ],
)
def test_loads_failures_to_start_and_further_measures(text, measure, at, expected):
    assert_covers(simulated(text, 20_000), measure, at, expected)


def test_sums_of_set_times_tie_exactly():
    chains = "G csp A B C; H csp X D; X or A; A lambda=1;"
    times = "B dist=fixed(time=0.1); C dist=fixed(time=0.2); D dist=fixed(time=0.3);"
    assert simulated(f"T and P Q; P pand G H; Q pand H G; {chains} {times}", 1000).cdf(math.inf) == 1


def test_short_lives_keep_their_order_after_a_long_one():
    text = "T pand B C; Q seq A B; R seq A C; A lambda=1e-30; B lambda=1e30; C lambda=3e30;"
    assert_covers(simulated(text), "unreliability", math.inf, 0.25)


def test_no_failure_seen_is_not_certainty():
    life = simulated("T lambda=1e-12;", 1000)
    (result,) = life.results("unreliability", 1)
    assert result.value == 0
    assert result.error == pytest.approx(1 - 0.025 ** (1 / 1000), rel=1e-9, abs=0)
    assert "fewer than 10" in life.warnings[0]


def test_quantiles_and_mean_of_a_law_that_may_never_fail():
    life = simulated("T lambda=1 prob=0.5;")
    assert_covers(life, "quantile", 0.25, math.log(2))
    assert list(life.ppf([0, 0.75])) == [0, math.inf]
    assert life.mean() == math.inf


def test_a_finite_mean_is_doubted_where_it_could_be_infinite():
    life = simulated("T pand A B; A lambda=1e9; B lambda=1;", 100)
    assert life.mean() < math.inf
    assert "infinite" in life.warnings[0]


def test_a_mean_that_rests_on_a_few_runs_is_doubted():
    for shape, doubted in [(0.05, True), (0.5, False)]:
        life = simulated(f"T shape={shape} rate=1;")
        life.mean()
        assert any("understated" in warning for warning in life.warnings) == doubted


def test_intervals_cover_95_times_in_100():
    samples = np.sort(np.random.default_rng(1).standard_exponential((1000, 400)))
    for truth, estimate, most in [
        (1, estimates.mean, 0.97),
        (math.log(2), lambda times: estimates.quantile(times, 0.5), 0.995),
        (1 - math.exp(-1), lambda times: estimates.proportion(int((times <= 1).sum()), 400), 0.98),
        (1 - math.exp(-0.002), lambda times: estimates.proportion(int((times <= 0.002).sum()), 400), 1),
    ]:
        assert 0.935 <= np.mean([abs(value - truth) <= error for value, error in map(estimate, samples)]) <= most


PAIR = "T and A B; A lambda=1; B lambda=2;"


@pytest.mark.parametrize(
    ("text", "node", "given", "t", "expected"),
    [
        (PAIR, "T", ["A<=1e-12"], 1, 1 - math.exp(-2)),
        (PAIR, "A", ["A>500"], 501, 1 - math.exp(-1)),
        (PAIR, "A", ["A>1", "A<=2"], 1.5, math.expm1(-0.5) / math.expm1(-1)),
        (PAIR, "A", ["T>1"], 1, -math.expm1(-1) * math.exp(-2) / (1 - math.expm1(-1) * math.expm1(-2))),
        (PAIR, "A", ["T<=1"], 0.5, math.expm1(-0.5) / math.expm1(-1)),
        ("T csp A B; A lambda=1; B lambda=2;", "T", ["A=3"], 4, 1 - math.exp(-2)),
        ("T or A B; A dist=discrete(1: 0.5); B lambda=1;", "B", ["T=1"], 2, 1 - math.exp(-1)),
        # B cannot be drawn to fit: its trigger fails it too.
        ("T lambda=1; F fdep T B; B lambda=1;", "T", ["B<=1"], 1, math.expm1(-1) / math.expm1(-2)),
        ("T lambda=1; M mutex T B; B lambda=1;", "T", ["B>1"], 1, -math.expm1(-2) / (1 + math.exp(-2))),
    ],
)
def test_evidence(text, node, given, t, expected):
    assert_covers(simulated(text, node=node, given=given), "unreliability", t, expected)


@pytest.mark.parametrize(
    ("text", "given", "error", "words"),
    [
        (PAIR, ["T=1"], symdft.UsageError, "exact time only"),
        (PAIR, ["A<=1", "A>2"], symdft.UsageError, "impossible"),
        ("T dist=uniform(low=1, high=2);", ["T=3"], symdft.UsageError, "impossible"),
        ("T dist=discrete(1: 0.5);", ["T=0.5"], symdft.UsageError, "impossible"),
        (PAIR, ["T<=1e-9"], symdft.LimitError, "too rare"),
    ],
)
def test_evidence_that_cannot_be_simulated(text, given, error, words):
    with pytest.raises(error, match=words):
        simulated(text, 1000, given=given)


@pytest.mark.parametrize("options", [{"samples": 0}, {"samples": 1.5}, {"seed": -1}, {"executor": 4}])
def test_bad_options(options):
    with pytest.raises(symdft.UsageError, match=next(iter(options))):
        simulated(PAIR, **options)


def test_too_many_samples():
    with pytest.raises(symdft.LimitError, match="samples"):
        simulated(PAIR, 10**12)


def test_density_is_refused_by_name():
    with pytest.raises(symdft.UsageError, match="density"):
        simulated(PAIR, 10).pdf(1)


MIXED = 'T wsp A B; A hazard="t"; B dist=gamma(shape=1.5, rate=1) dorm=0.5;'


def test_a_seed_fixes_the_result_and_progress_reaches_the_end():
    calls = []
    with ThreadPoolExecutor(2) as pool:
        spread = simulated(PAIR, seed=7, executor=pool, progress=lambda *call: calls.append(call))
    assert spread.mean() == simulated(PAIR, seed=7).mean() != simulated(PAIR, seed=8).mean()
    assert len(calls) > 1
    assert calls == sorted(calls)
    assert calls[-1] == (40_000, 40_000)


@pytest.mark.parametrize("text", [MIXED, "T csp A B; A lambda=1 repair=2; B lambda=1 repair=2;"])
def test_a_result_pickles_after_use_without_its_executor(text):
    with ThreadPoolExecutor(2) as pool:
        life = simulated(text, 2000, executor=pool, progress=lambda *_: None)
        before = life.cdf(1), life.unavailability(2)
    copy = pickle.loads(pickle.dumps(life))
    assert (copy.cdf(1), copy.unavailability(2)) == before


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_result():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        distributed.Client(cluster) as client,
    ):
        spread = simulated(MIXED, 20_000, seed=7, executor=client.get_executor())
    assert spread.results("mttf") == simulated(MIXED, 20_000, seed=7).results("mttf")


@pytest.mark.parametrize(
    ("hazard", "time", "total"),
    [
        ("1e-4 + max(0, 1 - abs(t - 1000))", 6000, 1.6),
        ("1e-4 + exp(-(t - 1000)^2)", 6000, 0.6 + math.sqrt(math.pi)),
        ("max(0, 1 - abs(t - 5000))", 6000, 1),
        ("1e-4*(1 + sin(2*pi*t/24))", 24000, 2.4),
    ],
)
def test_a_hazard_with_narrow_features(hazard, time, total):
    tree = symdft.loads(f'toplevel A; A hazard="{hazard}";')
    (result,) = symdft.solve(tree, method="simulate", samples=20_000).results("reliability", time)
    assert abs(result.value - math.exp(-total)) < 1.5 * result.error
