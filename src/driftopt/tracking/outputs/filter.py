"""The two-stage filter of the outputs. Each is a local quadratic on a level that drifts:

    cⱼ(u, t) = q(u)ᵀzⱼ + dⱼ(t) + noise

As for the cost, a bank of candidates for dⱼ filters cⱼ and q(u) alike, and zⱼ follows from a
regression of one innovation on the other. The m outputs are the leading axis of every array.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from driftopt.arrays import EPS, Array
from driftopt.drift import kalman
from driftopt.drift.kalman import Gaussian
from driftopt.tracking.filtering import weights
from driftopt.tracking.filtering.candidates import output_models
from driftopt.tracking.history import Samples
from driftopt.tracking.outputs.shape import Quadratics, Shapes

_UNKNOWN = 1e8  # the variance of a level before its first reading, in units of the noise
_FIRST_NOISE = 0.05  # radii' worth of an output's first secant
_TEMPERING, _SCORE_FLOOR, _NOISE_RATE = 0.5, 16.0, 0.1  # as in `Tuning`
_PLAUSIBLE = 10.0  # radii' worth of slope; a reading further off must repeat before it is believed


class Local(NamedTuple):
    """The outputs' `values` (m,) and `slopes` (m, n) at a point, and the values' `errors` (m,)."""

    values: Array
    errors: Array
    slopes: Array


class OutputForecast(NamedTuple):
    """At one step, output j is `levels`[j] + (q(u) − `features`[j])·zⱼ, with z as a Gaussian.

    `variances` (m,) are those of the levels and the noise.
    """

    basis: Quadratics
    levels: Array
    features: Array
    variances: Array
    z: Gaussian

    def at(self, u: Array) -> Local:
        z, rows = self.z.mean[..., 0], self.basis.values(u) - self.features
        of_z = np.abs(np.vecdot(rows, (self.z.cov @ rows[..., None])[..., 0]))
        values = self.levels + np.vecdot(rows, z)
        return Local(values, np.sqrt(self.variances + of_z), z @ self.basis.slopes(u).T)

    def slope_errors(self, u: Array) -> Array:
        """The root mean square length (m,) of each slope's error."""
        rows = self.basis.slopes(u)
        return np.sqrt(np.abs(np.einsum("mip,ip->m", rows @ self.z.cov, rows)))

    def hessian(self, multipliers: Array) -> Array:
        """Of the outputs' sum with these weights (m,)."""
        return self.basis.hessian(multipliers @ self.z.mean[..., 0])


@dataclass
class OutputFilter:
    """The candidates' `state` has the mean (m, candidates, size, 1 + p), for cⱼ and for q(u).

    Its covariance is in units of their `noise` (m, candidates). `updates` (m,) counts each
    output's readings, and `doubted` (m,) is 1 if its last was implausible.
    """

    shapes: Shapes
    state: Gaussian
    scores: Array
    noise: Array
    last_ratios: Array
    updates: Array
    doubted: Array

    def __post_init__(self) -> None:
        self._basis, self._drift = self.shapes.basis, output_models()
        self.scores, self._weights = weights.weights_of(self.scores, _SCORE_FLOOR)

    @classmethod
    def start(cls, samples: Samples, secants: Array) -> "OutputFilter":
        """From these samples, for outputs that change by about `secants` (m,) over a radius."""
        shapes, (F, Q) = Shapes.start(samples.u[0], secants), output_models()
        m, p, (count, size, _) = len(secants), shapes.basis.p, F.shape
        cov = np.tile(np.diag([_UNKNOWN, *np.ones(size - 1)]), (m, count, 1, 1))
        started = cls(
            shapes,
            state=Gaussian(np.zeros((m, count, size, 1 + p)), cov),
            scores=np.zeros((m, count)),
            noise=np.outer((_FIRST_NOISE * secants) ** 2, 1 / (1 + Q[:, 0, 0])),
            last_ratios=np.ones((m, count)),
            updates=np.zeros(m),
            doubted=np.zeros(m),
        )
        for u, c in zip(samples.u, samples.y):
            started.observe(u, c)
        return started

    def forecast(self, ahead: int) -> OutputForecast:
        """For the step that is `ahead` steps after the next reading's."""
        state = self.state
        for _ in range(ahead):
            state = kalman.predict(state, *self._drift)
        mean = self._mean(state.mean[:, :, 0])
        variances = np.vecdot(self._weights, self.noise * (1 + state.cov[..., 0, 0]))
        return OutputForecast(self._basis, mean[:, 0], mean[:, 1:], variances, self.shapes.z)

    def observe(self, u: Array, c: Array, frozen: Array | None = None) -> None:
        """Take in the outputs c (m,) at u, with NaN for those not measured, and predict a step.

        The forecast stands still for those in the mask `frozen` (m,).
        """
        measurement = np.column_stack(
            [np.nan_to_num(c), np.tile(self._basis.values(u), (len(c), 1))]
        )
        first = (self.updates == 0) & ~np.isnan(c)
        self.state.mean[first, :, 0] = measurement[first, None]
        innovations = measurement[:, None] - self.state.mean[:, :, 0]
        variances = self.noise * (1 + self.state.cov[..., 0, 0])
        measured = self._plausible(u, self._mean(innovations), ~np.isnan(c))
        self._learn(u, innovations, variances, measured & ~first)
        self.updates = self.updates + measured

        row = np.eye(1, self.state.cov.shape[-1])
        R = np.where(measured, 1.0, np.inf)[:, None, None, None]
        corrected = kalman.condition(self.state, row, innovations[:, :, None], R)
        self.state = kalman.predict(corrected, *self._drift)
        if frozen is not None:
            self.state.mean[frozen], self.state.cov[frozen] = (each[frozen] for each in corrected)

    def _plausible(self, u: Array, innovation: Array, measured: Array) -> Array:
        """The mask (m,) of the readings that count."""
        z, rows = self.shapes.z.mean[..., 0], innovation[:, 1:]
        size = np.linalg.norm(z @ self._basis.slopes(u).T, axis=1) + np.sqrt(
            self.shapes.z.cov[:, 0, 0]
        )
        size += np.sqrt(self.forecast(0).variances)
        wild = measured & (np.abs(innovation[:, 0] - np.vecdot(rows, z)) > _PLAUSIBLE * size)
        counted = measured & ~(wild & (self.doubted == 0))
        self.doubted = np.where(measured, wild, self.doubted)
        return np.asarray(counted)

    def _learn(self, u: Array, innovations: Array, variances: Array, learning: Array) -> None:
        """Regress z, and then score the candidates by the errors that are left."""
        innovations = innovations * learning[:, None, None]
        mean, variance = self._mean(innovations), np.vecdot(self._weights, variances)
        rows = mean[:, None, 1:]
        of_z = np.abs((rows @ self.shapes.z.cov @ rows.mT)[:, 0, 0])
        self.shapes.update(u, mean[:, 0], mean[:, 1:], variance)

        z = self.shapes.z
        squares = (innovations[..., 0] - (innovations[..., 1:] @ z.mean)[..., 0]) ** 2
        expected, mean_square = (variance + of_z)[:, None], squares.mean(axis=1, keepdims=True)
        scores = weights.rescored(self.scores, squares, expected, mean_square, _TEMPERING)
        self.scores, self._weights = weights.weights_of(scores, _SCORE_FLOOR)
        ratios = (squares + (of_z * variance / (of_z + variance))[:, None]) / variances
        factors = weights.noise_factors(
            ratios, self.last_ratios, self.updates[:, None], _NOISE_RATE
        )
        rounding = (EPS * self.state.mean[:, :, 0, 0]) ** 2 + 1e-200
        self.noise = np.where(
            learning[:, None], np.maximum(self.noise * factors, rounding), self.noise
        )
        self.last_ratios = np.where(learning[:, None], ratios, self.last_ratios)

    def _mean(self, of_candidates: Array) -> Array:
        """(m, width) from (m, candidates, width)."""
        return (self._weights[:, None] @ of_candidates)[:, 0]
