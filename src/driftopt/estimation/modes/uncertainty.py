"""The covariance of the fitted z(t): from the noise, and from structure that was a close call.

A small change of a pole multiplies its terms by (1 + δ·s), which is one more term of a ramp. So
every first-order error of z is a sum of terms of a `wide` structure, which has the fit's poles and
more terms. An error is stored as amplitudes of that structure, and holds at any time.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from driftopt.arrays import Array
from driftopt.estimation.linalg import solve_upper
from driftopt.estimation.modes.criterion import structure_penalty
from driftopt.estimation.modes.fit import Fit, pole_slopes, regressors
from driftopt.estimation.modes.structure import Structure

_MOST_TERMS = 1000  # beyond this many absent terms, only the poles are reconsidered
_LEAST_ODDS = 0.05  # a less likely rival lies outside a 95% interval anyway


class _Rival(NamedTuple):
    """A structure one step richer. `directions` are its new unknowns, as amplitudes of `wide`."""

    structure: Structure
    prior: float
    directions: Array


def error_factor(fit: Fit) -> tuple[Structure, Array]:
    """`wide`, and E such that its amplitudes have the covariance EEᵀ.

    The first columns of E are σR⁻¹ from the Jacobian. The others average over models: each is how
    far z would move in a structure one step richer, times the root of that one's probability.
    """
    data, structure = fit.data, fit.structure
    absent, wide = structure.orders == 0, structure.widened()
    if absent.sum() <= _MOST_TERMS and not fit.exact:
        wide = replace(wide, orders=wide.orders + absent)
    unit_errors = jacobian_errors(structure, fit.amplitudes, fit.R, wide, data.clock.span)
    # With σ itself estimated, errors follow Student's t, whose 95% point is above 1.96.
    sigma = math.sqrt(fit.variance) * stdtrit(data.m - structure.unknowns, 0.975) / 1.96
    errors = [sigma * unit_errors]
    if not fit.exact:
        errors += _structural_errors(fit, wide, unit_errors, sigma)
    return wide, np.vstack(errors).T


def jacobian_errors(
    structure: Structure, amplitudes: Array, R: Array, wide: Structure, span: float
) -> Array:
    """R⁻ᵀ for the Jacobian QR, with each of its rows as amplitudes of `wide`."""
    by_amplitude, by_exponent = first_order(structure, amplitudes, wide, span)
    return solve_upper(R, np.vstack([by_amplitude, by_exponent[structure.free]]), transposed=True)


def first_order(
    structure: Structure, amplitudes: Array, wide: Structure, span: float
) -> tuple[Array, Array]:
    """A unit change of each amplitude, and of each rate and angle, as amplitudes of `wide`."""
    identity = np.eye(len(wide.columns.mode))
    same_term = structure.positions_in(wide)
    next_power = same_term + 1 + structure.paired[structure.columns.mode]
    return identity[same_term], pole_slopes(structure, amplitudes) @ identity[next_power] * span


def _structural_errors(fit: Fit, wide: Structure, unit_errors: Array, sigma: float) -> list[Array]:
    """Further rows of Eᵀ, for terms that the log neither shows nor rules out."""
    data, structure = fit.data, fit.structure
    by_amplitude, by_exponent = first_order(structure, fit.amplitudes, wide, data.clock.span)
    basis = regressors(data, wide.exponents, wide.columns)

    def if_added(directions: Array) -> tuple[Array, Array]:
        """New unknowns' estimates in standard errors, and how one standard error moves z."""
        rows = directions @ basis
        left, singular, right = np.linalg.svd(fit.unexplained(rows).T, full_matrices=False)
        seen = singular > 1e-10 * np.linalg.norm(rows)
        less_what_the_fit_gives_up = directions - rows @ fit.jacobian.Q @ unit_errors
        moves = right[seen] / singular[seen, None] @ less_what_the_fit_gives_up
        return fit.residual @ left[:, seen] / math.sqrt(fit.variance), sigma * moves

    errors = []
    for rival in _rivals(structure, wide, by_exponent):
        estimates, moves = if_added(rival.directions)
        price = structure_penalty(data, rival.structure) - fit.penalty
        odds = rival.prior * math.exp(min(float(estimates @ estimates - price) / 2, 0.0))
        if odds > _LEAST_ODDS:
            errors.append(math.sqrt(odds / (1 + odds)) * np.vstack([estimates @ moves, moves]))

    # A widely shared mode may be two that the noise hides. Each parameter then has a weak ramp,
    # too weak to select, and their common size is estimated by the method of moments.
    ramps = ~by_amplitude.any(axis=0) & (wide.columns.power > 0)
    for k in np.flatnonzero(np.count_nonzero(structure.orders, axis=1) > 2):
        estimates, moves = if_added(np.eye(len(ramps))[ramps & (wide.columns.mode == k)])
        if estimates @ estimates > len(estimates):
            signal_share = 1 - len(estimates) / (estimates @ estimates)
            errors += [signal_share * estimates @ moves, math.sqrt(signal_share) * moves]
    return errors


def _rivals(structure: Structure, wide: Structure, by_exponent: Array) -> Iterator[_Rival]:
    """A fixed rate is freed, a parameter joins a mode, or it leaves one for a pole of its own."""
    columns, (modes, p) = wide.columns, structure.orders.shape
    for k in np.flatnonzero(structure.steady):
        freed = replace(structure, steady=structure.steady & (np.arange(modes) != k))
        yield _Rival(freed, prior=1.0, directions=by_exponent[[2 * k]])
    members = np.count_nonzero(structure.orders, axis=1)
    for k, j in np.argwhere(wide.orders > 0):
        of_feature = columns.feature == j
        if structure.orders[k, j] == 0:
            orders = structure.orders.copy()
            orders[k, j] = 1
            new_columns = np.flatnonzero(of_feature & (columns.mode == k))
            directions = 1.0 * (new_columns[:, None] == np.arange(len(of_feature)))
            yield _Rival(replace(structure, orders=orders), prior=1.0, directions=directions)
        elif members[k] > 1:
            paired, alone = structure.paired[k], structure.orders[k] * (np.arange(p) == j)
            split = structure.without([k], j).added(structure.exponents[k], paired, alone)
            directions = by_exponent[2 * k : 2 * k + 1 + paired] * of_feature
            # A pole of its own is less likely, the more parameters agree on this one.
            yield _Rival(split, prior=1 / (members[k] - 1), directions=directions)
