import json

import pytest
import sympy

import symdft


@pytest.fixture
def derive():
    return lambda text, **options: symdft.derive(symdft.loads(text), **options)


@pytest.fixture
def read_back():
    """The value of a formula's JSON as another program would find it: by sympy alone, to 40 digits."""

    def value(text, **point):
        data = json.loads(text)
        known = {sympy.Symbol(name): sympy.Float(sympy.Rational(str(x)), 150) for name, x in point.items()}
        for definition in data["definitions"]:
            known[sympy.Symbol(definition["name"])] = sympy.sympify(definition["expression"]).xreplace(known).evalf(150)
        return sympy.sympify(data["expression"]).xreplace(known).evalf(40)

    return value
