"""Results in the shape that a person would write them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from sympy import (
    Add,
    Dummy,
    E,
    Expr,
    Function,
    Integral,
    Mul,
    Piecewise,
    Pow,
    S,
    Symbol,
    count_ops,
    factor,
    factor_terms,
    powsimp,
)

from symdft.network.calculus.abstract import Abstract, Density
from symdft.network.calculus.antiderivatives import expression_of, monomials
from symdft.network.calculus.notation import T, each_piece


def tidy(expression: Expr, *times: Symbol) -> Expr:
    """Exponentials in t, or in `times`, gathered with factored coefficients; abstract terms gathered by density."""
    if isinstance(expression, Piecewise):
        return each_piece(lambda value: tidy(value, *times), expression, evaluate=True)
    if expression.has(Abstract, Integral):
        return _short(expression)
    if expression.has(Piecewise):
        return expression
    return Add(
        *(
            Mul(decay.powsimp() if times else decay, Add(*terms))
            for decay, terms in _by_decay(expression, times or (T,))
        )
    )


def _by_decay(expression: Expr, times: Sequence[Symbol]) -> Iterable[tuple[Expr, list[Expr]]]:
    if not times:
        return [(S.One, [factor(expression) if _is_ratio(expression) else expression])]
    groups: dict[Expr, list[Expr]] = defaultdict(list)
    for monomial, coefficient in monomials(expression, times[0]).items():
        decay = frozenset(item for item in monomial if item[0] is E)
        for inner, terms in _by_decay(coefficient, times[1:]):
            groups[expression_of({decay: inner})] += (expression_of({monomial - decay: term}) for term in terms)
    return groups.items()


def _is_ratio(expression: Expr) -> bool:
    return (
        bool(expression.free_symbols)
        and all(e.exp.is_Integer for e in expression.atoms(Pow))
        and not expression.has(Function)
    )


def _short(expression: Expr) -> Expr:
    if integrals := outermost_integrals(expression):
        frozen = {e: Dummy() for e in sorted(integrals, key=str)}
        back = {dummy: Integral(_short(e.function), *e.limits) for e, dummy in frozen.items()}
        return _short(expression.xreplace(frozen)).xreplace(back)
    expanded = powsimp(expression.expand(power_exp=False, power_base=False, multinomial=False), combine="exp")
    gathered = expanded.collect(sorted(expanded.atoms(Density), key=str))
    termwise = Add(*map(factor_terms, Add.make_args(gathered)))
    return min(powsimp(expression, combine="exp"), gathered, termwise, expanded, factor_terms(gathered), key=count_ops)


def outermost_integrals(expression: Expr) -> set[Integral]:
    return {expression} if isinstance(expression, Integral) else set().union(*map(outermost_integrals, expression.args))
