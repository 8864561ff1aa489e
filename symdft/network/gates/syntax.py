"""A CPD as users write it: in z, given x and y (or x1, x2, …), with u, u0, delta and inf."""

from collections.abc import Mapping

import sympy
from sympy import Expr, Symbol

from symdft.errors import ModelError
from symdft.formats.expressions import FUNCTIONS, parse_value
from symdft.model.values import symbolic
from symdft.network.calculus.abstract import functions
from symdft.network.calculus.notation import INF, delta, renamed, u, u0, variable

Z = variable("z")
MOST_INPUTS = 4
_TIMES = {name: variable(name) for name in ("z", "x", "y", *(f"x{i}" for i in range(1, MOST_INPUTS + 1)))}
_NAMES = {**_TIMES, "inf": INF, "oo": INF, "infinity": INF}


def _heaviside(argument: Expr, tie: Expr = sympy.S.Half) -> Expr:
    return sympy.Heaviside(argument, tie, evaluate=False)


_FUNCTIONS = {**FUNCTIONS, "u": u, "u0": u0, "delta": delta, "δ": delta, "Heaviside": _heaviside, "DiracDelta": delta}


def read_cpd(cpd: str | Expr, *, abstract: bool = False) -> Expr:
    """The CPD with its times as variables; any other name is a parameter. With `abstract`, f and F are a lifetime."""
    if isinstance(cpd, str):
        lifetime: Mapping = dict(zip("fF", functions(""), strict=False)) if abstract else {}
        return symbolic(parse_value(cpd, names=_NAMES, functions={**_FUNCTIONS, **lifetime}))
    if not isinstance(cpd, Expr):
        raise ModelError(f"a CPD is text or a sympy expression, not {cpd!r}")
    exact = {x: sympy.Rational(str(x)) for x in cpd.atoms(sympy.Float)}
    return renamed(cpd, exact | {s: _NAMES.get(s.name, Symbol(s.name, real=True)) for s in cpd.free_symbols})


def inputs_of(cpd: Expr) -> list[Symbol]:
    return [v for v in _TIMES.values() if v != Z and cpd.has(v)]


def parameters_of(cpd: Expr) -> list[Symbol]:
    return sorted(cpd.free_symbols - set(_NAMES.values()), key=str)


def positive(cpd: Expr) -> dict[Symbol, Symbol]:
    """For each parameter, a symbol of that name that is above 0, as rates, delays and probabilities are."""
    return {parameter: Symbol(parameter.name, positive=True) for parameter in parameters_of(cpd)}
