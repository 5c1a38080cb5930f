"""How far the fitted z(t) may be off: from the noise, and from structure that was a close call."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import stdtrit

from driftopt.arrays import Array
from driftopt.estimation.modes.criterion import structure_penalty
from driftopt.estimation.modes.fit import Fit, pole_slopes, regressors
from driftopt.estimation.modes.structure import Structure

_MOST_TERMS = 1000  # beyond this many absent terms, only the poles are reconsidered
_LEAST_ODDS = 0.05  # a less likely rival lies outside a 95% interval anyway


def error_factor(fit: Fit) -> tuple[Structure, Array]:
    """A structure with more terms, and E such that their amplitudes have covariance EEᵀ.

    The first columns of E are σR⁻¹ from the Jacobian. The others average over models: each is how
    far z would move in a structure one step richer, times the root of that one's probability.
    """
    data, structure = fit.data, fit.structure
    absent, wide = structure.orders == 0, structure.widened()
    if absent.sum() <= _MOST_TERMS and not fit.exact:
        wide = replace(wide, orders=wide.orders + absent)
    own, slopes = first_order(structure, fit.amplitudes, wide, data.clock.span)
    Q, R = fit.jacobian
    spread = jacobian_errors(structure, fit.amplitudes, R, wide, data.clock.span)
    # With σ itself estimated, errors follow Student's t, whose 95% point is above 1.96.
    sigma = math.sqrt(fit.variance) * stdtrit(data.m - structure.unknowns, 0.975) / 1.96
    factor = [sigma * spread]
    if fit.exact:
        return wide, factor[0].T
    basis = regressors(data, wide.exponents, wide.columns)

    def if_added(directions: Array) -> tuple[Array, Array]:
        """New unknowns' estimates in standard errors, and how one standard error moves the rest."""
        rows = directions @ basis
        left, singular, right = np.linalg.svd(fit.unexplained(rows).T, full_matrices=False)
        seen = singular > 1e-10 * np.linalg.norm(rows)
        moves = right[seen] / singular[seen, None] @ (directions - rows @ Q @ spread)
        return fit.residual @ left[:, seen] / math.sqrt(fit.variance), sigma * moves

    for rival, prior, directions in _rivals(structure, wide, slopes):
        evidence, moves = if_added(directions)
        price = structure_penalty(data, rival) - fit.penalty
        odds = prior * math.exp(min(float(evidence @ evidence - price) / 2, 0.0))
        if odds > _LEAST_ODDS:
            factor.append(math.sqrt(odds / (1 + odds)) * np.vstack([evidence @ moves, moves]))
    # A widely shared mode may be two that the noise hides. Each parameter then has a weak ramp,
    # too weak to select, and their common size is estimated by the method of moments.
    ramps = ~own.any(axis=0) & (wide.columns.power > 0)
    for k in np.flatnonzero(np.count_nonzero(structure.orders, axis=1) > 2):
        evidence, moves = if_added(np.eye(len(ramps))[ramps & (wide.columns.mode == k)])
        if evidence @ evidence > len(evidence):
            share = 1 - len(evidence) / (evidence @ evidence)
            factor += [share * evidence @ moves, math.sqrt(share) * moves]
    return wide, np.vstack(factor).T


def jacobian_errors(
    structure: Structure, amplitudes: Array, R: Array, wide: Structure, span: float
) -> Array:
    """R⁻ᵀ for the Jacobian QR, with each of its rows as amplitudes of `wide`."""
    own, slopes = first_order(structure, amplitudes, wide, span)
    unknowns = np.vstack([own, slopes[structure.free]])
    return solve_triangular(R, unknowns, trans="T", check_finite=False)


def first_order(
    structure: Structure, amplitudes: Array, wide: Structure, span: float
) -> tuple[Array, Array]:
    """A unit change of each amplitude, and of each rate and angle, as amplitudes of `wide`."""
    own, identity = structure.positions_in(wide), np.eye(len(wide.columns.mode))
    raised = own + 1 + structure.paired[structure.columns.mode]  # the same term, times s/span
    return identity[own], pole_slopes(structure, amplitudes) @ identity[raised] * span


def _rivals(
    structure: Structure, wide: Structure, slopes: Array
) -> Iterator[tuple[Structure, float, Array]]:
    """Each richer structure, its prior weight, and its new unknowns as amplitudes of `wide`."""
    columns, (modes, p) = wide.columns, structure.orders.shape
    for k in np.flatnonzero(structure.steady):
        yield (
            replace(structure, steady=structure.steady & (np.arange(modes) != k)),
            1,
            slopes[[2 * k]],
        )
    members = np.count_nonzero(structure.orders, axis=1)
    for k, j in np.argwhere(wide.orders > 0):
        paired, order, feature = structure.paired[k], structure.orders[k, j], columns.feature == j
        if order == 0:
            orders = structure.orders.copy()
            orders[k, j] = 1
            entry = np.flatnonzero(feature & (columns.mode == k))
            yield (
                replace(structure, orders=orders),
                1,
                1.0 * (entry[:, None] == np.arange(len(feature))),
            )
        elif members[k] > 1:
            # A pole of its own is less likely, the more parameters agree on this one.
            alone = order * (np.arange(p) == j)
            rival = structure.without([k], j).added(structure.exponents[k], paired, alone)
            yield rival, 1 / (members[k] - 1), slopes[2 * k : 2 * k + 1 + paired] * feature
