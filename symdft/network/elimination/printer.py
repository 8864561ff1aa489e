"""Steps and deltas as the paper writes them, in text and in LaTeX."""

from collections.abc import Callable, Iterator
from typing import Any

from sympy import Add, DiracDelta, Expr, Heaviside, Mul, S, Symbol
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from symdft.network.calculus.notation import INF
from symdft.network.calculus.tidy import tidy
from symdft.network.elimination.factors import Factor

LEGEND = "u(a) is 1 for a >= 0, u0(a) is 1 for a > 0, and delta(z - inf) is the mass of never failing"
LATEX_LEGEND = (
    r"$u(a)$ is 1 for $a \ge 0$, $u_0(a)$ is 1 for $a > 0$, and $\delta(z - \infty)$ is the mass of never failing"
)
LINE = 75  # characters of plain text that fit on a typeset line


def shown(factor: Factor) -> Expr:
    """A factor as an expression for reading."""
    return factor.expression(lambda weight: tidy(weight, *sorted(factor.scope, key=str)))


def summands(expression: Expr) -> list[Expr]:
    """Added terms before subtracted ones, so that z − x does not read −x + z; and the mass at infinity last."""
    terms = Add.make_args(expression) if not expression.is_Add else expression.as_ordered_terms()
    return sorted(terms, key=lambda term: (term.could_extract_minus_sign(), term.has(INF)))


def _split(product: Mul) -> tuple[list[Expr], Expr]:
    marks = [e for kind in (Heaviside, DiracDelta) for e in product.as_ordered_factors() if isinstance(e, kind)]
    return marks, Mul(*(e for e in product.args if e not in marks))


class _MarksFirst(Printer):
    """Steps and deltas stand before the weight that they multiply."""

    minus: str
    times: str

    def _as_ordered_terms(self, expression: Expr, order: Any = None) -> list[Expr]:
        return summands(expression)

    def _print_Mul(self, product: Mul) -> str:
        marks, weight = _split(product)
        if not marks:
            return super()._print_Mul(product)
        sign, weight = (self.minus, -weight) if weight.is_Mul and weight.could_extract_minus_sign() else ("", weight)
        words = [self._print(mark) for mark in marks]
        return sign + self.times.join(
            words + [self.parenthesize(weight, PRECEDENCE["Mul"], strict=True)] * (weight != 1)
        )


class _Text(_MarksFirst, StrPrinter):
    minus, times = "-", "*"

    def _print_Heaviside(self, step: Heaviside) -> str:
        name = {S.One: "u", S.Zero: "u0"}.get(step.args[1], "Heaviside")
        return f"{name}({self._print(step.args[0])})"

    def _print_DiracDelta(self, delta: DiracDelta) -> str:
        return f"delta({self._print(delta.args[0])})"


class _Latex(_MarksFirst, LatexPrinter):
    minus, times = "- ", r" \, "

    def _print_Heaviside(self, step: Heaviside, exp: str | None = None) -> str:
        name = {S.One: "u", S.Zero: "u_0"}.get(step.args[1], r"u_{1/2}")
        return f"{name}({self._print(step.args[0])})"

    def _print_DiracDelta(self, delta: DiracDelta, exp: str | None = None) -> str:
        return rf"\delta({self._print(delta.args[0])})"

    def _print_Symbol(self, symbol: Symbol, style: str = "plain") -> str:
        return r"\infty" if symbol == INF else super()._print_Symbol(symbol, style)


text: Callable[[Expr], str] = _Text().doprint
latex: Callable[[Expr], str] = _Latex().doprint


def latex_equation(left: str, right: Expr) -> str:
    """`left = right` in an align* environment, with a long sum broken over lines."""
    lines, width = [""], 0
    for i, term in enumerate(_short_terms(right)):
        if width and width + len(text(term)) > LINE:
            lines, width = [*lines, r"\quad "], 0
        lines[-1] += (" + " if i and not term.could_extract_minus_sign() else " ") + latex(term)
        width += len(text(term))
    return f"\\begin{{align*}}\n{left} &=" + " \\\\\n&".join(lines) + "\n\\end{align*}"


def _short_terms(expression: Expr) -> Iterator[Expr]:
    """The summands, with those that would overrun a line multiplied out."""
    for term in summands(expression):
        sums = [e for e in Mul.make_args(term) if e.is_Add]
        if len(text(term)) > 2 * LINE and sums:
            longest = max(sums, key=lambda e: len(text(e)))
            yield from (short for part in summands(longest) for short in _short_terms(term / longest * part))
        else:
            yield term
