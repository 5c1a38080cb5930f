"""Logs in batches far apart, where many frequencies give the same phase after a gap.

A search over the whole log gets lost among them, so it starts from the modes of one batch.
"""

import numpy as np
from scipy.special import chdtrc

from driftopt.arrays import Array
from driftopt.estimation.modes.fit import Fit, pole_slopes, regressors
from driftopt.estimation.modes.measurements import Clock
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.modes.uncertainty import first_order

_GAP = 20.0  # usual gaps, which part two batches
_FAR = 2.0  # lengths of the longest batch; over a shorter gap the periodogram picks the frequency
_SPARE_UNKNOWNS = 3  # that the whole log may need beyond one batch, to show a slow change
_UNLIKELY = 1e-4  # the chance that batches which agree are taken to differ
_MARGIN = 1.5  # on a batch's variance, which is itself an estimate
_LOST_COUNT = 0.7  # radians of doubt about the phase after a gap: π is 4.5 times that


def batches(t: Array) -> Array:
    """The batch (samples,) of each ascending time: all 0 unless some are far apart."""
    gaps = np.diff(t)
    parted = gaps > _GAP * np.median(gaps[gaps > 0]) if gaps.any() else gaps > 0
    batch = np.append(0, np.cumsum(parted))
    longest = np.bincount(batch[1:], gaps * ~parted).max(initial=0)
    return batch * (gaps.max(initial=0) > _FAR * longest)


def carried_over(fit: Fit, clock: Clock) -> Structure:
    """A batch's modes on the whole log's clock."""
    return fit.structure.moved_to(fit.structure.exponents * clock.step / fit.data.clock.step)


def reconciles(whole: Fit, longest: Fit, last: Array) -> bool:
    """Whether a fit to all batches is about as simple as one to the longest, and as close in the
    `last` rows (m,)."""
    if whole.structure.unknowns > longest.structure.unknowns + _SPARE_UNKNOWNS:
        return whole.exact
    ratio = (whole.residual[last] * whole.data.y_unit / longest.data.y_unit) ** 2 / longest.variance
    return whole.exact or bool(chdtrc(len(ratio), ratio.sum() / _MARGIN) > _UNLIKELY)


def miscounted(fit: Fit, wide: Structure, batch: Array) -> Array:
    """More columns for `error_factor`, where the cycles in a gap cannot be counted.

    Such a frequency is known only as well as the longest batch gives it, and the phase only in the
    last. `batch` (m,) is that of each row.
    """
    data, structure, span = fit.data, fit.structure, fit.data.clock.span
    angles = structure.free % 2 == 1
    rows = batch == np.argmax(np.bincount(batch))
    own, slopes = first_order(structure, fit.amplitudes, wide, span)
    raised = slopes[structure.free[angles]]
    turned = pole_slopes(structure, fit.amplitudes)[structure.free[angles]]
    basis = regressors(data, structure.exponents, structure.columns)[:, rows]
    information = np.linalg.norm(turned @ basis * (data.s[rows] - data.s[rows].mean()), axis=1)
    errors = np.sqrt(fit.variance) / information
    lost = np.isfinite(errors) & (errors * np.diff(data.steps).max() > _LOST_COUNT)
    pivot = data.s[batch == batch[-1]].mean()
    return (errors[:, None] * (raised - pivot * turned @ own))[lost].T
