import csv
from fractions import Fraction

import pytest
from random_trees import random_tree

import symdft
from symdft.algebra.evaluation import value_at
from symdft.model.system import resolve
from symdft.network.calculus.notation import T
from symdft.network.gates.build import derive_literally


def literally(text, node="Z", **options):
    return derive_literally(resolve(symdft.loads(f"toplevel Z; {text}")), node, **options)


@pytest.mark.parametrize(
    "name",
    [
        "cold_infant_mortality",
        "discrete_ties",
        "hcps",
        "hybrid_discrete_pand",
        "hybrid_pand",
        "hybrid_wsp_hazard",
        "marquez_2_aged",
        "marquez_5_warm_weibull",
        "marquez_7_hcas_cpu",
        "nearly_equal_rates",
        "tiny_probability",
        "uniform_cold",
    ],
)
def test_the_reference_cases(cases, name):
    tree = symdft.load(cases / f"{name}.dft")
    found = derive_literally(resolve(tree), tree.top, seconds=120)
    with open(cases / "expected.tsv") as table:
        rows = [row for row in csv.reader(table, delimiter="\t") if row[:2] == [f"{name}.dft", "unreliability"]]
    assert rows
    for _, _, time, value, _ in [row for row in rows if row[2] != "inf"][:2]:
        assert value_at(found.cdf, {T: Fraction(time)}) == pytest.approx(float(value), rel=1e-9, abs=0)


def test_atoms_and_never():
    found = literally("Z pand A B; A dist=discrete(1: 0.5, 2: 0.5); B dist=discrete(1: 0.2, 2: 0.4);")
    assert found.atoms == {1: Fraction(1, 10), 2: Fraction(2, 5)}
    assert (found.pdf, found.never) == (0, Fraction(1, 2))


def test_gates_that_want_a_spare_together_go_in_the_order_of_the_file():
    text = "Z and G H; G csp A S; H csp B S; A dist=fixed(1); B dist=fixed(1); S dist=fixed(2);"
    assert [literally(text, node).atoms for node in "GH"] == [{3: 1}, {1: 1}]


def test_abstract_lifetimes():
    assert str(literally("Z and A B; A lambda=1; B lambda=1;", abstract=True).cdf) == "F_A(t)*F_B(t)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Z and A B; D fdep A B; E fdep B A;", "depends on itself"),
        ("Z pand B A; D fdep A B;", '"Z": two of the times'),
        ("Z seq A G; G or B C;", 'restricts the gate "G"'),
        ("Z wsp A G H; G or B C; H and B C;", "more than one spare subtree|read from outside"),
        ("Z or A R; R lambda=1 repair=1;", '"R": it is repaired'),
    ],
)
def test_refusals_name_the_element(text, message):
    with pytest.raises(symdft.UsageError, match=message):
        literally(text + "".join(f"{name} lambda=1 dorm=0.5;" for name in "ABC" if name in text))


def test_limits():
    names = [f"E{i}" for i in range(70)]
    with pytest.raises(symdft.LimitError, match="60 failure times"):
        literally(f"Z or {' '.join(names)};" + "".join(f"{name} lambda=1;" for name in names))
    with pytest.raises(symdft.LimitError, match="takes over"):
        literally(f"Z 4of8 {' '.join(names[:8])};" + "".join(f"{n} lambda=1;" for n in names[:8]), seconds=1e-9)


SEEDS = {"exponential": [3, 5, 9, 10, 15, 18, 19, 20, 22, 26], "discrete": [0, 1, 2, 4, 9, 10, 13, 18, 21]}


@pytest.mark.parametrize("lifetimes", SEEDS)
def test_random_trees_agree_with_the_engine(lifetimes):
    """The seeds are those whose gates literal elimination takes."""
    times = [Fraction(1, 2), Fraction(1), Fraction(23, 10)]
    for seed in SEEDS[lifetimes]:
        tree = symdft.loads(text := random_tree(seed, lifetimes, events=3))
        cdf, expected = derive_literally(resolve(tree), tree.top, seconds=600).cdf, symdft.solve(tree).cdf(times)
        assert [value_at(cdf, {T: time}) for time in times] == pytest.approx(expected, rel=1e-9, abs=0), text
