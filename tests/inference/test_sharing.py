"""Solved models in threads and in pickles."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from shorthand import solve

import symdft

PARTS = "".join(f"E{i} lambda={i}e-1 repair=2;" for i in range(1, 6))
MODELS = {
    "repair": (f"T 3of5 E1 E2 E3 E4 E5; {PARTS}", {}),
    "chain": ("T pand A B C; A lambda=1; B lambda=2; C lambda=0.01;", {}),
    "piecewise": ("T pand G C; G and A B; A shape=2 rate=1; B mean=0 stddev=1; C lambda=1;", {}),
    "evidence": ("T wsp A B; A lambda=1; B lambda=2 dorm=0.5;", {"given": "A<=1"}),
    "digits": ("T and A B; A dist=gamma(2.5, 1); B mean=0 stddev=1;", {"digits": 30}),
    "repair at many digits": ("T and A B; A lambda=1 repair=2; B lambda=1 repair=3;", {"digits": 20}),
}
TIMES = [0.1, 0.5, 2, 8, 30, 100]


def solved(name):
    text, options = MODELS[name]
    return solve(text, **options)


@pytest.mark.parametrize("name", MODELS)
def test_threads_get_the_answers_of_one_thread(name):
    alone, interval = [solved(name).cdf(t) for t in TIMES], sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            shared = list(pool.map(solved(name).cdf, TIMES))
            apart = list(pool.map(lambda t: solved(name).cdf(t), TIMES))
    finally:
        sys.setswitchinterval(interval)
    digits = MODELS[name][1].get("digits", 10)
    for found, right in zip(shared + apart, alone * 2, strict=True):
        assert abs(found - right) <= right / 10**digits


@pytest.mark.parametrize("name", MODELS)
def test_a_used_model_and_its_results_pickle(name):
    life = solved(name)
    results = life.results("unreliability", [0.5, 2])
    copy, copied = pickle.loads(pickle.dumps((life, results)))
    assert copy.results("unreliability", [0.5, 2]) == copied == results


def test_a_deep_plan_pickles():
    gates = "".join(f"G{i} {'and' if i % 2 else 'or'} G{i + 1} E{i}; E{i} lambda={i + 1}e-3;" for i in range(600))
    life = symdft.solve(symdft.loads(f"toplevel G0; {gates} G600 lambda=1;"))
    assert life.cdf(1) == pickle.loads(pickle.dumps(life)).cdf(1)
