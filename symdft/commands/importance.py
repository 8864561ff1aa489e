"""`symdft importance`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated, Any

import typer

import symdft
from symdft.commands import options, output, plot
from symdft.errors import UsageError
from symdft.formats.text import significant
from symdft.model.measures import Importance

_MOST_BARS = 25


def importance(
    model: options.Models,
    times: options.Times = None,
    by: Annotated[
        Importance, typer.Option(help="The measure that ranks the events, and that is drawn.")
    ] = Importance.birnbaum,
    node: options.Node = None,
    settings: options.Settings = None,
    given: options.Given = None,
    time_limit: options.TimeLimit = None,
    chart: options.Plot = None,
    form: options.Output = options.Format.table,
) -> None:
    """Rank the basic events by how much they matter at a time."""
    points, params = options.read_times(times), options.read_settings(settings)
    if chart and len(points) > 1:
        raise UsageError("--plot draws the ranking at one time", "give a single -t")
    plot.check(chart)
    tree = options.read_model(model)
    with output.progress_bar("importance") as progress:
        question = {"node": node, "params": params, "given": given or (), "time_limit": time_limit}
        results = symdft.importance(tree, points or None, by=by.value, progress=progress, **question)  # type: ignore[arg-type]
    labels = {event.name: event.label for event in tree.events if event.label}
    at = results[0].at if results and (points or results[0].at) else None  # None if nothing depends on time
    if form == options.Format.table:
        rows: dict[Any, dict[str, Any]] = {}
        for result in results:
            row = rows.setdefault((result.node, result.at), {"event": result.node})
            row |= {} if at is None else {"at": result.at}
            row[result.measure] = "undefined" if result.value is None else significant(result.value, 6, result.error)
        for row in rows.values() if labels else ():
            row["label"] = labels.get(row["event"], "")
        output.show(list(rows.values()), results.warnings, form)
    else:
        output.show([vars(result) for result in results], results.warnings, form)
    if chart:
        values = {r.node: float(r.value) for r in results if r.measure == by and r.value is not None}
        label = f"{by.noun} for {node or tree.top}" + ("" if at is None else f" at time {float(at):g}")
        _bars(chart, values, label + f", given {', '.join(given or ())}" * bool(given))


def _bars(path: Path, values: dict[str, float], label: str) -> None:
    if not values:
        raise UsageError(
            "the measure is undefined for every event, so there is nothing to draw", "choose another with --by"
        )
    shown = dict(list(values.items())[:_MOST_BARS])
    longest = max((value for value in shown.values() if 0 < value < math.inf), default=1)
    with plot.figure(path, height=1.1 + 0.26 * len(shown)) as (axes,):
        bars = axes.barh(range(len(shown)), [min(value, 1.1 * longest) for value in shown.values()], height=0.7)
        for bar, value in zip(bars, shown.values(), strict=True):
            bar.set(**{"hatch": "///", "facecolor": "white", "edgecolor": "C0"} if value == math.inf else {})
        axes.bar_label(bars, [f"{value:.3g}" for value in shown.values()], padding=3, fontsize="small")
        axes.set_yticks(range(len(shown)), [name if len(name) < 40 else f"{name[:38]}…" for name in shown])
        axes.set_ylim(len(shown) - 0.4, -0.6)
        axes.margins(x=0.12)
        axes.grid(axis="y", visible=False)
        axes.set_xlabel(
            label + f"\nthe first {len(shown)} of {len(values)} events" * (len(values) > len(shown)), wrap=True
        )
