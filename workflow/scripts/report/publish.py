"""Publish tables with the digits that mean something. The files in results/ keep every digit."""

import re
from pathlib import Path

from files import Row, read_csv, run, write_csv, write_text

DIGITS = 3  # a fourth would be lost in the spread over seeds, or would vary with the processor
ROUNDING_LEVEL = 1e-8  # a smaller error is mostly rounding, and only its first digit is kept
_FLOAT = re.compile(r"-?\d+(\.\d+(e[+-]?\d+)?|e[+-]?\d+)")
_NAMES = ("experiment", "description", "setting")  # a user's text, which may look like a number


def main(source: str, target: str, *destinations: str) -> None:
    """Copy the table of a long run to where it is committed, with the command that made it."""
    command = {"command": f"snakemake --cores all {target}"}
    for destination in destinations:
        write_csv(destination, [row | command for row in published(source)])


def published(table: str | Path) -> list[Row]:
    """The rows of a table as text, rounded. Counts and words are left as they are."""
    return [
        {key: cell if key in _NAMES else _rounded_cell(cell) for key, cell in row.items()}
        for row in read_csv(table, numbers=False)
    ]


def copy_rounded(source: str | Path, destination: str | Path) -> None:
    if rows := published(source):
        write_csv(destination, rows)
    else:  # only a header
        write_text(destination, Path(source).read_text(encoding="utf-8"))


def rounded(value: float) -> float:
    digits = 1 if abs(value) < ROUNDING_LEVEL else DIGITS
    return float(f"{value:.{digits}g}")


def _rounded_cell(cell: str | None) -> str | None:
    if cell is None or not _FLOAT.fullmatch(cell):
        return cell
    return f"{rounded(float(cell)):.{DIGITS}g}"


if __name__ == "__main__":
    run(main)
