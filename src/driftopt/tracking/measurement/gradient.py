"""Gradients: y = C(u)·z + d + noise, with n channels, where the added slope d drifts.

Every channel has the same dynamics, so a candidate's state is that of one channel: d and its latest
increments. The channels are columns of the mean and share one covariance.
"""

from typing import Any

import numpy as np

from driftopt import arrays
from driftopt.arrays import Array
from driftopt.drift.kalman import Gaussian
from driftopt.drift.models import Drift
from driftopt.tracking.belief import Belief
from driftopt.tracking.features import Features
from driftopt.tracking.filtering.candidates import slope_models
from driftopt.tracking.history import Samples
from driftopt.tracking.measurement.model import (
    FirstMove,
    Forecast,
    LocalTerms,
    MeasurementModel,
    scaled_to,
)
from driftopt.tracking.tuning import Tuning

_GROWTH_WITH_N = 0.3  # the first move grows as n to this power, since the optimum is further off
_BLIND_MOVE = 0.1  # in its place where the gradient is zero, so that we may be at the optimum
_TELLING_MOVE = 0.2  # radii; a shorter move is less likely to have crossed into a penalty
_LIKELY_DISTANCE = 0.7  # of the optimum from the start


class GradientModel(MeasurementModel):
    """The augmented measurement is y, u and the entries of C(u).

    For quadratic features C(u) is linear in u, so its entries are left out.
    """

    name = "gradient"
    reads_slope = True

    def __init__(self, features: Features, tuning: Tuning) -> None:
        super().__init__(features, tuning, units=features.radius)
        n = features.n
        self._y, self._u, self._C = slice(n), slice(n, 2 * n), slice(2 * n, None)
        self._hessians = features.hessians(np.zeros(n))

    def checked(self, y: Any) -> Array:
        if isinstance(y, float) and np.isnan(y):
            return np.full(self.n, np.nan)
        names = self.features.cost.variables
        return arrays.vector(y, self.n, "gradient", missing=True, names=names)

    def design(self, u: Array) -> Array:
        return self.features.cost.C.over(self.features.argument(u)) * self.units[:, None]

    def parameter_hessians(self, u: Array) -> Array:
        return self.features.hessians(u)

    def expected(self, u: Array, z: Array) -> Array:
        return self.features.slopes(u) @ z

    def response(self, slope: Array, hessian: Array, move: Array) -> Array:
        return hessian @ move

    def move_for(self, change: float, slope: float, curvature: float) -> float:
        return change / curvature

    def stiffening(self, u: Array, error: Array, move: Array) -> Array:
        """A penalty that switches on adds a curvature along the change of the gradient alone.

        That is as in the symmetric rank-one update. Without a move that way, it was a jump.
        """
        direction = scaled_to(error, 1.0)
        plausible = np.clip(direction @ move / _TELLING_MOVE, 0.0, 1.0)
        return np.asarray(plausible * self.features.curving_along(u, direction))

    def slope_variances(self, variances: Array, curvatures: Array) -> Array:
        return variances

    def augmented(self, u: Array, y: Array) -> Array:
        if self.features.quadratic:
            return np.concatenate([y, u])
        return np.concatenate([y, u, self.features.slopes(u).ravel()])

    def regressors(self, innovation: Array) -> Array:
        if self.features.quadratic:
            return innovation[self._u] @ self._hessians
        return innovation[self._C].reshape(self.n, -1)

    def errors(self, innovations: Array, z: Array) -> Array:
        if self.features.quadratic:
            return innovations[..., self._y] - innovations[..., self._u] @ (self._hessians @ z)
        C = innovations[..., self._C].reshape(*innovations.shape[:-1], self.n, -1)
        return innovations[..., self._y] - C @ z

    def candidates(self) -> Drift:
        return slope_models(self.tuning)

    def first_state(self, u: Array, y: Array, size: int) -> Gaussian:
        measurement = self.augmented(u, y)
        mean, cov = np.zeros((size, len(measurement))), np.zeros((size, size))
        mean[0] = measurement
        cov[1:, 1:] = self.tuning.first_speed**2
        return Gaussian(mean, cov)

    def recentred(self, state: Gaussian, move: Array) -> Gaussian:
        return state  # an added slope is the same everywhere

    def observation_row(self, size: int, offset: Array) -> Array:
        row = np.zeros((1, size))
        row[0, 0] = 1
        return row

    def jumping(self, size: int) -> Array:
        return np.diag(np.eye(size)[0])

    def unexplained_move(
        self, u: Array, innovation: Array, state: Gaussian, weights: Array
    ) -> Array:
        return innovation[self._u]

    def belief(self, forecast: Forecast, z: Array, z_cov: Array, fallback: Array) -> Belief:
        """The centre is the predicted u, since the predicted y is the gradient there for any z."""
        predicted = forecast.weights @ np.concatenate([each.mean[:, 0] for each in forecast.states])
        variances = np.concatenate([each.cov[:, 0, 0] for each in forecast.states])
        centre, slope = predicted[self._u], predicted[self._y]
        if not self.features.quadratic:
            centre = centre if self.features.defined_at(centre) else fallback
            slope = self.errors(predicted - self.augmented(centre, np.zeros(self.n)), z)
        cov = forecast.weights @ (forecast.noise * variances) * np.eye(self.n)
        if forecast.slope_variance is not None:
            cov += np.diag(forecast.slope_variance)
        return Belief(centre, slope, cov, z, z_cov)

    def first_curvature(self, u: Array, y: Array) -> float:
        """The median secant. Drift can hide the curvature, so it leans toward |y|/distance."""
        if len(u) < 2:
            return 0.0
        changes = np.linalg.norm(np.nan_to_num(y[1:] - y[0]), axis=1)
        secant = np.median(changes / np.linalg.norm(u[1:] - u[0], axis=1))
        guess = np.sqrt(np.nanmean(y[1] ** 2)) / _LIKELY_DISTANCE
        # Too low a guess makes the steps unstable, and too high a one only slows them.
        return float(max(secant, np.sqrt(secant * guess)) or guess)

    def first_moves(self, samples: Samples, best: Array, signs: Array) -> list[FirstMove]:
        length = self.tuning.first_move * self.n**_GROWTH_WITH_N
        downhill = scaled_to(-np.nan_to_num(samples.y[-1]), length)
        blind = scaled_to(signs, _BLIND_MOVE)
        return [
            FirstMove(samples.u[-1], downhill, downhill=True),
            FirstMove(best, blind, downhill=False),
            FirstMove(best, -blind, downhill=False),
        ]

    def probe(self, errors: Array, signs: Array, last: Array, curvature_error: float) -> Array:
        """The slope is measured well at the optimum, so probes fade as the curvature is learnt."""
        return errors @ signs * np.sqrt(curvature_error)

    def local_design(self, moves: Array, time: Array) -> Array:
        return moves

    def local_terms(self) -> LocalTerms:
        channel, term = np.indices((self.n, self.n))
        return LocalTerms(slope=None, hessian=(channel, term))
