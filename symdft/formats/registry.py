"""Models from and to text and files, and the bundled examples. A file format is one row of `FORMATS`."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from symdft.errors import UsageError
from symdft.formats.files import check_size, decode, encoding_warnings, read_file, write_atomically

if TYPE_CHECKING:
    from symdft.model.tree import FaultTree

_EXAMPLES = Path(__file__).with_name("examples")


@dataclass(frozen=True)
class ModelFormat:
    """A file format. Its functions are named, not imported, so that only the one in use is loaded."""

    name: str
    title: str
    suffixes: tuple[str, ...]
    start: str  # a pattern for how its text begins
    read: str  # (text, source, folder) -> FaultTree
    write: str  # (tree) -> text
    caveats: str  # (tree) -> warnings on how other tools take that text
    whole_plant: bool = False  # it has several tops and deviates, and `read` takes further (text, source, folder)


def _function(name: str) -> Any:
    return resolve_name(f"symdft.formats.{name}")


# Text is read by the last format whose start it has.
FORMATS = {
    row.name: row
    for row in [
        ModelFormat(
            "galileo",
            "Galileo text",
            (".dft", ".galileo", ".txt"),
            start="",
            read="galileo.reader:read_galileo",
            write="galileo.writer:write_galileo",
            caveats="storm.differences:in_galileo",
        ),
        ModelFormat(
            "json",
            "Storm's JSON",
            (".json",),
            start=r"(?:[\s\ufeff]++|//[^\r\n]*+)*+(?:\{|\[\s*+[\[{\]])",
            read="storm.json_reader:read_json",
            write="storm.json_writer:write_json",
            caveats="storm.differences:in_json",
        ),
        ModelFormat(
            "open-psa",
            "Open-PSA XML",
            (".xml", ".opsa"),
            start=r"[\s\ufeff]*+<(?:[?!]|[\w:.-]++(?:\s*+/?>\s*+(?:<|\Z)|\s++[\w:.-]++\s*+=\s*+['\"]))",
            read="open_psa.reader:read_open_psa",
            write="open_psa.writer:write_open_psa",
            caveats="open_psa.writer:caveats",
            whole_plant=True,
        ),
    ]
}


def format_of_text(text: str) -> ModelFormat:
    return next(row for row in reversed(FORMATS.values()) if re.match(row.start, text))


def format_of_path(path: str | os.PathLike[str]) -> ModelFormat | None:
    return next((row for row in FORMATS.values() if Path(path).suffix.lower() in row.suffixes), None)


def load(path: str | os.PathLike[str], *more: str | os.PathLike[str]) -> FaultTree:
    """Read a model from a file: Galileo text, Storm's JSON or Open-PSA XML, as its content shows.

    Parameters
    ----------
    path : str or path
        The file. Data files that it names are found beside it.
    *more : str or path
        Further files of an Open-PSA model.

    Returns
    -------
    FaultTree

    Raises
    ------
    ModelError
        If the file cannot be read or holds no valid model. The error lists every fault, with its line.
    LimitError
        If the file is past a limit of size.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pump.dft")
    ...     _ = path.write_text("toplevel Pump; Pump lambda=0.001;")
    ...     symdft.load(path).top
    'Pump'
    """
    for given in (path, *more):
        if not isinstance(given, str | os.PathLike):
            raise UsageError(f"load takes the path of a file, not {type(given).__name__}", "for text use loads")
    return _read(*((read_file(given), os.fspath(given), Path(given).parent) for given in (path, *more)))


def loads(text: str | bytes, *, folder: str | os.PathLike[str] | None = None) -> FaultTree:
    """Read a model from text, in any format that `load` reads.

    Parameters
    ----------
    text : str or bytes
        The model. The encoding of bytes is detected.
    folder : str or path, optional
        Where the files are that the text names. Without it, no file is read.

    Returns
    -------
    FaultTree

    Raises
    ------
    ModelError, LimitError
        As `load` does.

    Examples
    --------
    >>> tree = symdft.loads("toplevel T; T and A B; A lambda=1; B lambda=2;")
    >>> tree["T"].inputs
    ('A', 'B')
    """
    if not isinstance(text, str | bytes):
        raise UsageError(f"loads takes text or bytes, not {type(text).__name__}", "for a file use load")
    return _read((text, None, None if folder is None else Path(folder)))


def _read(*files: tuple[str | bytes, str | None, Path | None]) -> FaultTree:
    texts, notes = [], []
    for data, source, folder in files:
        check_size(len(data), source)
        texts.append((text := data if isinstance(data, str) else decode(data, source), source, folder))
        notes += [] if isinstance(data, str) else encoding_warnings(data)
        if not (row := format_of_text(text)).whole_plant and len(files) > 1:
            raise UsageError(f"{source} is {row.title}, whose model is one file", "name it alone")
    tree = _function(row.read)(*texts[0], *texts[1:])
    return replace(tree, notes=[*notes, *tree.notes]) if notes else tree


def dumps(tree: FaultTree, *, format: str = "galileo") -> str:
    """Write a model as text.

    Parameters
    ----------
    tree : FaultTree
    format : {"galileo", "json", "open-psa"}
        Galileo text, Storm's JSON or Open-PSA XML.

    Returns
    -------
    str
        Text that `loads` reads back as the same model; from XML, as one with the same probability.

    Raises
    ------
    ModelError
        If the format cannot hold an element. The error names each one.
    UsageError
        For an unknown format, or a tree with a `CustomGate`.

    Examples
    --------
    >>> print(symdft.dumps(symdft.FaultTree("A", [symdft.Event("A", symdft.Weibull(2, 100))])), end="")
    toplevel "A";
    "A" shape=2 rate=100;
    """
    from symdft.model.tree import FaultTree

    if not isinstance(tree, FaultTree):
        raise UsageError(f"expected a FaultTree, not {type(tree).__name__}")
    if not isinstance(format, str) or format not in FORMATS:
        raise UsageError(f"there is no format {format!r}", f"choose from {', '.join(FORMATS)}")
    for gate in tree.gates:
        if gate.kind == "custom":
            raise UsageError(f'no file can hold the custom gate "{gate.name}"', "keep this tree in Python", "pickle it")
    return _function(FORMATS[format].write)(tree)


def caveats(tree: FaultTree, format: str) -> list[str]:
    """Warnings on what other tools refuse in the text of `dumps`, or compute differently."""
    return _function(FORMATS[format].caveats)(tree)


def save(tree: FaultTree, path: str | os.PathLike[str]) -> None:
    """Write a model to a file, which then holds either all of it or what it held before.

    Parameters
    ----------
    tree : FaultTree
    path : str or path
        Its suffix chooses the format: .dft for Galileo text, .json for Storm's JSON, .xml for Open-PSA.

    Raises
    ------
    ModelError
        If the format cannot hold an element.
    UsageError
        If the suffix is unknown, or the file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     symdft.save(symdft.example("aes"), f"{folder}/aes.json")
    ...     symdft.load(f"{folder}/aes.json") == symdft.example("aes")
    True
    """
    if not isinstance(path, str | os.PathLike):
        raise UsageError("save takes the tree first, and then the path of a file")
    if not (row := format_of_path(path)):
        suffixes = " or ".join(row.suffixes[0] for row in FORMATS.values())
        raise UsageError(f"cannot tell the format of {os.fspath(path)}", f"end its name in {suffixes}")
    write_atomically(path, dumps(tree, format=row.name))


def examples() -> list[str]:
    """List the bundled models, which are those of the publications.

    Returns
    -------
    list of str
        Their names, for `example`.

    Examples
    --------
    >>> symdft.examples()[:3]
    ['aes', 'aes_repair', 'hcps']
    """
    return sorted(path.stem for path in _EXAMPLES.glob("*.dft"))


def example(name: str) -> FaultTree:
    """Read a bundled model.

    Parameters
    ----------
    name : str
        One of `examples()`.

    Returns
    -------
    FaultTree

    Raises
    ------
    UsageError
        If there is no such example.

    Examples
    --------
    >>> len(symdft.example("hcps").events)
    12
    """
    return _read((example_text(name), name, None))


def example_text(name: str) -> str:
    from symdft.model.validation import closest

    if name not in (names := examples()):
        raise UsageError(f'there is no example "{name}"', closest(name, names) or "see symdft examples")
    return (_EXAMPLES / f"{name}.dft").read_text(encoding="utf-8")
