"""Least squares for one structure of modes, by variable projection (Golub and Pereyra).

For given exponents the readings are linear in the amplitudes: y = Φ(exponents)·a + noise. So a is
found by QR, and Levenberg-Marquardt works on the exponents alone, with Kaufman's Jacobian.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from driftopt.arrays import EPS, Array, triangle
from driftopt.estimation.linalg import QR, invert_triangle, least_squares, solve_upper
from driftopt.estimation.modes.criterion import structure_penalty
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.structure import Columns, Structure, nearly_real, waves

FLOPS_PER_WORK = 1.2e6  # arithmetic that takes about as long as the calls of one small fit
_FASTEST_DECAY = 40.0  # e-foldings a step; beyond this a pole is 0 in float64
_FASTEST_GROWTH = 1.0  # e-foldings a step; a faster mode would only fit the last row
_MOST_GROWTH = 60.0  # e-foldings over the log, which keeps sums of squares far from overflow
_MOST_CANCELLATION = 1e6  # terms over y: larger ones would pass real noise off as rounding error
_FIRST_DAMPING = 0.02  # allows a first step of a few widths of a spectral peak
_DAMPING_TRIALS = 6  # each with ten times the damping, before a fit counts as converged


class _Stopping(NamedTuple):
    """The most iterations, and the least gain of score that one must bring."""

    iterations: int
    least_gain: float


_TO_COMPARE = _Stopping(iterations=60, least_gain=0.03)
_TO_LAST_DIGIT = _Stopping(iterations=200, least_gain=1e-7)


class Jacobian(NamedTuple):
    """J = QR with Q (m, unknowns). The unknowns are the amplitudes and then the free exponents."""

    Q: Array
    R: Array


@dataclass
class Fit:
    """A structure with its best amplitudes, their `residual` (m,) and its sum of squares `rss`.

    A fit that failed has an infinite `rss`. `work` measures its cost, whatever the machine.
    """

    data: Measurements
    structure: Structure
    amplitudes: Array
    residual: Array
    rss: float
    work: float

    @property
    def failed(self) -> bool:
        return not self.rss < math.inf

    @cached_property
    def rounding(self) -> Array:
        """The residual (m,) that rounding alone may leave, given the size of the terms of Cz."""
        data = self.data
        z = self.parameters(data.steps)
        terms = np.einsum("jm,jm->m", np.abs(data.C), np.abs(z)[:, data.sample])
        return np.minimum(terms, _MOST_CANCELLATION) * _relative_rounding(data)

    @cached_property
    def rounding_rss(self) -> float:
        return float(self.rounding @ self.rounding) + 1e-200

    @property
    def exact(self) -> bool:
        """Whether the residual is only rounding error."""
        return self.rss <= self.rounding_rss < math.inf

    @cached_property
    def floored_rss(self) -> float:
        """The sum of squares, with no credit for fitting rounding error."""
        return math.inf if self.failed else max(self.rss, self.rounding_rss)

    @property
    def variance(self) -> float:
        """The estimated variance of the noise in one row."""
        freedom = self.data.m - self.structure.unknowns
        return max(self.rss / freedom, 1e-3 * self.rounding_rss / self.data.m)

    @cached_property
    def penalty(self) -> float:
        return structure_penalty(self.data, self.structure)

    @cached_property
    def score(self) -> float:
        """−2 log likelihood plus the penalty: lower is better."""
        return self.data.m * math.log(self.floored_rss / self.data.m) + self.penalty

    @cached_property
    def jacobian(self) -> Jacobian:
        factors = QR(jacobian_rows(self.data, self.structure, self.amplitudes).T, overwrite=True)
        return Jacobian(factors.Q, factors.R)

    @property
    def R(self) -> Array:
        """The unknowns have the covariance `variance`·(RᵀR)⁻¹."""
        return self.jacobian.R

    @property
    def leverage(self) -> Array:
        """The diagonal (m,) of the hat matrix."""
        return (self.jacobian.Q**2).sum(axis=1)

    @cached_property
    def energies(self) -> Array:
        """What each mode (K,) adds to the sum of squares of y, as if it were alone."""
        count = len(self.amplitudes)
        terms = self.R[:count, :count] * self.amplitudes
        in_mode = self.structure.columns.mode[:, None] == np.arange(len(self.structure))
        return ((terms @ in_mode) ** 2).sum(axis=0)

    @cached_property
    def significance(self) -> Array:
        """Wald's statistic (K,) of each mode's highest terms. A plain constant's is infinite."""
        structure, columns, count = self.structure, self.structure.columns, len(self.amplitudes)
        covariance_root = invert_triangle(self.R[:count, :count])
        highest_power = structure.orders.max(axis=1) - 1
        statistics = np.full(len(structure), np.inf)
        for k in np.flatnonzero(~structure.is_constant | (highest_power > 0)):
            tested = (columns.mode == k) & (columns.power == highest_power[k])
            root = triangle(covariance_root[tested].T)
            whitened = solve_upper(root, self.amplitudes[tested], transposed=True)
            statistics[k] = whitened @ whitened / self.variance
        return statistics

    def parameters(self, s: Array) -> Array:
        """z (p, len(s)) at steps s."""
        return self.structure.evaluate(self.amplitudes, s, self.data.clock.span)

    def rss_without(self, rows: Array) -> float:
        """The sum of squares of a fit to all but these rows, to first order.

        It is less by rᵀ(I − QQᵀ)⁻¹r over those rows, which Woodbury's identity makes cheap.
        """
        Q, r = self.jacobian.Q[rows], self.residual[rows]
        if not np.isfinite(Q).all():
            return self.rss
        information_of_others = (1 + 1e-9) * np.eye(Q.shape[1]) - Q.T @ Q
        return self.rss - float(r @ r + r @ Q @ np.linalg.solve(information_of_others, r @ Q))

    def residual_on(self, data: Measurements) -> Array:
        """The residual of other rows of the same log."""
        z = self.parameters(data.steps)
        return data.y - np.einsum("jm,jm->m", data.C, z[:, data.sample])

    def unexplained(self, rows: Array) -> Array:
        """The part of each row (…, m) that no small change of the fit can imitate."""
        Q = self.jacobian.Q
        return rows - (rows @ Q) @ Q.T


def regressors(data: Measurements, exponents: Array, columns: Columns) -> Array:
    """Φᵀ: the readings that a unit amplitude of each column gives, shape (columns, m)."""
    return _envelopes(data, columns) * waves(exponents, data.steps)[:, data.sample][columns.wave]


def jacobian_rows(data: Measurements, structure: Structure, amplitudes: Array) -> Array:
    """The slopes (unknowns, m) of the readings in the amplitudes and then the free exponents."""
    basis = regressors(data, structure.exponents, structure.columns)
    return np.vstack([basis, pole_slopes(structure, amplitudes)[structure.free] @ basis * data.s])


def pole_slopes(structure: Structure, amplitudes: Array) -> Array:
    """Amplitudes (2K, columns) which, times s, give the slope of z in each rate and angle.

    For z = e^(rs)(a·cos ωs + b·sin ωs), the slope in r has the amplitudes (a, b), and the slope
    in ω has (b, −a).
    """
    columns = structure.columns
    slopes = np.zeros((2 * len(structure), len(amplitudes)))
    slopes[2 * columns.mode, np.arange(len(amplitudes))] = amplitudes
    sines = np.flatnonzero(columns.sine)
    cosines, angles = sines - 1, 2 * columns.mode[sines] + 1
    slopes[angles, sines] = -amplitudes[cosines]
    slopes[angles, cosines] = amplitudes[sines]
    return slopes


def exponent_limits(data: Measurements, structure: Structure) -> tuple[Array, Array]:
    """The least and the greatest value of each free rate and angle."""
    span = data.clock.span
    margin = 1e-4 / span  # at an angle of 0 or π a pair's sine vanishes
    highest_angle = np.pi - margin if data.clock.on_grid else 2 * data.highest_angle
    highest_rate = min(_FASTEST_GROWTH, _MOST_GROWTH / span)
    is_angle = structure.free_is_angle
    low = np.where(is_angle, margin, -_FASTEST_DECAY)
    return low, np.where(is_angle, highest_angle, highest_rate)


def refine(
    data: Measurements,
    structure: Structure,
    *,
    rival: float = math.inf,
    polish: bool = False,
    stop_if_nearly_real: bool = False,
) -> Fit:
    """The fit that Levenberg-Marquardt reaches from the structure's exponents.

    It gives up once the score falls too slowly to reach `rival`. With `polish` it goes on to the
    last digit. A pair that nears the real axis converges slowly, so the fit can stop there.
    """
    m = data.m
    if structure.unknowns >= m - 1:
        return Fit(data, structure, np.zeros(len(structure.columns.mode)), data.y, math.inf, 0.0)
    stopping = _TO_LAST_DIGIT if polish else _TO_COMPARE
    negligible_rss = 0.0 if polish else 0.1 * m * _relative_rounding(data) ** 2
    rival_log_rss = (rival - structure_penalty(data, structure)) / m + math.log(m)

    solver = _LevenbergMarquardt(data, structure)
    point = solver.project(structure.free_values)
    history = [point.rss]
    while len(structure.free) and negligible_rss < point.rss < math.inf:
        if len(history) >= stopping.iterations or (better := solver.step(point)) is None:
            break
        point = better
        history.append(point.rss)
        if _stalled(history, stopping.least_gain / m, rival_log_rss):
            break
        if stop_if_nearly_real and nearly_real(point.structure, data.clock.span).any():
            break
    return Fit(data, point.structure, point.amplitudes, point.residual, point.rss, solver.work)


class _Projection(NamedTuple):
    """The linear fit at one set of exponents. `basis` is Φᵀ, and `factors` are those of Φ."""

    structure: Structure
    amplitudes: Array
    residual: Array
    rss: float
    basis: Array
    factors: QR


class _LevenbergMarquardt:
    """The iteration on one structure's free exponents. It holds the damping, and counts work."""

    def __init__(self, data: Measurements, structure: Structure) -> None:
        self.data, self.structure = data, structure
        self.envelopes = _envelopes(data, structure.columns)
        self.low, self.high = exponent_limits(data, structure)
        self.damping = _FIRST_DAMPING
        self.work = 0.0

    def project(self, free_values: Array) -> _Projection:
        """The best amplitudes for these rates and angles, which are first put within limits."""
        data, unknowns = self.data, self.structure.unknowns
        self.work += 1 + data.m * unknowns * (unknowns + 40) / FLOPS_PER_WORK
        within_limits = np.minimum(np.maximum(free_values, self.low), self.high)
        structure = self.structure.with_free_values(within_limits)
        at_rows = waves(structure.exponents, data.steps).take(data.sample, axis=1)
        basis = self.envelopes * at_rows.take(structure.columns.wave, axis=0)
        factors = QR(basis.T)
        amplitudes = factors.solve(data.y)
        residual = data.y - amplitudes @ basis
        rss = float(residual @ residual)
        rss = rss if rss < math.inf else math.inf  # NaN, from a singular Φ, is a failure too
        return _Projection(structure, amplitudes, residual, rss, basis, factors)

    def step(self, point: _Projection) -> _Projection | None:
        """A point with a smaller sum of squares, or None if no damping finds one."""
        data, structure = self.data, point.structure
        R, target = self._linearised(point)
        # Damping in proportion to the residual keeps the convergence quadratic on exact data.
        widths = structure.widths(data.clock.span)[structure.free_modes]
        stiffness = np.sqrt(point.rss) / widths
        padded_target = np.append(target, np.zeros(len(target)))
        near_rounding = point.rss < 10 * data.m * _relative_rounding(data) ** 2
        for _ in range(_DAMPING_TRIALS):
            damped = np.vstack([R, np.diag(math.sqrt(self.damping) * stiffness)])
            trial = self.project(structure.free_values + least_squares(damped, padded_target))
            if trial.rss < point.rss:
                self.damping /= 4
                return trial
            if near_rounding:
                break
            far_from_optimum = target @ target > 1e-3 * point.rss
            self.damping = max(10 * self.damping, 1e-3 if far_from_optimum else 0.0)
        return None

    def _linearised(self, point: _Projection) -> tuple[Array, Array]:
        """R and b such that the Gauss-Newton step solves R·step = b.

        Kaufman's Jacobian is the part of the slopes in the exponents that is orthogonal to Φ.
        """
        free = self.structure.free
        slopes = pole_slopes(self.structure, point.amplitudes)[free] @ point.basis * self.data.s
        rotated = point.factors.rotate(np.vstack([slopes, point.residual]).T)
        R = QR(rotated[len(point.amplitudes) :]).R[: len(free)]
        return R[:, :-1], R[:, -1]


def _stalled(history: list[float], least_log_gain: float, rival_log_rss: float) -> bool:
    """Whether the last step gained next to nothing, or 24 more steps at the pace of the last three
    would not reach the rival. `history` holds the sums of squares."""
    if history[-1] == 0 or math.log(history[-2] / history[-1]) < least_log_gain:
        return True
    if len(history) < 5:
        return False
    return 8 * math.log(history[-4] / history[-1]) < math.log(history[-1]) - rival_log_rss


def _envelopes(data: Measurements, columns: Columns) -> Array:
    """The factors (columns, m) of the regressors that do not depend on the exponents."""
    envelopes = data.C[columns.feature]
    ramps = columns.power > 0
    if ramps.any():
        envelopes[ramps] *= (data.s / data.clock.span) ** columns.power[ramps, None]
    return envelopes


def _relative_rounding(data: Measurements) -> float:
    """The relative error of exact data. That of λᵗ grows with t."""
    return EPS * (30 + 2 * data.clock.span) + data.clock.rounding
