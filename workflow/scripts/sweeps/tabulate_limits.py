"""The sweeps of our estimator in one table, each error beside its Cramér-Rao bound."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from experiment import load_study, shipped
from files import Row, column, matching, read_csv, run, write_csv
from spread import quartiles

# Each experiment's name in the table, and the paper's example that it is made from.
SWEEPS = {
    "cubic_noise": ("accuracy", "cubic"),
    "dense_A": ("dense_A", "quadratic"),
    "noise_level": ("noise", "quadratic"),
    "probe_radius": ("probing", "quadratic"),
    "samples": ("samples", "quadratic"),
}
_BOUNDS = {
    "dense": "cramer_rao_dense",
    "modal": "cramer_rao",
    "paper_unchecked": "cramer_rao_dense",
}


def main(output: str, *files: str) -> None:
    """`files` hold the runs, in a folder for each experiment."""
    own = {name: [f for f in files if Path(f).parent.name == name] for name in SWEEPS}
    write_csv(output, [row for name in SWEEPS for row in _rows(name, read_csv(*own[name]))])


def _rows(name: str, runs: list[Row]) -> Iterator[Row]:
    for setting, e in load_study(shipped(name)).combinations:
        for method in (method for method in _BOUNDS if method in e.methods):
            trials = matching(runs, method=method, **setting)
            yield {
                **dict(zip(("sweep", "experiment"), SWEEPS[name])),
                "radius": e.probe_radius[0] if e.probes == "random" else 0,
                "noise": e.noise,
                "samples": e.collect_until + 1,
                "method": method.removesuffix("_unchecked"),
                "seeds": len(trials),
                **quartiles(trials),
                "rms": np.sqrt(np.mean(column(trials, "tracking_error", empty=np.inf) ** 2)),
                "limit": quartiles(matching(runs, method=_BOUNDS[method], **setting))["median"],
            }


if __name__ == "__main__":
    run(main)
