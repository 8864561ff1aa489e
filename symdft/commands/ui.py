"""`symdft ui`: the editor."""

import os
import sys
import threading
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

import symdft
from symdft.errors import UsageError

MODEL_HELP = (
    "A file, which may be new if it ends in .dft, or the files of an Open-PSA model; "
    "- for standard input; or a bundled example."
)


def ui(
    model: Annotated[
        list[str] | None, typer.Argument(metavar="[MODEL]...", help=MODEL_HELP, show_default=False)
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="The port; 0 takes a free one.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Draw and analyse a model in the browser."""
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise UsageError("the editor needs the ui extra", "pip install starlette uvicorn")
    import webbrowser

    from symdft.editor.server import serve

    announced: list[str] = []

    def announce(address: str) -> None:
        print(f"To open it in another browser: {address}" if announced else f"The editor is at {address}", flush=True)
        if not announced:
            print("The address works once. Press Ctrl+C to stop.", file=sys.stderr)
            if not no_browser:  # a browser in the terminal would block, so it gets a thread
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        announced.append(address)

    serve(_first_document(*(model or ())), port, announce)


def _first_document(model: str | None = None, *more: str) -> dict[str, Any]:
    from symdft.editor import storage, view
    from symdft.formats.files import decode, read_stream

    if model is None:
        first = storage.document()
    elif more:
        first = storage.converted(model, symdft.load(model, *more), Path(model).absolute())
    elif model == "-":
        first = storage.document(text=decode(read_stream(sys.stdin.buffer, "standard input")))
    elif not os.path.isfile(model) and model in symdft.examples():
        first = storage.read(example=model)
    elif not os.path.exists(model) and model.endswith(".dft") and os.path.isdir(Path(model).parent):
        first = storage.document(Path(model).name, path=Path(model).absolute())
    else:
        first = storage.read(model)
    view.after(first["text"], folder=first["folder"])  # a model past the editor's limit is refused here
    return first
