"""The minimiser of a belief within a box, by Newton's method with caution:

    u = centre − H̃⁻¹·slope

H̃ is the Hessian with each eigenvalue λ raised to √(λ² + caution·var λ). An uncertain curvature
thus gives a shorter step, and a negative one a step downhill.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from driftopt.arrays import EPS, Array
from driftopt.tracking.belief import Belief
from driftopt.tracking.measurement.model import MeasurementModel

_ITERATIONS = 8  # from the last minimiser, two or three reach rounding error
_CLOSE = 1e-9  # a Newton step this short leaves only its square
_FLAT = 1e-16  # a curvature that puts the minimiser 1e8 radii away may be rounding error
FIRMEST = 1e4  # times the curvature: the most that a limit stiffens the cost
_SURE = 2.0  # standard errors that settle that a curvature is positive


class NewtonStep(NamedTuple):
    """`target` minimises the belief in the box, and `free` without it; both have shape (n,).

    The Hessian has the eigenvalues `curvatures` (k,) with the `variances`, along the columns of
    `axes` (n, k), which span the variables that can move. The step took them to be `stiffness`.
    If measured limits have moved the target, `hold` (n, n) is the stiffness that they add.
    """

    target: Array
    free: Array
    curvatures: Array
    variances: Array
    stiffness: Array
    axes: Array
    hold: Array | None = None

    @property
    def constrained(self) -> bool:
        return self.target is not self.free

    @property
    def concave(self) -> bool:
        """Whether the cost seems concave in some direction."""
        return bool(self.curvatures[0] < -math.sqrt(self.variances[0]))

    @property
    def convex(self) -> bool:
        """Whether the cost is surely convex in every direction."""
        return bool(np.all(self.curvatures > _SURE * np.sqrt(self.variances)))

    @property
    def certainty(self) -> list[float]:
        """How well each curvature is known to be positive, from 0 to 1."""
        pairs = zip(self.curvatures.tolist(), self.variances.tolist())
        return [max(1 - variance / h / h, 0.0) if h > 0 else 0.0 for h, variance in pairs]

    @property
    def metric(self) -> Array:
        """H̃, shape (n, n)."""
        held = ~self.axes.any(axis=1)
        return self.axes * self.stiffness @ self.axes.T + np.diag(held * self.stiffness.max())

    def along_limits(self, move: Array) -> Array:
        """A move (n,), without most of its part across the measured limits that hold the target."""
        if self.hold is None:
            return move
        return np.asarray(lapack.dposv(self.metric + self.hold, self.metric @ move)[1])

    def inverse_root(self, slope_cov: Array) -> Array:
        """R such that RRᵀ is H̃⁻¹, stiffened where a bound holds the target."""
        if not self.constrained:
            return self.axes / np.sqrt(self.stiffness)
        # Leaving a bound costs at first order, so a variable barely moves if the force that holds
        # it there is larger than the slope's error.
        metric, hold = self.metric, self.hold
        if hold is None:
            force = np.abs(metric @ (self.free - self.target))
            firmness = np.minimum(force / np.sqrt(np.abs(slope_cov.diagonal()) + 1e-300), FIRMEST)
            hold = np.diag(metric.diagonal() * firmness)
        stiffness, axes, _ = lapack.dsyev(metric + hold)
        movable = np.asarray(self.axes.any(axis=1))
        return movable[:, None] * axes / np.sqrt(np.abs(stiffness) + 1e-300)


def newton_step(sensor: MeasurementModel, belief: Belief, box: Array | None) -> NewtonStep:
    """One step for quadratic features or an uncertain z. Otherwise, steps until they converge."""
    features, u, slope = sensor.features, belief.centre, belief.slope
    for _ in range(_ITERATIONS):
        step = _step_from(sensor, belief, u, slope, box)
        if features.quadratic:
            break
        last, u = u, features.defined_between(u, step.target)
        converged = np.allclose(u, last, _CLOSE, _CLOSE)
        if belief.z_cov is not None or step.curvatures[0] <= 0 or converged:
            return step if u is step.target else step._replace(target=u)
        slope = slope + (features.slopes(u) - features.slopes(last)) @ belief.z
    return step


def _step_from(
    sensor: MeasurementModel, belief: Belief, u: Array, slope: Array, box: Array | None
) -> NewtonStep:
    hessians = sensor.features.hessians(u)
    hessian = hessians @ belief.z
    curvatures, axes, _ = lapack.dsyev(hessian)
    if box is not None:
        # The curvature along a variable that a bound holds must not bend the others' step.
        held = box[0] == box[1]
        if curvatures[0] <= 0 and sensor.reads_slope:
            pressed = held | (u == np.where(slope > 0, box[0], box[1]))
            held = held if pressed.all() else pressed
        if held.any() and not held.all():
            curvatures, axes, _ = lapack.dsyev(hessian[~held][:, ~held])
            axes = np.eye(len(u))[:, ~held] @ axes

    variances, stiffness = np.full(len(curvatures), _FLAT * slope.dot(slope)), np.abs(curvatures)
    if belief.z_cov is not None:
        rows = np.einsum("ik,ikp->kp", axes, axes.T @ hessians)  # each curvature is rows·z
        variances += np.abs(np.vecdot(rows.dot(belief.z_cov), rows))
        stiffness = np.sqrt(curvatures * curvatures + sensor.tuning.caution * variances)
    stiffness += EPS * stiffness[-1] + 1e-300

    free = u - axes.dot(slope.dot(axes) / stiffness)
    step = NewtonStep(free, free, curvatures, variances, stiffness, axes)
    if box is not None and np.count_nonzero((free < box[0]) | (free > box[1])):
        return step._replace(target=nearest_in_box(step.metric, free, *box))
    return step


def nearest_in_box(metric: Array, point: Array, lower: Array, upper: Array) -> Array:
    """The u in the box that minimises (u − point)ᵀ·metric·(u − point), by an active-set method."""
    u = np.minimum(np.maximum(point, lower), upper)
    held = u != point
    for _ in range(4 * len(u)):
        move, free = np.zeros(len(u)), ~held
        if free.any():
            move[free] = lapack.dposv(metric[free][:, free], (metric @ (point - u))[free])[1]
        sides = np.where(move > 0, upper, lower)
        room = np.divide(sides - u, move, out=np.full(len(u), math.inf), where=move != 0)
        first = room.argmin()
        if room[first] < 1:  # a bound is in the way, and holds its variable from now on
            u = u + room[first] * move
            u[first], held[first] = sides[first], True
            continue
        u = u + move
        pull = metric @ (point - u)
        inward = held * np.abs(pull) * np.where(pull > 0, u < upper, u > lower)
        if not inward.any():
            break
        held[inward.argmax()] = False
    return u
