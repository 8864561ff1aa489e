"""The report: one HTML file with no script, which refers to nothing outside itself."""

import re
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import symdft
from symdft import LimitError, UsageError
from symdft.editor import sections, typeset
from symdft.editor.question import Question
from symdft.formats.expressions import format_value
from symdft.formats.markup import Markup, join, tag

_PAGE = Path(__file__).with_name("page")
MOST_SHADED = 300  # nodes; each takes a solution of its own


def report(question: Question, name: str) -> str:
    """A part that lies past a limit says so. If the node itself cannot be solved, there is no report."""
    tree, node = question.tree, question.node
    repairable = question.repairable
    heading = f"Reliability of {node}"
    measures = ["unreliability", "reliability", "unavailability" if repairable else "hazard", "mttf"]
    curves = ["unreliability", "unavailability" if repairable else "reliability", "density", "hazard"]
    figures = sections.figures(question, measures)
    parts = {
        "Fault tree": _picture(question),
        "Formula": _attempt(lambda: typeset.typeset(question, "unavailability" if repairable else "unreliability")[0]),
        "Curves": tag("div", (_attempt(sections.curve, question, measure) for measure in curves), class_="curves"),
        f"Importance at time {question.when}": _attempt(
            lambda: [_IMPORTANCE, sections.importance(question, question.life.warnings)]
        ),
        "Model": _attempt(lambda: tag("pre", symdft.dumps(tree))),
    }
    parts = {"Assumptions and warnings": _assumptions(question), **parts}  # last, since answers add warnings
    size = f"{_count(len(tree.events), 'basic event')}, {_count(len(tree.gates), 'gate')}"
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content="default-src 'none'; style-src 'unsafe-inline'"),
        tag("title", heading, name and f" – {name}"),
        tag("style", (Markup((_PAGE / sheet).read_text(encoding="utf-8")) for sheet in ("results.css", "report.css"))),
    ]
    body = [
        tag("h1", heading),
        tag("p", " · ".join(filter(None, [name, size, f"mission time {question.when}"])), class_="quiet"),
        figures,
        (tag("section", tag("h2", title), content) for title, content in parts.items()),
        tag("footer", f"Computed by symdft {version('symdft')}.", class_="quiet"),
    ]
    return "<!doctype html>\n" + tag("html", tag("head", head), tag("body", body), lang="en")


_IMPORTANCE = tag(
    "p",
    "Birnbaum is the probability of failure given that the event has failed, less that given that it has not. "
    "Criticality is the share of the risk that is due to the event. Diagnostic is the probability "
    "that the event has failed, given the failure. RAW and RRW are the risk achievement and reduction worths.",
    class_="quiet",
)


def _attempt(make: Callable[..., object], *arguments: object) -> Markup:
    try:
        return join([make(*arguments)])
    except (LimitError, UsageError) as refusal:
        return tag("p", f"Not available: {refusal}", class_="quiet")


def _picture(question: Question) -> Markup:
    node = None if question.node == question.tree.top else question.node
    try:
        picture = question.picture("probability" if len(question.tree.nodes) <= MOST_SHADED else None, node=node)
    except (LimitError, UsageError):
        picture = question.picture(None, node=node)
    width = int(re.findall(r'viewBox="\S+ \S+ (\d+)', picture)[0])
    return tag("figure", Markup(picture), style=f"--least: {width // 2}px")  # scroll rather than shrink past reading


def _assumptions(question: Question) -> Markup:
    values = dict(question.tree.parameters) | dict(question.params)
    settings = ", ".join(f"{name} = {format_value(value)}" for name, value in values.items() if value is not None)
    facts = [
        "Parts fail independently, except as the spare gates, dependencies, restrictions and common causes say.",
        "Unreliability is the probability of a first failure." if question.repairable else "No part is repaired.",
        "Times and rates are in the unit of the model.",
        question.at is None and "No mission time was given, so a round one near the median life was taken.",
        settings and f"The parameters are {settings}.",
        question.given and f"All numbers are conditional on the evidence {', '.join(question.given)}.",
    ]
    warnings = sections.warnings(question.life.warnings) or tag("p", "There are no warnings.")
    return join([tag("ul", (tag("li", fact) for fact in facts if fact)), warnings])


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
