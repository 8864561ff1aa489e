"""The engine against values derived elsewhere: tests/cases by quadrature at 40 digits, the corpus by other solvers."""

import csv
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest

import symdft

CASES = Path(__file__).parent.parent / "cases"


def expected(folder):
    rows = defaultdict(list)
    with open(folder / "expected.tsv") as table:
        for row in csv.DictReader(table, delimiter="\t"):
            rows[row["file"]].append(row)
    return rows


def answer(life, row):
    return life.results(row["measure"], Fraction(row["at"]) if row["at"] else None)[0]


@pytest.mark.parametrize("method", ["auto", "piecewise"])
@pytest.mark.parametrize(("name", "rows"), expected(CASES).items(), ids=list(expected(CASES)))
def test_cases_hold_and_the_error_estimate_covers_the_true_error(name, rows, method):
    life = symdft.solve(symdft.load(CASES / name), method=method)
    for row in rows:
        result = answer(life, row)
        if row["low"] == "+inf":
            assert result.value == float("inf")
        else:
            assert abs(Fraction(result.value) - Fraction(row["low"])) <= result.error <= 1e-10 * result.value


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["marquez_3_cold", "hcps", "hybrid_wsp_hazard", "hybrid_discrete_pand", "nearly_equal_rates", "aes_repair"]
)
def test_more_digits_than_doubles_hold(name):
    row = expected(CASES)[f"{name}.dft"][0]
    result = answer(symdft.solve(symdft.load(CASES / f"{name}.dft"), digits=25), row)
    with mpmath.workdps(30):
        assert abs(mpmath.mpf(result.value) / mpmath.mpf(row["low"]) - 1) < 1e-18
    assert result.error < result.value * 1e-25


def test_twenty_five_digits_of_a_convolution():
    with mpmath.workdps(40):
        k = mpmath.mpf(3) / 2
        exact = mpmath.quad(lambda x: k * x**0.5 * mpmath.exp(-(x**k)) * -mpmath.expm1(-((1 - x) ** k)), [0, 0.5, 1])
        found = symdft.solve(symdft.load(CASES / "marquez_3_cold.dft"), digits=25).cdf(1000)
        assert abs(mpmath.mpf(found) / exact - 1) < 1e-25


def test_corpus(shared):
    for name, rows in expected(shared / "corpus").items():
        life = symdft.solve(symdft.load(shared / "corpus" / name))
        if name == "storm/spare_contains_spare.dft":
            # Storm never starts its spare gate. With A, C, D and E at rates 1, 1, 2 and 5, the first failure comes at
            # rate 4. After C (1 in 4) D or A ends it, at rate 3; after D (2 in 4) E or A does, at rate 6.
            assert life.mean() == pytest.approx(1 / 4 + 1 / 4 / 3 + 2 / 4 / 6, rel=1e-10)
            continue
        for row in rows:
            value = answer(life, row).value
            assert float(row["low"]) * (1 - 1e-9) <= value <= float(row["high"]) * (1 + 1e-9), (name, row)
