"""Fit the size and the dynamics of a random drift, by restricted maximum likelihood (REML).

In the terms of `smoother`, with the noise variance σ² at its best, the deviance is

    (m − dim θ)·(log σ² + 1) + log|V| + log|XᵀV⁻¹X|

L-BFGS minimises it over the partials, the loadings and the channels' weights.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from driftopt.arrays import Array, triangle
from driftopt.estimation.linalg import invert_triangle
from driftopt.estimation.stochastic.lattice import Lattice
from driftopt.estimation.stochastic.smoother import RandomDrift, Rows, Smoother
from driftopt.estimation.stochastic.stationary import partials_gradient

_PARTIAL_PRIOR = 5.0  # standard deviation: it only stops a partial on its way to infinity
_WEIGHT_PRIOR = 1.0  # standard deviation of a channel's log weight
_LARGEST_UNKNOWN = 12.0  # tanh of a larger partial is 1 to ten digits
_SHOCK_SIZES = (1e-5, 1e4)  # in units of the noise: the range in which float64 can factorise Λ
_LEAST_GAIN = 0.2  # of deviance in three iterations; a standard error is worth 1
_ITERATIONS = 60  # bounds the work


class Gradient(NamedTuple):
    """Of the deviance. Each part has the shape of what it belongs to in a `RandomDrift`."""

    partials: Array
    loadings: Array
    log_weights: Array


def restricted_deviance(diagonal: Array, rss: float, m: int) -> float:
    """That of ordinary least squares on m rows, from the diagonal of R in X = QR."""
    freedom = m - len(diagonal)
    return float(freedom * (np.log(rss / freedom) + 1) + 2 * np.log(np.abs(diagonal)).sum())


def deviance(smoother: Smoother) -> float:
    """The restricted deviance, plus the weak priors on the partials and the weights."""
    if not smoother.logdet < math.inf:
        return math.inf
    diagonal, drift = smoother.triangle.diagonal(), smoother.drift
    whitened = restricted_deviance(diagonal[:-1], diagonal[-1] ** 2, len(smoother.columns))
    prior = np.sum((drift.partials / _PARTIAL_PRIOR) ** 2)
    prior += np.sum((np.log(drift.weights) / _WEIGHT_PRIOR) ** 2)
    total = float(whitened + smoother.logdet + prior)
    return total if math.isfinite(total) else math.inf


def gradient(smoother: Smoother) -> Gradient:
    """By Fisher's identity, the expected gradient of ‖Wu‖² + ‖e‖² − log|WᵀW| given the log.

    An expected square has three parts: that of the fit, those of θ's errors, and a trace with Λ⁻¹.
    """
    drift, (m, c) = smoother.drift, smoother.columns.shape
    # Combinations of the columns, in units of σ: the errors of θ, and last the fit itself.
    combinations = invert_triangle(smoother.triangle)
    combinations[:, -1] *= math.sqrt(m - c + 1)
    paths, residuals = smoother.paths @ combinations, smoother.residuals @ combinations

    by_tap = _tap_gradient(smoother, paths, smoother.shocks @ combinations)
    by_partial = partials_gradient(drift.partials, by_tap) + drift.partials / _PARTIAL_PRIOR**2

    seen_paths = paths.reshape(-1, c)[smoother.Z_columns]
    by_Z = smoother.Z_covariance - (seen_paths @ residuals[..., None])[..., 0]
    by_series = (smoother.lattice.weights[:, None] @ by_Z.reshape(m, -1, drift.r))[:, 0]
    by_loading = smoother.sources.T @ by_series

    by_row = (residuals**2).sum(axis=1) + smoother.leverage - 1
    by_channel = np.bincount(smoother.rows.channel, by_row, len(drift.weights))
    by_weight = by_channel + np.log(drift.weights) / _WEIGHT_PRIOR**2
    return Gradient(2 * by_partial, 2 * by_loading, 2 * by_weight)


def _tap_gradient(smoother: Smoother, paths: Array, shocks: Array) -> Array:
    """Half the expected gradient of ‖Wu‖² − log|WᵀW| in the table of `stationary.whitening`."""
    drift, taps, lags_known = smoother.drift, smoother.taps, smoother.lags_known
    r, k = drift.r, drift.order
    lags = np.arange(k + 1)
    by_node = (shocks[:, :, None] @ smoother.lagged(paths))[:, :, 0]
    by_node[..., 0] -= 1 / taps[..., 0]

    # The trace. The first k nodes of a segment have taps of their own, and are taken one by one.
    early = lags_known < k
    index = np.maximum((np.arange(len(taps))[:, None, None] - lags) * r + np.arange(r)[:, None], 0)
    covariances = smoother.covariance(index[early][..., None], index[early][:, :, None])
    by_node[early] += (covariances @ taps[early][..., None])[..., 0]
    table = np.einsum("ta,tlj->laj", 1.0 * (lags_known[:, None] == lags), by_node)

    # All later nodes share their taps, so their covariances are summed first. sums[i, l, d] is the
    # sum over those nodes t of the covariance of series l between t − i and t − i + d.
    is_lag_of_later_node = smoother.lagged(1.0 * ~early[::-1])[::-1]
    own = index[:, :, :1]
    sums = np.tensordot(is_lag_of_later_node, smoother.covariance(own, own + r * lags), (0, 0))
    between_lags = sums[np.maximum(lags[:, None], lags), :, np.abs(lags[:, None] - lags)]
    table[:, k] += np.einsum("ijl,lj->li", between_lags, taps[np.argmax(lags_known)])
    return np.tril(table.sum(axis=0, keepdims=True) if drift.shares_dynamics else table)


class _Unknowns(NamedTuple):
    """What the optimiser moves. The loadings are those of the start times (I + E)·diag(sizes),
    and `mixing` holds the free entries of E. Each part is flat."""

    partials: Array
    log_sizes: Array
    log_weights: Array
    mixing: Array


class _Objective:
    """The deviance and its gradient as functions of one flat vector, for drifts near `start`.

    `mixed` (r, r) marks the free entries of E.
    """

    def __init__(self, rows: Rows, start: RandomDrift, mixed: Array) -> None:
        self.rows, self.start, self.mixed = rows, start, mixed
        self.lattice = Lattice.of(rows.times, start.step, start.breaks, start.state_size)
        parts = _Unknowns(
            partials=start.partials.ravel(),
            log_sizes=np.zeros(start.r),
            log_weights=np.log(start.weights),
            mixing=np.zeros(mixed.sum()),
        )
        self.origin = np.concatenate(parts)
        self._ends = np.cumsum([len(part) for part in parts])[:-1]

    def parts(self, vector: Array) -> _Unknowns:
        """Views into a flat vector."""
        return _Unknowns(*np.split(vector, self._ends))

    def drift(self, vector: Array) -> RandomDrift:
        unknowns = self.parts(vector)
        mixture = np.eye(self.start.r)
        mixture[self.mixed] = unknowns.mixing
        return replace(
            self.start,
            partials=unknowns.partials.reshape(self.start.partials.shape),
            loadings=self.start.loadings @ mixture * np.exp(unknowns.log_sizes),
            weights=np.exp(unknowns.log_weights),
        )

    def __call__(self, vector: Array) -> tuple[float, Array]:
        drift = self.drift(vector)
        smoother = Smoother(self.rows, drift, self.lattice)
        if (value := deviance(smoother)) == math.inf:
            return 1e3 * len(self.rows.times), np.zeros(len(vector))  # the line search backs off
        by, sizes = gradient(smoother), np.exp(self.parts(vector).log_sizes)
        by_unknown = _Unknowns(
            partials=by.partials.ravel(),
            log_sizes=(by.loadings * drift.loadings).sum(axis=0),
            log_weights=by.log_weights,
            mixing=(self.start.loadings.T @ by.loadings * sizes)[self.mixed],
        )
        return value, np.concatenate(by_unknown)


def most_likely(rows: Rows, start: RandomDrift, mix: bool = True) -> RandomDrift:
    """The most likely drift near `start`. Without `mix`, each series keeps its direction."""
    # With shared dynamics a rotation of the series changes nothing, so a triangle is enough.
    r = start.r
    mixed = np.tri(r, k=-1, dtype=bool) if start.shares_dynamics else ~np.eye(r, dtype=bool)
    objective = _Objective(rows, start, mixed & mix)

    high = np.full(len(objective.origin), _LARGEST_UNKNOWN)
    low = -high
    start_sizes = np.linalg.norm(start.loadings, axis=0)
    for bound, size in zip((low, high), _SHOCK_SIZES):
        objective.parts(bound).log_sizes[:] = np.log(size * (1 / start_sizes))

    # In units of their rough standard errors, the unknowns are about equally stiff.
    unit = np.full(len(high), objective.lattice.counts.sum() ** -0.5)
    objective.parts(unit).partials[:] *= np.cosh(start.partials.ravel())
    unit = np.minimum(unit, 0.5)

    def in_units(scaled: Array) -> tuple[float, Array]:
        value, slope = objective(scaled * unit)
        return value, slope * unit

    history = [math.inf] * 3

    def stop_when_level(intermediate_result: OptimizeResult) -> None:
        history.append(intermediate_result.fun)
        if history[-4] - history[-1] < _LEAST_GAIN:
            raise StopIteration

    found = minimize(
        in_units,
        np.clip(objective.origin, low, high) / unit,
        jac=True,
        method="L-BFGS-B",
        bounds=np.column_stack([low / unit, high / unit]),
        callback=stop_when_level,
        options={"maxiter": _ITERATIONS, "maxcor": 30},
    )
    return objective.drift(found.x * unit)


def partials_error(rows: Rows, drift: RandomDrift) -> Array:
    """Changes of the partials (count, 1 or r, k) whose outer products sum to their covariance.

    That is twice the inverse Hessian of the deviance, with the series' sizes free as well. The
    Hessian is found by forward differences of the gradient.
    """
    objective = _Objective(rows, drift, mixed=np.zeros((drift.r, drift.r), bool))
    count, nudge = drift.partials.size, 1e-3
    free = count + drift.r  # the partials and the sizes stand first
    at_origin = objective(objective.origin)[1]
    nudged = objective.origin + nudge * np.eye(free, len(objective.origin))
    hessian = np.array([objective(vector)[1] - at_origin for vector in nudged])[:, :free] / nudge
    curvatures, directions = np.linalg.eigh((hessian + hessian.T) / 2)
    # The likelihood is far from quadratic along a flat direction, so a change is at most 1.
    root = directions[:count] * np.sqrt(2 / np.maximum(np.abs(curvatures), 2))
    return triangle(root.T).reshape(count, *drift.partials.shape)
