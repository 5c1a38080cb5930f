"""Fit modes to readings that were taken under feedback, in a bounded time.

Readings near the optimum say little about the curvature: none at all would fit them well. So there
are two fits. In one, only the features without curvature drift, and the others keep the caller's
present values. In the other every feature drifts; it must be exact, or else fit clearly better than
the first and have a curvature like the caller's.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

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
from driftopt.estimation.online.estimate import ModeEstimate
from driftopt.estimation.robust import WeightedFit, fit_robustly

_WORK = 150.0  # of one search, in the estimator's units: some hundredths of a second
_FEWEST_NOISY = 16  # samples; noisy modes from fewer lose to a Kalman filter
_FEW_FEATURES = 24  # with more, a full search would take seconds
_MANY_FEATURES = 200  # with more, so would any search: the curvature is taken as constant
_SHORT_WINDOW = 9  # entries a feature; with fewer, the full search is cheap enough to try anyway
_PROMISING = 0.05  # else a quick fit must leave at most this share of the caller's error variance
_PROMISING_WORK = 5 * _WORK  # for the full search that follows such a fit
_SHARED_MODES = 3  # the most that a quick fit tries
_CLEAR_GAIN = 0.7  # the share of the residual that a richer fit may leave
_LIKE_CURVATURE = 3.0  # the factor by which a fitted curvature may differ from the caller's
_FASTEST_GROWTH = 0.08  # e-foldings a step; only an exact fit may grow faster
_INDEPENDENT = 1e-11  # a feature that differs less from the others is a repeat


class Window(NamedTuple):
    """Readings y (samples, channels) = `design`·z + noise at consecutive `steps` (samples,).

    `design` is (samples, channels, p), and NaN in y is "not measured".
    """

    steps: Array
    design: Array
    y: Array


class Guess(NamedTuple):
    """What the caller knows: z (p,) at present, and the `variance` of its prediction errors.

    `hessians` (n, n, p) are the second derivatives of the features.
    """

    z: Array
    variance: float
    hessians: Array

    @property
    def linear(self) -> Array:
        """The mask (p,) of the features without curvature."""
        return np.asarray(~self.hessians.any(axis=(0, 1)))


def fit_modes(window: Window, guess: Guess, exact_only: bool = False) -> ModeEstimate | None:
    """Modes with their origin at the step after the window, or None if none fit well."""
    linear_fit = whole = partial = None
    with quiet_single_thread():
        if not exact_only and len(window.y) >= _FEWEST_NOISY:
            with suppress(DriftoptError):
                linear_fit = _fit_linear_features(window, guess)
                partial = _estimate(linear_fit, window)
        with suppress(DriftoptError):
            if fit := _fit_all_features(window, guess, linear_fit):
                if fit.found.fit.exact:
                    return _estimate(fit, window)
                if not exact_only and fit.found.noise.max() ** 2 < guess.variance:
                    whole = _estimate(fit, window)
        if whole is None or (partial and whole.variance > _CLEAR_GAIN * partial.variance):
            return partial
        return whole if _has_like_curvature(whole, guess) else partial


class _FeatureFit(NamedTuple):
    """A fit of the features in the mask `fitted` (p,), while the others are at `held` (p,)."""

    found: WeightedFit
    fitted: Array
    held: Array


def _fit_linear_features(window: Window, guess: Guess) -> _FeatureFit:
    fitted = _independent(window.design[-1] * guess.linear)
    held = guess.z * ~fitted
    data = _rows(window, fitted, window.y - window.design @ held)
    return _FeatureFit(fit_robustly(data, window.y.shape[1], _WORK, total=_WORK), fitted, held)


def _fit_all_features(
    window: Window, guess: Guess, linear_fit: _FeatureFit | None
) -> _FeatureFit | None:
    fitted = _independent(window.design[~np.isnan(window.y)])
    data = _rows(window, fitted, window.y)
    if data.p <= _MANY_FEATURES:
        on_diagonal = np.einsum("iip->p", guess.hessians) != 0
        fit = _quick_fit(data, guess.linear[fitted], (guess.linear | on_diagonal)[fitted])
    elif linear_fit:  # each trial takes seconds, so there is only one
        known = _among_all(linear_fit.found.fit.structure, linear_fit.fitted, ~linear_fit.fitted)
        start = replace(known, orders=known.orders[:, fitted]).tidy()
        to_beat = data.m * np.log(guess.variance / data.y_unit**2) + structure_penalty(data, start)
        fit = refine(data, start, rival=to_beat)
    else:
        return None
    found = _finished(fit, window.y.shape[1], guess.variance)
    return _FeatureFit(found, fitted, np.zeros(len(fitted)))


def _quick_fit(data: Measurements, ramping: Array, sharing: Array) -> Fit:
    """Constants, ramps in the `ramping` features, and a few modes in all the `sharing` ones.

    With small probes, terms that are added one at a time imitate each other and mislead a search.
    A start that holds the true structure needs only pruning.
    """
    search, constant = Search(data, _WORK), Structure.constant(data.p)
    fit = search.refine(replace(constant, orders=constant.orders + ramping))
    for _ in range(_SHARED_MODES):
        if fit.exact or fit.failed:
            break
        proposal = next(new_modes(fit, 1, sharing), None)
        if proposal is None:
            break
        trial = search.refine(proposal.structure)
        if not trial.rss < _CLEAR_GAIN * fit.rss:
            break
        fit = trial
    return fit


def _finished(fit: Fit, channels: int, variance: float) -> WeightedFit:
    """The estimator's full search where it is cheap or promising, or else the quick fit, pruned."""
    data = fit.data
    share = fit.variance * data.y_unit**2 / variance
    promising, cheap = share < _PROMISING, data.m < _SHORT_WINDOW * data.p
    if not fit.exact and (promising or cheap) and data.p <= _FEW_FEATURES:
        work = _PROMISING_WORK if promising else _WORK
        return fit_robustly(data, channels, work, total=work)
    if (fit.exact or share < 1) and data.p <= _MANY_FEATURES:
        fit = Search(data, _WORK).simplify(fit)
    if fit.exact:
        fit = refine(data, fit.structure, polish=True)
    return WeightedFit.plain(fit, channels)


def _estimate(result: _FeatureFit, window: Window) -> ModeEstimate | None:
    """The fit in the caller's units and among all the features; None if it cannot be trusted."""
    found, fit, data = result.found, result.found.fit, result.found.fit.data
    require_determined([""] * data.p, found)
    modest = fit.structure.unknowns <= data.m / 2
    stable = fit.structure.exponents.real.max() <= _FASTEST_GROWTH
    if not (fit.exact or (modest and stable)):
        return None
    units, noise = data.units[fit.structure.columns.feature], rms(found.noise)
    root, singular = lapack.dtrtri(fit.R)
    root *= np.sqrt(fit.variance) / noise
    root[: len(units)] *= units[:, None]
    if singular or not np.isfinite(root).all():
        return None
    constant = result.held != 0
    at_start = ModeEstimate(
        structure=_among_all(fit.structure, result.fitted, constant),
        amplitudes=np.append(fit.amplitudes * units, result.held[constant]),
        root=np.insert(root, [len(units)] * np.count_nonzero(constant), 0.0, axis=0),
        weights=noise / found.noise,
        origin=round(data.clock.origin),
        tick=data.clock.step,
        variance=noise**2,
        samples=len(window.steps),
    )
    return at_start.moved_on(int(window.steps[-1]) + 1 - at_start.origin, data.clock.span)


def _has_like_curvature(estimate: ModeEstimate, guess: Guess) -> bool:
    z = estimate.parameters(np.array([estimate.origin]))[0]
    quotient = np.linalg.lstsq(guess.hessians @ guess.z, guess.hessians @ z)[0]
    ratios = np.linalg.eigvals(quotient) + 0j
    return bool(np.abs(np.log(ratios)).max() < np.log(_LIKE_CURVATURE))


def _rows(window: Window, features: Array, y: Array) -> Measurements:
    names = [""] * np.count_nonzero(features)
    return measurements(names, window.design[..., features], y, 1.0 * window.steps)


def _among_all(structure: Structure, features: Array, constant: Array) -> Structure:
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
