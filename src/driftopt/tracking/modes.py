"""The candidate without process noise: z(t) is a sum of modes, which our estimator has fitted.

An extended Kalman filter corrects their amplitudes and poles, from one block of steps at a time.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from driftopt.arrays import EPS, Array, triangle
from driftopt.drift import kalman
from driftopt.estimation.model import ModalModel
from driftopt.estimation.modes.fit import pole_slopes
from driftopt.estimation.modes.measurements import Clock
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.modes.uncertainty import first_order
from driftopt.estimation.summary import FitQuality
from driftopt.tracking.belief import Belief
from driftopt.tracking.sensor import Sensor
from driftopt.tracking.tuning import Tuning

SPAN = 16.0  # the unit of time for the amplitudes of ramps
_ROUNDING = 1e3  # times eps: exact modes stay this close, relative to the terms of a reading
_NOT_ROUNDING = 1e4  # times that variance: they drift so far between corrections
_ROUNDING_GROWTH = 100.0  # in a block; or modes that blow up would pass for exact
_NOISE_MEMORY = 50  # samples; the residuals of modes that fit are stationary


@dataclass
class Modes:
    """`structure` and `amplitudes` hold from step `anchor`, with `tick` steps as their unit.

    `root` is a square root of the covariance of the amplitudes and the free exponents, in units of
    the noise `variance`. Channels are weighted by `weights`. They were `seen` at so many steps,
    last at `centre`. `rounding` is the variance that rounding alone may give a reading.
    """

    sensor: Sensor
    tuning: Tuning
    structure: Structure
    amplitudes: Array
    root: Array
    weights: Array
    anchor: int
    tick: float
    variance: float
    centre: Array
    seen: int
    rounding: float

    def __post_init__(self) -> None:
        sensor, structure = self.sensor, self.structure
        # The poles are extrapolated only a little beyond the data.
        self.length = max(
            1, min(self.seen // 8, self.tuning.block, self.tuning.fit_entries // sensor.n)
        )
        s = np.arange(self.length + 1) / self.tick
        self._z = np.ascontiguousarray(structure.evaluate(self.amplitudes, s, SPAN).T)
        # Errors are taken at the last sample: away from its time, its point is not the optimum.
        rows = sensor.design(self.centre[None])
        slopes = np.zeros((1, sensor.n, rows.shape[2]))
        slopes[..., : sensor.cost.p] = sensor.slopes(self.centre)
        errors = self._jacobian(np.hstack([rows, slopes]), -s[1:2])[0] @ self.root
        reading, slope = (
            errors[: sensor.channels] * self.weights[:, None],
            errors[sensor.channels :],
        )
        self._spread, self._slope_cov = (
            1 + np.vdot(reading, reading) / len(reading),
            slope @ slope.T,
        )
        size = (np.abs(rows[0]) @ np.abs(self._z).max(axis=0) * self.weights).max()
        self.rounding = min(float((EPS * (_ROUNDING + self.anchor) * size) ** 2), self.rounding)

    @property
    def exact(self) -> bool:
        return self.variance <= self.rounding

    def compare(self, step: int, u: Array, y: Array) -> tuple[float, bool]:
        """A reading's mean squared error, and whether that is a surprise."""
        error = y - self.sensor.reading(u, self._z[step - self.anchor])
        count = len(y)
        if math.isnan(squares := error @ error):
            count, error = count - np.isnan(y).sum(), np.where(np.isnan(y), 0.0, error)
            squares = error @ error
        if count == 0:
            return 0.0, False
        error *= self.weights
        size = error @ error / count / self._spread
        if not size <= self.tuning.surprising(count) * self._tolerance:
            return squares / count, True
        self.variance += (size - self.variance) / min(self.seen, _NOISE_MEMORY)
        return squares / count, False

    def parameters(self, step: int) -> Array:
        return self._z[step - self.anchor, : self.sensor.cost.p]

    def belief(self, step: int, centre: Array) -> Belief:
        z = self.parameters(step)
        slope = self.sensor.slopes(centre) @ z
        return Belief(centre, slope, self.variance * self._slope_cov, z, None)

    def corrected(self, u: Array, y: Array) -> "Modes | None":
        """The modes after the samples since `anchor`, or None if they have lost all digits."""
        count, unknowns = len(self.amplitudes), self.root.shape[1]
        jacobian = self._jacobian(self.sensor.design(u), np.arange(len(u)) / self.tick)
        errors = ((y - jacobian[..., :count] @ self.amplitudes) * self.weights).ravel()
        rows = (jacobian * self.weights[:, None]).reshape(-1, len(self.root)) @ self.root
        kept = errors**2 <= self.tuning.surprise * self._tolerance * (1 + np.vecdot(rows, rows))
        # In the coordinates of `root` the prior is white, so its conditioning does no harm.
        state = kalman.Gaussian(np.zeros((unknowns, 1)), np.eye(unknowns))
        if kept.any():
            R = triangle(np.column_stack([rows[kept], errors[kept]]))[:unknowns]
            state = kalman.condition(state, R[:, :-1], R[:, -1:], np.eye(len(R)))
        factor, failed = lapack.dpotrf(state.cov, lower=1)
        both = self.root @ np.column_stack([state.mean, factor])
        amplitudes, both = shifted(self.structure, self.amplitudes, both, len(u) / self.tick, SPAN)
        exponents = self.structure.exponents.copy()
        exponents.view(float)[self.structure.free] += both[count:, 0]
        if failed or not np.isfinite(both).all():
            return None
        return replace(
            self,
            structure=self.structure.moved_to(exponents),
            amplitudes=amplitudes + both[:count, 0],
            root=np.ascontiguousarray(both[:, 1:]),
            anchor=self.anchor + len(u),
            centre=u[-1].copy(),
            seen=self.seen + len(u),
            rounding=_ROUNDING_GROWTH * self.rounding or math.inf,
        )

    def model(self, point: Array, maximize: bool) -> ModalModel:
        """The present estimate in the user's terms, with its minimiser near `point`."""
        sensor, structure, sigma = self.sensor, self.structure, math.sqrt(self.variance)
        wide, noise = structure.widened(), sigma / self.weights / sensor.units
        amplitudes = -self.amplitudes if maximize else self.amplitudes
        own, slopes = first_order(structure, self.amplitudes, wide, SPAN)
        errors = np.vstack([own, slopes[structure.free]]).T @ self.root * sigma
        quality = FitQuality(self.seen * sensor.channels, 0, noise.tolist(), None, self.exact, [])
        clock = Clock(float(self.anchor), self.tick, SPAN, True)
        parts = sensor.cost, clock, structure, amplitudes, wide, errors, point, quality
        return ModalModel(*parts, measures=sensor.measures, maximize=maximize)

    @property
    def _tolerance(self) -> float:
        return self.variance + _NOT_ROUNDING * self.rounding

    def _jacobian(self, rows: Array, s: Array) -> Array:
        """Slopes (times, count, unknowns) of rows·z(s), for `rows` of shape (times, count, p)."""
        structure = self.structure
        shapes = structure.columns.shapes(structure.exponents, s, SPAN).T
        linear = rows[..., structure.columns.feature] * shapes[:, None]
        poles = linear @ pole_slopes(structure, self.amplitudes)[structure.free].T
        return np.concatenate([linear, poles * s[:, None, None]], axis=2)


def shifted(
    structure: Structure, amplitudes: Array, root: Array, steps: float, span: float
) -> tuple[Array, Array]:
    """The amplitudes and the covariance's root for an origin `steps` later, and a span of SPAN."""
    matrix, count = structure.shift(steps, span, SPAN), len(amplitudes)
    moved = matrix @ amplitudes
    through_poles = steps * pole_slopes(structure, moved)[structure.free].T @ root[count:]
    return moved, np.vstack([matrix @ root[:count] + through_poles, root[count:]])
