"""Expressions in the order and shape in which people write them. Subclasses spell them for each language."""

from __future__ import annotations

import builtins
import keyword
import math
import re
from collections.abc import Sequence
from decimal import Context, Decimal
from typing import Any

import sympy
from sympy import Add, Expr, Integral, Mul, Piecewise, Rational, S, Symbol, exp
from sympy.core.function import AppliedUndef

from symdft.errors import LimitError

BREAK = "\0"  # where a line may end
_GREEK_NAMES = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi rho sigma tau phi chi psi omega"
GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθκλμνξρστφχψω", strict=True))
SUM, PRODUCT, POWER, ATOM = range(4)
_MOST_BITS = 14_000  # Python refuses to write or read a longer integer

Printed = tuple[str, int]  # the text, and how tightly it binds


def decimal(number: Rational) -> Decimal | None:
    """The number as a decimal, if that is exact and reads better than the fraction: 0.003 and 1.5, but 1/8."""
    if number.q == 1:
        return Decimal(number.p).normalize(Context(prec=5000))
    value = Context(prec=30).divide(number.p, number.q).normalize(Context(prec=30))
    allowance = 4 if number.q > 10**6 else number.q > 8 or abs(number.p) > 1
    short = len(value.as_tuple().digits) <= len(str(abs(number.p))) + allowance
    return value if short and value.as_integer_ratio() == (number.p, number.q) else None


def is_negative(term: Expr) -> bool:
    lead = term.args[0] if term.is_Mul else term
    return bool(lead.is_Rational and lead.p < 0)


class Notation:
    """Plain ASCII, as in 1 - exp(-(t/1000)^1.5). `scales` are the shapes and scales to write Weibull laws in."""

    times = "*"
    decimals = True

    def __init__(self, scales: Sequence[tuple[Expr, Expr]] = ()) -> None:
        self.scales = scales
        self._printed: dict[Expr, Printed] = {}
        self._paces: dict[Expr, float] = {}

    def __call__(self, expression: Expr) -> str:
        return self.at(expression, SUM).replace(BREAK, "")

    def at(self, expression: Expr, level: int) -> str:
        """In brackets if it binds less tightly than `level`."""
        if expression not in self._printed:
            self._printed[expression] = self._print(expression)
        return self.bound(self._printed[expression], level)

    def bound(self, printed: Printed, level: int) -> str:
        return printed[0] if printed[1] >= level else self.bracket(printed[0])

    def _print(self, e: Expr) -> Printed:
        if e.is_Symbol:
            return self.symbol(e), ATOM
        if e.is_Add:
            return self.sum(self._terms(e))
        if is_negative(e):
            return "-" + self.bound(self._unsigned(e), PRODUCT), SUM
        if e.is_Rational or e.is_Mul or e.is_Pow:
            return self._unsigned(e)
        if isinstance(e, exp):
            return self.exponential(self._exponent(e.args[0]))
        if isinstance(e, Integral):
            *inner, (v, low, high) = e.limits
            return self.integral(Integral(e.function, *inner) if inner else e.function, v, low, high)
        if isinstance(e, Piecewise):
            return self.cases(e)
        if isinstance(e, sympy.Sum):
            return self.series(e.function, *e.limits[0])
        if isinstance(e, sympy.RootSum):
            [v] = e.fun.variables
            return self.over_roots(e.fun.expr, v, e.expr.xreplace({e.poly.gen: v}))
        if e.is_Relational:
            e = e.reversed if _is_time(e.rhs) and not _is_time(e.lhs) else e
            return f"{self(e.lhs)} {self.word(e.rel_op)} {self(e.rhs)}", SUM
        if isinstance(e, sympy.And | sympy.Or):
            return f" {self.word(type(e).__name__)} ".join(self.at(part, PRODUCT) for part in e.args), SUM
        return (self.call(e), ATOM) if e.args else (self.word(str(e)), ATOM)

    def _terms(self, total: Expr) -> list[tuple[bool, str]]:
        """Whether each term is subtracted, and its text. The slowest decay comes first, and never a minus sign."""
        terms = sorted(
            (self._place(term), is_negative(term), self.bound(self._unsigned(term), PRODUCT)) for term in total.args
        )
        ordered = [(minus, text) for _, minus, text in terms]
        ordered.insert(0, ordered.pop(next((i for i, (minus, _) in enumerate(ordered) if not minus), 0)))
        return ordered

    def _place(self, term: Expr) -> tuple[Any, ...]:
        """Where a term stands in a sum: by rate, by power of t, and a monomial by degree and alphabet."""
        factors = [factor for factor in Mul.make_args(term) if not factor.is_Rational]
        powers = [factor.args if factor.is_Pow else (factor, S.One) for factor in factors]
        pace = sum(self._pace(factor.args[0]) for factor in factors if isinstance(factor, exp))
        in_time = sum(self._pace(k) for base, k in powers if _is_time(base))
        if all(base.is_Symbol and k.is_Integer and k > 0 for base, k in powers):
            return 0, 0, sum(k for _, k in powers), is_negative(term), sorted((b.name, -k) for b, k in powers)
        return (
            1 + any(isinstance(factor, Integral) for factor in factors),
            pace,
            in_time,
            is_negative(term),
            len(factors),
        )

    def _pace(self, e: Expr) -> float:
        """A rough size, with every symbol taken as 1."""
        if e not in self._paces:
            parts = [self._pace(part) for part in e.args]
            number = abs(float(e)) if e.is_Number else 1.0
            self._paces[e] = sum(parts) if e.is_Add else math.prod(parts) if e.is_Mul else number
        return self._paces[e]

    def _unsigned(self, product: Expr) -> Printed:
        if not (product.is_Mul or product.is_Pow or product.is_Rational):
            self.at(product, SUM)
            return self._printed[product]
        scale, rest = product.as_coeff_mul()
        scale, factors = abs(scale), list(rest)
        if max(scale.p, scale.q).bit_length() > _MOST_BITS:
            raise LimitError("the formula has a number of over 4,000 digits", "round the model's rates, or use eval")
        above: list[tuple[float, Printed]] = []
        if self.scales and (scaled := self._scaled(scale, factors)):
            scale, factors, power = scaled
            above.append((2, power))
        below = []
        for factor in factors:
            base, exponent = factor.args if factor.is_Pow else (factor, S.One)
            if exponent.is_Rational and exponent.p < 0:
                below.append((_rank(base), self._raised(base, -exponent)))
            else:
                above.append((_rank(base), self._raised(base, exponent)))
        top, bottom = ([printed for _, printed in sorted(side)] for side in (above, below))
        if (
            self.decimals
            and not bottom
            and not (top and scale.p == 1 and scale.q < 5)
            and (short := decimal(scale)) is not None
        ):
            return self.quotient([self.number(short)] * (scale != 1 or not top) + top, [])
        top = [self.number(Decimal(scale.p))] * (scale.p != 1 or not top) + top
        return self.quotient(top, [self.number(Decimal(scale.q))] * (scale.q != 1) + bottom)

    def _scaled(self, scale: Expr, factors: list[Expr]) -> tuple[Expr, list[Expr], Printed] | None:
        """c × x^k as m × (x/η)^k, if that leaves a simple m."""
        constants = [f for f in factors if f.is_Pow and f.base.is_Rational and f.exp.is_Rational]
        for power in (f for f in factors if f.is_Pow and f.exp.is_Rational and not f.base.is_Rational):
            content, x = power.base.as_content_primitive() if power.base.is_Add else (S.One, power.base)
            logarithm = (
                sum(float(f.exp) * _log(f.base) for f in constants) + _log(scale) + float(power.exp) * _log(content)
            )
            simple = not constants and content == 1 and scale.q < 1000
            options = []
            for shape, eta in self.scales:
                if (shape - power.exp) in (0, 1) and abs(size := logarithm + float(shape) * _log(eta)) < 7:
                    m = Rational(math.exp(size)).limit_denominator(100)
                    if m and abs(m / math.exp(size) - 1) < 1e-13 and not (simple and (m != 1 or shape != power.exp)):
                        options.append((m.p + m.q, m * eta ** (power.exp - shape), eta))
            if options:
                _, m, eta = min(options)
                self.at(x, SUM)
                ratio = self.quotient([self._printed[x]], [self._unsigned(eta)]) if eta != 1 else self._printed[x]
                return m, [f for f in factors if f != power and f not in constants], self.power(ratio, power.exp)
        return None

    def _exponent(self, e: Expr) -> Printed:
        """A Weibull law at a set time as (11/14)^5, and not as 161051/537824."""
        for shape, _ in self.scales if e.is_Rational and e.q > 1000 else ():
            roots = [sympy.integer_nthroot(abs(n), shape.p) for n in (e.p, e.q)] if 1 < shape.p < 50 else [(0, False)]
            if all(exact for _, exact in roots):
                base = self._unsigned(Rational(roots[0][0], roots[1][0]) ** shape.q)
                return "-" * (e.p < 0) + self.power(base, shape)[0], SUM
        return self._gathered(e)

    def _raised(self, base: Expr, exponent: Expr) -> Printed:
        printed = self._gathered(base) if exponent != 1 and not exponent.is_Integer else None
        self.at(base, SUM)
        return self._printed[base] if exponent == 1 else self.power(printed or self._printed[base], exponent)

    def _gathered(self, e: Expr) -> Printed:
        """t/10 − u/10 as (t − u)/10."""
        if e.is_Add and len(scales := {abs(term.as_coeff_Mul()[0]) for term in e.args}) == 1 and scales != {1}:
            [scale] = scales
            if all(term.as_coeff_Mul()[1].is_Symbol for term in e.args):
                return self._unsigned(Mul(scale, Add(*(term / scale for term in e.args)), evaluate=False))
        self.at(e, SUM)
        return self._printed[e]

    def sum(self, terms: list[tuple[bool, str]]) -> Printed:
        (minus, first), *others = terms
        return "-" * minus + first + "".join(f" {BREAK}{'-' if minus else '+'} {text}" for minus, text in others), SUM

    def quotient(self, top: list[Printed], bottom: list[Printed]) -> Printed:
        if len(top) == 1 and not bottom:
            return top[0]
        above, below = (f"{BREAK}{self.times}".join(self.bound(f, POWER) for f in side) for side in (top, bottom))
        return above + (f"{BREAK}/{self.bracket(below) if len(bottom) > 1 else below}" if bottom else ""), PRODUCT

    def power(self, base: Printed, exponent: Expr) -> Printed:
        if exponent == S.Half:
            return f"sqrt({base[0]})", ATOM
        return f"{self.bound(base, ATOM)}{self.word('^')}{self.at(exponent, ATOM)}", POWER

    def number(self, value: Decimal) -> Printed:
        short = value.normalize(Context(prec=5000))
        plain = -5 < short.adjusted() < 7 or len(f"{value:f}") <= len(f"{short:e}")
        return f"{value:f}" if plain else f"{short:e}".replace("+", ""), ATOM

    def bracket(self, text: str) -> str:
        return f"({text})"

    def symbol(self, symbol: Symbol) -> str:
        return symbol.name if symbol.name.isidentifier() else ascii(symbol.name)

    def word(self, word: str) -> str:
        return {"oo": "inf", "E": "exp(1)", "And": "and", "Or": "or", "==": "="}.get(word, word)

    def exponential(self, argument: Printed) -> Printed:
        return f"exp({argument[0]})", ATOM

    def call(self, call: Expr) -> str:
        return f"{self.word(type(call).__name__)}({', '.join(self.at(argument, SUM) for argument in call.args)})"

    def integral(self, integrand: Expr, v: Symbol, low: Expr, high: Expr) -> Printed:
        return f"Integral({self.at(integrand, SUM)}, {BREAK}({self(v)}, {self(low)}, {self(high)}))", ATOM

    def series(self, term: Expr, v: Symbol, low: Expr, high: Expr) -> Printed:
        return f"Sum({self.at(term, SUM)}, {BREAK}({self(v)}, {self(low)}, {self(high)}))", ATOM

    def over_roots(self, term: Expr, v: Symbol, polynomial: Expr) -> Printed:
        return f"RootSum({self.at(polynomial, SUM)}, {BREAK}Lambda({self(v)}, {self.at(term, SUM)}), {self(v)})", ATOM

    def cases(self, cases: Piecewise) -> Printed:
        pairs = (f"({self.at(value, SUM)}, {self(condition)})" for value, condition in cases.args)
        return f"Piecewise({f', {BREAK}'.join(pairs)})", ATOM


class Sympy(Notation):
    """What sympy.sympify reads back exactly, whatever the names are."""

    decimals = False

    def number(self, value: Decimal) -> Printed:
        return f"{value:f}", ATOM

    def symbol(self, symbol: Symbol) -> str:
        name = symbol.name
        taken = keyword.iskeyword(name) or hasattr(sympy, name) or hasattr(builtins, name)
        return name if re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) and not taken else f"Symbol({name!a})"

    def word(self, word: str) -> str:
        return {"^": "**", "And": "&", "Or": "|"}.get(word, word)

    def _print(self, e: Expr) -> Printed:
        if isinstance(e, sympy.Eq | sympy.Ne):
            return f"{'Eq' if e.rel_op == '==' else 'Ne'}({self(e.lhs)}, {self(e.rhs)})", ATOM
        return super()._print(e)


def _is_time(factor: Any) -> bool:
    base = factor.base if factor.is_Pow else factor
    return bool(base.is_Symbol and base.name == "t")


def _rank(base: Expr) -> float:
    """Where a factor stands in a product: constants, parameters, time, named parts, sums, functions, integrals."""
    if base.is_Symbol:
        return 2 if _is_time(base) else 1 if base.is_extended_real else 3
    if base.is_Add:
        return 1.5 if all(symbol.is_extended_real for symbol in base.free_symbols) else 4
    kinds = (sympy.binomial, 0.5), (Mul, 4.5), (AppliedUndef, 3), (exp, 5), (Integral, 7)
    return next((rank for kind, rank in kinds if isinstance(base, kind)), 6 if base.free_symbols else 0)


def _log(number: Rational) -> float:
    return math.log(number.p) - math.log(number.q)


def filled(text: str, width: int, length: Any = len) -> list[str]:
    """Lines of about this width. They end at the shallowest marked place that leaves them half full."""
    lines, pieces, used = [], list[tuple[int, str, int]](), 0
    depth = 0
    for piece in text.split(BREAK):
        pieces.append((2 * depth + (piece.lstrip()[:1] not in "+-"), piece, length(piece)))
        used, depth = used + pieces[-1][2], depth + piece.count("(") - piece.count(")")
        while used > width and len(pieces) > 1:
            options, before = list[tuple[bool, int, int, int]](), 0
            for i, (level, _, extent) in enumerate(pieces):
                if i and (before <= width or not options):
                    options.append((before < width / 3, level, -i, before))
                before += extent
            _, _, cut, before = min(options)
            lines.append("".join(piece for _, piece, _ in pieces[:-cut]).rstrip())
            pieces, used = pieces[-cut:], used - before
    return [*lines, "".join(piece for _, piece, _ in pieces)]
