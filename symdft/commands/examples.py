"""`symdft examples`."""

from typing import Annotated

import typer

from symdft.commands.options import Format, Output
from symdft.commands.output import show


def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Print this example's file.")] = None,
    form: Output = Format.table,
) -> None:
    """List the bundled models, or print one. Any command takes their names as MODEL."""
    from symdft.formats import registry

    if name is not None:
        print(registry.example_text(name), end="")
        return
    titles = {name: registry.example_text(name).partition("\n")[0].removeprefix("// ") for name in registry.examples()}
    show([{"name": name, "description": title} for name, title in titles.items()], [], form, key="examples")
