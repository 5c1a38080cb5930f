"""Fit a log whose noise differs between gradient entries, or that holds a few outliers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from driftopt.arrays import Array
from driftopt.estimation.modes.fit import Fit
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.search import Challenge, Search
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.stochastic.fit import RandomFit

OUTLYING = 6.0  # standard deviations, which noise reaches twice in a billion rows
_MOST_OUTLIERS = 0.15  # share of the rows; more than that is a wrong model
_UNEQUAL = 2.5  # ratio of two entries' noise, beyond which they are weighted
_ROUNDS = 4  # bounds the work
_NEARBY = 7  # rows on each side that show the local noise
_NORMAL_MEDIAN = 1.48  # a normal deviation over the median of its size
_LEAST_FREEDOM = 8  # for a channel's own noise to be estimated
_STEEP = 0.15  # e-foldings a step, at which a mode lives in the last few rows


@dataclass(frozen=True)
class WeightedFit:
    """`fit` is of the rows not in `outliers` (m,), each times the weight (n,) of its entry."""

    fit: Fit
    weights: Array
    outliers: Array
    rivals: list[Fit]
    winner: RandomFit | None = None

    @property
    def noise(self) -> Array:
        """The standard deviation (n,) of each gradient entry, in the user's units."""
        return math.sqrt(self.fit.variance) * self.fit.data.y_unit / self.weights


def fit_robustly(
    data: Measurements,
    n: int,
    budget: float,
    known: Structure | None = None,
    progress: Callable[[str], None] | None = None,
    total: float = math.inf,
    challenge: Challenge | None = None,
) -> WeightedFit:
    """Search, then weight and mask by the residuals and search again while the score falls.

    `budget` is the work of the first search. No other starts once all have done `total` work.
    """
    spent = 0.0

    def score(found: WeightedFit) -> float:
        return (
            data.m * math.log(found.fit.misfit)
            - 2 * float(np.log(found.weights[data.channel]).sum())
            + found.fit.penalty
            + (3 * found.outliers.sum() + (n - 1) * (np.ptp(found.weights) > 0)) * math.log(data.m)
        )

    def search(
        weights: Array, outliers: Array, start: Structure | None, work: float
    ) -> WeightedFit:
        nonlocal spent
        searcher = Search(
            data.weighted(weights[data.channel] * ~outliers), work, progress, challenge
        )
        fit = searcher.run(start)
        spent += searcher.work
        return WeightedFit(fit, weights, outliers, searcher.rivals(fit), searcher.winner)

    best = search(np.ones(n), np.zeros(data.m, bool), known, budget)
    for _ in range(_ROUNDS):
        if spent > total:
            break
        outliers = _outliers(data, best, _without_spikes(best.fit).residual_on(data))
        # A random part fits the channels' noise itself.
        keep = outliers.sum() > best.outliers.sum() or best.winner
        weights = best.weights if keep else _weights(best)
        if np.array_equal(outliers, best.outliers) and weights is best.weights:
            break
        found = search(weights, outliers, best.fit.structure, budget / 2)
        # Scores do not compare well at rounding error, where weights can only help.
        harmless = found.fit.exact and outliers.sum() <= best.outliers.sum()
        if not (harmless or score(found) < score(best)):
            break
        best = found
    return best


def _without_spikes(fit: Fit) -> Fit:
    """A mode that grows within a few steps can hide an outlier at the end of the log."""
    steep = fit.structure.exponents.real[fit.structure.columns.mode] > _STEEP
    return fit if fit.exact else replace(fit, amplitudes=fit.amplitudes * ~steep)


def _outliers(data: Measurements, found: WeightedFit, residual: Array) -> Array:
    """Rows that stand out from their entry's noise, both overall and around their own time."""
    fit, size = found.fit, np.abs(residual)
    least = np.maximum(1e-4 * np.abs(data.y), 1e3 * math.sqrt(fit.floor / data.m))
    spread = _NORMAL_MEDIAN * math.sqrt(data.m / (data.m - fit.structure.unknowns))
    excess = np.zeros(data.m)
    for channel in np.unique(data.channel):
        rows = data.channel == channel
        nearby = np.median(
            sliding_window_view(np.pad(size[rows], _NEARBY, "reflect"), 2 * _NEARBY + 1), axis=1
        )
        overall = max(np.median(size[rows]), np.median(size))
        typical = spread * np.maximum(nearby / 1.5, overall)
        excess[rows] = size[rows] / np.maximum(OUTLYING * typical, least[rows])
    return excess > max(1.0, np.quantile(excess, 1 - _MOST_OUTLIERS))


def _weights(found: WeightedFit) -> Array:
    """Weights that equalise the entries' noise; the present ones if it is equal enough."""
    fit, n = found.fit, len(found.weights)
    channel = fit.data.channel
    freedom = np.bincount(channel, 1 - (fit.jacobian[0] ** 2).sum(axis=1), n)
    known = freedom > _LEAST_FREEDOM
    levels = np.sqrt(np.bincount(channel, fit.residual**2 + fit.rounding**2, n) / freedom)
    if known.sum() < 2 or not levels[known].min() > 0:
        return found.weights
    if levels[known].max() < (1e3 if fit.exact else _UNEQUAL) * levels[known].min():
        return found.weights
    weights = found.weights / np.where(known, levels, levels[known].max())
    return weights / math.sqrt(
        np.mean((weights[channel] / found.weights[channel] * fit.data.y) ** 2)
    )
