"""Ask where to be, tell what was measured there, for ever.

This is the tracker in the user's units and words. `loop.py` has the step itself.
"""

import warnings
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays, storage
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, FitWarning
from driftopt.estimation.online import ModalModel
from driftopt.problem.cost import Cost
from driftopt.solve.constraints import Polyhedron
from driftopt.tracking import migration
from driftopt.tracking.asks import Asks
from driftopt.tracking.control.limits import Limits
from driftopt.tracking.features import Features
from driftopt.tracking.history import Samples
from driftopt.tracking.loop import Loop
from driftopt.tracking.measurement.gradient import GradientModel
from driftopt.tracking.measurement.value import ValueModel
from driftopt.tracking.outputs.bounds import OutputBounds
from driftopt.tracking.outputs.outputs import Outputs
from driftopt.tracking.settings import Fixed, Settings, checked_max_step, read_only, saved_pairs
from driftopt.tracking.summary import summary
from driftopt.tracking.supervision import doubts
from driftopt.tracking.supervision.following import Following
from driftopt.tracking.tuning import Tuning

_MEASUREMENT_MODELS = {"gradient": GradientModel, "value": ValueModel}
_LARGEST_READING = 1e140  # its square must not overflow
_CRAMPED = 5.0  # times too small a radius, which multiplies the regret
_RECOVERY = 20  # steps for which `phase` reports a change
_PENALTY_MEMORY = 50  # steps for which `doubts` reports a penalty


class Tracker(storage.Saved):
    """Tracks the minimiser of g(x)ᵀz(t) from one measurement a step, with z(t) unknown.

    It `measures` the "gradient" or the "value", and starts at x0 (n,). Its asks stay within
    `bounds`, as in scipy.optimize.minimize, within `probe_radius` of its best point, and within
    `max_step` of the last ask. Those two are one number, or one for each variable. If the best
    point leaps, `max_step` wins.

    The reading that is told at step t was measured at the point of step t − `delay`. With
    `modes=False` it never fits exact modes, which is what makes a step pause.

    `output_bounds` limit outputs that can only be measured, and are told with each reading. Each
    ask stays `margin` standard errors inside their predictions. They, `bounds` and `max_step` can
    be changed in a run.
    """

    FORMAT = "driftopt-tracker"
    VERSION = 6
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
        output_bounds: Any = None,
        margin: float = 1.0,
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
            margin=margin,
        )
        self._cost = cost
        self._asks = Asks(settings.region, settings.max_step, settings.x0, starts=[])
        self._features = Features(cost, settings.x0, settings.radius(self.tuning.first_move))
        sensor = _MEASUREMENT_MODELS[settings.measures](self._features, self.tuning)
        limits = Limits(*self._limits_in_radii(), settings.seed)
        self._loop = Loop.start(sensor, limits, settings.delay, settings.modes)
        self._units = -sensor.units if settings.maximize else sensor.units
        self._output_bounds: OutputBounds | None = None
        self.labels: list[str] | None = None  # a generator's names for the variables
        self._warned: list[str] = []
        self._is_cramped = False
        offset = sensor.offset_variable()
        self._of_features = [] if offset is None else [doubts.of_offset(cost.variables[offset])]
        self.output_bounds = output_bounds

    cost = Fixed[Cost](lambda tracker: tracker._cost)
    x0 = Fixed[Array](lambda tracker: read_only(tracker._settings.x0))
    probe_radius = Fixed[Array](lambda tracker: read_only(tracker._settings.probe_radius))
    seed = Fixed[int](lambda tracker: tracker._settings.seed)
    measures = Fixed[str](lambda tracker: tracker._settings.measures)
    maximize = Fixed[bool](lambda tracker: tracker._settings.maximize)
    modes = Fixed[bool](lambda tracker: tracker._settings.modes)
    margin = Fixed[float](lambda tracker: tracker._settings.margin)
    delay = Fixed[int](lambda tracker: tracker._loop.timing.delay)  # as given, or as it was found

    def ask(self) -> Array:
        """Where to be at this step, shape (n,). Only a `tell` or a new limit changes it."""
        asks = self._asks
        asks.asked = asks.point
        return asks.point.copy()

    def tell(
        self,
        y: ArrayLike | None = None,
        x: ArrayLike | None = None,
        *,
        gradient: Any = None,
        outputs: Any = None,
    ) -> None:
        """The gradient (n,) or the value y. NaN means "not measured". `gradient` also names y.

        x (n,) is where the rig really is at this step, by default the point last asked for. With x
        no ask is needed, so a loop over old data is a warm start. `outputs` (m,) were measured
        together with y, and may be a mapping by name.
        """
        asks, features = self._asks, self._features
        reading, outputs = self._reading(gradient if y is None else y), self._outputs_told(outputs)
        if x is not None:
            x = arrays.vector(x, self.cost.n, "x", names=self.cost.variables)
            self.cost.output_matrix(x)
        elif asks.asked is None:
            raise DriftoptError("tell() came without an ask(). Call ask() first, or pass x=.")
        with np.errstate(all="ignore"):
            asked = None if asks.asked is None else features.coordinates(asks.asked)
            reached = None if x is None else features.coordinates(x)
            wanted = features.point(self._loop.step(reading, outputs, asked, reached))
            asks.advance(wanted, None if x is None else self._as_ask(x))
        for doubt in self.doubts:
            if doubt not in self._warned:
                self._warned.append(doubt)
                warnings.warn(doubt, FitWarning, stacklevel=2)

    @property
    def steps(self) -> int:
        """The number of measurements told so far, which is the time of the next `ask`."""
        return self._loop.steps

    @property
    def bounds(self) -> Array | None:
        """The (lower, upper) pairs (n, 2), or None. Equal ones freeze a variable."""
        region = self._asks.region
        return None if region.unconstrained else read_only(np.array([region.lower, region.upper]).T)

    @bounds.setter
    def bounds(self, given: Any) -> None:
        region = Polyhedron.of(self.cost.n, given)
        self.cost.output_matrix(region.clip(self._asks.point))  # names an undefined feature
        self._asks.region = region
        self._apply_limits()

    @property
    def max_step(self) -> Array | None:
        """The most (n,) that each variable changes between asks, or None."""
        return None if self._asks.max_step is None else read_only(self._asks.max_step)

    @max_step.setter
    def max_step(self, given: ArrayLike | None) -> None:
        self._asks.max_step = checked_max_step(given, self.cost)
        self._apply_limits()

    @property
    def output_bounds(self) -> Any:
        """The outputs' (lower, upper) pairs (m, 2), or a mapping of them by name, or None."""
        return self._output_bounds.as_given() if self._output_bounds else None

    @output_bounds.setter
    def output_bounds(self, given: Any) -> None:
        loop = self._loop
        checked = self._output_bounds = OutputBounds.checked(given, self._output_bounds)
        if not checked:
            loop.outputs = None
        elif loop.outputs:
            loop.outputs.change_bounds(checked.box)
            self._apply_limits()
        else:
            loop.outputs = Outputs.start(checked.box, self.margin, loop.policy.best)

    @property
    def outputs(self) -> Array:
        """The prediction (m,) of the outputs at the next ask."""
        return self._predicted_outputs()[0]

    @property
    def output_uncertainty(self) -> Array:
        """Its standard errors (m,), with the noise; infinite for what is not yet estimated."""
        return self._predicted_outputs()[1]

    @property
    def doubts(self) -> list[str]:
        """What is wrong at present, each with its remedy. It is empty when all is well."""
        loop, names = self._loop, self._cost.variables
        found = [
            *self._of_features,
            *doubts.of_timing(loop.timing, loop.given_delay),
            *doubts.of_response(loop.state, names),
            *doubts.of_misses(loop.edge, loop.stale, loop.policy.best, names),
        ]
        if self._is_recent(loop.last_penalty, _PENALTY_MEMORY):
            found.append(doubts.PENALTIES)
        if self._is_cramped:
            found.append(doubts.CRAMPED)
        if loop.actuators.miscalibrated:
            found.append(doubts.OFFSET)
        if loop.outputs and self._output_bounds:
            found += doubts.of_outputs(loop.outputs, self._output_bounds.labels)
        return found

    @property
    def phase(self) -> str:
        """One of "probing", "tracking", "recovering" and "holding"; see docs/tracker.md."""
        state = self._loop.state
        if self._loop.held.any():
            return "holding"
        if not (isinstance(state, Following) and state.verified):
            return "probing"
        changed = self._is_recent(self._loop.learner.last_change, _RECOVERY)
        return "recovering" if changed else "tracking"

    @property
    def best(self) -> Array:
        """The estimate (n,) of the optimum at this step: `ask` without its probe."""
        best = self._loop.actuators.ask_for(self._loop.policy.best, pull=None)
        return self._asks.region.snap(self._features.point(best))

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
        return np.where(np.isnan(errors) | self._loop.held, np.inf, errors)

    def summary(self) -> str:
        """The phase, the best point with its standard errors, the model and the doubts."""
        return summary(self)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Tracker: {self.phase} at step {self.steps}>"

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

    def _as_ask(self, reached: Array) -> Array | None:
        """The ask that a readback stands for, unless it cannot be believed."""
        actuators = self._loop.actuators
        if actuators.miscalibrated and self._asks.asked is not None:
            return None
        return self._asks.region.clip(reached - self._features.radius * actuators.correction)

    def _outputs_told(self, outputs: Any) -> Array | None:
        if self._output_bounds:
            outputs = self._output_bounds.readings(outputs)
            return np.where(np.abs(outputs) < _LARGEST_READING, outputs, np.nan)
        if outputs is not None:
            raise DriftoptError("outputs were told, but have no bounds. Set output_bounds first.")
        return None

    @np.errstate(all="ignore")
    def _predicted_outputs(self) -> tuple[Array, Array]:
        loop = self._loop
        if not loop.outputs:
            return np.zeros(0), np.zeros(0)
        u = loop.actuators.expected(self._features.coordinates(self._asks.point))
        return loop.outputs.predicted(u, loop.timing.lead)

    def _limits_in_radii(self) -> tuple[Array, Array | None]:
        region, max_step, features = self._asks.region, self._asks.max_step, self._features
        bounds = features.coordinates(np.array([region.lower, region.upper]))
        return bounds, None if max_step is None else max_step / features.radius

    @np.errstate(all="ignore")
    def _apply_limits(self) -> None:
        """Bring the next ask within limits that have just changed."""
        self._note_room()
        move = self._loop.change_limits(*self._limits_in_radii())
        self._asks.aim_at(self._asks.point + self._features.radius * move)

    def _note_room(self) -> None:
        """The unit of length stays as the first limits set it, though they may have widened."""
        present = replace(self._settings, region=self._asks.region, max_step=self._asks.max_step)
        wanted = present.radius(self.tuning.first_move)
        self._is_cramped = bool(np.any(wanted > _CRAMPED * self._features.radius))

    def _state(self) -> dict[str, Any]:
        asks, outputs = self._asks, self._output_bounds
        return {
            "settings": self._settings.arguments(),  # those of the start, which set the units
            "bounds": saved_pairs(np.array([asks.region.lower, asks.region.upper])),
            "output_bounds": saved_pairs(outputs.box) if outputs else None,
            "output_names": outputs.names if outputs else None,
            "labels": self.labels,
            "asks": storage.fields_of(asks, without=("region",)),
            "warned": self._warned,
            "loop": storage.fields_of(self._loop, without=("sensor", "limits")),
        }

    @classmethod
    @np.errstate(all="ignore")
    def _restore(cls, cost: Cost, state: dict[str, Any]) -> "Tracker":
        tracker = cls(cost, **migration.arguments_of(state))
        tracker._warned, new = [str(doubt) for doubt in state.get("warned", [])], tracker._loop
        if "asks" not in state:
            migration.replay(state, new)
            point = tracker._asks.point = np.array(state["point"], float)
            tracker._asks.asked = point if state["asked"] else None
            tracker._warned += doubts.of_response(new.state, cost.variables)  # in older words
            return tracker
        pairs, names, tracker.labels = (
            state["output_bounds"],
            state["output_names"],
            state["labels"],
        )
        tracker._output_bounds = OutputBounds.checked(dict(zip(names, pairs)) if names else pairs)
        region = Polyhedron.of(cost.n, state["bounds"])
        tracker._asks = storage.restored(Asks, state["asks"], region=region)
        new.limits.change(*tracker._limits_in_radii())
        tracker._note_room()
        tracker._loop = storage.restored(Loop, state["loop"], sensor=new.sensor, limits=new.limits)
        return tracker


def recent_samples(tracker: Tracker, most: int) -> Samples:
    """The last readings and the points that they were made at, in the user's units."""
    steps, u, y = tracker._loop.learner.history.latest(most, suspects=True)
    return Samples(steps, tracker._features.point(u), y / tracker._units)


class RecentOutput(NamedTuple):
    """An output's `readings` (count,) of the last steps, and its present `bounds` (2,)."""

    name: str
    readings: Array
    bounds: Array


def recent_outputs(tracker: Tracker, most: int) -> list[RecentOutput]:
    outputs, bounds = tracker._loop.outputs, tracker._output_bounds
    if not (outputs and bounds):
        return []
    return list(map(RecentOutput, bounds.labels, outputs.history.latest(most).y.T, bounds.box.T))
