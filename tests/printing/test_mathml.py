import random
import xml.etree.ElementTree as ET

import pytest
import sympy
from mathml_reader import value_of
from sympy import Rational, exp

from symdft.printing.mathml import MathML

t, F = sympy.Symbol("t", positive=True), sympy.Symbol("F")
equation = MathML().equation


def text(expression):
    return "".join(ET.fromstring(equation(F, expression)).itertext()).replace("\u2062", " ")


def random_formula(draw, depth):
    if depth == 0:
        return draw.choice([t, t, Rational(draw.randint(-30, 30) or 1, draw.choice([1, 3, 8, 10**7]))])
    a, b = random_formula(draw, depth - 1), random_formula(draw, draw.randrange(depth))
    return draw.choice(
        [a + b, a - b, a * b, a / (2 + b**2), (1 + a**2) ** Rational(-3, 2), exp(-(a**2) / 999) * b, a**2]
    )


def test_what_is_typeset_has_the_value_of_the_formula():
    for seed in range(120):
        formula = random_formula(random.Random(seed), 3)
        expected = float(formula.subs(t, Rational(7, 10)).evalf(30))
        assert value_of([equation(F, formula)], t=0.7) == pytest.approx(expected, rel=1e-7, abs=0), formula


def test_formulas_are_written_as_in_the_field():
    assert text(1 - 3 * exp(-t / 1000) / 2) == "F=1−1.5 e−0.001 t"
    assert text(exp(-2 * t / 10**6)) == "F=e−2·10−6 t"


def test_cases_and_unevaluated_signs():
    cases = sympy.Piecewise((t / 3, t < 3), (1, True))
    assert [value_of([equation(F, 1 + cases)], t=time) for time in (1.5, 4)] == [1.5, 2]
    lines = ET.fromstring(f"<p>{equation(F, cases)}</p>")
    assert ["".join(line.itertext()).replace(" ", "") for line in lines] == ["F=t3ift<3", "F=1otherwise"]
    assert value_of([equation(F, sympy.Add(5, sympy.Mul(-1, t + 1, evaluate=False), evaluate=False))], t=2) == 2


def test_a_long_sum_can_break_between_its_terms():
    pieces = ET.fromstring(equation(F, t * sum(exp(-k * t) for k in range(2, 22))))
    assert len(pieces) > 20


def test_names_stay_text():
    assert text(sympy.Function("F_<b>&amp;")(t) + sympy.Symbol("<i-j>")) in (
        "F=<i-j>+F<b>&amp;(t)",
        "F=F<b>&amp;(t)+<i-j>",
    )


def test_no_letter_needs_a_maths_font():
    """Browsers move a lone letter to Unicode's mathematical italics, unless its variant is normal."""
    found = ET.fromstring(equation(F, sympy.pi * t * sympy.Symbol("lambda_A") * sympy.Symbol("tau"))).iter("mi")
    assert {mi.text: mi.get("mathvariant") for mi in found} == dict.fromkeys("Fπtλτ", "normal")
