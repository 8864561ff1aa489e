"""The value of typeset MathML, read as a person would read it, so that tests check what is on the page."""

import math
import xml.etree.ElementTree as ET

FUNCTIONS = {"erf": math.erf, "erfc": math.erfc, "ln": math.log, "Γ": math.gamma, "u": lambda x: float(x >= 0)}
SIGNS = {"−": "-", "·": "*", "\u2062": "*", "≤": "<=", "≥": ">="}


def value_of(equations, **names):
    """The right side of the first of these `<div class="equation">`, where later ones define its symbols."""
    sides = [" ".join(map(_python, ET.fromstring(equation))).split(" = ", 1) for equation in equations]
    definitions = {left.split()[0]: right for left, right in sides[1:]}

    class Scope(dict):
        def __missing__(self, name):
            return eval(definitions[name], {}, self)

    return eval(sides[0][1], {}, Scope(FUNCTIONS | {"e": math.e, "π": math.pi} | names))


def _python(node):
    parts = [_python(child) for child in node]
    match node.tag:
        case "mfrac":
            return "(({})/({}))".format(*parts)
        case "msup":
            return "{}**({})".format(*parts)  # the base must bring its own brackets
        case "msqrt":
            return "(({})**0.5)".format(*parts)
        case "mroot":
            return "(({})**(1/{}))".format(*parts)
        case "msub":
            return "_".join(parts)
        case "mtr":
            return "({}) if ({}) else".format(*parts)
        case "mtable":
            return f"({' '.join(parts)} None)"
    text = {"otherwise": "True", "{": "", "if": "", "else if": ""}.get(node.text, node.text or "")
    return " ".join(parts) if parts else SIGNS.get(text, text)
