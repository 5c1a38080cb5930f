"""One step of the tracker, in its own coordinates. Read `Loop.step` first.

reading → timing → screen → learner → belief → policy → actuators → ask
                               supervisor ───────┤
                               outputs' limits ──┘
"""

import math
from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.belief import Belief, LocalModel
from driftopt.tracking.control.actuator import Actuators
from driftopt.tracking.control.dither import random_move
from driftopt.tracking.control.limits import Limits, Region, clipped, within
from driftopt.tracking.control.newton import NewtonStep
from driftopt.tracking.control.policy import Policy, Room
from driftopt.tracking.learner import WARM_UP, Learner
from driftopt.tracking.measurement.model import MeasurementModel
from driftopt.tracking.outputs.outputs import Outputs
from driftopt.tracking.outputs.step import PredictedLimits
from driftopt.tracking.supervision.anchor import Anchor
from driftopt.tracking.supervision.edge import FailureEdge
from driftopt.tracking.supervision.following import Following
from driftopt.tracking.supervision.response import SEARCHED_DELAYS, felt_moves, readings_needed
from driftopt.tracking.supervision.screening import Screen
from driftopt.tracking.supervision.testing import Diagnosis, Testing, Trouble
from driftopt.tracking.supervision.timing import Timing, Visit

_LONGEST_EXPLORATION = 12  # readings beyond one for each variable that may pass without a belief
_SEARCH_EVERY = 4  # steps of an outage between looks around the last good point


@dataclass
class Loop:
    """The tracker's parts, and the supervisor's `state`. The policy's point may be a `pulse`.

    `misses` counts the steps without a reading, and `explored` the readings without a belief.
    The last reading was `stale` if it was a repeat.
    """

    sensor: MeasurementModel
    limits: Limits
    given_delay: int
    screen: Screen
    edge: FailureEdge
    timing: Timing
    learner: Learner
    policy: Policy
    actuators: Actuators
    state: Following | Testing
    outputs: Outputs | None = None
    pulse: bool = False
    stale: bool = False
    misses: int = 0
    explored: int = 0
    last_penalty: int | None = None

    @classmethod
    def start(cls, sensor: MeasurementModel, limits: Limits, delay: int, modes: bool) -> "Loop":
        origin = np.zeros(sensor.n)
        return cls(
            sensor,
            limits,
            delay,
            Screen.empty(sensor.channels),
            FailureEdge(good=origin),
            Timing(delay),
            Learner.empty(sensor, modes and sensor.tuning.search_for_modes),
            Policy.at(sensor, limits, origin),
            Actuators.ideal(sensor.n),
            Following(sensor, limits, Anchor.at(origin)),
        )

    def step(self, y: Array, c: Array | None, asked: Array | None, reached: Array | None) -> Array:
        """Take the reading y and any outputs c, and give the next ask (n,).

        `asked` is the last ask, and `reached` the readback. At least one of them is given.
        """
        if asked is not None and reached is not None:
            reached = self._believed(reached, asked)
        now, read_back = self._arrive(asked, reached), reached is not None
        visit = self.timing.pair(now, read_back)
        y = self._screened(visit, y)
        if self.outputs and c is not None:
            self.outputs.observe((visit or now).point, c if visit else c * np.nan)
        belief = self._learn(now, visit or now, y, read_back)

        box, outputs = self._open_box(), self._predicted_limits()
        self.pulse, pull = False, None
        if isinstance(self.state, Following):
            measured = not all(map(math.isnan, y.tolist()))
            if belief:
                pull = self._follow(self.state, belief, measured, box, outputs)
            else:
                self._explore(self.state, measured, box)
        if self.edge.retreating and not (self.edge.outage and self.learner.believed_modes):
            self._retreat()
        elif isinstance(self.state, Testing):
            self._move_for_test(self.state, box, outputs)
        if outputs:
            planned = (belief or isinstance(self.state, Testing)) and not self.edge.retreating
            self.policy.keep_within(outputs, box, bool(planned))
        if not math.isfinite(sum(self.policy.point.tolist())):  # no overflow may reach the rig
            self._start_over_at(now.centre)
        return self.actuators.ask_for(self.policy.point, pull)

    def change_limits(self, bounds: Array, max_step: Array | None) -> Array:
        """Give the move (n,) that brings the next ask within them and the outputs' bounds."""
        was_bounded, state, policy = self.limits.fully_bounded, self.state, self.policy
        self.limits.change(bounds, max_step)
        before = policy.point
        box = self.actuators.reachable(self.limits.box)
        policy.best, policy.point = clipped(policy.best, box), clipped(policy.point, box)
        outside = np.any(clipped(state.anchor.point, box) != state.anchor.point)
        if outside or (was_bounded and not self.limits.fully_bounded):  # the reach begins here
            state.anchor = state.anchor.restarted_at(policy.best)
        if isinstance(state, Testing):
            state.centre = clipped(state.centre, box)
        if outputs := self._predicted_limits():
            policy.keep_within(outputs, self._open_box(), planned=False)
        return policy.point - before

    # What the tracker reports.

    @property
    def steps(self) -> int:
        return self.learner.history.count

    @property
    def held(self) -> Array:
        """The mask (n,) of the variables that are kept from going where the belief would."""
        state, edge = self.state, self.edge
        held = state.anchor.held > 0
        held[edge.pressed(self.policy.best)] = True
        in_trouble = isinstance(state, Testing) or state.trouble is not Trouble.NONE
        return held | (in_trouble or edge.retreating or edge.blind)

    def errors(self) -> Array:
        """Standard errors (n,) of the best point. Rounding adds an error that does not average."""
        belief, sensor, outputs = self._belief(), self.sensor, self._predicted_limits()
        if belief is None:
            return np.full(sensor.n, np.inf)
        curvatures = np.abs((sensor.features.hessians(belief.centre) @ belief.z).diagonal())
        rounding = sensor.slope_variances(self.screen.rounding_variances, curvatures)
        belief = belief._replace(slope_cov=belief.slope_cov + np.diag(rounding))
        box = self._region(self._open_box()).box
        errors = self.policy.errors(
            belief, self.policy.plan(belief, box, self.timing.lead, outputs)
        )
        if outputs:
            errors = np.hypot(errors, outputs.position_errors)
        state = self.state
        return np.maximum(errors, state.least_errors) if isinstance(state, Following) else errors

    # The reading.

    def _believed(self, reached: Array, asked: Array) -> Array | None:
        """The readback, unless it has long been far off. Then what it taught is wrong too."""
        was_believed = not self.actuators.miscalibrated
        self.actuators.observe(reached, asked)
        if not self.actuators.miscalibrated:
            return reached
        if was_believed:
            self._start_over_at(asked)
        return None

    def _arrive(self, asked: Array | None, reached: Array | None) -> Visit:
        """Where the rig is at this step."""
        policy, centre = self.policy, self.policy.best
        if asked is None:  # the user has moved the rig, so that is where to start from
            assert reached is not None
            if self.actuators.far_off:  # then the last readback was no offset, but their move too
                self.actuators = Actuators.ideal(self.sensor.n)
            policy.resume_at(clipped(reached, self.limits.box))
            anchor = self.state.anchor.restarted_at(policy.best)
            if isinstance(self.state, Testing):
                self.state = Following(self.sensor, self.limits, anchor)
            self.state.anchor, self.state.check = anchor, None
            return Visit(reached, policy.best, pulse=False)
        u = self.actuators.expected(asked) if reached is None else reached
        if reached is not None or self.limits.max_step is not None:
            policy.arrive(u, self._open_box())
        return Visit(u, centre, self.pulse)

    def _screened(self, visit: Visit | None, y: Array) -> Array:
        """The reading, or NaN if it is stale or a penalty, or was made before the first ask."""
        if visit is None:
            return y * np.nan
        learner, patience = self.learner, 0
        measured = not all(map(math.isnan, y.tolist()))
        self.stale = measured and self.screen.is_stale(visit.point, y) and not learner.is_exact
        if self.stale:  # a slow meter repeats itself wherever the rig is, so do not go back at once
            patience = SEARCHED_DELAYS
        elif measured and self.screen.is_penalty(y):
            self.last_penalty = self.steps
            if isinstance(self.state, Following):
                learner.discard(y)
        elif measured:
            learner.least_noise = self.screen.rounding
            self.edge.read(visit.point)
            return y
        self.misses += 1
        self.edge.missed(visit.point, max(learner.longest_coast, patience))
        return y * np.nan

    def _learn(self, now: Visit, visit: Visit, y: Array, read_back: bool) -> Belief | None:
        """Give the reading of a `visit` to the filters or to the test, and predict the cost."""
        state, learner = self.state, self.learner
        try:
            if isinstance(state, Following):
                self._filter(state, visit, y)
            else:
                learner.history.append(visit.point, y)
                if diagnosis := state.observe(now.point, y, self.timing):
                    self._end_test(state, diagnosis, read_back)
            belief = self._belief()
        except (np.linalg.LinAlgError, ArithmeticError):  # readings at the ends of float64
            belief = None
        if not belief and (learner.gated_filter or learner.modes):
            learner.start_over()
        return belief

    def _filter(self, state: Following, visit: Visit, y: Array) -> None:
        """Update the filters, and let the supervisor judge how well they predicted."""
        before = self.learner.belief(visit.centre) if visit.pulse else None
        innovation = self.learner.observe(visit.point, y, visit.centre)
        if not innovation:
            return
        self.policy.observe(innovation.error)
        if before:
            believed = LocalModel.of(before, self.sensor.features, visit.centre)
            state.judge(visit, y, believed, innovation.error)
        else:
            state.note(innovation, self.screen.rounding)

    def _belief(self) -> Belief | None:
        """The cost that the next ask will meet."""
        belief = self.learner.belief(self.policy.best, self.timing.lead)
        return belief if belief and belief.finite else None

    def _predicted_limits(self) -> PredictedLimits | None:
        return self.outputs.limits(self.policy.best, self.timing.lead) if self.outputs else None

    # Following.

    def _explore(self, state: Following, measured: bool, box: Array | None) -> None:
        """Make the first moves. If they never give a curvature, the rig may not respond."""
        if not (measured and self.limits.has_room):
            return
        self.explored += 1
        samples = self.learner.history.latest(self.explored, suspects=True)
        self.policy.explore(self.steps - 1, samples, self._region(box))
        if self.explored > self.sensor.n + self.timing.delay + _LONGEST_EXPLORATION:
            self._start_test(state.anchor)

    def _follow(
        self,
        state: Following,
        belief: Belief,
        measured: bool,
        box: Array | None,
        outputs: PredictedLimits | None,
    ) -> Array | None:
        """Take the policy's step, and add a probe or a pulse. Give the cost's pull on any stops."""
        policy, lead, region = self.policy, self.timing.lead, self._region(box)
        self.explored = 0
        newton = policy.plan(belief, region.box, lead, outputs)
        policy.advance(newton, belief, region, measured, lead)
        if self.edge.expecting:
            policy.add_probe(self.steps - 1, belief, newton, measured, region.box, outputs)
        if self.sensor.tuning.supervised and self.limits.has_room:
            state.review(policy, newton, self.learner.history, self.learner.horizon)
            if state.check and self.edge.expecting and not self.timing.awaits_pulse:
                self._pulse(state, belief, newton, box, outputs)
            if state.needs_test:
                self._start_test(state.anchor)
            elif self.outputs and outputs and self.outputs.needs_test(policy.best, outputs):
                policy.best = clipped(self.outputs.safe, box)
                self._start_test(state.anchor.restarted_at(policy.best))
        if self.timing.lag and not self.timing.behind_readbacks:
            policy.probe_by(self.timing.overdriven(policy.point - policy.best), box)
        return newton.free - newton.target if newton.constrained else None

    def _pulse(
        self,
        state: Following,
        belief: Belief,
        newton: NewtonStep,
        box: Array | None,
        outputs: PredictedLimits | None,
    ) -> None:
        slope = LocalModel.of(belief, self.sensor.features, self.policy.best).slope
        pulse = state.pulse(self.steps - 1, self.policy, LocalModel(slope, newton.metric))
        if pulse is not None:
            room = self.policy.pulse_by(pulse, box, outputs)
            state.note_room(room)
            self.pulse = room is not Room.NONE

    # Testing.

    def _start_test(self, anchor: Anchor) -> None:
        best = self.policy.best
        self.state = Testing.start(self.sensor, self.limits, self.given_delay, anchor, best)
        self.explored, self.pulse = 0, False
        self.learner.start_over()  # what it learnt from a rig that did not answer is wrong
        if self.outputs:
            self.outputs.doubt_model(best)

    def _move_for_test(
        self, test: Testing, box: Array | None, outputs: PredictedLimits | None
    ) -> None:
        centre = clipped(test.centre, box)
        if outputs:
            centre = outputs.inside(centre, box, clearance=test.size)
        self.policy.hold(centre, test.point(self.steps, centre, box))

    def _end_test(self, test: Testing, found: Diagnosis, read_back: bool) -> None:
        """Adopt the timing that it found, and learn again from its last moves."""
        delay, lag = found.response.delay, found.response.lag
        self.timing = Timing(delay, lag, behind_readbacks=read_back)
        for point in test.points:
            self.timing.pair(Visit(point, test.centre, pulse=False), read_back)
        count = min(len(test.points) - delay, readings_needed(self.sensor), WARM_UP)
        felt = felt_moves(np.array(test.points), delay, lag)[-count:]
        readings = np.array(test.readings[-count:])
        self.learner.relearn(felt, readings, found.response.typical_curvature)
        if self.outputs:
            self.outputs.relearn(felt)
        self.state = Following(
            self.sensor, self.limits, found.anchor, tested=True, trouble=found.trouble
        )

    # Where the rig may go.

    def _open_box(self) -> Array | None:
        """What the rig can reach within the bounds, without the places where readings fail."""
        return within(self.edge.box(), self.actuators.reachable(self.limits.box))

    def _region(self, box: Array | None) -> Region:
        free = self.limits.fully_bounded or not self.sensor.tuning.supervised
        return self.state.anchor.region(box, bounded=free)

    def _retreat(self) -> None:
        """Go back to the last point that gave a reading. If that fails too, look around it."""
        edge, box = self.edge, self.actuators.reachable(self.limits.box)
        good = point = clipped(edge.good, box)
        if edge.outage and edge.run % _SEARCH_EVERY == 0:
            size = min(edge.run / 100, 1.0)
            point = clipped(good + random_move(self.limits.seed, self.steps, len(good), size), box)
        self.policy.hold(good, point)
        self.pulse = False

    def _start_over_at(self, u: Array) -> None:
        """Forget all that the filters and the supervisor have learnt, and ask for u."""
        self.learner.start_over()
        self.policy.hold(u, u)
        self.state, self.pulse = Following(self.sensor, self.limits, Anchor.at(u)), False
