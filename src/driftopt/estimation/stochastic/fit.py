"""Modes with a random part: the fit of one such model, and the evidence that compares them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from driftopt.arrays import EPS, Array
from driftopt.estimation.modes.criterion import structure_penalty
from driftopt.estimation.modes.fit import Fit, exponent_limits, jacobian_rows, regressors
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.stochastic.likelihood import deviance, restricted, tuned
from driftopt.estimation.stochastic.smoother import RandomDrift, Rows, Smoother

_PARTIAL_PRICE = 2.5  # of deviance: above Akaike's 2, as the best of several orders is taken
_POLE_STEPS = 4  # of Gauss and Newton, from poles that least squares has already placed


@dataclass(frozen=True)
class RandomFit:
    """The `smoother`'s columns are the Jacobian of the modes and then y."""

    data: Measurements
    structure: Structure
    amplitudes: Array
    smoother: Smoother

    @classmethod
    def of(cls, data: Measurements, structure: Structure, drift: RandomDrift) -> "RandomFit":
        """Generalised least squares for the amplitudes and poles, under a given random part."""
        count, free = len(structure.columns.mode), structure.free
        rows = Rows(
            data.s, data.channel, sources(data.C.T, data.channel, len(drift.weights)), data.y
        )

        def solved(structure: Structure, columns: Array) -> "RandomFit":
            smoother = Smoother(rows.with_columns(columns.T, data.y), drift)
            R = smoother.triangle
            return cls(
                data, structure, lapack.dtrtrs(R[:count, :count], R[:count, -1])[0], smoother
            )

        best = fit = solved(structure, regressors(data, structure.exponents, structure.columns))
        for attempt in range(_POLE_STEPS if len(free) else 0):
            fit = solved(structure, jacobian_rows(data, structure, fit.amplitudes))
            if attempt and not fit.rss < best.rss:
                break
            best, R = fit, fit.smoother.triangle
            if not R[count:-1, -1] @ R[count:-1, -1] > fit.variance:
                break
            exponents = structure.exponents.copy()
            moved = exponents.view(float)[free] + lapack.dtrtrs(R[:-1, :-1], R[:-1, -1])[0][count:]
            exponents.view(float)[free] = np.clip(moved, *exponent_limits(data, structure))
            structure = structure.moved_to(exponents)
        return best

    def tuned(self, mix: bool = True, **changes: Array) -> "RandomFit":
        """With the most likely random part, starting from this one with these `changes`."""
        start = replace(self.drift, **changes)  # type: ignore[arg-type]
        return RandomFit.of(self.data, self.structure, tuned(self.smoother.rows, start, mix))

    @property
    def drift(self) -> RandomDrift:
        return self.smoother.drift

    @property
    def variance(self) -> float:
        """Of the white noise in one weighted row."""
        return float(self.smoother.triangle[-1, -1] ** 2) / (self.data.m - self.structure.unknowns)

    @property
    def combination(self) -> Array:
        """The weights of the smoother's columns that leave y less the modes."""
        return np.concatenate([-self.amplitudes, np.zeros(len(self.structure.free)), [1.0]])

    @property
    def departure(self) -> Array:
        """y less the modes, shape (m,)."""
        return self.smoother.rows.columns @ self.combination

    @property
    def residual(self) -> Array:
        """The noise in each row and then the shocks, which are white under the model."""
        return self.smoother.white @ self.combination

    @property
    def rss(self) -> float:
        return float(self.residual @ self.residual)

    @property
    def deleted_residuals(self) -> Array:
        """How far (m,) each row is from what the others say of it, in standard deviations."""
        leverage = (self.smoother.cross * self.smoother.Z).sum(axis=1)
        return self.residual[: self.data.m] / np.sqrt(self.variance * np.maximum(1 - leverage, EPS))

    def unexplained(self, rows: Array) -> Array:
        """Other rows (count, m), whitened like `residual`, less what the modes can imitate."""
        white = Smoother(self.smoother.rows.with_columns(rows.T), self.drift).white.T
        Q = np.linalg.qr(self.smoother.white[:, :-1])[0]
        return white - white @ Q @ Q.T

    @property
    def series(self) -> Array:
        """The random series (nodes, r), given the log."""
        return self.smoother.paths @ self.combination

    @cached_property
    def score(self) -> float:
        """−2 log of the evidence: lower is better. It compares with `evidence`."""
        drift, data, R = self.drift, self.data, self.smoother.triangle
        if self.structure.unknowns >= data.m - 1:
            return math.inf
        mixing = drift.r * (drift.r - 1) // (2 if len(drift.partials) == 1 else 1)
        price = _PARTIAL_PRICE * (drift.partials.size + mixing)
        price += math.log(data.m) * (drift.r + 3 * len(drift.breaks))
        total = deviance(self.smoother) + price + _priors(self, R.diagonal()[:-1])
        return total if math.isfinite(total) else math.inf


def evidence(fit: Fit) -> float:
    """The score of modes alone, on the scale of `RandomFit.score`."""
    diagonal = fit.jacobian[1].diagonal()
    total = restricted(diagonal, fit.rss, fit.data.m) + _priors(fit, diagonal)
    return total if math.isfinite(total) else math.inf


def sources(C: Array, channel: Array, channels: int) -> Array:
    """What each row (m,) sees of all that may wander: the parameters, then each sensor's offset."""
    return np.column_stack([C, channel[:, None] == np.arange(channels)])


def _priors(fit: Fit | RandomFit, diagonal: Array) -> float:
    """What Laplace's approximation adds to the restricted deviance: log of each prior variance.

    BIC would not do. It charges an amplitude the same however many digits of it the log fixes,
    while a random part pays for every digit. So a prior is as wide as the unknown itself, and at
    least as wide as one row's information leaves it. A constant's is as wide as y.
    """
    data, structure, columns = fit.data, fit.structure, fit.structure.columns
    sizes = np.append(fit.amplitudes, np.abs(structure.exponents)[structure.free // 2])
    least = data.m * fit.variance / diagonal**2
    least[np.flatnonzero(structure.is_constant[columns.mode] & (columns.power == 0))] = 1.0
    pattern = structure_penalty(data, structure) - structure.unknowns * math.log(data.m)
    return float(np.log(np.maximum(sizes**2, least)).sum()) + pattern
