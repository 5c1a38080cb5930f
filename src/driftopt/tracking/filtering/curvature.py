"""The parameters z that carry the curvature, by recursive least squares with forgetting.

The prior is a bowl whose curvature is h in every direction, with the covariance h²P₀. Here h is
the curvature's recent RMS size. Each step moves the covariance a share f of the way back to the
prior, and then regresses the bank's error on z:

    P ← (1 − f)P + fh²P₀,    K = PJᵀ(JPJᵀ + S)⁻¹,    z ← z + Ke,    P ← P − KJP
"""

from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array
from driftopt.drift import kalman
from driftopt.drift.kalman import Gaussian
from driftopt.tracking.features import Features
from driftopt.tracking.measurement.model import MeasurementModel, scaled_to

_COMMON_ERROR = 1.2  # of h: the prior's standard error for a change of all curvatures together
_SEPARATE_ERROR = 0.45  # the same for each apart
_COUPLINGS = 4.0  # how many other variables each is likely to interact with
_SURVEYED_POINTS = 8  # the median over them ignores one that is close to a singularity
_SURVEY_RADIUS = 0.3  # further away, features that are not quadratic need a new prior
_SCALE_RATE = 0.14  # how fast h follows the estimate
_PEAK_MEMORY = 0.995  # of the largest h: a penalty that was active may soon be so again
_KNOWN_SHARE = 0.02  # of the prior's covariance, for a z that exact modes have given


@dataclass
class Curvature:
    """`posterior` is of z (p, 1). `scale` is h², and `peak` its largest recent value.

    The prior was worked out for the neighbourhood of `surveyed` (n,).
    """

    sensor: MeasurementModel
    posterior: Gaussian
    scale: float
    peak: float
    surveyed: Array

    def __post_init__(self) -> None:
        self._prior_cov = unit_bowl(self.sensor.features, self.surveyed).cov

    @classmethod
    def start(cls, sensor: MeasurementModel, u: Array, h: float, z: Array | None) -> "Curvature":
        """The bowl of curvature h around u, or z (p,) if that is known well."""
        bowl = unit_bowl(sensor.features, u)
        if z is None:
            posterior = Gaussian(h * bowl.mean, h * h * bowl.cov)
        else:
            posterior = Gaussian(z[:, None].copy(), _KNOWN_SHARE * h * h * bowl.cov)
        return cls(sensor, posterior, scale=h * h, peak=h * h, surveyed=u)

    @property
    def z(self) -> Array:
        return self.posterior.mean[:, 0]

    def faded(self, u: Array, squared_move: float) -> Array:
        """P after one more step. The features are only a local fit, so a move fades it too."""
        features, tuning = self.sensor.features, self.sensor.tuning
        if not features.quadratic and np.abs(u - self.surveyed).max() > _SURVEY_RADIUS:
            self.surveyed, self._prior_cov = u, unit_bowl(features, u).cov
        share = tuning.forgetting_by_step + tuning.forgetting_by_move * min(squared_move, 1.0)
        cov = self.posterior.cov
        return (cov + cov.T) * ((1 - share) / 2) + share * self.scale * self._prior_cov

    def doubt_along(self, u: Array, move: Array) -> Array:
        """The covariance (p, p) that leaves unknown the curvature which a move (n,) felt most."""
        features = self.sensor.features
        hessian = features.hessians(u) @ self.z
        direction = scaled_to(hessian @ move, 1.0)
        change = (direction @ hessian @ direction) * features.curving_along(u, direction)
        return np.outer(change, change)

    def update(self, u: Array, cov: Array, rows: Array, error: Array, noise: Array) -> None:
        """Regress the `error` e (channels,) on its `rows` J, with P = `cov` and S = `noise`."""
        prior = Gaussian(self.posterior.mean, cov)
        self.posterior = kalman.condition(prior, rows, error[:, None], noise)
        hessian = self.sensor.features.hessians(u) @ self.z
        self.scale += _SCALE_RATE * (float(np.vdot(hessian, hessian)) / len(u) - self.scale)
        self.peak = max(self.scale, _PEAK_MEMORY * self.peak)


def unit_bowl(features: Features, u: Array) -> Gaussian:
    """z (p, 1) whose Hessian at u is near the identity, and its covariance P₀ (p, p).

    Each feature's variance is inversely proportional to its squared curvature around u.
    """
    n, here = features.n, features.hessians(u)
    around = [here]
    if not features.quadratic:
        points = u + np.random.default_rng(0).standard_normal((_SURVEYED_POINTS, n)) / np.sqrt(n)
        around += [features.hessians(point) for point in points if features.defined_at(point)]
    squares = np.median([np.einsum("ijp,ijp->p", H, H) for H in around], axis=0)
    on_diagonal = np.median([np.einsum("iip,iip->p", H, H) for H in around], axis=0)
    inverse = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)

    traces = np.einsum("iip->p", here)
    z = traces * inverse * n / max(traces**2 @ inverse, n)
    off_diagonal = (squares - on_diagonal) * min(1, _COUPLINGS / n)
    separate = np.diag((on_diagonal + off_diagonal) * inverse**2)
    return Gaussian(z[:, None], _COMMON_ERROR**2 * np.outer(z, z) + _SEPARATE_ERROR**2 * separate)
