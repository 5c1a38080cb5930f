"""Ask where to be, tell what was measured there, for ever.

This is the tracker in the user's units and words. `loop.py` has the step itself.
"""

import warnings
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays, storage
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, FitWarning
from driftopt.estimation.online import ModalModel
from driftopt.problem.cost import Cost
from driftopt.tracking import migration
from driftopt.tracking.control.limits import Limits
from driftopt.tracking.features import Features
from driftopt.tracking.history import Samples
from driftopt.tracking.loop import Loop
from driftopt.tracking.measurement.gradient import GradientModel
from driftopt.tracking.measurement.value import ValueModel
from driftopt.tracking.settings import Settings
from driftopt.tracking.supervision.doubts import doubts
from driftopt.tracking.tuning import Tuning

_MEASUREMENT_MODELS = {"gradient": GradientModel, "value": ValueModel}
_LARGEST_READING = 1e140  # its square must not overflow
_RECOVERY = 20  # steps for which `phase` reports a change
_PENALTY_MEMORY = 50  # steps for which `doubts` reports a penalty


class Tracker(storage.Saved):
    """Tracks the minimiser of g(x)ᵀz(t) from one measurement a step, with z(t) unknown.

    It `measures` the "gradient" or the "value", and starts at x0 (n,). Its asks stay within
    `bounds`, as in scipy.optimize.minimize, within `probe_radius` of its best point, and within
    `max_step` of the last ask. Those two are one number, or one for each variable. If the best
    point leaps, `max_step` wins.

    The reading that is told at step t was measured at the point of step t − `delay`. With
    `modes=False` it never fits exact modes, so that no step pauses.
    """

    FORMAT = "driftopt-tracker"
    VERSION = 5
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
        delay: int = 0,
        modes: bool = True,
    ) -> None:
        self._settings = settings = Settings.checked(
            cost,
            x0,
            bounds,
            probe_radius=probe_radius,
            seed=seed,
            measures=measures,
            maximize=maximize,
            max_step=max_step,
            delay=delay,
            modes=modes,
        )
        self.cost, self.measures, self.maximize = cost, settings.measures, settings.maximize
        radius, region = settings.radius(self.tuning.first_move), settings.region
        self._features = Features(cost, settings.x0, radius)
        sensor = _MEASUREMENT_MODELS[settings.measures](self._features, self.tuning)
        limits = Limits(
            bounds=self._features.coordinates(np.array([region.lower, region.upper])),
            max_step=None if settings.max_step is None else settings.max_step / radius,
            seed=settings.seed,
        )
        self._loop = Loop.start(sensor, limits, settings.delay, settings.modes)
        self._units = -sensor.units if settings.maximize else sensor.units
        self._point, self._asked = settings.x0, False
        self._warned: list[str] = []

    def ask(self) -> Array:
        """Where to be at this step, shape (n,). It is the same point until the next `tell`."""
        self._asked = True
        return self._point.copy()

    def tell(
        self, y: ArrayLike | None = None, x: ArrayLike | None = None, *, gradient: Any = None
    ) -> None:
        """The gradient (n,) or the value y. NaN means "not measured". `gradient` also names y.

        x (n,) is where the rig really is at this step, by default the point last asked for. With x
        no ask is needed, so a loop over old data is a warm start.
        """
        reading = self._reading(gradient if y is None else y)
        if x is not None:
            x = arrays.vector(x, self.cost.n, "x", names=self.cost.variables)
            self.cost.output_matrix(x)
        elif not self._asked:
            raise DriftoptError("tell() came without an ask(). Call ask() first, or pass x=.")
        with np.errstate(all="ignore"):
            asked = self._features.coordinates(self._point)
            u = asked if x is None else self._features.coordinates(x)
            self._loop.step(u, reading, asked if self._asked else None, read_back=x is not None)
            self._point, self._asked = self._next_point(x), False
        for doubt in self.doubts:
            if doubt not in self._warned:
                self._warned.append(doubt)
                warnings.warn(doubt, FitWarning, stacklevel=2)

    @property
    def steps(self) -> int:
        """The number of measurements told so far, which is the time of the next `ask`."""
        return self._loop.steps

    @property
    def delay(self) -> int:
        """The delay in use: as given, or as the supervisor found it."""
        return self._loop.timing.delay

    @property
    def doubts(self) -> list[str]:
        """What is wrong at present, each with its remedy. It is empty when all is well."""
        loop = self._loop
        penalties = self._is_recent(loop.last_penalty, _PENALTY_MEMORY)
        return list(doubts(loop.supervisor, loop.timing, loop.policy.best, penalties))

    @property
    def phase(self) -> str:
        """One of "probing", "tracking", "recovering" and "holding"; see docs/tracker.md."""
        supervisor = self._loop.supervisor
        if self._is_held.any():
            return "holding"
        if not supervisor.verified:
            return "probing"
        changed = self._is_recent(self._loop.learner.last_change, _RECOVERY)
        return "recovering" if changed else "tracking"

    @property
    def best(self) -> Array:
        """The estimate (n,) of the optimum at this step: `ask` without its probe."""
        return self._placed(self._loop.policy.best)

    @property
    def model(self) -> ModalModel | None:
        """The modes as corrected so far, with t in steps; None while no modes predict best."""
        modes = self._loop.learner.believed_modes
        return modes.model(self.best, self.maximize, self.delay) if modes else None

    @property
    @np.errstate(all="ignore")
    def uncertainty(self) -> Array:
        """Standard errors (n,) of `best`; infinite for what is held, or not yet estimated."""
        errors = self._loop.errors() * self._features.radius
        return np.where(np.isnan(errors) | self._is_held, np.inf, errors)

    def summary(self) -> str:
        """The phase, the best point with its standard errors, the model and the doubts."""
        loop, learner = self._loop, self._loop.learner
        lines = [
            f"Tracker at step {self.steps:,}: {self.phase}; {learner.changes:,} changes, "
            f"{learner.outliers:,} outliers and {loop.misses:,} misses seen",
            f"The {'maximum' if self.maximize else 'minimum'}, from {self.measures}s"
            + (f" with a delay of {self.delay}:" if self.delay else ":"),
        ]
        stopped = loop.policy.stops.holding(loop.policy.best)
        notes = [", where its actuator stops" if stop else "" for stop in stopped]
        for axis in loop.supervisor.checks.flat:
            notes[axis] += ", which has shown no effect"
        for name, x, error, note in zip(self.cost.variables, self.best, self.uncertainty, notes):
            lines.append(f"  {name} = {x:.6g} ± {error:.2g}{note}")
        if model := self.model:
            lines.append(model.summary("steps"))
        elif learner.gated_filter:
            lines.append("No modes predict best: the drift is followed as a random process")
        return "\n".join(lines + [f"Doubt: {doubt}" for doubt in self.doubts])

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Tracker: {self.phase} at step {self.steps}>"

    @property
    def _is_held(self) -> Array:
        return self._loop.supervisor.held(self._loop.policy.best)

    def _is_recent(self, step: int | None, steps: int) -> bool:
        return step is not None and self.steps - step < steps

    def _reading(self, y: Any) -> Array:
        """What the user measured, as a reading (channels,) of a cost that is to be minimised."""
        sensor = self._loop.sensor
        if isinstance(y, float) and sensor.channels == 1:
            y = np.array([y])
        usual = type(y) is np.ndarray and y.dtype == float and y.shape == (sensor.channels,)
        if not (usual and all(abs(entry) < _LARGEST_READING for entry in y.tolist())):
            y = sensor.checked(y)
            y = np.where(np.abs(y) < _LARGEST_READING, y, np.nan)
        return y * self._units

    def _next_point(self, reached: Array | None) -> Array:
        """The policy's point, within `max_step` of the readback and the last ask.

        If it cannot be within both, the ask wins.
        """
        point, max_step = self._placed(self._loop.policy.point), self._settings.max_step
        if max_step is None:
            return point
        starts = [] if reached is None else [self._settings.region.clip(reached)]
        for start in starts + [self._point] * self._asked:
            point = np.clip(point, *np.nextafter(start + np.outer([-1, 1], max_step), start))
        return point

    def _placed(self, u: Array) -> Array:
        return self._settings.region.snap(self._features.point(u))

    def _state(self) -> dict[str, Any]:
        return {
            "settings": self._settings.arguments(),
            "point": self._point,
            "asked": self._asked,
            "warned": self._warned,
            "loop": storage.fields_of(self._loop, without=("sensor", "limits")),
        }

    @classmethod
    @np.errstate(all="ignore")
    def _restore(cls, cost: Cost, state: dict[str, Any]) -> "Tracker":
        tracker = cls(cost, **migration.arguments_of(state))
        new = tracker._loop
        if "loop" in state:
            fields = migration.upgraded(state["loop"])
            tracker._loop = storage.restored(Loop, fields, sensor=new.sensor, limits=new.limits)
            tracker._warned = [str(doubt) for doubt in state["warned"]]
        else:
            migration.replay(state, new)
        tracker._point, tracker._asked = np.array(state["point"], float), state["asked"]
        return tracker


def recent_samples(tracker: Tracker, most: int) -> Samples:
    """The last readings and the points that they were made at, in the user's units."""
    steps, u, y = tracker._loop.learner.history.latest(most, suspects=True)
    return Samples(steps, tracker._features.point(u), y / tracker._units)
