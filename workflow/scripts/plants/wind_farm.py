"""Tabulate the wind farm's power with FLORIS, and take stretches of measured wind from PyWake.

Credit: FLORIS is NREL's (BSD licence), and PyWake and its wind series are DTU's (MIT licence).
"""

import os
import sys
from importlib.metadata import distribution
from itertools import product

import numpy as np

from driftopt import DriftoptError
from driftopt.arrays import Array
from files import run
from plants.models import require, write_model
from problems.wind import DIRECTIONS, MOST_YAW, SPEEDS, YAWS, Farm
from spread import SEEDS

_TURBINES, _SPACING = 4, 6 * 125.88  # metres: six diameters of FLORIS's default, the NREL 5 MW
_TURBULENCE = 0.06
_ALONG_THE_ROW = 270.0  # degrees: FLORIS's west wind
_SAMPLES = 101  # ten-minute means in a stretch
_FIRST_ROW = 13_000  # of the series; earlier stretches guided the tracker's design
_TOLERANCE = 0.02  # of the interpolated power at its worst; FLORIS has kinks that a spline rounds


def main(output: str) -> None:
    require("floris", "py_wake")
    # Imported through a symbolic link, FLORIS finds its turbines twice and refuses them.
    sys.path[:] = map(os.path.realpath, sys.path)
    yaws = np.array(list(product(YAWS, repeat=3)))
    table = np.array([[_megawatts(yaws, d, s) for s in SPEEDS] for d in DIRECTIONS])
    table = table.reshape(*table.shape[:2], *[len(YAWS)] * 3)
    _check(table)
    directions, speeds = _stretches(len(SEEDS))
    write_model(output, {"table": table, "directions": directions, "speeds": speeds})


def _megawatts(yaws: Array, direction: float | Array, speed: float | Array) -> Array:
    """The farm's power (count,) for yaws (count, 3), by FLORIS's default wake model."""
    from floris import FlorisModel

    model, ones = FlorisModel("defaults"), np.ones(len(yaws))
    model.set(
        layout_x=_SPACING * np.arange(_TURBINES),
        layout_y=np.zeros(_TURBINES),
        wind_directions=(_ALONG_THE_ROW + direction) * ones,
        wind_speeds=speed * ones,
        turbulence_intensities=_TURBULENCE * ones,
        yaw_angles=np.column_stack([yaws, 0 * ones]),
    )
    model.run()
    return model.get_farm_power() / 1e6


def _check(table: Array) -> None:
    """Compare the interpolation with FLORIS itself, at random yaws and winds."""
    rng, count = np.random.default_rng(0), 1000
    yaws = rng.uniform(-MOST_YAW, MOST_YAW, (count, 3))
    direction, speed = (rng.uniform(axis[0], axis[-1], count) for axis in (DIRECTIONS, SPEEDS))
    ours = Farm(table, direction, speed).power(yaws, slice(None))
    errors = np.abs(ours / _megawatts(yaws, direction, speed) - 1)
    print(f"The table's median error is {np.median(errors):.3%}, and its worst {errors.max():.2%}.")
    if not errors.max() < _TOLERANCE:
        raise DriftoptError("The table is too coarse. Refine its axes in problems/wind.py.")


def _stretches(count: int) -> tuple[Array, Array]:
    """Directions and speeds (count, samples) of the first stretches that fit in the table.

    The row is laid along each stretch's median direction.
    """
    file = distribution("py_wake").locate_file("py_wake/examples/data/time_series.npz")
    with np.load(str(file)) as series:
        bearings, speeds = np.unwrap(series["wd"], period=360), series["ws"]
    found: list[tuple[Array, Array]] = []
    first = _FIRST_ROW
    while len(found) < count:
        if first + _SAMPLES > len(speeds):
            raise DriftoptError(f"The series has only {len(found)} stretches. Use fewer seeds.")
        bearing, speed = bearings[first : first + _SAMPLES], speeds[first : first + _SAMPLES]
        direction = bearing - np.median(bearing)
        fits = _within(direction, DIRECTIONS) and _within(speed, SPEEDS)
        if fits:
            print(f"A stretch starts at row {first:,}.")
            found.append((direction, speed))
        first += _SAMPLES if fits else 1
    directions, speeds = np.array(found).swapaxes(0, 1)
    return directions, speeds


def _within(values: Array, axis: Array) -> bool:
    return axis[0] <= values.min() and values.max() <= axis[-1]


if __name__ == "__main__":
    run(main)
