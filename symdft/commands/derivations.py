"""How `derive` shows one gate, and the steps of a literal elimination."""

from __future__ import annotations

import json
import re
from typing import TYPE_CHECKING, Any

from symdft.formats.text import visible
from symdft.model.measures import FORMULAS

if TYPE_CHECKING:
    from sympy import Expr

    from symdft.network.elimination.marginals import Marginal


def one_gate(gate: str, what: str, form: str, *, symbolic: bool, steps: bool) -> str:
    """A gate's formula as "text", a "latex" document or "json"."""
    from symdft.formulas.gate_formula import equal_cases, short_formula
    from symdft.network.calculus.notation import T, never
    from symdft.network.elimination.printer import latex, latex_equation, text
    from symdft.network.gates.single_gate import derive_gate
    from symdft.printing.documents import document
    from symdft.printing.latex import words

    found = derive_gate(gate, symbolic=symbolic)
    formula, divisors, cases = short_formula(found, what), found.conditions(what), equal_cases(found, what)
    whole = formula + found.never * never(T) if what == "pdf" else formula
    symbol = FORMULAS[what].symbol + "_Z" + ("(s)" if what == "laplace" else "(t)" * FORMULAS[what].formula_has_time)
    meaning = f"{found.graph.graph['name']}: {found.graph.graph['meaning']}."
    if form == "json":
        from sympy import Integral

        data: dict[str, Any] = {"node": "Z", "what": what, "expression": str(formula), "latex": latex(whole)}
        data |= {"closed_form": not formula.has(Integral), "definitions": [], "never": str(found.never)}
        data |= {"conditions": [f"Ne({divisor}, 0)" for divisor in divisors], "warnings": []}
        data["cases"] = [{"when": [f"Eq({x}, {v})"], "expression": str(e), "latex": latex(e)} for x, v, e in cases]
        return json.dumps(data | ({"steps": steps_json(found)} if steps else {}))
    if form == "latex":
        lines = [f"{words(meaning)}\n\n{steps_latex(found)}\n" if steps else f"% {meaning}"]
        symbol = re.sub("MTTF|Var", lambda name: rf"\mathrm{{{name[0]}}}", symbol)
        lines += [latex_equation(symbol, whole), *(rf"provided that ${latex(divisor)} \neq 0$" for divisor in divisors)]
        lines += [f"\\par If ${latex(x)} = {latex(value)}$:\n{latex_equation(symbol, e)}" for x, value, e in cases]
        return document("\n".join(lines))
    lines = [f"{meaning}\n\n{steps_text(found)}\n" if steps else meaning, f"{symbol} = {text(whole)}"]
    lines += [f"provided that {text(divisor)} != 0" for divisor in divisors]
    return "\n".join(lines + [f"If {x} = {text(value)}: {symbol} = {text(e)}" for x, value, e in cases])


def _account(found: Marginal) -> tuple[list[tuple[str, str | None, Expr]], list[tuple[Any, list[str], str, Expr]]]:
    """The factors as (name, label, expression), and the steps as (variable, factors used, name, expression)."""
    from symdft.network.elimination.printer import shown

    names: dict[int, str] = {}
    factors, steps = [], []
    for v, factor in found.factors.items():
        given = ", ".join(map(str, found.graph.pred[v]))
        names[id(factor)] = f"p({v} | {given})" if given else f"p({v})"
        factors.append((names[id(factor)], found.graph.nodes[v].get("label"), shown(factor)))
    for number, step in enumerate(found.steps, 1):
        names[id(step.result)] = f"phi{number}({', '.join(sorted(map(str, step.result.scope)))})"
        used = [names[id(factor)] for factor in step.factors]
        steps.append((step.variable, used, names[id(step.result)], shown(step.result)))
    return factors, steps


def steps_text(found: Marginal) -> str:
    from symdft.network.elimination.printer import LEGEND, summands, text

    def equation(name: str, expression: Expr) -> str:
        if len(line := f"  {name} = {text(expression)}") <= 110:
            return line
        terms = f"\n{' ' * (len(name) + 3)}+ ".join(map(text, summands(expression)))
        return f"  {name} = {terms.replace(' + -', ' - ')}"

    factors, steps = _account(found)
    lines = [f"Factors ({LEGEND}):"]
    lines += [equation(name, e) + (f"    [{label}]" if label else "") for name, label, e in factors]
    for v, used, name, expression in steps:
        lines += ["", f"Eliminate {v} from {' '.join(used)}:", equation(name, expression)]
    return visible("\n".join(lines))


def steps_latex(found: Marginal) -> str:
    """The steps as LaTeX that needs amsmath."""
    from sympy import Symbol

    from symdft.network.elimination.printer import LATEX_LEGEND, latex, latex_equation

    def typeset(name: str) -> str:
        return re.sub(r"\w+", lambda word: latex(Symbol(word[0])), name).replace("|", r"\mid")

    factors, steps = _account(found)
    lines = [f"Factors ({LATEX_LEGEND}):", *(latex_equation(typeset(name), e) for name, _, e in factors)]
    for v, used, name, expression in steps:
        lines += [f"Eliminate ${latex(v)}$ from ${' '.join(map(typeset, used))}$:"]
        lines += [latex_equation(typeset(name), expression)]
    return "\n".join(lines)


def steps_json(found: Marginal) -> list[dict[str, Any]]:
    """Each factor, then each elimination. `eliminates` is null for a factor of the network."""
    from symdft.network.elimination.printer import latex

    factors, steps = _account(found)
    rows: list[tuple[Any, ...]] = [(None, [], name, expression) for name, _, expression in factors]
    return [
        {"name": name, "eliminates": v and str(v), "uses": used, "expression": str(e), "latex": latex(e)}
        for v, used, name, e in rows + steps
    ]
