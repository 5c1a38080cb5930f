"""Minimise f(x) = g(x)ᵀz over a polyhedron, by an active-set Newton method.

The constraints that hold with equality at x are *active*, and the moves that keep them so form a
*face*. Each iteration takes Newton's step on that face, with a backtracking line search. Where
that no longer lowers f, it releases the constraints whose Lagrange multipliers vanish. Where that
fails too, x is stationary, and its curvature says whether it is a minimiser. Every comparison
allows for the rounding error of its terms, so the result does not depend on the scale of z.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays
from driftopt.arrays import EPS, Array
from driftopt.problem.cost import Cost, require_cost
from driftopt.solve.constraints import Polyhedron, null_space

_ITERATIONS = 200  # and four more for each constraint, which may become active and be released
_RUNAWAY = 1e12  # growth of |x|, without positive curvature, that counts as unbounded
_SLOW = 12  # Newton's method needs more steps than this only far off or where curvature vanishes
_ARMIJO = 1e-4  # share of the predicted decrease that a step must achieve
_HALVINGS = 100  # of a step in the line search
_PROBE_DISTANCES = (1e-6, 1e-4, 1e-2)  # of |x|, at which to look beyond the second derivative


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
    return descend(Objective(cost, parameters), start, region)


class Value(NamedTuple):
    """f at one point, and a bound on its rounding error."""

    f: float
    rounding: float


class Derivatives(NamedTuple):
    """The gradient (n,), a bound on its rounding error (n,), and the Hessian (n, n)."""

    gradient: Array
    rounding: Array
    hessian: Array

    def slopes_along(self, directions: Array, margin: float = 1.0) -> Array:
        """A mask (k,) of the directions (n, k) whose slope is `margin` times beyond rounding."""
        return np.abs(directions.T @ self.gradient) > margin * np.abs(directions.T) @ self.rounding


class Curvature(NamedTuple):
    """The Hessian's eigenvalues (k,) on a face, in ascending order, and their directions (n, k)."""

    values: Array
    directions: Array

    @classmethod
    def on(cls, face: Array, hessian: Array) -> "Curvature":
        """The Hessian is first scaled to a unit diagonal, so that the units of x do not matter."""
        reduced = face.T @ hessian @ face
        units = np.sqrt(np.abs(np.diag(reduced)))
        units[units == 0] = np.sqrt(np.abs(reduced).max(initial=0)) or 1.0
        values, vectors = np.linalg.eigh(reduced / units / units[:, None])
        rounding = 8 * len(values) * EPS * np.abs(values).max(initial=0)
        values[np.abs(values) <= rounding] = 0
        return cls(values, face @ (vectors / units[:, None]))

    @property
    def convex(self) -> bool:
        return bool(np.all(self.values > 0))


@dataclass(frozen=True)
class Objective:
    """f(x) = g(x)ᵀz for one z (p,). It is NaN outside the features' domain."""

    cost: Cost
    z: Array

    def value(self, x: Array) -> Value:
        terms = self.cost.g.at(x) * self.z
        return Value(float(terms.sum()), rounding=8 * EPS * float(np.abs(terms).sum()))

    def derivatives(self, x: Array) -> Derivatives:
        C, hessian = self.cost.C.at(x), self.cost.H.at(x) @ self.z
        # The second term is the effect of rounding x itself.
        size = np.abs(C) @ np.abs(self.z) + np.abs(hessian) @ np.abs(x)
        return Derivatives(gradient=C @ self.z, rounding=4 * EPS * size, hessian=hessian)


@np.errstate(all="ignore")
def descend(objective: Objective, start: Array, region: Polyhedron) -> Solution:
    """The module's method, from a feasible start (n,)."""
    x, scale = start, float(np.abs(start).max()) or 1.0
    reach = scale  # the length of a step along which f is not convex
    left_a_saddle = False
    for iteration in range(_ITERATIONS + 4 * len(region.h)):
        here = objective.derivatives(x)
        if not (np.isfinite(here.gradient).all() and np.isfinite(here.hessian).all()):
            return Solution(x, False, "No minimiser: the cost is not smooth here.", iteration)
        active = region.active(x)
        face = null_space(active, len(x))
        curvature = Curvature.on(face, here.hessian)
        step = _newton_step(here, curvature, reach)
        lower = None
        if here.slopes_along(face).any():
            lower = _line_search(objective, region, x, step, here.gradient)

        if lower is None or np.all(np.abs(lower - x) <= EPS * (np.abs(x) + EPS * scale)):
            # x is stationary on its face. A last full step gains digits that f cannot show.
            if curvature.convex:
                x = region.snap(x + min(1.0, region.room(x, step)) * step)
            lower, free = _leave_face(objective, region, x, active, reach)
            if lower is None:
                final = Curvature.on(free, here.hessian)
                if iteration > _SLOW or not final.convex:
                    lower = _lower_neighbour(objective, region, x, final.directions)
                if lower is None:
                    converged, message = _classify(objective, region, x, final)
                    return Solution(x, converged, message, iteration)
                left_a_saddle = True

        if not curvature.convex:
            reach = max(reach, 4 * float(np.abs(lower - x).max()))
            if np.abs(lower).max() > _RUNAWAY * max(scale, 1.0):
                indefinite = curvature.values[0] < 0 < curvature.values[-1]
                shape = " past a saddle" if left_a_saddle or indefinite else ""
                message = f"No minimiser: the cost is unbounded below{shape}. Add bounds."
                return Solution(lower, False, message, iteration)
        x = lower
    message = "No minimiser found: the cost is still falling. Add bounds or start elsewhere."
    return Solution(x, False, message, iteration)


def _newton_step(here: Derivatives, curvature: Curvature, reach: float) -> Array:
    """Newton's step (n,) where the curvature is positive, and `reach` downhill elsewhere."""
    directions = curvature.directions
    slopes = directions.T @ here.gradient
    uphill = np.sign(slopes) * here.slopes_along(directions)
    full_reach = reach * uphill / np.abs(directions).max(axis=0)
    return -directions @ np.where(curvature.values > 0, slopes / curvature.values, full_reach)


def _line_search(
    objective: Objective, region: Polyhedron, x: Array, step: Array, gradient: Array
) -> Array | None:
    """The first of x + step, x + step/2, … that meets Armijo's condition of sufficient decrease."""
    start = objective.value(x)
    length = min(1.0, region.room(x, step))
    for _ in range(_HALVINGS):
        trial = region.snap(x + length * step)
        if np.array_equal(trial, x):
            break
        required = start.f + _ARMIJO * length * gradient @ step + start.rounding
        if -np.inf < objective.value(trial).f <= required:  # NaN, outside the domain, fails too
            return trial
        length /= 2
    return None


def _leave_face(
    objective: Objective, region: Polyhedron, x: Array, active: Array, reach: float
) -> tuple[Array | None, Array]:
    """A lower point off the face, if any, and a basis (n, k) of the directions that are free.

    The multipliers μ ≥ 0 minimise |∇f + activeᵀμ|. A direction is free if it keeps every
    constraint that has μ > 0. The step is steepest descent among the free directions.
    """
    if len(active) == 0:
        return None, np.eye(len(x))
    from scipy.optimize import nnls

    here = objective.derivatives(x)
    size = np.abs(here.gradient).max() or 1.0
    multipliers = size * nnls(active.T, -here.gradient / size)[0]
    binding = multipliers > 8 * np.abs(active) @ here.rounding
    free = null_space(active[binding], len(x))
    if not here.slopes_along(free, margin=8).any():
        return None, free
    slopes = free.T @ here.gradient
    direction = -free @ slopes / np.abs(slopes).max()
    curvature = direction @ here.hessian @ direction
    length = -here.gradient @ direction / curvature if curvature > 0 else reach
    return _line_search(objective, region, x, length * direction, here.gradient), free


def _neighbours(region: Polyhedron, x: Array, directions: Array) -> list[Array]:
    """Feasible points near x, on both sides along each of the directions (n, k)."""
    size = max(float(np.abs(x).max()), 1.0)
    return [
        region.project(x + sign * distance * size * direction / np.abs(direction).max())
        for distance in _PROBE_DISTANCES
        for direction in directions.T
        for sign in (1, -1)
    ]


def _lower_neighbour(
    objective: Objective, region: Polyhedron, x: Array, directions: Array
) -> Array | None:
    """A way down from a saddle or a point of inflection, where the gradient shows none."""
    here = objective.value(x)
    for trial in _neighbours(region, x, directions):
        there = objective.value(trial)
        if -np.inf < there.f < here.f - here.rounding - there.rounding:
            return trial
    return None


def _classify(
    objective: Objective, region: Polyhedron, x: Array, curvature: Curvature
) -> tuple[bool, str]:
    """Whether a point from which no step leads lower is a minimiser, and words for what it is."""
    if _stopped_on_a_slope(objective.derivatives(x), curvature, x):
        cause = "descent stops where the gradient is not zero"
        return False, f"No smooth minimiser: {cause}. Add bounds."
    if curvature.convex:
        return True, "Found a local minimiser."
    concave = curvature.directions.T[curvature.values < 0]
    if any(min(region.room(x, each), region.room(x, -each)) != 0 for each in concave):
        return False, "Found a saddle, not a minimiser. Start elsewhere."
    here = objective.value(x)
    around = (objective.value(trial).f for trial in _neighbours(region, x, curvature.directions))
    if objective.cost.is_quadratic or any(f > here.f + here.rounding for f in around):
        return True, "Found a local minimiser; it may not be unique."
    return False, "No minimiser: the cost is flat here. Start elsewhere."


def _stopped_on_a_slope(here: Derivatives, curvature: Curvature, x: Array) -> bool:
    """Whether Newton's step is still long, as when the line search ends at a kink or an edge."""
    directions = curvature.directions
    slopes = np.abs(directions.T @ here.gradient) - 1e6 * np.abs(directions.T) @ here.rounding
    remaining = np.abs(directions) @ (np.maximum(slopes, 0) / np.maximum(curvature.values, EPS))
    far = np.any(remaining > 1e-8 * max(np.abs(x).max(), 1.0))
    return bool(far or np.any(slopes[curvature.values < 0] > 0))
