"""Formulas as the MathML that browsers render, cut into pieces between which a line may break."""

import html
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import sympy
from sympy.printing.mathml import MathMLPresentationPrinter
from sympy.printing.precedence import PRECEDENCE

from symdft.formats.markup import Markup, join, tag

_PIECE = 36  # characters; a longer sum or product may be broken
_MINUS, _TIMES = "−", "\u2062"
_SIGNS = {"-": _MINUS, "ⅆ": "d", _TIMES: Markup(_TIMES)}
_GREEK = dict(zip("alpha beta gamma delta eta theta lambda mu sigma tau".split(), "αβγδηθλμστ", strict=True))  # noqa: SIM905
_FUNCTIONS = {"Heaviside": "u", "DiracDelta": "δ", "gamma": "Γ", "uppergamma": "Γ", "lowergamma": "γ", "log": "ln"}


class _Printer(MathMLPresentationPrinter):
    """sympy's printer, with names kept as they are, decimals, cases, and e^(−x) left out of denominators."""

    def _element(self, name: str, *children: Any, **attributes: str) -> Any:
        element = self.dom.createElement(name)
        for child in children:
            element.appendChild(self.dom.createTextNode(html.escape(child)) if isinstance(child, str) else child)
        for key, value in attributes.items():
            element.setAttribute(key, value)
        return element

    def _name(self, name: str) -> Any:
        base, _, below = name.partition("_")
        if not (base and below):
            return self._element("mi", _GREEK.get(name, name))
        return self._element("msub", self._name(base), self._element("mtext", below))

    def _print_Symbol(self, symbol: Any, style: str = "plain") -> Any:
        return self._name(symbol.name)

    def _print_Function(self, call: Any) -> Any:
        name, arguments = call.func.__name__, call.args
        if not isinstance(call, sympy.core.function.AppliedUndef):
            name, arguments = _FUNCTIONS.get(name, name), arguments[:1] if name == "Heaviside" else arguments
        return self._element("mrow", self._name(name), self._paren_comma_separated(*arguments))

    def _print_Exp1(self, _: Any) -> Any:
        return self._element("mi", "e", mathvariant="normal")

    def _print_Rational(self, number: Any) -> Any:
        if number < 0:
            return self._element("mrow", self._element("mo", _MINUS), self._print(-number))
        if (decimal := _decimal(number)) is None:
            return self._element("mfrac", self._element("mn", str(number.p)), self._element("mn", str(number.q)))
        if -5 < decimal.adjusted() < 9 or len(decimal.as_tuple().digits) > 8:
            return self._element("mn", f"{decimal:f}")
        power = self._element("msup", self._element("mn", "10"), self._print(sympy.Integer(decimal.adjusted())))
        digits = f"{decimal:e}".partition("e")[0]
        return self._element("mrow", self._element("mn", digits), self._element("mo", "·"), power)

    def _print_Add(self, total: Any, order: Any = None) -> Any:
        row = self._element("mrow")
        terms = total.as_ordered_terms()
        first = next((term for term in terms if not _is_negative(term)), terms[0])  # 1 − x, not −x + 1
        terms.remove(first)
        row.appendChild(self._print(first))
        for term in terms:
            row.appendChild(self._element("mo", _MINUS if _is_negative(term) else "+"))
            row.appendChild(self._product(term) if _is_negative(term) else self._print(term))
        return row

    def _print_Mul(self, product: Any) -> Any:
        size = self._product(product)
        return self._element("mrow", self._element("mo", _MINUS), size) if _is_negative(product) else size

    def _product(self, product: Any) -> Any:
        """A product without the sign of its coefficient."""
        coefficient, factors = product.as_coeff_mul()
        factors = sorted(factors, key=lambda factor: (factor.is_Add, factor.sort_key()))
        below = [f.base**-f.exp for f in factors if f.is_Pow and f.exp.is_Rational and f.exp < 0]
        above = [f for f in factors if not (f.is_Pow and f.exp.is_Rational and f.exp < 0)]
        coefficient = abs(coefficient)
        if _decimal(coefficient) is None or (below and coefficient.q < 100):
            coefficient, below = sympy.Integer(coefficient.p), [sympy.Integer(coefficient.q), *below]
        above, below = ([f for f in side if f != 1] for side in ([coefficient, *above], below))
        if not below:
            return self._row(above, bare=False)
        return self._element("mfrac", self._row(above, bare=True), self._row(below, bare=True))

    def _row(self, factors: list[Any], *, bare: bool) -> Any:
        if not factors or (bare and len(factors) == 1):
            return self._print(factors[0] if factors else sympy.S.One)
        row = self._element("mrow")
        for factor in factors:
            printed = self._print(factor) if factor.is_Rational else self.parenthesize(factor, PRECEDENCE["Mul"], True)
            if row.firstChild:
                numeric = factor.is_Number or (factor.is_Pow and factor.base.is_Number)
                row.appendChild(self._element("mo", "·") if numeric else self._element("mo", _TIMES, rspace="0.15em"))
            row.appendChild(printed)
        return row

    def _print_Piecewise(self, cases: Any) -> Any:
        table = self._element("mtable")
        for value, condition in cases.args:
            words = [self._element("mtext", "otherwise")] if condition is sympy.true else [self._print(condition)]
            table.appendChild(
                self._element("mtr", self._element("mtd", self._print(value)), self._element("mtd", *words))
            )
        return self._element("mrow", self._element("mo", "{"), table)

    def _print_Relational(self, relation: Any) -> Any:
        sign = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥"}.get(relation.rel_op, relation.rel_op)
        return self._element("mrow", self._print(relation.lhs), self._element("mo", sign), self._print(relation.rhs))


def _is_negative(term: Any) -> bool:
    return bool(term.as_coeff_mul()[0] < 0)


def _decimal(number: Any) -> Decimal | None:
    """The number as a decimal, if that is exact and no longer than the fraction."""
    decimal = (Decimal(number.p) / number.q).normalize()
    short = len(decimal.as_tuple().digits) <= len(str(number.p)) + 1
    if short and decimal.as_integer_ratio() == (number.p, number.q):
        return decimal
    return Decimal(number.p) if number.q == 1 else None


def _text(node: Any) -> str:
    if node.nodeType == node.TEXT_NODE:
        return html.unescape(node.data)
    return "".join(map(_text, node.childNodes))


def _markup(node: Any, **more: str) -> object:
    """sympy writes text as it comes; this escapes it."""
    if node.nodeType == node.TEXT_NODE:
        return _SIGNS.get(_text(node), _text(node))
    return tag(node.tagName, map(_markup, node.childNodes), **dict(node.attributes.items()) | more)


def _pieces(node: Any) -> Iterator[Any]:
    if node.tagName == "mrow" and len(_text(node)) > _PIECE and not _text(node).startswith("{"):
        for child in node.childNodes:
            yield from _pieces(child)
    else:
        yield node


def equation(left: Any, right: Any) -> Markup:
    """`left = right`, as a row of formulas, since browsers do not break one into lines."""
    printer = _Printer()
    pieces: list[list[object]] = [[_markup(printer._print(left)), tag("mo", "=", form="infix")]]
    waiting = False  # an operator or a bracket stays with what follows it
    for node in _pieces(printer._print(right)):
        sign = _text(node) if node.tagName == "mo" else ""
        if not waiting and sign != ")":
            pieces.append([])
        options = {"stretchy": "false"} if sign in ("(", ")") else {"form": "infix"} if sign and not waiting else {}
        pieces[-1].append(_markup(node, **options))
        waiting = sign not in ("", ")")
    return tag("div", (tag("math", join(piece), displaystyle="true") for piece in pieces), class_="equation")


def inline(expression: Any) -> Markup:
    return tag("math", _markup(_Printer()._print(expression)))
