"""When to look for modes. A search pauses the loop, so it is made only if it is likely to pay.

A linear fit, which costs about as much as a few steps, gives the evidence. For gradients the drift
must be predictable. For values, where only an exact fit is trusted, it must be free of noise.
"""

import math
from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array
from driftopt.drift import models
from driftopt.estimation.online import Guess, Window, fit_modes
from driftopt.tracking.history import History, Samples
from driftopt.tracking.measurement.model import MeasurementModel
from driftopt.tracking.modes import MOST_ENTRIES, Modes

_PREDICTABLE = 0.75  # the share of the increments' variance that the autoregression may leave
_CLEARLY_PREDICTABLE = 0.45  # the same at the start, when an error of z adds structure to a walk
_MANY = 100  # entries, by which that error has faded
_ORDER = 8  # of that autoregression: enough for a few modes, or to average noise
_DEGREE = 3  # of the polynomials in time that stand in for exact modes over a short window
_NOISE_FREE = 1e-3  # the share of the filter's error variance that they may leave
_YOUNG = 32  # samples; later searches seldom find what earlier ones missed, so they are rarer
_EARLY_GROWTH, _LATE_GROWTH = 0.6, 2.0  # of the epoch, between searches
_LONGEST_WAIT = 8192  # steps


def fewest_samples(sensor: MeasurementModel) -> int:
    """That modes are fitted to: two entries for each feature, and a few more."""
    return max(6, math.ceil((2 * sensor.features.p + 4) / sensor.channels) + 1)


@dataclass
class ModeSearch:
    """The next search is `due` at this step."""

    sensor: MeasurementModel
    due: int = 0

    def wait_for_samples(self, epoch: int) -> None:
        self.due = max(self.due, epoch + fewest_samples(self.sensor))

    def run(self, history: History, epoch: int, z: Array, variance: float) -> Modes | None:
        """Modes of the samples since `epoch`, given the present z (p,) and its error `variance`."""
        sensor, age, fewest = self.sensor, history.count - epoch, fewest_samples(self.sensor)
        growth = _EARLY_GROWTH if age < _YOUNG + fewest else _LATE_GROWTH
        self.due = history.count + min(math.ceil(growth * age), _LONGEST_WAIT)

        # An epoch's start is soon dropped, since the features fit worst far from the optimum.
        most = max(MOST_ENTRIES // sensor.channels, 2 * fewest)
        samples = history.latest(min(age, most, age // 2 + 2 * fewest))
        evidence = _is_predictable if sensor.reads_slope else _is_free_of_noise
        if not evidence(sensor, samples, z, variance):
            return None
        return self.fit(samples, z, variance)

    def fit(self, samples: Samples, z: Array, variance: float) -> Modes | None:
        """Modes of these samples, whatever the evidence."""
        sensor = self.sensor
        # Values near the optimum can be fitted closely with quite the wrong slope.
        estimate = fit_modes(
            Window(samples.steps, sensor.design(samples.u), samples.y),
            Guess(z, variance, sensor.parameter_hessians(samples.u[-1])),
            exact_only=not sensor.reads_slope,
        )
        if estimate is None:
            return None
        modes = Modes(sensor, estimate, estimate.variance, samples.u[-1].copy())
        return modes if modes.usable else None


def _is_predictable(sensor: MeasurementModel, samples: Samples, z: Array, variance: float) -> bool:
    """A sum of modes can be predicted from its own past, and a random walk cannot."""
    drift = samples.y - sensor.design(samples.u) @ z
    fit = models.autoregression(np.diff(drift, axis=0), _ORDER)
    return not fit.unexplained >= (_PREDICTABLE if drift.size >= _MANY else _CLEARLY_PREDICTABLE)


def _is_free_of_noise(
    sensor: MeasurementModel, samples: Samples, z: Array, variance: float
) -> bool:
    """Exact modes are smooth, so polynomials in time fit them far below the `variance`."""
    count = (_DEGREE + 2) * (len(z) + 1)
    measured = np.flatnonzero(~np.isnan(samples.y[:, 0]))[-count:]
    if len(measured) < count or count > MOST_ENTRIES:
        return False
    steps, y = samples.steps[measured], samples.y[measured, 0]
    powers = np.vander((steps - steps.mean()) / count, _DEGREE + 1)
    terms = (sensor.design(samples.u[measured])[:, 0, :, None] * powers[:, None]).reshape(count, -1)
    residual = y - terms @ np.linalg.lstsq(terms, y)[0]
    return bool(residual @ residual / (len(z) + 1) < _NOISE_FREE * variance)
