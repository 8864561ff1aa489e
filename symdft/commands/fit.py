"""`symdft fit`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from symdft.commands import options, output, plot
from symdft.errors import ModelError
from symdft.formats.text import visible

if TYPE_CHECKING:
    from symdft.analysis.fitting.ranking import Fit


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Observed lives, as CSV or .xlsx.", show_default=False)],
    column: Annotated[str | None, options.option("NAME", "The column of the lives, by title or number.")] = None,
    censored: Annotated[str | None, options.option("NAME", "A column that marks the parts that still worked.")] = None,
    failed: Annotated[str | None, options.option("NAME", "A column that marks the parts that failed.")] = None,
    count: Annotated[str | None, options.option("NAME", "A column that counts parts with the same life.")] = None,
    decimal: Annotated[str | None, options.option("MARK", "The decimal mark, if the file leaves it open.")] = None,
    sheet: Annotated[str | None, options.option("NAME", "The sheet of a workbook; else the first.")] = None,
    law: Annotated[list[str] | None, options.option("NAME", "A law to fit; else the usual five. Repeatable.")] = None,
    level: Annotated[float, typer.Option(metavar="PERCENT", help="Of the intervals from low to high.")] = 95,
    chart: options.Plot = None,
    form: options.Output = options.Format.table,
) -> None:
    """Fit lifetime laws to observed lives, and rank them."""
    from symdft.analysis.fitting import ranking

    plot.check(chart)
    named = {
        "column": column,
        "censored": censored,
        "failed": failed,
        "count": count,
        "decimal": decimal,
        "sheet": sheet,
    }
    columns = {name: value for name, value in named.items() if value is not None}

    def as_options(message: str) -> str:
        """The reader names the arguments as a model spells them."""
        return re.sub(rf"\b({'|'.join(named)})=", r"--\1", message).replace('--decimal"', '--decimal "')

    try:
        fits = ranking.fit(file, law or ranking.USUAL, level=level, **columns)
    except ModelError as error:
        raise ModelError(
            replace(p, cause=as_options(p.cause), remedy=as_options(p.remedy)) for p in error.problems
        ) from None
    rows = [
        {
            "law": found.law,
            "aic": found.aic,
            "log_likelihood": found.log_likelihood,
            "argument": name,
            "estimate": value,
        }
        | dict(zip(("low", "high"), found.intervals[name], strict=True))
        | ({} if form == options.Format.table else {"line": _line(found, {}), "data_line": _line(found, columns, file)})
        for found in fits
        for name, value in found.arguments.items()
    ]
    output.show(rows, [*map(as_options, fits.warnings)], form, 5 if form == options.Format.table else 10)
    if form == options.Format.table:
        lives: Any = vars(fits[0].lifetime)["lives"]
        print(f"\n{len(lives.failures):,} failed and {len(lives.censored):,} censored. The best fit, for a model:")
        print(visible(f"  {_line(fits[0], {})}\nOr, so that uncertainty can draw its arguments:"))
        print(visible(f"  {_line(fits[0], columns, file)}"))
    if chart:
        _probability_plot(chart, fits)


def _line(found: Fit, columns: dict[str, str], file: Path | None = None) -> str:
    from symdft.formats.galileo.statements import quote

    if file is None:
        return f"dist={found.law}({', '.join(f'{name}={value:.7g}' for name, value in found.arguments.items())})"
    arguments = (f"{name}={quote(value)}" for name, value in ({"data": file.as_posix()} | columns).items())
    return f"dist={found.law}({', '.join(arguments)})"


def _probability_plot(path: Path, fits: Sequence[Fit]) -> None:
    """Weibull paper. Each failure stands half way up its step of the Kaplan–Meier estimate."""
    import numpy as np

    from symdft.algebra.arithmetic import DOUBLES

    ages, masses = np.array(vars(fits[0].lifetime)["lives"].kaplan_meier().atoms, float).T
    ages, shares = ages[ages > 0], (np.cumsum(masses) - masses / 2)[ages > 0]
    with plot.figure(path, height=5) as (panel,), np.errstate(all="ignore"):
        panel.plot(ages, np.log(-np.log1p(-shares)), "ko", markersize=4, label="failures", zorder=3)
        span = np.geomspace(min(ages, default=1) / 1.5, max(ages, default=1) * 1.5, 200)
        low, high = panel.get_ylim()
        for found in fits:
            hazard = found.lifetime.canonical().numeric(DOUBLES).cumulative_hazard(span)
            panel.plot(span, np.log(hazard), label=f"{found.law}, AIC {found.aic:.1f}")
        marks = np.array([1e-4, 1e-3, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9])
        panel.set_yticks(np.log(-np.log1p(-marks / 100)), [f"{mark:g}%" for mark in marks])
        panel.set(xscale="log", xlabel="age", ylabel="failed", ylim=(low - 0.5, high + 0.5))
        if span[-1] < 300 * span[0]:
            panel.xaxis.get_major_locator().set_params(subs=(1, 2, 5))
        panel.legend(frameon=False, fontsize="small")
