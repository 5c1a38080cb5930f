"""Checks of a random part, which absorbs troubles so that they show in its shocks.

Exact modes that meet such a trouble leave a correlated residual, and so give way to a random part.
"""

import numpy as np
from scipy.special import chdtrc

from driftopt.estimation.checks.fitted_log import FittedLog
from driftopt.estimation.checks.significance import FALSE_ALARM
from driftopt.estimation.stochastic.fit import RandomFit
from driftopt.estimation.stochastic.stationary import poles

# Below both, 95% intervals held about 80% of the truth in simulations.
_FEW_TIMES = 70
_FEW_READINGS = 12  # for each parameter

_BURST = 8  # steps, over which an autoregression spreads one change
_BRIEF_SHARE, _BRIEF_STEPS = 0.25, 30  # the longest half-life of noise: of the log, and in steps
_SLIGHT = 0.1  # its size beside the modes' motion, and how much it may vary with x


def sudden_step(fitted: FittedLog) -> str | None:
    fit = fitted.fit
    if isinstance(fit, RandomFit) and len(fit.jump_times):
        where = fitted.name(np.searchsorted(fit.data.s, fit.jump_times))
        return f"the drift or a sensor takes a sudden step at {where}, which is kept"
    return None


def correlated_noise(fitted: FittedLog) -> str | None:
    if isinstance(fitted.fit, RandomFit) and may_be_noise(fitted.fit):
        return (
            "the noise is correlated in time, or else the optimum jitters, and the standard errors "
            "allow for both"
        )
    return None


def abrupt_change(fitted: FittedLog) -> str | None:
    """A χ² test on every run of shocks, with Bonferroni's correction."""
    fit = fitted.fit
    if not isinstance(fit, RandomFit):
        return None
    runs = np.convolve(fit.squared_shocks / fit.variance, np.ones(_BURST))[_BURST - 1 :]
    if not chdtrc(_BURST * fit.drift.r, runs.max()) * len(runs) < FALSE_ALARM:
        return None
    start = fit.smoother.lattice.times[[np.argmax(runs)]]
    where = fitted.name(np.searchsorted(fit.data.s[:-1], start))
    return f"the drift changes abruptly near {where}, so the earlier rows may mislead"


def short_for_random_drift(fitted: FittedLog) -> str | None:
    """The standard errors take as known which parameters wander, and by how much."""
    fit, data = fitted.fit, fitted.fit.data
    short = len(data.steps) < _FEW_TIMES and data.m < _FEW_READINGS * data.p
    if isinstance(fit, RandomFit) and short:
        return "the log is too short to measure its random drift, so the errors may be too narrow"
    return None


def may_be_noise(fit: RandomFit) -> bool:
    """Whether the random part is small, brief and the same at every x, as correlated noise is."""
    data, drift = fit.data, fit.drift
    if len(fit.jump_times):
        return False
    seen = fit.smoother.rows.sources @ drift.loadings
    variation = max(np.ptp(seen[data.channel == c], axis=0).max() for c in np.unique(data.channel))
    same_at_every_x = variation < _SLIGHT * np.abs(seen).max()

    motion = fit.structure.evaluate(fit.amplitudes, data.steps, data.clock.span).std(axis=1)
    small = fit.departure.std() < _SLIGHT * np.linalg.norm(motion)

    slowest_poles = np.abs(poles(drift.partials)).reshape(len(drift.partials), -1).max(axis=1)
    brief = (
        slowest_poles.min() ** min(_BRIEF_SHARE * data.clock.span / drift.step, _BRIEF_STEPS) < 0.5
    )
    return bool(same_at_every_x and small and brief)
