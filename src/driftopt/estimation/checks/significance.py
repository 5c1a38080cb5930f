"""The F-test, and the level of significance that the checks share."""

import numpy as np
from scipy.special import fdtrc

from driftopt.arrays import Array
from driftopt.estimation.linalg import unit_rows
from driftopt.estimation.modes.fit import Fit
from driftopt.estimation.stochastic.fit import RandomFit

FALSE_ALARM = 1e-5  # the chance that one test warns of a sound log


def f_test(*, part: float, part_freedom: int, total: float, total_freedom: int) -> float:
    """The chance that so many degrees of freedom hold this `part` of a sum of squares, or more."""
    rest_freedom = total_freedom - part_freedom
    if part_freedom == 0 or rest_freedom < 3:
        return 1.0
    ratio = (part / part_freedom) / (max(total - part, 1e-300) / rest_freedom)
    return float(fdtrc(part_freedom, rest_freedom, ratio))


def regressors_test(fit: Fit | RandomFit, rows: Array) -> float:
    """The chance that these further regressors (count, m) explain so much of a fit's residual."""
    left, singular, _ = np.linalg.svd(fit.unexplained(unit_rows(rows)).T, full_matrices=False)
    explained = fit.residual @ left[:, singular > 1e-7]
    return f_test(
        part=float(explained @ explained),
        part_freedom=len(explained),
        total=fit.rss,
        total_freedom=fit.data.m - fit.structure.unknowns,
    )
