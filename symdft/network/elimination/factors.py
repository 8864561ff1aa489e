"""Factors of the network: sums of terms, each a smooth weight times steps and deltas.

In every term each variable is either infinite or finite. So "never fails" is decided once, as a CPD is read,
and all later arithmetic is on real numbers.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple

from sympy import Abs, Add, DiracDelta, Expr, Heaviside, Max, Min, Mul, Piecewise, S, Symbol, oo

from symdft.errors import LimitError, UsageError
from symdft.network.calculus.integration import at
from symdft.network.calculus.notation import INF, delta, never, renamed, u, u0
from symdft.network.calculus.regions import Step, Steps, coefficients, reduced, size, sort_key

MOST_TERMS = 5000


class Region(NamedTuple):
    """Where a term lives: the variables that are infinite, the forms that deltas hold at 0, and the steps."""

    infinite: frozenset[Symbol] = frozenset()
    deltas: frozenset[Expr] = frozenset()
    steps: Steps = frozenset()


Term = tuple[Region, Expr]


@dataclass(frozen=True)
class Factor:
    """A measure in its `heads`, and a function of the rest of its `scope`. `unbounded` variables may be infinite."""

    heads: frozenset[Symbol]
    scope: frozenset[Symbol]
    unbounded: frozenset[Symbol]
    terms: dict[Region, Expr]

    def __mul__(self, other: "Factor") -> "Factor":
        if len(self.terms) * len(other.terms) > 20 * MOST_TERMS:
            raise _too_many()
        shared = self.scope & other.scope
        terms = (
            (Region(a.infinite | b.infinite, a.deltas | b.deltas, a.steps | b.steps), v * w)
            for (a, v), (b, w) in product(self.terms.items(), other.terms.items())
            if a.infinite & shared == b.infinite & shared
        )
        heads = self.heads | other.heads
        return Factor(heads, self.scope | other.scope, self.unbounded | other.unbounded, collect(terms, heads))

    def expression(self, shape: Callable[[Expr], Expr] = S) -> Expr:
        """The factor in steps and deltas, with `shape` applied to each weight."""
        summands = []
        for (infinite, deltas, steps), weight in self.terms.items():
            marks = [never(v) if v in self.heads else u(v - INF) for v in infinite]
            marks += [u0(INF - v) for v in self.unbounded - self.heads - infinite]
            marks += [(u0 if strict else u)(form) for form, strict in steps]
            summands.append(Mul(shape(weight), *marks, *map(delta, deltas)))
        return Add(*summands)


def factor(
    expression: Expr, head: Symbol | None, given: Sequence[Symbol], unbounded: Collection[Symbol] = ()
) -> Factor:
    """The CPD of `head`, or without a head a plain function, of the variables `given`."""
    heads = frozenset([head] if head else [])
    scope = heads | frozenset(given)
    open_ended = [v for v in dict.fromkeys(given) if v in unbounded]
    summands = list(_summands(S(expression), scope))
    if len(summands) << len(open_ended) > 20 * MOST_TERMS:
        raise _too_many()
    terms = collect(
        term
        for count in range(len(open_ended) + 1)
        for infinite in combinations(open_ended, count)
        for summand in summands
        for term in _settle(summand, head, {INF, *infinite})
    )
    return Factor(heads, scope, frozenset(open_ended).union(*(region.infinite for region in terms)), terms)


def collect(terms: Iterable[Term], heads: frozenset[Symbol] = frozenset()) -> dict[Region, Expr]:
    """The terms added up by region, without those that vanish."""
    weights = defaultdict(list)
    for (infinite, deltas, steps), weight in terms:
        if weight != 0 and (kept := reduced(steps, deltas)) is not None:
            scale = Mul(*map(size, deltas))
            weights[Region(infinite, frozenset(map(_oriented, deltas)), kept)].append(weight / scale)
            if len(weights) > MOST_TERMS:
                raise _too_many()
    return {
        region: total
        for region, parts in weights.items()
        if (total := Add(*parts)) != 0 and not _is_null(region, heads)
    }


def _is_null(region: Region, heads: frozenset[Symbol]) -> bool:
    """Whether the steps hold a variable to one value although it has a density."""
    spread = heads.difference(*map(coefficients, region.deltas))
    return any(Step(-form) in region.steps and not spread.isdisjoint(coefficients(form)) for form, _ in region.steps)


def _too_many() -> LimitError:
    return LimitError(f"literal elimination needs more than {MOST_TERMS} terms in one factor", "take a smaller part")


def _oriented(form: Expr) -> Expr:
    last = max(coefficients(form), key=lambda atom: (atom.is_Symbol and not atom.is_positive, sort_key(atom)))
    return form / size(form) * (1 if coefficients(form)[last] > 0 else -1)


class _Summand(NamedTuple):
    weight: Expr
    deltas: tuple[Expr, ...] = ()
    steps: tuple[Step, ...] = ()


def _summands(expression: Expr, scope: frozenset[Symbol]) -> Iterator[_Summand]:
    """Multiply out the steps and deltas, and leave what is smooth as it stands."""
    corners = [e for e in expression.atoms(Min, Max, Abs) if e.free_symbols & scope]
    if not corners:
        yield from _multiplied(expression, scope)
        return
    corner = min(corners, key=lambda e: (len(e.atoms(Min, Max, Abs)), sort_key(e)))
    first, *others = (corner.args[0], -corner.args[0]) if isinstance(corner, Abs) else corner.args
    rest = others[0] if len(others) == 1 else corner.func(*others)
    lead = rest - first if isinstance(corner, Min) else first - rest
    for step, value in (u(lead), first), (u0(-lead), rest):
        yield from _summands(step * renamed(expression, {corner: value}), scope)


def _multiplied(expression: Expr, scope: frozenset[Symbol]) -> list[_Summand]:
    if not expression.has(Heaviside, DiracDelta, Piecewise):
        return [_Summand(expression)]
    if isinstance(expression, Heaviside):
        form, tie = _linear(expression.args[0], scope), expression.args[1]
        shares = (tie, False), (1 - tie, True)
        return [_Summand(share, (), (Step(form, strict),)) for share, strict in shares if share != 0]
    if isinstance(expression, DiracDelta) and expression.args[1:] in ((), (0,)):
        return [_Summand(S.One, (_linear(expression.args[0], scope),))]
    if expression.is_Add:
        return [summand for argument in expression.args for summand in _multiplied(argument, scope)]
    if expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer and 0 < expression.exp < 10):
        summands = [_Summand(S.One)]
        for argument in expression.args if expression.is_Mul else [expression.base] * expression.exp:
            pairs = product(summands, _multiplied(argument, scope))
            summands = [_Summand(a.weight * b.weight, a.deltas + b.deltas, a.steps + b.steps) for a, b in pairs]
            if len(summands) > MOST_TERMS:
                raise _too_many()
        return summands
    raise UsageError("a CPD is a sum of products of steps, deltas and smooth functions", f"rewrite {expression} as one")


def _linear(form: Expr, scope: frozenset[Symbol]) -> Expr:
    if form.has(oo, -oo):
        raise UsageError(
            "sympy loses z in z - oo", 'write "never fails" with a symbol named inf, or give the CPD as text'
        )
    form = form.expand()
    if any(atom.free_symbols & (scope | {INF}) and not atom.is_Symbol for atom in coefficients(form)):
        raise UsageError(f"steps and deltas take sums of times with numbers as coefficients, not {form}")
    return form


def _settle(summand: _Summand, head: Symbol | None, infinite: set[Symbol]) -> Iterator[Term]:
    """The summand where exactly these parents are infinite."""

    def signs(form: Expr) -> set[bool]:
        return {c > 0 for atom, c in coefficients(form).items() if atom in infinite}

    weight, deltas, steps = summand
    if len(deltas) > 1 or (deltas and head not in coefficients(deltas[0])):
        raise UsageError(f"each term of a CPD may hold one delta, and that must set {head}")
    if deltas and signs(deltas[0]):
        slope = deltas[0].coeff(head)
        if signs(deltas[0]) != {bool(slope < 0)}:
            return
        weight, deltas, infinite = weight / abs(slope), (), infinite | {head}
    for form, strict in steps:
        if signs(form) == {False} or (strict and len(signs(form)) == 2):
            return
    finite_steps = frozenset(step for step in steps if not signs(step.form))
    if reduced(finite_steps, frozenset(deltas)) is not None:
        for v in sorted(infinite & weight.free_symbols, key=sort_key):
            weight = at(weight, v, oo)
        yield Region(frozenset(infinite - {INF}), frozenset(deltas), finite_steps), weight
