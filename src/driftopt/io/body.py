"""What each row below a header is: data, a comment, a row of units, or another header.

This is decided here alone, for every layout. A later header starts another export, whose columns
may stand in another order.
"""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from driftopt.arrays import matching, unit_in
from driftopt.errors import DriftoptError, quoted
from driftopt.io.columns import is_blank, is_sheet_error
from driftopt.io.dates import share_of_dates
from driftopt.io.formats.rows import Row, Table, Unsaved
from driftopt.io.numbers import is_number

_ABSENT = sys.maxsize  # the place of a column that a header lacks, at which every row is blank
_LIKE_A_TIME = re.compile(r"^\W*\d|\b\d{4}\b")  # a quick test that spares most rows the others


class Header(NamedTuple):
    """A header's `row`, and the `places` in it of the wanted columns."""

    row: Row
    places: list[int]

    def pick(self, row: Row) -> list[Any]:
        return [row.at(place) for place in self.places]


@dataclass(frozen=True)
class Body:
    """The rows below a `heading`, whose last row is the first header.

    `names` are the wanted columns, the times' first. Reading the rows adds `notes`, by topic.
    """

    table: Table
    heading: list[Row]
    names: list[str]
    notes: dict[str, str] = field(default_factory=dict)
    _units: dict[tuple[str, str], str] = field(default_factory=dict)

    def __iter__(self) -> Iterator[tuple[Header, Row]]:
        """Each row of data, with the header in force."""
        header = self._adopted(self._header(self.heading[-1]))
        offered: Header | None = None  # a comment that may be a header without some columns
        units_rows: int | None = 0  # since the header; None once its data have begun
        for row in self._below():
            comment = self._is_comment(row, header)
            if later := self._as_header(row, header, comment):
                if comment and _ABSENT in later.places:
                    offered = later
                else:
                    header = header if row.cells == header.row.cells else self._adopted(later)
                    offered, units_rows = None, 0
            elif comment:
                continue
            elif units_rows is not None and _are_units(header.pick(row)):
                if not units_rows:
                    self._require_same_units("row", row, header.pick(row))
                units_rows += 1
            else:
                if offered and len(offered.row.cells) == len(row.cells):
                    header = self._adopted(offered)
                offered = units_rows = None
                yield header, row

    def _below(self) -> Iterator[Row]:
        """All but blank rows, Markdown's fences, and the titles that each joined export repeats."""
        titles = [row.cells for row in self.heading[:-1]]
        for row in islice(self.table.rows(), len(self.heading), None):
            if not (all(map(is_blank, row.cells)) or row.cells[0] == "```" or row.cells in titles):
                yield row

    def _is_comment(self, row: Row, header: Header) -> bool:
        """Whether the row starts with a # that is not part of an error, as #REF!, or of a label.

        In a column that is not wanted, #7 is a label unless other rows start as 7 does.
        """
        first = str(row.cells[0]).strip()
        if not first.startswith("#"):
            return False
        if is_sheet_error(first):
            return all(map(is_blank, row.cells[1:]))
        timed = _LIKE_A_TIME.search(str(row.at(header.places[0])))
        if not timed or (self.table.delimiter and len(row.cells) <= max(header.places) < _ABSENT):
            return True
        label = 0 not in header.places and _start(first[1:]) not in self._usual_starts
        fate = "read as data" if label else "left out"
        self.notes.setdefault(fate, f"Rows that start with #, as row {row.number} does, are {fate}")
        return not label

    @cached_property
    def _usual_starts(self) -> set[str]:
        return {"other", *(_start(str(row.cells[0])) for row in self._below())}

    def _as_header(self, row: Row, header: Header, comment: bool) -> Header | None:
        """The row as a header, if it names all columns, or has no number and the times or most."""
        time = header.places[0]
        timed = _LIKE_A_TIME.search(str(row.at(time)))
        if timed and not comment and header.row.at(time) not in row.cells:
            return None
        later = self._header(row)
        lacking = later.places.count(_ABSENT)
        enough = (self.names[0] and later.places[0] != _ABSENT) or 2 * lacking < len(self.names)
        return later if not lacking or (enough and not any(map(is_number, row.cells))) else None

    def _header(self, row: Row) -> Header:
        return Header(row, [min(matching(name, row.cells), default=_ABSENT) for name in self.names])

    def _adopted(self, header: Header) -> Header:
        self._require_same_units("header", header.row, list(map(unit_in, header.pick(header.row))))
        for name, place in zip(self.names, header.places):
            if name and place == _ABSENT:
                note = f"The header in row {header.row.number} has no {quoted(name)}"
                self.notes.setdefault("lacking", note)
        return header

    def _require_same_units(self, source: str, row: Row, units: list[Any]) -> None:
        for name, cell in zip(self.names, units):
            unit = str(cell or "").strip("()[] ")
            if unit and (above := self._units.setdefault((source, name), unit)) != unit:
                raise DriftoptError(
                    f"Row {row.number}: {quoted(name)} is in {quoted(unit)} here, and in "
                    f"{quoted(above)} above. Export all parts in one unit."
                )


def _start(text: str) -> str:
    return "digit" if text[:1].isdigit() else "letter" if text[:1].isalpha() else "other"


def _are_units(cells: list[Any]) -> bool:
    """Whether the cells, the time's first, are words alone. The unit of a pure number may be 1."""
    if any(is_sheet_error(cell) or isinstance(cell, Unsaved) for cell in cells):
        return False
    if str(cells[0]).strip()[:1].isdigit() or share_of_dates(cells[:1]):
        return False
    texts = [str(cell).strip("()[] ") for cell in cells if not is_blank(cell)]
    words = [text for text in texts if text != "1"]
    return bool(words) and not any(map(is_number, words))
