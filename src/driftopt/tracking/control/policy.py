"""The next point, from the belief alone: a cautious Newton step in a trust region, and a probe."""

import math
import operator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from scipy.linalg import lapack

from driftopt.arrays import Array
from driftopt.tracking.belief import Belief
from driftopt.tracking.control.dither import random_signs
from driftopt.tracking.control.limits import Limits, Region, around, clipped
from driftopt.tracking.control.newton import NewtonStep, newton_step
from driftopt.tracking.history import Samples
from driftopt.tracking.measurement.model import MeasurementModel
from driftopt.tracking.outputs.step import PredictedLimits

_SHORTEST_FIRST_MOVE = 0.05  # a bound that leaves less room than this blocks the move
_TRUST_GROWTH = 2.0  # the trust radius is this many times the recent moves
_TRUST_MEMORY = 0.8  # so that one short move does not collapse it, nor one small miss restore it
_DRIFT_MARGIN = 4.0  # recent misses that come off the predicted drift, for each step of a delay
_INFLATION = 1.25  # of reported errors, since the noise and the model are estimates too
_LEAST_ROOM = 0.25  # of a pulse; a shorter one would not show


class Room(Enum):
    """Where the limits leave room for a pulse."""

    NONE = auto()
    ONE_SIDE = auto()
    BOTH_SIDES = auto()


@dataclass
class Policy:
    """`best` (n,) is the estimate of the minimiser, and `point` adds the probe.

    `recent_move` is the length of the recent moves along which the curvature was known.
    `squared_error` is the expected regret of a probed `point`, as a squared distance.
    The last step took the curvature to be `last_stiffness`.
    `recent_miss` is the largest of the recent prediction errors, as a distance.
    """

    sensor: MeasurementModel
    limits: Limits
    best: Array
    point: Array
    last_probe: Array
    recent_move: float = 0.0
    squared_error: float = 0.0
    last_stiffness: float = 0.0
    recent_miss: float = 0.0

    @classmethod
    def at(cls, sensor: MeasurementModel, limits: Limits, u: Array) -> "Policy":
        return cls(sensor, limits, best=u, point=u, last_probe=np.zeros(len(u)))

    def arrive(self, u: Array, box: Array | None) -> None:
        """The rig has got to u, which may not be the `point` that was wanted."""
        probe = np.abs(self.point - self.best)
        self.best = clipped(self.best.clip(u - probe, u + probe), box)

    def resume_at(self, u: Array) -> None:
        """The user has moved the rig to u, so a move of that length is safe."""
        self.recent_move = max(self.recent_move, math.dist(u, self.best))
        self.best = self.point = u

    def hold(self, centre: Array, point: Array) -> None:
        """Stay at `centre`, and ask for a `point` near it that the supervisor chose."""
        self.best, self.recent_move = centre, 0.0
        self.point = self.sensor.features.defined_between(centre, point)

    def probe_by(self, move: Array, box: Array | None) -> None:
        """Ask for this move (n,) from `best`, within the box."""
        self.point = self._allowed(self.best + move, box, None)

    def pulse_by(self, move: Array, box: Array | None, outputs: PredictedLimits | None) -> Room:
        """Ask for this move (n,) from `best`, or for its opposite if that has far more room."""
        points = [self._allowed(self.best + side * move, box, outputs) for side in (1, -1)]
        forward, backward = (abs((point - self.best) @ move) for point in points)
        if max(forward, backward) < _LEAST_ROOM * move @ move:
            return Room.NONE
        self.point = points[0] if 2 * forward > backward else points[1]
        return Room.BOTH_SIDES if 2 * forward > backward else Room.ONE_SIDE

    def keep_within(self, outputs: PredictedLimits, box: Array | None, planned: bool) -> None:
        """Bring `point` within the outputs' limits, and `best` too unless it was `planned` so."""
        if not planned:
            shift = outputs.inside(self.best, box) - self.best
            self.best, self.point = self.best + shift, self.point + shift
        self.point = self._allowed(self.point, box, outputs)

    def explore(self, step: int, samples: Samples, region: Region) -> None:
        """Until there is a belief, make the measurement model's first moves, given its samples."""
        sensor, limits, last = self.sensor, self.limits, self.point
        box = region.box
        signs = random_signs(limits.seed, step * sensor.reads_slope, sensor.n)
        for origin, move, downhill in sensor.first_moves(samples, self.best, signs):
            start = sensor.features.defined_between(self.best, clipped(origin, box))
            self.point = sensor.features.defined_between(start, clipped(start + move, box))
            if box is not None and not downhill and np.array_equal(self.point, last):
                self.point = start  # a bound leaves one side open, and it has just been measured
            if math.dist(self.point, start) > _SHORTEST_FIRST_MOVE:
                self.best = self.point if downhill else start
                return

    def observe(self, error: Array) -> None:
        """Take in the `error` of the prediction on which the last step rested."""
        if self.last_stiffness:
            miss = self.sensor.move_for(math.hypot(*error.tolist()), 0.0, self.last_stiffness)
            self.recent_miss = max(miss, _TRUST_MEMORY * self.recent_miss)

    def plan(
        self, belief: Belief, box: Array | None, lead: int, outputs: PredictedLimits | None
    ) -> NewtonStep:
        """The belief's minimiser in the box, or the step toward it that the `outputs` allow."""
        newton = newton_step(self.sensor, belief, box)
        if outputs is None:
            return newton
        longest = np.full(self.sensor.n, self._trust_radius(belief, lead) / self.sensor.n**0.5)
        if self.limits.max_step is not None:
            longest = np.minimum(longest, self._longest_step(self.limits.max_step))
        return outputs.step(newton, belief.slope_cov, self.best, around(self.best, longest, box))

    def advance(
        self, newton: NewtonStep, belief: Belief, region: Region, measured: bool, lead: int
    ) -> None:
        """Move `best`, whose reading will come `lead` steps late.

        If nothing was `measured`, no trust is earned.
        """
        best = self._within_trust(newton.target, self._trust_radius(belief, lead))
        distance = math.dist(best.tolist(), region.anchor.tolist())
        if distance > region.reach:
            best = region.anchor + (best - region.anchor) * (region.reach / distance)
            best = clipped(best, region.box)
        if measured:
            along_axes = (best - self.best).dot(newton.axes).tolist()
            trusted = math.hypot(*map(operator.mul, along_axes, newton.certainty))
            self.recent_move = max(trusted, _TRUST_MEMORY * self.recent_move)
        self.last_stiffness = math.hypot(*newton.stiffness.tolist()) / len(newton.stiffness) ** 0.5
        self.best = self.point = best
        self.squared_error = 0.0

    def add_probe(
        self,
        step: int,
        belief: Belief,
        newton: NewtonStep,
        measured: bool,
        box: Array | None,
        outputs: PredictedLimits | None,
    ) -> None:
        """Move `point` away from `best`. A probe that was not `measured` is not alternated."""
        if belief.z_cov is not None or not self.sensor.reads_slope:
            self.last_probe = self.last_probe if measured else -self.last_probe
            self.point = self.best + self._probe(step, belief, newton)
        if outputs:
            signs = random_signs(self.limits.seed + 2, step, self.sensor.n)
            self.point = self.point + newton.along_limits(signs * outputs.probe_length)
        if self.point is not self.best:
            self.point = self._allowed(self.point, box, None)

    def errors(self, belief: Belief, newton: NewtonStep) -> Array:
        """Standard errors (n,) of `best`: from the slope, the curvature and the step left to go."""
        root = newton.inverse_root(belief.slope_cov)
        inverse = root @ root.T
        of_slope = np.abs(np.vecdot(inverse @ belief.slope_cov, inverse))
        along_axes = (newton.target - belief.centre) @ newton.axes / newton.stiffness
        of_curvature = newton.axes**2 @ (along_axes**2 * newton.variances)
        return _INFLATION * np.sqrt(of_slope + of_curvature + (newton.target - self.best) ** 2)

    def _allowed(self, point: Array, box: Array | None, outputs: PredictedLimits | None) -> Array:
        """The nearest point in the box, the cost's domain and the outputs' predicted limits."""
        point = clipped(point, box)
        if outputs:
            point = outputs.allowed(point, self.best, box)
        return self.sensor.features.defined_between(self.best, point)

    def _trust_radius(self, belief: Belief, lead: int) -> float:
        """It takes 1 + `lead` steps to see what a move has done, and they share one step's trust.

        The way to the belief's centre is predicted drift, which needs no trust in the curvature.
        But with a delay it may be the loop's own oscillation, which is poorly predicted.
        """
        least = self.sensor.tuning.least_trust_radius
        earned = float(_TRUST_GROWTH ** (1 / (1 + lead)) * self.recent_move)
        predicted = math.dist(belief.centre.tolist(), self.best.tolist())
        predicted -= _DRIFT_MARGIN * lead * self.recent_miss
        shared = least / (1 + self.sensor.tuning.trust_sharing * lead)
        return max(shared, earned, predicted)

    def _within_trust(self, target: Array, radius: float) -> Array:
        """The target, or the point on the way there that the trust radius and `max_step` allow."""
        move, max_step = target - self.best, self.limits.max_step
        share = min(1.0, radius / (math.sqrt(move.dot(move)) or 1.0))
        if max_step is not None:
            share /= max(1.0, share * np.abs(move / self._longest_step(max_step)).max())
        return target if share == 1 else self.best + share * move

    def _longest_step(self, max_step: Array) -> Array:
        return max_step if self.sensor.reads_slope else max_step / 2  # room for the probes

    def _probe(self, step: int, belief: Belief, newton: NewtonStep) -> Array:
        """A move of `tuning.probe` standard errors of the minimiser."""
        tuning, limits = self.sensor.tuning, self.limits
        root = newton.inverse_root(belief.slope_cov)
        regrets, axes, _ = lapack.dsyev(root.T.dot(belief.slope_cov).dot(root))
        errors = root.dot(axes) * (tuning.probe * np.sqrt(np.abs(regrets)))
        signs = random_signs(limits.seed, step, len(self.best))[: len(axes)].dot(axes)
        certainty = newton.certainty
        curvature_error = 1 - sum(certainty) / len(certainty)
        probe = self.last_probe = self.sensor.probe(errors, signs, self.last_probe, curvature_error)
        excess = max(1.0, math.sqrt(probe.dot(probe)) * (1 + 1e-12) / tuning.longest_probe)
        if limits.max_step is not None:
            excess = max(excess, 2 * np.abs(probe / limits.max_step).max())
        probe = probe / excess
        curvature = sum(newton.stiffness.tolist()) / len(axes)
        self.squared_error = abs(sum(regrets.tolist())) / curvature + float(probe.dot(probe))
        return probe
