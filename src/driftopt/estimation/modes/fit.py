"""Least squares for one structure, by variable projection, and the score that compares them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from driftopt.arrays import EPS, Array, triangle
from driftopt.estimation.modes.criterion import structure_penalty
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.structure import Columns, Structure, folded, waves

_FASTEST_DECAY = 40.0  # e-foldings a step; beyond this a pole is 0 in float64
_FASTEST_GROWTH, _MOST_GROWTH = 1.0, 60.0  # e-foldings a step, and over the log
_MOST_CANCELLATION = 1e6  # terms over y: larger ones would pass real noise off as rounding error
FLOPS_PER_WORK = 1.2e6  # arithmetic that takes about as long as the calls of one small fit
_DAMPING = 0.02  # at the start: a step of a few widths of a peak, at most
_ITERATIONS, _TOLERANCE = (60, 200), (0.03, 1e-7)  # of a search and of a polish; in score
_WORKSPACE = 1 << 15  # for LAPACK's blocked routines


def regressors(data: Measurements, exponents: Array, columns: Columns) -> Array:
    """The gradient that a unit amplitude of each column gives: shape (columns, m)."""
    return _envelopes(data, columns) * waves(exponents, data.steps)[:, data.sample][columns.wave]


@dataclass
class Fit:
    """A structure with its best amplitudes. `work` is a machine-independent measure of effort."""

    data: Measurements
    structure: Structure
    amplitudes: Array
    residual: Array
    rss: float
    work: float

    @cached_property
    def rounding(self) -> Array:
        """The residual (m,) that rounding alone may leave, given the size of the terms of Cz."""
        data = self.data
        z = self.structure.evaluate(self.amplitudes, data.steps, data.clock.span)
        terms = np.einsum("jm,jm->m", np.abs(data.C), np.abs(z)[:, data.sample])
        return np.minimum(terms, _MOST_CANCELLATION) * _rounding(data)

    @cached_property
    def floor(self) -> float:
        return float(self.rounding @ self.rounding) + 1e-200

    @property
    def variance(self) -> float:
        """The estimated variance of the noise in one row."""
        return max(
            self.rss / (self.data.m - self.structure.unknowns), 1e-3 * self.floor / self.data.m
        )

    @property
    def exact(self) -> bool:
        return self.rss <= self.floor < math.inf

    @cached_property
    def misfit(self) -> float:
        """The sum of squares, with no credit for fitting rounding error."""
        return max(self.rss, self.floor) if self.rss < math.inf else math.inf

    @cached_property
    def penalty(self) -> float:
        return structure_penalty(self.data, self.structure)

    @cached_property
    def score(self) -> float:
        """−2 log likelihood plus the penalty: lower is better."""
        return self.data.m * math.log(self.misfit / self.data.m) + self.penalty

    @cached_property
    def jacobian(self) -> tuple[Array, Array]:
        """Q (m, unknowns) and R of the Jacobian in the amplitudes and then the free exponents."""
        slopes = jacobian_rows(self.data, self.structure, self.amplitudes)
        factored, tau, _, _ = lapack.dgeqrf(slopes.T, _WORKSPACE, 1)
        R = np.triu(factored[: len(tau)])
        return lapack.dorgqr(factored, tau, _WORKSPACE, 1)[0], R

    @cached_property
    def energies(self) -> Array:
        """What each mode (K,) adds to the sum of squares of y, as if it were alone."""
        count, mode = len(self.amplitudes), self.structure.columns.mode
        terms = self.jacobian[1][:count, :count] * self.amplitudes
        return ((terms @ (mode[:, None] == np.arange(len(self.structure)))) ** 2).sum(axis=0)

    @cached_property
    def significance(self) -> Array:
        """Wald's statistic (K,) of each mode's highest terms. A plain constant's is infinite."""
        structure, columns = self.structure, self.structure.columns
        spread = lapack.dtrtri(self.jacobian[1][: len(columns.mode), : len(columns.mode)])[0]
        statistics, top = np.full(len(structure), np.inf), structure.orders.max(axis=1) - 1
        for k in np.flatnonzero(~structure.is_constant | (top > 0)):
            own = (columns.mode == k) & (columns.power == top[k])
            scores = lapack.dtrtrs(triangle(spread[own].T), self.amplitudes[own], trans=1)[0]
            statistics[k] = scores @ scores / self.variance
        return statistics

    def residual_on(self, data: Measurements) -> Array:
        """The residual of other rows of the same log."""
        z = self.structure.evaluate(self.amplitudes, data.steps, data.clock.span)
        return data.y - np.einsum("jm,jm->m", data.C, z[:, data.sample])

    def unexplained(self, rows: Array) -> Array:
        """The part of each row (…, m) that no small change of the fit can imitate."""
        Q = self.jacobian[0]
        return rows - (rows @ Q) @ Q.T


def jacobian_rows(data: Measurements, structure: Structure, amplitudes: Array) -> Array:
    """The slopes (unknowns, m) of the rows in the amplitudes and then the free exponents."""
    basis = regressors(data, structure.exponents, structure.columns)
    return np.vstack([basis, pole_slopes(structure, amplitudes)[structure.free] @ basis * data.s])


def pole_slopes(structure: Structure, amplitudes: Array) -> Array:
    """Amplitudes (2K, columns) which, times s, give the slope of z in each rate and angle."""
    columns = structure.columns
    slopes = np.zeros((2 * len(structure), len(amplitudes)))
    slopes[2 * columns.mode, np.arange(len(amplitudes))] = amplitudes
    sines = np.flatnonzero(columns.sine)
    slopes[columns.wave[sines], sines] = -amplitudes[sines - 1]
    slopes[columns.wave[sines], sines - 1] = amplitudes[sines]
    return slopes


def refine(
    data: Measurements,
    structure: Structure,
    *,
    rival: float = math.inf,
    polish: bool = False,
    stop_if_folded: bool = False,
) -> Fit:
    """Levenberg-Marquardt on the exponents alone, with Kaufman's Jacobian.

    It gives up once the score is too slow to reach that of a `rival`. With `polish` it goes on to
    the last digit. A pair that folds onto the real axis converges slowly, so it can stop there.
    """
    columns, free, m = structure.columns, structure.free, data.m
    count, poles = len(columns.mode), len(free)
    if structure.unknowns >= m - 1:
        return Fit(data, structure, np.zeros(count), data.y, math.inf, 0.0)
    envelopes, wave = _envelopes(data, columns), columns.wave
    low, high = exponent_limits(data, structure)
    effort = 1 + m * (count + poles) * (count + poles + 40) / FLOPS_PER_WORK
    work = 0.0

    def project(exponents: Array) -> tuple[float, Array, Array, Array, Array, Array]:
        nonlocal work
        work += effort
        basis = envelopes * waves(exponents, data.steps).take(data.sample, axis=1).take(
            wave, axis=0
        )
        factored, tau, _, _ = lapack.dgeqrf(basis.T, _WORKSPACE)
        rotated = lapack.dormqr("L", "T", factored, tau, data.y[:, None], 1)[0]
        solution, singular = lapack.dtrtrs(factored[:count], rotated[:count])
        residual = data.y - solution[:, 0] @ basis
        rss = float(residual @ residual)
        usable = rss < math.inf and not singular
        return rss if usable else math.inf, solution[:, 0], residual, basis, factored, tau

    exponents = structure.exponents.copy()
    exponents.view(float)[free] = np.clip(exponents.view(float)[free], low, high)
    rss, amplitudes, residual, basis, factored, tau = project(exponents)
    enough = 0.0 if polish else 0.1 * m * _rounding(data) ** 2
    target = (rival - structure_penalty(data, structure)) / m + math.log(m)
    damping, history = _DAMPING, [rss]
    while poles and enough < rss < math.inf and len(history) < _ITERATIONS[polish]:
        slopes = pole_slopes(structure, amplitudes)[free] @ basis * data.s
        rows = np.vstack([slopes, residual]).T
        reduced = lapack.dormqr("L", "T", factored, tau, rows, _WORKSPACE, 1)[0][count:]
        triangle = np.triu(lapack.dgeqrf(reduced, _WORKSPACE)[0][:poles])
        # Damping in proportion to the residual keeps the convergence quadratic on exact data.
        stiffness = np.sqrt(rss) / (1 / data.clock.span + np.abs(exponents.real[free // 2]) / 2)
        now, goal = exponents.view(float)[free], np.append(triangle[:, -1], np.zeros(poles))
        for _ in range(6):
            system = np.vstack([triangle[:, :-1], np.diag(math.sqrt(damping) * stiffness)])
            step = lapack.dgels(system, goal)[1][:poles]
            trial = exponents.copy()
            trial.view(float)[free] = np.minimum(np.maximum(now + step, low), high)
            outcome = project(trial)
            if outcome[0] < rss or rss < 10 * m * _rounding(data) ** 2:
                break
            damping = max(damping * 10, 1e-3 if goal @ goal > 1e-3 * rss else 0.0)
        if not outcome[0] < rss:
            break
        exponents, (rss, amplitudes, residual, basis, factored, tau) = trial, outcome
        damping /= 4
        history.append(rss)
        if _stalled(history, m, target, _TOLERANCE[polish]):
            break
        if stop_if_folded and folded(exponents, structure.paired, data.clock.span).any():
            break
    return Fit(data, structure.moved_to(exponents), amplitudes, residual, rss, work)


def _stalled(history: list[float], m: int, target: float, tolerance: float) -> bool:
    """Whether the last step gained nothing, or the last three too little for log rss = target."""
    if history[-1] == 0 or m * math.log(history[-2] / history[-1]) < tolerance:
        return True
    if len(history) < 5:
        return False
    return 8 * math.log(history[-4] / history[-1]) < math.log(history[-1]) - target


def _envelopes(data: Measurements, columns: Columns) -> Array:
    envelopes = data.C[columns.feature]
    ramps = columns.power > 0
    if ramps.any():
        envelopes[ramps] *= (data.s / data.clock.span) ** columns.power[ramps, None]
    return envelopes


def exponent_limits(data: Measurements, structure: Structure) -> tuple[Array, Array]:
    is_angle, span = structure.free % 2 == 1, data.clock.span
    margin = 1e-4 / span
    highest = np.pi - margin if data.clock.on_grid else 2 * data.highest_angle
    return (
        np.where(is_angle, margin, -_FASTEST_DECAY),
        np.where(is_angle, highest, min(_FASTEST_GROWTH, _MOST_GROWTH / span)),
    )


def _rounding(data: Measurements) -> float:
    """The relative error of exact data. That of λᵗ grows with t."""
    return EPS * (30 + 2 * data.clock.span) + data.clock.rounding
