"""One derived formula, as data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from sympy import Expr, Integral, Ne, Symbol

from symdft.errors import LimitError, UsageError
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


@dataclass(frozen=True, repr=False)
class Formula:
    """One formula with its parts named, as `Derivation.formula` returns it.

    Parameters
    ----------
    node, what : str
        The element that it is about, and which quantity it gives, such as "cdf".
    name, meaning : str
        Its left-hand side, and that in words.
    expression : sympy.Expr
        Its right-hand side, in the time t, the parameters and the names of `definitions`.
    definitions : tuple of (symbol, expression, meaning)
        The named parts. Each may use those before it.
    conditions : tuple of sympy.Ne
        What must hold of the parameters, such as that two rates differ.
    notes, warnings : tuple of str
        How to read it, and what was assumed of the model.

    Examples
    --------
    >>> formula = symdft.derive(symdft.example("aes")).formula("cdf")
    >>> [definition.symbol for definition in formula.definitions]
    [R_WSP, F_CAN]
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
        bound = {v for part in self._parts if isinstance(part, Integral) for v in part.variables}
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

    def format(self, form: str = "text") -> str:
        """The formula as `symdft derive` prints it.

        Parameters
        ----------
        form : {"text", "latex", "json", "python", "c"}
            LaTeX is a whole document, and Python and C are one function.

        Returns
        -------
        str

        Raises
        ------
        UsageError
            If the form is unknown, or its language lacks a function that the formula uses.

        Examples
        --------
        >>> print(symdft.derive(symdft.example("hcps")).formula().format().splitlines()[2].strip())
        F_System(t) = (1 - exp(-t))^12/3
        """
        from symdft.printing.documents import json, latex, text  # the printers import this module
        from symdft.printing.programs import c, python

        printers = {"text": text, "latex": latex, "json": json, "python": python, "c": c}
        if form not in printers:
            raise UsageError(f'unknown format "{form}"', f"choose from {', '.join(printers)}")
        return printers[form](self._in_symbols(dict(self._own)))

    def _in_symbols(self, symbols: Mapping[Expr, Expr]) -> Formula:
        """The same formula with these symbols replaced."""
        symbols = {old: new for old, new in symbols.items() if old != new}
        if not symbols:
            return self
        return replace(
            self,
            _own=tuple((new, old) for old, new in symbols.items()),
            expression=self.expression.xreplace(symbols),
            definitions=tuple(d._replace(expression=d.expression.xreplace(symbols)) for d in self.definitions),
            conditions=tuple(Ne(c.lhs.xreplace(symbols), 0, evaluate=False) for c in self.conditions),
        )

    def __repr__(self) -> str:
        return self.format()

    def _repr_latex_(self) -> str:
        from symdft.printing.documents import notebook

        return notebook(self._in_symbols(dict(self._own)))


def size(expression: Expr, known: dict[Expr, int] | None = None) -> int:
    """The number of operations and operands, written out."""
    known = {} if known is None else known
    if expression not in known:
        known[expression] = 1 + sum(size(argument, known) for argument in expression.args)
    return known[expression]
