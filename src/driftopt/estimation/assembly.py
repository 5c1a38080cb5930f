"""From a fit to a model: the user's units, the standard errors, and the checks' doubts."""

import math
from dataclasses import replace

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import NotIdentifiable
from driftopt.estimation.checks.coverage import Unseen, blind_spots
from driftopt.estimation.checks.doubts import find_doubts
from driftopt.estimation.checks.fitted_log import FittedLog
from driftopt.estimation.checks.random_part import may_be_noise
from driftopt.estimation.checks.significance import FALSE_ALARM
from driftopt.estimation.model import ModalModel
from driftopt.estimation.modes.batches import alias_errors
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.modes.uncertainty import error_factor, jacobian_errors
from driftopt.estimation.stochastic.fit import RandomFit
from driftopt.estimation.stochastic.likelihood import partials_error
from driftopt.estimation.stochastic.part import RandomPart
from driftopt.estimation.stochastic.search import RECENT
from driftopt.estimation.summary import FitQuality


def assemble(fitted: FittedLog) -> ModalModel:
    log, fit = fitted.log, fitted.fit
    data, structure = fit.data, fit.structure
    wide, errors = _errors_of_modes(fitted)
    errors = errors * data.units[wide.columns.feature, None]
    amplitudes = fit.amplitudes * data.units[structure.columns.feature]
    if not (np.isfinite(errors).all() and np.isfinite(amplitudes).all()):
        raise NotIdentifiable("The log does not determine the modes. Collect more varied samples.")
    quality = FitQuality(
        entries=data.m,
        outliers=int(fitted.outliers.sum()),
        noise=_reported_noise(fitted).tolist(),
        unexplained=fitted.unexplained_share,
        exact=fit.exact,
        doubts=find_doubts(fitted),
        rows_left_out=log.numbers(log.samples[fitted.outliers]),
    )
    return ModalModel(
        cost=log.cost,
        clock=data.clock,
        structure=structure,
        amplitudes=amplitudes,
        wide=wide,
        errors=errors,
        last_point=log.x[-1],
        quality=quality,
        measures=log.measures,
        random=_random_part(fitted, fit) if isinstance(fit, RandomFit) else None,
        unseen=_unseen(fitted),
    )


def _errors_of_modes(fitted: FittedLog) -> tuple[Structure, Array]:
    """As `uncertainty.error_factor`. A random part already stands for modes that were missed."""
    fit = fitted.fit
    if isinstance(fit, RandomFit):
        wide = fit.structure.widened()
        errors = jacobian_errors(fit.structure, fit.amplitudes, fit.R, wide, fit.data.clock.span)
        return wide, math.sqrt(fit.variance) * errors.T
    wide, errors = error_factor(fit)
    if fitted.batch is not None:
        errors = np.hstack([errors, alias_errors(fit, wide, fitted.batch[fitted.samples])])
    return wide, errors


def _white_noise(fitted: FittedLog) -> Array:
    """The standard deviation of each channel, in the user's units."""
    fit = fitted.fit
    noise = math.sqrt(fit.variance) * fit.data.y_unit / fitted.weights
    return noise / fit.drift.weights if isinstance(fit, RandomFit) else noise


def _reported_noise(fitted: FittedLog) -> Array:
    """The white noise, together with a random part that may be correlated noise."""
    fit, noise = fitted.fit, _white_noise(fitted)
    if not (isinstance(fit, RandomFit) and may_be_noise(fit)):
        return noise
    counts = np.maximum(np.bincount(fit.data.channel, minlength=len(noise)), 1)
    mean_squares = np.bincount(fit.data.channel, fit.departure**2, len(noise)) / counts
    return np.maximum(noise, np.sqrt(mean_squares) * fit.data.y_unit / fitted.weights)


def _unseen(fitted: FittedLog) -> Unseen | None:
    data = fitted.fit.data
    spots = blind_spots(np.unique(fitted.log.t))
    if not spots:
        return None
    s = data.steps[-RECENT:]
    gaps = np.diff(s)
    speeds = (np.diff(fitted.fit.parameters(s)) / gaps)[:, gaps <= np.median(gaps)]
    return Unseen(spots, np.sqrt(np.mean(speeds**2, axis=1)) * data.units / data.clock.step)


def _random_part(fitted: FittedLog, fit: RandomFit) -> RandomPart:
    log, data = fitted.log, fit.data
    source_units = np.append(data.units, data.y_unit / fitted.weights)
    loadings = fit.drift.loadings * math.sqrt(fit.variance) * source_units[:, None]
    outliers = np.zeros_like(log.measured)
    outliers[log.measured] = fitted.outliers
    recent = fit.smoother.rows.part(data.sample >= len(data.steps) - RECENT)
    return RandomPart(
        log=log.without(outliers),
        drift=replace(fit.drift, loadings=loadings, weights=1 / _white_noise(fitted)),
        changes=partials_error(recent, fit.drift),
        inflation=fitted.end.size if fitted.end.chance < FALSE_ALARM else 1.0,
        leaps=np.linalg.norm(loadings[: data.p] @ _jumps_per_step(fit).T, axis=1),
    )


def _jumps_per_step(fit: RandomFit) -> Array:
    """The series' jumps (jumps, r) in σ, scaled so that their squares sum to a variance a step."""
    s, after = fit.data.s, fit.jump_times
    before = s[np.searchsorted(s, after) - 1]
    duration = len(np.unique(s)) * fit.drift.step
    return (fit.series_at(after) - fit.series_at(before)) / math.sqrt(fit.variance * duration)
