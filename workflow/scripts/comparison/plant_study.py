"""The tracker and its peers on one solar plant, with a run for each seed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from files import run, write_csv
from peers.tuned import Tuner
from peers.values import best_perturbation
from plants.trial import Plant, compare
from problems import solar

_DAYS = 5  # in a row, in a run of the module
_EVERY = 5  # days: a run of the panel takes a fifth of the year


def _panel(measures: str, seed: int) -> Plant:
    problem = solar.solar_panel(measures, first_day=seed % _EVERY, every=_EVERY)
    return Plant(replace(problem, seed=seed), 1.0, "kW/m²")


def _module(seed: int) -> Plant:
    more_peers: dict[str, Tuner] = {"perturb_and_observe": best_perturbation}
    return Plant(solar.power_point(seed, _DAYS), 1.0, "W", more_peers=more_peers)


PLANTS: dict[str, Callable[[int], Plant]] = {
    "solar_gradient": partial(_panel, "gradient"),
    "solar_value": partial(_panel, "value"),
    "power_point": _module,
}


def main(name: str, output: str, *seeds: str) -> None:
    rows, _ = compare(name, [PLANTS[name](int(seed)) for seed in seeds], delay=0)
    write_csv(output, rows)


if __name__ == "__main__":
    run(main)
