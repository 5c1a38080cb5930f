"""The random part of a drift given a whole log, by one banded Cholesky factorisation.

The log is y = Xθ + Zu + e, where Wu and e are white with one variance. Here u holds r series at
every node of a lattice, W is their whitening, and Z is the rows times the loadings. Given the log,
u has the precision Λ = WᵀW + ZᵀZ, which is banded, and the mean Λ⁻¹Zᵀ(y − Xθ).

That is the answer of the Kalman filter followed by a backward pass. Maximising the likelihood needs
it hundreds of times, and LAPACK gives it without a loop over the samples.

In a flat vector, series l at node t has the index t·r + l.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view
from scipy.linalg import lapack

from driftopt.arrays import Array
from driftopt.drift.kalman import Gaussian
from driftopt.estimation.linalg import QR, invert_triangle, succeeded
from driftopt.estimation.stochastic.lattice import STENCIL, Lattice
from driftopt.estimation.stochastic.stationary import to_increments, whitening

_BLOCK = 32  # rows of the inverse found at once: fewer cost calls, and more cost arithmetic


@dataclass(frozen=True)
class RandomDrift:
    """`loadings` (sources, r) times r independent autoregressions, in units of the noise.

    The sources are all that may wander: the parameters, and then each sensor's offset. `partials`
    is (r, k), or (1, k) if the series share their dynamics. They move once a `step` and start
    afresh at each of `breaks`. Each channel's rows are multiplied by its entry of `weights`.
    """

    loadings: Array
    partials: Array
    weights: Array
    step: float
    breaks: Array

    @property
    def r(self) -> int:
        return self.loadings.shape[1]

    @property
    def order(self) -> int:
        return self.partials.shape[1]

    @property
    def shares_dynamics(self) -> bool:
        return len(self.partials) == 1

    @property
    def state_size(self) -> int:
        """How many values of one series a state holds."""
        return max(self.order, STENCIL)


@dataclass(frozen=True)
class Rows:
    """m readings by ascending `times`, with what each sees of the `sources` (m, ·).

    The `columns` (m, c) are the regressors X and then y.
    """

    times: Array
    channel: Array
    sources: Array
    columns: Array

    def part(self, rows: Array) -> "Rows":
        return Rows(self.times[rows], self.channel[rows], self.sources[rows], self.columns[rows])

    def with_columns(self, *columns: Array) -> "Rows":
        return replace(self, columns=np.column_stack(columns))


def sources(C: Array, channel: Array, channels: int) -> Array:
    """What each row of C (m, parameters) sees of the parameters and of each sensor's offset."""
    return np.column_stack([C, channel[:, None] == np.arange(channels)])


class Smoother:
    """u given each of the c columns as the data. Smoothing is linear, so θ can be chosen later.

    `paths` (nodes, r, c) is the mean of u. `logdet` is log|V| for the covariance V of Zu + e, which
    is log|Λ| − log|WᵀW| less the weights' share. If rounding spoilt the factorisation, `failed` is
    set, `logdet` is infinite and the paths are zero.

    W and Z are kept without their zeros. `taps` (nodes, r, k+1) are the rows of W, by lag. Row i
    of Z has the entries `Z[i]` in the columns `Z_columns[i]`.
    """

    def __init__(self, rows: Rows, drift: RandomDrift, lattice: Lattice | None = None) -> None:
        self.rows, self.drift = rows, drift
        self.lattice = lattice or Lattice.of(rows.times, drift.step, drift.breaks, drift.state_size)
        r, k = drift.r, drift.order

        self.lags_known = np.minimum(self.lattice.predecessors, k)
        taps_by_lags_known = np.broadcast_to(whitening(drift.partials), (r, k + 1, k + 1))
        self.taps = taps_by_lags_known.transpose(1, 0, 2)[self.lags_known]

        weights = drift.weights[rows.channel, None]
        self.sources, self.columns = rows.sources * weights, rows.columns * weights
        Z = self.lattice.weights[:, :, None] * (self.sources @ drift.loadings)[:, None]
        self.Z = Z.reshape(len(Z), -1)
        self.Z_columns = self.lattice.first[:, None] * r + np.arange(self.Z.shape[1])

        precision, information = self._normal_equations()
        self._cholesky, info = lapack.dpbtrf(precision, lower=1)
        self.failed = not succeeded("dpbtrf", info)
        if self.failed:
            self.paths, self.logdet = np.zeros((len(self.taps), r, rows.columns.shape[1])), np.inf
            return
        paths, info = lapack.dpbtrs(self._cholesky, information, lower=1)
        succeeded("dpbtrs", info)
        self.paths = paths.reshape(len(self.taps), r, -1)
        half_logdet = np.log(self._cholesky[0]).sum() - np.log(self.taps[..., 0]).sum()
        self.logdet = 2 * float(half_logdet - np.log(weights).sum())

    def _normal_equations(self) -> tuple[Array, Array]:
        """Λ in LAPACK's band form, where band[d, j] = Λ[j + d, j], and Zᵀ·columns."""
        nodes, r, k = len(self.taps), self.drift.r, self.drift.order
        band = np.zeros((max(r * k + 1, self.Z.shape[1]), nodes * r))
        W_columns = np.zeros_like(self.taps)  # [t, l, lag]: the weight of node t in row t + lag
        for lag in range(k + 1):
            W_columns[: nodes - lag, :, lag] = self.taps[lag:, :, lag]
        for lag in range(k + 1):
            earlier, later = W_columns[: nodes - lag, :, lag:], W_columns[lag:, :, : k + 1 - lag]
            band[lag * r, : (nodes - lag) * r] = np.einsum("tlj,tlj->tl", earlier, later).ravel()

        # Rows that see the same nodes are summed first, so that no index below repeats.
        information = np.zeros((nodes * r, self.columns.shape[1]))
        groups = np.flatnonzero(np.diff(self.lattice.first, prepend=-1))
        for j, (entries, at) in enumerate(zip(self.Z.T, self.Z_columns[groups].T)):
            products = np.add.reduceat(entries[:, None] * self.Z[:, j:], groups)
            band[: products.shape[1], at] += products.T
            information[at] += np.add.reduceat(entries[:, None] * self.columns, groups)
        return band, information

    @cached_property
    def residuals(self) -> Array:
        """e for each column, shape (m, c)."""
        paths = self.paths.reshape(-1, self.paths.shape[-1])
        return self.columns - (self.Z[:, None] @ paths[self.Z_columns])[:, 0]

    @cached_property
    def shocks(self) -> Array:
        """Wu for each column, shape (nodes, r, c)."""
        return (self.lagged(self.paths) @ self.taps[..., None])[..., 0]

    @property
    def whitened(self) -> Array:
        """e above Wu, shape (m + nodes·r, c). Its Gram matrix is columnsᵀ·V⁻¹·columns."""
        return np.vstack([self.residuals, self.shocks.reshape(-1, self.columns.shape[1])])

    @cached_property
    def triangle(self) -> Array:
        """R (c, c) with RᵀR = columnsᵀ·V⁻¹·columns."""
        return QR(self.whitened).R

    @cached_property
    def Z_covariance(self) -> Array:
        """ZΛ⁻¹, at the entries where Z is not zero."""
        covariance = self.covariance(self.Z_columns[:, :, None], self.Z_columns[:, None])
        return (covariance @ self.Z[..., None])[..., 0]

    @property
    def leverage(self) -> Array:
        """The diagonal (m,) of ZΛ⁻¹Zᵀ: how much of each reading the random part follows."""
        return (self.Z_covariance * self.Z).sum(axis=1)

    def lagged(self, series: Array) -> Array:
        """A view of series (nodes, …) with a new last axis for the lags 0 … k."""
        k = self.drift.order
        padded = np.concatenate([np.zeros((k, *series.shape[1:])), series])
        return sliding_window_view(padded, k + 1, axis=0)[..., ::-1]

    def covariance(self, i: Array, j: Array) -> Array:
        """Entries of Λ⁻¹, between nodes that are at most `state_size` apart."""
        return self._inverse_band[np.minimum(i, j), np.abs(i - j)]

    def state(self, node: int, backwards: bool = False) -> Gaussian:
        """The Kalman filter's state at a node, for a run forwards in time or `backwards`."""
        r, size = self.drift.r, self.drift.state_size
        nodes = node + np.arange(size) * (1 if backwards else -1)
        index = (r * nodes + np.arange(r)[:, None]).ravel()
        mean = self.paths.reshape(-1, self.paths.shape[-1])[index]
        cov = self.covariance(index[:, None], index)
        to_state = np.kron(np.eye(r), to_increments(size))
        return Gaussian(to_state @ mean, to_state @ cov @ to_state.T)

    @cached_property
    def _inverse_band(self) -> Array:
        """The band of Σ = Λ⁻¹, with [j, d] = Σ[j + d, j], by Takahashi's recursion in blocks.

        Let D be a diagonal block of the Cholesky factor, E the block below it, and G = ED⁻¹. Then
        Σ₂₁ = −Σ₂₂G and Σ₁₁ = D⁻ᵀD⁻¹ − GᵀΣ₂₁, from the last block to the first.
        """
        width, count = self.drift.r * (self.drift.state_size + 1), self._cholesky.shape[1]
        n = max(width, _BLOCK)
        blocks = -(-count // n)
        # A panel is D above E. `band` views the panels by diagonals, as LAPACK stores them.
        panels = np.zeros((blocks, 2 * n, n))
        next_panel, down, across = panels.strides
        band = as_strided(panels, (blocks, n, width), (next_panel, down + across, down))
        padded = np.eye(1, width).repeat(blocks * n, axis=0)  # the identity, past the last node
        padded[:count, : len(self._cholesky)] = self._cholesky.T
        band[:] = padded.reshape(band.shape)
        later = np.zeros((n, n))
        for panel in panels[::-1]:
            D_inverse = invert_triangle(panel[:n], lower=True)
            G = panel[n:] @ D_inverse
            panel[n:] = -later @ G
            panel[:n] = later = D_inverse.T @ D_inverse - G.T @ panel[n:]
        return band.reshape(-1, width)
