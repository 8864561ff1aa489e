"""The rows, the header and the columns of a CSV file of numbers, as spreadsheets save it."""

import csv
import io
import re
from itertools import islice
from typing import NamedTuple
from unicodedata import normalize

from symdft.errors import LimitError, ModelError
from symdft.formats.expressions import quoted
from symdft.model.validation import closest

MOST_LIVES = 100_000
_MOST_SEPARATORS = 10_000_000
LIFE = re.compile(r"[-+]?[.,]?[0-9][0-9.,'’ ]*+(?:e[-+]?[0-9]+)?+ ?\+?")
_COMMENT = re.compile(r"# \S|```")
_is_position = re.compile(r"[1-9][0-9]{0,2}").fullmatch  # of a column; a longer number, such as a year, is a title


class Row(NamedTuple):
    line: int
    cells: list[str]

    def at(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def folded(cell: str) -> str:
    return " ".join(normalize("NFC", cell.replace("\u200b", "").replace("−", "-")).casefold().split())


def read_table(text: str, column: str | None, decimal: str | None) -> tuple[list[Row], str]:
    """The rows that hold anything, and the delimiter: a line feed if there is a single column."""
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if sum(map(text.count, ",;\t|\n\r")) > _MOST_SEPARATORS:
        raise LimitError(f"a CSV file has more than {_MOST_SEPARATORS:,} cells", "keep only the columns that are used")
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        return _rows(text[declared.end() :], declared[1]), declared[1]
    lines = [line for line in islice(io.StringIO(text, newline=None), 1000) if line.strip() and line[0] != "#"]
    sample = [re.sub(r'"[^"]*+"', "", line) for line in lines[-max(len(lines) // 2, 1) :]]  # past any title
    for delimiter in "\t;|":
        if sample and 2 * sum(delimiter in line for line in sample) > len(sample):
            return _rows(text, delimiter), delimiter
    rows = _rows(text, ",")
    header, body = split_header(rows, column)
    if header is None and decimal is None and any(len(row.cells) == 2 for row in body):
        raise ModelError("the commas may be decimal or part two columns", remedy='add a header, or decimal="," or "."')
    if (len(header.cells) == 1) if header else decimal == ",":
        return [Row(line, [",".join(cells)]) for line, cells in rows], "\n"
    return rows, ","


def _rows(text: str, delimiter: str) -> list[Row]:
    rows, unclosed = [], text.count('"') % 2
    try:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=delimiter != " ")
        for raw in reader:
            if unclosed and any("\n" in cell or "\r" in cell for cell in raw):
                raise csv.Error("a quote is not closed")
            cells = [folded(cell) for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (_COMMENT.match(cells[0]) and not any(map(LIFE.fullmatch, cells))):
                rows.append(Row(reader.line_num, cells))
            if len(rows) > MOST_LIVES + 100:
                raise LimitError(f"a CSV file has more than {MOST_LIVES:,} lives", "take a random sample of them")
    except (csv.Error, ValueError) as error:
        raise ModelError(f"is not valid CSV: {error}") from None
    return rows


def split_header(rows: list[Row], column: str | None) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows below it. Titles above it are dropped."""
    name = folded(column or "")
    start = next((i for i, row in enumerate(rows) if name in row.cells), 0) if name and not _is_position(name) else 0
    end = next((i for i in range(start, len(rows)) if any(cell[:1].isdigit() for cell in rows[i].cells)), len(rows))
    end = next((i for i in range(start, end) if any(map(LIFE.fullmatch, rows[i].cells))), end)
    titled = [i for i in range(start, min(end + 1, len(rows))) if name and name in rows[i].cells]
    last = titled[-1] if titled and not _is_position(name) else end - 1
    return (rows[last] if last >= 0 else None), rows[last + 1 :]


def column_index(header: Row | None, name: str, width: int) -> int:
    titles = header.cells if header else []
    if titles.count(folded(name)) > 1:
        raise ModelError(f"two columns are called {quoted(name)}", remedy="rename one")
    if folded(name) in titles:
        return titles.index(folded(name))
    if _is_position(name) and int(name) <= width:
        return int(name) - 1
    hint = closest(name, titles) or choice(titles, width)
    raise ModelError(f"there is no column {quoted(name)}", remedy=hint)


def choice(titles: list[str], width: int) -> str:
    return f"the columns are {', '.join(map(quoted, titles[:20]))}" if titles else f"give a number from 1 to {width}"
