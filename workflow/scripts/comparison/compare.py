"""Every method on one benchmark: its scores for each seed."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from baselines import METHODS, Run, rms_error
from benchmarks import BENCHMARKS
from driftopt.arrays import Array
from files import Row, run, write_csv
from problems.features import Benchmark
from scoring import score
from spread import DESIGN_SEEDS, SEEDS
from tracks import distances

# Steps, seeds, and whether the slow methods join.
FORMS = {
    "short": (1000, DESIGN_SEEDS[:1], False),
    "full": (5000, SEEDS[:1], False),
    "seeds": (1000, SEEDS, True),
}
_STEADY = 20  # steps
_ROUNDING = 1e-12  # of the optimum's size: smaller errors say nothing about a method
# The columns of scores, and what `scoring` calls them.
_COLUMNS = {
    "max_error": "largest_late_error",
    "rms_error": "late_error",
    "whole_rms_error": "error",
    "regret": "regret",
}


def main(name: str, form: str, output: str) -> None:
    steps, seeds, with_slow = FORMS[form]
    methods = {key: each for key, each in METHODS.items() if with_slow or not each.slow}
    rows: list[Row] = []
    runs: dict[str, Run] = {}
    last: Benchmark | None = None
    for seed in seeds:
        problem = BENCHMARKS[name](steps, seed)
        same = last and not problem.noise and np.array_equal(problem.z, last.z)
        for key, method in methods.items():
            # On the same instance, only the tracker's probes depend on the seed.
            if method.measures == problem.measures and (key == "tracker" or not same):
                runs[key] = method.run(problem)
        rows += _rows(name, problem, runs)
        last = problem
    write_csv(output, rows)


def _rows(name: str, problem: Benchmark, runs: dict[str, Run]) -> list[Row]:
    reference = rms_error(problem, _path(problem, runs["gradient_descent"], "late_error"))
    about: Row = {"problem": name, "title": problem.title, "steps": problem.steps}
    context: Row = {
        "guided": int(problem.guided),
        "simbo_quoted": problem.simbo,
        "seed": problem.seed,
        "scored_from": problem.scored_from,
        "rounding": _ROUNDING * float(np.abs(problem.optimum).max()),
    }
    return [
        about | {"method": key} | _scores(problem, outcome, reference) | context
        for key, outcome in runs.items()
    ]


def _scores(problem: Benchmark, outcome: Run, reference: float) -> Row:
    """Each score at the settings that are best for it. `reference` is gradient descent's error."""
    row: Row = dict.fromkeys([*_COLUMNS, "share_of_ogd", "tracks_from"])
    if outcome.path is not None:
        for column, name in _COLUMNS.items():
            row[column] = score(name, problem, _path(problem, outcome, name))
        # Tracking has started once the error stays below half of gradient descent's.
        close = distances(outcome.path, problem.optimum) < reference / 2
        settled = np.flatnonzero(sliding_window_view(close, _STEADY).all(axis=1))
        row["share_of_ogd"] = row["rms_error"] / reference
        row["tracks_from"] = int(settled[0]) if len(settled) and row["share_of_ogd"] != 1 else None
    notes = {"note": outcome.note, "regret_note": outcome.best_for("regret", problem).note}
    return row | {"probing_steps": outcome.probing_steps} | notes


def _path(problem: Benchmark, outcome: Run, name: str) -> Array:
    path = outcome.best_for(name, problem).path
    assert path is not None
    return path


if __name__ == "__main__":
    run(main)
