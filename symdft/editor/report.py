"""The report: one HTML file with no script, which refers to nothing outside itself."""

from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import symdft
from symdft import LimitError, UsageError
from symdft.analysis.defaults import has_logic, is_timeless
from symdft.analysis.draw import drawn_nodes
from symdft.drawing.svg import tree_pages
from symdft.editor import sections, typeset
from symdft.editor.question import Question
from symdft.editor.safety import safety
from symdft.formats.expressions import format_value
from symdft.formats.markup import Markup, join, tag
from symdft.model.fitted import is_fitted
from symdft.model.validation import listed

_PAGE = Path(__file__).with_name("page")
MOST_SHADED = 300  # nodes; each takes a solution of its own


def report(question: Question, name: str) -> str:
    """A part that lies past a limit says so. If the node itself cannot be solved, there is no report."""
    tree, node = question.tree, question.node
    system, first = question.system, question.measure
    heading = f"Reliability of {node}"
    if is_timeless(system):
        measures, curves = [first], []
    elif has_logic(system):
        measures, curves = [first, "availability"], [first]
    elif system.is_maintained:
        measures = [first, "unreliability", "reliability", "mttf"]
        curves = [first, "mean_unavailability", "frequency", "unreliability"]
    else:
        measures = ["unreliability", "reliability", "hazard", "mttf"]
        curves = ["unreliability", "reliability", "density", "hazard"]
    figures, when = sections.figures(question, measures), f" at time {question.when}" * bool(curves)
    charts = [_attempt(sections.curve, question, measure) for measure in dict.fromkeys(curves)]
    parts = {
        "Safety integrity": system.is_maintained and _attempt(safety, question),
        "Fault tree": _picture(question),
        "Formula": curves and _attempt(lambda: typeset.typeset(question, first)[0]),
        "Curves": charts and tag("div", charts, class_="curves"),
        f"Importance{when}": _attempt(lambda: [_IMPORTANCE, sections.importance(question, question.life.warnings)]),
        f"Likeliest minimal cuts{when}": _attempt(sections.cuts, question, question.life.warnings),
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
        tag(
            "p",
            " · ".join(filter(None, [tree[node].label, name, size, when and f"mission time {question.when}"])),
            class_="quiet",
        ),
        figures,
        (tag("section", tag("h2", title), content) for title, content in parts.items() if content),
        tag("footer", f"Computed by symdft {version('symdft')}.", class_="quiet"),
    ]
    return "<!doctype html>\n" + tag("html", tag("head", head), tag("body", body), lang="en")


_IMPORTANCE = tag(
    "p",
    "Birnbaum is the probability of failure given that the event has failed, less that given that it has not. "
    "Criticality is the share of the risk that is due to the event. Diagnostic is the probability "
    "that the event has failed, given the failure. RAW and RRW are the risk achievement and reduction worths. "
    "Fussell-Vesely, where given, is the probability that a minimal cut with the event has failed, given the failure.",
    class_="quiet",
)


def _attempt(make: Callable[..., object], *arguments: object) -> Markup:
    try:
        return join([make(*arguments)])
    except (LimitError, UsageError) as refusal:
        return tag("p", f"Not available: {refusal}", class_="quiet")


def _picture(question: Question) -> Markup:
    tree, node = question.tree, question.node
    nodes = drawn_nodes(tree, None if (node,) == tree.tops else node)
    try:
        names = [drawn.name for drawn in nodes]
        values, legend = question.shades("probability", among=names) if len(nodes) <= MOST_SHADED else ({}, "")
    except (LimitError, UsageError):
        values, legend = {}, ""
    pages = tree_pages(nodes, node, values, legend)
    return join(tag("figure", page, style=f"--least: {page.width // 2}px") for page in pages)  # scroll, not shrink


def _assumptions(question: Question) -> Markup:
    values = dict(question.tree.parameters) | dict(question.params)
    settings = ", ".join(f"{name} = {format_value(value)}" for name, value in values.items() if value is not None)
    fits = [event.name for event in question.tree.events if is_fitted(event)]
    facts = [
        "Parts fail independently, except as the spare gates, dependencies, restrictions and common causes say.",
        "Unreliability is the probability of a first failure, and unavailability that of being down. PFDavg and PFH "
        "are the means of the unavailability and of the failure frequency."
        if question.system.is_maintained
        else "No part is repaired.",
        "Times and rates are in the unit of the model.",
        question.at is question.tree.mission_time is None
        and not is_timeless(question.system)
        and f"No mission time was given, so {question.when} was taken, a round time on the scale of the model.",
        fits and f"The errors leave out the uncertainty of fitting {listed(fits)} to data; see symdft uncertainty.",
        settings and f"The parameters are {settings}.",
        question.given and f"All numbers are conditional on the evidence {', '.join(question.given)}.",
    ]
    warnings = sections.warnings(question.life.warnings) or tag("p", "There are no warnings.")
    return join([tag("ul", (tag("li", fact) for fact in facts if fact)), warnings])


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
