"""The time step of a log: the spacing of the grid that its times lie on, or else the median gap."""

from typing import NamedTuple

import numpy as np

from driftopt.arrays import EPS, Array


class TimeStep(NamedTuple):
    """`on_grid` says whether every time is a whole number of steps after the first."""

    length: float
    on_grid: bool


def time_step(t: Array, *, sparsest: float, subdivisions: int = 1, jitter: float = 0.0) -> TimeStep:
    """The step of the times t, which may repeat and be in any order.

    The grids tried are the shortest gap divided by 1 to `subdivisions`. A grid must have at most
    `sparsest` points for each gap, and every time must be on it to within rounding error or
    `jitter` steps. Of two middle gaps the median is the shorter, so that it is a gap of the log.
    """
    times = np.unique(t)
    gaps = np.diff(times)
    if len(gaps) == 0:
        return TimeStep(1.0, True)
    duration = float(times[-1] - times[0])
    rounding = 4 * EPS * float(np.abs(times).max()) + 1e-12 * duration
    for parts in range(1, subdivisions + 1):
        if not duration <= sparsest * len(gaps) * float(gaps.min()) / parts < np.inf:
            break
        ticks = np.cumsum(np.round(gaps * parts / gaps.min()))
        step = duration / float(ticks[-1])
        if np.abs(times[1:] - times[0] - step * ticks).max() <= max(rounding, jitter * step):
            return TimeStep(step, True)
    return TimeStep(float(np.quantile(gaps, 0.5, method="lower")), False)
