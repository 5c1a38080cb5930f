"""A safeguarded active-set Newton method for one instant of the cost."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays
from driftopt.arrays import EPS, Array
from driftopt.problem.cost import Cost, require_cost
from driftopt.solve.constraints import Polyhedron, null_space

_ITERATIONS = 200
_RUNAWAY = 1e12  # growth of |x|, without positive curvature, that counts as unbounded
_SLOW = 12  # Newton's method needs more steps than this only far off or where curvature vanishes


@dataclass(frozen=True)
class Solution:
    """`x` (n,) is a local minimiser if `converged`; if not, `message` says what was found."""

    x: Array
    converged: bool
    message: str
    iterations: int


def minimize(
    cost: Cost, z: ArrayLike, x0: ArrayLike, bounds: Any = None, constraints: Any = None
) -> Solution:
    """The local minimiser of g(x)ᵀz that descent from x0 (n,) reaches, for z (p,).

    `bounds` and `constraints` (LinearConstraint objects) are as in scipy.optimize.minimize.
    """
    require_cost(cost)
    region = Polyhedron.of(cost.n, bounds, constraints)
    start = region.project(arrays.vector(x0, cost.n, "x0"))
    parameters = arrays.vector(z, cost.p, "z")
    cost.output_matrix(start)  # names a feature that is undefined at the start
    return descend(Objective(cost, parameters, np.zeros(cost.n)), start, region)


@dataclass(frozen=True)
class Objective:
    """g(x)ᵀz + tiltᵀx. The tracker uses the tilt for drift that its features do not explain."""

    cost: Cost
    z: Array
    tilt: Array

    def value(self, x: Array) -> tuple[float, float]:
        """The value and its rounding error."""
        terms = np.concatenate([self.cost.g.at(x) * self.z, self.tilt * x])
        return float(terms.sum()), 8 * EPS * float(np.abs(terms).sum())

    def derivatives(self, x: Array) -> tuple[Array, Array, Array]:
        """The gradient (n,), its rounding error (n,) and the Hessian (n, n)."""
        C, hessian = self.cost.C.at(x), self.cost.H.at(x) @ self.z
        size = np.abs(C) @ np.abs(self.z) + np.abs(self.tilt) + np.abs(hessian) @ np.abs(x)
        return C @ self.z + self.tilt, 4 * EPS * size, hessian


@np.errstate(all="ignore")
def descend(objective: Objective, start: Array, region: Polyhedron) -> Solution:
    """Newton steps on the face of the active constraints, from a feasible start."""
    x, scale, saddle = start, float(np.abs(start).max()) or 1.0, False
    reach = scale
    for iteration in range(_ITERATIONS + 4 * len(region.h)):
        gradient, rounding, hessian = objective.derivatives(x)
        if not (np.isfinite(gradient).all() and np.isfinite(hessian).all()):
            return Solution(x, False, "No minimiser: the cost is not smooth here.", iteration)
        active = region.active(x)
        face = null_space(active, len(x))
        step, convex = _newton_step(gradient, rounding, hessian, face, reach)
        moved = None
        if np.any(np.abs(face.T @ gradient) > np.abs(face.T) @ rounding):
            moved = _line_search(objective, region, x, step, gradient)
        if moved is None or np.all(np.abs(moved - x) <= EPS * (np.abs(x) + EPS * scale)):
            if convex:
                x = region.snap(x + min(1.0, region.room(x, step)) * step)
            moved, free = _leave_face(objective, region, x, active, reach)
            if moved is None:
                curvatures, directions = _principal_curvatures(hessian, free)
                doubtful = iteration > _SLOW or not np.all(curvatures > 0)
                moved = _escape(objective, region, x, directions) if doubtful else None
                if moved is None:
                    return _verdict(objective, region, x, curvatures, directions, iteration)
                saddle = True
        if not convex:
            reach = max(reach, 4 * float(np.abs(moved - x).max()))
        x = moved
        if not convex and np.abs(x).max() > _RUNAWAY * max(scale, 1.0):
            curvatures = _principal_curvatures(hessian, face)[0]
            shape = " past a saddle" if saddle or curvatures[0] < 0 < curvatures[-1] else ""
            message = f"No minimiser: the cost is unbounded below{shape}. Add bounds."
            return Solution(x, False, message, iteration)
    message = "No minimiser found: the cost is still falling. Add bounds or start elsewhere."
    return Solution(x, False, message, iteration)


def _principal_curvatures(hessian: Array, face: Array) -> tuple[Array, Array]:
    """Ascending eigenvalues (k,) and directions (n, k) on a face, whatever the units of x."""
    reduced = face.T @ hessian @ face
    units = np.sqrt(np.abs(np.diag(reduced)))
    units[units == 0] = np.sqrt(np.abs(reduced).max(initial=0)) or 1.0
    values, vectors = np.linalg.eigh(reduced / units / units[:, None])
    values[np.abs(values) <= 8 * len(values) * EPS * np.abs(values).max(initial=0)] = 0
    return values, face @ (vectors / units[:, None])


def _newton_step(
    gradient: Array, rounding: Array, hessian: Array, face: Array, reach: float
) -> tuple[Array, bool]:
    """Newton's step where curvature is positive, and `reach` downhill where it is not."""
    curvatures, directions = _principal_curvatures(hessian, face)
    slopes = directions.T @ gradient
    positive = curvatures > 0
    sloping = np.abs(slopes) > np.abs(directions.T) @ rounding
    downhill = reach * np.sign(slopes) * sloping / np.abs(directions).max(axis=0)
    lengths = np.where(positive, slopes / curvatures, downhill)
    return -directions @ lengths, bool(positive.all())


def _line_search(
    objective: Objective, region: Polyhedron, x: Array, step: Array, gradient: Array
) -> Array | None:
    """Backtrack to sufficient decrease; a point outside a feature's domain never gives it."""
    value, rounding = objective.value(x)
    length = min(1.0, region.room(x, step))
    for _ in range(100):
        trial = region.snap(x + length * step)
        if np.array_equal(trial, x):
            break
        if (
            -np.inf
            < objective.value(trial)[0]
            <= value + 1e-4 * length * gradient @ step + rounding
        ):
            return trial
        length /= 2
    return None


def _leave_face(
    objective: Objective, region: Polyhedron, x: Array, active: Array, reach: float
) -> tuple[Array | None, Array]:
    """A lower point off the face, if any, and the directions that no multiplier holds."""
    if len(active) == 0:
        return None, np.eye(len(x))
    from scipy.optimize import nnls

    gradient, rounding, hessian = objective.derivatives(x)
    size = np.abs(gradient).max() or 1.0
    multipliers = nnls(active.T, -gradient / size)[0]
    free = null_space(active[multipliers * size > 8 * np.abs(active) @ rounding], len(x))
    slopes = free.T @ gradient
    if np.all(np.abs(slopes) <= 8 * np.abs(free.T) @ rounding):
        return None, free
    step = -free @ slopes / np.abs(slopes).max()
    curvature = step @ hessian @ step
    step *= -gradient @ step / curvature if curvature > 0 else reach
    return _line_search(objective, region, x, step, gradient), free


def _neighbours(region: Polyhedron, x: Array, directions: Array) -> list[Array]:
    """Feasible points near x along each direction, to look beyond the second derivative."""
    size = max(float(np.abs(x).max()), 1.0)
    return [
        region.project(x + sign * length * size * direction / np.abs(direction).max())
        for length in (1e-6, 1e-4, 1e-2)
        for direction in directions.T
        for sign in (1, -1)
    ]


def _escape(objective: Objective, region: Polyhedron, x: Array, directions: Array) -> Array | None:
    value, rounding = objective.value(x)
    for trial in _neighbours(region, x, directions):
        lower, its_rounding = objective.value(trial)
        if -np.inf < lower < value - rounding - its_rounding:
            return trial
    return None


def _verdict(
    objective: Objective,
    region: Polyhedron,
    x: Array,
    curvatures: Array,
    directions: Array,
    iterations: int,
) -> Solution:
    """What a point is, from which no step leads lower."""
    gradient, rounding, _ = objective.derivatives(x)
    slopes = np.abs(directions.T @ gradient) - 1e6 * np.abs(directions.T) @ rounding
    # A Newton step this long means that the line search gave up, at a kink or a domain's edge.
    remaining = np.abs(directions) @ (np.maximum(slopes, 0) / np.maximum(curvatures, EPS))
    if np.any(remaining > 1e-8 * max(np.abs(x).max(), 1.0)) or np.any(slopes[curvatures < 0] > 0):
        message = "No smooth minimiser: descent stops where the gradient is not zero. Add bounds."
        return Solution(x, False, message, iterations)
    if np.all(curvatures > 0):
        return Solution(x, True, "Found a local minimiser.", iterations)
    value, value_rounding = objective.value(x)
    blocked = all(
        min(region.room(x, d), region.room(x, -d)) == 0 for d in directions.T[curvatures < 0]
    )
    if not blocked:
        return Solution(x, False, "Found a saddle, not a minimiser. Start elsewhere.", iterations)
    around = np.array([objective.value(trial)[0] for trial in _neighbours(region, x, directions)])
    if objective.cost.is_quadratic or np.any(around > value + value_rounding):
        return Solution(x, True, "Found a local minimiser; it may not be unique.", iterations)
    return Solution(x, False, "No minimiser: the cost is flat here. Start elsewhere.", iterations)
