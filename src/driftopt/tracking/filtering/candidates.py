"""The candidate models of the drift. A new kind of drift is one more entry of `kinds` below.

In each, the increments of a drifting number d follow an autoregression,
Δd(t) = Σⱼ aⱼΔd(t − j) + w(t), and var w is a fixed ratio times the variance of the noise.
"""

from functools import cache

import numpy as np

from driftopt.drift import models
from driftopt.drift.models import Drift
from driftopt.tracking.tuning import Tuning

_OSCILLATION_DECAY = 0.99  # wide enough in frequency for neighbouring candidates to overlap
_LEVEL_RATIOS = np.array([1e-3, 0.1, 10.0])  # of process to measurement noise
_LEVEL_DECAY = 0.97  # a level's trend lasts some tens of steps
_LEVEL_ACCELERATION = 0.05  # as a share of the level's own process noise


def slope_models(tuning: Tuning) -> Drift:
    """Every kind of drift, given by its coefficients a, at every ratio of noises."""
    random_walk: list[float] = []
    kinds = [
        random_walk,
        *([decay] for decay in tuning.velocity_decays),
        *(models.damped_oscillation(angle, _OSCILLATION_DECAY) for angle in tuning.frequencies),
    ]
    return models.combinations(kinds, tuning.noise_ratios)


def level_models() -> Drift:
    """For the level of a value: a random walk plus a damped trend."""
    levels = models.combinations([[_LEVEL_DECAY]], _LEVEL_ACCELERATION * _LEVEL_RATIOS)
    levels.Q[:, 0, 0] += _LEVEL_RATIOS
    return levels


@cache
def output_models() -> Drift:
    """For the level of a measured output: a coarse set, since there may be many outputs."""
    oscillations = [models.damped_oscillation(angle, _OSCILLATION_DECAY) for angle in (0.07, 0.2)]
    kinds: list[list[float]] = [[], [0.6], [_LEVEL_DECAY], [1.8, -0.85], *oscillations]
    return models.combinations(kinds, (1e-4, 1e-2, 1.0, 1e2, 1e4))
