"""Results to standard output; warnings and progress to standard error."""

from __future__ import annotations

import csv
import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

from symdft.formats.text import one_line, significant, visible

Row = Mapping[str, Any]


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        print(f"warning: {visible(warning)}", file=sys.stderr)


def show(
    rows: Sequence[Row], warnings: Sequence[str], form: str, digits: int = 10, key: str = "results", **more: Any
) -> None:
    """Print rows that share their columns, as a "table", "json" or "csv". JSON also gets the keys in `more`."""
    warn(warnings)
    if form == "json":
        data = [{column: _plain(value, digits) for column, value in row.items()} for row in rows]
        print(json.dumps({key: data, **more, "warnings": list(dict.fromkeys(warnings))}))
    elif form == "csv" and rows:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(map(_inert, rows[0]))
        writer.writerows([_inert(v) if isinstance(v, str) else _plain(v, digits) for v in row.values()] for row in rows)
    elif rows:
        lines = [[visible(column) for column in rows[0]], *([_cell(row, c, digits) for c in row] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        print("\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines))


def _plain(value: Any, digits: int) -> Any:
    """A value that JSON can hold: a string for infinity, and for a number that a double would spoil."""
    if hasattr(value, "_mpf_") and value.context.isfinite(value):
        fits = digits <= 15 and (value == 0 or 1e-300 < abs(value) < 1e300)
        return float(value) if fits else value.context.nstr(value, max(digits, 15))
    if isinstance(value, Fraction):
        return int(value) if value.denominator == 1 and abs(value) < 2**53 else float(value)
    if isinstance(value, float) or hasattr(value, "_mpf_"):
        return float(value) if math.isfinite(value) else str(float(value))
    return value


def _inert(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    text = one_line(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _cell(row: Row, column: str, digits: int) -> str:
    value = row[column]
    if value is None or isinstance(value, str | int):
        return "" if value is None else one_line(str(value))
    if column == "value":
        return significant(value, digits, row.get("error"), error_shown=True)
    if column in ("low", "high") and row.get("method") == "bounds":
        from symdft.model.results import outward

        shown = min(digits + 2, 15)  # so that rounding does not part bounds that agree to `digits`
        return significant(outward(column, value, shown), shown)
    if column == "at":
        return significant(value, 17 if 1 - 1e-11 < value < 1 else 12)  # a quantile's probability is not rounded to 1
    return significant(value, 2 if column == "error" else digits)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A function of (done, total) that draws a bar, from its first call and on a terminal only."""
    bars: list[Any] = []

    def advance(done: int, total: int) -> None:
        if not bars and sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import Progress

            bars.append(Progress(console=Console(stderr=True), transient=True))
            bars[0].add_task(description)
            bars[0].start()
        for bar in bars:
            bar.update(bar.task_ids[0], completed=done, total=total)

    try:
        yield advance
    finally:
        for bar in bars:
            bar.stop()


def deliver(text: str, output: Path | None) -> None:
    from symdft.formats.files import write_atomically

    data = (text.rstrip("\n") + "\n").encode()
    if output is None or str(output) == "-":
        sys.stdout.buffer.write(data)
    else:
        write_atomically(output, data)
