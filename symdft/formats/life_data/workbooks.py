"""The rows of one sheet of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from itertools import islice

from symdft.errors import LimitError, ModelError, SymdftError
from symdft.formats.expressions import quoted
from symdft.formats.life_data.spreadsheets import MOST_LIVES, Row, folded

_MOST_BYTES = 200_000_000  # once unpacked
_MOST_COLUMNS = 200


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\3\4")


def read_sheet(data: bytes, sheet: str | None, decimal: str) -> tuple[list[Row], list[str]]:
    """The rows that hold anything, of the sheet with this title or else the first; and the titles of all sheets.

    A formula gives its saved value.
    """
    try:
        with warnings.catch_warnings(action="ignore"):  # they concern styles
            return _rows(data, sheet, decimal)
    except (SymdftError, TimeoutError):
        raise
    except Exception:  # openpyxl passes on whatever its readers of zip and XML raise
        raise ModelError("is no .xlsx workbook, or it is damaged", remedy="save it again, or as CSV") from None


def _rows(data: bytes, sheet: str | None, decimal: str) -> tuple[list[Row], list[str]]:
    import openpyxl

    if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _MOST_BYTES:
        raise LimitError("a workbook is too large", "save the sheet of the lives by itself")
    sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
    named = [each for each in sheets if sheet is None or folded(each.title) == folded(sheet)]
    titles = [quoted(each.title) for each in sheets[:20]]
    if not named:
        raise ModelError(f"has no sheet {quoted(sheet or '')}", remedy=f"choose from {', '.join(titles)}")
    named[0].reset_dimensions()  # some programs state them wrongly
    rows = []
    for line, values in enumerate(islice(named[0].iter_rows(values_only=True), 2**20), 1):
        cells = [_text(value, decimal) for value in values[:_MOST_COLUMNS]]
        while cells and not cells[-1]:
            cells.pop()
        rows += [Row(line, cells)] * bool(cells)
        if len(rows) > MOST_LIVES + 100:
            raise LimitError(f"a sheet has more than {MOST_LIVES:,} lives", "take a random sample of them")
    return rows, titles


def _text(value: object, decimal: str) -> str:
    if isinstance(value, float):  # with three decimals, it would pass for a whole number in groups of thousands
        return re.sub(r"\.\d{3}$", r"\g<0>0", repr(value)).replace(".", decimal)
    return "" if value is None else folded(str(value))
