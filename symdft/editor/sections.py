"""Numbers, curves and importance as HTML, for the editor and the report alike."""

import math
from collections.abc import Collection, Iterable
from fractions import Fraction
from typing import Any

import symdft
from symdft import Fixed, LimitError, Result, UsageError
from symdft.analysis.defaults import is_timeless, state_times
from symdft.editor.chart import chart
from symdft.editor.question import Question
from symdft.formats.markup import Markup, join, tag
from symdft.formats.text import significant
from symdft.model.measures import MEASURES, Importance

DIGITS = 10
POINTS = 40  # on a curve, up to the mission time; as many again follow it
MOST_TEETH = 60
MOST_ROWS = 200  # of importance
_MEANS = ("mean_unavailability", "mean_frequency")


def number(result: Result, digits: int, *, error_shown: bool = False) -> str:
    if result.value is None or result.value != result.value:
        return "undefined"
    return significant(result.value, digits, result.error, error_shown=error_shown).replace("inf", "∞")


def figures(question: Question, measures: Iterable[str]) -> Markup:
    """Each measure at the mission time, with its error estimate. Any but the first may be a refusal."""
    entries: list[Markup] = []
    for measure in dict.fromkeys(measures):
        row, life = MEASURES[measure], question.life
        when = f" at {question.when}" * (row.argument == "time" and not is_timeless(question.system))
        name = f"{row.symbol} over 0 to {question.when}" if measure in _MEANS else row.title + when
        try:
            (result,) = life.results(measure, question.time)
            error = f"± {float(result.error):.0e}, " if result.error and math.isfinite(result.value) else ""
            entries.append(figure(name, number(result, DIGITS, error_shown=True), error + result.method, measure))
        except (LimitError, UsageError) as refusal:
            if not entries:
                raise
            entries.append(figure(name, "", refusal, measure))
    return tag("dl", entries, class_="figures")


def figure(name: str, value: str, remark: object, id: str) -> Markup:
    return tag("div", tag("dt", name), tag("dd", value and tag("span", value, id=id), tag("small", remark)))


def curve(question: Question, measure: str) -> Markup:
    """A measure from 0 to twice the mission time; with tests or inspections, over no more than can be told apart."""
    system, end = question.system, 2 * (question.time or 1)
    if system.is_maintained:
        periods = [part.test for part in system.parts.values() if part.test is not None]
        periods += [gate.period.time for gate in system.gates.values() if isinstance(gate.period, Fixed)]
        end = min([end, *(MOST_TEETH * period for period in periods)])
        early = (end / 80 / 2**k for k in range(8))  # where repair settles, long before the first even step
        times: list[Any] = sorted({*state_times(system, 4 * POINTS + 1, Fraction(end)), *early})
    else:
        times = [end * i / (2 * POINTS) for i in range(2 * POINTS + 1)]
    # Where nothing survives there is no hazard.
    alive = (
        [t for t, sf in zip(times, question.life.sf(times), strict=True) if sf > 0] if measure == "hazard" else times
    )
    values = [math.nan if row.value is None else float(row.value) for row in question.life.results(measure, alive)]
    values += [math.nan] * (len(times) - len(alive))
    title = f"{MEASURES[measure].title} of {question.node}"[:44]
    return chart(title, list(map(float, times)), values, float(question.time))


def cuts(question: Question, said: Collection[str] = ()) -> Markup:
    """The likeliest minimal cuts."""
    found = symdft.cuts(question.tree, question.time, node=question.node, params=question.params)
    head = tag("tr", (tag("th", name, scope="col") for name in ("Cut", "Size", "Probability")))
    body = (
        tag(
            "tr",
            tag(
                "th",
                str(cut).replace(" -> ", " → "),
                f" (one of {cut.orders:,} orders)" * (cut.orders > 1),
                scope="row",
            ),
            tag("td", len(cut.events)),
            tag("td", "" if cut.value is None else significant(cut.value, 5, cut.error), class_="number"),
        )
        for cut in found
    )
    counts = found.counts or {}
    sizes = ", ".join(f"{count:,} of size {size}" for size, count in counts.items())
    total = sizes and tag("p", f"There are {sum(counts.values()):,} minimal cuts: {sizes}.", class_="quiet")
    unsaid = [warning for warning in found.warnings if warning not in said]
    unsaid += ["The cuts do not take the evidence into account."] * bool(question.given)
    return join([tag("table", tag("thead", head), tag("tbody", body), class_="cuts"), total, warnings(unsaid)])


def warnings(texts: Iterable[str]) -> Markup | None:
    items = [tag("li", text) for text in dict.fromkeys(texts)]
    return tag("ul", items, class_="warnings") if items else None


def importance(question: Question, said: Collection[str] = ()) -> Markup:
    """The events by falling criticality, which is an event's share in the failure of the node."""
    rows: dict[str, dict[str, Result]] = {}
    for result in (results := question.importance()):
        rows.setdefault(result.node, {})[result.measure] = result
    shares = {name: float(row["criticality"].value or 0) for name, row in rows.items()}
    shares = {name: share if math.isfinite(share) else 0 for name, share in shares.items()}
    most = max(shares.values(), default=0)

    def cell(name: str, measure: str) -> Markup:
        width = 64 * max(shares[name], 0) / most if most > 0 else 0
        bar = measure == "criticality" and tag("svg", tag("rect", width=width, height=8), class_="share")
        return tag("td", bar, number(rows[name][measure], 5) if measure in rows[name] else "", class_="number")

    def label(name: str) -> Markup | None:
        return tag("small", text) if name in question.tree and (text := question.tree[name].label) else None

    order = sorted(
        (m for m in Importance if any(m in row for row in rows.values())),
        key=lambda measure: measure != Importance.criticality,
    )
    head = tag("tr", (tag("th", name, scope="col") for name in ["Event", *(measure.heading for measure in order)]))
    body = (
        tag("tr", tag("th", name, label(name), scope="row"), (cell(name, measure) for measure in order))
        for name in sorted(rows, key=lambda name: -float(f"{shares[name]:.8g}"))[:MOST_ROWS]
    )
    rest = len(rows) > MOST_ROWS and tag(
        "p", f"These are the first {MOST_ROWS} of {len(rows):,} events.", class_="quiet"
    )
    unsaid = (warning for warning in results.warnings if warning not in said)
    return join([tag("table", tag("thead", head), tag("tbody", body)), rest, warnings(unsaid)])
