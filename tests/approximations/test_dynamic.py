import csv
import math

import numpy as np
import pytest

import symdft

# Marquez et al., Table 1, outside the brackets: the reliability at a time, the MTTF, the 90% warranty period.
TABLE_1 = {
    "marquez_1_or": (7000, 0.44149, 5980.8, 1054.9),
    "marquez_1_and": (7000, 0.94312, 13319, 7677.7),
    "marquez_2_aged": (3000, 0.7910, None, None),
    "marquez_3_cold": (1000, 0.8355, 1808.1, 782.6),
    "marquez_4_warm": (800, 0.7434, 1681.2, 441.2),
    "marquez_5_warm_weibull": (1000, 0.6807, 1378.1, 543.2),
    "marquez_6_pand": (800, 0.7599, None, None),
    "marquez_7_hcas_cpu": (100000, 0.805, 351470, None),
}


def dynamic(text, **options):
    return symdft.solve(symdft.loads(text), method="dynamic", **options)


@pytest.mark.parametrize("name", TABLE_1)
def test_forty_iterations_are_as_close_as_the_published_table(name, cases):
    rows = csv.reader((cases / "expected.tsv").read_text().splitlines(), delimiter="\t")
    exact = {(measure, at): float(low) for file, measure, at, low, _ in rows if file == f"{name}.dft"}
    time, reliability, mean, warranty = TABLE_1[name]
    life = symdft.solve(symdft.example(name), method="dynamic", iterations=40)
    trios = [(life.cdf(time), 1 - reliability, exact["unreliability", str(time)])]
    trios += [(life.mean(), mean, exact["mttf", ""])] if mean else []
    trios += [(life.ppf(0.1), warranty, exact["quantile", "0.1"])] if warranty else []
    for ours, theirs, truth in trios:
        assert abs(ours - truth) <= abs(theirs - truth)


def test_iterations_improve_the_answer():
    text, exact = "toplevel T; T csp A B; A lambda=1; B lambda=1;", 1 - 3 * math.exp(-2)
    errors = [abs(dynamic(text, iterations=count).cdf(2) - exact) for count in (0, 20, 100)]
    assert errors[0] > 3 * errors[1] > 9 * errors[2]


def test_a_repeated_event_is_counted_once():
    life = dynamic("toplevel T; T and G H; G or A C; H or B C; A lambda=1; B lambda=2; C lambda=0.5;", iterations=5)
    t = np.array([0.01, 1, 300])
    assert life.sf(t) == pytest.approx(np.exp(-t / 2) * (np.exp(-t) + np.exp(-2 * t) - np.exp(-3 * t)), 1e-12, 0)


def test_a_pand_may_never_fail():
    life = dynamic("toplevel T; T pand A B; A lambda=2; B lambda=1;")
    assert life.cdf(math.inf) == pytest.approx(2 / 3, 1e-3, 0)
    assert life.mean() == life.ppf(0.9) == math.inf


def test_density_and_hazard():
    life, t = dynamic("toplevel T; T csp A B; A lambda=1; B lambda=1;"), np.array([0.5, 2])
    assert life.pdf(t) == pytest.approx(t * np.exp(-t), 2e-3, 0)
    assert life.hazard(t) == pytest.approx(t / (1 + t), 2e-3, 0)
    assert dynamic("toplevel A; A lambda=2;").pdf([0, math.inf]) == pytest.approx([2, 0], 1e-9, 0)


def test_set_instants_stay_sharp():
    life = dynamic("toplevel T; T csp A B; A dist=discrete(0.1: 0.5, 1: 0.5); B dist=fixed(time=0.2);")
    assert life.cdf([0.2999, 0.3, 1.2]) == pytest.approx([0, 0.5, 1], 1e-14, 0)
    assert (life.mean(), life.ppf(0.4)) == pytest.approx((0.75, 0.3), 1e-9, 0)


def test_a_tie_through_a_repeated_event_is_refused(cases):
    with pytest.raises(symdft.UsageError, match=r'dynamic cannot take "Z".*dtbn'):
        symdft.solve(symdft.load(cases / "pand_repeated_event.dft"), method="dynamic")
