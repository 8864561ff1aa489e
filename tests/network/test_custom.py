import pickle
from math import exp

import pytest
import sympy
from scipy.integrate import quad
from shorthand import close

import symdft
from symdft import CustomGate, Event, Exponential, FaultTree, Gate, Weibull

SWITCH = "p*delta(z - x) + (1 - p)*delta(z - inf)"
SCALE = "delta(z - 2*x)"


def tree_of(cpd, count=1, first=Exponential(1), above=(), top="G"):  # noqa: B008
    events = [Event("A", first), Event("B", Exponential(2))]
    return FaultTree(top, [CustomGate("G", ["A", "B"][:count], cpd), *events, *above])


def weibull(t):
    return 1 - exp(-(max(t, 0) ** 1.5))


@pytest.mark.parametrize(
    ("cpd", "count", "expected"),
    [
        ("delta(z - x - 0.5)", 1, weibull(1.5)),
        (SWITCH.replace("p", "0.3"), 1, 0.3 * weibull(2)),
        ("u(z - x)*3*exp(3*x - 3*z)", 1, quad(lambda s: 3 * exp(-3 * s) * weibull(2 - s), 0, 2, epsabs=1e-13)[0]),
        ("u(z - x)*u(x + 1 - z)", 1, quad(weibull, 1, 2)[0]),
        ("delta(z - min(x, 2))", 1, 1),
        (
            "delta(z - min(x, y))/4 + 3*delta(z - max(x, y))/4",
            2,
            (1 - (1 - weibull(2)) * exp(-4)) / 4 + 0.75 * weibull(2) * (1 - exp(-4)),
        ),
    ],
)
def test_solve_over_a_weibull(cpd, count, expected):
    assert symdft.solve(tree_of(cpd, count, Weibull(1.5, 1))).cdf(2) == close(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("cpd", "count", "expected"),
    [
        (SCALE, 1, [1 - exp(-0.5), 1 - exp(-1)]),
        ("delta(z - x - y)", 2, [(1 - exp(-1)) ** 2, (1 - exp(-2)) ** 2]),
        ("delta(z - min(2*x, 1.5))", 1, [1 - exp(-0.5), 1]),
        ("exp(-x)*delta(z - x) + (1 - exp(-x))*delta(z - inf)", 1, [(1 - exp(-2)) / 2, (1 - exp(-4)) / 2]),
    ],
)
def test_solve_by_the_closed_form_where_no_ordinary_gates_will_do(cpd, count, expected):
    assert symdft.solve(tree_of(cpd, count)).cdf([1, 2]) == close(expected, rel=1e-9)


def test_an_input_may_be_shared_and_may_never_fail():
    tree = tree_of(
        "delta(z - x - 1)", first=symdft.Probability(0.5, Exponential(1)), above=[Gate("T", "pand", ["A", "G"])]
    )
    assert symdft.solve(tree, node="T").cdf(3) == close((1 - exp(-2)) / 2, rel=1e-9)


def test_parameters_are_set_and_checked_again():
    tree = tree_of(SWITCH)
    assert symdft.solve(tree, params={"p": 0.25}).cdf(1) == close((1 - exp(-1)) / 4, rel=1e-9)
    with pytest.raises(symdft.ModelError, match=r'"G".*is -1'):
        symdft.solve(tree, params={"p": 2})
    with pytest.raises(symdft.ModelError, match="p has no value"):
        symdft.solve(tree)


@pytest.mark.parametrize(
    ("cpd", "expected"),
    [
        (SWITCH, lambda t: 0.25 * (1 - exp(-t))),
        ("delta(z - x - 1)", lambda t: 1 - exp(1 - t)),
        (SCALE, lambda t: 1 - exp(-t / 2)),
    ],
)
def test_derive(cpd, expected):
    cdf = symdft.derive(tree_of(cpd)).cdf
    assert float(cdf.subs({s: {"t": 3, "p": 0.25}[s.name] for s in cdf.free_symbols})) == close(expected(3), rel=1e-9)


def test_verify():
    checks = symdft.verify(tree_of(SWITCH), params={"p": 0.25})
    assert all(check.passed for check in checks)
    assert {'"G" is compiled faithfully', "the closed and literal routes agree"} <= {check.name for check in checks}


def test_simulation_takes_a_delay():
    life = symdft.solve(tree_of("delta(z - x - 1)"), method="simulate", samples=20_000, seed=1)
    assert life.cdf(2) == pytest.approx(1 - exp(-1), rel=0.03, abs=0)


def test_a_sympy_cpd_and_pickling():
    x, z = sympy.symbols("x z")
    tree = tree_of(sympy.DiracDelta(z - x - 0.5))
    assert tree == tree_of("delta(z - x - 1/2)") == pickle.loads(pickle.dumps(tree))


@pytest.mark.parametrize(
    ("cpd", "message"),
    [
        ("u(y - x)*delta(z - y)", "mass is 0 where y < x"),
        ("u(y - x)*delta(z - y) + u(x - y)*delta(z - x)", "mass is 2 where x = y; .*u0"),
        ("2*delta(z - x) - delta(z - x - 1)", "is -1"),
        ("delta(z - x3)", "no such input"),
        ("open('f')", "unknown function"),
        (sympy.DiracDelta(sympy.Symbol("z", real=True) - sympy.oo), "symbol named inf|mass is 0"),
        (len, "text or a sympy expression"),
    ],
)
def test_what_is_no_cpd_is_refused_by_name(cpd, message):
    with pytest.raises(symdft.ModelError, match=f'"G": .*({message})'):
        CustomGate("G", ["A", "B"], cpd)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: symdft.dumps(tree_of(SCALE)),
        lambda: symdft.dumps(tree_of(SCALE), format="json"),
        lambda: symdft.solve(tree_of(SCALE), method="simulate"),
        lambda: symdft.solve(tree_of(SCALE), method="dtbn"),
        lambda: symdft.solve(tree_of(SCALE), given="A<=1"),
        lambda: symdft.solve(tree_of(SCALE, above=[Gate("T", "and", ["G", "A"])], top="T")),
        lambda: symdft.solve(tree_of("delta(z - x)", above=[Gate("S", "seq", ["B", "G"])])),
        lambda: symdft.solve(tree_of("delta(z - x)", above=[Event("R", Exponential(1), repair=1)])),
        lambda: symdft.solve(tree_of("delta(z - x - y)", 2, Weibull(1.5, 1))),
    ],
)
def test_what_cannot_take_the_gate_names_it(attempt):
    with pytest.raises((symdft.UsageError, symdft.LimitError), match='custom gate "G"'):
        attempt()
