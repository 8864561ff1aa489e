"""Files in and out: any encoding that people save in, and writes that never leave half a file."""

import codecs
import os
import re
import stat
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from symdft.errors import LimitError, ModelError, UsageError

MOST_BYTES = 64_000_000

_MARKS = [  # UTF-32's little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}


def read_stream(stream: BinaryIO, source: str) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(1 << 16):
        chunks.append(chunk)
        check_size(size := size + len(chunk), source)
    return b"".join(chunks)


def check_size(size: int, source: str | None) -> None:
    if size > MOST_BYTES:
        raise LimitError(f"{source or 'the text'} is larger than {MOST_BYTES // 10**6} MB, the most that symdft reads")


def read_file(path: str | os.PathLike[str]) -> bytes:
    try:
        with open(path, "rb", buffering=0) as stream:
            return read_stream(stream, os.fspath(path))
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot be read: {_reason(error)}", os.fspath(path)[:300], remedy="check the path") from None


def decode(data: bytes, source: str | None = None) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, or else Windows-1252. A byte-order mark stays in it."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:4000]
    if encoding is None and 8 * head.count(0) > len(head):
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding else _as_declared(data) or _legacy(data.removeprefix(codecs.BOM_UTF8))
    if "\0" in text or data.startswith((b"PK\3\4", b"%PDF-", b"{\\rtf")):
        raise ModelError("this is not a plain text file, or it is damaged", source, remedy="save it as text in UTF-8")
    return text


def _as_declared(data: bytes) -> str | None:
    """The text in the encoding that its XML declaration names, if it has one that fits."""
    if declared := re.match(rb"\s*+<\?xml[^>]*?encoding\s*+=\s*+['\"]([\w.-]{1,30})", data):
        with suppress(LookupError, ValueError):
            text = data.decode(declared[1].decode())
            return text if text.startswith(declared[0].decode()) else None
    return None


def _legacy(data: bytes) -> str:
    """Windows-1252, unless the file is UTF-8 but for a few bytes that were pasted in."""
    mostly = data.decode("utf-8", "surrogateescape")
    stray = len(data) - len(mostly.encode("utf-8", "ignore"))
    wide = len(mostly) - len(mostly.encode("ascii", "ignore")) - stray
    return (mostly if wide >= stray else data.decode("ascii", "surrogateescape")).translate(_WINDOWS_1252)


def encoding_warnings(data: bytes) -> list[str]:
    """Western words seldom have three accents in a row; Cyrillic or Chinese read as Windows-1252 do."""
    if data.isascii() or b"\0" in data or _as_declared(data):
        return []
    if not re.search("[\udc80-\udcff]{3}", data.decode("utf-8", "surrogateescape")):
        return []
    return ["the file is not UTF-8 and was read as Windows-1252; if names look wrong, save it as UTF-8"]


def write_atomically(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Write `data`, text as UTF-8, so that the file holds either all of it or what it held before."""
    content = data.encode("utf-8", "backslashreplace") if isinstance(data, str) else data
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(content)  # a pipe or a device cannot be replaced
        else:
            _replace(Path(os.path.realpath(path)), content)
    except BrokenPipeError:
        raise
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot write {os.fspath(path)}: {_reason(error)}", "choose another path") from None


def _replace(target: Path, content: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError("the file is read-only")
    draft = target.with_name(f".symdft-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            with suppress(OSError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()


def _reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()
