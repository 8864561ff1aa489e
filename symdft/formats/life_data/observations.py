"""Observed lives from a column of a CSV file or of an .xlsx workbook."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from symdft.errors import LimitError, ModelError, Problem, located
from symdft.formats.expressions import NUMBER, parse_value, quoted
from symdft.formats.files import decode, read_file
from symdft.formats.life_data.spreadsheets import (
    LIFE,
    MOST_LIVES,
    Row,
    choice,
    column_index,
    folded,
    read_table,
    split_header,
)
from symdft.formats.life_data.workbooks import is_workbook, read_sheet
from symdft.model.lifetimes import Empirical
from symdft.model.ranges import NON_NEGATIVE
from symdft.model.values import Value

_MOST_PROBLEMS = 20

_YES = {"1", "1.0", "1,0", "true", "t", "yes", "y", "x", "wahr", "ja", "vrai", "oui"}
_NO = {"0", "0.0", "0,0", "false", "no", "n", "falsch", "nein", "faux", "non"}
_FAILED = {"failed", "failure"}
_CENSORED = {"censored", "suspended", "suspension", "running", "working", "s", "c"}
_FLAGS = _YES | _NO | _FAILED | _CENSORED | {"f", ""}
_COUNT_TITLE = re.compile(
    r"(?<![a-z])(counts?|qty|quantity|freq|frequency|anzahl|number (in|of))(?![a-z])|^(n|units|number|failures|weight)$"
)
_STATUS_TITLE = re.compile(r"censor|suspen|status|\bstate|^event$|^observed$|^fail(ed|ure)\??$|running|working")
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|mean|average|median|mtbf|mttf|count|gesamt)\b")
_MISSING = re.compile(r"nan|inf|n/?a|null|none|unknown|missing|[-?]+|#.*|[^a-z]*[0-9].*|.*[0-9][.,][0-9]+\+?")
_GROUPED = r"[1-9][0-9]{0,2}(?:[%s][0-9]{3})+"


@dataclass(frozen=True)
class _Request:
    """The arguments of `empirical` in a model. `censored` and `failed` name flags, and `count` equal lives."""

    column: str | None = None
    censored: str | None = None
    failed: str | None = None
    decimal: str | None = None
    count: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ModelError('decimal must be "." or ","')
        if self.censored and self.failed:
            raise ModelError("censored and failed both say which lives ended in failure", remedy="keep one")


class _Columns(NamedTuple):
    lives: int
    flags: int | None
    counts: int | None
    width: int


def read_lives(folder: Path, notes: list[str], file: str, **options: str) -> Empirical:
    """The lives that `options` point to. Warnings are added to `notes`."""
    request, warnings = _Request(**options), list[str]()
    path = os.path.join(folder, file)
    path = path if os.path.exists(path) else path.replace("\\", "/")
    if not os.path.isfile(path):
        raise ModelError(f"there is no file {quoted(file)}", remedy="its path starts from the folder of the model")
    first_sheet = []  # a likely reason for any fault
    try:
        if is_workbook(data := read_file(path)):
            (rows, sheets), delimiter = read_sheet(data, request.sheet, request.decimal or "."), ","
            if len(sheets) > 1 and not request.sheet:
                first_sheet = [Problem("the first sheet is read", remedy=f"sheet= chooses from {', '.join(sheets)}")]
        elif request.sheet:
            raise ModelError("is no .xlsx workbook, so it has no sheets", remedy="leave the sheet out")
        else:
            rows, delimiter = read_table(decode(data), request.column, request.decimal)
        body, columns = _locate(rows, request, warnings)
        law = _lives(body, columns, request, delimiter)
    except ModelError as error:
        raise ModelError(
            Problem(f"{file}{f':{p.line}' if p.line else ''}: {p.cause}", remedy=p.remedy)
            for p in (*error.problems, *first_sheet)
        ) from None
    *others, longest = sorted(law.failures + law.censored)
    if len(set(others)) > 2 and longest == sum(others):
        warnings.append(f"the life {float(longest):g} is the sum of the others; if it is a total, remove its row")
    notes += [f"{file}: {warning}" for warning in warnings]
    return law


def _locate(rows: list[Row], request: _Request, warnings: list[str]) -> tuple[list[Row], _Columns]:
    """The rows that hold a life, and the columns to read."""
    column, (header, body) = request.column, split_header(rows, request.column)
    body = [row for row in body if not header or row.cells != header.cells]
    if not body:
        raise ModelError("holds no lives", remedy="expected a column of numbers")
    titles = header.cells if header else []
    width = len(titles) or max(len(row.cells) for row in body)
    flags, counts = (
        None if name is None else column_index(header, name, width)
        for name in (request.censored or request.failed, request.count)
    )
    used = {i for row in body for i, cell in enumerate(row.cells[:width]) if cell} - {flags, counts}
    if column is None and len(used) != 1:
        raise ModelError("say which column holds the lives with column=", remedy=choice(titles, width))
    index = min(used) if column is None else column_index(header, column, width)
    if len(read := [i for i in (index, flags, counts) if i is not None]) > len(set(read)):
        raise ModelError("the lives, the flags and the counts each need a column of their own")
    if header and (column is None or folded(column) not in titles):
        # Nothing but its looks tells a header from a first life that is mistyped.
        if _MISSING.fullmatch(header.at(index)[:200]):
            cause, remedy = f"{quoted(header.at(index))} is not a number", "if it is the header, name it with column="
            raise ModelError([Problem(cause, line=header.line, remedy=remedy)])
        if header is not rows[0] or LIFE.fullmatch(header.at(index)[1:]):  # as l20 for 120
            warnings.append(f"line {header.line} is taken as the header; name it with column= to be sure")
    for other in sorted(used - {index})[:_MOST_PROBLEMS]:
        title, cells = header.at(other) if header else "", {row.at(other) for row in body}
        unread = f"the column {quoted(title) if title else other + 1} is not read"
        if counts is None and _COUNT_TITLE.search(title):
            warnings.append(f"{unread}; if it counts parts with the same life, add count=")
        elif flags is None and (_STATUS_TITLE.search(title) or (len(cells) > 1 and cells <= _FLAGS)):
            warnings.append(f"{unread}; if it marks censoring, add censored= or failed=")
    if flags is not None and not any(row.at(flags) for row in body):
        warnings.append("the column of flags is empty")
    if empty := [row.line for row in body if not row.at(index)]:
        warnings.append(f"rows without a life are passed over: {len(empty)}, the first on line {empty[0]}")
    return [row for row in body if row.at(index) or len(row.cells) > width], _Columns(index, flags, counts, width)


def _lives(body: list[Row], columns: _Columns, request: _Request, delimiter: str) -> Empirical:
    index, flags, counts, width = columns
    decimal = request.decimal or _decimal_mark([row.at(index) for row in body], delimiter)
    seen = set() if flags is None else {row.at(flags) for row in body}
    lives: dict[bool, list[Value]] = {False: [], True: []}
    problems: list[Problem] = []
    for row in body:
        try:
            _check_row(row, width)
            marked = row.at(index).endswith("+")
            survived = marked if flags is None else _is_censored(row.at(flags), bool(request.censored), seen)
            if marked and not survived:
                raise ModelError("the life ends in + but is flagged as a failure", remedy="correct one of them")
            count = 1 if counts is None else _count(row.at(counts))
            if count + len(lives[False]) + len(lives[True]) > MOST_LIVES:
                raise LimitError(f"a file has more than {MOST_LIVES:,} lives", "take a random sample of them")
            lives[survived] += [_life(row.at(index).removesuffix("+").strip(), decimal)] * count
        except ModelError as error:
            problems += located(error, None, row.line)
            if len(problems) == _MOST_PROBLEMS:
                break
    if problems:
        raise ModelError(problems)
    if lives[True] and not lives[False]:
        raise ModelError(
            "every life is censored, and a law needs at least one observed failure",
            remedy="if some parts failed, check which of censored= and failed= their flags mean",
        )
    return Empirical(tuple(lives[False]), tuple(lives[True]))


def _count(cell: str) -> int:
    if not (whole := re.fullmatch(r"([0-9]{1,15})(?:[.,]00?)?", cell)):
        raise ModelError(f"{quoted(cell)} is not a count", remedy="write a whole number in plain digits")
    return int(whole[1])


def _check_row(row: Row, width: int) -> None:
    if len(row.cells) > width:
        raise ModelError(
            "the row has more cells than the header", remedy="a decimal comma needs semicolons between columns"
        )
    if label := next((cell for cell in row.cells if _SUMMARY.fullmatch(cell.rstrip(":"))), None):
        raise ModelError(f"{quoted(label)} looks like a summary and not a life", remedy="remove the row")


def _decimal_mark(cells: list[str], delimiter: str) -> str:
    """The mark that the column itself shows. 1,234 and 1.234 show nothing, as either may be a thousand."""
    shown, doubtful = {}, {}
    for cell in filter(LIFE.fullmatch, cells):
        if marks := re.findall(r"[.,]", cell):
            last = marks[-1]
            if marks.count(last) > 1:
                shown["." if last == "," else ","] = cell
            elif re.fullmatch(_GROUPED % last + r" ?\+?", cell):
                doubtful[last] = cell
            else:
                shown[last] = cell
    if len(shown) == 2:
        raise ModelError(
            f"{quoted(shown['.'])} and {quoted(shown[','])} differ in their decimal marks", remedy="use one"
        )
    usual = "," if delimiter == ";" else "."
    if not shown and (odd := doubtful.get("." if usual == "," else ",")):
        raise ModelError(
            f"{quoted(odd)} may have a decimal mark or a thousands separator", remedy='add decimal="," or "."'
        )
    return next(iter(shown), usual)


def _life(cell: str, decimal: str) -> Value:
    whole, mark, rest = cell.partition(decimal)
    if re.fullmatch(_GROUPED % " '’.,", whole):
        whole = re.sub(r"\D", "", whole)
    text = whole + "." * bool(mark) + rest
    if not re.fullmatch(NUMBER, text) or "." in whole:
        raise ModelError(
            f"{quoted(cell)} is not a number", remedy=f"write a life as 120{decimal}5, with + if it is censored"
        )
    return NON_NEGATIVE.check("a life", parse_value(text))


def _is_censored(flag: str, marks_censored: bool, seen: set[str]) -> bool:
    if flag in _CENSORED or flag in _FAILED or (flag == "f" and "t" not in seen):  # F is false only beside T
        return flag in _CENSORED
    if flag in _YES or flag in _NO or flag == "f" or (not flag and seen <= _YES | {""}):
        return (flag in _YES) == marks_censored
    raise ModelError(
        f"cannot tell from {quoted(flag)} whether the part failed", remedy="write 1 or 0, or failed or censored"
    )
