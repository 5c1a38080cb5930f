"""Ask where to be, tell the gradient there, for ever."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays, storage
from driftopt.arrays import Array
from driftopt.constraints import Polyhedron
from driftopt.cost import Cost, require_cost
from driftopt.errors import DriftoptError, quoted
from driftopt.modal.model import ModalModel
from driftopt.tracking import curvature
from driftopt.tracking.learner import WATCHED, Learner
from driftopt.tracking.predictors import DISTRUSTED
from driftopt.tracking.probes import Dither, Prober
from driftopt.tracking.steering import LEEWAY, Solver, Steering

_LARGEST_GRADIENT = 1e140


class Tracker(storage.Saved):
    """Tracks the minimiser of g(x)ᵀz(t) from one gradient a step, with z(t) unknown.

    It probes within `probe_radius` (Euclidean) of its best point, at first x0 (n,), and always
    within `bounds`, which are as in scipy.optimize.minimize.
    """

    FORMAT = "driftopt-tracker"

    _prober: Prober
    _solver: Solver
    _learner: Learner
    _steering: Steering
    _dither: Dither
    _point: Array
    _asked: bool

    def __init__(
        self,
        cost: Cost,
        x0: ArrayLike,
        bounds: Any = None,
        probe_radius: float = 1.0,
        seed: int = 0,
    ) -> None:
        require_cost(cost)
        if not isinstance(probe_radius, Real) or not 0 < float(probe_radius) < math.inf:
            raise DriftoptError(f"probe_radius is {quoted(probe_radius)}. Give a positive number.")
        region = Polyhedron.of(cost.n, bounds)
        start = region.clip(arrays.vector(x0, cost.n, "x0"))
        cost.output_matrix(start)  # names a feature that is undefined at the start
        self.cost = cost
        self._prober = Prober(
            cost, region, float(probe_radius), arrays.whole_number(seed, "seed", 0)
        )
        self._solver = Solver(cost, region)
        self._learner = Learner.start(self._prober)
        # Inside a box no point is wild, so a step may cross it.
        width = float(np.linalg.norm(region.upper - region.lower))
        reach = max(float(probe_radius), width if width < math.inf else 0.0)
        self._steering = Steering(
            start, start, start, start, reach, reach, LEEWAY * reach, np.zeros(3)
        )
        self._point, self._asked = start, False
        self._dither = Dither(np.zeros(3))

    def ask(self) -> Array:
        """Where to be at this step, shape (n,). It is the same point until the next `tell`."""
        self._asked = True
        return self._point.copy()

    def tell(self, gradient: ArrayLike) -> None:
        """The gradient (n,) at the point last asked for. NaN entries mean "not measured"."""
        y, measured = self._checked(gradient)
        self._asked = False
        self._advance(y, measured)

    @property
    def steps(self) -> int:
        """The number of gradients told so far, which is the time of the next `ask`."""
        return self._learner.history.count

    @property
    def phase(self) -> str:
        """ "probing" at the full radius, "recovering" from a change, "holding" while the predicted
        cost has no minimiser, or "tracking"."""
        if self._probing:
            return "probing"
        if self._steering.holding:
            return "holding"
        return "recovering" if self._seeking else "tracking"

    @property
    def best(self) -> Array:
        """The estimate (n,) of the minimiser at this step: `ask` without its probe."""
        return self._steering.best.copy()

    @property
    def model(self) -> ModalModel | None:
        """The modes as corrected so far, with t in steps; None while no modes predict best."""
        modes = self._learner.predictors.trusted
        return modes.model(self.cost, self._steering.best) if modes else None

    @property
    def uncertainty(self) -> Array:
        """Standard errors (n,) of `best`; infinite while there is no minimiser to be sure of."""
        predictors, x, region = self._learner.predictors, self._steering.best, self._prober.region
        if not predictors.ready or self._steering.holding:
            return np.full(self.cost.n, np.inf)
        face = region.face(x)
        with np.errstate(all="ignore"):
            if predictors.follower and not predictors.trusted:
                errors = predictors.follower.errors()
            else:
                errors = self.cost.C.at(x) @ predictors.believed(self.steps)[1]
            hessian = face.T @ self._solver.hessian(x, predictors.z) @ face
            try:
                shifts = face @ np.linalg.solve(hessian, face.T @ errors)
            except np.linalg.LinAlgError:
                return np.full(self.cost.n, np.inf)
            return np.nan_to_num(np.linalg.norm(shifts, axis=1), nan=np.inf, posinf=np.inf)

    def summary(self) -> str:
        """The phase, the best point with its standard errors, and the model."""
        learner = self._learner
        lines = [
            f"Tracker at step {self.steps:,}: {self.phase}; "
            f"{learner.changes} changes and {learner.gate.outliers} outliers seen",
            *(
                f"  {name} = {value:.6g} ± {error:.2g}"
                for name, value, error in zip(self.cost.variables, self.best, self.uncertainty)
            ),
        ]
        if model := self.model:
            lines.append(model.summary("steps"))
        elif learner.predictors.follower:
            order = learner.predictors.follower.tilt.order
            lines.append(f"No modes predict well: following by an autoregression of order {order}")
        return "\n".join(lines)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Tracker: {self.phase} at step {self.steps}>"

    @property
    def _probing(self) -> bool:
        learner = self._learner
        blind = self._steering.holding and not learner.predictors.trusted
        return not learner.predictors.ready or learner.unsure or blind

    def _checked(self, gradient: ArrayLike) -> tuple[Array, Array | None]:
        """The gradient, and a mask of its measured entries unless all are."""
        y = gradient
        if not (type(y) is np.ndarray and y.dtype == float and y.shape == self._point.shape):
            y = arrays.vector(gradient, self.cost.n, "gradient", missing=True)
        measured = None
        if not all(-_LARGEST_GRADIENT < entry < _LARGEST_GRADIENT for entry in y.tolist()):
            measured = (
                np.abs(arrays.vector(y, self.cost.n, "gradient", missing=True)) < _LARGEST_GRADIENT
            )
            y = np.where(measured, y, np.nan)
        if not self._asked:
            raise DriftoptError("tell() came without an ask(). Call ask() once for each gradient.")
        return y, measured

    @np.errstate(all="ignore")
    def _advance(self, y: Array, measured: Array | None) -> None:
        learner, steering, solver = self._learner, self._steering, self._solver
        z = learner.predictors.z
        miss = learner.observe(self._point, y, measured, steering, self._probing)
        seen = y if measured is None else np.where(measured, y, 0.0)
        outran = miss is not None and steering.judge(solver, z, seen, miss)
        if learner.unsure:
            steering.reach = min(steering.reach, LEEWAY * steering.least_reach)
        elif outran:
            steering.licence = 3.5 * steering.reach
            if learner.question_curvature():
                steering.reach = steering.least_reach
        if learner.predictors.ready:
            steering.move(solver, self._target(), not learner.unsure)
        self._point = self._next_point(miss)

    def _target(self) -> Array | None:
        predictors, solver, best = self._learner.predictors, self._solver, self._steering.best
        if self._learner.unsure:
            z, errors = predictors.believed(self.steps)
            return solver.cautious_step(z, predictors.tilt, errors, best)
        target = solver.minimizer(predictors.z, predictors.tilt, best)
        follower, modes = predictors.follower, predictors.trusted
        # Modes that are yet to prove themselves may go only where the follower sees no harm.
        if not (follower and modes) or modes.exact:
            return target
        if target is not None and follower.surprise_of_minimum(self.cost.C.at(target)) <= 40:
            return target
        predictors.lead = DISTRUSTED
        predictors.predict(self.steps)
        return solver.minimizer(predictors.z, predictors.tilt, best)

    @property
    def _seeking(self) -> bool:
        return self.steps < self._learner.schedule.seek_until

    def _next_point(self, miss: Array | None) -> Array:
        learner, steering, prober = self._learner, self._steering, self._prober
        best = steering.best
        if self._probing:
            earlier = learner.history.since(0, learner.schedule.shortest)[1]
            return prober.informative(best, earlier, self.steps)
        modes, seeking = learner.predictors.trusted, self._seeking
        # Standing still cannot refute noisy modes that deny there is a minimiser.
        unchecked = modes and steering.holding and not modes.exact
        if modes and not (seeking or unchecked or learner.fading):
            return best
        if miss is not None:
            hessian = self._solver.hessian(best, learner.predictors.z)
            self._dither.note(curvature.distance(hessian, miss), steering.strides)
        if unchecked:
            size = prober.radius / 2
        elif modes and not seeking:
            size = (learner.doubt / WATCHED - 1) * self._dither.squared_miss**0.5
        else:
            size = self._dither.size(steering.strides, learner.schedule.young(self.steps), seeking)
        if not size > 0:
            return best
        point = prober.nudge(best, self.steps, min(size, prober.radius))
        if not (seeking or prober.region.unconstrained):
            point = np.where(prober.region.interior(best), point, best)
        return point if self.cost.is_quadratic or self.cost.defined_at(point) else best

    def _state(self) -> dict[str, Any]:
        prober = self._prober
        sides = np.column_stack([prober.region.lower, prober.region.upper])
        return {
            "bounds": np.where(np.isfinite(sides), sides, np.nan),
            "probe_radius": prober.radius,
            "seed": str(prober.seed),  # other JSON readers round large integers
            "point": self._point,
            "asked": self._asked,
            "dither": storage.fields_of(self._dither),
            "steering": storage.fields_of(self._steering),
            "learner": self._learner.to_dict(),
        }

    @classmethod
    def _restore(cls, cost: Cost, state: dict[str, Any]) -> "Tracker":
        point = np.array(state["point"], float)
        tracker = cls(cost, point, state["bounds"], state["probe_radius"], int(state["seed"]))
        tracker._point, tracker._asked = point, state["asked"]
        tracker._dither = storage.restored(Dither, state["dither"])
        tracker._steering = storage.restored(Steering, state["steering"])
        tracker._learner = Learner.from_dict(tracker._prober, state["learner"])
        return tracker
