"""The answers to the editor's questions."""

from collections.abc import Mapping, Sequence
from typing import Any

import symdft
from symdft import ModelError, UsageError
from symdft.analysis.defaults import has_logic, is_timeless
from symdft.drawing.shading import LEGEND_WIDTH, Scale, brief
from symdft.editor import sections, typeset
from symdft.editor.question import Question
from symdft.editor.report import report
from symdft.formats.expressions import parse_value
from symdft.formats.markup import join, tag
from symdft.formats.registry import FORMATS, caveats
from symdft.model.tree import bind


def answer(
    what: str,
    text: str,
    *,
    folder: str | None = None,
    node: str | None = None,
    time: str = "",
    given: Sequence[str] = (),
    params: Mapping[str, str] | None = None,
    measure: str = "",
    name: str = "",
    among: Sequence[str] | None = None,
) -> dict[str, Any]:
    """`time` and `params` are as the user typed them. `name` is the model's, for the heading of a report.

    Only the nodes `among` these get shades of probability, since each takes a solution of its own.
    """
    tree = symdft.loads(text, folder=folder)
    if what in FORMATS:
        return {"file": symdft.dumps(tree, format=what), "warnings": caveats(tree, what)}
    values = {parameter: _number(parameter, value) for parameter, value in (params or {}).items()}
    if what != "formula" and (what != "picture" or measure) and (free := bind(tree, values, keep_free=True).parameters):
        raise UsageError(f"the parameter {free[0][0]} has no value", "give one in its field above")
    question = Question(tree, node or tree.top, _number("the time", time) if time else None, values, given)
    match what:
        case "numbers":
            if question.system.is_maintained:
                others = ["unavailability", "mean_unavailability", "mean_frequency"]
            elif has_logic(question.system):
                others = ["unavailability", "availability"]
            else:
                others = ["unreliability" if measure != "unreliability" else "reliability", "mttf"]
            timeless = is_timeless(question.system)
            shown = [measure] if timeless else [*dict.fromkeys([measure, *others])][:3]
            parts = [sections.figures(question, shown), not timeless and sections.curve(question, measure)]
            return {"markup": join([parts, sections.warnings(question.life.warnings)]), "time": question.when}
        case "formula":
            markup, copies = typeset.typeset(question, measure)
            return {"markup": markup, "copies": copies}
        case "importance":
            return {"markup": sections.importance(question), "time": question.when}
        case "cuts":
            return {"markup": sections.cuts(question), "time": question.when}
        case "shades":
            shades, _ = question.shades(measure, among=among)
            scale = Scale(shades.values())
            legend = f"At time {question.when}" + ", for the top" * (measure != "probability")
            return {
                "markup": tag("svg", scale.legend(legend), width=LEGEND_WIDTH + 36, height=44),
                "shades": [(node, {"colour": scale.colour(v), "text": brief(v)}) for node, v in shades.items()],
            }
        case "picture":
            return {"file": question.picture(measure)}
        case "report":
            return {"file": report(question, name)}
    raise UsageError(f'unknown question "{what}"')


def _number(name: str, text: str) -> Any:
    try:
        return parse_value(text, ())
    except ModelError as error:
        raise UsageError(f"{name}: {error.cause}", *error.remedies) from None
