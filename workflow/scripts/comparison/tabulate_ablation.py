"""What each mechanism buys: scores without it, as multiples of the whole tracker's."""

import numpy as np

from files import Row, column, read_csv, run, write_csv
from spread import geometric_mean, grouped


def main(output: str, *sets: str) -> None:
    summary = []
    for variant, rows in grouped(read_csv(*sets), "variant").items():
        for problems, own in ({"all": rows} | grouped(rows, "problems")).items():
            row: Row = {"variant": variant, "problems": problems, "count": len(own)}
            for name in ("regret_ratio", "late_error_ratio"):
                ratios = column(own, name, empty=np.inf)
                row |= {name: geometric_mean(ratios), f"{name}_worst": ratios.max()}
            regrets = column(own, "regret_ratio", empty=np.inf)
            row |= {"doubled": int(np.sum(regrets > 2)), "halved": int(np.sum(regrets < 0.5))}
            summary.append(row | {"failures": sum(bool(each["failure"]) for each in own)})
    write_csv(output, summary)


if __name__ == "__main__":
    run(main)
