"""The tracker's charged regret as a share of the peer's, and the medians of each one's scores."""

import numpy as np

from files import Row, column, read_csv, run, write_csv
from problems.limited import Score
from spread import grouped, spread

_KEYS = ("title", "guided", "jacobian_error", "tuning")


def main(output: str, *trials: str) -> None:
    write_csv(output, [summarise(rows) for rows in grouped(read_csv(*trials), *_KEYS).values()])


def summarise(rows: list[Row]) -> Row:
    shares = column(rows, "charged") / column(rows, "peer_charged")
    names = [whose + name for whose in ("", "peer_") for name in Score._fields]
    return (
        {key: rows[0][key] for key in _KEYS}
        | {"runs": len(rows), "wins": int(np.sum(shares < 1)), **spread("regret_share", shares)}
        | {name: np.median(column(rows, name)) for name in names}
    )


if __name__ == "__main__":
    run(main)
