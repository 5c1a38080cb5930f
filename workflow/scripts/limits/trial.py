"""The tracker and its peer on one kind of problem: a row for each run, Jacobian and tuning."""

import warnings
from collections.abc import Iterator

import numpy as np

from closed_loop import tracker_for
from driftopt import FitWarning
from driftopt.arrays import Array
from files import Row, run, write_csv
from peers import projected
from problems import feeder
from problems.limited import Limited, fenced_well, voltage_limit
from spread import SEEDS

JACOBIAN_ERRORS = (0.0, 0.3)
_SIZES, _RUNS = (1, 2, 3, 4), 3  # of the fenced well


def main(output: str, kind: str, model_file: str = "") -> None:
    """`kind` is "feeder", with its model, or what the fenced well measures."""
    if kind == "feeder":
        with np.load(model_file) as model:
            grid = feeder.Grid(model["impedance"], model["no_load"], model["ratings"])
            days = map(feeder.between_quarter_hours, model["injected"])
        plants = [[voltage_limit(grid, injected, seed) for injected, seed in zip(days, SEEDS)]]
    else:
        plants = [[fenced_well(seed, kind, n) for seed in SEEDS[:_RUNS]] for n in _SIZES]
    write_csv(output, [row for runs in plants for row in compare(runs)])


def keep_limits(limited: Limited) -> Array:
    """The tracker's path. It is told each output's reading and bound, and nothing else of them."""
    problem, path = limited.problem, []
    bounds = [(None, 0)] * limited.noises.shape[1]
    tracker = tracker_for(problem, problem.seed, output_bounds=bounds)
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        for step in range(problem.steps):
            path.append(tracker.ask())
            y, outputs = limited.measure(path[-1], step)
            tracker.tell(y, outputs=outputs)
    return np.array(path)


def compare(runs: list[Limited]) -> Iterator[Row]:
    """Each run's transferred settings are those that were best on the run before it."""
    ours = [limited.score(keep_limits(limited)) for limited in runs]
    grid = projected.grid(runs[0].problem.measures)
    for error in JACOBIAN_ERRORS:
        scores = [
            [limited.score(projected.projected_descent(limited, each, error)) for each in grid]
            for limited in runs
        ]
        best = [own.index(min(own)) for own in scores]
        for k, limited in enumerate(runs):
            for tuning, choice in (("transferred", best[k - 1]), ("hindsight", best[k])):
                peer = {
                    f"peer_{name}": value for name, value in scores[k][choice]._asdict().items()
                }
                about = {"title": limited.problem.title, "jacobian_error": error, "tuning": tuning}
                yield about | {"guided": int(limited.problem.guided)} | ours[k]._asdict() | peer


if __name__ == "__main__":
    run(main)
