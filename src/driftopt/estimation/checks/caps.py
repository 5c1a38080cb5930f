"""An output that is capped before the meter, so that the readings at the cap carry noise.

No reading then recurs, and `sensors` sees nothing. But where the fit expects the most, a constant
predicts the readings better than the fit does. Without a cap it could at best do as well.
"""

import math

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.checks.fitted_log import FittedLog
from driftopt.estimation.checks.outliers import studentised
from driftopt.estimation.checks.significance import FALSE_ALARM

_FEWEST = 6  # readings at a cap; fewer are outliers, or alike by chance
_GAIN = -2 * math.log(FALSE_ALARM)  # of −2 log likelihood, by which the constant must win


def levelling_off(fitted: FittedLog) -> str | None:
    if not fitted.noisy:
        return None
    fit, data = fitted.fit, fitted.fit.data
    misses = studentised(fit) * math.sqrt(fit.variance)
    for channel in np.unique(data.channel):
        rows = np.flatnonzero(data.channel == channel)
        readings = fitted.log.y[fitted.samples[rows], channel]
        lowest_first = np.argsort((data.y - fitted.noise)[rows])
        for order in (lowest_first, lowest_first[::-1]):
            if count := _plateau(data.y[rows[order]], misses[rows[order]]):
                return (
                    f"the readings level off near {np.median(readings[order[:count]]):.3g}, as "
                    "when an output is capped or saturates, which biases the fit, so leave out "
                    f"those near that level, such as {fitted.name(rows[order[:count]])}"
                )
    return None


def _plateau(y: Array, misses: Array) -> int:
    """How many of the first readings a constant fits clearly better than the fit; perhaps 0."""
    counts, offsets = np.arange(1, len(y) + 1), y - y[0]
    spread = np.cumsum(offsets**2) / counts - (np.cumsum(offsets) / counts) ** 2
    # Rounding alone makes readings equal, so a constant is never credited with more than that.
    resolution = np.diff(np.unique(y)).min(initial=np.inf)
    ratios = np.cumsum(misses**2) / counts / np.maximum(spread, resolution**2 / 4)
    gains = np.where(counts >= _FEWEST, (counts - 1) * np.log(ratios), 0.0)
    return int(np.argmax(gains)) + 1 if gains.max() > _GAIN else 0
