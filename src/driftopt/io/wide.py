"""A wide table: a column for each channel, and one of times for all or one beside each."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import Any

from driftopt import limits
from driftopt.arrays import matching
from driftopt.errors import DriftoptError, quoted
from driftopt.io.columns import Column, LogCells, Wanted, clock_column, is_blank, is_sheet_error
from driftopt.io.formats.rows import Row, Table, Unsaved

_NUMBER = re.compile(r"[-+−(' ]*[.,]?[0-9][0-9.,' ]*(?:[eE][-+]?[0-9]+)?[) ]*")
_DATE = re.compile(r"[0-9][^0-9]+[0-9]|[0-9]{4}")  # in any form: two fields, or a year
_MOST_REPEATS = 0.75  # of the gaps in a column that is taken for the times


def collect(table: Table, heading: list[Row], wanted: Wanted) -> LogCells:
    """The wanted columns below the header, which is the last row of the `heading`."""
    header = heading[-1]
    if own_clocks := _own_clocks(header, wanted):
        return _side_by_side(table, heading, wanted, own_clocks)
    places = places_in(header, wanted.clock + wanted.channels)
    rows = _body(table, heading, places)
    if table.delimiter:
        if _has_row_names(rows, header, places, table.quotes_first_cell):
            rows = [Row(row.number, row.cells[1:]) for row in rows]
        require_aligned(rows, header, max(places))
    clock, channels = places[: len(wanted.clock)], places[len(wanted.clock) :]
    return LogCells(
        clock=clock_column(wanted.clock, clock, rows),
        channels=[Column.of(name, place, rows) for name, place in zip(wanted.channels, channels)],
    )


def places_in(header: Row, names: list[str]) -> list[int]:
    """The column of each name, counted from 0. Each name must have one of its own."""
    matches = [matching(name, header.cells) for name in names]
    for name, own in zip(names, matches):
        if len(own) > 1:
            raise DriftoptError(
                f"Row {header.number}: columns {own[0] + 1} and {own[1] + 1} are both "
                f"{quoted(name)}. Rename one."
            )
        if matches.count(own) > 1:
            raise DriftoptError(
                f"The column {quoted(name)} is wanted twice. Give each its own name."
            )
    return [place for (place,) in matches]


def require_aligned(rows: Iterable[Row], header: Row, last_wanted: int) -> None:
    """Refuse a row of text with a cell too many or too few, which shifts the others."""
    width = len(header.cells)
    for number, cells in rows:
        if not all(map(is_blank, cells[width:])):
            raise DriftoptError(
                f"Row {number}, column {width + 1}: the row has more cells than the header. "
                "Give every column a heading. If commas are decimal marks, separate the columns "
                "with semicolons."
            )
        if 1 < len(cells) <= last_wanted:
            raise DriftoptError(
                f"Row {number}, column {len(cells) + 1}: the row has {len(cells)} cells and the "
                f"header {width}. Keep the delimiters around an empty cell."
            )


def _own_clocks(header: Row, wanted: Wanted) -> list[int]:
    """For a header like Time, a, Time, b: the column of times to the left of each channel."""
    clocks = matching(wanted.clock[0], header.cells)
    if len(wanted.clock) > 1 or len(clocks) == 1:
        return []
    channels = places_in(header, wanted.channels)
    own = [max((clock for clock in clocks if clock < place), default=-1) for place in channels]
    return own if min(own) >= 0 and len(set(own)) > 1 else []


def _side_by_side(table: Table, heading: list[Row], wanted: Wanted, clocks: list[int]) -> LogCells:
    places = places_in(heading[-1], wanted.channels)
    rows = _body(table, heading, clocks + places)
    if table.delimiter:
        require_aligned(rows, heading[-1], last_wanted=0)  # a channel may end before the others
    channels, stamps = [], []
    for name, clock, place in zip(wanted.channels, clocks, places):
        own = [row for row in rows if not (is_blank(row.at(clock)) and is_blank(row.at(place)))]
        channels.append(Column.of(name, place, own))
        stamps += [Row(row.number, [row.at(clock)]) for row in own]
    note = "Read as channels side by side, each with the column of times to its left"
    return LogCells(Column.of(wanted.clock[0], 0, stamps), channels, own_times=True, notes=[note])


def _body(table: Table, heading: list[Row], places: list[int]) -> list[Row]:
    below = islice(table.rows(), len(heading), None)
    rows = list(islice(_data_rows(below, heading, places), limits.EXPORT_ROWS + 1))
    limits.require_at_most(len(rows), limits.EXPORT_ROWS, "rows", "Use a part of the log.")
    return rows


def _data_rows(rows: Iterable[Row], heading: list[Row], places: list[int]) -> Iterator[Row]:
    """All but blank rows, comments, rows of units, and the heading of each file that was joined.

    `places` are the wanted columns, the times' first.
    """
    heading_cells = [row.cells for row in heading]
    # Other cells are dropped to spare memory. Row names would shift the wanted ones by 1.
    unused = set(range(1, _width(heading[-1]))) - {place + k for place in places for k in (0, 1)}
    below_header = True
    for row in rows:
        cells = [row.at(place) for place in places]
        if all(map(is_blank, cells)) or row.cells[0] == "```":
            continue
        if places[0] == 0 and _is_comment(cells):
            continue
        if row.cells in heading_cells:
            below_header = True
        elif not (below_header and _are_units(cells)):
            below_header = False
            yield Row(row.number, [None if i in unused else c for i, c in enumerate(row.cells)])


def _is_comment(cells: list[Any]) -> bool:
    """Whether the time's cell starts with #, and is not a failed formula such as #REF!."""
    time, *others = cells
    if not str(time).startswith("#"):
        return False
    return not is_sheet_error(time) or all(map(is_blank, others))


def _are_units(cells: list[Any]) -> bool:
    """Whether the cells, the time's first, are words alone. The unit of a pure number may be 1."""
    if any(is_sheet_error(cell) or isinstance(cell, Unsaved) for cell in cells):
        return False
    if str(cells[0]).strip()[:1].isdigit():
        return False
    texts = [str(cell).strip("()[] ") for cell in cells if not is_blank(cell)]
    words = [text for text in texts if text != "1"]
    return bool(words) and not any(map(_NUMBER.fullmatch, words))


def _has_row_names(rows: list[Row], header: Row, places: list[int], in_quotes: bool) -> bool:
    """Whether each row starts with a name that has no heading, as R's write.table has it.

    Such rows are one cell longer than the header. So are rows that end in a delimiter, or that
    have a last column without a heading. Where the times are in order tells these apart.
    """
    if len(rows) < 3 or any(len(row.cells) != len(header.cells) + 1 for row in rows):
        return False
    names = [row.cells[0].strip() for row in rows]
    words = all(name[:1].isalpha() for name in names)
    if len(set(names)) < len(names) or not (words or all(map(str.isdigit, names))):
        return False
    time, last = places[0], _width(header)
    times_if_named = _could_be_times([row.cells[time + 1] for row in rows])
    if not all(is_blank(row.cells[last]) for row in rows):
        return words or times_if_named
    # The last cells are empty: either the last column is, or each row ends in a delimiter.
    if not times_if_named:
        return False
    if not _could_be_times([row.cells[time] for row in rows]) or (in_quotes and not words):
        return True
    last_is_wanted = last - 1 in places
    if not last_is_wanted and names == [str(k + 1) for k in range(len(names))]:
        raise DriftoptError(
            f"Row {rows[0].number}: every row has one cell more than the header. If the first is "
            "R's row name, start the header with a delimiter. If not, end the header with one."
        )
    return False


def _could_be_times(cells: list[str]) -> bool:
    """Whether the cells are dates, or numbers in order."""
    try:
        numbers = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return all(_DATE.search(cell) and not _NUMBER.fullmatch(cell) for cell in cells)
    gaps = [later - earlier for earlier, later in pairwise(numbers)]
    in_order = min(gaps) >= 0 or max(gaps) <= 0
    return in_order and gaps.count(0) < _MOST_REPEATS * len(gaps)


def _width(header: Row) -> int:
    """The header's length, without the empty cell after a delimiter that ends the line."""
    return len(header.cells) - is_blank(header.cells[-1])
