"""Models from and to text and files, and the bundled examples."""

import os
import re
from pathlib import Path

from symdft.errors import UsageError
from symdft.formats.files import check_size, decode, encoding_warnings, read_file, write_atomically
from symdft.formats.galileo.reader import read_galileo
from symdft.model.tree import FaultTree
from symdft.model.validation import did_you_mean

SUFFIXES = {".dft": "galileo", ".galileo": "galileo", ".txt": "galileo", ".json": "json"}
_EXAMPLES = Path(__file__).with_name("examples")

is_json = re.compile(r"(?:[\s\ufeff]++|//[^\r\n]*+)*+(?:\{|\[\s*+[\[{\]])").match


def load(path: str | os.PathLike[str]) -> FaultTree:
    """The model in a Galileo or Storm JSON file. Data files that it names are found beside it."""
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"load takes the path of a file, not {type(path).__name__}; for text use loads")
    return read_text(read_file(path), os.fspath(path), Path(path).parent)


def loads(text: str | bytes, *, folder: str | os.PathLike[str] | None = None) -> FaultTree:
    """The model in Galileo text or Storm JSON. It may name data files only if `folder` says where they are."""
    if not isinstance(text, str | bytes):
        raise UsageError(f"loads takes text or bytes, not {type(text).__name__}; for a file use load")
    return read_text(text, None, None if folder is None else Path(folder))


def read_text(text: str | bytes, source: str | None, folder: Path | None) -> FaultTree:
    check_size(len(text), source)
    if isinstance(text, bytes):
        tree, notes = read_text(decode(text, source), source, folder), encoding_warnings(text)
        if notes:
            return FaultTree(tree.top, tree.elements, tree.parameters, source=source, notes=[*notes, *tree.notes])
        return tree
    if not is_json(text):
        return read_galileo(text, source, folder)
    from symdft.formats.storm.json_reader import read_json

    return read_json(text, source)


def dumps(tree: FaultTree, *, format: str = "galileo") -> str:
    """The model as "galileo" text or Storm's "json". What the format cannot hold is refused by name."""
    from symdft.formats.galileo.writer import write_galileo
    from symdft.formats.storm.json_writer import write_json

    if not isinstance(tree, FaultTree):
        raise UsageError(f"expected a FaultTree, not {type(tree).__name__}")
    if format not in ("galileo", "json"):
        raise UsageError(f'the format is "galileo" or "json", not {format!r}')
    for gate in tree.gates:
        if gate.kind == "custom":
            raise UsageError(
                f'no file can hold the custom gate "{gate.name}"', "keep this tree in Python, or pickle it"
            )
    return write_galileo(tree) if format == "galileo" else write_json(tree)


def save(tree: FaultTree, path: str | os.PathLike[str]) -> None:
    """Write the model atomically: Galileo text to a .dft file, Storm's JSON to a .json file."""
    if not isinstance(path, str | os.PathLike):
        raise UsageError("save takes the tree first, and then the path of a file")
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise UsageError(f"cannot tell the format of {os.fspath(path)}", "end its name in .dft or .json")
    write_atomically(path, dumps(tree, format=SUFFIXES[suffix]))


def examples() -> list[str]:
    """The names of the bundled models, which are those of the publications."""
    return sorted(path.stem for path in _EXAMPLES.glob("*.dft"))


def example(name: str) -> FaultTree:
    """A bundled model, by a name from `examples()`."""
    return read_galileo(example_text(name), name)


def example_text(name: str) -> str:
    if name not in (names := examples()):
        raise UsageError(f'there is no example "{name}"{did_you_mean(name, names) or "; see symdft examples"}')
    return (_EXAMPLES / f"{name}.dft").read_text(encoding="utf-8")
