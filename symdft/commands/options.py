"""The arguments that commands share, and how to read them."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Sequence
from enum import StrEnum
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import symdft
from symdft.errors import LimitError, ModelError, UsageError
from symdft.model.measures import AT_TIMES

if TYPE_CHECKING:
    from symdft.model.tree import FaultTree

MOST_POINTS = 1_000_000


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


if TYPE_CHECKING:
    Measure = Any
else:
    Measure = StrEnum("Measure", list(AT_TIMES))

MODEL_HELP = "A Galileo, Storm JSON or Open-PSA file, - for standard input, or the name of a bundled example."
Model = Annotated[str, typer.Argument(metavar="MODEL", help=MODEL_HELP, show_default=False)]
Models = Annotated[
    list[str],
    typer.Argument(metavar="MODEL", help=f"{MODEL_HELP} An Open-PSA model may be several files.", show_default=False),
]
Node = Annotated[str | None, typer.Option("--node", metavar="NAME", help="Another node than the top.")]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="A parameter's value.")]
Times = Annotated[
    list[str] | None, typer.Option("-t", "--time", metavar="T", help="A time, FROM:TO:COUNT, or inf. Repeatable.")
]
Quantiles = Annotated[list[str] | None, typer.Option(metavar="P", help="When the unreliability reaches P. Repeatable.")]
Measures = Annotated[
    list[Measure] | None,
    typer.Option(
        help="At the times; unreliability if none. PFDavg is mean_unavailability, PFH mean_frequency. Repeatable."
    ),
]
Given = Annotated[
    list[str] | None,
    typer.Option("--given", metavar="EVIDENCE", help="'A<=100', 'A>100' or 'A=100', on any node. Repeatable."),
]
TimeLimit = Annotated[
    float | None, typer.Option("--time-limit", metavar="SECONDS", help="For each exact answer; 60 by default.")
]
Plot = Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Also draw a chart: PNG, SVG or PDF.")]
Out = Annotated[Path | None, typer.Option("-o", "--output", metavar="FILE", help="The file; else standard output.")]
Time = Annotated[str | None, typer.Option("-t", "--time", metavar="T", help="The mission time; else near the median.")]
Output = Annotated[Format, typer.Option("--format", help="How to print the results.")]


def option(metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False, **more)


def read_model(models: str | Sequence[str]) -> FaultTree:
    model, *more = [models] if isinstance(models, str) else models
    if more:
        return symdft.load(model, *more)
    if model == "-":
        from symdft.formats.files import read_stream

        return symdft.loads(read_stream(sys.stdin.buffer, "standard input"), folder=".")
    if re.fullmatch(r"\w{1,99}", model) and not Path(model).is_file():
        from symdft.model.validation import closest

        if model in symdft.examples():
            return symdft.example(model)
        if not Path(model).exists() and (hint := closest(model, symdft.examples())):
            raise UsageError(f'there is no file or example "{model}"', hint)
    return symdft.load(model)


def read_settings(settings: list[str] | None) -> dict[str, Any]:
    from symdft.formats.expressions import parse_value

    values = {}
    for setting in settings or ():
        name, equals, text = setting.partition("=")
        if not equals:
            raise UsageError(f"--set takes NAME=VALUE, not {setting!r}")
        try:
            values[name.strip()] = parse_value({"true": "1", "false": "0"}.get(text.strip().lower(), text))
        except ModelError as error:
            raise UsageError(f"--set {name}: {error.cause}", *error.remedies) from None
    return values


def read_number(text: str, option: str) -> Fraction:
    """A decimal or a ratio, exactly as typed."""
    decimal = r"(\d{1,2000}\.?\d{0,2000}|\.\d{1,2000})([eE][-+]?\d{1,3})?"
    if not re.fullmatch(rf"[-+]?({decimal}|\d{{1,99}}/[1-9]\d{{0,99}})", text.strip()):
        hint = " with a decimal point" if "," in text else ""
        raise UsageError(f"{option} takes a number{hint}, between 1e-300 and 1e300 in size, not {text!r}")
    number = Fraction(text)
    if number and not Fraction(1, 10**300) <= abs(number) <= 10**300:
        raise UsageError(f"{option} {text} is out of range: values lie within 1e±300")
    return number


def read_times(times: list[str] | None, option: str = "-t") -> list[Any]:
    """Exact times, and math.inf."""
    points: list[Any] = []
    for text in times or ():
        words = text.split(":")
        if text.strip().lower() in ("inf", "infinity"):
            points.append(math.inf)
        elif len(words) == 1:
            points.append(read_number(text, option))
        elif len(words) == 3:
            start, stop, count = (read_number(word, option) for word in words)
            if count < 2 or count.denominator != 1:
                raise UsageError(f"in {option} FROM:TO:COUNT the count is a whole number from 2 up, not {words[2]}")
            if len(points) + count > MOST_POINTS:
                raise LimitError(f"{option} {text} asks for more than {MOST_POINTS:,} points", "lower the count")
            points += [start + (stop - start) * i / (count - 1) for i in range(int(count))]
        else:
            raise UsageError(f"{option} takes a number, FROM:TO:COUNT or inf, not {text!r}")
    return points


def read_time(time: str | None) -> object:
    times = read_times([time]) if time else [None]
    if len(times) > 1:
        raise UsageError("-t takes one time here, not a range")
    return times[0]


def check_target(models: str | Sequence[str], output: Path | None) -> None:
    for model in [models] if isinstance(models, str) else models:
        if output and Path(model[:255]).is_file() and output.is_file() and output.samefile(model):
            raise UsageError(f"{output} is the model itself", "choose another file for -o")
