"""Whether the earlier rows of a log predict its last ones, by Chow's predictive test.

Leaving out the last rows lowers the sum of squares by their squared prediction errors, in standard
errors. An F-test compares that with what the earlier rows leave.

That test is linearised, and its structure was chosen with the last rows in view. So it misses many
modes that imitate another drift, such as a chirp. A new search without those rows exposes them.
"""

import math
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.checks.fitted_log import FittedLog
from driftopt.estimation.checks.significance import FALSE_ALARM, f_test
from driftopt.estimation.linalg import solve_upper
from driftopt.estimation.modes.fit import Fit, jacobian_rows
from driftopt.estimation.modes.search import Search
from driftopt.estimation.stochastic.fit import RandomFit

_HELD_OUT = (1, 2, 4, 8, 16)  # times; a change that is older shows in the other checks
_MOST_HELD_OUT = 0.25  # share of the log

_LEVERAGE = 1e4  # beyond it, the end of the log is what holds the modes in place
_NEARLY_EXACT = 1e-6  # residual over y: misses this small do no harm
_BUDGET = 6000  # units of work for the new search: about a second
_MISPREDICTED = 6.0  # mean square of its errors, in standard errors
_LOST_NOISE, _LOST_SIGNAL = 100.0, 0.05  # its errors also fail above both, as shares of a variance


class HeldOut(NamedTuple):
    """The last `rows` as a mask, the `chance` of their errors, and the RMS of those errors in σ."""

    chance: float
    rows: Array
    size: float


def mispredicted_end(fitted: FittedLog) -> str | None:
    held_out = predict_the_end(fitted.fit)
    if held_out.chance < FALSE_ALARM:
        where = fitted.name(held_out.rows)
        return f"the earlier rows mispredict {where}, so the drift may have changed"
    return None


def modes_that_only_interpolate(fitted: FittedLog) -> str | None:
    fit = fitted.fit
    if not isinstance(fit, Fit) or not fit.structure.has_many_poles:
        return None
    if fitted.unexplained_share < _NEARLY_EXACT:
        return None
    early = fit.data.s <= np.quantile(fit.data.s, 1 - _MOST_HELD_OUT)
    Q = fit.jacobian.Q[early]
    least_information = np.linalg.eigvalsh(Q.T @ Q)[0]
    if least_information < 1 / _LEVERAGE and _a_new_search_mispredicts(fit, early):
        return "modes fitted to the first three quarters of the log mispredict the rest"
    return None


def predict_the_end(fit: Fit | RandomFit) -> HeldOut:
    """The worst result over several lengths of the end."""
    data = fit.data
    worst = HeldOut(chance=1.0, rows=np.zeros(data.m, bool), size=1.0)
    if fit.exact:
        return worst
    times, freedom = np.unique(data.s), data.m - fit.structure.unknowns
    for length in _HELD_OUT:
        if length > _MOST_HELD_OUT * len(times):
            break
        rows = data.s >= times[-length]
        part, count = fit.rss - fit.rss_without(rows), int(rows.sum())
        chance = f_test(part=part, part_freedom=count, total=fit.rss, total_freedom=freedom)
        if chance < worst.chance:
            worst = HeldOut(chance, rows, size=math.sqrt(part / fit.variance / count))
    return worst


def _a_new_search_mispredicts(fit: Fit, early: Array) -> bool:
    """Whether the best modes for the `early` rows miss the others."""
    shorter = Search(fit.data.weighted(1.0 * early), _BUDGET).run()
    if shorter.failed:
        return False
    late = fit.data.weighted(1.0 * ~early)
    squares = shorter.residual_on(late) ** 2
    slopes = jacobian_rows(late, shorter.structure, shorter.amplitudes)
    leverage = (solve_upper(shorter.R, slopes, transposed=True) ** 2).sum(axis=0)
    beyond_its_errors = np.mean(squares / (fit.variance * (1 + leverage))) > _MISPREDICTED
    # Wide standard errors excuse a miss, but not one that loses much of the signal.
    lost = not squares.mean() < max(_LOST_NOISE * fit.variance, _LOST_SIGNAL * late.y.var())
    return bool(beyond_its_errors or lost)
