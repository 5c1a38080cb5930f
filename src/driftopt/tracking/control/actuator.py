"""The actuators, as their readbacks show them: reached = ask + an offset that changes slowly.

The offset is taken off the next ask, up to one radius. That serves a miscalibrated readback and
backlash. At an end stop the offset would grow without end, and that is how a stop is found.
"""

from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.control.limits import EVERYWHERE, box_or_none, clipped, within

_OFFSET_RATE = 0.5  # quick enough to find a stop within some steps
_SCATTER_RATE = 0.1  # the scatter is that of about ten readbacks
_ENDLESS = 1.25  # radii: clearly more than is ever corrected
_FAR_OFF = 1.15  # radii between readback and ask: more than a correction or a lean on a stop gives
_PASSED = 0.05  # radii beyond a stop; less may be the readback's noise


@dataclass
class Actuators:
    """`offset` (n,) comes from `count` readbacks, which scatter about it by `variance` (n,).

    `correction` (n,) is the part of it that is allowed for. `stops` is a box, if any were found.
    """

    offset: Array
    variance: Array
    correction: Array
    stops: Array | None = None
    count: int = 0
    last: Array | None = None  # readback
    far_off: int = 0  # readbacks in a row that were too far from the ask

    @classmethod
    def ideal(cls, n: int) -> "Actuators":
        return cls(np.zeros(n), np.zeros(n), np.zeros(n))

    @property
    def miscalibrated(self) -> bool:
        """Whether the readbacks have long been too far off to be believed."""
        return self.far_off > 1 / _SCATTER_RATE

    def observe(self, reached: Array, asked: Array) -> None:
        no_stops = EVERYWHERE * np.ones(len(asked))
        stops = no_stops if self.stops is None else self.stops
        passed = np.array([reached < stops[0] - _PASSED, reached > stops[1] + _PASSED])
        stops = np.where(passed, no_stops, stops)

        gap = float(np.abs(reached - asked).max())
        self.far_off = self.far_off + 1 if gap > _FAR_OFF else 0
        if self.miscalibrated:
            self.offset, self.variance, self.correction = np.zeros((3, len(asked)))
            self.stops = None
            return
        expected = asked + self.correction
        free = (stops[0] < expected) & (expected < stops[1])  # a stop hides the offset
        error = free * (reached - asked - self.offset.clip(-1, 1))
        if self.count:
            self.variance = self.variance + _SCATTER_RATE * free * (error**2 - self.variance)
        self.count += 1
        offset = self.offset + max(_OFFSET_RATE, 1 / self.count) * error

        slow = self.last is not None and np.abs(reached - self.last) < 1
        stopped = np.array([offset > _ENDLESS, offset < -_ENDLESS]) & slow
        self.last = reached
        self.stops = box_or_none(np.sort(np.where(stopped, reached, stops), axis=0))
        self.offset = np.where(stopped.any(axis=0), 0.0, offset)
        # An offset within its own scatter, as of a coarse actuator, is better left alone.
        share = np.maximum(1 - 4 * self.variance / (self.offset**2 + 1e-300), 0)
        self.correction = (share * self.offset).clip(-1, 1)

    def reachable(self, bounds: Array | None) -> Array | None:
        """The box that the rig can reach with asks in these bounds."""
        if bounds is not None and self.count:
            bounds = bounds + self.correction
        return within(self.stops, bounds)

    def expected(self, asked: Array) -> Array:
        """Where the rig has got to, if no readback says."""
        return clipped(asked + self.correction, self.stops) if self.count else asked

    def stopped(self, u: Array) -> Array:
        """−1 or 1 for each variable of u (n,) that is at its lower or upper stop, and else 0."""
        if self.stops is None:
            return np.zeros(len(u))
        return np.asarray(1.0 * (u >= self.stops[1]) - (u <= self.stops[0]))

    def ask_for(self, point: Array, pull: Array | None) -> Array:
        """What to ask, so that the rig gets to `point` (n,).

        It leans on a stop by the `pull` (n,) of the cost, up to a radius, in case that gives way.
        """
        if self.stops is not None and pull is not None:
            side = self.stopped(point)
            point = point + side * (side * pull).clip(0, 1)
        return point - self.correction if self.count else point
