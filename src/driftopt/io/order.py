"""The order of a log's rows, and times that do not belong where they stand.

Rows may come in any order, since they are sorted by time. Sorting would hide a clock that was
restarted or a mistyped year, so these are looked for first.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from driftopt.arrays import Array

_SHORTEST_RUN = 8  # rows between steps back in time, on average; shuffled rows have 2
_LEAST_OVERLAP = 3  # rows on each side; fewer may be rows that were swapped
_EVEN = 0.9  # of the median gap, which no gap falls below on an even clock
_STRAY = 20  # lengths of the log; a later check of the same rig is seldom so far off


def oldest_first(t: Array) -> Array:
    """The rows' indices, reversed if the newest row comes first."""
    rows = np.arange(len(t))
    return rows[::-1] if np.sign(np.diff(t)).sum() < 0 else rows


def by_time(t: Array) -> Array:
    """The rows' indices in order of time. Rows of one time stay in the order they were written."""
    rows = oldest_first(t)
    return rows[np.argsort(t[rows], kind="stable")]


def restart(t: Array, data: Array, rows: Sequence[int] | Array) -> str | None:
    """A doubt if the times t (samples,) run forwards, jump back, and cover the same span again.

    Exports that overlap repeat their `data` (samples, any) too, so repeated rows are ignored.
    """
    order = oldest_first(t)
    if not (np.diff(t[order]) < 0).any():
        return None
    table = np.nan_to_num(np.column_stack([t, data])[order])
    order = order[np.sort(np.unique(table, axis=0, return_index=True)[1])]
    times = t[order]
    jumps = np.flatnonzero(np.diff(times) < 0) + 1
    if not 0 < len(jumps) <= len(times) / _SHORTEST_RUN:
        return None
    gaps = np.diff(np.sort(times))
    if gaps.min() > _EVEN * np.median(gaps):  # the runs fill each other's gaps: one clock
        return None
    for jump, (before, after) in zip(jumps, pairwise(np.split(times, jumps))):
        start, end = max(before[0], after[0]), min(before[-1], after[-1])  # of what both cover
        if min(np.sum((start <= run) & (run <= end)) for run in (before, after)) >= _LEAST_OVERLAP:
            return (
                f"the time goes back at row {rows[order[jump]]} and covers the same span again, as "
                "when a clock restarts. If it did, correct the times or fit one run; if not, sort "
                "the rows by time"
            )
    return None


def stray_time(t: Array, rows: Sequence[int]) -> str | None:
    """A doubt for a time, or two, far from all the others, as from a typo or an unset clock."""
    if len(t) < 10:
        return None
    low, high = np.sort(t)[[2, -3]]
    distance = np.maximum(t - high, low - t)
    if distance.max() > _STRAY * (high - low) > 0:
        return f"the time in row {rows[int(np.argmax(distance))]} is far from the rest. Check it"
    return None
