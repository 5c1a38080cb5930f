"""The random series at any time: the smoother's answer within the log, and beyond its ends the
Kalman filter's prediction m⁺ = Fm, P⁺ = FPFᵀ + Q."""

import numpy as np

from driftopt.arrays import Array
from driftopt.drift.kalman import Gaussian, predict
from driftopt.drift.models import Drift
from driftopt.estimation.stochastic.lattice import STENCIL, interpolation
from driftopt.estimation.stochastic.smoother import RandomDrift, Smoother
from driftopt.estimation.stochastic.stationary import state_space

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
        chosen = segment == j
        at = np.clip(position[chosen], -_FARTHEST, _FARTHEST)
        first, weights = _stencils(at, last=lattice.counts[j] - 1)
        nodes, index = np.unique(first[:, None] + np.arange(STENCIL), return_inverse=True)
        at_nodes = _at_nodes(smoother, j, nodes, changes)
        mean[chosen] = np.einsum("ti,tilc->tlc", weights, at_nodes.mean[index])
        # Covariances are interpolated linearly, which keeps them positive.
        linear_weights = np.maximum(1 - np.abs(nodes[index] - at[:, None]), 0)
        cov[chosen] = np.einsum("ti,tilk->tlk", linear_weights, at_nodes.cov[index])
    return Gaussian(mean, cov)


def _stencils(position: Array, last: int) -> tuple[Array, Array]:
    """The first node and the weights that interpolate at each position in a segment's nodes.

    Within nodes 0 … last the stencil is the fit's own. Outside, it is centred on the position.
    """
    inside = (position >= 0) & (position <= last)
    origin = np.where(inside, 0, np.floor(position).astype(int) - 1)
    first, weights = interpolation(position - origin, np.where(inside, last, STENCIL - 1))
    return origin + first, weights


def _at_nodes(smoother: Smoother, segment: int, nodes: Array, changes: Array) -> Gaussian:
    """As `series_at`, for ascending nodes counted from the start of a segment."""
    r, size, lattice = smoother.drift.r, smoother.drift.state_size, smoother.lattice
    nearest = np.clip(nodes, 0, lattice.counts[segment] - 1)
    beyond = nodes - nearest
    nearest += lattice.offsets[segment]
    index = nearest[:, None] * r + np.arange(r)
    mean, cov = smoother.paths[nearest], smoother.covariance(index[:, :, None], index[:, None])
    # A stationary autoregression is the same process backwards, which serves times before the log.
    for outwards in (np.flatnonzero(beyond > 0), np.flatnonzero(beyond < 0)[::-1]):
        if len(outwards) == 0:
            continue
        models = _models(smoother.drift, changes)
        state = smoother.state(nearest[outwards[0]], backwards=beyond[outwards[0]] < 0)
        by_model = state.mean[:, -1:]
        for i, steps in zip(outwards, np.diff(np.abs(beyond[outwards]), prepend=0)):
            F, Q = _after(models, steps)
            state, by_model = predict(state, F[0], Q[0]), F @ by_model
            moves = (by_model - by_model[0])[:, ::size, 0]  # a series' value leads its state
            mean[i], cov[i] = state.mean[::size], state.cov[::size, ::size] + moves.T @ moves / 2
    return Gaussian(mean, cov)


def _models(drift: RandomDrift, changes: Array) -> Drift:
    """The fitted model, and then those with each change added and subtracted."""
    partials = drift.partials + np.vstack([np.zeros((1, *drift.partials.shape)), changes, -changes])
    return state_space(
        np.broadcast_to(partials, (len(partials), drift.r, drift.order)), drift.state_size
    )


def _after(model: Drift, steps: int) -> Drift:
    """The model of so many steps at once, by repeated squaring."""
    if steps <= 1:
        return model if steps else Drift(np.eye(model.F.shape[-1])[None], 0 * model.Q)
    half = _after(model, steps // 2)
    whole = Drift(*predict(Gaussian(*half), *half))
    return Drift(*predict(Gaussian(*whole), *model)) if steps % 2 else whole
