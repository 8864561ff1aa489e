"""`symdft convert`."""

import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from symdft.commands.options import Models, Node, Settings, read_model, read_number, read_settings
from symdft.commands.output import warn
from symdft.errors import UsageError
from symdft.formats.files import write_atomically
from symdft.formats.registry import FORMATS, caveats, dumps, format_of_path

_NETWORKS = ("xdsl", "bif")
_SUFFIXES = ", ".join(row.suffixes[0] for row in FORMATS.values()) + ", .xdsl or .bif"
Target: Any = StrEnum("Target", [*FORMATS, *_NETWORKS])  # type: ignore[misc]


def convert(
    model: Models,
    out: Annotated[str, typer.Argument(metavar="OUT", help=f"A {_SUFFIXES} file, or - to print.")],
    form: Annotated[Target | None, typer.Option("--format", help="In place of OUT's suffix; - is galileo.")] = None,
    node: Node = None,
    settings: Settings = None,
    time: Annotated[str | None, typer.Option("-t", "--time", metavar="T", help="A network's mission time.")] = None,
    steps: Annotated[int | None, typer.Option(metavar="N", min=1, help="A network's number of intervals.")] = None,
) -> None:
    """Write a model in another format, or as a Bayesian network."""
    from symdft.model.meaning.features import FEATURES
    from symdft.model.system import resolve
    from symdft.model.tree import bind, node_of
    from symdft.model.validation import listed

    row = FORMATS["galileo"] if out == "-" else format_of_path(out)
    target = form.value if form else row.name if row else Path(out).suffix.lower()[1:]
    if not (form or row or target in _NETWORKS):
        raise UsageError(f"cannot tell the format of {out}", f"end its name in {_SUFFIXES}", "use --format")
    tree, params = read_model(model), read_settings(settings)
    keeps_all = target in FORMATS and FORMATS[target].whole_plant
    top = tree.top if keeps_all and node is None else node_of(tree, node)
    if target in _NETWORKS:
        from symdft.approximations.export import export_network

        if time is None or steps is None:
            raise UsageError("a Bayesian network needs a mission time and a number of intervals: -t T --steps N")
        system = resolve(tree, params, by="a Bayesian network")
        text, warnings = export_network(system, top, read_number(time, "-t"), steps, f".{target}"), system.warnings
    else:
        if time is not None or steps is not None:
            raise UsageError("-t and --steps apply only to a Bayesian network, .xdsl or .bif", "leave them out")
        lost = [name for name, _ in tree.deviates if name not in params and (params or not keeps_all)]
        tree = bind(tree, params, keep_free=True) if params else tree
        waits = top != tree.top and top in resolve(tree, keep_free=True, takes=FEATURES).dormant
        tree = replace(tree, top=top, other_tops=tree.other_tops if node is None else ())
        text = dumps(tree, format=target)
        warnings = (*resolve(tree, keep_free=True, takes=FEATURES).warnings, *caveats(tree, target))
        if lost:
            warnings += (f"{listed(lost)}: its mean is written, and not its distribution",)
        if tree.mission_time is not None and not keeps_all:
            question = f"--measure unavailability -t {tree.mission_time}"
            warnings += (f"the mission time is not written; for the same answer, give eval {question}",)
        if waits:
            warnings += (
                f'"{top}" starts on standby, but as the top it starts in service; eval --node keeps it a spare',
            )
    warn(warnings)
    if out == "-":
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
    else:
        write_atomically(out, text)
