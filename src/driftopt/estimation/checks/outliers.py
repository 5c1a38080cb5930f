"""Single readings that lie too far from the fit to be noise."""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from driftopt.arrays import EPS, Array
from driftopt.estimation.checks.fitted_log import FittedLog
from driftopt.estimation.modes.fit import Fit
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.stochastic.fit import RandomFit

OUTLYING = 6.0  # standard deviations, which noise reaches twice in a billion rows
_MOST_OUTLIERS = 0.15  # share of the rows; more than that is a wrong model
_NEARBY = 7  # rows on each side that show the local noise
_NORMAL_MEDIAN = 1.48  # a normal deviation over the median of its size
_STEEP = 0.15  # e-foldings a step, at which a mode lives in the last few rows


def left_out(fitted: FittedLog) -> str | None:
    log = fitted.log
    samples = log.samples[fitted.outliers]
    if len(samples) == 0:
        return None
    how = "as outliers" if len(samples) > 1 else "by the test for outliers"
    doubt = f"{log.left_out(len(samples))} {how}: {log.name(samples)}"
    if samples[-1] == len(log.t) - 1:
        doubt += " (the end of the log, where a step may be starting)"
    return doubt


def studentised(fit: Fit | RandomFit) -> Array:
    """How far (m,) each row is from what the others say of it, in standard deviations."""
    return fit.residual[: fit.data.m] / np.sqrt(fit.variance * np.maximum(1 - fit.leverage, EPS))


def outliers_of_modes(data: Measurements, fit: Fit) -> Array:
    """Rows that stand out from their channel's noise, both overall and around their own time."""
    size = np.abs(_without_steep_modes(fit).residual_on(data))
    least = np.maximum(1e-4 * np.abs(data.y), 1e3 * math.sqrt(fit.rounding_rss / data.m))
    spread = _NORMAL_MEDIAN * math.sqrt(data.m / (data.m - fit.structure.unknowns))
    excess = np.zeros(data.m)
    for channel in np.unique(data.channel):
        rows = data.channel == channel
        windows = sliding_window_view(np.pad(size[rows], _NEARBY, "reflect"), 2 * _NEARBY + 1)
        overall = max(np.median(size[rows]), np.median(size))
        typical = spread * np.maximum(np.median(windows, axis=1) / 1.5, overall)
        excess[rows] = size[rows] / np.maximum(OUTLYING * typical, least[rows])
    return excess > max(1.0, np.quantile(excess, 1 - _MOST_OUTLIERS))


def _without_steep_modes(fit: Fit) -> Fit:
    """A mode that grows within a few steps can hide an outlier at the end of the log."""
    steep = fit.structure.exponents.real[fit.structure.columns.mode] > _STEEP
    return fit if fit.exact else replace(fit, amplitudes=fit.amplitudes * ~steep)
