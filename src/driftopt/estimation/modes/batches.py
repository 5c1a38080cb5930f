"""Logs in batches far apart, where many frequencies give the same phase after a gap.

A search over the whole log gets lost among these aliases, so it starts from the modes of one batch.
"""

import numpy as np
from scipy.special import chdtrc

from driftopt.arrays import Array
from driftopt.estimation.modes.fit import Fit, pole_slopes, regressors
from driftopt.estimation.modes.measurements import Clock
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.modes.uncertainty import first_order

_GAP = 20.0  # median gaps, which part two batches
_FAR = 2.0  # lengths of the longest batch; over a shorter gap the periodogram picks the frequency
_SPARE_UNKNOWNS = 3  # that the whole log may need beyond one batch, to show a slow change
_FALSE_ALARM = 1e-4  # the chance that batches which agree are taken to differ
_VARIANCE_MARGIN = 1.5  # on a batch's noise variance, which is itself an estimate
_PHASE_ERROR = 0.7  # radians after a gap, beyond which a cycle may be miscounted: π is 4.5 times it


def batch_numbers(t: Array) -> Array:
    """The batch (samples,) of each ascending time: all 0 unless some are far apart."""
    gaps = np.diff(t)
    if not gaps.any():
        return np.zeros(len(t), int)
    between_batches = gaps > _GAP * np.median(gaps[gaps > 0])
    batch = np.append(0, np.cumsum(between_batches))
    longest_duration = np.bincount(batch[1:], gaps * ~between_batches).max()
    return batch if gaps.max() > _FAR * longest_duration else np.zeros_like(batch)


def on_clock(fit: Fit, clock: Clock) -> Structure:
    """A batch's modes, with their exponents per step of the whole log's clock."""
    return fit.structure.moved_to(fit.structure.exponents * clock.step / fit.data.clock.step)


def batches_agree(whole: Fit, longest: Fit, last_rows: Array) -> bool:
    """Whether a fit to all batches is about as simple as the fit to the longest, and by a χ² test
    as close in the rows of the last batch, which are a mask (m,)."""
    if whole.exact:
        return True
    if whole.structure.unknowns > longest.structure.unknowns + _SPARE_UNKNOWNS:
        return False
    residual = whole.residual[last_rows] * whole.data.y_unit / longest.data.y_unit
    chi_square = (residual**2).sum() / (_VARIANCE_MARGIN * longest.variance)
    return bool(chdtrc(len(residual), chi_square) > _FALSE_ALARM)


def alias_errors(fit: Fit, wide: Structure, batch: Array) -> Array:
    """More columns for `error_factor`, for frequencies whose cycles in a gap cannot be counted.

    Such a frequency is known only as well as the longest batch gives it, and its phase only in the
    last batch. `batch` (m,) is that of each row.
    """
    data, structure = fit.data, fit.structure
    angles = structure.free[structure.free_is_angle]
    slopes = pole_slopes(structure, fit.amplitudes)[angles]

    longest = batch == np.argmax(np.bincount(batch))
    basis = regressors(data, structure.exponents, structure.columns)[:, longest]
    from_middle = data.s[longest] - data.s[longest].mean()
    angle_errors = np.sqrt(fit.variance) / np.linalg.norm(slopes @ basis * from_middle, axis=1)
    phase_errors = angle_errors * np.diff(data.steps).max()
    uncounted = np.isfinite(angle_errors) & (phase_errors > _PHASE_ERROR)

    by_amplitude, by_exponent = first_order(structure, fit.amplitudes, wide, data.clock.span)
    middle_of_last = data.s[batch == batch[-1]].mean()
    with_last_phase_held = by_exponent[angles] - middle_of_last * slopes @ by_amplitude
    return (angle_errors[:, None] * with_last_phase_held)[uncounted].T
