"""The supervisor holds the belief against the plant's response to moves of its own.

While the plant answers the spot checks, it only moves the anchor along. When it does not, the
supervisor stops the feedback and runs the response test, until the plant answers again.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.belief import Belief, Innovation, LocalModel
from driftopt.tracking.control.limits import UNLIMITED, Limits, Region, within
from driftopt.tracking.control.newton import NewtonStep
from driftopt.tracking.control.policy import Policy
from driftopt.tracking.history import History
from driftopt.tracking.measurement.model import MeasurementModel
from driftopt.tracking.supervision.anchor import LEAST_REACH, Anchor
from driftopt.tracking.supervision.descent import Descent, gradients_lead_on
from driftopt.tracking.supervision.edge import FailureEdge
from driftopt.tracking.supervision.pulse import PulseCheck
from driftopt.tracking.supervision.response import SEARCHED_DELAYS, Hint, Response, hint_of_delay
from driftopt.tracking.supervision.response_test import ResponseTest, Shape, Trouble
from driftopt.tracking.supervision.sign import SignWatch
from driftopt.tracking.supervision.spot_checks import SpotChecks, Urgency
from driftopt.tracking.supervision.timing import Visit
from driftopt.tracking.supervision.whiteness import Whiteness

_CHECK_EVERY = 25  # steps, if the budget allows
_FIRST_CHECK = 15  # unverified steps, after which it does not wait for the budget
_ROUGH = 0.25  # radii of expected error in each variable, from which the loop is rough
_HINT_EVERY = 5  # steps between looks for a delay, while the error is that large
_RETRY_EVERY = 10  # steps between pulses on a silent variable
_REVIVED = 4.0  # standard errors of response at which it is tested again
_FEW = 3  # pulses of full length, or steps at the end of the reach, that prove nothing yet
_SURELY_CONCAVE = 2.0  # standard errors
_CONVEX_STEP = 0.3  # what a convex step adds to `unverified`: feedback makes noise look convex too
_LONGEST_CONCAVE = 4 * LEAST_REACH  # along a saddle or a concave shoulder

# How long a test is put off while the response is unclear. A test costs more than waiting, so a
# plant that has once let the tracker rest gets twice the first two.
_MOST_UNANSWERED = 6  # pulses
_MOST_HELD_BACK = 20  # steps
_MOST_UNVERIFIED = 60  # steps before the first answer
_MOST_POOLED = 16  # weak pulses, for which that is put off


@dataclass
class Supervisor:
    """`given_delay` is the user's. While a `test` runs, the feedback is off.

    `silent` (n,) is 1 for a variable that is held at the anchor because it does not respond.
    """

    sensor: MeasurementModel
    limits: Limits
    given_delay: int
    anchor: Anchor
    checks: SpotChecks
    sign: SignWatch
    edge: FailureEdge
    whiteness: Whiteness
    silent: Array
    descent: Descent = field(default_factory=Descent)
    test: ResponseTest | None = None
    answered: bool = False  # the plant has passed a check or a test
    convex: bool = False  # until then, whether the belief is surely convex
    unverified: float = 0.0  # the steps that have passed without an answer
    rough: bool = False  # the expected error is large
    correlated: bool = False  # the last innovation failed the whiteness test
    second_opinion: int | None = None  # the variable to check next
    coarse: bool = False  # the last test's first probes did not move the rig

    @classmethod
    def at(
        cls, sensor: MeasurementModel, limits: Limits, given_delay: int, u: Array
    ) -> "Supervisor":
        return cls(
            sensor,
            limits,
            given_delay,
            anchor=Anchor.at(u),
            checks=SpotChecks.at(sensor, limits, u),
            sign=SignWatch(limits, last_gradient=np.zeros(sensor.n)),
            edge=FailureEdge(good=u),
            whiteness=Whiteness(last=np.zeros(sensor.channels)),
            silent=np.zeros(sensor.n),
        )

    @property
    def verified(self) -> bool:
        """Whether the plant has answered, or looks convex, and nothing puts that in doubt."""
        check = self.checks.check
        unanswered = check and (check.overdue or (check.urgent and check.full_length >= _FEW))
        in_doubt = unanswered or self.sign.suspect or self.anchor.held_back > _FEW
        return (self.answered or self.convex) and not in_doubt

    @property
    def region(self) -> Region:
        """Where the policy may go."""
        anchor, box = self.anchor, self.edge.box()
        if self.silent.any():
            box = within(np.where(self.silent, anchor.point, [[-UNLIMITED], [UNLIMITED]]), box)
        reach = anchor.reach if self.sensor.tuning.supervised else math.inf
        return Region(box, anchor.point, reach)

    def held(self, best: Array) -> Array:
        """The mask (n,) of the variables that are kept from going where the belief would."""
        held = self.silent > 0
        held[self.edge.pressed(best)] = True
        return held | bool(self.test or self.sign.wrong or self.edge.retreating or self.edge.blind)

    def follow(self, u: Array) -> None:
        """The user has moved the rig to u without an ask, so that is where to start from."""
        self.anchor, self.checks.check, self.test = Anchor.at(u), None, None
        self.unverified = 0

    # Each step while the feedback runs: `observe`, `review` and `pulse`.

    def observe(
        self, visit: Visit, y: Array, innovation: Innovation | None, predictor: Belief | None
    ) -> None:
        """The reading y of a visit has come. For a pulse, `predictor` is the belief before it."""
        checks, check, self.correlated = self.checks, self.checks.check, False
        if visit.pulse and check:
            check.waiting = False
            if innovation and predictor:
                local = LocalModel.of(predictor, self.sensor.features, visit.centre)
                checks.judge(check, visit.point - visit.centre, y, local, innovation.error)
                self._follow_up(check, visit.centre, local)
            return
        if self.sensor.reads_slope:
            self.sign.note_gradient(visit.point - self.anchor.point, y, math.sqrt(checks.variance))
            if innovation:
                self.descent.note(innovation, checks.variance, checks.stiffest)
        if innovation:
            checks.note(innovation)
            if self.sensor.tuning.whiteness:
                self.correlated = self.whiteness.alarm(innovation.error)

    def review(self, best: Array, newton: NewtonStep, history: History) -> None:
        """The policy has moved to `best`. Start a test if one is called for."""
        anchor, sign = self.anchor, self.sign
        anchor.step_to(best)
        errors = _SURELY_CONCAVE if self.answered else self.sensor.tuning.first_concavity
        sign.observe(best, best - anchor.point, newton, errors)
        if not self.answered:
            self.convex = newton.convex
            self.unverified += _CONVEX_STEP if self.convex and not anchor.far else 1.0
            self.checks.credit_start(best)
        if not self.sensor.tuning.supervised:
            return
        if hint := self._hint(history):
            self.start_test(hint.point if self.limits.fully_bounded else best, hint.delay)
        elif sign.suspect:
            cornered = sign.cornered > _FEW and not sign.wrong
            if cornered or anchor.held_back > _FEW or self._needs_test():
                self.start_test(best)
        elif anchor.holds_back(best) and self._may_extend(best, history):
            anchor.extend()
            self.checks.check, self.unverified = None, 0
        elif self._needs_test():
            self.start_test(best)

    def pulse(self, step: int, policy: Policy, belief: Belief, wait: float) -> Array | None:
        """The pulse (n,) to ask for in place of the policy's probe, if one is due.

        Routine checks are at least `wait` steps apart.
        """
        checks, best = self.checks, policy.best
        checks.earn(min(policy.squared_error, self.sensor.n))
        self.rough = policy.squared_error > _ROUGH**2 * self.sensor.n
        urgency = self._urgency(wait)
        retry = self.silent.any() and step % _RETRY_EVERY == 0
        if not (urgency or retry or checks.check):
            return None
        if not (self.sensor.tuning.supervised and checks.variance):
            return None

        box = policy.box(self.region)
        if checks.check:
            checks.check.urgent |= urgency >= Urgency.URGENT
        elif retry:
            silent = np.flatnonzero(self.silent).tolist()
            checks.start_long(silent[step // _RETRY_EVERY % len(silent)])
        else:
            local = LocalModel.of(belief, self.sensor.features, best)
            checks.start(best, policy.point - best, local, box, urgency, self.second_opinion)
        if checks.check and self.silent[checks.check.axis]:
            box = self.limits.bounds
        return checks.next_pulse(step, best, box)

    # The response test.

    def start_test(self, best: Array, hinted: int = 0) -> None:
        """Test here, which costs least, unless the tracker may have been lost from the start."""
        anchor, check = self.anchor, self.checks.check
        self.checks.check = self.second_opinion = None
        if self.limits.fully_bounded:
            lost = self.sign.suspect and bool(self.sign.cornered or anchor.held_back)
        else:
            lost = self.sign.suspect or (anchor.far and not self.sign.rested)
        self.test = ResponseTest(
            self.sensor,
            self.limits,
            self.given_delay,
            centre=anchor.point if lost and not (hinted and self.limits.fully_bounded) else best,
            fallback=anchor.point,
            expected=self.checks.measured,
            unanswering=check.axis if check and check.absent else None,
            hinted=hinted,
        )

    def accepts(self, test: ResponseTest, response: Response) -> bool:
        """The plant has responded. End the test, unless the cost has no minimum to go to."""
        sign, shape, bounded = self.sign, test.shape(response), self.limits.fully_bounded
        if bounded and not shape.concave and not sign.wrong:
            sign.rested = True
        if sign.suspect or not self.answered:
            self._judge_sign(shape)
            if sign.wrong and not bounded:  # going downhill would never end
                self.anchor.reach = LEAST_REACH
                test.trouble = Trouble.CONCAVE
                return False
        self._resume_feedback(test, response)
        return True

    def _judge_sign(self, shape: Shape) -> None:
        """The sign is wrong at a peak, or where a concave stretch has gone on for too long."""
        anchor, sign = self.anchor, self.sign
        if not shape.concave:
            sign.wrong = False
        elif not sign.wrong:
            sign.wrong = shape.peaked or anchor.reach >= _LONGEST_CONCAVE
            anchor.extend()  # a minimum may lie beyond the concave stretch

    def _resume_feedback(self, test: ResponseTest, response: Response) -> None:
        """Anchor at the test's centre, and hold the variables that did not respond."""
        anchor, sign = self.anchor, self.sign
        # Far from the optimum, a variable that does not respond may just be flat.
        far_off = sign.suspect or (self.answered and self.descent.may_go_on(anchor))
        self.silent = np.zeros(self.sensor.n) if far_off else 1.0 * test.silent(response)
        anchor.point = np.where(self.silent, anchor.point, test.centre)
        anchor.verify(anchor.point)
        self.checks.restart(anchor.point, test.curvatures(response))
        self.whiteness = Whiteness(last=np.zeros(self.sensor.channels))
        self.test = None
        self.coarse = test.was_coarse
        self.answered = True
        self.descent.under_way = sign.suspect = False

    def gives_up(self, test: ResponseTest) -> bool:
        """End a test that has shown nothing, if we are still on the way down a clear slope."""
        if not (
            self.sensor.reads_slope and test.on_a_slope and self.descent.may_go_on(self.anchor)
        ):
            return False
        self.anchor.extend()
        self.test, self.sign.suspect, self.unverified = None, False, 0
        return True

    def _follow_up(self, check: PulseCheck, u: Array, local: LocalModel) -> None:
        """Close a check that has passed, or that can say no more. `review` sees to a failed one."""
        anchor, checks = self.anchor, self.checks
        if self.silent[check.axis]:
            if not (check.passed or check.of_least.exceeds(0.0, _REVIVED)):
                checks.close(check, u)
        elif check.passed:
            if self.answered and not anchor.far and local.hessian[check.axis, check.axis] > 0:
                self.sign.note_minimum()
            if not self.sign.suspect:
                anchor.move_to(u)
            checks.close(check, u)
            anchor.verify(u)
            self.answered, self.descent.under_way, self.second_opinion = True, False, None
        elif self.answered and not check.urgent:
            if check.absent and not checks.measured[check.axis]:
                # It may just be a flat variable, so ask one that is known to respond.
                self.second_opinion = int(checks.measured.argmax())
                checks.close(check, u)
            elif check.full_length >= _FEW and not check.too_little:
                checks.close(check, u)

    def _needs_test(self) -> bool:
        anchor, check, rested = self.anchor, self.checks.check, self.sign.rested
        if check and check.pulses and not check.waiting:
            unanswered = check.full_length and check.unanswered >= (1 + rested) * _MOST_UNANSWERED
            revived = self.silent[check.axis]
            if check.absent or unanswered or revived:
                return True
        pooling = check and check.full_length < _MOST_POOLED
        never_answers = not (self.answered or pooling) and self.unverified > _MOST_UNVERIFIED
        return never_answers or anchor.held_back > (1 + rested) * _MOST_HELD_BACK

    def _hint(self, history: History) -> Hint | None:
        """Look for a delay now and then while the loop is rough, for it then hides every pulse."""
        if not self.rough or history.count % _HINT_EVERY:
            return None
        return hint_of_delay(self.sensor, history)

    def _urgency(self, wait: float) -> Urgency:
        if self.anchor.far and not self.anchor.covers(self.limits.bounds):
            return Urgency.FAR
        unverified = not self.answered and self.unverified > _FIRST_CHECK
        if (self.rough and self.correlated) or unverified or self.second_opinion is not None:
            return Urgency.URGENT
        if self.correlated and wait < math.inf:
            return Urgency.PROMPT
        return Urgency.ROUTINE if self.anchor.steps >= max(wait, _CHECK_EVERY) else Urgency.NONE

    def _may_extend(self, best: Array, history: History) -> bool:
        """Whether gradients lead on where no pulse could be answered: on a slope, or in noise."""
        anchor, check = self.anchor, self.checks.check
        unrefuted = not check or (check.answers > 0 and not check.unanswered)
        if not (self.descent.may_go_on(anchor) or (self.answered and unrefuted)):
            return False
        # Until the plant has answered, the last gradients may still be of earlier points.
        unknown_delay = 0 if self.answered else SEARCHED_DELAYS + 1
        if unknown_delay and check and unrefuted:
            unknown_delay //= 2  # one answer makes a delay less likely
        if not self.sensor.reads_slope or anchor.held_back <= unknown_delay:
            return False
        y = history.latest(unknown_delay + 2, suspects=True).y
        return gradients_lead_on(y, best, anchor, self.checks.variance)
