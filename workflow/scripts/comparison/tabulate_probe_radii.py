"""The tracker's regret at each probe radius, as a share of that at the usual one."""

import numpy as np

from files import column, read_csv, run, write_csv
from opponents import median_shares
from spread import grouped, incidents


def main(output: str, *batches: str) -> None:
    summary = [
        {"measures": measures, "factor": factor}
        | median_shares(rows)
        | {"worst_excursion": column(rows, "excursion", empty=np.inf).max()}
        | incidents(rows)
        for (measures, factor), rows in grouped(read_csv(*batches), "measures", "factor").items()
    ]
    write_csv(output, summary)


if __name__ == "__main__":
    run(main)
