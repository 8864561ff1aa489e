"""One derived formula, as data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Self

from sympy import Expr, Integral, Lambda, Sum, Symbol

from symdft.errors import LimitError
from symdft.model.measures import FORMULAS
from symdft.model.traversal import walk

T = Symbol("t")
IN_TIME = tuple(what for what, row in FORMULAS.items() if row.formula_has_time)

_MOST_INLINED = 200_000  # operations, past which sympy cannot work with an expression


class Definition(NamedTuple):
    """A named part of a formula. It may use t and the parts before it."""

    symbol: Symbol
    expression: Expr
    meaning: str = ""


class Case(NamedTuple):
    """The formula where these equations of the parameters hold, as when two rates are equal."""

    when: tuple[Expr, ...]
    formula: Equation

    def changes(self, general: Equation) -> list[Definition] | None:
        """Its named parts that are not just those of the general formula at these values; None if the whole differs."""
        values = {equation.lhs: equation.rhs for equation in self.when}
        old = {symbol: part.xreplace(values) for symbol, part, _ in general.definitions}
        if not old or general.expression.xreplace(values) != self.formula.expression:
            return None
        return [d for d in self.formula.definitions if old.get(d.symbol) != d.expression]


@dataclass(frozen=True, repr=False)
class Equation:
    """The fields are those that `Formula` documents. That class adds the printers, which read this one."""

    node: str
    what: str
    name: str
    meaning: str
    expression: Expr
    definitions: tuple[Definition, ...] = ()
    conditions: tuple[Expr, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    # For the printers: the Weibull shapes and scales, a typical time and parameter values, and the laws' quantiles.
    _scales: tuple[tuple[Expr, Expr], ...] = field(default=(), compare=False)
    _sample: tuple[tuple[Symbol, Fraction], ...] = field(default=(), compare=False)
    _ages: tuple[float, ...] = field(default=(), compare=False)
    cases: tuple[Case, ...] = ()
    _own: tuple[tuple[Symbol, Symbol], ...] = field(default=(), compare=False)  # a user's symbols, with symdft's

    @cached_property
    def _parts(self) -> set[Expr]:
        """Every distinct subexpression."""
        roots = [self.expression, *(definition.expression for definition in self.definitions)]
        return set(walk(roots, lambda part: part.args))

    @property
    def _varies(self) -> bool:
        return self.what in IN_TIME

    @property
    def closed_form(self) -> bool:
        """Whether no integral remains."""
        return not any(isinstance(part, Integral) for part in self._parts)

    @cached_property
    def parameters(self) -> tuple[Symbol, ...]:
        """The symbols that stand for the model's parameters, by name."""
        bound = {v for part in self._parts if isinstance(part, Integral | Sum | Lambda) for v in part.variables}
        symbols = {part for part in self._parts if part.is_Symbol and part.name != T.name} - bound
        return tuple(sorted(symbols - {definition.symbol for definition in self.definitions}, key=lambda s: s.name))

    def inlined(self) -> Expr:
        """The formula as one expression.

        Returns
        -------
        sympy.Expr
            With each definition in place of its name.

        Raises
        ------
        LimitError
            If that would have over 200,000 operations.

        Examples
        --------
        >>> symdft.derive(symdft.example("hcps")).formula().inlined()
        (1 - exp(-t))**12/3
        """
        sizes: dict[Expr, int] = {}
        for symbol, expression, _ in self.definitions:
            sizes[symbol] = size(expression, sizes)
        if size(self.expression, sizes) > _MOST_INLINED:
            raise LimitError(
                f'as one expression, the {self.what} of "{self.node}" has over {_MOST_INLINED:,} operations',
                f'use formula("{self.what}"), which names its parts',
            )
        known: dict[Expr, Expr] = {}
        for symbol, expression, _ in self.definitions:
            known[symbol] = expression.xreplace(known)
        return self.expression.xreplace(known)

    def _in_symbols(self, symbols: Mapping[Expr, Expr]) -> Self:
        """In a user's symbols, or back again."""
        symbols = {old: new for old, new in symbols.items() if old != new}
        own = tuple((new, old) for old, new in symbols.items())
        return replace(self._replaced(symbols), _own=own) if symbols else self

    def _replaced(self, values: Mapping[Expr, Expr]) -> Self:
        def relations(old: tuple[Expr, ...]) -> tuple[Expr, ...]:
            return tuple(r.func(r.lhs.xreplace(values), r.rhs.xreplace(values), evaluate=False) for r in old)

        return replace(
            self,
            expression=self.expression.xreplace(values),
            definitions=tuple(d._replace(expression=d.expression.xreplace(values)) for d in self.definitions),
            conditions=relations(self.conditions),
            cases=tuple(Case(relations(when), formula._replaced(values)) for when, formula in self.cases),
        )


def end_of(condition: Expr, t: Symbol) -> Expr | None:
    """The x of a condition t < x, which sympy may have turned round."""
    return condition.gts if getattr(condition, "rel_op", None) in ("<", ">") and condition.lts == t else None


def size(expression: Expr, known: dict[Expr, int] | None = None) -> int:
    """The number of operations and operands, written out."""
    known = {} if known is None else known
    if expression not in known:
        known[expression] = 1 + sum(size(argument, known) for argument in expression.args)
    return known[expression]
