"""The letters of the paper. X and Y are any lifetimes with a density, and alpha is any dormancy above 0."""

from collections.abc import Iterator
from typing import Any, TypeAlias

from sympy import Symbol

from symdft.network import laws
from symdft.network.abstract import functions
from symdft.network.gates import ALPHA, P
from symdft.network.laws import AGE, Law
from symdft.network.notation import T, variable

Equations: TypeAlias = Iterator[Any]

x, y, z, w = map(variable, "xyzw")
t, alpha, p = T, ALPHA, P
f_X, F_X, _ = functions("X")
f_Y, F_Y, Q_Y = functions("Y")
Y = laws.abstract("Y")
lambda_X, lambda_Y = (Symbol(f"lambda_{name}", positive=True) for name in "XY")


def mixed(name: str) -> Law:
    """A lifetime with everything: mass q0 at age 0, q1 at age a, q2 spread by any density, and the rest at infinity."""
    q0, q1, q2, a = (Symbol(f"{letter}_{name}", positive=True) for letter in ("q0", "q1", "q2", "a"))
    early = 1 - q0 - q2 * functions(name)[1](AGE)
    return Law(((0 * a, early), (a, early - q1)), 1 - q0 - q1 - q2)
