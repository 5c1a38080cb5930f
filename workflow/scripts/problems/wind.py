"""Wake steering. Four turbines stand in a row, and the first three yaw to turn their wakes aside.

The farm's power is a table that plants/wind_farm.py computes with FLORIS. The task is ours.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from driftopt.arrays import Array
from problems.problem import Problem, gaussian_noises

STEPS = 2000
MOST_YAW = 25.0  # degrees
NOISE = 0.003  # of the farm's greatest power at that step
CURVATURE = 2e-3  # MW per degree², roughly
# The table's axes: each turbine's yaw, the wind's direction from the row's, and its speed in m/s.
YAWS = np.linspace(-MOST_YAW, MOST_YAW, 9)
DIRECTIONS = np.linspace(-15, 15, 25)
SPEEDS = np.linspace(5, 11, 13)


def _weights_of(nodes: Array) -> CubicSpline:
    """A function that maps places (…) to each node's weight (…, nodes) in a cubic spline."""
    return CubicSpline(nodes, np.eye(len(nodes)))


_yaw_weights = _weights_of(YAWS)


@dataclass(frozen=True)
class Farm:
    """The farm under a wind whose `direction` and `speed` are each (steps,).

    `table` is its power in MW, with the axes (direction, speed, yaw, yaw, yaw).
    """

    table: Array
    direction: Array
    speed: Array

    @cached_property
    def _by_step(self) -> Array:
        """The power on the grid of yaws: (steps, yaw, yaw, yaw)."""
        # Power grows as the cube of the speed, so only the rest is interpolated.
        by_speed = _weights_of(SPEEDS)(self.speed) * (self.speed[:, None] / SPEEDS) ** 3
        weights = _weights_of(DIRECTIONS)(self.direction)[:, :, None] * by_speed[:, None, :]
        return np.tensordot(weights, self.table, axes=2)

    def power(self, yaws: Array, step: int | slice) -> Array:
        """In MW, for yaws (…, 3) at one step, or for paths (…, steps, 3) at every step."""
        if isinstance(step, slice):
            each = [self.power(yaws[..., k, :], k) for k in range(len(self.speed))]
            return np.stack(each, axis=-1)
        first, second, third = np.moveaxis(_yaw_weights(yaws), -2, 0)
        planes = np.tensordot(first, self._by_step[step], axes=1)
        return np.vecdot(np.einsum("...j,...jk->...k", second, planes), third)

    def best_yaws(self, step: int) -> Array:
        """The global maximum (3,), to 0.01°, from ever finer grids. There is one on each side."""
        best, reach = np.zeros(3), MOST_YAW
        for count in (26, 9, 9, 9, 9):
            axes = np.clip(best[:, None] + np.linspace(-reach, reach, count), -MOST_YAW, MOST_YAW)
            grid = self._by_step[step]
            for weights in _yaw_weights(axes):
                grid = np.tensordot(grid, weights, axes=(0, 1))
            best = axes[range(3), np.unravel_index(grid.argmax(), grid.shape)]
            reach *= 2 / (count - 1)
        return best


def measured_wind(directions: Array, speeds: Array) -> tuple[Array, Array]:
    """Direction and speed (steps,), interpolated from ten-minute means."""
    times = np.linspace(0, len(speeds) - 1, STEPS)
    wind = PchipInterpolator(np.arange(len(speeds)), [directions, speeds], axis=1)(times)
    return wind[0], wind[1]


def slow_wind(seed: int) -> tuple[Array, Array]:
    """Direction and speed (steps,) of a made-up wind, which stays on one side of the row."""
    rng = np.random.default_rng([seed, 6])
    periods, phases = rng.uniform(600, 1200, (2, 1)), rng.uniform(0, 2 * np.pi, (2, 1))
    veer, gust = np.sin(2 * np.pi * np.arange(STEPS) / periods + phases)
    return 5 + 3 * veer, 8 + 0.5 * gust


def wind_farm(title: str, farm: Farm, seed: int) -> Problem:
    """x is the three yaws in degrees, and the cost is minus the farm's power."""
    optimum = np.array([farm.best_yaws(step) for step in range(len(farm.speed))])
    greatest = farm.power(optimum, slice(None))
    return Problem(
        title=title,
        value=lambda x, step: -farm.power(x, step),
        optimum=optimum,
        noises=greatest * gaussian_noises(NOISE, seed, "value", optimum),
        scored_from=len(optimum) // 10,
        measures="value",
        bounds=(-MOST_YAW, MOST_YAW),
        probe_radius=15.0,
        seed=seed,
        guided=True,
    )
