"""Readings that do not belong to the point or the time in their row.

Each trouble is found by regressing the residual on what it would add. It then has a repair, which
`identification` keeps if the repaired log is fitted clearly better. If not, a warning remains.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from driftopt.arrays import Array, rms
from driftopt.estimation.checks.fitted_log import FittedLog
from driftopt.estimation.checks.significance import FALSE_ALARM, f_test, regressors_test
from driftopt.estimation.log import Log

_LONGEST_LAG = 3  # rows
_WORTH_TESTING = 0.01  # error over the readings' spread; a lag that hides below it is harmless
_POOR_FIT = 0.3  # the same ratio. Under feedback the next point always explains a good fit's noise
_EXPLAINED = 0.2  # share of the residual's variance that a lag must explain
_MOST_ROWS = 3000  # of a channel, which bounds the work


class Repair(NamedTuple):
    """A `log` to fit in place of the given one, and the warning that says what was done."""

    log: Log
    doubt: str


def lagging_readings(fitted: FittedLog) -> str | None:
    lags = _lags(fitted)
    if lags.max() <= 0:
        return None
    return (
        f"the readings also depend on the point {_rows(lags.max())} earlier, so they may lag their "
        "settings or be slow to settle"
    )


def coarse_stamps(fitted: FittedLog) -> str | None:
    if not _stamps_repeat(fitted) or not (_order_in_stamps(fitted) or _noisier_when_fast(fitted)):
        return None
    return f"{_repeats(fitted.log)} and the optimum moves within it, so the stamps are too coarse"


def realigned(fitted: FittedLog, log: Log) -> Repair | None:
    """The log with each reading moved to the row whose point it answers."""
    lags = _lags(fitted)
    if not lags.any():
        return None
    y = np.column_stack([_moved_up(column, lag) for column, lag in zip(log.y.T, lags)])
    y[np.isnan(log.x).any(axis=1)] = np.nan
    lag = int(lags[np.argmax(np.abs(lags))])
    if (lags == lag).all():
        doubt = f"the readings {_offset_in_words(lag)}"
        own_rows = log.rows.take(np.arange(len(y)) + lag, mode="clip")
        log = replace(log, rows=own_rows)  # so that messages name the row in which a reading stands
    else:
        doubt = " and ".join(
            f"the readings for {log.cost.variables[i]} {_offset_in_words(lags[i])}"
            for i in np.flatnonzero(lags)
        )
    return Repair(
        replace(log, y=y), f"{doubt}, so each was paired with the point and time of that row"
    )


def spread_out(fitted: FittedLog, log: Log) -> Repair | None:
    """The log with the rows of each stamp spread evenly over the step that starts at it."""
    order = _order_in_stamps(fitted) if _stamps_repeat(fitted) else 0
    if not order:
        return None
    return Repair(
        replace(log, t=log.t + _delays(log.t, order)),
        f"{_repeats(log)} and the optimum moves within it, so those rows were spread evenly over "
        "the step after their stamp; if the stamps are not rounded down, log finer ones",
    )


REPAIRS: tuple[Callable[[FittedLog, Log], Repair | None], ...] = (realigned, spread_out)


def _lags(fitted: FittedLog) -> Array:
    """By how many rows each channel lags its settings. A lead is below 0."""
    log, data = fitted.log, fitted.fit.data
    lags = np.zeros(log.channels, int)
    spreads = np.nanstd(log.y[:, np.unique(data.channel)], axis=0)
    misfit = fitted.prediction_error / (rms(spreads) or 1.0)
    if not fitted.noisy or misfit < _WORTH_TESTING:
        return lags
    candidates = [*range(1, _LONGEST_LAG + 1)]
    if misfit > _POOR_FIT:
        candidates += [-lag for lag in candidates]
    C = log.C
    has_neighbours = (fitted.samples >= _LONGEST_LAG) & (fitted.samples < len(C) - _LONGEST_LAG)
    for channel in np.unique(data.channel):
        rows = np.flatnonzero((data.channel == channel) & has_neighbours)[-_MOST_ROWS:]
        regressors = C[:, channel, C[:, channel].any(axis=0)]
        lags[channel] = _best_lag(fitted.noise[rows], regressors, fitted.samples[rows], candidates)
    return lags


def _best_lag(residual: Array, regressors: Array, samples: Array, candidates: list[int]) -> int:
    """The lag whose regressors explain most of one channel's residual, if they pass an F-test."""
    regressors = regressors / np.abs(regressors).max(axis=0)
    if not 0 < 2 * regressors.shape[1] < len(samples):
        return 0

    def fitted_with(lags: list[int]) -> tuple[float, int]:
        design = np.hstack([regressors[samples - lag] for lag in lags])
        coefficients, _, rank, _ = np.linalg.lstsq(design, residual, rcond=1e-9)
        return float(np.sum((residual - design @ coefficients) ** 2)), int(rank)

    total, own_rank = fitted_with([0])
    (rss, rank), lag = min((fitted_with([0, lag]), lag) for lag in candidates)
    chance = f_test(
        part=total - rss,
        part_freedom=rank - own_rank,
        total=total,
        total_freedom=len(samples) - own_rank,
    )
    return lag if chance < FALSE_ALARM and total - rss > _EXPLAINED * total else 0


def _moved_up(column: Array, rows: int) -> Array:
    padded = np.pad(column, abs(rows), constant_values=np.nan)
    return padded[abs(rows) + rows :][: len(column)]


def _offset_in_words(lag: int) -> str:
    return f"{'lag' if lag > 0 else 'lead'} their settings by {_rows(abs(lag))}"


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count} rows"


def _stamps_repeat(fitted: FittedLog) -> bool:
    return fitted.noisy and len(fitted.fit.data.steps) < len(fitted.log.t)


def _repeats(log: Log) -> str:
    counts = np.unique(log.t, return_counts=True)[1]
    usual = int(np.median(counts))
    if usual > 1 and np.mean(counts == usual) > 0.9:
        return f"each time occurs {usual} times"
    return f"a time is repeated up to {counts.max()} times"


def _order_in_stamps(fitted: FittedLog) -> int:
    """1 if the rows of a stamp follow the drift in their order, −1 if in reverse, and else 0.

    A reading taken δ after its stamp is off by δ times the rate at which readings change.
    """
    fit, t = fitted.fit, fitted.log.t
    from_middle = (_delays(t, 1) - _delays(t, -1)) / 2
    effect = (from_middle[fitted.samples] * _rates(fitted))[None]
    if not regressors_test(fit, effect) < FALSE_ALARM:
        return 0
    return 1 if fit.unexplained(effect)[0] @ fit.residual > 0 else -1


def _noisier_when_fast(fitted: FittedLog) -> bool:
    """Spearman's test of |residual| against |rate|, for stamps whose rows are in no order."""
    ranks = [np.argsort(np.argsort(np.abs(each))) for each in (fitted.noise, _rates(fitted))]
    correlation = np.asarray(np.corrcoef(ranks))[0, 1]
    return bool(ndtr(-correlation * np.sqrt(len(ranks[0]) - 1)) < FALSE_ALARM)


def _rates(fitted: FittedLog) -> Array:
    """How fast (m,) each row's reading changes with time at a fixed point, by the fit."""
    data = fitted.fit.data
    velocity = np.gradient(fitted.fit.parameters(data.steps), data.steps, axis=1)
    return np.einsum("jm,jm->m", data.C, velocity[:, data.sample])


def _delays(t: Array, order: int) -> Array:
    """How long after its stamp each sample was taken, if those of a stamp are evenly spaced."""
    stamps, first, stamp, counts = np.unique(
        t, return_index=True, return_inverse=True, return_counts=True
    )
    place = np.arange(len(t)) - first[stamp]
    if order < 0:
        place = counts[stamp] - 1 - place
    # The log may start and end within a stamp.
    slots = counts.copy()
    slots[[0, -1]] = np.maximum(counts[[0, -1]], int(np.median(counts)))
    place[stamp == 0] += slots[0] - counts[0]
    gaps = np.diff(stamps)
    lengths = np.minimum(np.append(gaps, np.inf), np.median(gaps))
    return place * (lengths / slots)[stamp]
