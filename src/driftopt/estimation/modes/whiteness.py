"""A test of whether a residual is white in time, by its autocorrelation at lag one."""

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.modes.measurements import Measurements


def serial_correlation(data: Measurements, residual: Array) -> float:
    """Σqₜ/√Σqₜ² for products qₜ of neighbouring residuals (m,). White noise makes it N(0, 1).

    It is the larger of two versions. The residuals of each channel show correlated noise. Their
    projections on the parameters show drift that the fit misses, whatever the sign of the probes.
    """
    order = np.argsort(data.channel, kind="stable")
    same_channel = np.diff(data.channel[order]) == 0
    by_channel = (residual[order][1:] * residual[order][:-1])[same_channel]

    first_rows = np.flatnonzero(np.diff(data.sample, prepend=-1))
    projections = np.add.reduceat(data.orthonormal_C * residual, first_rows, axis=1)
    by_parameter = (projections[:, 1:] * projections[:, :-1]).sum(axis=0)
    return max(float(q.sum() / (np.linalg.norm(q) or 1.0)) for q in (by_channel, by_parameter))
