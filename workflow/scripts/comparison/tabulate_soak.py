"""The worst of the soak: for each case, and each kind of measurement."""

import numpy as np

from files import Row, column, read_csv, run, write_csv
from spread import geometric_mean, grouped

_FAR = 10  # probe radii: several times what any optimum here moves


def main(output: str, *batches: str) -> None:
    cases = grouped(read_csv(*batches), "case", "measures")
    write_csv(output, [summarise(cases[key]) for key in sorted(cases)])


def summarise(rows: list[Row]) -> Row:
    """The peer's excursion, and that of standing still, are on the tracker's worst problem."""
    excursions, shares = column(rows, "excursion", empty=np.inf), column(rows, "regret_share")
    worst = rows[int(excursions.argmax())]
    return {
        "case": worst["case"],
        "measures": worst["measures"],
        "runs": len(grouped(rows, "seed")),
        "steps": sum(row["steps"] for row in rows),
        "failures": sum(bool(row["failure"]) for row in rows),
        "problems": len(rows),
        "beyond_ten_radii": int((excursions > _FAR).sum()),
        "median_excursion": np.median(excursions),
        "worst_excursion": excursions.max(),
        "worst_case": f"seed {worst['seed']}, {worst['title']}",
        "peer_excursion": worst["peer_excursion"],
        "fixed_excursion": worst["fixed_excursion"],
        "regret_mean": geometric_mean(shares),
        "regret_worst": shares.max(),
    }


if __name__ == "__main__":
    run(main)
