"""The tracker's regret as a share of each peer's: over the family, and by drift, shape and size."""

from files import Row, column, matching, read_csv, run, write_csv
from opponents import record
from spread import grouped, incidents


def main(output: str, problems: str, *batches: str) -> None:
    """Only the best peer's rows are split into groups. `problems` gets them one by one."""
    summary, trials = [], read_csv(*batches)
    write_csv(problems, matching(trials, peer="best"))
    for (measures, tuning, peer), rows in grouped(trials, "measures", "tuning", "peer").items():
        groups = {"all": rows}
        if peer == "best":
            groups |= grouped(rows, "drift") | grouped(rows, "shape")
            groups |= {f"n = {n}": each for n, each in grouped(rows, "n").items()}
        about = {"measures": measures, "tuning": tuning, "peer": peer}
        summary += [
            about | {"group": group, "guided": own[0]["guided"]} | summarise(own)
            for group, own in groups.items()
        ]
    write_csv(output, summary)


def summarise(rows: list[Row]) -> Row:
    total, unbounded, covered = (
        column(rows, name).sum() for name in ("intervals", "unbounded", "covered")
    )
    coverage = covered / (total - unbounded) if total > unbounded else None
    return record(rows) | {"coverage": coverage, "unbounded": unbounded / total} | incidents(rows)


if __name__ == "__main__":
    run(main)
