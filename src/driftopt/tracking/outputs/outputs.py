"""The loop's part for measured outputs: their readings, their filter, and how they have fared."""

import math
from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.control.limits import UNLIMITED
from driftopt.tracking.history import History, Samples
from driftopt.tracking.outputs.filter import OutputFilter, OutputForecast
from driftopt.tracking.outputs.step import PredictedLimits, Sides

_KEPT = 512  # samples, for `driftopt show`
_REPLAYED = 32  # of them, when the filter starts
_EARLY = 8  # first steps, each of which gives the outputs a better scale
_LASTING = 12  # readings in a row beyond a bound, which chance hardly gives
_ASTRAY = 2.0  # radii that a violation may lead the tracker without getting less
_COASTED = 10  # steps without a reading for which an output's drift is extrapolated
_UNMEASURED = 25  # steps without a reading, after which the user is told


@dataclass
class Outputs:
    """`bounds` is a box (2, m). The filter knows the outputs in `known` (m,), which is 0 or 1.

    `safe` (n,) is the last point that kept the limits, or since then the one with the `least`
    violation, `age` readings ago. `beyond` (m,) counts each output's violations in a row, and
    `missed` (m,) its steps without a reading since the `last` (m,).
    """

    bounds: Array
    margin: float
    history: History
    known: Array
    beyond: Array
    missed: Array
    last: Array
    safe: Array
    filter: OutputFilter | None = None
    least: float = UNLIMITED
    age: int = 0

    def __post_init__(self) -> None:  # saved files have no infinity
        self.bounds = np.where(
            np.abs(self.bounds) < UNLIMITED, self.bounds, np.copysign(np.inf, self.bounds)
        )

    @classmethod
    def start(cls, bounds: Array, margin: float, u: Array) -> "Outputs":
        m = bounds.shape[1]
        history = History.empty(_KEPT, len(u), m)
        known, beyond, missed, last = np.zeros((4, m))
        return cls(bounds, margin, history, known, beyond, missed, last, safe=u)

    @property
    def violated(self) -> list[int]:
        """The outputs that have long been beyond a bound."""
        return np.flatnonzero(self.beyond >= _LASTING).tolist()

    @property
    def unmeasured(self) -> list[int]:
        return np.flatnonzero(self.missed >= _UNMEASURED).tolist()

    def change_bounds(self, bounds: Array) -> None:
        """A point that kept looser bounds is no longer known to be safe."""
        if np.any(bounds[0] > self.bounds[0]) or np.any(bounds[1] < self.bounds[1]):
            self.least, self.age = UNLIMITED, 0
        self.bounds = bounds

    def predicted(self, u: Array, ahead: int) -> tuple[Array, Array]:
        """The outputs (m,) at u, and their errors. An unknown one stays at its last reading."""
        forecast, unknown = self.forecast(ahead), np.full(len(self.last), np.inf)
        if not forecast:
            return self.last.copy(), unknown
        values, errors, _ = forecast.at(u)
        known = (self.known > 0) & np.isfinite(values + errors)
        return np.where(known, values, self.last), np.where(known, errors, unknown)

    def observe(self, u: Array, c: Array) -> None:
        """Take in the outputs c (m,) that were read at u. NaN is "not measured"."""
        self.history.append(u, c)
        self.last = np.where(np.isnan(c), self.last, c)
        self.missed = np.where(np.isnan(c), self.missed + 1, 0)
        tolerance = self._tolerance(u)
        if self.filter:  # a forecast without readings would drive the rig ever further away
            self.filter.observe(u, c, frozen=self.missed >= _COASTED)
        if self.history.count <= _EARLY:
            self._start(self.history.latest(_REPLAYED))
        elif np.any(~np.isnan(c) & (self.known == 0)):
            self._start_for_more()
        self._note_violation(u, c, tolerance)

    def relearn(self, u: Array) -> None:
        """A test has found that the latest readings were made at these points (count, n)."""
        u = u[-self.history.count :]  # the outputs may have been added during the test
        self.history.replace_latest(u, self.history.latest(len(u)).y)
        self.least, self.age = UNLIMITED, 0
        self._start(self.history.latest(len(u)))

    def forecast(self, ahead: int) -> OutputForecast | None:
        return self.filter.forecast(ahead) if self.filter else None

    def limits(self, u: Array, ahead: int) -> PredictedLimits | None:
        """Near u, `ahead` steps after the next reading's."""
        forecast = self.forecast(ahead)
        sides = Sides.of(self.bounds, self.known > 0)
        if not (forecast and np.isfinite([*forecast.at(u).values, *forecast.at(u).errors]).all()):
            return None
        return PredictedLimits(forecast, sides, self.margin, u)

    def needs_test(self, best: Array, limits: PredictedLimits) -> bool:
        """Whether a violation has led the tracker away, or lasts for no reason that it knows."""
        if self.age and math.dist(best, self.safe) > _ASTRAY:
            return True
        if self.age < _LASTING:
            return False
        if limits.baffling:
            return self.least == 0  # one test will do
        predicted = limits.at(best)
        return not np.any(predicted.excess > predicted.errors)

    def doubt_model(self, u: Array) -> None:
        """A test begins at u, and its moves are to count for more than what was learnt."""
        if self.filter:
            self.filter.shapes.forget(u)

    def _start_for_more(self) -> None:
        """Start the filter again, if an output that it does not know has now shown its scale."""
        samples = self.history.latest(_REPLAYED)
        if np.any((_secants(samples) > 0) > self.known):
            self._start(samples)

    def _start(self, samples: Samples) -> None:
        secants = _secants(samples)
        known = secants > 0
        readings = np.where(known, samples.y, np.nan)
        self.known = 1.0 * known
        self.filter = OutputFilter.start(samples._replace(y=readings), np.where(known, secants, 1))

    def _tolerance(self, u: Array) -> Array:
        """What (m,) a band lacks of two standard errors each way, which no reading can keep."""
        half_widths = (self.bounds[1] - self.bounds[0]) / 2
        if not np.isfinite(half_widths).any():
            return np.zeros(len(half_widths))
        errors = np.nan_to_num(self.predicted(u, 0)[1], posinf=0)
        return np.asarray(np.maximum(2 * errors - half_widths, 0))

    def _note_violation(self, u: Array, c: Array, tolerance: Array) -> None:
        excess = np.maximum(np.maximum(self.bounds[0] - c, c - self.bounds[1]) - tolerance, 0)
        self.beyond = np.where(np.isnan(c), self.beyond, (self.beyond + 1) * (excess > 0))
        if np.isnan(c).all() or (np.isnan(c) & (self.beyond > 0)).any():
            return
        violation = float(np.nansum(excess))
        if violation == 0:
            self.safe, self.least, self.age = u, 0.0, 0
        elif violation < self.least:
            self.safe, self.least, self.age = u, violation, 0
        else:
            self.age += 1


def _secants(samples: Samples) -> Array:
    """Each output's typical change (m,) over a radius, or 0 if its readings do not show that."""
    secants = np.zeros(samples.y.shape[1])
    for j, column in enumerate(samples.y.T):
        measured = ~np.isnan(column)
        way = np.linalg.norm(np.diff(samples.u[measured], axis=0))
        if way > 0:
            secants[j] = np.linalg.norm(np.diff(column[measured])) / way
    return secants
