"""How far the tracker ever strays: in long runs with faults, or on a batch of random problems.

Every plant is run twice, so that each run gives the other its peers' settings. An excursion is the
largest |x − x*| of a run, in probe radii.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from closed_loop import Tracked, track, tracker_for
from driftopt import Tracker
from driftopt.arrays import Array
from files import Row, run, write_csv
from opponents import opponents, regret_of
from problems.hostile import hostile_problem, in_units, with_faults
from problems.problem import Problem
from spread import SEEDS
from tracks import distances

_LONG_RUNS = (("gradient", 1), ("gradient", 2), ("gradient", 4), ("value", 2))
_STRETCH = 2500  # steps between changes of the drift, the shape, the curvature and the noise
_STEPS = 200  # of a random problem
_RUNS = (0, 1)


def main(case: str, batch: str, size: str, output: str) -> None:
    """`size` is the steps of both long runs together, or the problems in a batch."""
    per_run = math.ceil(int(size) / len(_RUNS))
    if case == "long":
        write_csv(output, [*long_runs(int(batch), per_run)])
    else:
        seeds = SEEDS[0] + per_run * int(batch) + np.arange(per_run)
        write_csv(output, [row for seed in seeds.tolist() for row in random_trials(seed)])


def long_runs(number: int, steps: int) -> Iterator[Row]:
    """Each run has one tracker throughout, unless it fails.

    The peers meet the same faults, and start each stretch where the tracker does. They are tuned
    anew for each, while the tracker is not told that the plant has changed.
    """
    (measures, n), seed = _LONG_RUNS[number], SEEDS[0] + number
    trackers: dict[int, Tracker] = {}
    starts = {k: np.zeros(n) for k in _RUNS}
    for first in range(0, steps, _STRETCH):
        runs = []
        for k in _RUNS:
            plant = hostile_problem(
                np.random.default_rng([seed, 0, first]), measures, n, _STRETCH, k
            )
            title = f"run {k} from step {first:,}: {plant.title}"
            problem = replace(with_faults(plant), title=title, start=starts[k])
            tracker = trackers.pop(k, None) or tracker_for(problem, seed)
            tracked = track(problem, tracker)
            runs.append((problem, tracked))
            starts[k] = np.zeros(n) if tracked.failure else tracked.path[-1]
            if not tracked.failure:
                trackers[k] = tracker
        yield from _rows("long runs with faults", seed, runs)


def random_trials(seed: int) -> Iterator[Row]:
    """The tracker works in odd units, of which it is told only the probe radius.

    The peers work in probe radii, and their tuning absorbs the unit of the cost.
    """
    rng, measures = np.random.default_rng([seed, 1]), "gradient" if seed % 5 else "value"
    n = int(rng.integers(1, 9 if measures == "gradient" else 4))
    lengths, energy, runs = 10 ** rng.uniform(-3, 3, n), 10 ** rng.uniform(-6, 6), []
    for k in _RUNS:
        plant = hostile_problem(np.random.default_rng([seed, 3]), measures, n, _STEPS, k)
        scaled = in_units(plant, lengths, energy)
        tracked = track(scaled, tracker_for(scaled, seed))
        problem = replace(plant, title=f"run {k}: {plant.title}")
        runs.append((problem, replace(tracked, path=tracked.path / lengths)))
    return _rows("random problems", seed, runs)


def _rows(case: str, seed: int, runs: list[tuple[Problem, Tracked]]) -> Iterator[Row]:
    """Against the best peer, and against standing still."""
    for (problem, tracked), others in zip(runs, opponents([problem for problem, _ in runs])):
        about = {
            "case": case,
            "measures": problem.measures,
            "seed": seed,
            "title": problem.title,
            "guided": int(problem.guided),
            "steps": problem.steps,
            "failure": tracked.failure,
            "warnings": len(tracked.warnings),
            "excursion": _excursion(problem, tracked.path),
        }
        ours = regret_of(problem, tracked.path)
        for other in (other for other in others if other.peer in ("best", "fixed")):
            excursion = _excursion(problem, other.run.path)
            yield about | other.against(ours) | {"peer_excursion": excursion}


def _excursion(problem: Problem, path: Array) -> float:
    return float(distances(path, problem.optimum).max())


if __name__ == "__main__":
    run(main)
