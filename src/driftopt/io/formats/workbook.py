"""Excel's .xlsx workbooks, read with openpyxl. Each sheet is one table."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from driftopt import limits
from driftopt.errors import DriftoptError, quoted
from driftopt.io.formats.rows import FileOptions, Row, Table, Unsaved, as_text

_XLSX, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # the first bytes of each
_FORMULA = rb"<(?:\w+:)?f[ />]"
_NONZERO_RESULT = rb"(?:f|/)><(?:\w+:)?v>(?!0<)[^<]"
_SHEET_ROWS = 2**20  # Excel's own limit
_FIRST_DATED_YEAR = 1910  # a workbook counts its days from 1900 or from 1904
_DAMAGED = "It is damaged, or is not an .xlsx workbook. Save it again."


@dataclass(frozen=True)
class _Workbook:
    """openpyxl gives either the saved `values` or the `formulas`, so both views may be open.

    `computed` is False if the saved values of the formulas are only placeholders.
    """

    values: Any
    formulas: Any | None
    computed: bool


def recognises(content: bytes) -> bool:
    return content.startswith((_XLSX, _OLD_EXCEL))


def tables(content: bytes, options: FileOptions) -> Iterator[Table]:
    if content.startswith(_OLD_EXCEL):
        raise DriftoptError("It is an old or encrypted Excel file. Save it as plain .xlsx or CSV.")
    try:
        book = _open(content)
    except DriftoptError:
        raise
    except Exception:  # openpyxl has no error type of its own for a broken file
        raise DriftoptError(_DAMAGED) from None
    if options.sheet and options.sheet not in book.values.sheetnames:
        known = ", ".join(map(quoted, book.values.sheetnames))
        raise DriftoptError(f"It has no sheet {quoted(options.sheet)}. Use one of {known}.")
    for sheet in book.values.worksheets:
        if options.sheet in (None, sheet.title):
            yield Table(rows=partial(_rows, book, sheet.title), sheet=sheet.title)


def _open(content: bytes) -> _Workbook:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked = sum(part.file_size for part in archive.infolist())
    limits.require_at_most(unpacked, 3 * limits.FILE_BYTES, "unpacked bytes", "Use a part.")
    sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    with_formulas = [sheet for sheet in sheets if re.search(_FORMULA, sheet)]
    # Some libraries save 0 as the value of every formula, and ask for them to be computed.
    has_results = any(re.search(_NONZERO_RESULT, sheet) for sheet in with_formulas)
    books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    asks_to_compute = any(b'fullCalcOnLoad="1"' in book for book in books)
    load = partial(openpyxl.load_workbook, read_only=True)
    return _Workbook(
        values=load(io.BytesIO(content), data_only=True),
        formulas=load(io.BytesIO(content), data_only=False) if with_formulas else None,
        computed=has_results or not asks_to_compute,
    )


def _rows(book: _Workbook, title: str) -> Iterator[Row]:
    try:
        views = [view[title] for view in (book.values, book.formulas) if view]
        for view in views:
            view.reset_dimensions()  # some writers state a wrong size
        for number, row in enumerate(zip(*(view.iter_rows() for view in views)), start=1):
            if number > _SHEET_ROWS:
                raise ValueError
            saved, typed = row[0], row[-1]
            if saved:
                yield Row(number, [_value(*pair, book.computed) for pair in zip(saved, typed)])
    except Exception:
        raise DriftoptError(_DAMAGED) from None


def _value(saved: Any, typed: Any, computed: bool) -> Any:
    """The saved value of what was typed in a cell. A date has a time only if it shows one."""
    value = saved.value
    if typed.data_type == "f" and saved.data_type != "str" and (value is None or not computed):
        return Unsaved(getattr(typed.value, "text", typed.value))
    if isinstance(value, datetime.datetime):
        shown = re.sub(r'\[.*?\]|".*?"', "", saved.number_format.lower())
        if value.year < _FIRST_DATED_YEAR and not re.search("[dy]", shown):
            # A time past midnight, which openpyxl makes a date. It becomes such as 25:30:00.
            from openpyxl.utils.datetime import to_excel

            days = int(to_excel(value, saved.parent.parent.epoch))
            return f"{24 * days + value.hour}{value.time().isoformat()[2:]}"
        if value.time() == datetime.time() and "h" not in shown:
            value = value.date()
    return as_text(value)
