"""`symdft sweep` and `symdft uncertainty`."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import symdft
from symdft.commands import options, output, plot
from symdft.commands.evaluate import Measure
from symdft.errors import UsageError

_MOST_LINES = 12

Mttf = Annotated[bool, typer.Option("--mttf", help="The mean time to failure; the default without -t.")]
Quantiles = Annotated[list[str] | None, typer.Option(metavar="P", help="When the unreliability reaches P. Repeatable.")]
Measures = Annotated[list[Measure] | None, typer.Option(help="At the times; unreliability if none. Repeatable.")]
Jobs = Annotated[int, typer.Option("-j", "--jobs", metavar="N", min=0, help="Processes to use; 0 for one a core.")]


def sweep(
    model: options.Model,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUES", help="1,2,5 or FROM:TO:COUNT or FROM:TO:COUNT:log. Repeatable: a grid."),
    ] = None,
    times: options.Times = None,
    mttf: Mttf = False,
    quantile: Quantiles = None,
    measure: Measures = None,
    node: options.Node = None,
    settings: options.Settings = None,
    jobs: Jobs = 1,
    time_limit: options.TimeLimit = None,
    chart: options.Plot = None,
    form: options.Output = options.Format.table,
) -> None:
    """Results over a grid of parameter values."""
    grid = {name: _values(name, text) for name, text in _varied(vary, "NAME=1,2,5").items()}
    question = _question(times, mttf, quantile, measure, node, settings, time_limit)
    plot.check(chart)
    lines = math.prod(map(len, list(grid.values())[1:])) * max(len(question["t"]), len(question["quantile"]), 1)
    if chart and lines > _MOST_LINES:
        raise UsageError(
            f"--plot draws against the first parameter, with a line for each time and each value of the others; "
            f"that makes {lines}, and {_MOST_LINES} is the most"
        )
    tree = options.read_model(model)
    with _executor(jobs) as executor, output.progress_bar("sweep") as progress:
        results = symdft.sweep(tree, grid, executor=executor, progress=progress, **question)
    rows = []
    for result in results:
        own = {column: value for column, value in vars(result).items() if column != "params"}
        rows.append({f"param {name}" if name in own else name: value for name, value in result.params.items()} | own)
    output.show(rows, results.warnings, form)
    if chart:
        _lines(chart, results, next(iter(grid)))


def uncertainty(
    model: options.Model,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LAW", help="Such as 'lam=lognormal(median=1e-4, error_factor=3)'. Repeatable."),
    ] = None,
    times: options.Times = None,
    mttf: Mttf = False,
    quantile: Quantiles = None,
    measure: Measures = None,
    samples: Annotated[int, typer.Option(metavar="N", help="Draws of the parameters.")] = 1000,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same result.")] = 0,
    band: Annotated[float, typer.Option(metavar="PERCENT", help="The share of samples from low to high.")] = 90,
    node: options.Node = None,
    settings: options.Settings = None,
    jobs: Jobs = 1,
    time_limit: options.TimeLimit = None,
    chart: options.Plot = None,
    form: options.Output = options.Format.table,
) -> None:
    """The mean and a percentile band of results, over distributions of parameters."""
    laws = _varied(vary, "'NAME=uniform(1, 2)'")
    question = _question(times, mttf, quantile, measure, node, settings, time_limit)
    question |= {"samples": samples, "seed": seed, "band": band}
    plot.check(chart)
    tree = options.read_model(model)
    with _executor(jobs) as executor, output.progress_bar("uncertainty") as progress:
        results = symdft.uncertainty(tree, laws, executor=executor, progress=progress, **question)
    columns = ("node", "measure", "at", "value", "error", "low", "median", "high", "method")
    rows = [{column: getattr(result, column) for column in columns} for result in results]
    output.show(rows, results.warnings, form, 4 if form == options.Format.table else 10)
    if chart:
        _bands(chart, results, band)


def _varied(texts: list[str] | None, example: str) -> dict[str, str]:
    varied: dict[str, str] = {}
    for text in texts or [""]:
        name, equals, values = (part.strip() for part in text.partition("="))
        if not equals:
            raise UsageError(f"say what to vary, as in --vary {example}")
        if name in varied:
            raise UsageError(f'the parameter "{name}" is varied twice; keep one')
        varied[name] = values
    return varied


def _values(name: str, text: str) -> list[Any]:
    option, values = f"--vary {name}", []
    for item in text.split(","):
        plain = item.strip().removesuffix(":log")
        own = options.read_times([plain], option)
        if plain != item.strip():
            if len(own) < 2 or min(own) <= 0:
                raise UsageError(f"in {option} FROM:TO:COUNT:log both ends must be above 0")
            start, stop = math.log10(own[0]), math.log10(own[-1])
            own = [float(f"{10 ** (start + (stop - start) * i / (len(own) - 1)):.10g}") for i in range(len(own))]
        values += own
    return values


def _question(
    times: list[str] | None,
    mttf: bool,
    quantile: list[str] | None,
    measure: list[Measure] | None,
    node: str | None,
    settings: list[str] | None,
    time_limit: float | None,
) -> dict[str, Any]:
    if measure and not times:
        raise UsageError("--measure needs times; add -t")
    return {
        "t": options.read_times(times),
        "measure": [wanted.value for wanted in measure or [Measure.unreliability]],
        "mttf": mttf,
        "quantile": [options.read_number(q, "--quantile") for q in quantile or ()],
        "node": node,
        "params": options.read_settings(settings),
        "time_limit": time_limit,
    }


@contextmanager
def _executor(jobs: int) -> Iterator[Any]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if (workers := min(jobs or cores, cores)) == 1:
        yield None
        return
    import signal
    from concurrent.futures import ProcessPoolExecutor

    # Ctrl-C reaches the workers too; they should end at once and in silence.
    with ProcessPoolExecutor(workers, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_DFL)) as pool:
        yield pool


def _by_measure(results: Sequence[Any]) -> dict[str, list[Any]]:
    panels: dict[str, list[Any]] = {}
    for result in results:
        panels.setdefault(result.measure, []).append(result)
    return panels


def _where(result: Any) -> str:
    return "" if result.at is None else f"{'P' if result.measure == 'quantile' else 't'} = {float(result.at):g}"


def _scale(values: Sequence[float]) -> str:
    finite = [value for value in values if value < math.inf]
    return "log" if finite and 0 < 50 * min(finite) < max(finite) else "linear"


def _lines(path: Path, results: Sequence[Any], name: str) -> None:
    """A panel for each measure, against the first parameter."""
    panels = _by_measure(results)
    with plot.figure(path, len(panels)) as axes:
        for panel, (measure, rows) in zip(axes, panels.items(), strict=True):
            lines: dict[str, list[tuple[float, float]]] = {}
            for row in rows:
                others = (f"{other} = {float(value):g}" for other, value in row.params.items() if other != name)
                label = ", ".join(filter(None, [_where(row), *others]))
                lines.setdefault(label, []).append((float(row.params[name]), row.value))
            drawn = [
                panel.plot(*zip(*sorted(points), strict=True), marker="o" if len(points) < 30 else "", markersize=3)[0]
                for points in lines.values()
            ]
            panel.set(xlabel=name, ylabel=f"{measure} of {rows[0].node}")
            panel.set(
                xscale=_scale([float(row.params[name]) for row in rows]), yscale=_scale([row.value for row in rows])
            )
            if any(lines):
                panel.legend(drawn, list(lines), frameon=False, fontsize="small")


def _bands(path: Path, results: Sequence[Any], band: float) -> None:
    """A band over time for a measure at several times, and a histogram for any other result."""
    panels: list[list[Any]] = []
    for measure, rows in _by_measure(results).items():
        curve = sorted((row for row in rows if row.at is not None and row.at < math.inf), key=lambda row: row.at)
        panels += [curve] if len(curve) > 2 and measure != "quantile" else [[row] for row in rows[:4]]
    with plot.figure(path, len(panels)) as axes:
        for panel, rows in zip(axes, panels, strict=True):
            first, title = rows[0], f"{rows[0].measure} of {rows[0].node}"
            if len(rows) > 1:
                t = [float(row.at) for row in rows]
                low, high = [row.low for row in rows], [row.high for row in rows]
                panel.fill_between(t, low, high, alpha=0.2, label=f"{band:g}% band")
                panel.plot(t, [row.value for row in rows], color="C0", label="mean")
                panel.plot(t, [row.median for row in rows], color="C0", linestyle="--", label="median")
                panel.set(xlabel="time", ylabel=title)
            else:
                _histogram(panel, first, band)
                panel.set(xlabel=", ".join(filter(None, [title, _where(first)])), ylabel="samples")
            panel.legend(frameon=False, fontsize="small")


def _histogram(panel: Any, result: Any, band: float) -> None:
    import numpy as np

    values = result.samples[np.isfinite(result.samples)]
    scale = _scale(values.tolist())
    spread = len(values) and values.max() > values.min() * (1 + 1e-9)
    bins = (np.geomspace if scale == "log" else np.linspace)(values.min(), values.max(), 41) if spread else 1
    panel.hist(values, bins, label="samples" if len(values) == len(result.samples) else "finite samples")
    if result.value < math.inf:
        panel.axvspan(result.low, result.high, alpha=0.15, zorder=0, label=f"{band:g}% band")
        panel.axvline(result.value, color="C1", label="mean")
        panel.axvline(result.median, color="C1", linestyle="--", label="median")
    panel.set_xscale(scale)
