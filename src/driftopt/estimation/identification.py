"""From a log to a model, or to the reason why there is none.

1. Readings that look like a sensor's faults are set aside (`identify_modal`).
2. Exact modes are fitted, to one batch first if the log has long gaps (`_identify`).
3. A random part is fitted if it could win, and the better model is assembled (`_best_model`).
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache, partial
from itertools import compress

import numpy as np
from threadpoolctl import ThreadpoolController

from driftopt import limits
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, NotIdentifiable
from driftopt.estimation.assembly import assemble
from driftopt.estimation.checks import identifiability, sensors
from driftopt.estimation.checks.fitted_log import FittedLog
from driftopt.estimation.checks.outliers import find_outliers
from driftopt.estimation.log import Log
from driftopt.estimation.model import ModalModel
from driftopt.estimation.modes import batches
from driftopt.estimation.modes.fit import refine
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.search import Progress
from driftopt.estimation.robust import WeightedFit, fit_robustly
from driftopt.estimation.selection import clearly_better, may_be_random
from driftopt.estimation.stochastic.fit import RandomFit, modal_score
from driftopt.estimation.stochastic.search import fit_random_part
from driftopt.problem.cost import Cost

_BUDGET = 60_000  # units of work for a search: about ten seconds
_CARRY_OVER_BUDGET = _BUDGET / 20  # for a search that starts from a batch's modes
_SHORT_BATCH = 1 / 3  # of the longest: a last batch this short cannot stand alone
_MOSTLY_OUTLIERS = 0.2  # share of a batch, which the modes then do not fit
_LASTING, _OF_THE_LAST = 3, 4  # so many samples with outliers are a change of the drift


def identify_modal(
    cost: Cost,
    x: Array,
    y: Array,
    t: Array,
    *,
    measures: str = "gradient",
    rows: Array | None = None,
    progress: Progress = None,
) -> ModalModel:
    """The model of readings y (samples, n or 1) at points x (samples, n) and times t."""
    limits.require_at_most(len(x), limits.ROWS, "samples", "Use a part of the log.")
    limits.require_at_most(
        y.size * cost.p, limits.LOG_ENTRIES, "samples × n × p", "Use fewer samples."
    )
    log = Log(cost, measures, x, y, t, np.arange(len(t)) if rows is None else rows)
    with quiet_single_thread():
        suspects = sensors.suspects(log)
        while suspects:
            entries = np.any([suspect.entries for suspect in suspects], axis=0)
            clean = log.without(entries)
            try:
                model = _identify(clean, progress)
            except NotIdentifiable:
                break
            faults = [sensors.fault(suspect, log, clean, model) for suspect in suspects]
            if all(faults):
                return _with_left_out(model, log, entries, list(filter(None, faults)))
            suspects = list(compress(suspects, faults))  # the others return to the log
        return _identify(log, progress)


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


@contextmanager
def quiet_single_thread() -> Iterator[None]:
    """Trial fits overflow as a matter of course, and threads only slow matrices this small."""
    with _thread_pools().limit(limits=1), np.errstate(all="ignore"):
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _identify(log: Log, progress: Progress) -> ModalModel:
    used = log.used
    if not used.any():
        raise identifiability.too_short(log.features, 0, 0)
    # This names a point at which a feature is undefined. An unmeasured sample borrows a point, so
    # that the message counts the samples as the user does.
    log.cost.output_matrices(np.where(used[:, None], log.x, log.x[np.argmax(used)]))
    log = log.part(np.flatnonzero(used)[np.argsort(log.t[used], kind="stable")])
    batch = batches.batch_numbers(log.t)
    if batch.any():
        with suppress(NotIdentifiable):  # then no batch is long enough to start from
            return _across_gaps(log, batch, progress)
    return _best_model(log, _fit_modes(log, progress), progress)


def _rows(log: Log) -> Measurements:
    return measurements(log.features, log.C, log.y, log.t)


def _fit_modes(log: Log, progress: Progress) -> WeightedFit:
    rival = partial(clearly_better, channels=log.channels, progress=progress)
    return fit_robustly(_rows(log), log.channels, _BUDGET, progress=progress, clearly_better=rival)


def _across_gaps(log: Log, batch: Array, progress: Progress) -> ModalModel:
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
        return _best_model(log, of_all, progress, batch=batch)

    if sizes[-1] < _SHORT_BATCH * sizes.max() or may_be_random(of_longest.fit, log.channels):
        carried = refine(data, start)
        found = of_all if carried.failed else WeightedFit.plain(carried, log.channels)
        return _best_model(log, found, progress, try_random=True)

    last = log.part(in_last)
    of_last = of_longest if longest == batch[-1] else _fit_modes(last, progress)
    cause = (
        f"no modes carry across the last long gap, so {log.name(~in_last)} before it were left out"
    )
    earlier = log.measured & ~in_last[:, None]
    return _with_left_out(_best_model(last, of_last, progress), log, earlier, [cause])


def _best_model(
    log: Log,
    found: WeightedFit,
    progress: Progress,
    *,
    batch: Array | None = None,
    try_random: bool = False,
) -> ModalModel:
    """Exact modes, or modes with a random part if there is more evidence for that."""
    if restored := _with_its_end_restored(log, found):
        found, try_random, batch = restored, True, None
    modal = found.fit
    if modal.data.m < identifiability.least_readings(modal.data.p):
        require_determined(log.features, found)
    if found.random:
        return _random_model(log, found, found.random, progress)
    if try_random or may_be_random(modal, log.channels):
        random = fit_random_part(modal, log.channels, progress)
        if random and random.score < modal_score(modal):
            return _random_model(log, found, random, progress)
    require_determined(log.features, found)
    fitted = FittedLog(log, modal, found.weights, found.outliers, found.rivals)
    return assemble(fitted, batch)


def _random_model(
    log: Log, found: WeightedFit, random: RandomFit, progress: Progress
) -> ModalModel:
    """Its model, less the outliers that the modes missed."""
    data, outliers = random.data, found.outliers.copy()
    spikes = find_outliers(data, random)
    if spikes.any():
        modal = refine(data.weighted(1.0 * ~spikes), found.fit.structure)
        if not modal.failed and (again := fit_random_part(modal, log.channels, progress)):
            outliers[~found.outliers], random = spikes, again
    return assemble(FittedLog(log, random, found.weights, outliers))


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


def _with_left_out(model: ModalModel, log: Log, entries: Array, causes: list[str]) -> ModalModel:
    """The model, told of the entries (a mask like y) that its fit never saw."""
    quality = replace(
        model.quality,
        outliers=model.quality.outliers + int(entries.sum()),
        doubts=causes + model.quality.doubts,
        rows_left_out=sorted({*model.quality.rows_left_out, *log.numbers(np.nonzero(entries)[0])}),
    )
    return replace(model, quality=quality)
