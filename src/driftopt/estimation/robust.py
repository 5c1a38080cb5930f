"""Fit exact modes to a log whose noise differs between channels, or that holds a few outliers.

It is iteratively reweighted least squares: search, then set weights and leave out rows by the
residuals, and search again while the score falls.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.checks.outliers import find_outliers
from driftopt.estimation.modes.fit import Fit
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.search import Progress, Search
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.stochastic.fit import RandomFit

_ROUNDS = 4  # bounds the work
_UNEQUAL = 2.5  # ratio of two channels' noise, beyond which they are weighted
_UNEQUAL_IF_EXACT = 1e3  # the same for rounding errors, which differ widely and harmlessly
_LEAST_FREEDOM = 8  # degrees, for a channel's own noise to be estimated
_UNKNOWNS_PER_OUTLIER = 3  # its size, and two for its place among the rows


@dataclass(frozen=True)
class WeightedFit:
    """`fit` is of the rows not in `outliers` (m,), each times the weight (n,) of its channel.

    `rivals` fit nearly as well. `random` is a fit with a random part that ended the search early.
    """

    fit: Fit
    weights: Array
    outliers: Array
    rivals: list[Fit]
    random: RandomFit | None = None

    @classmethod
    def plain(cls, fit: Fit, channels: int) -> "WeightedFit":
        """A fit with equal weights and no outliers."""
        return cls(fit, np.ones(channels), np.zeros(fit.data.m, bool), [])

    @property
    def noise(self) -> Array:
        """The standard deviation (n,) of each channel, in the user's units."""
        return math.sqrt(self.fit.variance) * self.fit.data.y_unit / self.weights


def fit_robustly(
    data: Measurements,
    n: int,
    budget: float,
    known: Structure | None = None,
    progress: Progress = None,
    total: float = math.inf,
    clearly_better: Callable[[Fit], RandomFit | None] | None = None,
) -> WeightedFit:
    """The best fit to a log of n channels, starting with a `known` structure if there is one.

    `budget` is the work of the first search. No other starts once all have done `total` work.
    A search ends early if `clearly_better` answers one of its fits with a random part.
    """
    spent = 0.0

    def search(
        weights: Array, outliers: Array, start: Structure | None, work: float
    ) -> WeightedFit:
        nonlocal spent
        random = None

        def give_up(fit: Fit) -> bool:
            nonlocal random
            random = clearly_better(fit) if clearly_better else None
            return random is not None

        rows = data.weighted(weights[data.channel] * ~outliers)
        searcher = Search(rows, work, progress, give_up if clearly_better else None)
        fit = searcher.run(start)
        spent += searcher.work
        return WeightedFit(fit, weights, outliers, searcher.rivals(fit), random)

    best = search(np.ones(n), np.zeros(data.m, bool), known, budget)
    for _ in range(_ROUNDS):
        if spent > total:
            break
        outliers = find_outliers(data, best.fit)
        # New outliers spoil the estimates of the noise, and a random part fits those itself.
        keep_weights = outliers.sum() > best.outliers.sum() or best.random
        weights = best.weights if keep_weights else _equalising_weights(best)
        if np.array_equal(outliers, best.outliers) and weights is best.weights:
            break
        found = search(weights, outliers, best.fit.structure, budget / 2)
        # Scores do not compare well at rounding error, where weights can only help.
        harmless = found.fit.exact and outliers.sum() <= best.outliers.sum()
        if not (harmless or _score(data, found) < _score(data, best)):
            break
        best = found
    return best


def _score(data: Measurements, found: WeightedFit) -> float:
    """A fit's score over all the rows of `data`, with its weights and outliers paid for."""
    unknowns = _UNKNOWNS_PER_OUTLIER * found.outliers.sum()
    if np.ptp(found.weights) > 0:
        unknowns += len(found.weights) - 1
    log_weights = float(np.log(found.weights[data.channel]).sum())
    deviance = data.m * math.log(found.fit.floored_rss) - 2 * log_weights
    return deviance + found.fit.penalty + unknowns * math.log(data.m)


def _equalising_weights(found: WeightedFit) -> Array:
    """Weights that equalise the channels' noise; the present ones if it is equal enough."""
    fit, n = found.fit, len(found.weights)
    channel = fit.data.channel
    freedom = np.bincount(channel, 1 - fit.leverage, n)
    noise = np.sqrt(np.bincount(channel, fit.residual**2 + fit.rounding**2, n) / freedom)
    known = freedom > _LEAST_FREEDOM
    if known.sum() < 2 or not noise[known].min() > 0:
        return found.weights
    if noise[known].max() < (_UNEQUAL_IF_EXACT if fit.exact else _UNEQUAL) * noise[known].min():
        return found.weights
    weights = found.weights / np.where(known, noise, noise[known].max())
    weighted_y = weights[channel] / found.weights[channel] * fit.data.y
    return weights / math.sqrt(np.mean(weighted_y**2))  # y keeps a root mean square of 1
