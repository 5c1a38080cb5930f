"""Forecast a series that follows no known model: ARIMA(k, 1, 1) along each of n directions.

With a smoothed level ℓ and its errors u(t) = d(t) − ℓ(t−1),

    ℓ(t) = ℓ(t−1) + (1 − θ)·u(t),    forecast d(t+1) = ℓ(t) + Σᵢ aᵢ·u(t+1−i).

At k = 0 this is gradient descent with step (1 − θ)/curvature, so the family holds the best one.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import lapack

from driftopt.arrays import Array

_MEMORIES = (0.0, 0.25, 0.45, 0.6, 0.75, 0.85, 0.92, 0.96, 0.985, 0.995)
_MEMORIES_FOR_LONG_ORDERS = (0.0, 0.75)
_SHORT_ORDER, _LONGEST_ORDER = 3, 200


@dataclass
class Autoregression:
    """Row i belongs to column i of `directions` (n, n): θ is `memory` (n,), a is `taps` (n, k).

    `variance` (n,) is that of the forecast errors; `recent` (n, k) holds u, newest first.
    """

    directions: Array
    memory: Array
    taps: Array
    variance: Array
    level: Array
    recent: Array

    @classmethod
    def persistence(cls, n: int) -> "Autoregression":
        """The forecast that nothing changes."""
        return cls(
            np.eye(n), np.zeros(n), np.zeros((n, 1)), np.ones(n), np.zeros(n), np.zeros((n, 1))
        )

    @property
    def order(self) -> int:
        return self.taps.shape[1]

    def forecast(self) -> Array:
        return self.directions @ (self.level + np.vecdot(self.taps, self.recent))

    def update(self, value: Array) -> None:
        error = value @ self.directions - self.level
        self.level = self.level + (1 - self.memory) * error
        self.recent = np.concatenate([error[:, None], self.recent[:, :-1]], axis=1)

    def jump(self, size: Array) -> None:
        """Carry on as if the whole past had been `size` (n,) higher."""
        self.level = self.level + size @ self.directions

    def primed(self, series: Array) -> "Autoregression":
        """The same forecaster, having just seen `series` (samples, n)."""
        turned, order = series @ self.directions, self.order
        errors = np.array([_level_errors(*each) for each in zip(turned.T, self.memory)])
        recent = np.hstack([errors[:, ::-1], np.zeros_like(self.taps)])[:, :order]
        return replace(self, level=turned[-1] - self.memory * errors[:, -1], recent=recent.copy())

    def sample_weights(self, series: Array) -> Array:
        """Weights (samples,) that tame the stretches which this forecaster finds rough."""
        if len(series) < self.order + 20:
            return np.ones(len(series))
        local = running_mean((self.whiten(series[..., None]) ** 2).sum(axis=(1, 2)))
        weights = np.minimum(1, np.sqrt((4 * np.median(local) + 1e-300) / (local + 1e-300)))
        return np.pad(weights, (self.order, 0), "edge")

    def whiten(self, series: Array) -> Array:
        """The forecast errors (samples − k, n, columns) of series (samples, n, columns)."""
        turned, order = self.directions.T @ series, self.order
        whitened = []
        for i, (memory, taps) in enumerate(zip(self.memory, self.taps)):
            errors = _level_errors(turned[:, i], memory)
            whitened.append(sliding_window_view(errors, order + 1, axis=0) @ np.r_[-taps[::-1], 1])
        return np.stack(whitened, axis=1)


def fit_autoregression(
    series: Array, directions: Array, floor: float, weights: Array, last_order: int
) -> tuple[Autoregression, int]:
    """θ and k by an information criterion, and the number of unknowns.

    `series` is (samples, n), with `weights` (samples,). Variance below `floor` is rounding. Orders
    far above the `last_order` are left for a later fit, which saves most of the time.
    """
    count, n = series.shape
    longest = max(0, min((count - 3) // 4, 2 * last_order + 40, round(_LONGEST_ORDER / n**0.7)))
    fits = [_fit_one(values, weights, longest, floor) for values in (series @ directions).T]
    taps = np.zeros((n, max(1, *(len(a) for _, a, _ in fits))))
    for row, (_, a, _) in zip(taps, fits):
        row[: len(a)] = a
    memory, variance = (np.array([fit[i] for fit in fits]) for i in (0, 2))
    found = Autoregression(directions, memory, taps, variance, np.zeros(n), taps * 0)
    return found.primed(series), int(np.count_nonzero(taps) + np.count_nonzero(memory))


def running_mean(values: Array) -> Array:
    """The mean of each of the values (samples,) with four neighbours on either side."""
    return sliding_window_view(np.pad(values, 4, "edge"), 9).mean(axis=1)


def _fit_one(
    values: Array, weights: Array, longest: int, floor: float
) -> tuple[float, Array, float]:
    """One QR of the lagged errors scores every order at once."""
    rows = len(values) - longest
    price = 2 * math.log(math.log(rows + 20)) + 20 / rows  # Hannan and Quinn's, dearer if short
    best = (math.inf, 0.0, np.zeros(0), floor)
    for memory in (m for m in _MEMORIES if (1 - m) * len(values) > 3 or m == 0):
        order = longest if memory in _MEMORIES_FOR_LONG_ORDERS else min(longest, _SHORT_ORDER)
        lags = sliding_window_view(_level_errors(values, memory)[longest - order :], order + 1)
        matrix = np.hstack([lags[:, :-1][:, ::-1], lags[:, -1:]]) * weights[longest:, None]
        triangle = np.triu(lapack.dgeqrf(matrix, 1 << 15, 1)[0][: order + 1])
        left = np.cumsum(triangle[::-1, -1] ** 2)[::-1] / rows + floor
        # Where noise hides a slow drift, the variance of one needless tap outweighs the drift's.
        unknowns = np.arange(len(left)) * (3 if memory > 0.8 else 1) + (memory > 0)
        scores = rows * np.log(left) + price * unknowns * rows / np.maximum(
            rows - unknowns - 1, 1e-9
        )
        pivots = triangle.diagonal()[: len(scores) - 1] ** 2
        scores[1:][np.cumsum(pivots <= floor) > 0] = math.inf
        k = int(np.argmin(scores))
        if scores[k] < best[0]:
            taps = np.linalg.solve(triangle[:k, :k], triangle[:k, -1])
            best = (scores[k], memory, taps, left[k] * (rows + k) / max(rows - k, 1))
    return best[1:]


def _level_errors(values: Array, memory: float) -> Array:
    """u along the first axis. The level starts at the mean over one memory's length."""
    start = values[: round(1 / (1 - memory))].mean(axis=0)
    steps = np.diff(values, axis=0, prepend=start[None])
    if memory == 0:
        return steps
    bands = np.repeat([[1.0], [-memory]], len(values), axis=1)
    return lapack.dtbtrs(bands, steps.reshape(len(values), -1), "L")[0].reshape(values.shape)
