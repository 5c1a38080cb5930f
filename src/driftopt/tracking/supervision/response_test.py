"""The response test: hold one point, probe around it at random, and go on until the plant answers.

It is judged on the latest readings, which notices a plant that has come back, and on all of them,
which finds a response that is weak beside the noise. If nothing shows, the probes grow. A value
near the optimum shows only their square, so for a while its probes are *bumps*: one variable at a
time makes long moves with rests between them, and holds them so that a slow rig can follow.
"""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array, rms
from driftopt.tracking.control.dither import bump, random_move
from driftopt.tracking.control.limits import LONGEST_PROBE, Limits, clipped
from driftopt.tracking.measurement.model import MeasurementModel
from driftopt.tracking.supervision.pulse import LONG_PULSE
from driftopt.tracking.supervision.response import (
    SEARCHED_DELAYS,
    Response,
    felt_moves,
    identify_response,
    readings_needed,
)

_SIGNIFICANT = 5.5  # standard errors: a test is judged often, and at twenty timings
_SURE = 3.0  # standard errors that settle the sign of a curvature, or that hint at a response
_ABSENT = 0.2  # a response that is surely below this share of the expected one is none
_PLAIN = 0.3  # of the residual variance: a new timing that leaves less needs no second window
_LOOKS = 4  # times that it is judged while one window of readings comes in
_LONGEST = 12  # windows that are kept
_PATIENCE = 3  # windows, after which noise is named as the trouble
_STILL = 0.05  # of the probes' size: a rig that moves less than this has not moved


class Trouble(StrEnum):
    """Why a test has not passed yet."""

    NONE = "none"
    NO_RESPONSE = "no response"
    NOISE = "noise"
    NOT_MOVED = "not moved"
    CONCAVE = "concave"


class Shape(NamedTuple):
    """Whether the cost is surely `concave` in some direction, and whether it is `peaked`.

    The tail of a well is concave along one direction only. A peak is so along two, if it has two.
    """

    concave: bool
    peaked: bool


@dataclass
class ResponseTest:
    """A test at `centre` (n,), which goes to `fallback` if nothing shows there.

    `given_delay` is the user's. `expected` (n,) is each variable's curvature when it last
    answered, or 0.
    """

    sensor: MeasurementModel
    limits: Limits
    given_delay: int
    centre: Array
    fallback: Array
    expected: Array
    unanswering: int | None = None  # the variable whose pulses had no response
    hinted: int = 0  # the further delay that the history hinted at
    points: list[Array] = field(default_factory=list)  # where the rig has been
    readings: list[Array] = field(default_factory=list)  # what was told at those steps
    size: float = LONG_PULSE  # it doubles, up to 1, while the response may be hidden
    first_bumped: int = 0  # the variable that bumps begin with
    bumped: int = 0  # the steps that they have taken
    due: int = 0  # readings until it is next judged
    trouble: Trouble = Trouble.NONE
    repeating: bool = False  # the next window is to confirm the last
    last_delay: int = 0  # which the last had shown
    was_coarse: bool = False  # the first probes did not move the rig
    on_a_slope: bool = False  # the readings are far from zero, and yet not frozen

    def __post_init__(self) -> None:
        self._window = readings_needed(self.sensor)
        self._longest_delay = self.given_delay + SEARCHED_DELAYS
        self._delays = range(max(self.given_delay - SEARCHED_DELAYS, 0), self._longest_delay + 1)
        self.due = self.due or self._window + self._longest_delay

    def start_long(self, axis: int) -> None:
        """Begin with the longest probes, and with this variable if they are bumps."""
        self.size, self.first_bumped = LONGEST_PROBE, axis

    def point(self, step: int, box: Array | None) -> Array:
        """Where to ask next. A probe that would leave the box is mirrored."""
        n, seed, max_step = self.sensor.n, self.limits.seed, self.limits.max_step
        longest = np.full(n, np.inf) if max_step is None else max_step
        hidden = self.size > LONG_PULSE and self.trouble is Trouble.NONE
        if hidden and not self.sensor.reads_slope:
            turn = self.bumped // (self._window + self._longest_delay)
            move = np.eye(n)[(self.first_bumped + turn) % n] * self.size * bump(seed, step)
            self.bumped += 1
        else:
            move = random_move(seed, step, n, self.size)
            longest = longest / 2  # the next may be on the other side
        move = move.clip(-longest, longest)
        centre = clipped(self.centre, box)
        inside = clipped(centre + move, box) == centre + move
        return clipped(centre + np.where(inside, move, -move), box)

    def observe(self, u: Array, y: Array, in_use: tuple[int, float]) -> Response | None:
        """The rig is at u, and y was told. The result is a response, if one has just shown.

        `in_use` is the present delay and lag.
        """
        kept = _LONGEST * self._window + self._longest_delay
        self.points, self.readings = [*self.points[-kept:], u], [*self.readings[-kept:], y]
        self.due -= not np.isnan(y).all()
        if self.due > 0:
            return None
        self.due = self._window // _LOOKS

        moves, readings = np.array(self.points) - self.centre, self._own_readings()
        latest = self._latest(readings)
        if len(latest) < self._window // 2:
            return None
        of_latest = identify_response(self.sensor, moves, latest, self._delays, in_use)
        if _is_significant(of_latest):
            first_look = len(readings) == len(latest)
            confirmed = self.repeating and of_latest.delay in (self.last_delay, in_use[0])
            if confirmed or (first_look and self._is_plausible(of_latest, in_use)):
                return of_latest
            # It may be chance, or a plant that came back within the window and so fits badly.
            self.repeating, self.last_delay, self.due = True, of_latest.delay, self._window
            return None
        self.repeating = False
        if len(readings) > len(latest):
            of_all = identify_response(self.sensor, moves, readings, self._delays, in_use)
            if _is_significant(of_all) and self.trouble is not Trouble.NO_RESPONSE:
                return of_all
        self._explain_silence(of_latest, moves[-len(latest) :], latest, len(readings))
        # Within bounds this place is safe, and may be far better, so a weak response gets time.
        stay = self.limits.fully_bounded and self.trouble is Trouble.NONE
        if not (stay or np.array_equal(self.centre, self.fallback)):
            self.centre, self.points, self.readings = self.fallback, [], []
            self.due = self._window + self._longest_delay
        return None

    def responding(self, response: Response) -> Array:
        """The mask (n,) of the variables whose response is significant."""
        return response.evidence >= _SIGNIFICANT

    def curvatures(self, response: Response) -> Array:
        """Each variable's curvature (n,) if it responds, and else what was expected."""
        return np.where(
            self.responding(response), np.abs(response.hessian.diagonal()), self.expected
        )

    def typical_curvature(self, response: Response) -> float:
        """The RMS of the curvatures, among the variables that the latest probes have moved."""
        moved = self._moved(self.samples(response)[0])
        hessian = response.hessian[np.ix_(moved, moved)]
        return float(np.linalg.norm(hessian)) / math.sqrt(len(hessian) or 1)

    def silent(self, response: Response) -> Array:
        """The mask (n,) of the variables whose response is surely far less than was expected.

        Where nothing was expected, a share of the other variables' curvature is.
        """
        curvatures, responding = np.abs(response.hessian.diagonal()), self.responding(response)
        of_others = _ABSENT * curvatures[responding].mean() if responding.any() else 0.0
        expected = np.where(self.expected > 0, self.expected, of_others)
        at_most = curvatures + 2 * response.errors.diagonal()
        weak = at_most < _ABSENT * expected
        if self.unanswering is not None and expected[self.unanswering]:
            weak[self.unanswering] = True  # the pulses have shown that already
        return (response.evidence < _SURE) & weak

    def doubtful(self, response: Response) -> Array:
        """The mask (n,) of the variables that answered before, and show nothing now."""
        return (response.evidence < _SURE) & (self.expected > 0)

    def shape(self, response: Response) -> Shape:
        moved = self._moved(np.array(self.points))
        if not moved.any():
            return Shape(concave=False, peaked=False)
        curvatures = np.linalg.eigvalsh(response.hessian[np.ix_(moved, moved)])
        # The eigenvalues of a matrix of errors spread as the root of its size.
        variance = np.mean(response.errors[np.ix_(moved, moved)] ** 2) * max(len(curvatures) / 2, 1)
        margin = _SURE * math.sqrt(variance)
        peaked = curvatures[:2].max() < -margin and curvatures[-1] < margin
        return Shape(concave=bool(curvatures[0] < -margin), peaked=bool(peaked))

    def samples(self, response: Response) -> tuple[Array, Array]:
        """The latest window's points (count, n) and readings, paired as the response says."""
        readings = self._latest(self._own_readings())
        felt = felt_moves(np.array(self.points), response.delay, response.lag)
        return felt[-len(readings) :], readings

    def _is_plausible(self, response: Response, in_use: tuple[int, float]) -> bool:
        """Whether its timing is in use or hinted at, or is plain and contradicts no answer."""
        as_hinted = self.hinted > 0 and response.delay == in_use[0] + self.hinted
        plain = response.unexplained < _PLAIN and not self.expected.any()
        return as_hinted or plain or (response.delay, response.lag) == in_use

    def _moved(self, points: Array) -> Array:
        """The mask (n,) of the variables that vary among points (count, n)."""
        return np.asarray(np.ptp(points, axis=0) > _STILL * self.size)

    def _own_readings(self) -> Array:
        """Those that belong to the test's points, whatever the delay."""
        return np.array(self.readings)[self._longest_delay :]

    def _latest(self, readings: Array) -> Array:
        """The last rows, which hold one window of measurements."""
        measured = np.flatnonzero(~np.isnan(readings).all(axis=1))[-self._window :]
        return readings[measured[0] :] if len(measured) else readings[:0]

    def _explain_silence(self, response: Response, moves: Array, y: Array, count: int) -> None:
        """Name the trouble, after `count` readings of which y are the latest, and probe further."""
        frozen = bool((np.fmax.reduce(y) == np.fmin.reduce(y)).all())
        rig_moved = bool(self._moved(moves).any())
        self.on_a_slope = rig_moved and not frozen and _is_far_from_zero(y)
        if not rig_moved:
            self.trouble, self.was_coarse = Trouble.NOT_MOVED, True
        elif self.expected.any() and (frozen or self.silent(response).any()):
            self.trouble = Trouble.NO_RESPONSE
            return  # probes of this size have been answered before
        elif count >= _PATIENCE * self._window and self.trouble is not Trouble.NO_RESPONSE:
            self.trouble = Trouble.NO_RESPONSE if frozen else Trouble.NOISE
        self.size = min(2 * self.size, LONGEST_PROBE)


def _is_far_from_zero(y: Array) -> bool:
    """Whether the mean of readings (count, channels) is larger than their changes."""
    whole = y[~np.isnan(y).any(axis=1)]
    return len(whole) > 1 and bool(rms(whole.mean(axis=0)) > rms(np.diff(whole, axis=0)))


def _is_significant(response: Response) -> bool:
    """Whether some variable responds, or all of them together do."""
    pooled = abs(response.hessian.trace()) / np.linalg.norm(response.errors.diagonal())
    return bool(max(response.evidence.max(), pooled) >= _SIGNIFICANT)
