"""`symdft draw`: a picture of the model."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import symdft
from symdft.commands.options import Given, Model, Node, Settings, read_model, read_settings, read_times
from symdft.commands.output import progress_bar, warn
from symdft.errors import UsageError

_SUFFIXES = {".svg": "svg", ".dot": "dot", ".gv": "dot"}


class Picture(StrEnum):
    svg = "svg"
    dot = "dot"


class Colour(StrEnum):
    probability = "probability"
    birnbaum = "birnbaum"
    criticality = "criticality"
    diagnostic = "diagnostic"
    raw = "raw"
    rrw = "rrw"
    mutual_information = "mutual_information"


Out = Annotated[Path | None, typer.Option("-o", "--output", metavar="FILE", help="The file; else standard output.")]
Time = Annotated[str | None, typer.Option("-t", "--time", metavar="T", help="The mission time; else near the median.")]


def draw(
    model: Model,
    output: Out = None,
    network: Annotated[bool, typer.Option("--network", help="Draw the Bayesian network.")] = False,
    colour: Annotated[
        Colour | None, typer.Option("--colour", "--color", help="Colour by failure probability or by importance.")
    ] = None,
    time: Time = None,
    node: Node = None,
    settings: Settings = None,
    given: Given = None,
    form: Annotated[Picture | None, typer.Option("--format", help="By default, that of FILE's suffix.")] = None,
) -> None:
    """Draw the tree or its Bayesian network, as SVG or DOT."""
    from symdft.model.tree import bind

    kind = form or (_SUFFIXES.get(output.suffix.lower()) if output and str(output) != "-" else "svg")
    if not kind:
        raise UsageError(f"cannot tell the format of {output}; end its name in .svg or .dot, or give --format")
    if given and not (colour or time):
        raise UsageError("--given changes only the colours; add -t or --colour")
    check_target(model, output)
    tree, params = read_model(model), read_settings(settings)
    values, legend = None, ""
    if colour or time:
        from symdft.editor.question import Question

        question = Question(tree, node or tree.top, read_time(time), params, given or ())
        with progress_bar("Solving each node") as progress:
            values, legend = question.shades(colour or "probability", progress)
        warn(question.life.warnings)
    tree = bind(tree, params, keep_free=True) if params else tree
    deliver(symdft.draw(tree, node=node, network=network, values=values, legend=legend, format=kind), output)


def read_time(time: str | None) -> object:
    times = read_times([time]) if time else [None]
    if len(times) > 1:
        raise UsageError("-t takes one time here, not a range")
    return times[0]


def check_target(model: str, output: Path | None) -> None:
    if output and Path(model[:255]).is_file() and output.is_file() and output.samefile(model):
        raise UsageError(f"{output} is the model itself; choose another file for -o")


def deliver(text: str, output: Path | None) -> None:
    from symdft.formats.files import write_atomically

    data = (text.rstrip("\n") + "\n").encode()
    if output is None or str(output) == "-":
        sys.stdout.buffer.write(data)
    else:
        write_atomically(output, data)
