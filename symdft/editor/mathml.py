"""Formulas as the MathML that browsers render, cut into pieces between which a line may break."""

import re
from decimal import Decimal

from sympy import Expr, Piecewise, S, Symbol
from sympy.core.function import AppliedUndef

from symdft.formats.formulas.notation import ATOM, BREAK, POWER, PRODUCT, SUM, Notation, Printed
from symdft.formats.markup import Markup, tag

_SHORT = 36  # characters; a longer bracket may be broken
_GREEK = {"alpha": "α", "beta": "β", "gamma": "γ", "eta": "η", "theta": "θ", "lambda": "λ", "mu": "μ", "sigma": "σ"}
_FUNCTIONS = {"Heaviside": "u", "DiracDelta": "δ", "gamma": "Γ", "uppergamma": "Γ", "lowergamma": "γ", "log": "ln"}
_SIGNS = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥", "And": "∧", "Or": "∨"}
_E = '<mi mathvariant="normal">e</mi>'
_CONSTANTS = {"oo": "<mi>∞</mi>", "E": _E, "pi": "<mi>π</mi>"}


class MathML(Notation):
    """The notation of `derive`, typeset. A bare hyphen stands for a minus sign until the end."""

    def equation(self, left: Expr, right: Expr) -> Markup:
        """A row of formulas, since browsers do not break one into lines."""
        pieces = [f'{self(left)}<mo form="infix">=</mo>', *self.at(right, SUM).split(BREAK)]
        return tag("div", (_math(piece, displaystyle="true") for piece in pieces), class_="equation")

    def inline(self, expression: Expr) -> Markup:
        return _math(self(expression))

    def sum(self, terms: list[tuple[bool, str]]) -> Printed:
        (minus, first), *others = terms
        rest = (f'{BREAK}<mo form="infix">{"−" if negative else "+"}</mo>{text}' for negative, text in others)
        return "-" * minus + first + "".join(rest), SUM

    def quotient(self, top: list[Printed], bottom: list[Printed]) -> Printed:
        if bottom:
            return f"<mfrac>{_row(self.quotient(top, [])[0])}{_row(self.quotient(bottom, [])[0])}</mfrac>", PRODUCT
        if len(top) == 1:
            return top[0]
        first, *others = (self.bound(factor, PRODUCT) for factor in top)
        # A dot keeps two numbers apart; other factors only need a little room.
        signs = ("·" if re.match(r"(<\w+>)*<mn>", factor) else "\u2062" for factor in others)
        rest = (f'{BREAK}<mo form="infix" rspace="0.15em">{s}</mo>{f}' for s, f in zip(signs, others, strict=True))
        return first + "".join(rest), PRODUCT

    def power(self, base: Printed, exponent: Expr) -> Printed:
        if exponent == S.Half:
            return f"<msqrt>{_row(base[0])}</msqrt>", POWER
        return f"<msup>{_row(self.bound(base, ATOM))}{_row(self(exponent))}</msup>", POWER

    def number(self, value: Decimal) -> Printed:
        digits, _, power = super().number(value)[0].partition("e")
        if not power:
            return f"<mn>{digits}</mn>", ATOM
        scale = f"<msup><mn>10</mn><mrow>{'-' * power.count('-')}<mn>{power.lstrip('-')}</mn></mrow></msup>"
        return f"<mn>{digits}</mn><mo>·</mo>" * (digits != "1") + scale, PRODUCT

    def bracket(self, text: str) -> str:
        if len(re.sub(r"<[^>]*>", "", text)) <= _SHORT or BREAK not in text:
            return _row(f"<mo>(</mo>{_row(text)}<mo>)</mo>")
        return f'<mo stretchy="false">(</mo>{text}<mo stretchy="false">)</mo>'

    def symbol(self, symbol: Symbol) -> str:
        return _name(symbol.name)

    def word(self, word: str) -> str:
        return _CONSTANTS.get(word) or _token("mo", _SIGNS.get(word, word))

    def exponential(self, argument: Printed) -> Printed:
        return f"<msup>{_E}{_row(argument[0])}</msup>", POWER

    def call(self, call: Expr) -> str:
        name, arguments = type(call).__name__, call.args
        if not isinstance(call, AppliedUndef):
            name, arguments = _FUNCTIONS.get(name, name.lower()), arguments[:1] if name == "Heaviside" else arguments
        return _name(name) + self.bracket("<mo>,</mo>".join(self.at(argument, SUM) for argument in arguments))

    def integral(self, integrand: Expr, v: Symbol, low: Expr, high: Expr) -> Printed:
        sign = f"<msubsup><mo>∫</mo>{_row(self(low))}{_row(self(high))}</msubsup>"
        differential = f'<mspace width="0.2em"></mspace><mi mathvariant="normal">d</mi>{self(v)}'
        return sign + self.at(integrand, PRODUCT) + differential, PRODUCT

    def cases(self, cases: Piecewise) -> Printed:
        rows = (
            f"<mtr><mtd>{self(value)}</mtd><mtd>{'<mtext>otherwise</mtext>' if when is S.true else self(when)}</mtd></mtr>"
            for value, when in cases.args
        )
        return f"<mrow><mo>{{</mo><mtable>{''.join(rows)}</mtable></mrow>", SUM


def _token(kind: str, text: str) -> str:
    return tag(kind, text).replace("-", "&#45;")


def _name(name: str) -> str:
    base, _, below = name.partition("_")
    if base and below:
        return f"<msub>{_name(base)}{_token('mtext', below)}</msub>"
    return _token("mi", _GREEK.get(name, name))


def _row(text: str) -> str:
    return f"<mrow>{text.replace(BREAK, '')}</mrow>"


def _math(text: str, **attributes: str) -> Markup:
    return tag("math", Markup(text.replace("-", "<mo>−</mo>")), **attributes)
