"""The next point, from the belief alone: a cautious Newton step in a trust region, and a probe."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from driftopt.arrays import Array
from driftopt.tracking.belief import Belief
from driftopt.tracking.control.dither import random_signs
from driftopt.tracking.control.limits import Limits, Region, box_or_none, clipped, within
from driftopt.tracking.control.newton import NewtonStep, nearest_in_box, newton_step
from driftopt.tracking.control.stops import ActuatorStops
from driftopt.tracking.history import Samples
from driftopt.tracking.measurement.model import MeasurementModel

_SHORTEST_FIRST_MOVE = 0.05  # a bound that leaves less room than this blocks the move
_TRUST_GROWTH = 2.0  # the trust radius is this many times the recent moves
_TRUST_MEMORY = 0.8  # so that one short move does not collapse it, nor one small miss restore it
_AFTER_OVERSHOOT = 0.7  # of the move that overshot: most of the way back, and yet less each time
_DRIFT_MARGIN = 4.0  # recent misses that come off the predicted drift, for each step of a delay
_INFLATION = 1.25  # of reported errors, since the noise and the model are estimates too


@dataclass
class Policy:
    """`best` (n,) is the estimate of the minimiser, and `point` adds the probe.

    `recent_move` is the length of the recent moves along which the curvature was known.
    `squared_error` is the expected regret of a probed `point`, as a squared distance.
    `last_move` is the length of the last step, which took the curvature to be `last_stiffness`.
    `recent_miss` is the largest of the recent prediction errors, as a distance.
    """

    sensor: MeasurementModel
    limits: Limits
    stops: ActuatorStops
    best: Array
    point: Array
    last_probe: Array
    recent_move: float = 0.0
    squared_error: float = 0.0
    last_move: float = 0.0
    last_stiffness: float = 0.0
    overshot: bool = False
    recent_miss: float = 0.0

    @classmethod
    def at(cls, sensor: MeasurementModel, limits: Limits, u: Array) -> "Policy":
        stops = ActuatorStops(limits, box_or_none(limits.bounds), reached=u)
        return cls(sensor, limits, stops, best=u, point=u, last_probe=np.zeros(len(u)))

    def arrive(self, u: Array, asked: Array | None) -> None:
        """The rig is at u, although the point `asked` for may have been another, or none."""
        if asked is None:
            probe = np.zeros(len(u))
            self.recent_move = max(self.recent_move, math.dist(u, self.stops.reached))
        else:
            probe = np.abs(self.point - self.best)
            self.stops.observe(u, asked)
        self.best = self.best.clip(u - probe, u + probe).clip(*self.limits.bounds)
        self.stops.reached = u

    def hold(self, centre: Array, point: Array) -> None:
        """Stay at `centre`, and ask for a `point` near it that the supervisor chose."""
        self.best, self.recent_move, self.last_move, self.overshot = centre, 0.0, 0.0, False
        self.point = self.sensor.features.defined_between(centre, point)

    def probe_by(self, move: Array, box: Array | None) -> None:
        """Ask for this move (n,) from `best`, within the box, in place of the usual probe."""
        self.point = self.sensor.features.defined_between(self.best, clipped(self.best + move, box))

    def explore(self, step: int, samples: Samples, region: Region) -> None:
        """Until there is a belief, make the measurement model's first moves, given its samples."""
        sensor, limits, last = self.sensor, self.limits, self.point
        box = within(region.box, box_or_none(limits.bounds))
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
        """A long move overshot if the next prediction's `error` is worth a longer one."""
        tuning = self.sensor.tuning
        if not (self.last_stiffness and error.any()):
            return
        miss = self.sensor.move_for(float(np.linalg.norm(error)), 0.0, self.last_stiffness)
        self.recent_miss = max(miss, _TRUST_MEMORY * self.recent_miss)
        if self.last_move > tuning.least_trust_radius:
            self.overshot = miss > tuning.overshoot * self.last_move

    def decide(self, belief: Belief, region: Region, measured: bool, lead: int) -> NewtonStep:
        """Move `best`, whose reading will come `lead` steps late.

        If nothing was `measured`, no trust is earned.
        """
        sensor = self.sensor
        newton = newton_step(sensor, belief, self.box(region))
        best = self._within_trust(newton.target, self._trust_radius(belief.centre, lead))
        distance = math.dist(best, region.anchor)
        if distance > region.reach:
            best = region.anchor + (best - region.anchor) * (region.reach / distance)
            best = clipped(best, self.box(region))

        certainty = newton.certainty
        if self.overshot:
            self.recent_move, self.overshot = 0.0, False
        if measured:
            trusted = math.hypot(*((best - self.best).dot(newton.axes) * certainty).tolist())
            self.recent_move = max(trusted, _TRUST_MEMORY * self.recent_move)
        self.last_move = math.dist(best, self.best)
        self.last_stiffness = math.hypot(*newton.stiffness.tolist()) / math.sqrt(len(certainty))
        self.best = self.point = best
        self.squared_error = 0.0
        return newton

    def add_probe(self, step: int, belief: Belief, newton: NewtonStep, measured: bool) -> None:
        """Move `point` away from `best`. A probe that was not `measured` is not alternated."""
        if belief.z_cov is None and self.sensor.reads_slope:
            return
        if not measured:
            self.last_probe = -self.last_probe
        self.point = self.best + self._probe(step, belief, newton)

    def confine(self, newton: NewtonStep, region: Region) -> None:
        """Keep `point` within the region and the cost's domain, but let it lean on any stops."""
        point = self._leaning_on_stops(newton) if newton.constrained else self.point
        self.point = self.sensor.features.defined_between(self.best, clipped(point, region.box))

    def box(self, region: Region) -> Array | None:
        """The bounds, narrowed by the actuators' stops and by the supervisor."""
        return within(region.box, self.stops.box)

    def errors(self, belief: Belief, region: Region) -> Array:
        """Standard errors (n,) of `best`: from the slope, the curvature and the step left to go."""
        newton = newton_step(self.sensor, belief, self.box(region))
        root = newton.inverse_root(belief.slope_cov)
        inverse = root @ root.T
        of_slope = np.abs(np.vecdot(inverse @ belief.slope_cov, inverse))
        along_axes = (newton.target - belief.centre) @ newton.axes / newton.stiffness
        of_curvature = newton.axes**2 @ (along_axes**2 * newton.variances)
        return _INFLATION * np.sqrt(of_slope + of_curvature + (newton.target - self.best) ** 2)

    def _trust_radius(self, centre: Array, lead: int) -> float:
        """It takes 1 + `lead` steps to see what a move has done, and they share one step's trust.

        The way to the belief's `centre` is predicted drift, which needs no trust in the curvature.
        But with a delay it may be the loop's own oscillation, which is poorly predicted.
        """
        least = self.sensor.tuning.least_trust_radius
        if self.overshot:
            return max(least, _AFTER_OVERSHOOT * self.last_move)
        earned = float(_TRUST_GROWTH ** (1 / (1 + lead)) * self.recent_move)
        predicted = math.dist(centre, self.best) - _DRIFT_MARGIN * lead * self.recent_miss
        shared = least / (1 + self.sensor.tuning.trust_sharing * lead)
        return max(shared, earned, predicted)

    def _within_trust(self, target: Array, radius: float) -> Array:
        """The target, or the point on the way there that the trust radius and `max_step` allow."""
        move, max_step = target - self.best, self.limits.max_step
        share = min(1.0, radius / (math.sqrt(move.dot(move)) or 1.0))
        if max_step is not None:
            allowed = max_step if self.sensor.reads_slope else max_step / 2  # room for the probes
            share /= max(1.0, share * np.abs(move / allowed).max())
        return target if share == 1 else self.best + share * move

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

    def _leaning_on_stops(self, newton: NewtonStep) -> Array:
        """The point, pushed up to a radius past each actuator's stop in case it has given way."""
        stopped = self.stops.holding(self.best)
        if not stopped.any():
            return self.point
        wanted = nearest_in_box(newton.metric, newton.free, *self.limits.bounds) - self.best
        if not self.sensor.reads_slope:  # the probes away from the stop are needed
            stopped &= (self.point - self.best) * wanted >= 0
        return np.where(stopped & (wanted != 0), self.best + np.clip(wanted, -1, 1), self.point)
