"""What users stored with a released version still opens."""

import pickle
from pathlib import Path

import pytest

import symdft

STORED = Path(__file__).with_name("stored")


def test_pickles_of_version_1():
    """Written by commit 0c0acf0: a tree with every law and a custom gate, a result, a formula and a check."""
    tree, result, formula, check = pickle.loads((STORED / "version_1.pickle").read_bytes())
    assert symdft.solve(tree).cdf(10) == pytest.approx(result.value, rel=1e-9, abs=0)
    assert isinstance(tree["Late"], symdft.CustomGate)
    assert tree["A"] == symdft.Event("A", symdft.Exponential(symdft.parameter("lam")))
    assert isinstance(formula, symdft.Formula)
    assert str(formula.expression) == "1 - exp(-t)"
    assert isinstance(check, symdft.Check)
