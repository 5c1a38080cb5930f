"""Ask where to be, tell what was measured there, for ever."""

import math
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays, storage
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, quoted
from driftopt.estimation.model import ModalModel
from driftopt.problem.cost import Cost, require_cost
from driftopt.solve.constraints import Polyhedron
from driftopt.tracking import saving
from driftopt.tracking.learner import Learner
from driftopt.tracking.policy import Limits, Policy
from driftopt.tracking.sensor import Sensor
from driftopt.tracking.tuning import Tuning

_LARGEST_READING = 1e140  # its square must not overflow


class Tracker(storage.Saved):
    """Tracks the minimiser of g(x)ᵀz(t) from one measurement a step, with z(t) unknown.

    It `measures` the "gradient" or the "value", and starts at x0 (n,). Its asks stay within
    `bounds`, as in scipy.optimize.minimize, within `probe_radius` of its best point, and within
    `max_step` of the last ask. Those two are one number, or one for each variable.
    """

    FORMAT = "driftopt-tracker"
    VERSION = 2
    tuning: ClassVar[Tuning] = Tuning()

    def __init__(
        self,
        cost: Cost,
        x0: ArrayLike,
        bounds: Any = None,
        probe_radius: ArrayLike = 1.0,
        seed: int = 0,
        measures: str = "gradient",
        maximize: bool = False,
        max_step: ArrayLike | None = None,
    ) -> None:
        require_cost(cost)
        if not isinstance(measures, str) or measures not in ("gradient", "value"):
            raise DriftoptError(f"measures is {quoted(measures)}. Use 'gradient' or 'value'.")
        if not isinstance(maximize, bool | np.bool_):
            raise DriftoptError(f"maximize is {quoted(maximize)}. Use True or False.")
        self.cost, self.measures, self.maximize = cost, measures, bool(maximize)
        self._region = region = Polyhedron.of(cost.n, bounds)
        self._radius = _lengths(probe_radius, cost, "probe_radius")
        self._max_step = None if max_step is None else _lengths(_capped(max_step), cost, "max_step")
        start = region.clip(arrays.vector(x0, cost.n, "x0", names=cost.variables))
        cost.output_matrix(start)  # names a feature that is undefined at the start
        tuning = self.tuning.for_values() if measures == "value" else self.tuning
        # A radius far beyond what the limits allow would misjudge every length.
        room = region.upper - region.lower
        if self._max_step is not None:
            room = np.minimum(room, self._max_step / tuning.first_move)
        radius = self._radius * min(float((room / self._radius).max()) or 1.0, 1.0)
        self._sensor = sensor = Sensor(cost, measures, start, radius)
        limits = Limits(
            sensor.coordinates(np.array([region.lower, region.upper])),
            None if self._max_step is None else self._max_step / radius,
            arrays.whole_number(seed, "seed", 0),
        )
        self._learner = Learner.empty(sensor, tuning)
        self._policy = Policy.at(sensor, tuning, limits, np.zeros(cost.n))
        self._units = -sensor.units if maximize else sensor.units
        self._point, self._asked = start, False
        self._last_ask: Array | None = None

    def ask(self) -> Array:
        """Where to be at this step, shape (n,). It is the same point until the next `tell`."""
        self._asked, self._last_ask = True, self._point
        return self._point.copy()

    def tell(
        self, y: ArrayLike | None = None, x: ArrayLike | None = None, *, gradient: Any = None
    ) -> None:
        """The gradient (n,) or the value y. NaN means "not measured". `gradient` also names y.

        x (n,) is where it was really measured, by default the point last asked for. With x no ask
        is needed, so a loop over old data is a warm start.
        """
        reading = self._reading(gradient if y is None else y)
        if x is not None:
            x = arrays.vector(x, self.cost.n, "x", names=self.cost.variables)
            self.cost.output_matrix(x)
        elif not self._asked:
            raise DriftoptError("tell() came without an ask(). Call ask() first, or pass x=.")
        self._advance(reading, x)

    @property
    def steps(self) -> int:
        """The number of measurements told so far, which is the time of the next `ask`."""
        return self._learner.history.count

    @property
    def phase(self) -> str:
        """ "probing" until the curvature is known, "holding" while the predicted cost has no
        optimum, "recovering" just after a jump or a change of the dynamics, or "tracking"."""
        if self._policy.holding:
            return "holding"
        if not self._policy.settled:
            return "probing"
        recent = self.steps - self._learner.changed < self.tuning.recovery
        return "recovering" if recent else "tracking"

    @property
    def best(self) -> Array:
        """The estimate (n,) of the optimum at this step: `ask` without its probe."""
        return self._placed(self._policy.best)

    @property
    def model(self) -> ModalModel | None:
        """The modes as corrected so far, with t in steps; None while no modes predict best."""
        modes = self._learner.leader
        return modes.model(self.best, self.maximize) if modes else None

    @property
    @np.errstate(all="ignore")
    def uncertainty(self) -> Array:
        """Standard errors (n,) of `best`; infinite while there is no optimum to be sure of."""
        belief = self._learner.belief(self._policy.best)
        if belief is None or self._policy.holding:
            return np.full(self.cost.n, np.inf)
        errors = self._policy.errors(belief) * self._sensor.radius
        return np.where(np.isnan(errors), np.inf, errors)

    def summary(self) -> str:
        """The phase, the best point with its standard errors, and the model."""
        learner = self._learner
        lines = [
            f"Tracker at step {self.steps:,}: {self.phase}; "
            f"{learner.changes} changes and {learner.outliers} outliers seen",
            f"The {'maximum' if self.maximize else 'minimum'}, from {self.measures}s:",
            *(
                f"  {name} = {value:.6g} ± {error:.2g}" + ", where its actuator stops" * stop
                for name, value, error, stop in zip(
                    self.cost.variables, self.best, self.uncertainty, self._policy.stopped.tolist()
                )
            ),
        ]
        if model := self.model:
            lines.append(model.summary("steps"))
        elif learner.gate:
            lines.append("No modes predict best: the drift is followed as a random process")
        return "\n".join(lines)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Tracker: {self.phase} at step {self.steps}>"

    def _reading(self, y: Any) -> Array:
        """What the user measured, as a reading (channels,) of a cost that is to be minimised."""
        channels = self._sensor.channels
        if isinstance(y, float) and (self._sensor.values or math.isnan(y)):
            y = np.full(channels, y)
        usual = type(y) is np.ndarray and y.dtype == float and y.shape == (channels,)
        if usual and all(-_LARGEST_READING < entry < _LARGEST_READING for entry in y.tolist()):
            return y * self._units
        if not self._sensor.values:
            y = arrays.vector(y, channels, "gradient", missing=True, names=self.cost.variables)
        elif (y := arrays.real_array(y, "y", missing=True)).size != 1:
            raise DriftoptError(
                f"y has shape {y.shape}, but this tracker measures values. Give one number, or "
                "make the tracker with measures='gradient'."
            )
        return np.where(np.abs(y) < _LARGEST_READING, y, np.nan).reshape(-1) * self._units

    @np.errstate(all="ignore")
    def _advance(self, y: Array, x: Array | None) -> None:
        sensor, learner, policy, step = self._sensor, self._learner, self._policy, self.steps
        u = sensor.coordinates(self._point if x is None else x)
        if x is not None or self._max_step is not None:
            policy.arrive(u, sensor.coordinates(self._point) if self._asked else None)
        try:
            learner.observe(u, y, policy.best)
            belief = learner.belief(policy.best)
        except (np.linalg.LinAlgError, ArithmeticError):  # readings at the ends of float64
            belief = None
        if belief and belief.finite:
            policy.decide(step, belief, measured=not all(map(math.isnan, y.tolist())))
        else:
            if learner.gate or learner.modes:
                learner.forget()
            policy.explore(step, y)
        point = self._placed(policy.point)
        if self._max_step is not None:
            # The limit holds from where the rig is, and above all from the ask that it answered.
            self._last_ask = self._last_ask if self._asked else None
            for last in (self._point if x is None else self._region.clip(x), self._last_ask):
                if last is not None:
                    sides = np.nextafter(last + np.outer([-1, 1], self._max_step), last)
                    point = np.clip(point, *sides)
        self._point, self._asked = point, False

    def _placed(self, u: Array) -> Array:
        return self._region.snap(self._sensor.point(u))

    def _state(self) -> dict[str, Any]:
        sides = np.column_stack([self._region.lower, self._region.upper])
        settings = {
            "x0": self._sensor.origin,
            "bounds": np.where(np.isfinite(sides), sides, np.nan),
            "probe_radius": self._radius,
            "seed": str(self._policy.limits.seed),  # other JSON readers round large integers
            "measures": self.measures,
            "maximize": self.maximize,
            "max_step": self._max_step,
        }
        return {
            "settings": settings,
            "point": self._point,
            "asked": self._asked,
            "last_ask": self._last_ask,
            "learner": saving.plain(self._learner),
            "policy": saving.plain(self._policy),
        }

    @classmethod
    @np.errstate(all="ignore")
    def _restore(cls, cost: Cost, state: dict[str, Any]) -> "Tracker":
        if "settings" in state:
            tracker = cls(cost, **state["settings"] | {"seed": int(state["settings"]["seed"])})
            tracker._learner = saving.rebuilt(Learner, state["learner"], tracker._policy)
            tracker._policy = saving.rebuilt(Policy, state["policy"], tracker._policy)
            if state["last_ask"] is not None:
                tracker._last_ask = np.array(state["last_ask"], float)
        else:
            settings = state["bounds"], state["probe_radius"], int(state["seed"])
            tracker = cls(cost, state["point"], *settings)
            tracker._learner, tracker._policy = saving.from_version_1(state, tracker._policy)
        tracker._point, tracker._asked = np.array(state["point"], float), state["asked"]
        return tracker


def _capped(steps: Any) -> Any:
    """None or infinity, for a variable without a limit, as a number that a saved file can hold."""
    if not isinstance(steps, list | tuple | np.ndarray) or getattr(steps, "ndim", 1) != 1:
        return steps
    return [
        _LARGEST_READING if step is None or np.array_equal(step, np.inf) else step for step in steps
    ]


def _lengths(given: Any, cost: Cost, name: str) -> Array:
    """Positive lengths (n,), from one for all the variables or one for each."""
    try:
        one = np.ndim(given) == 0 and not hasattr(given, "keys")
        lengths = arrays.vector(
            [given] * cost.n if one else given, cost.n, name, names=cost.variables
        )
        if np.all(lengths > 0):
            return lengths
    except ValueError:
        pass
    raise DriftoptError(
        f"{name} is {quoted(given)}. Give a positive number, or one for each of {cost.n} variables."
    )
