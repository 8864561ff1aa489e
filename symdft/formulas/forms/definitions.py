"""The named parts of a formula while it is being derived."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

from sympy import Add, Dummy, Expr, Integral, Mul, Piecewise, S, StrictLessThan, Symbol, exp, nan, oo, zoo

from symdft.formulas.elimination.integrals import terms_in
from symdft.formulas.forms.simplify import complexity
from symdft.formulas.forms.symbols import FLUX, Names
from symdft.model.values import time
from symdft.network.calculus.integration import at
from symdft.network.calculus.notation import each_piece
from symdft.printing.equation import Definition, size

_SHORT = 12  # operations that are not worth a name
_LONG = 90  # and those that are worth one even if they are used once
_RATES = {
    (time(), "F_"): (1, "f", "density"),
    (time(), "R_"): (-1, "f", "density"),
    (FLUX, "U_"): (1, "w", "failure frequency"),
    (FLUX, "A_"): (-1, "w", "failure frequency"),
}


def piecewise_of(pieces: Iterable[tuple[Expr, Expr]]) -> Expr:
    """One function of time from its pieces, each with its start."""
    starts, parts = zip(*(next(equal) for _, equal in groupby(pieces, key=lambda piece: piece[1])), strict=True)
    conditions = [*(StrictLessThan(time(), start, evaluate=False) for start in starts[1:]), S.true]
    return Piecewise(*zip(parts, conditions, strict=True), evaluate=False) if len(parts) > 1 else parts[0]


def complement(probability: Expr) -> Expr:
    return each_piece(lambda value: 1 - value, probability)


def is_complement(probability: Expr) -> bool:
    """Whether it is written as 1 − something."""
    return bool(probability.is_Add and probability.args[0] is S.One and size(1 - probability) < size(probability))


def symbols_in(expression: Expr) -> Iterator[Symbol]:
    """Each occurrence of a symbol."""
    stack = [expression]
    while stack:
        part = stack.pop()
        stack += part.args
        if part.is_Symbol:
            yield part


class Definitions:
    """Definitions in the order in which they may be used. Those without a meaning are helpers, numbered at the end."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self.by_symbol: dict[Expr, Definition] = {}
        self.complements: dict[Expr, Expr] = {}  # 1 − x, where that has a shorter form of its own
        self.exact_slopes: dict[Expr, Callable[[], Expr | None]] = {}  # in time, with like terms collected
        self._helpers: dict[Expr, Symbol] = {}
        self._slopes: dict[tuple[Expr, Expr], Expr] = {}
        self._inlined: dict[Expr, Expr] = {}

    def define(self, name: str, expression: Expr, meaning: str) -> Symbol:
        symbol = Symbol(name)
        self.by_symbol[symbol] = Definition(symbol, expression, meaning)
        return symbol

    def brief(self, expression: Expr) -> Expr:
        """The expression, or a name for it if it is long."""
        if size(expression) <= _SHORT:
            return expression
        if expression.is_Add and len(expression.args) == 2 and is_complement(expression):
            return 1 - self.brief(1 - expression)
        if expression not in self._helpers:
            self._helpers[expression] = self.define(f" {len(self._helpers)}", expression, "")
        return self._helpers[expression]

    def opened(self, expression: Expr) -> Expr:
        """x or 1 − x, with its definition in place of the name x."""
        if expression in self.by_symbol:
            return self.by_symbol[expression].expression
        if (other := 1 - expression) not in self.by_symbol:
            return expression
        plain = complement(self.opened(other))
        return min(self.complements.get(other, plain), plain, key=complexity)

    def needed(self, expression: Expr) -> tuple[list[Definition], Counter[Expr]]:
        """The definitions that an expression rests on, and how often each is used."""
        uses = Counter[Expr](symbols_in(expression))
        for symbol, definition in reversed(self.by_symbol.items()):
            if symbol in uses:
                uses.update(symbols_in(definition.expression))
        return [definition for symbol, definition in self.by_symbol.items() if symbol in uses], uses

    def inlined(self, expression: Expr) -> Expr:
        for symbol, part, _ in self.needed(expression)[0]:
            if symbol not in self._inlined:
                self._inlined[symbol] = part.xreplace(self._inlined)
        return expression.xreplace(self._inlined)

    def terms_in(self, expression: Expr) -> int:
        """How many terms it would have, inlined and multiplied out."""
        counts: dict[Expr, int] = {}
        for symbol, part, _ in self.needed(expression)[0]:
            counts[symbol] = terms_in(part, counts)
        return terms_in(expression, counts)

    def hazard(self, working: Expr) -> Expr:
        """−R′/R. The hazards of the factors of R add up, and that of a named factor gets a name."""
        if working.is_Mul:
            return Add(*map(self.hazard, working.args))
        if isinstance(working, exp):
            return -self.slope(working.args[0], time())
        if working.is_Pow and not working.exp.has(time()):
            return working.exp * self.hazard(working.base)
        if isinstance(working, Piecewise):
            return each_piece(lambda value: self.hazard(value) if value != 0 else oo, working)
        inner, symbol = self.opened(working), working if working.is_Symbol else 1 - working
        if inner == working or (inner.is_Add and self.needed(inner)[0]):
            return -self.slope(working, time()) / working
        if (rate := self.hazard(inner)).is_Atom or symbol.name[:2] not in ("F_", "R_"):
            return self.brief(rate)
        of = self.by_symbol[symbol].meaning.partition(" of ")[2]
        return self.define(f"h{symbol.name[1:]}", rate, f"hazard rate of {of}")

    def slope(self, expression: Expr, by: Symbol) -> Expr:
        """The derivative. That of each definition gets a name of its own."""
        for symbol, part, meaning in self.needed(expression)[0]:
            if (symbol, by) not in self._slopes:
                slope = self._chained(part, by)
                if by == time() and symbol in self.exact_slopes and (exact := self.exact_slopes[symbol]()) is not None:
                    slope = min(exact, slope, key=size)
                self._slopes[symbol, by] = self._name_slope(symbol.name, slope, meaning, by)
        return self._chained(expression, by)

    def _name_slope(self, name: str, slope: Expr, meaning: str, by: Symbol) -> Expr:
        if not meaning or slope.is_Atom:
            return self.brief(slope)
        if (by, name[:2]) in _RATES:
            sign, letter, noun = _RATES[by, name[:2]]
            signed = each_piece(lambda value: sign * value, slope)
            return sign * self.define(f"{letter}{name[1:]}", signed, f"the {noun} that goes with {name}")
        return self.define(self.names.free(f"d{name}"), slope, _slope_meaning(name, by))

    def _chained(self, e: Expr, by: Symbol) -> Expr:
        if e.is_Symbol:
            return self._slopes.get((e, by), S(int(e == by)))
        if e.is_Add:
            return Add(*(self._chained(term, by) for term in e.args))
        if e.is_Mul:
            slopes = ((i, self._chained(factor, by)) for i, factor in enumerate(e.args))
            return Add(*(e.func(*e.args[:i], slope, *e.args[i + 1 :]) for i, slope in slopes if slope != 0))
        if e.is_Pow and e.exp.is_Rational:
            return Mul(e.exp, e.base ** (e.exp - 1), self._chained(e.base, by))
        if isinstance(e, Piecewise):
            cases = [(self._chained(value, by), condition) for value, condition in e.args]
            return Piecewise(*cases, evaluate=False) if any(value != 0 for value, _ in cases) else S.Zero
        if isinstance(e, Integral) and not self.by_symbol.keys().isdisjoint(e.free_symbols):
            return Integral(self._chained(e.function, by), *e.limits)
        if isinstance(e, exp) and not self.by_symbol.keys().isdisjoint(e.free_symbols):
            return e * self._chained(e.args[0], by)
        if e.is_Pow and not e.exp.has(by):
            return Mul(e.exp, e.base ** (e.exp - 1), self._chained(e.base, by)) if e.base.is_Add else e.diff(by)
        slope = e.diff(by) if e.args else S.Zero
        return _leibniz(e, by) if isinstance(e, Integral) and slope.has(nan, zoo) else slope

    def finished(self, expression: Expr, values: dict[Expr, Expr]) -> tuple[list[Definition], Expr]:
        """Only what is needed, with helpers that are used once put in place, and the others numbered.

        `values` replaces symbols throughout.
        """
        needed, uses = self.needed(expression)
        replaced = dict(values)
        kept, count = [], 0
        for symbol, part, meaning in needed:
            part = part.xreplace(replaced)
            if not meaning and uses[symbol] == 1 and size(part) < _LONG and not isinstance(part, Piecewise):
                replaced[symbol] = part
                continue
            while not meaning and symbol not in replaced:
                if (name := f"X_{(count := count + 1)}") not in self.names.taken:
                    replaced[symbol] = Symbol(name)
            kept.append(Definition(replaced.get(symbol, symbol), part, meaning))
        return kept, expression.xreplace(replaced)


def _slope_meaning(name: str, by: Symbol) -> str:
    return f"the net rate at which failures add to {name}" if by == FLUX else f"the derivative of {name} by {by.name}"


def _leibniz(integral: Integral, by: Symbol) -> Expr:
    """The derivative, where the integrand has only a limit at an end that moves, as with ln(t − u) at u = t."""
    *inner, (v, low, high) = integral.limits
    integrand, gap = Integral(integral.function, *inner) if inner else integral.function, Dummy(positive=True)
    ends = (
        sign * end.diff(by) * at(integrand.xreplace({v: end - sign * gap}), gap, S.Zero)
        for sign, end in ((1, high), (-1, low))
        if end.has(by)
    )
    return Add(Integral(integrand.diff(by), (v, low, high)), *ends)
