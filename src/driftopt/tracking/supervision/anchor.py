"""How far the tracker may go from the last point at which the plant answered."""

import math
from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array

LEAST_REACH = 3.5  # radii: room to cross a concave shoulder, but not to get lost
_CHECKED_SHARE = 0.7  # of the reach: a check is then urgent, so that it ends before the reach does
_REACH_GROWTH = 2.0  # times the way gone and still to go, so that a fast drift is followed
_REACH_MEMORY = 0.7  # of the reach, at each check
_WELL_BEHIND = 0.7  # radii; on the tail of a negated peak, the minimum seems about 0.4 ahead
_UNCHECKED = 2.0  # radii that a variable may have gone, for another's answer to move the anchor
_VOUCHING_SHARE = 0.4  # beyond that, the other must have gone this share as far
_WELL_BEYOND = 1.5  # first reaches: only a slope can have led so far before any answer
_BACK = 0.25  # of that distance: more than an overshoot of the minimum would undo
_JITTER = 0.5  # radii of a step in one variable, which noise alone may cause
_TRAVEL_MEMORY = 0.98  # so that an occasional long step does not add up


@dataclass
class Anchor:
    """The tracker stays within `reach` of `point` (n,), and goes back there if the plant is silent.

    The plant last answered at `verified` (n,). That is `point` too, unless the sign is in doubt.
    The tracker's `last` point (n,) was `behind` the minimiser of its belief by this distance.
    """

    point: Array
    verified: Array
    last: Array
    behind: float = 0.0
    reach: float = LEAST_REACH
    steps: int = 0  # since it answered
    excursion: float = 0.0  # the furthest from `verified` in those steps
    travel: float = 0.0  # the sum of their lengths, beyond what noise causes
    held_back: int = 0  # those that ended at the limit of the reach, less those since that did not

    @classmethod
    def at(cls, u: Array) -> "Anchor":
        return cls(point=u, verified=u, last=u)

    @property
    def far(self) -> bool:
        """Whether the tracker has gone so far that a check cannot wait."""
        return self.excursion >= _CHECKED_SHARE * self.reach

    @property
    def restless(self) -> bool:
        """Whether the tracker has been swinging to and fro within its reach."""
        return self.travel > self.reach

    @property
    def came_back(self) -> bool:
        """Whether the tracker has been beyond its first reach, and is now back near the anchor."""
        near = math.dist(self.last, self.verified) < _BACK * self.excursion
        return near and self.excursion > _WELL_BEYOND * LEAST_REACH

    @property
    def well_behind(self) -> bool:
        """Whether the minimiser seems further on than on the flat tail of a negated peak."""
        return self.behind > _WELL_BEHIND

    def covers(self, box: Array) -> bool:
        """Whether all of a box (2, n) is within reach, so that the reach holds nothing back."""
        return bool(np.linalg.norm(np.abs(box - self.point).max(axis=0)) < self.reach)

    def holds_back(self, u: Array) -> bool:
        return math.dist(u, self.point) >= self.reach * (1 - 1e-9)

    def is_vouched_for(self, u: Array, axis: int) -> bool:
        """Whether this variable's answer at u shows that the way there was not a dead one's."""
        travel = np.abs(u - self.point)
        return bool(travel.max() <= max(_UNCHECKED, travel[axis] / _VOUCHING_SHARE))

    def step_to(self, u: Array, target: Array) -> None:
        """The tracker has moved to u, on the way to the minimiser `target` of its belief."""
        stride = float(np.abs(u - self.last).max())
        self.travel = _TRAVEL_MEMORY * self.travel + max(stride - _JITTER, 0.0)
        self.last, self.behind = u, math.dist(u, target)
        self.steps += 1
        self.excursion = max(self.excursion, math.dist(u, self.verified))
        self.held_back = self.held_back + 1 if self.holds_back(u) else max(self.held_back - 1, 0)

    def move_to(self, u: Array) -> None:
        wanted = self.excursion + min(self.behind, self.reach)
        self.point, self.held_back = u, 0
        self.reach = max(LEAST_REACH, _REACH_GROWTH * wanted, _REACH_MEMORY * self.reach)

    def extend(self) -> None:
        self.reach, self.held_back = 2 * self.reach, 0

    def verify(self, u: Array) -> None:
        self.verified = self.last = u
        self.steps, self.excursion, self.travel = 0, 0.0, 0.0
