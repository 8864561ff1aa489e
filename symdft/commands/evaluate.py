"""`symdft eval`."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any

import typer

import symdft
from symdft.commands import options, output, plot
from symdft.commands.options import Measure
from symdft.errors import UsageError

if TYPE_CHECKING:
    from symdft.model.distribution import Distribution


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def evaluate(
    model: options.Model,
    times: options.Times = None,
    mttf: Annotated[bool, typer.Option("--mttf", help="The mean time to failure.")] = False,
    quantile: options.Quantiles = None,
    measure: options.Measures = None,
    node: Annotated[list[str] | None, _option("NAME", "Another node than the top. Repeatable.")] = None,
    all_nodes: Annotated[bool, typer.Option("--all-nodes", help="Every gate and event.")] = False,
    settings: options.Settings = None,
    given: options.Given = None,
    method: Annotated[str, _option("M", "auto (default), closed, piecewise, simulate, dtbn, dbn or dynamic.")] = "auto",
    digits: Annotated[int | None, _option("D", "Significant digits wanted; 10 by default.")] = None,
    time_limit: options.TimeLimit = None,
    pieces: Annotated[int | None, _option("K", "With --degree, Wei and Fang's fixed fit.")] = None,
    degree: Annotated[int | None, _option("N", "The degree of each piece of the fixed fit.")] = None,
    steps: Annotated[int | None, _option("N", "Time steps, for dtbn and dbn.")] = None,
    iterations: Annotated[int | None, _option("N", "Splits, for dynamic.")] = None,
    samples: Annotated[int | None, _option("N", "Runs, for simulate.")] = None,
    seed: Annotated[int | None, _option("S", "The seed, for simulate.")] = None,
    chart: options.Plot = None,
    form: options.Output = options.Format.table,
) -> None:
    """Numbers: probabilities at times, the MTTF, quantiles.

    With none of -t, --mttf and --quantile: the MTTF, and a curve over the range in which failures happen.
    """
    points = options.read_times(times)
    levels: list[Any] = [options.read_number(q, "--quantile") for q in quantile or ()]
    params = options.read_settings(settings)
    if measure and not points and (mttf or levels):
        raise UsageError("--measure needs times", "add -t")
    plot.check(chart)
    tree = options.read_model(model)
    own: dict[str, Any] = {"pieces": pieces, "degree": degree, "steps": steps, "iterations": iterations}
    results, warnings = [], []
    with output.progress_bar(method) as progress:
        own |= {"samples": samples, "seed": seed, "digits": digits, "time_limit": time_limit, "progress": progress}
        names = dict.fromkeys([*(node or ()), *tree.nodes] if all_nodes else node or [tree.top])
        for name in names:
            life = symdft.solve(tree, node=name, params=params, given=given or (), method=method, **own)
            if not (points or mttf or levels):
                exact = life if method in ("auto", "simulate") else symdft.solve(tree, node=name, params=params)
                points = sensible_times(exact, 201 if chart else 11)
                mttf = pieces is None and method not in ("dtbn", "dbn")  # those cover a finite mission
            for wanted in dict.fromkeys(measure or [Measure.unreliability]):
                results += life.results(wanted.value, points)
            results += life.results("mttf") if mttf else []
            results += life.results("quantile", levels)
            warnings += life.warnings
    output.show([vars(result) for result in results], warnings, form, digits or 10)
    if chart:
        plot.curves(chart, results)


def sensible_times(life: Distribution, count: int) -> list[Any]:
    """From 0 to a round time by which nearly all failures that will happen have happened."""
    known = len(life.warnings)
    ever = float(life.cdf(math.inf))
    end = float(life.ppf(float(f"{0.99 * ever:.6g}"))) if ever > 0 else 1.0
    del life.warnings[known:]  # they concern numbers that are not shown
    end = end if 0 < end < math.inf else 1.0
    unit = Fraction(10) ** math.floor(math.log10(end))
    last = next(unit * step for step in (1, Fraction(3, 2), 2, 3, 4, 5, 6, 8, 10, 20) if unit * step >= end)
    return [last * i / (count - 1) for i in range(count)]
