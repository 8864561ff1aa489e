"""`symdft cuts`."""

from typing import Annotated

import typer

import symdft
from symdft.commands import options, output
from symdft.errors import UsageError


def cuts(
    model: options.Models,
    times: Annotated[list[str] | None, typer.Option("-t", "--time", metavar="T", help="The time to rank at.")] = None,
    limit: Annotated[int, typer.Option(metavar="N", min=1, help="How many cuts to list.")] = 20,
    max_size: Annotated[int | None, typer.Option(metavar="K", min=1, help="Leave out cuts of more events.")] = None,
    node: options.Node = None,
    settings: options.Settings = None,
    time_limit: options.TimeLimit = None,
    form: options.Output = options.Format.table,
) -> None:
    """Minimal cut sets and cut sequences, the most probable first. "A -> B" means A before B."""
    points, params = options.read_times(times), options.read_settings(settings)
    if len(points) > 1:
        raise UsageError("cuts are ranked at one time", "give a single -t")
    tree = options.read_model(model)
    found = symdft.cuts(tree, *points, limit=limit, max_size=max_size, node=node, params=params, time_limit=time_limit)
    rows, labels = [], {event.name: event.label for event in tree.events if event.label}
    for cut in found:
        row = {"cut": str(cut), "size": len(cut.events), **vars(cut)}
        if form != options.Format.json:
            del row["events"], row["sequences"]
        if form == options.Format.table and row.pop("orders") > 1:
            row["cut"] = f"{cut} (one of {cut.orders:,} orders)"
        if form == options.Format.table and not points and cut.at == 0:
            del row["at"]
        rows.append(row | ({"label": "; ".join(labels.get(name, name) for name in cut.events)} if labels else {}))
    output.show(rows, found.warnings, form, counts=found.counts)
    if form == options.Format.table and found.counts:
        sizes = ", ".join(f"{count:,} of size {size}" for size, count in found.counts.items())
        print(f"minimal cuts: {sum(found.counts.values()):,} ({sizes})")
