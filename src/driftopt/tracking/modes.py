"""The candidate without process noise: z(t) is a sum of modes, which our estimator has fitted.

It predicts a block of steps at a time, and is corrected from the readings at the block's end.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from driftopt.arrays import EPS, Array
from driftopt.estimation.online import ModalModel, ModeEstimate
from driftopt.tracking.belief import Belief, Innovation
from driftopt.tracking.history import Samples
from driftopt.tracking.measurement.model import MeasurementModel

MOST_ENTRIES = 1200  # that modes are fitted to, or corrected from, at once
_LONGEST_BLOCK = 128  # steps
_BLOCK_SHARE = 8  # the poles are extrapolated over at most one part in this many of the data
_ROUNDING = 1e3  # times eps: exact modes stay this close, relative to the terms of a reading
_ROUNDING_DRIFT = 1e4  # times that variance: they drift so far between corrections
_ROUNDING_GROWTH = 100.0  # in a block; or modes that blow up would pass for exact
_MOST_INFLATION = 1e4  # of the noise variance by the estimate's own error; it is seldom over 2
_NOISE_MEMORY = 50  # samples; the residuals of modes that fit are stationary


@dataclass
class Modes:
    """`variance` is the running estimate of the noise, and `rounding` what float64 alone explains.

    `last_point` (n,) is where the last reading before this block was made.
    """

    sensor: MeasurementModel
    estimate: ModeEstimate
    variance: float
    last_point: Array
    rounding: float = math.inf

    def __post_init__(self) -> None:
        sensor, estimate = self.sensor, self.estimate
        longest = min(estimate.samples // _BLOCK_SHARE, _LONGEST_BLOCK, MOST_ENTRIES // sensor.n)
        self.block = max(1, longest)
        self._z = estimate.parameters(estimate.origin + np.arange(self.block + 1))

        # Errors are taken at the last sample: away from its time, its point is not the optimum.
        (rows,) = sensor.design(self.last_point[None])
        slopes = np.zeros((sensor.n, rows.shape[1]))
        slopes[:, : sensor.features.p] = sensor.features.slopes(self.last_point)
        root = estimate.error_root(np.vstack([rows, slopes]), estimate.origin - 1)
        of_reading, of_slope = root[: len(rows)] * estimate.weights[:, None], root[len(rows) :]
        self._inflation = 1 + np.vdot(of_reading, of_reading) / len(rows)
        self._slope_cov = of_slope @ of_slope.T

        terms = (np.abs(rows) @ np.abs(self._z).max(axis=0) * estimate.weights).max()
        rounding = float((EPS * (_ROUNDING + estimate.origin) * terms) ** 2)
        self.rounding = min(rounding, self.rounding)

    @property
    def usable(self) -> bool:
        """False if the estimate has lost its digits, or its predictions overflow in the block."""
        return bool(self._inflation < _MOST_INFLATION and np.isfinite(self._z).all())

    @property
    def exact(self) -> bool:
        return self.variance <= self.rounding

    def compare(self, step: int, u: Array, y: Array, least_noise: float) -> Innovation | None:
        """The innovation of a reading, if anything was measured. A small one updates `variance`."""
        error, channels = y - self.sensor.expected(u, self._parameters(step)), len(y)
        if math.isnan(error @ error):
            missing = np.isnan(y)
            error, channels = np.where(missing, 0.0, error), channels - int(missing.sum())
        if channels == 0:
            return None
        weighted = error * self.estimate.weights
        square = weighted @ weighted / channels / self._inflation
        expected = self.variance * self._inflation + self.rounding / _ROUNDING
        large = not square <= self.sensor.tuning.gate_for(channels) * self._tolerance
        if not large:
            self.variance += (square - self.variance) / min(self.estimate.samples, _NOISE_MEMORY)
        self.variance = max(self.variance, least_noise)
        return Innovation(error, error @ error / channels, expected, large)

    def z(self, step: int) -> Array:
        """The parameters (p,) of the features at this step."""
        return self._parameters(step)[: self.sensor.features.p]

    def belief(self, step: int, centre: Array) -> Belief:
        z = self.z(step)
        slope = self.sensor.features.slopes(centre) @ z
        return Belief(centre, slope, self.variance * self._slope_cov, z, None)

    def is_due(self, step: int) -> bool:
        """Whether the block ends here."""
        return step == self.estimate.origin + self.block

    def corrected(self, block: Samples) -> "Modes | None":
        """The modes after this block's samples, or None if they have lost all their digits."""
        largest = self.sensor.tuning.gate * self._tolerance
        estimate = self.estimate.corrected(self.sensor.design(block.u), block.y, largest)
        if estimate is None:
            return None
        rounding = _ROUNDING_GROWTH * self.rounding or math.inf
        modes = Modes(self.sensor, estimate, self.variance, block.u[-1].copy(), rounding)
        return modes if modes.usable else None

    def model(self, point: Array, maximize: bool, delay: int) -> ModalModel:
        """In the user's terms. A reading that is told at one step is of `delay` steps before."""
        sensor = self.sensor
        estimate = replace(
            self.estimate, variance=self.variance, origin=self.estimate.origin - delay
        )
        cost, centre = sensor.features.cost, sensor.features.centre
        start = point if centre is None else point - centre
        model = estimate.as_model(
            cost, sensor.name, start, sensor.units, maximize=maximize, exact=self.exact
        )
        return replace(model, centre=centre)

    @property
    def _tolerance(self) -> float:
        return self.variance + _ROUNDING_DRIFT * self.rounding

    def _parameters(self, step: int) -> Array:
        if step - self.estimate.origin < len(self._z):
            return self._z[step - self.estimate.origin]
        return self.estimate.parameters(np.array([step]))[0]
