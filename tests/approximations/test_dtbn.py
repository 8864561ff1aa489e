import math
from itertools import product

import numpy as np
import pytest

import symdft


def dtbn(text, steps, **options):
    return symdft.solve(symdft.loads(text), method="dtbn", steps=steps, **options)


@pytest.mark.parametrize(
    ("steps", "printed"),
    [
        (4, "0.00242830"),
        (10, "0.00176829"),
        (15, "0.00162748"),
        (30, "0.001490108"),
        (80, "0.001406222"),
        (85, "0.00140329"),
        (87, "0.00140221"),
    ],
)
def test_the_thesis_prints_the_first_digits_of_our_values(steps, printed):
    assert str(symdft.solve(symdft.example("hcps"), method="dtbn", steps=steps).cdf(1)).startswith(printed)


def test_two_thousand_steps_match_the_sum_over_ordered_steps():
    cdf = (-np.expm1(-np.linspace(0, 1, 2001))) ** 4
    expected = (np.diff(cdf) * cdf[1:] ** 2).sum()  # A and C fail no later than D's step
    assert symdft.solve(symdft.example("hcps"), method="dtbn", steps=2000).cdf(1) == pytest.approx(expected, 1e-11, 0)


def test_a_seq_has_the_table_of_li_equation_6():
    a, b, width = 1.0, 0.4, 0.25
    shared = a * math.expm1((a - b) * width) / ((a - b) * math.expm1(a * width))
    life = dtbn("toplevel S; S seq A B; A lambda=1; B lambda=0.4;", 4, node="B", given="A=0.5")
    # The paper prints e^(−(a − b)·lag·Δ), with which a row can add up to more than 1.
    later = [shared * math.expm1(b * width) * math.exp(-b * width * lag) for lag in (1, 2)]
    assert np.diff(life.cdf([0.25, 0.5, 0.75, 1])) == pytest.approx([1 - shared, *later], 1e-9, 0)


SHARED = """toplevel T; T or P V; P pand G H; G or A C; H and B C; V 2of3 A B D;
A lambda=0.5; B dist=weibull(shape=2, scale=2); C lambda=0.8; D lambda=0.3;"""


def enumerated(steps=4, end=2):
    """Every combination of the steps in which SHARED's events fail, with all nodes' steps."""
    t = np.linspace(0, end, steps + 1)
    masses = [np.diff(np.append(1 - np.exp(-h), 1)) for h in (0.5 * t, (t / 2) ** 2, 0.8 * t, 0.3 * t)]
    for a, b, c, d in product(range(1, steps + 2), repeat=4):
        g, h, v = min(a, c), max(b, c), sorted([a, b, d])[1]
        p = h if g <= h else steps + 1
        nodes = {"A": a, "B": b, "C": c, "D": d, "G": g, "H": h, "V": v, "P": p, "T": min(p, v)}
        yield nodes, math.prod(mass[step - 1] for mass, step in zip(masses, (a, b, c, d), strict=True))


@pytest.mark.parametrize(
    ("given", "holds"),
    [
        ([], lambda n: True),
        (["T<=1"], lambda n: n["T"] <= 2),
        (["A>0.5", "P=1.5"], lambda n: n["A"] > 1 and n["P"] == 3),
        (["V>1", "V<=2", "D<=0.5"], lambda n: 2 < n["V"] <= 4 and n["D"] == 1),
    ],
)
def test_every_node_with_repeated_events_and_evidence_matches_enumeration(given, holds):
    rows = [(nodes, chance) for nodes, chance in enumerated() if holds(nodes)]
    total = sum(chance for _, chance in rows)
    for node in "ABCDGHVPT":
        expected = [sum(chance for nodes, chance in rows if nodes[node] <= step) / total for step in range(5)]
        found = dtbn(SHARED, 4, node=node, given=given).cdf([0, 0.5, 1, 1.5, 2])
        assert found == pytest.approx(expected, 1e-12, 0), node


def test_evidence_need_not_fall_on_a_step_or_within_the_times_asked_for():
    life = dtbn("toplevel T; T or A B; A lambda=1; B lambda=2;", 7, node="A", given="T<=3.3")
    assert life.cdf(3.3 / 7) == pytest.approx(math.expm1(-3.3 / 7) / math.expm1(-9.9), 1e-12, 0)
    aged = dtbn("toplevel A; A dist=weibull(shape=2, scale=1);", 3, given="A>0.7")
    assert aged.sf(2) == pytest.approx(math.exp(0.49 - 4), 1e-12, 0)


@pytest.mark.parametrize("given", [["T<=1", "A>1"], ["A<=1", "A>2"], ["C<=5"]])
def test_impossible_evidence_is_refused(given):
    with pytest.raises(symdft.UsageError, match="impossible"):
        dtbn("toplevel T; T and A B; A lambda=1; B lambda=1; C lambda=0;", 5, given=given).cdf(1)


def test_answers_between_steps_are_linear_and_say_so():
    life = dtbn("toplevel A; A lambda=1;", 2)
    assert life.cdf([1, 2])[0] == pytest.approx(1 - math.exp(-1), 1e-14, 0)
    assert not any("interpolated" in warning for warning in life.warnings)
    assert life.cdf([0.5, 2])[0] == pytest.approx((1 - math.exp(-1)) / 2, 1e-14, 0)
    assert life.pdf([0.5, 2]) == pytest.approx([1 - math.exp(-1), math.exp(-1) - math.exp(-2)], 1e-14, 0)
    assert any("interpolated" in warning for warning in life.warnings)


@pytest.mark.parametrize("level", [1e-9, 0.1, 0.999])
def test_a_quantile_finds_its_own_mission(level):
    life = dtbn("toplevel T; T and A B; A lambda=1e-3; B lambda=1e-3;", 500)
    assert life.ppf(level) == pytest.approx(-1000 * math.log1p(-math.sqrt(level)), 1e-4, 0)


def test_quantiles_at_a_set_instant_and_never():
    life = dtbn("toplevel A; A dist=discrete(0: 0.1, 3: 0.4);", 10)
    assert life.ppf([0.05, 0.3, 0.6]).tolist() == [0, 3, math.inf]


def test_a_level_that_only_long_steps_reach_has_no_quantile():
    life = dtbn("toplevel T; T pand A B; A lambda=2; B lambda=1;", 200)  # fails with probability 2/3
    with pytest.raises(symdft.LimitError, match="may be infinite"):
        life.ppf(0.7)


def test_a_wide_tree_with_a_repeated_event_is_no_trouble():
    gates = "".join(f"G{i} and C E{i}; E{i} lambda=0.001;" for i in range(600))
    life = dtbn(f"toplevel T; T or {' '.join(f'G{i}' for i in range(600))}; C lambda=1; {gates}", 5)
    assert life.cdf(1) == pytest.approx(math.expm1(-1) * math.expm1(-0.6), 1e-12, 0)


def test_too_many_states_are_refused_with_a_remedy(cases):
    with pytest.raises(symdft.LimitError, match="lower --steps"):
        symdft.solve(symdft.load(cases / "marquez_3_cold.dft"), method="dtbn", steps=100_000).cdf(1)
