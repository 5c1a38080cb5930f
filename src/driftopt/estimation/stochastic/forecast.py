"""Run the filter on from a smoothed log: to forecast, and to predict the log's own last rows."""

import numpy as np

from driftopt.arrays import Array
from driftopt.drift.kalman import Gaussian, condition, predict
from driftopt.drift.models import Drift
from driftopt.estimation.stochastic.lattice import STENCIL, interpolation
from driftopt.estimation.stochastic.smoother import RandomDrift, Rows, Smoother
from driftopt.estimation.stochastic.stationary import state_space, to_increments

_FARTHEST = 2.0**50  # steps; by then every stationary series has forgotten the log


def series_at(smoother: Smoother, times: Array, changes: Array) -> Gaussian:
    """The series at any times: means (len(times), r, c) and covariances (len(times), r, r).

    Outside the log the covariance includes how far the last column's forecast moves under each of
    the `changes` (count, 1 or r, k) of the partials.
    """
    lattice, r = smoother.lattice, smoother.drift.r
    segment, position = lattice.locate(times)
    mean, cov = np.zeros((len(times), *smoother.paths.shape[1:])), np.zeros((len(times), r, r))
    for j in np.unique(segment):
        chosen, at = segment == j, np.clip(position[segment == j], -_FARTHEST, _FARTHEST)
        below, last = np.floor(at).astype(int), lattice.counts[j] - 1
        low = np.where((at >= 0) & (at <= last), 0, below - 1)  # inside, as the fit saw it
        first, weights = interpolation(
            at - low, np.where(low == 0, np.maximum(last, below + 2 * (at > last)), STENCIL - 1)
        )
        nodes, index = np.unique((low + first)[:, None] + np.arange(STENCIL), return_inverse=True)
        means, covs = _at_nodes(smoother, j, nodes, changes)
        mean[chosen] = np.einsum("ti,tilc->tlc", weights, means[index])
        # Covariances are interpolated linearly, which keeps them positive.
        shares = np.maximum(1 - np.abs(nodes[index] - at[:, None]), 0)
        cov[chosen] = np.einsum("ti,tilk->tlk", shares, covs[index])
    return Gaussian(mean, cov)


def surprises(rows: Rows, drift: RandomDrift, late: Array) -> Array:
    """The filter's squared innovations over their variances, for the last column's `late` rows."""
    smoother, size = Smoother(rows.part(~late), drift), drift.size
    model, rows = _members(drift, np.zeros((0, *drift.partials.shape))), rows.part(late)
    position = (rows.times - smoother.lattice.ends[-1]) / drift.step
    nodes, weights = np.ceil(position), drift.weights[rows.channel]
    stencils = interpolation(position - nodes + STENCIL - 1, np.array(STENCIL - 1))[1]
    reads = stencils[:, ::-1] @ np.linalg.inv(to_increments(size))[:STENCIL]
    state, squares = smoother.state(len(smoother.paths) - 1), np.zeros(len(nodes))
    for i, steps in enumerate(np.diff(nodes, prepend=0).astype(int)):
        state = predict(state, *_after(model, steps))
        row = np.kron(weights[i] * rows.sources[i] @ drift.loadings, reads[i])[None]
        innovation = weights[i] * rows.columns[i] - row @ state.mean
        squares[i] = innovation[0, 0, -1] ** 2 / (1 + max((row @ state.cov @ row.T).item(), 0))
        state = condition(state, row, innovation, 1.0)
    return squares


def _at_nodes(smoother: Smoother, segment: int, nodes: Array, changes: Array) -> Gaussian:
    """As `series_at`, for ascending nodes counted from the start of a segment."""
    r, size, lattice = smoother.drift.r, smoother.drift.size, smoother.lattice
    inside = np.clip(nodes, 0, lattice.counts[segment] - 1)
    index = (lattice.offsets[segment] + inside)[:, None] * r + np.arange(r)
    mean = smoother.paths[lattice.offsets[segment] + inside]
    cov = smoother.covariance(index[:, :, None], index[:, None])
    # A stationary autoregression is the same process backwards, which serves times before the log.
    for outside in (np.flatnonzero(nodes > inside), np.flatnonzero(nodes < inside)[::-1]):
        if len(outside) == 0:
            continue
        members = _members(smoother.drift, changes)
        state = smoother.state(index[outside[0], 0] // r, backwards=nodes[outside[0]] < 0)
        rivals = state.mean[:, -1:]
        for i, steps in zip(outside, np.diff(np.abs(nodes - inside)[outside], prepend=0)):
            F, Q = _after(members, steps)
            state, rivals = predict(state, F[0], Q[0]), F @ rivals
            moves = (rivals - rivals[0])[:, ::size, 0]
            mean[i], cov[i] = state.mean[::size], state.cov[::size, ::size] + moves.T @ moves / 2
    return Gaussian(mean, cov)


def _members(drift: RandomDrift, changes: Array) -> Drift:
    """The fitted model, and then those with each change added and subtracted."""
    partials = drift.partials + np.vstack([np.zeros((1, *drift.partials.shape)), changes, -changes])
    return state_space(np.broadcast_to(partials, (len(partials), drift.r, drift.order)), drift.size)


def _after(model: Drift, steps: int) -> Drift:
    """The model of so many steps at once, by repeated squaring."""
    if steps <= 1:
        return model if steps else Drift(np.eye(model.F.shape[-1])[None], 0 * model.Q)
    half = _after(model, steps // 2)
    whole = Drift(*predict(Gaussian(*half), *half))
    return Drift(*predict(Gaussian(*whole), *model)) if steps % 2 else whole
