"""The worst of the soak: for each case, and each kind of measurement."""

import numpy as np

from files import Row, column, read_csv, run, write_csv
from spread import geometric_mean, grouped

_FAR = 10  # probe radii: several times what any optimum here moves


def main(output: str, *batches: str) -> None:
    cases = grouped(read_csv(*batches), "case", "measures")
    write_csv(output, [summarise(cases[key]) for key in sorted(cases)])


def summarise(rows: list[Row]) -> Row:
    """The peer's excursion, and that of standing still, are on the tracker's furthest problem."""
    excursions, regrets = (column(rows, name, empty=np.inf) for name in ("excursion", "regret"))
    of_best, of_descent, of_fixed = (
        regrets / column(rows, f"{name}_regret") for name in ("peer", "descent", "fixed")
    )
    of_larger = np.minimum(of_descent, of_fixed)
    worst = rows[int(excursions.argmax())]
    return {
        "case": worst["case"],
        "measures": worst["measures"],
        "guided": 1,  # faults that these very problems exposed were mended
        "runs": len(grouped(rows, "seed")),
        "steps": sum(row["steps"] for row in rows),
        "failures": sum(bool(row["failure"]) for row in rows),
        "problems": len(rows),
        "warned": sum(row["warnings"] > 0 for row in rows),
        "beyond_ten_radii": int((excursions > _FAR).sum()),
        "median_excursion": np.median(excursions),
        "worst_excursion": excursions.max(),
        "worst_case": _named(worst),
        "peer_excursion": worst["peer_excursion"],
        "fixed_excursion": worst["fixed_excursion"],
        "regret_mean": geometric_mean(of_best),
        "regret_worst": of_best.max(),
        "descent_regret_mean": geometric_mean(of_descent),
        "descent_regret_worst": of_descent.max(),
        "regret_worst_of_larger": of_larger.max(),
        "worst_case_of_larger": _named(rows[int(of_larger.argmax())]),
    }


def _named(row: Row) -> str:
    return f"seed {row['seed']}, {row['title']}"


if __name__ == "__main__":
    run(main)
