import math
import os
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import symdft
from symdft import Event, Exponential, FaultTree, Gate, ModelError, UsageError, dumps, loads
from symdft.formats.files import write_atomically
from symdft.model.system import resolve

FORMATS = ("galileo", "json")


def assert_survives(tree, form):
    again = loads(dumps(tree, format=form).encode())
    assert again == tree
    assert [element.position for element in again.elements] == [element.position for element in tree.elements]


def test_the_cases_survive(cases):
    paths = list(cases.glob("*.dft"))
    assert len(paths) > 10
    for path in paths:
        assert_survives(symdft.load(path), "galileo")


def test_the_corpus_survives_in_both_formats(shared):
    paths = list(shared.glob("corpus/*/*"))
    assert len(paths) > 100
    for path in paths:
        for form in FORMATS:
            assert_survives(symdft.load(path), form)


def test_storms_two_spellings_of_a_model_agree(shared):
    text, data = (symdft.load(shared / f"corpus/no_value/all_be_distributions.{end}") for end in ("dft", "json"))
    assert {e.name: e.lifetime for e in text.events} == {e.name: e.lifetime for e in data.events}


def test_the_additions_survive():
    tree = loads(
        'param k = 1/3; param eta = 2*k; param free; toplevel A; A cdf="1-exp(-(t/eta)^1.7)" prob=k age=sqrt(2);'
        'B dist=empirical(1, 2+) standby=hazard("min(t, free)") ageing=renewal res=0.1 repair=2; C ccf=k A B;'
    )
    assert_survives(tree, "galileo")
    assert_survives(loads("param x = 0.5; param y; toplevel A; A lambda=x*y repair=2;"), "json")


@pytest.mark.slow
@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    name=st.text(min_size=1) | st.text('"\\u{2}“”«»；;/* \n\xa0e\u0301', min_size=1),
    rate=st.floats(1e-299, 1e299) | st.fractions(0, 10**6, max_denominator=10**9),
    x=st.floats(allow_nan=False, allow_infinity=False),
)
def test_any_name_and_number_survives(name, rate, x):
    top = name + "'"
    tree = FaultTree(top, [Gate(top, "or", [name]), Event(name, Exponential(rate), position=(x, 0.1))])
    for form in FORMATS:
        assert_survives(tree, form)


def test_a_scipy_law_is_refused_by_name():
    from scipy import stats

    with pytest.raises(ModelError, match=r'"A".*Scipy'):
        dumps(FaultTree("A", [Event("A", stats.expon())]))


@pytest.mark.parametrize("suffix", [".dft", ".json"])
def test_storm_computes_the_same_from_what_is_written(tmp_path, suffix):
    stormpy = pytest.importorskip("stormpy")
    storm = pytest.importorskip("stormpy.dft")
    tree = loads("toplevel T; T 2of2 a 1; a csp A B; A lambda=1; B lambda=1 dorm=0; 1 prob=1/4;")
    path = tmp_path / f"model{suffix}"
    symdft.save(FaultTree("T", [replace(element, position=(1.5, -2)) for element in tree.elements]), path)
    dft = (storm.load_dft_json_file if suffix == ".json" else storm.load_dft_galileo_file)(str(path))
    query = stormpy.parse_properties('Pmin=? [F<=1 "failed"]')
    (value,) = storm.analyze_dft(storm.prepare_for_analysis(dft), query)
    assert value == pytest.approx((1 - 2 / math.e) / 4, rel=1e-5, abs=0)


def test_examples_are_the_cases(cases):
    assert {"x2000_mixed", "x2000_exponential", "hcps", "aes"} <= set(symdft.examples())
    for name in symdft.examples():
        assert replace(resolve(symdft.example(name)), warnings=()) == replace(
            resolve(symdft.load(cases / f"{name}.dft")), warnings=()
        )
    with pytest.raises(UsageError, match='did you mean "hcps"'):
        symdft.example("hpcs")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "model.dft"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(UsageError, match="no space left"):
        write_atomically(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_a_write_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "model.dft", tmp_path / "link.dft"
    path.touch(0o600)
    link.symlink_to(path)
    write_atomically(link, "ü")
    assert link.is_symlink()
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"\xc3\xbc", 0o600)
