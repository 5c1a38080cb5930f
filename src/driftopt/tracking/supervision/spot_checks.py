"""The spot checks' bookkeeping: which variable, how long a pulse, and at what cost.

A pulse moves the rig off the optimum. So routine checks draw on a budget, which is a small share of
the squared error that the tracker expects to have made so far. Urgent checks do not.
"""

import math
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.belief import Innovation, LocalModel
from driftopt.tracking.control.dither import random_signs
from driftopt.tracking.control.limits import Limits
from driftopt.tracking.measurement.model import MeasurementModel
from driftopt.tracking.supervision.pulse import FIRST_RESPONSE, LONG_PULSE, PulseCheck

_START = 2.0  # steps' worth of the distance from the start that the first moves lose
_UNMEASURED = 0.15  # of the believed curvature: the least to expect before any answer
_LEAST_ROOM = 0.1  # radii that a variable must be free to move, for a pulse to show
_LONGEST = 1 - 1e-12  # of a pulse: the promise of `probe_radius`
_KEPT_SQUARES = 8  # innovations that show how noisy the loop is at present
_MARGIN = 3.0  # on their mean square, since they are so few


class Urgency(IntEnum):
    """How much a check is needed."""

    NONE = 0
    ROUTINE = 1  # it is made if the budget covers it
    PROMPT = 2  # it may overdraw the budget once
    URGENT = 3  # it ignores the budget
    FAR = 4  # and it needs two answers, since the anchor will move a long way


@dataclass
class SpotChecks:
    """`check` is the one in progress, and `credit` the budget in squared radii.

    `measured` (n,) is each variable's curvature as its answers have shown it, or 0 before any, and
    `checked` (n,) its value at its last check, which was `ages` (n,) checks ago.
    `squares` are the latest innovations' mean squares.
    """

    sensor: MeasurementModel
    limits: Limits
    measured: Array
    checked: Array
    ages: Array
    check: PulseCheck | None = None
    credit: float = 0.0
    variance: float = 0.0
    rounding: float = 0.0  # the least of that variance, if the readings are rounded
    squares: list[float] = field(default_factory=list)

    @classmethod
    def at(cls, sensor: MeasurementModel, limits: Limits, u: Array) -> "SpotChecks":
        return cls(
            sensor, limits, measured=np.zeros(len(u)), checked=u.copy(), ages=np.zeros(len(u))
        )

    @property
    def stiffest(self) -> float:
        """The largest curvature that any answer has shown, or 0."""
        return max(self.measured.tolist())

    def restart(self, u: Array, measured: Array) -> None:
        """A response test at u has `measured` these curvatures, and the filters start again."""
        self.measured, self.checked, self.variance, self.squares = measured, u.copy(), 0.0, []

    def earn(self, squared_error: float) -> None:
        tuning = self.sensor.tuning
        self.credit += tuning.check_budget * squared_error + tuning.check_allowance

    def credit_start(self, best: Array) -> None:
        """Until the first check, the way from the start to `best` counts as error too."""
        lost = _START * float(best @ best)
        self.credit = max(self.credit, self.sensor.tuning.check_budget * lost)

    def note(self, innovation: Innovation) -> None:
        """Update the `variance` of the innovations, which the filter itself follows only slowly."""
        squares = self.squares = [*self.squares[1 - _KEPT_SQUARES :], innovation.mean_square]
        if_calmer = max(_MARGIN * sum(squares) / len(squares), 1e-3 * innovation.variance)
        if_rougher = sum(squares[-3:]) / 3
        self.variance = max(min(innovation.variance, if_calmer), if_rougher, self.rounding)

    def start(
        self,
        best: Array,
        probe: Array,
        local: LocalModel,
        box: Array | None,
        urgency: Urgency,
        axis: int | None,
    ) -> None:
        """Start a check, unless it is not affordable or the noise would hide its longest pulse.

        Unless the `axis` is given, routine checks take the variables in turn, and the others take
        the one that has gone furthest. A pulse must also stand out from the policy's usual `probe`.
        """
        sensor, room = self.sensor, self._room(best, box).max(axis=0)
        movable = room >= min(_LEAST_ROOM, room.max())
        if axis is None or not movable[axis]:
            in_turn = urgency is Urgency.ROUTINE
            unchecked = self.ages if in_turn else np.abs(best - self.checked)
            axis = int(np.argmax(np.where(movable, unchecked, -1.0)))
        slope, sigma = abs(local.slope[axis]), math.sqrt(self.variance)
        curvature = max(abs(local.hessian[axis, axis]), self._softest, 1e-300)
        if sensor.move_for(sigma, slope, curvature) > room[axis]:
            return

        on_both_sides = [sensor.response(*local, side * probe) for side in (1, -1)]
        baseline = float(np.mean(on_both_sides))
        change = FIRST_RESPONSE * sigma + abs(baseline)
        length = float(min(sensor.move_for(change, slope, curvature), room[axis]))
        if urgency is Urgency.ROUTINE and self.credit < length**2:
            return
        if urgency is Urgency.PROMPT and self.credit < 0:
            return
        self.check = PulseCheck(
            axis,
            length,
            least_curvature=self._softest or _UNMEASURED * float(curvature),
            baseline=baseline,
            urgent=urgency >= Urgency.URGENT,
            needed=2 if urgency is Urgency.FAR else 1,
        )

    def start_long(self, axis: int) -> None:
        """Try one long pulse on a variable that has shown no response."""
        self.check = PulseCheck(axis, LONG_PULSE, least_curvature=self._softest)

    def next_pulse(self, step: int, best: Array, box: Array | None) -> Array | None:
        """The check's next move (n,), unless it must wait for a reading, a rest or the budget."""
        check = self.check
        if check is None or check.waiting:
            return None
        if check.rest:
            check.rest -= 1
            return None
        below, above = self._room(best, box)[:, check.axis].tolist()
        cost = min(check.next_length, max(below, above)) ** 2
        if max(below, above) == 0:  # its actuator has stopped
            self.check = None
            return None
        pressing = check.urgent or check.too_little or (check.missed_last and not self._softest)
        if check.full_length and not pressing and cost > self.credit:
            return None
        self.credit = max(self.credit - cost, 0.0 if check.urgent else -(check.length**2))
        sign = random_signs(self.limits.seed, step, 1)[0]
        return np.eye(len(best))[check.axis] * check.next_move(below, above, sign)

    def judge(
        self, check: PulseCheck, move: Array, y: Array, local: LocalModel, error: Array
    ) -> None:
        """The pulse `move` (n,) gave the reading y, which the `local` model missed by `error`."""
        present = ~np.isnan(y)
        if not present[check.axis % len(y)]:
            return  # the entry that shows it best was not measured, so the pulse is made again
        believed = (self.sensor.response(*local, move) - check.baseline) * present
        bowl = check.least_curvature * np.eye(len(move))
        least = self.sensor.response(0 * move, bowl, move) * present
        check.judge(believed, least, believed + error, self.variance)
        if check.passed:  # one answer can flatter a curvature, so it at most doubles
            curvature = min(check.gain, 1.0) * abs(local.hessian[check.axis, check.axis])
            self.measured[check.axis] = min(curvature, 2 * self.measured[check.axis] or math.inf)

    def close(self, check: PulseCheck, u: Array) -> None:
        self.ages += 1
        self.check, self.checked[check.axis], self.ages[check.axis] = None, u[check.axis], 0

    @property
    def _softest(self) -> float:
        """The least curvature that any answer has shown, or 0."""
        return min((h for h in self.measured.tolist() if h > 0), default=0.0)

    def _room(self, u: Array, box: Array | None) -> Array:
        """How far (2, n) a pulse may take each variable down and up."""
        longest = np.full(len(u), _LONGEST)
        if self.limits.max_step is not None:
            longest = np.minimum(longest, self.limits.max_step / 2)
        sides = np.full((2, len(u)), np.inf) if box is None else np.array([u - box[0], box[1] - u])
        return np.clip(sides, 0.0, longest)
