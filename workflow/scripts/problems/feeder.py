"""Voltage control. The solar inverters of a low-voltage feeder set their reactive power.

The grid and its profiles are what plants/feeder.py takes from SimBench. The cost is ours:
½|x|² + 5·Σ e², where e is a bus's voltage beyond its limit, in per cent. So the curvature jumps
many times over whenever a limit is reached.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import least_squares

from driftopt.arrays import Array
from problems.problem import Problem

STEPS_PER_QUARTER_HOUR = 10
REACTIVE_SHARE = 0.44  # of an inverter's rating, at x = 1
LIMIT = 1.05  # per unit
WEIGHT = 5.0
VOLTAGE_NOISE = 1e-4  # per unit
CURVATURE = 30.0  # roughly, while a limit is reached
_SWEEPS = 8  # of the power flow; each gains more than a digit


@dataclass(frozen=True)
class Grid:
    """The buses other than the slack, in per unit.

    `impedance` (buses, buses) is the inverse of their admittance matrix, and `no_load` (buses,)
    their complex voltage without load. `ratings` (n, buses) has each inverter's rating at its bus.
    """

    impedance: Array
    no_load: Array
    ratings: Array

    def voltages(self, x: Array, injected: Array) -> Array:
        """Magnitudes (…, buses), for set points x (…, n) and other complex power (…, buses).

        This is the Z-bus power flow, which repeats v = v₀ + Z·conj(s/v).
        """
        power, v = injected + 1j * REACTIVE_SHARE * (x @ self.ratings), self.no_load
        for _ in range(_SWEEPS):
            v = self.no_load + (power / v).conj() @ self.impedance.T
        return np.abs(v)

    @cached_property
    def sensitivities(self) -> Array:
        """∂|v|/∂x without load, shape (n, buses)."""
        nudges, idle = 1e-4 * np.eye(len(self.ratings)), np.zeros_like(self.no_load)
        return (self.voltages(nudges, idle) - self.voltages(-nudges, idle)) / 2e-4


def between_quarter_hours(injected: Array) -> Array:
    """The complex power (steps, buses) at every step, from that at each quarter-hour."""
    times = np.arange((len(injected) - 1) * STEPS_PER_QUARTER_HOUR) / STEPS_PER_QUARTER_HOUR
    parts = [injected.real, injected.imag]
    active, reactive = PchipInterpolator(np.arange(len(injected)), parts, axis=1)(times)
    return active + 1j * reactive


def excess(voltages: Array) -> Array:
    """How far each voltage is beyond the limit, in per cent."""
    return 100 * np.maximum(voltages - LIMIT, 0)


def _best_set_points(grid: Grid, injected: Array) -> Array:
    """The minimiser (n,) at one step. The cost is half a sum of squares."""

    def residuals(x: Array) -> Array:
        return np.append(x, np.sqrt(2 * WEIGHT) * excess(grid.voltages(x, injected)))

    idle = np.zeros(len(grid.ratings))
    return least_squares(residuals, idle, bounds=(-1, 1)).x if residuals(idle).any() else idle


def feeder(grid: Grid, injected: Array, seed: int) -> Problem:
    """The gradient is an operator's estimate, from noisy voltages and fixed sensitivities."""
    errors = VOLTAGE_NOISE * np.random.default_rng([seed, 1]).standard_normal(injected.shape)

    def value(x: Array, step: int | slice) -> Array:
        over = excess(grid.voltages(x, injected[step]))
        return np.vecdot(x, x) / 2 + WEIGHT * np.vecdot(over, over)

    def estimated_slope(x: Array, step: int | slice) -> Array:
        over = excess(grid.voltages(x, injected[step]) + errors[step])
        return x + 2 * WEIGHT * over @ (100 * grid.sensitivities.T)

    optimum = np.array([_best_set_points(grid, each) for each in injected])
    return Problem(
        title="feeder",
        value=value,
        slope=estimated_slope,
        optimum=optimum,
        noises=np.zeros_like(optimum),  # the noise is on the voltages
        scored_from=len(optimum) // 10,
        bounds=(-1.0, 1.0),
        probe_radius=0.1,
        seed=seed,
        guided=True,
    )
