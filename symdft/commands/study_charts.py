"""The charts of `sweep` and `uncertainty`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from symdft.commands import plot


def sweep(path: Path, results: Sequence[Any], name: str) -> None:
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


def uncertainty(path: Path, results: Sequence[Any], band: float) -> None:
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
