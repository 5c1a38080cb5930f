"""A two-stage Kalman filter (Friedland, 1969): the bank for the drift, and one z for all of it.

Each candidate filters the readings and the regressors of z alike. Its error is then e = ν − Jz,
where ν and J are their innovations, so z follows from a regression of one on the other.
"""

from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from driftopt.arrays import EPS, Array
from driftopt.tracking.belief import Belief, Innovation
from driftopt.tracking.filtering.bank import FilterBank, Prediction
from driftopt.tracking.filtering.curvature import Curvature
from driftopt.tracking.filtering.weights import student_excess
from driftopt.tracking.measurement.model import MeasurementModel

_CALM = 4.0  # a normalised innovation squared beyond this also puts z in doubt
_STIFF_RATE = 0.25  # `too_stiff` follows about four steps
_TOO_STIFF = 0.4  # without the curvature, the squared errors would be less than half as large


class Comparison(NamedTuple):
    """A reading at `u` against the filter's prediction, before the filter has learnt from it.

    `variance` is that of a channel's error, with what the covariance `z_cov` of z adds. `nis` is
    the normalised innovation squared, for each of the `channels` that were measured.
    """

    u: Array
    prediction: Prediction
    innovation: Innovation
    variance: float
    nis: float
    channels: int
    z_cov: Array


@dataclass
class TwoStageFilter:
    """`compare` a reading, and then either `update` or `skip`.

    `too_stiff`, from −1 to 1, is how much better no curvature at all would lately have predicted.
    """

    sensor: MeasurementModel
    bank: FilterBank
    curvature: Curvature
    too_stiff: float = 0.0

    def __post_init__(self) -> None:
        self._identity = np.eye(self.sensor.channels)

    @classmethod
    def start(
        cls, sensor: MeasurementModel, u: Array, y: Array, h: float, z: Array | None
    ) -> "TwoStageFilter":
        """From the first reading and a curvature h, and from z (p,) if that is known well."""
        return cls(sensor, FilterBank.start(sensor, u, y, h), Curvature.start(sensor, u, h, z))

    def compare(self, u: Array, y: Array, centre: Array) -> Comparison:
        """For a reading with at least one channel, made while our estimate was `centre`."""
        channels = len(y) - int(np.count_nonzero(np.isnan(y)))
        prediction = self.bank.compare(u, y, centre, self.curvature.z)
        error, rows = prediction.error, prediction.rows
        z_cov = self.curvature.faded(u, float(prediction.move.dot(prediction.move)))
        S = prediction.variance * self._identity + rows.dot(z_cov).dot(rows.T)
        _, whitened, failed = lapack.dposv(S, error)
        nis = np.inf if failed else float(error.dot(whitened)) / channels
        innovation = Innovation(
            error=error,
            mean_square=float(error.dot(error)) / channels,
            variance=prediction.variance,
            large=not nis <= self.sensor.tuning.gate_for(channels),
        )
        return Comparison(u, prediction, innovation, S.trace() / len(y), nis, channels, z_cov)

    def update(self, comparison: Comparison, learn_curvature: bool, least_noise: float) -> None:
        """Learn from the reading, and predict the next step."""
        u, prediction, innovation = comparison.u, comparison.prediction, comparison.innovation
        z_before = self.curvature.z
        if learn_curvature:
            self._update_curvature(comparison)
        if innovation.large:
            left = prediction.error - prediction.rows.dot(self.curvature.z - z_before)
            jump = left.dot(left) / comparison.channels
            self.bank.allow_jump(self.sensor.tuning.jump_widening * jump)
        rounding = EPS**2 * (innovation.mean_square + self.curvature.scale * (1 + u.dot(u)))
        self.bank.update(prediction, innovation.mean_square, max(least_noise, rounding))

    def skip(self) -> None:
        """Predict the next step without a reading."""
        self.bank.skip()

    def belief(self, ahead: int) -> Belief:
        """For the step that is `ahead` steps after the next reading's."""
        curvature, forecast = self.curvature, self.bank.forecast(ahead)
        return self.sensor.belief(
            forecast, curvature.z, curvature.posterior.cov, curvature.surveyed
        )

    def copy(self) -> "TwoStageFilter":
        return TwoStageFilter(self.sensor, self.bank.copy(), copy(self.curvature), self.too_stiff)

    def _update_curvature(self, comparison: Comparison) -> None:
        """A large error widens the covariance of z, but it is also given less weight."""
        sensor, prediction, channels = self.sensor, comparison.prediction, comparison.channels
        u, nis, cov = comparison.u, comparison.nis, comparison.z_cov
        if nis > _CALM:
            excess = comparison.innovation.mean_square * (1 - _CALM / nis)
            squared_change = excess / max(prediction.move.dot(prediction.move), 1.0)
            along = sensor.stiffening(u, prediction.error, prediction.move)
            cov = cov + sensor.tuning.directed_blame * channels * squared_change * np.outer(
                along, along
            )
        if self._is_too_stiff(prediction):
            cov = cov + sensor.tuning.softening * self.curvature.doubt_along(u, prediction.move)
        noise = prediction.variance + student_excess(nis, channels) * comparison.variance
        self.curvature.update(u, cov, prediction.rows, prediction.error, noise * self._identity)

    def _is_too_stiff(self, prediction: Prediction) -> bool:
        """Whether the errors are mostly a response to our own moves that did not come.

        The bank takes such errors for noise and drift, so z would learn from them only slowly.
        """
        error = prediction.error
        if_flat = error + prediction.rows.dot(self.curvature.z)
        square, flat_square = float(error.dot(error)), float(if_flat.dot(if_flat))
        advantage = (square - flat_square) / (square + flat_square or 1.0)
        self.too_stiff += _STIFF_RATE * (advantage - self.too_stiff)
        return self.too_stiff > _TOO_STIFF
