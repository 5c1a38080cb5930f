"""From a log to a model, or to the reason why there is none."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache, partial
from itertools import compress

import numpy as np
from scipy.linalg import solve_triangular
from threadpoolctl import ThreadpoolController

from driftopt import limits
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, NotIdentifiable
from driftopt.estimation.assembly import modal_model, random_model
from driftopt.estimation.checks import diagnostics, sensors
from driftopt.estimation.checks.robust import OUTLYING, WeightedFit, fit_robustly
from driftopt.estimation.log import Log
from driftopt.estimation.model import ModalModel
from driftopt.estimation.modes import batches
from driftopt.estimation.modes.fit import Fit, jacobian_rows, refine
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.search import Search
from driftopt.estimation.stochastic.fit import RandomFit, evidence
from driftopt.estimation.stochastic.search import (
    clear_winner,
    has_many_modes,
    may_be_random,
    random_fit,
)
from driftopt.problem.cost import Cost

BUDGET = 60_000  # units of work: about ten seconds
_HOLDING_OUT, _CARRYING = BUDGET / 10, BUDGET / 20  # for a check, and for modes already known
_NEARLY_EXACT = 1e-12  # of the sum of squares: misses this small do no harm
_SHORT_BATCH = 1 / 3  # of the longest: a last batch this short cannot stand alone
_LASTING = 3  # outliers among the last four samples, which are then taken as a change of the drift
_MISPREDICTED = 6.0  # mean square of held-out errors, in standard errors
_LOST_NOISE, _LOST_SIGNAL = 100.0, 0.05  # held-out errors fail above both, as shares of a variance
_MOSTLY_OUTLIERS = 0.2  # of a batch, which the modes then do not fit

Progress = Callable[[str], None] | None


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
            suspects = list(compress(suspects, faults))
        return _identify(log, progress)


def measurements(features: list[str], C: Array, y: Array, t: Array) -> Measurements:
    """The rows of a log that is long enough and that separates the features."""
    measured = ~np.isnan(y)
    entries, times = int(measured.sum()), len(np.unique(t[measured.any(axis=1)]))
    if entries < len(features) + 3 or times < 3:
        raise diagnostics.too_short(features, entries, times)
    data = Measurements.of(C, y, t)
    if not (np.isfinite(data.units).all() and data.units.all() and data.clock.span < 1e12):
        raise DriftoptError("The log spans too many orders of magnitude. Rescale it or split it.")
    diagnostics.require_distinct_features(data, features)
    return data


def require_determined(features: list[str], found: WeightedFit) -> None:
    data = found.fit.data
    if not found.fit.exact and data.m < 2 * data.p + 4:
        raise diagnostics.too_short(features, data.m, len(data.steps))
    diagnostics.require_unique_structure(found.fit, features)


@contextmanager
def quiet_single_thread() -> Iterator[None]:
    """Trial fits overflow as a matter of course, and threads only slow matrices this small."""
    with _thread_pools().limit(limits=1), np.errstate(all="ignore"):
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _identify(log: Log, progress: Progress) -> ModalModel:
    used = log.measured.sum(axis=1) > 0
    if not used.any():
        raise diagnostics.too_short(log.features, 0, 0)
    # An unmeasured sample borrows a point, so that an error counts the samples as the user does.
    log.cost.output_matrices(np.where(used[:, None], log.x, log.x[np.argmax(used)]))
    log = log.part(np.flatnonzero(used)[np.argsort(log.t[used], kind="stable")])
    batch = batches.batches(log.t)
    if batch.any():
        with suppress(NotIdentifiable):  # then no batch is long enough to start from
            return _across_gaps(log, batch, progress)
    return _choose(log, _modes(log, progress), progress)


def _modes(log: Log, progress: Progress) -> WeightedFit:
    data = measurements(log.features, log.C, log.y, log.t)
    challenge = partial(clear_winner, channels=log.y.shape[1], progress=progress)
    return fit_robustly(data, log.y.shape[1], BUDGET, progress=progress, challenge=challenge)


def _across_gaps(log: Log, batch: Array, progress: Progress) -> ModalModel:
    """Modes of the longest batch carried over to all; failing that, the last batch alone."""
    sizes, last = np.bincount(batch), batch == batch[-1]
    longest = log.part(batch == len(sizes) - 1 - np.argmax(sizes[::-1]))
    seed = _modes(longest, progress)
    require_determined(log.features, seed)
    data = measurements(log.features, log.C, log.y, log.t)
    start = batches.carried_over(seed.fit, data.clock)
    found = fit_robustly(data, log.y.shape[1], _CARRYING, start, progress)
    of_row = batch[log.samples[~found.outliers]]
    if (
        batches.reconciles(found.fit, seed.fit, of_row == batch[-1])
        and not found.outliers[last[log.samples]].mean() > _MOSTLY_OUTLIERS
    ):
        return _choose(log, found, progress, of_row)
    if sizes[-1] < _SHORT_BATCH * sizes.max() or may_be_random(seed.fit, log.y.shape[1]):
        carried = refine(data, start)
        plain = WeightedFit(carried, np.ones(log.y.shape[1]), np.zeros(data.m, bool), [])
        return _choose(log, plain if carried.rss < math.inf else found, progress, forced=True)
    model = _choose(
        log.part(last),
        seed if sizes[-1] == sizes.max() else _modes(log.part(last), progress),
        progress,
    )
    cause = f"no modes carry across the last long gap, so {log.name(~last)} before it were left out"
    return _with_left_out(model, log, log.measured & ~last[:, None], [cause])


def _choose(
    log: Log,
    found: WeightedFit,
    progress: Progress,
    batch: Array | None = None,
    forced: bool = False,
) -> ModalModel:
    """Exact modes, or modes with a random part if there is more evidence for that."""
    if restored := _with_its_end(log, found):
        found, forced, batch = restored, True, None
    fit, channels = found.fit, log.y.shape[1]
    if fit.data.m < 2 * fit.data.p + 4:
        require_determined(log.features, found)
    if found.winner:
        return _random(log, found, found.winner, [], progress)
    doubts = []
    if forced or may_be_random(fit, channels):
        random = random_fit(fit, channels, progress)
        if random and random.score < evidence(fit):
            return _random(log, found, random, [], progress)
        if _fails_to_forecast(fit):
            doubts = ["modes fitted to the first three quarters of the log mispredict the rest"]
            if random and random.score < math.inf:
                return _random(log, found, random, doubts, progress)
    require_determined(log.features, found)
    return modal_model(log, found, batch, doubts)


def _random(
    log: Log, found: WeightedFit, random: RandomFit, doubts: list[str], progress: Progress
) -> ModalModel:
    """Its model, less the outliers that the modes missed. The last sample may be a real shock."""
    data = random.data
    spikes = (np.abs(random.deleted_residuals) > OUTLYING) & (data.s < data.s[-1])
    if spikes.any():
        fit = refine(data.weighted(1.0 * ~spikes), found.fit.structure)
        if fit.rss < math.inf and (again := random_fit(fit, log.y.shape[1], progress)):
            outliers = found.outliers.copy()
            outliers[~found.outliers] = spikes
            found, random = replace(found, fit=fit, outliers=outliers), again
    return random_model(log, found, random, doubts)


def _with_its_end(log: Log, found: WeightedFit) -> WeightedFit | None:
    """The fit with the outliers that end the log put back, if they are too many for chance."""
    flagged = np.isin(np.arange(len(log.t)), log.samples[found.outliers])
    counts = np.convolve(flagged[::-1], np.ones(_LASTING + 1), "valid")
    if counts[0] < _LASTING:
        return None
    outliers = found.outliers & (log.samples < len(flagged) - np.argmin(counts))
    data = measurements(log.features, log.C, log.y, log.t)
    fit = refine(data.weighted(found.weights[data.channel] * ~outliers), found.fit.structure)
    return WeightedFit(fit, found.weights, outliers, [])


def _fails_to_forecast(fit: Fit) -> bool:
    """Enough modes fit a chirp better than a random part does. Held-out samples expose that."""
    data = fit.data
    if not has_many_modes(fit) or fit.rss < _NEARLY_EXACT * (data.y @ data.y):
        return False
    early = data.s <= np.quantile(data.s, diagnostics.EARLY)
    shorter = Search(data.weighted(1.0 * early), _HOLDING_OUT).run()
    if not shorter.rss < math.inf:
        return False
    late = data.weighted(1.0 * ~early)
    slopes = jacobian_rows(late, shorter.structure, shorter.amplitudes)
    slopes = solve_triangular(shorter.jacobian[1], slopes, trans="T", check_finite=False)
    squares = shorter.residual_on(late) ** 2
    scores = squares / fit.variance / (1 + (slopes**2).sum(axis=0))
    # Wide standard errors excuse a miss, but not one that loses much of the signal.
    lost = not squares.mean() < max(_LOST_NOISE * fit.variance, _LOST_SIGNAL * late.y.var())
    return bool(lost or scores.mean() > _MISPREDICTED)


def _with_left_out(model: ModalModel, log: Log, entries: Array, causes: list[str]) -> ModalModel:
    """The model, told of the entries (a mask like y) that its fit never saw."""
    quality = replace(
        model.quality,
        outliers=model.quality.outliers + int(entries.sum()),
        doubts=causes + model.quality.doubts,
        rows_left_out=sorted({*model.quality.rows_left_out, *log.numbers(np.nonzero(entries)[0])}),
    )
    return replace(model, quality=quality)
