"""`symdft convert`."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from symdft.commands.options import Model, Node, Settings, read_model, read_number, read_settings
from symdft.commands.output import warn
from symdft.errors import UsageError

if TYPE_CHECKING:
    from symdft.model.tree import FaultTree


class Target(StrEnum):
    galileo = "galileo"
    json = "json"
    xdsl = "xdsl"
    bif = "bif"


def convert(
    model: Model,
    out: Annotated[str, typer.Argument(metavar="OUT", help="A .dft, .json, .xdsl or .bif file, or - to print.")],
    form: Annotated[Target | None, typer.Option("--format", help="In place of OUT's suffix; - is galileo.")] = None,
    node: Node = None,
    settings: Settings = None,
    time: Annotated[str | None, typer.Option("-t", "--time", metavar="T", help="A network's mission time.")] = None,
    steps: Annotated[int | None, typer.Option(metavar="N", min=1, help="A network's number of intervals.")] = None,
) -> None:
    """Write a model as Galileo text or Storm JSON, or as a discrete Bayesian network (XDSL, BIF)."""
    from symdft.formats.files import write_atomically
    from symdft.formats.registry import SUFFIXES, dumps
    from symdft.model.system import resolve
    from symdft.model.tree import FaultTree, bind, node_of

    suffixes = SUFFIXES | {".xdsl": "xdsl", ".bif": "bif"}
    target = form.value if form else "galileo" if out == "-" else suffixes.get(Path(out).suffix.lower())
    if target is None:
        raise UsageError(
            f"cannot tell the format of {out}", "end its name in .dft, .json, .xdsl or .bif, or use --format"
        )
    tree, params = read_model(model), read_settings(settings)
    top = node_of(tree, node)
    if target in ("xdsl", "bif"):
        from symdft.approximations.export import export_network

        if time is None or steps is None:
            raise UsageError("a Bayesian network needs a mission time and a number of intervals: -t T --steps N")
        system = resolve(tree, params)
        text, warnings = export_network(system, top, read_number(time, "-t"), steps, f".{target}"), system.warnings
    else:
        if time is not None or steps is not None:
            raise UsageError("-t and --steps apply only to a Bayesian network, .xdsl or .bif", "leave them out")
        tree = bind(tree, params, keep_free=True) if params else tree
        waits = top != tree.top and top in resolve(tree, keep_free=True).dormant
        tree = FaultTree(top, tree.elements, tree.parameters, source=tree.source, notes=tree.notes)
        text = dumps(tree, format=target)
        warnings = (*resolve(tree, keep_free=True).warnings, *_storm_differences(tree, target))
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


def _storm_differences(tree: FaultTree, target: str) -> Iterator[str]:
    """What Storm will read without complaint and then leave out of its results."""
    from symdft.model.lifetimes import Lognormal, Weibull
    from symdft.model.system import listed

    ignored = {"an exclusive gate as inclusive": [gate.name for gate in tree.gates if gate.exclusive]}
    laws = [event for event in tree.events if isinstance(event.lifetime, Weibull | Lognormal)]
    ignored["a Weibull or lognormal part without its dorm"] = [e.name for e in laws if e.dorm not in (None, 1)]
    if target == "json":
        ignored["this part as never repaired"] = [event.name for event in tree.events if event.repair]
    yield from (f"{listed(names)}: Storm computes {what}" for what, names in ignored.items() if names)
