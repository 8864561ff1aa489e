"""Each two-input exponential gate by literal elimination, and by `sympy.integrate` on the same CPDs.

python benchmarks/gates.py [--seconds 20] [GATE ...]

Both find the density of the gate's failure time for symbolic rates, in a fresh process with sympy's cache cleared.
The target is 10 times sympy's speed, whether or not sympy has an answer by then. Exit status 1 if it is missed.
"""

import argparse
import sys
from dataclasses import replace
from functools import partial, reduce
from math import prod
from operator import mul

from measure import duration, measure, print_head, print_row
from sympy import DiracDelta, Heaviside, Integral, Rational, Symbol, integrate, oo
from sympy.core.cache import clear_cache

from symdft.network.calculus.notation import T
from symdft.network.elimination.literal import eliminate
from symdft.network.elimination.marginals import marginal
from symdft.network.gates.single_gate import GATES, derive_gate, gate_network, symbolic_law, x, y, z

TARGET = 10
POINT = {"lambda_X": 1, "lambda_Y": 3, "alpha": Rational(1, 4), "p": Rational(2, 5), "t": Rational(1, 2)}


def by_symdft(gate):
    return derive_gate(gate, symbolic=True).pdf


def prepared(gate):
    """What sympy is given: the CPDs of x, y and z for a finite z, as written and multiplied out, and our order."""
    found = marginal(gate_network(gate, symbolic_law), z)
    positive = {x: Symbol("x", positive=True), y: Symbol("y", positive=True), z: T}
    factors = [f for f in found.factors.values() if f.scope <= positive.keys()]
    if others := [f for f in found.factors.values() if f not in factors]:  # a PDEP's coin goes first
        factors.append(eliminate(others, [v for v in found.factors if v not in positive])[0])

    def finite(factor):
        terms = {region: weight for region, weight in factor.terms.items() if not region.infinite}
        return (
            replace(factor, terms=terms).expression().xreplace(positive).replace(Heaviside, lambda a, _: Heaviside(a))
        )

    order = [positive[step.variable] for step in found.steps if step.variable in positive]
    return prod(map(finite, factors)), finite(reduce(mul, factors)), order


def by_sympy(joint, order):
    for v in order:
        joint = integrate(joint, (v, 0, oo))
    return joint


def value(density):
    return density.subs({s: POINT[s.name] for s in density.free_symbols})


def verdict(ours, theirs):
    if theirs.fault:
        return theirs.fault
    if theirs.value.has(Integral):
        return "unevaluated"
    gap = (value(theirs.value) - value(ours.value)).evalf()
    return "right" if not gap.has(DiracDelta) and gap.is_finite and abs(gap) < 1e-12 else "wrong"


def warm_up():
    by_symdft("2of3")
    integrate(Heaviside(T - 1) * DiracDelta(T - 2) + T, (T, 0, 3))
    clear_cache()
    for module in [module for name, module in sys.modules.items() if name.startswith("symdft.network")]:
        for function in vars(module).values():
            getattr(function, "cache_clear", lambda: None)()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("gates", nargs="*", default=list(GATES), metavar="GATE")
    parser.add_argument("--seconds", type=float, default=20)
    arguments = parser.parse_args()
    run = partial(measure, warm_up=warm_up, seconds=arguments.seconds, gigabytes=2)
    print_head("Gates", ["Gate", "symdft", "sympy, as written", "sympy, multiplied out", "Ratio to the faster"])
    missed = False
    for gate in arguments.gates:
        *joints, order = prepared(gate)
        ours, theirs = run(partial(by_symdft, gate)), [run(partial(by_sympy, joint, order)) for joint in joints]
        ratio = min(outcome.seconds for outcome in theirs) / ours.seconds
        met = not ours.fault and ratio >= TARGET
        missed |= not met
        cells = [f"{duration(outcome.seconds)}, {verdict(ours, outcome)}" for outcome in theirs]
        print_row([gate, duration(ours.seconds), *cells, f"{ratio:.0f}" + " MISSED" * (not met)])
    sys.exit(missed)


if __name__ == "__main__":
    main()
