"""Stationary autoregressions u(t) = Σⱼ aⱼu(t−j) + w(t), with var(w) = 1.

Each is given by its `partials` φ, where tanh φⱼ is the partial autocorrelation at lag j. Every φ
is stationary, and a random walk is the limit of a large φ₁.
"""

import numpy as np

from driftopt.arrays import Array
from driftopt.drift.models import Drift, integrated

_LARGEST_RADIUS = 0.999  # of a pole that least squares put on or outside the unit circle


def whitening(partials: Array) -> Array:
    """W (…, k+1, k+1) for partials (…, k), such that Σⱼ W[i, j]·u(t−j) is white with variance 1.

    Row i serves a time with only i earlier values, and row k all later times.
    """
    return _polynomials(partials) * _scales(partials)[..., None]


def partials_gradient(partials: Array, slope: Array) -> Array:
    """A function's gradient in the partials (…, k), from its `slope` (…, k+1, k+1) in W."""
    rho, polynomials, scales = np.tanh(partials), _polynomials(partials), _scales(partials)
    # Partial j enters the scales of rows 0 … j, as 1/cosh φ.
    by_log_scale = (slope * polynomials).sum(axis=-1) * scales
    gradient = -rho * np.cumsum(by_log_scale, axis=-1)[..., :-1]
    # It enters the polynomials through Levinson's recursion, which is followed backwards.
    by_polynomial = slope * scales[..., None]
    for i in range(partials.shape[-1], 0, -1):
        row, mirrored = by_polynomial[..., i, : i + 1], by_polynomial[..., i, i::-1]
        by_rho = -(mirrored * polynomials[..., i - 1, : i + 1]).sum(axis=-1)
        gradient[..., i - 1] += by_rho / np.cosh(partials[..., i - 1]) ** 2
        by_polynomial[..., i - 1, : i + 1] += row - rho[..., i - 1, None] * mirrored
    return gradient


def partials_of(taps: Array) -> Array:
    """The partials (k,) of taps a (k,), after moving any unstable pole inside the unit circle."""
    poles = np.roots(np.append(1, -taps))
    polynomial = np.poly(poles / np.maximum(np.abs(poles) / _LARGEST_RADIUS, 1)).real
    partials = np.zeros(len(taps))
    for i in range(len(taps), 0, -1):
        rho = np.clip(-polynomial[i], -1 + 1e-9, 1 - 1e-9)
        partials[i - 1] = np.arctanh(rho)
        polynomial = (polynomial + rho * polynomial[::-1])[:i] / (1 - rho**2)
    return partials


def poles(partials: Array) -> Array:
    """The poles of all the series in partials (r, k), in one flat array."""
    return np.concatenate([np.roots(rows[-1]) for rows in _polynomials(partials)]).astype(complex)


def state_space(partials: Array, size: int) -> Drift:
    """(F, Q) for the r independent series of partials (models, r, k), with `size` ≥ k states each.

    These are the `integrated` models with a pull towards zero: Δ(t) = Σⱼ bⱼΔ(t−j) − κu(t−1) + w,
    where κ = 1 − Σa and bⱼ = −Σᵢ₌ⱼ₊₁ aᵢ.
    """
    models, r, k = partials.shape
    taps = np.pad(-_polynomials(partials)[..., k, 1:].reshape(-1, k), [(0, 0), (0, size - k)])
    tail_sums = np.cumsum(taps[:, ::-1], axis=1)[:, ::-1]
    F, Q = integrated(list(-tail_sums[:, 1:]), np.ones(len(taps)))
    F[:, :2, 0] -= 1 - tail_sums[:, :1]

    def block_diagonal(matrices: Array) -> Array:
        blocks = np.einsum("mlij,ln->mlinj", matrices.reshape(models, r, size, size), np.eye(r))
        return blocks.reshape(models, r * size, r * size)

    return Drift(block_diagonal(F), block_diagonal(Q))


def to_increments(size: int) -> Array:
    """The matrix from u(t), u(t−1), … to the state: u(t), then its latest increments."""
    matrix = np.eye(size, k=-1) - np.eye(size)
    matrix[0, 0] = 1
    return matrix


def _polynomials(partials: Array) -> Array:
    """Row i holds 1, −a₁, …, −aᵢ of the best predictor from i values (Durbin and Levinson)."""
    rho, k = np.tanh(partials), partials.shape[-1]
    rows = np.zeros((*partials.shape[:-1], k + 1, k + 1))
    rows[..., 0, 0] = 1
    for i in range(1, k + 1):
        last = rows[..., i - 1, : i + 1]
        rows[..., i, : i + 1] = last - rho[..., i - 1, None] * last[..., ::-1]
    return rows


def _scales(partials: Array) -> Array:
    """One over the standard deviation of each predictor's error: shape (…, k+1)."""
    scales = np.ones((*partials.shape[:-1], partials.shape[-1] + 1))
    scales[..., :-1] = np.cumprod(1 / np.cosh(partials[..., ::-1]), axis=-1)[..., ::-1]
    return scales
