"""The user's files. A version is a hash of a file's bytes, so that a save notices what others wrote meanwhile."""

import hashlib
import os
from pathlib import Path
from typing import Any

import symdft
from symdft import FaultTree, UsageError
from symdft.formats.expressions import format_value
from symdft.formats.files import decode, read_file, write_atomically
from symdft.formats.registry import example_text, format_of_path, format_of_text
from symdft.formats.text import one_line
from symdft.model.validation import listed

Json = dict[str, Any]


def document(name: str = "untitled.dft", text: str = "", path: Path | None = None, version: str | None = None) -> Json:
    """A text and where it is kept. Other formats become Galileo text with no path, so their files stay."""
    folder = path and str(path.parent)
    if format_of_text(text).name != "galileo":
        return converted(name, symdft.load(path) if path else symdft.loads(text, folder="."), path)
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")  # as a text area would
    return {"name": name, "text": text, "path": path and str(path), "version": version, "folder": folder}


def converted(name: str, tree: FaultTree, path: Path | None) -> Json:
    """A model of another format. What its Galileo text cannot say stands above it in comments."""
    notes = [
        *tree.notes,
        *[f"The other tops are {listed(list(tree.other_tops), 30)}; select one to see its results"]
        * bool(tree.other_tops),
        *[f"{listed([name for name, _ in tree.deviates])}: only the mean of its distribution is kept"]
        * bool(tree.deviates),
    ]
    text = "".join(f"// {one_line(note)}\n" for note in notes) + symdft.dumps(tree)
    time = tree.mission_time and format_value(tree.mission_time)
    return document(f"{Path(name).stem}.dft", text) | {"folder": path and str(path.parent), "time": time}


def read(path: str = "", example: str | None = None) -> Json:
    if example is not None:
        return document(f"{example}.dft", example_text(example))
    file = Path(path).absolute()
    if os.path.exists(file) and not file.is_file():
        raise UsageError(f"{file} is not a regular file")
    data = read_file(file)
    return document(file.name, decode(data, str(file)), file, _version(data))


def write(path: str, text: str, version: str | None) -> Json:
    """Save `text`, unless the file exists and is not at `version`: then `conflict` is the version that it is at."""
    file = Path(path).absolute()
    if not file.suffix:
        file = file.with_name(f"{file.name}.dft")
    if (row := format_of_path(file)) and row.name != "galileo":
        raise UsageError("the editor saves Galileo text", f"end the name in .dft, and use Export for {row.title}")
    if os.path.exists(file) and not file.is_file():
        raise UsageError(f"{file} is not a regular file")
    old = read_file(file) if os.path.exists(file) else None
    if old is not None and _version(old) != version:
        return {"name": file.name, "conflict": _version(old)}
    data = (text.replace("\n", "\r\n") if old and b"\r\n" in old else text).encode("utf-8", "replace")
    write_atomically(file, data)
    return document(file.name, text, file, _version(data))


def listing(path: str, base: str) -> Json:
    """The subfolders and models in `path`, taken from `base`; or if it is no folder, the whole path as `file`."""
    place = Path(os.path.abspath(Path(base, os.path.expanduser(path))))
    if not os.path.isdir(place):
        if not os.path.isdir(place.parent):
            raise UsageError(f"there is no folder {place.parent}")
        return {"file": str(place)}
    try:
        names = sorted((name for name in os.listdir(place) if name[0] != "." and name.isprintable()), key=str.casefold)
    except OSError as error:
        raise UsageError(f"cannot list {place}: {error.strerror}") from None
    folders = [name for name in names if os.path.isdir(place / name)]
    files = [name for name in names if format_of_path(name) and os.path.isfile(place / name)]
    return {"folder": str(place), "folders": [".."] * (place != place.parent) + folders, "files": files}


def _version(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
