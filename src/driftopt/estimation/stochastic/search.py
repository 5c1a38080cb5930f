"""Choose a model with a random part: what wanders, with what dynamics, beside which exact modes."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from driftopt.arrays import Array
from driftopt.drift.models import autoregression
from driftopt.estimation.checks.diagnostics import EARLY, end_of_log, serial_correlation
from driftopt.estimation.modes.fit import Fit, regressors
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.stochastic.fit import RandomFit, evidence, sources
from driftopt.estimation.stochastic.lattice import STENCIL, after_long_gaps, node_step
from driftopt.estimation.stochastic.smoother import RandomDrift
from driftopt.estimation.stochastic.stationary import partials_of

# Each of these bounds the work.
RECENT = 1500  # samples on which the model is chosen; all of them then fit it
_MOST_SOURCES = 10  # or one more than there are channels
_MOST_MODES = 8
_MOST_JUMPS = 5
_MOST_SEPARATE = 4  # series with dynamics of their own
_LARGEST_STATE = 90
_LARGEST_PROBLEM = 1e9  # rows × unknowns²

# Looser than the tests that raise a doubt, since a false alarm here costs only time.
_CORRELATED = 2.5  # standard deviations
_SURPRISING = 1e-3  # a chance
_WEAK = 150.0  # Wald's statistic of a mode, a few times what the score asks of it
_MANY_WEAK = 3
_FEW_POLES = 4
_LEVERAGE = 1e4  # beyond it, the last quarter of the log is what holds the modes in place
_LATE_GROWTH = 4.0  # e-foldings over the log: such a mode rests on the last rows alone
_CLEAR = 60.0  # of score, against a search for modes that has not finished
_AUDIBLE = 0.3  # a shock over the noise
_SHORT = 100  # times
_UNTUNED = 150.0  # score that tuning a walk may gain
_UNMIXED = 15.0  # and then correlating its series

_ORDERS = (2, 3, 4, 6, 9, 13)  # least squares proposes a higher one
_HIGHEST_ORDER = 30  # reaches back a day of hourly samples
_SAMPLES_PER_PARTIAL = 5
_PATIENCE = 2  # orders that do not pay, since a resonance needs two more lags at once
_SLOWER = 0.2  # the start for a curvature beside that for a slope, as it usually drifts less
_WALK = 2.5  # the first partial at the start: a correlation of 0.987
_STEADY = 6.0  # the last partial of a series that hardly changes over a log
_PROMISING = 3.0  # score by which separate dynamics may trail at first
_NOISY_START = 10.0  # largest step over noise at a start; beyond it the slope in the noise vanishes
_MODE_PRICE = 15.0  # for each further moving mode: on real drift, close calls forecast badly
_DYNAMICS_GAIN = 60.0  # of score, that higher orders may yet bring to a fit with exact modes
_SHOCK = 8.0  # times the mean square: below it a jump is not worth trying
_JUMP = 20.0  # score that a jump must gain, since real drift has heavier tails than a Gaussian


def may_be_random(modal: Fit, channels: int) -> bool:
    """Whether a random part is worth fitting. Enough modes fit any drift and leave white residuals,
    but the last of them are barely significant."""
    data, structure = modal.data, modal.structure
    if modal.exact or not modal.rss < np.inf:
        return False
    if serial_correlation(modal) > _CORRELATED or end_of_log(modal)[0] < _SURPRISING:
        return True
    weak = modal.significance < _WEAK
    weak |= structure.exponents.real * data.clock.span > _LATE_GROWTH
    many = has_many_modes(modal)
    if weak.sum() >= _MANY_WEAK or (many and (weak.any() or _leverage(modal) > _LEVERAGE)):
        return True
    if data.m * data.p**2 > _LARGEST_PROBLEM:
        return False
    # Otherwise a random walk, with its series free of charge, must do as well: in place of the weak
    # modes or, where the log is too short for any mode to look weak, of them all.
    constant, trials = Structure.constant(data.p), []
    if weak.any():
        strong = structure.without(np.flatnonzero(weak).tolist())
        strong = strong.added(0j, False, constant.orders[0], True).tidy()
        trials += [(strong, size) for size in (0.1, 0.5)]
    if len(data.steps) < _SHORT:
        trials += [(constant, size) for size in (0.5, 3.0, 20.0)]
    trials = [(kept, size) for kept, size in trials if kept.unknowns < structure.unknowns]
    if not trials:
        return False
    start = walk(modal, data, channels)
    fits = (
        RandomFit.of(data, kept, replace(start, loadings=size * start.loadings))
        for kept, size in trials
    )
    best, bar = min(fits, key=_score), evidence(modal) + start.r * np.log(data.m)
    return bool(best.score < bar + _UNTUNED and best.tuned(mix=False).score < bar + _UNMIXED)


def has_many_modes(modal: Fit) -> bool:
    """Whether some parameter has more poles than dense dynamics would explain."""
    counts = modal.structure.pole_counts
    return bool(counts.max() > max(min(modal.data.p, 3 * counts.min()), _FEW_POLES))


def clear_winner(
    modal: Fit, channels: int, progress: Callable[[str], None] | None
) -> RandomFit | None:
    """A model with a random part, if it is so much better that the search for modes can stop.

    Tones that the search has yet to find would give a random part with tiny shocks.
    """
    random = random_fit(modal, channels, progress) if may_be_random(modal, channels) else None
    if random and random.score < evidence(modal) - _CLEAR:
        return random if np.linalg.norm(random.drift.loadings) > _AUDIBLE else None
    return None


def random_fit(
    modal: Fit, channels: int, progress: Callable[[str], None] | None
) -> RandomFit | None:
    """The best model found, which may keep modes of the `modal` fit. None if the log is too big."""
    whole, data = modal.data, _recent(modal.data)
    if data.m * data.p**2 > _LARGEST_PROBLEM:
        return None
    modes = _modes(modal)
    start = walk(modal, data, channels)
    plain = RandomFit.of(data, Structure.constant(data.p), start).tuned(mix=False)

    def developed(fit: RandomFit) -> RandomFit:
        if progress:
            progress(f"fitting a random part beside {len(fit.structure)} exact modes")
        return _extended(min(_with_dynamics(fit), key=_score), modes)

    # Exact modes can imitate a random part and the reverse, so each is given the first turn.
    best, other = developed(_pruned(plain)), _extended(plain, modes, start)
    if other is not plain and _score(other := _pruned(other)) < _score(best) + _DYNAMICS_GAIN:
        best = min(best, developed(other), key=_score)
    if data is whole:
        return best
    gaps = after_long_gaps(np.unique(whole.s))
    drift = replace(best.drift, breaks=np.union1d(best.drift.breaks, gaps))
    return RandomFit.of(whole, best.structure, drift)


def walk(modal: Fit, data: Measurements, channels: int) -> RandomDrift:
    """A start: nearly a random walk in each parameter that may move, and each sensor's offset."""
    seen = sources(data.C.T, data.channel, channels)
    offsets = seen[:, data.p :]
    # A parameter such as the level, which every x shows alike, cannot be told from an offset.
    means = offsets.T @ data.C.T / np.maximum(offsets.sum(axis=0), 1)[:, None]
    flat = np.abs(data.C - means.T[:, data.channel]).max(axis=1) < 1e-9 * np.abs(means).max(axis=0)
    # Measured from the mean probe, a change of curvature leaves the slope there alone.
    directions = np.eye(data.p + channels)
    shares = np.linalg.lstsq(means[:, flat], np.column_stack([means, np.eye(channels)]))[0]
    directions[np.ix_(flat, np.append(~flat, [True] * channels))] = -shares[
        :, np.append(~flat, [True] * channels)
    ]
    sizes = np.sqrt(np.mean((seen @ directions) ** 2, axis=0))
    times = np.unique(data.s)
    z = modal.structure.evaluate(modal.amplitudes, times, data.clock.span)
    motion = np.append(
        np.where(flat, np.inf, np.nan_to_num(z.std(axis=1))), np.full(channels, np.inf)
    )
    ranked = [j for j in np.argsort(-motion, kind="stable") if sizes[j] > 1e-6]
    chosen = np.sort(ranked[: max(_MOST_SOURCES, channels + 1)])
    loadings = (
        directions[:, chosen] / sizes[chosen] * np.where(np.isinf(motion[chosen]), 1.0, _SLOWER)
    )
    return RandomDrift(
        loadings, np.array([[_WALK]]), np.ones(channels), node_step(times), after_long_gaps(times)
    )


def _leverage(fit: Fit) -> float:
    """How many times the noise's variance the first three quarters may miss the last one by."""
    early = fit.jacobian[0][fit.data.s <= np.quantile(fit.data.s, EARLY)]
    return float(1 / max(np.linalg.eigvalsh(np.nan_to_num(early.T @ early))[0], 1e-300))


def _recent(data: Measurements) -> Measurements:
    """The last samples, if they tell the features apart at least a hundredth as well as all do."""
    late = data.sample >= len(data.steps) - RECENT
    Q = data.orthonormal_C[:, late]
    if late.all() or np.linalg.eigvalsh(Q @ Q.T)[0] < 0.01 * late.mean():
        return data
    first = data.sample[late][0]
    recent = data.weighted(1.0 * late)
    return replace(recent, steps=data.steps[first:], sample=recent.sample - first)


def _modes(modal: Fit) -> list[Structure]:
    """The strongest modes, each alone: as it is, and undamped. A slow decay is then a ramp."""
    structure, found = modal.structure, []
    for k in np.argsort(-modal.energies)[:_MOST_MODES, None]:
        mode = Structure(
            structure.exponents[k], structure.paired[k], structure.steady[k], structure.orders[k]
        )
        if not mode.is_constant or mode.orders.max() > 1:
            found.append(mode)
        if not mode.steady or (mode.paired and mode.orders.max() > 1):
            orders = np.minimum(mode.orders, 1) * (1 + (mode.exponents.imag == 0))
            found.append(Structure(1j * mode.exponents.imag, mode.paired, np.ones(1, bool), orders))
    return found


def _extended(
    fit: RandomFit, modes: list[Structure], start: RandomDrift | None = None
) -> RandomFit:
    """Add the best exact mode or jump, while one pays. A `start` is tuned afresh, unmixed."""
    mix = start is None
    for _ in range(_MOST_MODES + _MOST_JUMPS):
        best = min([fit, *_with_a_mode(fit, modes)], key=_score)
        if best is not fit:
            best = best.tuned(mix, loadings=start.loadings if start else _noisy(best))
        jumped = (each for each in _with_a_jump(fit, mix) if each.score < fit.score - _JUMP)
        best = min([best, *jumped], key=_score)
        if not _score(best) < _score(fit):
            break
        fit = best
    return fit


def _with_a_mode(fit: RandomFit, modes: list[Structure]) -> Iterator[RandomFit]:
    """The fit with either of the two modes that a score test favours.

    Tones that the log cannot resolve would beat against each other and spoil the forecast.
    """
    data, known = fit.data, fit.structure
    resolved = 2 * np.pi / data.clock.span
    new = [
        mode
        for mode in modes
        if not mode.paired or np.abs(known.exponents - mode.exponents).min() > resolved
    ]
    if not new or fit.score == np.inf:
        return
    blocks = [regressors(data, mode.exponents, mode.columns) for mode in new]
    rows = np.nan_to_num(np.vstack(blocks))
    white = fit.unexplained(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300))
    residual, merits = fit.residual, []
    for block in np.split(white, np.cumsum([len(block) for block in blocks])[:-1]):
        left, singular, _ = np.linalg.svd(block.T, full_matrices=False)
        explained = residual @ left[:, singular > 1e-10]
        merits.append(explained @ explained / fit.variance - len(explained) * np.log(data.m))
    for k in np.argsort(merits)[:-3:-1]:
        if merits[k] > 0:
            mode = new[k]
            grown = known.added(mode.exponents[0], mode.paired[0], mode.orders[0], mode.steady[0])
            yield RandomFit.of(data, grown.tidy(), fit.drift)


def _with_a_jump(fit: RandomFit, mix: bool) -> Iterator[RandomFit]:
    """The fit with a break at its largest shock, if that stands out.

    A long autoregression would lose too much of its memory by a break.
    """
    smoother, drift = fit.smoother, fit.drift
    shocks = ((smoother.shocks @ fit.combination) ** 2).sum(axis=1) * (smoother.age == drift.order)
    times, node = np.unique(fit.data.s), int(np.argmax(shocks))
    if (
        shocks[node] > _SHOCK * shocks.mean()
        and len(drift.breaks) < _MOST_JUMPS
        and drift.order <= STENCIL
    ):
        # Noise blurs the shock over its neighbours, so they are tried too.
        nearest = int(np.searchsorted(times, smoother.lattice.times[node]))
        breaks = [np.union1d(drift.breaks, [t]) for t in times[max(nearest - 2, 1) : nearest + 3]]
        trials = [RandomFit.of(fit.data, fit.structure, replace(drift, breaks=b)) for b in breaks]
        best = min(trials, key=_score, default=fit)
        yield best.tuned(mix, loadings=_noisy(best))
        if drift.order <= 2:  # the jump may be all: start from a drift that is steady on each side
            steady = drift.partials.copy()
            steady[:, -1] = np.copysign(_STEADY, steady[:, -1])
            yield best.tuned(mix, loadings=_noisy(best, 0.1), partials=steady)


def _pruned(fit: RandomFit) -> RandomFit:
    """Drop the series that do not pay, the smallest first, and let the rest be correlated."""
    loadings = fit.drift.loadings
    kept = list(np.argsort(np.linalg.norm(fit.smoother.sources @ loadings, axis=0)))
    for j in kept[:-1]:
        others = [i for i in kept if i != j]
        drift = replace(fit.drift, loadings=loadings[:, others[::-1]])
        if (trial := RandomFit.of(fit.data, fit.structure, drift)).score < fit.score:
            fit, kept = trial, others
    return fit.tuned(loadings=loadings[:, kept[::-1]])


def _with_dynamics(first: RandomFit) -> list[RandomFit]:
    """Fits of rising order: with one autoregression for all series, and with one for each."""
    r, fits = first.drift.r, [first]
    most = min(_HIGHEST_ORDER, _LARGEST_STATE // r, len(first.data.steps) // _SAMPLES_PER_PARTIAL)

    def climb(fit: RandomFit) -> RandomFit:
        best, setbacks = fit, 0
        for order in _ORDERS:
            if fit.drift.order < order <= most and setbacks < _PATIENCE:
                partials = np.pad(fit.drift.partials, [(0, 0), (0, order - fit.drift.order)])
                fits.append(fit := fit.tuned(partials=partials, loadings=_noisy(fit)))
                best, setbacks = (fit, 0) if fit.score < best.score else (best, setbacks + 1)
        return best

    best, series = climb(first), first.series
    taps = autoregression(series - series.mean(axis=0), most)[0]
    if len(taps) > max(best.drift.order, 2):
        fits.append(first.tuned(partials=partials_of(taps)[None], loadings=_noisy(first)))
    if 1 < r <= _MOST_SEPARATE and best.score < np.inf:
        # Series with unlike dynamics differ in their variance, though their shocks are alike.
        turn = np.linalg.eigh(np.cov(best.series.T))[1]
        partials = best.drift.partials[:, :2].repeat(r, axis=0)
        fits.append(own := best.tuned(partials=partials, loadings=_noisy(best) @ turn))
        if (
            own.score
            < min(fit.score for fit in fits if fit.drift.order <= own.drift.order) + _PROMISING
        ):
            climb(own)
    return fits


def _noisy(fit: RandomFit, size: float = _NOISY_START) -> Array:
    loadings = fit.drift.loadings
    return loadings * min(1.0, size / np.linalg.norm(loadings, axis=0).max())


def _score(fit: RandomFit) -> float:
    return fit.score + _MODE_PRICE * max(len(fit.structure) - 2, 0)
