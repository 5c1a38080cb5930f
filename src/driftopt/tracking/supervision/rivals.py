"""Rival timings: at the start, a filter for each other delay and lag runs beside the one in use.

Near the optimum a value hardly shows when it was read, but during the long first moves it does.
So this is a sequential likelihood ratio test on the prediction errors of the first steps. A rival
that falls behind is dropped, and the first to get well ahead wins.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.belief import Innovation
from driftopt.tracking.filtering.two_stage import STUDENT_FREEDOM
from driftopt.tracking.history import History
from driftopt.tracking.learner import Learner
from driftopt.tracking.measurement.model import MeasurementModel
from driftopt.tracking.supervision.response import LAGS, SEARCHED_DELAYS
from driftopt.tracking.supervision.timing import Timing, Visit

_STEPS = 60  # readings, by which time a rig that has not answered gets the response test
_FIRST = 3  # readings beyond one for each variable, from which a filter takes its scale
# Leads are in −2 log likelihood.
_MOST_GAINED = 3.0  # in a step, since a young filter's variance can be far off
_WINNING = 18.0  # which none of 846 runs without a delay or a lag reached while they were rough
_OVER_CONTROL = 6.0  # less, since the control starts later
_BEATEN = -10.0  # from which a true timing hardly ever came back


@dataclass
class Rival:
    """A `timing`, what is learnt with it, and its `lead` over the filter in use."""

    timing: Timing
    learner: Learner
    lead: float = 0.0
    lead_over_control: float = 0.0

    @classmethod
    def of(cls, sensor: MeasurementModel, timing: Timing) -> "Rival":
        history = History.empty(_STEPS + timing.delay, sensor.n, sensor.channels)
        return cls(timing, Learner(sensor, history, search=None))

    @property
    def finished(self) -> bool:
        history = self.learner.history
        return self.lead < _BEATEN or history.count >= len(history.u)

    def observe(self, now: Visit, y: Array, read_back: bool) -> Innovation | None:
        """Take in this step's visit and reading."""
        visit = self.timing.pair(now, read_back)
        point, centre, _ = visit or now
        return self.learner.observe(point, y if visit else y * np.nan, centre)


@dataclass
class Rivals:
    """Those that are still `running`.

    An outlier among the first readings misleads a filter for long, and then any rival can beat it.
    So they must also beat a `control`, which has the timing in use but skips those readings.
    `to_skip` of them are still to come.
    """

    running: list[Rival] = field(default_factory=list)
    control: Rival | None = None
    to_skip: int = 0

    @classmethod
    def of(cls, sensor: MeasurementModel, delay: int) -> "Rivals":
        """Each lag at the given delay, and each longer delay."""
        if sensor.reads_slope or not (sensor.tuning.supervised and sensor.tuning.rival_timings):
            return cls()  # gradients show the timing to a short response test
        timings = [Timing(delay, lag) for lag in LAGS if lag]
        timings += [Timing(delay + 1 + more) for more in range(SEARCHED_DELAYS)]
        running = [Rival.of(sensor, timing) for timing in timings]
        return cls(running, Rival.of(sensor, Timing(delay)), to_skip=sensor.n + _FIRST)

    @property
    def winner(self) -> Rival | None:
        leader = max(self.running, key=lambda rival: rival.lead, default=None)
        won = leader and leader.lead > _WINNING and leader.lead_over_control > _OVER_CONTROL
        return leader if won else None

    def observe(
        self, now: Visit, y: Array, read_back: bool, in_use: Innovation | None, rounding: float
    ) -> None:
        """Take in this step's visit and reading, on which the filter `in_use` had this error.

        `rounding` is the variance that the readings' rounding gives.
        """
        control = self.control
        if control is None:
            return
        for rival in (*self.running, control):
            rival.learner.least_noise = rounding
        of_control = control.observe(now, y * np.nan if self.to_skip else y, read_back)
        if self.to_skip and not np.isnan(y).all():
            self.to_skip -= 1
        for rival in self.running:
            own = rival.observe(now, y, read_back)
            rival.lead += _gain(own, in_use)
            rival.lead_over_control += _gain(own, of_control)
        self.running = [rival for rival in self.running if not rival.finished]
        self.control = control if self.running else None


def _gain(own: Innovation | None, other: Innovation | None) -> float:
    """How much better one filter has predicted a reading than another has."""
    return min(_deviance(other) - _deviance(own), _MOST_GAINED) if own and other else 0.0


def _deviance(innovation: Innovation) -> float:
    """−2 log likelihood of a prediction error under Student's t, up to a constant."""
    ratio = innovation.mean_square / innovation.variance
    misfit = (STUDENT_FREEDOM + 1) * math.log1p(ratio / STUDENT_FREEDOM)
    return math.log(innovation.variance) + misfit
