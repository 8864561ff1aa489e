"""From a route's expression to a formula: its derivative, its shortest form, its conditions and its notes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from sympy import Dummy, Expr, Integral, RootSum, S, oo

from symdft.errors import UsageError
from symdft.formulas.conditions import conditions_of
from symdft.formulas.elimination.integrals import Converges
from symdft.formulas.forms.shortening import shortened
from symdft.formulas.forms.symbols import FLUX, RARE
from symdft.formulas.routes import Route
from symdft.model.measures import FORMULAS
from symdft.model.validation import listed
from symdft.model.values import parameter
from symdft.printing.equation import IN_TIME, Definition, size
from symdft.printing.formula import Formula

_FACTORED = 300  # operations; a rational function this short may be shorter as one fraction


class Request(NamedTuple):
    what: str
    expand: bool
    leading: bool
    diff: str | None


def assemble(route: Route, request: Request) -> Formula:
    """First terms for small failure rates still hold the factor RARE of those rates, which their check needs."""
    (what, expand, leading, diff), measure = request, FORMULAS[request.what]
    model = route.model.leaving_free("s") if what == "laplace" else route.model
    name, meaning = f"{measure.symbol}_{route.label}", f'{measure.formula_noun} of "{route.node}"'
    expression = (route.leading if leading else route.expanded if expand else route.quantity)(what)
    if leading:
        meaning = f"first {'term for small t' if what in IN_TIME else 'terms for small failure rates'} of the {meaning}"
    if diff is not None:
        expression = _derivative(route, expression, diff, meaning)
        name, meaning = f"d{name}/d{model.parameters[diff].name}", f"derivative by {diff} of the {meaning}"
    definitions, expression = route.defs.finished(expression, {FLUX: S.Zero})
    derived = [expression, *(definition.expression for definition in definitions)]
    sure = {marker: S.One for part in derived for marker in part.atoms(Converges)} if model.parameters else {}
    # Counts, and shapes that must exceed a bound, get the signs of n − 1, where others get those of 1 − p.
    large = {model.inner(name) for name in model.ranges.counts}.union(*(marker.free_symbols for marker in sure))
    marked = {symbol: Dummy(symbol.name, positive=True, large=True) for symbol in sorted(large, key=str)}
    definitions, expression = _replaced(definitions, expression, sure | marked)
    if not (expand or leading):
        gently = what in ("cdf", "reliability") and not model.parameters
        definitions, expression = shortened(definitions, expression, gently=gently)
    definitions, expression = _replaced(definitions, expression, {new: old for old, new in marked.items()})
    parts = [expression, *(definition.expression for definition in definitions)]
    if expression is oo and model.parameters:  # which holds only where there is a chance of never failing
        derived = [_never(route) ** -1]
    elif not sure and what not in IN_TIME and size(expression) < _FACTORED and expression.is_rational_function():
        derived = parts  # here a difference that has cancelled is gone; elsewhere it leaves 0/0
    expression, *shown = model.shown(parts)
    formula = Formula(
        route.node,
        what,
        name,
        meaning[0].upper() + meaning[1:],
        expression,
        tuple(Definition(d.symbol, part, d.meaning) for d, part in zip(definitions, shown, strict=True)),
        conditions_of(derived, model),
        _scales=model.scales(),
    )
    notes = [*_notes(route, formula, parts), *_parameter_notes(route, formula)]
    renamed = (
        f"The parameter {old} is written {new.name}." for old, new in model.parameters.items() if old != new.name
    )
    return replace(formula, notes=(*notes, *renamed))


def _replaced(definitions: list[Definition], e: Expr, values: dict[Expr, Expr]) -> tuple[list[Definition], Expr]:
    return [d._replace(expression=d.expression.xreplace(values)) for d in definitions], e.xreplace(values)


def _derivative(route: Route, expression: Expr, by: str, meaning: str) -> Expr:
    if expression is oo:
        raise UsageError(f"the {meaning} is infinite, so it has no derivative")
    if by in route.model.ranges.counts:
        raise UsageError(f"{by} is a whole number, so there is no derivative by it")
    if any(part.has(RootSum) for part in [expression, *(d.expression for d in route.defs.needed(expression)[0])]):
        raise UsageError(f"the {meaning} is a sum over the roots of a polynomial, which derive does not differentiate")
    slope = route.defs.opened(route.defs.slope(expression, route.model.inner(by)))
    factored = size(slope) < _FACTORED and slope.is_rational_function() and not route.defs.needed(slope)[0]
    return min(slope, slope.factor(), key=size) if factored else slope


def _never(route: Route) -> Expr:
    never = 1 - route.defs.inlined(route.quantity("ever"))
    if never == 0:  # the mean is infinite for a heavy tail
        return S.One
    return never.factor().as_numer_denom()[0] if size(never) < _FACTORED and not never.has(Integral) else never


def _notes(route: Route, formula: Formula, parts: list[Expr]) -> Iterator[str]:
    known = route.open_gates
    if formula.expression is oo:
        heavy = route.quantity("ever") == 1
        yield (
            f'"{route.node}" fails in the end, but its tail is too heavy.'
            if heavy
            else f'"{route.node}" may never fail; --what ever gives the probability that it does.'
        )
    if not formula.closed_form:
        gates = [known[integral] for integral in known if any(part.has(integral) for part in parts)]
        gates = list(dict.fromkeys(gates or (known.values() if formula.what in IN_TIME else ())))
        yield f"An integral remains for {listed(gates or [route.node], 20)}: no short closed form was found."
    if formula.what in ("pdf", "hazard") and route.jumps:
        yield "This covers the continuous part of the law, and not its jumps."
    if formula.what == "laplace":
        yield "This is the mean of exp(-s*T) for s > 0, with T the time to failure."
    if route.shares({definition.symbol for definition in formula.definitions}):
        yield "Equal modules share one formula, under the name of the first."
    if route.model.abstract:
        inverse = any(type(part).__name__.startswith("Q_") for part in formula._parts)
        quantile = ", Q_X the inverse of that," * inverse
        yield f"For each part X, F_X is its distribution function in service{quantile} and f_X its density."


def _parameter_notes(route: Route, formula: Formula) -> Iterator[str]:
    model, used = route.model, [symbol for symbol in formula.parameters if symbol != RARE]
    positive = {symbol for name, symbol in model.parameters.items() if parameter(name) in model.assumed}
    if shown := [symbol.name for symbol in used if symbol in positive]:
        which = "Every parameter" if len(shown) == len(used) > 1 else "Each of " * (len(shown) > 1) + ", ".join(shown)
        yield f"{which} is taken as positive."
    if counts := [symbol.name for symbol in used if symbol.name in model.ranges.counts]:
        yield f"{'Each of ' * (len(counts) > 1)}{', '.join(counts)} is a whole number."
