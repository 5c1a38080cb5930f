"""From modes to the paper's terms: poles, and a matrix A in the original coordinates."""

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.estimation.modes.measurements import Clock
from driftopt.estimation.modes.structure import Structure


def poles(structure: Structure, clock: Clock) -> Array:
    """λ = exp(exponent/step), with conjugates, each as often as its highest order."""
    with np.errstate(all="ignore"):
        values = np.exp(structure.exponents / clock.step)
    if not np.isfinite(values).all():
        raise DriftoptError("A pole overflows over one unit of t. Give t in smaller units.")
    values = np.where(
        ~structure.paired & (abs(values.imag) < 1e-9 * abs(values)), values.real, values
    )
    counts = structure.orders.max(axis=1)
    return np.sort(
        np.concatenate([values.repeat(counts), values.conj().repeat(counts * structure.paired)])
    )


def transition(structure: Structure, amplitudes: Array, clock: Clock) -> Array:
    """A (p, p) with z(t+1) = Az(t).

    With b(t) the distinct functions of time, z(t) = V·b(t) and z(t+1) = V₁·b(t), so AV = V₁.
    """
    p, shift, columns = structure.orders.shape[1], 1 / clock.step, structure.columns
    function = np.unique(columns.wave * 10 + columns.power, return_inverse=True)[1]
    before, after = np.zeros((2, p, function.max() + 1))
    before[columns.feature, function] = amplitudes
    with np.errstate(all="ignore"):
        after[columns.feature, function] = (
            structure.shift(shift, clock.span, clock.span) @ amplitudes
        )
    # A pole that alternates in sign has no real power for a fraction of a step.
    turns = structure.exponents.imag[~structure.paired] * shift
    usable = np.isfinite(after).all() and np.all(np.abs(np.sin(turns)) < 1e-9)
    after = np.nan_to_num(after)
    rows = np.abs(before).max(axis=1, keepdims=True)
    rows[rows == 0] = 1.0
    sizes = np.linalg.norm(before / rows, axis=0) + 1e-300
    before, after = before / rows / sizes, after / rows / sizes
    A = np.linalg.lstsq(before.T, after.T, rcond=1e-11)[0].T
    if not usable or not np.abs(A @ before - after).max() <= 1e-7 * np.abs(after).max():
        raise DriftoptError(
            f"No single {p}×{p} matrix A gives this model, whose {before.shape[1]} poles are not "
            "in independent directions of z. Use model.poles and model.predict(t)."
        )
    return A * rows / rows.T
