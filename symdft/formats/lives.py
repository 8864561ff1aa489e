"""Observed lives from a column of a CSV file, as spreadsheets save it."""

import csv
import io
import os
import re
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from symdft.errors import LimitError, ModelError, Problem
from symdft.formats.expressions import NUMBER, parse_value, quoted
from symdft.formats.files import decode, read_file
from symdft.model.lifetimes import Empirical
from symdft.model.ranges import NON_NEGATIVE
from symdft.model.validation import did_you_mean
from symdft.model.values import Value

MOST_LIVES = 100_000
_MOST_PROBLEMS = 20
_MOST_SEPARATORS = 10_000_000

_YES = {"1", "1.0", "1,0", "true", "t", "yes", "y", "x", "wahr", "ja", "vrai", "oui"}
_NO = {"0", "0.0", "0,0", "false", "no", "n", "falsch", "nein", "faux", "non"}
_FAILED = {"failed", "failure"}
_CENSORED = {"censored", "suspended", "suspension", "running", "working", "s", "c"}
_STATUS_TITLE = re.compile(r"censor|suspen|status|state|^event$|^observed$|^fail(ed|ure)\??$|running|working")
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|mean|average|median|count|gesamt)\b")
_LIFE = re.compile(r"[-+]?[.,]?[0-9][0-9.,'’ ]*+(?:e[-+]?[0-9]+)?+ ?\+?")
_COMMENT = re.compile(r"# \S|```")
_MISSING = re.compile(r"nan|inf|n/?a|null|none|unknown|missing|[-?]+|#.*|[^a-z]*[0-9].*|.*[0-9][.,][0-9]+\+?")
_GROUPED = r"[1-9][0-9]{0,2}(?:[%s][0-9]{3})+"


class _Row(NamedTuple):
    line: int
    cells: list[str]

    def at(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def read_lives(
    folder: Path,
    notes: list[str],
    file: str,
    column: str | None = None,
    censored: str | None = None,
    failed: str | None = None,
    decimal: str | None = None,
) -> Empirical:
    """The lives in `column`. `censored` or `failed` names a column of flags; warnings are added to `notes`."""
    if decimal not in (None, ".", ","):
        raise ModelError('decimal must be "." or ","')
    if censored and failed:
        raise ModelError("censored and failed both say which lives ended in failure; keep one")
    path = os.path.join(folder, file)
    path = path if os.path.exists(path) else path.replace("\\", "/")
    if not os.path.isfile(path):
        raise ModelError(f"there is no file {quoted(file)}; its path starts from the folder of the model")
    warnings: list[str] = []
    try:
        rows, delimiter = _table(decode(read_file(path)), column, decimal)
        law = _lives(rows, delimiter, column, censored or failed, bool(censored), decimal, warnings)
    except ModelError as error:
        places = (file if problem.line is None else f"{file}:{problem.line}" for problem in error.problems)
        raise ModelError(
            [Problem(f"{at}: {p.message}") for at, p in zip(places, error.problems, strict=True)]
        ) from None
    notes += [f"{file}: {warning}" for warning in warnings]
    return law


def _folded(cell: str) -> str:
    return " ".join(normalize("NFC", cell.replace("\u200b", "").replace("−", "-")).casefold().split())


def _table(text: str, column: str | None, decimal: str | None) -> tuple[list[_Row], str]:
    """The rows that hold anything, and the delimiter: a line feed if there is a single column."""
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if sum(map(text.count, ",;\t|\n\r")) > _MOST_SEPARATORS:
        raise LimitError(f"a CSV file has more than {_MOST_SEPARATORS:,} cells; keep only the columns that are used")
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        return _rows(text[declared.end() :], declared[1]), declared[1]
    lines = [line for line in islice(io.StringIO(text, newline=None), 1000) if line.strip() and line[0] != "#"]
    sample = [re.sub(r'"[^"]*+"', "", line) for line in lines[-max(len(lines) // 2, 1) :]]  # past any title
    for delimiter in "\t;|":
        if sample and 2 * sum(delimiter in line for line in sample) > len(sample):
            return _rows(text, delimiter), delimiter
    rows = _rows(text, ",")
    header, body = _split(rows, column)
    if header is None and decimal is None and any(len(row.cells) == 2 for row in body):
        raise ModelError('the commas may be decimal or part two columns; add a header, or decimal="," or "."')
    if (len(header.cells) == 1) if header else decimal == ",":
        return [_Row(line, [",".join(cells)]) for line, cells in rows], "\n"
    return rows, ","


def _rows(text: str, delimiter: str) -> list[_Row]:
    rows, unclosed = [], text.count('"') % 2
    try:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=delimiter != " ")
        for raw in reader:
            if unclosed and any("\n" in cell or "\r" in cell for cell in raw):
                raise csv.Error("a quote is not closed")
            cells = [_folded(cell) for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (_COMMENT.match(cells[0]) and not any(map(_LIFE.fullmatch, cells))):
                rows.append(_Row(reader.line_num, cells))
            if len(rows) > MOST_LIVES + 100:
                raise LimitError(f"a CSV file has more than {MOST_LIVES:,} lives; group them, or fit a law")
    except (csv.Error, ValueError) as error:
        raise ModelError(f"is not valid CSV: {error}") from None
    return rows


def _split(rows: list[_Row], column: str | None) -> tuple[_Row | None, list[_Row]]:
    """The header, if there is one, and the rows below it. Titles above it are dropped."""
    name = _folded(column or "")
    start = next((i for i, row in enumerate(rows) if name in row.cells), 0) if name and not name.isdecimal() else 0
    end = next((i for i in range(start, len(rows)) if any(cell[:1].isdigit() for cell in rows[i].cells)), len(rows))
    end = next((i for i in range(start, end) if any(map(_LIFE.fullmatch, rows[i].cells))), end)
    titled = [i for i in range(start, min(end + 1, len(rows))) if name and name in rows[i].cells]
    last = titled[-1] if titled and not name.isdecimal() else end - 1
    return (rows[last] if last >= 0 else None), rows[last + 1 :]


def _index(header: _Row | None, name: str, width: int) -> int:
    titles = header.cells if header else []
    if titles.count(_folded(name)) > 1:
        raise ModelError(f"two columns are called {quoted(name)}; rename one")
    if _folded(name) in titles:
        return titles.index(_folded(name))
    if re.fullmatch(r"[1-9][0-9]{0,5}", name) and int(name) <= width:
        return int(name) - 1
    hint = did_you_mean(name, titles) or f"; {_choice(titles, width)}"
    raise ModelError(f"there is no column {quoted(name)}{hint}")


def _choice(titles: list[str], width: int) -> str:
    return f"the columns are {', '.join(map(quoted, titles[:20]))}" if titles else f"give a number from 1 to {width}"


def _lives(
    rows: list[_Row],
    delimiter: str,
    column: str | None,
    status: str | None,
    marks_censored: bool,
    decimal: str | None,
    warnings: list[str],
) -> Empirical:
    header, body = _split(rows, column)
    body = [row for row in body if not header or row.cells != header.cells]
    if not body:
        raise ModelError("holds no lives; expected a column of numbers")
    titles = header.cells if header else []
    width = len(titles) or max(len(row.cells) for row in body)
    flags = None if status is None else _index(header, status, width)
    used = {i for row in body for i, cell in enumerate(row.cells[:width]) if cell} - {flags}
    if column is None and len(used) != 1:
        raise ModelError(f"say which column holds the lives with column=; {_choice(titles, width)}")
    index = min(used) if column is None else _index(header, column, width)
    if header and (column is None or _folded(column) not in titles):
        # Nothing but its looks tells a header from a first life that is mistyped.
        if _MISSING.fullmatch(header.at(index)[:200]):
            fault = f"{quoted(header.at(index))} is not a number; if it is the header, name it with column="
            raise ModelError([Problem(fault, line=header.line)])
        if header is not rows[0]:
            warnings.append(f"line {header.line} is taken as the header; name it with column= to be sure")
    if flags is None and (unread := [t for i, t in enumerate(titles) if i != index and _STATUS_TITLE.search(t)]):
        warnings.append(f"the column {quoted(unread[0])} is not read; if it marks censoring, add censored= or failed=")
    if empty := [row.line for row in body if not row.at(index)]:
        warnings.append(f"rows without a life are passed over: {len(empty)}, the first on line {empty[0]}")
    body = [row for row in body if row.at(index) or len(row.cells) > width]
    decimal = decimal or _decimal_mark([row.at(index) for row in body], delimiter)
    seen = set() if flags is None else {row.at(flags) for row in body}
    lives: dict[bool, list[Value]] = {False: [], True: []}
    problems: list[Problem] = []
    for row in body:
        try:
            _check_row(row, width)
            marked = row.at(index).endswith("+")
            survived = marked if flags is None else _is_censored(row.at(flags), marks_censored, seen)
            if marked and not survived:
                raise ModelError("the life ends in + but is flagged as a failure; correct one of them")
            lives[survived].append(_life(row.at(index).removesuffix("+").strip(), decimal))
        except ModelError as error:
            problems.append(Problem(str(error), line=row.line))
            if len(problems) == _MOST_PROBLEMS:
                break
    if problems:
        raise ModelError(problems)
    return Empirical(tuple(lives[False]), tuple(lives[True]))


def _check_row(row: _Row, width: int) -> None:
    if len(row.cells) > width:
        raise ModelError("the row has more cells than the header; a decimal comma needs semicolons between columns")
    if label := next((cell for cell in row.cells if _SUMMARY.fullmatch(cell.rstrip(":"))), None):
        raise ModelError(f"{quoted(label)} looks like a summary and not a life; remove the row")


def _decimal_mark(cells: list[str], delimiter: str) -> str:
    """The mark that the column itself shows. 1,234 and 1.234 show nothing, as either may be a thousand."""
    shown, doubtful = {}, {}
    for cell in filter(_LIFE.fullmatch, cells):
        if marks := re.findall(r"[.,]", cell):
            last = marks[-1]
            if marks.count(last) > 1:
                shown["." if last == "," else ","] = cell
            elif re.fullmatch(_GROUPED % last + r" ?\+?", cell):
                doubtful[last] = cell
            else:
                shown[last] = cell
    if len(shown) == 2:
        raise ModelError(f"{quoted(shown['.'])} and {quoted(shown[','])} differ in their decimal marks; use one")
    usual = "," if delimiter == ";" else "."
    if not shown and (odd := doubtful.get("." if usual == "," else ",")):
        raise ModelError(f'{quoted(odd)} may have a decimal mark or a thousands separator; add decimal="," or "."')
    return next(iter(shown), usual)


def _life(cell: str, decimal: str) -> Value:
    whole, mark, rest = cell.partition(decimal)
    if re.fullmatch(_GROUPED % " '’.,", whole):
        whole = re.sub(r"\D", "", whole)
    text = whole + "." * bool(mark) + rest
    if not re.fullmatch(NUMBER, text) or "." in whole:
        raise ModelError(f"{quoted(cell)} is not a number; write a life as 120{decimal}5, with + if it is censored")
    return NON_NEGATIVE.check("a life", parse_value(text))


def _is_censored(flag: str, marks_censored: bool, seen: set[str]) -> bool:
    if flag in _CENSORED or flag in _FAILED or (flag == "f" and "t" not in seen):  # F is false only beside T
        return flag in _CENSORED
    if flag in _YES or flag in _NO or flag == "f" or (not flag and seen <= _YES | {""}):
        return (flag in _YES) == marks_censored
    raise ModelError(f"cannot tell from {quoted(flag)} whether the part failed; write 1 or 0, or failed or censored")
