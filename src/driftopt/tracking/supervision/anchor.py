"""How far the tracker may go from the last point at which the plant answered."""

import math
from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array

LEAST_REACH = 3.5  # radii: room to cross a concave shoulder, but not to get lost
_CHECKED_SHARE = 0.7  # of the reach: a check is then urgent, so that it ends before the reach does
_REACH_GROWTH = 2.0  # times the last excursion, so that a far start or a fast drift is followed
_REACH_MEMORY = 0.7  # of the reach, at each check


@dataclass
class Anchor:
    """The tracker stays within `reach` of `point` (n,), and goes back there if the plant is silent.

    The plant last answered at `verified` (n,). That is `point` too, unless the sign is in doubt.
    """

    point: Array
    verified: Array
    reach: float = LEAST_REACH
    steps: int = 0  # since it answered
    excursion: float = 0.0  # the furthest from `verified` in those steps
    held_back: int = 0  # those of them that ended at the limit of the reach

    @classmethod
    def at(cls, u: Array) -> "Anchor":
        return cls(point=u, verified=u)

    @property
    def far(self) -> bool:
        """Whether the tracker has gone so far that a check cannot wait."""
        return self.excursion >= _CHECKED_SHARE * self.reach

    def covers(self, box: Array) -> bool:
        """Whether all of a box (2, n) is within reach, so that the reach holds nothing back."""
        return bool(np.linalg.norm(np.abs(box - self.point).max(axis=0)) < self.reach)

    def holds_back(self, u: Array) -> bool:
        return math.dist(u, self.point) >= self.reach * (1 - 1e-9)

    def step_to(self, u: Array) -> None:
        self.steps += 1
        self.excursion = max(self.excursion, math.dist(u, self.verified))
        self.held_back += self.holds_back(u)

    def move_to(self, u: Array) -> None:
        self.point = u
        self.reach = max(LEAST_REACH, _REACH_GROWTH * self.excursion, _REACH_MEMORY * self.reach)

    def extend(self) -> None:
        self.reach, self.held_back = 2 * self.reach, 0

    def verify(self, u: Array) -> None:
        self.verified, self.steps, self.excursion, self.held_back = u, 0, 0.0, 0
