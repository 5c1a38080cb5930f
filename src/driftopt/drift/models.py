"""Candidate models (F, Q) of one drifting number d, which is measured with noise of variance 1.

In each, the increments Δ(t) = d(t) − d(t−1) follow an autoregression, Δ(t) = Σⱼ aⱼΔ(t−j) + w(t).
The state is d and its latest increments.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve_triangular

from driftopt.arrays import EPS, Array, triangle

_SAMPLES_PER_COEFFICIENT = 4  # fewer, and the information criterion starts to choose noise


class Drift(NamedTuple):
    """A stack of models: F and Q, both (models, k, k)."""

    F: Array
    Q: Array


class Autoregression(NamedTuple):
    """`coefficients` (order,) and their `errors` (samples,), as mean squares over the columns.

    An error is NaN at the start and after a NaN. `unexplained` is the share of the series' mean
    square that they leave, or NaN if the series is too short or too full of gaps to tell.
    """

    coefficients: Array
    errors: Array
    unexplained: float


def integrated(
    coefficients: Sequence[Sequence[float] | Array], ratios: Sequence[float] | Array
) -> Drift:
    """One model for each list of coefficients a, with var(w) its entry of `ratios`."""
    k = 1 + max(1, *map(len, coefficients))
    F = np.tile(np.eye(k, k=-1), (len(coefficients), 1, 1))
    F[:, :2] = 0
    F[:, 0, 0] = 1
    for matrix, own in zip(F, coefficients):
        matrix[:2, 1 : 1 + len(own)] = own
    Q = np.zeros_like(F)
    Q[:, :2, :2] = np.reshape(ratios, (-1, 1, 1))
    return Drift(F, Q)


def damped_oscillation(angle: float, decay: float) -> list[float]:
    """The coefficients of a velocity that turns by `angle` and shrinks to `decay` in a step."""
    return [2 * decay * np.cos(angle), -(decay**2)]


def combinations(kinds: Sequence[Sequence[float]], ratios: Sequence[float] | Array) -> Drift:
    """Every list of coefficients at every ratio of process to measurement noise."""
    return integrated([own for own in kinds for _ in ratios], np.tile(ratios, len(kinds)))


def stabilised(coefficients: Array) -> Array:
    """The same autoregression, with each pole outside the unit circle moved onto it."""
    poles = np.roots([1.0, *-coefficients])
    if np.all(np.abs(poles) <= 1):
        return coefficients
    return np.asarray(-np.poly(poles / np.maximum(np.abs(poles), 1)).real[1:])


def autoregression(series: Array, most: int) -> Autoregression:
    """The least-squares fit that the columns of `series` (samples, c) share.

    Its order, up to `most`, minimises Akaike's criterion.
    """
    errors = np.full(len(series), np.nan)
    most = min(most, len(series) // 2, series.size // (2 * _SAMPLES_PER_COEFFICIENT))
    if most < 1:
        return Autoregression(np.zeros(0), errors, np.nan)
    # Each row holds the lags 1 … most, then the target.
    lagged = np.roll(sliding_window_view(series, most + 1, axis=0)[..., ::-1], -1, axis=-1)
    rows = lagged[np.isfinite(lagged).all(axis=-1)]
    if len(rows) < _SAMPLES_PER_COEFFICIENT * most:
        return autoregression(series, most // 2)
    if not rows.any():
        return Autoregression(np.zeros(0), errors, np.nan)
    rows = rows / np.abs(rows).max()
    rounding = 100 * EPS * np.sqrt(len(rows)) * np.eye(most + 1)  # keeps exact data regular
    R = triangle(np.vstack([rows, rounding]))
    squares_by_order = np.cumsum(R[::-1, -1] ** 2)[::-1]
    order = int(np.argmin(len(rows) * np.log(squares_by_order) + 2 * np.arange(most + 1)))
    coefficients = solve_triangular(R[:order, :order], R[:order, -1]) if order else np.zeros(0)
    errors[most:] = np.mean((lagged[..., -1] - lagged[..., :order] @ coefficients) ** 2, axis=1)
    return Autoregression(coefficients, errors, squares_by_order[order] / squares_by_order[0])
