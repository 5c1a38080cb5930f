"""The tracker without each of its mechanisms in turn, on one set of short problems."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks import BENCHMARKS
from closed_loop import track, tracker_for
from driftopt import Tracker
from driftopt.arrays import Array
from driftopt.tracking.tuning import ABLATIONS
from files import Row, run, write_csv
from problems.family import Member, family_problem, members, phases, squares
from problems.hostile import hostile_problem, with_faults
from problems.problem import Problem, Rig, gaussian_noises
from problems.troubles import TROUBLES, drifting_well
from scoring import HEADLINES, score
from spread import SEEDS

_STEPS, _TROUBLED_STEPS = 200, 350
_BENCHMARKS = ("switch", "scalar", "polar_motion")
_ROUNDING = 1e-12  # scores below this count as equal


class Case(NamedTuple):
    problem: Problem
    rig: Callable[[Problem], Rig] = Rig


def _family(measures: str, seed: int) -> Case:
    """A stride of 7 meets every member once before it meets any twice."""
    choices = members(measures)
    return Case(family_problem(choices[7 * seed % len(choices)], seed, measures, _STEPS))


def _hostile(seed: int) -> Problem:
    rng, measures = np.random.default_rng([seed, 2]), "gradient" if seed % 4 else "value"
    return hostile_problem(rng, measures, int(rng.integers(1, 4)), _STEPS)


def _hard(seed: int) -> Case:
    """In turn: the cost turns concave for 50 steps, or ten times stiffer, or the radius is tiny."""
    plain = family_problem(Member("resonance", "quadratic", 2), seed, steps=_STEPS)
    if seed % 3 == 2:
        return Case(replace(plain, title="a radius far below the drift", probe_radius=0.01))
    title, factor = (("turns concave", -1), ("stiffens", 10))[seed % 3]
    factors = np.where(abs(np.arange(_STEPS) - _STEPS / 2) < 25, factor, 1.0)
    # Only the gradient changes, so the scores are those of the plain cost.
    return Case(replace(plain, title=title, slope=lambda x, k: factors[k] * plain.slope(x, k)))


def _penalty(seed: int) -> Case:
    """½|x − c|² + ½k·excess², where c crosses the penalty's edge. Every third has a known delay."""
    rng, n, t = np.random.default_rng([seed, 9]), 2 + seed % 4, np.arange(_STEPS)[:, None]
    k, normal = rng.choice([10, 50]), rng.standard_normal(n)
    normal /= np.linalg.norm(normal)
    c = 1.5 * normal * np.sin(rng.uniform(0.02, 0.06) * t + phases(rng, 1))
    c += 0.3 * np.sin(0.03 * t + phases(rng, n))

    def excess(x: Array) -> Array:
        return np.maximum(x @ normal - 0.5, 0)

    optimum = c - k / (1 + k) * np.outer(excess(c), normal)
    return Case(
        Problem(
            title=f"a penalty, n = {n}",
            value=lambda x, step: (squares(x - c[step]) + k * excess(x) ** 2) / 2,
            slope=lambda x, step: x - c[step] + k * excess(x) * normal,
            optimum=optimum,
            noises=gaussian_noises(0.01, seed, "gradient", optimum),
            scored_from=_STEPS // 5,
            delay=2 * (seed % 3 == 0),
        )
    )


def _troubled(seed: int) -> Case:
    """Each trouble in turn, from gradients and then from values."""
    names = [name for name in TROUBLES if name != "none"]
    name, measures = names[seed % len(names)], ("gradient", "value")[seed // len(names) % 2]
    problem = drifting_well(seed, measures, _TROUBLED_STEPS)
    return Case(replace(problem, title=f"{name}, from {measures}s"), TROUBLES[name])


def _benchmark(seed: int) -> Case:
    return Case(BENCHMARKS[_BENCHMARKS[seed % len(_BENCHMARKS)]](_STEPS, seed))


# Each set's share of the problems, and what makes one from a seed.
SETS: dict[str, tuple[float, Callable[[int], Case]]] = {
    "gradients": (0.28, lambda seed: _family("gradient", seed)),
    "values": (0.20, lambda seed: _family("value", seed)),
    "random": (0.15, lambda seed: Case(_hostile(seed))),
    "faults": (0.10, lambda seed: Case(with_faults(_hostile(1000 + seed)))),
    "troubles": (0.10, _troubled),
    "penalty": (0.10, _penalty),
    "hard": (0.06, _hard),
    "benchmarks": (0.01, _benchmark),
}


def main(name: str, total: str, output: str) -> None:
    """`total` is the number of problems in all the sets."""
    share, make = SETS[name]
    rows: list[Row] = []
    for seed in range(SEEDS[0], SEEDS[0] + math.ceil(round(share * int(total), 6))):
        case = make(seed)
        whole, _ = _scores(case, seed, Tracker)
        for variant, tuning in ABLATIONS.items():
            scores, failure = _scores(case, seed, type("Ablated", (Tracker,), {"tuning": tuning}))
            ratios = {f"{key}_ratio": scores[key] / whole[key] for key in whole}
            about = {
                "variant": variant,
                "problems": name,
                "seed": seed,
                "title": case.problem.title,
            }
            rows.append(about | ratios | {"failure": failure})
    write_csv(output, rows)


def _scores(case: Case, seed: int, kind: type[Tracker]) -> tuple[dict[str, float], str]:
    problem = case.problem
    tracked = track(problem, tracker_for(problem, seed, kind), case.rig(problem))
    scores = {name: max(score(name, problem, tracked.path), _ROUNDING) for name in HEADLINES}
    return scores, tracked.failure


if __name__ == "__main__":
    run(main)
