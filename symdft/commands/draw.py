"""`symdft draw`: a picture of the model."""

from enum import StrEnum
from typing import Annotated, Any

import typer

import symdft
from symdft.commands import options
from symdft.commands.output import deliver, progress_bar, warn
from symdft.errors import UsageError
from symdft.model.measures import Importance

_SUFFIXES = {".svg": "svg", ".dot": "dot", ".gv": "dot", ".html": "html"}


class Picture(StrEnum):
    svg = "svg"
    html = "html"
    dot = "dot"


Colour: Any = StrEnum("Colour", ["probability", *Importance])  # type: ignore[misc]


def draw(
    model: options.Models,
    output: options.Out = None,
    network: Annotated[bool, typer.Option("--network", help="Draw the Bayesian network.")] = False,
    colour: Annotated[
        Colour | None, typer.Option("--colour", "--color", help="Colour by failure probability or by importance.")
    ] = None,
    time: options.Time = None,
    node: options.Node = None,
    settings: options.Settings = None,
    given: options.Given = None,
    form: Annotated[Picture | None, typer.Option("--format", help="By default, that of FILE's suffix.")] = None,
    pages: Annotated[bool | None, typer.Option(help="Split into pages; by default above 150 elements.")] = None,
) -> None:
    """Draw the tree or its Bayesian network, as SVG, HTML or DOT."""
    from symdft.model.tree import bind, node_of

    kind = form or (_SUFFIXES.get(output.suffix.lower()) if output and str(output) != "-" else "svg")
    if not kind:
        raise UsageError(f"cannot tell the format of {output}", "end its name in .svg, .html or .dot", "give --format")
    if given and not (colour or time):
        raise UsageError("--given changes only the colours", "add -t or --colour")
    options.check_target(model, output)
    tree, params = options.read_model(model), options.read_settings(settings)
    values, legend = None, ""
    if colour or time:
        from symdft.editor.question import Question

        question = Question(tree, node_of(tree, node), options.read_time(time), params, given or ())
        with progress_bar("Solving each node") as progress:
            values, legend = question.shades(colour or "probability", progress)
        warn(question.life.warnings)
    tree = bind(tree, params, keep_free=True) if params else tree
    deliver(
        symdft.draw(tree, node=node, network=network, values=values, legend=legend, format=kind, pages=pages), output
    )
