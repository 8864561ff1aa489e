"""A lifetime of which nothing is known but that it has a density: f, F, and the inverse Q of F."""

from typing import Any

from sympy import Expr, Function, S, oo


class Abstract(Function):
    nargs = 1
    is_nonnegative = True
    family: Any  # the classes f, F and Q of one lifetime


class Density(Abstract):
    pass


class Cumulative(Abstract):
    @classmethod
    def eval(cls, time: Expr) -> Expr | None:
        if isinstance(time, cls.family[2]):
            return time.args[0]
        return {S.Zero: S.Zero, oo: S.One}.get(time)

    def fdiff(self, argindex: int = 1) -> Expr:
        return self.family[0](self.args[0])


class Quantile(Abstract):
    """The age at which F reaches a level. It takes F to be strictly increasing."""

    @classmethod
    def eval(cls, level: Expr) -> Expr | None:
        if isinstance(level, cls.family[1]):
            return level.args[0]
        return {S.Zero: S.Zero, S.One: oo}.get(level)

    def fdiff(self, argindex: int = 1) -> Expr:
        return 1 / self.family[0](self)


_FAMILIES: dict[str, tuple[Any, Any, Any]] = {}


def functions(name: str) -> tuple[Any, Any, Any]:
    """f_name, F_name and Q_name. Unlike sympy's undefined functions, they know that F′ = f, F(0) = 0 and F(∞) = 1."""
    kinds = {"f": Density, "F": Cumulative, "Q": Quantile}
    f, cdf, quantile = (type(f"{letter}_{name}".rstrip("_"), (kind,), {}) for letter, kind in kinds.items())
    for function in f, cdf, quantile:
        function.family = f, cdf, quantile  # type: ignore[attr-defined]
    return _FAMILIES.setdefault(name, (f, cdf, quantile))  # one step, so that threads agree


def plain(expression: Expr) -> Expr:
    """With sympy's own undefined functions, which users can name, replace and pickle."""
    return expression.replace(lambda e: isinstance(e, Abstract), lambda e: Function(type(e).__name__)(*e.args))
