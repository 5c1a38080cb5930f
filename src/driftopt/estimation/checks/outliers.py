"""Single readings that lie too far from the fit to be noise, by Hampel's test on the residuals.

The noise is estimated by the median size of the residuals, which outliers hardly move.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from driftopt.arrays import EPS, Array
from driftopt.estimation.checks.fitted_log import FittedLog
from driftopt.estimation.modes.fit import Fit
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.stochastic.fit import RandomFit

_OUTLYING = 6.0  # standard deviations, which noise reaches twice in a billion rows
_MOST_OUTLIERS = 0.15  # share of the rows; more than that is a wrong model
_WINDOW = 15  # rows that show the local noise
_LOCAL_MARGIN = 1.5  # by which the local noise must exceed the overall one, as few rows give it
_NORMAL_MEDIAN = 1.48  # a normal deviation over the median of its size
_HARMLESS = 1e-4  # of a reading, which is what printing it with few digits may leave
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


def find_outliers(data: Measurements, fit: Fit | RandomFit) -> Array:
    """The mask of the rows that stand out from their channel's noise, overall and locally.

    For exact modes, `data` may hold rows that the fit left out, and so these can return.
    """
    residual, harmless = _residuals_to_test(data, fit)
    size, excess = np.abs(residual), np.zeros(data.m)
    shrinkage = math.sqrt(1 - fit.structure.unknowns / data.m)  # of a residual, by the fit
    for channel in np.unique(data.channel):
        rows = data.channel == channel
        overall = max(np.median(size[rows]), np.median(size))
        local = median_filter(size[rows], _WINDOW, mode="mirror") / _LOCAL_MARGIN
        noise = _NORMAL_MEDIAN * np.maximum(local, overall) / shrinkage
        excess[rows] = size[rows] / np.maximum(_OUTLYING * noise, harmless[rows])
    return excess > max(1.0, np.quantile(excess, 1 - _MOST_OUTLIERS))


def studentised(fit: Fit | RandomFit) -> Array:
    """How far (m,) each row is from what the others say of it, in standard deviations."""
    return fit.residual[: fit.data.m] / np.sqrt(fit.variance * np.maximum(1 - fit.leverage, EPS))


def _residuals_to_test(data: Measurements, fit: Fit | RandomFit) -> tuple[Array, Array]:
    """Residuals (m,) of about equal variance, and the size (m,) below which each is harmless."""
    if isinstance(fit, RandomFit):
        # At the last time, a shock of the drift cannot be told from an outlier.
        return studentised(fit), np.where(data.s < data.s[-1], 0.0, np.inf)
    rounding = 1e3 * math.sqrt(fit.rounding_rss / data.m)
    if not fit.exact:  # a mode that grows within a few steps can hide an outlier at the end
        steep = fit.structure.exponents.real[fit.structure.columns.mode] > _STEEP
        fit = replace(fit, amplitudes=fit.amplitudes * ~steep)
    return fit.residual_on(data), np.maximum(_HARMLESS * np.abs(data.y), rounding)
