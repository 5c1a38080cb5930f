"""Whether a large innovation is a jump of the optimum or an outlier: the next reading decides.

This is multiple-hypothesis tracking with two hypotheses and a depth of one step.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.belief import Innovation
from driftopt.tracking.filtering.two_stage import Comparison, TwoStageFilter

_PLAUSIBLE_JUMP = 10.0  # radii; a longer one must repeat, and each repeat multiplies this by itself
_RARE_PAIR = 16.0  # two outliers in a row must explain the readings this much better than a jump
_LEAST_ODDS = 0.7  # in favour of a jump, from which it is followed at once
_EVEN_JUMP = 3.0  # radii; a longer one needs odds in proportion
_LONG_MOVE = 0.3  # radii; after such a move of our own, the features have probably failed
_SHARE_RATE = 0.3  # the share of jumps follows the last three or so large innovations


@dataclass
class JumpShare:
    """The `share` of recent large innovations that proved to be lasting changes."""

    share: float = 0.5

    def count(self, lasted: bool) -> None:
        self.share += _SHARE_RATE * (lasted - self.share)

    @property
    def odds(self) -> float:
        return self.share / (1 - self.share + 1e-9)


class Outcome(NamedTuple):
    """A reading's `innovation`; whether it is `suspect`; and whether the one before `jumped`."""

    innovation: Innovation | None
    suspect: bool
    jumped: bool


@dataclass
class JumpGate:
    """After a large innovation there are two filters: one has learnt from it, one has skipped it.

    The policy goes by `filter`, which is the first if `following`. `rival` is the other.
    `implausible` counts the readings in a row that were too far off to be tried as jumps.
    """

    filter: TwoStageFilter
    rival: TwoStageFilter | None = None
    following: bool = False
    implausible: int = 0

    def observe(
        self,
        u: Array,
        y: Array,
        centre: Array,
        jumps: JumpShare,
        *,
        learn_curvature: bool,
        least_noise: float,
    ) -> Outcome:
        """Take in the reading y at u, made while our estimate was `centre`."""
        if np.isnan(y).all():
            for each in filter(None, (self.filter, self.rival)):
                each.skip()
            return Outcome(None, suspect=False, jumped=False)
        comparison, jumped = self.filter.compare(u, y, centre), False
        if self.rival:
            comparison, jumped = self._choose(
                comparison, self.rival, self.rival.compare(u, y, centre)
            )
            jumps.count(jumped)
        innovation, gated = comparison.innovation, self.filter.sensor.tuning.gate_outliers
        move = float(np.linalg.norm(comparison.prediction.move))
        size = math.sqrt(innovation.mean_square / self.filter.curvature.peak) / max(move, 1.0) ** 2
        if gated and innovation.large and not size < _PLAUSIBLE_JUMP ** (1 + self.implausible):
            self.implausible += 1
            self.filter.skip()
            return Outcome(innovation, suspect=True, jumped=jumped)

        self.implausible = 0
        suspect = gated and innovation.large and not jumped
        if suspect:
            self.rival = self.filter.copy()
            self.rival.skip()
        self.filter.update(comparison, learn_curvature, least_noise)
        if self.rival:
            self.following = move >= _LONG_MOVE or jumps.odds >= max(_LEAST_ODDS, size / _EVEN_JUMP)
            if not self.following:
                self.filter, self.rival = self.rival, self.filter
        return Outcome(innovation, suspect, jumped)

    def _choose(
        self, own: Comparison, rival: TwoStageFilter, other: Comparison
    ) -> tuple[Comparison, bool]:
        """Keep the filter that predicted better. Give its comparison, and whether it had jumped."""
        if_jump, if_outlier = (own, other) if self.following else (other, own)
        handicap = _RARE_PAIR if if_outlier.innovation.large else 1.0
        jumped = if_jump.innovation.mean_square < handicap * if_outlier.innovation.mean_square
        if jumped != self.following:
            self.filter = rival
        self.rival = None
        return if_jump if jumped else if_outlier, jumped
