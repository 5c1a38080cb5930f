"""Tell an outlier from a change: a change is a surprise that the next sample repeats."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from driftopt.arrays import Array

_LONGEST_BURST = 4


class Verdict(Enum):
    USUAL = auto()
    DOUBTED = auto()
    JUMP = auto()  # the optimum is suddenly elsewhere
    BEND = auto()  # it moves on smoothly, but not as predicted


@dataclass
class Gate:
    """`streak` counts surprises in a row, and `last` (n,) is the latest one's prediction error.

    `jumps` is how far jumps have outnumbered outliers. Once they do, a surprise is believed at
    once, as gradient descent would believe it; `hasty` marks that it has just been. A jump is
    `plausible` up to this distance in x; a longer one must outlast a burst of outliers.
    """

    last: Array
    plausible: float
    streak: int = 0
    jumps: float = 0.0
    outliers: int = 0
    hasty: bool = False

    @property
    def limit(self) -> float:
        """Of the surprise: over six standard deviations in one entry, or four in each of many."""
        return 16 + 24 / len(self.last)

    def judge(self, surprise: float, miss: Array, distance: float, stride: float) -> Verdict:
        """`surprise` is the squared error `miss` over its usual size.

        `distance` is that error in x, and `stride` is how far the optimum moves in a step.
        """
        hasty, self.hasty = self.hasty, False
        if hasty and np.linalg.norm(miss + self.last) < 0.5 * np.linalg.norm(self.last):
            self.jumps, self.outliers = min(self.jumps, 0.0) - 3, self.outliers + 1
            return Verdict.JUMP  # back again
        if surprise < self.limit:
            if self.streak:
                self.jumps, self.outliers = max(self.jumps - 1, -5.0), self.outliers + self.streak
                self.streak = 0
            return Verdict.USUAL
        repeated = self.streak > 0 and np.linalg.norm(miss - self.last) < 0.5 * np.linalg.norm(miss)
        plausible = distance < max(self.plausible, 10 * stride)
        self.last, self.streak = miss, self.streak + 1
        if self.streak > 1 and distance < 0.3 * stride:
            self.streak = 0
            return Verdict.BEND
        self.hasty = bool(self.streak == 1 and self.jumps > 0 and plausible)
        sure = self.streak > 1 and plausible and (repeated or distance < 5 * stride)
        if not (self.hasty or sure or self.streak > _LONGEST_BURST):
            return Verdict.DOUBTED
        if self.hasty or repeated:
            self.jumps = min(self.jumps + 1, 3.0)
            self.plausible = max(self.plausible, min(3 * distance, 1e60))
        self.streak = 0
        return Verdict.JUMP
