import operator
import random
from fractions import Fraction

import pytest
import sympy

from symdft.algebra.ratios import Field, TooLong
from symdft.formulas.forms.exponentials import Writer

a, b, c = sympy.symbols("a b c")


def test_equal_values_are_equal_however_they_were_made():
    number = Field(100).number
    assert number((a + b) * (a - b)) == number(a**2 - b**2)
    assert hash(number((a + b) * (a - b))) == hash(number(a**2 - b**2))
    assert number(a / (a - b) + b / (b - a)) == Fraction(1)
    assert number(a + b) != number(a + c)


def test_arithmetic_agrees_with_sympy():
    draw, field = random.Random(0), Field(10_000)
    pool = [(field.number(e), e) for e in (a, b, a - b, 2 * a + c / 3, a * b + 1, sympy.Rational(3, 7))]
    for _ in range(40):
        operation = draw.choice([operator.add, operator.sub, operator.mul, operator.truediv])
        (x, e), (y, f) = draw.choice(pool), draw.choice(pool[:6])
        pool.append((operation(x, y), operation(e, f)))
        assert sympy.cancel(Writer(field, {}).coefficient(pool[-1][0]) - pool[-1][1]) == 0


def test_a_numerator_has_a_limit():
    with pytest.raises(TooLong):
        Field(10).number((a + b + c) ** 5 + 1)
