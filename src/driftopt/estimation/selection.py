"""Exact modes alone, or with a random part? The evidence decides, where both are worth fitting.

A random part takes long to fit, so quick tests first ask whether it could win. They cannot rest on
the residual alone, because enough modes fit any drift and leave a white residual. The last of
those modes are then barely significant.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from driftopt.estimation.checks.significance import predict_the_end
from driftopt.estimation.modes.fit import Fit
from driftopt.estimation.modes.periodogram import leaves_a_continuum
from driftopt.estimation.modes.search import Progress
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.modes.whiteness import serial_correlation
from driftopt.estimation.stochastic.fit import RandomFit, modal_score
from driftopt.estimation.stochastic.search import fit_random_part, too_large
from driftopt.estimation.stochastic.start import random_walks
from driftopt.estimation.stochastic.stationary import poles

# These are looser than the checks that warn, since a false alarm here costs only time.
_CORRELATED = 2.5  # standard deviations
_MISPREDICTED = 1e-3  # the chance of the errors at the end of the log
_WEAK = 150.0  # Wald's statistic of a mode, a few times what the score asks of it
_MANY_WEAK = 3  # modes; one or two may well be real
_LATE_GROWTH = 4.0  # e-foldings over the log: such a mode rests on the last rows alone
_SHORT = 100  # times, in which no mode that was selected looks weak

# Of score, what a random walk may yet gain by:
_GAIN_BY_FITTING = 150.0  # having its size and its noise fitted
_GAIN_BY_DYNAMICS = 15.0  # and then having correlated series and a higher order
_GAIN_IF_SHORT = 60.0  # the same in a short log, where it must follow all of the drift

_CLEAR_LEAD = 60.0  # of score, over a search for modes that has not finished
_VERY_LONG = 5000  # times, whose spectrum is far finer than a random part chosen on the last few
_LEAST_SHOCK = 0.3  # over the noise; modes that are yet to be found give smaller shocks


def may_be_random(modal: Fit, channels: int) -> bool:
    """Whether a random part is worth fitting."""
    data, structure = modal.data, modal.structure
    if modal.exact or modal.failed:
        return False
    if serial_correlation(data, modal.residual) > _CORRELATED:
        return True
    if predict_the_end(modal).chance < _MISPREDICTED:
        return True
    weak = modal.significance < _WEAK
    weak |= structure.exponents.real * data.clock.span > _LATE_GROWTH
    if weak.sum() >= _MANY_WEAK:
        return True
    if structure.has_many_poles and weak.any():
        return True
    return not too_large(data) and _a_walk_comes_close(
        modal, np.flatnonzero(weak).tolist(), channels
    )


@dataclass
class RandomRival:
    """Gives a search for modes a fit with a random part, if that is so good that it can stop.

    If a log with a step may hide further modes, the search is left to finish. Until then its modes
    imitate the step, and to ask again would only take time.
    """

    channels: int
    progress: Progress
    _seen_a_step: bool = False

    def __call__(self, modal: Fit) -> RandomFit | None:
        if self._seen_a_step or not may_be_random(modal, self.channels):
            return None
        random = fit_random_part(modal, self.channels, self.progress)
        if random is None or not random.score < modal_score(modal) - _CLEAR_LEAD:
            return None
        if not _may_be_modes_yet_to_find(random, modal):
            return random
        self._seen_a_step = random.has_clear_step
        return None


def _may_be_modes_yet_to_find(random: RandomFit, modal: Fit) -> bool:
    """An autoregression imitates a cluster of oscillations by a resonance with tiny shocks.

    But in a very long log they would stand out of the spectrum as lines.
    """
    if len(modal.data.steps) > _VERY_LONG and leaves_a_continuum(modal):
        return False
    drift = random.drift
    radians = np.abs(np.angle(poles(drift.partials))) * random.data.clock.span / drift.step
    resonates = drift.order > 1 and radians.max() > 2 * np.pi
    return bool(resonates and np.linalg.norm(drift.loadings) < _LEAST_SHOCK)


def _a_walk_comes_close(modal: Fit, weak_modes: list[int], channels: int) -> bool:
    """Whether a random walk does about as well in place of the weak modes or, in a short log, of
    all the modes. Its series are free of charge here, since idle ones have not been dropped."""
    data, structure = modal.data, modal.structure
    starts: list[tuple[Structure, float]] = []  # the modes kept, and the shocks over the noise
    if weak_modes:
        strong = structure.without(weak_modes).added(0j, False, np.ones(data.p, int), steady=True)
        starts += [(strong.tidy(), size) for size in (0.1, 0.5)]
    if len(data.steps) < _SHORT:
        starts += [(Structure.constant(data.p), size) for size in (0.5, 3.0, 20.0)]
    starts = [(kept, size) for kept, size in starts if kept.unknowns < structure.unknowns]
    if not starts:
        return False
    walks = random_walks(modal, data, channels)
    fits = [
        RandomFit.of(data, kept, replace(walks, loadings=size * walks.loadings))
        for kept, size in starts
    ]
    best = min(fits, key=lambda fit: fit.score)
    to_beat = modal_score(modal) + walks.r * math.log(data.m)
    if not best.score < to_beat + _GAIN_BY_FITTING:
        return False
    gain = _GAIN_IF_SHORT if len(data.steps) < _SHORT else _GAIN_BY_DYNAMICS
    return best.maximised(mix=False).score < to_beat + gain
