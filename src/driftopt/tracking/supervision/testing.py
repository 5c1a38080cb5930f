"""The state in which the feedback is off: random moves about one point, until the rig responds."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.control.dither import random_move
from driftopt.tracking.control.limits import LONGEST_PROBE, Limits, clipped
from driftopt.tracking.measurement.model import MeasurementModel
from driftopt.tracking.supervision.anchor import Anchor
from driftopt.tracking.supervision.response import (
    SEARCHED_DELAYS,
    Response,
    identify_response,
    readings_needed,
)
from driftopt.tracking.supervision.timing import Timing

_SIZES = (0.4, 0.6, 0.9, LONGEST_PROBE)  # of the moves, in each window that has shown nothing
_SIGNIFICANT = 6.0  # standard errors, since it looks often and at many timings; half for a detail
_HOLD = 2  # steps for each move, once a window has shown nothing
_LOOK_EVERY = 4  # readings
_WINDOWS = 8  # that are kept, for a response that is weak beside the noise


class Trouble(StrEnum):
    """What a test has found wrong."""

    NONE = "none"
    NO_RESPONSE = "no response"
    NOT_MOVED = "not moved"
    CONCAVE = "concave"


class Diagnosis(NamedTuple):
    """The rig's `response`, the `anchor` to go on from, and any `trouble` that remains."""

    response: Response
    anchor: Anchor
    trouble: Trouble


@dataclass
class Testing:
    """A test about `centre` (n,). `suspects` (n,) is 1 for a variable that ought to respond.

    `points` are where the rig has been, `readings` what was told at those steps, and `count` how
    many of its steps had one. A *window* is as many readings as the regression needs.
    """

    sensor: MeasurementModel
    limits: Limits
    given_delay: int
    anchor: Anchor
    centre: Array
    suspects: Array
    points: list[Array] = field(default_factory=list)
    readings: list[Array] = field(default_factory=list)
    count: int = 0
    trouble: Trouble = Trouble.NONE

    def __post_init__(self) -> None:
        self._window = readings_needed(self.sensor)
        first, last = self.given_delay - SEARCHED_DELAYS, self.given_delay + SEARCHED_DELAYS
        self._delays = range(max(first, 0), last + 1)

    @classmethod
    def start(
        cls, sensor: MeasurementModel, limits: Limits, delay: int, anchor: Anchor, best: Array
    ) -> "Testing":
        """Inside full bounds the tracker's `best` point is safe, and may be far the better one."""
        strayed = np.abs(best - anchor.point) > 1
        suspects = 1.0 * (strayed | (anchor.held > 0) | (anchor.effect > 0))
        inside = limits.fully_bounded and not limits.is_corner(best)
        return cls(sensor, limits, delay, anchor, best if inside else anchor.point, suspects)

    @property
    def _windows(self) -> int:
        """How many whole windows have come that are of our moves, whatever the delay."""
        return max(self.count - self._delays[-1], 0) // self._window

    @property
    def size(self) -> float:
        """The root mean square length of its moves."""
        return _SIZES[min(self._windows, len(_SIZES) - 1)]

    def point(self, step: int, centre: Array, box: Array | None) -> Array:
        """Where to ask next, about a `centre`. A move that would leave the box is mirrored."""
        step -= step % _HOLD if self._windows else 0  # a slow rig can follow a move that is held
        move = random_move(self.limits.seed, step, self.sensor.n, self.size)
        if self.limits.max_step is not None:  # the next move may be to the other side
            move = move.clip(-self.limits.max_step / 2, self.limits.max_step / 2)
        inside = clipped(centre + move, box) == centre + move
        return clipped(centre + np.where(inside, move, -move), box)

    def observe(self, u: Array, y: Array, timing: Timing) -> Diagnosis | None:
        """The rig is at u, and y was told. A diagnosis ends the test."""
        kept = _WINDOWS * self._window + self._delays[-1]
        self.points, self.readings = [*self.points[-kept:], u], [*self.readings[-kept:], y]
        if np.isnan(y).all():
            return None
        self.count += 1
        if not self._windows or self.count % _LOOK_EVERY:
            return None
        moves, in_use = np.array(self.points) - self.centre, (timing.delay, timing.lag)
        for readings in self._spans():
            response = identify_response(self.sensor, moves, readings, self._delays, in_use)
            # Few readings give a poor estimate of the noise, and so many false alarms.
            if response.joint_evidence > _SIGNIFICANT * (1 + self._window / len(readings)) ** 0.5:
                return self._diagnosis(response)
        self._note_silence()
        return None

    def _spans(self) -> list[Array]:
        """The latest window, which shows a fault's end, and now and then all the readings."""
        every = np.array(self.readings[self._delays[-1] :])
        measured = np.flatnonzero(~np.isnan(every).all(axis=1))[-self._window :]
        latest = every[measured[0] :]
        is_due = self.count % _LOOK_EVERY**2 == 0 and len(every) > len(latest)
        return [latest, every] if is_due else [latest]

    def _diagnosis(self, response: Response) -> Diagnosis | None:
        # A cost that has been concave must be clearly convex before the verdict changes.
        concave = response.is_concave(-1 if self.trouble is Trouble.CONCAVE else _SIGNIFICANT / 2)
        if concave and not self.limits.fully_bounded:  # going downhill would never end
            self.trouble = Trouble.CONCAVE
            return None
        evidence = response.evidence
        silent = response.moved & (evidence < _SIGNIFICANT / 2)
        if evidence.max() < 2 * _SIGNIFICANT:  # so a silent variable may be only a little softer
            if np.any(silent * self.suspects) and self._windows < 2:
                return None
            silent[:] = False
        held = silent * self.suspects
        effect = np.select([evidence > _SIGNIFICANT, silent > held], [1, -1], self.anchor.effect)
        anchor = replace(self.anchor.restarted_at(self.centre), held=held, effect=effect)
        return Diagnosis(response, anchor, Trouble.CONCAVE if concave else Trouble.NONE)

    def _note_silence(self) -> None:
        """Name the trouble, at once if the rig has answered in the past."""
        if self.trouble is Trouble.CONCAVE:
            return
        if not np.ptp(self.points[-self._window :], axis=0).max() > _SIZES[0] / 10:
            self.trouble = Trouble.NOT_MOVED
        elif self.anchor.confirmed or self._windows > 1:
            self.trouble = Trouble.NO_RESPONSE
        if self._windows >= _WINDOWS and not np.array_equal(self.centre, self.anchor.point):
            # The tracker may have run to where the cost is flat.
            self.centre, self.points, self.readings, self.count = self.anchor.point, [], [], 0
