"""What every file format gives: tables of numbered rows, whose cells are text, numbers or None."""

import datetime
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np


class Row(NamedTuple):
    """`number` counts the file's rows from 1, for messages."""

    number: int
    cells: list[Any]

    def at(self, place: int) -> Any:
        """The cell in this column, or None if the row ends before it."""
        return self.cells[place] if place < len(self.cells) else None


@dataclass(frozen=True)
class FileOptions:
    """What the user said of the file: the `encoding` of text, or the one `sheet` to read."""

    encoding: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Table:
    """One sheet of a file, or its text split at one `delimiter`. `rows()` reads it from the top.

    In delimited text a lost cell shifts its neighbours, so rows are checked against the header.
    R puts the names of its rows in quotation marks, which `quotes_first_cell` reports.
    Reading the rows may add sentences to `notes`.
    """

    rows: Callable[[], Iterator[Row]]
    sheet: str = ""
    delimiter: str = ""
    quotes_first_cell: bool = False
    notes: set[str] = field(default_factory=set)


class Unsaved(str):
    """A workbook's formula whose value was never computed."""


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
