"""A node's formula, typeset with its definitions and conditions."""

from collections.abc import Iterable, Sequence

import symdft
from symdft import LimitError
from symdft.editor.question import Question
from symdft.editor.sections import warnings
from symdft.formats.markup import Markup, join, tag
from symdft.model.gates import LOGIC
from symdft.model.meaning.features import FEATURES
from symdft.model.meaning.influence import bearing_on
from symdft.model.measures import measure_named
from symdft.model.system import resolve

MOST_CHARACTERS = 60_000


def typeset(question: Question, measure: str) -> tuple[Markup, dict[str, str]]:
    """The formula of a measure as HTML, and its text in other languages, for copying."""
    import sympy

    from symdft.printing.documents import latex_body
    from symdft.printing.equation import Definition
    from symdft.printing.mathml import MathML

    row = measure_named(measure.removeprefix("mean_"))  # the long run of a mean is that of the measure itself
    if row.name == "unavailability":
        row = measure_named(_state_formula(question))
    long_run = not row.formula_has_time
    derivation = symdft.derive(question.tree, node=question.node, params=question.params)
    formula = derivation.formula(row.formula or row.name)
    text = formula.format("text")
    if len(text) > MOST_CHARACTERS:
        raise LimitError(f"the formula has {len(text):,} characters, too many to typeset", "symdft derive prints it")
    notation = MathML(formula._scales)
    left = sympy.Symbol(formula.name) if long_run else sympy.Function(formula.name)(sympy.Symbol("t"))

    def listing(relations: Iterable[sympy.Expr]) -> list[object]:
        return [[", " * bool(i), notation.inline(relation)] for i, relation in enumerate(relations)]

    def equations(expression: sympy.Expr | None, definitions: Sequence[Definition]) -> list[object]:
        return [
            expression is not None and [notation.equation(left, expression), bool(definitions) and _remark("where")],
            [tag("div", notation.equation(name, value), title=meaning) for name, value, meaning in definitions[::-1]],
        ]

    parts: list[object] = [
        question.given and warnings(["The formula does not take the evidence into account."]),
        row.name == "availability" != measure and _remark("The unavailability is 1 less the availability"),
        long_run and _remark(f"The {row.noun} in the long run is"),
        equations(formula.expression, formula.definitions),
        formula.conditions and _remark("provided that ", listing(formula.conditions)),
    ]
    for case in formula.cases:
        changes = case.changes(formula)
        shown = equations(None, changes) if changes else equations(case.formula.expression, case.formula.definitions)
        parts += [_remark("If ", listing(case.when), ", the same holds with" * bool(changes)), shown]
    return join([parts, map(_remark, formula.notes)]), {"text": text, "LaTeX": latex_body(formula)}


def _remark(*words: object) -> Markup:
    return tag("p", words, class_="quiet")


def _state_formula(question: Question) -> str:
    """Only a maintained node has a long run that says more than its formula of time."""
    system = resolve(question.tree, question.params, keep_free=True, takes=FEATURES)
    names = bearing_on([question.node], system.gates, system.dormant)
    kinds = {system.gates[name].kind for name in names if name in system.gates}
    if "insp" in kinds or any(system.parts[name].is_maintained for name in names if name in system.parts):
        return "unavailability"
    return "unreliability" if kinds.isdisjoint(LOGIC) else "availability"
