"""From a file's bytes to numbered rows: text in any encoding and dialect, or a workbook."""

import codecs
import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any

import numpy as np

from driftopt import limits
from driftopt.errors import DriftoptError, quoted

Row = tuple[int, list[Any]]  # its number in the file, from 1, and its cells

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Numbers read alike in all of these; the first in which the column names are found is right.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "mac_roman", "cp850", "cp932", "gb18030")
_END = "\ue000"  # a line after the last, which only an unclosed quotation takes into a cell
_FORMULA = rb"<(?:\w+:)?f[ />]"
_SAVED_RESULT = rb"(?:f|/)><(?:\w+:)?v>(?!0<)[^<]"


class Unsaved(str):
    """A workbook's formula whose value was never computed."""


@contextmanager
def lenient() -> Iterator[None]:
    """Rows are to be read within this: a note may be long, and a sheet's styling is no concern."""
    longest = csv.field_size_limit(limits.FILE_BYTES)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            yield
    finally:
        csv.field_size_limit(longest)


def as_text(value: Any) -> Any:
    """A date, time or duration as ISO text; anything else as it is."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.kind}8[us]").item()
    if isinstance(value, datetime.timedelta):
        clock = datetime.datetime.min + (value - datetime.timedelta(value.days))
        return f"{value.days} days {clock.time()}"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value) if hasattr(value, "to_timestamp") else value  # a period of pandas


def dialects(content: bytes, encoding: str | None) -> Iterator[tuple[str, Iterator[Row]]]:
    for text in _decodings(content, encoding):
        for delimiter in ",;\t| ":
            yield delimiter, _text_rows(text.replace("\ufeff", "").rstrip("\x1a\0"), delimiter)


def _decodings(content: bytes, encoding: str | None) -> Iterator[str]:
    declared = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:400]
    if not declared and start.count(0) > len(start) / 4:  # UTF-16 without its mark
        declared = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        yield content.decode(declared or "utf-8")
    except (LookupError, UnicodeError):
        if declared:
            raise DriftoptError(f"It is not {quoted(declared)} text. Save it as UTF-8.") from None
        yield from (content.decode(page, errors="replace") for page in _CODE_PAGES)


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text, newline=None)
    if delimiter == " ":
        lines = (" ".join(line.split()).replace("# ", "#") + "\n" for line in lines)
    reader, number = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True), 1
    # Two stray quotation marks enclose the rows between them, which a note's lines do not resemble.
    cell = rf"[{delimiter}] *-?[0-9][-+.,:0-9eE]*"
    swallowed = re.compile(rf"\n[^\n]{{0,200}}?{cell}{cell}(?:[{delimiter}\n]|$)|{_END}$")
    for row in reader:
        if reader.line_num > number and any(map(swallowed.search, row)):
            raise DriftoptError(f"Row {number}: a cell never ends. Close its quotation mark.")
        if row and row != [_END]:
            yield number, row
        number = reader.line_num + 1


def sheets(content: bytes, only: str | None) -> Iterator[tuple[str, Iterator[Row]]]:
    import openpyxl

    damaged = DriftoptError("It is damaged, or is not an .xlsx workbook. Save it again.")

    def rows(title: str) -> Iterator[Row]:
        try:
            for each in books:
                each[title].reset_dimensions()  # some writers state a wrong size
            both = zip(*(each[title].iter_rows() for each in books))
            for number, row in enumerate(islice(both, 2 * limits.ROWS + 1), start=1):
                if row[0]:
                    yield number, [_value(*pair, computed) for pair in zip(row[0], row[-1])]
        except Exception:  # openpyxl has no error type of its own for a broken file
            raise damaged from None

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(part.file_size for part in archive.infolist())
        limits.require_at_most(unpacked, 3 * limits.FILE_BYTES, "unpacked bytes", "Use a part.")
        parts = [archive.read(name) for name in archive.namelist() if "worksheets/" in name]
        with_formulas = [part for part in parts if re.search(_FORMULA, part)]
        # Some libraries save 0 as the value of every formula, and ask for them to be computed.
        computed = any(re.search(_SAVED_RESULT, part) for part in with_formulas) or not any(
            b'fullCalcOnLoad="1"' in archive.read(name)
            for name in archive.namelist()
            if name.endswith("workbook.xml")
        )
        books = [
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
            for values in ((True, False) if with_formulas else (True,))
        ]
    except DriftoptError:
        raise
    except Exception:
        raise damaged from None
    if only and only not in books[0].sheetnames:
        known = ", ".join(map(quoted, books[0].sheetnames))
        raise DriftoptError(f"It has no sheet {quoted(only)}. Use one of {known}.")
    yield from ((s.title, rows(s.title)) for s in books[0].worksheets if only in (None, s.title))


def _value(cell: Any, typed: Any, computed: bool) -> Any:
    """The saved value of what was `typed` in a cell. A date has a time only if it shows one."""
    value = cell.value
    if typed.data_type == "f" and cell.data_type != "str" and (value is None or not computed):
        return Unsaved(getattr(typed.value, "text", typed.value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value if "h" in cell.number_format.lower() else value.date()
    if isinstance(value, datetime.timedelta | datetime.time | datetime.date):
        return as_text(value)
    return value
