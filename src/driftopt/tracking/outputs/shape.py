"""How the outputs depend on u: each is a local quadratic q(u)ᵀz, found by recursive least squares.

Many outputs are nearly straight, and their slopes are learnt far sooner if that is assumed. So each
has two estimates of z, from a straight and a curved prior, weighted by their likelihoods.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from driftopt.arrays import Array
from driftopt.drift import kalman
from driftopt.drift.kalman import Gaussian
from driftopt.tracking.filtering.weights import student_excess, student_log_density, weights_of

_FIRST_SLOPE = 2.0  # times the first secants: the prior's standard error of a slope
_BENDS = np.array([0.02, 1.0])  # the two priors' change of the slope over a radius, as its share
_FORGETTING = (2e-4, 0.02)  # the share of its certainty that z loses by a step, and by a radius
_SCORE_FLOOR = 8.0  # a prior this far behind in log likelihood can still come back


class Quadratics:
    """q(u): the n entries of u, and then uᵢuⱼ for i < j and ½uᵢ²."""

    def __init__(self, n: int) -> None:
        self.n, (self._i, self._j) = n, np.triu_indices(n)
        self.p = n + len(self._i)
        self._halves = np.where(self._i == self._j, 0.5, 1.0)
        self._bends = np.where(self._i == self._j, 1.0, 1 / n)  # variables interact less

    def values(self, u: Array) -> Array:
        return np.concatenate([u, self._halves * u[self._i] * u[self._j]])

    def slopes(self, u: Array) -> Array:
        """∂qᵀ/∂u, shape (n, p)."""
        eye = np.eye(self.n)
        products = eye[:, self._i] * u[self._j] + eye[:, self._j] * u[self._i]
        return np.hstack([eye, self._halves * products])

    def hessian(self, z: Array) -> Array:
        hessian = np.zeros((self.n, self.n))
        hessian[self._i, self._j] = hessian[self._j, self._i] = z[self.n :]
        return hessian

    def priors(self, u: Array) -> Array:
        """The covariances (2, p, p) of z, for a slope of variance 1 at u and each prior's bend."""
        of_slopes, of_bends = np.hsplit(np.eye(self.p), [self.n])
        of_bends[: self.n] = -self.slopes(u)[:, self.n :]  # so that a bend leaves the slope at u
        bent = of_bends * self._bends @ of_bends.T
        return np.asarray(of_slopes @ of_slopes.T + _BENDS[:, None, None] ** 2 * bent)


quadratics = cache(Quadratics)


@dataclass
class Shapes:
    """The `estimates` have the mean (m, 2, p, 1), and `scores` (m, 2) are their log likelihoods.

    `z` is their mixture, with the mean (m, p, 1).
    """

    n: int
    estimates: Gaussian
    scores: Array

    def __post_init__(self) -> None:
        self.basis = quadratics(self.n)
        self._mix()

    @classmethod
    def start(cls, u: Array, secants: Array) -> "Shapes":
        """For outputs that change by about `secants` (m,) over a radius from u."""
        cov = np.multiply.outer((_FIRST_SLOPE * secants) ** 2, quadratics(len(u)).priors(u))
        return cls(len(u), Gaussian(np.zeros((*cov.shape[:-1], 1)), cov), np.zeros(cov.shape[:2]))

    def update(self, u: Array, changes: Array, rows: Array, variances: Array) -> None:
        """Regress the outputs' innovations (m,), of these `variances`, on those of q (m, p)."""
        mean, cov = self.estimates
        rows, variances = rows[:, None, None], variances[:, None]
        errors = changes[:, None] - (rows @ mean)[..., 0, 0]
        expected = variances + np.abs((rows @ cov @ rows.mT)[..., 0, 0])
        excess = student_excess(errors**2 / expected, 1)
        noise = variances * (1 + excess)
        self.scores = self.scores + student_log_density(errors, expected)
        mean, cov = kalman.condition(
            self.estimates, rows, errors[..., None, None], noise[..., None, None]
        )

        by_step, by_move = _FORGETTING
        squared_moves = np.sum(rows[..., : self.n] ** 2, axis=-1, keepdims=True)
        share = by_step + by_move * np.minimum(squared_moves, 1)
        self.estimates = Gaussian(
            mean, (1 - share) * (cov + cov.mT) / 2 + share * self._priors(u, variances[:, 0])
        )
        self._mix()

    def forget(self, u: Array) -> None:
        """Make z as uncertain as it was at the start."""
        mean, cov = self.estimates
        self.estimates = Gaussian(mean, cov + _FIRST_SLOPE**2 * self.n * self._priors(u, 0.0))
        self.scores = 0 * self.scores
        self._mix()

    def _priors(self, u: Array, least: Array | float) -> Array:
        """(m, 2, p, p), for each output's squared slope plus the `least` that its errors hide."""
        slopes = self.z.mean[..., 0] @ self.basis.slopes(u).T
        return np.multiply.outer(np.mean(slopes**2, axis=1) + least, self.basis.priors(u))

    def _mix(self) -> None:
        self.scores, weights = weights_of(self.scores, _SCORE_FLOOR)
        (means, covs), weights = self.estimates, weights[..., None, None]
        mean = np.sum(weights * means, axis=1)
        apart = means - mean[:, None]
        self.z = Gaussian(mean, np.sum(weights * (covs + apart * apart.mT), axis=1))
