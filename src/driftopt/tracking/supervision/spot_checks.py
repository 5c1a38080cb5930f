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
from driftopt.tracking.control.limits import LONGEST_PROBE, Limits
from driftopt.tracking.measurement.model import MeasurementModel
from driftopt.tracking.supervision.pulse import LONG_PULSE, PulseCheck

_START = 2.0  # steps' worth of the distance from the start that the first moves lose
_GENEROUS = 0.2  # the share of a small error that checks may cost: one in about 30 steps
_UNMEASURED = 0.15  # of the believed curvature: the least to expect before any answer
_OF_OTHERS = 0.4  # a variable that has not answered yet may be far softer than those that have
_LEAST_ROOM = 0.1  # radii that a variable must be free to move, for a pulse to show
_VISIBILITY_POWER = 4  # the information in a value grows as this power of a pulse's length
_KEPT_SQUARES = 8  # innovations that show how noisy the loop is at present
_MARGIN = 3.0  # on their mean square, since they are so few


class Urgency(IntEnum):
    """How much a check is needed."""

    NONE = 0
    ROUTINE = 1  # it is made if the budget covers it
    URGENT = 2  # it ignores the budget
    FAR = 3  # and it needs two answers, since the anchor will move a long way


@dataclass
class SpotChecks:
    """`check` is the one in progress, and `credit` the budget in squared radii.

    `measured` (n,) is each variable's curvature as its answers have shown it, or 0 before any, and
    `checked` (n,) its value at its last check, which was `ages` (n,) checks ago.
    `squares` are the latest innovations' mean squares. The variables in `due` are checked next.
    Those in `flat` have never answered, and their long pulses have shown no effect.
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
    due: list[int] = field(default_factory=list)
    flat: list[int] = field(default_factory=list)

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
        self.flat = [axis for axis in self.flat if not measured[axis]]

    def earn(self, squared_error: float) -> None:
        """Add a step's budget. Its share is larger while the sum is too small to matter."""
        tuning = self.sensor.tuning
        negligible = min(_GENEROUS * squared_error, tuning.negligible_error**2)
        self.credit += max(tuning.check_budget * squared_error, negligible)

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

    def check_all(self) -> None:
        """Check every variable at once, the longest unchecked first."""
        self.due = self.due or np.argsort(-self.ages).tolist()

    def start(
        self, best: Array, probe: Array, local: LocalModel, box: Array | None, urgency: Urgency
    ) -> None:
        """Start a check, unless it is not affordable or the noise would hide its longest pulse.

        A pulse must also stand out from the policy's usual `probe`.
        """
        sensor, sides = self.sensor, self._room(best, box)
        if urgency < Urgency.FAR and self.due and not sides[:, self.due[0]].all():
            del self.due[0]  # it is at a bound, where it would stay even if it worked
            return
        shortest = sensor.tuning.rise_pulse if self.due else 0.0
        room = sides.max(axis=0)
        sigma = math.sqrt(self.variance)
        aim = sensor.tuning.pulse_response * sigma

        needed = np.array([self._length_for(aim, local, axis) for axis in range(sensor.n)])
        axis = self._next_axis(best, room, needed, urgency)
        if self._length_for(sigma, local, axis) > room[axis]:
            return

        on_both_sides = [sensor.response(*local, side * probe) for side in (1, -1)]
        baseline = float(np.mean(on_both_sides))
        visible = self._length_for(aim + abs(baseline), local, axis)
        length = float(min(max(visible, shortest), room[axis]))
        if urgency is Urgency.ROUTINE and self.credit < length**2:
            return
        least = self._least_curvature(axis) or _UNMEASURED * self._curvature(local, axis)
        self.check = PulseCheck(axis, length, least_curvature=least, baseline=baseline)
        self.hasten(self.check, urgency)

    def hasten(self, check: PulseCheck, urgency: Urgency) -> None:
        check.urgent |= urgency >= Urgency.URGENT
        check.needed = 2 if urgency is Urgency.FAR else check.needed

    def start_long(self, axis: int) -> None:
        """Try one long pulse on a variable that has shown no response."""
        self.check = PulseCheck(axis, LONG_PULSE, least_curvature=self._least_curvature(axis))

    def next_pulse(
        self, step: int, best: Array, box: Array | None, towards: Array | None
    ) -> Array | None:
        """The check's next move (n,), unless it must wait for a reading, a rest or the budget.

        The first goes to a random side, or `towards` (n,) if that is given.
        """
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
        pressing = check.urgent or check.too_little or check.missed_last
        if check.full_length and not pressing and cost > self.credit:
            return None
        self.credit = max(self.credit - cost, 0.0)
        at_random = random_signs(self.limits.seed, step, 1)[0]
        sign = at_random if towards is None else towards[check.axis]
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
        if check.missed_last and not self.stiffest:
            check.answers = 0  # until the delay is known, answers between misses may be chance
        if self.sensor.reads_slope and not check.full_length:
            check.rest = 0  # it was answered, and no late gradient can answer the opposite pulse
        if check.passed:
            of_curvature = self.sensor.response(0 * move, local.hessian, move) * present
            self._measure(check, abs(local.hessian[check.axis, check.axis]), of_curvature)

    def close(self, check: PulseCheck, u: Array) -> None:
        self.ages += 1
        if check.passed and check.axis in self.flat:
            self.flat.remove(check.axis)
        self.check, self.checked[check.axis], self.ages[check.axis] = None, u[check.axis], 0

    def set_aside(self, check: PulseCheck, u: Array) -> None:
        """Its variable may just be flat, so ask one that is known to respond."""
        self.flat = sorted({*self.flat, check.axis})
        self.due.insert(0, int(self.measured.argmax()))
        self.close(check, u)

    def _measure(self, check: PulseCheck, believed: float, response: Array) -> None:
        """A check has confirmed a `believed` curvature, which made this part of the `response`.

        One answer can flatter a curvature, so it loses a standard error, and at most doubles.
        """
        gain_error = math.sqrt(self.variance / (response @ response or 1e-300))
        curvature = believed * max(min(check.gain, 1.0) - gain_error, 0.0)
        before = self.measured[check.axis]
        self.measured[check.axis] = min(curvature or before, 2 * before or math.inf)

    def _next_axis(self, best: Array, room: Array, needed: Array, urgency: Urgency) -> int:
        """A variable that is due, or else the next in turn, or the one that has gone furthest.

        Near the anchor, a variable gives way if its pulse has less `room` (n,) than is `needed`.
        """
        movable = room >= min(_LEAST_ROOM, room.max())
        if self.due and urgency < Urgency.FAR:
            axis = self.due.pop(0)
            if movable[axis]:
                return axis
        priority = self.ages if urgency is Urgency.ROUTINE else np.abs(best - self.checked)
        if urgency is Urgency.URGENT:
            priority = priority * np.minimum(room / needed, 1.0) ** _VISIBILITY_POWER
        return int(np.argmax(np.where(movable, priority, -1.0)))

    def _length_for(self, response: float, local: LocalModel, axis: int) -> float:
        """How long a pulse in this variable must be, to change the reading by `response`."""
        slope = abs(float(local.slope[axis]))
        return self.sensor.move_for(response, slope, self._curvature(local, axis))

    def _curvature(self, local: LocalModel, axis: int) -> float:
        """The believed one, but no less than a live variable has."""
        return max(abs(float(local.hessian[axis, axis])), self._least_curvature(axis), 1e-300)

    def _least_curvature(self, axis: int) -> float:
        """The least that a live variable has, or 0. Its own last may have been a penalty's."""
        softest = min((h for h in self.measured.tolist() if h > 0), default=0.0)
        return softest if self.measured[axis] else _OF_OTHERS * softest

    def _room(self, u: Array, box: Array | None) -> Array:
        """How far (2, n) a pulse may take each variable down and up."""
        longest = np.full(len(u), LONGEST_PROBE)
        if self.limits.max_step is not None:
            longest = np.minimum(longest, self.limits.max_step)
        sides = np.full((2, len(u)), np.inf) if box is None else np.array([u - box[0], box[1] - u])
        return np.clip(sides, 0.0, longest)
