"""The state in which the feedback runs, and now and then a check is made.

Each step, the loop calls `note` or `judge` with the reading, `review` after the policy's move, and
`pulse` if a check is open.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.belief import Innovation, LocalModel
from driftopt.tracking.control.dither import random_signs
from driftopt.tracking.control.limits import Limits
from driftopt.tracking.control.newton import NewtonStep
from driftopt.tracking.control.policy import Policy, Room
from driftopt.tracking.history import History
from driftopt.tracking.measurement.model import MeasurementModel, scaled_to
from driftopt.tracking.supervision.anchor import Anchor
from driftopt.tracking.supervision.check import Check
from driftopt.tracking.supervision.pulse import RESPONSE, Pulses, first_length
from driftopt.tracking.supervision.response import SEARCHED_DELAYS, readings_needed
from driftopt.tracking.supervision.testing import Trouble
from driftopt.tracking.supervision.timing import Visit

_WAITS = (25, 200)  # the fewest and the most steps between routine checks
_USUAL_WINDOW = 30  # readings of a test; a longer one is put off in proportion
_BUDGET = 0.1  # the share of the expected regret that they may cost
_NEGLIGIBLE = 0.03  # radii of error that count in that regret even if the tracker has none
_ROUGH = 0.35  # radii of expected error in each variable; a calmer loop need not prove itself
_KEPT_SQUARES = 8  # innovations, which show how noisy the loop is at present
_STEADY = 0.7  # of the largest recent gradient: on a straight slope each leads outward by this
_LONGEST_SLOPE = 28.0  # radii that such a slope is followed without an answer


@dataclass
class Following:
    """The open `check`, if any, is of the variable `axis`."""

    sensor: MeasurementModel
    limits: Limits
    anchor: Anchor
    check: Check | None = None
    axis: int = 0
    age: int = 0  # steps since the last check
    savings: float = 1.0  # their budget, in squared radii; the first check is free
    squares: list[float] = field(default_factory=list)  # of the latest innovations
    least_variance: float = 0.0
    wanted_reach: float = 0.0  # that would let the tracker pass the minimum that it expects
    answered: bool = False  # a check has passed, or the cost has looked surely convex
    concave: bool = False  # the cost has looked concave since the anchor last moved
    tested: bool = False  # a test has seen the cost's shape at the anchor
    needs_test: bool = False
    trouble: Trouble = Trouble.NONE

    @property
    def verified(self) -> bool:
        return self.answered and not (self.check and self.check.in_doubt)

    @property
    def variance(self) -> float:
        """Of the recent innovations, which the filter itself follows only slowly."""
        return max(sum(self.squares) / _KEPT_SQUARES, self.least_variance, 1e-300)

    def note(self, innovation: Innovation, rounding: float) -> None:
        """An ordinary reading has come. `rounding` is the variance that its last digit gives."""
        self.squares = [*self.squares[1 - _KEPT_SQUARES :], innovation.mean_square]
        self.least_variance = max(rounding, 1e-3 * innovation.variance)  # exact ones may all be 0

    def judge(self, visit: Visit, y: Array, believed: LocalModel, error: Array) -> None:
        """A pulse gave the reading y, which the `believed` cost missed by `error`."""
        check, move, present = self.check, visit.point - visit.centre, ~np.isnan(y)
        if check is None or not present[np.abs(move).argmax() % len(y)]:
            return  # the entry that would show it best was not measured
        measured = (self.sensor.response(*believed, move) + error)[present]
        if self.anchor.held[self.axis]:
            self.needs_test = bool(measured @ measured > (2 * RESPONSE) ** 2 * self.variance)
            self.check, self.age = None, 0
            return

        predicted = self.sensor.response(*believed.convex(), move)[present]
        check.weigh(predicted, measured, self.variance)
        far = self._is_far(visit.centre)
        if not far or check.one_sided or move @ (visit.centre - self.anchor.point) > 0:
            check.rose = self._rose(move, y, measured, believed.hessian)
        if check.has_passed(strictly=far or not self.anchor.confirmed):
            self._pass(check, visit.centre, scaled_to(move, 1.0), believed.hessian)
        self.needs_test |= check.failed

    def review(self, policy: Policy, newton: NewtonStep, history: History, wait: float) -> None:
        """The policy has moved. Open a check if one is due, but no routine one before `wait`."""
        best, far = policy.best, self._is_far(policy.best)
        self.age += 1
        self.savings += _BUDGET * (policy.squared_error + _NEGLIGIBLE**2)
        self.answered = self.answered or newton.convex
        self.concave = self.concave or (newton.concave and not self.tested)
        if far:
            self.wanted_reach = self._reach_for(best, newton)
        if far and self._is_on_first_slope(history, best):
            reach = min(2 * self.anchor.reach, _LONGEST_SLOPE)
            self.anchor, self.check = self.anchor.reaching(reach), None
        elif self.check or len(self.squares) < _KEPT_SQUARES:
            return
        elif far or self._is_routine_due(newton, wait):
            self.check, self.axis = Check(), (self.axis + 1) % self.sensor.n

    def pulse(self, step: int, policy: Policy, believed: LocalModel) -> Array | None:
        """The move (n,) from the best point that takes the place of this step's probe, if any."""
        check = self.check
        assert check
        pulses = Pulses(self.sensor, believed, self.variance, self.limits.longest_moves)
        direction = self._direction(check, pulses, policy.best)
        held = self.anchor.held[self.axis] > 0
        if not (held or pulses.can_show(direction)):
            self._go_without_pulse(check, pulses, policy)
            return None
        now, sign = random_signs(self.limits.seed + 1, step, 2)
        if now < 0:  # at a random step, so that no delay can mimic an answer
            return None
        length, longest = check.growth * pulses.first(direction), pulses.longest(direction)
        check.full_length = bool(held or length >= longest)
        length = longest if check.full_length else length
        self.savings -= 0.0 if held else length**2
        return np.asarray(sign * direction * length)

    def note_room(self, room: Room) -> None:
        """A limit that blocks the way out holds the tracker as a minimum would."""
        if room is Room.NONE:
            self.check, self.age = None, 0
        elif self.check and room is Room.ONE_SIDE:
            self.check.one_sided = True

    def _direction(self, check: Check, pulses: Pulses, best: Array) -> Array:
        """The way that the tracker came if that is far, or else an axis on which a pulse shows.

        But a variable that has answered in the past, and now does not, is not passed over.
        """
        anchor, axes = self.anchor, np.eye(len(best))
        if anchor.held[self.axis]:
            return np.asarray(axes[self.axis])
        if self._is_far(best):
            return scaled_to(best - anchor.point, 1.0)
        has_stopped = check.unanswered and anchor.effect[self.axis] > 0
        if not (has_stopped or pulses.can_show(axes[self.axis])):
            clearest = pulses.clearest_axis(anchor.held)
            if check.unanswered and pulses.can_show(axes[clearest]):
                self.anchor = anchor.with_effect(self.axis, -1)
                check.begin_again()
            self.axis = clearest
        return np.asarray(axes[self.axis])

    def _go_without_pulse(self, check: Check, pulses: Pulses, policy: Policy) -> None:
        """The innovations would hide it. That is harmless in a calm loop that is only noisy."""
        calm = policy.squared_error < _ROUGH**2 * self.sensor.n and not self._is_far(policy.best)
        clearest = np.eye(self.sensor.n)[pulses.clearest_axis(self.anchor.held)]
        if calm and (self.anchor.confirmed or self.tested) and not pulses.can_show(clearest):
            self.check, self.age = None, 0
        else:
            length = max(readings_needed(self.sensor) / _USUAL_WINDOW, 1)
            check.wait(self.anchor.stakes * length)
            self.needs_test |= check.failed

    def _rose(self, move: Array, y: Array, measured: Array, hessian: Array) -> bool:
        """Whether the cost clearly rose at a pulse, and its curvature can account for that."""
        curved = self.sensor.response(0 * move, hessian, move)
        if self.sensor.reads_slope:
            along = scaled_to(move, 1.0)
            return bool(min(np.nan_to_num(y) @ along, curved @ along) > math.sqrt(self.variance))
        return bool(min(measured[0], curved[0]) > math.sqrt(self.variance))

    def _pass(self, check: Check, u: Array, direction: Array, hessian: Array) -> None:
        """The rig responds at u. Anchor there if it is a minimum, and otherwise go further."""
        far, cornered = self._is_far(u), self.limits.is_corner(u)
        if not far:
            self.anchor = self.anchor.with_effect(self.axis, 1)
        if check.rose and not cornered:
            self.anchor = self.anchor.moved_to(u, direction)
            self.concave = self.tested = False
            if np.linalg.eigvalsh(hessian)[0] > 0:
                self.trouble = Trouble.NONE
        elif (far or cornered) and self.concave:  # the foot of a hill responds too
            self.needs_test = True
        elif far:
            self.anchor = self.anchor.reaching(self.wanted_reach)
        self.check, self.age, self.answered = None, 0, True
        self.savings = min(max(self.savings, -1.0), 0.0)

    def _reach_for(self, best: Array, newton: NewtonStep) -> float:
        """Twice the way gone, and up to twice that again for a cost that is surely convex.

        On the foot of a hill the minimum always seems just ahead, so that gets only what it needs.
        """
        gone, ahead = math.dist(best, self.anchor.point), math.dist(best, newton.target)
        if ahead < 1:
            return gone + 2 * ahead
        return 2 * (gone + min(ahead, gone) * newton.convex)

    def _is_far(self, u: Array) -> bool:
        return not self.limits.fully_bounded and self.anchor.is_far_from(u)

    def _is_routine_due(self, newton: NewtonStep, wait: float) -> bool:
        if not (self.sensor.reads_slope or self.tested or self.anchor.effect.any()):
            return True  # values lead downhill only through the model, so the first cannot wait
        if self.age <= max(_WAITS[0], wait):
            return False
        length = first_length(self.sensor, self.variance, float(newton.stiffness.mean()))
        affordable = self.savings >= min(length, 1) ** 2
        return affordable or self.age > _WAITS[1] or bool(self.anchor.held.any())

    def _is_on_first_slope(self, history: History, best: Array) -> bool:
        """Whether, for longer than any delay, the gradients have led outward and kept their size.

        Such a slope answers no pulse. A dead actuator looks the same, so only the first is trusted.
        """
        anchor, count = self.anchor, SEARCHED_DELAYS + 4
        if anchor.confirmed or self.concave or anchor.reach >= _LONGEST_SLOPE:
            return False
        y = history.latest(count, suspects=True).y
        if not self.sensor.reads_slope or len(y) < count:
            return False
        falls = -y @ scaled_to(best - anchor.point, 1.0)
        return bool(falls.min() > _STEADY * np.linalg.norm(y, axis=1).max())
