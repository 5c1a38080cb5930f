"""Exact modes with a random part: generalised least squares for one such model, and its evidence.

The evidence is the probability of the log with the modes' unknowns integrated out, by Laplace's
approximation. BIC would not do to compare modes with a random part. It charges an amplitude the
same however many digits of it the log fixes, while a random part pays for every digit.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.linalg import solve_upper
from driftopt.estimation.modes.criterion import structure_penalty
from driftopt.estimation.modes.fit import Fit, exponent_limits, jacobian_rows, regressors
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.stochastic.forecast import series_at
from driftopt.estimation.stochastic.lattice import after_long_gaps
from driftopt.estimation.stochastic.likelihood import deviance, most_likely, restricted_deviance
from driftopt.estimation.stochastic.smoother import RandomDrift, Rows, Smoother, sources

_PARTIAL_PRICE = 2.5  # of deviance: above Akaike's 2, as the best of several orders is taken
_UNKNOWNS_PER_BREAK = 3  # a break is charged as its time, its size and its direction
_CLEAR_STEP = 200.0  # of score; the heavy tails of real drift give a jump a few times its price
_POLE_STEPS = 4  # of Gauss-Newton, from poles that least squares has already placed


@dataclass(frozen=True)
class RandomFit:
    """The `smoother`'s columns are the Jacobian of the modes and then y."""

    data: Measurements
    structure: Structure
    amplitudes: Array
    smoother: Smoother

    @classmethod
    def of(cls, data: Measurements, structure: Structure, drift: RandomDrift) -> "RandomFit":
        """The best amplitudes and poles under a given random part."""
        count = len(structure.columns.mode)
        rows = Rows(
            data.s, data.channel, sources(data.C.T, data.channel, len(drift.weights)), data.y
        )

        def solved(structure: Structure, jacobian: Array) -> "RandomFit":
            smoother = Smoother(rows.with_columns(jacobian.T, data.y), drift)
            R = smoother.triangle
            return cls(data, structure, solve_upper(R[:count, :count], R[:count, -1]), smoother)

        best = fit = solved(structure, regressors(data, structure.exponents, structure.columns))
        for iteration in range(_POLE_STEPS if len(structure.free) else 0):
            fit = solved(structure, jacobian_rows(data, structure, fit.amplitudes))
            if iteration > 0 and not fit.rss < best.rss:
                break
            best, rotated_y = fit, fit.smoother.triangle[:-1, -1]
            expected_gain = rotated_y[count:] @ rotated_y[count:]
            if not expected_gain > fit.variance:
                break
            moved = structure.free_values + solve_upper(fit.R, rotated_y)[count:]
            structure = structure.with_free_values(
                np.clip(moved, *exponent_limits(data, structure))
            )
        return best

    def maximised(self, mix: bool = True, **changes: Array) -> "RandomFit":
        """With the most likely random part, starting from this one with these `changes`."""
        start = replace(self.drift, **changes)  # type: ignore[arg-type]
        return RandomFit.of(self.data, self.structure, most_likely(self.smoother.rows, start, mix))

    @property
    def drift(self) -> RandomDrift:
        return self.smoother.drift

    @property
    def exact(self) -> bool:
        """Never, since the model has noise. This and the next members are those of `Fit` too."""
        return False

    @property
    def R(self) -> Array:
        """The modes' unknowns have the covariance `variance`·(RᵀR)⁻¹."""
        return self.smoother.triangle[:-1, :-1]

    @property
    def variance(self) -> float:
        """Of the white noise in one weighted row."""
        return float(self.smoother.triangle[-1, -1] ** 2) / (self.data.m - self.structure.unknowns)

    @cached_property
    def residual(self) -> Array:
        """The noise in each of the m rows, and then the shocks. The model has all of them white."""
        return self.smoother.whitened @ self._y_less_modes

    @property
    def rss(self) -> float:
        return float(self.residual @ self.residual)

    @property
    def leverage(self) -> Array:
        """How much (m,) of each reading the random part follows. The few modes add little."""
        return self.smoother.leverage

    def parameters(self, s: Array) -> Array:
        """z (p, len(s)) at steps s: the modes and the random part."""
        modes = self.structure.evaluate(self.amplitudes, s, self.data.clock.span)
        return modes + self.drift.loadings[: self.data.p] @ self.series_at(s).T

    def series_at(self, s: Array) -> Array:
        """The random series (len(s), r) at steps s."""
        no_changes = np.zeros((0, *self.drift.partials.shape))
        return series_at(self.smoother, s, no_changes).mean @ self._y_less_modes

    def rss_without(self, rows: Array) -> float:
        """The sum of squares of a fit to all but these rows, with the same random part."""
        others = Smoother(self.smoother.rows.part(~rows), self.drift)
        return self.rss if others.failed else float(others.triangle[-1, -1] ** 2)

    def unexplained(self, rows: Array) -> Array:
        """Other rows (count, m), whitened like `residual`, less what the modes can imitate."""
        whitened = Smoother(self.smoother.rows.with_columns(rows.T), self.drift).whitened.T
        Q = np.linalg.qr(self.smoother.whitened[:, :-1])[0]
        return whitened - whitened @ Q @ Q.T

    @property
    def departure(self) -> Array:
        """y less the modes, shape (m,)."""
        return self.smoother.rows.columns @ self._y_less_modes

    @property
    def series(self) -> Array:
        """The random series (nodes, r), given the log."""
        return self.smoother.paths @ self._y_less_modes

    @property
    def squared_shocks(self) -> Array:
        """The sum over the series (nodes,), given the log.

        It is 0 at the first nodes of a segment, which hold where the series start and no change.
        """
        squares = ((self.smoother.shocks @ self._y_less_modes) ** 2).sum(axis=1)
        return squares * (self.smoother.lags_known == self.drift.order)

    @cached_property
    def jump_times(self) -> Array:
        """The first step after each break that is not a long gap."""
        return np.setdiff1d(self.drift.breaks, after_long_gaps(np.unique(self.data.s)))

    @cached_property
    def has_clear_step(self) -> bool:
        """Whether it has a jump that is far beyond its shocks, as when a sensor's zero moves."""
        if not len(self.jump_times):
            return False
        unbroken = replace(self.drift, breaks=np.setdiff1d(self.drift.breaks, self.jump_times))
        loss = deviance(Smoother(self.smoother.rows, unbroken)) - deviance(self.smoother)
        return loss > _CLEAR_STEP

    @cached_property
    def score(self) -> float:
        """−2 log of the evidence: lower is better. It compares with `modal_score`."""
        drift, m = self.drift, self.data.m
        if self.structure.unknowns >= m - 1:
            return math.inf
        correlations = drift.r * (drift.r - 1) // (2 if drift.shares_dynamics else 1)
        price = _PARTIAL_PRICE * (drift.partials.size + correlations)
        price += math.log(m) * (drift.r + _UNKNOWNS_PER_BREAK * len(drift.breaks))
        total = deviance(self.smoother) + price + _prior_terms(self)
        return total if math.isfinite(total) else math.inf

    @property
    def _y_less_modes(self) -> Array:
        """The weights of the smoother's columns that leave y less the modes."""
        return np.concatenate([-self.amplitudes, np.zeros(len(self.structure.free)), [1.0]])


def modal_score(fit: Fit) -> float:
    """−2 log of the evidence for exact modes alone."""
    total = restricted_deviance(fit.R.diagonal(), fit.rss, fit.data.m) + _prior_terms(fit)
    return total if math.isfinite(total) else math.inf


def _prior_terms(fit: Fit | RandomFit) -> float:
    """What the priors add to the restricted deviance: the log of each variance, and the pattern's.

    A prior is as wide as the unknown itself, and at least as wide as one row's information leaves
    it. A constant's is at least as wide as y.
    """
    data, structure, columns = fit.data, fit.structure, fit.structure.columns
    sizes = np.append(fit.amplitudes, np.abs(structure.exponents)[structure.free_modes])
    least_variances = data.m * fit.variance / fit.R.diagonal() ** 2
    least_variances[np.flatnonzero(structure.is_constant[columns.mode] & (columns.power == 0))] = 1
    pattern = structure_penalty(data, structure) - structure.unknowns * math.log(data.m)
    return float(np.log(np.maximum(sizes**2, least_variances)).sum()) + pattern
