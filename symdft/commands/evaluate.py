"""`symdft eval`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

import symdft
from symdft.commands import options, output, plot
from symdft.errors import UsageError

if TYPE_CHECKING:
    from symdft.commands.overview import Overview
    from symdft.model.distribution import Distribution
    from symdft.model.tree import FaultTree


def evaluate(
    model: options.Models,
    times: options.Times = None,
    mttf: Annotated[bool, typer.Option("--mttf", help="The mean time to failure.")] = False,
    variance: Annotated[bool, typer.Option("--variance", help="The variance of the time to failure.")] = False,
    quantile: options.Quantiles = None,
    measure: options.Measures = None,
    node: Annotated[list[str] | None, options.option("NAME", "Another node than the top. Repeatable.")] = None,
    all_nodes: Annotated[bool, typer.Option("--all-nodes", help="Every gate and event.")] = False,
    settings: options.Settings = None,
    given: options.Given = None,
    method: Annotated[
        str, options.option("M", "auto (default), closed, piecewise, bounds, simulate, dtbn, dbn or dynamic.")
    ] = "auto",
    digits: Annotated[int | None, options.option("D", "Significant digits wanted; 10 by default.")] = None,
    time_limit: options.TimeLimit = None,
    pieces: Annotated[int | None, options.option("K", "With --degree, Wei and Fang's fixed fit.")] = None,
    degree: Annotated[int | None, options.option("N", "The degree of each piece of the fixed fit.")] = None,
    steps: Annotated[int | None, options.option("N", "Time steps, for dtbn and dbn.")] = None,
    iterations: Annotated[int | None, options.option("N", "Splits, for dynamic.")] = None,
    samples: Annotated[int | None, options.option("N", "Runs, for simulate.")] = None,
    seed: Annotated[int | None, options.option("S", "The seed, for simulate.")] = None,
    rare: Annotated[bool, typer.Option("--rare", help="For simulate: estimate a small probability to ±5%.")] = False,
    chart: options.Plot = None,
    form: options.Output = options.Format.table,
) -> None:
    """Numbers: probabilities at times, the MTTF, quantiles.

    With none of -t, --mttf and --quantile: the MTTF, and a curve over the range in which failures happen. A maintained
    model shows its unavailability, and an Open-PSA model its probability at the mission time.
    """
    points = options.read_times(times)
    levels: list[Any] = [options.read_number(q, "--quantile") for q in quantile or ()]
    params = options.read_settings(settings)
    if measure and not points and (mttf or variance or levels):
        raise UsageError("--measure needs times", "add -t")
    plot.check(chart)
    tree = options.read_model(model)
    own: dict[str, Any] = {"pieces": pieces, "degree": degree, "steps": steps, "iterations": iterations}
    own["rare"] = rare or None
    measures = [wanted.value for wanted in dict.fromkeys(measure or ())]
    asked, count = bool(points or mttf or variance or levels), 201 if chart else 11
    if tree.mission_time is not None:  # an Open-PSA model is about the state at that time
        measures = measures or ["unavailability"]
        if not asked:
            points, asked = (
                [tree.mission_time * i / (count - 1) for i in range(count)] if chart else [tree.mission_time],
                True,
            )
    if rare and method != "simulate":
        raise UsageError("--rare is an option of the simulator", "add --method simulate")
    if (rare or method == "bounds") and not asked:
        raise UsageError(f"{'--rare' if rare else '--method bounds'} needs a time", "give -t")
    results, drawn, warnings = [], [], []
    shared_times: list[Any] = []  # all nodes get those of the first
    with output.progress_bar(method) as progress:
        own |= {"samples": samples, "seed": seed, "digits": digits, "time_limit": time_limit, "progress": progress}
        for name in dict.fromkeys([*(node or ()), *tree.nodes] if all_nodes else node or tree.tops):
            life = symdft.solve(tree, node=name, params=params, given=given or (), method=method, **own)
            if asked:
                rows = [row for wanted in measures or ["unreliability"] for row in life.results(wanted, points)]
                rows += [row for moment in ["mttf"] * mttf + ["variance"] * variance for row in life.results(moment)]
                rows = curves = rows + life.results("quantile", levels)
            else:
                overview = _overview(tree, life, params, measures, method, pieces is None, count, shared_times)
                rows, curves = overview.results(for_people=form == options.Format.table)
            results += rows
            drawn += curves
            warnings += life.warnings
    labels = {result.node: tree[result.node].label for result in results}
    labelled = any(labels.values())
    output.show(
        [vars(r) | ({"label": labels[r.node]} if labelled else {}) for r in results], warnings, form, digits or 10
    )
    if chart:
        plot.curves(chart, drawn)


def _overview(
    tree: FaultTree,
    life: Distribution,
    params: dict[str, Any],
    measures: list[str],
    method: str,
    adaptive: bool,
    count: int,
    times: list[Any],
) -> Overview:
    from symdft.analysis.defaults import around
    from symdft.commands.overview import Overview
    from symdft.model.meaning.features import FEATURES
    from symdft.model.system import resolve

    def exact() -> Distribution:
        return life if method in ("auto", "simulate") else symdft.solve(tree, node=life.node, params=params)

    system = around(resolve(tree, params, lower=False, takes=FEATURES), life.node)
    return Overview(life, system, measures, exact, adaptive and method not in ("dtbn", "dbn"), count, times)
