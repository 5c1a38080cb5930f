"""The random part of a drift given a whole log, by one banded Cholesky factorisation.

The log is y = Xθ + Zv + e, where Av and e are white with one variance. Here v holds r series at
every node of a lattice, A is their whitening, and Z is the rows times the loadings. The answer is
that of the Kalman filter followed by a backward pass. Maximising the likelihood needs it hundreds
of times, and LAPACK gives it without a loop over the samples.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view
from scipy.linalg import lapack

from driftopt.arrays import Array
from driftopt.drift.kalman import Gaussian
from driftopt.estimation.stochastic.lattice import STENCIL, Lattice
from driftopt.estimation.stochastic.stationary import to_increments, whitening

_BLOCK = 32  # rows of the inverse found at once: fewer cost calls, and more cost arithmetic


@dataclass(frozen=True)
class RandomDrift:
    """`loadings` (sources, r) times r independent autoregressions, in units of the noise.

    `partials` is (r, k), or (1, k) if they share their dynamics. They move once a `step` and
    start afresh at each of `breaks`. Each channel's rows are multiplied by its entry of `weights`.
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
    def size(self) -> int:
        """The values of one series that a state holds."""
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


class Smoother:
    """v given each column as the data: its mean `paths` (nodes, r, c), and its covariance Λ⁻¹.

    Λ = AᵀA + ZᵀZ is banded. `logdet` is log|Λ| − log|AᵀA| less the weights' share, and is infinite
    if rounding spoilt the factorisation.
    """

    def __init__(self, rows: Rows, drift: RandomDrift, lattice: Lattice | None = None) -> None:
        self.rows, self.drift, r, k = rows, drift, drift.r, drift.order
        self.lattice = lattice or Lattice.of(rows.times, drift.step, drift.breaks, drift.size)
        self.age = np.minimum(self.lattice.age, k)
        table = np.broadcast_to(whitening(drift.partials), (r, k + 1, k + 1))
        self.taps = table.transpose(1, 0, 2)[self.age]  # A's rows, (nodes, r, k+1)
        weights, nodes = drift.weights[rows.channel, None], len(self.age)
        self.sources, self.data = rows.sources * weights, rows.columns * weights
        seen = self.lattice.weights[:, :, None] * (self.sources @ drift.loadings)[:, None]
        self.Z = seen.reshape(len(seen), -1)
        self.reach = self.lattice.first[:, None] * r + np.arange(self.Z.shape[1])  # Z's columns

        band, pulls = (
            np.zeros((r * (drift.size + 1), nodes * r)),
            np.zeros((nodes * r, self.data.shape[1])),
        )
        by_node = np.zeros_like(self.taps)
        for lag in range(k + 1):
            by_node[: nodes - lag, :, lag] = self.taps[lag:, :, lag]
        for lag in range(k + 1):
            products = np.einsum(
                "tlj,tlj->tl", by_node[: nodes - lag, :, lag:], by_node[lag:, :, : k + 1 - lag]
            )
            band[lag * r, : products.size] = products.ravel()
        starts = np.flatnonzero(np.diff(self.lattice.first, prepend=-1))
        for j, (column, at) in enumerate(zip(self.Z.T, self.reach[starts].T)):
            sums = np.add.reduceat(column[:, None] * self.Z[:, j:], starts)
            band[: sums.shape[1], at] += sums.T
            pulls[at] += np.add.reduceat(column[:, None] * self.data, starts)
        self.factor, failed = lapack.dpbtrf(band, lower=1)
        self.paths = lapack.dpbtrs(self.factor, pulls, lower=1)[0].reshape(nodes, r, -1)
        logs = (
            np.log(self.factor[0]).sum() - np.log(self.taps[..., 0]).sum() - np.log(weights).sum()
        )
        self.logdet = np.inf if failed else 2 * float(logs)

    @cached_property
    def residuals(self) -> Array:
        """e for each column, shape (m, c)."""
        paths = self.paths.reshape(-1, self.paths.shape[-1])
        return self.data - (self.Z[:, None] @ paths[self.reach])[:, 0]

    @cached_property
    def shocks(self) -> Array:
        """Av for each column, shape (nodes, r, c)."""
        return (self.lagged(self.paths) @ self.taps[..., None])[..., 0]

    @property
    def white(self) -> Array:
        """e above Av, shape (m + nodes·r, c)."""
        return np.vstack([self.residuals, self.shocks.reshape(-1, self.data.shape[1])])

    @cached_property
    def triangle(self) -> Array:
        """R (c, c) with RᵀR = columnsᵀ·V⁻¹·columns, V being the covariance of Zv + e."""
        return np.triu(lapack.dgeqrf(self.white)[0][: self.data.shape[1]])

    @property
    def cross(self) -> Array:
        """ZΛ⁻¹ where Z is not zero, so that (cross·Z) summed along a row is its leverage."""
        covariance = self.covariance(self.reach[:, :, None], self.reach[:, None])
        return (covariance @ self.Z[..., None])[..., 0]

    def lagged(self, series: Array) -> Array:
        """A view of series (nodes, …) with a new last axis for the lags 0 … k."""
        k = self.drift.order
        padded = np.concatenate([np.zeros((k, *series.shape[1:])), series])
        return sliding_window_view(padded, k + 1, axis=0)[..., ::-1]

    def covariance(self, i: Array, j: Array) -> Array:
        """Entries of Λ⁻¹ within its band. Series l at node t has the index t·r + l."""
        return self._inverse_band[np.minimum(i, j), np.abs(i - j)]

    def state(self, node: int, backwards: bool = False) -> Gaussian:
        """The filter's state at a node, for a run forwards in time or `backwards`."""
        r, size = self.drift.r, self.drift.size
        nodes = node + np.arange(size) * (1 if backwards else -1)
        index = (r * nodes + np.arange(r)[:, None]).ravel()
        change = np.kron(np.eye(r), to_increments(size))
        mean = self.paths.reshape(-1, self.paths.shape[-1])[index]
        return Gaussian(change @ mean, change @ self.covariance(index[:, None], index) @ change.T)

    @cached_property
    def _inverse_band(self) -> Array:
        """Takahashi's recursion by blocks. With D on the diagonal of the factor and E below it,
        and G = ED⁻¹, the inverse has Σ₂₁ = −Σ₂₂G and Σ₁₁ = D⁻ᵀD⁻¹ − GᵀΣ₂₁."""
        width, count = self.factor.shape
        n = max(width, _BLOCK)
        padding = np.eye(1, width).repeat(-count % n, axis=0)
        panels = np.zeros((-(-count // n), 2 * n, n))
        block, down, across = panels.strides
        band = as_strided(panels, (len(panels), n, width), (block, down + across, down))
        band[:] = np.vstack([self.factor.T, padding]).reshape(band.shape)
        later = np.zeros((n, n))
        for panel in panels[::-1]:
            inverse = lapack.dtrtri(panel[:n], lower=1)[0]
            G = panel[n:] @ inverse
            panel[n:] = -later @ G
            panel[:n] = later = inverse.T @ inverse - G.T @ panel[n:]
        return band.reshape(-1, width)
