"""Delimited text, such as CSV and TSV, in any usual encoding.

Neither the encoding nor the delimiter is guessed. Each combination is offered as a table, and the
first in which the wanted columns are found is the right one.
"""

import codecs
import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from driftopt import limits
from driftopt.errors import DriftoptError, quoted
from driftopt.io.formats.rows import FileOptions, Row, Table

_DELIMITERS = ",;\t| "
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
# Numbers read alike in all of these, so only the columns' names can tell them apart.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "mac_roman", "cp850", "cp932", "gb18030")
_END = "\ue000"  # a line after the last, which only an unclosed quotation takes into a cell
_ROWS_COMPARED = 200  # with the last row, to see whether it is whole
_FEWEST_COMPARED = 10  # cells; fewer may have one length by chance
_DIGITS_AND_UNIT = re.compile(r"\s*[-+−]?[0-9]*(?P<decimals>[.,][0-9]*)?(?P<rest>.*)", re.S)


def recognises(content: bytes) -> bool:
    return True


def tables(content: bytes, options: FileOptions) -> Iterator[Table]:
    if options.sheet:
        raise DriftoptError("It is not a workbook, so it has no sheets. Leave out the sheet.")
    for decoded in _decodings(content, options.encoding):
        text = decoded.replace("\ufeff", "").rstrip("\x1a\0")
        lines = re.split("[\r\n]+", text[-10_000:].rstrip())
        quotes = next((line for line in lines[::-1] if line[:1] != "#"), "").startswith('"')
        for delimiter in _DELIMITERS:
            notes: set[str] = set()
            rows = partial(_whole_rows, text, delimiter, notes)
            yield Table(rows, delimiter=delimiter, quotes_first_cell=quotes, notes=notes)


@contextmanager
def long_cells() -> Iterator[None]:
    """Lift the limit of the csv module on a cell's length, which holds for the whole process."""
    before = csv.field_size_limit(limits.FILE_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _decodings(content: bytes, encoding: str | None) -> Iterator[str]:
    """The text in the encoding that is given or marked, or in UTF-8, or else in each code page."""
    declared = encoding or _wide_encoding(content)
    try:
        yield content.decode(declared or "utf-8")
    except (LookupError, UnicodeError):
        if declared:
            raise DriftoptError(f"It is not {quoted(declared)} text. Save it as UTF-8.") from None
        yield from (content.decode(page, errors="replace") for page in _CODE_PAGES)


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, as shown by a byte-order mark or by zeros in every other byte."""
    for name, marks in _BYTE_ORDER_MARKS.items():
        if content.startswith(marks):
            return name
    start = content[:400]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def _whole_rows(text: str, delimiter: str, notes: set[str]) -> Iterator[Row]:
    """The rows, without a last one that a logger has not finished writing."""
    finished = text.rstrip(" \t").endswith(("\n", "\r"))
    recent: deque[Row] = deque(maxlen=_ROWS_COMPARED + 1)
    for row in _rows(text, delimiter, finished):
        if recent:
            yield recent[-1]
        recent.append(row)
    if recent and not finished and _is_cut_short(recent[-1], list(recent)[:-1]):
        notes.add(f"Left out: the last row, {recent[-1].number}, which is only half written")
    elif recent:
        yield recent[-1]


def _rows(text: str, delimiter: str, finished: bool) -> Iterator[Row]:
    def lines() -> Iterator[str]:
        for line in io.StringIO(text, newline=None):
            if line[0] == "#" and line.count('"') % 2 and reader.line_num < number:
                line = line.replace('"', "")  # a comment ends with its line, whatever it opens
            yield " ".join(line.split()).replace("# ", "#") + "\n" if delimiter == " " else line
        yield _END

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    # A cell of several lines is a note, unless it has swallowed rows of numbers or the file's end.
    numeric = rf"[{delimiter}] *-?[0-9][-+.,:0-9eE]*"
    swallowed = re.compile(rf"\n[^\n]{{0,200}}?{numeric}{numeric}(?:[{delimiter}\n]|$)|{_END}$")
    number = 1
    for cells in reader:
        extra_lines = reader.line_num - number
        being_written = not finished and extra_lines == 1 and cells[-1].endswith(_END)
        if extra_lines and not being_written and any(map(swallowed.search, cells)):
            raise DriftoptError(f"Row {number}: a cell never ends. Close its quotation mark.")
        if cells and cells != [_END]:
            yield Row(number, cells)
        number = reader.line_num + 1


def _is_cut_short(last: Row, earlier: list[Row]) -> bool:
    """Whether the row lacks cells, or the end of its last cell, that the rows above all have."""
    if last.cells[-1].endswith(_END):
        return True
    if len(earlier) < 2 or last.cells[0].startswith(("#", "```")):
        return False
    if len(last.cells) < min(len(row.cells) for row in earlier[-2:]):
        return True
    above = [row.at(len(last.cells) - 1) for row in earlier[1:]]
    return _is_cut_number(last.cells[-1], [cell for cell in above if cell])


def _is_cut_number(cell: str, above: list[str]) -> bool:
    """Whether the cell is like 3.6 below 1.463 and 0.078, or like 3.69 below 1.5 W and 0.07 W."""
    endings = [_ending(each) for each in above if re.match(r"\s*[-+−]?[0-9]", each)]
    if len(endings) < _FEWEST_COMPARED or not re.match(r"\s*[-+−]?[0-9]", cell):
        return False
    decimals, rest = _ending(cell)
    if re.search(r"[0-9][eE][-+]?$", cell):
        return True
    if all(other.startswith(rest) and other != rest for _, other in endings):
        return True
    lengths = {length for length, _ in endings}
    if len(lengths) > 1:
        telling = 3  # digits; such numbers differ in length anyway
    else:  # a writer that drops final zeros may not have met one yet
        telling = 1 if any(each.rstrip().endswith("0") for each in above) else 2
    return not rest and min(lengths) - decimals >= telling


def _ending(number: str) -> tuple[int, str]:
    """The length of the decimals with their mark, and the form of what follows, such as e+00."""
    parts = _DIGITS_AND_UNIT.fullmatch(number.rstrip())
    assert parts  # every part of the pattern may be empty
    return len(parts["decimals"] or ""), re.sub("[0-9]", "0", parts["rest"]).replace("-", "+")
