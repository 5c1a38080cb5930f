"""How far the tracker ever strays: in one long run with faults, or on a batch of random problems.

An excursion is the largest |x − x*| of a run, in probe radii. The peers are tuned in hindsight, and
meet neither the faults nor the odd units.
"""

from dataclasses import replace

import numpy as np

from closed_loop import Tracked, track, tracker_for
from driftopt import Tracker
from driftopt.arrays import Array
from files import Row, run, write_csv
from peers.tuned import least_regret
from problems.hostile import hostile_problem, in_units, with_faults
from problems.problem import Problem
from scoring import score
from spread import SEEDS
from tracks import distances

_LONG_RUNS = (("gradient", 1), ("gradient", 2), ("gradient", 4), ("value", 2))
_STRETCH = 2500  # steps between changes of the drift, the shape, the curvature and the noise
_STEPS = 200  # of a random problem
_DESCENT = {"gradient": "gradient_descent", "value": "spgd"}


def main(case: str, batch: str, size: str, output: str) -> None:
    """`size` is the steps of a long run, or the problems in a batch."""
    if case == "long":
        write_csv(output, long_run(int(batch), int(size)))
    else:
        first = SEEDS[0] + int(batch) * int(size)
        write_csv(output, [random_trial(seed) for seed in range(first, first + int(size))])


def long_run(number: int, steps: int) -> list[Row]:
    """One tracker throughout, unless it fails, and a row for each stretch."""
    (measures, n), seed, rows = _LONG_RUNS[number], SEEDS[0] + number, []
    rng = np.random.default_rng([seed, 0])
    tracker: Tracker | None = None
    for first in range(0, steps, _STRETCH):
        problem = hostile_problem(rng, measures, n, _STRETCH)
        tracker = tracker or tracker_for(problem, seed)
        tracked = track(with_faults(problem), tracker)
        row = _row("long runs with faults", seed, problem, tracked)
        rows.append(row | {"title": f"from step {first:,}: {problem.title}"})
        tracker = None if tracked.failure else tracker
    return rows


def random_trial(seed: int) -> Row:
    """The tracker works in odd units, and its path is scored in the natural ones."""
    rng, measures = np.random.default_rng([seed, 1]), "gradient" if seed % 5 else "value"
    n = int(rng.integers(1, 9 if measures == "gradient" else 4))
    problem, lengths = hostile_problem(rng, measures, n, _STEPS), 10 ** rng.uniform(-3, 3, n)
    scaled = in_units(problem, lengths, 10 ** rng.uniform(-6, 6))
    tracked = track(scaled, tracker_for(scaled, seed))
    return _row("random problems", seed, problem, replace(tracked, path=tracked.path / lengths))


def _row(case: str, seed: int, problem: Problem, tracked: Tracked) -> Row:
    def excursion(path: Array) -> float:
        return float(distances(path, problem.optimum).max())

    peers, still = least_regret(problem), np.zeros_like(problem.optimum)
    best = next(iter(peers.values()))
    return {
        "case": case,
        "measures": problem.measures,
        "seed": seed,
        "title": problem.title,
        "steps": problem.steps,
        "failure": tracked.failure,
        "warnings": len(tracked.warnings),
        "excursion": excursion(tracked.path),
        "peer_excursion": excursion(best.path),
        "fixed_excursion": excursion(still),
        "late_error": score("late_error", problem, tracked.path),
        "regret": score("regret", problem, tracked.path),
        "peer_regret": best.score,
        "descent_regret": peers[_DESCENT[problem.measures]].score,
        "fixed_regret": score("regret", problem, still),
    }


if __name__ == "__main__":
    run(main)
