"""The tables of all experiments: their scores, and of single runs the ranks and errors too."""

from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

from files import Row, read_csv, read_json, run, write_csv
from runs.scores import described, varied_keys
from schema.text import decoded
from spread import grouped, quartiles


def main(tables: str, *files: str) -> None:
    """`files` are the experiment files and their results."""
    paths = [*map(Path, files)]
    for table, file, key in (
        ("rank_conditions", "ranks.json", "conditions"),
        ("identification", "scores.json", "identification"),
        ("tracking", "scores.json", "tracking"),
    ):
        found = (path for path in paths if path.name == file)
        rows = [{"experiment": f.parent.name, **row} for f in found for row in read_json(f)[key]]
        write_csv(Path(tables, f"{table}.csv"), rows, None if rows else ["experiment"])
    summaries = {path.parent.name: path for path in paths if path.name == "summary.csv"}
    rows = [
        {"experiment": path.stem, "description": _description(path), **row}
        for path in paths
        if path.suffix.lower() in (".yaml", ".yml")
        for row in _over_seeds(read_csv(summaries[path.stem]))
    ]
    write_csv(Path(tables, "experiments.csv"), rows)


def _description(path: Path) -> str:
    """The comment with which the file starts."""
    lines = decoded(path.read_bytes()).strip().splitlines()
    return " ".join(line.strip("# ") for line in takewhile(lambda s: s.startswith("#"), lines))


def _over_seeds(rows: list[Row]) -> Iterator[Row]:
    keys = varied_keys(rows)
    for runs in grouped(rows, *keys, "method").values():
        reasons = [run["reason"] for run in runs if run["tracking_error"] is None]
        yield {
            "kind": "sweep" if keys or len(runs) > 1 else "run",
            "setting": described(runs[0], keys),
            "method": runs[0]["method"],
            "runs": len(runs),
            "failed": len(reasons),
            **quartiles(runs),
            "regret": quartiles(runs, "regret")["median"],
            "reason": reasons[0] if reasons else "",
        }


if __name__ == "__main__":
    run(main)
