"""From rows to the cells of the wanted columns, whatever stands above and beside them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any

from driftopt import limits
from driftopt.arrays import matching
from driftopt.errors import DriftoptError, quoted
from driftopt.io import sources
from driftopt.io.sources import Row

_HEADER_WITHIN = 200  # rows
_NUMBER = re.compile(r"[-+−(' ]*[.,]?[0-9][0-9.,' ]*(?:[eE][-+]?[0-9]+)?[) ]*")
# #REF! and its like in any language, and the #### of a column too narrow for its numbers.
_SHEET_ERROR = re.compile(r"#[^\sa-z#!?]+[!?]|#N/?[ABDV]|#{3,}|Err:[0-9]+")


@dataclass(frozen=True)
class Column:
    """The cells under one header, with their row numbers. `place` counts columns from 0."""

    name: str
    place: int
    rows: list[int]
    cells: list[Any]

    def refusal(self, k: int, problem: str) -> DriftoptError:
        cell = self.cells[k]
        if isinstance(cell, sources.Unsaved):
            problem = "is a formula with no saved value. Open the file in a spreadsheet and save it"
        elif _is_error(cell):
            problem = "is a spreadsheet's error. Mend the cell there, or delete the row"
        where = f"Row {self.rows[k]}, column {quoted(self.name)}"
        return DriftoptError(f"{where}: {quoted('' if cell is None else cell)} {problem}.")


@sources.lenient()
def read_columns(
    content: bytes, names: Sequence[str], encoding: str | None = None, sheet: str | None = None
) -> tuple[list[Column], str]:
    """The named columns, the first of times, and the delimiter, which is empty for a workbook."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DriftoptError("It is an old or encrypted Excel file. Save it as plain .xlsx or CSV.")
    is_workbook = content.startswith(b"PK\x03\x04")
    if sheet and not is_workbook:
        raise DriftoptError("It is not a workbook, so it has no sheets. Leave out the sheet.")
    closest: tuple[int, list[str], list[Any]] = (0, list(names), [])
    found, unreadable = [], None
    tables = sources.sheets(content, sheet) if is_workbook else sources.dialects(content, encoding)
    for label, rows in tables:
        above: list[Row] = []
        try:
            for number, header in islice(rows, _HEADER_WITHIN):
                above.append((number, header))
                missing = [name for name in names if not matching(name, header)]
                if not missing:
                    break
                if len(names) - len(missing) > closest[0] or not any(closest[2]):
                    closest = (len(names) - len(missing), missing, header)
            else:
                continue
        except DriftoptError as error:  # perhaps only with this delimiter
            unreadable = unreadable or error
            continue
        found.append((label, _collect(names, above, rows, is_workbook)))
        if not is_workbook:
            return found[0][1], label
    if len(found) > 1:
        sheets = ", ".join(quoted(label) for label, _ in found)
        raise DriftoptError(f"The sheets {sheets} all have these columns. Name one with --sheet.")
    if found:
        return found[0][1], ""
    seen = ", ".join(quoted(cell, 20) for cell in closest[2][:12] if cell not in ("", None))
    if seen and matching("", closest[2]):
        seen = f'a first column without a heading (--time ""), {seen}'
    raise unreadable or DriftoptError(
        f"It has no column {', '.join(map(quoted, closest[1][:8]))}; the likeliest header holds "
        f"{seen or 'nothing'}. Check the names in the features, or say which columns to use, with "
        "--time, --points, and --gradients or --values."
    )


def _collect(
    names: Sequence[str], above: list[Row], rows: Iterable[Row], ragged: bool
) -> list[Column]:
    """The columns under the header, which is the last of the rows `above`."""
    number, header = above[-1]
    matches = [matching(name, header) for name in names]
    for name, own in zip(names, matches):
        if len(own) > 1:
            raise DriftoptError(
                f"Row {number}: columns {own[0] + 1} and {own[1] + 1} are both {quoted(name)}. "
                "Rename one."
            )
        if matches.count(own) > 1:
            raise DriftoptError(
                f"The column {quoted(name)} is wanted twice. Give each its own name."
            )
    places = [place for (place,) in matches]
    body = list(islice(_samples(above, rows, places), limits.ROWS + 1))
    limits.require_at_most(len(body), limits.ROWS, "rows", "Use a part of the log.")
    if not ragged and _has_row_names([row for _, row in body], header, places[0]):
        body = [(number, row[1:]) for number, row in body]
    for number, row in () if ragged else body:
        if not all(map(_blank, row[len(header) :])):
            raise DriftoptError(
                f"Row {number}, column {len(header) + 1}: the row has more cells than the header. "
                "Give every column a heading. If commas are decimal marks, separate the columns "
                "with semicolons."
            )
        # A cell lost from the middle of a row would shift the others into the wrong columns.
        if 1 < len(row) <= max(places):
            raise DriftoptError(
                f"Row {number}, column {len(row) + 1}: the row has {len(row)} cells and the header "
                f"{len(header)}. Keep the delimiters around an empty cell."
            )
    numbers = [number for number, _ in body]
    return [
        Column(name, place, numbers, [row[place] if place < len(row) else None for _, row in body])
        for name, place in zip(names, places)
    ]


def _samples(above: list[Row], rows: Iterable[Row], places: list[int]) -> Iterator[Row]:
    """All but blank rows, comments, rows of units, and the heading of each file that was joined."""
    heading, started = [row for _, row in above], False
    unused = set(range(1, _width(heading[-1]))) - {place + k for place in places for k in (0, 1)}
    for number, row in rows:
        cells = [row[place] if place < len(row) else None for place in places]
        if all(map(_blank, cells)) or row[0] == "```":
            continue
        failed = _is_error(row[0]) and not all(map(_blank, cells[1:]))
        if places[0] == 0 and str(row[0]).startswith("#") and not failed:
            continue
        if row in heading:
            started = False
        elif started or not _only_words(cells):
            started = True
            # A wide file's other cells are dropped, to spare memory.
            yield number, [None if i in unused else cell for i, cell in enumerate(row)]


def _only_words(cells: list[Any]) -> bool:
    """Whether the cells, a time's first, could be units. That of a pure number may be 1."""
    if any(_is_error(cell) or isinstance(cell, sources.Unsaved) for cell in cells):
        return False
    texts = [str(cell).strip("()[] ") for cell in cells if not _blank(cell)]
    words = [text for text in texts if text != "1"]
    timed = str(cells[0]).strip()[:1].isdigit()
    return bool(words) and not timed and not any(map(_NUMBER.fullmatch, words))


def _has_row_names(rows: list[list[str]], header: list[str], time: int) -> bool:
    """Whether each row starts with a name that has no heading, as R's write.table has it.

    Whole numbers there might be the times, with a cell too many elsewhere. They count as names
    only if the times are then in order.
    """
    if any(len(row) != len(header) + 1 for row in rows) or all(
        _blank(row[_width(header)]) for row in rows
    ):
        return False
    names, times = [row[0].strip() for row in rows], [row[time + 1] for row in rows]
    if len(set(names)) < len(names) or len(rows) < 3:
        return False
    if all(name[:1].isalpha() for name in names):
        return True
    if not all(name.isdigit() for name in names):
        return False
    try:
        gaps = [b - a for a, b in pairwise(float(text.replace(",", ".")) for text in times)]
    except ValueError:
        return not any(map(_NUMBER.fullmatch, times))  # dates
    return (min(gaps) >= 0 or max(gaps) <= 0) and gaps.count(0) < 0.75 * len(gaps)


def _width(header: list[Any]) -> int:
    """Without the empty cell after a delimiter that ends the line."""
    return len(header) - _blank(header[-1])


def _is_error(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_SHEET_ERROR.fullmatch(cell.strip()))


def _blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())
