"""Find the log in a file: the table and the header that hold the wanted channels.

A wide table, with a column for each channel, is looked for first. Failing that, a table with the
wanted column of times may be a long one, with a row for each time and channel.
"""

import re
import unicodedata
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
# Where the times are if no column is named for them, the surest first. T may be a temperature.
_TIME_HEADINGS = (
    r"t( *[(\[]([mnuμ]?s|sec|min|h|d|(second|minute|hour|day|step)s?)[)\]])?",
    r"(?i)_?((date|elapsed)[ _/]?)?(time([ _]?stamp|[ _](m?s|min|h|utc))?|date)( *[(\[].*)?",
    r"(?i)_?t_?( *[(\[](?!(°|deg)? ?[CFK][)\]]).*)?",
)


@dataclass
class _NearMiss:
    """What the search has met so far, to explain a failure."""

    missing: list[str]
    header: list[Any] = field(default_factory=list)
    error: DriftoptError | None = None
    delimiter: str = ""


def find_cells(content: bytes, wanted: Wanted, options: FileOptions) -> LogCells:
    """The cells of the wanted channels and their times, whatever stands above and beside them."""
    # openpyxl warns of styling that it drops, which is no concern of a log's.
    with long_cells(), warnings.catch_warnings(action="ignore", category=UserWarning):
        miss = _NearMiss(missing=wanted.clock + (wanted.long or wanted.channels))
        for is_long in (True,) if wanted.long else (False, True):
            found: dict[str, LogCells] = {}
            for table in formats.tables_in(content, options):
                if cells := _cells(table, wanted, is_long, miss):
                    found[table.sheet] = cells
                    if not table.sheet:  # the other tables are the same text, split otherwise
                        break
            if len(found) > 1:
                sheets = ", ".join(map(quoted, found))
                raise DriftoptError(f"The sheets {sheets} all have these columns. Give --sheet.")
            if found:
                return found.popitem()[1]
    raise miss.error or _no_columns(miss)


def _cells(table: Table, wanted: Wanted, is_long: bool, miss: _NearMiss) -> LogCells | None:
    names = wanted.long if is_long else wanted.channels
    if table.delimiter == " " and miss.delimiter == "\t" and len(miss.header) > len(names) > 0:
        return None  # tabs gave a header, and spaces would only split its headings
    # Without --long, a failure is best explained by the search for a wide table.
    heading = _heading(table, wanted, names, miss if names else _NearMiss([]))
    if not heading:
        return None
    clock, notes = _chosen_clock(wanted, heading[-1])
    try:
        cells = (long if is_long else wide).collect(table, heading, replace(wanted, clock=clock))
    except long.ChannelsNotFound as error:  # perhaps they are on another sheet
        miss.error = miss.error or error
        return None
    notes += (cells.notes if cells else []) + sorted(table.notes)
    return cells and replace(cells, delimiter=table.delimiter, notes=notes)


def _heading(table: Table, wanted: Wanted, names: list[str], miss: _NearMiss) -> list[Row]:
    """The rows down to the first with the times and all the names, or none if there is none."""
    rows: list[Row] = []
    try:
        for row in islice(table.rows(), _HEADER_WITHIN):
            rows.append(row)
            missing = [name for name in wanted.clock + names if not matching(name, row.cells)]
            if wanted.clock == ["t"]:  # the default, for which any heading of times will do
                missing = ([] if _clocks(wanted, row) else ["t"]) + [n for n in missing if n != "t"]
            # A title such as "Date, 1 May" is no header of a long table, which has three columns.
            if not missing and (names or sum(not is_blank(cell) for cell in row.cells) >= 3):
                return rows
            if len(missing) < len(miss.missing) or not any(miss.header):
                miss.missing, miss.header, miss.delimiter = missing, row.cells, table.delimiter
    except DriftoptError as error:  # perhaps only with this delimiter
        miss.error = miss.error or error
    return []


def _clocks(wanted: Wanted, header: Row) -> list[list[str]]:
    """The headings that may be those of the times, in ranks, of which the surest is first."""
    taken = {place for name in wanted.channels for place in matching(name, header.cells)}
    others = [str(cell) for place, cell in enumerate(header.cells) if place not in taken]
    labels = dict.fromkeys(unicodedata.normalize("NFKC", c).strip("#'\" \u200b") for c in others)
    ranks = ([each for each in labels if re.fullmatch(form, each)] for form in _TIME_HEADINGS)
    return [rank for rank in ranks if rank]


def _chosen_clock(wanted: Wanted, header: Row) -> tuple[list[str], list[str]]:
    """The names of the times' columns, and a note if there was any choice."""
    if wanted.clock != ["t"] or (ranks := _clocks(wanted, header)) == [["t"], ["t"]]:
        return wanted.clock, []
    if len(ranks[0]) > 1:
        either = " or ".join(map(quoted, ranks[0]))
        raise DriftoptError(f"The times may be in {either}. Give --time, twice to join two.")
    return ranks[0], [f"The times are those in {quoted(ranks[0][0])}; --time names another column"]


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
