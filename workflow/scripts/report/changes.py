"""Compare the regenerated tables with the committed ones, and say whether the changes matter."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from files import Row, read_csv, run, write_csv, write_text
from paper.verdicts import tally
from report.committed import ORIGIN
from report.publish import ROUNDING_LEVEL
from report.verify import selects

SAME = "agree to within 1%"
ROUNDING = f"are errors below {ROUNDING_LEVEL:.0e}, at the level of rounding".replace("e-0", "e-")
UNEXPLAINED = "changed by more than another processor explains"
NEW, MISSING = "new row", "missing row"
_SAME_FACTOR = 1.0101  # one unit in the last of three digits
_LISTED = 8  # changes named in the summary; the table has them all
_NUMBER = re.compile(r"-?\d[\d.]*(e[+-]?\d+)?")


class Cell(NamedTuple):
    """One entry of a table, before and after the run. `finding` ends the sentence "N entries …"."""

    table: str
    row: str
    column: str
    committed: Any
    found: Any
    finding: str

    @property
    def is_verdict(self) -> bool:
        return self.column.endswith("verdict")

    def __str__(self) -> str:
        if self.finding == MISSING:
            return f"{self.table} [{self.row}] is missing"
        return f"{self.table} [{self.row}] {self.column}: {self.committed} became {self.found}"


def main(expected: str, kept: str, summary: str, changes: str, *table_files: str) -> None:
    sensitive = yaml.safe_load(Path(expected).read_text(encoding="utf-8")).get("sensitive", [])
    cells: list[Cell] = []
    lines: list[str] = []
    for path in map(Path, table_files):
        folder = "benchmarks" if path.parent.name == "benchmarks" else "paper/tables"
        committed = Path(kept, folder, path.name)
        before = read_csv(committed) if committed.exists() else []
        cells += compare(f"{folder}/{path.name}", before, read_csv(path), sensitive)
        if path.stem == "claims":
            lines += verdict_counts(read_csv(path))
    origin = Path(kept, ORIGIN).read_text(encoding="utf-8")
    lines += comparison(cells, origin, listed_in=changes)
    write_csv(changes, [cell._asdict() for cell in cells if cell.finding != SAME], Cell._fields)
    write_text(summary, "\n".join(lines) + "\n")


def compare(
    table: str, before: list[Row], after: list[Row], sensitive: list[Row]
) -> Iterator[Cell]:
    """Rows are matched by their leading columns, so that an added row shifts no other."""
    columns = list(before[0] if before else after[0] if after else ())
    keys = _identifying_columns(columns, before, after)
    old, new = ({_name(row, keys): row for row in rows} for rows in (before, after))
    for name in old | new:
        if name not in old or name not in new:
            yield Cell(table, name, "", None, None, NEW if name in new else MISSING)
            continue
        for column in columns[len(keys) :]:
            committed, found = old[name][column], new[name].get(column)
            if committed is None and found is None:
                continue
            allowed = _allowances(sensitive, Path(table).stem, old[name], column)
            cell = Cell(table, name, column, committed, found, SAME)
            yield cell._replace(finding=_finding(cell, allowed))


def _identifying_columns(columns: list[str], *tables: list[Row]) -> list[str]:
    """The fewest leading columns that tell the rows of each table apart."""
    for count in range(1, len(columns)):
        keys = columns[:count]
        if all(len({_name(row, keys) for row in rows}) == len(rows) for rows in tables):
            return keys
    return columns


def _name(row: Row, keys: list[str]) -> str:
    return ", ".join(str(row[key]) for key in keys if row.get(key) is not None)


def _allowances(sensitive: list[Row], table: str, row: Row, column: str) -> list[Row]:
    """The entries of `sensitive` that cover this cell."""
    return [
        entry
        for entry in sensitive
        for place in entry["where"]
        if table in place["tables"]
        and column in place.get("columns", [column])
        and selects(place.get("rows", {}), row)
    ]


def _finding(cell: Cell, allowances: list[Row]) -> str:
    old, new = cell.committed, cell.found
    if old == new:
        return SAME
    if cell.is_verdict:
        return UNEXPLAINED
    if not (isinstance(old, int | float) and isinstance(new, int | float)):
        # The numbers in a sentence are quoted from tables, and are compared there.
        if isinstance(old, str) and _NUMBER.sub("0", old) == _NUMBER.sub("0", str(new)):
            return SAME
        return allowances[0]["cause"] if allowances else UNEXPLAINED
    factor = _factor(old, new)
    if factor <= _SAME_FACTOR:
        return SAME
    if max(abs(old), abs(new)) <= ROUNDING_LEVEL:
        return ROUNDING
    if isinstance(old, int) and isinstance(new, int):
        factor = _factor(old + 1, new + 1)  # a count may go from 0 to 1
    return next((each["cause"] for each in allowances if factor <= each["factor"]), UNEXPLAINED)


def _factor(old: float, new: float) -> float:
    return max(old / new, new / old) if old * new > 0 else math.inf


def verdict_counts(claims: list[Row]) -> list[str]:
    counts = tally(row["verdict"] for row in claims)
    return [f"Of the paper's {len(claims)} claims:", *(f"{n:>8} {words}" for n, words in counts)]


def comparison(cells: list[Cell], origin: str, listed_in: str) -> list[str]:
    """The lines that end a run."""
    new_rows = sum(cell.finding == NEW for cell in cells)
    verdicts = [cell for cell in cells if cell.is_verdict]
    others = [cell for cell in cells if not cell.is_verdict and cell.finding != NEW]
    if not verdicts:
        return ["There are no committed verdicts in this folder to compare with."]
    changed = [cell for cell in verdicts if cell.finding != SAME]
    unexplained = [cell for cell in others if cell.finding in (UNEXPLAINED, MISSING)]

    lines = [f"Compared with {origin}:"]
    for subject, of_paper in (("the paper", True), ("our methods", False)):
        own = [cell for cell in verdicts if cell.table.endswith("/claims.csv") == of_paper]
        same = sum(cell.finding == SAME for cell in own)
        lines += [f"{same:>8} of {len(own)} verdicts on {subject} are the same"] * bool(own)
    causes = dict.fromkeys([SAME, *(cell.finding for cell in others)])
    for cause in (each for each in causes if each not in (UNEXPLAINED, MISSING)):
        count = sum(cell.finding == cause for cell in others)
        lines.append(f"{count:>8,} {'other entries ' * (cause == SAME)}{cause}")
    lines.append(f"{len(unexplained):>8,} {UNEXPLAINED}")
    lines += [f"{new_rows:>8,} rows are new"] * bool(new_rows)

    if not changed and not unexplained:
        lines.append("No change matters, though tables, figures and the PDF may differ in bytes.")
    else:
        lines.append("These changes may matter:")
        lines += [f"  {cell}" for cell in (changed + unexplained)[:_LISTED]]
    return [*lines, f"Every change is listed in {listed_in}."]


if __name__ == "__main__":
    run(main)
