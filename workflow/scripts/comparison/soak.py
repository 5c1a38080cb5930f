"""How far the tracker ever strays: in one long run with faults, or on a batch of random problems.

An excursion is the largest |x − x*| of a run, in probe radii.
"""

import numpy as np

from closed_loop import track, tracker_for
from driftopt import Tracker
from driftopt.arrays import Array
from files import Row, run, write_csv
from peers.gradients import best_descent
from peers.values import best_seeker
from problems.hostile import hostile_problem, in_units, with_faults
from problems.problem import Problem
from scoring import score
from spread import SEEDS

_LONG_RUNS = (("gradient", 1), ("gradient", 2), ("gradient", 4), ("value", 2))
_STRETCH = 2500  # steps between changes of the drift, the shape, the curvature and the noise
_STEPS = 200  # of a random problem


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
        plant = with_faults(hostile_problem(rng, measures, n, _STRETCH))
        tracker = tracker or tracker_for(plant, seed)
        tracked = track(plant, tracker)
        path, failure = tracked.path, tracked.failure
        row = _row("long runs with faults", seed, plant, path, failure)
        rows.append(row | {"title": f"from step {first:,}: {plant.title}"})
        tracker = None if failure else tracker
    return rows


def random_trial(seed: int) -> Row:
    """The tracker works in odd units. Its peer is tuned in hindsight, in the natural ones."""
    rng, measures = np.random.default_rng([seed, 1]), "gradient" if seed % 5 else "value"
    n = int(rng.integers(1, 9 if measures == "gradient" else 4))
    plant, lengths = hostile_problem(rng, measures, n, _STEPS), 10 ** rng.uniform(-3, 3, n)
    scaled = in_units(plant, lengths, 10 ** rng.uniform(-6, 6))
    tracked = track(scaled, tracker_for(scaled, seed))
    path, failure = tracked.path, tracked.failure
    peer = (best_seeker if measures == "value" else best_descent)(plant, ("regret",))["regret"]
    return _row("random problems", seed, plant, path / lengths, failure) | {
        "peer_excursion": _excursion(plant, peer.path),
        "regret_share": score("regret", plant, path / lengths) / peer.score,
    }


def _excursion(plant: Problem, path: Array) -> float:
    return float(np.linalg.norm(path - plant.optimum, axis=1).max())


def _row(case: str, seed: int, plant: Problem, path: Array, failure: str) -> Row:
    return {
        "case": case,
        "measures": plant.measures,
        "seed": seed,
        "title": plant.title,
        "steps": len(path),
        "failure": failure,
        "excursion": _excursion(plant, path),
        "fixed_excursion": _excursion(plant, plant.x0),
        "late_error": score("late_error", plant, path),
        "peer_excursion": None,
        "regret_share": None,
    }


if __name__ == "__main__":
    run(main)
