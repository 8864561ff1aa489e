"""Whether a formula is 0, or not negative: by algebra or intervals, and failing that at sample points."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy
from sympy import Add, Dummy, Expr, Integral, Mul, Rational, S, exp, log

from symdft.algebra.evaluation import value_at
from symdft.network.calculus.abstract import Abstract, Cumulative, Density, Quantile
from symdft.network.calculus.antiderivatives import monomials
from symdft.network.calculus.integration import integral
from symdft.network.calculus.notation import T
from symdft.network.calculus.regions import Step, coefficients, in_order, sort_key, witness
from symdft.network.calculus.tidy import outermost_integrals
from symdft.network.checks.intervals import Open, negative_point
from symdft.network.elimination.cells import Cell
from symdft.network.elimination.literal import root

PROVED, REFUTED, NUMERIC, UNDECIDED = "proved", "refuted", "checked numerically", "undecided"
_SAMPLES = [(Fraction(share), Fraction(reach)) for reach in ("2", "0.05", "30") for share in ("1/2", "1/7", "8/9")]


@dataclass(frozen=True)
class Decision:
    """`example` is a point at which a refuted statement fails, and `values` are those of its formulas there."""

    verdict: str
    example: str = ""
    values: tuple[float, ...] = ()


def is_zero(expression: Expr) -> bool:
    """Whether algebra reduces the expression to 0. False says nothing."""
    expression = S(expression)
    if expression == 0:
        return True
    if expression.has(Integral):
        expression = _merged(expression)
    frozen = {e: Dummy() for e in outermost_integrals(expression)}
    expression = expression.xreplace(frozen)
    expression = expression.xreplace({e: 1 - Dummy(positive=True) for e in expression.atoms(Cumulative)})
    expression = expression.replace(sympy.erfc, lambda argument: 1 - sympy.erf(argument))
    if expression.has(log):
        expression = sympy.expand_log(expression).replace(exp, _logs_as_powers)
    expression = expression.replace(lambda e: isinstance(e, exp) or (e.is_Pow and not e.exp.is_Integer), _split_power)
    if all(map(_cancels, monomials(expression, T).values())) or _cancels(expression):
        return True
    # Roots are not independent of what they are roots of, and only the slower `expand` knows that.
    has_roots = any(e.exp.is_Rational and not e.exp.is_Integer for e in expression.atoms(sympy.Pow))
    return has_roots and _cancels(expression.expand())


def _cancels(expression: Expr) -> bool:
    """Whether it is 0 as a ratio of polynomials, with each function and each power such as e^(λt) as an unknown."""
    kernels: dict[Expr, tuple[tuple[Expr, Expr], Rational]] = {}

    def scan(e: Expr) -> None:
        if e.is_Add or e.is_Mul or (e.is_Pow and e.exp.is_Integer):
            for argument in e.args:
                scan(argument)
        elif not e.is_Rational:
            base, power = e.as_base_exp()
            multiple, unit = power.as_coeff_Mul(rational=True)
            kernels[e] = (base if base.is_Atom else base.expand(), unit), multiple

    scan(expression)
    roots = dict.fromkeys((key for key, _ in kernels.values()), 1)
    for key, multiple in kernels.values():
        roots[key] = math.lcm(roots[key], multiple.q)
    field, *unknowns = sympy.field([Dummy() for _ in range(len(roots) + 1)], sympy.ZZ)
    unknown = dict(zip(roots, unknowns, strict=False))

    def convert(e: Expr) -> Any:
        if e in kernels:
            key, multiple = kernels[e]
            return unknown[key] ** int(multiple * roots[key])
        if e.is_Rational:
            return field(e.p) / e.q
        return convert(e.base) ** int(e.exp) if e.is_Pow else (sum if e.is_Add else math.prod)(map(convert, e.args))

    try:
        return not expression.has(sympy.nan, sympy.zoo, sympy.oo) and convert(expression) == 0
    except (ZeroDivisionError, sympy.polys.polyerrors.HeuristicGCDFailed):
        return False


def _merged(expression: Expr) -> Expr:
    """Integrals over one range as one, which may then vanish or have a closed form."""
    frozen = {e: Dummy() for e in sorted(outermost_integrals(expression), key=sort_key)}
    rest, ranges = expression.xreplace(frozen), dict[tuple[Expr, Expr], Expr]()
    v = Dummy("v", nonnegative=True)
    for e, dummy in frozen.items():
        if (coefficient := rest.diff(dummy)).has(*frozen.values()):
            return expression
        w, low, high = e.limits[-1]
        integrand = Integral(e.function, *e.limits[:-1]) if len(e.limits) > 1 else e.function
        ranges[low, high] = ranges.get((low, high), 0) + coefficient * integrand.xreplace({w: v})
    merged = (integral(integrand, v, *ends) for ends, integrand in ranges.items() if not is_zero(integrand))
    return Add(rest.xreplace(dict.fromkeys(frozen.values(), S.Zero)), *merged)


def _logs_as_powers(power: Expr) -> Expr:
    factors = []
    for term in Add.make_args(power.expand()):
        logs = [e for e in Mul.make_args(term) if isinstance(e, log)]
        factors.append(logs[0].args[0] ** (term / logs[0]) if len(logs) == 1 else exp(term))
    return Mul(*factors)


def _split_power(power: Expr) -> Expr:
    """b^(α − 1) as b^α / b, which sympy will not do unless it knows that b is not 0."""
    base, exponent = power.as_base_exp()
    return Mul(*(base.expand() ** term for term in Add.make_args(exponent.expand())))


def equal(left: Expr, right: Expr, cell: Cell | None = None) -> Decision:
    """Whether two formulas agree throughout a cell, for all positive values of their parameters."""
    if is_zero(left - right):
        return Decision(PROVED)
    left, right = S(left), S(right)
    share, floor = (1e-8, 1e-12) if (left - right).has(Integral) else (1e-15, 0)
    return _sampled(lambda a, b: abs(a - b) <= share * max(abs(a), abs(b)) + floor, [left, right], cell)


def nonnegative(value: Expr, cell: Cell) -> Decision:
    """Whether a formula is 0 or more throughout a cell, for all positive values of its parameters."""
    steps = [step for step in in_order(cell.steps) if step.form not in cell.ties]
    if _by_algebra(value, steps):
        return Decision(PROVED)
    sampled = _sampled(lambda number: number >= 0, [value], cell)
    if sampled.verdict == REFUTED:
        return sampled
    with suppress(Open):
        if (point := negative_point(value, steps)) is None:
            return Decision(PROVED)
        if not cell.ties or not steps:  # otherwise the point may lie off the ties
            return Decision(REFUTED, ", ".join(f"{s} = {float(x):.10g}" for s, x in point.items()))
        return Decision(UNDECIDED)
    with suppress(Open):
        if steps and negative_point(*_in_gaps(value, steps)) is None:
            return Decision(PROVED)
    return sampled


def _by_algebra(value: Expr, steps: list[Step]) -> bool:
    terms = (term for e in value.atoms(exp) for term in Add.make_args(e.exp.expand()))
    if any(abs(term.as_coeff_Mul()[0]) > 50 for term in terms):  # sympy would factor a polynomial of that degree
        return bool(value.is_nonnegative)
    factors = Mul.make_args(value.replace(lambda e: e.is_Add, sympy.factor))
    return _has_sign(value, steps) or all(_has_sign(factor, steps) for factor in factors)


def _in_gaps(value: Expr, steps: list[Step], *, falling: bool = False) -> tuple[Expr, list[Step]]:
    """The value in the gaps that the steps keep above 0, and the steps that are left. Other symbols stay from 0 up."""
    todo, left = [step.form for step in steps], list[Expr]()
    while todo and not value.is_nonnegative:
        form, gap = todo.pop(), Dummy(positive=True)
        if moving := [atom for atom, c in coefficients(form).items() if (c < 0) == falling and atom.is_Symbol]:
            place = {moving[0]: root(form - gap, moving[0])}
            value, todo, left = value.xreplace(place), *([f.xreplace(place) for f in forms] for forms in (todo, left))
        else:
            left.append(form)
    return value, [*map(Step, left)]


def _has_sign(value: Expr, steps: list[Step]) -> bool:
    """Write the value in the gaps between times, and in odds for what lies from 0 to 1, then ask if it is 0 or more.

    Gaps and odds are taken above 0: a smooth value keeps its sign up to the boundary.
    """
    for falling in False, True:
        moved = _in_gaps(value, steps, falling=falling)[0]
        moved = moved.replace(exp, lambda power: Mul(*map(exp, Add.make_args(power.expand())), evaluate=False))
        shares = [*moved.atoms(Cumulative), *(e for e in moved.atoms(exp) if e.args[0].is_nonpositive)]
        moved = moved.xreplace({share: 1 / (1 + Dummy(positive=True)) for share in shares})
        if moved.is_nonnegative or moved.replace(lambda e: e.is_Add, sympy.factor).is_nonnegative:
            return True
    return False


def _sampled(holds: Callable[..., bool], formulas: list[Expr], cell: Cell | None) -> Decision:
    families = sorted({e.family for f in formulas for e in f.atoms(Abstract)}, key=lambda family: family[1].__name__)
    shapes = {family: i + 2 for i, family in enumerate(families)}
    formulas = [f.replace(lambda e: isinstance(e, Abstract), lambda e: _weibull(e, shapes[e.family])) for f in formulas]
    laws = [f"{family[1].__name__}(t) = 1 - exp(-t**{shape})" for family, shape in shapes.items()]
    symbols, tried = set().union(*(f.free_symbols for f in formulas)), []
    for point in _points(sorted(symbols, key=str), cell):
        try:
            values = tuple(value_at(f, point) for f in formulas)
        except ArithmeticError:
            tried.append(False)
            continue
        if not holds(*values):
            return Decision(REFUTED, ", ".join(laws + [f"{s} = {point[s]}" for s in sorted(point, key=str)]), values)
        tried.append(True)
    return Decision(NUMERIC if all(tried) else UNDECIDED)


def _weibull(call: Abstract, shape: int) -> Expr:
    (a,) = call.args
    if isinstance(call, Quantile):
        return (-log(1 - a)) ** Rational(1, shape)
    return shape * a ** (shape - 1) * exp(-(a**shape)) if isinstance(call, Density) else 1 - exp(-(a**shape))


def _points(symbols: list[Expr], cell: Cell | None) -> Iterator[dict[Expr, Expr]]:
    """Parameters lie between 0 and 1, where they may be probabilities; times range more widely."""
    for share, reach in _SAMPLES if symbols else _SAMPLES[:1]:
        inside = witness(cell.steps, share, reach) if cell else {}
        free = {
            s: Rational(share * (1 if s.is_positive else reach) * (i + 7) / (2 * i + 7)) for i, s in enumerate(symbols)
        }
        yield free | inside
