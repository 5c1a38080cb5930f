"""The tracker's predictors of the next gradient, and which of them to believe.

Fitted modes are exact where the drift is linear; the follower works anywhere. Both run until the
modes have proved themselves, and the follower wakes again when they stop fitting.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from driftopt import storage
from driftopt.arrays import Array
from driftopt.tracking.filter import BLOCK, ModeFilter
from driftopt.tracking.follower import Follower

# Values of `lead`. One step changes it by at most 1.
FULL_LEAD, FAVOURED, UNPROVED, DISTRUSTED = 10.0, 1.0, -2.5, -5.0


@dataclass
class Predictors:
    """The believed one predicts the gradient at the present step as C(x)·`z` + `tilt`.

    `lead` is how much better `modes` has predicted than `follower`, and `challenge` how much
    better a newer fit, `challenger`, than `modes`.
    """

    z: Array
    tilt: Array
    modes: ModeFilter | None = None
    challenger: ModeFilter | None = None
    follower: Follower | None = None
    lead: float = 0.0
    challenge: float = 0.0

    @property
    def ready(self) -> bool:
        return self.modes is not None or self.follower is not None

    @property
    def trusted(self) -> ModeFilter | None:
        return self.modes if self.follower is None or self.lead > 0 else None

    @property
    def clear_win(self) -> bool:
        """Whether the modes are exact, or have half the follower's error."""
        assert self.modes and self.follower
        return self.modes.exact or self.modes.variance < self.follower.variance / 4

    def predict(self, step: int) -> None:
        if modes := self.trusted:
            self.z = modes.parameters(step)
            if self.follower:
                self.tilt = np.zeros(len(self.tilt))
        elif self.follower:
            self.z, self.tilt = self.follower.z, self.follower.forecast

    def believed(self, step: int) -> tuple[Array, Array]:
        """z (p,), and E such that it has covariance EEᵀ."""
        if modes := self.trusted:
            return modes.parameters(step), modes.errors(step)
        assert self.follower
        return self.follower.z, self.follower.root

    def compare(self, step: int, C: Array, y: Array, measured: Array | None) -> tuple[Array, float]:
        """The believed predictor's error (n,), and the least surprise that any predictor feels."""
        trusted, self._compared = self.trusted, []
        for modes in (self.modes, self.challenger):
            if modes:
                z = self.z if modes is trusted else modes.parameters(step)
                if step % BLOCK == 0:
                    modes.note_rounding(C, z, step)
                miss = y - C @ z if measured is None else np.where(measured, y - C @ z, 0.0)
                self._compared.append((modes, miss, modes.compare(step, C, miss, measured)))
        if self.follower is None:
            return self._compared[0][1:]
        miss, surprise = self.follower.compare(C, y, measured)
        self._follower_loss = float(miss @ miss)
        if self.modes and (trusted or self.modes.variance < self.follower.variance):
            _, its_miss, its_surprise = self._compared[0]
            miss, surprise = its_miss if trusted else miss, min(surprise, its_surprise)
        return miss, surprise

    def correct(self, limit: float) -> None:
        """Learn from the sample last compared, and score the predictors on it."""
        for modes, _, surprise in self._compared:
            modes.correct(surprise < limit)
        if self.follower:
            self.follower.correct()
            if self._compared:
                _, miss, surprise = self._compared[0]
                self.lead = _scored(self.lead, float(miss @ miss), self._follower_loss)
                if not surprise < limit:
                    self.lead = min(self.lead, -2.0)
        if self.challenger:
            old, new = (float(miss @ miss) for _, miss, _ in self._compared)
            self.challenge = _scored(self.challenge, new, old)
            if abs(self.challenge) > FULL_LEAD / 2 or self.challenger.seen > 100:
                if self.challenge > 0:
                    self.modes, self.lead = self.challenger, max(self.lead, -1.0)
                self.challenger = None

    def drop_modes(self) -> None:
        self.modes = self.challenger = None

    def let_follower_sleep(self) -> None:
        assert self.modes
        self.modes.proved = self.modes.variance
        self.follower, self.tilt = None, np.zeros(len(self.tilt))

    def to_dict(self) -> dict[str, Any]:
        saved = storage.fields_of(self)
        parts = ("modes", "challenger", "follower")
        return saved | {key: saved[key] and saved[key].to_dict() for key in parts}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Predictors":
        return storage.restored(
            cls,
            saved,
            modes=saved["modes"] and ModeFilter.from_dict(saved["modes"]),
            challenger=saved["challenger"] and ModeFilter.from_dict(saved["challenger"]),
            follower=saved["follower"] and Follower.from_dict(saved["follower"]),
        )


def _scored(lead: float, loss: float, rival_loss: float) -> float:
    """A running score of one predictor over another, in which no single step counts for much."""
    total = loss + rival_loss
    gain = (rival_loss - loss) / total if 0 < total < math.inf else -float(not loss <= rival_loss)
    return max(-FULL_LEAD, min(FULL_LEAD, 0.997 * lead + gain))
