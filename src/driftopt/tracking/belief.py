"""What the filters tell the policy and the supervisor."""

import math
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.features import Features


class Belief(NamedTuple):
    """The predicted cost, whose gradient at u is `slope` + (C(u) − C(`centre`))·`z`.

    `centre` (n,) is where the error of z (p,) matters least. `slope_cov` (n, n) and `z_cov` (p, p)
    are covariances. The second is None if `slope_cov` already holds all the error.
    """

    centre: Array
    slope: Array
    slope_cov: Array
    z: Array
    z_cov: Array | None

    @property
    def finite(self) -> bool:
        """Whether nothing has overflowed. A NaN in a filter soon reaches all of its covariance."""
        squares = self.centre.dot(self.centre) + self.slope.dot(self.slope) + self.z.dot(self.z)
        variance = 0.0 if self.z_cov is None else self.z_cov[-1, -1]
        return math.isfinite(squares + self.slope_cov[0, 0] + variance)


class LocalModel(NamedTuple):
    """A belief's `slope` (n,) and `hessian` (n, n) at one point."""

    slope: Array
    hessian: Array

    @classmethod
    def of(cls, belief: Belief, features: Features, u: Array) -> "LocalModel":
        change = features.slopes(u) - features.slopes(belief.centre)
        return cls(belief.slope + change @ belief.z, features.hessians(u) @ belief.z)

    def convex(self) -> "LocalModel":
        """With each curvature taken to be positive, as the policy takes it."""
        curvatures, axes = np.linalg.eigh(self.hessian)
        return LocalModel(self.slope, axes * np.abs(curvatures) @ axes.T)


class Innovation(NamedTuple):
    """A reading minus its prediction.

    `error` (channels,) is 0 where nothing was measured. `mean_square` is its mean square over the
    measured channels, and `variance` what that was expected to be. It is `large` if noise cannot
    explain it.
    """

    error: Array
    mean_square: float
    variance: float
    large: bool
