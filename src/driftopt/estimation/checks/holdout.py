"""Whether the earlier rows of a log predict its last ones."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.checks.fitted_log import FittedLog
from driftopt.estimation.checks.significance import FALSE_ALARM, f_test
from driftopt.estimation.linalg import solve_upper
from driftopt.estimation.modes.fit import Fit, jacobian_rows
from driftopt.estimation.modes.search import Search
from driftopt.estimation.stochastic.fit import RandomFit
from driftopt.estimation.stochastic.forecast import surprises
from driftopt.estimation.stochastic.search import RECENT

_EARLY = 0.75  # share of the log that must predict the rest
_FILTERED = 16  # samples at the end of the log that a random part must predict
_NEARLY_EXACT = 1e-12  # of the sum of squares: misses this small do no harm
_MISPREDICTED = 6.0  # mean square of held-out errors, in standard errors
_LOST_NOISE, _LOST_SIGNAL = 100.0, 0.05  # held-out errors fail above both, as shares of a variance


class HeldOut(NamedTuple):
    """The `rows` that are predicted worst, the `chance` of that, and their RMS error in σ."""

    chance: float
    rows: Array
    size: float


def mispredicted_end(fitted: FittedLog) -> str | None:
    held_out = predict_the_end(fitted.fit)
    if held_out.chance < FALSE_ALARM:
        where = fitted.name(held_out.rows)
        return f"the earlier rows mispredict {where}, so the drift may have changed"
    return None


def predict_the_end(fit: Fit | RandomFit) -> HeldOut:
    """Chow's predictive test on the last 1, 2, 4, … samples."""
    data, passed = fit.data, HeldOut(1.0, np.zeros(0, int), 1.0)
    if isinstance(fit, RandomFit):
        times = np.unique(data.s[data.s >= fit.drift.breaks.max(initial=0)])[-RECENT:]
        if not (count := min(_FILTERED, len(times) // 4)):
            return passed
        rows = fit.smoother.rows.with_columns(fit.departure / math.sqrt(fit.variance))
        rows, late = rows.part(data.s >= times[0]), np.flatnonzero(data.s >= times[-count])
        squares = surprises(rows, fit.drift, rows.times >= times[-count])
        return _worst_tail(fit, late, lambda tail: squares[tail].sum())
    late = np.flatnonzero(data.s > np.quantile(data.s, _EARLY))
    if fit.exact or not len(late) or not np.isfinite(fit.jacobian.Q).all():
        return passed

    def fall(tail: Array) -> float:
        q, r = fit.jacobian.Q[late[tail]], fit.residual[late[tail]]
        rest = (1 + 1e-9) * np.eye(q.shape[1]) - q.T @ q
        return float(r @ r + r @ q @ np.linalg.solve(rest, r @ q)) / fit.variance

    return _worst_tail(fit, late, fall)


def _worst_tail(fit: Fit | RandomFit, late: Array, share: Callable[[Array], float]) -> HeldOut:
    times, freedom = fit.data.s[late], fit.data.m - fit.structure.unknowns
    distinct, results = np.unique(times)[::-1], []
    for doublings in range(len(distinct).bit_length()):
        tail = times >= distinct[2**doublings - 1]
        part, count = share(tail), int(tail.sum())
        chance = f_test(part=part, part_freedom=count, total=freedom, total_freedom=freedom)
        results.append(HeldOut(chance, late[tail], math.sqrt(max(part, 0) / count)))
    return min(results, key=lambda result: result.chance)


def leverage_of_the_end(fit: Fit) -> float:
    """How many times the noise's variance the first three quarters may miss the last one by."""
    early = fit.jacobian.Q[fit.data.s <= np.quantile(fit.data.s, _EARLY)]
    return float(1 / max(np.linalg.eigvalsh(np.nan_to_num(early.T @ early))[0], 1e-300))


def fails_to_forecast(fit: Fit, budget: float) -> bool:
    """Whether a new search on the first three quarters of the log mispredicts the rest."""
    data = fit.data
    if fit.rss < _NEARLY_EXACT * (data.y @ data.y):
        return False
    early = data.s <= np.quantile(data.s, _EARLY)
    shorter = Search(data.weighted(1.0 * early), budget).run()
    if shorter.failed:
        return False
    late = data.weighted(1.0 * ~early)
    slopes = jacobian_rows(late, shorter.structure, shorter.amplitudes)
    leverage = (solve_upper(shorter.R, slopes, transposed=True) ** 2).sum(axis=0)
    squares = shorter.residual_on(late) ** 2
    # Wide standard errors excuse a miss, but not one that loses much of the signal.
    lost = not squares.mean() < max(_LOST_NOISE * fit.variance, _LOST_SIGNAL * late.y.var())
    return bool(lost or np.mean(squares / fit.variance / (1 + leverage)) > _MISPREDICTED)
