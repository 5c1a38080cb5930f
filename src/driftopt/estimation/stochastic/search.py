"""Choose a model with a random part: what wanders, with what dynamics, beside which exact modes.

It is a greedy search on the evidence. From a random walk in all that may wander, it drops the
series that do not pay, raises the order of the autoregression, and adds exact modes and jumps.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from driftopt.arrays import Array
from driftopt.drift.models import autoregression
from driftopt.estimation.linalg import unit_rows
from driftopt.estimation.modes.fit import Fit, regressors
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.search import Progress
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.stochastic.fit import RandomFit
from driftopt.estimation.stochastic.lattice import STENCIL, after_long_gaps
from driftopt.estimation.stochastic.likelihood import deviance
from driftopt.estimation.stochastic.smoother import RandomDrift, Smoother
from driftopt.estimation.stochastic.start import random_walks
from driftopt.estimation.stochastic.stationary import partials_of

# Each of these bounds the work.
RECENT = 1500  # samples on which the model is chosen; all of them then fit it
_MOST_MODES = 8
_MOST_JUMPS = 5
_MOST_SEPARATE = 4  # series with dynamics of their own
_LARGEST_STATE = 90  # series × order
_LARGEST_PROBLEM = 1e9  # rows × parameters²

# The dynamics.
_ORDERS = (2, 3, 4, 6, 9, 13)  # least squares proposes a higher one
_HIGHEST_ORDER = 30  # reaches back a day of hourly samples
_SAMPLES_PER_PARTIAL = 5  # with fewer, a high order fits the noise
_MOST_SETBACKS = 2  # orders that do not pay, since a resonance needs two more lags at once
_SEPARATE_HANDICAP = 3.0  # score by which separate dynamics may trail at their lowest order
_DYNAMICS_GAIN = 60.0  # of score, that higher orders may yet bring to a fit with exact modes
_PERSISTENCE_STEP = 0.7  # of the first partial, which makes a half-life four times as long
_LARGEST_START = 10.0  # shock over noise; from a larger one the gradient in the noise vanishes

# Modes and jumps.
_MODE_PRICE = 15.0  # for each further moving mode: on real drift, close calls forecast badly
_JUMP_PRICE = 20.0  # of score, since real drift has heavier tails than a Gaussian
_LARGE_SHOCK = 1.6  # times log(nodes) mean squares, which the largest Gaussian shock nears
_STEADY = 6.0  # the last partial of a series that hardly changes over a log


def too_large(data: Measurements) -> bool:
    """Whether fitting a random part to these rows would take too long."""
    return data.m * data.p**2 > _LARGEST_PROBLEM


def fit_random_part(modal: Fit, channels: int, progress: Progress) -> RandomFit | None:
    """The best model found, which may keep modes of the `modal` fit. None if the log is too big."""
    whole, data = modal.data, _recent(modal.data)
    if too_large(data):
        return None
    modes = _candidate_modes(modal)
    start = random_walks(modal, data, channels)
    walks = RandomFit.of(data, Structure.constant(data.p), start).maximised(mix=False)

    def completed(fit: RandomFit) -> RandomFit:
        if progress:
            progress(f"fitting a random part beside {len(fit.structure)} exact modes")
        return _with_modes_and_jumps(_with_best_dynamics(fit), modes)

    # Exact modes can imitate a random part and the reverse, so each is given the first turn.
    modes_first = _with_modes_and_jumps(walks, modes, restart=start)
    if modes_first is walks:
        best = completed(_without_idle_series(walks))
    elif data.is_long or modes_first.has_clear_step:
        # The other turn is slow here, and it only helps if the modes took part of a resonance.
        # It looks for jumps last, and so it would spend its orders on imitating a step.
        best = completed(_without_idle_series(modes_first))
        if best.drift.order > 1 and not best.has_clear_step:
            best = min(completed(_without_idle_series(walks)), best, key=_score)
    else:
        best, modes_first = (
            completed(_without_idle_series(walks)),
            _without_idle_series(modes_first),
        )
        if _score(modes_first) < _score(best) + _DYNAMICS_GAIN:
            best = min(best, completed(modes_first), key=_score)
    return best if data is whole else _on_the_whole_log(best, whole, modes)


def _on_the_whole_log(recent: RandomFit, whole: Measurements, modes: list[Structure]) -> RandomFit:
    """The model of the last samples, fitted to all. Only all of them show what is slow.

    So the poles start again from those of the candidate `modes`, and each series is made more
    persistent while that pays. Otherwise a random walk would be pulled back to its distant past.
    """
    structure, exponents = recent.structure, recent.structure.exponents.copy()
    for k in np.unique(structure.free_modes):
        alike = [
            mode.exponents[0]
            for mode in modes
            if mode.paired == structure.paired[k] and mode.steady == structure.steady[k]
        ]
        exponents[k] = min(alike, key=lambda exponent: abs(exponent - exponents[k]))
    breaks = np.union1d(recent.drift.breaks, after_long_gaps(np.unique(whole.s)))
    fit = RandomFit.of(whole, structure.moved_to(exponents), replace(recent.drift, breaks=breaks))

    smoother = fit.smoother
    for series in range(len(fit.drift.partials)):
        while True:
            partials = smoother.drift.partials.copy()
            partials[series, 0] += _PERSISTENCE_STEP
            trial = Smoother(smoother.rows, replace(smoother.drift, partials=partials))
            if not deviance(trial) < deviance(smoother):
                break
            smoother = trial
    return fit if smoother is fit.smoother else RandomFit.of(whole, fit.structure, smoother.drift)


def _recent(data: Measurements) -> Measurements:
    """The last samples, if they tell the features apart at least a hundredth as well as all do."""
    late = data.sample >= len(data.steps) - RECENT
    Q = data.orthonormal_C[:, late]
    if late.all() or np.linalg.eigvalsh(Q @ Q.T)[0] < 0.01 * late.mean():
        return data
    first = data.sample[late][0]
    recent = data.weighted(1.0 * late)
    return replace(recent, steps=data.steps[first:], sample=recent.sample - first)


def _candidate_modes(modal: Fit) -> list[Structure]:
    """The strongest modes, each alone: as it is, and undamped. A slow decay is then a ramp."""
    candidates = []
    for k in np.argsort(-modal.energies)[:_MOST_MODES]:
        mode = modal.structure.only(np.array([k]))
        has_ramp = mode.orders.max() > 1
        if not mode.is_constant or has_ramp:
            candidates.append(mode)
        if not mode.steady or (mode.paired and has_ramp):
            orders = np.minimum(mode.orders, 1) * (1 + (mode.exponents.imag == 0))
            undamped = 1j * mode.exponents.imag
            candidates.append(Structure(undamped, mode.paired, np.ones(1, bool), orders))
    return candidates


def _with_modes_and_jumps(
    fit: RandomFit, modes: list[Structure], restart: RandomDrift | None = None
) -> RandomFit:
    """Add the best exact mode or jump, while one pays.

    With `restart`, the series stay uncorrelated, and start from its loadings after each new mode.
    """
    mix = restart is None
    for _ in range(_MOST_MODES + _MOST_JUMPS):
        best = min([fit, *_with_a_mode(fit, modes)], key=_score)
        if best is not fit:
            best = best.maximised(mix, loadings=restart.loadings if restart else _capped(best))
        jumped = [each for each in _with_a_jump(fit, mix) if each.score < fit.score - _JUMP_PRICE]
        best = min([best, *jumped], key=_score)
        if not _score(best) < _score(fit):
            break
        fit = best
    return fit


def _with_a_mode(fit: RandomFit, modes: list[Structure]) -> Iterator[RandomFit]:
    """The fit with either of the two modes that a score test favours.

    Frequencies that the log cannot resolve would beat against each other and spoil the forecast.
    """
    data, known = fit.data, fit.structure
    resolution = 2 * np.pi / data.clock.span
    new = [
        mode
        for mode in modes
        if not mode.paired or np.abs(known.exponents - mode.exponents).min() > resolution
    ]
    if not new or fit.score == np.inf:
        return
    blocks = [regressors(data, mode.exponents, mode.columns) for mode in new]
    whitened = fit.unexplained(unit_rows(np.nan_to_num(np.vstack(blocks))))
    merits = []
    for block in np.split(whitened, np.cumsum([len(block) for block in blocks])[:-1]):
        left, singular, _ = np.linalg.svd(block.T, full_matrices=False)
        explained = fit.residual @ left[:, singular > 1e-10]
        merits.append(explained @ explained / fit.variance - len(explained) * np.log(data.m))
    for k in np.argsort(merits)[::-1][:2]:
        if merits[k] > 0:
            mode = new[k]
            grown = known.added(mode.exponents[0], mode.paired[0], mode.orders[0], mode.steady[0])
            yield RandomFit.of(data, grown.tidy(), fit.drift)


def _with_a_jump(fit: RandomFit, mix: bool) -> Iterator[RandomFit]:
    """The fit with a break at its largest shock, if that stands out.

    A long autoregression would lose too much of its memory by a break, and so it gets none.
    """
    smoother, drift = fit.smoother, fit.drift
    shocks = fit.squared_shocks
    node = int(np.argmax(shocks))
    stands_out = shocks[node] > _LARGE_SHOCK * np.log(len(shocks)) * shocks.mean()
    if not stands_out or len(drift.breaks) >= _MOST_JUMPS or drift.order > STENCIL:
        return
    # Noise blurs the shock over its neighbours, so they are tried too.
    times = np.unique(fit.data.s)
    nearest = int(np.searchsorted(times, smoother.lattice.times[node]))
    trials = [
        RandomFit.of(fit.data, fit.structure, replace(drift, breaks=np.union1d(drift.breaks, [t])))
        for t in times[max(nearest - 2, 1) : nearest + 3]
    ]
    best = min(trials, key=_score, default=fit)
    yield best.maximised(mix, loadings=_capped(best))
    if drift.order <= 2:  # the jump may be all: start from a drift that is steady on each side
        steady = drift.partials.copy()
        steady[:, -1] = np.copysign(_STEADY, steady[:, -1])
        yield best.maximised(mix, loadings=_capped(best, 0.1), partials=steady)


def _without_idle_series(fit: RandomFit) -> RandomFit:
    """Drop the series that do not pay, the smallest first, and let the rest be correlated."""
    loadings = fit.drift.loadings
    smallest_first = np.argsort(np.linalg.norm(fit.smoother.sources @ loadings, axis=0))
    kept = list(smallest_first[::-1])
    for j in smallest_first[:-1]:
        others = [i for i in kept if i != j]
        drift = replace(fit.drift, loadings=loadings[:, others])
        if (trial := RandomFit.of(fit.data, fit.structure, drift)).score < fit.score:
            fit, kept = trial, others
    return fit.maximised(loadings=loadings[:, kept])


def _with_best_dynamics(first: RandomFit) -> RandomFit:
    """The best of fits of rising order: with one autoregression for all series, or one for each."""
    r, samples = first.drift.r, len(first.data.steps)
    highest = min(_HIGHEST_ORDER, _LARGEST_STATE // r, samples // _SAMPLES_PER_PARTIAL)
    fits = [first, *_higher_orders(first, highest)]
    shared = min(fits, key=lambda fit: fit.score)

    taps = autoregression(first.series - first.series.mean(axis=0), highest)[0]
    if len(taps) > max(shared.drift.order, 2):
        fits.append(first.maximised(partials=partials_of(taps)[None], loadings=_capped(first)))

    if 1 < r <= _MOST_SEPARATE and shared.score < np.inf:
        # Series with unlike dynamics differ in their variance, though their shocks are alike.
        principal_axes = np.linalg.eigh(np.cov(shared.series.T))[1]
        separate = shared.maximised(
            partials=shared.drift.partials[:, :2].repeat(r, axis=0),
            loadings=_capped(shared) @ principal_axes,
        )
        fits.append(separate)
        to_beat = min(fit.score for fit in fits if fit.drift.order <= separate.drift.order)
        if separate.score < to_beat + _SEPARATE_HANDICAP:
            fits += _higher_orders(separate, highest)
    return min(fits, key=_score)


def _higher_orders(fit: RandomFit, highest: int) -> Iterator[RandomFit]:
    """Fits of rising order, each started from the last, until they stop paying."""
    best_score, setbacks = fit.score, 0
    for order in _ORDERS:
        if fit.drift.order < order <= highest and setbacks < _MOST_SETBACKS:
            partials = np.pad(fit.drift.partials, [(0, 0), (0, order - fit.drift.order)])
            fit = fit.maximised(partials=partials, loadings=_capped(fit))
            yield fit
            setbacks = 0 if fit.score < best_score else setbacks + 1
            best_score = min(best_score, fit.score)


def _capped(fit: RandomFit, largest: float = _LARGEST_START) -> Array:
    """The loadings, scaled down until no series' shocks exceed `largest` times the noise."""
    loadings = fit.drift.loadings
    return loadings * min(1.0, largest / np.linalg.norm(loadings, axis=0).max())


def _score(fit: RandomFit) -> float:
    further_modes = max(len(fit.structure) - 2, 0)  # beyond the constant and one that moves
    return fit.score + _MODE_PRICE * further_modes
