"""One step of the tracker, in its own coordinates. Read `Loop.step` first.

reading → timing → screen → learner → belief → policy → ask
                               supervisor ───────────┘
"""

import math
from dataclasses import dataclass, field

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.belief import Belief, Innovation
from driftopt.tracking.control.dither import random_move
from driftopt.tracking.control.limits import Limits, clipped, within
from driftopt.tracking.control.policy import Policy
from driftopt.tracking.learner import Learner
from driftopt.tracking.measurement.model import MeasurementModel
from driftopt.tracking.supervision.response_test import ResponseTest
from driftopt.tracking.supervision.rivals import Rivals
from driftopt.tracking.supervision.screening import Screen
from driftopt.tracking.supervision.spot_checks import SpotChecks
from driftopt.tracking.supervision.supervisor import Supervisor
from driftopt.tracking.supervision.timing import Timing, Visit

_LONGEST_EXPLORATION = 12  # readings beyond one for each variable that may pass without a belief
_SEARCH_EVERY = 4  # steps of an outage between looks around the last good point


@dataclass
class Loop:
    """The tracker's parts. The policy's point is a `pulse` if the supervisor chose it for a check.

    `misses` counts the steps without a reading, and `explored` the readings without a belief.
    """

    sensor: MeasurementModel
    limits: Limits
    screen: Screen
    timing: Timing
    learner: Learner
    policy: Policy
    supervisor: Supervisor
    rivals: Rivals = field(default_factory=Rivals)
    pulse: bool = False
    misses: int = 0
    explored: int = 0
    last_penalty: int | None = None

    @classmethod
    def start(cls, sensor: MeasurementModel, limits: Limits, delay: int, modes: bool) -> "Loop":
        origin = np.zeros(sensor.n)
        return cls(
            sensor,
            limits,
            Screen.empty(sensor.channels),
            Timing(delay),
            Learner.empty(sensor, modes and sensor.tuning.search_for_modes),
            Policy.at(sensor, limits, origin),
            Supervisor.at(sensor, limits, delay, origin),
            Rivals.of(sensor, delay),
        )

    @property
    def steps(self) -> int:
        return self.learner.history.count

    def belief(self) -> Belief | None:
        """The cost that the next ask will meet."""
        belief = self.learner.belief(self.policy.best, self.timing.lead)
        return belief if belief and belief.finite else None

    def errors(self) -> Array:
        """Standard errors (n,) of the best point. Rounding adds an error that does not average."""
        belief, sensor = self.belief(), self.sensor
        if belief is None:
            return np.full(sensor.n, np.inf)
        curvatures = np.abs((sensor.features.hessians(belief.centre) @ belief.z).diagonal())
        rounding = sensor.slope_variances(self.screen.rounding_variances, curvatures)
        belief = belief._replace(slope_cov=belief.slope_cov + np.diag(rounding))
        errors = self.policy.errors(belief, self.supervisor.region)
        flat = self.supervisor.checks.flat
        errors[flat] = np.maximum(errors[flat], 1.0)  # no place within a pulse's length is better
        return errors

    def step(self, u: Array, y: Array, asked: Array | None, read_back: bool) -> None:
        """Take the reading y that was told with the rig at u, and choose the next point.

        `asked` is the point that was asked for, if any was. u is a `read_back`, or else that point.
        """
        supervisor, policy = self.supervisor, self.policy
        now = Visit(u, policy.best, self.pulse)
        if read_back or self.limits.max_step is not None:
            policy.arrive(u, asked)
        if asked is None:
            supervisor.follow(policy.best)
            now = Visit(u, policy.best, pulse=False)

        visit = self.timing.pair(now, read_back)
        y = self._screened(visit, y)
        visit = visit or now
        try:
            if supervisor.test:
                self._continue_test(supervisor.test, u, visit, y, read_back)
            else:
                innovation = self._learn(visit, y)
                self.rivals.observe(now, y, read_back, innovation, self.learner.least_noise)
                self._review_timing()
            belief = self.belief()
        except (np.linalg.LinAlgError, ArithmeticError):  # readings at the ends of float64
            belief, self.rivals = None, Rivals()
        if not belief and (self.learner.gated_filter or self.learner.modes):
            self.learner.start_over()

        self.pulse = False
        if not supervisor.test:
            self._steer(belief, measured=not np.isnan(y).all())
        if supervisor.edge.retreating and not (
            supervisor.edge.outage and self.learner.believed_modes
        ):
            self._retreat()
        elif supervisor.test:
            self._probe_for_test(supervisor.test)
        if not math.isfinite(policy.point.sum()):  # no overflow may ever reach the rig
            self._start_over_at(now.centre)

    def _screened(self, visit: Visit | None, y: Array) -> Array:
        """The reading, or NaN if it is a penalty or was made before the first ask."""
        if visit is None:
            return y * np.nan
        if not np.isnan(y).all():
            penalty = self.screen.is_penalty(y)
            self.learner.least_noise = self.supervisor.checks.rounding = self.screen.rounding
            if not penalty:
                self.supervisor.edge.read(visit.point)
                return y
            self.last_penalty = self.steps
            if not self.supervisor.test:
                self.learner.discard(y)
        self.misses += 1
        self.supervisor.edge.missed(visit.point, self.learner.longest_coast)
        return y * np.nan

    def _learn(self, visit: Visit, y: Array) -> Innovation | None:
        """Update the filters, and let the supervisor judge how well they predicted."""
        predictor = self.learner.belief(visit.centre) if visit.pulse else None
        innovation = self.learner.observe(visit.point, y, visit.centre)
        if innovation:
            self.policy.observe(innovation.error)
        self.supervisor.observe(visit, y, innovation, predictor)
        return innovation

    def _review_timing(self) -> None:
        """Adopt a rival timing that has won. It won under feedback, so the rig must answer anew."""
        winner = self.rivals.winner
        if not (winner and self.supervisor.may_change_timing):
            return
        self.timing, self.rivals = winner.timing, Rivals()
        self.supervisor.forget_answers()
        _, points, readings = winner.learner.history.latest(self.steps, suspects=True)
        self.learner.relearn(points, readings)

    def _steer(self, belief: Belief | None, measured: bool) -> None:
        """Let the policy choose the next point, and the supervisor add a pulse or start a test."""
        supervisor, policy, step = self.supervisor, self.policy, self.steps - 1
        history, timing, region = self.learner.history, self.timing, supervisor.region
        if belief:
            self.explored = 0
            newton = policy.decide(belief, region, measured, timing.lead)
            if supervisor.edge.expecting:
                policy.add_probe(step, belief, newton, measured)
            policy.confine(newton, region)
            supervisor.review(policy.best, newton, history)
        elif measured:
            self.explored += 1
            policy.explore(step, history.latest(self.explored, suspects=True), region)
            if self.explored > self.sensor.n + timing.delay + _LONGEST_EXPLORATION:
                supervisor.start_test(policy.best)

        if supervisor.test:
            self.explored, self.rivals = 0, Rivals()
            self.learner.start_over()  # what it learnt from a plant that did not answer is wrong
        elif belief and supervisor.edge.expecting:
            pulse = supervisor.pulse(step, policy, belief, self.learner.horizon)
            if pulse is not None:
                policy.probe_by(pulse, self.limits.bounds)
                self.pulse = True
            if timing.lag and not timing.behind_readbacks:
                policy.probe_by(timing.overdriven(policy.point - policy.best), self._open_box())

    def _continue_test(
        self, test: ResponseTest, u: Array, visit: Visit, y: Array, read_back: bool
    ) -> None:
        """Give the test its reading. If it passes, adopt its timing and learn from its samples."""
        history = self.learner.history
        history.append(visit.point, y)
        response = test.observe(u, y, (self.timing.delay, self.timing.lag))
        if response is None:
            if self.supervisor.gives_up(test):
                self.learner.start_over()
            return
        if not self.supervisor.accepts(test, response):
            return
        self.timing = Timing(response.delay, response.lag, behind_readbacks=read_back)
        for point in test.points:
            self.timing.pair(Visit(point, test.centre, pulse=False), read_back)
        points, readings = (column[-len(history.u) :] for column in test.samples(response))
        self.learner.relearn(points, readings, h=test.typical_curvature(response))

    def _probe_for_test(self, test: ResponseTest) -> None:
        box = self._open_box()
        self.policy.hold(clipped(test.centre, box), test.point(self.steps, box))

    def _open_box(self) -> Array | None:
        """The bounds, without the places where readings have failed."""
        return within(self.supervisor.edge.box(), self.limits.bounds)

    def _start_over_at(self, u: Array) -> None:
        """Forget all that the filters and the spot checks have learnt, and ask for u."""
        self.learner.start_over()
        self.policy.hold(u, u)
        self.supervisor.follow(u)
        self.supervisor.checks = SpotChecks.at(self.sensor, self.limits, u)
        self.pulse = False

    def _retreat(self) -> None:
        """Go back to the last point that gave a reading. If that fails too, look around it."""
        edge, bounds = self.supervisor.edge, self.limits.bounds
        good = point = clipped(edge.good, bounds)
        if edge.outage and edge.run % _SEARCH_EVERY == 0:
            size = min(edge.run / 100, 1.0)
            point = clipped(
                good + random_move(self.limits.seed, self.steps, len(good), size), bounds
            )
        self.policy.hold(good, point)
        self.pulse, self.supervisor.checks.check = False, None
