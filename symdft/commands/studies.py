"""`symdft sweep` and `symdft uncertainty`."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

import symdft
from symdft.commands import options, output, plot, study_charts
from symdft.commands.options import Measure
from symdft.errors import UsageError

_MOST_LINES = 12

Mttf = Annotated[bool, typer.Option("--mttf", help="The mean time to failure; the default without -t.")]
Jobs = Annotated[int, typer.Option("-j", "--jobs", metavar="N", min=0, help="Processes to use; 0 for one a core.")]


def sweep(
    model: options.Models,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUES", help="1,2,5 or FROM:TO:COUNT or FROM:TO:COUNT:log. Repeatable: a grid."),
    ] = None,
    times: options.Times = None,
    mttf: Mttf = False,
    quantile: options.Quantiles = None,
    measure: options.Measures = None,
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
        study_charts.sweep(chart, results, next(iter(grid)))


def uncertainty(
    model: options.Models,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LAW", help="Such as 'lam=lognormal(median=1e-4, error_factor=3)'. Repeatable."),
    ] = None,
    times: options.Times = None,
    mttf: Mttf = False,
    quantile: options.Quantiles = None,
    measure: options.Measures = None,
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
    """The mean and a band of results, over uncertain parameters."""
    question = _question(times, mttf, quantile, measure, node, settings, time_limit)
    question |= {"samples": samples, "seed": seed, "band": band}
    plot.check(chart)
    tree = options.read_model(model)
    laws = _varied(vary, "'NAME=uniform(1, 2)'") if vary else {}
    with _executor(jobs) as executor, output.progress_bar("uncertainty") as progress:
        results = symdft.uncertainty(tree, laws, executor=executor, progress=progress, **question)
    columns = ("node", "measure", "at", "value", "error", "low", "median", "high", "method")
    rows = [{column: getattr(result, column) for column in columns} for result in results]
    output.show(rows, results.warnings, form, 4 if form == options.Format.table else 10)
    if chart:
        study_charts.uncertainty(chart, results, band)


def _varied(texts: list[str] | None, example: str) -> dict[str, str]:
    varied: dict[str, str] = {}
    for text in texts or [""]:
        name, equals, values = (part.strip() for part in text.partition("="))
        if not equals:
            raise UsageError(f"say what to vary, as in --vary {example}")
        if name in varied:
            raise UsageError(f'the parameter "{name}" is varied twice', "keep one")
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
        raise UsageError("--measure needs times", "add -t")
    return {
        "t": options.read_times(times),
        "measure": [wanted.value for wanted in measure] if measure else None,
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
