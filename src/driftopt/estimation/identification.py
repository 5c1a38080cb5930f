"""From a log to a model, or to the reason why there is none.

1. Settings with a large offset are centred (`centring`).
2. Readings that look like a sensor's faults are set aside (`checks.sensors`).
3. The log is fitted (`fitting`), and again if its rows prove misaligned in time (`checks.timing`).
4. The fit is checked and becomes a model (`assembly`).
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from itertools import compress

import numpy as np
from threadpoolctl import ThreadpoolController

from driftopt import limits
from driftopt.arrays import Array
from driftopt.errors import NotIdentifiable
from driftopt.estimation.assembly import assemble
from driftopt.estimation.centring import find_centre
from driftopt.estimation.checks import identifiability, sensors, timing
from driftopt.estimation.checks.fitted_log import FittedLog
from driftopt.estimation.fitting import fit_log
from driftopt.estimation.log import Log
from driftopt.estimation.model import ModalModel
from driftopt.estimation.modes.search import Progress
from driftopt.problem.cost import Cost

_REPAIR_GAIN = 20.0  # of −2 log likelihood; two fits of a sound log differ by less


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
        centre = find_centre(cost, x[log.used])
        if centre is not None:
            return replace(_without_faults(log, centre, progress), centre=centre)
        try:
            return _without_faults(log, 0.0, progress)
        except NotIdentifiable:
            identifiability.require_small_offsets(log)
            raise


@contextmanager
def quiet_single_thread() -> Iterator[None]:
    """Trial fits overflow as a matter of course, and threads only slow matrices this small."""
    with _thread_pools().limit(limits=1), np.errstate(all="ignore"):
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _without_faults(log: Log, centre: Array | float, progress: Progress) -> ModalModel:
    """The model without the suspect readings, less those that it then shows to be sound."""
    log = replace(log, x=log.x - centre)
    suspects = sensors.suspects(log)
    while suspects:
        entries = np.any([suspect.entries for suspect in suspects], axis=0)
        clean = log.without(entries)
        try:
            model = _model(clean, progress)
        except NotIdentifiable:
            break
        faults = [sensors.fault(suspect, log, clean, model, centre) for suspect in suspects]
        if all(faults):
            return _with_left_out(model, log, entries, list(filter(None, faults)))
        suspects = list(compress(suspects, faults))
    return _model(log, progress)


def _model(log: Log, progress: Progress) -> ModalModel:
    _require_defined_features(log)
    log = log.in_order()
    fitted, repairs = fit_log(log, progress), []
    for propose in timing.REPAIRS:
        if repair := propose(fitted, log):
            with suppress(NotIdentifiable):
                _require_defined_features(repair.log)
                trial = fit_log(repair.log, progress)
                if _is_clearly_better(trial, fitted):
                    fitted, log = trial, repair.log.in_order()
                    repairs.append(repair.doubt)
    model = assemble(fitted)
    model.quality.doubts[:0] = repairs

    earlier = log.used & (log.t < fitted.log.t[0])
    if not earlier.any():
        return model
    cause = (
        f"no modes carry across the last long gap, so {log.name(earlier)} before it were left out"
    )
    return _with_left_out(model, log, log.measured & earlier[:, None], [cause])


def _require_defined_features(log: Log) -> None:
    """An unmeasured sample borrows a point, so that the error counts samples as the user does."""
    if not log.used.any():
        raise identifiability.too_short(log.features, 0, 0)
    log.cost.output_matrices(np.where(log.used[:, None], log.x, log.x[np.argmax(log.used)]))


def _is_clearly_better(trial: FittedLog, fitted: FittedLog) -> bool:
    factor = math.exp(-_REPAIR_GAIN / (2 * trial.fit.data.m))
    return trial.prediction_error < factor * fitted.prediction_error


def _with_left_out(model: ModalModel, log: Log, entries: Array, causes: list[str]) -> ModalModel:
    """The model, told of the entries (a mask like y) that its fit never saw."""
    quality = replace(
        model.quality,
        outliers=model.quality.outliers + int(entries.sum()),
        doubts=causes + model.quality.doubts,
        rows_left_out=sorted({*model.quality.rows_left_out, *log.numbers(np.nonzero(entries)[0])}),
    )
    return replace(model, quality=quality)
