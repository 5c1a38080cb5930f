"""Compare the tables with the committed expectations, and fail naming each miss."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from driftopt.errors import DriftoptError
from files import Row, read_csv, run, write_csv
from report.publish import rounded


def main(expected_file: str, output: str, *table_files: str) -> None:
    expected = yaml.safe_load(Path(expected_file).read_text(encoding="utf-8"))
    tables = read_tables(*table_files)
    done = [
        check
        for table, entries in expected["tables"].items()
        for entry in entries
        for check in checks(table, tables.get(table, []), entry)
    ]
    if failed := [each for each in done if not each["passed"]]:
        lines = (
            f"{each['number']} is {each['found']}, expected {each['expected']}" for each in failed
        )
        raise DriftoptError(
            f"{len(failed)} numbers differ from {expected_file}:\n" + "\n".join(lines)
        )
    write_csv(output, done)
    print(f"All {len(done)} numbers are as expected.")


def read_tables(*files: str) -> dict[str, list[Row]]:
    """Each table by its name; benchmarks/NAME.csv is committed_NAME."""
    return {
        "committed_" * (path.parent.name == "benchmarks") + path.stem: read_csv(path)
        for path in map(Path, files)
    }


def checks(table: str, rows: list[Row], entry: Row) -> Iterator[Row]:
    """`entry` selects one `row`, or `every` row that matches, and says what its columns hold."""
    kind = "row" if "row" in entry else "every"
    selector = entry[kind]
    selected = {line: row for line, row in enumerate(rows, 2) if selects(selector, row)}
    if not selected or (kind == "row" and len(selected) > 1):
        selected = {0: dict.fromkeys(entry, f"in {len(selected)} rows")}
    where = [f"{key}={value}" for key, value in selector.items()]
    for line, row in selected.items():
        place = ", ".join(where + [f"line {line}"] * (kind == "every"))
        for column in (column for column in entry if column != kind):
            found, wanted = row.get(column), entry[column]
            check = {"number": f"{table}[{place}].{column}", "found": found}
            yield check | {"expected": str(wanted), "passed": _meets(found, wanted)}


def selects(selector: Row, row: Row) -> bool:
    return all(_meets(row.get(key), wanted) for key, wanted in selector.items())


def _meets(found: Any, wanted: Any) -> bool:
    """`wanted` is a value, a list of allowed values, {value, rtol} or bounds {min, max}."""
    if not isinstance(wanted, dict):
        return found in wanted if isinstance(wanted, list) else found == wanted
    limits = {key: float(value) for key, value in wanted.items()}
    if "value" in limits:
        slack = limits["rtol"] * abs(limits["value"])
        limits = {"min": limits["value"] - slack, "max": limits["value"] + slack}
        if isinstance(found, int | float) and found == rounded(found):  # from a published table
            limits = {key: rounded(limit) for key, limit in limits.items()}
    low, high = limits.pop("min", -float("inf")), limits.pop("max", float("inf"))
    return isinstance(found, int | float) and low <= found <= high and not limits


if __name__ == "__main__":
    run(main)
