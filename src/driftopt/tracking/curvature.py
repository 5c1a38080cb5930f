"""Sizes and errors of a Hessian Σⱼ zⱼ·tableⱼ, for a table (n, n, p) and z of covariance EEᵀ."""

import math

import numpy as np

from driftopt.arrays import Array

_HOPELESS = 1e9


def relative_error(table: Array, z: Array, errors: Array) -> float:
    """The RMS of H^(−½)·δH·H^(−½) over the directions: 1 means that H may as well be 0."""
    if not table.any():
        return 0.0
    hessian = table @ z
    if not (np.isfinite(hessian).all() and hessian.any()):
        return _HOPELESS
    curvatures, directions = np.linalg.eigh(hessian)
    whitening = directions / np.sqrt(
        np.maximum(np.abs(curvatures), 1e-17 * np.abs(curvatures).max())
    )
    changes = whitening.T @ (table @ errors).transpose(2, 0, 1) @ whitening
    error = math.sqrt(np.sum(changes**2) / len(table))
    return error if error < _HOPELESS else _HOPELESS


def upper_bound(table: Array, z: Array, errors: Array) -> float:
    """A curvature that the true one is unlikely to exceed, so its inverse is a safe step size."""
    return float(
        np.abs(table @ z).sum(axis=1).max() + np.linalg.norm(table @ errors) / len(table) ** 0.5
    )


def distance(hessian: Array, gradient: Array) -> float:
    """Roughly how far in x a gradient (n,) is from zero."""
    typical = sum(map(abs, hessian.diagonal().tolist())) / len(gradient)
    return math.hypot(*gradient.tolist()) / (typical + 1e-300)
