"""The tracker and its peers on one solar plant: the energy that each loses, for each seed."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from closed_loop import track, tracker_for
from files import Row, run, write_csv
from peers.hindsight import Best, untuned
from peers.tuned import tuned_peers
from peers.values import best_perturbation
from problems import solar
from problems.problem import EVERY_STEP, Problem

_DAYS = 5  # of the power point, about 3,300 steps
_LOSSES = {"lost": "regret", "late_lost": "late_regret"}
_SCORES = tuple(_LOSSES.values())
_panel = cache(solar.solar_panel)


class Study(NamedTuple):
    """`per_step` turns the cost at one step into energy, in `unit`."""

    make: Callable[[int], Problem]
    unit: str
    per_step: float = 1.0


STUDIES = {
    "solar_gradient": Study(lambda _: _panel("gradient"), "kWh/m²"),
    "solar_value": Study(lambda _: _panel("value"), "kWh/m²"),
    "power_point": Study(lambda seed: solar.power_point(seed, _DAYS), "Wh", 1 / 60),
}


def main(name: str, output: str, *seeds: str) -> None:
    study, rows = STUDIES[name], []
    last: Problem | None = None
    for seed in map(int, seeds):
        problem = study.make(seed)
        if problem is not last:  # the panel's year is the same for every seed
            peers, last = _peers(problem), problem
        path = track(problem, tracker_for(problem, seed)).whole_path()
        still = np.zeros_like(problem.optimum)
        methods = {
            "tracker": untuned(problem, path, _SCORES),
            **peers,
            "fixed": untuned(problem, still, _SCORES),
        }
        for method, best in methods.items():
            about = {"plant": name, "method": method, "seed": seed}
            rows.append(about | _row(study, problem, best))
    write_csv(output, rows)


def _peers(problem: Problem) -> dict[str, dict[str, Best]]:
    peers = tuned_peers(problem, _SCORES)
    if problem.measures == "value" and problem.n == 1:
        peers["perturb_and_observe"] = best_perturbation(problem, _SCORES)
    return peers


def _row(study: Study, problem: Problem, best: dict[str, Best]) -> Row:
    return {
        "title": f"{problem.title}, from {problem.measures}s",
        "guided": int(problem.guided),
        "steps": problem.steps,
        "scored_from": problem.scored_from,
        "unit": study.unit,
        "available": -study.per_step * problem.value(problem.optimum, EVERY_STEP).sum(),
        **{column: study.per_step * best[name].score for column, name in _LOSSES.items()},
        "note": best["regret"].note,
    }


if __name__ == "__main__":
    run(main)
