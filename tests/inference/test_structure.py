"""The reductions that keep large models small, and the limits past them."""

import math

import pytest
from scipy import stats

import symdft
from symdft import Event, Exponential, FaultTree, Gate, Weibull, limits
from symdft.inference.plan import Cluster, bottom_up
from symdft.inference.planning import modularisation
from symdft.model.system import resolve


def clusters(tree):
    plan, _ = modularisation.plan_of(resolve(tree), tree.top, limits.Budget())
    return [part for part in bottom_up(plan) if isinstance(part, Cluster)]


def pool(pumps, k, rates=lambda i: 1):
    text = f"toplevel T; T vot{k} {' '.join(f'G{i}' for i in range(pumps))}; S lambda=1; R lambda=1;"
    return symdft.loads(text + "".join(f"G{i} csp A{i} S R; A{i} lambda={rates(i)};" for i in range(pumps)))


def triads(count, supply):
    text = f"toplevel T; T or {' '.join(f'V{i}' for i in range(count))};"
    for i in range(count):
        text += f"V{i} 2of3 a{i} b{i} c{i}; s{i} lambda=0.2;"
        text += "".join(f"{x}{i} csp {x}{i}p s{i}; {x}{i}p lambda=0.3;" for x in "abc")
    for x in "abc":
        text += f"F{x} fdep N{x} {' '.join(f'{x}{i}p' for i in range(count))}; N{x} {supply};"
    return symdft.loads(text)


def test_equal_modules_are_solved_once():
    text = f"toplevel T; T or {' '.join(f'G{i}' for i in range(50))};"
    tree = symdft.loads(text + "".join(f"G{i} csp A{i} B{i}; A{i} lambda=1; B{i} lambda=1;" for i in range(50)))
    assert len(clusters(tree)) == 1
    assert symdft.solve(tree).sf(0.1) == pytest.approx((1.1 * math.exp(-0.1)) ** 50, rel=1e-12, abs=0)


def test_a_module_under_a_dynamic_gate_is_one_lifetime():
    tree = symdft.loads("toplevel T; T pand A G; G pand B C; A lambda=1; B lambda=1; C lambda=1;")
    assert [len(cluster.states) for cluster in clusters(tree)] == [4, 4]
    assert symdft.solve(tree).cdf(math.inf) == pytest.approx(1 / 3, rel=1e-12, abs=0)


def test_interchangeable_pumps_are_lumped():
    # Two failures use up the spares at the full rate; then pumps drop out one by one.
    tree = pool(20, 3)
    assert len(clusters(tree)[0].states) < 100
    assert symdft.solve(tree).mean() == pytest.approx(3 / 20 + 1 / 19 + 1 / 18, rel=1e-12, abs=0)


@pytest.mark.parametrize("supply", ["lambda=0.1", "shape=2 rate=5"])
def test_a_product_of_subsystems_equals_their_joint_exploration(supply, monkeypatch):
    tree = triads(2, supply)
    few, product = len(clusters(tree)[0].states), symdft.solve(tree).cdf([0.01, 2])
    monkeypatch.setattr(modularisation.Planner, "_product", lambda *_: None)
    assert few < len(clusters(tree)[0].states) / 3
    assert product == pytest.approx(symdft.solve(tree).cdf([0.01, 2]), rel=1e-11, abs=0)


@pytest.mark.slow
def test_a_depth_of_ten_thousand():
    depth = 10_000
    gates = [Gate(f"G{i}", "or", [f"E{i}", f"G{i + 1}"]) for i in range(depth)]
    events = [Event(name, Weibull(2, 100)) for name in [*(f"E{i}" for i in range(depth)), f"G{depth}"]]
    failed = symdft.solve(FaultTree("G0", gates + events)).cdf(1)
    assert failed == pytest.approx(-math.expm1(-(depth + 1) * 1e-4), rel=1e-10, abs=0)


def test_a_wide_vote():
    names = [f"E{i}" for i in range(200)]
    tree = FaultTree("T", [Gate("T", "vot", names, k=60), *(Event(name, Exponential(0.01)) for name in names)])
    assert symdft.solve(tree).cdf(1) == pytest.approx(stats.binom.sf(59, 200, -math.expm1(-0.01)), rel=1e-10, abs=0)


def test_past_the_state_limit_the_part_is_named(monkeypatch):
    monkeypatch.setattr(limits, "STATES", 50)
    monkeypatch.setattr(limits, "MARKOV_STATES", 50)
    with pytest.raises(symdft.LimitError, match=r'"T".*states.*simulate'):
        symdft.solve(pool(8, 6, lambda i: i + 1))


def test_past_the_time_limit_the_part_is_named():
    with pytest.raises(symdft.LimitError, match=r'"\w+" takes more than.*--time-limit'):
        symdft.solve(pool(14, 12, lambda i: i + 1), time_limit=0.01)
