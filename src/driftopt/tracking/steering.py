"""From a predicted cost to the next point, never further than recent predictions have earned."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from driftopt.arrays import EPS, Array
from driftopt.constraints import Polyhedron
from driftopt.cost import Cost
from driftopt.newton import Objective, descend
from driftopt.tracking import curvature

LEEWAY = 10
_FARTHEST = 1e60  # beyond this a feature's square overflows soon


class Solver:
    """The minimiser of g(x)ᵀz + tiltᵀx near a start: plain Newton where that is safe."""

    def __init__(self, cost: Cost, region: Polyhedron) -> None:
        self.cost, self.region = cost, region
        origin = np.zeros(cost.n)
        self._fixed = (cost.C.at(origin), cost.H.at(origin)) if cost.is_quadratic else None

    def hessian(self, x: Array, z: Array) -> Array:
        return (self._fixed[1] if self._fixed else self.cost.H.at(x)) @ z

    def minimizer(self, z: Array, tilt: Array, start: Array) -> Array | None:
        x = self._quadratic(z, tilt) if self._fixed else self._newton(z, tilt, start)
        found = x is not None and x @ x < _FARTHEST**2
        if found and (self.region.unconstrained or self.region.interior(np.asarray(x)).all()):
            return x
        if not (np.isfinite(z).all() and np.isfinite(tilt).all()):
            return None
        solution = descend(Objective(self.cost, z, tilt), start, self.region)
        usable = solution.converged and np.abs(solution.x).max() < _FARTHEST
        return solution.x if usable else None

    def cautious_step(self, z: Array, tilt: Array, errors: Array, x: Array) -> Array:
        """A gradient step that is safe for any curvature within the `errors` of z."""
        bound = curvature.upper_bound(self.cost.H.at(x), z, errors)
        return self.region.clip(x - (self.cost.C.at(x) @ z + tilt) / bound)

    def _quadratic(self, z: Array, tilt: Array) -> Array | None:
        assert self._fixed
        _, x, indefinite = lapack.dposv(self._fixed[1] @ z, self._fixed[0] @ z + tilt)
        return None if indefinite else -x

    def _newton(self, z: Array, tilt: Array, x: Array) -> Array | None:
        last = math.inf
        for _ in range(8):
            _, step, indefinite = lapack.dposv(self.hessian(x, z), self.cost.C.at(x) @ z + tilt)
            length = math.sqrt(step @ step)
            if indefinite or not length < last / 2:
                return None
            x = x - step
            # The next step would be about length³/last², by quadratic convergence.
            if length * (1 if last == math.inf else (length / last) ** 2) <= EPS * math.sqrt(x @ x):
                return x
            last = length
        return None


@dataclass
class Steering:
    """`best` (n,) is the present estimate of the minimiser. It moves at most `reach` a step.

    `previous` is the estimate before it, and `strides` are the lengths of the last three moves.
    `slope` is the length of the last gradient. `home` is the last point of calm tracking: when a
    minimiser has fled and vanished, the tracker waits there and not where the chase ended.
    `holding` says that the predicted cost had no minimiser, and `curbed` that it was out of reach.
    A reach beyond `licence` needs the curvature measured afresh: a cost that has turned concave
    looks, from its receding minimiser, just like a drift that speeds up. A move that passes the
    minimiser shows that there is one, and extends the licence. `steepening` counts the opposite:
    moves in a row that went downhill and found the slope steeper.
    """

    best: Array
    previous: Array
    last_sure: Array
    home: Array
    reach: float
    least_reach: float
    licence: float
    strides: Array
    slope: float = 0.0
    holding: bool = False
    curbed: bool = False
    steepening: int = 0

    def move(self, solver: Solver, target: Array | None, sure: bool) -> None:
        """Unless `sure` of the curvature, stay near the last turn: the slope may never end."""
        if target is None:
            self.licence = LEEWAY * self.least_reach
            if np.linalg.norm(self.best - self.home) > self.licence:
                self.best = self.last_sure = self.home
        elif sure or (target - self.best) @ (self.best - self.previous) < 0:
            self.last_sure = self.best
        elif not np.linalg.norm(target - self.last_sure) < LEEWAY**2 * self.least_reach:
            target = None
        self.holding, self.previous, length = target is None, self.best, 0.0
        if target is None:
            self.reach = self.least_reach
        else:
            move = target - self.best
            length = math.sqrt(move @ move)
            if length > self.reach:
                target = solver.region.clip(self.best + move * (self.reach / length))
            if solver.cost.is_quadratic or solver.cost.defined_at(target):
                self.best = target
        self.curbed = length > self.reach
        if sure and 0 < length < self.least_reach / 10:
            self.home = self.best
        self.strides[:2], self.strides[2] = self.strides[1:], min(length, self.reach)

    def judge(self, solver: Solver, z: Array, gradient: Array, miss: Array) -> bool:
        """After a long move, triple the reach if the gradient was as predicted; halve it if the
        move overshot by more than its own length. Says whether to measure the curvature afresh."""
        stride, before = float(self.strides[2]), self.slope
        self.slope = math.hypot(*gradient.tolist())
        if 3 * stride <= self.least_reach:
            self.reach, self.steepening = min(self.reach, self.licence), 0
            return False
        move = self.best - self.previous
        pull, rise = solver.hessian(self.best, z) @ move, float(gradient @ move)
        if rise > 0:
            self.licence = max(self.licence, LEEWAY * stride)
        steeper = self.slope > max(1.2 * before, 0.1 * math.hypot(*pull))
        downhill = rise < -0.7 * self.slope * stride
        self.steepening = self.steepening + 1 if steeper and downhill else 0
        if self.steepening > 3 and stride > self.least_reach / 2:
            self.steepening = 0
            return True
        if 3 * stride <= self.reach:
            self.reach = min(self.reach, self.licence)
        elif rise > 1.5 * (pull @ move):
            self.reach = max(self.least_reach, stride / 2)
        elif math.hypot(*miss) < max(0.5 * math.hypot(*pull), 0.2 * self.slope):
            self.reach = 3 * stride
            # Closing in on a far minimiser needs no licence: the falling slope is the proof.
            return self.reach > self.licence and not (self.curbed and self.slope < before)
        return False
