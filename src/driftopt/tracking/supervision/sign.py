"""Watch for readings of the wrong sign, which lead downhill without ever passing a minimum.

Such a cost is concave where the tracker starts. Far out it often flattens and looks convex again,
with a minimum that always seems just ahead. So the anchor stays behind after a concave stretch, and
on a slope that fades, until a minimum is *bracketed*: the cost is seen to rise further on.
"""

from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.control.limits import Limits
from driftopt.tracking.control.newton import NewtonStep
from driftopt.tracking.measurement.model import MeasurementModel
from driftopt.tracking.supervision.anchor import LEAST_REACH, Anchor
from driftopt.tracking.supervision.response_test import Shape

_STEEPER = 0.02  # the share by which a gradient must grow
_QUIET = 25  # steps without concavity, after which an answer shows a minimum
_SURE = 2.0  # standard errors
# Standard deviations of the innovations from which a pulse has gone uphill. A gradient is read
# directly, but a value's change rests on a prediction.
_UPHILL_GRADIENT, _UPHILL_VALUE = 1.0, 2.5
_BOWL = 0.85  # of the fall: the tail of a negated peak curves far too little to explain so much
_LONGEST_CONCAVE = 4 * LEAST_REACH  # along a saddle or a concave shoulder
_FADED = 3  # steps at the end of the reach with the minimum just ahead


@dataclass
class SignWatch:
    sensor: MeasurementModel
    limits: Limits
    last_gradient: Array
    steepening: bool = True  # as far as gradients have shown; a filter can be wrong about that
    suspect: bool = False  # the tracker has followed a concave or fading slope, to no minimum
    quiet: int = 0  # steps since then
    fading: bool = True  # the minimum seems near, and no bowl would account for the way there
    cornered: int = 0  # steps in a row in a corner of the bounds
    bracketed: bool = False  # a minimum has been, or a bound or a long slope has been met
    rested: bool = False  # it has once been at rest at a minimum
    wrong: bool = False  # a response test found no minimum to go to

    @property
    def lets_go(self) -> bool:
        """Whether the anchor may follow the tracker."""
        return not self.suspect and (self.bracketed or not self.fading)

    def note_gradient(self, travel: Array, y: Array, noise: float) -> None:
        """The gradient y, with this standard deviation, was read at `travel` from the anchor."""
        fall, last_fall = -float(y @ travel), -float(self.last_gradient @ travel)
        self.steepening = not fall <= (1 + _STEEPER) * last_fall
        self.last_gradient = y
        if -fall > _SURE * noise * float(np.linalg.norm(travel)) > 0:
            self.suspect, self.bracketed = False, True  # it points back the way that we came

    def note_pulse(self, move: Array, y: Array, response: Array, noise: float) -> None:
        """A `move` (n,) away from the anchor gave the reading y, a change of `response`."""
        if self.sensor.reads_slope:
            uphill = y @ move > _UPHILL_GRADIENT * noise * np.linalg.norm(move)
        else:
            uphill = response[0] > _UPHILL_VALUE * noise
        if uphill:
            self.suspect, self.bracketed = False, True

    def observe(self, anchor: Anchor, newton: NewtonStep, errors: float, fall: float) -> None:
        """After a step. Values have shown this `fall` since the anchor, which may be 0.

        A curvature counts as negative if it is so by so many standard `errors`.
        """
        travel = anchor.last - anchor.point
        concave = newton.is_concave_along(travel, errors) and self.steepening
        bowl_depth = float(travel.dot(newton.axes) ** 2 @ newton.curvatures) / 2
        self.fading = not (anchor.well_behind or bowl_depth > _BOWL * fall > 0)
        faded = self.fading and not self.bracketed and anchor.held_back > _FADED
        in_corner = self.limits.fully_bounded and self._in_corner(anchor.last)
        self.quiet += 1
        self.cornered = self.cornered + 1 if in_corner else 0
        self.bracketed |= newton.constrained
        if self.rested and self.limits.fully_bounded:
            # Within bounds a concave stretch is harmless, unless it ends in a corner.
            self.suspect = self.cornered > 0 and (concave or self.suspect)
        elif concave or faded:
            self.suspect, self.quiet = True, 0
        elif self.bracketed and anchor.held_back and bowl_depth > 0 and not self.wrong:
            self.suspect &= not anchor.well_behind  # a jump makes the curvature swing for a while

    def judge(self, shape: Shape, anchor: Anchor) -> None:
        """After a response test. The sign is wrong at a peak, or if concavity goes on too long."""
        if not shape.concave:
            self.wrong, self.bracketed = False, True
        elif not self.wrong:
            self.wrong = shape.peaked or anchor.reach >= _LONGEST_CONCAVE
            if self.suspect:  # a minimum may lie beyond the concave stretch
                anchor.extend()

    def note_minimum(self) -> None:
        """The plant has answered with a positive curvature, close to where it last answered."""
        if self.quiet >= _QUIET and self.bracketed:
            self.suspect, self.wrong, self.rested = False, False, True

    def _in_corner(self, u: Array) -> bool:
        return bool(np.any(u == self.limits.bounds, axis=0).all())
