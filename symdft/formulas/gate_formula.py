"""The formula of one gate over two inputs, in its shortest form."""

from dataclasses import replace
from fractions import Fraction

from sympy import Eq, Expr, Ne, Symbol, solve

from symdft.formulas.forms.definitions import Definitions
from symdft.formulas.forms.legibility import oriented
from symdft.formulas.forms.series import limit_at
from symdft.formulas.forms.shapes import shortest_shape
from symdft.formulas.forms.symbols import Names
from symdft.model.measures import FORMULAS
from symdft.model.values import time
from symdft.network.calculus.abstract import Abstract
from symdft.network.elimination.marginals import Marginal
from symdft.network.gates.single_gate import derive_gate
from symdft.printing.equation import Case, T
from symdft.printing.formula import Formula


def short_formula(found: Marginal, what: str) -> Expr:
    formula = found.formula(what)
    if not formula.has(Abstract):
        return shortest_shape(formula)
    return Definitions(Names()).hazard(found.reliability) if what == "hazard" and found.reliability.is_Mul else formula


def equal_cases(found: Marginal, what: str) -> list[tuple[Symbol, Expr, Expr]]:
    """For each difference of rates that the formula divides by: a rate, its value there, and the formula's limit."""
    cases = []
    for divisor in found.conditions(what):
        rate = min((symbol for symbol in divisor.free_symbols if symbol.name.startswith("lambda")), key=str)
        for value in solve(divisor, rate):
            cases.append((rate, oriented(value.factor()), shortest_shape(limit_at(found.formula(what), rate, value))))
    return cases


def gate_formula(gate: str, what: str) -> Formula:
    """Over exponential inputs, as it can be printed as code."""
    found, measure = derive_gate(gate, symbolic=True), FORMULAS.get(what)
    expression = short_formula(found, what)
    assert measure

    def formula(expression: Expr) -> Formula:
        meaning = f"The {measure.formula_noun} of Z, where {found.graph.graph['meaning']}"
        made = Formula("Z", what, f"{measure.symbol}_Z", meaning, expression.xreplace({time(): T}))
        sample = {symbol: Fraction(7, 10 + 7 * i) for i, symbol in enumerate(made.parameters)}
        return replace(made, _sample=tuple((sample | ({T: Fraction(1)} if made._varies else {})).items()))

    return replace(
        formula(expression),
        conditions=tuple(Ne(divisor, 0, evaluate=False) for divisor in found.conditions(what)),
        cases=tuple(
            Case((Eq(x, value, evaluate=False),), formula(limit)) for x, value, limit in equal_cases(found, what)
        ),
    )
