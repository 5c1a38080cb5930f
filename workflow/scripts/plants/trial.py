"""The tracker and its peers on one plant and seed, with and without a delay."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from closed_loop import track, tracker_for
from driftopt.arrays import Array
from files import Row, run, write_csv
from peers.hindsight import Best, untuned
from peers.tuned import least_regret
from problems import feeder, wind
from problems.problem import Problem
from spread import SEEDS

DELAYS = (0, 2)
_TRACED_EVERY = 5  # steps; it is odd, so that both sides of a dither show


class Plant(NamedTuple):
    """`unit` is the cost's. `overvoltage` is the greatest along a path, if there are voltages."""

    problem: Problem
    curvature: float
    unit: str
    overvoltage: Callable[[Array], float | None] = lambda path: None


def _measured_wind(model: dict[str, Array], seed: int) -> Plant:
    stretch = SEEDS.index(seed)
    weather = wind.measured_wind(model["directions"][stretch], model["speeds"][stretch])
    problem = wind.wind_farm("wind farm, measured wind", wind.Farm(model["table"], *weather), seed)
    return Plant(problem, wind.CURVATURE, "MW")


def _slow_wind(model: dict[str, Array], seed: int) -> Plant:
    farm = wind.Farm(model["table"], *wind.slow_wind(seed))
    return Plant(wind.wind_farm("wind farm, slow wind", farm, seed), wind.CURVATURE, "MW")


def _feeder(model: dict[str, Array], seed: int) -> Plant:
    grid = feeder.Grid(model["impedance"], model["no_load"], model["ratings"])
    injected = feeder.between_quarter_hours(model["injected"][SEEDS.index(seed)])
    problem = feeder.feeder(grid, injected, seed)
    return Plant(
        problem,
        feeder.CURVATURE,
        "",
        lambda path: feeder.excess(grid.voltages(path, injected)).max(),
    )


PLANTS = {"wind_measured": _measured_wind, "wind_slow": _slow_wind, "feeder": _feeder}


def main(name: str, seed: str, model_file: str, scores_file: str, trace_file: str) -> None:
    """The trace is of the run without a delay."""
    with np.load(model_file) as model:
        plant = PLANTS[name](dict(model), int(seed))
    rows = []
    for delay in DELAYS:
        problem = replace(plant.problem, delay=delay)
        peers = least_regret(problem, plant.curvature)
        runs = _untuned_runs(problem) | peers
        about = {
            "plant": name,
            "title": problem.title,
            "measures": problem.measures,
            "delay": delay,
        }
        rows += [about | {"method": method} | _scores(plant, each) for method, each in runs.items()]
        if not delay:
            trace = _trace(problem, runs, peer=next(iter(peers)))
    write_csv(scores_file, rows)
    write_csv(trace_file, trace)


def _untuned_runs(problem: Problem) -> dict[str, Best]:
    """The tracker, also one that is not told of the delay if there is one, and standing still."""
    told = {"tracker": problem}
    if problem.delay:
        told["tracker_untold"] = replace(problem, delay=0)
    paths = {
        method: track(problem, tracker_for(believed, problem.seed)).whole_path()
        for method, believed in told.items()
    }
    paths["fixed"] = np.tile(problem.x0, (problem.steps, 1))
    return {key: untuned(problem, path, ("regret",))["regret"] for key, path in paths.items()}


def _scores(plant: Plant, result: Best) -> Row:
    problem = plant.problem
    return {
        "seed": problem.seed,
        "guided": int(problem.guided),
        "steps": problem.steps,
        "unit": plant.unit,
        "regret": result.score / problem.steps,
        "overvoltage": plant.overvoltage(result.path),
        "note": result.note,
    }


def _trace(problem: Problem, runs: dict[str, Best], peer: str) -> list[Row]:
    """The first variable of the optimum, the tracker and the peer, and their regret so far."""
    ours, theirs = runs["tracker"].path, runs[peer].path
    columns = {
        "optimum_x1": problem.optimum[:, 0],
        "tracker_x1": ours[:, 0],
        "peer_x1": theirs[:, 0],
        "tracker_regret": np.cumsum(problem.regret(ours)),
        "peer_regret": np.cumsum(problem.regret(theirs)),
    }
    return [
        {"step": step, "peer": peer} | {name: values[step] for name, values in columns.items()}
        for step in range(0, problem.steps, _TRACED_EVERY)
    ]


if __name__ == "__main__":
    run(main)
