"""The tracker's scores as shares of each peer's: over the family, and by drift, shape and size."""

import numpy as np

from files import Row, column, read_csv, run, write_csv
from spread import geometric_mean, grouped, spread


def main(output: str, problems: str, *batches: str) -> None:
    """`problems` gets the rows of all the batches."""
    summary, trials = [], read_csv(*batches)
    write_csv(problems, trials)
    for (measures, peer), rows in grouped(trials, "measures", "peer").items():
        groups = {"all": rows} | grouped(rows, "drift") | grouped(rows, "shape")
        groups |= {f"n = {n}": each for n, each in grouped(rows, "n").items()}
        for group, own in groups.items():
            about = {"measures": measures, "peer": peer, "group": group, "guided": own[0]["guided"]}
            summary.append(about | summarise(own))
    write_csv(output, summary)


def summarise(rows: list[Row]) -> Row:
    """Means are geometric; their least and most are over seeds. Wins are counts of problems."""
    seeds = grouped(rows, "seed").values()
    summary: Row = {"problems": len(rows), "seeds": len(seeds)}
    for name in ("regret", "late_error"):
        shares = column(rows, f"{name}_share", empty=np.inf)
        means = [geometric_mean(column(each, f"{name}_share", empty=np.inf)) for each in seeds]
        summary |= spread(f"{name}_mean", np.array(means), geometric_mean(shares))
        summary |= {f"{name}_worst": shares.max(), f"{name}_wins": int((shares < 1).sum())}
    total, unbounded, covered = (
        column(rows, name).sum() for name in ("intervals", "unbounded", "covered")
    )
    coverage = covered / (total - unbounded) if total > unbounded else None
    return summary | {
        "coverage": coverage,
        "unbounded": unbounded / total,
        "warned": sum(row["warnings"] > 0 for row in rows),
        "failures": sum(bool(row["failure"]) for row in rows),
    }


if __name__ == "__main__":
    run(main)
