"""Numbers, curves and importance as HTML, for the editor and the report alike."""

import math
from collections.abc import Collection, Iterable
from typing import Any

from symdft import LimitError, Result, UsageError
from symdft.editor.chart import chart
from symdft.editor.question import Question
from symdft.formats.markup import Markup, join, tag
from symdft.formats.text import significant
from symdft.model.measures import MEASURES, Importance

DIGITS = 10
POINTS = 40  # on a curve, up to the mission time; as many again follow it


def number(result: Result, digits: int, *, error_shown: bool = False) -> str:
    if result.value is None or result.value != result.value:
        return "undefined"
    return significant(result.value, digits, result.error, error_shown=error_shown).replace("inf", "∞")


def figures(question: Question, measures: Iterable[str]) -> Markup:
    """Each measure at the mission time, with its error estimate. Any but the first may be a refusal."""
    entries: list[Markup] = []
    for measure in measures:
        name = MEASURES[measure].title + f" at {question.when}" * (MEASURES[measure].argument == "time")
        life = question.life
        try:
            (result,) = life.results(measure, question.time)
            error = f"± {float(result.error):.0e}, " if result.error and math.isfinite(result.value) else ""
            words: list[Any] = [
                tag("span", number(result, DIGITS, error_shown=True), id=measure),
                tag("small", error + result.method),
            ]
        except (LimitError, UsageError) as refusal:
            if not entries:
                raise
            words = [tag("small", refusal)]
        entries.append(tag("div", tag("dt", name), tag("dd", words)))
    return tag("dl", entries, class_="figures")


def curve(question: Question, measure: str) -> Markup:
    """A measure from 0 to twice the mission time."""
    times = [(question.time or 1) * i / POINTS for i in range(2 * POINTS + 1)]
    # Where nothing survives there is no hazard.
    alive = (
        [t for t, sf in zip(times, question.life.sf(times), strict=True) if sf > 0] if measure == "hazard" else times
    )
    values = [math.nan if row.value is None else float(row.value) for row in question.life.results(measure, alive)]
    values += [math.nan] * (len(times) - len(alive))
    title = f"{MEASURES[measure].title} of {question.node}"[:40]
    return chart(title, list(map(float, times)), values, float(question.time))


def warnings(texts: Iterable[str]) -> Markup | None:
    items = [tag("li", text) for text in dict.fromkeys(texts)]
    return tag("ul", items, class_="warnings") if items else None


def importance(question: Question, said: Collection[str] = ()) -> Markup:
    """The events by falling criticality, which is an event's share in the failure of the node."""
    rows: dict[str, dict[str, Result]] = {}
    for result in question.importance:
        rows.setdefault(result.node, {})[result.measure] = result
    shares = {name: float(row["criticality"].value or 0) for name, row in rows.items()}
    shares = {name: share if math.isfinite(share) else 0 for name, share in shares.items()}
    most = max(shares.values(), default=0)

    def cell(name: str, measure: str) -> Markup:
        width = 64 * max(shares[name], 0) / most if most > 0 else 0
        bar = measure == "criticality" and tag("svg", tag("rect", width=width, height=8), class_="share")
        return tag("td", bar, number(rows[name][measure], 5) if measure in rows[name] else "", class_="number")

    order = sorted(Importance, key=lambda measure: measure != Importance.criticality)
    head = tag("tr", (tag("th", name, scope="col") for name in ["Event", *(measure.heading for measure in order)]))
    body = (
        tag("tr", tag("th", name, scope="row"), (cell(name, measure) for measure in order))
        for name in sorted(rows, key=lambda name: -float(f"{shares[name]:.8g}"))
    )
    unsaid = (warning for warning in question.importance.warnings if warning not in said)
    return join([tag("table", tag("thead", head), tag("tbody", body)), warnings(unsaid)])
