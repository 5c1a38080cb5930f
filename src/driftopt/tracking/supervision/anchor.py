"""The last point that is known to be good, and how far from it the tracker may go."""

import math
from dataclasses import dataclass, replace

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.control.limits import EVERYWHERE, Region, within

_REACH = 4.0  # radii: room to cross a concave shoulder, but not to get lost
_FAR = 0.7  # of the reach: a check that starts there can end before the reach does
_KEPT_REACH = 0.9  # at each check, so that a wide swing need not earn it anew


@dataclass(frozen=True)
class Anchor:
    """The tracker stays within `reach` of `point` (n,), unless every variable is bounded.

    It is `confirmed` once a check has found a minimum. `held` (n,) is 1 for a variable that stays
    at the point because it does not respond. `effect` (n,) is 1 for one that has answered, −1 for
    one that has only ever failed to, and otherwise 0.
    """

    point: Array
    held: Array
    effect: Array
    reach: float = _REACH
    confirmed: bool = False

    @classmethod
    def at(cls, u: Array) -> "Anchor":
        return cls(u, held=np.zeros(len(u)), effect=np.zeros(len(u)))

    @property
    def stakes(self) -> float:
        """What a test puts at risk: 1 at first, and more after a minimum or a long way."""
        return self.reach / _REACH * (1.5 if self.confirmed else 1.0)

    def is_far_from(self, u: Array) -> bool:
        return math.dist(u.tolist(), self.point.tolist()) > _FAR * self.reach

    def moved_to(self, u: Array, axis: int) -> "Anchor":
        """A check has found a minimum at u. It vouches only for its own variable."""
        point = self.point.copy()
        point[axis] = u[axis]
        way = math.dist(u, self.point) if self.is_far_from(u) else abs(u - self.point)[axis]
        reach = max(_REACH, 2 * float(way), _KEPT_REACH * self.reach)
        return replace(self, point=point, reach=reach, confirmed=True)

    def restarted_at(self, u: Array) -> "Anchor":
        return replace(self, point=u, reach=_REACH)

    def reaching(self, reach: float) -> "Anchor":
        return replace(self, reach=max(self.reach, reach))

    def with_effect(self, axis: int, effect: int) -> "Anchor":
        effects = self.effect.copy()
        effects[axis] = effect
        return replace(self, effect=effects)

    def region(self, box: Array | None, bounded: bool) -> Region:
        """The part of a box in which the policy may move."""
        if any(self.held.tolist()):
            box = within(np.where(self.held, self.point, EVERYWHERE), box)
        return Region(box, self.point, math.inf if bounded else self.reach)
