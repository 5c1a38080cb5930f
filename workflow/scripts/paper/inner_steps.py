"""Algorithm 1's error against its number of inner steps D. It is given the true z(t)."""

from pathlib import Path

import numpy as np

from driftopt.arrays import rms
from driftopt.paper.solvers import algorithm_1
from driftopt.solve.path import minimizer_path
from experiment import Experiment, load_experiment
from files import Row, run, write_csv
from tracks import relative_errors

_INNER_STEPS = (8, 32, 125, 500, 2000, 8000)


def main(output: str, *sources: str) -> None:
    rows = [
        {"experiment": Path(source).stem} | row
        for source in sources
        for row in errors(load_experiment(source), _INNER_STEPS)
    ]
    write_csv(output, rows)


def errors(example: Experiment, inner_steps: tuple[int, ...]) -> list[Row]:
    """Tracking errors after N, against Newton's method, of x_D(t) and of x(t) = x_D(t − 1)."""
    oracle, N, rows = example.oracle(), example.collect_until, []
    z, start = oracle.parameters(example.track_until), example.collect(oracle).x[-1]
    optimum = minimizer_path(example.cost, z, example.x0).filled(np.nan)[N + 1 :]
    for steps in inner_steps:
        solved = algorithm_1(example.cost, z[N:], start, example.inner_step_size, steps)
        row: Row = {"inner_steps": steps, "as_printed": int(steps == example.inner_steps)}
        for key, path in (("error", solved[1:]), ("lagged_error", solved[:-1])):
            diverged = len(path) < len(optimum)
            row[key] = None if diverged else rms(relative_errors(path, optimum))
        rows.append(row)
    return rows


if __name__ == "__main__":
    run(main)
