"""Charts for the numeric commands."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symdft.errors import UsageError
from symdft.model.measures import AT_TIMES

if TYPE_CHECKING:
    from symdft.model.distribution import Result


def check(path: Path | None) -> None:
    """Refuse a chart that cannot be made, before any time is spent on its numbers."""
    from importlib.util import find_spec

    if path and path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise UsageError(f"--plot writes .png, .svg or .pdf files, not {path.name}")
    if path and not find_spec("matplotlib"):
        raise UsageError("--plot needs matplotlib", "pip install matplotlib")


@contextmanager
def figure(path: Path, panels: int = 1, height: float = 4.0) -> Iterator[list[Any]]:
    """Axes, one above the other, that are written to `path` on leaving. A dollar sign in a name stays one."""
    check(path)
    import matplotlib
    from matplotlib.figure import Figure

    from symdft.formats.files import write_atomically

    style: Any = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False, "axes.grid": True}
    with matplotlib.rc_context(style | {"grid.alpha": 0.3, "axes.axisbelow": True}):
        chart = Figure(figsize=(7, height * (0.3 + 0.7 * panels)), dpi=150, layout="constrained")
        axes = list(chart.subplots(panels, squeeze=False)[:, 0])
        yield axes
        for axis in (axis for panel in axes for axis in (panel.xaxis, panel.yaxis) if axis.get_scale() == "log"):
            axis.set_major_formatter("{x:g}")  # the default is written in mathtext
            axis.set_minor_formatter("")
        image = io.BytesIO()
        chart.savefig(image, format=path.suffix[1:].lower())
    write_atomically(path, image.getvalue())


def curves(path: Path, results: Sequence[Result]) -> None:
    """A panel for each measure, and a line for each node, in a band if it has bounds."""
    from symdft.model.results import BoundedResult

    panels: dict[str, dict[str, list[Result]]] = {}
    for result in results:
        if result.measure in AT_TIMES and result.at < float("inf"):
            panels.setdefault(result.measure, {}).setdefault(result.node, []).append(result)
    if not panels:
        raise UsageError("--plot draws curves over time", "give times, such as -t 0:100:101")
    with figure(path, len(panels)) as axes:
        for panel, (measure, nodes) in zip(axes, panels.items(), strict=True):
            lines = []
            for rows in nodes.values():
                points = sorted((float(row.at), float(row.value)) for row in rows)
                lines += panel.plot(*zip(*points, strict=True), marker="o" if len(rows) < 30 else "", markersize=3)
                if ends := sorted((float(row.at), row.low, row.high) for row in rows if isinstance(row, BoundedResult)):
                    panel.fill_between(*zip(*ends, strict=True), color=lines[-1].get_color(), alpha=0.25)
            panel.set(xlabel="time", ylabel=measure)
            if len(points) > 100 and (knee := points[len(points) // 2][0]) * 20 < points[-1][0] and knee > 0:
                panel.set_xscale("symlog", linthresh=knee)  # most times crowd into an early transient
                panel.xaxis.set_major_formatter("{x:g}")
            panel.legend(lines, list(nodes), frameon=False, ncols=1 + len(nodes) // 12, fontsize="small")
