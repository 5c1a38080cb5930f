"""From modes to the paper's terms: the poles, and a matrix A in the original coordinates."""

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.estimation.modes.measurements import Clock
from driftopt.estimation.modes.structure import HIGHEST_ORDER, Structure


def poles(structure: Structure, clock: Clock) -> Array:
    """λ = exp(exponent/step), with conjugates, each as often as its highest order."""
    with np.errstate(all="ignore"):
        values = np.exp(structure.exponents / clock.step)
    if not np.isfinite(values).all():
        raise DriftoptError("A pole overflows over one unit of t. Give t in smaller units.")
    is_real = ~structure.paired & (abs(values.imag) < 1e-9 * abs(values))
    values = np.where(is_real, values.real, values)
    repeats = structure.orders.max(axis=1)
    conjugates = values.conj().repeat(repeats * structure.paired)
    return np.sort(np.concatenate([values.repeat(repeats), conjugates]))


def transition(structure: Structure, amplitudes: Array, clock: Clock) -> Array:
    """A (p, p) with z(t+1) = Az(t).

    With b(t) the distinct functions of time, z(t) = V₀·b(t) and z(t+1) = V₁·b(t), so AV₀ = V₁.
    """
    p, columns = structure.orders.shape[1], structure.columns
    steps_per_unit = 1 / clock.step
    function = np.unique(columns.wave * HIGHEST_ORDER + columns.power, return_inverse=True)[1]
    V0, V1 = np.zeros((2, p, function.max() + 1))
    V0[columns.feature, function] = amplitudes
    with np.errstate(all="ignore"):
        shift = structure.shift(steps_per_unit, clock.span, clock.span)
        V1[columns.feature, function] = shift @ amplitudes
    # A pole that alternates in sign has no real power for a fraction of a step.
    turns = structure.exponents.imag[~structure.paired] * steps_per_unit
    is_real = np.isfinite(V1).all() and np.all(np.abs(np.sin(turns)) < 1e-9)

    # Rows and columns are balanced, so that the units of z do not decide the rank.
    row_sizes = np.abs(V0).max(axis=1, keepdims=True)
    row_sizes[row_sizes == 0] = 1.0
    column_sizes = np.linalg.norm(V0 / row_sizes, axis=0) + 1e-300
    V0, V1 = V0 / row_sizes / column_sizes, np.nan_to_num(V1) / row_sizes / column_sizes
    A = np.linalg.lstsq(V0.T, V1.T, rcond=1e-11)[0].T
    if not is_real or not np.abs(A @ V0 - V1).max() <= 1e-7 * np.abs(V1).max():
        raise DriftoptError(
            f"No single {p}×{p} matrix A gives this model, whose {V0.shape[1]} poles are not "
            "in independent directions of z. Use model.poles and model.predict(t)."
        )
    return A * row_sizes / row_sizes.T
