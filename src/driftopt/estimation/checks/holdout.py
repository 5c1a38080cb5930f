"""Whether the earlier rows of a log predict its last ones, by Chow's predictive test.

That test is linearised, and its structure was chosen with the last rows in view. So it misses many
modes that imitate another drift, such as a chirp. A new search without those rows exposes them.
"""

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.checks.fitted_log import FittedLog
from driftopt.estimation.checks.significance import FALSE_ALARM, MOST_HELD_OUT
from driftopt.estimation.linalg import solve_upper
from driftopt.estimation.modes.fit import Fit, jacobian_rows
from driftopt.estimation.modes.search import Search

_LEVERAGE = 1e4  # beyond it, the end of the log is what holds the modes in place
_NEARLY_EXACT = 1e-6  # residual over y: misses this small do no harm
_BUDGET = 6000  # units of work for the new search: about a second
_MISPREDICTED = 6.0  # mean square of its errors, in standard errors
_LOST_NOISE, _LOST_SIGNAL = 100.0, 0.05  # its errors also fail above both, as shares of a variance


def mispredicted_end(fitted: FittedLog) -> str | None:
    held_out = fitted.end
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
    early = fit.data.s <= np.quantile(fit.data.s, 1 - MOST_HELD_OUT)
    Q = fit.jacobian.Q[early]
    least_information = np.linalg.eigvalsh(Q.T @ Q)[0]
    if least_information < 1 / _LEVERAGE and _a_new_search_mispredicts(fit, early):
        return "modes fitted to the first three quarters of the log mispredict the rest"
    return None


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
