"""One derived formula, as data."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from sympy import Expr, Integral, Symbol

from symdft.errors import LimitError, UsageError
from symdft.model.traversal import walk

T = Symbol("t")
IN_TIME = ("cdf", "pdf", "reliability", "hazard")

_MOST_INLINED = 200_000  # operations, past which sympy cannot work with an expression


class Definition(NamedTuple):
    """A named part of a formula. It may use t and the parts before it."""

    symbol: Symbol
    expression: Expr
    meaning: str = ""


@dataclass(frozen=True, repr=False)
class Formula:
    """`name` = `expression`, with `definitions` for the names in it, wherever the `conditions` hold.

    `notes` say how to read it and which gates left an integral. `warnings` say what was assumed of the model.
    """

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
        bound = {v for part in self._parts if isinstance(part, Integral) for v in part.variables}
        symbols = {part for part in self._parts if part.is_Symbol} - bound - {T}
        return tuple(sorted(symbols - {definition.symbol for definition in self.definitions}, key=lambda s: s.name))

    def inlined(self) -> Expr:
        """One sympy expression, with each definition in place of its name."""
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

    def format(self, form: str = "text") -> str:
        """The formula as "text", a "latex" document, "json", or a "python" or "c" function."""
        from symdft.printing.documents import json, latex, text  # the printers import this module
        from symdft.printing.programs import c, python

        printers = {"text": text, "latex": latex, "json": json, "python": python, "c": c}
        if form not in printers:
            raise UsageError(f'unknown format "{form}"', f"choose from {', '.join(printers)}")
        return printers[form](self)

    def __repr__(self) -> str:
        return self.format()

    def _repr_latex_(self) -> str:
        from symdft.printing.documents import notebook

        return notebook(self)


def size(expression: Expr, known: dict[Expr, int] | None = None) -> int:
    """The number of operations and operands, written out."""
    known = {} if known is None else known
    if expression not in known:
        known[expression] = 1 + sum(size(argument, known) for argument in expression.args)
    return known[expression]
