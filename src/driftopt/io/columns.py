"""The cells of a log's channels, before they are read as numbers.

A channel is one logged quantity: a setting, which is a variable of the cost, or a reading.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from driftopt.arrays import matching
from driftopt.errors import DriftoptError, quoted
from driftopt.io.formats.rows import Row, Unsaved

# #REF! and its like in any language, and the #### of a column too narrow for its numbers.
_SHEET_ERROR = re.compile(r"#[^\sa-z#!?]+[!?]|#N/?[ABDV]|#{3,}|Err:[0-9]+")


@dataclass(frozen=True)
class Wanted:
    """The names of the `clock`'s one or two columns, and of the `channels`, settings first.

    `long` has the columns of a long table, if the user gave them: of names, and last of numbers.
    """

    clock: list[str]
    channels: list[str]
    long: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Column:
    """The cells of one name, with their row numbers. `place` orders the columns of a table."""

    name: str
    place: int
    rows: list[int]
    cells: list[Any]

    @classmethod
    def of(cls, name: str, place: int, rows: list[Row]) -> "Column":
        return cls(name, place, [row.number for row in rows], [row.at(place) for row in rows])

    def part(self, indices: Iterable[int]) -> "Column":
        kept = list(indices)
        return replace(self, rows=[self.rows[k] for k in kept], cells=[self.cells[k] for k in kept])

    def refusal(self, k: int, problem: str) -> DriftoptError:
        """The error for cell k. `problem` continues a sentence that starts with the cell's text."""
        cell = self.cells[k]
        if isinstance(cell, Unsaved):
            problem = "is a formula with no saved value. Open the file in a spreadsheet and save it"
        elif is_sheet_error(cell):
            problem = "is a spreadsheet's error. Mend the cell there, or delete the row"
        where = f"Row {self.rows[k]}, column {quoted(self.name)}"
        return DriftoptError(f"{where}: {quoted('' if cell is None else cell)} {problem}.")


@dataclass(frozen=True)
class LogCells:
    """The cells of the `clock` and of each of the `channels`.

    In a wide table they all have the same rows. If the channels have `own_times`, the clock holds
    the times of the first channel, then those of the second, and so on. `notes` say how the table
    was read, and `doubts` what may be wrong with that.
    """

    clock: Column
    channels: list[Column]
    own_times: bool = False
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def paired_by_position(self, n: int) -> "LogCells":
        """With the readings reordered, so that y1 belongs to the leftmost of the n settings."""
        leftmost_first = sorted(range(n), key=lambda k: self.channels[k].place)
        readings = [self.channels[n + leftmost_first.index(k)] for k in range(n)]
        return replace(self, channels=self.channels[:n] + readings)


def places_in(header: Row, names: list[str]) -> list[int]:
    """The column of each name, counted from 0. Each name must have one of its own."""
    matches = [matching(name, header.cells) for name in names]
    for name, own in zip(names, matches):
        if not own:
            raise DriftoptError(
                f"Row {header.number} is a header without {quoted(name)}. Add that column or "
                "delete that export. If the row is only a comment, delete it."
            )
        if len(own) > 1:
            both = f"columns {own[0] + 1} and {own[1] + 1} are both {quoted(name)}"
            raise DriftoptError(f"Row {header.number}: {both}. Rename one.")
        if matches.count(own) > 1:
            raise DriftoptError(f"The column {quoted(name)} is wanted twice. Name each once.")
    return [place for (place,) in matches]


def clock_column(names: list[str], places: Iterable[int], rows: list[Row]) -> Column:
    """The column of times. A column of dates and one of times of day are joined by a space."""
    parts = [Column.of(name, place, rows) for name, place in zip(names, places)]
    if len(parts) == 1:
        return parts[0]
    pairs = zip(*(part.cells for part in parts))
    cells = [" ".join("?" if is_blank(cell) else str(cell) for cell in pair) for pair in pairs]
    return replace(parts[0], name=" ".join(names), cells=cells)


def is_sheet_error(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_SHEET_ERROR.fullmatch(cell.strip()))


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())
