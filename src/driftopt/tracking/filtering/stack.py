"""Kalman filters of one size that run side by side on the augmented measurements."""

from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array
from driftopt.drift import kalman, models
from driftopt.drift.kalman import Gaussian
from driftopt.tracking.history import Samples
from driftopt.tracking.measurement.model import MeasurementModel

_UNKNOWN = 1e6  # a variance that says nothing, and yet leaves digits after an update
FITTED_RATIO = 1e3  # of process to measurement noise: fitted coefficients account for the latter


@dataclass
class Stack:
    """The fixed candidates, or one autoregression with these `coefficients`.

    `state` has the mean (candidates, size, width) and the covariance (candidates, size, size). The
    covariance is in units of each candidate's noise variance, so the gains do not depend on it.
    """

    sensor: MeasurementModel
    coefficients: Array | None
    state: Gaussian

    def __post_init__(self) -> None:
        if self.coefficients is None:
            self._drift = self.sensor.candidates()
        else:
            self._drift = models.integrated([self.coefficients], [FITTED_RATIO])
        self.count, self._size, _ = self._drift.F.shape
        self._jumping = self.sensor.jumping(self._size)
        self._row = self.sensor.observation_row(self._size, np.zeros(self.sensor.n))

    @classmethod
    def fixed(cls, sensor: MeasurementModel, u: Array, y: Array) -> tuple["Stack", Array]:
        """The fixed candidates after one reading, and their noise variances for h = 1."""
        F, Q = sensor.candidates()
        first = sensor.first_state(u, y, F.shape[1])
        noise = sensor.tuning.first_noise**2 / (1 + Q[:, 0, 0])
        cov = first.cov / noise[:, None, None]
        cov[:, 0, 0] = 1  # what was just read is known to within the noise
        state = Gaussian(np.tile(first.mean, (len(F), 1, 1)), cov)
        return cls(sensor, None, kalman.predict(state, F, Q)), noise

    @classmethod
    def fitted(cls, sensor: MeasurementModel, coefficients: Array, samples: Samples) -> "Stack":
        """An autoregression, warmed up on these samples."""
        measurements = [sensor.augmented(u, y) for u, y in zip(samples.u, samples.y)]
        size, width = len(coefficients) + 1, len(measurements[0])
        unknown = Gaussian(np.zeros((1, size, width)), _UNKNOWN * np.eye(size)[None])
        stack = cls(sensor, coefficients, unknown)
        for measurement in measurements:
            if not np.isnan(measurement).any():
                stack.update(stack.innovations(measurement)[0])
            stack.predict()
        return stack

    def recentre(self, move: Array, offset: Array) -> None:
        """Our estimate of the optimum has made this `move`, and we read at `offset` from it."""
        self.state = self.sensor.recentred(self.state, move)
        self._row = self.sensor.observation_row(self._size, offset)

    def innovations(self, measurement: Array) -> tuple[Array, Array]:
        """Each candidate's innovation (candidates, width), and its variance in units of noise."""
        row = self._row[0]
        return measurement - row @ self.state.mean, self.state.cov.dot(row).dot(row) + 1

    def allow_jump(self, variances: Array) -> None:
        """Add these variances (candidates,) to the drift, but not to its speed."""
        added = np.minimum(variances, _UNKNOWN)[:, None, None] * self._jumping
        self.state = Gaussian(self.state.mean, self.state.cov + added)

    def update(self, innovations: Array) -> None:
        self.state = kalman.condition(self.state, self._row, innovations[:, None], 1.0)

    def catch_up(self, errors: Array, steps: Array) -> None:
        """After an `update` by one step's share of `errors` (channels,) that took `steps` to grow.

        Correct the drift itself as if each of those steps had been measured.
        """
        gain = self.state.cov[:, 0, :1]  # the posterior variance, since the noise is 1
        owed = 1 - (1 - gain) ** steps - gain / steps
        self.state.mean[:, 0, : len(errors)] += owed * errors

    def predict(self) -> None:
        self.state = kalman.predict(self.state, *self._drift)

    def ahead(self, steps: int) -> Gaussian:
        """The state so many steps after the predicted one."""
        state = self.state
        for _ in range(steps):
            state = kalman.predict(state, *self._drift)
        return state
