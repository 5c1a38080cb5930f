"""Identify the plant's response from random moves about one point, made with the feedback off.

For each delay and lag, the readings are regressed on the moves that the plant would then have felt.
The regression has a quadratic trend, and is of differences if the readings wander beyond that. The
timing that leaves the least residual is chosen if it is clearly better than the one in use.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from driftopt.arrays import EPS, Array
from driftopt.tracking.measurement.model import MeasurementModel

SEARCHED_DELAYS = 8  # steps on either side of the delay that was given
_LAGS = (0.0, 0.4, 0.6, 0.8)  # time constants of up to 4.5 steps
_CLEARLY_BETTER = 16.0  # in −2 log likelihood, which chance hardly gives the best of twenty
_LEAST_GAIN = 0.2  # in log variance, since over many readings a drift can give that much
_FREEDOM = 16  # differences beyond the unknowns, so that the residual gives the noise well
_TRENDS = 2
_OUTLYING = 6.0  # times the upper quartile of the differences
_BY_CHANCE = 4.0  # squared standard errors that one variable seldom exceeds without a response
_STILL = 0.05  # of the widest move: a variable that has moved less tells nothing
_RIDGE = 1e-9  # keeps the regression regular if a variable has not moved


class Response(NamedTuple):
    """The plant's `delay` and `lag`, and its `hessian` (n, n) with the standard `errors`.

    `evidence` (n,) is how many standard errors each variable's own response is from none.
    `moved` (n,) marks the variables that the moves could tell anything about.
    """

    delay: int
    lag: float
    hessian: Array
    errors: Array
    evidence: Array
    moved: Array

    @property
    def joint_evidence(self) -> float:
        """Of all the variables together, less what chance alone gives each."""
        return float(np.sqrt(np.maximum(self.evidence**2 - _BY_CHANCE, 0).sum() + _BY_CHANCE))

    @property
    def typical_curvature(self) -> float:
        hessian = self.hessian[np.ix_(self.moved, self.moved)]
        return float(np.linalg.norm(hessian) / np.sqrt(len(hessian)))

    def is_concave(self, standard_errors: float) -> bool:
        """Whether the curvature is surely negative in some direction."""
        moved = np.ix_(self.moved, self.moved)
        least = np.linalg.eigvalsh(self.hessian[moved])[0]
        return bool(least < -standard_errors * self.errors[moved].max())


def readings_needed(sensor: MeasurementModel) -> int:
    terms = sensor.local_design(np.zeros((1, sensor.n)), np.zeros(1)).shape[-1]
    return terms + _TRENDS + _FREEDOM + 1


def felt_moves(moves: Array, delay: int, lag: float) -> Array:
    """The moves (steps, n) as a plant with this timing feels them. It began at the first."""
    felt = moves[0] + lfilter([1 - lag], [1, -lag], moves - moves[0], axis=0)
    return felt[np.maximum(np.arange(len(moves)) - delay, 0)]


def identify_response(
    sensor: MeasurementModel,
    moves: Array,
    y: Array,
    delays: Sequence[int],
    in_use: tuple[int, float],
) -> Response:
    """From `moves` (steps, n) and the readings y (count, channels) of the last of those steps.

    `in_use` is the present delay and lag.
    """
    timings = [in_use, *((delay, lag) for lag in _LAGS for delay in delays)]
    time = np.linspace(-1, 1, len(y))
    felt = np.array([felt_moves(moves, *timing)[-len(y) :] for timing in timings])
    trends = np.broadcast_to(np.column_stack([time, time**2]), (len(timings), len(y), _TRENDS))
    designs = np.concatenate([sensor.local_design(felt, time), trends], axis=-1)

    fits = [_regress(designs, channel) for channel in y.T]
    deviances = np.sum([fit.deviance for fit in fits], axis=0)
    freedom = sum(fit.freedom for fit in fits) or 1
    margin = max(_CLEARLY_BETTER, _LEAST_GAIN * freedom)
    best = int(np.argmin(deviances + margin * (np.arange(len(timings)) > 0)))
    coefficients = np.array([fit.coefficients[best] for fit in fits])  # (channels, terms)
    cov = np.array([fit.cov[best] for fit in fits])

    terms = sensor.local_terms()
    channel, term = terms.hessian
    evidence = np.zeros(sensor.n)
    for i in range(sensor.n):
        own = [term[i, i]] if terms.slope is None else [term[i, i], terms.slope[1][i]]
        beta, block = coefficients[channel[i, i], own], cov[channel[i, i]][np.ix_(own, own)]
        evidence[i] = np.sqrt(abs(beta @ np.linalg.solve(block, beta)))  # Wald's statistic
    hessian = np.where(term < 0, 0.0, coefficients[channel, term])
    errors = np.where(term < 0, 0.0, np.sqrt(np.abs(cov[channel, term, term])))
    spreads = np.ptp(moves, axis=0)
    moved = spreads >= _STILL * spreads.max()
    return Response(
        *timings[best], (hessian + hessian.T) / 2, errors, np.nan_to_num(evidence), moved
    )


class _Regression(NamedTuple):
    """One channel's `coefficients` (timings, terms), their `cov`, and −2 log likelihood."""

    coefficients: Array
    cov: Array
    deviance: Array
    freedom: int


def _regress(designs: Array, y: Array) -> _Regression:
    """Least squares of y (steps,) on `designs` (timings, steps, terms), in the better of two forms.

    Differences suit errors that wander, and deviations from the mean suit white noise.
    """
    timings, _, terms = designs.shape
    measured = np.flatnonzero(~np.isnan(y))
    y, designs = y[measured], designs[:, measured]
    changes = np.abs(np.diff(y))
    usual = np.quantile(changes, 0.75) if len(changes) else 0.0
    kept = np.flatnonzero(changes <= (_OUTLYING * usual or np.inf))
    if len(kept) - terms < _FREEDOM / 2:
        unknown = np.tile(np.eye(terms) / EPS**4, (timings, 1, 1))
        return _Regression(np.zeros((timings, terms)), unknown, np.zeros(timings), 0)

    X, target, floor = designs[:, kept + 1], y[kept + 1], (1e-6 * usual) ** 2 + 1e-290
    fits = (
        _least_squares(X - designs[:, kept], target - y[kept], floor),
        _least_squares(X - X.mean(axis=1, keepdims=True), target - target.mean(), floor),
    )
    return min(fits, key=lambda fit: fit.deviance.min())


def _least_squares(X: Array, target: Array, least_variance: float) -> _Regression:
    """For X (timings, rows, terms). The terms of a variable that has not moved cost no freedom."""
    terms = X.shape[-1]
    inverse = np.linalg.inv(X.mT @ X + _RIDGE * np.eye(terms))
    coefficients = (inverse @ (target @ X)[..., None])[..., 0]
    residuals = target - (X @ coefficients[..., None])[..., 0]
    freedom = len(target) - int(np.count_nonzero((X * X).sum(axis=1).max(axis=0) > _RIDGE))
    variance = np.vecdot(residuals, residuals) / freedom + least_variance
    cov = variance[:, None, None] * inverse
    # A fault that ends within the window makes the errors uneven, and the sandwich allows for that.
    influence = X @ inverse
    leverage = np.vecdot(influence, X)
    scaled = influence * (residuals / np.sqrt(np.maximum(1 - leverage, _RIDGE)))[..., None]
    shares = np.sum(scaled**2, axis=1) / np.einsum("tii->ti", cov)
    widening = np.sqrt(np.maximum(shares, 1))
    cov = cov * widening[:, :, None] * widening[:, None]
    return _Regression(coefficients, cov, freedom * np.log(variance), freedom)
