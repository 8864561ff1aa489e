"""A node's formula, typeset with its definitions and conditions."""

import symdft
from symdft import LimitError
from symdft.analysis.defaults import around, has_logic
from symdft.editor.question import Question
from symdft.editor.sections import warnings
from symdft.formats.markup import Markup, join, tag
from symdft.model.meaning.features import FEATURES
from symdft.model.measures import measure_named
from symdft.model.system import resolve

MOST_CHARACTERS = 60_000


def typeset(question: Question, measure: str) -> tuple[Markup, dict[str, str]]:
    """The formula of a measure as HTML, and its text in other languages, for copying."""
    import sympy

    from symdft.printing.documents import latex_body
    from symdft.printing.mathml import MathML

    system = around(resolve(question.tree, question.params, keep_free=True, takes=FEATURES), question.node)
    row = measure_named(measure.removeprefix("mean_"))  # the long run of a mean is that of the measure itself
    if row.name == "unavailability" and not system.is_maintained:
        row = measure_named("availability" if has_logic(system) else "unreliability")
    long_run = not row.formula_has_time
    derivation = symdft.derive(question.tree, node=question.node, params=question.params)
    formula = derivation.formula(row.formula or row.name)
    text = formula.format("text")
    if len(text) > MOST_CHARACTERS:
        raise LimitError(f"the formula has {len(text):,} characters, too many to typeset", "symdft derive prints it")
    notation = MathML(formula._scales)
    left = sympy.Symbol(formula.name) if long_run else sympy.Function(formula.name)(sympy.Symbol("t"))
    conditions = [[", " * bool(i), notation.inline(condition)] for i, condition in enumerate(formula.conditions)]
    parts = [
        question.given and warnings(["The formula does not take the evidence into account."]),
        long_run and tag("p", f"The {row.noun} in the long run is", class_="quiet"),
        notation.equation(left, formula.expression),
        formula.definitions and tag("p", "where", class_="quiet"),
        (
            tag("div", notation.equation(name, value), title=meaning)
            for name, value, meaning in formula.definitions[::-1]
        ),
        conditions and tag("p", "provided that ", conditions, class_="quiet"),
        (tag("p", note, class_="quiet") for note in formula.notes),
    ]
    return join(parts), {"text": text, "LaTeX": latex_body(formula)}
