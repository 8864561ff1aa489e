import math

import numpy as np
import pytest

import symdft


def dbn(model, steps, **options):
    tree = symdft.loads(model) if ";" in model else symdft.example(model)
    return symdft.solve(tree, method="dbn", steps=steps, **options)


def test_the_aviation_system_stays_available():
    available = 1 - dbn("aes_repair", 1000).unavailability(np.arange(1001))
    assert 0.994 < available.min() < 0.9945


@pytest.mark.parametrize(
    ("model", "measure", "time", "exact"),
    [
        ("aes", "cdf", 100, 0.16010576814344385108),
        ("aes_repair", "cdf", 1000, 0.68123663301599444311),
        ("aes_repair", "unavailability", 1000, 0.0056238851704974795987),
    ],
)
def test_the_error_falls_in_proportion_to_the_slice(model, measure, time, exact):
    coarse, fine = (getattr(dbn(model, steps), measure)(time) / exact - 1 for steps in (1000, 4000))
    assert abs(coarse) < 0.01
    assert coarse / fine == pytest.approx(4, 0.06, 0)


def test_a_spare_enters_service_one_slice_late():
    p = 1 - math.exp(-1)
    life = dbn("toplevel T; T csp A B; A lambda=1; B lambda=1;", 3)
    assert life.cdf([1, 2, 3]) == pytest.approx([0, p * p, p * p + 2 * (1 - p) * p * p], 1e-14, 0)


def test_static_logic_over_a_repeated_repaired_part_is_exact():
    text = "toplevel T; T and G H; G or A C; H or B C; A lambda=1 repair=2; B lambda=2 repair=1; C lambda=1 repair=4;"
    a, b, c = (rate / total * -math.expm1(-total * 0.7) for rate, total in ((1, 3), (2, 3), (1, 5)))
    assert dbn(text, 3).unavailability(0.7) == pytest.approx(c + (1 - c) * a * b, 1e-13, 0)


def test_first_failure_with_a_repeated_repaired_part_converges_on_the_markov_chain():
    from scipy.linalg import expm

    # T fails with A and either of B and C. Up states: none, A, B, C, B and C down.
    rates = np.array([[-3, 1, 1, 1, 0], [2, -4, 0, 0, 0], [2, 0, -4, 0, 1], [2, 0, 0, -4, 1], [0, 0, 2, 2, -5]])
    parts = "".join(f"{name} lambda=1 repair=2;" for name in "ABC")
    life = dbn(f"toplevel T; T or G H; G and A B; H and A C; {parts}", 2000)
    assert life.sf(1) == pytest.approx(expm(rates)[0].sum(), 1e-3, 0)


def test_slices_longer_than_repairs_are_warned_of():
    life = dbn("aes_repair", 10)
    life.cdf(1000)
    assert any("understated" in warning for warning in life.warnings)


@pytest.mark.parametrize(
    "gates",
    ["T pand A B;", "T seq A B;", "T or B; F fdep A B;", "T and G H; G wsp B A; H wsp C A;"],
)
def test_repair_under_other_dynamic_gates_is_refused(gates):
    with pytest.raises(symdft.UsageError, match=r'dbn cannot take "\w+".*repair'):
        dbn(f"toplevel T; {gates} A lambda=1 repair=1 dorm=0.5; B lambda=1; C lambda=1 dorm=0.5;", 10)


@pytest.mark.parametrize("measure", ["cdf", "unavailability"])
def test_nested_spares_with_repair_converge_on_the_exact_engine(measure):
    text = """toplevel T; T wsp A M; M or G D; G wsp B C; A lambda=1 repair=2;
    B lambda=1 dorm=0.3 repair=1; C lambda=2 dorm=0; D lambda=0.5 dorm=0.2 repair=3;"""
    exact = getattr(symdft.solve(symdft.loads(text)), measure)(2)
    coarse, fine = (getattr(dbn(text, steps), measure)(2) - exact for steps in (250, 1000))
    assert coarse / fine == pytest.approx(4, 0.05, 0)
