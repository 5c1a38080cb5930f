"""Values: y = g(u)ᵀz + ℓ + dᵀ(u − c) + noise, with one channel.

The level ℓ at our estimate c of the optimum drifts, and so does the added slope d. A candidate's
state is ℓ, its increment, the n entries of d, and then their increments.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from driftopt import arrays
from driftopt.arrays import Array
from driftopt.drift.kalman import Gaussian
from driftopt.drift.models import Drift
from driftopt.errors import DriftoptError
from driftopt.tracking.belief import Belief
from driftopt.tracking.features import Features
from driftopt.tracking.filtering.candidates import level_models, slope_models
from driftopt.tracking.history import Samples
from driftopt.tracking.measurement.model import FirstMove, Forecast, LocalTerms, MeasurementModel
from driftopt.tracking.tuning import Tuning

_REVERSAL = 0.5  # of a first move that did not pay: the other side is likely to be downhill
_FIRST_CURVATURE = 1.25  # times the typical slope: too low a guess costs more than too high a one
_LONGEST_COMPASS = 24  # first moves: the step after them filters them all, and must not pause
_MOST_COUPLED = 8  # variables; with more, a test of the couplings would take hundreds of steps
_LEVEL_STATES = 2
_Y, _BOWL, _G = 0, 1, slice(2, None)  # the parts of the augmented measurement: y, ½|u|² and g(u)


def for_values(tuning: Tuning) -> Tuning:
    """A value says less than a gradient, so the bank is coarser and the steps are shorter."""
    return replace(
        tuning,
        noise_ratios=(1e-5, 1e-3, 0.1, 10.0),
        velocity_decays=tuning.velocity_decays and (0.97,),
        frequencies=tuning.frequencies and (0.05,),
        autoregression_order=0,  # the slope, which it would be fitted to, is never measured
        first_noise=0.02,
        first_speed=0.012,
        tempering=tuning.tempering / 2,
        score_floor=30.0,
        noise_rate=0.04,  # one number a step gives a poor estimate
        gate=60.0,
        forgetting_by_move=0.6 * tuning.forgetting_by_move,
        caution=2 * tuning.caution,
        least_trust_radius=tuning.least_trust_radius / 2,
        trust_sharing=0.0,  # those steps are short already
        probe=2.8 * tuning.probe,
        longest_probe=0.5,
    )


class ValueModel(MeasurementModel):
    """R(u) is [g(u)ᵀ, 1]: for exact modes, the level is one more parameter after z."""

    name = "value"
    reads_slope = False

    def __init__(self, features: Features, tuning: Tuning) -> None:
        super().__init__(features, for_values(tuning), units=np.ones(1))
        self._slope = slice(_LEVEL_STATES, _LEVEL_STATES + features.n)
        self._pairs = (np.triu_indices if self.n <= _MOST_COUPLED else np.diag_indices)(self.n)

    def checked(self, y: Any) -> Array:
        y = arrays.real_array(y, "y", missing=True)
        if y.size != 1:
            raise DriftoptError(
                f"y has shape {y.shape}, but this tracker measures values. Give one number, or "
                "make the tracker with measures='gradient'."
            )
        return y.reshape(1)

    def design(self, u: Array) -> Array:
        g = self.features.cost.g.over(self.features.argument(u))
        return np.column_stack([g, np.ones(len(u))])[:, None]

    def parameter_hessians(self, u: Array) -> Array:
        return np.pad(self.features.hessians(u), [(0, 0), (0, 0), (0, 1)])

    def expected(self, u: Array, z: Array) -> Array:
        return self.features.values(u) @ z[:-1] + z[-1:]

    def response(self, slope: Array, hessian: Array, move: Array) -> Array:
        return np.array([(slope + hessian @ move / 2) @ move])

    def move_for(self, change: float, slope: float, curvature: float) -> float:
        return 2 * change / (slope + math.sqrt(slope * slope + 2 * curvature * change) or 1e-300)

    def stiffening(self, u: Array, error: Array, move: Array) -> Array:
        return np.zeros(self.features.p)  # one number has no direction

    def slope_variances(self, variances: Array, curvatures: Array) -> Array:
        """The slope h·d at the distance d where the cost ½h·d² has risen by one such error."""
        return 2 * curvatures * np.sqrt(variances)

    def augmented(self, u: Array, y: Array) -> Array:
        return np.concatenate([y, [u @ u / 2], self.features.values(u)])

    def regressors(self, innovation: Array) -> Array:
        return innovation[None, _G]

    def errors(self, innovations: Array, z: Array) -> Array:
        return (innovations[..., _Y] - innovations[..., _G] @ z)[..., None]

    def candidates(self) -> Drift:
        """Every model of the level with every model of the slope."""

        def pairs(of_levels: Array, of_slopes: Array) -> Array:
            slopes = [np.kron(each, np.eye(self.n)) for each in of_slopes]
            return np.array([block_diag(level, slope) for slope in slopes for level in of_levels])

        levels, slopes = level_models(), slope_models(self.tuning)
        return Drift(pairs(levels.F, slopes.F), pairs(levels.Q, slopes.Q))

    def first_state(self, u: Array, y: Array, size: int) -> Gaussian:
        measurement = self.augmented(u, y)
        mean = np.zeros((size, len(measurement)))
        mean[0] = measurement
        # The slopes of the bowl and of g are known, and that of y has a prior mean of zero.
        mean[self._slope, _BOWL] = u
        mean[self._slope, _G] = self.features.slopes(u)
        lags, speed = (size - _LEVEL_STATES) // self.n - 1, self.tuning.first_speed**2
        increments = speed * np.kron(np.ones((lags, lags)), np.eye(self.n))
        return Gaussian(mean, block_diag(0, speed, np.eye(self.n), increments))

    def recentred(self, state: Gaussian, move: Array) -> Gaussian:
        shift = np.eye(state.cov.shape[-1])
        shift[0, self._slope] = move
        return Gaussian(shift @ state.mean, shift @ state.cov @ shift.T)

    def observation_row(self, size: int, offset: Array) -> Array:
        row = np.zeros((1, size))
        row[0, 0], row[0, self._slope] = 1, offset
        return row

    def jumping(self, size: int) -> Array:
        return np.diag(self.observation_row(size, np.ones(self.n))[0])

    def unexplained_move(
        self, u: Array, innovation: Array, state: Gaussian, weights: Array
    ) -> Array:
        return u - weights.dot(state.mean[:, self._slope, _BOWL])

    def belief(self, forecast: Forecast, z: Array, z_cov: Array, fallback: Array) -> Belief:
        """The centre is the predicted slope of the unit bowl, which is a point."""
        (state,), weights = forecast.states, forecast.weights
        slopes = state.mean[:, self._slope]  # (candidates, n, width)
        mean = np.einsum("m,mic->ic", weights, slopes)
        centre = mean[:, _BOWL] if self.features.defined_at(mean[:, _BOWL]) else fallback
        rows = self.features.slopes(centre) - mean[:, _G]

        covariances = state.cov[:, self._slope, self._slope]
        within_candidates = np.einsum("m,mij->ij", weights * forecast.noise, covariances)
        deviations = self.errors(slopes - mean, z)[..., 0]
        between_candidates = deviations.T * weights @ deviations
        cov = within_candidates + between_candidates + rows @ z_cov @ rows.T
        return Belief(centre, mean[:, _Y] + rows @ z, cov, z, z_cov)

    def first_curvature(self, u: Array, y: Array) -> float:
        """From the typical slope, since the optimum is likely to be about a radius away."""
        if len(u) <= min(max(self.n, 2), _LONGEST_COMPASS):
            return 0.0
        secants = (y[1:, 0] - y[0, 0]) / np.linalg.norm(u[1:] - u[0], axis=1)
        return _FIRST_CURVATURE * float(np.sqrt(np.mean(secants**2)))

    def first_moves(self, samples: Samples, best: Array, signs: Array) -> list[FirstMove]:
        """A compass search: along each axis in turn, from the lowest point and away from others."""
        row, axis = int(np.nanargmin(samples.y)), samples.steps[-1] % self.n
        lowest, along = samples.u[row], np.eye(self.n)[axis]
        last_loss = (samples.u[-1] - lowest) * (1 - along)
        sign = np.sign(np.sum(lowest[axis] - samples.u[:, axis])) or signs[axis]
        start, move = lowest - _REVERSAL * last_loss, sign * self.tuning.first_move * along
        return [FirstMove(start, side * move, downhill=False) for side in (1, -1)]

    def probe(self, errors: Array, signs: Array, last: Array, curvature_error: float) -> Array:
        """Along the least known direction, on alternate sides."""
        probe = errors[:, -1]
        return -probe if probe @ last > 0 else probe

    def local_design(self, moves: Array, time: Array) -> Array:
        """The slope, entries of the Hessian's upper triangle, and the drift of the slope."""
        i, j = self._pairs
        products = moves[..., i] * moves[..., j] / (1 + (i == j))
        return np.concatenate([moves, products, moves * time[:, None]], axis=-1)

    def local_terms(self) -> LocalTerms:
        n, (i, j) = self.n, self._pairs
        term = np.full((n, n), -1)
        term[i, j] = term[j, i] = n + np.arange(len(i))
        return LocalTerms(slope=(np.zeros(n, int), np.arange(n)), hessian=(0 * term, term))
