"""The tracker's record in the soak, and its worst: for each case and measurement, and for all."""

import numpy as np

from files import Row, column, read_csv, run, write_csv
from opponents import record
from spread import grouped, incidents

_FAR = 10  # probe radii: several times what any optimum here moves


def main(output: str, *batches: str) -> None:
    trials = read_csv(*batches)
    cases = dict(sorted(grouped(trials, "case", "measures").items())) | {("all", "both"): trials}
    summary = [
        {"case": case, "measures": measures, "tuning": tuning, "peer": peer} | summarise(own)
        for (case, measures), rows in cases.items()
        for (tuning, peer), own in grouped(rows, "tuning", "peer").items()
    ]
    write_csv(output, summary)


def summarise(rows: list[Row]) -> Row:
    ours, theirs = (column(rows, name, empty=np.inf) for name in ("excursion", "peer_excursion"))
    return {
        "guided": rows[0]["guided"],
        **record(rows),
        "worst_share_on": _named(rows[column(rows, "regret_share", empty=np.inf).argmax()]),
        "steps": sum(row["steps"] for row in rows),
        **incidents(rows),
        "beyond_ten_radii": int((ours > _FAR).sum()),
        "peer_beyond_ten_radii": int((theirs > _FAR).sum()),
        "median_excursion": np.median(ours),
        "worst_excursion": ours.max(),
        "worst_case": _named(rows[ours.argmax()]),
    }


def _named(row: Row) -> str:
    return f"seed {row['seed']}, {row['title']}"


if __name__ == "__main__":
    run(main)
