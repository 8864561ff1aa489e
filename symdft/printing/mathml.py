"""Formulas as the MathML that browsers render, cut into pieces between which a line may break."""

import re
from decimal import Decimal

from sympy import Expr, Piecewise, S, Symbol
from sympy.core.function import AppliedUndef

from symdft.formats.markup import Markup, join, tag
from symdft.printing.infix import ATOM, BREAK, GREEK, POWER, PRODUCT, SUM, Notation, Printed

_SHORT = 28  # characters; a longer bracket may be broken
_FUNCTIONS = {"Heaviside": "u", "DiracDelta": "δ", "gamma": "Γ", "uppergamma": "Γ", "lowergamma": "γ", "log": "ln"}
_SIGNS = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥", "And": "∧", "Or": "∨"}
_E = '<mi mathvariant="normal">e</mi>'
_CONSTANTS = {"oo": "<mi>∞</mi>", "E": _E, "pi": '<mi mathvariant="normal">π</mi>'}


class MathML(Notation):
    """The notation of `derive`, typeset. A bare hyphen stands for a minus sign until the end."""

    def equation(self, left: Expr, right: Expr) -> Markup:
        """A row of formulas, since browsers do not break one into lines."""
        if not isinstance(right, Piecewise):
            return self._line(left, self.at(right, SUM))
        return join(
            self._line(left, f'{self.at(value, SUM)}{BREAK}<mspace width="1em"></mspace>{self._case(i, when)}')
            for i, (value, when) in enumerate(right.args)
        )

    def _line(self, left: Expr, right: str) -> Markup:
        pieces = [f'{self(left)}<mo form="infix">=</mo>', *right.split(BREAK)]
        return tag("div", (_math(piece, displaystyle="true") for piece in pieces), class_="equation")

    def _case(self, index: int, condition: Expr) -> str:
        if condition is S.true:
            return "<mtext>otherwise</mtext>"
        return f'<mtext>{"else if" if index else "if"}</mtext><mspace width="0.4em"></mspace>{self(condition)}'

    def inline(self, expression: Expr) -> Markup:
        return _math(self(expression))

    def sum(self, terms: list[tuple[bool, str]]) -> Printed:
        (minus, first), *others = terms
        rest = (f'{BREAK}<mo form="infix">{"−" if negative else "+"}</mo>{text}' for negative, text in others)
        return "-" * minus + first + "".join(rest), SUM

    def quotient(self, top: list[Printed], bottom: list[Printed]) -> Printed:
        if bottom:
            above, below = self.quotient(top, []), self.quotient(bottom, [])
            # A fraction cannot be broken, so a long one is written in a line.
            if _is_long(below[0]):
                return f'{self.bound(above, PRODUCT)}{BREAK}<mo form="infix">/</mo>{self.bound(below, POWER)}', PRODUCT
            if _is_long(above[0]):
                lead = top[0][0] if re.fullmatch(r"<mn>\d+</mn>", top[0][0]) else ""
                fraction = f"<mfrac>{lead or '<mn>1</mn>'}{_row(below[0])}</mfrac>"
                return self.quotient([(fraction, PRODUCT), *top[bool(lead) :]], [])
            return f"<mfrac>{_row(above[0])}{_row(below[0])}</mfrac>", PRODUCT
        if len(top) == 1:
            return top[0]
        first, *others = (self.bound(factor, PRODUCT) for factor in top)
        # A dot keeps two numbers apart; other factors only need a little room.
        signs = ("·" if re.match(r"(<\w+>)*<mn>", factor) else "\u2062" for factor in others)
        rest = (f'{BREAK}<mo form="infix" rspace="0.15em">{s}</mo>{f}' for s, f in zip(signs, others, strict=True))
        return first + "".join(rest), PRODUCT

    def power(self, base: Printed, exponent: Expr) -> Printed:
        if exponent == S.Half and "<mfrac" not in base[0]:  # without a maths font, the radical does not grow
            return f"<msqrt>{_row(base[0])}</msqrt>", POWER
        return f"<msup>{_row(self.bound(base, ATOM))}{_row(self(exponent))}</msup>", POWER

    def number(self, value: Decimal) -> Printed:
        digits, _, power = super().number(value)[0].partition("e")
        if not power:
            return f"<mn>{digits}</mn>", ATOM
        scale = f"<msup><mn>10</mn><mrow>{'-' * power.count('-')}<mn>{power.lstrip('-')}</mn></mrow></msup>"
        return f"<mn>{digits}</mn><mo>·</mo>" * (digits != "1") + scale, PRODUCT

    def bracket(self, text: str) -> str:
        plain = f'<mo stretchy="false">(</mo>{text}<mo stretchy="false">)</mo>'
        if _is_long(text):
            return plain
        return _row(f"<mo>(</mo>{_row(text)}<mo>)</mo>" if re.search("<mfrac|<mtable|∫", text) else plain)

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

    def series(self, term: Expr, v: Symbol, low: Expr, high: Expr) -> Printed:
        start = _row(f"{self(v)}<mo>=</mo>{self(low)}")
        return f"<munderover><mo>∑</mo>{start}{_row(self(high))}</munderover>{self.at(term, PRODUCT)}", PRODUCT

    def over_roots(self, term: Expr, v: Symbol, polynomial: Expr) -> Printed:
        below = _row(f"{self(v)}<mo>:</mo>{self(polynomial)}<mo>=</mo><mn>0</mn>")
        return f"<munder><mo>∑</mo>{below}</munder>{self.at(term, PRODUCT)}", PRODUCT

    def cases(self, cases: Piecewise) -> Printed:
        rows = (
            f"<mtr><mtd>{self(value)}</mtd><mtd>{self._case(i, when)}</mtd></mtr>"
            for i, (value, when) in enumerate(cases.args)
        )
        return f"<mrow><mo>{{</mo><mtable>{''.join(rows)}</mtable></mrow>", SUM


def _token(kind: str, text: str, **attributes: str) -> str:
    return tag(kind, text, **attributes).replace("-", "&#45;")


def _name(name: str) -> str:
    base, _, below = name.partition("_")
    if base and below:
        return f"<msub>{_name(base)}{_token('mtext', below)}</msub>"
    letter = GREEK.get(name, name)
    # Browsers would take a lone letter from Unicode's mathematical italics, which only maths fonts have in full.
    return _token("mi", letter, **{"mathvariant": "normal", "class_": "letter"} if len(letter) == 1 else {})


def _is_long(text: str) -> bool:
    return BREAK in text and len(re.sub(r"<[^>]*>|[\0\u2062]", "", text)) > _SHORT


def _row(text: str) -> str:
    return f"<mrow>{text.replace(BREAK, '')}</mrow>"


def _math(text: str, **attributes: str) -> Markup:
    return tag("math", Markup(text.replace("-", "<mo>−</mo>")), **attributes)
