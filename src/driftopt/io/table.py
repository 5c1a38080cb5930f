"""Find the log in a file: the table and the header that hold the wanted channels.

A wide table, with a column for each channel, is looked for first. Failing that, a table with the
wanted column of times may be a long one, with a row for each time and channel.
"""

import warnings
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from driftopt.arrays import matching
from driftopt.errors import DriftoptError, quoted
from driftopt.io import formats, long, wide
from driftopt.io.columns import LogCells, Wanted, is_blank
from driftopt.io.formats.rows import FileOptions, Row, Table
from driftopt.io.formats.text import long_cells

_HEADER_WITHIN = 200  # rows


@dataclass
class _NearMiss:
    """What the search has met so far, to explain a failure."""

    missing: list[str]
    header: list[Any] = field(default_factory=list)
    error: DriftoptError | None = None


def find_cells(content: bytes, wanted: Wanted, options: FileOptions) -> LogCells:
    """The cells of the wanted channels and their times, whatever stands above and beside them."""
    # openpyxl warns of styling that it drops, which is no concern of a log's.
    with long_cells(), warnings.catch_warnings(action="ignore", category=UserWarning):
        miss = _NearMiss(missing=wanted.clock + (wanted.long or wanted.channels))
        for layout in (_long,) if wanted.long else (_wide, _long):
            found: dict[str, LogCells] = {}
            for table in formats.tables_in(content, options):
                if cells := layout(table, wanted, miss):
                    notes = cells.notes + sorted(table.notes)
                    found[table.sheet] = replace(cells, delimiter=table.delimiter, notes=notes)
                    if not table.sheet:  # the other tables are the same text, split otherwise
                        break
            if len(found) > 1:
                sheets = ", ".join(map(quoted, found))
                raise DriftoptError(
                    f"The sheets {sheets} all have these columns. Name one with --sheet."
                )
            if found:
                return found.popitem()[1]
    raise miss.error or _no_columns(miss)


def _wide(table: Table, wanted: Wanted, miss: _NearMiss) -> LogCells | None:
    heading = _heading(table, wanted.clock + wanted.channels, miss)
    return wide.collect(table, heading, wanted) if heading else None


def _long(table: Table, wanted: Wanted, miss: _NearMiss) -> LogCells | None:
    # Without --long, a failure is best explained by the search for a wide table.
    heading = _heading(table, wanted.clock + wanted.long, miss if wanted.long else _NearMiss([]))
    if not heading:
        return None
    try:
        return long.collect(table, heading[-1], wanted)
    except long.ChannelsNotFound as error:  # perhaps they are on another sheet
        miss.error = miss.error or error
        return None


def _heading(table: Table, names: list[str], miss: _NearMiss) -> list[Row]:
    """The rows down to the first that holds all the names, or none if there is no such header."""
    rows: list[Row] = []
    try:
        for row in islice(table.rows(), _HEADER_WITHIN):
            rows.append(row)
            missing = [name for name in names if not matching(name, row.cells)]
            if not missing:
                return rows
            if len(missing) < len(miss.missing) or not any(miss.header):
                miss.missing, miss.header = missing, row.cells
    except DriftoptError as error:  # perhaps only with this delimiter
        miss.error = miss.error or error
    return []


def _no_columns(miss: _NearMiss) -> DriftoptError:
    seen = ", ".join(quoted(cell, 20) for cell in miss.header[:12] if not is_blank(cell))
    if seen and matching("", miss.header):
        seen = f'a first column without a heading (--time ""), {seen}'
    return DriftoptError(
        f"It has no column {', '.join(map(quoted, miss.missing[:8]))}; the likeliest header holds "
        f"{seen or 'nothing'}. Check the names in the features, or say which columns to use, with "
        "--time, --points, and --gradients or --values. For a row for each time and channel, "
        "give --time and --long."
    )
