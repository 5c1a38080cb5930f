"""The Cramér-Rao limit, computed from the true system and independently of the estimator."""

import numpy as np

from driftopt import Cost
from driftopt.arrays import Array

# A pole, and its number of terms (p,) in each parameter: 0 if absent, 2 for a ramp.
Mode = tuple[complex, Array]


def modes_of(A: Array, *, dense: bool = False) -> list[Mode]:
    """The modes of a matrix with distinct eigenvalues. If `dense`, its zeros are not known."""
    poles, vectors = np.linalg.eig(A)
    return [
        (pole, 1 * ((np.abs(vector) > 1e-12) | dense))
        for pole, vector in zip(poles.astype(complex), vectors.T)
        if pole.imag >= 0
    ]


def sensitivity(modes: list[Mode], z: Array) -> Array:
    """∂z(t)/∂θ, shape (times, p, unknowns), for θ the amplitudes and poles of z (times, p)."""
    t = np.arange(len(z))
    # Each column: its mode, its parameter, and a function of time whose real part it is.
    columns = [
        (k, j, part * (t / len(z)) ** power * pole**t)
        for k, (pole, orders) in enumerate(modes)
        for j, terms in enumerate(orders)
        for power in range(terms)
        for part in ([1, -1j] if pole.imag else [1])
    ]
    basis = np.zeros((*z.shape, len(columns)), dtype=complex)
    for c, (_, j, shape) in enumerate(columns):
        basis[:, j, c] = shape
    amplitudes = np.linalg.lstsq(basis.real.reshape(z.size, -1), z.ravel(), rcond=1e-15)[0]
    owners = np.array([k for k, _, _ in columns])
    slopes = []
    for k, (pole, _) in enumerate(modes):
        moved = t[:, None] * (basis @ (amplitudes * (owners == k)))
        slopes += [moved.real, moved.imag] if pole.imag else [moved.real]
    return np.dstack([basis.real, *slopes])


def error_factor(cost: Cost, x: Array, slopes: Array) -> Array:
    """E (times, p, unknowns): at unit noise, the best estimate of z(t) has covariance E(t)E(t)ᵀ."""
    jacobian = (cost.output_matrices(x) @ slopes[: len(x)]).reshape(x.size, -1)
    sizes = np.linalg.norm(jacobian, axis=0)
    _, singular, right = np.linalg.svd(jacobian / sizes, full_matrices=False)
    return slopes / sizes @ right.T / singular


def tracking_limit(
    cost: Cost, x: Array, modes: list[Mode], z: Array, optimum: Array, first: int
) -> float:
    """The linearised limit, per unit of noise, on the RMS of |x − x*|/|x*| from step `first`."""
    factor = error_factor(cost, x, sensitivity(modes, z))
    squares = [
        np.sum(np.linalg.solve(cost.hessian(best, z[t]), cost.output_matrix(best) @ factor[t]) ** 2)
        / (best @ best)
        for t, best in enumerate(optimum)
        if t >= first
    ]
    return float(np.sqrt(np.mean(squares)))
