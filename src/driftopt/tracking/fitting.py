"""Fit modes to a window of the history, with our estimator."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.linalg import lapack, qr

from driftopt.arrays import Array, rms
from driftopt.errors import DriftoptError
from driftopt.estimation.fitting import measurements, require_determined
from driftopt.estimation.identification import quiet_single_thread
from driftopt.estimation.modes.criterion import structure_penalty
from driftopt.estimation.modes.fit import Fit, refine
from driftopt.estimation.modes.growth import new_modes
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.search import Search
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.robust import WeightedFit, fit_robustly
from driftopt.tracking.modes import Modes, shifted
from driftopt.tracking.sensor import Sensor
from driftopt.tracking.tuning import Tuning

Window = tuple[Array, Array, Array]  # steps, points and readings
_INDEPENDENT = 1e-11  # a feature that differs less from the others is a repeat


def fit_modes(
    sensor: Sensor, tuning: Tuning, window: Window, z: Array, variance: float
) -> Modes | None:
    """Modes for the step after the window, given the present z (p,) and its error `variance`.

    Readings near the optimum say little about the curvature, and none at all would fit them well.
    So a fit of all features must be exact, or have a curvature like that of z and beat a fit of
    the linear features alone, with the others held at z. Values near the optimum can be fitted
    closely with quite the wrong slope, so for them only an exact fit will do.
    """
    steps, u, y = window
    with quiet_single_thread():
        rows, hessians = sensor.design(u), sensor.hessians(u[-1])
        level = np.ones(rows.shape[2] - len(z), bool)
        linear = np.append(~hessians.any(axis=(0, 1)), level)
        moving = linear | np.append(np.einsum("iip->p", hessians) != 0, level)
        whole = partial = known = None
        if not sensor.values and len(y) >= tuning.first_fit:  # earlier ones lose to the ladder
            with suppress(DriftoptError):
                free = _independent(rows[-1] * linear)
                held, names = z * ~free, [""] * free.sum()
                data = measurements(names, rows[..., free], y - rows @ held, 1.0 * steps)
                found = fit_robustly(data, sensor.n, tuning.fit_work, total=tuning.fit_work)
                known = _embedded(found.fit.structure, free, ~free)
                partial = _started(sensor, tuning, found, free, held, window)
        with suppress(DriftoptError):
            used = _independent(rows[~np.isnan(y)])
            data = measurements([""] * used.sum(), rows[..., used], y, 1.0 * steps)
            if data.p <= tuning.many_features:
                fit = _grown(data, tuning, linear[used], moving[used])
            elif known:  # each trial takes seconds, so there is only one
                start = replace(known, orders=known.orders[:, used]).tidy()
                goal = data.m * np.log(variance / data.y_unit**2) + structure_penalty(data, start)
                fit = refine(data, start, rival=goal)
            else:
                return None
            found = _finished(fit, tuning, y.shape[1], variance)
            if found.fit.exact:
                return _started(sensor, tuning, found, used, np.zeros(len(used)), window)
            if not sensor.values and found.noise.max() ** 2 < variance:
                whole = _started(sensor, tuning, found, used, np.zeros(len(used)), window)
        if whole is None or (partial and whole.variance > tuning.mode_gain * partial.variance):
            return partial
        own = hessians @ whole.parameters(whole.anchor)
        ratios = np.linalg.eigvals(np.linalg.lstsq(hessians @ z, own)[0]) + 0j
        return whole if np.abs(np.log(ratios)).max() < np.log(tuning.like_curvature) else partial


def _grown(data: Measurements, tuning: Tuning, linear: Array, moving: Array) -> Fit:
    """Constants, ramps of the `linear` features, and a few modes that the `moving` ones all share.

    With small probes, terms that are added one at a time imitate each other and mislead a search.
    A start that holds the true structure needs only pruning.
    """
    search, constant = Search(data, tuning.fit_work), Structure.constant(data.p)
    fit = search.refine(replace(constant, orders=constant.orders + linear))
    for _ in range(tuning.shared_modes):
        if fit.exact or not fit.rss < np.inf or not (new := next(new_modes(fit, 1, moving), None)):
            break
        if not (trial := search.refine(new.structure)).rss < tuning.mode_gain * fit.rss:
            break
        fit = trial
    return fit


def _finished(fit: Fit, tuning: Tuning, channels: int, variance: float) -> WeightedFit:
    """The estimator's whole search where it is cheap and may pay, or else the fit, pruned."""
    data = fit.data
    share = fit.variance * data.y_unit**2 / variance
    close, early = share < tuning.promising, data.m < tuning.early * data.p
    if not fit.exact and (close or early) and data.p <= tuning.few_features:
        work = tuning.fit_work * (tuning.promised_work if close else 1)
        return fit_robustly(data, channels, work, total=work)
    if (fit.exact or share < 1) and data.p <= tuning.many_features:
        fit = Search(data, tuning.fit_work).simplify(fit)
    fit = refine(data, fit.structure, polish=True) if fit.exact else fit
    return WeightedFit(fit, np.ones(channels), np.zeros(data.m, bool), [])


def _started(
    sensor: Sensor, tuning: Tuning, found: WeightedFit, fitted: Array, held: Array, window: Window
) -> Modes | None:
    """The filter for a fit of the features in the mask `fitted`, with the others at `held`."""
    fit, data, (steps, u, _) = found.fit, found.fit.data, window
    require_determined([""] * data.p, found)
    growth = fit.structure.exponents.real.max()
    if not (fit.exact or (fit.structure.unknowns <= data.m / 2 and growth <= tuning.steepest)):
        return None
    units, noise = data.units[fit.structure.columns.feature], rms(found.noise)
    root, singular = lapack.dtrtri(fit.jacobian[1])
    root *= np.sqrt(fit.variance) / noise
    root[: len(units)] *= units[:, None]
    if singular or not np.isfinite(root).all():
        return None
    structure, anchor = _embedded(fit.structure, fitted, held != 0), int(steps[-1]) + 1
    amplitudes, root = shifted(
        structure,
        np.append(fit.amplitudes * units, held[held != 0]),
        np.insert(root, [len(units)] * np.count_nonzero(held), 0.0, axis=0),
        (anchor - data.clock.origin) / data.clock.step,
        data.clock.span,
    )
    timing = anchor, data.clock.step, noise**2, u[-1].copy(), len(steps)
    return Modes(sensor, tuning, structure, amplitudes, root, noise / found.noise, *timing, np.inf)


def _embedded(structure: Structure, features: Array, constant: Array) -> Structure:
    """A structure of the masked `features` among all, and then a mode for the `constant` ones."""
    orders = np.zeros((len(structure), len(features)), int)
    orders[:, features] = structure.orders
    whole = replace(structure, orders=orders)
    return whole.added(0j, False, 1 * constant, steady=True) if constant.any() else whole


def _independent(rows: Array) -> Array:
    """A mask of columns that span the rest: repeated features and fixed variables add none."""
    used = np.zeros(rows.shape[1], bool)
    if rows.any() and np.isfinite(rows).all():
        triangle, order = qr(rows / (np.abs(rows).max(axis=0) + 1e-300), mode="r", pivoting=True)
        sizes = np.abs(triangle.diagonal())
        used[order[: np.count_nonzero(sizes > _INDEPENDENT * sizes[0])]] = True
    return used if used.any() else np.ones_like(used)
