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
from driftopt.tracking.supervision.pulse import RESPONSE, Answer, Pulses, first_length, own
from driftopt.tracking.supervision.response import SEARCHED_DELAYS, readings_needed
from driftopt.tracking.supervision.testing import Trouble
from driftopt.tracking.supervision.timing import Visit

_WAITS = (25, 200)  # the fewest and the most steps between routine checks
_BUDGET = 0.1  # the share of the expected regret that they may cost
_NEGLIGIBLE = 0.03  # radii of error that count in that regret even if the tracker has none
_ROUGH = 0.35  # radii of expected error in each variable; a calmer loop need not prove itself
_KEPT_SQUARES = 8  # innovations, which show how noisy the loop is at present
_USUAL_WINDOW = 30  # readings of a test; a longer one is put off in proportion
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
    savings: float = 1.0  # for checks, in squared radii; the first one is free
    squares: list[float] = field(default_factory=list)  # of the latest innovations
    least_variance: float = 0.0  # of the innovations
    wanted_reach: float = 0.0  # that would let the tracker pass the minimum that it expects
    miss: float = 0.0  # of the last check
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

    @property
    def least_errors(self) -> Array:
        """Of the best point (n,): the last check's miss, or a radius where pulses do nothing."""
        return np.maximum(self.anchor.effect < 0, self.miss)

    def note(self, innovation: Innovation, rounding: float) -> None:
        """An ordinary reading has come. `rounding` is the variance that its last digit gives."""
        self.squares = [*self.squares[1 - _KEPT_SQUARES :], innovation.mean_square]
        self.least_variance = max(rounding, 1e-3 * innovation.variance)  # exact ones may all be 0

    def judge(self, visit: Visit, y: Array, believed: LocalModel, error: Array) -> None:
        """A pulse gave the reading y, which the `believed` cost missed by `error`."""
        check, axis, move = self.check, self.axis, visit.point - visit.centre
        if check is None or math.isnan(own(y, axis)):
            return
        answer = Answer.of(self._pulses(believed), axis, move, y, error)
        if self.anchor.held[axis]:
            self.needs_test = abs(answer.measured) > 2 * RESPONSE * math.sqrt(self.variance)
            self.check = None
            return

        check.weigh(answer.predicted, answer.measured, self.variance)
        check.miss = max(check.miss, answer.miss)
        far = self._is_far(visit.centre)
        outward = move[axis] * (visit.centre - self.anchor.point)[axis] > 0
        if outward or check.one_sided or not far:
            check.rose = answer.rose
        if check.has_passed(strictly=far or not self.anchor.confirmed):
            self._pass(check, visit.centre, believed.hessian)
        else:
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
        elif not self.check and len(self.squares) == _KEPT_SQUARES:
            self._open_if_due(best, newton, history.count, wait)

    def pulse(self, step: int, policy: Policy, believed: LocalModel) -> Array | None:
        """The move (n,) from the best point that takes the place of this step's probe, if any."""
        check = self.check
        assert check
        pulses = self._pulses(believed)
        self._choose_axis(check, pulses, policy.best)
        axis, held = self.axis, bool(self.anchor.held[self.axis])
        if not (held or pulses.can_show(axis)):
            self._go_without_pulse(check, pulses, policy)
            return None
        now, sign = random_signs(self.limits.seed + 1, step, 2)
        if now < 0:  # at a random step, so that no delay can mimic an answer
            return None
        length = check.growth * pulses.first(axis)
        check.full_length = held or bool(length >= pulses.longest[axis])
        length = float(pulses.longest[axis]) if check.full_length else length
        self.savings -= 0.0 if held else length**2
        return np.asarray(sign * length * np.eye(self.sensor.n)[axis])

    def note_room(self, room: Room) -> None:
        """A limit that blocks the way out holds the tracker as a minimum would."""
        if room is Room.NONE:
            self.check, self.age = None, 0
        elif self.check and room is Room.ONE_SIDE:
            self.check.one_sided = True

    def _pulses(self, believed: LocalModel) -> Pulses:
        return Pulses(self.sensor, believed, self.variance, self.limits.longest_moves)

    def _open_if_due(self, best: Array, newton: NewtonStep, step: int, wait: float) -> None:
        urgent = self._is_far(best) or (self.concave and self.limits.is_corner(best))
        if urgent or self._is_routine_due(newton, wait):
            self.check, self.axis = Check(), (self.axis + 1) % self.sensor.n
        elif self.age % _WAITS[0] == 0 and self.anchor.held.any():  # a dead one's pulse is free
            held = np.flatnonzero(self.anchor.held)
            self.check, self.axis = Check(), int(held[step % len(held)])

    def _choose_axis(self, check: Check, pulses: Pulses, best: Array) -> None:
        """Far out, the variable that has gone furthest. Otherwise, one on which a pulse can show.

        But a variable that has answered in the past, and now does not, is not passed over.
        """
        anchor = self.anchor
        if self._is_far(best):
            self.axis = int(np.argmax(np.abs(best - anchor.point)))
            return
        has_stopped = check.unanswered and anchor.effect[self.axis] > 0
        if anchor.held[self.axis] or has_stopped or pulses.can_show(self.axis):
            return
        clearest = pulses.clearest_axis(anchor.held)
        if check.unanswered and pulses.can_show(clearest):
            self.anchor = anchor.with_effect(self.axis, -1)
            check.begin_again()
        self.axis = clearest

    def _go_without_pulse(self, check: Check, pulses: Pulses, policy: Policy) -> None:
        """The innovations would hide it. That is harmless in a calm loop that is only noisy."""
        calm = policy.squared_error < _ROUGH**2 * self.sensor.n and not self._is_far(policy.best)
        clearest = pulses.clearest_axis(self.anchor.held)
        if calm and (self.anchor.confirmed or self.tested) and not pulses.can_show(clearest):
            self.check, self.age = None, 0
        else:
            length = max(readings_needed(self.sensor) / _USUAL_WINDOW, 1)
            check.wait(self.anchor.stakes * length)
            self.needs_test |= check.failed

    def _pass(self, check: Check, u: Array, hessian: Array) -> None:
        """The rig responds at u. Anchor there if it is a minimum, and otherwise go further."""
        far, cornered = self._is_far(u), self.limits.is_corner(u)
        self.anchor = self.anchor.with_effect(self.axis, 1)
        if check.rose and not cornered:
            self.anchor = self.anchor.moved_to(u, self.axis)
            self.concave = self.tested = False
            if np.linalg.eigvalsh(hessian)[0] > 0:
                self.trouble = Trouble.NONE
        elif (far or cornered) and self.concave:  # the foot of a hill responds too
            self.needs_test = True
        elif far:
            self.anchor = self.anchor.reaching(self.wanted_reach)
        self.check, self.age, self.answered, self.miss = None, 0, True, check.miss
        self.savings = min(max(self.savings, -1.0), 0.0)  # a costly check puts off the next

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
        if self.age <= wait:
            return False
        if not (self.sensor.reads_slope or self.tested or self.anchor.effect.any()):
            return True  # values lead downhill only through the model, so the first cannot wait
        if self.age <= _WAITS[0]:
            return False
        length = first_length(self.sensor, self.variance, float(newton.stiffness.mean()))
        return self.savings >= min(length, 1) ** 2 or self.age > _WAITS[1]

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
