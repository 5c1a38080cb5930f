"""The tracker's record on each plant against each peer. Notes are those of the first run."""

import numpy as np

from files import Row, column, read_csv, run, write_csv
from opponents import record
from spread import grouped

_KEYS = ("plant", "delay", "method", "tuning", "peer")
_KEPT = (*_KEYS, "title", "measures", "guided", "unit")


def main(output: str, *trials: str) -> None:
    write_csv(output, [summarise(rows) for rows in grouped(read_csv(*trials), *_KEYS).values()])


def summarise(rows: list[Row]) -> Row:
    """Regrets are medians of the mean per step. Overvoltages are the largest of any run."""
    summary = {key: rows[0][key] for key in _KEPT} | record(rows)
    for whose in ("", "peer_"):
        per_step = column(rows, f"{whose}regret", empty=np.inf) / column(rows, "steps")
        summary[f"{whose}regret"] = np.median(per_step)
        summary[f"{whose}overvoltage"] = column(rows, f"{whose}overvoltage").max()
    return summary | {"note": rows[0]["note"]}


if __name__ == "__main__":
    run(main)
