"""Each method's regret on the wind farm and the feeder. Notes are those of the first seed."""

from collections.abc import Iterator

import numpy as np

from files import Row, column, read_csv, run, write_csv
from peers.tuned import PEERS
from spread import geometric_mean, grouped, spread

_KEPT = ("plant", "delay", "method", "title", "measures", "guided", "steps", "unit")


def main(output: str, *trials: str) -> None:
    cases = grouped(read_csv(*trials), "plant", "delay").values()
    write_csv(output, [row for rows in cases for row in summarise(rows)])


def summarise(rows: list[Row]) -> Iterator[Row]:
    """Shares are of the least regret of any peer on the same seed.

    `best_peer` is the one with the least geometric mean over the seeds.
    """
    methods = grouped(rows, "method")
    regrets = {method: column(seeds, "regret", empty=np.inf) for method, seeds in methods.items()}
    peers = PEERS[rows[0]["measures"]]
    least = np.min([regrets[peer] for peer in peers], axis=0)
    for method, seeds in methods.items():
        yield (
            {key: seeds[0][key] for key in _KEPT}
            | {"seeds": len(seeds)}
            | spread("regret", regrets[method])
            | {"best_peer": min(peers, key=lambda peer: geometric_mean(regrets[peer]))}
            | spread("share_of_best_peer", regrets[method] / least)
            | spread("share_of_fixed", regrets[method] / regrets["fixed"])
            | {"overvoltage": column(seeds, "overvoltage").max(), "note": seeds[0]["note"]}
        )


if __name__ == "__main__":
    run(main)
