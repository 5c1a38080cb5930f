"""Fit the size and the dynamics of a random drift, by restricted maximum likelihood."""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import OptimizeResult, minimize

from driftopt.arrays import Array, triangle
from driftopt.estimation.stochastic.lattice import Lattice
from driftopt.estimation.stochastic.smoother import RandomDrift, Rows, Smoother
from driftopt.estimation.stochastic.stationary import partials_slope

_PARTIAL_PRIOR = 5.0  # standard deviation: it only stops a partial on its way to infinity
_WEIGHT_PRIOR = 1.0  # standard deviation of a channel's log weight
_LARGEST_PARTIAL = 12.0
_SIZES = (1e-5, 1e4)  # of a step of the drift in units of the noise, within float64's reach
_CLOSE_ENOUGH = 0.2  # of deviance gained in three iterations
_ITERATIONS = 60


def restricted(diagonal: Array, rss: float, m: int) -> float:
    """The restricted deviance of least squares on m rows, from the diagonal of R in X = QR."""
    freedom = m - len(diagonal)
    return float(freedom * (np.log(rss / freedom) + 1) + 2 * np.log(np.abs(diagonal)).sum())


def deviance(smoother: Smoother) -> float:
    """−2 log likelihood with θ integrated out and the noise at its best, plus the priors."""
    if not smoother.logdet < math.inf:
        return math.inf
    diagonal, drift = smoother.triangle.diagonal(), smoother.drift
    fit = restricted(diagonal[:-1], diagonal[-1] ** 2, len(smoother.data))
    prior = np.sum((drift.partials / _PARTIAL_PRIOR) ** 2)
    prior += np.sum((np.log(drift.weights) / _WEIGHT_PRIOR) ** 2)
    total = float(fit + smoother.logdet + prior)
    return total if math.isfinite(total) else math.inf


def slopes(smoother: Smoother) -> tuple[Array, Array, Array]:
    """The gradient of `deviance` in the partials, the loadings and the log weights.

    By Fisher's identity it is the expected gradient of ‖Av‖² + ‖e‖² − log|AᵀA|, given the log.
    """
    s, drift = smoother, smoother.drift
    (nodes, r, c), k, m = s.paths.shape, drift.order, len(s.data)
    unit = lapack.dtrtri(s.triangle)[0]  # its columns span θ's error, and the last is the fit
    unit[:, -1] *= math.sqrt(m - c + 1)
    paths, residuals = s.paths @ unit, s.residuals @ unit

    by_tap = ((s.shocks @ unit)[:, :, None] @ s.lagged(paths))[:, :, 0]
    by_tap[..., 0] -= 1 / s.taps[..., 0]
    # All but the first nodes of a segment share a row of the table, so their moments are summed.
    young, lags = s.age < k, np.arange(k + 1)
    index = np.maximum((np.arange(nodes)[:, None, None] - lags) * r + np.arange(r)[:, None], 0)
    moments = s.covariance(index[young][..., None], index[young][:, :, None])
    by_tap[young] += (moments @ s.taps[young][..., None])[..., 0]
    table = np.einsum("ta,tlj->laj", 1.0 * (s.age[:, None] == lags), by_tap)
    series = index[:, :, :1]
    sums = np.tensordot(
        s.lagged(1.0 * ~young[::-1])[::-1], s.covariance(series, series + r * lags), (0, 0)
    )
    pairs = sums[np.maximum(lags[:, None], lags), :, np.abs(lags[:, None] - lags)]
    table[:, k] += np.einsum("ijl,lj->li", pairs, s.taps[np.argmax(s.age)])
    if len(drift.partials) == 1:
        table = table.sum(axis=0, keepdims=True)
    by_partial = partials_slope(drift.partials, np.tril(table)) + drift.partials / _PARTIAL_PRIOR**2

    spread = s.cross
    by_Z = spread - (paths.reshape(-1, c)[s.reach] @ residuals[..., None])[..., 0]
    by_loading = s.sources.T @ (s.lattice.weights[:, None] @ by_Z.reshape(m, -1, r))[:, 0]
    by_row = (residuals**2).sum(axis=1) + (spread * s.Z).sum(axis=1) - 1
    by_weight = np.bincount(s.rows.channel, by_row, len(drift.weights))
    return (
        2 * by_partial,
        2 * by_loading,
        2 * (by_weight + np.log(drift.weights) / _WEIGHT_PRIOR**2),
    )


class _Objective:
    """The deviance of a drift near `start`, whose loadings are start's times (I + E)·diag(eˢ).

    The unknowns are the partials, s, the log weights, and the entries of E that `mixing` marks.
    """

    def __init__(self, rows: Rows, start: RandomDrift, mixing: Array) -> None:
        self.rows, self.start, self.mixing = rows, start, mixing
        self.lattice = Lattice.of(rows.times, start.step, start.breaks, start.size)
        parts = [start.partials.ravel(), np.zeros(start.r), np.log(start.weights)]
        self.cuts = np.cumsum([len(part) for part in parts])
        self.origin = np.concatenate([*parts, np.zeros(mixing.sum())])

    def drift(self, unknowns: Array) -> RandomDrift:
        partials, sizes, weights, entries = np.split(unknowns, self.cuts)
        mixed = np.eye(self.start.r)
        mixed[self.mixing] = entries
        return replace(
            self.start,
            partials=partials.reshape(self.start.partials.shape),
            loadings=self.start.loadings @ mixed * np.exp(sizes),
            weights=np.exp(weights),
        )

    def __call__(self, unknowns: Array) -> tuple[float, Array]:
        drift, sizes = self.drift(unknowns), unknowns[self.cuts[0] : self.cuts[1]]
        smoother = Smoother(self.rows, drift, self.lattice)
        if (value := deviance(smoother)) == math.inf:
            return 1e3 * len(smoother.data), np.zeros(len(unknowns))  # the line search backs off
        by_partial, by_loading, by_weight = slopes(smoother)
        by_entry = (self.start.loadings.T @ by_loading * np.exp(sizes))[self.mixing]
        by_size = (by_loading * drift.loadings).sum(axis=0)
        return value, np.concatenate([by_partial.ravel(), by_size, by_weight, by_entry])


def tuned(rows: Rows, start: RandomDrift, mix: bool = True) -> RandomDrift:
    """The most likely drift near `start`. Without `mix`, each series keeps its direction."""
    shared = len(start.partials) == 1  # then a rotation of the series changes nothing
    mixing = np.tri(start.r, k=-1, dtype=bool) if shared else ~np.eye(start.r, dtype=bool)
    objective = _Objective(rows, start, mixing & mix)
    high = np.full(len(objective.origin), _LARGEST_PARTIAL)
    low, sizes = -high, slice(*objective.cuts[:2])
    low[sizes], high[sizes] = np.log(np.outer(_SIZES, 1 / np.linalg.norm(start.loadings, axis=0)))
    history = [math.inf] * 3

    def stop_when_level(intermediate_result: OptimizeResult) -> None:
        history.append(intermediate_result.fun)
        if history[-4] - history[-1] < _CLOSE_ENOUGH:
            raise StopIteration

    # In units of their rough standard errors, the unknowns are about equally stiff.
    unit = np.full(len(high), objective.lattice.counts.sum() ** -0.5)
    unit[: objective.cuts[0]] *= np.cosh(start.partials.ravel())
    unit = np.minimum(unit, 0.5)

    def scaled(unknowns: Array) -> tuple[float, Array]:
        value, gradient = objective(unknowns * unit)
        return value, gradient * unit

    found = minimize(
        scaled,
        np.clip(objective.origin, low, high) / unit,
        jac=True,
        method="L-BFGS-B",
        bounds=np.column_stack([low / unit, high / unit]),
        callback=stop_when_level,
        options={"maxiter": _ITERATIONS, "maxcor": 30},
    )
    return objective.drift(found.x * unit)


def partials_error(rows: Rows, drift: RandomDrift) -> Array:
    """Changes of the partials (count, 1 or r, k) whose products sum to their covariance.

    That is twice the inverse Hessian of the deviance, with the series' sizes free as well.
    """
    objective, nudge = _Objective(rows, drift, np.zeros((drift.r, drift.r), bool)), 1e-3
    count, free = objective.cuts[:2]
    nudged = objective.origin + nudge * np.eye(free + 1, len(objective.origin), k=-1)
    gradients = np.array([objective(unknowns)[1][:free] for unknowns in nudged])
    hessian = (gradients[1:] - gradients[0]) / nudge
    curvatures, directions = np.linalg.eigh((hessian + hessian.T) / 2)
    # The likelihood is far from quadratic along a flat direction, so a change is at most 1.
    root = directions[:count] * np.sqrt(2 / np.maximum(np.abs(curvatures), 2))
    return triangle(root.T).reshape(count, *drift.partials.shape)
