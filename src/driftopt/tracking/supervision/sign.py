"""Watch for readings of the wrong sign, which make the cost concave where the tracker starts.

Far out, a negated cost often flattens and looks convex again. So after a concave stretch the anchor
stays where it was, until the tracker has come to rest at a minimum.
"""

from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.control.limits import Limits
from driftopt.tracking.control.newton import NewtonStep

_STEEPER = 0.02  # the share by which a gradient must grow
_QUIET = 25  # steps without concavity, after which an answer shows a minimum
_SURE = 2.0  # standard errors


@dataclass
class SignWatch:
    limits: Limits
    last_gradient: Array
    steepening: bool = True  # as far as gradients have shown; a filter can be wrong about that
    suspect: bool = False  # the tracker has followed a concave cost, and not rested since
    quiet: int = 0  # steps since then
    cornered: int = 0  # steps in a row in a corner of the bounds
    rested: bool = False  # it has once been at rest at a minimum
    wrong: bool = False  # a response test found no minimum to go to

    def note_gradient(self, travel: Array, y: Array, noise: float) -> None:
        """The gradient y, with this standard deviation, was read at `travel` from the anchor."""
        fall, last_fall = -float(y @ travel), -float(self.last_gradient @ travel)
        self.steepening = not fall <= (1 + _STEEPER) * last_fall
        self.last_gradient = y
        if -fall > _SURE * noise * float(np.linalg.norm(travel)) > 0:
            self.suspect = False  # it points back the way that we came, so a minimum lies behind us

    def observe(self, best: Array, travel: Array, newton: NewtonStep, errors: float) -> None:
        """The tracker is at `best`, which is `travel` from the anchor.

        A curvature counts as negative if it is so by this many standard `errors`.
        """
        concave = newton.is_concave_along(travel, errors)
        concave &= self.steepening
        self.quiet += 1
        self.cornered = (
            self.cornered + 1 if self.limits.fully_bounded and self._in_corner(best) else 0
        )
        if self.rested and self.limits.fully_bounded:
            # Within bounds a concave stretch is harmless, unless it ends in a corner.
            self.suspect = self.cornered > 0 and (concave or self.suspect)
        elif concave:
            self.suspect, self.quiet = True, 0

    def note_minimum(self) -> None:
        """The plant has answered with a positive curvature, close to where it last answered."""
        if self.quiet >= _QUIET:
            self.suspect, self.wrong, self.rested = False, False, True

    def _in_corner(self, u: Array) -> bool:
        return bool(np.any(u == self.limits.bounds, axis=0).all())
