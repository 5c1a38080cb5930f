"""The tracker under each trouble of real hardware, from one kind of measurement.

Each figure is that of the worst run. Distances are in probe radii, which are 1 here.
"""

import numpy as np

from closed_loop import Tracked, track, tracker_for
from files import Row, run, write_csv
from problems.troubles import TROUBLES, drifting_well
from scoring import score
from spread import SEEDS
from tracks import distances

# The tracker is lost when a variable is off by over half a radius and over five standard errors.
_FAR, _STANDARD_ERRORS = 0.5, 5


def main(count: str, output: str) -> None:
    seeds = range(SEEDS[0], SEEDS[0] + int(count))
    rows = [_row(name, measures, seeds) for measures in ("gradient", "value") for name in TROUBLES]
    write_csv(output, rows)


def share_lost(tracked: Tracked) -> float:
    """The share of steps on which the tracker is lost while its phase is "tracking"."""
    limits = np.maximum(_FAR, _STANDARD_ERRORS * tracked.uncertainties)
    lost = (np.abs(tracked.misses) > limits).any(axis=1)
    claimed = np.array(tracked.phases[: len(lost)]) == "tracking"
    return float(np.mean(lost & claimed))


def _row(trouble: str, measures: str, seeds: range) -> Row:
    problems = [drifting_well(seed, measures) for seed in seeds]
    runs = [
        track(each, tracker_for(each, each.seed), TROUBLES[trouble](each), range(each.steps))
        for each in problems
    ]
    pairs = list(zip(problems, runs))
    return {
        "trouble": trouble,
        "measures": measures,
        "guided": int(problems[0].guided),
        "runs": len(runs),
        "failures": sum(bool(each.failure) for each in runs),
        "warned": sum(bool(each.warnings) for each in runs),
        "furthest": max(distances(each.path, problem.optimum).max() for problem, each in pairs),
        "share_lost": max(map(share_lost, runs)),
        "late_error": max(score("late_error", problem, each.path) for problem, each in pairs),
    }


if __name__ == "__main__":
    run(main)
