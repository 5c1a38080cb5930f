"""A wide table: a column for each channel, and one of times for all or one beside each."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby, islice, pairwise

from driftopt import limits
from driftopt.arrays import matching
from driftopt.errors import DriftoptError
from driftopt.io.body import Body
from driftopt.io.columns import Column, LogCells, Wanted, clock_column, is_blank, places_in
from driftopt.io.formats.rows import Row, Table
from driftopt.io.numbers import is_number

_DATE = re.compile(r"[0-9][^0-9]+[0-9]|[0-9]{4}")  # in any form: two fields, or a year
_MOST_REPEATS = 0.75  # of the gaps in a column that is taken for the times


def collect(table: Table, heading: list[Row], wanted: Wanted) -> LogCells:
    """The wanted columns below the header, which is the last row of the `heading`."""
    body = Body(table, heading, wanted.clock + wanted.channels)
    own_times, count = bool(_own_clocks(heading[-1], wanted)), len(wanted.channels)
    rows: list[Row] = []  # the channels' cells, and then those of the times
    for header, part in groupby(body, key=lambda pair: pair[0].row):
        if own_times:
            clocks = _own_clocks(header, wanted) or count * places_in(header, wanted.clock)
            places = places_in(header, wanted.channels) + clocks
        else:
            places = places_in(header, wanted.channels + wanted.clock)
        rows += _cells_at(places, (row for _, row in part), header, table, own_times)
        limits.require_at_most(len(rows), limits.EXPORT_ROWS, "rows", "Use a part of the log.")

    by_channel, notes = [rows] * count, list(body.notes.values())
    if own_times:  # a channel may end before the others
        for k in range(count):
            by_channel[k] = [row for row in rows if not all(map(is_blank, row.cells[k::count]))]
        stamps = [Row(r.number, [r.at(count + k)]) for k in range(count) for r in by_channel[k]]
        clock = Column.of(wanted.clock[0], 0, stamps)
        notes.insert(0, "Read as channels side by side, each with the column of times to its left")
    else:
        clock = clock_column(wanted.clock, range(count, count + len(wanted.clock)), rows)
    channels = [
        replace(Column.of(wanted.channels[k], k, by_channel[k]), place=place)
        for k, place in enumerate(places_in(heading[-1], wanted.channels))
    ]
    return LogCells(clock, channels, own_times, notes=notes)


def require_aligned(rows: Iterable[Row], header: Row, last_wanted: int) -> None:
    """Refuse a row of text with a cell too many or too few, which shifts the others."""
    width = len(header.cells)
    for number, cells in rows:
        if not all(map(is_blank, cells[width:])):
            raise DriftoptError(
                f"Row {number}, column {width + 1}: the row has more cells than the header. Give "
                "each column a heading. If commas are decimal marks, part columns by semicolons."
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


def _cells_at(
    places: list[int], below: Iterable[Row], header: Row, table: Table, ragged: bool
) -> list[Row]:
    """The rows below one header, cut down to these columns. If `ragged`, a row may end early."""
    # Other cells are dropped to spare memory. Row names would shift the wanted ones by 1.
    unused = set(range(1, _width(header))) - {place + k for place in places for k in (0, 1)}
    filled = (row for row in below if not all(is_blank(row.at(place)) for place in places))
    rows = [
        Row(number, [None if i in unused else cell for i, cell in enumerate(cells)])
        for number, cells in islice(filled, limits.EXPORT_ROWS + 1)
    ]
    if table.delimiter:
        if not ragged and _has_row_names(rows, header, places, table.quotes_first_cell):
            rows = [Row(row.number, row.cells[1:]) for row in rows]
        require_aligned(rows, header, 0 if ragged else max(places))
    return [Row(row.number, [row.at(place) for place in places]) for row in rows]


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
    time, last = places[-1], _width(header)
    times_if_named = _could_be_times([row.cells[time + 1] for row in rows])
    if not all(is_blank(row.cells[last]) for row in rows):
        return words or times_if_named
    # The last cells are empty: either the last column is, or each row ends in a delimiter.
    if not times_if_named:
        return False
    if not _could_be_times([row.cells[time] for row in rows]) or (in_quotes and not words):
        return True
    if last - 1 not in places and names == [str(k + 1) for k in range(len(names))]:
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
        return all(_DATE.search(cell) and not is_number(cell) for cell in cells)
    gaps = [later - earlier for earlier, later in pairwise(numbers)]
    in_order = min(gaps) >= 0 or max(gaps) <= 0
    return in_order and gaps.count(0) < _MOST_REPEATS * len(gaps)


def _width(header: Row) -> int:
    """The header's length, without the empty cell after a delimiter that ends the line."""
    return len(header.cells) - is_blank(header.cells[-1])
