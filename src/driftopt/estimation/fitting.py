"""Fit one log as it stands: exact modes first, and then a random part if it could win."""

from contextlib import suppress

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import DriftoptError, NotIdentifiable
from driftopt.estimation.checks import identifiability
from driftopt.estimation.checks.fitted_log import FittedLog
from driftopt.estimation.checks.outliers import find_outliers
from driftopt.estimation.log import Log
from driftopt.estimation.modes import batches
from driftopt.estimation.modes.fit import refine
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.search import Progress
from driftopt.estimation.robust import WeightedFit, fit_robustly
from driftopt.estimation.selection import RandomRival, may_be_random
from driftopt.estimation.stochastic.fit import RandomFit, modal_score
from driftopt.estimation.stochastic.search import fit_random_part

_BUDGET = 60_000  # units of work for a search: about ten seconds
_CARRY_OVER_BUDGET = _BUDGET / 20  # for a search that starts from a batch's modes
_SHORT_BATCH = 1 / 3  # of the longest: a last batch this short cannot stand alone
_MOSTLY_OUTLIERS = 0.2  # share of a batch, which the modes then do not fit
_LASTING, _OF_THE_LAST = 3, 4  # so many samples with outliers are a change of the drift


def fit_log(log: Log, progress: Progress) -> FittedLog:
    """The best fit. Its `log` is in order of time and has only the samples that were fitted."""
    log = log.part(log.used).in_order()
    batch = batches.batch_numbers(log.t)
    if batch.any():
        with suppress(NotIdentifiable):  # then no batch is long enough to start from
            return _across_gaps(log, batch, progress)
    return _modes_or_random(log, _fit_modes(log, progress), progress)


def measurements(features: list[str], C: Array, y: Array, t: Array) -> Measurements:
    """The rows of a log that is long enough and that separates the features."""
    measured = ~np.isnan(y)
    entries, times = int(measured.sum()), len(np.unique(t[measured.any(axis=1)]))
    if entries < len(features) + 3 or times < 3:
        raise identifiability.too_short(features, entries, times)
    data = Measurements.of(C, y, t)
    if not (np.isfinite(data.units).all() and data.units.all() and data.clock.span < 1e12):
        raise DriftoptError("The log spans too many orders of magnitude. Rescale it or split it.")
    identifiability.require_distinct_features(data, features)
    return data


def require_determined(features: list[str], found: WeightedFit) -> None:
    """Refuse a fit that is one of many."""
    data = found.fit.data
    if not found.fit.exact and data.m < identifiability.least_readings(data.p):
        raise identifiability.too_short(features, data.m, len(data.steps))
    identifiability.require_unique_structure(found.fit, features)


def _rows(log: Log) -> Measurements:
    return measurements(log.features, log.C, log.y, log.t)


def _fit_modes(log: Log, progress: Progress) -> WeightedFit:
    rival = RandomRival(log.channels, progress)
    return fit_robustly(_rows(log), log.channels, _BUDGET, progress=progress, clearly_better=rival)


def _across_gaps(log: Log, batch: Array, progress: Progress) -> FittedLog:
    """The modes of the longest batch carried over to all; failing that, the last batch alone."""
    sizes, in_last = np.bincount(batch), batch == batch[-1]
    longest = len(sizes) - 1 - np.argmax(sizes[::-1])  # of equals, the latest
    of_longest = _fit_modes(log.part(batch == longest), progress)
    require_determined(log.features, of_longest)

    data = _rows(log)
    start = batches.on_clock(of_longest.fit, data.clock)
    of_all = fit_robustly(data, log.channels, _CARRY_OVER_BUDGET, start, progress)
    last_rows = in_last[log.samples]
    agree = batches.batches_agree(of_all.fit, of_longest.fit, last_rows[~of_all.outliers])
    if agree and of_all.outliers[last_rows].mean() <= _MOSTLY_OUTLIERS:
        return _modes_or_random(log, of_all, progress, batch=batch)

    if sizes[-1] < _SHORT_BATCH * sizes.max() or may_be_random(of_longest.fit, log.channels):
        carried = refine(data, start)
        found = of_all if carried.failed else WeightedFit.plain(carried, log.channels)
        return _modes_or_random(log, found, progress, try_random=True)

    last = log.part(in_last)
    of_last = of_longest if longest == batch[-1] else _fit_modes(last, progress)
    return _modes_or_random(last, of_last, progress)


def _modes_or_random(
    log: Log,
    found: WeightedFit,
    progress: Progress,
    *,
    batch: Array | None = None,
    try_random: bool = False,
) -> FittedLog:
    """Exact modes, or modes with a random part if there is more evidence for that."""
    if restored := _with_its_end_restored(log, found):
        found, try_random, batch = restored, True, None
    modal = found.fit
    if modal.data.m < identifiability.least_readings(modal.data.p):
        require_determined(log.features, found)
    if found.random:
        return _without_further_outliers(log, found, found.random, progress)
    if try_random or may_be_random(modal, log.channels):
        random = fit_random_part(modal, log.channels, progress)
        if random and random.score < modal_score(modal):
            return _without_further_outliers(log, found, random, progress)
    require_determined(log.features, found)
    return FittedLog(log, modal, found.weights, found.outliers, found.rivals, batch)


def _without_further_outliers(
    log: Log, found: WeightedFit, random: RandomFit, progress: Progress
) -> FittedLog:
    """The fit with a random part, made again if it shows outliers that the modes missed."""
    data, outliers = random.data, found.outliers.copy()
    spikes = find_outliers(data, random)
    if spikes.any():
        modal = refine(data.weighted(1.0 * ~spikes), found.fit.structure)
        if not modal.failed and (again := fit_random_part(modal, log.channels, progress)):
            outliers[~found.outliers], random = spikes, again
    return FittedLog(log, random, found.weights, outliers)


def _with_its_end_restored(log: Log, found: WeightedFit) -> WeightedFit | None:
    """The fit with the outliers that end the log put back, if they are too many for chance."""
    has_outlier = np.isin(np.arange(len(log.t)), log.samples[found.outliers])
    counts_from_end = np.convolve(has_outlier[::-1], np.ones(_OF_THE_LAST), "valid")
    if counts_from_end[0] < _LASTING:
        return None
    first_restored = len(log.t) - np.argmin(counts_from_end)
    outliers = found.outliers & (log.samples < first_restored)
    data = _rows(log)
    fit = refine(data.weighted(found.weights[data.channel] * ~outliers), found.fit.structure)
    return WeightedFit(fit, found.weights, outliers, [])
