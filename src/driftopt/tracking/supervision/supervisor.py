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
from driftopt.tracking.supervision.descent import Descent
from driftopt.tracking.supervision.edge import FailureEdge
from driftopt.tracking.supervision.pulse import PulseCheck
from driftopt.tracking.supervision.response import SEARCHED_DELAYS, Hint, Response, hint_of_delay
from driftopt.tracking.supervision.response_test import ResponseTest, Trouble
from driftopt.tracking.supervision.rise import RiseWatch
from driftopt.tracking.supervision.sign import SignWatch
from driftopt.tracking.supervision.spot_checks import SpotChecks, Urgency
from driftopt.tracking.supervision.timing import Visit
from driftopt.tracking.supervision.triggers import (
    FEW,
    Standing,
    is_on_the_move,
    response_in_doubt,
    sign_in_doubt,
    urgency_of_check,
)

_ROUGH = 0.25  # radii of expected error in each variable, from which the loop is rough
_HINT_EVERY = 5  # steps between looks for a delay, while the error is that large
_RETRY_EVERY = 10  # steps between pulses on a silent variable
_REVIVED = 4.0  # standard errors of response at which it is tested again
_PAST_MINIMUM = 3.0  # times the distance to it: a value there is clearly higher
_OF_STEP = 0.25  # the least share of the feedback's step that a pulse must have, far out
_LONGEST_STEP = 1.0  # radii; the late response to a longer step would pass for any pulse's
_SURELY_CONCAVE = 2.0  # standard errors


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
    rise: RiseWatch
    descent: Descent
    silent: Array
    standing: Standing = field(default_factory=Standing)
    test: ResponseTest | None = None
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
            sign=SignWatch(sensor, limits, last_gradient=np.zeros(sensor.n)),
            edge=FailureEdge(good=u),
            rise=RiseWatch(sensor),
            descent=Descent(sensor),
            silent=np.zeros(sensor.n),
        )

    @property
    def verified(self) -> bool:
        """Whether the plant has answered, or looks convex, and nothing puts that in doubt."""
        check = self.checks.check
        unanswered = check and (check.overdue or (check.urgent and check.full_length >= FEW))
        in_doubt = unanswered or self.sign.suspect or self.anchor.held_back > FEW
        return (self.standing.answered or self.standing.convex) and not in_doubt

    @property
    def may_change_timing(self) -> bool:
        """Not while the tracker does well, nor on a slope that holds it at the end of its reach."""
        return self.standing.rough and not self.anchor.held_back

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
        self.standing.unverified = 0

    def forget_answers(self) -> None:
        """The timing has changed, so what passed for answers may have been none."""
        self.checks = SpotChecks.at(self.sensor, self.limits, self.anchor.point)
        self.standing = Standing()

    # Each step while the feedback runs: `observe`, `review` and `pulse`.

    def observe(
        self, visit: Visit, y: Array, innovation: Innovation | None, predictor: Belief | None
    ) -> None:
        """The reading y of a visit has come. For a pulse, `predictor` is the belief before it."""
        check = self.checks.check
        if not (visit.pulse and check):
            self._watch(visit, y, innovation)
            return
        check.waiting = False
        if innovation and predictor:
            local = LocalModel.of(predictor, self.sensor.features, visit.centre)
            self._judge_pulse(check, visit, y, local, innovation.error)
            self._follow_up(check, visit.centre, local)

    def review(self, best: Array, newton: NewtonStep, history: History) -> None:
        """The policy has moved to `best`. Start a test if one is called for."""
        anchor, sign, standing = self.anchor, self.sign, self.standing
        anchor.step_to(best, newton.target)
        errors = _SURELY_CONCAVE if standing.answered else self.sensor.tuning.first_concavity
        sign.observe(anchor, newton, errors, self.descent.fall)
        if not standing.answered:
            standing.wait_for_answer(newton.convex, self._has_strayed)
            self.checks.credit_start(best)
        if not self.sensor.tuning.supervised:
            return
        if hint := self._hint(history):
            self.start_test(best, hint)
        elif anchor.holds_back(best) and sign.lets_go and self._may_extend(history):
            anchor.extend()
            self.checks.check, standing.unverified, sign.bracketed = None, 0, True
        elif self._needs_test(history):
            self.start_test(best)

    def pulse(self, step: int, policy: Policy, belief: Belief, wait: float) -> Array | None:
        """The pulse (n,) to ask for in place of the policy's probe, if one is due.

        Routine checks are at least `wait` steps apart.
        """
        checks, best = self.checks, policy.best
        checks.earn(min(policy.squared_error, self.sensor.n))
        self.standing.note_error(rough=policy.squared_error > _ROUGH**2 * self.sensor.n)
        urgency = self._urgency(wait)
        retry = self.silent.any() and step % _RETRY_EVERY == 0
        if not (urgency or retry or checks.check):
            return None
        if not (self.sensor.tuning.supervised and checks.variance):
            return None

        box = policy.box(self.region)
        if checks.check:
            checks.hasten(checks.check, urgency)
        elif retry:
            silent = np.flatnonzero(self.silent).tolist()
            checks.start_long(silent[step // _RETRY_EVERY % len(silent)])
        elif self.standing.answered or policy.last_move <= _LONGEST_STEP:
            local = LocalModel.of(belief, self.sensor.features, best)
            checks.start(best, policy.point - best, local, box, urgency)
            if checks.check:
                checks.check.lengthen(self._shortest_pulse(policy, belief, urgency))
        if checks.check and self.silent[checks.check.axis]:
            box = self.limits.bounds
        outward = None if self.sign.bracketed else best - self.anchor.point
        return checks.next_pulse(step, best, box, outward)

    # The response test.

    def start_test(self, best: Array, hint: Hint | None = None) -> None:
        """Test here, which costs least, unless the tracker may be lost."""
        anchor, check = self.anchor, self.checks.check
        self.checks.check, self.checks.due = None, []
        lost = self._may_be_lost(check, hinted=bool(hint))
        centre = anchor.point if lost else best
        self.test = ResponseTest(
            self.sensor,
            self.limits,
            self.given_delay,
            centre=hint.point if hint and self.limits.fully_bounded else centre,
            fallback=anchor.point,
            expected=self.checks.measured,
            unanswering=check.axis if check and self._has_failed(check) else None,
            hinted=hint.delay if hint else 0,
        )
        if check and check.full_length >= FEW and not (check.unanswered or hint or lost):
            self.test.start_long(check.axis)  # the noise has hidden even the longest pulses

    def accepts(self, test: ResponseTest, response: Response) -> bool:
        """The plant has responded. End the test, unless the cost has no minimum to go to."""
        sign, shape, bounded = self.sign, test.shape(response), self.limits.fully_bounded
        if bounded and not shape.concave and not sign.wrong:
            sign.rested = True
        if sign.suspect or not self.standing.answered:
            sign.judge(shape, self.anchor)
            if sign.wrong and not bounded:  # going downhill would never end
                self.anchor.reach = LEAST_REACH
                test.trouble = Trouble.CONCAVE
                return False
        self._resume_feedback(test, response)
        return True

    def _resume_feedback(self, test: ResponseTest, response: Response) -> None:
        """Anchor at the test's centre, and hold the variables that did not respond."""
        anchor, sign = self.anchor, self.sign
        # Far from the optimum, a variable that does not respond may just be flat.
        far_off = sign.suspect or (self.standing.answered and self.descent.may_go_on(anchor))
        self.silent = np.zeros(self.sensor.n) if far_off else 1.0 * test.silent(response)
        unproved = (self.silent > 0) | test.doubtful(response)
        anchor.point = np.where(unproved, anchor.point, test.centre)
        anchor.held_back = 0
        if not (self.standing.answered or sign.suspect):
            anchor.reach = LEAST_REACH  # any more was lent for a slope, which has not held
        anchor.verify(anchor.point)
        self.checks.restart(anchor.point, test.curvatures(response))
        self.rise = RiseWatch(self.sensor)
        self.test = None
        self.coarse = test.was_coarse
        self.standing.answered, sign.suspect = True, False
        self.descent.end()

    def gives_up(self, test: ResponseTest) -> bool:
        """End a test that has shown nothing, if we are still on the way down a clear slope."""
        if not (
            self.sensor.reads_slope and test.on_a_slope and self.descent.may_go_on(self.anchor)
        ):
            return False
        self.anchor.extend()
        self.test, self.sign.suspect, self.standing.unverified = None, False, 0
        return True

    # What the steps above rest on.

    def _watch(self, visit: Visit, y: Array, innovation: Innovation | None) -> None:
        """Show an ordinary reading to the watches for the sign, a descent and a rise."""
        checks, check = self.checks, self.checks.check
        if self.sensor.reads_slope:
            self.sign.note_gradient(visit.point - self.anchor.point, y, math.sqrt(checks.variance))
        if innovation:
            own_doing = self.anchor.far or (check and check.unanswered)  # it can look like a jump
            if not own_doing:
                self.descent.note_jump(innovation, checks.variance, checks.stiffest)
            checks.note(innovation)
        if not self.sensor.reads_slope:
            self.descent.note_value(float(y[0]), checks.variance)
        watching = innovation and checks.stiffest and self.sensor.tuning.watch_rise
        if watching and self.rise.alarm(y, checks.stiffest, checks.variance):
            checks.check_all()

    def _judge_pulse(
        self, check: PulseCheck, visit: Visit, y: Array, local: LocalModel, error: Array
    ) -> None:
        """A pulse shows whether its variable responds, and may show that the cost rises ahead."""
        move = visit.point - visit.centre
        self.checks.judge(check, move, y, local, error)
        outward = move @ (visit.centre - self.anchor.point) > 0
        if outward and move @ local.hessian @ move > 0:
            response = self.sensor.response(*local, move) + error
            self.sign.note_pulse(move, y, response, math.sqrt(self.checks.variance))

    def _follow_up(self, check: PulseCheck, u: Array, local: LocalModel) -> None:
        """Close a check that has passed, or that can say no more. `review` sees to a failed one."""
        anchor, checks, answered = self.anchor, self.checks, self.standing.answered
        if self.silent[check.axis]:
            if not (check.passed or check.of_least.standard_errors > _REVIVED):
                checks.close(check, u)
        elif check.passed:
            if answered and not anchor.far and local.hessian[check.axis, check.axis] > 0:
                self.sign.note_minimum()
            checks.close(check, u)
            self.standing.answered = True
            if not anchor.is_vouched_for(u, check.axis):
                return
            if self.sign.lets_go:
                anchor.move_to(u)
                self.descent.end()
                self.sign.bracketed = True
            anchor.verify(u)
        elif answered:
            if check.absent and not (checks.measured[check.axis] or check.needed > 1):
                checks.set_aside(check, u)
            elif check.full_length >= FEW and not (check.too_little or check.missed_last):
                checks.close(check, u)

    @property
    def _has_strayed(self) -> bool:
        """Whether the tracker is far from the anchor, with no fall of the cost to show for it."""
        return self.anchor.far and not self.descent.falling

    def _has_failed(self, check: PulseCheck) -> bool:
        """Whether its variable shows no response, or none where it has led the tracker astray."""
        astray = self.anchor.held_back > FEW and not self.descent.under_way
        return check.absent or check.is_exhausted() or (astray and check.overdue)

    def _may_be_lost(self, check: PulseCheck | None, hinted: bool) -> bool:
        """Whether the anchor is a better place for a test, though the optimum may have left it."""
        anchor, sign = self.anchor, self.sign
        if self.limits.fully_bounded:
            return sign.suspect and bool(sign.cornered or anchor.held_back)
        if sign.suspect:
            return True
        if self.descent.fallen:
            return False
        if not self.standing.answered:
            return anchor.far or anchor.restless or hinted
        stopped = check and check.absent and self.checks.measured[check.axis] > 0
        return anchor.restless or bool(stopped and anchor.far and not self.descent.under_way)

    def _urgency(self, wait: float) -> Urgency:
        anchor = self.anchor
        if (self._has_strayed or anchor.held_back > FEW) and not anchor.covers(self.limits.bounds):
            return Urgency.FAR
        return Urgency.URGENT if self.checks.due else urgency_of_check(self.standing, anchor, wait)

    def _shortest_pulse(self, policy: Policy, belief: Belief, urgency: Urgency) -> float:
        """Long enough to pass a minimum that seems just ahead, and to stand out from long steps.

        The steps that modes predict need no such care.
        """
        to_bracket = 0.0 if self.sign.bracketed or not self.sign.fading else self.anchor.behind
        fed_back = policy.last_move if urgency is Urgency.FAR and belief.z_cov is not None else 0.0
        return max(_PAST_MINIMUM * to_bracket, _OF_STEP * fed_back)

    def _needs_test(self, history: History) -> bool:
        anchor, check, sign, fallen = self.anchor, self.checks.check, self.sign, self.descent.fallen
        if check and check.judged and self.silent[check.axis]:
            return True  # a variable that was silent has responded
        in_doubt = response_in_doubt(self.standing, anchor, check, sign.rested, fallen)
        if not (in_doubt or sign_in_doubt(sign, anchor)):
            return False
        # If the cost has stayed low while the tracker moved on, a hold would lose the optimum.
        return self.standing.answered or not (fallen and is_on_the_move(history))

    def _hint(self, history: History) -> Hint | None:
        """Look for a delay now and then while the loop is rough, for it then hides every pulse."""
        if not self.standing.may_have_delay or history.count % _HINT_EVERY:
            return None
        return hint_of_delay(self.sensor, history)

    def _may_extend(self, history: History) -> bool:
        """Whether the readings lead on where no pulse can be answered: on a slope, or in noise."""
        if not self.sensor.reads_slope:
            return self.descent.values_lead_on(self.anchor)
        check, answered = self.checks.check, self.standing.answered
        unrefuted = answered and (not check or check.going_well)
        if not (unrefuted or self.descent.may_go_on(self.anchor)):
            return False
        unknown_delay = 0 if answered else SEARCHED_DELAYS + 1
        variance = self.checks.variance
        return self.descent.gradients_lead_on(history, self.anchor, unknown_delay, variance)
