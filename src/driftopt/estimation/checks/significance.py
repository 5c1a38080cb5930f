"""The F-tests and the level of significance that the checks share."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from driftopt.arrays import Array
from driftopt.estimation.linalg import unit_rows
from driftopt.estimation.modes.fit import Fit
from driftopt.estimation.stochastic.fit import RandomFit

FALSE_ALARM = 1e-5  # the chance that one test warns of a sound log
MOST_HELD_OUT = 0.25  # share of the log
_HELD_OUT = (1, 2, 4, 8, 16)  # times; a change that is older shows in the other checks


class HeldOut(NamedTuple):
    """The last `rows` as a mask, the `chance` of their errors, and the RMS of those errors in σ."""

    chance: float
    rows: Array
    size: float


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


def predict_the_end(fit: Fit | RandomFit) -> HeldOut:
    """Chow's predictive test: its worst result over several lengths of the end.

    Leaving out the last rows lowers the sum of squares by their squared prediction errors, in
    standard errors. An F-test compares that with what the earlier rows leave.
    """
    data = fit.data
    worst = HeldOut(chance=1.0, rows=np.zeros(data.m, bool), size=1.0)
    if fit.exact:
        return worst
    times, freedom = np.unique(data.s), data.m - fit.structure.unknowns
    for length in _HELD_OUT:
        if length > MOST_HELD_OUT * len(times):
            break
        rows = data.s >= times[-length]
        part, count = fit.rss - fit.rss_without(rows), int(rows.sum())
        chance = f_test(part=part, part_freedom=count, total=fit.rss, total_freedom=freedom)
        if chance < worst.chance:
            worst = HeldOut(chance, rows, size=math.sqrt(part / fit.variance / count))
    return worst
