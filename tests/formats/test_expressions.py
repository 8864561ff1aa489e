import math
import subprocess
import sys
from fractions import Fraction

import pytest
import sympy

from symdft import ModelError, parameter
from symdft.formats.expressions import FUNCTIONS, format_value, parse_value
from symdft.model.values import substitute, time

x, y = parameter("x"), parameter("y")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("0.1", "1/10"), (".5", "1/2"), ("5.", "5"), ("+1E-3", "1/1000"), ("0e999999999", "0"), ("1/4", "1/4")],
        *[("1-2-3", "-4"), ("8/4/2", "1"), ("2+3*4", "14"), ("-2^2", "-4"), ("2^3^2", "512"), ("2**-1", "1/2")],
        *[("1/-2", "-1/2"), ("2 × 10^−3", "1/500"), ("1e–3", "1/1000"), ("sqrt(0.25)", "1/2"), ("8^(1/3)", "2")],
        *[("max(1, 3, 2)", "3"), ("ABS(-2)", "2"), ("1e300", "1e300"), ("exp(2*log(3))", "9")],
    ],
)
def test_rational_values_are_exact(text, value):
    assert type(parse_value(text)) is Fraction
    assert parse_value(text) == Fraction(value)


def test_formulas_are_sympy_expressions():
    assert parse_value("2*x^2+(1-x)/4") == 2 * x**2 + (1 - x) / 4
    assert parse_value("erf(x)*tanh(y)+ln(2)*pi") == sympy.erf(x) * sympy.tanh(y) + sympy.log(2) * sympy.pi


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(f"{name}(0.3)", getattr(math, name)(0.3)) for name in ("erfc", "gamma", "tan", "asin", "atan", "sinh")],
        ("lowergamma(2, 0.3)", 1 - 1.3 * math.exp(-0.3)),
        ("uppergamma(0.5, 0.3)", math.sqrt(math.pi) * math.erfc(math.sqrt(0.3))),
    ],
)
def test_the_functions_of_textbook_laws(text, value):
    assert float(parse_value(format_value(parse_value(text)))) == pytest.approx(value, rel=1e-13, abs=0)


def test_a_caller_supplies_names_and_functions():
    z = sympy.Symbol("z")
    value = parse_value("u(z-1)*exp(z)", (), names={"z": z}, functions={**FUNCTIONS, "u": sympy.Heaviside})
    assert value == sympy.Heaviside(z - 1) * sympy.exp(z)


def test_a_fitted_weibull_power_is_quick_and_right():
    value = parse_value("(t/189)^1.2345679", names={"t": time()})
    assert float(value.subs(time(), 1)) == pytest.approx((1 / 189) ** 1.2345679, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *[
            ("", "missing"),
            ("gamma(1e9)", "out of range"),
            ("0,5", "decimal comma"),
            ("5%", "percentage"),
            ("2x", "operator"),
            ("(1", 'expected ")"'),
        ],
        *[("1/(2-2)", "by zero"), ("0^-1", "by zero"), ("log(0)", "above 0"), ("sqrt(-1)", "not a real")],
        *[("inf", "not a finite"), ("expp(1)", 'mean "exp"'), ("log(8, 2)", "arguments"), ("xx", 'mean "x"')],
        *[
            ("189^1e-300", "too close"),
            ("PI", "unknown name"),
            ("__import__('os')", "unknown function"),
            ("x.real", "operator"),
        ],
        *[("100 FIT", "write 1e-7"), ("2fit", "write 2e-9"), ("0.1/yr", "write 0.1/8760"), ("5 years", "write 5*8760")],
        *[("1e-3 per hour", "for hours write 1e-3"), ("3 / Day", "write 3/24"), ("90 min", "the number alone")],
        *[("9^9^9^9", "out of range"), ("1e999999999", "out of range"), ("1e-999999999", "out of range")],
        *[("exp(exp(exp(9)))", "out of range"), ("exp(1e200*log(1+1e-200))", "out of range")],
        *[("((2*x)^9999)^9999", "digits"), ("(x^9999)^9999", "out of range"), ("0.999^9999", "digits")],
        *[("(" * 99 + "1" + ")" * 99, "nested"), ("1" * 2000, "digits"), ("1+" * 9000 + "1", "characters")],
    ],
    ids=lambda text: text[:20],
)
def test_faults_name_their_cause(text, cause):
    with pytest.raises(ModelError) as error:
        parse_value(text, ["x"])
    assert cause in str(error.value)


@pytest.mark.parametrize("text", ["x^x^x^x", "exp(exp(exp(x)))", "log(x-9)", "1/(x-9)"])
def test_setting_a_parameter_is_guarded_too(text):
    with pytest.raises(ModelError):
        substitute(parse_value(text), {"x": Fraction(9)})


@pytest.mark.parametrize(
    "text", ["0", "0.001", "1e-5", "1.25e-9", "1200", "-12.5", "1e20", "1/3", "-(x+1)/y", "0.5*x/(y+1)", "(x^y)^pi"]
)
def test_values_are_written_as_people_write_them(text):
    assert format_value(parse_value(text)) == text


def test_plain_numbers_need_no_sympy():
    code = "import symdft, sys; symdft.loads('toplevel A; A lambda=2^-3/7;'); sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
