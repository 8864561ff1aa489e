"""The `symdft` program. Commands import what they need when they run, so that `--help` is quick."""

import io
import os
import sys

import typer

from symdft.commands.check import check
from symdft.commands.compare import compare
from symdft.commands.convert import convert
from symdft.commands.cuts import cuts
from symdft.commands.derive import derive
from symdft.commands.draw import draw
from symdft.commands.evaluate import evaluate
from symdft.commands.examples import examples
from symdft.commands.fit import fit
from symdft.commands.importance import importance
from symdft.commands.report import report
from symdft.commands.studies import sweep, uncertainty
from symdft.commands.ui import ui
from symdft.commands.verify import verify
from symdft.errors import LimitError, SymdftError
from symdft.formats.text import visible

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"symdft {version('symdft')}")
        raise typer.Exit


@app.callback()
def symdft(version: bool = typer.Option(False, "--version", callback=_version, help="Print the version.")) -> None:
    """Closed forms and exact numbers for dynamic fault trees."""


# Commands, in the order of --help.
app.command("eval")(evaluate)
app.command()(derive)
app.command()(verify)
app.command()(compare)
app.command()(importance)
app.command()(cuts)
app.command()(sweep)
app.command()(uncertainty)
app.command()(fit)
app.command()(check)
app.command()(convert)
app.command()(draw)
app.command()(report)
app.command()(ui)
app.command()(examples)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A terminal shows what its locale has; a file or a pipe gets UTF-8, as every file that symdft writes.
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")
    try:
        try:
            app(prog_name="symdft")
        finally:
            sys.stdout.flush()
    except SymdftError as error:
        for line in visible(str(error)).splitlines():
            print(f"error: {line}", file=sys.stderr)
        sys.exit(3 if isinstance(error, LimitError) else 2)
    except MemoryError:
        print("error: out of memory; ask for fewer points or digits, or use --method simulate", file=sys.stderr)
        sys.exit(3)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        sys.exit(141)
