"""From a file to the cells of the wanted columns, whatever its encoding, delimiter or layout."""

import codecs
import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from driftopt import limits
from driftopt.errors import DriftoptError, quoted

Row = tuple[int, list[Any]]  # its number in the file, from 1, and its cells

_HEADER_WITHIN = 200  # rows
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Numbers read alike in all of these; the first in which the column names are found is right.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "mac_roman", "cp850", "cp932", "gb18030")
# Ever looser ways to compare a header with a name: as is; without case and spaces; without a unit.
_SPELLINGS: tuple[Callable[[str], str], ...] = (
    str.strip,
    lambda text: re.sub(
        r"[\s_#\ufeff\u200b'\"]", "", unicodedata.normalize("NFKC", text)
    ).casefold(),
    lambda text: _SPELLINGS[1](re.sub(r"[(\[][^()\[\]]*[)\]]\s*$", "", text)),
)


@dataclass(frozen=True)
class Column:
    """The cells under one header, with their row numbers. `place` counts columns from 0."""

    name: str
    place: int
    rows: list[int]
    cells: list[Any]

    def refusal(self, k: int, problem: str) -> DriftoptError:
        where = f"Row {self.rows[k]}, column {quoted(self.name)}"
        return DriftoptError(f"{where}: {quoted(self.cells[k])} {problem}.")


def read_columns(
    content: bytes, names: Sequence[str], encoding: str | None = None, sheet: str | None = None
) -> tuple[list[Column], str]:
    """The named columns, and the delimiter, which is empty for a workbook."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DriftoptError("It is an old or encrypted Excel file. Save it as plain .xlsx or CSV.")
    is_workbook = content.startswith(b"PK\x03\x04")
    if sheet and not is_workbook:
        raise DriftoptError("It is not a workbook, so it has no sheets. Leave out the sheet.")
    closest: tuple[int, list[str], list[Any]] = (0, list(names), [])
    found = []
    for label, rows in _sheets(content, sheet) if is_workbook else _dialects(content, encoding):
        for number, header in islice(rows, _HEADER_WITHIN):
            places = [_places(name, header) for name in names]
            missing = [name for name, matches in zip(names, places) if not matches]
            if not missing:
                found.append((label, _collect(names, places, (number, header), rows, is_workbook)))
                break
            if len(names) - len(missing) > closest[0] or not any(closest[2]):
                closest = (len(names) - len(missing), missing, header)
        if found and not is_workbook:
            return found[0][1], label
    if len(found) > 1:
        sheets = ", ".join(quoted(label) for label, _ in found)
        raise DriftoptError(f"The sheets {sheets} all have these columns. Name one with --sheet.")
    if found:
        return found[0][1], ""
    seen = ", ".join(quoted(cell, 20) for cell in closest[2][:12] if cell not in ("", None))
    raise DriftoptError(
        f"It has no column {', '.join(map(quoted, closest[1][:8]))}; the likeliest header holds "
        f"{seen or 'nothing'}. Check the names in the features, or say which columns to use."
    )


def _places(name: str, header: list[Any]) -> list[int]:
    for spelling in _SPELLINGS:
        wanted = spelling(name)
        texts = (cell if isinstance(cell, str) and len(cell) < 200 else "" for cell in header)
        if matches := [i for i, text in enumerate(texts) if text and spelling(text) == wanted]:
            return matches
    return []


def _collect(
    names: Sequence[str], places: list[list[int]], head: Row, rows: Iterable[Row], ragged: bool
) -> list[Column]:
    number, header = head
    for name, matches in zip(names, places):
        if len(matches) > 1:
            raise DriftoptError(
                f"Row {number}: columns {matches[0] + 1} and {matches[1] + 1} are both "
                f"{quoted(name)}. Rename one."
            )
        if places.count(matches) > 1:
            raise DriftoptError(
                f"The column {quoted(name)} is wanted twice. Give each its own name."
            )
    numbers: list[int] = []
    columns = [Column(name, place, numbers, []) for name, (place,) in zip(names, places)]
    for number, row in rows:
        cells = [row[column.place] if column.place < len(row) else None for column in columns]
        if (
            all(map(_blank, cells))
            or row == header
            or (str(row[0]).startswith("#") and columns[0].place == 0)
        ):
            continue
        if not ragged and not all(map(_blank, row[len(header) :])):
            raise DriftoptError(
                f"Row {number}, column {len(header) + 1}: the row has more cells than the header. "
                "If commas are decimal marks, separate the columns with semicolons."
            )
        # A cell lost from the middle of a row would shift the others into the wrong columns.
        if not ragged and len(row) <= max(column.place for column in columns) and len(row) > 1:
            raise DriftoptError(
                f"Row {number}, column {len(row) + 1}: the row has {len(row)} cells and the header "
                f"{len(header)}. Keep the delimiters around an empty cell."
            )
        numbers.append(number)
        limits.require_at_most(len(numbers), limits.ROWS, "rows", "Use a part of the log.")
        for column, cell in zip(columns, cells):
            column.cells.append(cell)
    return columns


def _blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _dialects(content: bytes, encoding: str | None) -> Iterator[tuple[str, Iterator[Row]]]:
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
        lines = (" ".join(line.split()).replace("# ", "#") for line in lines)
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            if reader.line_num > number + 20:
                raise csv.Error
            if row:
                yield number, row
            number = reader.line_num + 1
    except csv.Error:
        raise DriftoptError(f"Row {number}: a cell never ends. Close its quotation mark.") from None


def _sheets(content: bytes, only: str | None) -> Iterator[tuple[str, Iterator[Row]]]:
    import openpyxl

    damaged = DriftoptError("It is damaged, or is not an .xlsx workbook. Save it again.")

    def rows(sheet: Any) -> Iterator[Row]:
        try:
            sheet.reset_dimensions()  # some writers state a wrong size
            for number, row in enumerate(islice(sheet.iter_rows(), 2 * limits.ROWS + 1), start=1):
                if row:
                    yield number, [_value(cell) for cell in row]
        except Exception:  # openpyxl has no error type of its own for a broken file
            raise damaged from None

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        limits.require_at_most(unpacked, 3 * limits.FILE_BYTES, "unpacked bytes", "Use a part.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except DriftoptError:
        raise
    except Exception:
        raise damaged from None
    if only and only not in book.sheetnames:
        known = ", ".join(map(quoted, book.sheetnames))
        raise DriftoptError(f"It has no sheet {quoted(only)}. Use one of {known}.")
    yield from ((s.title, rows(s)) for s in book.worksheets if only in (None, s.title))


def _value(cell: Any) -> Any:
    """A workbook's date as ISO text, without a time of day if it shows none."""
    value = cell.value
    if not isinstance(value, datetime.datetime):
        return value
    is_day = value.time() == datetime.time() and "h" not in cell.number_format.lower()
    return value.date().isoformat() if is_day else value.isoformat()
