"""`symdft compare`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import symdft
from symdft.commands import options, output, plot
from symdft.commands.options import Measure
from symdft.errors import UsageError
from symdft.formats.text import visible
from symdft.limits import COMPARE_SECONDS

if TYPE_CHECKING:
    from symdft.analysis.comparison import Comparison, Trial


def _count(metavar: str, text: str, fewest: int = 1) -> Any:
    return options.option(metavar, text, min=fewest)


def compare(
    model: options.Models,
    times: options.Times = None,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="M", help="Only closed, piecewise, fixed, dtbn, dbn, dynamic or simulate. Repeatable."),
    ] = None,
    measure: Annotated[Measure, typer.Option(help="What to compare.")] = Measure.unreliability,
    node: options.Node = None,
    settings: options.Settings = None,
    given: options.Given = None,
    pieces: Annotated[int | None, _count("K", "Pieces of the fixed fit; 3 by default.")] = None,
    degree: Annotated[int | None, _count("N", "The degree of the fixed fit; 5 by default.", 0)] = None,
    steps: Annotated[int | None, _count("N", "Time steps; by default 200 for dtbn and 1000 for dbn.")] = None,
    iterations: Annotated[int | None, _count("N", "Splits, for dynamic; 40 by default.", 0)] = None,
    samples: Annotated[int | None, _count("N", "Runs, for simulate; 100000 by default.")] = None,
    seed: Annotated[int | None, _count("S", "The seed, for simulate; 0 by default.", 0)] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="When to stop a slow method.")] = COMPARE_SECONDS,
    chart: options.Plot = None,
    form: options.Output = options.Format.table,
) -> None:
    """The methods side by side, with their errors and CPU times.

    Without -t, at 101 times over the range in which failures happen.
    """
    from symdft.analysis import comparison

    points = options.read_times(times)
    plot.check(chart)
    if chart and math.inf in points:
        raise UsageError("--plot draws curves over time", "give finite times, such as -t 0:100:101")
    tree = options.read_model(model)
    question: dict[str, Any] = {"node": node, "params": options.read_settings(settings), "given": given or ()}
    from symdft.analysis.defaults import failure_times

    points = points or failure_times(symdft.solve(tree, **question), 101)
    own = {"pieces": pieces, "degree": degree, "steps": steps, "iterations": iterations, "samples": samples}
    with output.progress_bar("compare") as progress:
        found = comparison.compare(
            tree,
            points,
            measure=measure.value,
            methods=method or comparison.SETTINGS,
            options={name: value for name, value in (own | {"seed": seed}).items() if value is not None},
            time_limit=time_limit,
            progress=progress,
            **question,
        )
    rows = [{"node": found.node, "measure": measure.value} | _row(trial, found) for trial in found.trials]
    if form == options.Format.table:
        _print(rows, found)
    else:
        output.show(rows, found.warnings, form)
    if chart:
        _draw(chart, [float(point) for point in points], measure.value, found)


def _settings(trial: Trial) -> str:
    return " ".join(f"{name}={value}" for name, value in trial.settings.items())


def _row(trial: Trial, found: Comparison) -> dict[str, Any]:
    largest = mean = relative = None
    if trial.errors is not None:
        known = (found.exact > 0) & (found.exact < math.inf)
        largest, mean = float(trial.errors.max()), float(trial.errors.mean())
        relative = float((trial.errors[known] / found.exact[known]).max()) if known.any() else None
    return {
        "method": trial.method,
        "settings": _settings(trial),
        "max_error": largest,
        "mean_error": mean,
        "max_relative_error": relative,
        "seconds": trial.seconds,
        "refusal": trial.refusal,
    }


def _print(rows: list[dict[str, Any]], found: Comparison) -> None:
    """A table of the methods that answered, and below it why the others did not."""
    table = [
        {column: value for column, value in row.items() if column not in ("node", "measure", "refusal")}
        for row in rows
        if not row["refusal"]
    ]
    output.show(table, found.warnings, "table", digits=2)
    notes = [f"No {row['method']}: {row['refusal']}" for row in rows if row["refusal"]]
    reference = f"the {rows[0]['measure']} by {found.method}, whose own error is about {found.uncertainty:.1g}"
    notes.append(f"Errors are distances from {reference}.")
    print("\n" * bool(table) + visible("\n".join(notes)))


def _draw(path: Path, times: list[float], measure: str, found: Comparison) -> None:
    """The exact curve, and below it the absolute error of each approximate method."""
    order = sorted(range(len(times)), key=times.__getitem__)
    at, marker = [times[i] for i in order], "o" if len(times) < 30 else ""
    trials = [trial for trial in found.trials if trial.errors is not None]
    trials = [trial for trial in trials if trial.settings] or trials
    with plot.figure(path, 2) as (curve, errors):
        curve.plot(at, found.exact[order], color="black", marker=marker, markersize=3)
        curve.set(ylabel=f"exact {measure}", title=visible(found.node))
        # A line has a gap where its method is exact, as dtbn may be at the ends of its steps.
        peaks = [peak for trial in trials if 0 < (peak := trial.errors.max()) < math.inf]
        floor = max(min(peaks, default=0) / 1000, found.uncertainty)
        for trial in trials:
            shown = [error if error > floor else math.nan for error in trial.errors[order]]
            errors.plot(at, shown, marker=marker or ".", markersize=3, label=f"{trial.method} {_settings(trial)}")
        errors.set(xlabel="time", ylabel="absolute error", xlim=curve.get_xlim())
        errors.set_yscale("log" if max(peaks, default=0) > floor else "linear")
        if trials:
            errors.legend(frameon=False, fontsize="small", ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.2))
