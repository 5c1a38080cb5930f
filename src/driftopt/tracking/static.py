"""Estimate the follower's static z (p,), with covariance root·rootᵀ, from its probes.

A `survey` (count, n, p) holds C at points around the present one.
"""

import math

import numpy as np

from driftopt.arrays import Array, rms, triangle
from driftopt.tracking.autoregression import running_mean

# Relative changes of curvature between two fits, and the evidence that each needs. Light probes
# cannot measure a large change, so believing one by chance would leave z anywhere.
_CHANGES = {0.0: 0, 3e-3: 6, 0.03: 6, 0.2: 8, 1.5: 20, 30.0: 30}


def error_spread(errors: Array, variance: Array) -> Array:
    """A standard deviation for each of the errors (samples, n), at least that of `variance` (n,).

    Probes grow with the errors. Unless rough stretches count for less, chance agreement between
    the two passes for a change of curvature.
    """
    squares = errors**2
    overall = np.maximum(squares.mean(axis=0), variance)
    excess = (squares / overall).mean(axis=1)
    local = np.maximum(np.maximum(running_mean(excess), excess / 4), 1.0)
    return np.sqrt(local[:, None] * overall)


def absorb(z: Array, root: Array, rows: Array, survey: Array) -> tuple[Array, Array]:
    """The posterior from whitened rows [C, y], with the change of z chosen by likelihood."""
    reduced = triangle(np.column_stack([rows[:, :-1], rows[:, -1] - rows[:, :-1] @ z]))
    sizes = parameter_sizes(z, survey)
    best = (math.inf, z, root)
    for change in _CHANGES if np.isfinite(reduced).all() else ():
        wider = square_root(np.hstack([root, np.diag(change * sizes)]))
        # Least squares for w in z + wider·w, with the prior w ~ N(0, I).
        stacked = np.vstack([reduced[:, :-1] @ wider, np.eye(len(z))])
        target = np.append(reduced[:, -1], np.zeros(len(z)))
        upper = triangle(np.column_stack([stacked, target]))
        score = upper[-1, -1] ** 2 + 2 * np.log(np.abs(upper.diagonal()[:-1])).sum()
        if score + _CHANGES[change] < best[0]:
            posterior = wider @ np.linalg.inv(upper[:-1, :-1])
            best = (score + _CHANGES[change], z + posterior @ upper[:-1, -1], posterior)
    return best[1:]


def parameter_sizes(z: Array, survey: Array) -> Array:
    """How large each parameter would be if all shared equally in the curvature of z."""
    return rms((survey - survey.mean(axis=0)) @ z) * per_unit_of_gradient(survey)


def per_unit_of_gradient(survey: Array) -> Array:
    """The size (p,) of each parameter that would vary the gradient by 1; 0 for a linear feature."""
    spread = np.sqrt(survey.var(axis=0).sum(axis=0))
    varies = spread > 1e-12 * np.abs(survey).max(axis=(0, 1))
    return np.where(varies, 1 / np.where(varies, spread, 1.0), 0.0) / survey.shape[1] ** 0.5


def square_root(root: Array) -> Array:
    """A matrix (p, p) with the same root·rootᵀ as `root` (p, any)."""
    padded = np.hstack([root, np.zeros((len(root), max(len(root) - root.shape[1], 0)))])
    return np.ascontiguousarray(triangle(padded.T).T)
