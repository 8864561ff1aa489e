"""One gate over exponential inputs, as a formula that can be printed as code."""

from dataclasses import replace
from fractions import Fraction

from sympy import Ne

from symdft.model.measures import FORMULAS
from symdft.model.values import time
from symdft.network.gates.single_gate import derive_gate
from symdft.printing.formula import IN_TIME, Formula, T


def gate_formula(gate: str, what: str) -> Formula:
    found = derive_gate(gate, symbolic=True)
    expression, measure = found.formula(what).xreplace({time(): T}), FORMULAS[what]
    conditions = tuple(Ne(divisor, 0, evaluate=False) for divisor in found.conditions(what))
    meaning = f"The {measure.formula_noun} of Z, where {found.graph.graph['meaning']}"
    formula = Formula("Z", what, f"{measure.symbol}_Z", meaning, expression, conditions=conditions)
    sample = {symbol: Fraction(7, 10 + 7 * i) for i, symbol in enumerate(formula.parameters)}
    return replace(formula, _sample=tuple((sample | ({T: Fraction(1)} if what in IN_TIME else {})).items()))
