"""The energy that each method loses on each plant, over the seeds. Notes are the first seed's."""

import numpy as np

from files import column, read_csv, run, write_csv
from spread import grouped, spread

_KEPT = ("plant", "title", "method", "guided", "steps", "scored_from")


def main(output: str, *scores: str) -> None:
    summary = []
    for rows in grouped(read_csv(*scores), "plant").values():
        methods = grouped(rows, "method")
        peers = [each for method, each in methods.items() if method not in ("tracker", "fixed")]
        best_peer = np.min([column(each, "lost") for each in peers], axis=0)
        for seeds in methods.values():
            lost = column(seeds, "lost")
            summary.append(
                {key: seeds[0][key] for key in _KEPT}
                | {"seeds": len(seeds), "unit": seeds[0]["unit"]}
                | spread("lost", lost)
                | spread("late_lost", column(seeds, "late_lost"))
                | spread("share_of_available", lost / column(seeds, "available"))
                | spread("share_of_best_peer", lost / best_peer)
                | {"note": seeds[0]["note"]}
            )
    write_csv(output, summary)


if __name__ == "__main__":
    run(main)
