"""The letters of the paper. X and Y are any lifetimes with a density, and alpha is any dormancy above 0."""

from collections.abc import Iterator
from typing import Any, TypeAlias

from sympy import Symbol

from symdft.network.calculus.abstract import functions
from symdft.network.calculus.notation import T, variable
from symdft.network.gates import priors
from symdft.network.gates.priors import AGE, Law
from symdft.network.gates.single_gate import ALPHA, P

Equations: TypeAlias = Iterator[Any]

x, y, z, w = map(variable, "xyzw")
t, alpha, p = T, ALPHA, P
g = Symbol("g", positive=True)  # the factor of an rdep
f_X, F_X, _ = functions("X")
f_Y, F_Y, Q_Y = functions("Y")
Y = priors.abstract("Y")
lambda_X, lambda_Y = (Symbol(f"lambda_{name}", positive=True) for name in "XY")


def mixed(name: str) -> Law:
    """A lifetime with everything: mass q0 at age 0, q1 at age a, q2 spread by any density, and the rest at infinity."""
    q0, q1, q2, a = (Symbol(f"{letter}_{name}", positive=True) for letter in ("q0", "q1", "q2", "a"))
    early = 1 - q0 - q2 * functions(name)[1](AGE)
    return Law(((0 * a, early), (a, early - q1)), 1 - q0 - q1 - q2)
