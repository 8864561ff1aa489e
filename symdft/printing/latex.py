"""Expressions in LaTeX that needs only amsmath, and that can be broken anywhere outside a fraction or an exponent."""

import re
import unicodedata
from decimal import Decimal

from sympy import Expr, Piecewise, S, Symbol, true
from sympy.core.function import AppliedUndef

from symdft.printing.infix import ATOM, BREAK, GREEK, POWER, PRODUCT, SUM, Notation, Printed

_WIDEST = 60  # characters that may stand in one fraction; an exponent may have half as many
_UNSEEN = "\1\2"  # around the narrower half of a fraction, which takes no room
_WORDS = {"oo": r"\infty", "pi": r"\pi", "E": "e", "<=": r"\le", ">=": r"\ge", "!=": r"\ne", "==": "="}
_WORDS |= {
    "the rest": r"\text{the rest}",
    "And": r"\wedge",
    "Or": r"\vee",
    "log": r"\ln",
    "Min": r"\min",
    "Max": r"\max",
}
_WORDS |= {"gamma": r"\Gamma", "uppergamma": r"\Gamma", "lowergamma": r"\gamma"}
_SPECIAL = {c: f"\\{c}" for c in "&%$#_{}"} | {c: f"${c}$" for c in "<>|"}
_SPECIAL |= {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
_SPECIAL |= {c: rf"\{name}{{}}" for c, name in zip("ßæÆœŒøØłŁı", "ss ae AE oe OE o O l L i".split(), strict=True)}  # noqa: SIM905
_SPECIAL |= {c: rf"$\{name}$" for name, c in GREEK.items()}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", "`'^~=u.\"rHvdc", strict=True)
)


def words(text: str) -> str:
    """Plain text that any LaTeX prints. A sign for which it has no command is given by its code."""
    text = re.sub(r'"([^"]*)"', r"``\1''", unicodedata.normalize("NFKD", text))
    letters: list[str] = []
    for c in text:
        if c in _ACCENTS and letters:
            letters[-1] = rf"\{_ACCENTS[c]}{{{letters[-1]}}}"
        else:
            letters.append(_SPECIAL.get(c, c if " " <= c <= "~" else f"[U+{ord(c):04X}]"))
    return "".join(letters).replace("--", "-{}-")


def width(text: str) -> int:
    """About how many characters wide it is when typeset."""
    text = re.sub("\1[^\2]*\2", "", text)
    text = re.sub(r"\\(?:exp|int|[a-z]+(?=\{)|bigl|bigr|,)", lambda m: "xxx" * (m[0] in (r"\exp", r"\int")), text)
    return len(re.sub(r"[{}^_\0]", "", re.sub(r"\\[A-Za-z]+", "x", text)))


def finished(text: str) -> str:
    return re.sub(f"[{BREAK}{_UNSEEN}]", "", text)


class Latex(Notation):
    def __call__(self, expression: Expr) -> str:
        return finished(self.at(expression, SUM))

    def quotient(self, top: list[Printed], bottom: list[Printed]) -> Printed:
        if not bottom:
            return top[0] if len(top) == 1 else (self._row(top), PRODUCT)
        # Exponentials and integrals read better beside a fraction than in it.
        beside = [factor for factor in top if re.search(r"e\^|\\exp|\\int", factor[0])]
        top = [factor for factor in top if factor not in beside] or [("1", ATOM)]
        above, below = (finished(side[0][0] if len(side) == 1 else self._row(side)) for side in (top, bottom))
        if max(width(above), width(below)) > _WIDEST:
            under = self.bound(bottom[0], POWER) if len(bottom) == 1 else self.bracket(self._row(bottom))
            return self._row([(rf"{self._row(top)}{BREAK}\big/ {under}", POWER), *beside]), PRODUCT
        shorter = min(above, below, key=width)
        above, below = (f"\1{above}\2", below) if shorter is above else (above, f"\1{below}\2")
        return self._row([(rf"\frac{{{above}}}{{{below}}}", POWER), *beside]), PRODUCT

    def _row(self, factors: list[Printed]) -> str:
        first, *others = (self.bound(factor, POWER) for factor in factors)
        return first + "".join(BREAK + (r" \cdot " if text[0].isdigit() else r" \, ") + text for text in others)

    def power(self, base: Printed, exponent: Expr) -> Printed:
        if exponent == S.Half and width(base[0]) < _WIDEST:
            return rf"\sqrt{{{finished(base[0])}}}", POWER
        return f"{self.bound(base, ATOM)}^{{{_flat(self(exponent))}}}", POWER

    def exponential(self, argument: Printed) -> Printed:
        if width(argument[0]) > _WIDEST / 2:
            return rf"\exp{self.bracket(argument[0])}", POWER
        return f"e^{{{_flat(finished(argument[0]))}}}", POWER

    def number(self, value: Decimal) -> Printed:
        digits, _, exponent = super().number(value)[0].partition("e")
        digits = BREAK.join(re.findall(".{1,40}", digits))
        if not exponent:
            return digits, ATOM
        return rf"{digits} \cdot " * (digits != "1") + f"10^{{{exponent}}}", POWER

    def bracket(self, text: str) -> str:
        size = r"\Big" if r"\frac" in text or r"\int" in text else r"\big"
        return f"{size}l({text}{size}r)" if re.search(r"[(^]|\\frac", text) else f"({text})"

    def symbol(self, symbol: Symbol) -> str:
        return self.name(symbol.name)

    def name(self, name: str) -> str:
        base, _, below = name.partition("_")
        if not (base and below):
            base, below = name, ""
        return self._letters(base) + (f"_{{{self._letters(below)}}}" if below else "")

    def _letters(self, letters: str) -> str:
        if letters in GREEK:
            return f"\\{letters}"
        if re.fullmatch(r"[A-Za-z]|[0-9]+", letters):
            return letters
        return rf"\mathrm{{{letters}}}" if re.fullmatch("[A-Za-z0-9]+", letters) else rf"\text{{{words(letters)}}}"

    def word(self, word: str) -> str:
        return _WORDS.get(word, rf"\operatorname{{{word}}}" if word.isalpha() else word)

    def call(self, call: Expr) -> str:
        first, *others = map(self, call.args)
        match type(call).__name__:
            case "binomial":
                return rf"\binom{{{first}}}{{{others[0]}}}"
            case "harmonic":
                return f"H_{{{first}}}" + "".join(f"^{{({order})}}" for order in others)
            case "ceiling":
                return rf"\Bigl\lceil {first} \Bigr\rceil"
        name = (self.name if isinstance(call, AppliedUndef) else self.word)(type(call).__name__)
        return name + self.bracket(", ".join(self.at(argument, SUM) for argument in call.args))

    def integral(self, integrand: Expr, v: Symbol, low: Expr, high: Expr) -> Printed:
        return rf"\int_{{{self(low)}}}^{{{self(high)}}} {self.at(integrand, PRODUCT)} \, d{self(v)}", POWER

    def series(self, term: Expr, v: Symbol, low: Expr, high: Expr) -> Printed:
        return rf"\sum_{{{self(v)} = {self(low)}}}^{{{self(high)}}} {self.at(term, PRODUCT)}", PRODUCT

    def over_roots(self, term: Expr, v: Symbol, polynomial: Expr) -> Printed:
        return rf"\sum_{{{self(v)}:\ {self(polynomial)} = 0}} {self.at(term, PRODUCT)}", PRODUCT

    def cases(self, cases: Piecewise) -> Printed:
        rows = (rf"{self(value)} & " + (r"\text{otherwise}" if c is true else self(c)) for value, c in cases.args)
        return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}", POWER


def _flat(exponent: str) -> str:
    """An exponent with t/10 for a fraction of two plain things, and with plain brackets."""
    plain = r"((?:[\w.]|\\, | )+)"
    flat = re.sub(rf"\\frac\{{{plain}\}}\{{([\w.]+)\}}(?! \\)", r"\1/\2", exponent)
    flat = re.sub(r"\\frac\{([\w. +-]+)\}\{([\w.]+)\}(?! \\)", r"(\1)/\2", flat)
    return re.sub(r"\\[bB]ig[lr]", "", flat) if r"\frac" not in flat else flat
