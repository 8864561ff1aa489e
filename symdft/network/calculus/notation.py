"""Steps, deltas and "never", in sympy.

Nothing here lets sympy evaluate a step or a delta: it would turn δ(z − ∞) into δ(∞), and it takes u(0) as 1/2.
"""

from collections.abc import Callable, Mapping

from sympy import DiracDelta, Expr, Heaviside, Piecewise, S, Symbol

from symdft.model.values import time

INF = Symbol("inf", positive=True)  # the failure time of what never fails; inf + 1 is inf, and inf ties with inf
T = time()
LAPLACE = Symbol("s", positive=True)  # the variable of a transform


def variable(name: str) -> Symbol:
    """A failure time, in [0, ∞]."""
    return Symbol(name, nonnegative=True)


def u(argument: Expr) -> Expr:
    """1 where the argument is 0 or more."""
    return Heaviside(argument, S.One, evaluate=False)


def u0(argument: Expr) -> Expr:
    """1 where the argument is above 0. The complement of u(a) is u0(−a)."""
    return Heaviside(argument, S.Zero, evaluate=False)


def delta(argument: Expr) -> Expr:
    return DiracDelta(argument, evaluate=False)


def never(time: Expr) -> Expr:
    """The unit mass of a time that is infinite."""
    return delta(time - INF)


def renamed(expression: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """`xreplace`, without letting sympy evaluate steps and deltas."""
    if expression in values or not expression.args:
        return values.get(expression, expression)
    arguments = [renamed(argument, values) for argument in expression.args]
    singular = isinstance(expression, Heaviside | DiracDelta)
    return expression.func(*arguments, evaluate=False) if singular else expression.func(*arguments)


def each_piece(change: Callable[[Expr], Expr], expression: Expr, *, evaluate: bool = False) -> Expr:
    """With each piece of a function changed, or all of it if it has none. With `evaluate`, sympy may merge pieces."""
    if isinstance(expression, Piecewise):
        return Piecewise(*((change(value), condition) for value, condition in expression.args), evaluate=evaluate)
    return change(expression)
