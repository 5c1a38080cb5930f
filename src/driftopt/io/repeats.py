"""Why a reading repeats: an export that holds old values, rounding, or a stuck sensor.

An export that holds values repeats nearly every reading across the next change of a setting. A
stuck or saturated sensor repeats only a few values, and rounding makes a reading repeat only about
as often as it makes it move by one last digit.
"""

import numpy as np

from driftopt.arrays import Array

HELD_SHARE = 0.5  # of the readings; above it the export holds values
SUSPECT_SHARE = 0.2  # above it the cause is unclear, and the user is asked
_FEWEST_VALUES = 5  # that are held; saturation and fault codes give two or three
_FEWEST_GAPS = 10  # from which to tell what is usual


def changed(table: Array) -> Array:
    """A mask (rows,) of the first row, and of each that differs from the row above it."""
    same = (table[1:] == table[:-1]) | (np.isnan(table[1:]) & np.isnan(table[:-1]))
    return np.append(True, ~same.all(axis=1))[: len(table)]


def held_share(x: Array, y: Array) -> float:
    """The share of the readings that outlast a change of setting, beyond what rounding explains.

    x (samples, n) and y (samples, n or 1) are in order of time. A run is a stretch of equal
    readings. It counts only if a setting changes during it or at its end.
    """
    whole = ~np.isnan(x).any(axis=1) & ~np.isnan(y).all(axis=1)
    x, y = x[whole], y[whole]
    moved, new = changed(x), changed(y)
    run = np.cumsum(new) - 1
    readings = y[new]
    held = np.isin(np.arange(len(readings)), run[moved & ~new])
    if len(np.unique(np.nan_to_num(readings[held]), axis=0)) < _FEWEST_VALUES:
        return 0.0
    counted = held[:-1] | moved[new][1:]
    with np.errstate(over="ignore"):
        jumps = np.abs(np.nan_to_num(np.diff(readings, axis=0))).max(axis=1)
    last_digit = jumps[jumps > 0].min(initial=np.inf)
    by_rounding = jumps / 1.5 < last_digit
    return float(held[:-1][counted].mean() - by_rounding[counted].mean())


def far_above_usual(gaps: Array) -> Array:
    """A mask of gaps so long that events at random times would give one in 1 log of 100.

    For exponential gaps, the chance to exceed k times the 90th percentile is 10⁻ᵏ.
    """
    if len(gaps) < _FEWEST_GAPS:
        return np.zeros(len(gaps), bool)
    usual = np.quantile(gaps[gaps > 0], 0.9, method="lower") if (gaps > 0).any() else np.inf
    return gaps > np.log10(100 * len(gaps)) * usual
