"""Readings that fail: go back to where they last came, and feel for the edge from there.

After a run of misses, each variable that has moved gets a *fence* at its last good value. Whenever
the rig presses on a fence, the fence opens by a trial step. A reading doubles that step, and a miss
halves it, so fences that were not to blame soon go, and the others stay at the edge.
"""

from dataclasses import dataclass, field

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.control.limits import UNLIMITED

_FEWEST_MISSES = 3  # in a row that are no chance, unless the readings have had longer gaps
_LONG_GAP = 15  # misses in a row
_GAP_MEMORY = 0.99  # of the longest gap, for each reading
_SHORTEST_TRIAL, _LONGEST_TRIAL = 0.02, 1.0  # radii; a fence that opens further is taken away
_REST = 10  # readings after a miss at the edge, so that few are wasted
_CONFIRMED = 3  # trial steps in a row that fail, after which a fence is taken for the edge


@dataclass
class Fence:
    """Readings came up to sign·u[axis] = `safe`. After `rest` more, it opens by `trial`."""

    axis: int
    sign: float
    safe: float
    trial: float
    rest: int
    misses: int = 0

    @property
    def limit(self) -> float:
        return self.safe if self.rest else self.safe + self.trial

    def beyond(self, u: Array) -> float:
        """How far u lies past the safe value."""
        return float(self.sign * u[self.axis] - self.safe)


@dataclass
class FailureEdge:
    """`good` (n,) is the last point that gave a reading, and `run` counts the misses since.

    `at_good` counts those that came after the rig had gone back there. `longest_gap` is the longest
    recent run that had nothing to do with the place.
    """

    good: Array
    fences: list[Fence] = field(default_factory=list)
    run: int = 0
    at_good: int = 0
    longest_gap: float = 0.0
    retreating: bool = False  # the misses have gone on for longer than their gaps usually do

    @property
    def outage(self) -> bool:
        """Whether going back has not helped, so that the sensor itself has failed."""
        return self.at_good >= _FEWEST_MISSES

    @property
    def expecting(self) -> bool:
        """Whether the next step may well have a reading: this gap is no longer than is usual."""
        return self.run <= self.longest_gap

    @property
    def blind(self) -> bool:
        """Whether the readings have failed for so long that the user must be told."""
        return self.run >= max(_LONG_GAP, 2 * self.longest_gap)

    def pressed(self, u: Array) -> list[int]:
        """The variables in which u stands at a confirmed edge."""
        confirmed = (fence for fence in self.fences if fence.misses >= _CONFIRMED)
        return [fence.axis for fence in confirmed if fence.beyond(u) > -_SHORTEST_TRIAL]

    def box(self) -> Array | None:
        if not self.fences:
            return None
        box = np.outer([-UNLIMITED, UNLIMITED], np.ones(len(self.good)))
        for fence in self.fences:
            box[int(fence.sign > 0), fence.axis] = fence.sign * fence.limit
        return np.sort(box, axis=0)

    def read(self, u: Array) -> None:
        """A reading came from u."""
        by_place = self.retreating and not self.at_good
        gap = 0 if by_place else self.run
        self.longest_gap = max(float(gap), _GAP_MEMORY * self.longest_gap)
        self.good, self.run, self.at_good, self.retreating = u, 0, 0, False
        for fence in self.fences:
            beyond = fence.beyond(u)
            if beyond > fence.trial / 2:
                fence.trial, fence.misses = 2 * fence.trial, 0
            fence.safe += max(beyond, 0.0)
            fence.rest = max(fence.rest - 1, 0)
        if self.fences:
            self.fences = [fence for fence in self.fences if fence.trial <= _LONGEST_TRIAL]

    def missed(self, u: Array, patience: int) -> None:
        """No reading came from u. The forecast can do without readings for `patience` steps."""
        on_trial = [fence for fence in self.fences if fence.beyond(u) > 1e-9]
        self.run += 1
        if self.retreating:
            self.at_good += bool(np.abs(u - self.good).max() < _SHORTEST_TRIAL)
            if self.outage:
                self.fences = []
        elif on_trial:
            self.run -= 1  # this miss has its explanation
            for turn, fence in enumerate(on_trial):  # they reopen in turn, to tell them apart
                fence.trial = max(min(fence.trial, fence.beyond(u)) / 2, _SHORTEST_TRIAL)
                fence.rest = _REST if len(on_trial) == 1 else 1 + 2 * turn
                fence.misses += len(on_trial) == 1
        elif self.run >= max(_FEWEST_MISSES, 2 * self.longest_gap + 2, patience):
            self.retreating = True
            self._fence_off(u)

    def _fence_off(self, u: Array) -> None:
        for turn, axis in enumerate(np.flatnonzero(u != self.good).tolist()):
            move = float(u[axis] - self.good[axis])
            sign, trial = float(np.sign(move)), min(max(abs(move) / 4, _SHORTEST_TRIAL), 0.25)
            self.fences = [old for old in self.fences if (old.axis, old.sign) != (axis, sign)]
            self.fences.append(Fence(axis, sign, sign * self.good[axis], trial, rest=1 + 2 * turn))
