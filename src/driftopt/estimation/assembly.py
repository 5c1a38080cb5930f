"""From a fit to a model: the user's units, standard errors, and the doubts."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from driftopt.arrays import Array
from driftopt.errors import NotIdentifiable
from driftopt.estimation.checks import diagnostics
from driftopt.estimation.checks.robust import WeightedFit
from driftopt.estimation.log import Log
from driftopt.estimation.model import ModalModel
from driftopt.estimation.modes import batches
from driftopt.estimation.modes.fit import Fit
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.modes.uncertainty import error_factor, jacobian_errors
from driftopt.estimation.stochastic.fit import RandomFit
from driftopt.estimation.stochastic.forecast import series_at, surprises
from driftopt.estimation.stochastic.lattice import after_long_gaps
from driftopt.estimation.stochastic.likelihood import partials_error
from driftopt.estimation.stochastic.part import RandomPart
from driftopt.estimation.stochastic.search import RECENT
from driftopt.estimation.stochastic.stationary import poles
from driftopt.estimation.summary import FitQuality

_RIVAL_ERRORS, _RIVAL_SHARE = 10.0, 0.05  # a rival's forecast differs if by more than both
_BURST = 8  # steps, over which an autoregression spreads one change
_FILTERED = 16  # samples at the end of the log that a random model must predict
_BRIEF = 0.25  # of the log: the half-life of a random part that may as well be noise
_SLIGHT = 0.1  # and its size beside that of the modes' motion
_CORRELATED_NOISE = (
    "the noise is correlated in time, or else the optimum jitters, and the standard errors allow "
    "for both"
)


def modal_model(log: Log, found: WeightedFit, batch: Array | None, doubts: list[str]) -> ModalModel:
    """`batch` (m,) is that of each fitted row, for a log in batches far apart."""
    fit, samples = found.fit, log.samples[~found.outliers]
    wide, errors = error_factor(fit)
    if batch is not None:
        errors = np.hstack([errors, batches.miscounted(fit, wide, batch)])
    doubts = [*diagnostics.doubts(fit, log.x[samples]), *doubts]
    chance, late = diagnostics.end_of_log(fit)
    if chance < diagnostics.UNLIKELY:
        doubts.append(_mispredicted(log, samples[late]))
    model = _model(log, found, fit, wide, errors, found.noise, doubts)
    if diagnostics.POOR_PROBES not in doubts and _rivals_disagree(found, model):
        model.quality.doubts.append(diagnostics.POOR_PROBES)
    return model


def random_model(log: Log, found: WeightedFit, fit: RandomFit, doubts: list[str]) -> ModalModel:
    data, drift, samples = fit.data, fit.drift, log.samples[~found.outliers]
    sigma = math.sqrt(fit.variance)
    noise = sigma * data.y_unit / found.weights / drift.weights
    loadings = drift.loadings * sigma * np.append(data.units, data.y_unit / found.weights)[:, None]
    (jumped, leaps), (late, inflation) = _jumps(fit), _surprising_end(fit)
    outliers = np.zeros_like(log.measured)
    outliers[log.measured] = found.outliers
    recent = fit.smoother.rows.part(data.sample >= len(data.steps) - RECENT)
    random = RandomPart(
        log.without(outliers),
        replace(drift, loadings=loadings, weights=1 / noise),
        partials_error(recent, drift),
        inflation,
        np.linalg.norm(loadings[: data.p] @ leaps.T, axis=1),
    )

    doubts = doubts + [diagnostics.MISSING_FEATURE] * diagnostics.depends_on_x(fit, log.x[samples])
    if len(jumped):
        where = log.name(samples[jumped])
        doubts.append(f"the drift or a sensor takes a sudden step at {where}, which is kept")
    elif _may_be_noise(fit):
        doubts.append(_CORRELATED_NOISE)
        counts = np.maximum(np.bincount(data.channel, minlength=len(noise)), 1)
        squares = np.bincount(data.channel, fit.departure**2, len(noise))
        noise = np.maximum(noise, np.sqrt(squares / counts) * data.y_unit / found.weights)
    if (row := _abrupt_change(fit)) is not None:
        where = log.name(samples[[row]])
        doubts.append(f"the drift changes abruptly near {where}, so the earlier rows may mislead")
    if len(late):
        doubts.append(_mispredicted(log, samples[late]))
    wide, R = fit.structure.widened(), fit.smoother.triangle[:-1, :-1]
    errors = sigma * jacobian_errors(fit.structure, fit.amplitudes, R, wide, data.clock.span).T
    return replace(_model(log, found, fit, wide, errors, noise, doubts), random=random)


def _model(
    log: Log,
    found: WeightedFit,
    fit: Fit | RandomFit,
    wide: Structure,
    errors: Array,
    noise: Array,
    doubts: list[str],
) -> ModalModel:
    data, structure, outliers = fit.data, fit.structure, log.samples[found.outliers]
    errors = errors * data.units[wide.columns.feature, None]
    amplitudes = fit.amplitudes * data.units[structure.columns.feature]
    if not (np.isfinite(errors).all() and np.isfinite(amplitudes).all()):
        raise NotIdentifiable("The log does not determine the modes. Collect more varied samples.")
    if count := len(outliers):
        how = "as outliers" if count > 1 else "by the test for outliers"
        doubts = [*doubts, f"{log.left_out(count)} {how}: {log.name(outliers)}"]
        if outliers[-1] == len(log.t) - 1:
            doubts[-1] += " (the end of the log, where a step may be starting)"
    unexplained = math.sqrt(fit.rss / (float(data.y @ data.y) or 1.0))
    exact, rows = isinstance(fit, Fit) and fit.exact, log.numbers(outliers)
    quality = FitQuality(data.m, count, noise.tolist(), unexplained, exact, doubts, rows)
    parts = (data.clock, structure, amplitudes, wide, errors, log.x[-1], quality)
    return ModalModel(log.cost, *parts, measures=log.measures)


def _jumps(fit: RandomFit) -> tuple[Array, Array]:
    """The first row after each jump, and the series' leaps (jumps, r) per root of a step."""
    data, drift, times = fit.data, fit.drift, np.unique(fit.data.s)
    jumps = np.setdiff1d(drift.breaks, after_long_gaps(times))
    after = np.searchsorted(data.s, jumps)
    sides = series_at(fit.smoother, np.append(data.s[after - 1], jumps), drift.partials[None][:0])
    leaps = np.subtract(*np.split(sides.mean @ fit.combination, 2))
    return after, leaps / math.sqrt(fit.variance * len(times) * drift.step)


def _abrupt_change(fit: RandomFit) -> int | None:
    """The row at which a run of shocks starts that is too large for chance, if there is one."""
    shocks = ((fit.smoother.shocks @ fit.combination) ** 2).sum(axis=1) / fit.variance
    runs = np.convolve(shocks, np.ones(_BURST))[_BURST - 1 :]
    if not chdtrc(_BURST * fit.drift.r, runs.max()) * len(runs) < diagnostics.UNLIKELY:
        return None
    return int(np.searchsorted(fit.data.s[:-1], fit.smoother.lattice.times[np.argmax(runs)]))


def _surprising_end(fit: RandomFit) -> tuple[Array, float]:
    """The last rows, if the filter mispredicts them, and by how many standard errors (else 1)."""
    data = fit.data
    times = np.unique(data.s[data.s >= fit.drift.breaks.max(initial=0)])[-RECENT:]
    if count := min(_FILTERED, len(times) // 4):
        rows = fit.smoother.rows.with_columns(fit.departure / math.sqrt(fit.variance))
        rows, late = rows.part(data.s >= times[0]), np.flatnonzero(data.s >= times[-count])
        squares = surprises(rows, fit.drift, rows.times >= times[-count])
        freedom = data.m - fit.structure.unknowns
        chance, tail = diagnostics.worst_tail(data.s[late], lambda i: squares[i].sum(), freedom)
        if chance < diagnostics.UNLIKELY:
            return late[tail], math.sqrt(squares[tail].mean())
    return np.zeros(0, int), 1.0


def _mispredicted(log: Log, samples: Array) -> str:
    return f"the earlier rows mispredict {log.name(samples)}, so the drift may have changed"


def _may_be_noise(fit: RandomFit) -> bool:
    """Whether the random part is small, brief and the same at every x, as correlated noise is."""
    data, drift = fit.data, fit.drift
    seen = fit.smoother.rows.sources @ drift.loadings
    spread = max(np.ptp(seen[data.channel == c], axis=0).max() for c in np.unique(data.channel))
    motion = fit.structure.evaluate(fit.amplitudes, data.steps, data.clock.span).std(axis=1)
    slowest = np.abs(poles(drift.partials)).reshape(len(drift.partials), -1).max(axis=1)
    return bool(
        spread < _SLIGHT * np.abs(seen).max()
        and fit.departure.std() < _SLIGHT * np.linalg.norm(motion)
        and slowest.min() ** (_BRIEF * data.clock.span / drift.step) < 0.5
    )


def _rivals_disagree(found: WeightedFit, model: ModalModel) -> bool:
    """Whether a fit nearly as good forecasts far outside the standard errors."""
    data, clock, p = found.fit.data, model.clock, model.cost.p
    s = np.round(np.linspace(0, 2 * clock.span, 30))
    z = found.fit.structure.evaluate(found.fit.amplitudes, s, clock.span)[:p]
    errors = model.std(clock.origin + clock.step * s) / data.units[:p]
    allowed = max(_RIVAL_ERRORS * np.linalg.norm(errors), _RIVAL_SHARE * np.linalg.norm(z))
    return any(
        np.linalg.norm(rival.structure.evaluate(rival.amplitudes, s, clock.span)[:p] - z) > allowed
        for rival in found.rivals
    )
