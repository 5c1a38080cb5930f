"""The tracker and its peers on one plant: a run for each seed, with and without a delay."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from closed_loop import track, tracker_for
from driftopt.arrays import Array
from files import Row, run, write_csv
from opponents import Opponent, opponents, regret_of
from peers.tuned import Tuner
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
    more_peers: dict[str, Tuner] | None = None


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


def main(name: str, model_file: str, scores_file: str, traces_file: str) -> None:
    """The traces are of the runs without a delay."""
    with np.load(model_file) as model:
        plants = [PLANTS[name](dict(model), seed) for seed in SEEDS]
    scores, traces = zip(*(compare(name, plants, delay) for delay in DELAYS))
    write_csv(scores_file, [row for rows in scores for row in rows])
    write_csv(traces_file, traces[0])


def compare(name: str, plants: list[Plant], delay: int) -> tuple[list[Row], list[Row]]:
    """For these runs of one plant: a row for each tracker and opponent, and the traces."""
    runs = [replace(plant.problem, delay=delay) for plant in plants]
    all_opponents = opponents(runs, plants[0].curvature, plants[0].more_peers)
    rows, traces = [], []
    for plant, problem, others in zip(plants, runs, all_opponents):
        paths = _tracked_paths(problem)
        for method, path in paths.items():
            ours = regret_of(problem, path)
            about = {"plant": name, "delay": delay, "method": method} | _about(plant, path)
            rows += [
                about
                | other.against(ours)
                | {"peer_overvoltage": plant.overvoltage(other.run.path), "note": other.run.note}
                for other in others
            ]
        (best,) = (each for each in others if (each.tuning, each.peer) == ("transferred", "best"))
        traces += _trace(problem, paths["tracker"], best)
    return rows, traces


def _tracked_paths(problem: Problem) -> dict[str, Array]:
    """The tracker's and, if there is a delay, that of one which is not told of it."""
    told = {"tracker": problem}
    if problem.delay:
        told["tracker_untold"] = replace(problem, delay=0)
    return {
        method: track(problem, tracker_for(believed, problem.seed)).whole_path()
        for method, believed in told.items()
    }


def _about(plant: Plant, path: Array) -> Row:
    problem = plant.problem
    return {
        "title": problem.title,
        "measures": problem.measures,
        "seed": problem.seed,
        "guided": int(problem.guided),
        "steps": problem.steps,
        "unit": plant.unit,
        "overvoltage": plant.overvoltage(path),
    }


def _trace(problem: Problem, ours: Array, peer: Opponent) -> list[Row]:
    """The first variable of the optimum, the tracker and the peer, and their regret so far."""
    columns = {
        "optimum_x1": problem.optimum[:, 0],
        "tracker_x1": ours[:, 0],
        "peer_x1": peer.run.path[:, 0],
        "tracker_regret": np.cumsum(problem.regret(ours)),
        "peer_regret": np.cumsum(problem.regret(peer.run.path)),
    }
    return [
        {"step": step, "seed": problem.seed, "peer": peer.name}
        | {name: values[step] for name, values in columns.items()}
        for step in range(0, problem.steps, _TRACED_EVERY)
    ]


if __name__ == "__main__":
    run(main)
