"""A whole formula for people to read, as text or LaTeX, and for programs, as JSON."""

import json as jsonlib
import textwrap
from collections.abc import Iterator
from typing import Any

from sympy import Add, Expr, Piecewise, Symbol, true

from symdft.algebra.evaluation import evaluate
from symdft.formats.text import one_line
from symdft.printing.equation import Definition, Equation, T, end_of
from symdft.printing.infix import BREAK, SUM, Notation, Sympy, decimal, filled, is_negative
from symdft.printing.latex import Latex, finished, width, words

COLUMNS = 100
_TYPESET_COLUMNS = 78
_ROWS_AT_ONCE = 30  # TeX holds all the rows of an alignment in memory
_NOTEBOOK_ROWS = 60

Row = tuple[str, str]  # what stands left of the equals sign's place, and the rest


def text(formula: Equation) -> str:
    notation = Notation(formula._scales)
    lines = [*_wrapped(f"{formula.meaning}:"), "", *_text_body(notation, formula)]
    for case in formula.cases:
        lines += ["", *_wrapped(f"If {' and '.join(map(notation, case.when))}:"), ""]
        lines += _text_body(notation, case.formula, case.changes(formula))
    lines += [""] * bool(formula.notes) + [line for note in formula.notes for line in _wrapped(note)]
    return "\n".join(map(one_line, lines))


def _text_body(notation: Notation, formula: Equation, only: list[Definition] | None = None) -> list[str]:
    """With `only`, just those of its named parts."""
    lines = [] if only else _lines(notation, _left(formula), formula.expression)
    if not only and (value := _approximately(formula)):
        lines.append(f"  {' ' * len(_left(formula))} = {value} (rounded)")
    if formula.definitions and not only:
        lines += ["", "where"]
    for symbol, expression, meaning in reversed(only or formula.definitions):
        rows = _lines(notation, symbol.name, expression)
        if meaning and len(rows) == 1 and len(rows[0]) + len(meaning) + 6 <= COLUMNS:
            lines.append(f"{rows[0]}    [{meaning}]")
        else:
            lines += rows + [f"      {row}" for row in _wrapped(f"[{meaning}]", COLUMNS - 6) if meaning]
    if formula.conditions:
        lines += ["", "provided that"]
    for condition in formula.conditions:
        first, *others = filled(
            f" {condition.rel_op} ".join(notation.at(side, SUM) for side in _sides(condition)), COLUMNS - 6
        )
        lines += [f"  {first}", *(f"      {row}" for row in others)]
    return lines


def _wrapped(sentence: str, columns: int = COLUMNS) -> list[str]:
    return textwrap.wrap(sentence, columns, break_long_words=False, break_on_hyphens=False)


def _lines(notation: Notation, left: str, expression: Expr) -> list[str]:
    lines: list[str] = []
    margin = len(left) if len(left) <= 20 else 1
    for value, where in _cases(notation, expression):
        first, *others = filled(notation.at(value, SUM), max(COLUMNS - 5 - len(left), 40))
        lines += [f"  {left} = {first}", *(f"{' ' * (margin + 5)}{row}" for row in others)]
        lines[-1] += f"    for {where}" if where else ""
    return lines


def _cases(notation: Notation, expression: Expr) -> Iterator[tuple[Expr, str]]:
    """Each piece, and where it holds."""
    if not isinstance(expression, Piecewise):
        yield expression, ""
        return
    ends = [end for _, c in expression.args[:-1] if (end := end_of(c, T)) is not None]
    if len(ends) < len(expression.args) - 1:
        yield from ((value, notation.word("the rest") if c is true else notation(c)) for value, c in expression.args)
        return
    for (value, _), start, end in zip(expression.args, [None, *ends], [*ends, None], strict=True):
        if end is None:
            yield value, f"t {notation.word('>=')} {notation(start)}"
        else:
            yield value, ("" if start is None else f"{notation(start)} {notation.word('<=')} ") + f"t < {notation(end)}"


def _left(formula: Equation) -> str:
    return formula.name + _argument(formula)


def _argument(formula: Equation) -> str:
    return "(s)" if formula.what == "laplace" else "(t)" * formula._varies


def _sides(condition: Expr) -> tuple[Expr, Expr]:
    """a − b ≠ 0 as a and b."""
    right = Add(*(-term for term in Add.make_args(condition.lhs) if is_negative(term)))
    sides = condition.lhs + right, right
    return sides[::-1] if sides[0].is_number and condition.rel_op == "!=" else sides


def _approximately(formula: Equation) -> str:
    """The digits of a formula that is a number, unless it shows them itself."""
    expression = formula.expression
    if formula._varies or formula.parameters or not formula.closed_form or formula._parts & {T}:
        return ""
    if expression.is_Atom and not (expression.is_Rational and 10**6 % expression.q and decimal(expression) is None):
        return ""
    value = evaluate((definition[:2] for definition in formula.definitions), expression, {}).value
    return value.context.nstr(value, 12)


def latex(formula: Equation) -> str:
    return document(latex_body(formula))


def document(body: str) -> str:
    preamble = [r"\documentclass{article}", r"\usepackage{amsmath}", r"\usepackage[margin=2cm]{geometry}"]
    preamble += [r"\allowdisplaybreaks", r"\setlength{\parindent}{0pt}"]
    return "\n".join([*preamble, r"\begin{document}", body, r"\end{document}"])


def latex_body(formula: Equation) -> str:
    notation = Latex(formula._scales)
    lines = [f"{words(formula.meaning)}:", *_latex_equations(notation, formula)]
    for when, special in formula.cases:
        lines += [
            f"If {' and '.join(f'${notation(equation)}$' for equation in when)}:",
            *_latex_equations(notation, special),
        ]
    legend = [f"${notation(d.symbol)}$: {words(d.meaning)}." for d in reversed(formula.definitions) if d.meaning]
    return "\n".join(lines + [rf"\par {line}" for line in [*legend, *map(words, formula.notes)]])


def _latex_equations(notation: Latex, formula: Equation) -> list[str]:
    lines = list(_aligned(_first_rows(notation, formula)))
    if formula.definitions:
        rows = (row for d in reversed(formula.definitions) for row in _rows(notation, notation(d.symbol), d.expression))
        lines += ["where", *_aligned(list(rows))]
    if formula.conditions:
        lines += ["provided that", *_aligned(_condition_rows(notation, formula))]
    return lines


def notebook(formula: Equation) -> str:
    notation = Latex(formula._scales)
    rows = _notebook_rows(notation, formula)
    for when, special in formula.cases:
        rows += [("", r"\text{and if } " + r",\ ".join(map(notation, when)) + ":"), *_notebook_rows(notation, special)]
    if len(rows) > _NOTEBOOK_ROWS:
        rows[_NOTEBOOK_ROWS:] = [("", r"\vdots \quad \text{(print it to see the rest)}")]
    body = " \\\\\n".join(f"{left} &{right}" for left, right in rows)
    return f"$$\\begin{{aligned}}\n{body}\n\\end{{aligned}}$$"


def _notebook_rows(notation: Latex, formula: Equation) -> list[Row]:
    rows = _first_rows(notation, formula)
    for symbol, expression, _ in formula.definitions[: -_NOTEBOOK_ROWS - 1 : -1]:
        rows += _rows(notation, notation(symbol), expression)
    return rows + _condition_rows(notation, formula)


def _first_rows(notation: Latex, formula: Equation) -> list[Row]:
    name, _, parameter = formula.name.partition("/d")
    left = notation.name(name.removeprefix("d") if parameter else name) + _argument(formula)
    if parameter:
        left = rf"\frac{{\partial {left}}}{{\partial {notation(Symbol(parameter))}}}"
    digits, _, exponent = _approximately(formula).partition("e")
    rounded = rf"\approx {digits}" + (rf" \cdot 10^{{{int(exponent)}}}" if exponent else "")
    return _rows(notation, left, formula.expression) + [("", rounded)] * bool(digits)


def _condition_rows(notation: Latex, formula: Equation) -> list[Row]:
    rows: list[Row] = []
    for condition in formula.conditions:
        body = f" {BREAK}{notation.word(condition.rel_op)} ".join(notation.at(side, SUM) for side in _sides(condition))
        rows += [
            ("", r"\quad {}" * bool(i) + finished(row)) for i, row in enumerate(filled(body, _TYPESET_COLUMNS, width))
        ]
    return rows


def _rows(notation: Latex, left: str, expression: Expr) -> list[Row]:
    rows: list[Row] = []
    for value, where in _cases(notation, expression):
        body = notation.at(value, SUM) + (f"{BREAK} \\qquad \\text{{for }} {where}" if where else "")
        first, *others = map(finished, filled(body, _TYPESET_COLUMNS - min(width(left), 20), width))
        rows += [(left, f"= {first}"), *(("", rf"\quad {{}}{row}") for row in others)]
    return rows


def _aligned(rows: list[Row]) -> Iterator[str]:
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        body = " \\\\\n".join(f"{left} &{right}" for left, right in rows[start : start + _ROWS_AT_ONCE])
        yield f"\\begin{{align*}}\n{body}\n\\end{{align*}}"


def json(formula: Equation) -> str:
    return jsonlib.dumps(data(formula))


def data(formula: Equation) -> dict[str, Any]:
    notation = Sympy()
    return {
        "node": formula.node,
        "what": formula.what,
        "expression": notation(formula.expression),
        "latex": Latex(formula._scales)(formula.expression),
        "closed_form": formula.closed_form,
        "definitions": [
            {"name": symbol.name, "expression": notation(expression), "meaning": meaning}
            for symbol, expression, meaning in formula.definitions
        ],
        "conditions": [notation(condition) for condition in formula.conditions],
        "cases": [{"when": list(map(notation, when)), **data(special)} for when, special in formula.cases],
        "notes": list(formula.notes),
        "warnings": list(formula.warnings),
    }
