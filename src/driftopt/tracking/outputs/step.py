"""The step that keeps the predicted outputs within bounds, by sequential quadratic programming.

Each round minimises the cost's quadratic model, with the outputs' curvature in its Lagrangian,
subject to the linearised limits. Those are soft, so that if they cannot all be kept the result is
about the least sum of squared violations, each as a distance.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from driftopt.arrays import Array
from driftopt.solve.constraints import least_distance
from driftopt.tracking.control.limits import LONGEST_PROBE, around
from driftopt.tracking.control.newton import FIRMEST, NewtonStep
from driftopt.tracking.outputs.filter import OutputForecast

_ROUNDS = 3
_SOFTNESS = 1e-4  # radii by which a limit gives way to a unit force; the box's is this squared
_HIGHEST_PRICE = 10.0  # times the cost's force; at a higher one, errors of a slope would rule
_CLOSE = 0.3  # radii within which a limit may be met by the next step
_AHEAD = 10.0  # radii within which its slope is worth learning, while that is still cheap
_PROBE = 2.0  # standard errors of an output, as a distance: the probe that teaches its slope
_LONGEST_PROBE = 0.3  # radii, as the first moves are
_LEAST_TRUST = 0.25  # the share of a step that is made while the slopes are unknown
_CLEAR = 3.0  # a slope is known once it is this many times its error


class Sides(NamedTuple):
    """The finite bounds, each as `sign`·(output − `bound`) ≤ 0 for its `output`."""

    output: Array
    sign: Array
    bound: Array

    @classmethod
    def of(cls, bounds: Array, known: Array) -> "Sides":
        """From a box (2, m), for the outputs in the mask `known` (m,)."""
        side, output = np.nonzero(np.isfinite(bounds) & known)
        return cls(output, 2.0 * side - 1, bounds[side, output])


class Linearised(NamedTuple):
    """The limits near a point, as `excess` + `normals`·move ≤ 0, in radii and with the margin.

    `errors` are the standard errors of the `excess`.
    """

    excess: Array
    normals: Array
    errors: Array


class PredictedLimits:
    """The limits that the next ask will meet, with the slopes' sizes and errors as they are at u.

    A limit that is far exceeded and has no clear slope is left out, since no move is known to
    mend it. If there is one, the limits are `baffling`.
    """

    def __init__(self, forecast: OutputForecast, sides: Sides, margin: float, u: Array) -> None:
        local, slope_errors = forecast.at(u), forecast.slope_errors(u)[sides.output]
        sizes = np.linalg.norm(local.slopes[sides.output], axis=1) + slope_errors + 1e-300
        excess = sides.sign * (local.values[sides.output] - sides.bound) / sizes
        kept = ~((excess > 1) & (_CLEAR * slope_errors > sizes))
        self.baffling = not kept.all()
        self._forecast, self._margin = forecast, margin
        self._sides, self._sizes = Sides(*(each[kept] for each in sides)), sizes[kept]
        self._slope_doubts, self._room = (slope_errors / sizes)[kept], np.maximum(-excess[kept], 0)
        self._here = self.at(u)
        self._trust = max(1 - self._of_near(self._slope_doubts, 1.0), _LEAST_TRUST)

    def at(self, u: Array) -> Linearised:
        local, (output, sign, bound) = self._forecast.at(u), self._sides
        errors = local.errors[output] / self._sizes
        excess = sign * (local.values[output] - bound) / self._sizes + self._margin * errors
        return Linearised(excess, local.slopes[output] * (sign / self._sizes)[:, None], errors)

    @property
    def probe_length(self) -> float:
        """In each variable. It follows the errors of the outputs whose slopes are uncertain."""
        wanted = _PROBE * self._here.errors * np.minimum(_CLEAR * self._slope_doubts, 1)
        longest = _LONGEST_PROBE / math.sqrt(self._forecast.basis.n)
        return longest if self.baffling else min(self._of_near(wanted, _AHEAD), longest)

    @property
    def position_errors(self) -> Array:
        """What the close limits' errors and margins add to the optimum's errors, shape (n,)."""
        errors = (1 + self._margin) * np.exp(-self._room / _CLOSE) * self._here.errors
        return np.asarray(np.abs(self._here.normals.T * errors).max(axis=1, initial=0))

    def step(self, newton: NewtonStep, slope_cov: Array, start: Array, box: Array) -> NewtonStep:
        """Newton's step from `start` within the box, changed only if a limit is in its way."""
        if not np.any(self.at(newton.target.clip(*box)).excess > 0):
            return newton
        scale = newton.stiffness.mean()
        metric = newton.metric / scale
        slope = metric @ (start - newton.free)
        # Along a limit whose slope is uncertain, a long step may cross it.
        damping = self._of_near(self._slope_doubts, _CLOSE) * np.linalg.norm(slope)
        damped = metric + damping * np.eye(len(start))
        box = start + (box - start) * self._trust
        u, bend = start, np.zeros_like(metric)
        for _ in range(_ROUNDS):
            near = self.at(u)
            u, multipliers = minimum(damped + bend, slope + damped @ (u - start), u, near, box)
            bend = self._convex_bend(multipliers)

        # As at a bound, the target barely moves across a limit that holds it firmly.
        normals = near.normals
        errors = np.sqrt(np.abs(np.vecdot(normals @ slope_cov, normals))) / scale + 1e-300
        firmness = np.minimum(multipliers / errors, FIRMEST)
        return newton._replace(target=u, hold=scale * (bend + normals.T * firmness @ normals))

    def inside(self, u: Array, box: Array | None, clearance: float = 0.0) -> Array:
        """Toward the nearest point that keeps the limits by a further `clearance`, in radii."""
        return u + self._trust * (self._nearest(u, u, box, -clearance) - u)

    def allowed(self, point: Array, best: Array, box: Array | None) -> Array:
        """The nearest point that keeps the limits, or exceeds them by no more than `best` does."""
        return self._nearest(point, best, box, np.maximum(self.at(best).excess, 0))

    def _nearest(self, point: Array, best: Array, box: Array | None, slack: Array | float) -> Array:
        u = point
        for _ in range(_ROUNDS):
            near = self.at(u)
            near = near._replace(excess=near.excess - slack)
            if not np.any(near.excess > near.errors / 100):
                break
            u = minimum(np.eye(len(u)), u - point, u, near, around(best, 1.0, box))[0]
        return best + (u - best) / max(1.0, math.dist(u, best) / LONGEST_PROBE)

    def _convex_bend(self, multipliers: Array) -> Array:
        """What the outputs add to the Lagrangian's curvature, without any negative part."""
        output, sign, _ = self._sides
        weights = np.bincount(output, multipliers * sign / self._sizes, len(self._forecast.levels))
        curvatures, axes = np.linalg.eigh(self._forecast.hessian(weights))
        return np.asarray(axes * np.maximum(curvatures, 0) @ axes.T)

    def _of_near(self, values: Array, distance: float) -> float:
        """The mean of the limits' values, which fades as they are further off than a distance."""
        near = np.exp(-self._room / distance) + 1e-300
        return float(near.max() * (near @ values) / near.sum()) if len(near) else 0.0


def minimum(
    hessian: Array, slope: Array, u: Array, limits: Linearised, box: Array
) -> tuple[Array, Array]:
    """u + d for the least ½dᵀHd + slope·d within the limits and the box, and their multipliers.

    If that would take too high a multiplier, the limits are made softer until it does not.
    """
    n, count = len(u), len(limits.excess)
    rows = np.vstack([limits.normals, np.eye(n), -np.eye(n)])
    excess = np.concatenate([limits.excess, u - box[1], box[0] - u])
    # With H = LLᵀ and w = Lᵀd + L⁻¹slope the cost is ½|w|², and each row gets a slack of its own.
    L = np.linalg.cholesky(hessian + 1e-9 * np.eye(n))
    inverse = solve_triangular(L, np.eye(n), lower=True, check_finite=False)
    whitened, offset = rows @ inverse.T, inverse @ slope

    def solve(softness: float) -> tuple[Array, Array]:
        slacks = np.diag(np.sqrt(np.where(np.arange(len(rows)) < count, softness, _SOFTNESS**2)))
        w, multipliers = least_distance(np.hstack([whitened, -slacks]), excess - whitened @ offset)
        return (u + inverse.T @ (w[:n] - offset)).clip(*box), multipliers[:count]

    point, multipliers = solve(_SOFTNESS)
    overpriced = multipliers.max(initial=0) / (_HIGHEST_PRICE * (1 + math.hypot(*slope)))
    return solve(_SOFTNESS * overpriced) if overpriced > 1 else (point, multipliers)
